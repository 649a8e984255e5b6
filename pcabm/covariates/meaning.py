"""Whether an attribute's values name groups or measure something, going by them and the ties.

Tie rates jump at equality for groups, and fall with the gap for a position such as age. For an
amount such as population, the nodes' numbers of ties follow it. A *gain* is the log-likelihood that
one of these patterns adds. It is rough, so that a thousand attributes take a second or two.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import rel_entr

from pcabm.covariates.term import Pairs
from pcabm.network import AttributeType, Network, folded_ties, form_of

Kind = Literal["groups", "position", "amount"]

# Up to this many values, whole numbers may be codes for groups, and levels get terms of their own.
FEW_VALUES = 12
CLEAR_GAIN = 5.0  # Chance gives this much to about one attribute in 600.
_LEAD = 1.2  # To overrule what the values look like, a pattern must gain this many times as much.
LONG_TAIL = 2.0  # From this skewness on, a few nodes would decide the effect of a difference.
_STEADY = 0.7  # A trend must explain this share of how the levels differ in their numbers of ties.
_MOST_TIES = 20_000
_BINS = 40
_NEWTON_STEPS = 6


@dataclass(frozen=True)
class Meaning:
    """What an attribute holds, and the gain of the pattern that goes with that."""

    kind: Kind
    gain: float


def attribute_type(column: pd.Series) -> AttributeType:
    numeric = pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)
    return "number" if numeric else "category"


def meaning_of(network: Network, attribute: str) -> Meaning:
    """The values decide, unless the ties clearly say otherwise."""
    column, tied = network.attribute(attribute), network.degree.to_numpy() > 0
    is_number = attribute_type(column) == "number"
    codes, levels = _factorized(column, is_number)
    i, j = _some_ties(network)
    both = (codes[i] >= 0) & (codes[j] >= 0)
    ties, known = (i[both], j[both]), tied & (codes >= 0)
    # A small network's ties are listed from both ends, and count once.
    scale = len(ties[0]) * min(1.0, folded_ties(network).nnz / 2 / max(len(i), 1))
    jump, is_up = _jump(codes, ties)
    jump *= scale
    degrees = _relative_degrees(network, known)
    by_level = _share_between_levels(degrees, codes[known])
    # An attribute of one mode has no tie with a value at both ends.
    as_groups = jump if both.any() else _share_gain(by_level, len(degrees))
    if not is_number or len(levels) <= 2 or not known.any():
        return Meaning("groups", as_groups)

    values = levels[codes[known]]
    slope = _slope(codes, levels, known, ties) * scale
    along = _share_along(degrees, np.log(values + (levels[0] == 0)) if levels[0] >= 0 else values)
    trend = _share_gain(along, len(degrees))
    is_whole, like_codes = (
        np.array_equal(levels, levels.round()),
        _look_like_codes(levels, len(values)),
    )
    follows = along >= _STEADY * by_level
    if is_whole and is_up and _leads(jump, max(slope, trend * follows)):
        return Meaning("groups", jump)
    if _leads(trend * (follows or not like_codes), max(slope, jump)):
        return Meaning("amount", trend)
    # With few values the two patterns are much alike, so a small lead tells.
    if like_codes and slope < jump + CLEAR_GAIN / 2:
        return Meaning("groups", as_groups)
    if not both.any() or (levels[0] >= 0 and skewness(values) > LONG_TAIL):
        return Meaning("amount", trend)
    return Meaning("position", slope)


def _leads(gain: float, rival: float) -> bool:
    return gain > _LEAD * rival + CLEAR_GAIN


def _factorized(column: pd.Series, is_number: bool) -> tuple[np.ndarray, np.ndarray]:
    """Each node's level or -1, and the levels, which rise if they are numbers."""
    if not is_number:
        codes, levels = pd.factorize(column)
        return codes, np.arange(len(levels))
    values = column.to_numpy(dtype=float, na_value=np.nan)
    codes, levels = pd.factorize(np.where(np.abs(values) <= 1e100, values, np.nan), sort=True)
    return codes, levels


def _look_like_codes(levels: np.ndarray, nodes: int) -> bool:
    """Whether they are a few small whole numbers from 0 or 1 up, which nodes share."""
    if levels[0] > 1 or levels[-1] > FEW_VALUES or len(levels) == nodes:
        return False
    return bool(np.isin(levels, range(FEW_VALUES + 1)).all())


def _some_ties(network: Network) -> Pairs:
    """Evenly spaced ties without their direction. With two modes, the first mode's end leads."""
    ties = folded_ties(network)
    at = np.linspace(0, ties.nnz - 1, min(ties.nnz, _MOST_TIES)).astype(ties.indptr.dtype)
    i, j = np.searchsorted(ties.indptr, at, side="right") - 1, ties.indices[at].astype(np.intp)
    if (second := form_of(network).second) is None:
        return i, j
    return np.where(second[i], j, i), np.where(second[i], i, j)


def _self_pairs(ties: Pairs, n: int) -> np.ndarray:
    """How often each node would meet itself, if the ties' ends were paired in every way."""
    return np.bincount(ties[0], minlength=n) * np.bincount(ties[1], minlength=n).astype(float)


def _jump(codes: np.ndarray, ties: Pairs) -> tuple[float, bool]:
    """The gain for each tie from a rate of its own for equal values, and whether it is higher."""
    if len(ties[0]) < 2:
        return 0.0, False
    first, second = codes[ties[0]], codes[ties[1]]
    own = _self_pairs(ties, len(codes)).sum()
    sent, received = (np.bincount(end, minlength=codes.max() + 1) for end in (first, second))
    pairings = len(first) ** 2
    chance = np.clip((sent @ received - own) / max(pairings - own, 1), 1 / pairings, 1 - 1e-9)
    share = np.mean(first == second)
    return float(rel_entr(share, chance) + rel_entr(1 - share, 1 - chance)), bool(share > chance)


def _slope(codes: np.ndarray, levels: np.ndarray, known: np.ndarray, ties: Pairs) -> float:
    """The gain for each tie from a rate that falls with the gap, and 0 if it rises."""
    if len(ties[0]) < 2:
        return 0.0
    sizes, bins = np.bincount(codes[known], minlength=len(levels)), np.arange(len(levels))
    if len(levels) > _BINS:
        bins = np.minimum((sizes.cumsum() - sizes) * _BINS // sizes.sum(), _BINS - 1)
    middles = np.bincount(bins, levels * sizes) / np.maximum(np.bincount(bins, sizes), 1)
    place, size = bins[codes], len(middles)
    first, second = place[ties[0]], place[ties[1]]
    chance = np.outer(*(np.bincount(end, minlength=size) for end in (first, second))).astype(float)
    chance -= np.diag(np.bincount(place, _self_pairs(ties, len(codes)), size))
    if not chance.any():
        return 0.0
    gaps = np.abs(middles[:, None] - middles) / (np.ptp(middles) or 1)
    seen, gaps, chance = gaps[first, second].mean(), gaps[chance > 0], chance[chance > 0]
    chance, gaps, rate, gain = chance / chance.sum(), gaps - gaps.min(), 0.0, 0.0
    for _ in range(_NEWTON_STEPS):
        tilted = chance * np.exp(-rate * gaps)
        total = tilted.sum()
        gain = max(gain, -rate * seen - np.log(total))
        mean = tilted @ gaps / total
        spread = tilted @ np.square(gaps - mean) / total
        rate = float(np.clip(rate + (mean - seen) / max(spread, 1e-12), 0, 1e4))
    return float(gain)


def _relative_degrees(network: Network, known: np.ndarray) -> np.ndarray:
    """The logarithms of some nodes' degrees, less the mean of their mode."""
    logs = np.log(network.degree.to_numpy()[known])
    second = form_of(network).second
    modes = np.zeros(len(logs), np.intp) if second is None else second[known].astype(np.intp)
    means = np.bincount(modes, logs) / np.maximum(np.bincount(modes), 1)
    return np.asarray(np.round(logs - means[modes], 9))


def _share_between_levels(degrees: np.ndarray, codes: np.ndarray) -> float:
    """The share of the degrees' variance that the levels explain, beyond what chance would."""
    sizes = np.bincount(codes)
    spare, total = len(codes) - np.count_nonzero(sizes), degrees @ degrees
    if spare <= 0 or total == 0:
        return 0.0
    between = (np.bincount(codes, degrees) ** 2 / np.maximum(sizes, 1)).sum()
    return float(max(0, 1 - (1 - between / total) * (len(codes) - 1) / spare))


def _share_along(degrees: np.ndarray, values: np.ndarray) -> float:
    """The share of the degrees' variance that a straight line explains."""
    centred = values - values.mean()
    squares = (centred @ centred) * (degrees @ degrees)
    return float((centred @ degrees) ** 2 / squares) if squares else 0.0


def _share_gain(share: float, nodes: int) -> float:
    return float(-max(nodes - 3, 0) / 2 * np.log1p(-min(share, 0.99)))


def skewness(values: np.ndarray) -> float:
    centred = values - values.mean()
    spread = centred.std()
    return float(np.mean(np.square(centred / spread) * centred / spread)) if spread else 0.0
