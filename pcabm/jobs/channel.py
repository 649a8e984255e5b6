"""A worker's end of the pipe on which it talks to the server while a job runs."""

from __future__ import annotations

import os
import threading
import time
from typing import Any

_REPORT_SECONDS = 0.1


class Stopped(BaseException):
    """The job was cancelled. It is no ``Exception``, so that nothing on the way catches it."""


class Channel:
    """Every message carries its job's number, so a late one is never taken for the next job's."""

    def __init__(self, connection: Any) -> None:
        self.job_number = 0
        self._connection = connection
        self._sending = threading.Lock()
        self._stopped_job: int | None = None
        self._reported_at = 0.0
        self._acknowledged = threading.Semaphore(0)
        threading.Thread(target=self._listen, daemon=True).start()

    def send_progress(self, share: float, message: str) -> None:
        self._raise_if_stopped()
        if time.monotonic() - self._reported_at > _REPORT_SECONDS:
            self._reported_at = time.monotonic()
            self._send("progress", (share, message))

    def send_interim(self, result: bytes) -> None:
        """Wait until the server has it. The final result takes another pipe, and refers to it."""
        self._raise_if_stopped()
        self._send("interim", result)
        self._acknowledged.acquire()

    def _raise_if_stopped(self) -> None:
        if self._stopped_job == self.job_number:
            raise Stopped

    def _send(self, kind: str, content: Any) -> None:
        with self._sending:
            self._connection.send((self.job_number, kind, content))

    def _listen(self) -> None:
        try:
            while True:
                kind, job_number = self._connection.recv()
                if kind == "stop":
                    self._stopped_job = job_number
                else:
                    self._acknowledged.release()
        finally:
            # The pipe closes however the server ends, and so no worker outlives it.
            os._exit(0)
