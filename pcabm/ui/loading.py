"""Ways to get a network: examples, the catalogue and project files."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import streamlit as st

import pcabm
from pcabm.datasets.catalogue import CATALOGUE, download, read_entry
from pcabm.datasets.examples import EXAMPLES, Example
from pcabm.model.settings import Settings
from pcabm.network import Network
from pcabm.ui import direction, running
from pcabm.ui.session import workspace
from pcabm.ui.widgets import bullets, fresh_upload, literal, remembered


def example_cards(fitted: bool) -> None:
    """A card for each example. With ``fitted``, a click opens its finished analysis."""
    chosen: Example | None = None
    for column, (key, example) in zip(st.columns(len(EXAMPLES)), EXAMPLES.items(), strict=True):
        with column.container(border=True, height="stretch", gap="xsmall"):
            st.markdown(f"**{example.title}**")
            st.markdown(example.story)
            st.caption(example.credit)
            st.space("stretch")
            label = "Open the analysis" if fitted else "Load"
            if st.button(
                label, key=f"example {key}", type="primary" if key == "school" else "secondary"
            ):
                chosen = example
    if chosen is not None:
        workspace().load(chosen.load(), chosen.settings)
        if fitted:
            running.fit_and_show()
        else:
            st.rerun()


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
    read: Callable[..., Network] | None = None
    if st.button("Download and load", type="primary"):
        read = partial(download, entry.key)
    with st.expander("Offline? Upload its zip"):
        st.markdown(f"Fetch [the zip]({entry.zip_url}) on any computer that is online.")
        if file := fresh_upload("The zip", f"zip {entry.key}"):
            read = partial(read_entry, entry.key, file)
    if read is not None:
        settings = Settings(terms, entry.k, degree_corrected=True)
        with st.spinner("Loading"):
            loaded = running.attempt(partial(_load_entry, read, settings, entry.directed))
        if loaded:
            st.rerun()


def _load_entry(read: Callable[..., Network], settings: Settings, has_direction: bool) -> bool:
    space, folded = workspace(), read()
    kept = read(directed=True) if has_direction else None
    space.load(folded, settings)
    if kept is not None:
        direction.remember(kept.reciprocity, True, lambda on: space.revise(kept if on else folded))
    return True


def open_saved_project() -> None:
    file = fresh_upload("A project saved from this app (.pcabm)", "project file")
    if file and (project := running.attempt(lambda: pcabm.open_project(file.data))):
        workspace().open(project)
        st.rerun()
