"""Figures of the lasso. The penalty falls from left to right, so terms enter as one reads."""

from __future__ import annotations

from typing import Any

import plotly.graph_objects as go

from pcabm._arguments import checked
from pcabm.analysis.selection.covariates import Selection
from pcabm.analysis.selection.lasso import LassoPath
from pcabm.errors import FitError
from pcabm.plots.style import BLUE, colour, figure, plain, rule


def _path(selection: Selection) -> LassoPath:
    if selection.path is None:
        raise FitError(
            "This selection has no path. Use rule='lasso', with a candidate that degree correction "
            "does not absorb."
        )
    return selection.path


def _layout(path: LassoPath) -> dict[str, Any]:
    """A logarithmic axis, with a dotted line at the chosen penalty."""
    return {
        "xaxis": {"type": "log", "autorange": "reversed", "dtick": 1},
        "shapes": [rule(path.penalty)],
    }


@checked
def lasso_path(selection: Selection) -> go.Figure:
    """Each coefficient as the penalty falls. The lines of terms that were left out are dashed.

    Parameters
    ----------
    selection : Selection
        From :func:`pcabm.select_covariates` with ``rule="lasso"``.

    Returns
    -------
    plotly.graph_objects.Figure
        A line for each term, per standard deviation, and a dotted rule at the chosen penalty.

    Raises
    ------
    FitError
        If the selection has no ``path``.
    """
    path = _path(selection)
    lines = [
        go.Scatter(
            x=values.index,
            y=values,
            mode="lines",
            line={"color": colour(slot), "dash": "solid" if values[path.penalty] else "dash"},
            name=plain(selection._words.get(term, term), 40),
            showlegend=True,
            hovertemplate="%{y:.3g}",
        )
        for slot, (term, values) in enumerate((path.coefficients * path.spreads).items())
    ]
    titles = "Penalty (dotted: the one chosen)", "Coefficient per standard deviation"
    return figure(lines, 400, *titles, **_layout(path))


def lasso_loss(selection: Selection) -> go.Figure:
    path = _path(selection)
    line = go.Scatter(
        x=path.losses.index,
        y=path.losses["excess"],
        error_y={"array": path.losses["excess_se"], "width": 3},
        mode="lines+markers",
        line_color=BLUE,
        hovertemplate="%{y:.3g}<extra></extra>",
    )
    titles = "Penalty (dotted: the one chosen)", "Held-out loss above the lowest"
    return figure([line], 400, *titles, **_layout(path))
