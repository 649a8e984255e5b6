"""Results as Plotly figures. ``import pcabm`` does not load this; ``import pcabm.plots`` does."""

from pcabm.plots.ladder import ladder_evidence, ladder_splits
from pcabm.plots.lasso import lasso_path
from pcabm.plots.picture.drawing import communities
from pcabm.plots.results import block_rates, forest, sorted_matrix
from pcabm.plots.structures import structure_map
from pcabm.plots.studies import flow, forest_by_group, over_time

__all__ = [
    "block_rates",
    "communities",
    "flow",
    "forest",
    "forest_by_group",
    "ladder_evidence",
    "ladder_splits",
    "lasso_path",
    "over_time",
    "sorted_matrix",
    "structure_map",
]
