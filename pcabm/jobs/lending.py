"""A joblib backend through which a job hands simulations or splits to workers that are idle."""

from __future__ import annotations

import pickle
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import cloudpickle
from joblib.parallel import AutoBatchingMixin, ParallelBackendBase

from pcabm.jobs.channel import Channel

_ASK_SECONDS = 0.25
_MOST_BYTES = 100 * 2**20  # A lent task passes through the server's memory.


class Lending(AutoBatchingMixin, ParallelBackendBase):
    """Each task runs in this process, one at a time, unless another worker is free first."""

    supports_retrieve_callback = True

    def __init__(self, channel: Channel, **options: Any) -> None:
        super().__init__(**options)
        self._channel, self._core, self._can_lend = channel, threading.Lock(), True
        self._threads: ThreadPoolExecutor | None = None

    def effective_n_jobs(self, n_jobs: int | None) -> int:
        return n_jobs or 1

    def configure(self, n_jobs: int | None = 1, parallel: Any = None, **_: Any) -> int:
        self.parallel, self._threads = parallel, ThreadPoolExecutor(n_jobs or 1)
        return n_jobs or 1

    def submit(self, func: Callable[[], Any], callback: Any = None) -> Future[Any]:
        assert self._threads is not None
        future = self._threads.submit(self._run, func)
        future.add_done_callback(callback)
        return future

    def retrieve_result_callback(self, out: Future[Any]) -> Any:
        return out.result()

    def terminate(self) -> None:
        """Waits for the tasks under way, so that none runs on into the worker's next job."""
        if self._threads is not None:
            self._threads.shutdown(cancel_futures=True)
        self.reset_batch_stats()

    def _run(self, task: Callable[[], Any]) -> Any:
        patience = 0.0
        while not self._core.acquire(timeout=patience):
            if (lent := self._lend(task)) is not None:
                return pickle.loads(lent)
            patience = _ASK_SECONDS
        try:
            self._channel.check()
            return task()
        finally:
            self._core.release()

    def _lend(self, task: Callable[[], Any]) -> bytes | None:
        """None if no worker took the task or finished it. An error then arises here instead."""
        if not (self._can_lend and self._channel.ask("spare")):
            return None
        try:
            packed = cloudpickle.dumps(task)
        except (pickle.PicklingError, TypeError, RuntimeError):
            packed = None
        if packed is None or len(packed) > _MOST_BYTES:
            self._can_lend = False
            return None
        was_taken, result = self._channel.ask("lend", packed)
        self._can_lend &= result is not None or not was_taken
        return None if result is None else bytes(result)
