"""PCABM beside the methods that it is usually compared with."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd

from pcabm._progress import Progress, nth, silent
from pcabm._text import suggest
from pcabm._threads import one_blas_thread
from pcabm.analysis.agreement import Agreement, agreement
from pcabm.analysis.graphs import seeded_graph
from pcabm.covariates.defaults import grouping
from pcabm.covariates.kinds.numeric import LogSum
from pcabm.covariates.term import Covariate
from pcabm.errors import FitError
from pcabm.model.design.exposure import Design
from pcabm.model.estimation.coefficients import two_step
from pcabm.model.estimation.preparation import prepare
from pcabm.model.estimation.problem import Problem
from pcabm.model.labels import by_size
from pcabm.model.results.assembly import node_series
from pcabm.model.search.methods import find_communities
from pcabm.model.search.multistart import Search
from pcabm.model.search.spectral import eigenvectors, kmeans
from pcabm.model.settings import (
    Inclusion,
    InclusionOptions,
    Method,
    Settings,
    check_communities,
    term_list,
)
from pcabm.network import Network

Finder = Callable[[Problem, int, int, Progress], np.ndarray]
_RESTARTS = 10


def _pcabm(method: Method, adjusted: bool = True) -> Finder:
    def find(problem: Problem, k: int, seed: int, progress: Progress) -> np.ndarray:
        if not adjusted:
            problem = problem.with_design(Design(problem.dyads))
        settings = Settings(k=k, method=method, seed=seed)
        return find_communities(problem, two_step(problem), settings, progress).labels

    return find


def _degree_corrected(problem: Problem, k: int, seed: int, progress: Progress) -> np.ndarray:
    """The same search, with each pair's exposure fixed at the product of the two strengths."""
    strength = problem.adjacency.sum(axis=1)
    logs = np.log(np.where(strength > 0, strength, problem.weights.min() / 100))
    covariate = Covariate.additive(LogSum(("strength",)), logs)
    design = Design(problem.dyads, [covariate], [2 * logs.mean()])
    counts, exposure = problem.with_design(design).as_counts(), design.exposure(design.scale)
    return Search(counts, exposure, k, seed, progress, refit=False).run()[0].labels


def _score(problem: Problem, k: int, seed: int, progress: Progress) -> np.ndarray:
    """Jin's SCORE: k-means on the ratios of eigenvectors to the first, cut off at ±log n."""
    rng, adjacency = np.random.default_rng(seed), problem.adjacency
    vectors = eigenvectors(lambda v: adjacency @ v, problem.n, k, "LM", rng, 1e-6)
    ratios = vectors[:, 1:] / np.maximum(np.abs(vectors[:, :1]), 1e-12)
    return kmeans(ratios.clip(-np.log(problem.n), np.log(problem.n)), k, rng, _RESTARTS)


def _leiden(problem: Problem, k: int, seed: int, progress: Progress) -> np.ndarray:
    """The highest modularity of several runs. Leiden chooses its own number of communities."""
    best = None
    for restart in range(_RESTARTS if len(problem.weights) < 200_000 else 2):
        progress(restart / _RESTARTS, "Leiden")
        with seeded_graph(problem.n, problem.ties, seed * _RESTARTS + restart) as graph:
            found = graph.community_leiden("modularity", problem.weights.tolist(), n_iterations=5)
        if best is None or found.quality > best.quality:
            best = found
    assert best is not None
    return np.array(best.membership)


METHODS: dict[str, Finder] = {
    "PCABM": _pcabm("search"),
    "PCABM, PL": _pcabm("pl"),
    "PCABM, SCWA": _pcabm("scwa"),
    "SBM, likelihood": _pcabm("search", adjusted=False),
    "SBM, spectral": _pcabm("scwa", adjusted=False),
    "Degree-corrected SBM": _degree_corrected,
    "SCORE": _score,
    "Leiden": _leiden,
}
# The methods that are a fit of their own, with the settings that make it.
SETTINGS_OF: dict[str, dict[str, object]] = {
    "PCABM, PL": {"method": "pl"},
    "PCABM, SCWA": {"method": "scwa"},
    "SBM, likelihood": {"method": "search", "covariates": ()},
    "SBM, spectral": {"method": "scwa", "covariates": ()},
}


@dataclass(frozen=True, eq=False)
class MethodComparison:
    """Each method's ``labels`` (one column each) and ``seconds``, on the same nodes."""

    network: Network
    labels: pd.DataFrame
    seconds: pd.Series

    def table(self, attribute: str | None = None) -> pd.DataFrame:
        """Communities and time by method; with an attribute, ARI, NMI and errors against it."""
        table = pd.DataFrame({"communities": self.labels.nunique(), "seconds": self.seconds})
        if attribute is not None:
            groups = grouping(self.network.attribute(attribute))
            rows = [agreement(labels, groups) for _, labels in self.labels.items()]
            scores = pd.DataFrame(rows, table.index, list(Agreement._fields))
            table = scores.drop(columns="nodes").join(table)
        return table.rename_axis("method")

    def verdict(self, attribute: str) -> str:
        ari = self.table(attribute)["ari"]
        baselines = ari[~ari.index.str.startswith("PCABM")]
        if "PCABM" not in ari or baselines.empty:
            return f"{ari.idxmax()} is closest to {attribute} (ARI {ari.max():z.2f})."
        return (
            f"Against {attribute}, PCABM has an ARI of {ari['PCABM']:z.2f}; the best method "
            "without "
            f"covariates ({baselines.idxmax()}) has {baselines.max():z.2f}."
        )


@one_blas_thread()
def compare_methods(
    network: Network,
    covariates: Iterable[str] | None = (),
    k: int = 2,
    *,
    methods: Iterable[str] | None = None,
    seed: int = 0,
    progress: Progress = silent,
    **inclusion: Unpack[InclusionOptions],
) -> MethodComparison:
    """Run PCABM's three methods and five baselines that ignore the covariates.

    ``methods`` picks some of them, by their names in the table.
    """
    chosen = list(METHODS) if methods is None else term_list(methods)
    for name in chosen:
        if name not in METHODS:
            raise FitError(f"'{name}' is not a method. {suggest(name, METHODS)}")
    settings = Settings(term_list(covariates), k, seed=seed)
    prepared = prepare(network, settings.covariates, Inclusion(**inclusion))
    check_communities(k, prepared.problem.n)
    labels, seconds = {}, {}
    for done, name in enumerate(chosen):
        step, started = nth(progress, done, len(chosen), name), time.perf_counter()
        step(0, name)
        found = np.zeros(prepared.problem.n, dtype=np.intp)
        if k > 1 or name == "Leiden":
            found = by_size(METHODS[name](prepared.problem, k, seed, step))
        seconds[name] = time.perf_counter() - started
        labels[name] = node_series(network, prepared.kept, found)
    return MethodComparison(network, pd.DataFrame(labels), pd.Series(seconds))
