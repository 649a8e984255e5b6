"""The settings of a fit, and what to know before starting it."""

from __future__ import annotations

import math
from functools import partial

import streamlit as st

from pcabm._limits import MAX_COMMUNITIES
from pcabm._text import listing, some
from pcabm.analysis.verdict import enclosing_attribute
from pcabm.errors import PCABMError
from pcabm.model.binding import MissingPairsError
from pcabm.model.results.fit import Fit
from pcabm.model.results.views import is_divided, k_of
from pcabm.model.settings import Settings
from pcabm.network import Network
from pcabm.recipes.edits import Round
from pcabm.ui import navigation
from pcabm.ui.panels import family, progress
from pcabm.ui.panels.terms import MISSING_PAIRS, ask_about_missing_pairs
from pcabm.ui.server import tasks
from pcabm.ui.server.cache import fit_key, shared
from pcabm.ui.server.session import workspace
from pcabm.ui.state.state import STARTING_SETTINGS
from pcabm.ui.widgets.inputs import action, bound, setting
from pcabm.ui.widgets.text import literal, prose

_METHODS = {
    "posterior": "Most probable communities (recommended)",
    "search": "The single likeliest partition",
    "pl": "The paper's PL: spectral, then EM",
    "scwa": "The paper's SCWA: spectral only",
    "ladder": "This level of the ladder",
}
_MISSING = {"omit": "Leave the node out", "median": "Fill in the median"}
_SLOW_SECONDS = 60


def model_line(settings: Settings | None = None, network: Network | None = None) -> None:
    settings = settings or workspace().settings
    text = (
        f"Adjusting for {listing(settings.covariates)}."
        if settings.covariates
        else "No covariates."
    )
    st.markdown(
        prose(text + (" Only close-knit communities." if settings.cohesive else ""), network)
    )


def correction_switch() -> None:
    setting(
        st.toggle,
        "Allow for some nodes having more ties",
        "degree_corrected",
        help="**On**: the degree-corrected model. Each node has its own activity, as in nearly "
        "every real network.\n\n**Off**: the paper's model, with the paper's standard errors. On "
        "real networks it tends to find hubs against the rest, and p-values that are too small.",
    )


def k_input() -> None:
    """K, and beside it the choice to have it found."""
    space = workspace()
    has_groups = space.network is not None and space.network.groups is not None
    label, automatic = (
        "K in each group" if has_groups else "Communities (K)",
        space.settings.k == "auto",
    )
    if automatic:
        bound(
            partial(st.number_input, value=None),
            label,
            "k",
            None,
            lambda k: space.change(k=k or "auto"),
            min_value=1,
            max_value=MAX_COMMUNITIES,
            placeholder="Auto",
            width=140,
        )
    elif space.network is not None and space.network.two_mode:
        _k_by_mode()
    else:
        setting(st.number_input, label, "k", min_value=1, max_value=MAX_COMMUNITIES, width=140)
    is_current = (
        space.current
        and space.network
        and space.current.fit.network.two_mode == space.network.two_mode
    )
    found = k_of(space.current.fit) if space.current and is_current else STARTING_SETTINGS.k
    if space.current and (by_group := space.current.fit.k_by_group) is not None:
        found = int(by_group.max())
    bound(
        st.checkbox,
        "Automatic",
        "automatic k",
        automatic,
        lambda on: space.change(k="auto" if on else found),
        help="Take the K with the best evidence. On a rich network that can be dozens.",
    )


def _k_by_mode() -> None:
    space, k = workspace(), workspace().settings.k
    assert space.network is not None and space.network.modes is not None
    quota = k if isinstance(k, tuple) else (k, k)

    def store(mode: int, value: int) -> None:
        space.change(k=(value, quota[1]) if mode == 1 else (quota[0], value))

    for mode, value in enumerate(quota, 1):
        members = space.network.nodes.index[space.network.modes == mode]
        bound(
            st.number_input,
            f"K for mode {mode}",
            f"k {mode}",
            value,
            partial(store, mode),
            min_value=1,
            max_value=MAX_COMMUNITIES,
            width=140,
            help=literal(f"The number of communities among {some(members)}"),
        )


def fit_controls(network: Network) -> None:
    space = workspace()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.title("Fit and results", anchor=False)
        k_input()
        clicked = st.button("Fit", type="primary", icon=":material/play_arrow:", width=90)
        with st.popover("More settings"):
            _advanced(network)
        if network.groups is None:
            navigation.link("choose", "See every K" if space.settings.k == "auto" else "Choose K")
    if space.current is None or space.is_stale:
        with st.container(horizontal=True, vertical_alignment="center"):
            model_line()
            navigation.link("covariates", "Change covariates")
        forewarn(network)
    if space.current is None and family.line(network):
        progress.fit_and_show()
    elif clicked:
        waited = space.scratch.pop("step from", None)
        if progress.fit_now(waited if waited == space.state.shown else None):
            st.rerun()
    progress.show_under_way(tasks.FIT)


def _advanced(network: Network) -> None:
    correction_switch()
    explanation = (
        "The recommended method weighs many ways to divide the nodes, so it finds faint "
        "communities and says how sure it is. The likeliest partition misses those, and is too "
        "sure. The paper's methods are for teaching and replication."
    )
    setting(
        st.radio,
        "Method",
        "method",
        options=[m for m in _METHODS if m != "ladder" or m == workspace().settings.method],
        format_func=_METHODS.get,
        help=explanation,
    )
    if not network.two_mode:
        setting(
            st.checkbox,
            "Only close-knit communities",
            "cohesive",
            help="Groups that are denser inside than between, as cliques and blocs are. Otherwise "
            "any pattern counts, such as a core and the nodes around it.",
        )
    family.choice(network)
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
    try:
        cost = tasks.cost_of(network, space.settings)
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
        edits = (Round(name, step) for name, step in cost.rounding.items())
        action(literal(f"Round {steps}"), partial(space.edit, *edits))


def offer_fewer(fit: Fit) -> None:
    """One click from many fine communities to the known groups or main divisions above them."""
    if fit.settings.k != "auto" or not is_divided(fit) or workspace().is_stale:
        return
    k, key = 0 if fit.network.two_mode else fit._details.steadier_k, ("enclosing", fit_key(fit))
    label = f"Fit the {k} main divisions"
    if found := shared(key, lambda: enclosing_attribute(fit.labels, fit.network)):
        k, label = found[1], f"Fit {found[1]} communities, as many as {found[0]} has"
    if k and st.button(literal(label)):
        workspace().change(k=k)
        progress.fit_and_show()
