"""The product of two terms: whether the effect of one depends on the other."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np

from pcabm.covariates.term import Covariate, Pairs, Term
from pcabm.covariates.wording import Scale
from pcabm.errors import CovariateError
from pcabm.network import Network


@dataclass(frozen=True)
class Interaction(Term):
    """``a:b``. What it needs of the nodes is asked of its :attr:`factors`."""

    of: tuple[Term, ...] = ()

    kind = "interaction"
    title = "Interaction"
    needs_numbers = False
    is_centred = True

    @classmethod
    def between(cls, *factors: Term, name: str = "") -> Self:
        return cls(tuple(c for term in factors for c in term.columns), name=name, of=factors)

    @property
    def factors(self) -> tuple[Term, ...]:
        return self.of

    @property
    def named(self) -> str:
        return " × ".join(term.named for term in self.of)

    @property
    def formula(self) -> str:
        return r" \cdot ".join(f"[{term.formula}]" for term in self.of)

    @property
    def question(self) -> str:
        return f"Does the effect of {self.of[-1].named} depend on {self.of[0].named}?"

    @property
    def definition(self) -> str:
        return "the product of those terms"

    @property
    def has_one_row(self) -> bool:
        return all(term.has_one_row for term in self.of)

    def check(self, network: Network) -> None:
        for term in self.of:
            if term.is_fixed:
                raise CovariateError(
                    f"{term.name} has no coefficient, so it cannot be in an interaction. Use "
                    f"logpair({term.columns[0]}) there."
                )
            term.check(network)

    def is_from_ties(self, network: Network) -> bool:
        return any(term.is_from_ties(network) for term in self.of)

    def is_control(self, network: Network) -> bool:
        return any(term.is_control(network) for term in self.of)

    def step(self, network: Network) -> float:
        return float(np.prod([term.step(network) for term in self.of]))

    def effect(self, network: Network, estimate: float, scale: Scale) -> str:
        # A yes-or-no factor reads best as the condition.
        *conditions, main = sorted(self.of, key=lambda term: not term.is_yes_or_no(network))
        where = " and ".join(
            f"with {term.named}"
            if term.is_yes_or_no(network)
            else f"for each {term.step(network):,.10g} more of {term.named}"
            for term in conditions
        )
        step = float(np.prod([term.step(network) for term in conditions]))
        effect = main.effect(network, estimate * step, scale)
        return f"On top of the separate effects, {where}: {effect[0].lower()}{effect[1:]}"

    def stands_for(self, row: Term) -> bool:
        return (
            self.covers_row(row)
            and len(row.factors) == len(self.of)
            and all(own.stands_for(other) for own, other in zip(self.of, row.factors, strict=True))
        )

    def expand(
        self, network: Network, kept: np.ndarray, ties: Pairs, notes: list[str]
    ) -> list[Self]:
        if self.has_one_row:
            return [self]
        rows = product(*(term.expand(network, kept, ties, []) for term in self.of))
        return [replace(self, of=row, name="") for row in rows]

    def evaluate(self, network: Network, kept: np.ndarray) -> Covariate:
        factors = [term.evaluate(network, kept) for term in self.of]

        def between(i: np.ndarray, j: np.ndarray) -> np.ndarray:
            return np.asarray(np.prod([factor.between(i, j) for factor in factors], axis=0))

        corners = np.prod(list(product(*((c.low, c.high) for c in factors))), axis=1)
        keys = np.column_stack([factor.keys for factor in factors])
        has_direction = any(factor.has_direction for factor in factors)
        return Covariate(self, keys, between, corners.min(), corners.max(), has_direction)
