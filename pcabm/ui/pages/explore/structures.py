"""One button that finds a network's structures, a card for each, and how they stand together."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Any, cast

import pandas as pd
import streamlit as st

import pcabm
from pcabm._text import listing, shorten
from pcabm.analysis.explore.structures import wording
from pcabm.analysis.explore.structures.alternatives import (
    Alternatives,
    group_names,
    labels_by_node,
    likeness_to_fit,
)
from pcabm.covariates.defaults import node_names
from pcabm.network import Network
from pcabm.plots.picture.look import THUMBNAIL, Partition
from pcabm.plots.structures import structure_map
from pcabm.ui import navigation
from pcabm.ui.pages.explore import deeper
from pcabm.ui.panels import model, progress
from pcabm.ui.picture.options import Options
from pcabm.ui.picture.stage import node_finder
from pcabm.ui.picture.thumbnails import small
from pcabm.ui.server.session import workspace
from pcabm.ui.server.tasks import Work
from pcabm.ui.state.state import Analysis, Entry, identity_of, lists, model_of
from pcabm.ui.state.workspace import ANY_DATASET
from pcabm.ui.widgets.inputs import action, remembered
from pcabm.ui.widgets.outputs import Finished, chart, csv_button, grid
from pcabm.ui.widgets.text import cautions, literal, meanings, prose, verdict

_IN_A_ROW = 3
_HEIGHT = 230
_NAMED = 5
_COLOURED_CORES = 20
_AS_CURRENT = 0.9  # This is an ARI.
_BADGES = {True: "green", False: "orange", None: "gray"}
_FADED = replace(THUMBNAIL, left_out=True)


def show(network: Network) -> None:
    found = _search(network)
    if found is None:
        st.markdown(
            "This looks for every way of dividing the nodes that is more than chance: rivals to "
            "your fit, coarser and finer levels, and what shows once one division is allowed for. "
            "There is nothing to set."
        )
    else:
        verdict(found.verdict, True if found.is_steady and len(found) else None)
        cautions(found.notes)
        deeper.offer_correction(found)
        _cards(found)
        if found.is_steady is not None and len(found):
            _together(found)
    current = workspace().current
    label = literal(f"Go deeper into {current.name}") if current else "Go deeper"
    st.button(label, type="tertiary", icon=":material/arrow_forward:", on_click=deeper.go)


def _search(network: Network) -> Alternatives | None:
    space, group = workspace(), None
    settings, last = space.settings, space.analysis("alternatives")
    current = None if space.is_stale else space.current
    if (
        last
        and current
        and lists(last, current.fit)
        and model_of(network, settings) != _model(last)
    ):
        _say_whose(last, current)
        return cast(Alternatives, last.result)
    model.model_line()
    if network.groups is not None:
        names, label = (
            group_names(network),
            literal(f"Each {network.groups.name} has its own. Search"),
        )
        group = remembered(
            st.selectbox, label, "searched group", names[0], options=names, width=280
        )
    model.forewarn(network)
    options: dict[str, Any] = space.options | {
        "errors": settings.errors,
        "cohesive": settings.cohesive,
    }
    call = partial(pcabm.alternatives, network, settings.covariates, group=group, **options)
    found: Alternatives | None = progress.analysis(
        "alternatives",
        "Find other structures",
        "The search for structures",
        (model_of(network, settings), group),
        Work(call, network, replace(settings, k="auto"), fits=6, interim="on_found"),
        primary=last is None,
    )
    return found


def _model(last: Analysis) -> Hashable:
    return cast(tuple[Hashable, ...], last.ran_on)[0]


def _say_whose(last: Analysis, opened: Entry) -> None:
    """A card can bring a model of its own, and the list is still that of the earlier one."""
    space, asked = workspace(), last.result.settings
    space.scratch["analysed"] = last.data
    model.model_line(asked, last.data.network)
    with st.container(horizontal=True, vertical_alignment="center"):
        if st.button("Back to your model", icon=":material/undo:"):
            space.go_back_to(last.data, asked)
            st.rerun()
        st.caption(literal(f"{opened.name} is open, with a model or data of its own."))


def _names(found: Alternatives) -> pd.Series:
    name_by = Options(found.network, None).look.name_by
    return workspace().cached(
        ("names", found.network, name_by), lambda: node_names(found.network, name_by)
    )


def _some(names: pd.Series) -> str:
    rest = len(names) - _NAMED
    return listing(
        [*(shorten(name, 30) for name in names[:_NAMED]), *([f"{rest:,} more"] if rest > 0 else [])]
    )


def _leaders(found: Alternatives, number: int) -> pd.Series:
    """The name of each community's node with the most ties."""
    return _names(found).loc[found.network.degree.groupby(found.labels[number]).idxmax()]


def _cards(found: Alternatives) -> None:
    node, companions = None, None
    if found.is_steady is not None and len(found):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            if (node := _chosen_node(found.network)) is not None:
                _say_who_stays(found, companions := found.companions(node))
    for start in range(0, len(found), _IN_A_ROW):
        for column, number in zip(st.columns(_IN_A_ROW), found.table.index[start:], strict=False):
            with column.container(border=True, height="stretch", gap="xsmall"):
                _card(found, number, node, companions)
    if len(found):
        meanings("structure", "evidence", "steady")


def _chosen_node(network: Network) -> Hashable | None:
    scratch, name_by = workspace().scratch, Options(network, None).look.name_by
    node: Hashable | None = scratch.get("companions of")
    node = node if node in network.nodes.index else None
    choose = partial(scratch.__setitem__, "companions of")
    node_finder("Show the companions of", network, name_by, node, choose)
    return node


def _say_who_stays(found: Alternatives, companions: pd.DataFrame) -> None:
    if len(found) == 1:
        return
    always = _names(found)[companions.index[companions["together"] == len(found)]]
    if len(always):
        st.markdown(literal(f"With it in every structure: {_some(always)}."))
    else:
        st.markdown("Nobody is with it in every structure.")


def _card(
    found: Alternatives, number: int, node: Hashable | None, companions: pd.DataFrame | None
) -> None:
    fit, row, current = found[number - 1], found.table.loc[number], workspace().current
    steadiness, is_good = wording.steadiness(row)
    badges = f":blue-badge[{wording.strength(fit)}] :{_BADGES[is_good]}-badge[{steadiness}]"
    labels, slots = fit.labels, dict[int, int]()
    if current and current.fit.labels.index.equals(labels.index):
        slots = current.slots_for(labels)
        is_alike = likeness_to_fit(found, number, current.fit) >= _AS_CURRENT
        if is_alike:
            badges += " :gray-badge[Your fit]"
    st.markdown(f"**Structure {number}** {badges}  \n{literal(row['title'])}")
    ringed = None if node is None else labels.index[[labels.index.get_loc(node)]]
    if ringed is not None:
        labels = labels.where(labels.isin(labels[ringed].dropna()))
    look = THUMBNAIL if node is None else _FADED
    small(
        found.network,
        Partition(labels, slots=slots),
        f"structure {number}",
        ringed,
        look,
        _HEIGHT,
        legend=False,
    )
    if companions is not None:
        is_constant = (companions["together"] == len(found)) & (len(found) > 1)
        own = _names(found)[companions.index[companions[number] & ~is_constant]]
        st.markdown(
            literal(
                f"Here it is {'also ' if is_constant.any() else ''}with {_some(own)}."
                if len(own)
                else "Nobody else is with it here."
            )
        )
    elif not row["follows"]:
        st.caption(literal(f"The best connected in each: {_some(_leaders(found, number))}."))
    with st.container(gap="xsmall", height="stretch"):
        st.markdown(prose(f"{row['description']} {wording.pattern(row, fit)}"))
        st.caption(prose(f"{row['reached']} {wording.support(row, fit)}", fit.network))
    if found.is_steady is not None:
        _buttons(found, number)


def _buttons(found: Alternatives, number: int) -> None:
    space, data = workspace(), workspace().scratch["analysed"]

    def kept(number: int) -> Entry:
        return space.keep(found[number - 1], data, f"Structure {number}")

    def go_deeper() -> None:
        space.restore(kept(number).id)
        deeper.go()

    with st.container(horizontal=True, gap="xsmall"):
        if st.button("Open", key=f"open {number}", help="Show it as a fit, with its table."):
            space.restore(kept(number).id)
            navigation.go("fit")
        current = space.current
        is_current = identity_of(found[number - 1]) == identity_of(
            current.fit if current else found[0]
        )
        other = literal(current.name) if current else "structure 1"
        if st.button(
            "Compare", key=f"compare {number}", help=f"Put it beside {other}.", disabled=is_current
        ):
            sides = {"side A": (current or kept(1)).id, "side B": kept(number).id}
            space.all_choices[ANY_DATASET].update(sides, compare="Side by side")
            navigation.go("compare")
        action("Go deeper", go_deeper, f"deeper {number}", type="tertiary")


def _together(found: Alternatives) -> None:
    space, (left, right) = workspace(), st.columns(2, gap="large")
    with left:
        st.subheader("Which are alike", anchor=False)
        chart(space.cached(("map", found), lambda: Finished(structure_map(found))), "map", False)
        st.caption(wording.ON_THE_MAP)
        csv_button(labels_by_node(found), "structures", "Each node's communities, as CSV")
    if len(found) > 1:
        with right:
            _cores(found)


def _cores(found: Alternatives) -> None:
    st.subheader("Who always stays together", anchor=False)
    cores, names = found.cores, _names(found)
    st.markdown(wording.on_cores(cores, found.table))
    if cores.isna().all():
        return
    shown = Partition(
        cores.where(cores <= _COLOURED_CORES),
        {c: f"Core {c}" for c in range(1, _COLOURED_CORES + 1)},
    )
    small(found.network, shown, "cores", look=_FADED, height=_HEIGHT, legend=False)
    leading = found.network.degree.to_numpy().argsort(kind="stable")[::-1]
    members = names.iloc[leading].groupby(cores.iloc[leading])
    table = pd.DataFrame({"Nodes": members.size(), "Best connected first": members.agg(_some)})
    grid(table.rename_axis("Core"), height=min(38 + 35 * len(table), 215))
