"""The ways to go deeper into one structure, which is the fit on show."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import cycle
from typing import Any

import pandas as pd
import streamlit as st

import pcabm
from pcabm._text import count, listing
from pcabm.analysis.agreement import comparable_attributes
from pcabm.analysis.explore.baselines import SETTINGS_OF, agreement_in_words, agreement_of_methods
from pcabm.analysis.explore.hiding import hideable_attributes
from pcabm.analysis.explore.peeling import Layers, layer_standing
from pcabm.analysis.verdict import describe_communities
from pcabm.model.results.fit import Fit
from pcabm.model.results.views import k_of
from pcabm.model.settings import PAPER_METHODS
from pcabm.network import Network
from pcabm.plots import checks
from pcabm.plots import results as plots
from pcabm.plots.picture.look import Partition
from pcabm.plots.style import BLUE, GREY
from pcabm.ui.pages.choose import communities
from pcabm.ui.panels import estimates, model, progress, study, terms
from pcabm.ui.picture.thumbnails import partition_of, small
from pcabm.ui.server.session import has_communities, need_fit, workspace
from pcabm.ui.server.tasks import Work
from pcabm.ui.state.state import analysis_options, identity_of
from pcabm.ui.state.workspace import Workspace
from pcabm.ui.widgets.inputs import remembered, section
from pcabm.ui.widgets.outputs import chart, csv_button, grid, table
from pcabm.ui.widgets.text import cautions, literal, meanings, prose, verdict

_SIMULATIONS = 19
_LAYERS = 3
_BADGES = {True: "green", False: "gray", None: "blue"}
_UNSTEADY = "Don't rest a claim on where the other nodes fall, or try a smaller K."


def _saved(key: str, usual: Any, allowed: Sequence[Any]) -> Any:
    """A choice that has no control any more. A project that holds one keeps its results by it."""
    value = workspace().choices.get(key, usual)
    if isinstance(usual, list):
        return [item for item in value if item in allowed] if isinstance(value, list) else usual
    return value if type(value) is type(usual) and value in allowed else usual


def offer_correction(fits: Iterable[Fit]) -> None:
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
    if settings.method in PAPER_METHODS:
        st.caption("Layers are always found by the recommended method.")
    if settings.cohesive:
        st.caption("Layers may have any pattern, and need not be close-knit.")
    model.forewarn(network)
    options: dict[str, Any] = {"errors": settings.errors, "simulations": _SIMULATIONS}
    options |= space.options | {"start": settings.start}
    depth = _saved("layers", _LAYERS, range(2, 7))
    data, k = space.data, 2 if settings.k == 1 else settings.k

    def keep(space: Workspace, layers: Layers) -> Layers:
        for number, fit in enumerate(layers, 1):
            space.keep(fit, data, f"Layer {number}")
        return layers

    call = partial(pcabm.peel, network, settings.covariates, k, depth, **options)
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
    offer_correction(found)


def _layer(found: Layers, number: int) -> None:
    fit, row = found[number - 1], found.table.loc[number]
    evidence = f"This split improves the fit by {row['gain']:,.1f}."
    standing, is_good = layer_standing(found, number)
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
    offered = space.cached(
        ("hiding terms", network, settings.covariates), lambda: terms.completed(network)
    )
    adjusted = _saved(f"adjust {offered}", offered, offered)
    keep = _saved("giveaways", False, (False, True))
    hidden = remembered(st.multiselect, "Hide in turn", "hide", hideable[:8], options=hideable)
    st.caption(prose(f"The rest are {listing(adjusted)}." if adjusted else ""))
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
    offer_correction(found.adjusted.values())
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
    if not fit.runners_up and fit.settings.start is not None:
        st.info("The search kept no rival with as many communities. The other cards differ more.")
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
            "log-likelihood is under about 3, the ties hardly prefer this fit, and both are "
            "worth reporting. A negative gap means that the other is likelier."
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
    grid(summary.round(1))
    labels = {f"runner-up {n}": other.labels for n, other in enumerate(fit.runners_up, 1)}
    csv_button(pd.DataFrame(labels), "runners-up", "Each node's communities, as CSV")
    shown = {entry.name: partition_of(fit, entry.slots)}
    for number, other in enumerate(fit.runners_up, 1):
        shown[f"Runner-up {number}"] = Partition(other.labels, slots=entry.slots_for(other.labels))
    for name, column in zip(shown, cycle(st.columns(3))):
        with column:
            st.markdown(f"**{literal(name)}**")
            small(
                fit.network,
                shown[name],
                f"runner-up {list(shown).index(name)}",
                height=240,
                legend=False,
            )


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


def other_methods(_: Network) -> None:
    entry, fit = need_fit()
    space, settings, network = workspace(), fit.settings, fit.network
    if not has_communities(fit, "to compare with those of other methods"):
        return
    st.markdown(
        "Would a simpler method find the same communities? These take the same nodes and K, and "
        "most ignore the covariates. Leiden, which is like Gephi's modularity, picks its own K."
    )
    k = k_of(fit) if settings.k == "auto" else settings.k
    call = partial(
        pcabm.compare_methods, network, settings.covariates, k, **analysis_options(settings)
    )
    found = progress.analysis(
        "baselines",
        "Run all methods",
        "The comparison of methods",
        identity_of(fit),
        Work(call, network, settings, fits=6),
    )
    if found is None:
        return
    own = progress.attempt(
        lambda: space.cached(("own", found, fit._details), lambda: agreement_of_methods(found, fit))
    )
    if own is not None:
        verdict(agreement_in_words(own))
    names = list(comparable_attributes(found.network))
    attribute = None
    if names:
        closest = next(iter(estimates.agreement_table(fit).index), names[0])
        attribute = remembered(
            st.selectbox,
            "Score against",
            "baseline truth",
            closest if closest in names else names[0],
            options=names,
            width=280,
        )
        if settings.start is None and not settings.cohesive:
            verdict(found.verdict(attribute))
        else:
            st.caption(
                "In the table, PCABM is an ordinary fit at this K, which may be another structure."
            )
    scores = space.cached(("baselines", found, attribute), lambda: found.table(attribute))
    shown = scores.rename(
        columns=lambda c: estimates.AGREEMENT_NAMES.get(c, c.capitalize())
    ).rename_axis("Method")
    shown.insert(0, "ARI with your fit", own)
    formats = dict.fromkeys(("ARI with your fit", "ARI", "NMI"), "%.2f") | {"Seconds": "%.2f"}
    table(shown, "methods", formats, estimates.AGREEMENT_HELP)
    meanings("ari", "nmi")
    left, right = st.columns(2, vertical_alignment="bottom")
    with left:
        st.markdown(literal(entry.name))
        small(fit.network, partition_of(fit, entry.slots), "own method")
    with right:
        with st.container(horizontal=True, vertical_alignment="bottom"):
            method = remembered(
                st.selectbox, "Method", "method 2", "Leiden", options=list(found.labels), width=240
            )
            if method in SETTINGS_OF and progress.adopt_button("Fit with this method"):
                space.change(**SETTINGS_OF[method], cohesive=False)
                progress.fit_and_show()
        labels = found.labels[method]
        small(found.network, Partition(labels, slots=entry.slots_for(labels)), "other method")


TOOLS = {
    "Stability": stability,
    "Runners-up": runners_up,
    "Finer and coarser": communities.ladder,
    "Layers": layers,
    "Hide one attribute": hide_one,
    "Other methods": other_methods,
}
_OBSTACLES = {
    runners_up: study.needs_one_group,
    communities.ladder: study.needs_one_group,
    layers: study.needs_one_relation,
    other_methods: study.needs_one_group,
}


def go(tool: str | None = "Stability") -> None:
    """To one of the tools, or with None back to all the structures."""
    workspace().choices["explore"] = tool


def is_open() -> bool:
    return workspace().choices.get("explore") in list(TOOLS)


def show(network: Network) -> None:
    current = workspace().current
    st.button(
        "All structures", icon=":material/arrow_back:", type="tertiary", on_click=go, args=(None,)
    )
    st.header(literal(f"Deeper into {current.name}") if current else "Deeper", anchor=False)
    tool = TOOLS[section("explore", list(TOOLS))]
    if not (tool in _OBSTACLES and _OBSTACLES[tool](network)):
        tool(network)
