"""Numbers that are not strengths of ties: codes for a missing answer, grades and signs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from pcabm._text import count, level_name, listing, some
from pcabm.graph.ties import Ties
from pcabm.io.layouts.surveys.grades import MOST_GRADES, answer_keys
from pcabm.io.options import THE_TIES, ReadOptions, as_texts, codes_by_column
from pcabm.io.questions import Choice, Question, Undecided
from pcabm.io.report import Report, attached_to_errors, noting, using

# RSiena writes 10 for a pair that cannot be tied and 11 for one that must be. Neither is a choice
# that the two made, so both are left out of the fit as an unknown tie is.
_CODES = {
    9: "no answer",
    10: "a pair that cannot be tied",
    11: "a pair that must be tied",
    **dict.fromkeys((88, 98, 99, 888, 998, 999, 9999, -9, -99, -999), "no answer"),
}
_TOP_OF_A_SCALE = 7


def interpreted(
    ties: Ties, n: int, label: str, place: Callable[[int], str], options: ReadOptions
) -> tuple[Ties, Report]:
    """The ties with weights of 0 or more. ``place`` says where an entry stands in the file."""
    assert ties.weights is not None
    weights, report = ties.weights, Report()
    apart = ties.source != ties.target
    values = np.unique(pd.unique(weights[apart & np.isfinite(weights)]))
    if THE_TIES not in codes_by_column(options):
        codes, report = _codes(ties.take(apart), values, n, label, options)
        if codes:
            weights = np.where(np.isin(weights, codes), np.nan, weights)
            values = np.setdiff1d(values, codes)
    if 1 < np.count_nonzero(values) <= MOST_GRADES:
        report += Report(answers=tuple(level_name(value) for value in values.tolist() if value))
    with attached_to_errors(report):
        if options.answers is not None:
            weights, said = _graded(weights, values, label, options)
            report += said
        if options.sign is not None:
            weights = np.maximum(weights if options.sign == "positive" else -weights, 0)
            report += using(sign=options.sign) + noting(f"Kept only the {options.sign} ties.")
        elif (negative := apart & (weights < 0)).any():
            report += _signed(weights, negative, label, place, options)
    return replace(ties, weights=weights), report


def _as_missing(codes: list[float], options: ReadOptions) -> dict[str, object]:
    return {"missing_codes": codes_by_column(options) | {THE_TIES: as_texts(codes)}}


def _codes(
    ties: Ties, values: np.ndarray, n: int, label: str, options: ReadOptions
) -> tuple[list[float], Report]:
    """The values that are surely codes. Those that only may be stay, with a question."""
    assert ties.weights is not None
    is_code = np.isin(values, list(_CODES))
    # A code stands clear of the real values: 9 among ratings, and 99 among small counts.
    sizes = np.abs(values)
    if not (sizes[~is_code] <= _TOP_OF_A_SCALE).all():
        is_code &= sizes > 11
    is_code &= (sizes <= 11) | (sizes > 3 * sizes[~is_code].max(initial=0))
    codes, real = values[is_code].tolist(), sizes[~is_code & (values != 0)]
    if not codes or not len(real):
        return [], Report()
    coded = np.isin(ties.weights, codes)
    most = max(np.bincount(end[coded]).max() for end in (ties.source, ties.target))
    fills_a_line = most >= n - 1 > 2 and real.min() <= 2
    among_ones = ties.cells and (real == 1).all() and (coded.mean() < 0.5 or n > 10)
    is_sure = fills_a_line or among_ones
    # Counts thin out towards their largest, and may reach 9 by chance.
    in_the_tail = not ties.cells and sizes.max() <= 11 and real.max() > 5
    # A negative code that is not sure is offered along with the question of signs.
    if not is_sure and (in_the_tail or (codes[-1] < 0 and options.sign is None)):
        return [], Report()
    meanings = listing(f"{code:g} ({_CODES[int(code)]})" for code in codes)
    found = (
        f"{label} has {meanings} in {count(int(coded.sum()), 'place')}, far from its other values."
    )
    choices = (
        Choice("Codes: leave those pairs out", _as_missing(codes, options)),
        Choice("Real weights: keep them", _as_missing([], options)),
    )
    if is_sure:
        text = f"{found} Read as unknown, not as ties."
        note = f"{text} If they are weights, give an empty list of codes for 'ties'."
        return codes, Report(notes=(note,), questions=(Question(text, choices),))
    text = f"{found} Read as weights."
    note = f"{text} If they are codes, list them as codes for missing values in 'ties'."
    return [], Report(
        notes=(note,),
        warnings=(note,) if ties.cells else (),
        questions=(Question(text, choices[::-1]),),
    )


def _graded(
    weights: np.ndarray, values: np.ndarray, label: str, options: ReadOptions
) -> tuple[np.ndarray, Report]:
    wanted = as_texts(options.answers)
    keys = answer_keys(wanted, as_texts(values.tolist()), label)
    tied = np.isin(weights, [float(key) for key in keys])
    note = noting(f"Counted the values {some(wanted, 8)} as a tie, and no others.")
    return np.where(np.isfinite(weights), tied, weights), using(answers=tuple(wanted)) + note


def _signed(
    weights: np.ndarray,
    negative: np.ndarray,
    label: str,
    place: Callable[[int], str],
    options: ReadOptions,
) -> Report:
    if options.ignore_weights:
        return noting(
            f"{label} has {count(int(negative.sum()), 'negative weight')}, each read as a tie "
            "since the weights are ignored. If they are dislikes, keep only the positive ties."
        )
    first, values = int(negative.argmax()), np.unique(weights[negative]).tolist()
    choices = [
        Choice("The positive ties", {"sign": "positive"}),
        Choice("The negative ties, such as dislikes", {"sign": "negative"}),
        Choice("Both, as two relations", {"stack": True}),
    ]
    if len(values) == 1:
        choices += [Choice(f"{values[0]:g} is a code for no answer", _as_missing(values, options))]
    raise Undecided(
        Question(
            f"{place(first)}: the weight {weights[first]:g} is negative, and the model needs 0 or "
            "more. Choose the positive or the negative network, or both.",
            tuple(choices),
        )
    )
