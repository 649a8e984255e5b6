"""Terms made from one number at each node: differences and sums."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Self

import numpy as np

from pcabm._text import count, some
from pcabm.covariates.term import Covariate, Term
from pcabm.covariates.wording import Scale, natural_step
from pcabm.errors import CovariateError
from pcabm.network import Network


class AbsDiff(Term):
    kind = "absdiff"
    title = "Absolute difference"
    phrase = "gap in {x}"
    shortcut = "line"
    formula = r"|x_i - x_j|"

    @property
    def question(self) -> str:
        return f"Do two nodes tie less often the further apart they are in {self.columns[0]}?"

    def step(self, network: Network) -> float:
        return natural_step(self.numbers(network))

    def effect(self, network: Network, estimate: float, scale: Scale) -> str:
        return scale.per_step(
            f"Widening the gap in {self.columns[0]}", self.step(network), estimate
        )

    def evaluate(self, network: Network, kept: np.ndarray) -> Covariate:
        x = self.filled_numbers(network, kept)[:, 0]
        return Covariate(self, x, lambda i, j: np.abs(x[i] - x[j]), 0.0, np.ptp(x))


class SqDiff(Term):
    kind = "sqdiff"
    title = "Squared difference"
    phrase = "squared gap in {x}"
    formula = r"(x_i - x_j)^2"

    @property
    def question(self) -> str:
        return (
            f"Do two nodes tie less often the further apart they are in {self.columns[0]}, with "
            "wide gaps counting much more?"
        )

    def step(self, network: Network) -> float:
        return natural_step(self.numbers(network)) ** 2

    def effect(self, network: Network, estimate: float, scale: Scale) -> str:
        step = natural_step(self.numbers(network))
        return f"Pairs {step:,.10g} apart in {self.columns[0]} {scale.compares(estimate * step**2)}"

    def baseline(self, network: Network, fitted: np.ndarray, others: list[Term]) -> str:
        return "equal ones"

    def evaluate(self, network: Network, kept: np.ndarray) -> Covariate:
        x = self.filled_numbers(network, kept)[:, 0]
        return Covariate(self, x, lambda i, j: np.square(x[i] - x[j]), 0.0, np.ptp(x) ** 2)


class Sum(Term):
    kind = "sum"
    title = "Sum"
    phrase = "combined {x}"
    is_additive = True
    is_centred = True
    formula = r"x_i + x_j"

    @property
    def question(self) -> str:
        return f"Do nodes higher in {self.columns[0]} have more ties? Each unit counts the same."

    def step(self, network: Network) -> float:
        return natural_step(self.numbers(network))

    def effect(self, network: Network, estimate: float, scale: Scale) -> str:
        return scale.per_step(f"Raising one node's {self.columns[0]}", self.step(network), estimate)

    def evaluate(self, network: Network, kept: np.ndarray) -> Covariate:
        return self.summed(network, kept, self.filled_numbers(network, kept)[:, 0])


class LogSum(Term):
    """``logsum(x)``, or ``logsum(x+1)`` for an x that has zeros."""

    kind = "logsum"
    title = "Log-sum"
    phrase = "combined {x} (log)"
    is_additive = True
    is_centred = True

    @classmethod
    def readings(cls, inner: str) -> Iterator[Self]:
        return cls.readings_plus_one(inner)

    @property
    def formula(self) -> str:
        return r"\log(x_i + 1) + \log(x_j + 1)" if self.plus_one else r"\log x_i + \log x_j"

    @property
    def question(self) -> str:
        x = self.columns[0]
        return f"Do nodes higher in {x} have more ties? Each doubling counts the same."

    @property
    def definition(self) -> str:
        return f"the sum of the two nodes' natural logarithms of ({self.quantity_in_words})"

    def effect(self, network: Network, estimate: float, scale: Scale) -> str:
        amount = f"one node's {self.columns[0]}{' (plus 1)' if self.plus_one else ''}"
        return f"Doubling {amount} {scale.multiplies(estimate * math.log(2))}"

    def evaluate(self, network: Network, kept: np.ndarray) -> Covariate:
        x, column = self.filled_numbers(network, kept)[:, 0], self.columns[0]
        undefined = (x + self.plus_one <= 0) & ~self.exempt(network)[kept]
        if undefined.any():
            negative, ids = x.min() < 0, network.nodes.index[kept][undefined]
            raise CovariateError(
                f"{self.name} takes a logarithm, but {column} is "
                f"{'zero or less' if negative else '0'} for {count(len(ids), 'node')} "
                f"({some(ids)}). Use {f'sum({column})' if negative else f'logsum({column}+1)'} "
                "instead."
            )
        return self.summed(network, kept, np.log(x + self.plus_one))
