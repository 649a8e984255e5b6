"""Reading a source piece by piece. A sheet, a file, a column or a sign may split its ties."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from pcabm._text import count, some
from pcabm.errors import DataError, PCABMError
from pcabm.graph.identifiers import id_key
from pcabm.io import restarts
from pcabm.io.assembly.network import Outcome, assemble
from pcabm.io.assembly.pair_sources import PairSources, add_pairs, named_sources
from pcabm.io.assembly.relations import kinds_in
from pcabm.io.assembly.respondents import with_answer
from pcabm.io.formats.containers import ARCHIVE
from pcabm.io.formats.registry import Contents
from pcabm.io.listing import EdgeRows
from pcabm.io.opening import Opened, network_in, networks_in
from pcabm.io.options import EVERY_RELATION, ReadOptions
from pcabm.io.questions import MOST_CHOICES, Choice, Question, Undecided
from pcabm.io.report import Report, attached_to_errors, noting, report_of, using, warning
from pcabm.io.sources.files import stem_of
from pcabm.io.studies import columns, joining, naming, offering
from pcabm.io.studies.joining import Role
from pcabm.io.tables.table import Table
from pcabm.network import Network, layer_networks
from pcabm.network_views import union_of

_JOIN = {"groups": joining.as_groups, "waves": joining.as_waves, "stack": joining.as_relations}


@dataclass(frozen=True)
class Sources:
    """The opened files. ``within`` has, for each split so far, this piece's name, all the
    names, and whether they are waves. ``only`` are the parts of one group."""

    contents: Contents
    nodes: Table | PCABMError | None
    pairs: PairSources | None
    within: tuple[tuple[str, tuple[str, ...], bool], ...] = ()
    only: Mapping[str, str] | None = None

    @cached_property
    def _parts(self) -> dict[str, str]:
        """The ``sheet`` of each network in the source, by its name without folder or ending."""
        if self.only is not None:
            return dict(self.only)
        sheets = networks_in(self.contents)
        names = sheets
        if self.contents.format is ARCHIVE:
            names = [stem_of(PurePosixPath(sheet).name) for sheet in sheets]
            names = naming.without_ending(names)
        return dict(zip(names if len(set(names)) == len(names) else sheets, sheets, strict=True))

    def read(self, options: ReadOptions) -> Outcome:
        options = self._with_synonyms(options)
        if options.stack or options.waves or options.groups is True:
            outcome = self._study(options)
        elif options.relation == EVERY_RELATION and options.sheet is None and len(self._parts) > 1:
            outcome = _added_up(self._study(replace(options, relation=None, stack=True)))
        else:
            outcome = self._as_it_seems(options)
        outcome = offering.with_kinds_offered(outcome, options)
        return _grouped(outcome, outcome.report.used.get("groups", options.groups))

    def _with_synonyms(self, options: ReadOptions) -> ReadOptions:
        """``relation`` and ``sheet`` each stand for the other, however the file is arranged."""
        is_whole = len(self.contents.parts) == 1 and self.contents.format is not ARCHIVE
        if options.relation is not None and options.sheet is None and not is_whole:
            for name, sheet in self._parts.items() if len(self._parts) > 1 else ():
                if id_key(str(options.relation)) in (id_key(name), id_key(sheet)):
                    return replace(options, sheet=sheet, relation=None)
            if len(self._parts) > 1 and options.relation != EVERY_RELATION:
                known = list(self._parts)
                if not self._one(
                    replace(options, relation=None, sheet=self._parts[known[0]])
                ).report.relations:
                    naming.chosen(self._parts, [options.relation], self.contents.label)
        if options.sheet and options.relation is None and list(self.contents.parts) == ["1"]:
            with suppress(DataError):
                as_relation = replace(options, sheet=None, relation=options.sheet)
                if "relation" in self._one(as_relation).report.used:
                    return as_relation
        return options

    def _as_it_seems(self, options: ReadOptions) -> Outcome:
        """One network unless the pieces are plainly groups, with the other readings on offer."""
        is_open = options.sheet is None and len(self._parts) > 1
        role = None
        if is_open and (options.groups is None or options.waves is None):
            with suppress(DataError):
                pieces = replace(self, pairs=None)._each_part(options, self._parts, self._one)
                role = None if naming.by_group(self._parts) else joining.likely_role(pieces)
        label = self.contents.label
        if role == "groups" and options.groups is None and self.contents.format.several != "first":
            one = (Choice(f"Only {some([n])}", {"sheet": s}) for n, s in self._parts.items())
            text = f"{label} holds {count(len(self._parts), 'network')}, each read as a group."
            question = Question(text, (*offering.choices_of(["groups", "waves", "stack"]), *one))
            outcome = self._study(replace(options, groups=True))
            return outcome.after(Report(questions=(question,))).adding(using(groups=True))
        roles: list[Role] = ["stack", "waves", "groups"]
        offers = offering.choices_of(sorted(roles, key=lambda one: one != role))
        offers = (
            offering.OF_A_GRID + offers[:2] if is_open and naming.by_group(self._parts) else offers
        )
        said = Report(has_waves=role == "waves" and options.waves is None)
        try:
            with attached_to_errors(said):
                outcome = _answered(self._one(options), options).adding(said)
        except Undecided as undecided:
            question = undecided.question
            if not (is_open and question.choices and "sheet" in question.choices[0].options):
                raise
            choices = (*question.choices[: MOST_CHOICES - len(offers)], *offers)
            with attached_to_errors(report_of(undecided)):
                raise Undecided(replace(question, choices=choices)) from None
        if is_open:
            first = outcome.report.used.get("sheet")
            text = f"{label} holds {count(len(self._parts), 'network')}. Read {some([first])}."
            text += " They can also be fitted together."
            kept = Choice(f"Only {some([first])}", {"sheet": first})
            return outcome.after(Report(questions=(Question(text, (kept, *offers)),)))
        return offering.with_offers(outcome, options)

    def _open(self, options: ReadOptions) -> Opened:
        table = self.nodes if isinstance(self.nodes, Table) else None
        opened = network_in(self.contents, options, table, with_nodes=self.nodes is None)
        # A fault in the node table waits until the ties are known, so that the app can show both.
        if isinstance(self.nodes, PCABMError):
            with attached_to_errors(opened.listing.report):
                raise self.nodes
        if isinstance(rows := opened.listing, EdgeRows):
            with attached_to_errors(rows.report):
                rows = columns.with_groups(rows, options)
                is_open = options.waves is None and rows.respondents is None
                if is_open and (column := columns.time_column(rows, options)) is not None:
                    times = tuple(kinds_in(rows, column)[1])
                    rows = rows.adding(Report(has_waves=True, times=times))
        return replace(opened, listing=rows, nodes=opened.nodes if table is None else table)

    def _assemble(self, opened: Opened, options: ReadOptions) -> Outcome:
        table = opened.nodes
        for piece in self.within:
            table = table and columns.rows_of(table, *piece)
        if self.within:
            opened = replace(opened, nodes=table, others={})
        return assemble(
            opened, self.contents.name, self.pairs, replace(options, stack=None, waves=None)
        )

    def _one(self, options: ReadOptions, sources: Sources | None = None) -> Outcome:
        sources = sources or self
        return sources._assemble(sources._open(options), options)

    def _inside(self, name: str, names: Sequence[str], is_wave: bool = False) -> Sources:
        return replace(self, within=(*self.within, (name, tuple(names), is_wave)))

    def _each_part(
        self,
        options: ReadOptions,
        parts: Mapping[str, str],
        read: Callable[[ReadOptions, Sources], Outcome],
        is_wave: bool = False,
    ) -> dict[str, Outcome]:
        names = list(self._parts)
        return {
            name: read(replace(options, sheet=sheet), self._inside(name, names, is_wave))
            for name, sheet in parts.items()
        }

    def _study(self, options: ReadOptions) -> Outcome:
        """The source's parts take the first role asked for that its columns cannot."""
        label = self.contents.label
        is_double = options.groups is True and (options.waves or options.stack)
        if options.sheet is not None or len(self._parts) < 2:
            outcome = self._by_waves(options)
        elif is_double and (grid := naming.by_group(self._parts)):
            each, inner = replace(self, pairs=None), replace(options, groups=False)
            pieces = {
                name: replace(each, only=own)._inside(name, list(grid))._study(inner)
                for name, own in grid.items()
            }
            outcome = self._with_pairs(joining.as_groups(pieces, label))
        else:
            role: Role = "groups" if options.groups is True else "stack"
            if role == "stack" and options.waves and not self._has_wave_column(options):
                role = "waves"
            if role == "stack" and not options.stack:
                return self._study(replace(options, sheet=next(iter(self._parts.values()))))
            parts = self._parts
            if role == "waves":
                parts = naming.in_time(parts)
            if role != "groups":
                parts = naming.chosen(parts, getattr(options, role), label)
            # Only signs can split a relation further.
            rest = {"groups": {"groups": False}, "waves": {"waves": None}, "stack": {"stack": True}}
            inner = replace(options, **rest[role])  # type: ignore[arg-type]
            is_whole = role != "stack"
            sources = replace(self, pairs=None) if role == "groups" else self
            pieces = sources._each_part(
                inner, parts, lambda own, part: part._by_waves(own, is_whole), role == "waves"
            )
            outcome = _JOIN[role](pieces, label) if len(pieces) > 1 else next(iter(pieces.values()))
            if role == "stack":
                outcome = outcome.adding(Report(relations=tuple(self._parts)))
                outcome = outcome if options.waves else _answered(outcome, options)
            elif role == "waves":
                outcome = _with_times(outcome, list(naming.in_time(self._parts)), options)
            else:
                outcome = self._with_pairs(outcome)
        _check_split(outcome, options, label)
        return outcome

    def _with_pairs(self, outcome: Outcome) -> Outcome:
        for name, source in named_sources(self.pairs):
            outcome = replace(outcome, network=add_pairs(outcome.network, source, name))
        return outcome

    def _has_wave_column(self, options: ReadOptions) -> bool:
        rows = self._open(replace(options, sheet=next(iter(self._parts.values())))).listing
        has_column = isinstance(rows, EdgeRows) and columns.time_column(rows, options) is not None
        return has_column or bool(rows.report.waves)

    def _by_waves(self, options: ReadOptions, is_whole: bool = True) -> Outcome:
        """``is_whole`` unless other relations are yet to join these, in which some may answer."""
        opened, label = self._open(options), self.contents.label
        rows, finish = opened.listing, partial(_answered, options=options)
        if not options.waves:
            outcome = self._by_relations(opened, options)
            return finish(outcome) if is_whole else outcome
        waves: dict[str, Callable[[Sources], Outcome]] = {}
        with attached_to_errors(rows.report):
            if isinstance(rows, EdgeRows) and rows.respondents is not None:
                waves = self._survey_waves(rows, options)
            elif isinstance(rows, EdgeRows):
                column = columns.time_column(rows, options)
                if column is None and not options.stack:
                    column = columns.relation_column(rows, options, naming.listed(options.waves))
                wanted = [] if options.stack else naming.listed(options.waves)
                within = replace(options, waves=True)
                for name, (own, how) in _pieces(rows, column, wanted, within).items():
                    piece = replace(opened, listing=own)
                    waves[name] = partial(Sources._in_edge_wave, opened=piece, options=how)
            names = list(naming.in_time(waves))
            waves = naming.chosen(naming.in_time(waves), options.waves, label)
        if len(waves) < 2:
            return finish(self._by_relations(opened, options))
        pieces = {
            name: finish(read(self._inside(name, names, True))) for name, read in waves.items()
        }
        return _with_times(joining.as_waves(pieces, label), names, options)

    def _in_edge_wave(self, opened: Opened, options: ReadOptions) -> Outcome:
        outcome = self._by_relations(opened, options)
        mentioned = outcome.ids[np.union1d(outcome.ties.source, outcome.ties.target)]
        return replace(outcome, listed=mentioned)

    def _survey_waves(
        self, rows: EdgeRows, options: ReadOptions
    ) -> dict[str, Callable[[Sources], Outcome]]:
        """With a row for each wave, those; otherwise each question is a wave."""
        assert rows.relation is not None
        names = kinds_in(rows, rows.relation)[1]
        if rows.grouped_by and options.groups is None:
            options = replace(options, groups=rows.grouped_by)
        by_wave = {
            wave: {
                n.removesuffix(f", {wave}"): n
                for n in names
                if n == wave or n.endswith(f", {wave}")
            }
            for wave in rows.report.waves or names
        }
        return {
            wave: partial(Sources._survey_questions, options=options, names=own)
            for wave, own in by_wave.items()
        }

    def _survey_questions(self, options: ReadOptions, names: Mapping[str, str]) -> Outcome:
        """Who answered, and their attributes, go with the wave, so each is read afresh."""
        label = self.contents.label
        wanted = options.stack or [options.relation or next(iter(names))]
        pieces = {}
        for name, relation in (
            naming.chosen(names, wanted, label) if len(names) > 1 else names
        ).items():
            opened = self._open(replace(options, relation=relation))
            rows = opened.listing
            assert isinstance(rows, EdgeRows) and rows.relation is not None
            own = replace(opened, listing=columns.pieces(rows, rows.relation)[relation])
            pieces[name] = self._inside(name, [])._by_signs(own, replace(options, relation=None))
        return (
            joining.as_relations(pieces, label) if len(pieces) > 1 else next(iter(pieces.values()))
        )

    def _by_relations(self, opened: Opened, options: ReadOptions) -> Outcome:
        rows, label = opened.listing, self.contents.label
        if not (options.stack and isinstance(rows, EdgeRows)):
            return self._by_signs(opened, options)
        with attached_to_errors(rows.report):
            wanted = naming.listed(options.stack)
            column = columns.relation_column(rows, options, wanted)
            if not (every := _pieces(rows, column, wanted, replace(options, relation=None))):
                return replace(self._by_signs(opened, options), kinds=columns.constants(rows))
            # One wave or group may lack a relation that the others have.
            here = [one for one in wanted if id_key(one) in map(id_key, every)]
            each = naming.chosen(every, (bool(self.within) and here) or wanted, label)
        if rows.report.waves:
            return self._survey_questions(options, {name: name for name in each})
        pieces = {
            name: self._inside(name, [])._by_signs(replace(opened, listing=own), how)
            for name, (own, how) in each.items()
        }
        if len(pieces) == 1:
            return replace(next(iter(pieces.values())), kinds=tuple(pieces))
        return joining.as_relations(pieces, label).adding(Report(relations=tuple(every)))

    def _by_signs(self, opened: Opened, options: ReadOptions) -> Outcome:
        if options.sign is not None or not (options.stack or options.waves):
            return self._assemble(opened, options)
        try:
            outcome = self._assemble(opened, options)
            if not any("negative weight" in note for note in outcome.report.notes):
                return outcome
        except Undecided as undecided:
            if not any("sign" in choice.options for choice in undecided.question.choices):
                raise
        pieces = {}
        for sign in ("positive", "negative"):
            own = self._assemble(opened, replace(options, sign=sign))
            said = (
                note
                for note in own.report.notes
                if not note.startswith("Kept only the") and "weight 0" not in note
            )
            network = replace(
                own.network, notes=[], _steps=tuple(s for s in own.network._steps if sign not in s)
            )
            pieces[sign] = replace(
                own, network=network, report=replace(own.report, notes=tuple(said))
            )
        return joining.as_relations(pieces, self.contents.label)


def _pieces(
    rows: EdgeRows, column: int | None, wanted: list[str], options: ReadOptions
) -> dict[str, tuple[EdgeRows, ReadOptions]]:
    """The ties by a column's values, or else by columns of weights, with how to read each."""
    if column is not None:
        return {name: (own, options) for name, own in columns.pieces(rows, column).items()}
    each = columns.side_by_side(rows, wanted) if options.weight is None else {}
    return {name: (own, replace(options, weight=name)) for name, own in each.items()}


def _with_times(outcome: Outcome, names: list[str], options: ReadOptions) -> Outcome:
    """An order that is only the alphabet's, as in most archives, may not be that of time."""
    said = Report(times=tuple(names))
    is_settled = naming.listed(options.waves) or naming.time_order(names)
    if not is_settled and names == sorted(names, key=str.casefold):
        said += warning(
            f"The waves were taken in the order {some(names, 8)}, which is alphabetical. If they "
            "came in another, list the waves in that order."
        )
    return _with_network(outcome, outcome.network, said)


def _with_network(outcome: Outcome, network: Network, said: Report) -> Outcome:
    report = outcome.report + said
    return replace(outcome, network=replace(network, notes=list(report.notes)), report=report)


def _answered(outcome: Outcome, options: ReadOptions) -> Outcome:
    network, said = with_answer(outcome.network, outcome.ties, outcome.ids, options.absent)
    return (
        outcome
        if network is outcome.network and not said.notes
        else _with_network(outcome, network, said)
    )


def _grouped(outcome: Outcome, column: Any) -> Outcome:
    if not (column and isinstance(column, str)):
        return outcome
    network = outcome.network
    with attached_to_errors(outcome.report):
        name = next((one for one in network.nodes if id_key(one) == id_key(column)), column)
        if restarts.NESTED in name and name in network.nodes:
            # Only the ties had this column, so a node without any has it from its ID.
            known = network.nodes[name].fillna(
                network.nodes.index.to_series().map(restarts.group_in)
            )
            network = replace(network, nodes=network.nodes.assign(**{name: known}))
        grouped = network.with_types({name: "category"}).within(name)
    said = noting(*grouped.notes[len(network.notes) :]) + using(groups=name)
    return _with_network(outcome, grouped, said)


def _added_up(outcome: Outcome) -> Outcome:
    first, *rest = (leaf.adjacency for leaf in layer_networks(outcome.network).values())
    steps = (
        *outcome.network._steps,
        "The ties are those of all the relations in the data together.",
    )
    network = replace(union_of(outcome.network), adjacency=sum(rest, first), _steps=steps)
    return _with_network(outcome, network, using(relation=EVERY_RELATION))


def _check_split(outcome: Outcome, options: ReadOptions, label: str) -> None:
    network = outcome.network
    with attached_to_errors(outcome.report):
        if options.groups is True and network.groups is None:
            raise DataError(f"{label} holds one network. Give the name of its column of groups.")
        if options.waves and not network.waves:
            raise DataError(
                f"{label} holds no waves. Name the column that tells them apart, or give a zip or "
                "a workbook with a network for each."
            )
        is_several = options.stack is True or len(naming.listed(options.stack)) > 1
        if is_several and not network.relations:
            raise DataError(f"{label} holds only one relation, so there is nothing to stack.")
