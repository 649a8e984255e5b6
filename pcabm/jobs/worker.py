"""What runs in a worker process."""

from __future__ import annotations

import contextlib
import os
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle
import psutil
from joblib import parallel_config

from pcabm import _warming
from pcabm.errors import PCABMError
from pcabm.jobs.channel import Channel, Stopped
from pcabm.jobs.lending import Lending
from pcabm.jobs.parcels import Correspondence

OUT_OF_MEMORY = "The computer ran out of memory. Use a smaller K, or part of the network."
_channel: Channel


class Outcome(NamedTuple):
    """A pickled result or the reason for having none, and the size and ID of the process."""

    result: bytes | None
    problem: str | None
    memory: int
    pid: int


def begin(connection: Any) -> None:
    global _channel
    _channel = Channel(connection)
    # When memory runs out, Linux should end a worker, and not the server with everyone's work.
    with contextlib.suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")


def warm_up() -> Outcome:
    _warming.warm_up()
    return _outcome(lambda: b"")


def run(job: int, request: bytes, workers: int) -> Outcome:
    """Do a job, with its joblib tasks and its large arrays spread over as many as ``workers``."""
    _take_on(job, workers)
    return _outcome(lambda: _answer(request, workers))


def run_lent(job: int, task: bytes) -> Outcome:
    """Do one task of another worker's job."""
    _take_on(job, 1)
    return _outcome(lambda: cloudpickle.dumps(pickle.loads(task)()))


def _take_on(job: int, threads: int) -> None:
    _channel.job = job
    # The library reads this at each use. BLAS has read it already, and keeps to one thread.
    os.environ["OMP_NUM_THREADS"] = str(threads)


def _answer(request: bytes, workers: int) -> bytes:
    exchange = Correspondence()
    work, interim_keyword = exchange.read(request)
    callbacks: dict[str, Any] = {"progress": _channel.progress}
    if interim_keyword:
        callbacks[interim_keyword] = lambda so_far: _channel.ask("interim", exchange.write(so_far))
    if workers == 1:
        return exchange.write(work(**callbacks))
    lending = Lending(_channel)
    with contextlib.ExitStack() as stack:
        stack.callback(lending.terminate)
        stack.enter_context(parallel_config(lending, n_jobs=workers))
        return exchange.write(work(**callbacks))


def _outcome(work: Callable[[], bytes]) -> Outcome:
    result = problem = None
    try:
        result = work()
    except PCABMError as error:
        problem = str(error)
    except MemoryError:
        problem = OUT_OF_MEMORY
    except Stopped:
        pass
    return Outcome(result, problem, psutil.Process().memory_info().rss, os.getpid())
