"""The fits from one community to past the best K."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Literal, Unpack

import numpy as np
import pandas as pd

from pcabm._arguments import checked
from pcabm._limits import MAX_COMMUNITIES
from pcabm._progress import Progress, nth, silent, stage
from pcabm._text import count, listing
from pcabm._threads import one_blas_thread
from pcabm.analysis.verdict import describe_communities
from pcabm.errors import FitError
from pcabm.model.estimation.coefficients import joint
from pcabm.model.estimation.wording import ErrorKind
from pcabm.model.fitting import with_study
from pcabm.model.labels import overlaps
from pcabm.model.preparation import prepare_for
from pcabm.model.results.assembly import assemble
from pcabm.model.results.cautions import CLOSE
from pcabm.model.results.fit import Fit
from pcabm.model.search.ladder import LadderSearch, past, steadier_k
from pcabm.model.search.methods import sampled
from pcabm.model.search.sampler import Sampler
from pcabm.model.settings import Family, InclusionOptions, Settings, spell_k, whole_number
from pcabm.network import Network


@dataclass(frozen=True, eq=False)
class Ladder:
    """What :func:`ladder` found.

    Attributes
    ----------
    network : Network
        The network as it was given.
    table : DataFrame
        By K: the ``evidence`` over one community, the ``log_likelihood``, the sizes of the
        ``largest`` and ``smallest`` community, and the ``change`` from the level before in words.
        With two modes, K counts the communities of both and starts at 2, and ``by_mode`` gives each
        mode's share of them.
    labels : DataFrame
        Each node's community, from 1 by falling size, in a column for each K.
    settings : Settings
        Those with which :func:`pcabm.fit` gives the best level.
    """

    network: Network
    settings: Settings
    table: pd.DataFrame
    labels: pd.DataFrame
    _start: pd.Series | None = None  # where the best level's chain starts

    @property
    def best(self) -> int:
        """The K with the best evidence."""
        return int(self.table["evidence"].idxmax())

    @property
    def verdict(self) -> str:
        """The recommendation, in a sentence or two."""
        evidence, best = self.table["evidence"], self.best
        text = f"The evidence is best for K = {rung_name(self, best)}"
        text += (
            ": the ties show no communities beyond what is adjusted for."
            if best == evidence.index[0]
            else "."
        )
        close = evidence.index[(evidence > evidence[best] - CLOSE) & (evidence.index != best)]
        if len(close):
            text += (
                f" It is nearly as good for K = {listing(rung_name(self, one) for one in close)}."
            )
        if past(best) > evidence.index[-1] == MAX_COMMUNITIES:
            text += f" It may still be rising at {MAX_COMMUNITIES}, which is the limit."
        return text

    @cached_property
    def descriptions(self) -> pd.Series:
        """By K, a sentence on what the communities follow. It is blank where there is none."""
        first = self.table.index[0]
        sentences = {
            k: describe_communities(labels, self.network) if k > first else ""
            for k, labels in self.labels.items()
        }
        return pd.Series(sentences, name="description").rename_axis("k")

    @checked
    def splits(self, k: int) -> pd.DataFrame:
        """Count the nodes by their community at K − 1 (rows) and at K (columns).

        Parameters
        ----------
        k : int
            A level from 2 up.

        Returns
        -------
        DataFrame
            The number of nodes in each pair of communities.

        Raises
        ------
        FitError
            If the ladder lacks that level, or the one below it.
        """
        self._check_level(k, self.table.index[1])
        return pd.crosstab(self.labels[k - 1], self.labels[k])

    @checked
    @one_blas_thread()
    def fit(self, k: int | Literal["auto"] = "auto") -> Fit:
        """One level as a full fit, without a new search.

        Parameters
        ----------
        k : int or "auto", default "auto"
            The level. By default, the best.

        Returns
        -------
        Fit
            Its settings repeat it: they have ``k="auto"``, or else ``method="ladder"``.

        Raises
        ------
        FitError
            If the ladder has no such level.
        """
        settings, level = self.settings, self.best
        if k != "auto":
            level = whole_number("k", k, 1)
            self._check_level(level, self.table.index[0])
        prepared = prepare_for(self.network, settings)
        base, is_sampled = prepared.two_step(), level == self.best and self._start is not None
        labels = prepared.labels(self._start if is_sampled else self.labels[level])
        # A ladder saved by release 0.2 has another measure of evidence.
        evidence = None if self._start is None else self.table["evidence"][level]
        sampler = Sampler.of(prepared.problem, base.own, settings)
        found = sampled(sampler, labels, silent, evidence, keep_labels=not is_sampled)
        if k == "auto":
            by_k = self.table["evidence"].to_dict()
            found = replace(found, steadier_k=steadier_k(by_k, found.certainty))
        else:
            quota = prepared.problem.dyads.quota_of(found.labels)
            settings = replace(settings, k=(quota[0], quota[1]) if self.network.two_mode else level)
        if k != "auto" or self._start is None:
            settings = replace(settings, method="ladder")
        result = assemble(self.network, settings, prepared, base, found, silent)
        return with_study(result, prepared, silent)

    def _check_level(self, k: int, least: int) -> None:
        if not least <= k <= self.table.index[-1]:
            raise FitError(
                f"Choose a K from {least} to {self.table.index[-1]}, this ladder's top, not {k}."
            )


@checked
@one_blas_thread()
def ladder(
    network: Network,
    covariates: Iterable[str] | None = (),
    *,
    degree_corrected: bool = False,
    family: Family = "poisson",
    seed: int = 0,
    errors: ErrorKind | None = None,
    cohesive: bool = False,
    progress: Progress = silent,
    **inclusion: Unpack[InclusionOptions],
) -> Ladder:
    """Find communities at every K from 1 to past the one with the best evidence.

    Parameters
    ----------
    network, covariates, degree_corrected, family, seed, errors, cohesive
        As in :func:`pcabm.fit`.
    progress : callable, optional
        Called often with the share done and a message. Raise in it to cancel.
    **inclusion
        ``keep_isolates``, ``missing`` and ``missing_pairs``, as in :func:`pcabm.fit`.

    Returns
    -------
    Ladder
        With the ``best`` K, a ``table`` and ``labels`` by K, and a ``verdict``. Its ``fit`` method
        turns any level into a full fit.

    Raises
    ------
    CovariateError, FitError
        As in :func:`pcabm.fit`.

    Examples
    --------
    >>> import pcabm
    >>> levels = pcabm.ladder(pcabm.datasets.karate(), degree_corrected=True)
    >>> levels.best, levels.fit(3).k
    (2, 3)
    """
    settings = Settings(
        covariates,
        "auto",
        seed=seed,
        errors=errors,
        degree_corrected=degree_corrected,
        family=family,
        cohesive=cohesive,
        **inclusion,
    )
    prepared = prepare_for(network, settings)
    base = prepared.two_step(stage(progress, 0, 0.03)).own
    sampler = Sampler.of(prepared.problem, base, settings, stage(progress, 0.03, 0.7))
    search = LadderSearch(sampler)
    rungs, best = search.up_to(), search.best
    found = sampled(sampler, best.labels, stage(progress, 0.7, 0.8), best.score)
    rungs[rungs.index(best)] = replace(best, labels=found.labels)
    ks, rows = pd.RangeIndex(rungs[0].k, rungs[-1].k + 1, name="k"), []
    for done, rung in enumerate(rungs):
        step = nth(stage(progress, 0.8, 1), done, len(rungs), f"Estimating K = {rung.k}")
        height = joint(prepared.problem, rung.labels, base.exposure, step).log_likelihood
        sizes = np.bincount(prepared.spread_labels(rung.labels))
        rows.append((rung.score, height, sizes.max(), sizes.min()))
    table = pd.DataFrame(rows, ks, ["evidence", "log_likelihood", "largest", "smallest"])
    table["change"] = ["", *(_change(a.labels, b.labels) for a, b in pairwise(rungs))]
    if network.two_mode:
        table["by_mode"] = [spell_k(prepared.problem.dyads.quota_of(r.labels)) for r in rungs]
    labels = pd.concat([prepared.series(r.labels, network.nodes.index) for r in rungs], axis=1)
    return Ladder(
        network,
        settings,
        table,
        labels.set_axis(ks, axis=1),
        prepared.series(best.labels, network.nodes.index),
    )


def _change(coarse: np.ndarray, fine: np.ndarray) -> str:
    """Which communities split, taking each finer one to come from where most of its nodes were."""
    table = overlaps(coarse, fine)
    parents = table.argmax(axis=0)
    parts = [
        f"{parent + 1} splits into {listing(np.flatnonzero(parents == parent) + 1)}"
        for parent in np.flatnonzero(np.bincount(parents) > 1)
    ]
    if strays := len(fine) - int(table.max(axis=0).sum()):
        parts.append(count(strays, "other node moves", "other nodes move"))
    return f"Community {'; '.join(parts)}."


def rung_name(ladder: Ladder, k: int) -> str:
    return f"{k} ({ladder.table['by_mode'][k]})" if ladder.network.two_mode else str(k)
