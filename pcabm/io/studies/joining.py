"""One study from the networks that a source's pieces gave."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from pcabm._text import count, some, unused_name
from pcabm.graph.identifiers import id_keys
from pcabm.graph.observation import AWAY
from pcabm.graph.ties import Ties, is_tie
from pcabm.io import restarts, vocabulary
from pcabm.io.assembly.network import Outcome
from pcabm.io.assembly.notes import across, folded
from pcabm.io.report import Report, noting
from pcabm.io.studies.columns import recurrence
from pcabm.network import Network, as_layers, keep_nodes, network_of_layers, with_layers
from pcabm.stacking import Layer, side_by_side

Role = Literal["groups", "waves", "stack"]
PICKS = ("sheet", "relation", "sign")
"""The options that choose one piece."""

_FEW_SHARED = 0.05
_MOSTLY_SHARED = 0.5
_LASTING = 2.0


def _ties_of(outcomes: Sequence[Outcome], ids: pd.Index) -> tuple[Ties, np.ndarray]:
    """All their ties between these nodes, and the outcome that each is from."""
    ends, undirected = [], []
    for at, one in enumerate(outcomes):
        ties, places = one.ties.take(is_tie(one.ties)), ids.get_indexer(one.ids)
        ends.append([places[ties.source], places[ties.target], np.full(len(ties.source), at)])
        undirected.append(np.broadcast_to(ties.undirected, ties.source.shape))
    source, target, kinds = np.hstack(ends)
    is_cells = all(one.ties.cells for one in outcomes)
    return Ties(source, target, None, np.concatenate(undirected), is_cells), kinds


def _every(indexes: Sequence[pd.Index]) -> pd.Index:
    return indexes[0].append(list(indexes[1:])).unique()


def _differ_in_attributes(outcomes: Sequence[Outcome]) -> bool:
    """Whether many an ID is described in one way here and in another there."""
    nodes = pd.concat([one.network.nodes for one in outcomes])
    return bool((nodes.groupby(level=0).nunique() > 1).any(axis=1).mean() > _MOSTLY_SHARED)


def likely_role(pieces: Mapping[str, Outcome]) -> Role | None:
    """Groups if the pieces are alike but have other people, and waves if numbered ties last."""
    each = list(pieces.values())
    shapes = {(one.report.format, tuple(one.network.nodes), one.network.two_mode) for one in each}
    if len(shapes) > 1:
        return None
    keys = [id_keys(one.listed) for one in each]
    whole, total = len(_every(keys)), sum(map(len, keys))
    if whole > (1 - _FEW_SHARED) * total:
        return None if each[0].network.two_mode else "groups"
    ties, kinds = _ties_of(each, _every([one.ids for one in each]))
    lasts = recurrence(ties.source, ties.target, kinds) > _LASTING
    stem = " ".join(dict.fromkeys(pd.Index(list(pieces)).str.replace(r"\d\w?\b", "", regex=True)))
    codes = np.arange(len(keys)).repeat(list(map(len, keys)))
    is_time = vocabulary.names_one_of(stem, vocabulary.TIMES)
    is_numbered = all(one.str.fullmatch("[0-9]+").all() for one in keys)
    are_others = is_numbered and not is_time and _differ_in_attributes(each)
    if not lasts and (are_others or restarts.count_up(keys[0].append(keys[1:]), codes, stem)):
        return None if each[0].network.two_mode else "groups"
    is_series = pd.Index(list(pieces)).str.replace(r"\d+", "", regex=True).nunique() == 1
    return "waves" if lasts and is_series and min(map(len, keys)) > _MOSTLY_SHARED * whole else None


def _joined(pieces: Mapping[str, Outcome], network: Network, said: Report) -> Outcome:
    """With one report of them all, which is silent on the choice of one piece."""
    each = list(pieces.values())
    total = sum((one.report for one in each[::-1]), Report())
    # An answer holds for every piece, so of those on one option only the widest is asked.
    questions = {
        tuple(question.choices[0].options): question
        for question in sorted(total.questions, key=lambda one: len(str(one.choices)))
        if question.choices
        if not any(set(choice.options) & set(PICKS) for choice in question.choices)
    }
    own = across({name: one.report.notes for name, one in pieces.items()})
    told = {note for one in each for note in (*one.report.notes, *one.network.notes)}
    notes = [*said.notes, *own, *(note for note in network.notes if note not in told)]
    weights = {one.report.used.get("weight") for one in each}
    report = replace(
        total,
        notes=folded(tuple(dict.fromkeys(notes))),
        warnings=tuple(dict.fromkeys(total.warnings)),
        used={
            name: value
            for name, value in total.used.items()
            if name not in PICKS and (name != "weight" or len(weights) == 1)
        },
        questions=(*said.questions, *questions.values()),
        has_waves=False,
    )
    ids = _every([one.ids for one in each])
    steps = (step for step in network._steps if not step.startswith("The ties are those of"))
    return Outcome(
        network=replace(network, notes=list(report.notes), _steps=tuple(steps)),
        ties=_ties_of(each, ids)[0],
        ids=ids,
        listed=_every([one.listed for one in each]),
        may_be_two_mode=all(one.may_be_two_mode for one in each),
        near_matches=tuple(dict.fromkeys(pair for one in each for pair in one.near_matches)),
        report=report,
    )


def as_relations(pieces: Mapping[str, Outcome], label: str) -> Outcome:
    network = Network.stack({name: one.network for name, one in pieces.items()})
    names = list(network.relations)
    note = f"Read {count(len(names), 'relation')} in {label} together ({some(names, 6)})."
    outcome = _joined(pieces, network, noting(note))
    kept = (note, *(other for other in outcome.report.notes if "together (" not in other))
    network = replace(outcome.network, notes=list(kept))
    return replace(outcome, network=network, report=replace(outcome.report, notes=kept))


def _layers_of(one: Outcome, pieces: Mapping[str, Outcome]) -> list[Layer]:
    """A piece with ties of only one kind, or of one sign, is named as the other pieces name it."""
    known = [x.relation for other in pieces.values() for x in other.network._layers if x.relation]
    kinds = [kind for kind in (*one.kinds, "positive") if kind in known]
    lone = next(iter([*kinds, *one.kinds, "ties"])) if known else ""
    return [replace(x, relation=x.relation or lone) for x in as_layers(one.network)]


def as_waves(pieces: Mapping[str, Outcome], label: str) -> Outcome:
    """A node that a wave's ties don't mention was not there, though a node table may list it."""
    said = noting(f"Read {count(len(pieces), 'wave')} in {label} ({some(pieces, 6)}).")
    waves = {}
    for name, one in pieces.items():
        network, ids = one.network, one.network.nodes.index
        away = ~ids.isin(one.listed) & (network.degree.to_numpy() == 0)
        if away.any():
            said += noting(
                f"The wave '{name}' does not mention {count(int(away.sum()), 'node')} "
                f"({some(ids[away])}), so their pairs are left out of it."
            )
        gone = away * np.int8(AWAY)
        layers = [replace(x, absence=np.maximum(x.absence, gone)) for x in _layers_of(one, pieces)]
        waves[name] = with_layers(network, layers)
    return _joined(pieces, Network.stack(waves, waves=True), said)


def as_groups(pieces: Mapping[str, Outcome], label: str) -> Outcome:
    """Side by side. A node table that serves them all has given each the others' nodes too."""
    listed = [one.listed for one in pieces.values()]
    everyone = _every(listed)
    restart = len(everyone) < sum(map(len, listed))
    column = unused_name("group", {name for one in pieces.values() for name in one.network.nodes})
    own, networks = {}, []
    for name, one in pieces.items():
        network, ids = one.network, one.network.nodes.index
        if (layers := _layers_of(one, pieces))[0].name:
            network = with_layers(network, layers)
        is_shared = any(
            other.ids.equals(one.ids) or len(other.ids) >= len(everyone)
            for other in pieces.values()
            if other is not one and not restart
        )
        keep = ids.isin(one.listed) | (not is_shared)
        network = replace(keep_nodes(network, keep, "", ""), notes=[], _steps=network._steps)

        def renamed(ids: pd.Index, name: str = name) -> pd.Index:
            return (
                restarts.qualified(pd.Index([name] * len(ids), dtype="str"), ids)
                if restart
                else ids
            )

        networks.append((name, network, renamed(network.nodes.index)))
        notes = tuple(note for note in one.report.notes if not (is_shared and "no ties" in note))
        report = replace(one.report, notes=notes)
        own[name] = replace(one, ids=renamed(one.ids), listed=renamed(one.listed), report=report)
    note = f"Read {count(len(pieces), 'group')} in {label} ({some(pieces, 6)})."
    if restart:
        note += f" Their IDs start again, so they now read as {some(networks[0][2][:1])} does."
    return _joined(own, _side_by_side(networks, column), noting(note))


def _side_by_side(groups: Sequence[tuple[str, Network, pd.Index]], column: str) -> Network:
    by_name = [{x.name: x for x in as_layers(network)} for _, network, _ in groups]
    layers = []
    for name, model in {name: x for own in by_name for name, x in own.items()}.items():
        each = []
        for own, (group, network, ids) in zip(by_name, groups, strict=True):
            # A group that lacks a wave or a relation was not asked about it.
            none = replace(model.take(np.arange(0)), nodes=network.nodes[:0])
            layer = own.get(name) or none.on(network.nodes.index, AWAY)
            each.append(
                replace(
                    layer, nodes=layer.nodes.set_axis(ids.rename("id")).assign(**{column: group})
                )
            )
        layers.append(side_by_side(each))
    first = groups[0][1]
    return network_of_layers(layers, first.name, first._steps).within(column)
