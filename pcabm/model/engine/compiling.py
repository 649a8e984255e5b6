"""Compiling with numba, into the user's cache."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from pcabm.model.engine.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])
# Counting references to arrays would cost more than a node's score, so no kernel allocates.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc"},
    "_nrt": False,
}


def inner(function: Function) -> Function:
    """For a function that only compiled code calls."""
    wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(function, forceinline=True, **wrappers, **_OPTIONS))


def compiled(function: Function) -> Function:
    """For a function that Python calls. Its machine code is kept, where anywhere is writable."""
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder())
    try:
        return cast(Function, numba.njit(function, cache=True, **_OPTIONS))
    except RuntimeError:
        return cast(Function, numba.njit(function, **_OPTIONS))
    finally:
        numba.config.CACHE_DIR = usual
