"""Fitting the model, from a network and terms to a result."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import asdict, replace

from pcabm._arguments import checked
from pcabm._progress import Progress, silent, stage
from pcabm._threads import one_blas_thread
from pcabm.model.estimation.preparation import prepare_for
from pcabm.model.results.assembly import assemble
from pcabm.model.results.fit import Fit
from pcabm.model.search.methods import climb_from, find_communities
from pcabm.model.settings import (
    PAPER_METHODS,
    CommunityCount,
    ErrorKind,
    Family,
    Method,
    Missing,
    MissingPairs,
    Settings,
    check_communities,
)
from pcabm.network import Network


@checked
@one_blas_thread()
def fit(
    network: Network,
    covariates: Iterable[str] | None = (),
    k: CommunityCount = 2,
    *,
    degree_corrected: bool = False,
    family: Family = "poisson",
    method: Method = "search",
    seed: int = 0,
    errors: ErrorKind | None = None,
    keep_isolates: bool = False,
    missing: Missing = "omit",
    missing_pairs: MissingPairs = "error",
    progress: Progress = silent,
) -> Fit:
    """Fit ``A_ij ~ Poisson(B[c_i, c_j] · exp(z_ij · γ))``, times ``θ_i θ_j`` if degree-corrected.

    Parameters
    ----------
    network : Network
        The ties, and the attributes that the terms name. It may be directed or two-mode.
    covariates : iterable of str, optional
        Terms such as ``"same(school)"``. With none, this is a block model.
    k : int, (int, int) or "auto", default 2
        The number of communities. Fewer come back, with a note, if the ties support fewer.
        ``"auto"`` takes the K with the best evidence. With two modes, give a number for each; a
        single one stands for both.
    degree_corrected : bool, default False
        Give each node an activity θ, so that some can have more ties than their attributes
        explain. Real networks nearly always need it. The default is the paper's model.
    family : {"poisson", "logit"}, default "poisson"
        ``"logit"`` takes the product above as the odds of a yes-or-no tie, so coefficients are log
        odds ratios. It suits dense 0/1 networks, of up to 2,500 nodes.
    method : {"search", "pl", "scwa", "ladder"}, default "search"
        ``"search"`` maximises the likelihood from many starts. ``"pl"`` and ``"scwa"`` are the
        paper's algorithms, which find communities with the two-step coefficients. ``"ladder"``
        takes level K of :func:`pcabm.ladder`.
    seed : int, default 0
        The same seed gives the same result.
    errors : {"poisson", "robust", "node"}, optional
        The model's own standard errors (in either family), a sandwich, or a jackknife over nodes.
        The last two allow for returned ties. The default is ``"node"`` with degree correction, and
        ``"poisson"`` without.
    keep_isolates : bool, default False
        Fit nodes without ties too.
    missing : {"omit", "median"}, default "omit"
        Leave out a node that lacks a number, or fill in the median.
    missing_pairs : {"error", "omit", "zero"}, default "error"
        For a pair that ``pair(name)`` has no value for: refuse, leave it out of the likelihood, or
        take the value as 0.
    progress : callable, optional
        Called often with the share done and a message. Raise in it to cancel.

    Returns
    -------
    Fit

    Raises
    ------
    CovariateError
        If a term cannot be built or has no estimate.
    FitError
        If a setting is wrong, or there is nothing to fit.

    Examples
    --------
    >>> import pcabm
    >>> club = pcabm.datasets.karate()
    >>> result = pcabm.fit(club, k="auto", degree_corrected=True)
    >>> result.k, result.errors, result.activity.nlargest(2).index.tolist()
    (2, 'node', [33, 0])
    """
    settings = Settings(
        covariates,
        k,
        method,
        seed,
        errors,
        keep_isolates,
        missing,
        missing_pairs,
        degree_corrected,
        family,
    )
    progress(0.0, "Preparing the covariates")
    prepared = prepare_for(network, settings)
    check_communities(settings.k, *prepared.problem.dyads.mode_sizes)
    base = prepared.two_step(stage(progress, 0.02, 0.1))
    found = find_communities(prepared.problem, base.own, settings, stage(progress, 0.1, 0.9))
    result = assemble(network, settings, prepared, base, found, stage(progress, 0.9, 1.0))
    progress(1.0, "Done")
    return result


def with_correction(result: Fit, degree_corrected: bool | None) -> Fit:
    """The fit itself, unless the other model is asked for: then that, with its usual errors."""
    if degree_corrected is None or degree_corrected == result.degree_corrected:
        return result
    return fit(result.network, **asdict(result.settings.with_correction(degree_corrected)))


@one_blas_thread()
def refit(result: Fit, network: Network, covariates: list[str], progress: Progress) -> Fit:
    """A fit of the same nodes with other terms. Its search climbs from the earlier communities."""
    settings = replace(result.settings, covariates=tuple(covariates), k=result._as_k)
    if settings.method in PAPER_METHODS:
        return fit(network, **asdict(settings), progress=progress)
    prepared = prepare_for(network, settings)
    base = prepared.two_step(stage(progress, 0, 0.3))
    labels = prepared.labels(result.labels)
    found = climb_from(prepared.problem, labels, base.own, stage(progress, 0.3, 0.7))
    return assemble(network, settings, prepared, base, found, stage(progress, 0.7, 1))
