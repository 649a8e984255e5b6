"""The examples: their cards, and the links that open them."""

from __future__ import annotations

import pickle
from functools import cache
from typing import Literal
from urllib.parse import urljoin

import streamlit as st

from pcabm._text import shorten
from pcabm.datasets.examples import EXAMPLES
from pcabm.datasets.links import VIEW_KEYS, Link
from pcabm.recipes.dataset import Dataset
from pcabm.ui import navigation
from pcabm.ui.panels import progress
from pcabm.ui.picture.scene import Scene
from pcabm.ui.server.session import workspace
from pcabm.ui.state.state import Entry
from pcabm.ui.state.workspace import News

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
    space.load(Dataset.of(pickle.loads(_packed(link.example)), link.example), link.settings)
    space.choices.update({f"fit {name}": value for name, value in link.view.items()})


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
                News(
                    f"This link asks for the {name} '{shorten(value)}', which the example lacks, "
                    "so the usual one is shown."
                )
                for name, value in link.view.items()
                if options[name] != value
            ]
            navigation.go("fit")
        space.change(**vars(EXAMPLES[link.example].settings))
        st.info("The example is loaded with its usual settings instead.")
    st.query_params.clear()


def link_to(entry: Entry) -> str | None:
    """The address that opens this fit, if it is of an example as that was loaded."""
    choices = workspace().choices
    if (key := entry.data.recipe.example) is None:
        return None
    shown = Scene.of(entry).options
    view = {name: shown[name] for name in VIEW_KEYS if choices.get(f"fit {name}") == shown[name]}
    link = Link(key, entry.fit.settings, {k: v for k, v in view.items() if isinstance(v, str)})
    return f"{urljoin(st.context.url or '', '.')}?{link.query}"
