"""One piece of work, as the server sees it."""

from __future__ import annotations

import threading
import time
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

from pcabm.jobs.serializer import Serializer


@dataclass(eq=False)
class Job:
    """Made by :meth:`pcabm.jobs.pool.Pool.submit`, and brought up to date by the pool.

    Attributes
    ----------
    seconds : float
        About how long it will take.
    place : int
        Its place in the queue from 1, or 0 if it has only to start or has started.
    share, message : float, str
        Its last report of progress.
    interim, interims : object, int
        The last result that it reported on the way, if any, and how many there have been.
    result : object
        What the work returned, once the job has ended well.
    problem : str or None
        Why there is no result, in words for the user.
    fault : BaseException or None
        An error that no input should cause.
    """

    request: bytes = field(repr=False)
    owner: Hashable
    seconds: float
    is_long: bool
    serializer: Serializer = field(default_factory=Serializer)
    cache_key: bytes | None = None
    submitted: float = field(default_factory=time.monotonic)
    place: int = 0
    share: float = 0.0
    message: str = "Starting"
    interim: Any = None
    interims: int = 0
    result: Any = None
    problem: str | None = None
    fault: BaseException | None = None
    is_cancelled: bool = False
    ended: threading.Event = field(default_factory=threading.Event)

    @property
    def due(self) -> float:
        """The queue's order. A short job passes a long one, but not one that has waited longer."""
        return self.submitted + self.seconds

    def cancel(self) -> None:
        """The pool then stops it. This takes no lock, so it is safe in a finaliser."""
        self.is_cancelled = True

    def end(self) -> None:
        self.request = b""
        self.serializer = Serializer()
        self.interim = None
        self.ended.set()
