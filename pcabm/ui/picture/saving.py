"""Saving a figure, after a look at exactly what will be saved."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import streamlit as st

from pcabm.export.images import ImageFormat, redrawn
from pcabm.plots.picture.canvas import WIDTH
from pcabm.ui.picture.scene import Scene
from pcabm.ui.widgets.outputs import download
from pcabm.ui.widgets.text import literal

if TYPE_CHECKING:
    import plotly.graph_objects as go

_PREVIEW_DPI = 96


@st.fragment
def save_button(label: str, name: str, subject: Scene | Callable[[], go.Figure]) -> None:
    if st.button(label, icon=":material/download:", key="save_figure"):
        preview(name, subject)


@st.dialog("This is what will be saved", width="medium")
def preview(name: str, subject: Scene | Callable[[], go.Figure]) -> None:
    if isinstance(subject, Scene):
        figure = subject.as_shown(
            bool(subject.emphasis) and st.checkbox("Highlight what is picked")
        )
    else:
        figure = subject()
    draw = partial(redrawn, figure, width=figure.layout.width or WIDTH)

    def file(file_format: ImageFormat) -> bytes:
        return draw(file_format)[0]

    with st.container(horizontal=True, vertical_alignment="center"):
        download("SVG", f"{name}.svg", partial(file, "svg"))
        download("PNG", f"{name}.png", partial(file, "png"))
        st.caption("SVG can be edited; PNG is 300 dpi.", width="content")
    with st.spinner("Drawing"):
        content, caution = draw("png", dpi=_PREVIEW_DPI)
    if caution:
        st.warning(literal(caution))
    st.image(content, alt="A preview of the figure")
