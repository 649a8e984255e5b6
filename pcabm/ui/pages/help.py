"""The Help page."""

from __future__ import annotations

import streamlit as st

from pcabm.analysis.interpretation import CITATION
from pcabm.teaching.glossary import ENTRIES

_ANSWERS = {
    "How do I explore the picture?": "Click a node to see who it is and whom it is tied to. Click "
    "a community's name for its portrait, where you can rename it. Drag to move. To zoom, use the "
    "buttons, pinch, or hold Ctrl and scroll: more names appear as there is room. The lasso button "
    "picks several nodes, which you can download or keep as an attribute.",
    "Where do the communities' names come from?": "A name such as *Mostly corporate* is from a "
    "trait that most members share, and that chance would not give. Without one, a community is "
    "named after its most central member. They are proposals: you know the setting, so rename "
    "them.",
    "What does What if do?": "Each switch adds a covariate or takes it away, and fits again. The "
    "nodes stay where they are, so what changes is the communities. Switch on whatever they follow "
    "now, and the next divide appears.",
    "Are these the only communities?": "Seldom. **Explore** has one button that finds the other "
    "ways to divide your nodes, says what each follows, and checks which come back.",
    "How do I take something back?": "**Undo**, in the menu on the left, names your last step and "
    "takes back that one alone: an upload, a filter, a change to the model or a new name. Fits "
    "stay under **Compare fits** either way.",
    "What should I report?": "Report the joint estimates with their standard errors, the number of "
    "communities and how you chose it. **Save and export** has the table and a methods paragraph "
    "as a Word file.",
    "How do I cite the method?": CITATION,
}


def answers() -> None:
    for question, answer in _ANSWERS.items():
        with st.expander(question):
            st.markdown(answer)


def words() -> None:
    st.header("Glossary", anchor="glossary")
    with st.container(width=760, gap="xsmall"):
        for key, entry in ENTRIES.items():
            st.subheader(entry.title, anchor=key)
            st.markdown(entry.meaning)
