"""What a saved figure shows of its data."""

import io

import numpy as np
import plotly.graph_objects as go
from PIL import Image

from pcabm import export


def data_pixels(figure):
    """The PNG's pixels as rows of RGB, without the legend, labels and shapes that share colours."""
    bare = go.Figure(figure).update_traces(showlegend=False)
    bare.layout.annotations = bare.layout.shapes = ()
    picture = Image.open(io.BytesIO(export.image(bare, "png", 400)))
    return np.array(picture.convert("RGB"), dtype=np.int16).reshape(-1, 3)


def ink(figure, colour):
    """How many pixels the data have in this colour, given as #rrggbb."""
    wanted = np.array(list(bytes.fromhex(colour[1:])), dtype=np.int16)
    return int((abs(data_pixels(figure) - wanted) < 15).all(axis=1).sum())
