"""Terms that tell a tie's sender from its receiver. With two modes, the first mode sends."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from pcabm.covariates.kinds.levels import Factor
from pcabm.covariates.term import Covariate, Pairs, Term
from pcabm.covariates.wording import Scale, natural_step
from pcabm.errors import CovariateError
from pcabm.network import Network, form_of, in_mode_without


class OneEnd(Term):
    """A value of the node at one ``end`` of the tie: 0 for the sender, and 1 for the receiver."""

    is_additive = True
    has_direction = True
    end: ClassVar[int]

    def exempt(self, network: Network) -> np.ndarray:
        second = form_of(network).second
        return super().exempt(network) if second is None else second != self.end

    def check(self, network: Network) -> None:
        super().check(network)
        if (in_mode_without(network, self.columns[0]) & ~self.exempt(network)).any():
            mode, other = (("first", "receiver"), ("second", "sender"))[self.end]
            raise CovariateError(
                f"{self.name} reads the {mode} mode, which has no {self.columns[0]}. Use "
                f"{other}({self.columns[0]})."
            )

    def summed(self, network: Network, kept: np.ndarray, part: np.ndarray) -> Covariate:
        return Covariate.additive(self, np.outer(part, np.arange(2) == self.end).astype(float))


class _EndLevel(OneEnd, Factor):
    is_indicator = True

    def _counted(self, ties: Pairs) -> np.ndarray:
        return ties[self.end]


class SenderLevel(_EndLevel):
    kind, end = "sender", 0
    title = "Sends more, level by level"
    phrase = "sender with {x} {level}"
    formula = r"\mathbf{1}(x_i = v)"
    role = "sender"
    verb = "send"


class ReceiverLevel(_EndLevel):
    kind, end = "receiver", 1
    title = "Receives more, level by level"
    phrase = "receiver with {x} {level}"
    formula = r"\mathbf{1}(x_j = v)"
    role = "receiver"
    verb = "receive"


class _EndValue(OneEnd):
    """For a number. A category, or a term that names a level, is handed on to ``by_level``."""

    is_centred = True
    by_level: ClassVar[type[_EndLevel]]

    @classmethod
    def readings(cls, inner: str) -> Iterator[Self]:
        return (cls(term.columns, term.level) for term in cls.by_level.readings(inner))

    def for_network(self, network: Network) -> Term:
        column = network.attribute(self.columns[0])
        is_number = pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)
        if is_number and self.level is None:
            return self
        return self.by_level(self.columns, self.level, name=self.name)

    @property
    def question(self) -> str:
        return f"Do nodes higher in {self.columns[0]} {self.by_level.verb} more ties?"

    def step(self, network: Network) -> float:
        return natural_step(self.numbers(network)[~self.exempt(network)])

    def effect(self, network: Network, estimate: float, scale: Scale) -> str:
        change = f"Raising the {self.kind}'s {self.columns[0]}"
        return scale.per_step(change, self.step(network), estimate)

    def evaluate(self, network: Network, kept: np.ndarray) -> Covariate:
        return self.summed(network, kept, self.filled_numbers(network, kept)[:, 0])


class Sender(_EndValue):
    kind, end, by_level = "sender", 0, SenderLevel
    title = "The sender's value"
    phrase = "sender's {x}"
    formula = "x_i"


class Receiver(_EndValue):
    kind, end, by_level = "receiver", 1, ReceiverLevel
    title = "The receiver's value"
    phrase = "receiver's {x}"
    formula = "x_j"


class Higher(Term):
    kind = "higher"
    title = "The receiver's is higher"
    phrase = "receiver is higher in {x}"
    is_indicator = True
    outcomes = ("not higher", "higher")
    has_direction = True
    formula = r"\mathbf{1}(x_j > x_i)"

    @property
    def question(self) -> str:
        return f"Do ties go more often to a node that is higher in {self.columns[0]}?"

    def effect(self, network: Network, estimate: float, scale: Scale) -> str:
        return f"A receiver who is higher in {self.columns[0]} {scale.multiplies(estimate)}"

    def baseline(self, network: Network, fitted: np.ndarray, others: list[Term]) -> str:
        return "one who is level with the sender or lower"

    def evaluate(self, network: Network, kept: np.ndarray) -> Covariate:
        x = self.filled_numbers(network, kept)[:, 0]
        return Covariate(self, x, lambda i, j: (x[j] > x[i]).astype(float), 0.0, 1.0, True)
