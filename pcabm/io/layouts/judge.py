"""Choosing among the readings that the layouts propose, by what each would give."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pcabm.errors import DataError
from pcabm.graph.identifiers import id_keys
from pcabm.io.layouts import adjacency_list, edge_list, matrix
from pcabm.io.layouts.proposal import Convention, Proposal
from pcabm.io.layouts.surveys import nominations, roster
from pcabm.io.listing import EdgeRows, Square
from pcabm.io.options import ReadOptions
from pcabm.io.questions import Choice, Question, Undecided
from pcabm.io.report import Report, attached_to_errors, noting, using, warning
from pcabm.io.tables.forms import as_form
from pcabm.io.tables.header import require_rows, without_column_numbers
from pcabm.io.tables.records import without_records
from pcabm.io.tables.table import Table


@dataclass(frozen=True)
class Layout:
    name: str
    propose: Callable[[Table, ReadOptions], Iterable[Proposal]]


LAYOUTS = {
    "edges": Layout("edge list", edge_list.propose),
    "matrix": Layout("adjacency matrix", matrix.propose),
    "adjacency": Layout("adjacency list", adjacency_list.propose),
    "nominations": Layout("survey with nominations", nominations.propose),
    "roster": Layout("survey with a roster", roster.propose),
}

# The outcome decides where it is twice as good. Short of that, names and convention do.
_CONTENDS = 0.5
_DRAWS = 0.9
_FLAWED = 0.1
_MOST_OFFERED = 4


def read_table(table: Table, options: ReadOptions, nodes: Table | None) -> EdgeRows | Square:
    """The best reading, with the runners-up as a question. Without a clear winner, ask."""
    with attached_to_errors(table.report + Report(preview=table.preview())):
        columns = options.source, options.target, options.weight, options.waves, options.groups
        given = *columns, *(options.types or ())
        medium, report = table.report.format, replace(table.report, format=None)
        table = without_records(as_form(replace(table, report=report), options.header), but=given)
        if options.header is None:
            table = without_column_numbers(table)
        scores = _scored(table, options, nodes)
        winner, rivals = _winner(scores)
        if rivals or (winner.flaw and winner.convention < Convention.EXPLICIT and table.width > 2):
            raise Undecided(_question(table, winner, rivals, scores))
        layout = winner.options["layout"]
        named = Report(format=f"{LAYOUTS[layout].name} ({medium})")
        try:
            listing = winner.read()
        except DataError:
            with attached_to_errors(using(layout=layout) + named):
                raise
    if nodes is not None and table.value_codes:
        listing = _known_by_codes(listing, table, nodes)
    return listing.adding(using(layout=layout), named, _note_on_runners_up(table, winner, scores))


def _known_by_codes(listing: EdgeRows | Square, table: Table, nodes: Table) -> EdgeRows | Square:
    """Let a node table that lacks the value labels name the nodes by their codes."""
    codes = pd.Index([table.value_codes.get(name, name) for name in listing.ids], dtype="str")
    # Where it has the names, its numbers may only count the rows.
    has_names = id_keys(listing.ids[codes != listing.ids]).isin(nodes.texts.keys).any()
    if has_names or codes.has_duplicates:
        return listing
    return replace(listing, aliases=(*listing.aliases, codes))


def evidence_of_ties(table: Table) -> float:
    """How plainly a table holds ties, from 0, for choosing among a source's tables."""
    try:
        scores = _scored(without_records(as_form(table, None)), ReadOptions(), None)
    except DataError:
        return 0.0
    winner, _ = _winner(scores)
    if winner.convention == Convention.EXPLICIT:
        return 1 + scores[winner]
    return scores[winner] if winner.shared > 0.2 and not winner.flaw else 0.0


def _scored(table: Table, options: ReadOptions, nodes: Table | None) -> dict[Proposal, float]:
    if not table.names:
        require_rows(table)
    if not table.width:
        raise DataError(f"{table.label} holds no answers. Export it again, with its questions.")
    proposals = [one for name in _allowed(options) for one in LAYOUTS[name].propose(table, options)]
    if not proposals:
        raise DataError(
            f"{table.label} cannot be read as a{'n' if options.layout == 'adjacency' else ''} "
            f"{LAYOUTS[options.layout or 'nominations'].name}. Choose the column of respondents "
            "and the columns that hold the ties, or another layout or header row."
        )
    known = _node_keys(nodes) if nodes is not None and len(proposals) > 1 else None
    return {proposal: _score(proposal, known) for proposal in proposals}


def _allowed(options: ReadOptions) -> list[str]:
    """The layouts that the given options leave open."""
    if options.layout:
        return [options.layout, *(["adjacency"] if options.layout == "edges" else [])]
    if options.nominations:
        return ["nominations", "roster"]
    if options.target is not None:
        return ["edges"]
    surveys = [] if options.weight else ["nominations", "roster"]
    return ["edges", *(["matrix", "adjacency"] if options.source is None else []), *surveys]


def _node_keys(nodes: Table) -> pd.Index:
    """The values of those columns of a node table that could be its IDs."""
    columns = [nodes.texts.among(codes) for codes in nodes.codes.T]
    keys = [codes for codes in columns if len(codes) >= 0.8 * len(nodes)]
    return nodes.texts.keys[np.concatenate([[0], *keys])].unique()


def _score(proposal: Proposal, known: pd.Index | None) -> float:
    # Ends that share nothing still make a two-mode network, so they keep a quarter.
    score = proposal.explained * (1 + 3 * proposal.shared) / 4 * (1 - proposal.loops) ** 2
    if known is not None and proposal.ids is not None and len(proposal.ids):
        score *= (1 + (known.get_indexer(id_keys(proposal.ids)) >= 0).mean()) / 2
    return float(score * (_FLAWED if proposal.flaw else 1))


def _winner(scores: dict[Proposal, float]) -> tuple[Proposal, list[Proposal]]:
    """The likeliest reading, and any that it does not clearly beat."""
    best = max(scores.values())
    contenders = [one for one, score in scores.items() if score >= _CONTENDS * best]
    top = max(contenders, key=lambda one: (one.convention, scores[one]))
    level = [
        one
        for one in contenders
        if one.convention == top.convention
        and (
            scores[one] >= _DRAWS * scores[top]
            or (one.convention == Convention.USUAL and _alike(one, top))
        )
    ]
    # Of one layout's usual readings, such as by ID and by name, the first is as good as any.
    winner = level[0]
    rivals = [one for one in level[1:] if not (one.convention and _alike(one, winner))]
    overruled = [
        one
        for one in scores
        if one.convention == Convention.EXPLICIT > winner.convention and not one.flaw
    ]
    return winner, rivals + overruled[:1]


def _alike(one: Proposal, other: Proposal) -> bool:
    return bool(one.options["layout"] == other.options["layout"])


def _choices(proposals: Iterable[Proposal]) -> tuple[Choice, ...]:
    distinct = list(dict.fromkeys(proposals))[:_MOST_OFFERED]
    return tuple(Choice(one.description, one.options) for one in distinct)


def _question(
    table: Table, winner: Proposal, rivals: list[Proposal], scores: dict[Proposal, float]
) -> Question:
    if rivals:
        text = f"{table.label} can be read in more than one way. Choose one."
        return Question(text, _choices([winner, *rivals]))
    return Question(
        f"No reading of {table.label} is plausible: in the best, {winner.flaw}. Check that this is "
        "the file of ties, and choose its layout and columns.",
        _choices([winner, *sorted(scores, key=lambda one: -scores[one])[:2]]),
    )


def _note_on_runners_up(table: Table, winner: Proposal, scores: dict[Proposal, float]) -> Report:
    if winner.flaw:
        return warning(f"Check how {table.label} was read: {winner.flaw}.")
    close = [
        one
        for one in sorted(scores, key=lambda one: -scores[one])
        if one is not winner and scores[one] >= scores[winner]
    ]
    if winner.convention == Convention.EXPLICIT or not close:
        return Report()
    choices = _choices([winner, *close])
    note = noting(
        f"{table.label} could also be read as {str(choices[1])[0].lower()}{str(choices[1])[1:]}."
    )
    question = Question(f"{table.label} can be read in more than one way.", choices)
    return replace(note, questions=(question,))
