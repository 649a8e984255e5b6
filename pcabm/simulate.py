"""Simulated networks with known communities.

Every function returns a :class:`Simulation`. Its network carries the true community as the
attribute ``community``.

>>> import pcabm
>>> truth = pcabm.simulate.five_covariates(n=100, seed=1)
>>> pcabm.fit(truth.network, truth.covariates, k=2).coefficients.shape
(5, 7)
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from pcabm._arguments import checked
from pcabm._limits import MAX_MATRIX_NODES, MAX_NODES
from pcabm.covariates.kinds.numeric import Sum
from pcabm.covariates.spelling import parse_term
from pcabm.errors import CovariateError, FitError
from pcabm.model.design.blocks import Blocks
from pcabm.model.design.dyads import Dyads, symmetric
from pcabm.model.design.exposure import Design
from pcabm.model.estimation.sampling import Generator
from pcabm.model.settings import check_communities, whole_number
from pcabm.network import Network
from pcabm.pairs import PairValues

__all__ = [
    "Simulation",
    "confounded",
    "degree_corrected",
    "five_covariates",
    "from_attributes",
    "planted",
]
_MOST_ACTIVITY_SD = 5  # Beyond this, one pair of nodes has nearly all the ties.


@dataclass(frozen=True, eq=False)
class Simulation:
    """A simulated network and the truth behind it.

    Attributes
    ----------
    network : Network
        It has the true communities as the attribute ``community``, unless that name was taken.
    labels : Series
        The true communities, from 1.
    coefficients : Series
        The true coefficient of each term.
    """

    network: Network
    labels: pd.Series
    coefficients: pd.Series

    @property
    def covariates(self) -> list[str]:
        """The terms to fit."""
        return list(self.coefficients.index)


@checked
def from_attributes(
    nodes: pd.DataFrame,
    coefficients: Mapping[str, float],
    *,
    k: int = 2,
    ratio: float = 3.0,
    mean_degree: float = 10.0,
    communities: str | None = None,
    binary: bool = False,
    activity_sd: float = 0.0,
    seed: int = 0,
) -> Simulation:
    """Simulate ties among your own nodes.

    Parameters
    ----------
    nodes : DataFrame
        The attributes, with a row for each node.
    coefficients : mapping
        The true value of each term, such as ``{"same(school)": 1.0}``.
    k : int, default 2
        The number of communities, to which nodes are assigned at random.
    ratio : float, default 3
        The tie rate within communities over the rate between them.
    mean_degree : float, default 10
        The expected sum of weights at a node.
    communities : str, optional
        A column that holds the communities, in place of random ones.
    binary : bool, default False
        Draw 0/1 ties rather than counts.
    activity_sd : float, default 0
        The standard deviation of log θ. Above 0, ties come from the degree-corrected model.
    seed : int, default 0
        The same seed gives the same network.

    Returns
    -------
    Simulation
        An undirected network, with its true communities and coefficients.

    Raises
    ------
    CovariateError
        If a term cannot be built, stands for several rows, or is worked out from the ties.
    DataError
        If the nodes repeat an ID, or have no column ``communities``.
    FitError
        If a number is out of range, or the network would have too many ties.

    Examples
    --------
    >>> import pandas as pd
    >>> import pcabm
    >>> nodes = pd.DataFrame({"floor": [1, 2, 3, 4] * 25})
    >>> truth = pcabm.simulate.from_attributes(nodes, {"same(floor)": 1.0}, ratio=9, mean_degree=30)
    >>> found = pcabm.fit(truth.network, truth.covariates)
    >>> pcabm.compare(found, truth.labels).verdict
    'The two have the same communities.'
    """
    n, rng = _size(len(nodes), MAX_NODES), _rng(seed)
    if not (ratio >= 0 and mean_degree > 0 and np.isfinite(ratio * mean_degree)):
        raise FitError("ratio must be 0 or more, and mean_degree must be positive.")
    if not 0 <= activity_sd <= _MOST_ACTIVITY_SD:
        raise FitError(f"activity_sd must be from 0 to {_MOST_ACTIVITY_SD}, not {activity_sd}.")
    empty = Network(sparse.csr_array((n, n)), nodes.rename(columns=str))
    if communities is None:
        labels = _random_labels(n, k, rng)
    else:
        labels = pd.factorize(empty.attribute(communities), sort=True, use_na_sentinel=False)[0]
        k = labels.max() + 1
    design, gamma = _design(empty, coefficients)
    rates = 1 + (ratio - 1) * np.eye(k)
    activity = rng.lognormal(0, activity_sd, n) if activity_sd else None
    with np.errstate(all="ignore"):
        total = (rates * Blocks(design.exposure(gamma, activity), labels, k).totals()).sum()
    if not 0 < total < np.inf:
        raise FitError("The tie rates are too extreme to simulate. Use smaller coefficients.")
    generator = Generator(design, labels, gamma, rates * mean_degree * n / total, activity)
    return _draw(empty, generator, coefficients, rng, binary)


@checked
def planted(
    n: int = 1000,
    *,
    k: int = 4,
    ratio: float = 5.0,
    mean_degree: float = 20.0,
    activity_sd: float = 0.0,
    seed: int = 0,
) -> Simulation:
    """Simulate communities under three typical attributes: six grades, two genders and an activity.

    Parameters
    ----------
    n : int, default 1000
        The number of nodes.
    k, ratio, mean_degree, activity_sd, seed
        As in :func:`from_attributes`. The attribute ``activity`` is known to the model, and
        ``activity_sd`` adds what is not.

    Returns
    -------
    Simulation
        Its terms are ``absdiff(grade)``, ``same(gender)`` and ``logsum(activity)``, with the
        coefficients −0.5, 0.3 and 0.4.

    Raises
    ------
    FitError
        If a number is out of range, or the network would have too many ties.
    """
    n, rng = _size(n, MAX_NODES), np.random.default_rng([whole_number("seed", seed, 0), 1])
    nodes = pd.DataFrame(
        {
            "grade": rng.integers(7, 13, n),
            "gender": pd.array(rng.choice(["f", "m"], n), dtype="str"),
            "activity": rng.integers(1, 11, n),
        }
    )
    effects = {"absdiff(grade)": -0.5, "same(gender)": 0.3, "logsum(activity)": 0.4}
    return from_attributes(
        nodes,
        effects,
        k=k,
        ratio=ratio,
        mean_degree=mean_degree,
        activity_sd=activity_sd,
        seed=seed,
    )


@checked
def five_covariates(
    n: int = 200, *, k: int = 2, c_rho: float = 2.0, c_gamma: float = 1.0, seed: int = 0
) -> Simulation:
    """Simulate the paper's main design, which has five independent values for each pair.

    They are Bernoulli(0.1), Poisson(0.1), uniform on [0, 1], exponential with mean 0.3 and normal
    with standard deviation 0.3.

    Parameters
    ----------
    n : int, default 200
        The number of nodes, up to 10,000.
    k : int, default 2
        The number of communities, to which nodes are assigned at random.
    c_rho : float, default 2
        The block rate is ``c_rho · log(n) / n`` between communities, and twice that within.
    c_gamma : float, default 1
        The coefficients are this times 0.4, 0.8, 1.2, 1.6 and 2.
    seed : int, default 0
        The same seed gives the same network.

    Returns
    -------
    Simulation
        Its terms are ``pair(z1)`` to ``pair(z5)``.

    Raises
    ------
    FitError
        If a number is out of range, or the network would have too many ties.
    """
    n, rng = _size(n, MAX_MATRIX_NODES), _rng(seed)
    labels, shape = _random_labels(n, k, rng), (n, n)
    values = {
        "z1": rng.binomial(1, 0.1, shape),
        "z2": rng.poisson(0.1, shape),
        "z3": rng.random(shape),
        "z4": rng.exponential(0.3, shape),
        "z5": rng.normal(0, 0.3, shape),
    }
    effects = {f"pair({name})": c_gamma * 0.4 * (a + 1) for a, name in enumerate(values)}
    return _paper_design(_bare(n, values), effects, labels, k, c_rho, rng)


@checked
def degree_corrected(n: int = 200, *, k: int = 2, c_rho: float = 3.0, seed: int = 0) -> Simulation:
    """Simulate the paper's degree-corrected design: each node's rates are multiplied by 1 or by 4.

    Parameters
    ----------
    n : int, default 200
        The number of nodes.
    k, c_rho, seed
        As in :func:`five_covariates`.

    Returns
    -------
    Simulation
        The multiplier is the attribute ``theta``. The term to fit, as in the paper, knows nothing
        of it: ``logsum(strength)``.

    Raises
    ------
    FitError
        If a number is out of range, or the network would have too many ties.
    """
    n, rng = _size(n, MAX_NODES), _rng(seed)
    labels = _random_labels(n, k, rng)
    empty = Network(sparse.csr_array((n, n)), pd.DataFrame({"theta": rng.choice([1, 4], n)}))
    drawn = _paper_design(empty, {"logsum(theta)": 1.0}, labels, k, c_rho, rng)
    return Simulation(drawn.network, drawn.labels, pd.Series({"logsum(strength)": 1.0}))


@checked
def confounded(n: int = 500, *, r: float = 0.6, c_rho: float = 4.0, seed: int = 0) -> Simulation:
    """Simulate the paper's confounded design, with two communities.

    Parameters
    ----------
    n : int, default 500
        The number of nodes, up to 10,000.
    r : float, default 0.6
        The correlation of ``pair(false)`` with being in the same community.
    c_rho, seed
        As in :func:`five_covariates`.

    Returns
    -------
    Simulation
        ``pair(true)`` has the coefficient 2, and ``pair(false)`` has no effect.

    Raises
    ------
    FitError
        If a number is out of range, or the network would have too many ties.
    """
    if not -1 < r < 1:
        raise FitError(f"r is a correlation, and must lie strictly between −1 and 1, not {r}.")
    n, rng = _size(n, MAX_MATRIX_NODES), _rng(seed)
    labels = _random_labels(n, 2, rng)
    shift = 0.6 * ((labels[:, None] == labels) - 0.5) * r / np.sqrt(1 - r**2)
    values = {"true": rng.poisson(0.09, (n, n)), "false": rng.poisson(0.09, (n, n)) + shift}
    effects = {"pair(true)": 2.0, "pair(false)": 0.0}
    return _paper_design(_bare(n, values), effects, labels, 2, c_rho, rng)


def _rng(seed: int) -> np.random.Generator:
    return np.random.default_rng(whole_number("seed", seed, 0))


def _size(n: int, limit: int) -> int:
    if whole_number("n", n, 2) > limit:
        raise FitError(f"This design is limited to {limit:,} nodes. Choose a smaller n.")
    return int(n)


def _random_labels(n: int, k: int, rng: np.random.Generator) -> np.ndarray:
    check_communities(whole_number("k", k, 1), n)
    return rng.integers(k, size=n)


def _bare(n: int, values: Mapping[str, np.ndarray]) -> Network:
    """Nodes without ties, with the upper triangle of each array as a pair covariate."""
    uppers = {name: np.triu(array, 1).astype(float) for name, array in values.items()}
    pairs = {name: PairValues(u + u.T, np.ones(n, dtype=bool)) for name, u in uppers.items()}
    return Network(sparse.csr_array((n, n)), pd.DataFrame(index=range(n)), pairs)


def _design(empty: Network, coefficients: Mapping[str, float]) -> tuple[Design, np.ndarray]:
    covariates = []
    for text in coefficients:
        term = parse_term(text, empty)
        if term.is_from_ties(empty) or not term.has_one_row:
            raise CovariateError(
                f"{text} cannot be simulated: each coefficient needs one term that is known "
                "before the ties. Use an attribute, and name the level in both(x=v)."
            )
        covariates.append(term.evaluate(empty, np.arange(empty.n_nodes)))
    # A sum of large numbers, such as years, would overflow unless it were centred.
    typical = [2 * c.keys.mean() if isinstance(c.term, Sum) else 0.0 for c in covariates]
    design = Design(Dyads(empty.n_nodes), covariates, typical)
    return design, np.array(list(coefficients.values()), dtype=float) * design.scale


def _paper_design(
    empty: Network,
    coefficients: Mapping[str, float],
    labels: np.ndarray,
    k: int,
    c_rho: float,
    rng: np.random.Generator,
) -> Simulation:
    if not 0 < c_rho < np.inf:
        raise FitError(f"c_rho must be a positive number, not {c_rho}.")
    design, gamma = _design(empty, coefficients)
    rates = (1 + np.eye(k)) * c_rho * np.log(design.n) / design.n
    return _draw(empty, Generator(design, labels, gamma, rates), coefficients, rng, binary=False)


def _draw(
    empty: Network,
    generator: Generator,
    coefficients: Mapping[str, float],
    rng: np.random.Generator,
    binary: bool,
) -> Simulation:
    ties, weights = generator.presence(rng) if binary else generator.counts(rng)
    labels = pd.Series(generator.labels + 1, index=empty.nodes.index, name="community")
    nodes = (
        empty.nodes
        if "community" in empty.nodes
        else empty.nodes.assign(community=labels.astype("str"))
    )
    adjacency = symmetric(empty.n_nodes, ties, weights)
    network = Network(adjacency, nodes, empty.pairs, name="Simulated network")
    return Simulation(network, labels, pd.Series(coefficients, dtype=float))
