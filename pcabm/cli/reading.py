"""The command line's arguments for reading a network: one flag for each reading option."""

from __future__ import annotations

import argparse
import os
from dataclasses import fields
from typing import Any

from pcabm.io import ReadOptions, read_network
from pcabm.io.options import CHOICES, EVERY_ATTRIBUTE
from pcabm.network import Network


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "edges", metavar="EDGES", help="edge list, matrix, survey, workbook or graph file"
    )
    parser.add_argument("--nodes", metavar="FILE", help="table of node attributes")
    parser.add_argument(
        "--pairs",
        action="append",
        default=[],
        metavar="[NAME=]FILE",
        help="matrix, second network or dyad table for pair(NAME); may be repeated",
    )

    group = parser.add_argument_group("reading the network", "These are guessed unless given.")
    add = group.add_argument
    _add_table_arguments(group, "--")
    add("--layout", choices=CHOICES["layout"], help="how the table is arranged")
    add("--directed", action="store_true", help="keep each tie's direction")
    add(
        "--two-mode",
        action=argparse.BooleanOptionalAction,
        help="the two ends of a tie are two kinds of node, such as people and events",
    )
    add("--source", metavar="COLUMN", help="column of each tie's first end, or of the respondents")
    add("--target", metavar="COLUMN", help="column of each tie's second end")
    add("--weight", metavar="COLUMN", help="column of weights")
    add("--no-weight", dest="weight", action="store_const", const="", help="no column is one")
    add("--ignore-weights", action="store_true", help="make every tie 1; 0 is still no tie")
    add(
        "--repeats",
        choices=CHOICES["repeats"],
        help="merge a pair's rows (default), count them, or keep only mutual ties",
    )
    add(
        "--missing-ties",
        choices=CHOICES["missing_ties"],
        help="leave pairs marked NA out of the fit (default), or read them as no tie",
    )

    add(
        "--relation", metavar="NAME", help="one of several relations, questions or waves; * for all"
    )
    add("--sign", choices=CHOICES["sign"], help="which ties of a signed network to keep")
    add("--answers", nargs="+", action="extend", metavar="ANSWER", help="those that are a tie")

    group = parser.add_argument_group("reading a whole study")
    add = group.add_argument
    add(
        "--groups",
        nargs="?",
        const=True,
        metavar="COLUMN",
        help="column of classes or villages, in which IDs may restart; alone, each sheet or file",
    )
    add("--no-groups", dest="groups", action="store_false", default=None, help="there are none")
    add("--stack", nargs="*", metavar="NAME", help="read all the relations, or these, together")
    add("--waves", nargs="*", metavar="NAME", help="read waves: all, these, or those of one column")

    group = parser.add_argument_group("reading a survey")
    add = group.add_argument
    add("--nominations", nargs="+", action="extend", metavar="COLUMN", help="columns of ties")
    add("--respondents-only", action="store_true", help="leave out those who did not answer")
    add("--absent", action=argparse.BooleanOptionalAction, help="who names nobody did not answer")
    add(
        "--merge-names",
        action="append",
        type=_two_names,
        metavar="WRONG=RIGHT",
        help="make two spellings one node; may be repeated",
    )

    group = parser.add_argument_group("reading the node table")
    add = group.add_argument
    _add_table_arguments(group, "--node-")
    add("--id-column", metavar="COLUMN", help="column of node IDs")
    add(
        "--no-id-column",
        dest="id_column",
        action="store_const",
        const="",
        help="the rows follow the order of the nodes",
    )
    add(
        "--types",
        action="append",
        type=_column_type,
        metavar="COLUMN=TYPE",
        help="'number' or 'category'; may be repeated",
    )
    add(
        "--missing-codes",
        action="append",
        metavar="[COLUMN=]CODES",
        help="comma-separated codes for a missing value, such as sex=0; may be repeated",
    )
    add("--keep-na", action="store_true", help="keep NA as a level of text attributes")


def read_from_arguments(args: argparse.Namespace) -> Network:
    options: dict[str, Any] = {one.name: getattr(args, one.name) for one in fields(ReadOptions)}
    options["types"] = args.types and dict(args.types)
    options["merge_names"] = args.merge_names and dict(args.merge_names)
    options["missing_codes"] = args.missing_codes and _codes_by_column(args.missing_codes)
    options["stack"] = True if args.stack == [] else args.stack
    if args.waves == []:
        options["waves"] = True
    elif args.waves and len(args.waves) == 1:
        options["waves"] = args.waves[0]
    pairs = [_pair_source(text) for text in args.pairs]
    return read_network(args.edges, args.nodes, pairs=pairs, **options)


def _add_table_arguments(group: argparse._ArgumentGroup, prefix: str) -> None:
    add = group.add_argument
    add(f"{prefix}encoding", metavar="NAME", help="such as utf-8 or cp1252")
    add(f"{prefix}separator", metavar="CHARACTER", help="one character, 'tab' or 'space'")
    add(f"{prefix}decimal", choices=CHOICES["decimal"], metavar="MARK", help="'.' or ','")
    add(f"{prefix}header", type=int, metavar="LINE", help="line of the column names; 0 for none")
    add(
        f"{prefix}sheet",
        metavar="NAME",
        help="sheet, file in a zip, R object, or one of several matrices",
    )


def _column_type(text: str) -> tuple[str, str]:
    column, _, kind = text.rpartition("=")
    if not column:
        raise argparse.ArgumentTypeError("write COLUMN=number or COLUMN=category")
    return column, kind


def _two_names(text: str) -> tuple[str, str]:
    wrong, _, right = text.partition("=")
    if not (wrong and right):
        raise argparse.ArgumentTypeError("write the misspelt name, = and the right one")
    return wrong, right


def _codes_by_column(texts: list[str]) -> dict[str, list[str]]:
    codes: dict[str, list[str]] = {}
    for text in texts:
        column, _, listed = text.rpartition("=")
        codes.setdefault(column or EVERY_ATTRIBUTE, []).extend(map(str.strip, listed.split(",")))
    return codes


def _pair_source(text: str) -> str | tuple[str, str]:
    name, _, path = text.partition("=")
    return (name, path) if name and path and not os.path.exists(text) else text
