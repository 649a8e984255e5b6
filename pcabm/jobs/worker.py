"""What runs in a worker process."""

from __future__ import annotations

import contextlib
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from pcabm import _warming
from pcabm.errors import PCABMError
from pcabm.jobs.channel import Channel, Stopped
from pcabm.jobs.serializer import Serializer

OUT_OF_MEMORY = "The computer ran out of memory. Use a smaller K, or part of the network."
_channel: Channel


class Outcome(NamedTuple):
    """A pickled result or the reason for having none, and the size and ID of the process."""

    result: bytes | None
    problem: str | None
    memory: int
    pid: int


def connect(connection: Any) -> None:
    global _channel
    _channel = Channel(connection)
    # When memory runs out, Linux should end a worker, and not the server with everyone's work.
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            Path("/proc/self/oom_score_adj").write_bytes(b"1000")


def warm_up() -> Outcome:
    _warming.warm_up()
    return _outcome(lambda: b"")


def run(job_number: int, request: bytes, threads: int) -> Outcome:
    """Do a job, with its large arrays shared among as many as ``threads``."""
    _channel.job_number = job_number
    # The library reads this at each use. BLAS has read it already, and keeps to one thread.
    os.environ["OMP_NUM_THREADS"] = str(threads)
    return _outcome(lambda: _answer(request))


def _answer(request: bytes) -> bytes:
    serializer = Serializer()
    work, interim_keyword = serializer.loads(request)
    callbacks: dict[str, Any] = {"progress": _channel.send_progress}
    if interim_keyword:
        callbacks[interim_keyword] = lambda result: _channel.send_interim(serializer.dumps(result))
    return serializer.dumps(work(**callbacks))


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
