"""The reading options that change the data, in sentences for a methods section."""

from __future__ import annotations

from collections.abc import Iterator

from pcabm._text import listing
from pcabm.io.assembly.merging import merging_step
from pcabm.io.listing import EdgeRows, Listing
from pcabm.io.options import (
    EVERY_ATTRIBUTE,
    EVERY_RELATION,
    THE_TIES,
    ReadOptions,
    as_texts,
    codes_by_column,
)

_REPEATS = {
    "mutual": "We kept only ties that were listed in both directions.",
    "count": "A tie's weight is the sum over all the rows that list it.",
}
_PLACES = {EVERY_ATTRIBUTE: "every attribute", THE_TIES: "the ties"}


def steps(source: Listing, options: ReadOptions) -> Iterator[str]:
    used = source.report.used
    if (relation := used.get("relation")) == EVERY_RELATION:
        yield "The ties are those of all the relations in the data together."
    elif relation is not None:
        yield f"The ties are those of the relation “{relation}”."
    if options.answers is not None:
        answers = listing((f"“{answer}”" for answer in as_texts(options.answers)), "or")
        yield f"An answer of {answers} counted as a tie."
    if options.sign:
        yield f"We kept only the {options.sign} ties."
    if options.merge_names and isinstance(source, EdgeRows):
        yield merging_step(options)
    if options.repeats in _REPEATS:
        yield _REPEATS[options.repeats]
    if options.ignore_weights:
        yield "Every tie counted as 1, whatever its weight."
    if options.missing_ties == "zero":
        yield "Unknown ties were taken to be absent."
    for column, codes in codes_by_column(options).items():
        quoted = listing(f"“{code}”" for code in codes)
        yield f"In {_PLACES.get(column, column)}, we took {quoted} as missing."
