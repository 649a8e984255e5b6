"""Ways to get a network: examples, the catalogue and project files."""

from __future__ import annotations

import pickle
from collections.abc import Callable
from functools import cache, partial
from typing import Literal
from urllib.parse import urljoin

import streamlit as st

import pcabm
from pcabm._text import shorten
from pcabm.datasets.catalogue import CATALOGUE, download, read_entry
from pcabm.datasets.examples import EXAMPLES
from pcabm.datasets.links import VIEW_KEYS, Link
from pcabm.model.settings import Settings
from pcabm.network import Network
from pcabm.ui import navigation
from pcabm.ui.pages.network import direction
from pcabm.ui.panels import progress
from pcabm.ui.picture.scene import Scene
from pcabm.ui.server.session import workspace
from pcabm.ui.state import projects
from pcabm.ui.state.workspace import Entry, Filters
from pcabm.ui.widgets.inputs import fresh_upload, remembered
from pcabm.ui.widgets.text import bullets, literal

_CARDS_IN_ROW = 4


def example_cards(fitted: bool) -> None:
    """A card for each example. With ``fitted``, a click opens its finished analysis."""
    chosen, keys = None, list(EXAMPLES)
    for start in range(0, len(keys), _CARDS_IN_ROW):
        for column, key in zip(st.columns(_CARDS_IN_ROW), keys[start:], strict=False):
            with column.container(border=True, height="stretch", gap="xsmall"):
                st.markdown(f"**{EXAMPLES[key].title}**")
                st.markdown(EXAMPLES[key].story)
                st.caption(EXAMPLES[key].credit)
                st.space("stretch")
                label = "Open the analysis" if fitted else "Load"
                kind: Literal["primary", "secondary"] = (
                    "primary" if key == "school" else "secondary"
                )
                if st.button(label, key=f"example {key}", type=kind):
                    chosen = key
    if chosen is not None:
        _load_example(Link(chosen, EXAMPLES[chosen].settings))
        if fitted:
            progress.fit_and_show()
        else:
            st.rerun()


@cache
def _packed(example: str) -> bytes:
    """An example is built once, and everyone gets a copy of their own."""
    return pickle.dumps(EXAMPLES[example].load())


def _load_example(link: Link) -> None:
    space = workspace()
    space.load(network := pickle.loads(_packed(link.example)), link.settings)
    space.choices["example"] = link.example, network
    space.choices |= {f"fit {name}": value for name, value in link.view.items()}


def follow_link() -> None:
    """Open and fit the example that the page's address names, if it names one."""
    was_cancelled = st.session_state.pop("cancelled", False)
    if "example" not in st.query_params:
        return
    # The address is kept until the fit is done, since a rerun may come first and must start again.
    query, space = {name: st.query_params.get_all(name) for name in st.query_params}, workspace()
    link = None if was_cancelled else progress.attempt(lambda: Link.from_query(query))
    if link is not None:
        if st.session_state.get("followed") != link:
            _load_example(link)
            st.session_state["followed"] = link
        if progress.fit_now():
            assert space.current is not None
            options = Scene.of(space.current).options
            space.news += [
                f"This link asks for the {name} '{shorten(value)}', which the example lacks, so "
                "the usual one is shown."
                for name, value in link.view.items()
                if options[name] != value
            ]
            navigation.go("fit")
        space.settings = EXAMPLES[link.example].settings
        st.info("The example is loaded with its usual settings instead.")
    st.query_params.clear()


def link_to(entry: Entry) -> str | None:
    """The address that opens this fit, if it is of an example as that was loaded."""
    choices = workspace().choices
    key, network = choices.get("example", (None, None))
    if entry.source is not network or entry.filters != Filters():
        return None
    view = {name: choices.get(f"fit {name}") for name in VIEW_KEYS}
    link = Link(key, entry.fit.settings, {k: v for k, v in view.items() if isinstance(v, str)})
    return f"{urljoin(st.context.url or '', '.')}?{link.query}"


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
            loaded = progress.attempt(partial(_load_entry, read, settings, entry.directed))
        if loaded:
            st.rerun()


def _load_entry(read: Callable[..., Network], settings: Settings, has_direction: bool) -> bool:
    space, folded = workspace(), read()
    kept = read(directed=True) if has_direction else None
    space.load(folded, settings)
    if kept is not None:
        direction.remember(
            kept.reciprocity, True, lambda on: workspace().revise(kept if on else folded)
        )
    return True


def open_saved_project() -> None:
    file = fresh_upload("A project saved from this app (.pcabm)", "project file")
    if file and (project := progress.attempt(lambda: pcabm.open_project(file.data))):
        projects.open_into(workspace(), project)
        st.rerun()
