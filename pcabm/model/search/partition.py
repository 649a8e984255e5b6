"""Hard labels at one exposure, with what moving each node would gain."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, reduce
from operator import iadd

import numpy as np

from pcabm.model.design.exposure import Exposure, Reach
from pcabm.model.estimation.problem import Problem
from pcabm.model.labels import one_hot
from pcabm.model.likelihoods.multinomial import log_shares, probabilities
from pcabm.model.likelihoods.poisson import TINY
from pcabm.model.search import tuning
from pcabm.model.search.gains import move_gains, target_gains


def node_scores(
    terms: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray],
    ties: np.ndarray,
    exposed: np.ndarray,
    rates: np.ndarray,
    shares: np.ndarray,
    barred: np.ndarray | None,
) -> np.ndarray:
    """(K, n) log-probability of each node's ties and label, were it in each community."""
    scores = reduce(iadd, map(terms, ties, exposed, rates))
    scores += log_shares(shares)
    if barred is not None:
        scores[barred] = -np.inf
    return np.asarray(scores)


class TieSums:
    """Sums of A towards each community: (roles, K, K) ``tables``, and (roles, n, K) by end."""

    def __init__(self, problem: Problem, labels: np.ndarray, k: int) -> None:
        self._problem, self._labels, self._k = problem, labels, k
        self._update: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None
        self._is_large = len(problem.weights) * k > tuning.INCREMENTAL_WORK

    @cached_property
    def tables(self) -> np.ndarray:
        k, roles = self._k, self._problem.dyads.roles
        if not self._is_large:
            return np.asarray(one_hot(self._labels, k).T @ self.by_end)
        blocks = self._problem.observed(self._labels, k).reshape(roles, k, roles, k)
        return np.asarray(blocks.sum(axis=2))

    @cached_property
    def by_end(self) -> np.ndarray:
        if self._update is None:
            return self._problem.towards(self._problem.tie_matrix, one_hot(self._labels, self._k))
        (earlier, cells, changes), self._update = self._update, None
        sums = earlier.copy()
        np.add.at(sums.reshape(-1), cells, changes)
        return sums

    def after(self, nodes: np.ndarray, labels: np.ndarray) -> TieSums:
        """The sums for labels that differ at these nodes."""
        problem, k, dyads = self._problem, self._k, self._problem.dyads
        moved = TieSums(problem, labels, k)
        # Updating beats recomputing on a large network, and is exact for whole numbers.
        few = len(nodes) < tuning.INCREMENTAL_SHARE * problem.n
        if not (few and self._is_large and problem.is_whole):
            return moved
        mover, ends, weights = problem.tie_matrix.entries(dyads.ends_of(nodes))
        old, new = self._labels[nodes], labels[nodes]
        columns = np.concatenate([dyads.at_ends(new)[mover], dyads.at_ends(old)[mover]])
        ends, changes = np.tile(ends, 2), np.concatenate([weights, -weights])
        rows = (one_hot(new, k) - one_hot(old, k)).T @ self.by_end[:, nodes]
        codes = dyads.end_labels(labels, k)[ends] * k + columns
        moved.tables = (
            self.tables + rows + np.bincount(codes, changes, rows.size).reshape(rows.shape)
        )
        moved._update = self.by_end, ends * k + columns, changes
        return moved


class Partition:
    """Labels with their block tables, which are (roles, K, K) as in :mod:`.gains`.

    Sums by node are made only when they are needed, since many partitions are tried and dropped.
    """

    def __init__(
        self,
        problem: Problem,
        exposure: Exposure,
        labels: np.ndarray,
        k: int,
        ties: TieSums | None = None,
    ) -> None:
        self.problem, self.exposure, self.labels, self.k = problem, exposure, labels, k
        self._ties, self._reach = ties or TieSums(problem, labels, k), Reach(exposure, labels, k)
        self.observed, self.expected = self._ties.tables, self._reach.tables
        self.sizes = np.bincount(labels, minlength=k)
        self.log_likelihood = problem.log_likelihood(
            exposure, self.observed, self.expected, self.sizes
        )

    @property
    def node_observed(self) -> np.ndarray:
        """(roles, n, K) sums of A from each end to each community."""
        return self._ties.by_end

    @cached_property
    def node_expected(self) -> np.ndarray:
        """The same of W."""
        return self._reach.by_end()

    def at(self, exposure: Exposure) -> Partition:
        return Partition(self.problem, exposure, self.labels, self.k, self._ties)

    def after(self, nodes: np.ndarray, communities: np.ndarray, refit: bool = False) -> Partition:
        """The partition with some nodes moved. With ``refit``, their activities follow them."""
        problem, labels, exposure = self.problem, self.labels.copy(), self.exposure
        labels[nodes] = communities
        if refit and problem.has_activity:
            rates, exposed = self.rates[:, communities], self.node_expected[:, nodes]
            fitted, ends = np.einsum("ril,ril->ri", rates, exposed), problem.dyads.ends_of(nodes)
            exposure = problem.likelihood.refit_some(
                exposure, ends, problem.strength[ends], fitted.ravel()
            )
        return Partition(problem, exposure, labels, self.k, self._ties.after(nodes, labels))

    @cached_property
    def rates(self) -> np.ndarray:
        return self.problem.likelihood.rates(self.observed, self.expected)

    @cached_property
    def _scores(self) -> np.ndarray:
        terms = self.problem.likelihood.profile_terms
        sums = self.node_observed, self.node_expected
        return node_scores(terms, *sums, self.rates, self.sizes / self.problem.n, self._barred)

    @cached_property
    def _barred(self) -> np.ndarray | None:
        return self.problem.dyads.barred(self.labels, self.k)

    def _links(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.node_observed[:, nodes], self.node_expected[:, nodes]

    def memberships(self) -> np.ndarray:
        """(n, K) probability of each node's community, given the parameters and all the others."""
        return probabilities(self._scores.copy()).T

    @cached_property
    def fixed_rate_gains(self) -> np.ndarray:
        """(K, n) gains with the block rates held fixed: cheap, and never an overestimate."""
        n = self.problem.n
        return np.asarray(self._scores - self._scores.take(self.labels * n + np.arange(n)))

    def exact_gains(self, nodes: np.ndarray) -> np.ndarray:
        """(K, nodes) gains with the block rates refitted, and the exposure held fixed."""
        links, none = self._links(nodes), np.zeros(len(nodes))
        tables = (self.problem.likelihood, self.observed, self.expected, self.sizes)
        gains = move_gains(*tables, self.labels[nodes], links, (none, none), none + 1).T
        return gains if self._barred is None else np.where(self._barred[:, nodes], -np.inf, gains)

    def runner_up_gains(self, nodes: np.ndarray) -> np.ndarray:
        """:meth:`exact_gains` for each node's next likeliest community, and 0 for the others."""
        homes, scores = self.labels[nodes], self._scores[:, nodes]
        column = np.arange(len(nodes))
        scores[homes, column] = -np.inf
        targets = np.where(np.isfinite(scores.max(axis=0)), scores.argmax(axis=0), homes)
        links, gains = self._links(nodes), np.zeros_like(scores)
        tables = (self.problem.likelihood, self.observed, self.expected, self.sizes)
        gains[targets, column] = target_gains(*tables, (homes, targets), links) * (homes != targets)
        return gains

    def doubtful_nodes(self, entries_each: int) -> np.ndarray:
        """The nodes likeliest to gain once the rates follow them: near a border, or hubs."""
        n, affordable = self.problem.n, tuning.EXACT_ENTRIES // entries_each
        number = min(max(affordable, tuning.LEAST_EXACT_NODES), tuning.MOST_EXACT_NODES)
        if n <= number:
            return np.arange(n)
        gains = self.fixed_rate_gains.copy()
        gains[self.labels, np.arange(n)] = -np.inf
        weight = self.problem.dyads.by_node(self.problem.strength) + TINY
        return np.argpartition(-np.maximum(gains.max(axis=0), -1e6) / weight, number)[:number]

    def refitted_gains(self, quick: bool) -> tuple[np.ndarray, np.ndarray]:
        """Some doubtful nodes, and their exact gains: if ``quick``, only for one move each."""
        # Between two communities, one move is all that there is.
        if quick or (self.k == 2 and self.sizes.all()):
            nodes = self.doubtful_nodes(2 * self.k)
            return nodes, self.runner_up_gains(nodes)
        nodes = self.doubtful_nodes(self.k**2)
        return nodes, self.exact_gains(nodes)
