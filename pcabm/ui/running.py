"""Long work, with a progress bar and Cancel."""

from __future__ import annotations

import time
from collections.abc import Callable, Hashable
from dataclasses import asdict
from typing import TypeVar

import streamlit as st

import pcabm
from pcabm._progress import Progress
from pcabm.errors import PCABMError
from pcabm.ui import navigation
from pcabm.ui.session import workspace
from pcabm.ui.widgets import literal, prose
from pcabm.ui.workspace import model_of

Result = TypeVar("Result")
_REDRAW_SECONDS = 0.1


def run(work: Callable[[Progress], Result]) -> Result | None:
    """None if the work was refused, with the reason on show.

    Any click reruns the script, which Streamlit does by raising at the next redraw of the bar.
    """
    place, redrawn = st.empty(), 0.0
    with place.container(horizontal=True, vertical_alignment="center"):
        bar = st.progress(0.0, "Starting")
        st.button("Cancel", on_click=_say_cancelled)

    def progress(share: float, message: str) -> None:
        nonlocal redrawn
        if time.monotonic() - redrawn > _REDRAW_SECONDS:
            bar.progress(min(max(share, 0.0), 1.0), literal(message))
            redrawn = time.monotonic()

    try:
        result = work(progress)
    except PCABMError as error:
        place.error(prose(error))
        return None
    except MemoryError:
        place.error("The computer ran out of memory. Use a smaller K, or part of the network.")
        return None
    place.empty()
    return result


def _say_cancelled() -> None:
    st.session_state["cancelled"] = True
    st.toast("Cancelled. Nothing was changed.")


def fit_now() -> bool:
    """Fit the workspace's settings, and keep the result."""
    space = workspace()

    def work(progress: Progress) -> object:
        network, settings = space.network, space.settings
        assert network is not None
        space.check_room()
        if (settings.k, settings.method) != ("auto", "search"):
            return space.add(pcabm.fit(network, **asdict(settings), progress=progress))
        # The same fit, by way of its ladder, which is then ready to be looked at.
        ladder = pcabm.ladder(
            network, settings.covariates, errors=settings.errors, progress=progress, **space.options
        )
        space.analyses["ladder"] = model_of(network, settings), ladder
        return space.add(ladder.fit())

    return run(work) is not None


def fit_and_show() -> None:
    if fit_now():
        navigation.go("fit")


def correction_button() -> None:
    """Offer degree correction, where a note has named it."""
    if st.button("Use degree correction and fit again"):
        workspace().set_correction(True)
        fit_and_show()


def analysis(
    name: str,
    label: str,
    inputs: Hashable,
    work: Callable[[Progress], Result],
    primary: bool = True,
) -> Result | None:
    """A button that runs an analysis, and its last result, marked if ``inputs`` have changed."""
    analyses = workspace().analyses
    clicked = st.button(label, key=f"run {name}", type="primary" if primary else "secondary")
    if clicked and (result := run(work)) is not None:
        analyses[name] = inputs, result
    if name not in analyses:
        return None
    ran_on, last = analyses[name]
    st.session_state["outdated"] = ran_on != inputs
    if ran_on != inputs:
        st.warning("Settings have changed since this was run. Run it again to bring it up to date.")
    kept: Result = last
    return kept


def adopt_button(label: str, key: str | None = None) -> bool:
    """A button that acts on the analysis just shown, unless that is out of date."""
    return st.button(label, key=key, disabled=st.session_state["outdated"])


def attempt(work: Callable[[], Result]) -> Result | None:
    """Quick work. None if it was refused, with the reason on show."""
    try:
        return work()
    except PCABMError as error:
        st.error(literal(error))
        return None
