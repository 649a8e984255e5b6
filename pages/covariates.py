import streamlit as st

from pcabm.ui import controls, running, session, tasks, terms, uploading
from pcabm.ui.widgets import heading

heading(
    "Covariates",
    "Switch on what you want to adjust for. Each attribute becomes a value for every pair of "
    "nodes; its plot shows how often pairs are tied at each value.",
)
network = session.need_network()
terms.typed_terms(network)
with st.container(horizontal=True, vertical_alignment="bottom"):
    controls.k_input()
    clicked = st.button("Fit and see results", type="primary", icon=":material/play_arrow:")
    terms.shortcuts(network)
    controls.correction_switch()
terms.explain_shortcut(network)
controls.forewarn(network)
if controls.propose_family(network) or clicked:
    running.fit_and_show()
running.show_under_way(tasks.FIT)
terms.cards(network)
with st.expander("Add values that you have for each pair, such as distances", key="pairs"):
    uploading.pair_upload()
