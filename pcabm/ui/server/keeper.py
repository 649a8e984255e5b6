"""Everyone's workspaces, within bounds of time and memory."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from pcabm.errors import DataError
from pcabm.ui.server.footprint import footprint
from pcabm.ui.state.workspace import News, Workspace

KEPT_SECONDS = 12 * 3600
_RELOAD_SECONDS = 60  # A tab that has been away for less may only be reloading.
_SETTLE_SECONDS = 15
_MEASURE_SECONDS = 60
_LEAST_BYTES = 100_000  # This bounds the number of empty workspaces too.


@dataclass(eq=False)
class _Kept:
    space: Workspace
    session: str
    used: float  # when its page was last drawn
    seen: float  # when its tab was last known to be open
    measured: float
    size: int = _LEAST_BYTES
    was_copied: bool = False


class Keeper:
    """Holds each workspace under its tab's token. The work of an open tab is never dropped.

    Parameters
    ----------
    most_bytes : int
        The bound on all workspaces together.
    is_open : callable
        Whether the tab of a Streamlit session is connected.
    clock : callable, optional
        Gives the time in seconds.
    """

    def __init__(
        self,
        most_bytes: int,
        is_open: Callable[[str], bool],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.most_bytes = most_bytes
        self._is_open = is_open
        self._clock = clock
        self._kept: dict[str, _Kept] = {}
        self._tidying = threading.Lock()

    @property
    def used_bytes(self) -> int:
        """As last measured. What several workspaces share counts for each."""
        return sum(kept.size for kept in list(self._kept.values()))

    def keep(self, token: str, space: Workspace, session: str) -> None:
        """Note that a tab is using this workspace now."""
        now = self._clock()
        kept = self._kept.setdefault(token, _Kept(space, session, now, now, now))
        if kept.space is not space:
            kept.measured = -math.inf
        kept.space = space
        kept.used = now
        kept.seen = now
        kept.was_copied = False
        space.make_room = lambda addition: self._make_room(token, addition)

    def claim(self, token: str) -> Workspace | None:
        """A copy. The original stays, since a duplicated tab presents the token of an open one."""
        if (kept := self._kept.get(token)) is None:
            return None
        kept.was_copied = True
        return kept.space.copy()

    def tidy(self) -> bool:
        """Drop what has expired or does not fit. True if anything has gone."""
        with self._tidying:
            now = self._clock()
            before = len(self._kept)
            for token, kept in list(self._kept.items()):
                if self._is_open(kept.session):
                    kept.seen = now
                elif now - kept.seen > KEPT_SECONDS:
                    del self._kept[token]
                    continue
                # Measuring takes a moment, so it waits for a pause in the clicking, if one comes.
                is_due = now - kept.used > _SETTLE_SECONDS or now - kept.measured > _MEASURE_SECONDS
                if is_due and _may_have_changed(kept):
                    self._measure(kept)
            self._stop_unawaited(now)
            is_over = self.used_bytes > self.most_bytes
            self._evict(0)
            return is_over or len(self._kept) < before

    def _stop_unawaited(self, now: float) -> None:
        """A job goes on while any tab that shares it is open, or may only be reloading."""
        every = list(self._kept.values())
        present = [kept.space for kept in every if now - kept.seen <= _RELOAD_SECONDS]
        awaited = {task for space in present for task in list(space.tasks.values())}
        for space in (kept.space for kept in every):
            for task in set(space.tasks.values()) - awaited:
                if not task.job.ended.is_set():
                    space.tasks.pop(task.key, None)
                    task.job.cancel()
                    space.news.append(News(f"{task.title} was stopped while this tab was away."))

    def _measure(self, kept: _Kept) -> None:
        kept.measured = self._clock()
        kept.size = _LEAST_BYTES + footprint(vars(kept.space), (Workspace, Keeper))

    def _make_room(self, token: str, addition: object) -> None:
        needed = footprint(addition)
        own = self._kept.get(token)
        if self.used_bytes + needed > self.most_bytes:
            with self._tidying:
                for kept in list(self._kept.values()):
                    if kept is own or _may_have_changed(kept):
                        self._measure(kept)
                if needed > self.most_bytes or not self._evict(needed):
                    raise DataError(self._refusal(needed))
        if own is not None:
            own.size += needed

    def _evict(self, needed: int) -> bool:
        """Let things go, the least missed first, until that many bytes are free, if they can be."""
        now = self._clock()
        oldest = sorted(self._kept.copy().items(), key=lambda item: item[1].used)
        closed = [(token, kept) for token, kept in oldest if not self._is_open(kept.session)]

        def is_enough() -> bool:
            return self.used_bytes + needed <= self.most_bytes

        for token, kept in closed:
            if kept.was_copied and not is_enough():
                del self._kept[token]
        for forget in (Workspace.forget_cached, Workspace.forget_steps):
            for _, kept in oldest:
                if not is_enough() and forget(kept.space):
                    self._measure(kept)
        gone = [t for t, kept in closed if t in self._kept and now - kept.seen > _RELOAD_SECONDS]
        lasting = self.used_bytes - sum(self._kept[token].size for token in gone)
        # Nobody's work goes for the sake of something that would be refused anyway.
        if not needed or lasting + needed <= self.most_bytes:
            for token in gone:
                if not is_enough():
                    del self._kept[token]
        return is_enough()

    def _refusal(self, needed: int) -> str:
        bound = f"{self.most_bytes / 2**20:,.0f} MB"
        remedy = "raise PCABM_MEMORY_MB"
        if needed > self.most_bytes:
            return (
                f"This needs {needed / 2**20:,.0f} MB, and the app may use {bound} for everyone's "
                f"work. Use part of the network, or ask whoever runs the app to {remedy}."
            )
        return (
            f"The {bound} that the app may use for everyone's work are full. Your work so far is "
            "safe, and can be saved. Remove some fits under Compare fits, close tabs that you no "
            f"longer need, or ask whoever runs the app to {remedy}."
        )


def _may_have_changed(kept: _Kept) -> bool:
    """A page goes on filling the cache after it was noted, and jobs end at any time."""
    return kept.measured < kept.used + _SETTLE_SECONDS or bool(kept.space.tasks)
