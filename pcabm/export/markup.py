"""Tables as HTML, for the report and for the app."""

from __future__ import annotations

from html import escape

import pandas as pd


def table_html(frame: pd.DataFrame, caption: str, kind: str = "numbers") -> str:
    def cell(value: object) -> str:
        text = f"{value:,.0f}" if isinstance(value, float) and value >= 1000 else value
        return escape(f"{text:.3g}" if isinstance(text, float) else str(text))

    head = "".join(f"<th scope='col'>{cell(name)}</th>" for name in [frame.index.name, *frame])
    # Where a row has to be folded, a style sheet can put each heading beside its value.
    starts = [f"<td data-heading='{cell(name)}'>" for name in frame]
    rows = (
        f"<tr><th scope='row'>{name}</th>{'</td>'.join(map(str.__add__, starts, values))}</td></tr>"
        for name, *values in (map(cell, row) for row in frame.itertuples())
    )
    title = f"<caption>{escape(caption)}</caption>" if caption else ""
    # The wrapper scrolls on a narrow screen, so that no name has to be broken.
    focus = "" if kind == "folding" else " tabindex='0'"
    return (
        f"<div class='table'{focus}><table class='{kind}'>{title}"
        f"<thead><tr>{head}</tr></thead>"
        f"<tbody>{''.join(rows)}</tbody></table></div>"
    )
