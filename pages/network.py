import streamlit as st

from pcabm.ui import navigation
from pcabm.ui.pages.network import files, merges, overview, sources
from pcabm.ui.panels import examples
from pcabm.ui.picture import panel, stage
from pcabm.ui.picture.scene import Scene
from pcabm.ui.server import session
from pcabm.ui.widgets.inputs import section
from pcabm.ui.widgets.text import heading

heading("Network", "Load who is tied to whom, and what you know about each node.")
views = {
    "Upload files": files.upload_panel,
    "Examples": lambda: examples.example_cards(fitted=False),
    "Online catalogue": sources.catalogue,
    "Open a project": sources.open_saved_project,
}
views[section("source", list(views))]()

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
        merges.by_hand()
