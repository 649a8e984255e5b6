"""The settings of a fit, and what to know before starting it."""

from __future__ import annotations

import math
from dataclasses import replace

import streamlit as st

from pcabm._limits import MAX_COMMUNITIES
from pcabm._text import listing
from pcabm.analysis.cost import estimate_cost
from pcabm.errors import PCABMError
from pcabm.model.estimation.preparation import MissingPairsError
from pcabm.network import Network
from pcabm.ui import navigation, running
from pcabm.ui.session import workspace
from pcabm.ui.terms import MISSING_PAIRS, ask_about_missing_pairs
from pcabm.ui.widgets import bound, literal, setting
from pcabm.ui.workspace import STARTING_SETTINGS

_METHODS = {
    "search": "Search (recommended)",
    "pl": "The paper's PL: spectral, then EM",
    "scwa": "The paper's SCWA: spectral only",
    "ladder": "This level of the ladder",
}
_MISSING = {"omit": "Leave the node out", "median": "Fill in the median"}
_SLOW_SECONDS = 60


def model_line() -> None:
    terms = workspace().settings.covariates
    st.markdown(literal(f"Adjusting for {listing(terms)}." if terms else "No covariates."))


def correction_switch() -> None:
    space = workspace()
    bound(
        st.toggle,
        "Allow for some nodes having more ties",
        "degree_corrected",
        space.settings.degree_corrected,
        space.set_correction,
        help="**On**: the degree-corrected model. Each node has its own activity, as in nearly "
        "every real network.\n\n**Off**: the paper's model, with the paper's standard errors. On "
        "real networks it tends to find hubs against the rest, and p-values that are too small.",
    )


def k_input() -> None:
    """K, and beside it the choice to have it found."""
    space = workspace()
    label, automatic = "Communities (K)", space.settings.k == "auto"
    if automatic:
        st.number_input(label, value=None, placeholder="Auto", disabled=True, width=140)
    else:
        setting(st.number_input, label, "k", min_value=1, max_value=MAX_COMMUNITIES, width=140)
    found = space.current.fit.k if space.current else STARTING_SETTINGS.k
    bound(
        st.checkbox,
        "Automatic",
        "automatic k",
        automatic,
        lambda on: space.change(k="auto" if on else found),
        help="Take the K with the best evidence. On a rich network that can be dozens.",
    )


def fit_controls(network: Network) -> None:
    space = workspace()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        k_input()
        clicked = st.button("Fit", type="primary", icon=":material/play_arrow:", width=100)
        with st.popover("More settings"):
            _advanced(network)
        correction_switch()
    with st.container(horizontal=True, vertical_alignment="center"):
        model_line()
        navigation.link("covariates", "Change covariates")
        navigation.link(
            "choose", "See every K" if space.settings.k == "auto" else "Help me choose K"
        )
    if space.current is None or space.is_stale:
        forewarn(network)
    if clicked:
        running.fit_now()


def _advanced(network: Network) -> None:
    explanation = (
        "Search tries many starts and keeps the likeliest. The paper's methods are for teaching "
        "and replication; they often fail on real networks."
    )
    setting(
        st.radio,
        "Method",
        "method",
        options=[m for m in _METHODS if m != "ladder" or m == workspace().settings.method],
        format_func=_METHODS.get,
        help=explanation,
    )
    explanation = "The same seed gives the same result. Try others to see whether it holds."
    setting(st.number_input, "Seed", "seed", min_value=0, step=1, help=explanation)
    setting(
        st.radio,
        "When a node lacks a number that a term needs",
        "missing",
        options=list(_MISSING),
        format_func=_MISSING.get,
    )
    if network.pairs:
        setting(
            st.radio,
            "When a pair lacks a value",
            "missing_pairs",
            options=list(MISSING_PAIRS),
            format_func=MISSING_PAIRS.get,
        )
    setting(st.checkbox, "Keep nodes without ties", "keep_isolates")


def forewarn(network: Network) -> None:
    """Ask what must be asked, and say so if the fit would take minutes."""
    space = workspace()
    settings = replace(space.settings, seed=0, errors="poisson")
    try:
        cost = space.cached(("cost", network, settings), lambda: estimate_cost(network, settings))
    except MissingPairsError as error:
        ask_about_missing_pairs(error)
        return
    except PCABMError:
        return  # fitting gives the message
    if cost.seconds < _SLOW_SECONDS:
        return
    wait = (
        "is too large to fit"
        if math.isinf(cost.seconds)
        else f"may take about {math.ceil(cost.seconds / 60):,} minutes"
    )
    cause = (
        f", because of the many distinct values of {listing(cost.rounding)}"
        if cost.rounding
        else ""
    )
    st.warning(literal(f"This model {wait}{cause}."))
    if cost.rounding:
        steps = listing(f"{name} to the nearest {step:g}" for name, step in cost.rounding.items())
        rounding = space.filters.rounding | cost.rounding
        st.button(literal(f"Round {steps}"), on_click=space.filter, kwargs={"rounding": rounding})
