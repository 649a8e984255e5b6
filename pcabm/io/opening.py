"""Opening a source, and finding the ties and the node table among its parts."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath
from typing import Any

from pcabm._limits import MAX_GROUPS
from pcabm._text import common_start, some, suggest
from pcabm.errors import DataError
from pcabm.graph.identifiers import id_keys, numbered
from pcabm.io import vocabulary
from pcabm.io.formats.containers import ARCHIVE
from pcabm.io.formats.format import Part
from pcabm.io.formats.python_objects import open_object
from pcabm.io.formats.registry import Contents, not_a_node_table, open_file
from pcabm.io.layouts.judge import evidence_of_ties, read_table
from pcabm.io.listing import EdgeRows, Square
from pcabm.io.options import ReadOptions, for_node_table
from pcabm.io.questions import MOST_CHOICES, Choice, Question, Undecided
from pcabm.io.report import Report, about_nodes, attached_to_errors, noting, using
from pcabm.io.sources.files import Upload, label_of, load, stem_of
from pcabm.io.tables.table import Table

_MOST_TRIED = 20
_CERTAIN = 3.0  # more than the evidence of ties in any table


@dataclass(frozen=True)
class Opened:
    """A source's ties, its node table if it has one, and its other graphs, yet to be parsed."""

    listing: EdgeRows | Square
    nodes: Table | None = None
    others: Mapping[str, Callable[[], Part]] = field(default_factory=dict)


def open_source(source: Any, options: ReadOptions, *, of_nodes: bool = False) -> Contents:
    found = open_object(source, of_nodes=of_nodes)
    return found or open_file(load(source), options, of_nodes=of_nodes)


def network_in(
    contents: Contents,
    options: ReadOptions,
    nodes: Table | None = None,
    *,
    with_nodes: bool = False,
) -> Opened:
    """``nodes`` helps to judge a table. ``with_nodes`` looks for one among the other parts."""
    names = tuple(contents.parts)
    report = contents.report + Report(sheets=names if len(names) > 1 else ())
    with attached_to_errors(report):
        name, inner, said = _choose_network(contents, options)
    report += said
    with attached_to_errors(report):
        part = contents.parts[name]()
        if isinstance(part, Upload):
            opened = _in_member(part, name, names, inner, options, nodes, with_nodes)
            report = replace(report, format=None)
        elif isinstance(part, Table):
            opened = Opened(read_table(part.after(Report(format=report.format)), options, nodes))
        else:
            others = {one: read for one, read in contents.parts.items() if one != name}
            previewed = part.adding(Report(preview=part.table.preview()))
            opened = Opened(previewed, others=others if contents.format.several == "first" else {})
    opened = replace(opened, listing=opened.listing.after(report))
    if not with_nodes or len(names) < 2 or contents.format.several == "first":
        return opened
    with attached_to_errors(opened.listing.report), about_nodes():
        return _with_node_table(opened, contents, name, for_node_table(options))


def networks_in(contents: Contents) -> list[str]:
    """The values of ``sheet`` that each give a network, in the source's order."""
    names = list(contents.parts)
    if len(names) > 1 and contents.format.several != "first":
        names = [one for one in names if not _named([one], vocabulary.NODE_SHEETS)]
        if len(names) > 1:
            names = [one for one in names[:MAX_GROUPS] if _evidence_of_ties(contents.parts[one])]
    if len(names) == 1 and contents.format is ARCHIVE:
        with suppress(DataError):
            member, prefix = (
                contents.parts[names[0]](),
                f"{names[0]}/" if len(contents.parts) > 1 else "",
            )
            assert isinstance(member, Upload)
            if len(inner := networks_in(_open_member(member, ReadOptions()))) > 1:
                return [prefix + one for one in inner]
    return names


def node_table_in(contents: Contents, options: ReadOptions) -> Table:
    """``options`` are the node table's own."""
    names = tuple(contents.parts)
    report = contents.report + Report(sheets=names if len(names) > 1 else ())
    with attached_to_errors(report):
        name, inner = _given(contents, options.sheet)
        name = name or next(iter(_named(names, vocabulary.NODE_SHEETS)), None)
        name = name or max(names[:_MOST_TRIED], key=lambda one: _size(contents, one))
        table = _as_node_table(contents.parts[name](), replace(options, sheet=inner))
    return table.after(report).adding(*([using(sheet=name)] if _has_sheets(contents) else []))


def _has_sheets(contents: Contents) -> bool:
    return list(contents.parts) != ["1"]


def _given(contents: Contents, sheet: str | None) -> tuple[str | None, str | None]:
    """The part that the user named, and what is to be chosen inside it if it is a file."""
    names = list(contents.parts)
    if not sheet or not _has_sheets(contents):
        return None, None
    for spellings in (names, [name.casefold() for name in names], numbered(len(names)).tolist()):
        for spelling in (str(sheet), str(sheet).casefold()):
            if spelling in spellings:
                return names[spellings.index(spelling)], None
    for name in names if contents.format is ARCHIVE else []:
        if len(names) == 1 or str(sheet).startswith(f"{name}/"):
            return name, str(sheet).removeprefix(f"{name}/")
    raise DataError(
        f"{contents.label} has no sheet or matrix '{sheet}'. {suggest(str(sheet), names)}"
    )


def _named(names: Sequence[str], words: list[str], *, exactly: bool = False) -> list[str]:
    """The parts whose name is one of the words, or else contains one."""
    stems = {name: stem_of(PurePosixPath(name).name) for name in names}
    exact = [name for word in words for name in names if vocabulary.word(stems[name]) == word]
    partly = [name for word in words for name in names if word in vocabulary.parts(stems[name])]
    return exact if exact or exactly else list(dict.fromkeys(partly))


def _choose_network(contents: Contents, options: ReadOptions) -> tuple[str, str | None, Report]:
    names, label, format_ = list(contents.parts), contents.label, contents.format
    name, inner = _given(contents, options.sheet)
    if name or len(names) == 1:
        name = name or names[0]
        return name, inner, using(sheet=name) if _has_sheets(contents) else Report()
    if format_.several == "first":
        note = (
            f"{label} holds {len(names)} {format_.plural} ({some(names, 6)}). Read the first; "
            "another can be chosen as the sheet."
        )
        return names[0], None, using(sheet=names[0]) + noting(note)
    possible = [one for one in names if not _named([one], vocabulary.NODE_SHEETS)] or names
    asks = format_.several == "ask"
    likely = (
        possible if len(possible) == 1 else _named(possible, vocabulary.EDGE_SHEETS, exactly=asks)
    )
    if not likely:
        evidence = {one: _evidence_of_ties(contents.parts[one]) for one in possible[:_MOST_TRIED]}
        likely = [one for one, sure in evidence.items() if sure]
        likely.sort(key=lambda one: -int(evidence[one]))
    if asks and len(likely) > 1:
        choices = tuple(Choice(some([one]), {"sheet": one}) for one in likely)
        rest = (
            f" It has others ({some(likely[MOST_CHOICES:], 12)})."
            if len(likely) > MOST_CHOICES
            else ""
        )
        raise Undecided(Question(f"{label} holds several networks. Choose one.{rest}", choices))
    likely = likely or _named(possible, vocabulary.EDGE_SHEETS)
    name = (
        likely[0] if likely else max(possible[:_MOST_TRIED], key=lambda one: _size(contents, one))
    )
    others = some(one for one in names if one != name)
    note = f"Read the ties from {some([name])} in {label}, which also has {others}."
    return name, None, using(sheet=name) + noting(note, when=len(possible) > 1)


def _peek(read: Callable[[], Part]) -> Table | EdgeRows | None:
    """A part, or the first part of a file in an archive. None if it cannot be read."""
    try:
        part = read()
        if isinstance(part, Upload):
            part = next(iter(open_file(part, ReadOptions()).parts.values()))()
    except DataError:
        return None
    return None if isinstance(part, Upload) else part


def _evidence_of_ties(read: Callable[[], Part]) -> float:
    part = _peek(read)
    if isinstance(part, EdgeRows):
        return _CERTAIN * bool(len(part.source))
    return 0.0 if part is None else evidence_of_ties(part)


def _size(contents: Contents, name: str) -> tuple[bool, int]:
    part = _peek(contents.parts[name])
    return (part.codes.any(axis=0).sum() > 1, len(part)) if isinstance(part, Table) else (False, 0)


def _open_member(member: Upload, options: ReadOptions, *, of_nodes: bool = False) -> Contents:
    contents = open_file(member, options, of_nodes=of_nodes)
    if contents.format is ARCHIVE:
        raise DataError(f"{label_of(member)} is an archive inside an archive. Unpack it first.")
    return contents


def _in_member(
    member: Upload,
    name: str,
    names: tuple[str, ...],
    inner: str | None,
    options: ReadOptions,
    nodes: Table | None,
    with_nodes: bool,
) -> Opened:
    """The network in one file of an archive. Its own parts are called 'file/part'."""
    contents = _open_member(member, options)
    own = replace(options, sheet=inner, node_sheet=None if len(names) > 1 else options.node_sheet)
    prefix = f"{name}/" if len(names) > 1 else ""
    with _inside(prefix):
        opened = network_in(contents, own, nodes, with_nodes=with_nodes)
    report = opened.listing.report
    sheets = [prefix + part for part in report.sheets] or [name]
    report += Report(
        format=f"{report.format}, zipped",
        sheets=tuple(part for one in names for part in (sheets if one == name else [one])),
        used={"sheet": prefix + report.used["sheet"] if report.sheets else name},
    )
    return replace(opened, listing=replace(opened.listing, report=report))


@contextmanager
def _inside(prefix: str) -> Iterator[None]:
    """Let a question about the parts of a file in an archive name the file too."""
    try:
        yield
    except Undecided as undecided:
        question = undecided.question
        if not (prefix and question.choices and "sheet" in question.choices[0].options):
            raise
        choices = [
            replace(c, options={"sheet": prefix + c.options["sheet"]}) for c in question.choices
        ]
        raise Undecided(replace(question, choices=tuple(choices))) from None


def _as_node_table(part: Part, options: ReadOptions) -> Table:
    if isinstance(part, Upload):
        return node_table_in(_open_member(part, options, of_nodes=True), options)
    if isinstance(part, EdgeRows):
        raise not_a_node_table(part.label)
    return part


def _with_node_table(opened: Opened, contents: Contents, ties: str, options: ReadOptions) -> Opened:
    """The part that the user chose or that is named for nodes, or else one that lists them."""
    keys = id_keys(opened.listing.ids.append(list(opened.listing.aliases))).unique()

    def lists_the_nodes(name: str) -> bool:
        table = _peek(contents.parts[name])
        if not isinstance(table, Table) or len(table) < 2:
            return False
        known = keys.get_indexer(table.texts.keys) >= 0
        matches = max(known[table.texts.among(codes)].sum() for codes in table.codes.T)
        # A table for several groups or waves names this one in some of its rows.
        own = table.texts.equal_to([stem_of(PurePosixPath(ties).name)], table.codes).sum(axis=0)
        rows = own.max() if own.max() > 1 else len(table) - 1
        enough = matches > max(len(opened.listing.ids), rows) / 2
        # A node table may name each node's manager, but two columns of nodes are only ties.
        return bool(enough) and evidence_of_ties(table) < (1 if table.width > 2 else 1e-9)

    names = tuple(contents.parts)
    report = Report(sheets=names)
    # Of several networks' node tables, this one's has the likest name.
    others = sorted(
        (one for one in names if one != ties), key=lambda one: -len(common_start([one, ties]))
    )
    with attached_to_errors(report):
        name, inner = _given(contents, options.sheet)
        if options.sheet is None and opened.nodes is None:
            named = _named(others, vocabulary.NODE_SHEETS[:-1])
            name = min(named, key=others.index, default=None)
            # In a workspace, a table of that name may be about another network's nodes.
            is_loose = contents.format.several == "ask" and contents.format is not ARCHIVE
            if name is None or is_loose or _size(contents, name)[1] < 2:
                name = next(filter(lists_the_nodes, others[:_MOST_TRIED]), None)
                report += noting(f"Read the nodes' attributes from {some([name])}.", when=name)
        report += using(sheet=name or "")
        if name is None:
            return replace(opened, listing=opened.listing.adding(report.of_nodes()))
        table = _as_node_table(contents.parts[name](), replace(options, sheet=inner))
    return replace(opened, nodes=table.adding(report))
