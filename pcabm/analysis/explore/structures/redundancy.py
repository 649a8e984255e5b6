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
import pandas as pd
from scipy import sparse
from scipy.special import xlogy

from pcabm.model.estimation.dispersion import tie_unit
from pcabm.model.estimation.problem import Ties
from pcabm.model.families.poisson import PoissonProblem
from pcabm.model.labels import compact, likeness, overlaps
from pcabm.model.search.sampler import Mode, Sampler

_MOST_TIES = 15_000
_DRAWN_PAIRS = 60_000
_LEAST_RATE = 0.2  # Blocks are drawn at this share of the overall rate, if theirs is lower.
_MERGER = 0.6  # From this ARI, a partition is taken as a merger of the finest known communities.
_FAR_BETTER = 2.0  # The densest blocks were picked by their ties, so they must gain far more.
_STEPS = 25
_SETTLED = 0.05
_RIDGE = 1e-3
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
        self._rows = _Rows(*map(np.concatenate, zip(*parts, strict=True)))
        self._starts = np.cumsum([len(one.part) for one in parts])[:-1]
        self._modes = sampler.problem.dyads.modes
        self._favoured: dict[bytes, np.ndarray] = {}
        self._tables: dict[bytes, np.ndarray] = {}
        self._marks: dict[bytes, list[np.ndarray]] = {}

    def _blocks(self, labels: np.ndarray) -> np.ndarray:
        rows, k = self._rows, labels.max() + 1
        return np.asarray((rows.part * k + labels[rows.source]) * k + labels[rows.target])

    def _sums(self, codes: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
        rows = self._rows
        return np.bincount(codes, rows.observed, size), np.bincount(codes, rows.expected, size)

    def _table(self, labels: np.ndarray) -> np.ndarray:
        """The ties and the exposure, by part and block."""
        if (key := labels.tobytes()) not in self._tables:
            shape = len(self._starts) + 1, labels.max() + 1, labels.max() + 1
            sums = self._sums(self._blocks(labels), int(np.prod(shape)))
            self._tables[key] = np.reshape(sums, (2, *shape))
        return self._tables[key]

    def _favoured_blocks(self, labels: np.ndarray) -> np.ndarray:
        """For each pair, its block's number from 1 if that is a favoured one, and otherwise 0.

        Those are the blocks within communities, or each community's densest if they tell far more.
        """
        if (key := labels.tobytes()) not in self._favoured:
            marks = np.ravel([_favoured(*own) for own in zip(*self._table(labels), strict=True)])
            self._favoured[key] = (marks.cumsum() * marks).astype(np.int32)[self._blocks(labels)]
        return self._favoured[key]

    def gains(self, candidates: Sequence[Mode], known: Sequence[np.ndarray]) -> np.ndarray:
        """The log-likelihood that each adds to the known partitions, less its labels' cost.

        It is half of a score statistic, so one fit serves all the candidates.
        """
        if not candidates:
            return np.zeros(0)
        finest = max(known, key=np.max, default=self._modes)
        cells, design = self._design(known, finest)
        observed, expected = self._sums(cells, design.shape[0])
        rates, inverse = _log_linear(design, observed, expected)
        fitted, gains = self._rows.expected * rates[cells], []
        residuals = self._rows.observed * (expected > 0)[cells] - fitted
        for mode in candidates:
            # Two noisy estimates of the same nodes differ, and that must count neither way.
            merged = overlaps(finest, mode.labels).argmax(axis=1)[finest]
            is_merger = likeness(merged, mode.labels, self._modes) >= _MERGER
            gain = 0.0 if is_merger else -self._label_cost(mode, known)
            for rows in self._marked(compact(merged)[1] if is_merger else mode.labels):
                own = np.bincount(cells[rows], fitted[rows], len(rates))
                shared = design.T @ own
                information = max(own.sum() - shared @ inverse @ shared, 0) + 1
                gain += residuals[rows].sum() ** 2 / information / 2
            gains.append(gain)
        return np.array(gains)

    def _marked(self, labels: np.ndarray) -> list[np.ndarray]:
        """For each part, the rows that are in favoured blocks."""
        if (key := labels.tobytes()) not in self._marks:
            rows = np.flatnonzero(self._favoured_blocks(labels)).astype(np.int32)
            self._marks[key] = np.split(rows, rows.searchsorted(self._starts))
        return self._marks[key]

    def _design(
        self, known: Sequence[np.ndarray], finest: np.ndarray
    ) -> tuple[np.ndarray, sparse.csr_array]:
        """Each row's cell, and the cells by the levels of every factor."""
        rows = self._rows
        factors = [rows.part, *map(self._favoured_blocks, known)]
        if (k := finest.max() + 1) >= _FEWEST_FOR_ACTIVITY:
            factors += [rows.part * k + finest[end] for end in (rows.source, rows.target)]
        cells = np.zeros(len(rows.part), np.intp)
        for factor in factors:
            cells = pd.factorize(cells * (int(factor.max()) + 1) + factor)[0]
        members = np.zeros(cells.max() + 1, np.intp)
        members[cells] = np.arange(len(cells))
        columns = [sparse.eye_array(f.max() + 1, format="csr")[f[members]] for f in factors]
        return cells, sparse.hstack(columns, format="csr")

    def _label_cost(self, mode: Mode, known: Sequence[np.ndarray]) -> float:
        """What the evidence charged for the labels, less the share that a known partition gives."""
        whole, *given = (_entropy(overlaps(one, mode.labels)) for one in (self._modes, *known))
        observed, expected = self._table(mode.labels)
        unsplit = _height(observed.sum(axis=(1, 2)), expected.sum(axis=(1, 2)))
        charged = np.clip(_height(observed, expected) - unsplit - mode.score, 0, whole)
        return float(charged * min(given, default=whole) / whole)


def _rows(part: int, view: Ties, labels: np.ndarray, parts: int) -> _Rows:
    """Every community's nodes have the same mean activity here, as they have in a fit."""
    counts, rng = PoissonProblem.of(view), np.random.default_rng(0)
    start = counts.unsplit_exposure(np.zeros(counts.design.p))
    fitted = counts.solve(labels, start, 0.1 * counts.typical_weight)
    ends, activity, rates = fitted.end_labels, fitted.exposure.activity, fitted.rates
    if activity is not None:
        means = np.maximum(np.bincount(ends, activity) / np.bincount(ends), 1e-100)
        activity, rates = activity / means[ends], rates * np.outer(means, means)
    drawn_at = np.maximum(rates, _LEAST_RATE * np.median(rates[rates > 0])) * (fitted.expected > 0)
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

    def gain(marks: np.ndarray) -> float:
        sums = [np.bincount(marks.ravel(), table.ravel()) for table in (observed, expected)]
        return _height(*sums) - _height(*np.sum(sums, axis=1, keepdims=True))

    densest &= observed > 0
    return np.asarray(densest if gain(densest) > _FAR_BETTER * gain(inside) else inside)


def _height(observed: np.ndarray, expected: np.ndarray) -> float:
    """The log-likelihood of counts that each have their own rate, up to a constant."""
    seen = expected > 0
    return round(float(xlogy(observed[seen], observed[seen] / expected[seen]).sum()), 6)


def _log_linear(
    design: sparse.csr_array, observed: np.ndarray, expected: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's rate in a Poisson regression, and the inverse of its information.

    A cell that no drawn pair fell in takes no part. The factors overlap, and a ridge settles that.
    """
    exposure = np.maximum(expected, 1e-300)
    observed, ridge = observed * (expected > 0), _RIDGE * np.eye(design.shape[1])
    fitted = (observed + 0.5) * (expected > 0)
    logs = np.log((observed + 0.5) / exposure)
    for _ in range(_STEPS):
        inverse = np.linalg.inv((design.T @ (design * fitted[:, None])).toarray() + ridge)
        logs = design @ (inverse @ (design.T @ (fitted * logs + observed - fitted)))
        before, fitted = fitted, expected * np.exp(logs)
        if np.abs(fitted - before).max() < _SETTLED:
            break
    return np.exp(logs), inverse


def _entropy(table: np.ndarray) -> float:
    """Of the columns, given the rows."""
    return float(-xlogy(table, table / np.maximum(table.sum(axis=1, keepdims=True), 1)).sum())
