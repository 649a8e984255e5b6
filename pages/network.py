import streamlit as st

from pcabm.ui import loading, navigation, overview, session, uploading
from pcabm.ui.picture import panel, stage
from pcabm.ui.picture.scene import Scene
from pcabm.ui.widgets import heading, section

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
        overview.title()
        navigation.next_step("covariates", "Next: covariates")
    overview.figures(network)
    with stage.show(scene := Scene(network)):
        panel.show(scene)
        overview.degrees(network)
    facts, kept = st.columns([3, 2], gap="large")
    with facts:
        overview.attributes(network)
    with kept:
        overview.filters()
