"""The server's handle on one worker.

Each worker is a loky executor of its own. An executor of several fails all their jobs when one
dies, and cannot stop one alone.
"""

from __future__ import annotations

import contextlib
import multiprocessing
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import psutil
from joblib.externals.loky import ProcessPoolExecutor

from pcabm.jobs import worker
from pcabm.jobs.job import Job

_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",  # NumPy uses Apple's Accelerate on macOS 14 and later.
)
# Memory that a large job freed seldom returns to the system. From 300 MB on, loky would itself
# replace the process, with one that has no pipe.
_MOST_GROWTH = 200 * 2**20
_GRACE_SECONDS = 1.0
_HIGHEST_NICENESS = 19


def _priority(is_long: bool, niceness: int) -> int:
    """Below the server's, so that clicks stay quick, and lower still for long work."""
    if sys.platform == "win32":
        if not niceness:
            return int(psutil.NORMAL_PRIORITY_CLASS)
        return int(psutil.IDLE_PRIORITY_CLASS if is_long else psutil.BELOW_NORMAL_PRIORITY_CLASS)
    steps = niceness if is_long else niceness // 2
    return min(int(psutil.Process().nice()) + steps, _HIGHEST_NICENESS)


def _initializer(priority: int) -> Callable[[Any], None]:
    """An inner function is pickled whole, so it runs before the slow import of this package."""

    def initialize(connection: Any) -> None:
        import signal

        import psutil

        # Ctrl+C reaches the workers too, but it is for the server to end them.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        with contextlib.suppress(psutil.Error):
            psutil.Process().nice(priority)
        from pcabm.jobs.worker import connect

        connect(connection)

    return initialize


class Process:
    """A worker, which runs one job at a time.

    Parameters
    ----------
    is_long : bool
        Whether it takes long jobs or quick ones.
    niceness : int
        As in :class:`pcabm.jobs.pool.Pool`.
    on_interim : callable
        Gets this process, its job, and each pickled result that the job reports on the way.
    on_change : callable
        Is called when the worker has started, finished a job or died.

    Attributes
    ----------
    must_end : bool
        It has died or is of no more use, so the pool is to kill and forget it.
    since : float
        When it last started or finished a job.
    """

    def __init__(
        self,
        is_long: bool,
        niceness: int,
        on_interim: Callable[[Process, Job, bytes], None],
        on_change: Callable[[], None],
    ) -> None:
        self.is_long = is_long
        self.is_ready = False
        self.must_end = False
        self.job: Job | None = None
        self.since = time.monotonic()
        self.pid: int | None = None
        self._niceness = niceness
        self._on_interim = on_interim
        self._on_change = on_change
        self._sending = threading.Lock()
        self._job_number = 0
        self._first_memory = 0
        self._told_to_stop: float | None = None
        self._connection, workers_end = multiprocessing.Pipe()
        self._executor = ProcessPoolExecutor(
            1,
            initializer=_initializer(_priority(is_long, niceness)),
            initargs=(workers_end,),
            env=dict.fromkeys(_THREAD_LIMITS, "1"),
        )
        with workers_end:
            self._submit(worker.warm_up)
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def is_idle(self) -> bool:
        return self.is_ready and self.job is None and not self.must_end

    def start(self, job: Job, threads: int) -> None:
        self._job_number += 1
        self.job = job
        self.since = time.monotonic()
        self._told_to_stop = None
        try:
            self._submit(worker.run, self._job_number, job.request, threads)
        except RuntimeError:
            self.must_end = True

    def _submit(self, function: Callable[..., worker.Outcome], *arguments: Any) -> None:
        self.future: Future[worker.Outcome] | None = self._executor.submit(function, *arguments)
        self.future.add_done_callback(lambda _: self._on_change())

    def release(self, outcome: worker.Outcome | None) -> None:
        """Become idle after a job, unless it raised an error or left the process too large."""
        if outcome is not None:
            self.pid = outcome.pid
            self._first_memory = self._first_memory or outcome.memory
        if outcome is None or outcome.memory - self._first_memory > _MOST_GROWTH:
            self.must_end = True
        self.is_ready = True
        self.job = None
        self.future = None
        self.since = time.monotonic()

    def stop_job(self) -> None:
        """Ask first, which saves starting another worker. One that does not stop soon is killed."""
        if self._told_to_stop is None:
            self._told_to_stop = time.monotonic()
            self._send("stop")
        elif time.monotonic() - self._told_to_stop > _GRACE_SECONDS:
            self.must_end = True

    def demote(self) -> None:
        self.is_long = True
        with contextlib.suppress(psutil.Error):
            psutil.Process(self.pid).nice(_priority(True, self._niceness))

    def kill(self, wait: bool = False) -> None:
        self._executor.shutdown(wait, kill_workers=True)

    def _send(self, kind: str) -> None:
        """This never blocks, since the pipe holds at most two short messages."""
        with self._sending, contextlib.suppress(OSError):
            self._connection.send((kind, self._job_number))

    def _listen(self) -> None:
        try:
            with contextlib.suppress(EOFError, OSError):
                while True:
                    self._receive(*self._connection.recv())
        finally:
            self.must_end = True
            self._on_change()
            with self._sending:
                self._connection.close()

    def _receive(self, job_number: int, kind: str, content: Any) -> None:
        job = self.job
        if job is None or job_number != self._job_number:
            return
        if kind == "progress":
            job.share, job.message = content
        else:
            self._on_interim(self, job, content)
            self._send("acknowledge")
