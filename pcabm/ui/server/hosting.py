"""What all tabs share: the pool of workers, the kept workspaces, and the server's upkeep."""

from __future__ import annotations

import asyncio
import gc
import logging
import os
import sys
import threading
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING

import psutil
from starlette.formparsers import MultiPartParser
from starlette.requests import Request
from starlette.responses import FileResponse
from starlette.routing import Route
from streamlit import runtime

from pcabm.errors import PCABMError

if TYPE_CHECKING:
    from pcabm.jobs.pool import Pool
    from pcabm.ui.server.keeper import Keeper

SHELL = Path(__file__).resolve().parents[1] / "shell" / "script.py"
_LEAST = {"PCABM_WORKERS": 1, "PCABM_MEMORY_MB": 1, "PCABM_NICE": 0}
_USUAL_NICENESS = 12
_USUAL_WORKERS = 4  # at most, since each takes about 200 MB
_OBJECTS_BETWEEN_COLLECTIONS = 20_000
_SWITCH_SECONDS = 0.0005
_UPKEEP_SECONDS = 10
_RECONNECT_SECONDS = 120
_lock = threading.Lock()
_pool: Pool | None = None
_keeper: Keeper | None = None
_sessions: dict[str, float] = {}  # when each was last known to be connected


def _plotly_script(_: Request) -> FileResponse:
    """The copy in the plotly package, for when Streamlit gives ``assets/picture.js`` none."""
    script = Path(str(files("plotly") / "package_data" / "plotly.min.js"))
    return FileResponse(script, media_type="text/javascript")


# The host may have put the app under a path of its own.
ROUTES = [Route("/{base:path}pcabm-plotly.js", _plotly_script)]


def _setting(name: str, default: int) -> int:
    text = os.environ.get(name, "").strip()
    least = _LEAST[name]
    if text and not (text.isdecimal() and int(text) >= least):
        raise PCABMError(
            f"{name} is '{text}'. Set it to a whole number from {least} up, or unset it."
        )
    return int(text) if text else default


def check_settings() -> None:
    for name in _LEAST:
        _setting(name, 0)


def pool() -> Pool:
    global _pool
    # These imports are left until they are needed, so that the first page need not wait.
    from joblib import cpu_count

    from pcabm.jobs.pool import Pool

    with _lock:
        if _pool is None:
            workers = _setting("PCABM_WORKERS", min(cpu_count(), _USUAL_WORKERS))
            _pool = Pool(workers, _setting("PCABM_NICE", _USUAL_NICENESS))
        return _pool


def close_pool() -> None:
    global _pool
    with _lock:
        if _pool is not None:
            _pool.close()
        _pool = None


def keeper() -> Keeper:
    global _keeper
    from pcabm.ui.server.keeper import Keeper

    with _lock:
        if _keeper is None:
            megabytes = _setting("PCABM_MEMORY_MB", psutil.virtual_memory().total // 2 // 2**20)
            _keeper = Keeper(megabytes * 2**20, _is_open)
        return _keeper


def note_session(session: str) -> None:
    _sessions[session] = time.monotonic()


def _is_open(session: str) -> bool:
    return not runtime.exists() or bool(runtime.get_instance().is_active_session(session))


@asynccontextmanager
async def lifespan(_: object) -> AsyncIterator[None]:
    """From the server's start to its end."""
    check_settings()
    # Starlette writes larger uploads than this to a temporary file, and 0 means none.
    MultiPartParser.spool_max_size = 0
    steady_import_path()
    _tune_python()
    upkeep = asyncio.create_task(_run_upkeep())
    try:
        yield
    finally:
        upkeep.cancel()
        close_pool()
        gc.collect()  # A signal ends the server without one, and loky would report leaks.


def steady_import_path() -> None:
    """Keep Streamlit from adding the script's folder to ``sys.path`` for the length of each run.

    An import that is going through the list in another thread just then skips an entry, and fails.
    """
    if str(SHELL.parent) not in sys.path:
        sys.path.append(str(SHELL.parent))


def _tune_python() -> None:
    """For many threads that draw pages, each of which makes many short-lived objects."""
    # What is loaded by now stays for good, so the garbage collector need not go through it.
    gc.freeze()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # A click gives up the interpreter at every element that it sends, and waits this long for it.
    set_switch_interval(_SWITCH_SECONDS)


def set_switch_interval(seconds: float) -> None:
    """Windows waits in whole milliseconds. With less, threads would spin on the GIL."""
    if sys.platform == "win32":
        seconds = max(seconds, 0.001)
    sys.setswitchinterval(seconds)


async def _run_upkeep() -> None:
    """By the clock and not at a click, so that an idle server forgets too."""
    while True:
        await asyncio.sleep(_UPKEEP_SECONDS)
        try:
            has_closed = _close_sessions()
            has_dropped = _keeper is not None and await asyncio.to_thread(_keeper.tidy)
            gc.collect(2 if has_dropped or has_closed else 1)
        except Exception:
            logging.getLogger(__name__).exception("The upkeep of workspaces met an error.")


def _close_sessions() -> bool:
    """Streamlit would hold a closed tab's uploads and workspace until another tab closes."""
    now = time.monotonic()
    has_closed = False
    for session, seen in list(_sessions.items()):
        if _is_open(session):
            _sessions[session] = now
        elif now - seen > _RECONNECT_SECONDS:
            runtime.get_instance().close_session(session)
            del _sessions[session]
            has_closed = True
    return has_closed
