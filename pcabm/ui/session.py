"""Each browser tab's workspace, and keeping it over a reload.

A reload starts a new Streamlit session. The tab keeps a random token in its sessionStorage and
trades it for its workspace. The token is never in a URL, so a shared link carries no data.
"""

from __future__ import annotations

import copy
import importlib
import secrets
import threading
import time
from functools import cache

import streamlit as st

from pcabm.model.results.fit import Fit
from pcabm.network import Network
from pcabm.ui import navigation
from pcabm.ui.workspace import Entry, Workspace

_MOST_KEPT = 64
_KEPT_SECONDS = 12 * 3600
_SCRIPT = """
export default function ({ data, setStateValue }) {
  if (window.pcabmSession !== data.token) {
    window.pcabmSession = data.token;
    const earlier = sessionStorage.getItem("pcabm");
    if (earlier && earlier !== data.token) setStateValue("earlier", earlier);
  }
  if (data.hasWork) sessionStorage.setItem("pcabm", data.token);
}
"""
_kept: dict[str, tuple[float, Workspace]] = {}
_lock = threading.Lock()


def workspace() -> Workspace:
    if "workspace" not in st.session_state:
        st.session_state["workspace"] = Workspace()
    space: Workspace = st.session_state["workspace"]
    return space


def keep(token: str, space: Workspace) -> None:
    """Hold a workspace for its tab, forgetting the longest unused."""
    now = time.monotonic()
    with _lock:
        _kept.pop(token, None)
        _kept[token] = now, space
        for old, (seen, _) in list(_kept.items()):
            if len(_kept) > _MOST_KEPT or now - seen > _KEPT_SECONDS:
                del _kept[old]


def claim(token: str) -> Workspace | None:
    """A copy, since a duplicated tab presents the token of one that is still open."""
    with _lock:
        _, original = _kept.pop(token, (0, None))
    if original is None:
        return None
    space = copy.copy(original)
    vars(space).update({k: v.copy() for k, v in vars(space).items() if isinstance(v, dict | list)})
    entries = {entry: copy.copy(entry) for entry in original.history}
    space.history = list(entries.values())
    space.trail = [entries[entry] for entry in original.trail]
    space.current = entries[original.current] if original.current else None
    return space


def survive_reloads() -> None:
    def recover() -> None:
        # After a change of page, Streamlit can call this again at the user's next click.
        st.session_state.setdefault("just_recovered", True)
        space, found = workspace(), claim(str(st.session_state["tab_memory"]["earlier"]))
        if space.source is None:
            st.session_state["workspace"] = found or space
            st.session_state["lost"] = found is None
        elif found is not None:
            # A link has opened an example in a tab that already held work.
            space.take(found.history)
            space.titles |= found.titles

    token = st.session_state.setdefault("token", secrets.token_urlsafe(32))
    has_work = workspace().source is not None
    if has_work:
        keep(token, workspace())
    memory = st.components.v2.component("tab_memory", js=_SCRIPT)
    memory(key="tab_memory", data={"token": token, "hasWork": has_work}, on_earlier_change=recover)


def just_recovered() -> bool:
    """Whether this run was started by the tab asking for its earlier work."""
    if is_new := bool(st.session_state.get("just_recovered")):
        st.session_state["just_recovered"] = False
    return is_new


@cache
def warm_up() -> None:
    """Load, once and in the background, the slow import that the first result will need."""
    threading.Thread(target=importlib.import_module, args=("sklearn.metrics",), daemon=True).start()


def report_loss() -> None:
    if st.session_state.pop("lost", False):
        st.warning(
            "This tab's earlier work is gone: the app was restarted, or the tab was idle too long. "
            "If you saved a project, open it on the Network page."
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
