"""Node tables with several rows for a node: one for each attribute, for each year, or by a slip."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from pcabm._text import count, some
from pcabm.errors import DataError
from pcabm.io import vocabulary
from pcabm.io.report import noting
from pcabm.io.tables.table import BLANK, Table, column_names

# With fewer rows than this for each node, the repeats are slips and not the table's design.
_BY_DESIGN = 1.2
_FEWEST_REPEATS = 3
_LEAST_FILLED = 0.4  # of the grid of nodes by attributes, or by times
_YEAR = r"(?:1[89]|20)\d\d"
_YEAR_LAST = rf"\d\d?[-/.]\d\d?[-/.]{_YEAR}"
_YEAR_OR_DATE = rf"{_YEAR}(?:[-/]\d\d?){{0,2}}|{_YEAR_LAST}"


def one_row_each(table: Table, ids: pd.Index, known: np.ndarray) -> tuple[Table, pd.Index]:
    """The attributes in ``table`` with one row for each of ``ids``, where they have several.

    ``known`` marks the table's texts that are nodes. Rows that are left repeat by a slip.
    """
    if _repeat_by_design(ids):
        table, ids = _from_long_form(table, ids, known)
    if _repeat_by_design(ids):
        table, ids = _from_panel(table, ids, known)
    return table, ids


def _repeat_by_design(ids: pd.Index) -> bool:
    return len(ids) >= max(_BY_DESIGN * ids.nunique(), ids.nunique() + _FEWEST_REPEATS)


def _row_groups(ids: pd.Index, table: Table, columns: list[int]) -> np.ndarray:
    """A number for each row, which is the same where the node and these columns are."""
    cells = pd.DataFrame(table.codes[:, columns]).assign(node=ids)
    return cells.groupby(list(cells.columns), sort=False).ngroup().to_numpy()


def _tells_apart(table: Table, column: int, groups: np.ndarray, known: np.ndarray) -> bool:
    """Whether each group of rows has most of this column's values, and each only once."""
    codes = table.codes[:, column]
    levels, n = pd.unique(codes), groups.max() + 1
    # A column of partners makes a list of ties, and one of classes has other people in each.
    is_other = known[levels].mean() > 0.5 and not table.is_numeric(column)
    if is_other or not codes.all() or len(codes) < max(_BY_DESIGN, _LEAST_FILLED * len(levels)) * n:
        return False
    is_group = vocabulary.names_one_of(table.names[column], vocabulary.GROUPS)
    return not (is_group or pd.DataFrame({"group": groups, "code": codes}).duplicated().any())


def _from_long_form(table: Table, ids: pd.Index, known: np.ndarray) -> tuple[Table, pd.Index]:
    """One column names an attribute, and the next gives its value."""
    for key in range(table.width - 1):
        if table.is_numeric(key, 0.5) or _is_time(table, key):
            continue
        rest = [at for at in range(table.width) if at not in (key, key + 1)]
        groups, pairs = _row_groups(ids, table, rest), table.codes[:, key : key + 2]
        if not _tells_apart(table, key, groups, known):
            continue
        places, levels = pd.factorize(pairs[:, 0])
        firsts = np.unique(groups, return_index=True)[1]
        values = np.full((len(firsts), len(levels)), BLANK, dtype=table.codes.dtype)
        values[groups, places] = pairs[:, 1]
        kept, names = table.rows(firsts).columns(rest), table.texts.values[levels].tolist()
        # Attributes have values of their own, while one measure taken twice has the same ones.
        is_one_measure = len(np.unique(pairs, axis=0)) > 1.3 * len(np.unique(pairs[:, 1]))
        if is_one_measure and not vocabulary.word(table.names[key + 1]).startswith("val"):
            names = [f"{table.names[key + 1]} {name}" for name in names]
        note = (
            f"{table.label} has a row for each node and {some([table.names[key]])}. Read "
            f"{some(names, 8)} as attributes."
        )
        codes, names = np.column_stack([kept.codes, values]), [*kept.names, *names]
        wide = replace(kept, codes=codes, names=column_names(names), labels=())
        return wide.adding(noting(note)), ids[firsts]
    return table, ids


def _is_time(table: Table, column: int) -> bool:
    is_named = vocabulary.names_one_of(table.names[column], vocabulary.TIMES)
    return is_named or bool(table.column(column).str.fullmatch(_YEAR_OR_DATE).all())


def _from_panel(table: Table, ids: pd.Index, known: np.ndarray) -> tuple[Table, pd.Index]:
    """One column gives a time. Each attribute takes the last value that it was given."""
    nodes, distinct = pd.factorize(ids)
    cells = pd.DataFrame(table.codes).mask(table.texts.is_absent[table.codes])
    changes = (cells.groupby(nodes).nunique() > 1).any().to_numpy()
    # Something that differs between nodes and stays with each shows that they are the same people.
    are_the_same = (~changes & (cells.nunique() > 1).to_numpy()).any()
    # If only one column changes, it may list each person's clubs, none of which is the last.
    is_measured = are_the_same and changes.sum() > 1
    for time in sorted(np.flatnonzero(changes).tolist(), key=lambda at: not _is_time(table, at)):
        if (is_measured or _is_time(table, time)) and _tells_apart(table, time, nodes, known):
            break
    else:
        return table, ids
    times = table.column(time)
    order = np.argsort(pd.Index(_in_order(times.unique())).get_indexer(times), kind="stable")
    last = cells.iloc[order].groupby(nodes[order]).last().fillna(BLANK)
    firsts = np.unique(nodes, return_index=True)[1]
    note = f"{table.label} has a row for each node and {some([table.names[time]])}."
    if changing := [table.names[at] for at in np.flatnonzero(changes) if at != time]:
        note += (
            f" For what changes ({some(changing, 8)}), took each node's last value, up to "
            f"{some([times[order[-1]]])}. For another time, keep only its rows."
        )
    table = replace(table.rows(firsts), codes=last.to_numpy(table.codes.dtype))
    return table.columns(np.arange(table.width) != time).adding(noting(note)), distinct


def _in_order(times: pd.Index) -> list[str]:
    """By their numbers if they have any, the year first, and otherwise as the table has them."""
    if not times.str.contains("[0-9]").all():
        return times.tolist()
    if times.str.fullmatch(_YEAR_LAST).all():
        day_first = max(int(re.split(r"\D", time)[1]) for time in times) <= 12
        day_first &= "." in times[0] or max(int(re.split(r"\D", time)[0]) for time in times) > 12
        dates = pd.to_datetime(times, format="mixed", dayfirst=day_first, errors="coerce")
        return times[dates.argsort()].tolist()
    by_year = re.compile(r"\d{4}")
    return sorted(
        times, key=lambda time: (by_year.findall(time), [*map(int, re.findall(r"\d+", time))])
    )


def note_on_repeats(table: Table, ids: pd.Index, attributes: pd.DataFrame) -> str:
    """A note on the rows that repeat an ID, if they agree with its first."""
    groups, _ = pd.factorize(ids)
    firsts = np.flatnonzero(~ids.duplicated())[groups]
    for name, values in attributes.items():
        codes, _ = pd.factorize(values)
        if (differs := codes != codes[firsts]).any():
            row = int(differs.argmax())
            raise DataError(
                f"{table.place(row)} lists {some([ids[row]])} again, with a different '{name}' "
                f"than on {table.unit} {table.lines[firsts[row]]:,}. Keep one row for each node, "
                "or choose another ID column."
            )
    again = ids[ids.duplicated()]
    return f"Merged {count(len(again), 'repeated row')} of {table.label} ({some(again.unique())})."
