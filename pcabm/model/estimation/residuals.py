"""The terms with their node and block means taken out, and their sums at each node.

Such a residual is ``r_ij = k_ij + a_i + a_j − m[c_i, c_j]``, where k is the term if it is part of
the kernel, and 0 if it is additive. A pair's score for γ is ``(A_ij − λ_ij) r_ij``.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations_with_replacement

import numpy as np

from pcabm.covariates.term import Pairs
from pcabm.model.design.blocks import Blocks
from pcabm.model.design.dyads import block_codes
from pcabm.model.design.kernels import Request
from pcabm.model.estimation.coefficients import Solution, block_means

_BATCH_ENTRIES = 2**21  # This bounds the array of nodes by terms by terms.


class Residuals:
    """The residuals of the terms at a solution."""

    def __init__(self, solution: Solution) -> None:
        design, effects = solution.exposure.design, solution.effects
        self._design, self._labels, self._k = design, solution.labels, solution.k
        self._projected = np.zeros((design.p, design.n)) + effects.node_parts
        self._node_parts = -self._projected
        for a, part in design.additive.items():
            self._node_parts[a] += part
        self._block_parts = block_means(solution.moments) - effects.block_parts

    def at(self, pairs: Pairs, values: np.ndarray) -> np.ndarray:
        """(p, pairs) residuals, from the terms' values on those pairs."""
        (i, j), residuals = pairs, values.copy()
        blocks = block_codes(self._labels, self._k, pairs)
        for row, nodes, means in zip(residuals, self._projected, self._block_parts, strict=True):
            row -= means.take(blocks)
            if nodes.any():
                row -= nodes.take(i)
                row -= nodes.take(j)
        return residuals

    def node_moments(
        self, blocks: Blocks, rates: np.ndarray
    ) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """Batches of nodes, with ``Σ_j λ_ij r_ij`` (p, nodes) and ``Σ_j λ_ij r rᵀ`` (p, p, nodes).

        λ is the blocks' exposure times the rates.
        """
        design, exposure = self._design, blocks.exposure
        total, linear, square = self._cell_moments(blocks, rates)
        surplus = exposure.surplus * rates.take(blocks.excluded_blocks)
        excluded = self.at(design.excluded, design.excluded_values)
        size = max(1, _BATCH_ENTRIES // design.p**2)
        for start in range(0, design.n, size):
            nodes = slice(start, min(start + size, design.n))
            cells, own = blocks.cells[nodes], self._node_parts[:, nodes]
            weights, others = exposure.node_weights[nodes], linear[:, cells]
            sums = others + own * total[cells]
            first, second = weights * sums, np.empty((design.p, *own.shape))
            inside = np.flatnonzero(
                (design.excluded[0] >= start) & (design.excluded[0] < nodes.stop)
            )
            ends, values = design.excluded[0][inside] - start, excluded[:, inside]
            weighted = surplus[inside] * values
            for a in range(design.p):
                first[a] -= np.bincount(ends, weighted[a], len(cells))
            for (a, b), table in square.items():
                entry = weights * (table[cells] + own[a] * sums[b] + own[b] * others[a])
                entry -= np.bincount(ends, weighted[a] * values[b], len(cells))
                second[a, b] = second[b, a] = entry
            yield nodes, first, second

    def _cell_moments(
        self, blocks: Blocks, rates: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, dict[tuple[int, int], np.ndarray]]:
        """The moments of ``r_ij − a_i``, which depends on i only through its cell."""
        design, means = self._design, self._block_parts
        present = [part.any() for part in self._node_parts]

        def expand(*terms: int) -> list[Request]:
            """The products that add up to W times ``k_ij + a_j`` for each of these terms."""
            requests: list[tuple[tuple[int, ...], np.ndarray | float]] = [((), 1.0)]
            for a in terms:
                in_kernel = [((*by, a), v) for by, v in requests if a not in design.additive]
                at_nodes = [(by, v * self._node_parts[a]) for by, v in requests if present[a]]
                requests = in_kernel + at_nodes
            return [(by, blocks.gather(values)) for by, values in requests]

        couples = list(combinations_with_replacement(range(design.p), 2))
        wanted = [(), *((a,) for a in range(design.p)), *couples]
        requests = {terms: expand(*terms) for terms in wanted}
        # One call, since a large kernel is recomputed for each.
        answers = iter(blocks.exposure.kernel([r for group in requests.values() for r in group]))
        nothing = np.zeros((design.kernel.size, self._k))
        raw = {
            terms: sum((next(answers) for _ in group), nothing) for terms, group in requests.items()
        }

        def towards(terms: tuple[int, ...], table: np.ndarray) -> np.ndarray:
            return np.asarray((raw[terms] @ table.T).ravel())

        linear = [towards((a,), rates) - towards((), rates * means[a]) for a in range(design.p)]
        square = {
            (a, b): towards((a, b), rates)
            - towards((a,), rates * means[b])
            - towards((b,), rates * means[a])
            + towards((), rates * means[a] * means[b])
            for a, b in couples
        }
        return towards((), rates), np.array(linear), square
