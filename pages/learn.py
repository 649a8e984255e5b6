import streamlit as st

from pcabm.ui.pages.learn import DEMOS
from pcabm.ui.widgets.text import heading

heading(
    "Learn", "Seven demos on simulated networks. The address of this page repeats what you see."
)
demo = st.segmented_control(
    "Demo",
    list(DEMOS),
    default=next(iter(DEMOS)),
    required=True,
    key="demo",
    bind="query-params",
    label_visibility="collapsed",
)
DEMOS[demo]()
