"""Where the compiled kernel is kept."""

from __future__ import annotations

import hashlib
import os
import sys
from functools import cache
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path

COMPILING = "Compiling pcabm for this computer. That is done only once, and takes under a minute"


@cache
def cache_folder() -> Path:
    """One for each state of the sources: numba would miss a change in a file that is called."""
    digest = hashlib.sha256(f"{sys.implementation.cache_tag} {version('numba')}".encode())
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(f"{path} {path.stat().st_mtime}".encode(errors="replace") + path.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("pcabm") / "compiled"
    return Path(root) / digest.hexdigest()[:16]


def is_compiled() -> bool:
    """Whether this process has the kernel, or can load it. The sweeps are the last to be made."""
    return "pcabm.model.engine.sweeps" in sys.modules or any(cache_folder().glob("*/sweeps.*.nbc"))
