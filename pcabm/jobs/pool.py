"""The queue, and which job goes to which worker.

Quick jobs and long jobs each have their own queue and workers. With one set of workers, a fit of
half a second would wait for as long as other people's checks take, since a job cannot be paused.
With two, the operating system pauses the long jobs, which have the lower priority.

A job runs in one worker. Spreading its simulations over idle workers would save only a second or
two on most analyses.
"""

from __future__ import annotations

import hashlib
import logging
import threading
import time
from collections.abc import Callable, Hashable
from typing import Any

from joblib.externals.loky import BrokenProcessPool

from pcabm.errors import FitError
from pcabm.jobs.job import Job
from pcabm.jobs.process import Process
from pcabm.jobs.serializer import Serializer
from pcabm.jobs.worker import OUT_OF_MEMORY

QUICK_SECONDS = 3
MOST_JOBS_EACH = 4
DIED = (
    "This work ended unexpectedly, most likely because the computer ran out of memory. Nothing "
    "else was lost. Try again, or use a smaller K or part of the network."
)
_NO_WORKER = "The computer could not start a process for this work. Close something, and try again."
_OVERRUN_SECONDS = 15  # Estimates are rough, and after this a quick job counts as long.
_IDLE_SECONDS = 600  # Then each queue keeps only one idle worker.
_CACHED_RESULTS = 32
_TICK_SECONDS = 0.1


class Pool:
    """At most ``workers`` processes for quick jobs, and as many for long ones.

    Long work runs ``niceness`` steps below the server's priority, and quick work half as many.
    One thread starts, watches and ends the processes, and starts none before it is needed.
    """

    def __init__(self, workers: int, niceness: int) -> None:
        self.workers = workers
        self._niceness = niceness
        self._processes: list[Process] = []
        self._waiting: list[Job] = []
        self._cache: dict[bytes, bytes] = {}
        self._target = {False: 0, True: 0}  # how many workers to have, by ``is_long``
        self._lock = threading.Lock()
        self._changed = threading.Event()
        self._is_closed = False
        threading.Thread(target=self._manage, daemon=True).start()

    def submit(
        self,
        work: Callable[..., Any],
        seconds: float,
        owner: Hashable,
        interim_keyword: str | None = None,
        is_public: bool = False,
    ) -> Job:
        """Queue ``work(progress=...)``.

        Parameters
        ----------
        work : callable
            A function of a module, or a partial of one. Networks and fits among its arguments
            come back in its result as the same objects.
        seconds : float
            About how long it takes, which sets its queue and its place.
        owner : hashable
            Whose it is. One owner's jobs in a queue run one after another.
        interim_keyword : str, optional
            The argument of ``work`` that takes a callback for results on the way.
        is_public : bool, default False
            It holds nobody's data, so its result may answer the same request from anyone.

        Returns
        -------
        Job

        Raises
        ------
        FitError
            If the owner has too many jobs already.
        """
        serializer = Serializer()
        request = serializer.dumps((work, interim_keyword), fields_only=True)
        job = Job(request, owner, seconds, seconds >= QUICK_SECONDS, serializer)
        if is_public and interim_keyword is None:
            job.cache_key = hashlib.sha256(request).digest()
        with self._lock:
            theirs = [j for j in self._running() + self._waiting if j.owner == owner]
            alike = [j for j in theirs if j.is_long == job.is_long and not j.is_cancelled]
            if len(alike) >= MOST_JOBS_EACH:
                raise FitError(
                    f"You have {MOST_JOBS_EACH} pieces of work under way, which is the limit. Wait "
                    "for one to finish, or cancel one in the sidebar."
                )
            self._waiting.append(job)
        self._changed.set()
        return job

    def warm_up(self) -> None:
        """Have a worker ready for each queue."""
        with self._lock:
            self._target = {is_long: max(number, 1) for is_long, number in self._target.items()}
        self._changed.set()

    def close(self) -> None:
        """End every job and worker. Python would otherwise wait for them before it exits."""
        with self._lock:
            self._is_closed = True
            for job in self._running() + self._waiting:
                job.cancel()
                job.end()
            for process in self._processes:
                process.kill(wait=True)
            self._processes = []
            self._waiting = []
        self._changed.set()

    def _running(self) -> list[Job]:
        return [process.job for process in self._processes if process.job is not None]

    def _workers_for(self, is_long: bool) -> list[Process]:
        return [process for process in self._processes if process.is_long == is_long]

    def _manage(self) -> None:
        while True:
            is_busy = self._waiting or not all(process.is_idle for process in self._processes)
            self._changed.wait(_TICK_SECONDS if is_busy else _IDLE_SECONDS / 10)
            self._changed.clear()
            with self._lock:
                if self._is_closed:
                    return
                try:
                    self._step()
                except Exception:
                    logging.getLogger(__name__).exception("The pool of workers met an error.")

    def _step(self) -> None:
        for process in list(self._processes):
            self._watch(process)
        for job in list(self._waiting):
            if job.is_cancelled or job.cache_key in self._cache:
                self._waiting.remove(job)
                self._finish(job, self._cache.get(job.cache_key or b""))
        for is_long in (False, True):
            self._dispatch(is_long)
            self._scale_up(is_long)

    def _watch(self, process: Process) -> None:
        job = process.job
        age = time.monotonic() - process.since
        is_only_one = len(self._workers_for(process.is_long)) == 1
        if process.future is not None and process.future.done():
            self._collect(process)
        elif job is not None and job.is_cancelled:
            process.stop_job()
        elif job is not None and not process.is_long and age > _OVERRUN_SECONDS:
            self._demote(process, job)
        elif process.is_idle and age > _IDLE_SECONDS and not is_only_one:
            process.must_end = True
            self._target[process.is_long] = 1
        if process.must_end:
            self._processes.remove(process)
            process.kill()
            if process.job is not None:
                self._finish(process.job, None, DIED)
            elif not process.is_ready:
                self._give_up(process.is_long)

    def _collect(self, process: Process) -> None:
        job = process.job
        future = process.future
        assert future is not None
        if (error := future.exception()) is None:
            outcome = future.result()
            process.release(outcome)
            if job is not None:
                self._finish(job, outcome.result, outcome.problem)
        elif job is None or isinstance(error, BrokenProcessPool):
            process.must_end = True
            logging.getLogger(__name__).warning("A worker has ended. %s", error)
        else:
            process.release(None)
            job.fault = error
            job.end()

    def _finish(self, job: Job, result: bytes | None, problem: str | None = None) -> None:
        job.problem = None if job.is_cancelled else problem
        try:
            if result is not None and not job.is_cancelled:
                job.result = job.serializer.loads(result)
                if job.cache_key:
                    self._cache[job.cache_key] = self._cache.pop(job.cache_key, result)
                    if len(self._cache) > _CACHED_RESULTS:
                        del self._cache[next(iter(self._cache))]
        except MemoryError:
            job.problem = OUT_OF_MEMORY
        except Exception as error:
            job.fault = error
        job.end()

    def _demote(self, process: Process, job: Job) -> None:
        """The worker becomes a long one if there is room for it, or else the job starts again."""
        job.is_long = True
        long_workers = self._workers_for(is_long=True)
        idle = next((other for other in long_workers if other.is_idle), None)
        if len(long_workers) < self.workers:
            process.demote()
        elif idle is not None:
            idle.must_end = True
            process.demote()
        else:
            process.job = None
            process.must_end = True
            job.serializer.forget_replies()
            job.share = 0.0
            job.message = "Starting"
            self._waiting.append(job)

    def _dispatch(self, is_long: bool) -> None:
        """Start the jobs of one queue that have a worker, and tell the others their places."""
        workers = self._workers_for(is_long)
        running = [p.job for p in workers if p.job is not None and not p.job.is_cancelled]
        owners = {job.owner for job in running}
        ready: list[Job] = []
        blocked: list[Job] = []  # Each waits for another job of its owner's.
        for job in sorted((j for j in self._waiting if j.is_long == is_long), key=lambda j: j.due):
            (blocked if job.owner in owners else ready).append(job)
            owners.add(job.owner)
        demand = len(running) + len(ready)
        self._target[is_long] = max(self._target[is_long], min(demand, self.workers))
        # A long job may use the cores that no other job needs.
        threads = self.workers if is_long and demand < self.workers else 1
        idle = [process for process in workers if process.is_idle]
        for place, job in enumerate(ready):
            job.place = max(place + 1 - (self.workers - len(running)), 0)
            if place < len(idle):
                self._waiting.remove(job)
                idle[place].start(job, threads)
        for place, job in enumerate(blocked, max(demand - self.workers, 0) + 1):
            job.place = place

    def _scale_up(self, is_long: bool) -> None:
        """Start a worker if one is lacking. They start in turn, so that the first is ready soon."""
        workers = self._workers_for(is_long)
        is_urgent = not workers and any(job.is_long == is_long for job in self._waiting)
        may_start = is_urgent or all(process.is_ready for process in self._processes)
        if len(workers) < self._target[is_long] and may_start:
            try:
                process = Process(is_long, self._niceness, self._receive_interim, self._changed.set)
                self._processes.append(process)
            except (OSError, RuntimeError):  # The second comes while Python is exiting.
                self._give_up(is_long)

    def _give_up(self, is_long: bool) -> None:
        """After a worker has failed to start, make do with the others or else tell who waits."""
        self._target[is_long] = len(self._workers_for(is_long))
        if not self._target[is_long]:
            for job in [job for job in self._waiting if job.is_long == is_long]:
                self._waiting.remove(job)
                self._finish(job, None, _NO_WORKER)

    def _receive_interim(self, process: Process, job: Job, result: bytes) -> None:
        with self._lock:
            if process.job is job:
                job.interim = job.serializer.loads(result)
                job.interims += 1
