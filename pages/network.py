import streamlit as st

from pcabm.ui import loading, navigation, overview, picture, session, uploading
from pcabm.ui.widgets import heading, literal, section

heading("Network", "Load who is tied to whom, and what you know about each node.")
sources = {
    "Upload files": uploading.upload_panel,
    "Examples": lambda: loading.example_cards(fitted=False),
    "Online catalogue": loading.catalogue,
    "Open a project": loading.open_saved_project,
}
sources[section("source", list(sources))]()

if (network := session.workspace().network) is not None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.header(literal(network.name), anchor=False)
        navigation.next_step("covariates", "Next: covariates")
    overview.figures(network)
    facts, drawing = st.columns(2, gap="large")
    with facts:
        overview.attributes(network)
        overview.filters()
        overview.degrees(network)
    with drawing:
        picture.explorer(network)
