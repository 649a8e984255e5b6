"""Pictures of the network on their way to ``assets/picture.js``, which draws each only once."""

from __future__ import annotations

import secrets
from functools import cache
from typing import Any, NamedTuple

import plotly.graph_objects as go
import streamlit as st
from plotly.io.json import to_json_plotly

from pcabm.ui import navigation
from pcabm.ui.widgets.outputs import Finished


class Packed(NamedTuple):
    """A figure as bytes, which Streamlit sends as they are, and the name that the browser knows."""

    id: str
    content: bytes

    @classmethod
    def of(cls, figure: go.Figure, config: dict[str, Any], is_thumbnail: bool = False) -> Packed:
        name, content = secrets.token_hex(8), figure.to_dict()
        # Only the browser knows the theme.
        content["layout"].pop("template", None)
        content |= {"id": name, "config": config, "isThumbnail": is_thumbnail}
        return cls(name, to_json_plotly(content).encode())


def load_plotly() -> None:
    """A hidden chart, for which Streamlit loads the Plotly that the script draws with."""
    st.plotly_chart(_blank(), key="plotly", config={"staticPlot": True})


@cache
def _blank() -> Finished:
    hidden = {"visible": False}
    return Finished(go.Figure(layout={"template": {}, "xaxis": hidden, "yaxis": hidden}))


def picture_script() -> Any:
    """The component that takes a packed figure, or what to lay over the large one."""
    return st.components.v2.component(
        "picture", js=navigation.asset("picture.js"), isolate_styles=False
    )
