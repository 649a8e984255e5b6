"""A Markov chain over the partitions into K communities, at one exposure."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from types import ModuleType

import numpy as np

from pcabm._threads import slices
from pcabm.model.design.dyads import Quota
from pcabm.model.engine.arrays import Labels, Layers, Rates, Scratch, stack
from pcabm.model.engine.priors import EVENNESS, SHAPES
from pcabm.model.engine.strata import Strata
from pcabm.model.estimation.part import CURVE_POINTS, Part

MOST_GROUPS = 255
FROZEN = 1e6
"""At this sharpness every node takes its likeliest community, at the likeliest rates."""
_CALL_NS = 1e8  # Progress is reported between calls of about this length.
_SET_UP_NS = 3e5
_NEARLY_NORMAL = 30.0  # This is the standard deviation of such a count.
_STALE = 10  # After this many sweeps, what an approximate table misses is worked out afresh.
_SLACK_POWER = 1.5  # The first degrees of slack change the most, so they are the smallest.


def kernel() -> ModuleType:
    """Importing numba takes a while, so nothing does until there is a network to fit."""
    from pcabm.model.engine import sweeps

    return sweeps


@dataclass(frozen=True, eq=False)
class Model:
    """Parts that share their labels, each with the power to which its likelihood is raised.

    The ``novelty`` of each is a power too, but applies once its rates are integrated out. So two
    copies of a part, at a half each, weigh a partition as one would.
    """

    parts: Sequence[Part]
    powers: Sequence[float]
    novelty: Sequence[float] | float = 1.0
    cohesive: bool = False

    @cached_property
    def layers(self) -> Layers:
        return stack(self.parts, self.powers, np.full(len(self.parts), self.novelty).tolist())

    @property
    def log_likelihood(self) -> float:
        """Without communities."""
        own = [part.log_likelihood for part in self.parts]
        return float(np.dot(own, np.multiply(self.powers, self.novelty)))

    @cached_property
    def is_exact(self) -> bool:
        """Whether every move keeps the sums right."""
        return all(part.exact_reach is None or part.precisions is not None for part in self.parts)

    def sweep_cost(self, k: int, moving: float = 0.1) -> float:
        """About how many nanoseconds a sweep takes, if this share of the nodes move."""
        n, sums, pairs, move = self._sizes
        each = 30 + k * (8 + sums * (1 + 0.08 * k)) + moving * (100 + 4 * k * sums + move)
        return 1500 + n * each + pairs + k * k * (20 + 10 * sums)

    @cached_property
    def _sizes(self) -> tuple[int, int, int, float]:
        net, n = self.layers, self.parts[0].dyads.n
        move = (
            3 * len(net.neighbours) / n + 2 * np.minimum(net.points, 2).sum() * net.table.shape[1]
        )
        return n, int((1 + net.points).sum()), 5 * len(net.gap_nodes), float(move)


class Chain:
    """The labels must be numbered mode by mode, and use every number.

    ``spend`` is called with the nanoseconds that each piece of work should have taken. A chain that
    goes on ``after`` another, from its labels and on the same ties, takes over its sums. ``fields``
    give each node a log prior of its own for each label, and may be changed in place.
    """

    _state: Labels
    _stale: int  # The sweeps since the sums were last worked out afresh.

    def __init__(
        self,
        model: Model,
        labels: np.ndarray,
        rng: np.random.Generator,
        spend: Callable[[float], None] = lambda _: None,
        strata: Strata | None = None,
        after: Chain | None = None,
        fields: np.ndarray | None = None,
    ) -> None:
        self.model, self._rng, self._spend, self._strata = model, rng, spend, strata
        self._fields = np.zeros((0, 0)) if fields is None else fields
        self._dyads = dyads = model.parts[0].dyads
        self.k, quota = int(labels.max()) + 1, dyads.quota_of(labels)
        # Compiled code checks no index, and keeps a label in one byte.
        assert self.k == sum(quota) <= MOST_GROUPS
        k, (layers, points) = self.k, model.layers.grid.shape
        self._first = np.cumsum([0, *quota], dtype=np.int64)
        blocks = _blocks(tuple(part.dyads.roles for part in model.parts), quota)
        sets = blocks[-1, 3] + 1
        self._rates = Rates(
            blocks,
            peaks=np.zeros(len(blocks)),
            counts=np.zeros((len(blocks), 3)),
            shapes=np.ones(sets),
            inverse_means=np.ones(sets),
            evenness=np.ones(len(quota)),
            slopes=np.zeros((k, layers * k * (1 + points))),
            values=np.zeros(len(blocks)),
            leaders=np.zeros(len(blocks) * (model.cohesive and k > 1), np.int64),
        )
        self._room = Scratch(
            sums=np.zeros(layers * k * (1 + points)),
            scores=np.zeros(k),
            log_shares=np.zeros((2, k)),
            log_strata=np.zeros((2, 0 if strata is None else len(strata.prior), k)),
            options=np.zeros(len(SHAPES)),
        )
        labels = labels.astype(np.uint8)
        self._links: np.ndarray = after._links if after else np.zeros((layers * dyads.n, k))
        if after is None:
            kernel().count_links(model.layers, labels, self._links)
        self._recount(labels)
        self.log_joint = self._integrate()
        """The log-probability of the ties and the first labels, with all else integrated out."""

    @property
    def labels(self) -> np.ndarray:
        return self._state.labels.astype(np.intp)

    def tables(self) -> tuple[np.ndarray, np.ndarray]:
        """(layers, K, K) ties in each block, and the ties that it would have at a rate of 1.

        A normal layer is given as counts so large that their likelihood is the same.
        """
        net, state = self.model.layers, self._state
        means = np.ones_like(net.grid)
        for layer in np.flatnonzero(net.points > 1):
            means[layer] = np.interp(net.grid[layer], CURVE_POINTS, net.curves[layer, 1])
        expected = np.einsum("aklr,ar->akl", state.tables[..., 1:], means)
        power = (net.power * net.novelty)[:, None, None]
        observed, expected = power * state.tables[..., 0], power * np.maximum(expected, 0)
        expected[net.is_normal] *= _NEARLY_NORMAL**2
        observed[net.is_normal] = expected[net.is_normal] + _NEARLY_NORMAL * observed[net.is_normal]
        return np.maximum(observed, 0), expected

    def sweep(self, sweeps: int, memberships: np.ndarray | None = None) -> int:
        """Sample, and count the moves. Each node's probabilities are added to any memberships."""
        return self._run(np.ones(sweeps), memberships)[0]

    def anneal(self, sharpness: np.ndarray) -> int:
        """Sweep with the probabilities raised to each of these powers, and count the moves."""
        return self._run(sharpness)[0]

    def release(self, sweeps: int) -> float:
        """The log-probability of the ties, summed over the partitions around the first labels.

        The nodes start held to those labels, and are let go by degrees. Each degree multiplies the
        sum by a known factor, as in annealed importance sampling (Neal 2001). The estimate of the
        sum is unbiased, so its log errs low, and is too high by x with a chance under exp(−x).
        """
        slack = np.linspace(0, 1, sweeps + 1) ** _SLACK_POWER
        anchors = self._state.labels.copy()
        return self.log_joint + self._run(np.ones(sweeps), None, anchors, slack)[1]

    def _run(
        self,
        sharpness: np.ndarray,
        memberships: np.ndarray | None = None,
        anchors: np.ndarray | None = None,
        slack: np.ndarray | None = None,
    ) -> tuple[int, float]:
        model, moves, growth = self.model, 0, 0.0
        memberships = np.zeros((0, 0)) if memberships is None else memberships
        anchors = np.zeros(0, np.uint8) if anchors is None else anchors
        slack = np.ones(len(sharpness) + 1) if slack is None else slack
        at_once = max(1, int(_CALL_NS / model.sweep_cost(self.k)))
        for steps in slices(len(sharpness), at_once if model.is_exact else min(at_once, _STALE)):
            if self._stale >= _STALE and not model.is_exact:
                self._recount(self._state.labels)
            arrays = model.layers, self._state, self._rates, self._room
            moved, grown = kernel().run(
                *arrays, self._rng, sharpness[steps], memberships, anchors, slack[steps.start :]
            )
            sweeps = steps.stop - steps.start
            self._spend(sweeps * model.sweep_cost(self.k, moved / sweeps / self._dyads.n))
            moves, growth, self._stale = moves + moved, growth + grown, self._stale + sweeps
        return moves, growth

    def _recount(self, labels: np.ndarray) -> None:
        model, k, strata, self._stale = self.model, self.k, self._strata, 0
        net, exact = model.layers, np.zeros((0, k))
        layers, points = net.grid.shape
        if any(part.exact_reach is not None for part in model.parts):
            exact = np.vstack(
                [
                    np.full((len(part.mass), k), np.nan)
                    if part.exact_reach is None
                    else part.exact_reach(labels.astype(np.intp), k)
                    for part in model.parts
                ]
            )
        of_node, counts = np.zeros(0, np.intp), np.zeros((0, k))
        if strata is not None:
            of_node, counts = strata.of_node, strata.prior.copy()
            counts += np.bincount(of_node * k + labels, None, counts.size).reshape(-1, k)
        self._state = Labels(
            labels,
            sizes=np.bincount(labels).astype(np.int64),
            modes=self._dyads.modes.astype(np.uint8),
            first=self._first,
            strata=of_node,
            stratum_sizes=counts,
            stratum_totals=counts.sum(axis=0),
            fields=self._fields,
            reach=np.zeros(len(net.table) * k * points),
            remainder=np.zeros(exact.shape),
            links=self._links,
            tables=np.zeros((layers, k, k, 1 + points)),
        )
        kernel().recount(net, self._state, self._room, exact)
        self._spend(_SET_UP_NS + model.sweep_cost(k, 0.7))

    def _integrate(self) -> float:
        """The priors are drawn given the labels, so that the chain starts in balance."""
        rates = self._rates
        by_set = np.zeros((2, len(rates.shapes), len(SHAPES)))
        by_mode = np.zeros((len(rates.evenness), len(EVENNESS)))
        kernel().integrate(self.model.layers, self._state, rates, by_set, by_mode)
        drawn = (by_set[0] + self._rng.gumbel(size=by_set[0].shape)).argmax(axis=1)
        rates.shapes[:] = SHAPES[drawn]
        rates.inverse_means[:] = by_set[1, np.arange(len(drawn)), drawn]
        novelty = np.zeros(len(drawn))
        novelty[rates.blocks[:, 3]] = self.model.layers.novelty[rates.blocks[:, 0]]
        total = (novelty * np.logaddexp.reduce(by_set[0], axis=1)).sum()
        of_labels = np.logaddexp.reduce(by_mode, axis=1).sum()
        if len(self._fields):
            of_labels = np.take_along_axis(self._fields, self.labels[:, None], axis=1).sum()
        total += of_labels
        return float(total + self.model.log_likelihood + (self._strata.gain if self._strata else 0))


@lru_cache(maxsize=256)
def _blocks(roles: tuple[int, ...], quota: Quota) -> np.ndarray:
    """Each distinct block's layer, row, column and set, for parts with these numbers of roles.

    The sets of a part are the blocks within communities, and those between them. With two modes
    there are only the second.
    """
    rows, columns = np.indices((sum(quota),) * 2).reshape(2, -1)
    sets = []
    for part, own_roles in enumerate(roles):
        kinds = [rows == columns, (rows != columns) if own_roles > 1 else (rows < columns)]
        if len(quota) == 2:
            kinds = [(rows < quota[0]) & (columns >= quota[0])]
        sets += [(sum(roles[:part]), kind) for kind in kinds if kind.any()]
    blocks = [
        np.column_stack(np.broadcast_arrays(layer, rows[kind], columns[kind], number))
        for number, (layer, kind) in enumerate(sets)
    ]
    return np.vstack(blocks).astype(np.int64)
