"""Which page the server draws first.

Python runs one thread at a time, so thirty new results drawn at once would make every click thirty
times slower. Instead they are drawn one after another, and pause while a click is answered. Each
claim lapses after a moment, so that no slow page can hold up the rest.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_CLICK_SECONDS, _TURN_SECONDS = 0.5, 1.5
_RECHECK_SECONDS, _LULL_SECONDS = 0.1, 0.4
# The end of a click's answer is sent by another thread, which gets this long under this key.
_SENDING_SECONDS, _SENDER = 0.015, 0


class _Run(threading.local):
    """A run that leads straight into another does so in the same thread, and so stays patient."""

    is_drawing = is_patient = has_had_turn = False


_run = _Run()
_changed = threading.Condition()
_clicks: dict[int, float] = {}  # by thread, when its claim lapses
_turn: dict[int, float] = {}  # likewise, for the one patient run that may go on
_next = threading.Lock()  # The others queue for this, so that a change wakes only one of them.


def _is_claimed(claims: dict[int, float]) -> bool:
    return max(claims.values(), default=0) > time.monotonic()


@contextmanager
def drawing() -> Iterator[None]:
    """Around a run of a page."""
    _run.is_drawing = True
    if not _run.is_patient:
        with _changed:
            _clicks[threading.get_ident()] = time.monotonic() + _CLICK_SECONDS
    try:
        yield
    finally:
        _step_aside()


@contextmanager
def waiting() -> Iterator[None]:
    """Around the wait for a job, after which the run is a patient one."""
    _step_aside()
    yield
    be_patient()


def be_patient() -> None:
    """What follows shows the result of a job, and answers no click."""
    _run.is_drawing = _run.is_patient = True


def _step_aside() -> None:
    _run.is_drawing = _run.has_had_turn = False
    with _changed:
        if _clicks.pop(threading.get_ident(), None):
            _clicks[_SENDER] = time.monotonic() + _SENDING_SECONDS
        _turn.pop(threading.get_ident(), None)
        _changed.notify_all()


def give_way() -> None:
    """Here a patient run waits for its turn, and during its turn for any clicks."""
    if not (_run.is_drawing and _run.is_patient):
        return
    own = threading.get_ident()
    if not _run.has_had_turn:
        with _next, _changed:
            while _is_claimed(_turn):
                _changed.wait(_RECHECK_SECONDS)
            _turn[own], _run.has_had_turn = time.monotonic() + _TURN_SECONDS, True
    with _changed:
        while _turn[own] > time.monotonic() and _is_claimed(_clicks):
            _changed.wait(min(max(_clicks.values()) - time.monotonic(), _RECHECK_SECONDS))


def lull(until: float) -> bool:
    """Wait until no page has been drawn for a moment. False if the time ``until`` comes first."""
    with _changed:
        while time.monotonic() < until:
            if not (_changed.wait(_LULL_SECONDS) or _is_claimed(_clicks) or _is_claimed(_turn)):
                return True
    return False
