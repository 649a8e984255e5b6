"""What a user can say about their files."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, Literal, get_args

import pandas as pd

from pcabm._arguments import check, check_fields
from pcabm._text import level_name, some
from pcabm.errors import DataError
from pcabm.graph.form import NOT_BOTH
from pcabm.network import AttributeType

Layout = Literal["edges", "matrix", "adjacency", "nominations", "roster"]
Sign = Literal["positive", "negative"]
Repeats = Literal["merge", "count", "mutual"]
MissingTies = Literal["omit", "zero"]
Codes = Sequence[Hashable] | str | float
Columns = Sequence[str | int] | str | int
MissingCodes = Mapping[str, Codes] | Codes

EVERY_ATTRIBUTE = "*"
THE_TIES = "ties"
EVERY_RELATION = "*"
OF_EACH_FILE = ("encoding", "separator", "decimal", "header", "sheet")

CHOICES: dict[str, tuple[str, ...]] = {
    "layout": get_args(Layout),
    "repeats": get_args(Repeats),
    "missing_ties": get_args(MissingTies),
    "sign": get_args(Sign),
    "decimal": (".", ","),
    "node_decimal": (".", ","),
}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Overrides for the reader's guesses. None means guess.

    Columns are given by name, or by number from 1.

    Attributes
    ----------
    encoding : str, optional
        The encoding of the network file, such as ``"cp1252"``.
    separator : str, optional
        One character, or ``"tab"``. A space stands for any run of spaces and tabs.
    decimal : str, optional
        The decimal mark, ``"."`` or ``","``.
    header : int, optional
        The line (or sheet row) of the column names, from 1; 0 if there is none.
    layout : str, optional
        ``"edges"`` for one row per tie, ``"matrix"`` for an adjacency matrix, ``"adjacency"`` for a
        node and its partners on each row, and for a survey ``"nominations"`` (cells name people) or
        ``"roster"`` (a column for each person).
    sheet : str, optional
        The sheet, the file in a zip, the R object, or one of several matrices.
    source, target : str or int, optional
        The columns that hold the two ends of each tie. In a survey, ``source`` is the column of
        respondents.
    weight : str or int, optional
        The column of weights; ``""`` if there is none.
    ignore_weights : bool
        Make every tie 1. A weight of 0 still means no tie.
    repeats : str, optional
        ``"merge"`` makes one tie of a pair's rows and adds their weights, ``"count"`` adds every
        row, and ``"mutual"`` keeps only pairs listed in both directions.
    missing_ties : str, optional
        For a tie marked NA, ``"omit"`` leaves the pair out of the fit and ``"zero"`` reads no tie.
    node_encoding, node_separator, node_decimal, node_header : optional
        The same for the node table.
    node_sheet : str, optional
        The sheet of node attributes; ``""`` to use none of the workbook's.
    id_column : str or int, optional
        The node table's column of IDs; ``""`` if its rows follow the nodes' order.
    types : mapping, optional
        Whether each attribute is a ``"number"`` or a ``"category"``.
    missing_codes : list or mapping, optional
        Further codes for a missing value: a list for all attributes, or lists by column, where
        ``"*"`` stands for all attributes and ``"ties"`` for weights and cells.
    keep_na : bool
        Keep ``NA``, ``N/A`` and ``null`` as levels of text attributes.
    directed : bool
        Keep each tie's direction. One that the file calls undirected goes both ways.
    two_mode : bool, optional
        Whether the nodes are of two kinds: the two columns of an edge list, or the rows and the
        columns of a matrix. By default they are if the file shows it.
    nominations : list, optional
        The columns of a survey that hold the ties.
    relation : str or int, optional
        One of several questions, waves or relations; ``"*"`` for all together.
    answers : list, optional
        The answers in a roster, or the weights, that count as a tie. Each such tie is 1.
    sign : str, optional
        Keep the ``"positive"`` or the ``"negative"`` ties of a signed network.
    respondents_only : bool
        Leave out those who were named in a survey but did not answer it.
    merge_names : mapping, optional
        The right spelling of each misspelt name, which makes the two one node.
    groups : str or bool, optional
        The column or attribute whose values are groups, such as classes, with ties only within
        one. IDs may restart in each. True takes each sheet or file as a group, and False none.
    stack : bool or list, optional
        Read all of the relations, or the named ones, as one network with ``relations``. Positive
        and negative weights become two.
    waves : bool, str or list, optional
        Read the sheets, files, questions or years as waves. Give the name of a column that tells
        them apart, or a list of them in order, where the guess is wrong.
    absent : bool, optional
        Whether those who name nobody failed to answer, so that their own ties are unknown.
    """

    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header: int | None = None
    layout: Layout | None = None
    sheet: str | None = None
    source: str | int | None = None
    target: str | int | None = None
    weight: str | int | None = None
    ignore_weights: bool = False
    repeats: Repeats | None = None
    missing_ties: MissingTies | None = None
    node_encoding: str | None = None
    node_separator: str | None = None
    node_decimal: str | None = None
    node_header: int | None = None
    node_sheet: str | None = None
    id_column: str | int | None = None
    types: Mapping[str, AttributeType] | None = None
    missing_codes: MissingCodes | None = None
    keep_na: bool = False
    directed: bool = False
    two_mode: bool | None = None
    nominations: Columns | None = None
    relation: str | int | None = None
    answers: Codes | None = None
    sign: Sign | None = None
    respondents_only: bool = False
    merge_names: Mapping[str, str] | None = None
    groups: str | bool | None = None
    stack: bool | Sequence[str | int] | None = None
    waves: bool | str | Sequence[str | int] | None = None
    absent: bool | None = None


def checked_options(options: ReadOptions) -> ReadOptions:
    """The options, with any array of columns as a plain list."""
    check("options", options, ReadOptions)
    for name, allowed in CHOICES.items():
        if isinstance(value := getattr(options, name), str) and value not in allowed:
            raise DataError(
                f"'{value}' is not a choice for {name}. Use one of {some(allowed, 8)} instead."
            )
    for line in (options.header, options.node_header):
        if line is not None and not (isinstance(line, Integral) and line >= 0):
            raise DataError(f"The header row is a line number, or 0 for none, not '{line}'.")
    check_fields(options)
    if options.directed and options.two_mode:
        raise DataError(NOT_BOTH)
    if not all(str(name).strip() for name in (options.merge_names or {}).values()):
        raise DataError("A name cannot be merged into an empty one. Give its right spelling.")
    for name in ("stack", "waves"):
        if pd.api.types.is_list_like(given := getattr(options, name)):
            options = replace(options, **{name: as_texts(given)})  # type: ignore[arg-type]
    if options.nominations is None:
        return options
    return replace(options, nominations=as_texts(options.nominations))


def codes_by_column(options: ReadOptions) -> dict[str, list[str]]:
    given: Any = {} if options.missing_codes is None else options.missing_codes
    by_column = given if isinstance(given, Mapping) else {EVERY_ATTRIBUTE: given}
    return {str(name): as_texts(codes) for name, codes in by_column.items()}


def for_node_table(options: ReadOptions) -> ReadOptions:
    """The options with the node table's own in place of the network file's."""
    return replace(options, **{name: getattr(options, f"node_{name}") for name in OF_EACH_FILE})


def as_texts(values: Any) -> list[str]:
    """One value or a list of them, as cells would show them."""
    return [level_name(one) for one in (values if pd.api.types.is_list_like(values) else [values])]
