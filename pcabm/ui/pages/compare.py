"""The history of fits, and fits side by side."""

from __future__ import annotations

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

import pcabm
from pcabm._text import listing
from pcabm.covariates.spelling import in_words
from pcabm.export.published import regression_of
from pcabm.export.tables import TABLE_FORMATS, published_table
from pcabm.model.results.summary import method_used
from pcabm.model.results.views import is_divided, k_of, model_name_of
from pcabm.model.settings import METHOD_NAMES, spell_k
from pcabm.network import form_of
from pcabm.plots import checks
from pcabm.ui import navigation
from pcabm.ui.panels import progress
from pcabm.ui.picture.thumbnails import described, partition_of, small
from pcabm.ui.server.session import workspace
from pcabm.ui.widgets.inputs import bound, remembered
from pcabm.ui.widgets.outputs import chart, download, legend, plain_table, table
from pcabm.ui.widgets.text import literal, meanings, prose, verdict


def history() -> None:
    space = workspace()
    for entry in reversed(space.history):
        fit, key = entry.fit, f"fit {entry.id}"
        with st.container(
            border=True, horizontal=True, vertical_alignment="center", key=f"history {entry.id}"
        ):
            bound(
                st.text_input,
                "Name",
                f"name of {key}",
                entry.name,
                partial(space.rename, entry.id),
                label_visibility="collapsed",
                width=200,
                max_chars=60,
            )
            st.caption(
                literal(
                    f"{space.title(entry.data)}. K = {spell_k(k_of(fit))}, "
                    f"{form_of(fit.network).name}, {model_name_of(fit)}, "
                    f"{METHOD_NAMES[method_used(fit)]}, seed {fit.settings.seed}, log-likelihood "
                    f"{fit.log_likelihood:,.1f}. Adjusted for "
                    f"{in_words(listing(fit.terms), fit.network) or 'nothing'}."
                )
            )
            if st.button(
                "Restore", key=f"restore {key}", help="Show this fit, with its network and settings"
            ):
                space.restore(entry.id)
                navigation.go("fit")
            st.button("Remove", key=f"remove {key}", on_click=space.remove, args=(entry.id,))


def _choice_of_fits() -> dict[str, Any]:
    """A fit is chosen by its ID, so that it stays chosen under another name."""
    names = {entry.id: entry.name for entry in workspace().history}
    return {"options": list(names), "format_func": names.get}


def side_by_side() -> None:
    entries = {entry.id: entry for entry in workspace().history}
    if len(entries) < 2:
        st.info("Fit a second model, say with other covariates, to compare the two.")
        navigation.link("covariates", "Change covariates")
        return
    columns, chosen = st.columns(2), []
    for column, side, default in zip(columns, "AB", list(entries)[-2:], strict=True):
        with column:
            id = remembered(
                st.selectbox, f"Fit {side}", f"side {side}", default, **_choice_of_fits()
            )
            chosen.append(entries[id])
    first, second = chosen
    if first.data.id != second.data.id:
        st.warning("These fits are of separately loaded networks. Nodes are matched by their IDs.")
    found = progress.attempt(lambda: pcabm.compare(first.fit, second.fit))
    if found is None:
        return
    ari = f" Their ARI is {found.ari:z.2f}, where 1 is the same and 0 unrelated."
    verdict(found.verdict + (ari if is_divided(first.fit) and is_divided(second.fit) else ""))
    network = max(first.fit.network, second.fit.network, key=lambda net: net.n_nodes)
    slots = first.slots_for(second.fit.labels)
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
        if len(found.moved):
            table(pd.DataFrame(moved).rename_axis("Node that moved"), "moved")


def regression_table() -> None:
    entries = {entry.id: entry for entry in workspace().history}
    ids = remembered(st.multiselect, "Fits", "table fits", list(entries)[-4:], **_choice_of_fits())
    estimate = remembered(
        st.segmented_control,
        "Estimates",
        "table estimate",
        "joint",
        options=["joint", "two-step"],
        format_func=str.capitalize,
        required=True,
    )
    if not ids:
        return
    shown = regression_of({entries[id].name: entries[id].fit for id in ids}, estimate)
    plain_table(shown.cells, "numbers")
    st.caption(f"{shown.caption} {shown.notes} {legend(shown)}")
    meanings("joint-estimate", "two-step-estimate", "standard-error", "log-likelihood")
    with st.container(horizontal=True):
        for file_format, label in TABLE_FORMATS.items():
            build = partial(published_table, shown, file_format)
            download(label, f"regression-table.{file_format}", build)
