"""Small simulations for teaching. Each takes about a second at most."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import ndtr

from pcabm import simulate
from pcabm._threads import one_blas_thread
from pcabm.analysis.agreement import agreement
from pcabm.analysis.checks.placebo import KINDS, Placebo, with_placebos
from pcabm.analysis.explore.peeling import adjusted_for
from pcabm.analysis.parallel import seeds
from pcabm.analysis.verdict import PARTLY
from pcabm.model.design.blocks import Blocks
from pcabm.model.estimation.coefficients import two_step
from pcabm.model.families.poisson import PoissonProblem
from pcabm.model.fitting import fit
from pcabm.model.labels import matching, misplaced
from pcabm.model.preparation import prepare
from pcabm.model.results.estimates import Estimates
from pcabm.model.results.fit import Fit
from pcabm.model.results.state import fitted_state
from pcabm.model.search import paper
from pcabm.model.search.kmeans import kmeans
from pcabm.model.search.spectral import adjusted_adjacency, adjusted_embedding
from pcabm.model.settings import Inclusion, Method, Settings
from pcabm.network import Network


def model_steps(ratio: float, effect: float, by_age: bool, seed: int) -> dict[str, np.ndarray]:
    """Block rates, the effect of an age gap, and ties drawn from their product, for 60 people."""
    community, age = np.repeat([0, 1], 30), np.tile(np.linspace(0, 1, 30), 2)
    blocks = np.where(community[:, None] == community, ratio, 1.0)
    exposure = np.exp(effect * np.abs(age[:, None] - age))
    blocks *= 0.5 / (blocks * exposure).mean()
    upper = np.triu(np.random.default_rng(seed).poisson(blocks * exposure), 1)
    order = np.argsort(age if by_age else community, kind="stable")
    steps = {"Block rates": blocks, "× covariate effect": exposure, "→ ties": upper + upper.T}
    return {name: matrix[np.ix_(order, order)] for name, matrix in steps.items()}


@dataclass(frozen=True, eq=False)
class Contest:
    network: Network
    labels: dict[str, pd.Series]
    ari: dict[str, float]


def adjusted_or_not(n: int, degree: float, ratio: float, effect: float, seed: int) -> Contest:
    """Two hidden communities that cut across two buildings, sought with and without adjusting."""
    nodes = pd.DataFrame({"building": np.where(np.arange(n) < n / 2, "east", "west")})
    truth = simulate.from_attributes(
        nodes, {"same(building)": effect}, ratio=ratio, mean_degree=degree, seed=seed
    )
    labels = {
        "Truth": truth.labels,
        "Unadjusted": fit(truth.network, seed=seed).labels,
        "PCABM": fit(truth.network, truth.covariates, seed=seed).labels,
    }
    ari = {name: agreement(found, truth.labels).ari for name, found in labels.items()}
    return Contest(truth.network, labels, ari)


@dataclass(frozen=True, eq=False)
class Crossing:
    """The fits before and after adjusting, and by fit the ARI with each hidden partition."""

    network: Network
    fits: tuple[Fit, Fit]
    ari: pd.DataFrame

    def follows(self, which: int) -> str:
        own = self.ari.loc[which]
        is_real = self.fits[which].evidence > 0 and own.max() >= PARTLY
        return f"the {own.idxmax()}" if is_real else "nothing"


def crossing(neighbourhood: float, hobby: float, seed: int) -> Crossing:
    """Each strength multiplies the tie rate of those who share that. The fits are told neither."""
    places = np.arange(200)
    nodes = pd.DataFrame({"neighbourhood": places % 2 + 1, "hobby": places // 2 % 2 + 1})
    effects = {"same(neighbourhood)": np.log(neighbourhood), "same(hobby)": np.log(hobby)}
    drawn = simulate.from_attributes(nodes, effects, k=1, mean_degree=18, binary=True, seed=seed)
    network = replace(drawn.network, nodes=nodes[[]])
    first = fit(network, seed=seed)
    second = fit(*adjusted_for(network, first, "first structure"), seed=seed)
    ari = {
        name: [agreement(f.labels, own).ari for f in (first, second)] for name, own in nodes.items()
    }
    return Crossing(network, (first, second), pd.DataFrame(ari))


@dataclass(frozen=True, eq=False)
class Walkthrough:
    """The paper's algorithm on nodes sorted by true community. Round 0 is the spectral step."""

    raw: np.ndarray
    adjusted: np.ndarray
    embedding: np.ndarray
    truth: np.ndarray
    labels: list[np.ndarray]
    rounds: pd.DataFrame

    @property
    def outcome(self) -> str:
        last = len(self.labels) - 1
        if np.array_equal(self.labels[-1], self.labels[-2]):
            return f"EM has settled by round {last}"
        return f"EM still has not settled at round {last}"


@one_blas_thread()
def algorithm_steps(effect: float, seed: int) -> Walkthrough:
    activity = np.random.default_rng([seed, 1]).lognormal(0, 0.5, 120)
    nodes = pd.DataFrame({"age": np.linspace(0, 1, 120), "activity": activity})
    effects = {"absdiff(age)": -2 * effect, "logsum(activity)": 0.6 * effect}
    truth = simulate.from_attributes(nodes, effects, ratio=3, mean_degree=24, seed=seed)
    prepared = prepare(truth.network, truth.covariates, Inclusion(keep_isolates=True))
    problem = PoissonProblem.of(prepared.problem)
    exposure, rng = two_step(problem).exposure, np.random.default_rng(seed)
    embedding = adjusted_embedding(problem, exposure, 2, rng)
    start, true = kmeans(embedding, 2, rng, restarts=10), truth.labels.to_numpy() - 1
    memberships = paper.pseudo_likelihood_rounds(problem, exposure, start, 2)
    labels = [matching(c, true)[c] for c in (start, *(m.argmax(axis=1) for m in memberships))]
    rounds = pd.DataFrame(
        [
            (problem.solve(c, exposure, hold_gamma=True).log_likelihood, misplaced(c, true))
            for c in labels
        ],
        columns=["log_likelihood", "misplaced"],
    )
    order = np.argsort(true, kind="stable")
    raw, adjusted = (
        matrix.toarray()[np.ix_(order, order)]
        for matrix in (problem.adjacency, adjusted_adjacency(problem, exposure))
    )
    return Walkthrough(raw, adjusted, embedding, true, labels, rounds.rename_axis("round"))


FADING_NODES = 200
FADING_RATIOS = (1.0, 2.0, 3.0, 4.0, 5.0, 6.0)


@dataclass(frozen=True, eq=False)
class Fading:
    """The default fit of one network, and by method its ``accuracy`` and mean ``certainty``."""

    fit: Fit
    scores: pd.DataFrame


def fading(ratio: float, degree: float, seed: int) -> Fading:
    """Two communities of a given strength, sought by the default method and by the paper's."""
    nodes = pd.DataFrame({"half": np.arange(FADING_NODES) % 2})
    truth = simulate.from_attributes(
        nodes, {}, ratio=ratio, mean_degree=degree, communities="half", binary=True, seed=seed
    )
    methods: tuple[Method, ...] = "posterior", "pl", "scwa"
    fits = {method: fit(truth.network, method=method, seed=seed) for method in methods}
    rows = {
        method: (1 - agreement(one.labels, truth.labels).errors / one.n_nodes, one.certainty.mean())
        for method, one in fits.items()
    }
    return Fading(fits["posterior"], pd.DataFrame(rows, ["accuracy", "certainty"]).T)


@dataclass(frozen=True, eq=False)
class Sampling:
    true_value: float
    estimates: np.ndarray
    std_errors: np.ndarray

    @property
    def coverage(self) -> float:
        return float((np.abs(self.estimates - self.true_value) < 1.96 * self.std_errors).mean())


@one_blas_thread()
def repeated_samples(n: int, effect: float, samples: int, seed: int) -> Sampling:
    """The estimate of one ``same`` term in many networks on the same nodes."""
    nodes = pd.DataFrame({"group": np.arange(n) % 3})
    truth = simulate.from_attributes(nodes, {"same(group)": effect}, k=1, seed=seed)
    _, fitted = fitted_state(fit(truth.network, truth.covariates, k=1, keep_isolates=True))
    design, gamma, rng = fitted.design, np.array([effect]), np.random.default_rng(seed)
    rates = 10 * n / Blocks(design.exposure(gamma), fitted.labels, 1).totals()
    generator = replace(fitted, gamma=gamma, rates=rates)
    solutions = [two_step(PoissonProblem(design, *generator.counts(rng))) for _ in range(samples)]
    variances = np.array([s.curvature.inverse[0, 0] for s in solutions])
    return Sampling(effect, np.array([s.gamma[0] for s in solutions]), np.sqrt(variances))


def confounding(r: float, seed: int) -> tuple[Fit, dict[str, float]]:
    """A fit with a covariate that only mirrors the communities, and each method's ARI."""
    truth = simulate.confounded(200, r=r, c_rho=6, seed=seed)
    fits = [fit(truth.network, truth.covariates, method=m, seed=seed) for m in ("posterior", "pl")]
    return fits[0], {f.settings.method: agreement(f.labels, truth.labels).ari for f in fits}


@one_blas_thread()
def false_alarms(activity_sd: float, draws: int, seed: int) -> dict[str, Placebo]:
    """The p-values of made-up attributes in one network without communities, under both models."""
    nodes = pd.DataFrame(index=range(120))
    network = simulate.from_attributes(nodes, {}, k=1, activity_sd=activity_sd, seed=seed).network
    papers, corrected = [], []
    # One preparation holds both models, which keeps the demo quick.
    for draw in seeds(seed, draws):
        prepared = prepare(*with_placebos(network, draw), Inclusion(), degree_corrected=True)
        base = prepared.two_step()
        t_values = base.plain.gamma / np.sqrt(np.diag(base.plain.curvature.inverse))
        papers.append(2 * ndtr(-np.abs(t_values)))
        corrected.append(Estimates.in_full(prepared, base.own, base).p_values("node"))
    return {
        name: Placebo(pd.DataFrame(rows, columns=KINDS), Settings(k=1, degree_corrected=flag))
        for name, rows, flag in [
            ("The paper's model", papers, False),
            ("Degree-corrected", corrected, True),
        ]
    }
