"""What surrounds every page. Streamlit runs this script on each interaction."""

import streamlit as st

from pcabm._text import count
from pcabm.errors import PCABMError
from pcabm.ui import navigation
from pcabm.ui.panels import examples, progress, undo
from pcabm.ui.picture.sending import load_plotly
from pcabm.ui.server import priority, session
from pcabm.ui.widgets.text import SWATCHES, literal

_ASSETS = navigation.APP_FOLDER / "assets"

with priority.drawing():
    st.set_page_config(
        page_icon=str(_ASSETS / "icon.svg"), layout="wide", initial_sidebar_state=230
    )
    st.logo(str(_ASSETS / "logo.svg"), icon_image=str(_ASSETS / "icon.svg"), size="large")
    st.html(f"<style>{navigation.asset('style.css')}{SWATCHES}</style>")
    current = st.navigation(
        {title: list(map(navigation.page, names)) for title, names in navigation.SECTIONS.items()},
        expanded=True,
    )
    with st.sidebar:
        session.survive_reloads()
        with st.container(key="hidden"):
            navigation.arrive_at(current)
            if session.workspace().network is not None:
                load_plotly()
    # One container, so that a message coming or going does not make the page below redraw.
    with st.container():
        session.report_loss()
        progress.collect()
        undo.news()
    with st.sidebar:
        progress.list_under_way()
        space = session.workspace()
        if (network := space.network) is not None:
            st.markdown(f"**{literal(space.title())}**")
            undo.last_step()
            st.caption(
                f"{count(network.n_nodes, 'node')}, {count(network.n_ties, 'tie')}. Your work "
                "survives a reload, but not closing this tab or the app."
            )
            st.page_link(navigation.page("save"), label="Save", icon=":material/save:")
    try:
        examples.follow_link()
        current.run()
    except PCABMError as error:
        st.error(literal(error))
    session.warm_up()
