"""Plotly's text, colours and sizes, as Matplotlib takes them."""

from __future__ import annotations

import html
from typing import Any

from pcabm.export.tables import xml_text

POINTS = 0.75  # per CSS pixel


def shown_text(escaped: str | None) -> str:
    return xml_text(html.unescape(escaped or ""))


def colour_of(css: str) -> Any:
    if css.startswith("#"):
        return css
    *rgb, alpha = map(float, css[5:-1].split(","))
    return (*(part / 255 for part in rgb), alpha)


def or_else(value: Any, default: Any) -> Any:
    """Plotly's arrays have no truth value."""
    return default if value is None else value
