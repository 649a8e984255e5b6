"""Whether the nodes of each level of an attribute have more ties than those of a reference."""

from __future__ import annotations

from dataclasses import replace
from typing import Self

import numpy as np

from pcabm._text import some
from pcabm.covariates.kinds.categorical import ByLevel
from pcabm.covariates.term import MISSING_CODE, Covariate, Pairs, Term
from pcabm.covariates.wording import Scale
from pcabm.errors import CovariateError
from pcabm.network import Network, form_of

MISSING_LEVEL = "(missing)"


class Factor(ByLevel):
    """``factor(x=v)``; or ``factor(x)``, which has one such term for each level but the first."""

    kind = "factor"
    title = "More ties, level by level"
    phrase = "node with {x} {level}"
    is_additive = True
    is_indicator = False
    formula = r"\mathbf{1}(x_i = v) + \mathbf{1}(x_j = v)"
    role = "node"
    verb = "have"

    @property
    def question(self) -> str:
        x = self.columns[0]
        if self.level is not None:
            return f"Do nodes with {x} {self.level} {self.verb} more ties?"
        return f"Do nodes of some {x} {self.verb} more ties? Each level is compared with the first."

    def effect(self, network: Network, estimate: float, scale: Scale) -> str:
        return f"A {self.role} with {self.columns[0]} {self.level} {scale.multiplies(estimate)}"

    def baseline(self, network: Network, fitted: np.ndarray, others: list[Term]) -> str:
        codes, levels = self.level_codes(network, fitted)
        own = {t.level for t in others if (t.kind, t.columns) == (self.kind, self.columns)}
        position = self.position_of_level(levels)
        family = next(
            (f for f in self._families(network, fitted, codes) if position in f), codes[:0]
        )
        rest = [levels[code] for code in family if levels[code] not in own]
        return f"one with {self.columns[0]} {rest[0]}" if len(rest) == 1 else "the other nodes"

    def level_codes(self, network: Network, kept: np.ndarray) -> tuple[np.ndarray, list[str]]:
        """Nodes that lack a value form a last level, since any other would misplace them."""
        codes, levels = super().level_codes(network, kept)
        codes = np.where(codes == MISSING_CODE, len(levels), codes)
        return np.where(self.exempt(network)[kept], MISSING_CODE, codes), [*levels, MISSING_LEVEL]

    def evaluate(self, network: Network, kept: np.ndarray) -> Covariate:
        codes, levels = self.level_codes(network, kept)
        return self.summed(network, kept, codes == self.position_of_level(levels))

    def _counted(self, ties: Pairs) -> np.ndarray:
        """The ends of the ties whose level the term reads."""
        return np.concatenate(ties)

    def _families(self, network: Network, kept: np.ndarray, codes: np.ndarray) -> list[np.ndarray]:
        """The sets of levels that each need a reference: two, if the modes share no level."""
        second = form_of(network).take(kept).second
        known = codes != MISSING_CODE
        if second is not None:
            apart = [np.unique(codes[known & mode]) for mode in (~second, second)]
            if not np.intersect1d(apart[0], apart[1]).size:
                return apart
        return [np.unique(codes[known])]

    def expand(
        self, network: Network, kept: np.ndarray, ties: Pairs, notes: list[str]
    ) -> list[Self]:
        if self.has_one_row:
            return [self]
        codes, levels = self.level_codes(network, kept)
        tied, rows = np.unique(codes[self._counted(ties)]), []
        for family in self._families(network, kept, codes):
            present = np.intersect1d(family, tied)
            rows += list(present[1:])
            if len(present) > 1:
                notes.append(f"{self.name} compares each level with {some([levels[present[0]]])}.")
            if untied := [levels[code] for code in np.setdiff1d(family, tied)]:
                notes.append(
                    f"{self.name} has no term for {some(untied, 6)}, because those nodes have no "
                    "ties to estimate it from. They count with the level that the others are "
                    "compared with."
                )
        if not rows:
            raise CovariateError(
                f"{self.name} has only one level with "
                f"ties{' in each mode' if network.two_mode else ''}, so there is nothing to "
                "compare. Remove the term."
            )
        return [replace(self, level=levels[code], name="") for code in rows]
