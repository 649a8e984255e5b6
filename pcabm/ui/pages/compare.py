"""The history of fits, and fits side by side."""

from __future__ import annotations

from functools import partial

import pandas as pd
import streamlit as st

import pcabm
from pcabm import export
from pcabm._text import listing
from pcabm.analysis.comparison import counterparts
from pcabm.covariates.spelling import in_words, worded
from pcabm.export.tables import TABLE_FORMATS
from pcabm.model.results.fit import method_used
from pcabm.model.results.tables import STARS_LEGEND
from pcabm.model.settings import METHOD_NAMES, spell_k
from pcabm.plots import checks
from pcabm.ui import navigation
from pcabm.ui.panels import progress
from pcabm.ui.picture.thumbnails import described, partition_of, small
from pcabm.ui.server.session import workspace
from pcabm.ui.widgets.inputs import bound, remembered
from pcabm.ui.widgets.outputs import chart, download, grid, table
from pcabm.ui.widgets.text import literal, meanings, prose, verdict


def history() -> None:
    space = workspace()
    for entry in reversed(space.history):
        fit, key = entry.fit, f"fit {id(entry)}"
        with st.container(border=True, horizontal=True, vertical_alignment="center", wrap=False):
            bound(
                st.text_input,
                "Name",
                f"name of {key}",
                entry.name,
                partial(space.rename, entry),
                label_visibility="collapsed",
                width=200,
                max_chars=60,
            )
            st.caption(
                literal(
                    f"{space.title(entry)}. K = {spell_k(fit._as_k)}, {fit.network._form.name}, "
                    f"{fit.settings._model_name}, "
                    f"{METHOD_NAMES[method_used(fit)]}, seed {fit.settings.seed}, log-likelihood "
                    f"{fit.log_likelihood:,.1f}. Adjusted for "
                    f"{in_words(listing(fit.terms), fit.network) or 'nothing'}."
                )
            )
            if st.button(
                "Restore", key=f"restore {key}", help="Show this fit, with its network and settings"
            ):
                space.restore(entry)
                navigation.go("fit")
            with st.popover("Remove", key=f"ask {key}"):
                st.button(
                    "Remove this fit",
                    key=f"remove {key}",
                    on_click=space.remove,
                    args=(entry,),
                    type="primary",
                )


def side_by_side() -> None:
    entries = {entry.name: entry for entry in workspace().history}
    names = list(entries)
    if len(names) < 2:
        st.info("Fit a second model, say with other covariates, to compare the two.")
        navigation.link("covariates", "Change covariates")
        return
    columns, chosen = st.columns(2), []
    for column, side, default in zip(columns, "AB", names[-2:], strict=True):
        with column:
            chosen.append(
                entries[
                    remembered(st.selectbox, f"Fit {side}", f"side {side}", default, options=names)
                ]
            )
    first, second = chosen
    if first.dataset != second.dataset:
        st.warning("These fits are of separately loaded networks. Nodes are matched by their IDs.")
    found = progress.attempt(lambda: pcabm.compare(first.fit, second.fit))
    if found is None:
        return
    verdict(f"{found.verdict} Their ARI is {found.ari:z.2f}, where 1 is the same and 0 unrelated.")
    network = max(first.fit.network, second.fit.network, key=lambda net: net.n_nodes)
    slots = counterparts(second.fit.labels, first.fit.labels.map(first.slots))
    # Rings around half the nodes would hide the picture.
    ringed = found.moved.index if len(found.moved) <= 0.2 * network.n_nodes else None
    a, b = partition_of(first.fit, first.slots), partition_of(second.fit, slots)
    left, right = st.columns(2)
    with left:
        small(network, a, "side A")
        st.caption(prose(described(first.fit).verdict))
        chart(checks.flows(found, a, b), "flows")
    with right:
        small(network, b, "side B", ringed)
        st.caption(prose(described(second.fit).verdict))
        moved = {
            "Community in A": found.moved["first"].map(a.names),
            "Community in B": found.moved["second"].map(b.names),
        }
        table(pd.DataFrame(moved).rename_axis("Node that moved"), "moved")


def regression_table() -> None:
    fits = {entry.name: entry.fit for entry in workspace().history}
    names = remembered(st.multiselect, "Fits", "table fits", list(fits)[-4:], options=list(fits))
    estimate = remembered(
        st.segmented_control,
        "Estimates",
        "table estimate",
        "joint",
        options=["joint", "two-step"],
        format_func=str.capitalize,
        required=True,
    )
    if not names:
        return
    frame = pcabm.regression_table({name: fits[name] for name in names}, estimate)
    # K is chosen by the evidence alone, so the app shows no rival criterion.
    frame = frame.drop("ICL")
    for network in {fits[name].network for name in names}:
        frame = worded(frame, network)
    caption = (
        f"{estimate.capitalize()} estimates, with standard errors in brackets. {STARS_LEGEND}."
    )
    grid(frame, height="content")
    st.caption(
        caption.replace("*", "\\*") + " Log-likelihoods compare only between fits of the same ties."
    )
    meanings("joint-estimate", "two-step-estimate", "standard-error", "log-likelihood")
    with st.container(horizontal=True):
        for file_format, label in TABLE_FORMATS.items():
            download(
                label,
                f"regression-table.{file_format}",
                partial(export.table, frame, file_format, caption),
            )
