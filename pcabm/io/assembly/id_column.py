"""Which column of a node table holds the IDs, if any does."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pcabm._text import some
from pcabm.errors import DataError
from pcabm.graph.identifiers import id_keys, whole_numbers
from pcabm.io.assembly.repeated_nodes import one_row_each
from pcabm.io.listing import Listing
from pcabm.io.report import Report, noting
from pcabm.io.restarts import NESTED, qualified, with_nested
from pcabm.io.tables.table import Table, is_unnamed
from pcabm.io.vocabulary import is_id_name, names_own_id, word


def matches_by_column(table: Table, known: np.ndarray) -> np.ndarray:
    return np.array([known[table.texts.among(codes)].sum() for codes in table.codes.T])


def _distinct_share(table: Table, column: int) -> float:
    return len(table.texts.among(table.codes[:, column])) / len(table)


def is_complete_key(table: Table, column: int) -> bool:
    return _distinct_share(table, column) == 1 and bool(table.codes[:, column].all())


def guess_id_column(table: Table, listing: Listing, known: np.ndarray) -> tuple[int | None, Report]:
    n = len(listing.ids)
    titled = [at for at, name in enumerate(table.names) if is_id_name(name)]
    worded = is_complete_key(table, 0) and not table.is_numeric(0, 0.5)
    if not listing.named:
        return _id_column_for_unnamed(table, n, titled, worded), Report()

    matches = matches_by_column(table, known)
    follows_order = rows_in_order(table, listing) is not None and not titled and not worded
    candidates = [
        at
        for at in range(table.width)
        if matches[at]
        and (
            at in titled
            or (at == 0 and not follows_order)
            # Ages and grades overlap with numeric IDs by chance, so these must do better.
            or (_distinct_share(table, at) >= 0.8 and matches[at] >= min(n, len(table)) / 2)
            # A panel repeats its IDs, which are then nearly all of the nodes and little else.
            or matches[at] >= max(0.8 * n, 0.9 * _distinct_share(table, at) * len(table), 8)
        )
    ]
    for at in candidates[:]:
        rivals = [one for one in candidates if one != at and matches[one] >= 0.8 * matches[at]]
        if _is_row_number(table, at, rivals, known):
            candidates.remove(at)
    if candidates:
        # Row numbers that R or pandas added give way to a named column that matches as well.
        unnamed = [table.headed and is_unnamed(name) for name in table.names]
        own = [at for at in titled if names_own_id(table.names[at])]
        # A column called 'id' may lack a few nodes that a column of ranks has by chance.
        best = max(
            candidates, key=lambda at: (matches[at] * (2 if at in own else 1), not unnamed[at])
        )
        return best, _doubt_about_id_column(table, best, candidates, matches)
    if follows_order:
        return None, Report()
    raise nothing_in_common(table, titled[0] if titled else 0, listing)


def _doubt_about_id_column(
    table: Table, best: int, candidates: list[int], matches: np.ndarray
) -> Report:
    others = [at for at in candidates if (table.codes[:, at] != table.codes[:, best]).any()]
    rival = max(others, key=lambda at: matches[at], default=best)
    name, is_better = table.names[best], matches[rival] > matches[best]
    is_level = rival != best and matches[rival] == matches[best] and table.is_numeric(best)
    is_open = is_level and not (names_own_id(name) or is_unnamed(table.names[rival]))
    note = (
        f"Took the node IDs from '{name}' in {table.label}, though '{table.names[rival]}' matches "
        f"{'more' if is_better else 'as many'} of them. Choose the ID column if it is wrong."
    )
    return noting(note, when=is_better or is_open)


def _is_row_number(table: Table, column: int, rivals: list[int], known: np.ndarray) -> bool:
    """Whether a column only counts the rows, and matches numbered nodes for that reason.

    Either the headings say so, or the rows repeat the nodes of one of its ``rivals``.
    """
    if not table.counts_rows(column):
        return False
    is_named = names_own_id(table.names[column])
    for rival in rivals:
        if names_own_id(table.names[rival]) and not is_named:
            return True
        if (ids := table.column(rival)).is_unique:
            continue
        rest = table.columns([at for at in range(table.width) if at not in (column, rival)])
        rest, ids = one_row_each(rest, ids, known)
        rows = pd.DataFrame(rest.codes).assign(node=ids).drop_duplicates()
        # Two rows with one rank agree in another column by chance, and so must agree in two.
        if rows["node"].is_unique and rest.width > (1 if is_named else 0):
            return True
    return False


def ids_in(table: Table, column: int, listing: Listing) -> pd.Index:
    """A column as IDs. If the network's restart in each group, so must these."""
    if not listing.grouped_by:
        return table.column(column)
    names = list(map(word, table.names))
    if {word(part) for part in listing.grouped_by.split(NESTED)} <= set(names):
        table, names = with_nested(table, listing.grouped_by), [*names, word(listing.grouped_by)]
    if word(listing.grouped_by) not in names:
        raise DataError(
            f"The IDs in {listing.label} start again in each '{listing.grouped_by}', so "
            f"{table.label} needs a column of that name too. Add it."
        )
    return qualified(table.column(names.index(word(listing.grouped_by))), table.column(column))


def id_column_in_groups(table: Table, listing: Listing) -> int:
    known = id_keys(listing.ids)

    def matches(at: int) -> tuple[int, bool]:
        ids = id_keys(ids_in(table, at, listing).unique())
        return int(ids.isin(known).sum()), is_id_name(table.names[at])

    return max(range(min(table.width, 200)), key=matches)


def _id_column_for_unnamed(table: Table, n: int, titled: list[int], worded: bool) -> int | None:
    for at in dict.fromkeys([*titled, 0]):
        numbers = whole_numbers(table.column(at))
        if numbers is not None and numbers.max() <= n:
            in_order = len(numbers) == n and (np.diff(numbers) == 1).all()
            if at in titled or in_order or (not table.headed and len(numbers) == n):
                return at
    keys = [at for at in titled if is_complete_key(table, at)]
    return keys[0] if keys else 0 if worded else None


def rows_in_order(table: Table, listing: Listing) -> np.ndarray | None:
    """Each node's row, if the table's rows follow the file's order or the nodes' numbers."""
    if listing.ordered:
        return np.arange(len(table)) if len(table) == len(listing.ids) else None
    numbers = whole_numbers(listing.ids)
    if numbers is None:
        return None
    rows = numbers - min(numbers.min(), 1)
    return rows if rows.max() < len(table) else None


def nothing_in_common(table: Table, column: int, listing: Listing) -> DataError:
    return DataError(
        f"{table.label} and {listing.label} have no IDs in common: column '{table.names[column]}' "
        f"has {some(table.column(column))}, and the ties have {some(listing.ids)} instead. Use the "
        "same IDs in both or choose another ID column, or none if the rows follow the nodes' "
        "order."
    )
