"""The loaded network: its size, attributes and filters."""

from __future__ import annotations

from functools import partial

import pandas as pd
import streamlit as st

from pcabm._text import count, level_name, some
from pcabm.covariates.defaults import describe_attributes
from pcabm.covariates.screening import uncrossed_attribute
from pcabm.errors import PCABMError, UnusableValuesError
from pcabm.io.options import codes_by_column
from pcabm.network import Network
from pcabm.network_views import has_weights
from pcabm.plots import results
from pcabm.recipes.edits import AddGroups, KeepLargest, KeepOnly, SetType, Within
from pcabm.ui.pages.network import direction
from pcabm.ui.server.cache import shared, ties_key
from pcabm.ui.server.session import workspace
from pcabm.ui.state.intake import files_in_use
from pcabm.ui.widgets.inputs import action, bound, remembered
from pcabm.ui.widgets.outputs import Finished, chart, csv_button, plain_table
from pcabm.ui.widgets.text import bullets, literal

_MOST_FILTER_LEVELS = 500


def title() -> None:
    st.header(literal(workspace().title()), anchor=False, width="content")
    with st.container():
        rename_button("Rename")


def rename_button(label: str) -> None:
    """A form, since a field that commits on being left would spoil the click that leaves it."""
    space = workspace()
    with (
        st.popover(label, icon=":material/edit:", type="tertiary"),
        st.form("rename", border=False),
    ):
        st.session_state["title"] = space.title()
        st.text_input("The network's name, which heads its report", key="title", max_chars=100)
        st.form_submit_button(
            "Use this name", on_click=lambda: space.retitle(st.session_state["title"])
        )


def figures(network: Network) -> None:
    degree = network.degree
    sizes = (
        [network.n_nodes] if network.modes is None else network.modes.value_counts().sort_index()
    )
    ties = "A returned tie counts twice." if network.directed else "Distinct pairs that are tied."
    own = "ties, sent and received" if network.directed else "neighbours"
    parts = {
        "Groups": 0 if network.groups is None else network.groups.nunique(),
        "Relations": len({layer.relation for layer in network._layers}),
        "Waves": len(network.waves),
    }
    if network.relations:
        ties += " A pair that is tied in several relations or waves counts once."
    with st.container(horizontal=True, gap="large"):
        for label, value, explanation in [
            (
                "Nodes" + (" in two modes" if network.two_mode else ""),
                " + ".join(f"{n:,}" for n in sizes),
                None,
            ),
            ("Ties", f"{network.n_ties:,}", ties),
            ("Mean degree", f"{degree.mean():.1f}", f"A node's degree is its number of {own}."),
            ("Without ties", f"{(degree == 0).sum():,}", "These nodes are left out of fits."),
            (
                "Weights",
                "Yes" if has_weights(network) else "No",
                "Whether some ties are heavier than others.",
            ),
            *((name, f"{n:,}", None) for name, n in parts.items() if n > 1),
        ]:
            st.metric(label, value, help=explanation, width="content")
        direction.switch(network)
    direction.hint(network)
    _groups(network)
    if network.notes:
        st.info(bullets(network.notes), title=f"{count(len(network.notes), 'note')} on the data")


def _groups(network: Network) -> None:
    """Offer an attribute that no tie crosses as the groups, and a way back."""
    space = workspace()
    name = space.cached(("uncrossed", network), lambda: uncrossed_attribute(network))
    taken = next(iter(space.data.recipe.edits_of(Within).values()), None)
    if not (name or taken) or (taken and network.groups is None):
        return
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        if taken:
            st.caption(
                literal(f"Each {taken.name} is a group with communities of its own."),
                width="content",
            )
            action("Take it as one network", partial(space.take_back, taken), type="tertiary")
        elif name:
            st.info(
                literal(
                    f"No tie joins nodes that differ in {name}. If ties were possible only within "
                    "each, every one should get communities of its own."
                )
            )
            action("Take them as groups", partial(space.edit, Within(name)), type="primary")


def attributes(network: Network) -> None:
    space = workspace()
    st.subheader("Attributes", anchor=False)
    if network.nodes.columns.empty:
        st.markdown("The nodes have none. Upload a node table, or adjust for degree alone.")
        return
    summary = space.cached(("attributes", network), lambda: describe_attributes(network))
    shown = summary.rename(columns=str.capitalize).rename_axis("Attribute")
    with st.container(gap="xxsmall"):
        plain_table(shown, "words")
        csv_button(shown, "attributes")
    numbers = list(summary.index[summary["type"] == "number"])

    def retype(chosen: list[str]) -> None:
        added = [SetType(name, "number") for name in chosen if name not in numbers]
        st.session_state["retyped"] = added[0].name if added else None
        space.edit(*added, *(SetType(name, "category") for name in numbers if name not in chosen))

    explanation = (
        "The rest are categories. Remove one whose numbers are only codes, such as office 1, 2, 3."
    )
    bound(
        st.multiselect,
        "Treat as numbers",
        "numbers",
        numbers,
        retype,
        _offer_missing,
        options=list(summary.index),
        help=explanation,
        placeholder="None",
    )


def _offer_missing(error: PCABMError) -> None:
    """The reader then takes the column for numbers, with the file's own decimal mark and units."""
    space, name = workspace(), st.session_state["retyped"]
    if not (isinstance(error, UnusableValuesError) and (recipe := files_in_use(space))):
        return
    codes = codes_by_column(recipe.options)
    codes[name] = [*codes.get(name, []), *error.values]
    marked = recipe.with_options({"missing_codes": codes}).with_edits(SetType(name, "number"))
    words = f"{some(error.values)} as missing"
    action(literal(f"Treat {words}"), partial(space.revise, marked, f"treating {words}"))


def filters() -> None:
    space = workspace()
    source, recipe = space.data.unedited, space.data.recipe
    for group in recipe.own.edits_of(AddGroups).values():
        source = space.cached(("grouped", source, repr(group)), partial(group.apply, source))
    keep = {name: list(edit.values) for name, edit in recipe.edits_of(KeepOnly).items()}
    st.subheader("Keep only", anchor=False)
    explanation = (
        "The largest set of nodes that ties connect. Small separate pieces can draw a fit's "
        "attention."
    )
    bound(
        st.checkbox,
        "The largest component",
        "largest",
        KeepLargest() in recipe.edits,
        lambda on: (space.edit if on else space.take_back)(KeepLargest()),
        help=explanation,
    )
    distinct: pd.Series = space.cached(("distinct", source), source.nodes.nunique)
    names = list(distinct.index[distinct.between(1, _MOST_FILTER_LEVELS)])
    if not names:
        return
    left, right = st.columns([2, 3])
    with left:
        name = remembered(
            st.selectbox,
            "Nodes whose",
            "filter by",
            next((n for n in keep if n in names), names[0]),
            options=names,
        )

    def store(values: list[str]) -> None:
        (space.edit if values else space.take_back)(KeepOnly(name, tuple(values)))

    with right:
        levels = list(map(level_name, pd.factorize(source.nodes[name], sort=True)[1].tolist()))
        bound(
            st.multiselect,
            "is one of",
            f"keep {name}",
            [value for value in keep.get(name, []) if value in levels],
            store,
            options=levels,
            placeholder="Any",
        )
    if others := [f"{key}: {', '.join(values)}" for key, values in keep.items() if key != name]:
        st.caption(literal("Also kept by " + "; ".join(others)))


def degrees(network: Network) -> None:
    st.markdown("**How many ties the nodes have**")
    figure = shared(("degrees", ties_key(network)), lambda: Finished(results.degrees(network)))
    chart(figure, "degrees", tools=False)
