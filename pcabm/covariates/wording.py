"""Effects in plain words."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

CONTROL_CAUTION = (
    "is worked out from the ties themselves. It is a control, not a hypothesis test: "
    "don't report its t or p as a finding."
)


@dataclass(frozen=True)
class Scale:
    """The words for what a coefficient multiplies: ``noun`` on its own, and ``of_ties`` in full."""

    noun: str
    of_ties: str
    verb: str

    def multiplies(self, log_ratio: float) -> str:
        return f"multiplies the {self.of_ties} by {factor(log_ratio)}"

    def compares(self, log_ratio: float) -> str:
        """What some pairs do, as against the others."""
        return f"{self.verb} {factor(log_ratio)} times the {self.noun}"

    def per_step(self, change: str, step: float, estimate: float) -> str:
        return f"{change} by {step:,.10g} {self.multiplies(estimate * step)}"


class _Chance(Scale):
    def compares(self, log_ratio: float) -> str:
        return f"are {factor(log_ratio)} times as likely to be tied"


class _Amount(Scale):
    def multiplies(self, log_ratio: float) -> str:
        if log_ratio > _DOUBLED:
            return super().multiplies(log_ratio)
        verb = "raises" if log_ratio > 0 else "lowers"
        return f"{verb} the {self.of_ties} by {_percent_change(log_ratio)}"

    def compares(self, log_ratio: float) -> str:
        if log_ratio > _DOUBLED:
            return f"have {factor(log_ratio)} times the amount where they are tied"
        more = "more" if log_ratio > 0 else "less"
        return f"have {_percent_change(log_ratio)} {more} where they are tied"


def _percent_change(log_ratio: float) -> str:
    change = abs(math.expm1(log_ratio)) * 100
    return "over 99%" if change > 99.5 and log_ratio < 0 else f"{change:.{int(change < 9.5)}f}%"


_DOUBLED = math.log(2)
CHANCE = _Chance("rate", "chance of a tie", "")
AMOUNT = _Amount("amount", "amount of a tie", "")
RATE = Scale("rate", "tie rate", "tie at")
ODDS = Scale("odds", "odds of a tie", "tie with")


def natural_step(values: np.ndarray) -> float:
    """The power of ten next below the values' spread, and at least 1 for whole numbers."""
    values = values[np.isfinite(values)]
    spread = float(values.std()) if len(values) else 0.0
    step = 10.0 ** math.floor(math.log10(spread)) if spread > 0 else 1.0
    return max(step, 1.0) if (values == values.round()).all() else step


def factor(log_ratio: float) -> str:
    if abs(log_ratio) > math.log(1e4):
        return "over 10,000" if log_ratio > 0 else "under 0.0001"
    ratio = math.exp(log_ratio)
    if ratio >= 10:
        return f"{ratio:,.0f}"
    return f"{ratio:.1f}" if ratio >= 2 else f"{ratio:.2f}" if ratio >= 0.1 else f"{ratio:.2g}"
