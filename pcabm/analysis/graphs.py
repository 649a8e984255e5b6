"""Handing ties to igraph."""

from __future__ import annotations

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pcabm.covariates.term import Pairs

_lock = threading.Lock()


@contextmanager
def seeded_graph(n: int, ties: Pairs, seed: int, directed: bool = False) -> Iterator[Any]:
    """An igraph graph whose algorithms are seeded. igraph has one generator for all threads."""
    import igraph

    graph = igraph.Graph(
        n=n, edges=zip(ties[0].tolist(), ties[1].tolist(), strict=True), directed=directed
    )
    with _lock:
        igraph.set_random_number_generator(random.Random(seed))
        try:
            yield graph
        finally:
            igraph.set_random_number_generator(random)
