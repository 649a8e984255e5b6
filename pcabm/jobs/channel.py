"""A worker's end of the pipe on which it talks to the server while a job runs."""

from __future__ import annotations

import os
import threading
import time
from concurrent.futures import Future
from itertools import count
from typing import Any

_REPORT_SECONDS = 0.1


class Stopped(BaseException):
    """The job was cancelled. It is no ``Exception``, so that nothing on the way catches it."""


class Channel:
    """Every message names its job, so that a late one is never taken for the next job's."""

    def __init__(self, connection: Any) -> None:
        self.job = 0
        self._connection, self._sending = connection, threading.Lock()
        self._stopped, self._reported = -1, 0.0
        self._numbers = count()
        self._answers: dict[int, Future[Any]] = {}
        threading.Thread(target=self._listen, daemon=True).start()

    def check(self) -> None:
        if self._stopped == self.job:
            raise Stopped

    def progress(self, share: float, message: str) -> None:
        self.check()
        if time.monotonic() - self._reported > _REPORT_SECONDS:
            self._reported = time.monotonic()
            self._send("progress", None, (share, message))

    def ask(self, kind: str, content: Any = None) -> Any:
        """Send a request, and wait for the server's answer."""
        self.check()
        answer = self._answers[number := next(self._numbers)] = Future()
        self._send(kind, number, content)
        return answer.result()

    def _send(self, kind: str, number: int | None, content: Any) -> None:
        with self._sending:
            self._connection.send((self.job, kind, number, content))

    def _listen(self) -> None:
        try:
            while True:
                self._take(*self._connection.recv())
        finally:
            # The pipe closes however the server ends, and so no worker outlives it.
            os._exit(0)

    def _take(self, kind: str, number: int, content: Any) -> None:
        if kind == "stop":
            self._stopped = number
        else:
            self._answers.pop(number).set_result(content)
