"""Controls that show what the workspace holds, and write to it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from pcabm.errors import PCABMError
from pcabm.io import Upload
from pcabm.ui.server.session import workspace
from pcabm.ui.state.workspace import ANY_DATASET, News
from pcabm.ui.widgets.text import literal

_ACROSS_DATASETS = ("source", "catalogue", "compare", "side A", "side B", "table fits")


def bound(
    widget: Callable[..., Any],
    label: str,
    key: str,
    value: Any,
    store: Callable[[Any], object],
    remedy: Callable[[PCABMError], None] = lambda error: None,
    **options: Any,
) -> Any:
    """A widget that shows a value kept elsewhere, so that it survives page changes and reloads.

    If the value is refused, the reason appears below it, with whatever ``remedy`` then draws.
    """

    def changed() -> None:
        try:
            store(st.session_state[key])
        except PCABMError as error:
            st.session_state[f"{key} error"] = error.with_traceback(None)

    # Set every time: on a new page the browser would show a default, whatever the state holds.
    st.session_state[key] = value
    widget(label, key=key, on_change=changed, **options)
    if error := st.session_state.pop(f"{key} error", None):
        st.error(literal(error))
        remedy(error)
    return value


def remembered(
    widget: Callable[..., Any], label: str, key: str, default: Any, **options: Any
) -> Any:
    """A widget whose choice the workspace keeps, while that choice is still on offer."""
    space = workspace()
    choices = space.all_choices[ANY_DATASET] if key in _ACROSS_DATASETS else space.choices
    value = choices.get(key, default)
    # A choice may come from a project file, which anyone can edit.
    if isinstance(default, list) != isinstance(value, list):
        value = default
    if (offered := options.get("options")) is not None:
        if isinstance(value, list):
            value = [item for item in value if item in offered]
        elif value not in offered:
            value = default
    elif isinstance(default, int | float) and type(value) is not type(default):
        value = default
    if "max_value" in options:
        value = min(value, options["max_value"])
    if "min_value" in options:
        value = max(value, options["min_value"])
    return bound(widget, label, key, value, lambda new: choices.update({key: new}), **options)


def setting(widget: Callable[..., Any], label: str, name: str, **options: Any) -> Any:
    """A widget for one of the fit's settings."""
    space = workspace()
    value = getattr(space.settings, name)
    return bound(widget, label, name, value, lambda new: space.change(**{name: new}), **options)


def section(key: str, names: Sequence[str]) -> str:
    """Tabs of which only the open one is computed."""
    options = {"options": names, "required": True, "label_visibility": "collapsed"}
    return str(remembered(st.segmented_control, "Section", key, names[0], **options))


def inbox(label: str, key: str, receive: Callable[[Upload], object], **options: Any) -> None:
    """A box that hands each file on and is then empty again.

    Streamlit's own would go on showing a file that was refused, and lose it on another page.
    """
    state = st.session_state
    widget = f"{key} {state.setdefault(f'{key} count', 0)}"

    def arrive() -> None:
        if (file := state.get(widget)) is None:
            return
        state[f"{key} arrived"] = Upload(file.name, file.getvalue())
        state[f"{key} count"] += 1
        if context := get_script_run_ctx():
            context.uploaded_file_mgr.remove_file(context.session_id, file.file_id)  # type: ignore[attr-defined]

    st.file_uploader(label, key=widget, on_change=arrive, **options)
    if f"{key} arrived" not in state:
        return
    before = workspace().state
    try:
        with st.spinner("Reading"):
            receive(file := state.pop(f"{key} arrived"))
    except PCABMError as error:
        st.error(literal(f"{error} Nothing has changed."))
    else:
        if before.data and workspace().state is not before:
            st.toast(literal(f"{file.name} is now in use."))
        st.rerun()


def action(label: str, act: Callable[[], object], key: str | None = None, **options: Any) -> None:
    """A button whose work may be refused. The reason then appears at the top of the page."""
    space = workspace()

    def clicked() -> None:
        try:
            act()
        except PCABMError as error:
            space.news.append(News(f"{error} Nothing has changed."))

    st.button(label, key=key, on_click=clicked, **options)
