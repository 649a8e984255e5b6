"""Threads, used so that rounding, and with it every seeded result, is the same on any number.

BLAS gets one, since on thin matrices more only wait on each other. Large arrays are instead cut
into parts that depend on their size alone, and the cores share out the parts.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import copy_context
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Part = TypeVar("Part")
Result = TypeVar("Result")
_MOST_THREADS = 8  # Beyond this, memory cannot feed them.

_lock = threading.Lock()
_limit = ExitStack()
_users = 0
_controller = cache(ThreadpoolController)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit is the whole process's, so the first caller sets it and the last lifts it."""
    global _users
    with _lock:
        if _users == 0:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if _users == 0:
                _limit.close()


@cache
def _cores() -> int:
    from joblib import cpu_count

    return min(int(cpu_count()), _MOST_THREADS)


def thread_count() -> int:
    """One for each core, or ``OMP_NUM_THREADS``, which joblib sets to share cores among workers."""
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return max(int(limit), 1) if limit.isdecimal() else _cores()


def slices(total: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]


def each_in_threads(work: Callable[[Part], Result], parts: Sequence[Part]) -> Iterator[Result]:
    """The result for each part, in order. NumPy and SciPy release the interpreter as they work."""
    if len(parts) < 2 or (threads := min(thread_count(), len(parts))) == 1:
        yield from map(work, parts)
        return
    # The context carries NumPy's settings for floating-point errors.
    context = copy_context()
    with ThreadPoolExecutor(threads) as pool:
        yield from pool.map(lambda part: context.copy().run(work, part), parts)


def in_threads(work: Callable[[Part], Result], parts: Sequence[Part]) -> list[Result]:
    return list(each_in_threads(work, parts))
