"""What a user should be careful of in a fit. Each function gives its notes, often none."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from pcabm._limits import MAX_COMMUNITIES
from pcabm._text import count, listing
from pcabm.covariates.spelling import parse_term
from pcabm.model.design.dyads import Dyads
from pcabm.model.estimation.problem import Problem
from pcabm.model.results.estimates import Estimates, overlapping
from pcabm.model.search.ladder import past
from pcabm.model.search.methods import Communities
from pcabm.model.search.starts import Optimum
from pcabm.model.settings import ErrorKind, Settings, spell_k
from pcabm.network import Network

_OVERDISPERSED = 4.0
_NOTABLE = 0.05  # A smaller gap in log-likelihood would be written as 0.0.
# These bound the ratio of a robust standard error to the Poisson one.
_TOO_LARGE, _TOO_SMALL = 0.5, 1.5
# With node errors this many times as large, a 5% test gives about 12% false alarms.
_UNDERSTATED = 1.25
_MANY_RETURNED, _UNDERSTATED_BY_RETURNS = 0.2, 1.15
_MOSTLY_DEGREE = 0.5
_NOISE = 4  # Chance seldom raises a node error by this over the root of its degrees of freedom.


def on_communities(
    settings: Settings, found: Communities, labels: np.ndarray, dyads: Dyads
) -> Iterator[str]:
    sizes, searched = np.bincount(labels), settings.method == "search"
    modes, quota = dyads.community_modes(labels, len(sizes)), dyads.quota_of(labels)
    typical = (dyads.mode_sizes / quota)[modes]
    k, automatic = len(sizes), settings.k == "auto"
    if automatic and past(found.sought) > MAX_COMMUNITIES:
        yield (
            f"K cannot go above {MAX_COMMUNITIES}, and the evidence may still be rising there. "
            "The ladder has the coarser levels."
        )
    if k < found.sought:
        each = "" if dyads.n_modes == 1 else " across the two modes"
        yield (
            f"{'The evidence chose' if automatic else 'You asked for'} {found.sought} communities"
            f"{each}, but {found.sought - k} emptied: this fit has "
            f"{count(k, 'community', 'communities')}. "
            + (
                "Lower K: no finer split was likelier. Any weaker ones met are among the "
                "runners-up."
                if searched
                else "Lower K, or try the default search."
            )
        )
    elif settings.k != "auto" and quota != dyads.quota(settings.k):
        yield f"This level of the ladder has {spell_k(quota)} communities. The search keeps to K."
    elif k > dyads.n_modes and (sizes < np.clip(0.1 * typical, 2, 4)).any():
        yield (
            f"The smallest community has only {count(int(sizes.min()), 'node')}, which may be "
            "outliers rather than a group. Lower K"
            + ("." if settings.degree_corrected else ", or use degree correction.")
        )
    if settings.degree_corrected and min(quota) == 1 < max(quota):
        yield (
            "With degree correction, one mode's communities can differ only in which of the other "
            "mode's they tie to, so these mean nothing. Give each mode at least two."
        )
    if not found.converged:
        yield (
            "The communities did not converge: some nodes were still changing sides at the last "
            "step. Try another seed, a lower K" + ("." if searched else ", or the default search.")
        )


def on_inactive(active: np.ndarray) -> Iterator[str]:
    if idle := int((~active).sum()):
        yield (
            f"With degree correction, the {count(idle, 'node')} without ties could be in any "
            "community. The largest is shown, and the certainty is only its share of the nodes."
        )


def on_scale(problem: Problem) -> Iterator[str]:
    if problem.unit < 1:
        yield (
            f"The weights average {problem.unit:.2g}, and the model reads weights as counts. "
            "Communities were found with them scaled to average 1. Robust errors don't depend on "
            "the scale; Poisson errors do."
        )


def shortfall(optima: list[Optimum]) -> float:
    """How far the chosen maximum's log-likelihood is below the highest, if that matters."""
    gap = max((other.log_likelihood - optima[0].log_likelihood for other in optima), default=0.0)
    return gap if gap > _NOTABLE else 0.0


def on_choice(optima: list[Optimum], gain: float) -> Iterator[str]:
    """``gain`` is the log-likelihood over that of one community, with the weights as counts."""
    if gap := shortfall(optima):
        yield (
            f"Fewer communities have a log-likelihood higher by {gap:,.1f}. That measure "
            "undersells splits in sparse networks, in dense 0/1 ones and beside a confounder, so "
            "this one was kept. Check it by choosing K, or by resampling the ties."
        )
    elif optima and gain < -_NOTABLE:
        yield (
            f"One community has a log-likelihood higher by {-gain:,.1f}, so these may be chance. "
            "Check them by choosing K, or by resampling the ties."
        )


def on_parameters(converged: bool, uncentred: bool) -> Iterator[str]:
    if not converged:
        yield (
            "The coefficients did not converge, so don't rely on them. Look for extreme values "
            "in the attributes, or remove terms that nearly repeat each other."
        )
    if not uncentred:
        yield (
            "The block rates are for pairs with typical covariates, because 0 lies far outside "
            "the data. To change that, subtract a typical value from attributes such as years."
        )


def on_dispersion(problem: Problem, k: int, dispersion: float) -> Iterator[str]:
    if k > problem.dyads.n_modes and not problem.is_binary and dispersion > _OVERDISPERSED:
        yield (
            "The weights vary far more than counts do, so the certainties overstate how sure "
            "these communities are. Resampling the ties shows how stable they are."
        )


def error_ratios(tables: Sequence[Estimates], errors: ErrorKind, base: ErrorKind) -> np.ndarray:
    """One kind of standard error over another, for every row of these tables."""
    return np.concatenate(
        [t.table(errors)["std_error"] / t.table(base)["std_error"] for t in tables]
    )


def on_own_errors(name: str, ratio: float, dispersion: float, returned: float) -> str | None:
    """``ratio`` is the largest of a robust standard error to the model's own."""
    # Returned ties can at most double a variance, which the usual bound would let pass.
    if returned > _MANY_RETURNED and _UNDERSTATED_BY_RETURNS < ratio < _TOO_SMALL:
        return (
            f"The {name} standard errors take a tie and the tie back as independent, but "
            f"{returned:.0%} of the ties are returned. Errors that allow for it are up to "
            f"{ratio:.2f} times as large. Use robust errors."
        )
    if _TOO_LARGE < ratio < _TOO_SMALL:
        return None
    if ratio < 1:
        return (
            f"The {name} standard errors are too large: the weights vary less than the model "
            f"assumes, and robust errors are at most {ratio:.2g} times as large. Use robust errors."
        )
    return (
        f"The {name} standard errors are too small: the weights vary more than the model "
        f"allows (dispersion {dispersion:,.1f}), and robust errors are up to "
        f"{ratio:,.1f} times as large. Use robust errors."
    )


def on_activity(degree_share: float, degree_spread: float, has_terms: bool) -> str | None:
    """For a fit without degree correction: whether it needs it."""
    follows, understated = degree_share > _MOSTLY_DEGREE, degree_spread > _UNDERSTATED**2
    symptoms = ["the communities mostly set well-connected nodes apart from the rest"] * follows
    if has_terms and (follows or understated):
        symptoms.append("the standard errors are too small, so a star may mark mere chance")
    if not symptoms:
        return None
    return (
        "Some nodes have far more ties than this model allows. As a result "
        f"{', and '.join(symptoms)}. Use degree correction."
    )


def on_dependence(joint: Estimates, network: Network, errors: ErrorKind, remedy: str) -> str | None:
    """Whether the table's errors are well below the node errors, by more than those vary."""
    if joint.freedom is None:
        return None
    # A term on degree is a control, whose error nobody should read.
    tested = [
        term not in joint.not_estimable and not parse_term(term, network).is_from_ties(network)
        for term in joint.terms
    ]
    ratios = joint.std_errors("node")[tested] / joint.std_errors(errors)[tested]
    ratios = ratios[ratios > np.maximum(_TOO_SMALL, 1 + _NOISE / np.sqrt(joint.freedom[tested]))]
    if len(ratios) == 0:
        return None
    return (
        "The standard errors are too small: the ties of one node go together, and errors that "
        f"allow for it are up to {ratios.max():,.1f} times as large. Use {remedy}."
    )


def on_estimates(
    joint: Estimates, two_step: Estimates, errors: ErrorKind, names: dict[ErrorKind, str]
) -> Iterator[str]:
    yield from (f"{term} {reason}" for term, reason in joint.not_estimable.items())
    if terms := overlapping(joint, two_step.values, errors):
        yield (
            f"The communities overlap with {listing(terms)}: the joint and two-step estimates "
            "differ markedly. The joint one is the effect with the communities held fixed; the "
            "two-step one mixes in theirs."
        )
    kinds = [item for table in (joint, two_step) for item in table.kinds(errors).items()]
    if replaced := sorted({term for term, kind in kinds if kind != errors}):
        yield (
            f"The {names[errors]} variance of {listing(replaced)} cancels to about nothing "
            "in at least one table, so a simpler kind stands in. That happens in very small "
            "networks."
        )
    if errors == "node" and joint.terms and joint.freedom is None:
        yield (
            "These node-clustered errors were saved by an earlier pcabm, whose formula ran low. "
            "Fit again to correct them."
        )
