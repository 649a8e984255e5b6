"""Controls that show what the workspace holds, and write to it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import streamlit as st

from pcabm.errors import PCABMError
from pcabm.io import Upload
from pcabm.ui.server.session import workspace
from pcabm.ui.widgets.text import literal


def bound(
    widget: Callable[..., Any],
    label: str,
    key: str,
    value: Any,
    store: Callable[[Any], object],
    **options: Any,
) -> Any:
    """A widget that shows a value kept elsewhere, so that it survives page changes and reloads."""

    def changed() -> None:
        try:
            store(st.session_state[key])
        except PCABMError as error:
            st.session_state[f"{key} error"] = str(error)

    # Set every time: on a new page the browser would show a default, whatever the state holds.
    st.session_state[key] = value
    widget(label, key=key, on_change=changed, **options)
    if message := st.session_state.pop(f"{key} error", None):
        st.error(literal(message))
    return value


def remembered(
    widget: Callable[..., Any], label: str, key: str, default: Any, **options: Any
) -> Any:
    """A widget whose choice the workspace keeps, while that choice is still on offer."""
    value = workspace().choices.get(key, default)
    # A choice may come from a project file, which anyone can edit.
    if isinstance(default, list) != isinstance(value, list):
        value = default
    if (offered := options.get("options")) is not None:
        if isinstance(value, list):
            value = [item for item in value if item in offered]
        elif value not in offered:
            value = default
    elif isinstance(default, int) and type(value) is not type(default):
        value = default
    if "max_value" in options:
        value = min(value, options["max_value"])
    if "min_value" in options:
        value = max(value, options["min_value"])
    return bound(
        widget, label, key, value, lambda new: workspace().choices.update({key: new}), **options
    )


def setting(widget: Callable[..., Any], label: str, name: str, **options: Any) -> Any:
    """A widget for one of the fit's settings."""
    space = workspace()
    value = getattr(space.settings, name)
    return bound(widget, label, name, value, lambda new: space.change(**{name: new}), **options)


def section(key: str, names: Sequence[str]) -> str:
    """Tabs of which only the open one is computed."""
    options = {"options": names, "required": True, "label_visibility": "collapsed"}
    return str(remembered(st.segmented_control, "Section", key, names[0], **options))


def fresh_upload(label: str, key: str) -> Upload | None:
    """An uploader that gives its file once, when it arrives."""
    file = st.file_uploader(label, key=key)
    if file is None or st.session_state.get(f"{key} taken") == file.file_id:
        return None
    st.session_state[f"{key} taken"] = file.file_id
    return Upload(file.name, file.getvalue())
