"""A switch for each covariate, which fits again at once and says what changed."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

import pcabm
from pcabm._text import capitalised, listing, shorten
from pcabm.analysis.comparison import Comparison, moves_in_words
from pcabm.covariates.kinds.categorical import Same
from pcabm.covariates.spelling import parse_term, spell, term_words
from pcabm.errors import PCABMError
from pcabm.model.binding import MissingPairsError
from pcabm.model.results.fit import Fit
from pcabm.model.settings import spell_k
from pcabm.recipes.edits import AddGroups
from pcabm.ui.panels import progress, terms, undo
from pcabm.ui.picture.scene import Pick, Scene
from pcabm.ui.server import tasks
from pcabm.ui.server.session import workspace
from pcabm.ui.widgets.inputs import bound
from pcabm.ui.widgets.text import literal, prose

_QUICK_SECONDS = 3  # The estimate can be several times too low.
_IN_VIEW = 7
_MOST = 40
_NAMED_OR_HARMLESS = "covariates", "degree_corrected", "k", "errors", "start"


def _candidates() -> list[str]:
    """The model's terms and the suggested ones. A term keeps its place once it is switched off."""
    space = workspace()
    assert space.network is not None
    network, listed = space.network, space.scratch.get("what if", (None, []))
    kept = listed[1] if listed[0] is network and (space.trail or space.is_stale) else []
    known = list(dict.fromkeys([*kept, *space.settings.covariates]))
    used = {parse_term(text, network).columns for text in known}
    # Groups that the user picked are never suggested, but are there to be tried.
    picked = (spell(Same((name,)), network) for name in space.data.recipe.edits_of(AddGroups))
    offered = [*terms.suggested(network), *picked]
    fresh = [t for t in dict.fromkeys(offered) if parse_term(t, network).columns not in used]
    known += fresh[: max(_MOST - len(known), 0)]
    space.scratch["what if"] = network, known
    return known


def _change_settings(**settings: Any) -> None:
    """Note the settings that it starts from, which also tells the page to fit again."""
    st.session_state["what if"] = workspace().settings
    workspace().change(**settings)


def _switch(term: str, order: list[str], on: bool) -> None:
    chosen = set(workspace().settings.covariates) - {term} | ({term} if on else set())
    _change_settings(covariates=tuple(t for t in order if t in chosen))


def refit_if_switched() -> None:
    """Called before the results are shown. A slow fit waits for the Fit button instead."""
    space, earlier = workspace(), st.session_state.pop("what if", None)
    before = space.state.shown
    if earlier is None or before is None:
        return
    if known := space.find(space.network, space.settings):
        space.present(known, before)
    elif wait := _reason_to_wait():
        space.scratch["step from"] = before
        st.toast(f"{wait}, and then press Fit.")
    elif not progress.fit_now(step_from=before) and space.settings != earlier:
        space.undo()


def _reason_to_wait() -> str | None:
    space = workspace()
    assert space.network is not None
    try:
        is_quick = tasks.cost_of(space.network, space.settings).seconds < _QUICK_SECONDS
    except MissingPairsError:
        return "Some pairs have no value. Say what should happen to them"
    except PCABMError:
        return None  # Fitting gives the message at once.
    return None if is_quick else "This fit takes a while. Set the other switches"


def switches(scene: Scene) -> None:
    space, order = workspace(), _candidates()
    assert space.network is not None
    words = term_words(order, space.network)

    def toggle(term: str) -> None:
        label, on = literal(shorten(words[term], 40)), term in space.settings.covariates
        bound(st.toggle, label, f"what if {term}", on, partial(_switch, term, order))

    with st.container(border=True, gap="xsmall", key="what_if"):
        with st.container(horizontal=True, horizontal_alignment="distribute", wrap=False):
            st.markdown(
                "**What if** we adjust for…",
                help="Each switch fits the model again, and the nodes stay in place. **Activity** "
                "is degree correction: it allows for some nodes having more ties.",
                width="content",
            )
            if len(space.settings.covariates) > 1:
                st.button(
                    "No covariates",
                    on_click=partial(_change_settings, covariates=()),
                    type="tertiary",
                )
        with st.container(horizontal=True, gap="xsmall"):
            for term in order[:_IN_VIEW]:
                toggle(term)
            bound(
                st.toggle,
                "Activity",
                "what if activity",
                space.settings.degree_corrected,
                lambda on: _change_settings(degree_corrected=on),
            )
        if order[_IN_VIEW:]:
            with st.expander(f"{len(order) - _IN_VIEW} more"):
                for term in order[_IN_VIEW:]:
                    toggle(term)
        if space.trail:
            _change(scene)
            with st.container(horizontal=True, gap="small"):
                _buttons(scene)


def _comparison(scene: Scene) -> Comparison:
    before, now = workspace().trail[-1].fit, scene.named_fit
    key = "change", before._details, now._details
    return workspace().cached(key, lambda: pcabm.compare(before, now))


def _difference(before: Fit, now: Fit) -> str:
    """All that sets the two fits apart, so that no switch is blamed for another change."""
    old, new = (
        [*f.settings.covariates, *(["activity"] if f.degree_corrected else [])]
        for f in (before, now)
    )
    added, dropped = [t for t in new if t not in old], [t for t in old if t not in new]
    if len(before.settings.covariates) > 1 and not now.settings.covariates:
        dropped = ["covariates", *(t for t in dropped if t == "activity")]
    was, asked = before.settings, now.settings
    if was.k != asked.k:
        added.append("automatic K" if asked.k == "auto" else f"K = {spell_k(asked.k)}")
    if was.start != asked.start:
        added.append("a fresh search in place of the structure that you opened")
    switched = {name: getattr(asked, name) for name in _NAMED_OR_HARMLESS}
    if replace(was, **switched) != asked or before.network.adjacency is not now.network.adjacency:
        added.append("your other changes")
    parts = {"with": added, "without": dropped}
    said = " and ".join(f"{word} {listing(some)}" for word, some in parts.items() if some)
    return said or "with these settings"


def _change(scene: Scene) -> None:
    before, now, found = workspace().trail[-1].fit, scene.named_fit, _comparison(scene)
    moves = moves_in_words(before, now, found, scene.names)
    follows = "" if now.network.nodes.columns.empty else scene.portraits.verdict
    with st.container(key="change"):
        st.markdown(prose(f"{capitalised(_difference(before, now))}, {moves} {follows}"))


def _buttons(scene: Scene) -> None:
    space = workspace()
    # After any other step, Undo would take that one back, and the sidebar says so.
    if space.steps and space.steps[-1].before.shown == space.trail[-1].id:
        undo.button("undo what if", type="tertiary")
    if len(moved := _comparison(scene).moved.index):
        pick = Pick("moved", tuple(moved))
        st.button("Who moved?", on_click=scene.choose, args=(pick,), type="tertiary")
