"""``pcabm fit``."""

from __future__ import annotations

import argparse
import json
import math
import sys
from dataclasses import fields
from typing import Any, get_args

import pandas as pd

import pcabm
from pcabm._text import level_name
from pcabm.analysis.tracking import Course
from pcabm.cli.reading import add_reading_arguments, read_from_arguments
from pcabm.model.automatic import better_family, why_chosen
from pcabm.model.estimation.wording import ErrorKind
from pcabm.model.families.registry import AUTOMATIC, FAMILIES
from pcabm.model.settings import Method, Missing, MissingPairs, Settings


def _communities(text: str) -> int | tuple[int, int] | str:
    if text == "auto":
        return text
    first, comma, second = text.partition(",")
    try:
        return (int(first), int(second)) if comma else int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"'{text}' is neither a whole number nor auto. For two modes, write 2,3"
        ) from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_reading_arguments(parser)
    model = parser.add_argument_group("the model")
    add = model.add_argument
    add(
        "-c",
        "--covariate",
        dest="covariates",
        action="append",
        default=[],
        metavar="TERM",
        help="such as 'same(school)'; repeat for more",
    )
    add(
        "-k",
        type=_communities,
        required=True,
        help="the number of communities, or auto; for two modes, also as 2,3",
    )
    add(
        "--degree-corrected",
        action="store_true",
        help="allow for some nodes having more ties, as real networks nearly always need",
    )
    add(
        "--family",
        choices=[*FAMILIES, AUTOMATIC],
        default="poisson",
        help="logit suits dense yes-or-no ties, and hurdle amounts; auto goes by the ties",
    )
    add("--method", choices=get_args(Method), default="posterior")
    add("--effort", type=int, default=1, help="run this many times as long, if a note asks for it")
    add("--cohesive", action="store_true", help="look only for groups that are denser inside")
    add("--start", metavar="ATTRIBUTE", help="start from its groups, in place of a search")
    add("--seed", type=int, default=0)
    add(
        "--errors",
        choices=get_args(ErrorKind),
        help="the kind of standard error: by default node with --degree-corrected, else poisson",
    )
    add("--largest-component", action="store_true", help="fit only the largest component")
    add("--keep-isolates", action="store_true", help="fit nodes without ties too")
    add(
        "--missing",
        choices=get_args(Missing),
        default="omit",
        help="for a node that lacks a number",
    )
    add(
        "--missing-pairs",
        choices=get_args(MissingPairs),
        default="error",
        help="for a pair that lacks a value",
    )
    add("--track", action="store_true", help="with --waves, follow who moves between communities")
    add("--json", action="store_true", help="print JSON rather than the summary")


def run(arguments: argparse.Namespace) -> None:
    network = read_from_arguments(arguments)
    if arguments.largest_component:
        network = network.largest_component()
    settings = {one.name: getattr(arguments, one.name) for one in fields(Settings)}
    if arguments.track:
        if not network.waves or settings.pop("method") != "posterior" or settings.pop("start"):
            raise pcabm.FitError(
                "--track needs --waves, and has no --start, and no other --method than posterior."
            )
        _print_course(pcabm.track(network, **settings), arguments.json)
        return
    fit = pcabm.fit(network, **settings)
    for note in [*network.notes, *fit.notes]:
        print(f"Note: {note}", file=sys.stderr)
    if reason := why_chosen(fit.settings, network, fit.family):
        print(f"Note: {reason} That is --family {fit.family}.", file=sys.stderr)
    if fit.activity_warning:
        print("Note: The flag for degree correction is --degree-corrected.", file=sys.stderr)
    if proposal := better_family(network, fit.family, fit.labels):
        family, reason = proposal
        print(f"Note: {reason} The flag for it is --family {family}.", file=sys.stderr)
    print(
        json.dumps(_record(fit), indent=1, allow_nan=False)
        if arguments.json
        else fit.summary(notes=False)
    )


def _print_course(course: Course, as_json: bool) -> None:
    for note in [*course.network.notes, *course.notes]:
        print(f"Note: {note}", file=sys.stderr)
    if as_json:
        waves = dict(zip(course.network.waves, map(_record, course), strict=True))
        moves = course.moves.rename(index=str).reset_index(names="node").to_dict("records")
        print(json.dumps({"staying": course.staying, "moves": moves, "waves": waves}, indent=1))
        return
    tables = (course.table, course.moves, course.coefficients)
    print(course.verdict, *(table.to_string() for table in tables if len(table)), sep="\n\n")


def _rows(table: pd.DataFrame) -> dict[str, dict[str, float | None]]:
    return {
        term: {column: value if math.isfinite(value) else None for column, value in row.items()}
        for term, row in table.iterrows()
    }


def _record(fit: pcabm.Fit) -> dict[str, Any]:
    k = fit.k_by_group
    own = fit.by_group
    activity = None if fit.activity is None else fit.activity.T.to_dict().items()
    modes = None if fit.network.modes is None else fit.network.modes.to_dict().items()
    return {
        "nodes": fit.network.n_nodes,
        "ties": fit.network.n_ties,
        "fitted_nodes": fit.n_nodes,
        "fitted_ties": fit.n_ties,
        "directed": fit.network.directed,
        "modes": None if modes is None else {str(node): mode for node, mode in modes},
        "k": fit.k,
        "k_by_mode": fit.k_by_mode,
        "k_by_group": None if k is None else {level_name(group): n for group, n in k.items()},
        "by_group": None
        if own is None
        else {level_name(g): _rows(rows.droplevel(0)) for g, rows in own.groupby(level=0)},
        "relations": {name: one.family for name, one in fit.relations.items()},
        "family": fit.family,
        "degree_corrected": fit.degree_corrected,
        "errors": fit.errors,
        "coefficients": _rows(fit.coefficients),
        "two_step_coefficients": _rows(fit.two_step_coefficients),
        "not_estimable": fit.not_estimable,
        "absorbed_by_activity": fit.absorbed_by_activity,
        "log_likelihood": fit.log_likelihood,
        "evidence": fit.evidence,
        "certainty": {str(node): value for node, value in fit.certainty.items()},
        "activity": None if activity is None else {str(node): value for node, value in activity},
        "labels": {str(node): None if pd.isna(c) else int(c) for node, c in fit.labels.items()},
    }
