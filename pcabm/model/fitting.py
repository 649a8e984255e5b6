"""Fitting the model, from a network and terms to a result."""

from __future__ import annotations

from collections.abc import Iterable

from pcabm._progress import Progress, silent, stage
from pcabm._threads import one_blas_thread
from pcabm.model.estimation.coefficients import two_step
from pcabm.model.estimation.preparation import prepare
from pcabm.model.results.assembly import assemble
from pcabm.model.results.fit import Fit
from pcabm.model.search.methods import find_communities
from pcabm.model.settings import (
    ErrorKind,
    Method,
    Missing,
    MissingPairs,
    Settings,
    check_communities,
    term_list,
)
from pcabm.network import Network


@one_blas_thread()
def fit(
    network: Network,
    covariates: Iterable[str] | None = (),
    k: int = 2,
    *,
    method: Method = "search",
    seed: int = 0,
    errors: ErrorKind = "poisson",
    keep_isolates: bool = False,
    missing: Missing = "omit",
    missing_pairs: MissingPairs = "error",
    progress: Progress = silent,
) -> Fit:
    """Fit ``A_ij ~ Poisson(B[c_i, c_j] · exp(z_ij · γ))``.

    Args:
        covariates: terms such as ``"same(school)"``. None gives a plain block model.
        k: the number of communities. Fewer come back, with a note, if the ties support fewer.
        method: ``"search"`` maximises the likelihood from many starts. ``"pl"`` and ``"scwa"``
            are the paper's algorithms, which find communities with the two-step coefficients.
        seed: the same seed gives the same result.
        errors: ``"poisson"``, ``"robust"`` (HC0) or ``"node"`` (clustered by node).
        keep_isolates: fit nodes without ties too.
        missing: for a node that lacks a number, ``"omit"`` it or fill in the ``"median"``.
        missing_pairs: for a pair that ``pair(name)`` has no value for, raise an ``"error"``,
            ``"omit"`` it from the likelihood, or take the value as ``"zero"``.
        progress: called often with the share done and a message. Raise in it to cancel.

    >>> import pcabm
    >>> result = pcabm.fit(pcabm.datasets.karate(), ["logsum(strength)"], k=2)
    >>> result.k, list(result.coefficients.index)
    (2, ['logsum(strength)'])
    """
    settings = Settings(
        term_list(covariates), k, method, seed, errors, keep_isolates, missing, missing_pairs
    )
    progress(0.0, "Preparing the covariates")
    prepared = prepare(network, settings.covariates, settings.inclusion)
    check_communities(settings.k, prepared.problem.n)
    base = two_step(prepared.problem, stage(progress, 0.02, 0.1))
    found = find_communities(prepared.problem, base, settings, stage(progress, 0.1, 0.9))
    result = assemble(network, settings, prepared, base, found, stage(progress, 0.9, 1.0))
    progress(1.0, "Done")
    return result
