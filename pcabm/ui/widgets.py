"""Controls and messages that every page shares."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from pcabm._text import unused_name
from pcabm.analysis import glossary
from pcabm.covariates.spelling import in_words
from pcabm.errors import PCABMError
from pcabm.io import Upload
from pcabm.model.settings import Settings
from pcabm.network import Network
from pcabm.plots.style import PALETTE
from pcabm.ui.session import workspace

# A word with none of the signs that Markdown, LaTeX, emoji codes or automatic links react to.
_HARMLESS = re.compile(
    r"(?!.*(?:www\.|--|\w\.\w+/))"
    r"(?:[^\W_]|(?<=[^\W_])_(?=[^\W_])|[ ()'\"+,.;=%?!/…×−–→≤’“”-]|:(?=\W*$))+",
    re.IGNORECASE,
)
_LIST_MARK = re.compile(r"[-+]|\d+[.)]")
# Messages name a setting in words, and then for programmers as a keyword, which the app leaves off.
_KEYWORD = re.compile(rf" \((?:{'|'.join(asdict(Settings()))})=(?:True|False|'\w+')\)")
# Code spans hold users' text, and are passed over.
_JARGON = re.compile(rf"(?P<fence>`+) .*? (?P=fence)|(?<![^\s(]){glossary.PATTERN}")
SWATCHES = "".join(
    f'[class*="st-key-swatch-{slot}-"] {{ --swatch: {shade} }}'
    for slot, shade in enumerate(PALETTE)
)
"""The colours for :func:`swatch_key`, as CSS. ``assets/style.css`` draws the dots."""


def literal(text: object) -> str:
    """Text for anything that reads Markdown. Words that might be markup become code spans."""
    words = str(text).split()
    for place, word in enumerate(words):
        if not _HARMLESS.fullmatch(word) or (place == 0 and _LIST_MARK.fullmatch(word)):
            fence = "`" * (1 + max(map(len, re.findall("`+", word)), default=0))
            words[place] = f"{fence} {word} {fence}"
    return " ".join(words)


def glossary_link(key: str, words: str) -> str:
    """It opens in a tab of its own, so that the reader keeps their place."""
    return f"[{words}](help#{key})"


def prose(text: object, network: Network | None = None) -> str:
    """A message as Markdown: literal, with its terms in words and its jargon linked to Help."""
    network, linked = network or workspace().network, set()

    def link(match: re.Match[str]) -> str:
        key = None if match["fence"] else glossary.key_of(match[0])
        if key is None or key in linked:
            return match[0]
        linked.add(key)
        return glossary_link(key, match[0])

    said = _KEYWORD.sub("", str(text))
    return _JARGON.sub(link, literal(in_words(said, network) if network else said))


def meanings(*keys: str) -> None:
    """Links for words that stand in a table or a control, which cannot hold one."""
    links = (glossary_link(key, glossary.ENTRIES[key].title) for key in keys)
    st.caption(f"What the words mean: {' · '.join(links)}")


def bullets(items: Iterable[object], wording: Callable[[object], str] = literal) -> str:
    return "\n".join(f"- {wording(item)}" for item in items)


def swatch_key(slot: int | None, name: str) -> str:
    """A key that gives an element a dot of the palette's colour, or without one a grey dot."""
    return f"swatch-{'none' if slot is None else slot % len(PALETTE)}-{name}"


def heading(title: str, purpose: str) -> None:
    st.title(title, anchor=False)
    st.caption(purpose)


def cautions(notes: Sequence[str]) -> None:
    if notes:
        st.warning(prose(notes[0]) if len(notes) == 1 else bullets(notes, prose))


def verdict(text: str, good: bool | None = None) -> None:
    {True: st.success, False: st.warning, None: st.info}[good](prose(text))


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


class Finished(go.Figure):
    """A figure to be shown many times, which spares Streamlit a deep copy of it at each."""

    def __init__(self, figure: go.Figure) -> None:
        super().__init__(layout={"height": figure.layout.height, "template": {}})
        self._content = figure.to_dict()

    def to_dict(self) -> dict[str, Any]:
        return dict(self._content)


def chart_config(tools: bool = True) -> dict[str, Any]:
    return {
        "displaylogo": False,
        "displayModeBar": "hover" if tools else False,
        "modeBarButtons": [["zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]],
        "toImageButtonOptions": {"format": "svg", "filename": "figure"},
    }


def chart(figure: go.Figure, key: str, tools: bool = True) -> None:
    config = chart_config(tools)
    st.plotly_chart(figure, key=f"chart {key}", config=config, height=figure.layout.height)


def download(label: str, name: str, build: Callable[[], bytes], **options: Any) -> None:
    """A file that is made only when asked for, outside the session."""
    options = {"icon": ":material/download:", "key": f"download {name}"} | options
    st.download_button(label, build, name, on_click="ignore", **options)


def fresh_upload(label: str, key: str) -> Upload | None:
    """An uploader that gives its file once, when it arrives."""
    file = st.file_uploader(label, key=key)
    if file is None or st.session_state.get(f"{key} taken") == file.file_id:
        return None
    st.session_state[f"{key} taken"] = file.file_id
    return Upload(file.name, file.getvalue())


def csv_button(frame: pd.DataFrame, name: str, label: str = "CSV") -> None:
    def build() -> bytes:
        from pcabm.export.tables import table

        return table(frame)

    download(label, f"{name}.csv", build, type="tertiary")


def table(
    frame: pd.DataFrame,
    name: str,
    formats: dict[str, str] | None = None,
    help: dict[str, str] | None = None,
    **options: Any,
) -> None:
    """A table with its download. Columns in ``formats`` are numbers, in printf style."""
    formats, help = formats or {}, help or {}
    config: dict[str, Any] = {
        column: st.column_config.Column(help=text) for column, text in help.items()
    }
    config |= {
        c: st.column_config.NumberColumn(format=f, help=help.get(c)) for c, f in formats.items()
    }
    with st.container(gap="xxsmall"):
        fixed = {c: int(f[2]) for c, f in formats.items() if f.endswith("f") and c in frame}
        # Adding 0 turns the -0.00 that rounding leaves into 0.00.
        grid(
            frame.assign(**{c: frame[c].round(d) + 0.0 for c, d in fixed.items()}),
            column_config=config,
            **options,
        )
        csv_button(frame, name)


def grid(frame: pd.DataFrame, **options: Any) -> None:
    """A table whose index is its first column, which Streamlit would otherwise grey out."""
    shown = frame.rename(columns=str)
    names = frame.index if pd.api.types.is_integer_dtype(frame.index) else frame.index.map(str)
    shown.insert(0, unused_name(str(frame.index.name or "id"), shown.columns), names)
    st.dataframe(shown.reset_index(drop=True), hide_index=True, placeholder="", **options)
