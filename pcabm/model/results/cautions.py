"""What a user should be careful of in a fit. Each function gives its notes, often none."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from pcabm._limits import MAX_COMMUNITIES
from pcabm._text import count, level_name, listing, some
from pcabm.covariates.spelling import parse_term
from pcabm.model.automatic import automatic_family
from pcabm.model.design.dyads import Dyads
from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.solution import Solution
from pcabm.model.estimation.wording import ErrorKind
from pcabm.model.families.registry import AUTOMATIC
from pcabm.model.results.estimates import Estimates, overlapping
from pcabm.model.search.ladder import past
from pcabm.model.search.methods import Communities
from pcabm.model.settings import SAMPLING_METHODS, Settings, spell_k
from pcabm.network import Network

# From this dispersion, certainties that were not sampled get a note that they are too high.
_OVERDISPERSED = 4.0
# From this dispersion, in units of the lightest tie, a note suggests the hurdle model.
_UNEVEN = 1.5
# These bound the ratio of a robust standard error to the Poisson one.
_TOO_LARGE = 0.5
_TOO_SMALL = 1.5
# With node errors this many times as large, a 5% test gives about 12% false alarms.
_UNDERSTATED = 1.25
# Where this share of the ties is returned, a robust error need only be this many times the model's
# own to get a note, because returned ties can at most double a variance.
_MANY_RETURNED = 0.2
_UNDERSTATED_BY_RETURNS = 1.15
# A note names degree correction if a level of activity for each community would give this share of
# what the block rates explain, since the communities are then hubs against the rest.
_MOSTLY_DEGREE = 0.5
_NOISE = 4  # Chance seldom raises a node error by this over the root of its degrees of freedom.
# A yes-or-no term all but separates the tied pairs from the untied ones if its estimate and its
# error pass these. They are a ratio of 20, and the error of fewer than four ties.
_SEPARATING = 3.0
_FEW_EXCEPTIONS = 0.5
CLOSE = 3.0
"""Evidence within this of the best is odds of under 20 to 1, which settles nothing."""
BY_CHANCE = (
    "These groups are no more than chance gives: the ties are explained as well without them. "
    "Don't read anything into who is in which."
)
MAYBE_CHANCE = (
    "These groups may be no more than chance gives: the ties are too few to tell. Treat them as a "
    "guess, and don't report them as a finding."
)
AS_SIMULATED = (
    "These groups are no stronger than those that the search finds in networks simulated without "
    "them. Don't report them as a finding."
)
DOUBTS = (BY_CHANCE, MAYBE_CHANCE, AS_SIMULATED)
HAS_EQUAL = (
    "The ties support a quite different division of the nodes about as well as this one. The "
    "certainties hold only within this one, so look at the other structures before you report it."
)
UNSETTLED = (
    "The result had not settled when the sampling stopped, so the communities and their "
    "certainties may change with the seed. Run it for longer (raise effort)."
)


def on_communities(
    settings: Settings, found: Communities, labels: np.ndarray, dyads: Dyads
) -> Iterator[str]:
    sizes, searched = np.bincount(labels), settings.method == "search"
    modes, quota = dyads.community_modes(labels, len(sizes)), dyads.quota_of(labels)
    typical = (dyads.mode_sizes / quota)[modes]
    k, automatic = len(sizes), settings.k == "auto" and settings.start is None
    if automatic and past(found.sought) > MAX_COMMUNITIES:
        yield (
            f"K cannot go above {MAX_COMMUNITIES}, and the best K is at or near that limit, so the "
            "network may have more communities than this fit shows. For a simpler summary, take a "
            "smaller K from the ladder (the app's Choose the model page)."
        )
    if found.steadier_k:
        yield (
            f"The ties don't settle these {k} communities: their number and the finer divisions "
            f"can change with the seed. The main divisions, into {found.steadier_k}, hold better. "
            "Compare a few seeds before you report any."
        )
    if found.has_equal:
        yield HAS_EQUAL
    if found.left_start:
        yield "The ties don't hold the groups that this fit started from, so it left them."
    if found.fewer_would_do:
        yield (
            f"The ties don't support {k} communities: fewer explain them better, so at least two "
            "of these are parts of one. Lower K, or have it chosen automatically."
        )
    elif k > dyads.n_modes and found.evidence < 0:
        yield BY_CHANCE if found.evidence < -CLOSE else MAYBE_CHANCE
    if k < found.sought:
        each = "" if dyads.n_modes == 1 else " across the two modes"
        yield (
            f"{'The evidence chose' if automatic else 'You asked for'} {found.sought} "
            f"communities{each}, but {found.sought - k} ended up with no nodes, so this fit has "
            f"{count(k, 'community', 'communities')}. "
            + (
                "The search found no finer split that is likelier. Lower K, or use the default "
                "method, which also finds faint communities."
                if searched
                else (
                    "The ties may not support more, or this method may have missed them. Lower K, "
                    "or try the default method."
                )
            )
        )
    elif settings.k != "auto" and quota != dyads.quota(settings.k):
        yield (
            f"This level of the ladder has {spell_k(quota)} communities, not the "
            f"{spell_k(dyads.quota(settings.k))} that you asked for. If you need those numbers, "
            "change the method to the default method."
        )
    elif k > dyads.n_modes and (sizes < np.clip(0.1 * typical, 2, 4)).any():
        yield (
            f"The smallest community has only {count(int(sizes.min()), 'node')}, which may be "
            "outliers rather than a group. Lower K"
            + ("." if settings.degree_corrected else ", or use degree correction.")
        )
    if settings.degree_corrected and min(quota) == 1 < max(quota):
        yield (
            "One mode has a single community, so the other mode's communities mean nothing. With "
            "degree correction, they can differ only in which communities they have ties to. Give "
            "each mode at least two."
        )
    if found.posterior and not found.converged:
        yield UNSETTLED
    elif not found.converged:
        yield (
            "The communities did not settle: some nodes were still moving between them when the "
            "method stopped, so they may not be the best ones. Try another seed, a lower K, or "
            "the default method."
        )


def on_groups(settings: Settings, found: Communities, names: Sequence[object]) -> Iterator[str]:
    """What :func:`on_communities` says of one network, said once for all the groups."""
    groups = list(zip(map(level_name, names), found.by_group, strict=False))

    def which(marked: Callable[[Communities], object]) -> str:
        chosen = [name for name, own in groups if marked(own)]
        return f"{count(len(chosen), 'group')} ({some(chosen, 6)})" if chosen else ""

    if where := which(lambda own: own.evidence < 0 < own.labels.max() or own.fewer_would_do):
        yield (
            f"In {where} the ties don't support this many communities, so don't read anything "
            "into who is in which. Have K chosen automatically, which gives each group its own."
        )
    if settings.k != "auto" and (where := which(lambda own: own.labels.max() + 1 != settings.k)):
        yield f"There are fewer than {settings.k} communities in {where}. Lower K to avoid that."
    if where := which(lambda own: not own.converged):
        yield (
            f"In {where} the result had not settled, so the communities there may change with the "
            "seed. Run it for longer (raise effort)."
        )


def on_cohesion(settings: Settings, relative_rates: pd.DataFrame) -> Iterator[str]:
    if not settings.cohesive or len(relative_rates) == 1:
        return
    if len(loose := relative_rates.index[np.diag(relative_rates) <= 1]):
        yield (
            f"Members of community {listing(loose, 'or')} are tied to each other no more than "
            "expected. Read that as the nodes that belong to no cohesive group, and not as one."
        )


def on_inactive(active: np.ndarray) -> Iterator[str]:
    if idle := int((~active).sum()):
        yield (
            f"With degree correction, the {count(idle, 'node')} without ties could be in any "
            "community. Such a node is shown in the largest one, and its certainty is only that "
            "community's share of the nodes. Don't read anything into where it is placed."
        )


def on_scale(problem: Problem, settings: Settings) -> Iterator[str]:
    """The sampler, and errors other than the model's own, are the same in any unit."""
    if problem.unit < 1 and (
        settings.errors == "poisson" or settings.method not in SAMPLING_METHODS
    ):
        yield (
            f"The weights average {problem.unit:.2g}, but the model reads weights as counts, so "
            "they were scaled to average 1 to find the communities. Poisson standard errors "
            "change with the units of the weights and may mislead here. Report robust errors or "
            "node-clustered errors, which don't."
        )


def on_parameters(converged: bool, uncentred: bool) -> Iterator[str]:
    if not converged:
        yield (
            "The coefficients did not settle on final values, so don't rely on them. Look for "
            "extreme values in the attributes, or remove terms that nearly repeat each other."
        )
    if not uncentred:
        yield (
            "The block rates are given for a pair with typical covariates, because a value of 0 "
            "lies far outside your data. This does not affect the coefficients or the "
            "communities. To avoid it, subtract a typical value from attributes such as years."
        )


def on_separation(problem: Problem, given: Estimates, likeliest: Solution) -> Iterator[str]:
    """``likeliest`` has the uncorrected estimates of the model's own terms."""
    in_ties = given.std_errors("poisson") * np.sqrt(problem.typical_weight)
    terms, errors = problem.design.terms, dict(zip(given.terms, in_ties, strict=True))
    values = dict(zip(given.terms, given.values, strict=True))
    unknown, separating = [], []
    for term, is_infinite in zip(terms, likeliest.infinite, strict=True):
        is_extreme = abs(values[term.name]) > _SEPARATING and errors[term.name] > _FEW_EXCEPTIONS
        if term.name in (*given.not_estimable, *given.borrowed):
            continue
        if is_infinite and abs(values[term.name]) < errors[term.name]:
            unknown.append(term.name)
        elif is_infinite or (term.is_indicator and is_extreme and term.part != "amount"):
            separating.append(term.name)
    if unknown:
        yield (
            f"The ties say next to nothing about {listing(unknown)}, because the rest of the model "
            "already tells the tied pairs from the untied ones. Don't report "
            + ("their effects." if unknown[1:] else "its effect.")
        )
    if separating:
        yield (
            f"{'Each of ' if len(separating) > 1 else ''}{listing(separating)} all but separates "
            "the tied pairs from the untied ones, so the size of its effect rests on a handful of "
            "pairs. Report that it is very strong, and in which direction, but don't rely on the "
            "number."
        )


def on_weights(
    network: Network, settings: Settings, problem: Problem, found: Communities, dispersion: float
) -> Iterator[str]:
    """For weights that are read as counts, and vary more than counts do."""
    if problem.relations or problem.is_binary or not problem.wording.is_papers:
        return
    is_split = found.labels.max() >= problem.dyads.n_modes
    if is_split and not found.posterior and dispersion > _OVERDISPERSED * problem.unit:
        yield (
            "The weights are far more uneven than the model expects, so the certainties overstate "
            "how sure these communities are. To see how stable they really are, resample the ties "
            "(the app's Explore page)."
        )
    lightest = problem.grain or problem.weights.min()
    if dispersion < _UNEVEN * lightest or settings.family == AUTOMATIC:
        return
    note = "The weights vary more than counts do, so the heaviest ties decide the coefficients."
    if found.posterior:
        note += " The certainties and the evidence allow for that."
    if automatic_family(network, settings.covariates).family.wording.is_papers:
        yield f"{note} The hurdle model (family='hurdle') would give every tie the same say."
    else:
        yield (
            f"{note} The hurdle model (family='hurdle'), of who is tied and how much, suits these "
            "ties better."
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
            f"The {name} standard errors treat a tie and the tie back as unrelated, but "
            f"{returned:.0%} of the ties are returned, so effects may look surer than they are. "
            f"Use robust errors, which allow for this and are up to {ratio:.2f} times as large."
        )
    if _TOO_LARGE < ratio < _TOO_SMALL:
        return None
    if ratio < 1:
        return (
            f"The {name} standard errors are too large, so you could miss a real effect. The "
            "weights vary less than the model assumes. Use robust errors, which allow for this "
            f"and are at most {ratio:.2g} times as large."
        )
    return (
        f"The {name} standard errors are too small, so an effect may look significant when it is "
        f"only chance. The weights vary more than the model allows (dispersion {dispersion:,.1f}, "
        f"where it expects 1). Use robust errors, which allow for this and are up to {ratio:,.1f} "
        "times as large."
    )


def on_activity(degree_share: float, degree_spread: float, has_terms: bool) -> str | None:
    """For a fit without degree correction: whether it needs it."""
    follows, understated = degree_share > _MOSTLY_DEGREE, degree_spread > _UNDERSTATED**2
    symptoms = (
        ["the communities mostly set well-connected nodes apart from the rest"] if follows else []
    )
    if has_terms and (follows or understated):
        symptoms.append(
            "the standard errors are too small, so an effect may look significant when it is only "
            "chance"
        )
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
    # Nobody should read the error of a control.
    tested = [
        term not in joint.not_estimable and not parse_term(term, network).is_control(network)
        for term in joint.terms
    ]
    ratios = joint.std_errors("node")[tested] / joint.std_errors(errors)[tested]
    ratios = ratios[ratios > np.maximum(_TOO_SMALL, 1 + _NOISE / np.sqrt(joint.freedom[tested]))]
    if len(ratios) == 0:
        return None
    why = (
        "They treat the ties of one node as unrelated, and errors that allow for the link between "
        "them"
    )
    if errors == "two-way":
        why = "Two-way errors can be, where few nodes carry an estimate, and node-clustered ones"
    return (
        "The standard errors are too small, so an effect may look significant when it is only "
        f"chance. {why} are up to {ratios.max():,.1f} times as large. Use {remedy}."
    )


def on_estimates(
    joint: Estimates, two_step: Estimates, errors: ErrorKind, names: dict[ErrorKind, str]
) -> Iterator[str]:
    yield from (f"{term} {reason}" for term, reason in joint.not_estimable.items())
    if terms := overlapping(joint, two_step.values, errors):
        yield (
            f"The communities overlap with {listing(terms)}, so the joint and two-step estimates "
            "differ markedly. Report the joint one, which is the effect with the communities held "
            "fixed. The two-step one mixes in the effect of the communities."
        )
    kinds = [item for table in (joint, two_step) for item in table.kinds(errors).items()]
    if replaced := sorted({term for term, kind in kinds if kind != errors}):
        yield (
            f"The {names[errors]} standard error of {listing(replaced)} came out as almost 0 in at "
            "least one table, which can happen in very small networks. A simpler kind of standard "
            "error is shown there instead, so treat the p-value with caution."
        )
    if errors == "node" and joint.terms and joint.freedom is None:
        yield (
            "These node-clustered errors were saved by an earlier pcabm, which made them too "
            "small. Fit again to correct them before you report any p-values."
        )
