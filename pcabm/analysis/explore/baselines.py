"""PCABM beside the methods that it is usually compared with."""

from __future__ import annotations

import time
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
import pandas as pd

from pcabm._arguments import checked
from pcabm._progress import Progress, nth, silent, stage
from pcabm._text import suggest
from pcabm._threads import one_blas_thread
from pcabm.analysis.agreement import Agreement, agreement, mutual_ari
from pcabm.analysis.graphs import seeded_graph
from pcabm.covariates.defaults import grouping, with_codes_as_groups
from pcabm.errors import FitError
from pcabm.model.design.dyads import Quota
from pcabm.model.labels import by_size
from pcabm.model.preparation import prepare
from pcabm.model.prepared import Prepared
from pcabm.model.results.fit import Fit
from pcabm.model.search.kmeans import kmeans_by_mode
from pcabm.model.search.methods import find_communities, resolve_k
from pcabm.model.search.spectral import Which, eigenvectors
from pcabm.model.settings import (
    CommunityCount,
    Family,
    Inclusion,
    InclusionOptions,
    Method,
    Settings,
    term_list,
)
from pcabm.network import Network

Finder = Callable[[Prepared, Quota, int, Progress], np.ndarray]
"""Gives labels for all the kept nodes."""
# SCORE and Leiden keep the best of this many runs.
_RESTARTS = 10
# From this many ties Leiden is slow, and runs only twice.
_MANY_TIES = 200_000
# From these ARIs, a method's communities are called similar to the fit's, and nearly the same.
_SIMILAR = 0.5
_SAME = 0.9


def _pcabm(method: Method, degree_corrected: bool | None = None) -> Finder:
    """The model as it was asked for; or given ``degree_corrected``, that one without covariates."""

    def find(prepared: Prepared, quota: Quota, seed: int, progress: Progress) -> np.ndarray:
        if degree_corrected is not None:
            prepared = replace(prepared.with_terms([]), degree_corrected=degree_corrected)
        k = quota[0] if len(quota) == 1 else (quota[0], quota[1])
        settings, base = Settings(k=k, method=method, seed=seed), prepared.two_step().own
        found = find_communities(prepared.problem, base, settings, progress)
        return prepared.spread_labels(prepared.problem.dyads.numbered(found.labels))

    return find


def _score(prepared: Prepared, quota: Quota, seed: int, progress: Progress) -> np.ndarray:
    """Jin's SCORE: k-means on the ratios of eigenvectors to the first, cut off at ±log n.

    It takes no account of direction. Two modes are clustered apart.
    """
    problem, dyads, rng = prepared.plain, prepared.plain.dyads, np.random.default_rng(seed)

    def product(vectors: np.ndarray) -> np.ndarray:
        return dyads.by_node(problem.adjacency @ dyads.at_ends(vectors))

    which: Which = "LM" if dyads.n_modes == 1 else "LA"
    vectors = eigenvectors(product, problem.n, max(quota), which, rng, 1e-6)
    ratios = vectors[:, 1:] / np.maximum(np.abs(vectors[:, :1]), 1e-12)
    points = ratios.clip(-np.log(problem.n), np.log(problem.n))
    return kmeans_by_mode(dyads, points, quota, rng, _RESTARTS)


def _leiden(prepared: Prepared, quota: Quota, seed: int, progress: Progress) -> np.ndarray:
    """The highest modularity of several runs. Leiden chooses its own number of communities.

    It knows nothing of direction or of modes, so a community may span both modes.
    """
    problem, best = prepared.plain, None
    for restart in range(_RESTARTS if len(problem.weights) < _MANY_TIES else 2):
        progress(restart / _RESTARTS, "Leiden")
        with seeded_graph(
            problem.n, problem.dyads.oriented(*problem.ties), seed * _RESTARTS + restart
        ) as graph:
            found = graph.community_leiden("modularity", problem.weights.tolist(), n_iterations=5)
        if best is None or found.quality > best.quality:
            best = found
    assert best is not None
    return np.array(best.membership)


METHODS: dict[str, Finder] = {
    "PCABM": _pcabm("posterior"),
    "PCABM, PL": _pcabm("pl"),
    "PCABM, SCWA": _pcabm("scwa"),
    "SBM, likelihood": _pcabm("search", degree_corrected=False),
    "SBM, spectral": _pcabm("scwa", degree_corrected=False),
    "Degree-corrected SBM": _pcabm("search", degree_corrected=True),
    "SCORE": _score,
    "Leiden": _leiden,
}
# The methods that are a fit of their own, with the settings that make it.
SETTINGS_OF: dict[str, dict[str, object]] = {
    "PCABM, PL": {"method": "pl"},
    "PCABM, SCWA": {"method": "scwa"},
    "SBM, likelihood": {"method": "search", "covariates": (), "degree_corrected": False},
    "SBM, spectral": {"method": "scwa", "covariates": (), "degree_corrected": False},
    "Degree-corrected SBM": {"method": "search", "covariates": (), "degree_corrected": True},
}


@dataclass(frozen=True, eq=False)
class MethodComparison:
    """What :func:`compare_methods` found.

    Attributes
    ----------
    network : Network
        The network as it was given.
    labels : DataFrame
        Each node's community, in a column for each method. All of them fit the same nodes.
    seconds : Series
        The time that each method took.
    """

    network: Network
    labels: pd.DataFrame
    seconds: pd.Series

    @checked
    def table(self, attribute: Hashable = None) -> pd.DataFrame:
        """Tabulate the methods, and score them against an attribute.

        Parameters
        ----------
        attribute : hashable, optional
            The grouping that counts as the truth.

        Returns
        -------
        DataFrame
            By method, its number of ``communities`` and its ``seconds``. With an attribute,
            ``ari``, ``nmi`` and ``errors`` come first, as in :func:`pcabm.attribute_agreement`.

        Raises
        ------
        DataError
            If there is no such attribute, or no fitted node has a value of it.
        """
        table = pd.DataFrame({"communities": self.labels.nunique(), "seconds": self.seconds})
        if attribute is not None:
            groups = grouping(with_codes_as_groups(self.network, attribute))
            rows = [
                agreement(labels, groups, self.network.modes) for _, labels in self.labels.items()
            ]
            scores = pd.DataFrame(rows, table.index, list(Agreement._fields))
            table = scores.drop(columns="nodes").join(table)
        return table.rename_axis("method")

    @checked
    def verdict(self, attribute: Hashable) -> str:
        """Say how well the methods recover an attribute.

        Parameters
        ----------
        attribute : hashable
            The grouping that counts as the truth.

        Returns
        -------
        str
            PCABM's ARI beside the best baseline's, or the closest method if either was not run.

        Raises
        ------
        DataError
            As in :meth:`table`.
        """
        ari = self.table(attribute)["ari"]
        baselines = ari[~ari.index.str.startswith("PCABM")]
        if "PCABM" not in ari or baselines.empty:
            return (
                f"{ari.idxmax()} is closest to {attribute} (ARI {ari.max():z.2f}, where 1 is a "
                "perfect match and 0 is chance)."
            )
        return (
            f"Against {attribute}, PCABM has an ARI of {ari['PCABM']:z.2f}; the best method "
            f"without covariates ({baselines.idxmax()}) has {baselines.max():z.2f}. An ARI of 1 "
            f"means that the communities match {attribute} exactly, and 0 that they are unrelated "
            "to it."
        )


def agreement_in_words(aris: pd.Series) -> str:
    """Whether a method without covariates finds a fit's communities, from each one's ARI."""
    others = aris[~aris.index.str.startswith("PCABM")].round(2)
    best = f"{others.idxmax()} is closest to your fit, with an ARI of {others.max():z.2f}."
    if others.max() >= _SAME:
        return f"A method without covariates finds nearly the same communities. {best}"
    if others.max() >= _SIMILAR:
        return f"A method without covariates finds similar communities. {best}"
    return f"No method without covariates finds your communities. {best}"


@checked
@one_blas_thread()
def compare_methods(
    network: Network,
    covariates: Iterable[str] | None = (),
    k: CommunityCount = 2,
    *,
    degree_corrected: bool = False,
    family: Family = "poisson",
    methods: Iterable[str] | None = None,
    seed: int = 0,
    progress: Progress = silent,
    **inclusion: Unpack[InclusionOptions],
) -> MethodComparison:
    """Run PCABM's three methods and five baselines that ignore the covariates.

    Parameters
    ----------
    network, covariates, k, seed
        As in :func:`pcabm.fit`. With ``k="auto"``, every method gets PCABM's K. Leiden always
        chooses its own.
    degree_corrected : bool, default False
        Whether PCABM's methods use degree correction. The baselines are the same either way.
    family : str, default "poisson"
        That of PCABM, and of the two baselines that maximise a likelihood.
    methods : iterable of str, optional
        Some of ``"PCABM"``, ``"PCABM, PL"``, ``"PCABM, SCWA"``, ``"SBM, likelihood"``,
        ``"SBM, spectral"``, ``"Degree-corrected SBM"``, ``"SCORE"`` and ``"Leiden"``.
    progress : callable, optional
        Called often with the share done and a message. Raise in it to cancel.
    **inclusion
        ``keep_isolates``, ``missing`` and ``missing_pairs``, as in :func:`pcabm.fit`.

    Returns
    -------
    MethodComparison
        With each method's ``labels``, and a ``table`` that scores them against an attribute.

    Raises
    ------
    CovariateError
        As in :func:`pcabm.fit`.
    FitError
        As in :func:`pcabm.fit`, or if there is no such method.

    Examples
    --------
    >>> import pcabm
    >>> found = pcabm.compare_methods(pcabm.datasets.karate(), methods=["SCORE", "Leiden"])
    >>> found.table("club")["communities"].to_dict()
    {'SCORE': 2, 'Leiden': 4}
    """
    chosen = list(METHODS) if methods is None else term_list(methods)
    for name in chosen:
        if name not in METHODS:
            raise FitError(f"'{name}' is not a method. {suggest(name, METHODS)}")
    settings = Settings(term_list(covariates), k, seed=seed)
    prepared = prepare(
        network, settings.covariates, Inclusion(**inclusion), degree_corrected, family
    )
    quota = resolve_k(prepared, settings.k, seed, stage(progress, 0, 0, "Choosing K"))
    labels, seconds = {}, {}
    for done, name in enumerate(chosen):
        step, started = nth(progress, done, len(chosen), name), time.perf_counter()
        step(0, name)
        found = prepared.plain.dyads.modes
        if name == "Leiden":
            found = by_size(METHODS[name](prepared, quota, seed, step))
        elif max(quota) > 1:
            found = prepared.plain.dyads.numbered(METHODS[name](prepared, quota, seed, step))
        seconds[name] = time.perf_counter() - started
        labels[name] = replace(prepared, degree_corrected=False).series(found, network.nodes.index)
    return MethodComparison(network, pd.DataFrame(labels), pd.Series(seconds))


def agreement_of_methods(comparison: MethodComparison, fit: Fit) -> pd.Series:
    """By method, its ARI with a fit's communities."""
    aris = [
        mutual_ari(own, fit.labels, comparison.network.modes)
        for _, own in comparison.labels.items()
    ]
    return pd.Series(aris, comparison.labels.columns)
