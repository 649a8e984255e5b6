"""A fit for each wave, with communities that are followed from one to the next."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from pcabm._progress import Progress, nth, stage
from pcabm.covariates.spelling import parse_term, without_relation
from pcabm.errors import PCABMError
from pcabm.model.estimation.problem import Problem
from pcabm.model.fitting import check_k, with_study
from pcabm.model.labels import compact, matching
from pcabm.model.ordering import by_id
from pcabm.model.preparation import prepare_for
from pcabm.model.prepared import Prepared
from pcabm.model.results.assembly import assemble
from pcabm.model.results.fit import Fit
from pcabm.model.search import waves
from pcabm.model.search.groups import find_by_group, gamma_given, groups_of, held_at, joined
from pcabm.model.search.methods import Communities
from pcabm.model.search.sampler import Sampler
from pcabm.model.search.waves import Paths, Wave
from pcabm.model.settings import Settings
from pcabm.network import Network, form_of

_MISSING = -1
_PASSED_ON = "lacks a row", "in the wave before"  # Only the whole study gives these notes.
_ROUGH = 0.5  # This is in log-likelihood.


class Tracked(NamedTuple):
    """``moving`` is (waves, nodes), and ``shown`` has the log odds that each wave's ties give."""

    fits: list[Fit]
    moving: np.ndarray
    rate: float
    shown: np.ndarray


@dataclass(frozen=True, eq=False)
class _Wave:
    network: Network
    settings: Settings
    prepared: Prepared
    groups: dict[int, tuple[np.ndarray, Problem]]
    """By the network's number for each group, its nodes in this wave's problem, and its own."""
    repeated: float

    def sampler(self, group: int, gamma: np.ndarray, progress: Progress) -> Sampler:
        own, settings = self.groups[group][1], self.settings
        base = held_at(own, self.prepared.problem, gamma)
        return Sampler.of(own, base, settings, progress, False, self.repeated)

    def gamma(self, labels: np.ndarray) -> np.ndarray:
        """Given labels for all of the network's nodes."""
        problem, own = self.prepared.problem, labels[self.prepared.positions]
        own = compact(problem.dyads.modes * (own.max() + 2) + own + 1)[1]
        return gamma_given(problem, own, self.prepared.two_step().own.gamma)


def _terms_of(network: Network, wave: str, texts: Sequence[str]) -> Iterator[str]:
    """The terms as one wave's own network takes them."""
    for text in texts:
        term = parse_term(text, network)
        layers = [x for x in network._layers if x.wave == wave and term.applies_to(x.name)]
        if term.relation not in (None, wave):
            yield f"{layers[0].relation}: {without_relation(term)}"
        else:
            yield without_relation(term)


def _prepare(
    network: Network, wave: str, settings: Settings, together: Prepared, shared: pd.DataFrame
) -> _Wave:
    own = network.relations[wave]
    names = [layer.name for layer in network._layers if layer.wave == wave]
    rows = zip(together.sources, together.plain.design.terms, strict=True)
    texts = list(dict.fromkeys(text for text, row in rows if row.relation in names))
    texts.sort(key=settings.covariates.index)
    settings = replace(settings, covariates=tuple(_terms_of(network, wave, texts)))
    fitted = together.problem.relations
    if len(families := {fitted[name].wording.name for name in names if name in fitted}) == 1:
        settings = replace(settings, family=families.pop())
    try:
        prepared = prepare_for(own, settings)
        check_k(settings.k, prepared)
        prepared.two_step()
    except PCABMError as error:
        raise type(error)(f"In the wave '{wave}': {error}") from None
    prepared.notes.extend(
        n for n in together.notes if any(map(n.__contains__, _PASSED_ON)) and f"'{wave}'" in n
    )
    codes = _group_codes(network)[prepared.positions]
    groups = {int(codes[nodes[0]]): (nodes, one) for nodes, one in groups_of(prepared.problem)}
    mine = shared.index.intersection(names)
    repeated = (shared.loc[mine].sum(axis=1) / shared.loc[mine, mine].sum(axis=1)).mean()
    return _Wave(own, settings, prepared, groups, float(repeated))


def _group_codes(network: Network) -> np.ndarray:
    groups = form_of(network).groups
    return np.zeros(network.n_nodes, np.intp) if groups is None else groups


def _searched(prepared: Prepared, settings: Settings, n: int, progress: Progress) -> np.ndarray:
    labels, base = np.full(n, _MISSING), prepared.two_step().own
    labels[prepared.positions] = find_by_group(prepared.problem, base, settings, progress).labels
    return labels


def _starts(pooled: np.ndarray, own: np.ndarray, modes: np.ndarray) -> Iterator[np.ndarray]:
    """Labels by wave: those of all the waves together, each wave's own, and the finest of those.

    Taken together, the waves show faint communities, but may also make one of those who moved.
    """

    def filled(labels: np.ndarray) -> np.ndarray:
        labels = labels.copy()
        for mode in np.unique(modes):
            known = labels[(modes == mode) & (labels != _MISSING)]
            usual = np.bincount(known).argmax() if len(known) else labels.max() + 1
            labels[(modes == mode) & (labels == _MISSING)] = usual
        return compact(labels)[1]

    each = [filled(labels) for labels in own]
    finest = max(each, key=np.max)
    aligned = [
        matching(labels, finest)[labels] if labels.max() == finest.max() else finest
        for labels in each
    ]
    starts = [np.tile(filled(pooled), (len(own), 1)), np.array(aligned)]
    if starts[0].max() > finest.max():
        starts.append(np.tile(finest, (len(own), 1)))
    for at, start in enumerate(starts):
        start = compact(modes * start.size + start)[1].reshape(start.shape)
        if not any(np.array_equal(starts[at], other) for other in starts[:at]):
            yield start


def follow(network: Network, settings: Settings, progress: Progress) -> Tracked:
    """See :func:`pcabm.track`."""
    together, n = prepare_for(network, settings), network.n_nodes
    search = partial(nth, stage(progress, 0, 0.55), total=len(network.waves) + 1)
    pooled = _searched(together, settings, n, search(0, label="Searching all the waves together"))
    problem = together.problem
    given = problem.solve(pooled[together.positions], together.two_step().own.exposure, _ROUGH)
    shared = problem.correlations(given)
    each = [_prepare(network, wave, settings, together, shared) for wave in network.waves]
    alone = np.array(
        [
            _searched(
                wave.prepared, wave.settings, n, search(t + 1, label=f"Searching wave {t + 1}")
            )
            for t, wave in enumerate(each)
        ]
    )
    is_fitted, codes = (alone != _MISSING).any(axis=0), _group_codes(network)
    members = {
        int(g): by_id(network, np.flatnonzero(is_fitted & (codes == g)))
        for g in np.unique(codes[is_fitted])
    }
    modes = np.zeros(n, np.intp) if network.modes is None else network.modes.to_numpy() - 1

    def paths_of(group: int, gammas: list[np.ndarray], step: Progress) -> partial[Paths]:
        places = pd.Index(members[group])
        own = [
            Wave(
                t,
                places.get_indexer(wave.prepared.positions[wave.groups[group][0]]),
                wave.sampler(group, gammas[t], step),
            )
            for t, wave in enumerate(each)
            if group in wave.groups
        ]
        return partial(Paths, own, modes=modes[members[group]])

    labels, evidence = np.full(alone.shape, _MISSING), {}
    gammas = [wave.gamma(pooled) for wave in each]
    for done, (group, nodes) in enumerate(members.items()):
        step = nth(stage(progress, 0.55, 0.7), done, len(members), "Following the communities")
        starts = list(_starts(pooled[nodes], alone[:, nodes], modes[nodes]))
        if settings.k == "auto":
            starts.append(np.tile(modes[nodes], (len(each), 1)))
        else:
            starts = [start for start in starts if start.max() == max(map(np.max, starts))]
        tried = list(map(paths_of(group, gammas, step), starts))
        for paths in tried:
            waves.run([paths], waves.TRIAL_ROUNDS * settings.effort)
        scores = [paths.evidence() for paths in tried]
        labels[:, nodes], evidence[group] = tried[np.argmax(scores)].likeliest(), max(scores)

    step = nth(stage(progress, 0.7, 0.8), 0, 1, "Estimating how often nodes move")
    gammas = [wave.gamma(own) for wave, own in zip(each, labels, strict=True)]
    final = {
        group: paths_of(group, gammas, step)(_by_size(labels[:, nodes], modes[nodes]))
        for group, nodes in members.items()
    }
    waves.run(list(final.values()), waves.FINAL_ROUNDS * settings.effort)
    moving, fits = np.full(alone.shape, np.nan), []
    for group, paths in final.items():
        moving[:, members[group]] = paths.moving()
    outcomes = {group: paths.outcomes() for group, paths in final.items()}
    sizes = [paths.k for paths in final.values()]
    firsts = dict(zip(final, np.cumsum([0, *sizes]), strict=False))
    for t, wave in enumerate(each):
        own = [outcomes[group][t] for group in wave.groups]
        found = [
            Communities(one.labels, evidence[group], one.memberships)
            for group, one in zip(wave.groups, own, strict=True)
        ]
        sweeps = min((paths.sweeps for paths in final.values() if paths.sweeps), default=0)
        groups, draws = list(wave.groups.values()), [one.draws for one in own]
        whole = joined(wave.prepared.problem, groups, found, draws, gammas[t], settings, sweeps)
        numbers = [firsts[group] + one.used for group, one in zip(wave.groups, own, strict=True)]
        fit = _fit(
            wave, whole, len(each), nth(stage(progress, 0.8, 1), t, len(each), f"Wave {t + 1}")
        )
        fits.append(_renumbered(fit, np.concatenate(numbers) + 1, sum(sizes)))
    shown = [sum(own[t].gain for own in outcomes.values() if t in own) for t in range(len(each))]
    return Tracked(fits, moving, next(iter(final.values())).rate, np.array(shown))


def _by_size(labels: np.ndarray, modes: np.ndarray) -> np.ndarray:
    """Numbered by mode, and then by falling size over all the waves."""
    order = labels.size * modes - np.bincount(labels.ravel())[labels] + labels / (labels.max() + 1)
    return compact(order)[1].reshape(labels.shape)


def _fit(wave: _Wave, found: Communities, number: int, progress: Progress) -> Fit:
    # A wave may lack a community, which must not read as a K that the search missed.
    settings, base = replace(wave.settings, k="auto"), wave.prepared.two_step()
    fit = assemble(wave.network, settings, wave.prepared, base, found, stage(progress, 0, 0.5))
    fit = with_study(fit, wave.prepared, stage(progress, 0.5, 1))
    return replace(fit, settings=wave.settings, _details=replace(fit._details, waves=number))


def _renumbered(fit: Fit, numbers: np.ndarray, k: int) -> Fit:
    """With the numbers that its communities have among the K of all the waves."""
    if len(numbers) == k:
        return fit
    new, every = dict(enumerate(numbers.tolist(), 1)), pd.RangeIndex(1, k + 1, name="community")

    def widened(table: pd.DataFrame) -> pd.DataFrame:
        table = table.rename(index=new, columns=new)
        return table if fit.network.two_mode else table.reindex(index=every, columns=every)

    return replace(
        fit,
        labels=fit.labels.map(new).astype("Int64"),
        memberships=fit.memberships.rename(columns=new).reindex(columns=every, fill_value=0.0),
        block_rates=widened(fit.block_rates),
        relative_rates=widened(fit.relative_rates),
        _relations={name: _renumbered(own, numbers, k) for name, own in fit._relations.items()},
    )
