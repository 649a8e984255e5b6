"""The terms with their node and block means taken out, and their sums at each node.

Such a residual is ``r_ij = k_ij + a_i + a_j − m[c_i, c_j]``, where k is the term if it is part of
the kernel, and 0 if it is additive. A pair's score for γ is ``(A_ij − λ_ij) r_ij``.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import combinations_with_replacement

import numpy as np

from pcabm.covariates.term import Pairs
from pcabm.model.design.blocks import Blocks
from pcabm.model.design.dyads import block_codes
from pcabm.model.design.exposure import Design
from pcabm.model.design.products import Request
from pcabm.model.estimation.round_trips import RoundTrips
from pcabm.model.estimation.solution import Solution

Couple = tuple[int, int]
_BATCH_ENTRIES = 2**21  # This bounds the array of nodes by terms by terms.


@dataclass(frozen=True, eq=False)
class Residuals:
    """Residuals on a design's pairs. ``in_kernel`` gives each one's k, as a term's position."""

    design: Design
    labels: np.ndarray
    in_kernel: list[int | None]
    end_parts: np.ndarray
    block_parts: np.ndarray

    @classmethod
    def of(cls, solution: Solution) -> Residuals:
        design = solution.exposure.design
        end_parts = np.zeros((design.p, design.n)) - solution.end_parts
        for a, part in design.additive.items():
            end_parts[a] += part
        in_kernel = [None if a in design.additive else a for a in range(design.p)]
        return cls(design, solution.end_labels, in_kernel, end_parts, solution.block_parts)

    def at(self, pairs: Pairs, values: np.ndarray) -> np.ndarray:
        """(residuals, pairs), from the terms' values on those pairs."""
        (i, j), residuals = pairs, np.empty((len(self.in_kernel), len(pairs[0])))
        blocks = block_codes(self.labels, self.block_parts.shape[1], pairs)
        for row, a, ends, means in zip(
            residuals, self.in_kernel, self.end_parts, self.block_parts, strict=True
        ):
            np.subtract(0 if a is None else values[a], means.take(blocks), out=row)
            if ends.any():
                row += ends.take(i)
                row += ends.take(j)
        return residuals

    def node_moments(
        self, blocks: Blocks, rates: np.ndarray, couples: list[Couple] | None = None
    ) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """Batches of nodes, with ``Σ_j λ_ij r_ij`` (roles, p, nodes) and ``Σ_j λ_ij r rᵀ``.

        λ is the blocks' exposure times the rates. The second is (p, p, nodes), and covers all of a
        node's ends. Given ``couples``, only those entries of it are filled in.
        """
        design, exposure, p = self.design, blocks.exposure, len(self.in_kernel)
        couples = couples or list(combinations_with_replacement(range(p), 2))
        total, linear, square = self._cell_moments(blocks, rates, couples)
        surplus = exposure.surplus * rates.take(blocks.excluded_blocks)
        excluded = self.at(design.excluded, design.excluded_values)

        def sums_at(start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
            cells, own = blocks.cells[start:stop], self.end_parts[:, start:stop]
            weights, others = exposure.node_weights[start:stop], linear[:, cells]
            sums = others + own * total[cells]
            first, second = weights * sums, np.zeros((p, *own.shape))
            inside = np.flatnonzero((design.excluded[0] >= start) & (design.excluded[0] < stop))
            ends, values = design.excluded[0][inside] - start, excluded[:, inside]
            weighted = surplus[inside] * values
            for a in range(p):
                first[a] -= np.bincount(ends, weighted[a], len(cells))
            for (a, b), table in square.items():
                entry = weights * (table[cells] + own[a] * sums[b] + own[b] * others[a])
                entry -= np.bincount(ends, weighted[a] * values[b], len(cells))
                second[a, b] = second[b, a] = entry
            return first, second

        n, size = design.dyads.n, max(1, _BATCH_ENTRIES // p**2)
        for start in range(0, n, size):
            stop = min(start + size, n)
            first, second = zip(
                *(sums_at(start + shift, stop + shift) for shift in range(0, design.n, n)),
                strict=True,
            )
            yield slice(start, stop), np.array(first), reduce(np.add, second)

    def there_and_back(self, solution: Solution) -> np.ndarray:
        """``Σ λ_ij λ_ji r_ij r_jiᵀ`` over the pairs of a directed design that exist both ways."""
        dyads, p, k, trips = self.design.dyads, self.design.p, solution.k, RoundTrips.of(solution)
        residuals = Residuals(
            trips.blocks.exposure.design,
            self.labels,
            trips.there + trips.back,
            np.vstack([self.end_parts, np.roll(self.end_parts, dyads.n, axis=1)]),
            np.vstack([self.block_parts, np.roll(self.block_parts, k, axis=(1, 2))]),
        )
        couples = [(a, p + b) for a, b in combinations_with_replacement(range(p), 2)]
        moments = residuals.node_moments(trips.blocks, trips.rates, couples)
        upper = sum(second[:p, p:].sum(axis=2) for _, _, second in moments) / dyads.multiplicity
        return np.asarray(upper + np.triu(upper, 1).T)

    def _cell_moments(
        self, blocks: Blocks, rates: np.ndarray, couples: list[Couple]
    ) -> tuple[np.ndarray, np.ndarray, dict[Couple, np.ndarray]]:
        """The moments of ``r_ij − a_i``, which depends on i only through its cell."""
        means, p = self.block_parts, len(self.in_kernel)
        present = [part.any() for part in self.end_parts]

        def expand(*terms: int) -> list[Request]:
            """The products that add up to W times ``k_ij + a_j`` for each of these terms."""
            requests: list[tuple[tuple[int, ...], np.ndarray | float]] = [((), 1.0)]
            for a in terms:
                term = self.in_kernel[a]
                in_kernel = [((*by, term), v) for by, v in requests if term is not None]
                at_nodes = [(by, v * self.end_parts[a]) for by, v in requests if present[a]]
                requests = in_kernel + at_nodes
            return [(by, blocks.gather(values)) for by, values in requests]

        wanted = [(), *((a,) for a in range(p)), *couples]
        requests = {terms: expand(*terms) for terms in wanted}
        # One call, since a large kernel is recomputed for each.
        answers = iter(blocks.exposure.kernel([r for group in requests.values() for r in group]))
        nothing = np.zeros((self.design.kernel.size, blocks.k))
        raw = {
            terms: sum((next(answers) for _ in group), nothing) for terms, group in requests.items()
        }

        def towards(terms: tuple[int, ...], table: np.ndarray) -> np.ndarray:
            return np.asarray((raw[terms] @ table.T).ravel())

        linear = [towards((a,), rates) - towards((), rates * means[a]) for a in range(p)]
        square = {
            (a, b): towards((a, b), rates)
            - towards((a,), rates * means[b])
            - towards((b,), rates * means[a])
            + towards((), rates * means[a] * means[b])
            for a, b in couples
        }
        return towards((), rates), np.array(linear), square
