import streamlit as st

from pcabm.ui.pages.learn import DEMOS, random_draw
from pcabm.ui.widgets.text import heading

heading(
    "Learn", "Eight demos on simulated networks. The address of this page repeats what you see."
)
with st.container(horizontal=True, horizontal_alignment="distribute", vertical_alignment="center"):
    demo = st.segmented_control(
        "Demo",
        list(DEMOS),
        default=next(iter(DEMOS)),
        required=True,
        key="demo",
        bind="query-params",
        label_visibility="collapsed",
    )
    seed = random_draw()
DEMOS[demo](seed)
