"""Results as Plotly figures. ``import pcabm`` does not load this; ``import pcabm.plots`` does."""

from pcabm.plots.ladder import ladder_evidence, ladder_splits
from pcabm.plots.lasso import lasso_path
from pcabm.plots.picture.drawing import communities
from pcabm.plots.results import block_rates, forest, sorted_matrix

__all__ = [
    "block_rates",
    "communities",
    "forest",
    "ladder_evidence",
    "ladder_splits",
    "lasso_path",
    "sorted_matrix",
]
