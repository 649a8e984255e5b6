"""Importing the app's code while the browser is still loading its own."""

from __future__ import annotations

import asyncio
import gc
import importlib
import sys

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from pcabm.ui.server.hosting import set_switch_interval

_SWITCH_SECONDS = 0.0003


def _load() -> None:
    usual = sys.getswitchinterval()
    # The server takes many short turns to send a file, and waits this long for each.
    set_switch_interval(_SWITCH_SECONDS)
    # What is imported stays for good, so the garbage collector need never go through it.
    gc.disable()
    try:
        importlib.import_module("pcabm.ui.panels.examples")
        package = sys.modules["pcabm"]
        for name in package.__all__:
            getattr(package, name)
    finally:
        gc.freeze()
        gc.enable()
        set_switch_interval(usual)


class Preloading:
    """Middleware that serves files at once, and holds each session until the imports are done.

    A session that ran sooner would import the same modules in another order, and could deadlock.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._loaded: asyncio.Future[None] | None = None

    def _loading(self) -> asyncio.Future[None]:
        if self._loaded is None:
            self._loaded = asyncio.ensure_future(asyncio.to_thread(_load))
        return self._loaded

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def sending(message: Message) -> None:
            await send(message)
            if message["type"] == "lifespan.startup.complete":
                self._loading()

        if scope["type"] == "websocket":
            # If an import failed, the page meets the same error, and shows it.
            await asyncio.wait([self._loading()])
        await self._app(scope, receive, sending if scope["type"] == "lifespan" else send)
