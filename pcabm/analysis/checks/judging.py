"""Whether a feature of a network lies within those of its simulations, and what to say if not."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import lambertw

from pcabm.analysis.checks.tie_rates import Bins
from pcabm.covariates.term import Term
from pcabm.model.estimation.wording import ErrorKind
from pcabm.model.results.fit import Fit
from pcabm.model.results.fitted import wording_of

_NOISE_TWICE = (
    "That gap is no cause for concern: simulations that adjust for degree exaggerate the chance "
    "differences between nodes."
)
_BY_CONSTRUCTION = (
    "The model is fitted to each node's number of ties, so this check can only find nodes that are "
    "too alike."
)
_FEW_CIRCLES = (
    "The network has fewer closed circles than the model expects, as when ties join unlike nodes. "
    "Another K or a further covariate may catch that."
)
# What a finding says while the fit has the model's own errors, and once it has others.
_ON_ERRORS = {
    ": use robust errors or node-clustered errors.": ". This fit does not use them.",
    " Report robust errors or node-clustered errors, which allow for it.": (
        " The errors that this fit uses allow for it."
    ),
}
_USE_OTHER_ERRORS, _REPORT_OTHER_ERRORS = _ON_ERRORS
_TINY = 1e-9
_MORE_TIES = 0.05  # Shared neighbours go as the square of the ties, so a small surplus tells.
# Weights are compared in up to this many ranges. A range fails only if its share of the ties is off
# by this much.
_MOST_RANGES = 10
_SHARE_OF_TIES = 0.1
# A check fails if the network lies outside its simulations, this many standard deviations from
# their mean, and this share from it. A smaller gap is not worth a warning, however certain.
_DEVIATIONS = 3
_MATERIAL = 0.15


@dataclass(frozen=True, eq=False)
class Check:
    """One feature of the network, beside the same in simulations.

    Attributes
    ----------
    name : str
        The feature, such as ``"the degrees"``.
    measure : str
        What the table's numbers are, such as ``"Share of nodes"``.
    table : DataFrame
        At each value of the feature: ``observed``, the ``simulated`` mean, and the ``low`` and
        ``high`` ends of the simulations' 95% range.
    passed : bool
        Whether the model reproduces the feature.
    finding : str
        The comparison in words, with what to do about a gap.
    """

    name: str
    measure: str
    table: pd.DataFrame
    passed: bool
    finding: str


def _envelope(values: np.ndarray, index: pd.Index) -> pd.DataFrame:
    low, high = np.quantile(values[1:], [0.025, 0.975], axis=0)
    columns = {
        "observed": values[0],
        "simulated": values[1:].mean(axis=0),
        "low": low,
        "high": high,
    }
    return pd.DataFrame(columns, index)


def _distribution(shares: np.ndarray, name: str) -> pd.DataFrame:
    """At most 20 ranges of equal width; the last takes the long tail."""
    top = int((shares.cumsum(axis=1) < 0.98).sum(axis=1).max()) + 1
    width = -(-top // 20)
    starts = np.arange(0, min(top, shares.shape[1]), width)
    labels = [str(s) if width == 1 else f"{s}–{s + width - 1}" for s in starts[:-1]]
    index = pd.Index([*labels, f"{starts[-1]}+"], name=name)
    return _envelope(np.add.reduceat(shares, starts, axis=1), index)


def _departs(values: np.ndarray) -> np.ndarray:
    """Where the first row lies beyond the others, by more than chance and enough to matter."""
    simulated = values[1:]
    gap = np.abs(values[0] - simulated.mean(axis=0))
    outside = (values[0] < simulated.min(axis=0)) | (values[0] > simulated.max(axis=0))
    notable = (gap > _DEVIATIONS * simulated.std(axis=0)) & (
        gap > _MATERIAL * simulated.mean(axis=0)
    )
    return np.asarray(outside & notable)


def chance_spreads(degrees: np.ndarray) -> np.ndarray:
    """For each simulation (row), the spread of degrees that is chance and not the nodes' own."""
    variances = np.square(degrees - degrees.mean(axis=0)).mean(axis=1) / (1 - 1 / len(degrees))
    # Leaving out nodes without ties makes the rest more alike, by this factor for Poisson counts.
    mean = max(degrees.mean(), 1.01)
    return np.asarray(np.sqrt(variances * (1 + lambertw(-mean * np.exp(-mean)).real)))


def has_too_many_ties(shares: np.ndarray) -> bool:
    means = shares @ np.arange(shares.shape[1])
    return bool(means[1:].mean() > (1 + _MORE_TIES) * means[0] and means[0] < means[1:].min())


def excess_triangles(shares: np.ndarray) -> float:
    """How many times more triangles the simulations owe to their more unequal degrees.

    In a random network, triangles go as the cube of the further ties at the end of a tie.
    """
    degrees = np.arange(shares.shape[1])
    further = shares @ (degrees * (degrees - 1)) / np.maximum(shares @ degrees, _TINY)
    return float((further[1:].mean() / max(further[0], _TINY)) ** 3)


def degree_check(
    name: str,
    axis: str,
    shares: np.ndarray,
    chance: np.ndarray | None,
    untried: str | None,
    is_binary: bool,
) -> tuple[Check, str | None]:
    """``chance`` is given if the model adjusts for degree."""
    degrees = np.arange(shares.shape[1])
    means = shares @ degrees
    spreads = np.sqrt(np.maximum(shares @ degrees**2 - means**2, 0))
    finding = (
        f"{axis}s average {means[0]:.1f} with a spread (SD) of {spreads[0]:.1f}; in simulations, "
        f"{means[1:].mean():.1f} and {spreads[1:].mean():.1f}."
    )
    too_unequal = _departs(spreads) and spreads[0] > spreads[1:].mean()
    least = spreads[1:] if chance is None else chance
    too_alike = _departs(np.append(spreads[0], least)) and spreads[0] < least.mean()
    remedy, passed = None, not (_departs(means) or too_unequal or too_alike)
    if _departs(means):
        finding += (
            " The model gets the number of tied pairs wrong, so its own standard errors may "
            f"mislead{_USE_OTHER_ERRORS}"
        )
    elif too_unequal:
        remedy = untried
        finding += " Nodes differ more in their number of ties than the model allows"
        finding += (
            ", even after adjusting for that. Mention the gap when you report the fit."
            if chance is not None
            else ", which can distort the communities and the p-values: use degree correction."
        )
    elif too_alike:
        finding += (
            " Nodes are more alike in their number of ties than the model expects, as when a "
            "schedule fixes it or a survey limits how many people each may name. Mention any such "
            "rule in your report."
        )
    elif chance is not None:
        finding += (f" {_NOISE_TWICE}" if _departs(spreads) else "") + (
            f" {_BY_CONSTRUCTION}" if is_binary else ""
        )
    table = _distribution(shares, axis)
    return Check(name, "Share of nodes", table, passed, finding), remedy


def reciprocity_check(returned: np.ndarray) -> Check:
    finding = (
        f"{returned[0]:.0%} of the ties are returned; in simulations, {returned[1:].mean():.0%}."
    )
    if departs := bool(_departs(returned)):
        finding += (
            " The model has no term for returning a tie, so its own standard errors may mislead."
            + _REPORT_OTHER_ERRORS
        )
    index = pd.Index(["One way", "Returned"], name="Ties")
    table = _envelope(np.column_stack([1 - returned, returned]), index)
    return Check("reciprocity", "Share of ties", table, not departs, finding)


def shared_check(shares: np.ndarray, fit: Fit, excess: float, is_too_dense: bool) -> Check:
    """The simulations may have up to ``excess`` times as many through no fault of the model.

    That excuses nothing if the model ``is_too_dense``, and ties more pairs than the network does.
    """
    two_mode = fit.network.two_mode
    means = shares @ np.arange(shares.shape[1])
    who = (
        "Nodes of mode 1 that share one neighbour share a further"
        if two_mode
        else "Tied nodes share"
    )
    finding = f"{who} {means[0]:.2f} neighbours on average; in simulations, {means[1:].mean():.2f}."
    passed = not _departs(means)
    if not passed and means[0] > means[1:].mean():
        finding += (
            " The network has small, close-knit circles that the model misses. A larger K may "
            "catch some of them."
        )
    elif not passed and is_too_dense:
        finding += " The model ties too many pairs, so that any two nodes have more in common."
    elif not passed:
        allowed = np.append(means[0], means[1:] / excess)
        passed = not (_departs(allowed) and means[0] < allowed[1:].mean())
        finding += f" {_NOISE_TWICE if passed else _FEW_CIRCLES}"
    table = _distribution(shares, "Shared neighbours")
    return Check("shared neighbours", "Share of ties", table, passed, finding)


def term_check(term: Term, bins: Bins, totals: np.ndarray, unit: float) -> Check:
    """``totals`` are the weights in each bin; for a term on the amounts, their geometric means."""
    if term.part == "amount":
        known = ~np.isnan(totals).any(axis=0)
        what, measure, values, centres = (
            "typical amount",
            "Amount",
            totals[:, known],
            bins.centres[known],
        )
        gaps = _departs(values) * np.abs(np.log(values[0] / values[1:].mean(axis=0)))
    else:
        what, values, centres = "tie rate", totals / bins.pairs, bins.centres
        measure = "Weight per pair" if term.part is None else "Share of pairs tied"
        seen, simulated = totals[0] / unit, totals[1:].mean(axis=0) / unit
        # A handful of ties more or less says nothing, even where simulations have none.
        gaps = (
            _departs(values) * (np.abs(seen - simulated) > 5) * np.abs(seen**0.5 - simulated**0.5)
        )
    table = _envelope(values, pd.Index(centres, name=term.name))
    finding = f"The model follows the {what} along this term."
    if gaps.any():
        worst = table.iloc[int(np.argmax(gaps))]
        finding = (
            f"Where this term is near {worst.name:.3g}, the {what} is {worst['observed']:.3g}, "
            f"against {worst['simulated']:.3g} in simulations, so its coefficient does not tell "
            "the whole story. Another kind of term may fit better (the app's Covariates page)."
        )
    return Check(f"the {what} along {term.name}", measure, table, not gaps.any(), finding)


def weight_check(quantiles: np.ndarray, fit: Fit) -> Check:
    """Each row has evenly spaced quantiles of one network's weights."""
    starts = np.unique(quantiles[0])
    if len(starts) > _MOST_RANGES:
        steps = np.geomspace(starts[0], starts[-1], _MOST_RANGES, endpoint=False)
        starts = np.unique(starts[starts.searchsorted(steps * (1 - _TINY))])
    ranges = (starts[1:] * (1 - _TINY)).searchsorted(quantiles)
    shares = np.array([np.bincount(row, minlength=len(starts)) / len(row) for row in ranges])
    typical = np.exp(np.log(np.maximum(quantiles, _TINY * starts[0])).mean(axis=1))
    heaviest = quantiles[:, -quantiles.shape[1] // 10 :].sum(axis=1)
    heaviest /= np.maximum(quantiles.sum(axis=1), _TINY * starts[0])
    finding = (
        f"A typical tie weighs {_number(typical[0])}, and the heaviest tenth of the ties carry "
        f"{heaviest[0]:.0%} of the weight; in simulations, {_number(typical[1:].mean())} and "
        f"{heaviest[1:].mean():.0%}."
    )
    is_off = _departs(shares) & (np.abs(shares[0] - shares[1:].mean(axis=0)) > _SHARE_OF_TIES)
    passed = not (_departs(typical) or _departs(heaviest) or is_off.any())
    if is_off.any():
        worst = int(np.argmax(is_off * np.abs(shares[0] - shares[1:].mean(axis=0))))
        finding += (
            f" Of the ties, {shares[0, worst]:.0%} are in the range that starts at "
            f"{_number(starts[worst])}; in simulations, {shares[1:, worst].mean():.0%}."
        )
    if not passed and wording_of(fit).is_papers:
        finding += (
            " The weights are not spread as counts would be. The hurdle model, of who is tied and "
            "how much, should fit them better."
        )
    elif not passed:
        finding += (
            " The weights are not spread as the model expects. Its coefficients still describe "
            "typical ties, but don't use it to predict totals."
        )
    index = pd.Index(list(map(_number, starts)), name="Weight, from")
    return Check("the weights", "Share of ties", _envelope(shares, index), passed, finding)


def _number(value: float) -> str:
    return f"{value:,.0f}" if 100 <= value < 1e9 else f"{value:.3g}"


def advised(check: Check, errors: ErrorKind) -> Check:
    """The check, with the advice that suits this kind of error."""
    finding = check.finding
    for own, other in _ON_ERRORS.items():
        finding = finding.replace(*((other, own) if errors == "poisson" else (own, other)))
    return replace(check, finding=finding)
