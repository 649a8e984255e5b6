"""What every kernel provides: products with the profile-by-profile part of the exposure.

A kernel is ``exp(Σ γ_a z_a)`` between profiles. A request ``(by, V)`` asks for the product with V
of the kernel times the terms in ``by`` (none, one or two of them), entry by entry.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

Request = tuple[tuple[int, ...], np.ndarray]
Product = Callable[[Sequence[Request]], list[np.ndarray]]

TILE_ENTRIES = 2**16  # small enough to stay in the processor's cache
KEPT_ENTRIES = 2**24  # 128 MB: a larger table is recomputed tile by tile


class Kernel(Protocol):
    @property
    def size(self) -> int:
        """The number of profiles."""

    @property
    def cost(self) -> float:
        """About how many nanoseconds one product takes."""

    def at(self, gamma: np.ndarray) -> Product: ...
