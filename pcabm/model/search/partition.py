"""Hard labels at one exposure, with what moving each node would gain."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from pcabm.model.design.exposure import Exposure
from pcabm.model.estimation.problem import Problem
from pcabm.model.labels import one_hot
from pcabm.model.likelihoods.multinomial import log_shares, softmax
from pcabm.model.likelihoods.poisson import TINY
from pcabm.model.search import tuning
from pcabm.model.search.gains import move_gains


class Partition:
    """Labels with their block tables.

    ``node_observed`` and ``node_expected`` are (n, K) sums of A and of W from each node to each
    community.
    """

    def __init__(
        self,
        problem: Problem,
        exposure: Exposure,
        labels: np.ndarray,
        k: int,
        node_observed: np.ndarray | None = None,
    ) -> None:
        self.problem, self.exposure, self.labels, self.k = problem, exposure, labels, k
        members = one_hot(labels, k)
        self.node_observed = problem.adjacency @ members if node_observed is None else node_observed
        self.node_expected = exposure @ members
        self.observed, self.expected = (
            members.T @ self.node_observed,
            members.T @ self.node_expected,
        )
        self.sizes = np.bincount(labels, minlength=k)
        self.log_likelihood = problem.log_likelihood(
            exposure, self.observed, self.expected, self.sizes
        )

    def at(self, exposure: Exposure) -> Partition:
        return Partition(self.problem, exposure, self.labels, self.k, self.node_observed)

    def after(self, nodes: np.ndarray, communities: np.ndarray) -> Partition:
        """The partition with some nodes moved."""
        problem, labels, ties = self.problem, self.labels.copy(), None
        labels[nodes] = communities
        # Updating beats recomputing on a large network, and is exact for whole numbers.
        if (
            problem.n > tuning.INCREMENTAL_NODES + tuning.INCREMENTAL_COST * len(nodes)
            and problem.is_whole
        ):
            change = one_hot(communities, self.k) - one_hot(self.labels[nodes], self.k)
            ties = self.node_observed + problem.adjacency[nodes].T @ change
        return Partition(problem, self.exposure, labels, self.k, ties)

    @cached_property
    def rates(self) -> np.ndarray:
        return self.problem.likelihood.rates(self.observed, self.expected)

    @cached_property
    def _scores(self) -> np.ndarray:
        scores = self.problem.likelihood.node_terms(
            self.node_observed, self.node_expected, self.rates
        )
        scores += log_shares(self.sizes / self.problem.n)
        return scores

    def memberships(self) -> np.ndarray:
        """(n, K) probability of each node's community, given the parameters and all the others."""
        return softmax(self._scores.copy())[0].T

    def fixed_rate_gains(self) -> np.ndarray:
        """(K, n) gains with the block rates held fixed: cheap, and never above the exact gain."""
        n = self.problem.n
        return np.asarray(self._scores - self._scores.take(self.labels * n + np.arange(n)))

    def exact_gains(self, nodes: np.ndarray) -> np.ndarray:
        """(K, nodes) gains with the block rates refitted."""
        links, none = (self.node_observed[nodes], self.node_expected[nodes]), np.zeros(len(nodes))
        tables = (self.problem.likelihood, self.observed, self.expected, self.sizes)
        return move_gains(*tables, self.labels[nodes], links, (none, none), none + 1).T

    def doubtful_nodes(self) -> np.ndarray:
        """The nodes likeliest to gain once the rates follow them: near a border, or hubs."""
        n, affordable = self.problem.n, tuning.EXACT_ENTRIES // self.k**2
        number = int(np.clip(affordable, tuning.LEAST_EXACT_NODES, tuning.MOST_EXACT_NODES))
        if n <= number:
            return np.arange(n)
        gains = self.fixed_rate_gains()
        gains[self.labels, np.arange(n)] = -np.inf
        weight = self.node_observed @ np.ones(self.k) + TINY
        return np.argpartition(-np.maximum(gains.max(axis=0), -1e6) / weight, number)[:number]
