"""Running splits and replicates through joblib."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import takewhile
from typing import Any, TypeVar

import numpy as np

from pcabm._progress import Progress, nth, silent
from pcabm._threads import one_blas_thread
from pcabm.errors import FitError
from pcabm.model.settings import whole_number

Result = TypeVar("Result")


def seeds(seed: int, number: int) -> list[int]:
    """A seed for each task, so that results don't depend on which worker runs it."""
    sequence = np.random.SeedSequence(whole_number("seed", seed, 0))
    return [int(word) for word in sequence.generate_state(number)]


def run_each(
    task: Callable[[Any, Progress], Result],
    items: Sequence[Any],
    n_jobs: int | None,
    progress: Progress,
    label: str,
    until: Callable[[list[Result]], bool] | None = None,
) -> list[Result]:
    """``task(item, progress)`` for each item, in order, or ``until`` the results so far suffice.

    ``n_jobs=None`` follows ``joblib.parallel_config``, and is one worker without it.
    """
    from joblib import Parallel, delayed, effective_n_jobs

    if n_jobs == 0:
        raise FitError("n_jobs cannot be 0. Give a number of workers, or -1 for one on each core.")
    total, alone = len(items), effective_n_jobs(n_jobs) == 1
    enough = False
    # A callback cannot follow a task into another process.
    calls = (
        delayed(_call)(
            task,
            item,
            nth(progress, done, total, f"{label} {done + 1} of {total}") if alone else silent,
        )
        for done, item in enumerate(takewhile(lambda _: not enough, items))
    )
    results: list[Result] = []
    sparing = {"batch_size": 1, "pre_dispatch": "n_jobs"} if until else {}
    for result in Parallel(n_jobs=n_jobs, return_as="generator", **sparing)(calls):
        # Tasks that were already under way are dropped, so the number of workers does not show.
        if not enough:
            results.append(result)
            enough = until is not None and until(results)
        progress(len(results) / total, f"{label} {len(results)} of {total}")
    return results


@one_blas_thread()
def _call(task: Callable[[Any, Progress], Result], item: Any, progress: Progress) -> Result:
    return task(item, progress)
