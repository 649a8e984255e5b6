"""Which page the server draws first.

Python runs one thread at a time, so thirty new results drawn at once would make every click thirty
times slower. Instead a run that draws the result of a job has low priority. Such runs take turns,
and pause while a click is answered. Each claim expires after a moment, so that no slow page can
hold up the rest.

Times are from ``perf_counter``, since on Windows ``monotonic`` moves in steps of 16 ms.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter

_CLICK_SECONDS = 0.5
_TURN_SECONDS = 1.5
_RECHECK_SECONDS = 0.1
_IDLE_SECONDS = 0.4
# The end of a click's answer is sent by another thread, which gets a claim of its own.
_SENDING_SECONDS = 0.015
_SENDING_THREAD = 0


class _Run(threading.local):
    """A run that leads straight into another does so in the same thread, and keeps its priority."""

    is_drawing = False
    is_low_priority = False
    has_had_turn = False


_run = _Run()
_changed = threading.Condition()
_clicks: dict[int, float] = {}  # by thread, when its claim expires
_turn: dict[int, float] = {}  # likewise, for the one run of low priority that may go on
_next = threading.Lock()  # The others queue for this, so that a change wakes only one of them.


def _is_claimed(claims: dict[int, float]) -> bool:
    return max(claims.values(), default=0) > perf_counter()


@contextmanager
def drawing() -> Iterator[None]:
    """Around a run of a page."""
    _run.is_drawing = True
    if not _run.is_low_priority:
        with _changed:
            _clicks[threading.get_ident()] = perf_counter() + _CLICK_SECONDS
    try:
        yield
    finally:
        _release_claims()


@contextmanager
def waiting() -> Iterator[None]:
    """Around the wait for a job, after which the run has low priority."""
    _release_claims()
    yield
    lower()


def lower() -> None:
    """Give this run low priority: what follows shows the result of a job, and answers no click."""
    _run.is_drawing = True
    _run.is_low_priority = True


def _release_claims() -> None:
    _run.is_drawing = False
    _run.has_had_turn = False
    with _changed:
        if _clicks.pop(threading.get_ident(), None):
            _clicks[_SENDING_THREAD] = perf_counter() + _SENDING_SECONDS
        _turn.pop(threading.get_ident(), None)
        _changed.notify_all()


def give_way() -> None:
    """Here a run of low priority waits for its turn, and during its turn for any clicks."""
    if not (_run.is_drawing and _run.is_low_priority):
        return
    thread = threading.get_ident()
    if not _run.has_had_turn:
        with _next, _changed:
            while _is_claimed(_turn):
                _changed.wait(_RECHECK_SECONDS)
            _turn[thread] = perf_counter() + _TURN_SECONDS
            _run.has_had_turn = True
    with _changed:
        while _turn[thread] > perf_counter() and _is_claimed(_clicks):
            _changed.wait(min(max(_clicks.values()) - perf_counter(), _RECHECK_SECONDS))


def wait_until_idle(deadline: float) -> bool:
    """Wait until no page has been drawn for a moment. False if the deadline comes first."""
    with _changed:
        while perf_counter() < deadline:
            if not (_changed.wait(_IDLE_SECONDS) or _is_claimed(_clicks) or _is_claimed(_turn)):
                return True
    return False
