"""From terms and the nodes that take part to a problem: its pairs, its ties and its rows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pcabm._limits import MAX_TERMS
from pcabm._text import count, some
from pcabm.covariates.spelling import spell, without_relation
from pcabm.covariates.term import PART_WORDS, Covariate, Pairs, Term
from pcabm.errors import CovariateError, FitError, PCABMError
from pcabm.graph.observation import AWAY
from pcabm.model.automatic import family_over_time
from pcabm.model.design.dyads import Dyads, dyads_of, pair_keys
from pcabm.model.design.exposure import Design
from pcabm.model.estimation.coefficients import two_step, unsplit
from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.ties import Ties
from pcabm.model.families.grouped import by_groups
from pcabm.model.families.registry import AUTOMATIC, family_named
from pcabm.model.families.relations import RelationsProblem
from pcabm.model.ordering import among
from pcabm.model.settings import Family, Inclusion
from pcabm.network import Network, form_of, layer_networks
from pcabm.stacking import PREVIOUS

Given = list[tuple[str, Term]]
"""Terms, each with the text that asked for it."""

Bound = tuple[Problem, list[str]]
"""A problem, and the text that each of its rows comes from."""


class NoTiesLeftError(FitError):
    """The nodes and pairs that take part have no ties."""


@dataclass(frozen=True)
class Binder:
    """Binds terms to the nodes at the positions ``kept``, and adds to the ``notes``."""

    kept: np.ndarray
    inclusion: Inclusion
    notes: list[str]

    def one(
        self, network: Network, given: Given, kind: type[Problem], relation: str | None = None
    ) -> Bound:
        kept, terms = self.kept, [term for _, term in given]
        if obstacle := kind.obstacle(network, form_of(network).largest(kept)):
            raise FitError(obstacle)
        seen = self._observed(network, terms)
        dyads, tied_nodes = seen.dyads, seen.dyads.oriented(*seen.ties)
        expanded = [term.expand(network, kept, tied_nodes, self.notes) for term in terms]
        if (rows := sum(map(len, expanded))) > MAX_TERMS:
            raise CovariateError(
                f"The model would have {rows:,} terms, and the limit is {MAX_TERMS}. For an "
                "attribute with many levels, use same(x) rather than a term for each level."
            )
        if obstacle := kind.obstacle(network, form_of(network).largest(kept), rows, len(dyads)):
            raise FitError(obstacle)

        def named(term: Term) -> Term:
            return replace(term, name=term.name or spell(term, network))

        columns: list[tuple[Covariate, float, str]] = []
        for (text, _), own in zip(given, expanded, strict=True):
            for term in map(named, own):
                covariate, typical = term.evaluate(network, kept), 0.0
                if term.is_centred:
                    values = covariate.between(*tied_nodes)
                    typical = float(np.average(values, weights=seen.weights))
                for row in map(named, kind.rows(term, len(seen.weights) == len(dyads))):
                    if relation is not None:
                        row = replace(row, relation=relation, name=f"{relation}: {row.name}")
                    columns.append((replace(covariate, term=row), typical, text))
        columns.sort(key=lambda column: [None, *PART_WORDS].index(column[0].term.part))
        design = Design(dyads, [column[0] for column in columns], [column[1] for column in columns])
        return by_groups(kind.build(seen.with_design(design))), [column[2] for column in columns]

    def _observed(self, network: Network, terms: list[Term]) -> Ties:
        kept, factors = self.kept, list(dict.fromkeys(f for term in terms for f in term.factors))
        dyads, matrix = (
            dyads_of(form_of(network).take(kept), len(kept)),
            among(network.adjacency, kept),
        )
        ties, weights = dyads.entries(matrix)
        omitted = _omitted_pairs(network, factors, kept, dyads, self.inclusion, self.notes)
        dyads = replace(dyads, omitted=omitted)
        if unknown := dyads.n_listed - len(dyads):
            seen = dyads.includes(ties)
            self.notes.append(
                f"Left {count(unknown, 'pair')} out of the fit, with "
                f"{count(int((~seen).sum()), 'tie')} among them, because the tie or a covariate is "
                "unknown "
                f"there{', or the exposure is 0' if any(t.is_fixed for t in terms) else ''}. The "
                "results rest on the other pairs."
                if len(omitted[0])
                else "The pairs that only absent nodes could have reported were left out."
            )
            ties, weights = (ties[0][seen], ties[1][seen]), weights[seen]
        if len(weights) == 0:
            raise NoTiesLeftError(
                "No ties are left once nodes and pairs with missing values are set aside. Remove "
                "the term with the most gaps, or fill them in with the median (missing='median')."
            )
        as_given = matrix if dyads.roles == 1 and matrix.nnz == 2 * len(weights) else None
        return Ties(Design(dyads), ties, weights, as_given=as_given)

    def stack(self, network: Network, given: Given, family: Family) -> Bound:
        """A term that has no meaning or no estimate in one relation costs only that one's row."""
        problems, sources, refusals = {}, list[str](), dict[str, dict[str, PCABMError]]()
        said: dict[str, list[str]] = {}
        for name, leaf in layer_networks(network).items():
            binder = replace(self, notes=[])
            mine = [(text, in_relation(term)) for text, term in given if term.applies_to(name)]
            offsets = [term.name for _, term in mine if term.is_fixed]
            try:
                is_automatic = family == AUTOMATIC
                chosen = family_over_time(network, name, offsets).name if is_automatic else family
                problems[name], own = binder._relation(leaf, name, mine, chosen, refusals)
                sources += own
            except NoTiesLeftError:
                binder.notes.append("There are no ties to fit, so it was left out.")
            except PCABMError as error:
                raise type(error)(f"In '{name}': {error}") from None
            for note in binder.notes:
                said.setdefault(note, []).append(name)
        for text, reasons in refusals.items():
            if text not in sources:
                raise [*reasons.values()][-1]
            # It goes without saying that the first wave has none before it.
            if where := [name for name, why in reasons.items() if "wave before" not in str(why)]:
                self.notes.append(
                    f"{text} lacks a row for {some(where, 12)}, where it has no meaning or the "
                    "ties give it no estimate."
                )
        if any(factor.kind == PREVIOUS for _, term in given for factor in term.factors):
            self.notes.extend(_on_joiners(network, self.kept))
        for note, names in said.items():
            self.notes.append(
                f"In {some(names, 6)}: {note}" if len(names) < len(problems) else note
            )
        if not problems:
            raise NoTiesLeftError("No ties are left to fit. Remove the term with the most gaps.")
        return RelationsProblem.of(problems), sources

    def _relation(
        self,
        leaf: Network,
        name: str,
        mine: Given,
        family: str,
        refusals: dict[str, dict[str, PCABMError]],
    ) -> Bound:
        kind, usable = family_named(family), []
        for text, term in mine:
            try:
                term.check(leaf)
                kind.rows(term, False)
                usable.append((text, term))
            except CovariateError as error:
                refusals.setdefault(text, {})[name] = error
        problem, sources = self.one(leaf, usable, kind, name)
        while problem.design.p:
            try:
                two_step(problem)
                break
            except CovariateError as error:
                found = unsplit(problem, np.zeros(problem.design.p))
                if not len(lacking := np.flatnonzero(~found.estimable)):
                    raise
                refusals.setdefault(sources.pop(lacking[-1]), {})[name] = error
                rest = np.delete(np.arange(problem.design.p), lacking[-1])
                problem = problem.with_design(problem.design.take(rest))
        return problem, sources


def _on_joiners(network: Network, kept: np.ndarray) -> Iterator[str]:
    away = [
        np.all([x.absence[kept] == AWAY for x in network._layers if x.wave == wave], axis=0)
        for wave in network.waves
    ]
    for wave, before, now in zip(network.waves[1:], away, away[1:], strict=False):
        if joined := int((before & ~now).sum()):
            yield (
                f"{count(joined, 'node')} joined in '{wave}', and their pairs count as untied in "
                "the wave before. Without degree correction, that weakens the effect of previous. "
                "If they were there but unobserved, mark them as absent from that wave instead."
            )


def in_relation(term: Term) -> Term:
    """The term as one relation's own network takes it."""
    return replace(term, relation=None, name=without_relation(term))


def _omitted_pairs(
    network: Network,
    terms: list[Term],
    kept: np.ndarray,
    dyads: Dyads,
    inclusion: Inclusion,
    notes: list[str],
) -> Pairs:
    keys = np.zeros(0, np.int64)
    if network.unobserved is not None:
        keys = pair_keys(dyads.entries(among(network.unobserved, kept))[0], dyads.n_ends)
    # A pair that is left out in any case needs no decision, so those terms come first.
    for term in sorted(terms, key=lambda term: not term.omits_gaps):
        ruled_out = dyads.listed(*term.pairs_ruled_out(network, kept))
        i, j = term.pairs_without_value(network, kept)
        own = pair_keys(dyads.listed(i, j), dyads.n_ends)
        if term.omits_gaps or inclusion.missing_pairs == "omit":
            keys = np.concatenate([keys, own, pair_keys(ruled_out, dyads.n_ends)])
        elif len(open_gaps := np.flatnonzero(~np.isin(own, keys))):
            first, second = network.nodes.index[kept[[i[open_gaps[0]], j[open_gaps[0]]]]]
            gaps = (
                f"{term.name} has no value for {count(len(open_gaps), 'pair')}, such as '{first}' "
                f"and '{second}'"
            )
            if inclusion.missing_pairs == "error":
                raise MissingPairsError(
                    f"{gaps}. Choose whether to leave such pairs out of the fit "
                    "(missing_pairs='omit') or to count the value as 0 (missing_pairs='zero')."
                )
            notes.append(f"{gaps}; they count as 0.")
    i, j = np.divmod(np.unique(keys), dyads.n_ends)
    beyond_rules = dyads.includes((i, j))
    return i[beyond_rules], j[beyond_rules]


class MissingPairsError(CovariateError):
    """Some pairs have no value, and the user has not said what to do about them."""
