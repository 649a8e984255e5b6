"""Fitting the model, from a network and terms to a result."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace

from pcabm._arguments import checked
from pcabm._progress import Progress, silent, stage
from pcabm._threads import one_blas_thread
from pcabm.covariates.screening import offer_of_groups, uncrossed_attribute
from pcabm.model.estimation.wording import ErrorKind
from pcabm.model.preparation import prepare_for
from pcabm.model.prepared import Prepared
from pcabm.model.results.assembly import assemble
from pcabm.model.results.fit import Fit
from pcabm.model.results.fitted import resolved_settings
from pcabm.model.results.groups import own_estimates
from pcabm.model.results.views import k_of
from pcabm.model.search.groups import as_they_are, find_by_group
from pcabm.model.search.influence import influences
from pcabm.model.search.methods import continued, from_start
from pcabm.model.search.sampler import Mode
from pcabm.model.settings import (
    PAPER_METHODS,
    SAMPLING_METHODS,
    CommunityCount,
    Family,
    Method,
    Missing,
    MissingPairs,
    Settings,
    check_communities,
    default_errors,
)
from pcabm.model.starts import Start, as_setting, start_labels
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
    method: Method = "posterior",
    seed: int = 0,
    errors: ErrorKind | None = None,
    keep_isolates: bool = False,
    missing: Missing = "omit",
    missing_pairs: MissingPairs = "error",
    effort: int = 1,
    cohesive: bool = False,
    start: Start = None,
    progress: Progress = silent,
) -> Fit:
    """Find communities, and estimate how much each covariate matters to the ties.

    The model is ``A_ij ~ Poisson(B[c_i, c_j] · exp(z_ij · γ))``. ``A_ij`` is the weight of the tie
    between nodes i and j, ``c_i`` is i's community, and ``B`` holds a tie rate for each pair of
    communities. ``z_ij`` has the pair's value of each covariate term, and ``γ`` their coefficients.
    Degree correction multiplies the rate by ``θ_i · θ_j``, an activity for each node. So the
    communities are the groups that remain once the covariates are allowed for.

    Parameters
    ----------
    network : Network
        The ties, and the attributes that the terms name. It may be directed or two-mode. Make one
        with :func:`pcabm.read_network`, ``Network.from_networkx`` or ``Network.from_matrix``.
        With groups (``Network.within``), each has its own communities and they share the
        coefficients. With relations or waves (``Network.stack``), each has its own coefficients
        and they share the communities.
    covariates : iterable of str, optional
        Terms such as ``"same(school)"``; the Notes list every kind. With none, this is a block
        model. :func:`pcabm.suggest_covariates` proposes a list.
    k : int, (int, int) or "auto", default 2
        The number of communities. A note says so if the ties don't support that many, and other
        methods than the default may then give fewer. ``"auto"`` takes the K with the best
        evidence. With two modes, give a number for each; a single one stands for both. With groups,
        it is the number in each.
    degree_corrected : bool, default False
        Give each node an activity θ, so that some can have more ties than their attributes
        explain. Real networks nearly always need it: without it, communities tend to part the
        hubs from the rest, and p-values are too small. The default is the paper's model.
    family : str, default "poisson"
        ``"poisson"`` reads weights as counts. ``"logit"`` takes the rate above as the odds of a
        yes-or-no tie, so coefficients are log odds ratios. It suits 0/1 networks in which a tenth
        or more of the pairs are tied, of up to 2,500 nodes. ``"hurdle"`` is for amounts, such as
        money or minutes. It has two parts that share the communities: whether a pair is tied, and
        the logarithm of its weight if it is. ``"auto"`` takes whichever suits the ties, and the
        fit's ``family`` says which.
    method : {"posterior", "search", "pl", "scwa", "ladder"}, default "posterior"
        ``"posterior"`` samples partitions, and gives each node its most probable community. Its
        certainties and intervals allow for doubt about the communities. ``"search"`` gives the
        likeliest partition that it finds, and the estimates given that. ``"pl"``
        (pseudo-likelihood) and ``"scwa"`` (spectral clustering with adjustment) are the paper's
        algorithms, which find communities with the two-step coefficients. ``"ladder"`` takes level
        K of :func:`pcabm.ladder`.
    seed : int, default 0
        The same seed gives the same result, in whatever order the nodes are listed. A network can
        have several good partitions, so try a few.
    errors : {"poisson", "robust", "node", "two-way"}, optional
        The model's own standard errors (in any family), a sandwich, or a jackknife over nodes, the
        last two of which allow for returned ties; or errors clustered by sender and by receiver.
        The default is ``"node"`` with degree correction or groups, and otherwise ``"poisson"``.
        With groups, all but the model's own allow for effects that differ between them.
    keep_isolates : bool, default False
        Fit nodes without ties too. Otherwise they are left out, with a note.
    missing : {"omit", "median"}, default "omit"
        Leave out a node that lacks a number that a term needs, or fill in the median.
    missing_pairs : {"error", "omit", "zero"}, default "error"
        For a pair that ``pair(name)`` has no value for: refuse, leave it out of the likelihood, or
        take the value as 0.
    effort : int, default 1
        Search and sample up to this many times as long. Raise it if a note says that the result
        has not settled.
    cohesive : bool, default False
        Look only for groups that are denser inside than between, as cliques and blocs are.
        Otherwise any pattern counts, such as a core and its periphery. It needs one mode.
    start : str, Series, mapping or sequence of int, optional
        Follow this partition to the nearest good one, in place of the search for the best: an
        attribute, groups by node ID, or a number for each node in order, with -1 for none. It is
        merged or split to have ``k`` groups, and with ``"auto"`` keeps those it has.
    progress : callable, optional
        Called often with the share done and a message. Raise in it to cancel.

    Returns
    -------
    Fit
        Its ``summary()`` gives the result as text. The parts most used are:

        - ``labels``: each node's community by ID, from 1 by falling size, or missing for a node
          left out. ``certainty`` has the probability of each fitted node's community.
        - ``coefficients``: by term, the ``estimate`` of γ with the communities allowed for, its
          ``std_error``, ``t``, ``p_value`` and 95% interval (``ci_low``, ``ci_high``), and
          ``rate_ratio`` or ``odds_ratio``, which is exp(γ).
        - ``parts``: in the hurdle model, such a table for ``"tie"`` and one for ``"amount"``.
          In a stack, one for each relation; see also ``relations`` and ``contributions``.
        - ``by_group``, ``group_differences`` and ``k_by_group``, if the network has groups.
        - ``two_step_coefficients``: the same with the communities ignored, as in the paper.
        - ``k``, ``sizes``, ``block_rates`` (B), ``activity`` (θ) and ``log_likelihood``.
        - ``notes``: what was left out, and what to be careful of. Read them before you report.

    Raises
    ------
    CovariateError
        If a term is misspelt, does not suit its attribute or the network, or has no estimate even
        without communities: it is constant, repeats other terms, or would be infinite. Also if a
        pair lacks a value and ``missing_pairs`` is ``"error"``, or the terms are too many.
    DataError
        If ``start`` names no attribute of the nodes.
    FitError
        If a setting is out of range, no ties are left to fit, the logit model is asked of a network
        that is weighted or too large, or the hurdle model of one whose ties all weigh the same.

    See Also
    --------
    pcabm.describe : Who is in each community.
    pcabm.alternatives : The other structures that the network has.
    pcabm.ladder : The communities at every K.
    pcabm.placebo_test, pcabm.goodness_of_fit, pcabm.stability : Checks of a fit.

    Notes
    -----
    A term turns an attribute x, a column of ``network.nodes``, into a value for each pair:

    =========================  ==================================================================
    ``same(x)``                1 if the two have the same value; a missing one matches nobody
    ``both(x=v)``              1 if both have the level v; ``both(x)`` gives a term for each level
    ``factor(x=v)``            how many of the two have it; ``factor(x)`` gives all but the first
    ``absdiff(x)``             the gap between their numbers
    ``sqdiff(x)``              the square of that gap
    ``sum(x)``                 x_i + x_j
    ``logsum(x)``              log x_i + log x_j; write ``logsum(x+1)`` if x has zeros
    ``logdistance(lat, lon)``  log(1 + the kilometres between them), from degrees
    ``pair(name)``             a value given for each pair, in ``network.pairs``
    ``logpair(name)``          its logarithm; write ``logpair(name+1)`` if it has zeros
    ``offset(name)``           that logarithm with a coefficient of 1, for a known exposure
    ``sender(x)``              x_i, for a tie from i to j; of a category, each level but the first
    ``receiver(x)``            x_j, likewise
    ``higher(x)``              1 if x_j > x_i, for a tie from i to j
    ``mixing(x)``              the log of the observed tie rate between their levels, as a control
    ``previous``               1 if the pair was tied in the wave before
    =========================  ==================================================================

    A colon multiplies terms, as in ``same(sex):absdiff(grade)``. In the hurdle model a term is in
    both parts, unless it starts with ``tie:`` or ``amount:``. ``logpair`` and ``offset`` always
    leave out the pairs that have no value. In a stack a term is in every relation, unless it starts
    with the name of one, as in ``likes: same(sex)``.

    Put a name that could be misread in double quotes, as in ``logsum("x"+1)``. ``degree`` and
    ``strength`` serve as attributes too, and with direction so do ``in_degree`` and ``out_degree``.

    A rate ratio of 2 for ``same(x)`` says that pairs who share x have twice the tie rate of pairs
    who are otherwise alike. It is an association, and shows no cause. A term that coincides with
    the communities has no row in ``coefficients``, and is listed in ``not_estimable``. Activities
    absorb ``sum``, ``logsum``, ``factor``, ``sender`` and ``receiver``, so with degree correction
    those rows come from the model without it.

    References
    ----------
    Huang, S., Sun, J. and Feng, Y. (2023). PCABM: Pairwise Covariates-Adjusted Block Model for
    Community Detection. Journal of the American Statistical Association.
    doi:10.1080/01621459.2023.2244731

    Examples
    --------
    In this simulated survey, pupils mostly name classmates. Adjusting for class and gender uncovers
    their clubs, of which the model was told nothing.

    >>> import pcabm
    >>> pupils = pcabm.datasets.class_survey()
    >>> terms = ["same(class)", "same(gender)"]
    >>> result = pcabm.fit(pupils, terms, k=3, degree_corrected=True, family="logit")
    >>> (result.coefficients["odds_ratio"] > 1).to_dict()
    {'same(class)': True, 'same(gender)': True}
    >>> pcabm.attribute_agreement(result).index[0]
    'club'

    Let the evidence choose the number of communities:

    >>> pcabm.fit(pcabm.datasets.karate(), k="auto", degree_corrected=True).k
    2
    """
    settings = Settings(
        covariates,
        k,
        method,
        seed,
        errors or default_errors(degree_corrected, network),
        keep_isolates,
        missing,
        missing_pairs,
        degree_corrected,
        family,
        effort,
        cohesive,
        as_setting(start, network),
    )
    progress(0.0, "Preparing the covariates")
    prepared = prepare_for(network, settings, stage(progress, 0, 0.02))
    result = fit_prepared(network, settings, prepared, stage(progress, 0.02, 1))
    progress(1.0, "Done")
    return result


def fit_prepared(
    network: Network,
    settings: Settings,
    prepared: Prepared,
    progress: Progress,
    rivals: Sequence[Mode] = (),
) -> Fit:
    """A fit from a start meets no other modes, so any known ``rivals`` become its runners-up."""
    check_k(settings.k, prepared)
    problem, base = prepared.problem, prepared.two_step(stage(progress, 0, 0.08))
    if settings.start is None:
        found = find_by_group(problem, base.own, settings, stage(progress, 0.08, 0.85))
    else:
        start = start_labels(settings.start, network)[prepared.positions]
        found = from_start(problem, base.own, start, settings, stage(progress, 0.08, 0.85))
        found = replace(found, rivals=list(rivals))
    result = assemble(network, settings, prepared, base, found, stage(progress, 0.85, 0.92))
    return with_study(result, prepared, stage(progress, 0.92, 1.0))


def check_k(k: CommunityCount, prepared: Prepared) -> None:
    """A small group gets fewer communities, so only the largest sets the limit."""
    dyads = prepared.problem.dyads
    check_communities(k, *([dyads.mode_sizes.max()] if dyads.is_grouped else dyads.mode_sizes))


def with_study(result: Fit, prepared: Prepared, progress: Progress) -> Fit:
    """With each group's own estimates, what each relation contributes, or a hint of groups."""
    problem, labels, settings = prepared.problem, prepared.labels(result.labels), result.settings
    if uncrossed := uncrossed_attribute(result.network):
        note = f"No tie joins nodes that differ in {uncrossed}. {offer_of_groups(uncrossed)}"
        result = replace(result, _notes=(*result._notes, note))
    is_unbiased = settings.method in SAMPLING_METHODS
    by_group = own_estimates(result.network, prepared, labels, is_unbiased, stage(progress, 0, 0.5))
    relations = dict(result._relations)
    if relations:
        gamma = result._details.gamma * problem.design.scale
        found = influences(problem, labels, gamma, settings.seed, stage(progress, 0.5, 1))
        for name, own in relations.items():
            rows = prepared.plain.relations[name].design.names
            relations[name] = replace(
                own,
                _details=replace(
                    own._details, support=found[name].support, differs=found[name].differs
                ),
                _by_group={at: one.of_relation(name, rows) for at, one in by_group.items()},
            )
    return replace(result, _by_group=by_group, _relations=relations)


def with_correction(result: Fit, degree_corrected: bool | None) -> Fit:
    """The fit itself, unless the other model is asked for: then that, with its usual errors."""
    if degree_corrected is None or degree_corrected == result.degree_corrected:
        return result
    settings = resolved_settings(result).with_correction(degree_corrected)
    errors = default_errors(degree_corrected, result.network)
    return fit(result.network, **asdict(replace(settings, errors=errors)))


@one_blas_thread()
def refit(result: Fit, network: Network, covariates: list[str], progress: Progress) -> Fit:
    """A fit of the same nodes with other terms. It goes on from the earlier communities."""
    settings = replace(resolved_settings(result), covariates=tuple(covariates))
    if network.groups is None:
        settings = replace(settings, k=k_of(result))
    if settings.method in PAPER_METHODS:
        return fit(network, **asdict(settings), progress=progress)
    prepared = prepare_for(network, settings)
    base = prepared.two_step(stage(progress, 0, 0.3))
    labels = prepared.labels(result.labels)
    if prepared.problem.dyads.is_grouped or result._details.is_shared or result._details.waves:
        found = as_they_are(prepared.problem, base.own, labels, settings)
    else:
        found = continued(prepared.problem, base.own, labels, settings, stage(progress, 0.3, 0.7))
    return assemble(network, settings, prepared, base, found, stage(progress, 0.7, 1))
