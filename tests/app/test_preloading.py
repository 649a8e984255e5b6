"""The server answers before it has imported the library."""

import asyncio
import subprocess
import sys
import threading

from reference import ROOT

import pcabm
from pcabm.ui.server import preloading


def test_starting_the_app_imports_nothing_heavy():
    code = "import sys, app, pcabm.cli; print({'pandas', 'scipy'} & set(sys.modules))"
    printed = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=ROOT)
    assert printed.strip() == "set()"


def test_a_bare_import_still_gives_every_public_name():
    code = "import pcabm; pcabm.io.add_pairs; pcabm.datasets.catalogue; from pcabm import *; "
    code += "print(len(dir(pcabm.datasets)))"
    assert int(subprocess.check_output([sys.executable, "-c", code], text=True, cwd=ROOT)) > 8
    assert set(pcabm.__all__) <= set(dir(pcabm)) and not hasattr(pcabm, "no_such_name")


def test_files_are_served_during_the_imports_and_sessions_wait(monkeypatch):
    done, served = threading.Event(), []
    monkeypatch.setattr(preloading, "_load", lambda: done.wait(60))

    async def app(scope, receive, send):
        served.append((scope["type"], done.is_set()))

    async def visit():
        middleware = preloading.Preloading(app)
        session = asyncio.create_task(middleware({"type": "websocket"}, None, None))
        await asyncio.sleep(0)
        await middleware({"type": "http"}, None, None)
        done.set()
        await session

    asyncio.run(visit())
    assert served == [("http", False), ("websocket", True)]
