"""What a stage of reading reports beside its result. It is a value, and is never changed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Self

import pandas as pd

from pcabm.errors import PCABMError
from pcabm.io.options import OF_EACH_FILE
from pcabm.io.questions import Question


@dataclass(frozen=True, eq=False)
class Report:
    """What was settled, and what the user should know.

    Attributes:
        warnings: those of the notes which say that the outcome is implausible.
        used: the options as they were given or guessed.
        questions: other readings that the user may prefer.
        sheets, relations, answers: the choices for the options of the same names.
        waves: the waves of a survey that has a row for each respondent in each.
        has_waves: whether the source plainly holds waves, which were not read as such.
        times: the names of all those waves, whether or not they were read.
    """

    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    used: Mapping[str, Any] = field(default_factory=dict)
    questions: tuple[Question, ...] = ()
    format: str | None = None
    preview: pd.DataFrame | None = None
    sheets: tuple[str, ...] = ()
    relations: tuple[str, ...] = ()
    answers: tuple[str, ...] = ()
    node_preview: pd.DataFrame | None = None
    node_sheets: tuple[str, ...] = ()
    waves: tuple[str, ...] = ()
    has_waves: bool = False
    times: tuple[str, ...] = ()

    def __add__(self, later: Report) -> Report:
        return Report(
            self.notes + later.notes,
            self.warnings + later.warnings,
            {**self.used, **later.used},
            self.questions + later.questions,
            later.format or self.format,
            self.preview if later.preview is None else later.preview,
            later.sheets or self.sheets,
            later.relations or self.relations,
            later.answers or self.answers,
            self.node_preview if later.node_preview is None else later.node_preview,
            later.node_sheets or self.node_sheets,
            later.waves or self.waves,
            later.has_waves or self.has_waves,
            later.times or self.times,
        )

    def of_nodes(self) -> Report:
        """A node table's report, under the names that set it apart from the network file's."""
        used = {
            f"node_{name}" if name in OF_EACH_FILE else name: v for name, v in self.used.items()
        }
        return Report(self.notes, used=used, node_preview=self.preview, node_sheets=self.sheets)


def noting(*notes: str, when: object = True) -> Report:
    return Report(notes=notes if when else ())


def warning(note: str) -> Report:
    return Report(notes=(note,), warnings=(note,))


def using(**options: Any) -> Report:
    return Report(used=options)


@dataclass(frozen=True, kw_only=True)
class Reported:
    """A result that carries the report of how it came about."""

    report: Report = field(default_factory=Report)

    def adding(self, *reports: Report) -> Self:
        return replace(self, report=sum(reports, self.report))

    def after(self, earlier: Report) -> Self:
        return replace(self, report=earlier + self.report)


@contextmanager
def attached_to_errors(report: Report) -> Iterator[None]:
    """Let an error carry what was settled before it, so that the app can show it."""
    try:
        yield
    except PCABMError as error:
        vars(error)["report"] = report + report_of(error)
        raise


@contextmanager
def about_nodes() -> Iterator[None]:
    """Mark what an error carries as being about the node table."""
    try:
        yield
    except PCABMError as error:
        vars(error)["report"] = report_of(error).of_nodes()
        raise


def report_of(error: PCABMError) -> Report:
    return vars(error).get("report", Report())
