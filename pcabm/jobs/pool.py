"""The queue, and which job goes to which worker.

There are two lanes, each with its own workers. So a quick fit never waits for long work, which
gives way to it in the operating system instead.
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
from pcabm.jobs.parcels import Correspondence
from pcabm.jobs.process import Process
from pcabm.jobs.worker import OUT_OF_MEMORY

QUICK_SECONDS = 3
MOST_JOBS_EACH = 4
DIED = (
    "This work ended unexpectedly, most likely because the computer ran out of memory. Nothing "
    "else was lost. Try again, or use a smaller K or part of the network."
)
_NO_WORKER = "The computer could not start a process for this work. Close something, and try again."
_OVERRUN_SECONDS = 15  # Estimates are rough, and after this a quick job counts as long.
_SPARE_SECONDS = 600  # Then a lane keeps only one idle worker.
_SHARED = 32
_TICK_SECONDS = 0.1
_LANES = (False, True)


class Pool:
    """At most ``workers`` processes for quick jobs, and as many for long ones.

    Long work runs ``niceness`` steps below the server's priority, and quick work half as many.
    One thread starts, watches and ends the processes, and starts none before it is needed.
    """

    def __init__(self, workers: int, niceness: int) -> None:
        self.workers, self._niceness = workers, niceness
        self._processes: list[Process] = []
        self._waiting: list[Job] = []
        self._shared: dict[bytes, bytes] = {}
        self._wanted = dict.fromkeys(_LANES, 0)  # how many processes to have, by lane
        self._lock, self._changed, self._is_closed = threading.Lock(), threading.Event(), False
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
            About how long it takes, which sets its lane and its place.
        owner : hashable
            Whose it is. One owner's jobs in a lane run one after another.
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
        exchange = Correspondence()
        request = exchange.write((work, interim_keyword), bare=True)
        job = Job(request, owner, seconds, seconds >= QUICK_SECONDS, exchange)
        if is_public and interim_keyword is None:
            job.shared_as = hashlib.sha256(request).digest()
        with self._lock:
            theirs = [j for j in self._running() + self._waiting if j.owner == owner]
            if sum(j.is_wanted and j.is_long == job.is_long for j in theirs) >= MOST_JOBS_EACH:
                raise FitError(
                    f"You have {MOST_JOBS_EACH} pieces of work under way, which is the limit. Wait "
                    "for one to finish, or cancel one in the sidebar."
                )
            self._waiting.append(job)
        self._changed.set()
        return job

    def warm_up(self) -> None:
        """Have a worker ready in each lane."""
        with self._lock:
            self._wanted = {lane: max(number, 1) for lane, number in self._wanted.items()}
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
            self._processes, self._waiting = [], []
        self._changed.set()

    def _running(self) -> list[Job]:
        return [p.job for p in self._processes if p.job is not None and p.job.lent_by is None]

    def _lane(self, is_long: bool) -> list[Process]:
        return [process for process in self._processes if process.is_long == is_long]

    def _manage(self) -> None:
        while True:
            is_busy = self._waiting or not all(process.is_idle for process in self._processes)
            self._changed.wait(_TICK_SECONDS if is_busy else _SPARE_SECONDS / 10)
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
            if not job.is_wanted or job.shared_as in self._shared:
                self._waiting.remove(job)
                self._finish(job, self._shared.get(job.shared_as or b""))
        for is_long in _LANES:
            self._dispatch(is_long)
            self._staff(is_long)

    def _watch(self, process: Process) -> None:
        job, age = process.job, time.monotonic() - process.since
        if process.future is not None and process.future.done():
            self._collect(process)
        elif job is not None and not job.is_wanted:
            process.stop_job()
        elif job is not None and not process.is_long and age > _OVERRUN_SECONDS:
            self._move_to_long_lane(process, job)
        elif process.is_idle and age > _SPARE_SECONDS and len(self._lane(process.is_long)) > 1:
            process.is_gone, self._wanted[process.is_long] = True, 1
        if process.is_gone:
            self._processes.remove(process)
            process.kill()
            if process.job is not None:
                self._finish(process.job, None, DIED)
            elif not process.is_ready:
                self._give_up(process.is_long)

    def _collect(self, process: Process) -> None:
        job, future = process.job, process.future
        assert future is not None
        if (error := future.exception()) is None:
            process.rest(outcome := future.result())
            if job is not None:
                self._finish(job, outcome.result, outcome.problem)
        elif job is None or isinstance(error, BrokenProcessPool):
            process.is_gone = True
            logging.getLogger(__name__).warning("A worker has ended. %s", error)
        else:
            process.rest(None)
            job.fault = error
            job.end()

    def _finish(self, job: Job, result: bytes | None, problem: str | None = None) -> None:
        job.problem = problem if job.is_wanted else None
        try:
            if result is not None and job.is_wanted:
                job.result = result if job.lent_by else job.exchange.read(result)
                if job.shared_as:
                    self._shared[job.shared_as] = self._shared.pop(job.shared_as, result)
                    if len(self._shared) > _SHARED:
                        del self._shared[next(iter(self._shared))]
        except MemoryError:
            job.problem = OUT_OF_MEMORY
        except Exception as error:
            job.fault = error
        job.end()

    def _move_to_long_lane(self, process: Process, job: Job) -> None:
        """The worker changes lanes with its job if there is room, or else the job starts again."""
        lane, job.is_long = self._lane(True), True
        spare = next((other for other in lane if other.is_idle), None)
        if len(lane) < self.workers:
            process.demote()
        elif spare is not None:
            spare.is_gone = True
            process.demote()
        else:
            process.job, process.is_gone = None, True
            job.exchange.start_again()
            job.share, job.message = 0.0, "Starting"
            self._waiting.append(job)

    def _dispatch(self, is_long: bool) -> None:
        lane = self._lane(is_long)
        busy = {p.job.owner for p in lane if p.job and p.job.lent_by is None and p.job.is_wanted}
        first: list[Job] = []
        later: list[Job] = []
        for job in sorted((j for j in self._waiting if j.is_long == is_long), key=lambda j: j.due):
            (later if job.owner in busy else first).append(job)
            busy.add(job.owner)
        taken = sum(p.job is not None and p.job.lent_by is None and p.job.is_wanted for p in lane)
        demand, idle = taken + len(first), [process for process in lane if process.is_idle]
        self._wanted[is_long] = max(self._wanted[is_long], min(demand, self.workers))
        for place, job in enumerate(first):
            job.place = max(place + 1 - (self.workers - taken), 0)
            if place < len(idle):
                self._waiting.remove(job)
                # Tasks made ready for others are partly wasted, so a full lane makes none.
                idle[place].start(job, self.workers if is_long and demand < self.workers else 1)
        for place, job in enumerate(later, max(demand - self.workers, 0) + 1):
            job.place = place

    def _staff(self, is_long: bool) -> None:
        """Start a worker if one is lacking. They start in turn, so that the first is ready soon."""
        lane = self._lane(is_long)
        is_urgent = not lane and any(job.is_long == is_long for job in self._waiting)
        may_start = is_urgent or all(process.is_ready for process in self._processes)
        if len(lane) < self._wanted[is_long] and may_start:
            try:
                process = Process(is_long, self._niceness, self._hear, self._changed.set)
                self._processes.append(process)
            except (OSError, RuntimeError):  # The second comes while Python is exiting.
                self._give_up(is_long)

    def _give_up(self, is_long: bool) -> None:
        """After a worker has failed to start, make do with the others or else tell who waits."""
        self._wanted[is_long] = len(self._lane(is_long))
        if not self._wanted[is_long]:
            for job in [job for job in self._waiting if job.is_long == is_long]:
                self._waiting.remove(job)
                self._finish(job, None, _NO_WORKER)

    def _hear(self, process: Process, job: Job, kind: str, number: int, content: Any) -> None:
        if kind == "progress":
            job.share, job.message = content
        elif kind == "interim":
            with self._lock:
                if process.job is job:
                    job.interim = job.exchange.read(content)
                    job.interims += 1
            process.send("answer", number)
        elif kind == "spare":
            with self._lock:
                has_spare = self._spare() is not None
            process.send("answer", number, has_spare)
        else:
            arguments = process, job, number, content
            threading.Thread(target=self._lend, args=arguments, daemon=True).start()

    def _spare(self) -> Process | None:
        """An idle worker that no job is about to take. Asking has more of them started."""
        if self._wanted[True] < self.workers:
            self._wanted[True] = self.workers
            self._changed.set()
        self._dispatch(True)
        return next((process for process in self._lane(True) if process.is_idle), None)

    def _lend(self, lender: Process, job: Job, number: int, task: bytes) -> None:
        errand = Job(task, job.owner, 0, True, lent_by=job)
        with self._lock:
            if helper := self._spare():
                helper.start(errand, 1)
        if helper:
            errand.ended.wait()
        lender.send("answer", number, (helper is not None, errand.result))
