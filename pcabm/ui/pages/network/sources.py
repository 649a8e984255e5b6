"""Ways to get a network besides its own files: the catalogue, and a project."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import streamlit as st

from pcabm.datasets.catalogue import CATALOGUE, download, read_entry
from pcabm.network import Network
from pcabm.recipes.dataset import Dataset
from pcabm.ui.panels import progress
from pcabm.ui.server.session import workspace
from pcabm.ui.state import projects
from pcabm.ui.state.state import STARTING_SETTINGS
from pcabm.ui.widgets.inputs import inbox, remembered
from pcabm.ui.widgets.text import bullets, literal


def catalogue() -> None:
    options = {"options": list(CATALOGUE), "format_func": lambda key: CATALOGUE[key].title}
    entry = CATALOGUE[
        remembered(
            st.selectbox, "Network", "catalogue", next(iter(CATALOGUE)), width=420, **options
        )
    ]
    st.markdown(literal(entry.description))
    st.caption(f"{literal(entry.citation)} Downloaded from [Netzschleuder]({entry.page_url}).")
    # The entries suit the library's default too, which has no degree correction to replace this.
    terms = [term for term in entry.covariates if term != "logsum(degree)"]
    if terms:
        st.markdown(f"Suggested covariates, with K = {entry.k}:\n{bullets(terms)}")
    settings = replace(STARTING_SETTINGS, covariates=tuple(terms), k=entry.k)

    def load(read: Callable[..., Network]) -> bool:
        data = Dataset.of(read(), directed=read(directed=True) if entry.directed else None)
        workspace().load(data, settings)
        return True

    if st.button("Download and load", type="primary"):
        with st.spinner("Loading"):
            loaded = progress.attempt(lambda: load(partial(download, entry.key)))
        if loaded:
            st.rerun()
    with st.expander("Offline? Upload its zip"):
        st.markdown(f"Fetch [the zip]({entry.zip_url}) on any computer that is online.")
        inbox("The zip", "zip", lambda file: load(partial(read_entry, entry.key, file)))


def open_saved_project() -> None:
    label = "A project saved from this app (.pcabm)"
    inbox(label, "project file", partial(projects.open_file, workspace()))
