"""Each browser tab's workspace, and keeping it over a reload.

A reload starts a new Streamlit session. The tab keeps a random token in its sessionStorage and
trades it for its workspace. The token is never in a URL, so a shared link carries no data.
"""

from __future__ import annotations

import importlib
import secrets
import threading
from functools import cache
from typing import Any

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from pcabm.model.results.fit import Fit
from pcabm.model.results.views import is_divided
from pcabm.network import Network
from pcabm.ui import navigation
from pcabm.ui.server import hosting, priority
from pcabm.ui.state.state import Entry
from pcabm.ui.state.workspace import Workspace

_WARM_UP_AFTER_SECONDS = 1.0


def workspace() -> Workspace:
    """Every part of a page asks for it, so this is also where a run lets others go first."""
    priority.give_way()
    space: Workspace | None = st.session_state.get("workspace")
    if space is None:
        space = st.session_state["workspace"] = Workspace()
    return space


def tab_script() -> Any:
    """The component through which a tab speaks unasked, but only while the app is idle."""
    return st.components.v2.component("tab", js=navigation.asset("tab.js"))


def _recover(own_token: str) -> None:
    """Take over the tab's earlier work, once, when the tab has said which that is."""
    earlier = st.session_state.get("tab_memory", {}).get("earlier")
    # A tab that reconnects to a new session repeats what it told the last one.
    if not isinstance(earlier, dict) or earlier.get("to") != own_token:
        return
    if st.session_state.get("heard") == (token := str(earlier.get("token"))):
        return
    space = workspace()
    found = hosting.keeper().claim(token)
    if found is None:
        st.session_state["lost"] = bool(earlier.get("hadWork"))
    elif space.network is None:
        st.session_state["workspace"] = found
    else:
        space.take_over(found)
    st.session_state["heard"] = token


def survive_reloads() -> None:
    _recover(token := st.session_state.setdefault("token", secrets.token_urlsafe(32)))
    space = workspace()
    context = get_script_run_ctx()
    assert context is not None
    hosting.note_session(context.session_id)
    hosting.keeper().keep(token, space, context.session_id)
    has_work = space.network is not None
    heard = st.session_state.get("heard")
    data = {"token": token, "hasWork": has_work, "heard": heard}
    tab_script()(key="tab_memory", data=data, on_earlier_change=lambda: None)


@cache
def warm_up() -> None:
    """Start, once and in the background, what the first result would otherwise wait for."""

    def prepare() -> None:
        hosting.pool().warm_up()
        for name in ("sklearn.metrics", "matplotlib.figure", "matplotlib.backends.backend_agg"):
            importlib.import_module(name)

    # The browser needs the cores first, to draw the page that it has just been sent.
    timer = threading.Timer(_WARM_UP_AFTER_SECONDS, prepare)
    timer.daemon = True
    timer.start()


def report_loss() -> None:
    if st.session_state.pop("lost", False):
        st.warning(
            "This tab's earlier work is gone: the app was restarted, or the tab was away for over "
            "12 hours or while the app ran short of memory. If you saved a project, open it on "
            "the Network page."
        )


def need_network() -> Network:
    """The network; without one, the page says so and ends."""
    network = workspace().network
    if network is None:
        st.info("Load a network first: your own, or an example.")
        navigation.link("network", "Go to Network")
        st.stop()
    return network


def need_fit() -> tuple[Entry, Fit]:
    """The fit on show; without one, the page says so and ends."""
    need_network()
    space = workspace()
    if space.current is None:
        st.info("Fit a model first. This page works on its result.")
        navigation.link("fit", "Go to Fit and results")
        st.stop()
    if space.is_stale:
        st.warning("Settings have changed since this fit. What follows is for the earlier ones.")
        navigation.link("fit", "Fit again")
    return space.current, space.current.fit


def has_communities(fit: Fit, purpose: str) -> bool:
    """If the fit has only one, the page says so."""
    if not is_divided(fit):
        st.info(f"This fit has no division of the nodes {purpose}. Try a larger K.")
    return is_divided(fit)
