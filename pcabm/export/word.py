"""The coefficient table and the methods paragraph, as a Word document."""

from __future__ import annotations

import io
from typing import Any

import pandas as pd

from pcabm._arguments import checked
from pcabm._text import shorten
from pcabm.analysis.interpretation import CITATION, methods_paragraph
from pcabm.export.published import coefficients_of, study_tables
from pcabm.export.tables import xml_text
from pcabm.model.results.fit import Fit
from pcabm.model.results.tables import Estimate

_INCHES = 1.7, 0.85, 0.6, 0.6, 0.7, 1.25, 0.8  # These are the widths of the table's columns.


@checked
def word(fit: Fit, estimate: Estimate = "joint") -> bytes:
    """A Word file with the coefficient table, the methods paragraph and the reference.

    Parameters
    ----------
    fit : Fit
        Without covariates, the file has no table.
    estimate : {"joint", "two-step"}, default "joint"
        Which estimates to show.

    Returns
    -------
    bytes
        The content of a ``.docx`` file.
    """
    import docx
    from docx.shared import Inches, RGBColor

    document, title = docx.Document(), xml_text(fit.network.name)
    properties, page = document.core_properties, document.sections[0]
    properties.title, properties.author, properties.comments = shorten(title, 250), "", ""
    page.left_margin = page.right_margin = Inches(1)
    for style in ("Heading 1", "Heading 2", "Caption"):
        document.styles[style].font.color.rgb = RGBColor(0, 0, 0)
    document.add_heading(title, 1)
    for shown in ([coefficients_of(fit, estimate)] if fit.terms else []) + study_tables(fit):
        document.add_paragraph(xml_text(shown.caption), "Caption")
        _add_table(document, shown.cells)
        note = document.add_paragraph()
        note.add_run("Note. ").italic = True
        note.add_run(xml_text(shown.remarks))
    for heading, text in (("Methods", methods_paragraph(fit, estimate)), ("Reference", CITATION)):
        document.add_heading(heading, 2)
        document.add_paragraph(xml_text(text))
    document.save(content := io.BytesIO())
    return content.getvalue()


def _add_table(document: Any, frame: pd.DataFrame) -> None:
    """A table as journals set them: rules above, below, and under the headings only."""
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.oxml import parse_xml
    from docx.oxml.ns import nsdecls
    from docx.shared import Inches, Pt

    rows = [(frame.index.name, *frame.columns), *frame.itertuples()]
    # A table with a column for each relation or term shares out the same width.
    others = len(frame.columns)
    widths = _INCHES if "SE" in frame else (_INCHES[0], *[sum(_INCHES[1:]) / others] * others)
    table = document.add_table(len(rows), len(widths))
    table.autofit = False
    for column, inches in zip(table.columns, widths, strict=True):
        column.width = Inches(inches)
    for number, (row, values) in enumerate(zip(table.rows, rows, strict=True)):
        sides = (["top"] if number == 0 else []) + (
            ["bottom"] if number in (0, len(rows) - 1) else []
        )
        rules = "".join(f'<w:{side} w:val="single" w:sz="6" w:color="000000"/>' for side in sides)
        for place, (cell, value) in enumerate(zip(row.cells, values, strict=True)):
            cell.width = Inches(widths[place])
            # python-docx has no call for a cell's borders.
            cell._tc.tcPr.append(parse_xml(f"<w:tcBorders {nsdecls('w')}>{rules}</w:tcBorders>"))
            paragraph = cell.paragraphs[0]
            paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT if place else WD_ALIGN_PARAGRAPH.LEFT
            paragraph.paragraph_format.space_before = paragraph.paragraph_format.space_after = Pt(2)
            run = paragraph.add_run(xml_text(value))
            run.font.size, run.bold = Pt(9), number == 0
