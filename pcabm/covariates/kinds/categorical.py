"""Terms that mark pairs by the groups that their nodes belong to."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd

from pcabm._text import level_name, some, suggest
from pcabm.covariates.term import MISSING_CODE, Covariate, Pairs, Term, splits, unquote
from pcabm.covariates.wording import Scale
from pcabm.errors import CovariateError
from pcabm.network import Network


class Categorical(Term):
    needs_numbers = False
    is_indicator = True

    def level_codes(self, network: Network, kept: np.ndarray) -> tuple[np.ndarray, list[str]]:
        """Each node's position among the sorted levels (-1 where missing), and their names."""
        codes, levels = pd.factorize(network.attribute(self.columns[0]), sort=True)
        return codes[kept], [level_name(level) for level in levels.tolist()]

    def matching(self, codes: np.ndarray) -> Covariate:
        # A missing value differs from everything, itself included.
        other = np.where(codes == MISSING_CODE, MISSING_CODE - 1, codes)
        return Covariate(self, codes, lambda i, j: (codes[i] == other[j]).astype(float), 0.0, 1.0)


class Same(Categorical):
    kind = "same"
    title = "Same value"
    phrase = "same {x}"
    shortcut = "levels"
    formula = r"\mathbf{1}(x_i = x_j)"

    @property
    def question(self) -> str:
        return f"Do two nodes tie more often when they have the same {self.columns[0]}?"

    def effect(self, network: Network, estimate: float, scale: Scale) -> str:
        return f"Pairs with the same {self.columns[0]} {scale.compares(estimate)}"

    def evaluate(self, network: Network, kept: np.ndarray) -> Covariate:
        return self.matching(self.level_codes(network, kept)[0])


class ByLevel(Categorical):
    """A term for one level, as in ``kind(x=v)``. Without a level it stands for several of them."""

    @classmethod
    def readings(cls, inner: str) -> Iterator[Self]:
        yield cls((inner,))
        for column, level in splits(inner, "="):
            yield cls((column,), level=unquote(level))

    def position_of_level(self, levels: list[str]) -> int:
        wanted = str(self.level)
        for spelling in (wanted, level_name(float(pd.to_numeric(wanted, errors="coerce")))):
            if spelling in levels:
                return levels.index(spelling)
        raise CovariateError(
            f"{self.name}: no node has {self.columns[0]} '{wanted}'. {suggest(wanted, levels)}"
        )

    @property
    def has_one_row(self) -> bool:
        return self.level is not None


class Both(ByLevel):
    """``both(x=v)``; or ``both(x)``, which stands for one such term for each level."""

    kind = "both"
    title = "Both in a level, level by level"
    phrase = "both with {x} {level}"
    formula = r"\mathbf{1}(x_i = v \text{ and } x_j = v)"

    @property
    def question(self) -> str:
        x = self.columns[0]
        if self.level is not None:
            return f"Do two nodes tie more often when both have {x} {self.level}?"
        return f"Do nodes of each {x} tie more often among themselves? One coefficient per level."

    def effect(self, network: Network, estimate: float, scale: Scale) -> str:
        who = f"Pairs where both have {self.columns[0]} {self.level}"
        return f"{who} {scale.compares(estimate)}"

    def evaluate(self, network: Network, kept: np.ndarray) -> Covariate:
        codes, levels = self.level_codes(network, kept)
        return self.matching(np.where(codes == self.position_of_level(levels), 0, MISSING_CODE))

    def expand(
        self, network: Network, kept: np.ndarray, ties: Pairs, notes: list[str]
    ) -> list[Self]:
        if self.has_one_row:
            return [self]
        codes, levels = self.level_codes(network, kept)
        first, second = codes[ties[0]], codes[ties[1]]
        tied = np.unique(first[(first == second) & (first >= 0)])
        if len(tied) == 0:
            raise CovariateError(
                f"{self.name}: no tie joins two nodes of the same level, so there is no effect "
                "to estimate. Remove the term."
            )
        if untied := [levels[code] for code in np.setdiff1d(codes[codes >= 0], tied)]:
            notes.append(
                f"{self.name} has no term for {some(untied, 6)}: no tie joins two nodes of such a "
                "level, so its effect cannot be estimated. Merge small levels to include them."
            )
        return [replace(self, level=levels[code], name="") for code in tied]
