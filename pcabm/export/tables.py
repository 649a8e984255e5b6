"""Tables as CSV, Excel and LaTeX, with users' text kept as text."""

from __future__ import annotations

import csv
import io
import math
import re
from typing import Any, Literal

import pandas as pd

from pcabm._arguments import checked
from pcabm._text import unused_name
from pcabm.analysis.portraits.describing import describe
from pcabm.covariates.spelling import parse_term, term_units, term_words
from pcabm.errors import DataError
from pcabm.export.published import NO_STAR, Published, coefficients_of
from pcabm.model.results.fit import Fit
from pcabm.model.results.fitted import error_names_of, part_names_of
from pcabm.model.results.summary import coefficient_table
from pcabm.model.results.tables import CONTROL_LEGEND, CONTROL_MARK, NOT_ESTIMABLE, Estimate
from pcabm.model.results.views import model_name_of

TableFormat = Literal["csv", "xlsx", "tex"]
TABLE_FORMATS: dict[TableFormat, str] = {"csv": "CSV", "xlsx": "Excel", "tex": "LaTeX"}
_ABSORBED = "absorbed by the activities, so from the model without degree correction"
_EXCEL_ROWS = 1_048_575
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# Excel takes _x0041_ for the letter A, unless its first sign is itself spelt in that way.
_EXCEL_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")
_NUMBER = r"[+-]?(?:(?:\d+|\d{1,3}(?:,\d{3})+)(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?"
_ONE_NUMBER = re.compile(_NUMBER)
# An estimate with its marks and its error.
_FIGURES = re.compile(rf"(?=-){_NUMBER}[*†{NO_STAR}]*(?: \({_NUMBER}\))?")
_LATEX = {sign: "\\" + sign for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a row's \\, a bracket or star would be read as its argument
    "*": "{*}",
    NO_STAR: r"\phantom{*}",
    "†": r"$\dagger$",
    "χ": r"$\chi$",
    "²": r"$^2$",
    "−": "$-$",
}


def xml_text(value: object) -> str:
    """Text without the control characters that XML cannot hold."""
    return _NOT_IN_XML.sub("\ufffd", str(value))


@checked
def node_table(fit: Fit) -> pd.DataFrame:
    """Each node's community, certainty, any activity and mode, and attributes.

    Parameters
    ----------
    fit : Fit
        If any of its communities has been named, the table has a ``community name`` too.

    Returns
    -------
    DataFrame
        A row for every node, by ID. One that the fit left out has no community. A column of ours
        takes another name if an attribute has its own.
    """
    nodes = fit.network.nodes
    found = {"community": fit.labels}
    if fit.names:
        found["community name"] = fit.labels.map(describe(fit).names)
    found["certainty"] = fit.certainty.reindex(nodes.index)
    if fit.settings.method == "scwa":
        del found["certainty"]  # spectral clustering has no probabilities
    for relation, own in (fit.relations or {"": fit}).items():
        by_part = {
            "tie": ("activity", own.activity),
            "amount": ("amount activity", own.amount_activity),
        }
        for name, activity in (by_part[part] for part in part_names_of(own)):
            name += f" in {relation}" if relation else ""
            if isinstance(activity, pd.DataFrame):
                found |= dict(activity.reindex(nodes.index).add_suffix(f" {name}").items())
            elif activity is not None:
                found[name] = activity.reindex(nodes.index)
    if fit.network.modes is not None:
        found["mode"] = fit.network.modes
    ours = pd.DataFrame(
        {unused_name(name, nodes.columns): values for name, values in found.items()}
    )
    return pd.concat([ours, nodes], axis=1).rename_axis(unused_name("id", nodes.columns))


@checked
def coefficients(fit: Fit, file_format: TableFormat = "csv", estimate: Estimate = "joint") -> bytes:
    """Write a fit's coefficient table as a file.

    Parameters
    ----------
    fit : Fit
        The table follows its kind of standard error.
    file_format : {"csv", "xlsx", "tex"}, default "csv"
        CSV and Excel have the exact numbers, per unit of each term. LaTeX has the table as the app
        shows it, with a caption.
    estimate : {"joint", "two-step"}, default "joint"
        Which estimates to show.

    Returns
    -------
    bytes
        The file's content.

    Examples
    --------
    >>> import pcabm
    >>> from pcabm import export
    >>> result = pcabm.fit(pcabm.datasets.karate(), ["same(club)"], k=1)
    >>> export.coefficients(result).decode("utf-8-sig").split(",")[:3]
    ['term', 'estimate', 'std_error']
    """
    if file_format == "tex":
        return published_table(coefficients_of(fit, estimate), "tex")
    shown = coefficient_table(fit, estimate)
    numbers = shown.numbers
    kinds = {term: error_names_of(fit)[kind] for term, kind in numbers.attrs["errors"].items()}
    marks = [shown.mark(term, p_value) for term, p_value in numbers["p_value"].items()]
    numbers["significance"] = pd.Series(marks, numbers.index, "str").replace(
        CONTROL_MARK, CONTROL_LEGEND
    )
    numbers = numbers.reindex(fit.terms).fillna({"significance": NOT_ESTIMABLE})
    relations = [parse_term(term, fit.network).relation or "" for term in fit.terms]
    models = [
        _ABSORBED
        if term in shown.estimates.borrowed
        else model_name_of(fit._relations.get(name, fit))
        for term, name in zip(fit.terms, relations, strict=True)
    ]
    if fit._relations:
        numbers["relation"] = relations
    units = pd.Series(term_units(fit.terms, fit.network), dtype=float)
    numbers = numbers.assign(
        estimates=estimate,
        errors=numbers.index.map(kinds),
        model=models,
        label=term_words(fit.terms, fit.network),
        shown_per=units,
        shown_estimate=units * numbers["estimate"],
        shown_std_error=units * numbers["std_error"],
    )
    return table(numbers, file_format)


def published_table(shown: Published, file_format: TableFormat) -> bytes:
    return table(shown.cells, file_format, f"{shown.caption} {shown.remarks}")


@checked
def table(frame: pd.DataFrame, file_format: TableFormat = "csv", caption: str | None = "") -> bytes:
    """Write any table as a file, in which text stays text and is never run as a formula.

    Parameters
    ----------
    frame : DataFrame
        Its index becomes the first column.
    file_format : {"csv", "xlsx", "tex"}, default "csv"
        CSV is in UTF-8, with the mark that Excel needs. LaTeX needs booktabs and graphicx.
    caption : str, optional
        Only LaTeX shows it.

    Returns
    -------
    bytes
        The file's content.

    Raises
    ------
    DataError
        If there are more rows than an Excel sheet can hold.
    """
    if file_format == "tex":
        return _latex(frame, caption)
    frame = frame.replace([math.inf, -math.inf], math.nan)
    levels = [name or "row" for name in frame.index.names]
    flat = frame.reset_index(allow_duplicates=True, names=levels)
    return _csv(flat) if file_format == "csv" else _excel(flat)


def _defused(value: Any) -> Any:
    """Spreadsheets run a CSV cell that starts like a formula, unless an apostrophe leads."""
    risky = isinstance(value, str) and re.match(r"'*\s*[=+\-@]", value)
    if not risky or _ONE_NUMBER.fullmatch(value):
        return value
    # With a hyphen, -0.5* (0.2) would be multiplied out. A true minus sign starts no formula.
    return re.sub(r"(?<!\S)-", "−", value) if _FIGURES.fullmatch(value) else f"'{value}"


def _csv(flat: pd.DataFrame) -> bytes:
    columns = [
        column if pd.api.types.is_numeric_dtype(column) else column.astype(object).map(_defused)
        for _, column in flat.items()
    ]
    # Without quotation marks, a row that starts with one of these is read as a comment.
    has_marks = flat.iloc[:, 0].astype("str").str.match("#|%|//").any()
    text = pd.concat(columns, axis=1).to_csv(
        index=False,
        header=[_defused(str(c)) for c in flat],
        lineterminator="\r\n",
        quoting=csv.QUOTE_NONNUMERIC if has_marks else csv.QUOTE_MINIMAL,
    )
    return str(text).encode("utf-8-sig", "replace")  # without the mark, Excel guesses a code page


def _excel(flat: pd.DataFrame) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Font

    if len(flat) > _EXCEL_ROWS:
        raise DataError(f"An Excel sheet cannot hold {len(flat):,} rows. Save the table as CSV.")
    book = Workbook()
    sheet = book.active
    for r, row in enumerate([list(flat.columns), *flat.astype(object).to_numpy().tolist()], 1):
        for c, value in enumerate(row, 1):
            if isinstance(value, int | float):
                sheet.cell(r, c, None if value != value else value)
            elif value is not None and value is not pd.NA:
                sheet.cell(r, c, _EXCEL_ESCAPE.sub("_x005F_", xml_text(value))).data_type = "s"
    for cell in sheet[1]:
        cell.font = Font(bold=True)
        sheet.column_dimensions[cell.column_letter].width = 32 if cell.column == 1 else 16
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _latex_text(value: object) -> str:
    tidy = re.sub(rf"[^\S{NO_STAR}]+", " ", xml_text(value)).strip(" ")
    text = "".join(_LATEX.get(sign, sign) for sign in tidy)
    return re.sub(r"(?<!\S)-(?=\d)", "$-$", text)


def _latex(frame: pd.DataFrame, caption: str | None) -> bytes:
    header, *rows = (
        " & ".join(map(_latex_text, cells)) + r" \\"
        for cells in [(frame.index.name or "", *frame.columns), *frame.itertuples()]
    )
    lines = [
        r"% Needs \usepackage{booktabs,graphicx}",
        r"\begin{table}[ht]",
        r"\centering",
        *([rf"\caption{{{_latex_text(caption)}}}"] if caption else []),
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{% shrinks if too wide",
        rf"\begin{{tabular}}{{l{'r' * frame.shape[1]}}}",
        *(r"\toprule", header, r"\midrule", *rows, r"\bottomrule"),
        r"\end{tabular}}",
        r"\end{table}",
    ]
    return "\n".join([*lines, ""]).encode()
