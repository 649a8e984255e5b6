"""Undo, and news of what a step has taken away."""

from __future__ import annotations

from typing import Any

import streamlit as st

from pcabm._text import shorten
from pcabm.ui.server.session import workspace
from pcabm.ui.widgets.text import bullets, literal, prose


def button(key: str, label: str = "Undo", **options: Any) -> None:
    st.button(label, key=key, on_click=workspace().undo, icon=":material/undo:", **options)


def last_step() -> None:
    if steps := workspace().steps:
        button("undo", literal(f"Undo {shorten(steps[-1].words, 50)}"), width="stretch")


def news() -> None:
    space = workspace()
    said, space.news = space.news, []
    if not said:
        return
    with st.container(horizontal=True, vertical_alignment="center", wrap=False, key="news"):
        st.warning("\n\n".join(f"{literal(one.text)}\n{bullets(one.items, prose)}" for one in said))
        if space.steps and any(one.is_of_step for one in said):
            button("undo news")
