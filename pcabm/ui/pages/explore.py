"""Looking for other community structures."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

import pcabm
from pcabm._text import count
from pcabm.analysis.hiding import hideable_attributes
from pcabm.analysis.peeling import Layers
from pcabm.analysis.verdict import describe_communities
from pcabm.covariates.spelling import term_words
from pcabm.model.results.fit import Fit
from pcabm.model.settings import PAPER_METHODS
from pcabm.network import Network
from pcabm.plots import checks
from pcabm.plots import results as plots
from pcabm.plots.picture.look import Partition
from pcabm.plots.style import BLUE, GREY
from pcabm.ui.panels import model, progress, terms
from pcabm.ui.picture.thumbnails import partition_of, small
from pcabm.ui.server.session import has_communities, need_fit, workspace
from pcabm.ui.server.tasks import Work
from pcabm.ui.state.state import identity_of
from pcabm.ui.state.workspace import Workspace
from pcabm.ui.widgets.inputs import remembered
from pcabm.ui.widgets.outputs import chart, csv_button, table
from pcabm.ui.widgets.text import cautions, literal, meanings, prose, verdict

_SIMULATIONS = 19
_BADGES = {True: "green", False: "gray", None: "blue"}
_UNSTEADY = "Don't rest a claim on where the other nodes fall, or try a smaller K."


def _offer_correction(fits: Iterable[Fit]) -> None:
    space = workspace()
    if not space.settings.degree_corrected and any(fit.activity_warning for fit in fits):
        st.button("Use degree correction", on_click=space.change, kwargs={"degree_corrected": True})


def layers(network: Network) -> None:
    space = workspace()
    settings = space.settings
    st.markdown(
        "Take the communities found, adjust for them too, and look again. Each layer is tested "
        f"against up to {_SIMULATIONS} networks simulated without it."
    )
    model.model_line()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        model.k_input()
        depth = remembered(
            st.number_input, "Layers", "layers", 3, min_value=2, max_value=6, width=140
        )
        model.correction_switch()
    if settings.method in PAPER_METHODS:
        st.caption("Layers are always found by the recommended method.")
    model.forewarn(network)
    options: dict[str, Any] = {"errors": settings.errors, "simulations": _SIMULATIONS}
    options |= space.options
    data = space.data

    def keep(space: Workspace, layers: Layers) -> Layers:
        for number, fit in enumerate(layers, 1):
            space.keep(fit, data, f"Layer {number}")
        return layers

    call = partial(pcabm.peel, network, settings.covariates, settings.k, depth, **options)
    found = progress.analysis(
        "peel",
        "What else is there?",
        "The search for layers",
        (network, settings, depth),
        Work(call, network, settings, fits=15 * depth, interim="on_layer"),
        kept_as=keep,
    )
    if found is None:
        return
    is_tested = found.table["p_value"].notna().all()
    verdict(found.verdict, bool(found.table["real"].any()) if is_tested else None)
    for start in range(0, len(found), 3):
        for column, number in zip(st.columns(3), found.table.index[start:], strict=False):
            with column.container(border=True, height="stretch"):
                _layer(found, number)
    cautions(found.notes)
    _offer_correction(found)


def _layer(found: Layers, number: int) -> None:
    fit, row = found[number - 1], found.table.loc[number]
    evidence = f"This split improves the fit by {row['gain']:,.1f}."
    standing, is_good = found._standing(number)
    if pd.notna(row["p_value"]):
        evidence += (
            f" In {count(row['simulations'], 'network')} simulated without it, the best split gave "
            f"{row['chance_gain']:,.1f} (p = {row['p_value']:.2f})."
        )
        if row["simulations"] < _SIMULATIONS:
            evidence += " That settled it, so the test stopped early."
    st.markdown(f"**Layer {number}** :{_BADGES[is_good]}-badge[{standing}]")
    small(found[0].network, partition_of(fit), f"layer {number}")
    st.markdown(literal(row["description"]))
    st.caption(evidence)
    progress.open_button(fit, f"Layer {number}")


def hide_one(network: Network) -> None:
    space = workspace()
    settings, hideable = (
        space.settings,
        space.cached(("hideable", network), lambda: hideable_attributes(network)),
    )
    if not hideable:
        st.info("This needs a categorical attribute, and the nodes have none.")
        return
    st.markdown(
        "Each attribute in turn is hidden from the model. Do the communities find it again, with "
        "and without adjusting for the rest?"
    )
    default = space.cached(
        ("hiding terms", network, settings.covariates), lambda: terms.completed(network)
    )
    hidden = remembered(st.multiselect, "Hide in turn", "hide", hideable[:8], options=hideable)
    adjusted = remembered(
        st.multiselect,
        "Adjust for",
        f"adjust {default}",
        default,
        options=default,
        format_func=term_words(default, network).get,
        help="Remove any that you don't want. A term of the hidden attribute is never used.",
    )
    keep = remembered(
        st.checkbox,
        "Adjust even for a term that gives the hidden attribute away",
        "giveaways",
        False,
        help="Grade tells the school, for instance, so adjusting for grade erases school from the "
        "ties.",
    )
    model.correction_switch()
    options: dict[str, Any] = space.options | {"errors": settings.errors, "keep_giveaways": keep}
    call = partial(pcabm.hide_attributes, network, adjusted, hidden, **options)
    found = progress.analysis(
        "hide",
        "Hide one attribute at a time",
        "The search for hidden attributes",
        (network, tuple(hidden), tuple(adjusted), keep, *space.options.values()),
        Work(call, network, settings, fits=4 * len(hidden)),
    )
    if found is None:
        return
    verdict(found.verdict)
    cautions(found.notes)
    _offer_correction(found.adjusted.values())
    if found.table.empty:
        return
    left, right = st.columns(2, gap="medium")
    with left:
        series = {"Unadjusted": found.table["unadjusted"], "Adjusted": found.table["adjusted"]}
        chart(
            checks.bars(
                series,
                list(found.table.index),
                "Agreement with the hidden attribute (ARI)",
                (GREY, BLUE),
            ),
            "recovery",
        )
    with right:
        shown = found.table.rename(columns=str.capitalize).rename_axis("Hidden")
        table(
            shown,
            "recovery",
            {"Adjusted": "%.2f", "Unadjusted": "%.2f"},
            {"K": "The attribute's main levels. Nodes in small levels are not scored."},
        )
        meanings("ari")
        best = (found.table["adjusted"] - found.table["unadjusted"]).idxmax()
        name = remembered(
            st.selectbox, "Adjusted fit that hid", "recovered", best, options=list(found.adjusted)
        )
        progress.open_button(found.adjusted[name], f"{name} hidden")


def runners_up(_: Network) -> None:
    entry, fit = need_fit()
    if not has_communities(fit, "to find rivals for"):
        return
    if not fit.runners_up:
        st.info(
            "The search met no other way to divide the nodes that differs from this one in a "
            "tenth of them or more. That is a good sign."
            if fit.settings.method in ("posterior", "search") and fit.settings.k != "auto"
            else "To see runners-up, fit with the recommended method and a given K."
        )
        return
    st.markdown(
        prose(
            "These are other ways to divide the nodes that the search met. If the gap in "
            "log-likelihood is under about 3, the ties hardly prefer the winner, and both are "
            "worth reporting."
        )
    )

    def describe() -> pd.DataFrame:
        rows = [
            (
                other.gap,
                len(pcabm.compare(fit, other.labels).moved),
                describe_communities(other.labels, fit.network),
            )
            for other in fit.runners_up
        ]
        index = pd.RangeIndex(1, len(rows) + 1, name="Runner-up")
        return pd.DataFrame(rows, index, ["Log-likelihood gap", "Nodes that differ", "Description"])

    summary = workspace().cached(("runners-up", fit), describe)
    table(summary, "runners-up", {"Log-likelihood gap": "%.1f"})
    number = remembered(
        st.segmented_control,
        "Show runner-up",
        "runner-up",
        1,
        options=list(summary.index),
        required=True,
    )
    other = fit.runners_up[number - 1].labels
    left, right = st.columns(2)
    with left:
        st.markdown("**The winner**")
        small(fit.network, partition_of(fit, entry.slots), "winner")
    with right:
        st.markdown(f"**Runner-up {number}**")
        slots = entry.slots_for(other)
        small(fit.network, Partition(other, slots=slots), "runner-up")
        csv_button(other.to_frame(), f"runner-up-{number}")


def stability(_: Network) -> None:
    entry, fit = need_fit()
    if not has_communities(fit, "to test"):
        return
    st.markdown(
        "A fifth of the ties are dropped at random, twenty times. How often does each node stay in "
        "its community?"
    )
    found = progress.analysis(
        "stability",
        "Resample the ties",
        "The resampling",
        identity_of(fit),
        Work.on(fit, pcabm.stability, fits=20),
        kept_as=lambda _, stays: (entry, stays),
    )
    if found is None:
        return
    resampled, stays = found
    resampled = workspace().state.entry(resampled.id) or resampled
    partition, firm = partition_of(resampled.fit, resampled.slots), stays >= 0.8
    labels, is_firm = resampled.fit.labels.map(partition.names), bool(firm.mean() >= 0.8)
    advice = "The communities are steady." if is_firm else _UNSTEADY
    verdict(
        f"{firm.sum():,} of {len(stays):,} nodes stay in their community in at least 80% of "
        f"resamples. {advice}",
        is_firm,
    )
    left, right = st.columns([3, 2], gap="medium")
    with left:
        chart(
            plots.shares_histogram(stays, partition, "Share of resamples in the same community"),
            "stability",
        )
    with right:
        shown = pd.DataFrame({"Community": labels.dropna(), "Stability": stays}).sort_values(
            "Stability", kind="stable"
        )
        table(shown, "stability", {"Stability": "percent"})
