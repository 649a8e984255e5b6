"""Charts, tables and downloads."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from pcabm._text import unused_name
from pcabm.export import tables
from pcabm.export.markup import table_html
from pcabm.export.published import Published


class Finished(go.Figure):
    """A figure to be shown many times, which spares Streamlit a deep copy of it at each."""

    def __init__(self, figure: go.Figure) -> None:
        super().__init__(layout={"height": figure.layout.height, "template": {}})
        self._content = figure.to_dict()

    def to_dict(self) -> dict[str, Any]:
        return dict(self._content)


def chart_config(tools: bool = True) -> dict[str, Any]:
    return {
        "displaylogo": False,
        "displayModeBar": "hover" if tools else False,
        "modeBarButtons": [["zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]],
        "toImageButtonOptions": {"format": "svg", "filename": "figure"},
    }


def chart(figure: go.Figure, key: str, tools: bool = True) -> None:
    config = chart_config(tools)
    st.plotly_chart(figure, key=f"chart {key}", config=config, height=figure.layout.height)


def download(label: str, name: str, build: Callable[[], bytes], **options: Any) -> None:
    """A file that is made only when asked for, outside the session."""
    options = {"icon": ":material/download:", "key": f"download {name}"} | options
    st.download_button(label, build, name, on_click="ignore", **options)


def csv_button(frame: pd.DataFrame, name: str, label: str = "CSV") -> None:
    download(label, f"{name}.csv", partial(tables.table, frame), type="tertiary")


def table(
    frame: pd.DataFrame,
    name: str,
    formats: dict[str, str] | None = None,
    help: dict[str, str] | None = None,
    **options: Any,
) -> None:
    """A table with its download. Columns in ``formats`` are numbers, in printf style."""
    formats, help = formats or {}, help or {}
    config: dict[str, Any] = {
        column: st.column_config.Column(help=text) for column, text in help.items()
    }
    config |= {
        c: st.column_config.NumberColumn(format=f, help=help.get(c)) for c, f in formats.items()
    }
    with st.container(gap="xxsmall"):
        fixed = {c: int(f[2]) for c, f in formats.items() if f.endswith("f") and c in frame}
        # Adding 0 turns the -0.00 that rounding leaves into 0.00.
        grid(
            frame.assign(**{c: frame[c].round(d) + 0.0 for c, d in fixed.items()}),
            column_config=config,
            **options,
        )
        csv_button(frame, name)


def grid(frame: pd.DataFrame, **options: Any) -> None:
    """A table whose index is its first column, which Streamlit would otherwise grey out."""
    shown = frame.rename(columns=str)
    names = frame.index if pd.api.types.is_integer_dtype(frame.index) else frame.index.map(str)
    shown.insert(0, unused_name(str(frame.index.name or "id"), shown.columns), names)
    st.dataframe(shown.reset_index(drop=True), hide_index=True, placeholder="", **options)


def plain_table(frame: pd.DataFrame, kind: str) -> None:
    """As HTML, which fits any width and is quick to draw. ``assets/style.css`` has each kind."""
    st.html(f"<div class='published'>{table_html(frame, '', kind)}</div>")


def legend(shown: Published) -> str:
    """What the marks mean, as Markdown."""
    return shown.legend.replace("*", "\\*") + "."
