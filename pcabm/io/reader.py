"""The one reader that the app, the command line and scripts share."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pcabm._arguments import check
from pcabm._text import shorten
from pcabm.errors import DataError, PCABMError
from pcabm.graph.ties import direction_shown, is_tie
from pcabm.io.assembly.network import Outcome
from pcabm.io.assembly.pair_sources import PairSources
from pcabm.io.formats.registry import Contents
from pcabm.io.opening import node_table_in, open_source
from pcabm.io.options import (
    Codes,
    Columns,
    Layout,
    MissingCodes,
    MissingTies,
    ReadOptions,
    Repeats,
    Sign,
    checked_options,
    for_node_table,
)
from pcabm.io.questions import MOST_CHOICES, Choice, Question, Undecided
from pcabm.io.report import Report, about_nodes, attached_to_errors, report_of
from pcabm.io.sources.files import Source
from pcabm.io.studies.splitting import Sources
from pcabm.io.tables.table import Table
from pcabm.network import AttributeType, Network

_MOST_TRIED = 200_000  # With more ties and attribute values, runners-up come without counts.
Retry = Callable[[Mapping[str, Any]], Outcome]


@dataclass(frozen=True, eq=False)
class Reading:
    """The outcome of :func:`examine`: a network or an error, and what was seen on the way.

    Attributes
    ----------
    network : Network or None
        The network, or None if there is an error.
    error : PCABMError or None
        Why the files could not be read, or None.
    guesses : ReadOptions
        The options as used, as far as reading got. None where one did not apply.
    format : str or None
        The network file's format in plain words, or None if it was not recognised.
    edge_preview, node_preview : DataFrame or None
        The first rows as text, indexed by line number, under the column names that the options
        refer to.
    sheets, node_sheets : tuple of str
        The choices for ``sheet`` and ``node_sheet``.
    returned : float or None
        The share of ties that the file lists both ways, or None if it has no direction.
    plainly_directed : bool
        Whether only some ties are returned, or their weights differ by direction.
    may_be_two_mode : bool
        Whether it is an edge list, read as one-mode, whose columns share no ID.
    questions : tuple of Question
        Other readings to choose from. With an error, what must be settled first.
    warnings : tuple of str
        Those of the network's notes which say that it is implausible.
    relations, waves, answers : tuple of str
        The choices for ``relation``, ``waves`` and ``answers``.
    near_matches : tuple of (str, str)
        Names without a row of their own, each with a name that it may stand for.
    study : mapping
        The options that read it as waves, if it plainly holds some and they were not asked for.
    """

    network: Network | None
    error: PCABMError | None
    guesses: ReadOptions
    format: str | None
    edge_preview: pd.DataFrame | None
    node_preview: pd.DataFrame | None
    sheets: tuple[str, ...]
    node_sheets: tuple[str, ...]
    returned: float | None = None
    plainly_directed: bool = False
    may_be_two_mode: bool = False
    questions: tuple[Question, ...] = ()
    warnings: tuple[str, ...] = ()
    relations: tuple[str, ...] = ()
    answers: tuple[str, ...] = ()
    near_matches: tuple[tuple[str, str], ...] = ()
    study: Mapping[str, Any] = field(default_factory=dict)
    waves: tuple[str, ...] = ()


def read_network(
    edges: Source,
    nodes: Source | None = None,
    *,
    pairs: PairSources | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    layout: Layout | None = None,
    sheet: str | None = None,
    source: str | int | None = None,
    target: str | int | None = None,
    weight: str | int | None = None,
    ignore_weights: bool = False,
    repeats: Repeats | None = None,
    missing_ties: MissingTies | None = None,
    node_encoding: str | None = None,
    node_separator: str | None = None,
    node_decimal: str | None = None,
    node_header: int | None = None,
    node_sheet: str | None = None,
    id_column: str | int | None = None,
    types: Mapping[str, AttributeType] | None = None,
    missing_codes: MissingCodes | None = None,
    keep_na: bool = False,
    directed: bool = False,
    two_mode: bool | None = None,
    nominations: Columns | None = None,
    relation: str | int | None = None,
    answers: Codes | None = None,
    sign: Sign | None = None,
    respondents_only: bool = False,
    merge_names: Mapping[str, str] | None = None,
    groups: str | bool | None = None,
    stack: bool | Sequence[str | int] | None = None,
    waves: bool | str | Sequence[str | int] | None = None,
    absent: bool | None = None,
) -> Network:
    r"""Read a network from an edge list, a matrix, a survey, a workbook or a graph file.

    The reader works out the format and the layout, so most files need no options. Those after
    ``pairs`` override its guesses, and :class:`pcabm.io.ReadOptions` describes each in full.

    Parameters
    ----------
    edges : path, Upload, binary file, DataFrame or igraph.Graph
        The source of the ties.
    nodes : path, Upload, binary file or DataFrame, optional
        A table of node attributes.
    pairs : mapping or list, optional
        Matrices, second networks or dyad tables for ``pair(name)`` terms. Those in a list are
        named after their files or columns, unless they are given as ``(name, source)``.
    encoding, separator, decimal, header, sheet : optional
        How the network file is written, and which part of it to read.
    layout : {"edges", "matrix", "adjacency", "nominations", "roster"}, optional
        How its table holds the ties.
    source, target, weight : str or int, optional
        The columns of the two ends and of the weights, by name or by number from 1.
    ignore_weights, repeats, missing_ties, sign, relation : optional
        What counts as a tie, and with what weight.
    node_encoding, node_separator, node_decimal, node_header, node_sheet, id_column : optional
        How the node table is written, and which column holds its IDs.
    types, missing_codes, keep_na : optional
        Which attributes are numbers or categories, and which values are missing.
    directed : bool, default False
        Keep each tie's direction. Otherwise the two directions are folded together.
    two_mode : bool, optional
        Whether the nodes are of two kinds. By default they are if the file shows it.
    nominations, answers, respondents_only, merge_names : optional
        For a survey: the columns of ties, the answers that count, whether to leave out those who
        did not respond, and the right spelling of misspelt names.
    groups, stack, waves : optional
        For a whole study: the column of classes or villages, whether to read all the relations,
        and whether to read waves.
    absent : bool, optional
        Whether those who name nobody failed to answer.

    Returns
    -------
    Network
        Whatever was merged, dropped or unmatched is in its ``notes``.

    Raises
    ------
    DataError
        If a file cannot be read. The message names the file, the place and the fix. Where
        readings compete, it names each with the options that select it.

    Examples
    --------
    >>> import pcabm
    >>> ties = pcabm.io.Upload("ties.csv", b"from,to\nAna,Ben\nBen,Ana\nBen,Cy\n")  # or a path
    >>> pcabm.read_network(ties)
    <ties: 3 nodes, 2 ties>
    >>> pcabm.read_network(ties, directed=True)
    <ties: 3 nodes, 3 directed ties>
    """
    given = {name: value for name, value in locals().items() if hasattr(ReadOptions, name)}
    return _read(edges, nodes, pairs, ReadOptions(**given))[0].network


def examine(
    edges: Source,
    nodes: Source | None = None,
    *,
    pairs: PairSources | None = None,
    options: ReadOptions | None = None,
) -> Reading:
    r"""Read as :func:`read_network` does, but return any error beside the guesses and previews.

    Parameters
    ----------
    edges, nodes, pairs
        The sources, as for :func:`read_network`.
    options : ReadOptions, optional
        Overrides for the reader's guesses.

    Returns
    -------
    Reading
        The network or the error, with the guesses and any other readings to choose from.

    Examples
    --------
    >>> from pcabm.io import Upload, examine
    >>> reading = examine(Upload("ties.csv", b"from;to\nAna;Ben\nBen;Cy\n"))
    >>> reading.error, reading.guesses.separator, reading.network.n_ties
    (None, ';', 2)
    """
    check("options", options, ReadOptions | None)
    options = options or ReadOptions()
    try:
        outcome, retry = _read(edges, nodes, pairs, options)
    except PCABMError as error:
        asked = (error.question,) if isinstance(error, Undecided) else ()
        # A traceback would keep every file's content alive for as long as the app keeps this.
        error.__context__ = error.__cause__ = None
        report = replace(report_of(error), questions=asked, warnings=())
        return _reading(None, error.with_traceback(None), report, options)
    network, report = outcome.network, outcome.report
    if len(outcome.ties.source) + network.nodes.size <= _MOST_TRIED and not network._layers:
        report = replace(report, questions=tuple(_tried(q, retry) for q in report.questions))
    shown = (None, False) if network.two_mode else direction_shown(outcome.ties, len(outcome.ids))
    return replace(
        _reading(network, None, report, options),
        returned=shown[0],
        plainly_directed=shown[1],
        may_be_two_mode=outcome.may_be_two_mode,
        near_matches=outcome.near_matches,
    )


def _reading(
    network: Network | None, error: PCABMError | None, report: Report, options: ReadOptions
) -> Reading:
    return Reading(
        network,
        error,
        replace(options, **report.used),
        report.format,
        report.preview,
        report.node_preview,
        report.sheets,
        report.node_sheets,
        questions=report.questions,
        warnings=report.warnings,
        relations=report.relations,
        waves=report.times,
        answers=report.answers,
        study={"waves": True} if report.has_waves else {},
    )


def _read(
    edges: Source, nodes: Source | None, pairs: PairSources | None, options: ReadOptions
) -> tuple[Outcome, Retry]:
    """The outcome, and a way to read the same files with some options changed."""
    options = checked_options(options)
    contents = open_source(edges, options)
    table: Table | PCABMError | None = None
    if nodes is not None:
        try:
            with about_nodes():
                own = for_node_table(options)
                table = node_table_in(open_source(nodes, own, of_nodes=True), own)
        except PCABMError as error:
            table = error
    retry = partial(_outcome, contents, table, None, options)
    try:
        return _outcome(contents, table, pairs, options, {}), retry
    except Undecided as undecided:
        with attached_to_errors(report_of(undecided)):
            raise Undecided(_tried(undecided.question, retry)) from None


def _outcome(
    contents: Contents,
    nodes: Table | PCABMError | None,
    pairs: PairSources | None,
    options: ReadOptions,
    changes: Mapping[str, Any],
) -> Outcome:
    return Sources(contents, nodes, pairs).read(replace(options, **changes))


def _tried(question: Question, retry: Retry) -> Question:
    """The question with what each of its choices gives."""
    choices = []
    for choice in question.choices[:MOST_CHOICES]:
        with suppress(DataError):
            choice = _counted(choice, retry(choice.options))
        choices.append(choice)
    return replace(question, choices=tuple(choices))


def _counted(choice: Choice, outcome: Outcome) -> Choice:
    network, ids = outcome.network, outcome.ids
    present = np.asarray(ids.isin(network.nodes.index))
    ties = outcome.ties.take(is_tie(outcome.ties))
    ties = ties.take(present[ties.source] & present[ties.target])
    sign = "–" if np.all(ties.undirected) else "→"
    ends = zip(ids[ties.source[:50]], ids[ties.target[:50]], strict=True)
    examples = dict.fromkeys(
        f"{shorten(one, 25)} {sign} {shorten(other, 25)}" for one, other in ends
    )
    return replace(
        choice, n_nodes=network.n_nodes, n_ties=network.n_ties, examples=tuple(examples)[:3]
    )
