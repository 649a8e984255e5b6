import streamlit as st

from pcabm.ui import controls, navigation, session, terms, uploading
from pcabm.ui.widgets import heading

heading(
    "Covariates",
    "Switch on what you want to adjust for. Each attribute becomes a value for every pair of "
    "nodes; its plot shows how often pairs are tied at each value.",
)
network = session.need_network()
terms.typed_terms(network)
with st.container(horizontal=True):
    navigation.next_step("fit", "Next: fit")
    terms.shortcuts(network)
controls.forewarn(network)
terms.cards(network)
with st.expander("Add values that you have for each pair, such as distances"):
    uploading.pair_upload()
