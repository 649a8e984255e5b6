"""Values that the user gives for each pair."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Self

import numpy as np
from scipy import sparse

from pcabm._limits import MAX_MATRIX_NODES
from pcabm._text import count
from pcabm.covariates.term import Covariate, Pairs, Term
from pcabm.covariates.wording import Scale, natural_step
from pcabm.errors import CovariateError
from pcabm.network import Network, form_of, layer_networks
from pcabm.pairs import PairValues, pairs_without_value
from pcabm.stacking import PREVIOUS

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

    def _sample(self, network: Network) -> np.ndarray:
        given = network.pairs[self.columns[0]].values
        return np.asarray(given[:_SAMPLED_ROWS] if isinstance(given, np.ndarray) else given.data)

    def is_yes_or_no(self, network: Network) -> bool:
        return bool(np.isin(np.nan_to_num(self._sample(network)), (0, 1)).all())

    def step(self, network: Network) -> float:
        return natural_step(self._sample(network))

    def effect(self, network: Network, estimate: float, scale: Scale) -> str:
        if self.is_yes_or_no(network):
            return f"Pairs with {self.columns[0]} {scale.compares(estimate)}"
        return scale.per_step(f"Raising {self.columns[0]}", self.step(network), estimate)

    def _among(self, network: Network, kept: np.ndarray) -> PairValues:
        given = network.pairs[self.columns[0]]
        return given if np.array_equal(kept, np.arange(network.n_nodes)) else given.take(kept)

    def pairs_without_value(self, network: Network, kept: np.ndarray) -> Pairs:
        return (
            form_of(network).take(kept).distinct(*pairs_without_value(self._among(network, kept)))
        )

    def evaluate(self, network: Network, kept: np.ndarray) -> Covariate:
        """Pairs without a value get 0 here; the caller leaves them out unless the user chose 0."""
        return self._covariate(self._among(network, kept), network, kept)

    def _covariate(self, given: PairValues, network: Network, kept: np.ndarray) -> Covariate:
        values = given.values
        if isinstance(values, np.ndarray):
            values = values.copy()
            if (second := form_of(network).take(kept).second) is not None:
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


class Previous(Pair):
    """Whether the pair was tied in the wave before. It is spelt without brackets."""

    kind = PREVIOUS
    title = "The wave before"
    phrase = "tie in the wave before"
    omits_gaps = True
    is_indicator = True
    outcomes = ("untied", "tied")
    formula = r"A^{t-1}_{ij}"

    @property
    def question(self) -> str:
        return "Do ties last from one wave to the next?"

    @property
    def definition(self) -> str:
        return "1 for a pair tied in the wave before; a pair for which that is unknown is left out"

    def check(self, network: Network) -> None:
        if not any(PREVIOUS in one.pairs for one in (network, *layer_networks(network).values())):
            raise CovariateError(
                "previous is the tie in the wave before, and this network has none. Read the "
                "data as waves, or remove the term."
            )

    def _sample(self, network: Network) -> np.ndarray:
        return np.arange(2)

    def effect(self, network: Network, estimate: float, scale: Scale) -> str:
        return f"Pairs that were tied in the wave before {scale.compares(estimate)}"


class LogPair(Pair):
    """``logpair(name)``, or ``logpair(name+1)`` for values that have zeros."""

    kind = "logpair"
    title = "Its logarithm"
    phrase = "{x} (log)"
    omits_gaps = True

    @classmethod
    def readings(cls, inner: str) -> Iterator[Self]:
        return cls.readings_plus_one(inner)

    @property
    def formula(self) -> str:  # type: ignore[override]
        return r"\log(x_{ij} + 1)" if self.plus_one else r"\log x_{ij}"

    @property
    def question(self) -> str:
        return f"{super().question} Each doubling counts the same."

    @property
    def definition(self) -> str:
        quantity = f"({self.quantity_in_words})" if self.plus_one else self.quantity_in_words
        return f"the natural logarithm of {quantity}"

    def is_yes_or_no(self, network: Network) -> bool:
        return False

    def step(self, network: Network) -> float:
        return 1.0

    def effect(self, network: Network, estimate: float, scale: Scale) -> str:
        amount = self.columns[0] + (" (plus 1)" if self.plus_one else "")
        return f"Doubling {amount} {scale.multiplies(estimate * math.log(2))}"

    def _dense(self, network: Network, kept: np.ndarray) -> np.ndarray:
        """The values with any 1 added, and NaN for a pair that has none or can have no tie."""
        given = self._among(network, kept)
        if sparse.issparse(given.values) and len(kept) > MAX_MATRIX_NODES:
            raise CovariateError(
                f"{self.name} needs a number for every pair, which is too many beyond "
                f"{MAX_MATRIX_NODES:,} nodes. Use pair({self.columns[0]})."
            )
        values = given.values if isinstance(given.values, np.ndarray) else given.values.toarray()
        values = values + float(self.plus_one)
        values[~given.covered] = values[:, ~given.covered] = np.nan
        if (second := form_of(network).take(kept).second) is not None:
            values[second[:, None] == second] = np.nan
        np.fill_diagonal(values, np.nan)
        return np.asarray(values)

    def _refuse(self, values: np.ndarray, network: Network, kept: np.ndarray) -> None:
        if (values <= 0).any():
            x, i = (
                self.columns[0],
                form_of(network).take(kept).distinct(*np.nonzero(values <= 0))[0],
            )
            is_negative = np.nanmin(values) - self.plus_one < 0
            raise CovariateError(
                f"{self.name} takes a logarithm, but {x} is "
                f"{'zero or less' if is_negative else '0'} for {count(len(i), 'pair')}. Use "
                f"{f'pair({x})' if is_negative else f'logpair({x}+1)'} instead."
            )

    def evaluate(self, network: Network, kept: np.ndarray) -> Covariate:
        values = self._dense(network, kept)
        self._refuse(values, network, kept)
        known = values > 0
        logs = np.log(values, out=values, where=known)
        # The other pairs are left out, so they must not stretch the range.
        logs[~known] = logs[known].mean() if known.any() else 0
        return self._covariate(PairValues(logs, np.ones(len(kept), bool)), network, kept)


class Offset(LogPair):
    """A pair's known exposure, such as hours observed together. Its rate is in proportion."""

    kind = "offset"
    title = "Exposure: ties are in proportion"
    phrase = "{x} (exposure)"
    is_fixed = True

    @property
    def question(self) -> str:
        return (
            f"Takes each pair's ties per unit of {self.columns[0]}, so it has no coefficient. "
            "Pairs with none are left out."
        )

    @property
    def definition(self) -> str:
        return f"an offset: {super().definition}, with its coefficient fixed at 1"

    def pairs_ruled_out(self, network: Network, kept: np.ndarray) -> Pairs:
        return form_of(network).take(kept).distinct(*np.nonzero(self._dense(network, kept) == 0))

    def _refuse(self, values: np.ndarray, network: Network, kept: np.ndarray) -> None:
        if (values < 0).any():
            raise CovariateError(
                f"{self.name} needs exposures of 0 or more, and {self.columns[0]} has negative "
                "values. If they are logarithms already, give the exposures themselves."
            )
