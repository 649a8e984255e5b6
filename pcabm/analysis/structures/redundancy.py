"""Whether a partition says anything about the ties that other partitions don't.

Evidence cannot tell. Any merger of four equal communities into two has plenty, and so has any
function of two crossing partitions. So each partition is given one coefficient, for being in one of
its *favoured* blocks, and must gain by it in a log-linear model that has the others already.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from pcabm.model.estimation.dispersion import tie_unit
from pcabm.model.estimation.problem import Ties
from pcabm.model.families.poisson import PoissonProblem
from pcabm.model.labels import overlaps
from pcabm.model.search.sampler import Mode, Sampler

_MOST_TIES, _DRAWN_PAIRS = 20_000, 100_000
_LEAST_RATE = 0.2  # Blocks are drawn at this share of the overall rate, if theirs is lower.
_SCALINGS, _SETTLED = 60, 1e-3
_FEWEST_FOR_ACTIVITY = 4  # With three communities, their activities would explain any hierarchy.


class _Rows(NamedTuple):
    """Pairs of nodes, each with its ties or with its share of the exposure."""

    part: np.ndarray
    source: np.ndarray
    target: np.ndarray
    observed: np.ndarray
    expected: np.ndarray


class PairSample:
    """A model's ties, and pairs drawn to stand for its exposure, given the ``finest`` partition."""

    def __init__(self, sampler: Sampler, finest: Mode) -> None:
        views = [ties for ties, _ in sampler.views(finest.gamma)]
        parts = [_rows(at, view, finest.labels, len(views)) for at, view in enumerate(views)]
        self._rows, self._parts = _Rows(*map(np.concatenate, zip(*parts, strict=True))), len(views)
        self._modes = sampler.problem.dyads.modes
        self._favoured: dict[bytes, np.ndarray] = {}

    def _blocks(self, labels: np.ndarray) -> np.ndarray:
        rows, k = self._rows, labels.max() + 1
        return np.asarray((rows.part * k + labels[rows.source]) * k + labels[rows.target])

    def _sums(self, codes: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
        rows = self._rows
        return np.bincount(codes, rows.observed, size), np.bincount(codes, rows.expected, size)

    def favoured(self, labels: np.ndarray) -> np.ndarray:
        """For each pair, its block's number from 1 if that is a favoured one, and otherwise 0.

        Those are the blocks within communities, or each community's densest if they tell more.
        """
        if (key := labels.tobytes()) not in self._favoured:
            k, blocks = labels.max() + 1, self._blocks(labels)
            tables = (t.reshape(-1, k, k) for t in self._sums(blocks, self._parts * k * k))
            marks = np.ravel([_favoured(*own) for own in zip(*tables, strict=True)])
            self._favoured[key] = (marks.cumsum() * marks).astype(np.int32)[blocks]
        return self._favoured[key]

    def gains(self, candidates: Sequence[Mode], known: Sequence[np.ndarray]) -> np.ndarray:
        """The log-likelihood that each adds to the known partitions, less its labels' cost."""
        if not candidates:
            return np.zeros(0)
        rows, finest = self._rows, max(known, key=np.max, default=self._modes)
        factors = [rows.part, *map(self.favoured, known)]
        if (k := finest.max() + 1) >= _FEWEST_FOR_ACTIVITY:
            factors += [rows.part * k + finest[end] for end in (rows.source, rows.target)]
        cells = np.zeros(len(rows.part), np.intp)
        for factor in factors:
            _, members, cells = np.unique(
                cells * (factor.max() + 1) + factor, return_index=True, return_inverse=True
            )
        factors, size = [factor[members] for factor in factors], len(members)
        observed, expected = self._sums(cells, size)
        scale = _scaled(observed, expected, factors) / np.maximum(expected, 1e-300)
        gains = []
        for mode in candidates:
            marks = self.favoured(mode.labels) > 0
            halves, exposed = self._sums(2 * cells + marks, 2 * size)
            own = 2 * factors[0].repeat(2) + np.tile([0, 1], size)
            finer = [factor.repeat(2) for factor in factors]
            gain = _gain(halves, exposed * scale.repeat(2), [*finer, own])
            gains.append(gain - self._label_cost(mode, known))
        return np.array(gains)

    def _label_cost(self, mode: Mode, known: Sequence[np.ndarray]) -> float:
        """What the evidence charged for the labels, less the share that a known partition gives."""
        whole, *given = (_entropy(overlaps(one, mode.labels)) for one in (self._modes, *known))
        part, blocks = self._rows.part, self._blocks(mode.labels)
        gain = _height(*self._sums(blocks, 0)) - _height(*self._sums(part, 0))
        return float(np.clip(gain - mode.score, 0, whole) * min(given, default=whole) / whole)


def _rows(part: int, view: Ties, labels: np.ndarray, parts: int) -> _Rows:
    """Every community's nodes have the same mean activity here, as they have in a fit."""
    counts, rng = PoissonProblem.of(view), np.random.default_rng(0)
    start = counts.unsplit_exposure(np.zeros(counts.design.p))
    fitted = counts.solve(labels, start, 0.1 * counts.typical_weight)
    ends, activity, rates = fitted.end_labels, fitted.exposure.activity, fitted.rates
    if activity is not None:
        means = np.maximum(np.bincount(ends, activity) / np.bincount(ends), 1e-100)
        activity, rates = activity / means[ends], rates * np.outer(means, means)
    drawn_at = np.maximum(rates, _LEAST_RATE * np.median(rates[rates > 0]))
    generator = replace(
        counts.generator(fitted.exposure, labels), rates=drawn_at, activity=activity
    )
    pairs, times = generator.counts(rng, _DRAWN_PAIRS / parts / counts.weights.sum())
    exposure = times / drawn_at[ends[pairs[0]], ends[pairs[1]]]
    kept = rng.permutation(len(counts.weights))[: _MOST_TIES // parts]
    weights = counts.weights[kept] / max(tie_unit(counts, fitted), counts.typical_weight / 2)
    source, target = counts.dyads.oriented(
        *(np.append(tied[kept], drawn) for tied, drawn in zip(counts.ties, pairs, strict=True))
    )
    observed, expected = np.append(weights, 0 * exposure), np.append(0 * weights, exposure)
    if counts.dyads.roles == 1:  # Without direction, a pair counts half each way.
        source, target = np.append(source, target), np.append(target, source)
        observed, expected = np.tile(observed / 2, 2), np.tile(expected / 2, 2)
    return _Rows(np.full(len(source), part), source, target, observed, expected)


def _favoured(observed: np.ndarray, expected: np.ndarray) -> np.ndarray:
    inside, rates = np.eye(len(observed), dtype=bool), observed / np.maximum(expected, 1e-300)
    densest = (rates == rates.max(axis=0)) | (rates == rates.max(axis=1, keepdims=True))

    def height(marks: np.ndarray) -> float:
        return _height(*(np.bincount(marks.ravel(), t.ravel()) for t in (observed, expected)))

    return max((inside, densest & (observed > 0)), key=height)


def _height(observed: np.ndarray, expected: np.ndarray) -> float:
    """The log-likelihood of counts that each have their own rate, up to a constant."""
    seen = expected > 0
    return round(float(xlogy(observed[seen], observed[seen] / expected[seen]).sum()), 6)


def _scaled(observed: np.ndarray, fitted: np.ndarray, factors: Sequence[np.ndarray]) -> np.ndarray:
    """Iterative proportional fitting. A cell that no drawn pair fell in takes no part."""
    observed = observed * (fitted > 0)
    totals = [np.bincount(factor, observed) for factor in factors]
    for _ in range(_SCALINGS):
        before = fitted
        for factor, total in zip(factors, totals, strict=True):
            fitted = fitted * (total / np.maximum(np.bincount(factor, fitted), 1e-300))[factor]
        if np.abs(fitted - before).sum() < _SETTLED:
            break
    return fitted


def _gain(observed: np.ndarray, fitted: np.ndarray, factors: Sequence[np.ndarray]) -> float:
    seen = (fitted > 0) & (observed > 0)
    better = _scaled(observed, fitted, factors)
    return float(observed[seen] @ np.log(better[seen] / fitted[seen]))


def _entropy(table: np.ndarray) -> float:
    """Of the columns, given the rows."""
    return float(-xlogy(table, table / np.maximum(table.sum(axis=1, keepdims=True), 1)).sum())
