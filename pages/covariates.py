import streamlit as st

from pcabm.ui.pages import covariates
from pcabm.ui.panels import family, model, progress
from pcabm.ui.server import session, tasks
from pcabm.ui.widgets.text import heading

heading(
    "Covariates",
    "Switch on what you want to adjust for. Each attribute becomes a value for every pair of "
    "nodes; its plot shows how often, or how heavily, pairs are tied at each value.",
)
network = session.need_network()
covariates.typed_terms(network)
with st.container(horizontal=True, vertical_alignment="bottom"):
    covariates.shortcuts(network)
    model.k_input()
    clicked = st.button("Fit and see results", type="primary", icon=":material/play_arrow:")
    model.correction_switch()
covariates.explain_shortcut(network)
model.forewarn(network)
if family.line(network) or clicked:
    progress.fit_and_show()
progress.show_under_way(tasks.FIT)
covariates.cards(network)
covariates.interactions(network)
with st.expander("Add values that you have for each pair, such as distances", key="pairs"):
    covariates.pair_upload()
