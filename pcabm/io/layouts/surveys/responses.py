"""What the two layouts of a survey share: a row for each respondent, and ties in some columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np
import pandas as pd

from pcabm._limits import MAX_GROUPS
from pcabm._text import count, some
from pcabm.errors import DataError
from pcabm.graph.alignment import check_node_count
from pcabm.graph.identifiers import id_keys
from pcabm.io import restarts, vocabulary
from pcabm.io.layouts.surveys.full_names import with_joined_names, with_turned_names
from pcabm.io.listing import EdgeRows
from pcabm.io.options import EVERY_RELATION, ReadOptions, as_texts
from pcabm.io.relations import MOST_RELATIONS, chosen_relation
from pcabm.io.report import Report, noting, using, warning
from pcabm.io.tables import header
from pcabm.io.tables.records import order_of_arrival, with_records_found, without_records
from pcabm.io.tables.table import BLANK, SAMPLE_ROWS, Table, is_unnamed, table_of_columns

_MOST_ROWS = 100_000  # A longer table is read as a survey only on request.
_MOST_KEYS = 12
_MOST_UNNAMED = 3
_WIDE = 200  # columns
_NEARLY_ALL = 0.8


@dataclass(frozen=True)
class Responses:
    """A table with a column of respondents, who each have one row, or one in each wave.

    ``is_joined`` says that the column was added, from a first and a last name. ``group`` is the
    column in each of whose values the IDs start again.
    """

    table: Table
    respondent: int
    wave: int | None = None
    is_joined: bool = False
    group: int | None = None

    @property
    def name(self) -> str:
        return self.table.names[self.respondent]

    @cached_property
    def keys(self) -> pd.Index:
        """Each row's respondent, in a spelling that ignores case and spacing."""
        return self.table.texts.keys[self.table.codes[:, self.respondent]]

    @cached_property
    def known(self) -> set[str]:
        return set(self.keys[~self.table.texts.is_gap[self.table.codes[:, self.respondent]]])

    @cached_property
    def words(self) -> set[str]:
        return {word for key in self.known for word in re.findall(r"\w+", key)}

    @cached_property
    def is_numbered(self) -> bool:
        return self.table.is_numeric(self.respondent, 0.9)

    def restarts(self, is_given: bool) -> bool:
        """Whether an ID in two groups means two people. If the user named the groups, it does."""
        assert self.group is not None
        groups = self.table.codes[:, self.group]
        if is_given:
            return bool(pd.Series(groups).groupby(self.keys).nunique().max() > 1)
        return restarts.count_up(self.keys, groups, self.table.names[self.group])

    @property
    def other_columns(self) -> list[int]:
        first = int(_has_row_numbers(self.table))
        taken = self.respondent, self.wave, self.group
        return [at for at in range(first, self.table.width) if at not in taken]


@dataclass(frozen=True)
class Answers:
    """The answers to one question: for each, the respondent's row, who is meant, and the tie."""

    question: str
    columns: Sequence[int]
    rows: np.ndarray
    names: pd.Index
    weights: np.ndarray
    report: Report = Report()  # noqa: RUF009


def _has_row_numbers(table: Table) -> bool:
    """R and pandas number the rows in a first column without a name."""
    return is_unnamed(table.names[0]) and table.headed and table.counts_rows(0)


def could_be_survey(table: Table, options: ReadOptions) -> bool:
    asked = options.layout or options.nominations
    return bool(asked or (table.width > 1 and 1 < len(table) <= _MOST_ROWS))


def given_columns(table: Table, options: ReadOptions) -> list[int]:
    return sorted({table.find(name) for name in as_texts(options.nominations or [])})


def possible_responses(table: Table, options: ReadOptions) -> list[Responses]:
    """One for each column that could name the respondents."""
    if not len(table):
        return []
    if len(table) > 1 and header.is_total(table, -1):
        table = header.without_row(table, -1, "totals")
    table, taken = with_turned_names(table), given_columns(table, options)
    distinct = {
        at: len(table.texts.among(table.codes[:, at])) for at in range(min(table.width, 200))
    }
    waves = [at for at, n in distinct.items() if 1 < n <= MOST_RELATIONS and at not in taken]

    groups = [at for at, n in distinct.items() if 1 < n <= MAX_GROUPS and at not in taken]
    # A column that is not named for groups is tried only if it stands near the start.
    named = [at for at in groups if vocabulary.names_one_of(table.names[at], vocabulary.GROUPS)]
    groups = list(dict.fromkeys([*named, *groups]))[: max(len(named), _MOST_UNNAMED)]
    if options.groups is not None or options.two_mode:
        groups = []
        with suppress(DataError):
            groups = [table.find(options.groups)] if isinstance(options.groups, str) else []
    elif options.relation is not None:
        # The user may have taken a column's values to be waves or relations.
        tried = np.union1d(groups, waves).astype(int)
        chosen = table.texts.equal_to([str(options.relation)], table.codes[:, tried]).any(axis=0)
        holders = tried[chosen].tolist()
        times = [at for at in holders if vocabulary.names_one_of(table.names[at], vocabulary.TIMES)]
        groups = [at for at in groups if at not in (times or holders)]

    def responses(column: int, group: int | None = None) -> Responses | None:
        codes = table.codes[:, column].astype(np.int64)
        answered = ~table.texts.is_gap[codes]
        is_measured = (table.numbers(codes[:SAMPLE_ROWS], ".") % 1 > 0).any()
        if group is not None:
            codes = pd.factorize(codes * len(table.texts.values) + table.codes[:, group])[0]
        n, rows = len(np.unique(codes[answered])), answered.sum()
        is_list = table.rows(slice(50)).column(column).str.contains(";").mean() > 0.5
        if is_measured or is_list or rows < len(table) / 2 or n < 2:
            return None
        for at in groups if group is None and n < rows else ():
            is_given = options.groups is not None
            if at == column or not (is_given or n < _NEARLY_ALL * rows):
                continue
            found = responses(column, at)
            if found and found.restarts(is_given):
                return found
        if n >= _NEARLY_ALL * rows or (n > 2 and n == rows - 1):
            return Responses(table, column, group=group)
        for wave in waves[:_MOST_KEYS] if n * MOST_RELATIONS >= rows else ():
            both = (codes * len(table.texts.values) + table.codes[:, wave])[answered]
            if n > distinct[wave] and len(np.unique(both)) == rows > 0.6 * n * distinct[wave]:
                return Responses(table, column, wave, group=group)
        return None

    if options.groups is not False and (named or isinstance(options.groups, str)):
        nested = _nested(table, named, distinct, options)
        if nested is not None:
            wider = restarts.with_nested(table, nested)
            return possible_responses(wider, replace(options, groups=nested))
    joined = []
    if (named_in_full := with_joined_names(table)) and options.source in (
        None,
        named_in_full.names[-1],
    ):
        joined = [Responses(named_in_full, table.width, is_joined=True)]
    if options.source is not None and not joined:
        column = table.find(options.source)
        return [responses(column) or Responses(table, column)]
    order = [at for at in distinct if at not in taken]
    if _has_row_numbers(table):
        order = [*order[1:], *order[:1]]
    found = filter(None, map(responses, order))
    most = _MOST_KEYS if options.source is None else 0
    # In a few rows nearly every column tells them apart by chance, and a wide table is slow to try.
    if table.width > _WIDE:
        most = min(most, max(len(table) - 2, 2))
    return [*joined, *islice(found, most)]


def _nested(
    table: Table, named: list[int], distinct: dict[int, int], options: ReadOptions
) -> str | None:
    """The name for several columns of groups, if only all of them tell the respondents apart."""
    if options.groups in table.names and restarts.NESTED in str(options.groups):
        return None
    is_id = (at for at in distinct if vocabulary.is_id_name(table.names[at]) and at not in named)
    first = next(is_id, next((at for at in distinct if at not in named), 0))
    ids = first if options.source is None else table.find(options.source)
    if distinct.get(ids, 0) < max((distinct[at] for at in named), default=0):
        return None
    return restarts.nested_name(table, named, table.codes[:, ids], options.groups)


def relation_names(responses: Responses, questions: Sequence[str]) -> dict[str, tuple[int, int]]:
    """Each relation's name, with the position of its question and the code of its wave."""
    table, wave = responses.table, responses.wave
    if wave is None:
        return {question: (at, BLANK) for at, question in enumerate(questions)}
    return {
        (f"{question}, " if len(questions) > 1 else "") + table.texts.values[code]: (at, code)
        for at, question in enumerate(questions)
        for code in pd.unique(table.codes[:, wave])
    }


def chosen_questions(
    responses: Responses, questions: Sequence[str], options: ReadOptions
) -> dict[str, tuple[int, int]]:
    """Those of the relations that are to be the network."""
    relations = relation_names(responses, questions)
    name = chosen_relation(list(relations), options, responses.table.label)
    return relations if name == EVERY_RELATION else {name: relations[name]}


def survey_rows(responses: Responses, asked: Sequence[Answers], options: ReadOptions) -> EdgeRows:
    """The ties of every question, and the other columns as the respondents' attributes."""
    table, questions = responses.table.checked(), [one.question for one in asked]
    waves = np.full(len(table), BLANK) if responses.wave is None else table.codes[:, responses.wave]
    has_ties = np.isin(
        np.arange(len(table)), np.concatenate([one.rows[one.weights > 0] for one in asked])
    )
    kept, report = _latest_rows(responses, waves, has_ties)
    chosen = chosen_questions(responses, questions, options).values()
    in_wave = kept & np.isin(waves, [wave for _, wave in chosen])

    ties = []
    for name, (question, wave) in relation_names(responses, questions).items():
        one = asked[question]
        columns = {"row": one.rows, "name": one.names, "weight": one.weights, "relation": name}
        ties.append(pd.DataFrame(columns)[kept[one.rows] & (waves[one.rows] == wave)])
        if not len(ties[-1]) and kept.any():
            # A relation in which nobody is named keeps its place by one empty entry.
            row = int(kept.argmax())
            own = table.cell(row, responses.respondent)
            ties[-1] = pd.DataFrame([[row, own, 0.0, name]], columns=list(columns))
    listed = pd.concat(ties, ignore_index=True)
    spelled = table.column(responses.respondent).append(pd.Index(listed["name"], dtype="str"))
    of_row = np.append(np.arange(len(table)), listed["row"])
    if (group := responses.group) is not None:
        spelled = restarts.qualified(table.column(group)[of_row], spelled)
    counted = np.append(kept, np.ones(len(listed), dtype=bool))
    nodes = np.full(len(spelled), -1)
    nodes[counted], keys = pd.factorize(id_keys(spelled[counted]))
    ids = spelled[counted][np.unique(nodes[counted], return_index=True)[1]]
    check_node_count(len(keys), table.label)

    # A respondent who missed the chosen wave keeps the attributes from another.
    own_row = np.full(len(ids), -1)
    for those in (np.flatnonzero(kept), np.flatnonzero(in_wave)[::-1]):
        own_row[nodes[those]] = those
    others = sorted(set(responses.other_columns).difference(*(one.columns for one in asked)))
    attributes = replace(with_records_found(table), report=Report())
    attributes = attributes.columns([group, *others] if group is not None else others)
    wanted = [*(options.types or ()), options.groups, "" if group is None else table.names[group]]
    attributes = without_records(attributes, but=wanted).rows(own_row)
    report, attributes = report + attributes.report, replace(attributes, report=Report())
    blanked = np.where(own_row[:, None] < 0, BLANK, attributes.codes)
    if group is not None:
        # Whoever was only named is in the group of those who named them.
        blanked[nodes[counted], 0] = table.codes[of_row[counted], group]
        is_given = options.groups is not None
        report += restarts.on_restart(table.label, table.names[group], ids[0], asked=is_given)
    if responses.wave is not None:
        report += Report(waves=tuple(table.texts.values[pd.unique(waves)]))
    picked = [asked[at] for at in dict.fromkeys(question for question, _ in chosen)]
    names = [table.names[at] for one in picked for at in one.columns]
    columns = {name: listed[name] for name in ("weight", "relation")}
    rows = EdgeRows(
        label=table.label,
        ids=ids,
        ordered=False,
        attributes=replace(attributes, codes=blanked),
        respondents=np.isin(np.arange(len(ids)), nodes[: len(table)][in_wave]),
        second=own_row < 0 if options.two_mode else None,
        table=table_of_columns(table.label, columns, table.lines[listed["row"]], table.unit),
        source=nodes[listed["row"]],
        target=nodes[len(table) :],
        ends=(),
        cells=True,
        is_declared=True,
        relation=1,
        grouped_by="" if group is None else table.names[group],
        report=table.report + report,
    )
    respondent = table.names[responses.respondent]
    return rows.adding(
        using(source=respondent, nominations=tuple(names)),
        noting(
            f"Read {table.label} as a survey, with the respondents in {some([respondent])} and "
            f"their ties in {count(len(names), 'column')} ({some(names)})."
        ),
        *(one.report for one in picked),
    )


def _latest_rows(
    responses: Responses, waves: np.ndarray, has_ties: np.ndarray
) -> tuple[np.ndarray, Report]:
    """Marks on the rows that count: those with a respondent, and of several the last with ties."""
    table, report = responses.table, Report()
    nameless = table.texts.is_gap[table.codes[:, responses.respondent]]
    groups = BLANK if responses.group is None else table.codes[:, responses.group]
    rows = pd.DataFrame({"key": responses.keys, "wave": waves, "group": groups})
    if rows.duplicated().any():
        order = order_of_arrival(table)
        rows = rows.iloc[order[np.argsort(has_ties[order], kind="stable")]]
    again = rows.duplicated(keep="last").sort_index().to_numpy()
    if nameless.any():
        report += noting(
            f"Skipped {count(int(nameless.sum()), 'response')} without a respondent, the first at "
            f"{table.place(int(nameless.argmax()))}."
        )
    if (again := again & ~nameless).any():
        who = some(table.column(responses.respondent)[again].unique())
        report += warning(
            f"Kept only the latest response of {who}, who answered more than once in "
            f"{table.label}. If these are different people, give them different names."
        )
    return ~(nameless | again), report
