"""The server's handle on one worker.

Each worker is a loky executor of its own. An executor of several fails all their jobs when one
dies, and cannot stop one alone.
"""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import psutil
from joblib.externals.loky import ProcessPoolExecutor

from pcabm.jobs import worker
from pcabm.jobs.job import Job

_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# Memory that a large job freed seldom returns to the system. From 300 MB on, loky would itself
# replace the process, with one that has no pipe.
_MOST_GROWTH = 200 * 2**20
_GRACE_SECONDS = 1.0


def _priority(is_long: bool, niceness: int) -> int:
    """Below the server's, so that clicks stay quick, and lower still for long work."""
    if os.name == "nt":
        name = "NORMAL" if not niceness else "IDLE" if is_long else "BELOW_NORMAL"
        return int(getattr(psutil, f"{name}_PRIORITY_CLASS"))
    return min(int(psutil.Process().nice()) + (niceness if is_long else niceness // 2), 19)


def _initializer(priority: int) -> Callable[[Any], None]:
    """An inner function is pickled whole, so it runs before the slow import of this package."""

    def begin(connection: Any) -> None:
        import signal

        import psutil

        # Ctrl+C reaches the workers too, but it is for the server to end them.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        with contextlib.suppress(psutil.Error):
            psutil.Process().nice(priority)
        from pcabm.jobs.worker import begin

        begin(connection)

    return begin


class Process:
    """``hear`` gets the messages of its job, and ``wake`` is called when its state changes."""

    def __init__(
        self,
        is_long: bool,
        niceness: int,
        hear: Callable[[Process, Job, str, int, Any], None],
        wake: Callable[[], None],
    ) -> None:
        self.is_long, self.is_ready, self.is_gone = is_long, False, False
        self.job: Job | None = None
        self.since = time.monotonic()
        self.pid: int | None = None
        self._hear, self._wake, self._sending = hear, wake, threading.Lock()
        self._turn, self._first_memory, self._niceness = 0, 0, niceness
        self._told_to_stop: float | None = None
        self._connection, theirs = multiprocessing.Pipe()
        self._executor = ProcessPoolExecutor(
            1,
            initializer=_initializer(_priority(is_long, niceness)),
            initargs=(theirs,),
            env=dict.fromkeys(_ONE_THREAD, "1"),
        )
        with theirs:
            self._submit(worker.warm_up)
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def is_idle(self) -> bool:
        return self.is_ready and self.job is None and not self.is_gone

    def start(self, job: Job, workers: int) -> None:
        self._turn += 1
        self.job, self.since, self._told_to_stop = job, time.monotonic(), None
        try:
            if job.lent_by is None:
                self._submit(worker.run, self._turn, job.request, workers)
            else:
                self._submit(worker.run_lent, self._turn, job.request)
        except RuntimeError:
            self.is_gone = True

    def _submit(self, function: Callable[..., worker.Outcome], *arguments: Any) -> None:
        self.future: Future[worker.Outcome] | None = self._executor.submit(function, *arguments)
        self.future.add_done_callback(lambda _: self._wake())

    def rest(self, outcome: worker.Outcome | None) -> None:
        """Become idle after a job, or else gone if that left the process too large."""
        if outcome is not None:
            self.pid, self._first_memory = outcome.pid, self._first_memory or outcome.memory
        self.is_gone |= outcome is None or outcome.memory - self._first_memory > _MOST_GROWTH
        self.is_ready, self.job, self.future, self.since = True, None, None, time.monotonic()

    def stop_job(self) -> None:
        """Ask first, which keeps the process warm. One that does not answer soon counts as gone."""
        if self._told_to_stop is None:
            self._told_to_stop = time.monotonic()
            threading.Thread(target=self.send, args=("stop", self._turn), daemon=True).start()
        self.is_gone |= time.monotonic() - self._told_to_stop > _GRACE_SECONDS

    def demote(self) -> None:
        self.is_long = True
        with contextlib.suppress(psutil.Error):
            psutil.Process(self.pid).nice(_priority(True, self._niceness))

    def kill(self, wait: bool = False) -> None:
        self._executor.shutdown(wait, kill_workers=True)

    def send(self, kind: str, number: int, content: Any = None) -> None:
        with self._sending, contextlib.suppress(OSError):
            self._connection.send((kind, number, content))

    def _listen(self) -> None:
        try:
            with contextlib.suppress(EOFError, OSError):
                while True:
                    self._take(*self._connection.recv())
        finally:
            self.is_gone = True
            self._wake()
            with self._sending:
                self._connection.close()

    def _take(self, turn: int, kind: str, number: int, content: Any) -> None:
        job = self.job
        if job is not None and turn == self._turn:
            self._hear(self, job, kind, number, content)
