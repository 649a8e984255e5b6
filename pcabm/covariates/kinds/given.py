"""Values that the user gives for each pair."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pcabm.covariates.term import Covariate, Pairs, Term
from pcabm.covariates.wording import Scale, natural_step
from pcabm.network import Network
from pcabm.pairs import PairValues

_SAMPLED_ROWS = 200  # These are enough to tell the size of the values.


class Pair(Term):
    kind = "pair"
    title = "Given for each pair"
    phrase = "{x}"
    reads_attributes = False
    needs_numbers = False
    is_centred = True
    formula = r"x_{ij}"

    @property
    def question(self) -> str:
        return f"Do pairs with a higher {self.columns[0]} tie more often?"

    def step(self, network: Network) -> float:
        given = network.pairs[self.columns[0]].values
        return natural_step(given[:_SAMPLED_ROWS] if isinstance(given, np.ndarray) else given.data)

    def effect(self, network: Network, estimate: float, scale: Scale) -> str:
        return scale.per_step(f"Raising {self.columns[0]}", self.step(network), estimate)

    def _among(self, network: Network, kept: np.ndarray) -> PairValues:
        given = network.pairs[self.columns[0]]
        return given if np.array_equal(kept, np.arange(network.n_nodes)) else given.take(kept)

    def pairs_without_value(self, network: Network, kept: np.ndarray) -> Pairs:
        return network._form.take(kept).distinct(*self._among(network, kept)._gaps())

    def evaluate(self, network: Network, kept: np.ndarray) -> Covariate:
        """Pairs without a value get 0 here; the caller leaves them out unless the user chose 0."""
        given = self._among(network, kept)
        values = given.values
        if isinstance(values, np.ndarray):
            values = values.copy()
            if (second := network._form.take(kept).second) is not None:
                # Pairs within a mode count for nothing, so they must not stretch the range.
                values[second[:, None] == second] = values[second.argmin(), second.argmax()]
            values = np.nan_to_num(values, copy=False)
            values[~given.covered] = values[:, ~given.covered] = 0
            # Self-pairs are added and then subtracted, so they must not dwarf the real ones.
            np.fill_diagonal(values, values[0, -1])

        def between(i: np.ndarray, j: np.ndarray) -> np.ndarray:
            if not sparse.issparse(values):
                return np.asarray(values[i, j], dtype=float)
            if i.ndim == 2 and i.shape[1] == j.shape[0] == 1:
                block = sparse.csr_array(values[i.ravel()][:, j.ravel()])
                return np.asarray(block.toarray(), float)
            i, j = np.broadcast_arrays(i, j)
            cells = values[i.ravel(), j.ravel()] if i.size else []
            return np.asarray(cells, dtype=float).reshape(i.shape)

        keys = np.arange(len(kept))
        return Covariate(self, keys, between, values.min(), values.max(), network.directed)
