"""Layers of community structure: adjust for one, and look for the next."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from typing import Any, Unpack

import numpy as np
import pandas as pd

from pcabm._arguments import checked
from pcabm._progress import Progress, silent, stage
from pcabm._threads import one_blas_thread
from pcabm.analysis.agreement import attribute_agreement
from pcabm.analysis.parallel import run_each, seeds
from pcabm.analysis.verdict import describe_communities
from pcabm.covariates.kinds.categorical import Same
from pcabm.covariates.kinds.mixing import Mixing
from pcabm.covariates.spelling import spell
from pcabm.errors import PCABMError
from pcabm.model.estimation.coefficients import solve
from pcabm.model.estimation.evidence import unsplit_exposure
from pcabm.model.estimation.preparation import prepare_for
from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.reciprocity import redundancy
from pcabm.model.estimation.sampling import Generator
from pcabm.model.estimation.solution import Solution
from pcabm.model.fitting import fit
from pcabm.model.results.fit import Fit
from pcabm.model.results.state import fitted_state, in_state, part_of
from pcabm.model.search.methods import searcher
from pcabm.model.search.support import relative_variance, variational_bound
from pcabm.model.settings import (
    CommunityCount,
    ErrorKind,
    Family,
    InclusionOptions,
    community_count,
    term_list,
    whole_number,
)
from pcabm.network import Network

ERROR_RATE = 0.05


@dataclass(frozen=True, eq=False)
class Layers(Sequence[Fit]):
    """The fits of :func:`peel`, first layer first.

    Attributes:
        table: by layer, the ``gain`` in evidence from its communities; the largest
            ``chance_gain`` in networks simulated without them; the ``p_value``; whether the
            layer is ``real``; and its ``description``.
        notes: why there are fewer layers than were asked for, or why they need degree correction.
    """

    fits: tuple[Fit, ...]
    table: pd.DataFrame
    notes: list[str]

    def __len__(self) -> int:
        return len(self.fits)

    def __getitem__(self, index: Any) -> Any:
        return self.fits[index]

    @property
    def verdict(self) -> str:
        real = int(self.table["real"].sum())
        if real == 0:
            return "No layer is stronger than what the search finds in networks without one."
        if real == len(self):
            return (
                f"{'The layer is' if real == 1 else f'All {real} layers are'} stronger than "
                "chance; there may be more."
            )
        return (
            f"The first {'layer is' if real == 1 else f'{real} layers are'} stronger than chance; "
            "the next is not."
        )


@checked
@one_blas_thread()
def peel(
    network: Network,
    covariates: Iterable[str] | None = (),
    k: CommunityCount = 2,
    layers: int = 3,
    *,
    degree_corrected: bool = False,
    family: Family = "poisson",
    seed: int = 0,
    errors: ErrorKind | None = None,
    simulations: int = 19,
    n_jobs: int | None = None,
    progress: Progress = silent,
    **inclusion: Unpack[InclusionOptions],
) -> Layers:
    """Fit; add "same community" as a covariate; fit again, layer after layer.

    With direction or two modes, that covariate is instead the tie rate between the communities.
    Each layer is tested against ``simulations`` networks that are drawn without it and
    searched in the same way. It is called real if p ≤ 0.05 and so are all the layers before it.

    Parameters
    ----------
    network, covariates, k, degree_corrected, family, seed, errors
        As in :func:`pcabm.fit`, for every layer.
    layers : int, default 3
        How many layers to look for.
    simulations : int, default 19
        How many networks each layer is tested against. Fewer could never give p ≤ 0.05.
    n_jobs : int, optional
        The number of workers, which changes no result. By default, joblib's setting.
    progress : callable, optional
        Called often with the share done and a message. Raise in it to cancel.
    **inclusion
        ``keep_isolates``, ``missing`` and ``missing_pairs``, as in :func:`pcabm.fit`.

    Returns
    -------
    Layers
    """
    layers, terms = whole_number("layers", layers, 1), list(term_list(covariates))
    simulations = whole_number("simulations", simulations, round(1 / ERROR_RATE) - 1)
    k = community_count(k, least=2)
    attributes, real = set(network.nodes), True
    fits: list[Fit] = []
    rows, notes = [], []
    for done, layer_seed in enumerate(seeds(seed, layers)):
        step = stage(progress, done / layers, (done + 1) / layers)
        label = f"Layer {done + 1}"
        try:
            result = fit(
                network,
                terms,
                k,
                degree_corrected=degree_corrected,
                family=family,
                seed=seed,
                errors=errors,
                progress=stage(step, 0, 0.1, label),
                **inclusion,
            )
        except PCABMError as error:
            if not fits:
                raise
            notes.append(f"{label} cannot be fitted. {error}")
            break
        task = _null_task(result, fits[-1] if fits else None)
        chance = np.array(
            run_each(
                task,
                seeds(layer_seed, simulations),
                n_jobs,
                stage(step, 0.1, 1),
                f"{label}: simulation",
            )
        )
        gain = _own_gain(result)
        p_value = (1 + int((chance >= gain - 1e-6).sum())) / (simulations + 1)
        real = real and p_value <= ERROR_RATE
        table = attribute_agreement(result)
        description = describe_communities(
            result.labels, network, table[table.index.isin(attributes)]
        )
        if not result._is_split:
            description = "No split is likelier than none."
        fits.append(result)
        rows.append((gain, chance.max(), p_value, real, description))
        if not result._is_split:
            if done + 1 < layers:
                notes.append(f"{label} has one community, so there is nothing more to adjust for.")
            break
        name = next(n for i in count(done + 1) if (n := f"layer {i}") not in network.nodes)
        network = network.with_attribute(name, result.labels.astype("str"))
        kind = Mixing if network.directed or network.two_mode else Same
        terms.append(spell(kind((name,)), network))
    notes += filter(None, [fits[0].activity_warning])
    columns = ["gain", "chance_gain", "p_value", "real", "description"]
    index = pd.RangeIndex(1, len(fits) + 1, name="layer")
    return Layers(tuple(fits), pd.DataFrame(rows, index, columns), notes)


def _unsplit(result: Fit) -> tuple[Problem, Solution]:
    prepared = prepare_for(result.network, result.settings)
    return prepared.problem, prepared.two_step().own


def _null_task(result: Fit, previous: Fit | None) -> partial[float]:
    """Networks without this layer come from the layer before, or else from the covariates alone.

    "Same community" leaves out how the earlier communities differ in density. Simulating from
    their whole fit keeps that remnant from passing for a new layer.
    """
    if previous is None:
        problem, base = _unsplit(result)
        generator = Generator.of(problem, base.exposure, base.labels)
    else:
        problem, generator = fitted_state(previous)
    counts = problem.as_counts()
    generator = replace(generator, rates=generator.rates / problem.unit)
    # Weights that vary more than counts do are simulated in lumps of that size.
    lump = None if counts.is_binary else max(1.0, _lump(counts, generator))
    return partial(
        _chance_gain, replace(result, network=part_of(result, in_state(result))), generator, lump
    )


def _lump(problem: Problem, generator: Generator) -> float:
    """The variance of the weights per unit of their mean, ``Σ(A − λ)² / Σλ``."""
    model = generator.exposure(), generator.labels, generator.rates
    squares = problem.squared_error(*model, generator.means(*problem.ties))
    return float(squares / problem.weights.sum())


def _chance_gain(
    result: Fit, generator: Generator, lump: float | None, seed: int, progress: Progress
) -> float:
    """The gain that the same fit finds in a network that has no communities."""
    rng = np.random.default_rng(seed)
    # A draw can lack an estimate, say for want of ties in a small level; the real one had one.
    for _ in range(20):
        ties, weights = generator.presence(rng) if lump is None else generator.counts(rng, 1 / lump)
        adjacency = generator.design.dyads.adjacency(ties, weights * (lump or 1))
        drawn = replace(result, network=replace(result.network, adjacency=adjacency))
        try:
            problem, base = _unsplit(drawn)
        except PCABMError:
            continue
        asked = result.settings.k
        wanted = np.maximum(result.k_by_mode, 2) if asked == "auto" else problem.dyads.quota(asked)
        quota = tuple(np.minimum(wanted, problem.dyads.mode_sizes).tolist())
        labels = searcher(problem)(problem, base.exposure, quota, seed, progress).run()[0].labels
        return _gain(problem, labels, base)
    return _own_gain(result)


def _own_gain(result: Fit) -> float:
    problem, base = _unsplit(result)
    labels = result.labels[in_state(result)].to_numpy(dtype=np.intp) - 1
    return _gain(problem, labels, base)


def _gain(problem: Problem, labels: np.ndarray, unsplit: Solution) -> float:
    """The variational bound for these communities, over that for none."""
    copies = redundancy(problem, unsplit)
    problem, base = problem.as_counts(), unsplit.exposure
    variance = copies * relative_variance(problem, base)
    gamma = solve(problem, labels, labels.max() + 1, base, tolerance=1e-3).gamma
    joint, alone = (
        unsplit_exposure(problem, gamma),
        variational_bound(problem, problem.dyads.modes, base, variance),
    )
    return max(variational_bound(problem, labels, joint, variance) - alone, 0.0)
