import streamlit as st

from pcabm.ui.pages.fit import details, results, study, what_if
from pcabm.ui.panels import model
from pcabm.ui.picture import panel, stage
from pcabm.ui.picture.scene import Scene
from pcabm.ui.server import session, tasks

space = session.workspace()
if space.network is None:
    st.title("Fit and results", anchor=False)
network = session.need_network()
# The controls show the settings, which a switch may change or a failed refit put back.
top, working = st.container(key="fit_top"), st.container(key="working")
with working:
    what_if.refit_if_switched()
with top:
    model.fit_controls(network)
if (entry := space.current) is None:
    if tasks.find(space, tasks.FIT) is None:
        st.info(
            "Press **Fit**. The number of communities is found for you, unless you type one."
            if space.settings.k == "auto"
            else "Choose how many communities to look for, then press **Fit**."
        )
    st.stop()
scene = Scene.of(entry)
with st.container(gap="xsmall"):
    if space.is_stale and tasks.find(space, tasks.FIT):
        st.info("These results are for earlier settings, until the new fit is ready.")
    elif space.is_stale:
        st.warning(
            "These results are for earlier settings. Press **Fit** to bring them up to date."
        )
    results.headline(scene)
    results.how_sure(entry.fit)
with stage.show(scene):
    if scene.pick:
        panel.show(scene)
    # The switches come first, so that they stay under the pointer while the table changes.
    what_if.switches(scene)
    results.other_structures(entry.fit)
    estimate = results.coefficients(entry.fit)
    results.warnings(entry.fit)
    if not scene.pick:
        panel.show(scene)
study.show(scene)
results.meaning(entry.fit, estimate)
details.show(scene)
scene.look_ahead()
