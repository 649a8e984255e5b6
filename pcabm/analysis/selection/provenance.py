"""Recognising attributes that another program worked out from the ties.

Such a column explains the ties by construction. It is known by its values, which are compared with
the usual measures of the network; or by a name that means nothing else.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pcabm.analysis.graphs import seeded_graph
from pcabm.covariates.meaning import attribute_type
from pcabm.covariates.pair_meaning import pair_values, sampled_pairs
from pcabm.network import Network, folded_ties

_MEASURE = re.compile(
    r"betweenn?ess|page.?rank|centrality|eigen.?(vector|cent)|modularity|louvain|leiden|infomap"
    r"|walktrap|coreness|clustering.?coef|component.?(id|number)|strong.?comp"
    r"|weighted.?(in|out)?.?degree|shortest.?path|neighbou?rhood.?connectivity",
    re.IGNORECASE,
)
_GROUPS = re.compile(r"(communit(y|ies)|cluster|module|partition|membership).?(id|no)?", re.I)
# A column is a measure of the network if their ranks correlate this closely. The second bound is
# for columns with few values, which match more easily, and for pair covariates.
_ALIKE = 0.98
_THE_SAME = 0.999
# With fewer, a column can match a measure by chance.
_FEWEST_NODES = 10
_FEWEST_VALUES = 5
# Measures on paths are worked out up to this product of nodes and ties.
_MOST_PATH_WORK = 2e7
# Beyond this many ties the measures take too long, and only a column's name is used.
_MOST_TIES = 200_000
# A program's communities leave far fewer nodes on the wrong side than real groups do: a third as
# many as chance leaves, and at least this many fewer. Chance is the mean of so many draws.
_FEWER_MISFITS = 4
_DRAWS = 5
_MOST_PAIRS = 30_000
# A grouping can be a program's communities only if it has this share of the highest modularity.
_NEARLY_BEST = 0.95


class Provenance:
    """The measures are worked out once, and only if a column could be one."""

    def __init__(self, network: Network) -> None:
        self._network, self._tied = network, network.degree.to_numpy() > 0

    def source(self, attribute: str) -> str | None:
        """What of the ties the attribute is, if it comes from them."""
        network, column = self._network, self._network.nodes[attribute]
        if attribute in network._derived:
            return "a grouping or a measure"
        if network.n_ties <= _MOST_TIES and column[self._tied].count() >= _FEWEST_NODES:
            if attribute_type(column) == "number" and (measure := self._measure(column)):
                return f"the nodes' {measure}"
            if self._is_optimised(column, is_named=bool(_GROUPS.fullmatch(attribute))):
                return "a set of communities"
        return "a measure or a grouping" if _MEASURE.search(attribute) else None

    def _measure(self, column: pd.Series) -> str | None:
        own = column.to_numpy(dtype=float, na_value=np.nan)[self._tied]
        known = np.isfinite(own)
        if (distinct := len(np.unique(own[known]))) < 3:
            return None
        ranks, measures = _ranks(own[known]), self._measures
        if not known.all():
            measures = [(name, _ranks(values[known])) for name, values in measures]
        likeness, name = max((abs(ranks @ values), name) for name, values in measures)
        return name if likeness > (_ALIKE if distinct >= _FEWEST_VALUES else _THE_SAME) else None

    @cached_property
    def _measures(self) -> list[tuple[str, np.ndarray]]:
        network, found = self._network, list[tuple[str, Any]]()
        for directed in {False, network.directed}:
            ties = (network.adjacency if directed else sparse.triu(folded_ties(network))).tocoo()
            with (
                seeded_graph(network.n_nodes, (ties.row, ties.col), 0, directed) as graph,
                warnings.catch_warnings(action="ignore"),  # igraph warns of networks in pieces.
            ):
                found += _usual_measures(graph, ties.data.tolist() if network.is_weighted else None)
        return [(name, _ranks(np.nan_to_num(values)[self._tied])) for name, values in found]

    def _is_optimised(self, column: pd.Series, is_named: bool) -> bool:
        """Whether the modularity is nearly the highest, and a name or the misfits say why.

        Real groups can reach it too, but they leave as many nodes on the wrong side as chance does.
        """
        codes, levels = pd.factorize(column)
        if (codes[self._tied] < 0).any() or not 1 < len(levels) <= self._tied.sum() / 3:
            return False
        codes, ties = np.maximum(codes, 0), folded_ties(self._network).tocoo()
        if not any(
            _modularity(codes, ties, weights) > _NEARLY_BEST * best
            for weights, best in self._best_modularities
        ):
            return False
        if is_named:
            return True
        # Programs number their communities from 0 or from 1.
        if not any(set(levels) == set(range(first, first + len(levels))) for first in (0, 1)):
            return False
        misfits, expected = (f(codes, ties.row, codes[ties.col]) for f in (_misfits, _by_chance))
        return expected >= max(3 * misfits, misfits + _FEWER_MISFITS)

    @cached_property
    def _best_modularities(self) -> list[tuple[np.ndarray, float]]:
        """With the ties' weights ignored, and with them used."""
        ties = folded_ties(self._network).tocoo()
        upper, every = ties.row < ties.col, (np.sign(ties.data), ties.data)
        with seeded_graph(ties.shape[0], (ties.row[upper], ties.col[upper]), 0) as graph:
            return [
                (weights, graph.community_leiden("modularity", weights[upper].tolist()).quality)
                for weights in every[: 1 + self._network.is_weighted]
            ]

    def pair_source(self, name: str) -> str | None:
        """The same for a pair covariate."""
        network = self._network
        i, j = map(np.concatenate, zip(*sampled_pairs(network, name), strict=True))
        i, j = i[-_MOST_PAIRS:], j[-_MOST_PAIRS:]
        own, present = _ranks(pair_values(network, name, (i, j))), folded_ties(network).sign()
        measures = {
            "the ties' own weights": network.adjacency[i, j],
            "the number of shared neighbours": present[i].multiply(present[j]).sum(axis=1),
        }
        alike = (m for m, values in measures.items() if abs(own @ _ranks(values)) > _THE_SAME)
        return next(alike, None)


def _modularity(codes: np.ndarray, ties: sparse.coo_array, weights: np.ndarray) -> float:
    shares = np.bincount(codes[ties.row], weights) / weights.sum()
    return float(weights @ (codes[ties.row] == codes[ties.col]) / weights.sum() - shares @ shares)


def _usual_measures(graph: Any, weights: list[float] | None) -> Iterator[tuple[str, Any]]:
    """As drawing tools and libraries give them: with weights and without, and as lengths too."""
    has_paths = graph.vcount() * graph.ecount() <= _MOST_PATH_WORK
    for own in (None, weights)[: 1 + (weights is not None)]:
        yield "PageRank", graph.pagerank(weights=own)
        yield "eigenvector centrality", graph.eigenvector_centrality(weights=own)
        if graph.is_directed():
            yield "hub score", graph.hub_score(weights=own)
            yield "authority score", graph.authority_score(weights=own)
        if has_paths:
            yield "betweenness", graph.betweenness(weights=own)
            for mode in ("out", "in")[: 1 + graph.is_directed()]:
                yield "closeness", graph.closeness(mode=mode, weights=own)
                yield "harmonic closeness", graph.harmonic_centrality(mode=mode, weights=own)
            yield "constraint", graph.constraint(weights=own)
    yield "coreness", graph.coreness()
    if not graph.is_directed():
        clustering = np.array(graph.transitivity_local_undirected(mode="zero"))
        degrees = np.array(graph.degree())
        yield "clustering coefficient", clustering
        yield "number of triangles", clustering * degrees * (degrees - 1)
        if has_paths:
            yield "eccentricity", graph.eccentricity()


def _ranks(values: np.ndarray) -> np.ndarray:
    """Centred and of length 1, so that a product of two is their correlation."""
    ranks = pd.Series(np.round(values / (np.abs(values).max() or 1), 9)).rank().to_numpy()
    ranks = ranks - ranks.mean()
    return np.asarray(ranks / (np.linalg.norm(ranks) or 1))


def _misfits(codes: np.ndarray, rows: np.ndarray, towards: np.ndarray) -> int:
    """How many nodes would raise the modularity by joining the group of a neighbour."""
    n, degrees = len(codes), np.bincount(rows, minlength=len(codes))
    volumes = np.bincount(codes, degrees)
    links = sparse.csr_array((np.ones(len(rows)), (rows, towards)), (n, len(volumes))).tocoo()
    total, is_own = degrees.sum(), links.col == codes[links.row]
    staying = np.bincount(links.row, links.data * is_own, n)
    staying -= degrees * (volumes[codes] - degrees) / total
    moving = links.data - degrees[links.row] * volumes[links.col] / total
    better = ~is_own & (moving > staying[links.row] + 1e-9)
    return len(np.unique(links.row[better]))


def _by_chance(codes: np.ndarray, rows: np.ndarray, towards: np.ndarray) -> float:
    """The misfits, if the ends of each group's ties were dealt out at random among its nodes."""
    rng, by_group = np.random.default_rng(0), np.argsort(codes[rows], kind="stable")
    dealt = (towards[np.lexsort((rng.random(len(rows)), codes[rows]))] for _ in range(_DRAWS))
    return float(np.mean([_misfits(codes, rows[by_group], one) for one in dealt]))
