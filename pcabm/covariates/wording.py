"""Effects in plain words."""

from __future__ import annotations

import math

import numpy as np

DEGREE_CAUTION = (
    "is worked out from the ties themselves. It is a control, not a hypothesis test: "
    "don't report its t or p as a finding."
)


def per_step(change: str, values: np.ndarray, estimate: float) -> str:
    """What a change of a natural size, for these values, does to the tie rate."""
    step = natural_step(values)
    return f"{change} by {step:,.10g} multiplies the tie rate by {factor(estimate * step)}"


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
