"""A fit's communities as a figure."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np
import plotly.graph_objects as go

from pcabm._arguments import checked
from pcabm._text import level_name, suggest
from pcabm.analysis.portraits.describing import describe, names_without_nodes
from pcabm.covariates.defaults import default_name_column
from pcabm.errors import DataError
from pcabm.graph.observation import group_codes
from pcabm.model.results.fit import Fit
from pcabm.network import layer_networks
from pcabm.plots.picture.canvas import Canvas
from pcabm.plots.picture.discs import DiscPicture
from pcabm.plots.picture.look import COMMUNITY, TIES, Look, Partition
from pcabm.plots.picture.nodes import NodePicture
from pcabm.plots.positions.maps import Map, draw_map
from pcabm.plots.positions.placing import Layout, force_layout, positions


def named_partition(fit: Fit, look: Look) -> Partition:
    """The fit's communities, with a proposed name for each that has been given none."""
    portraits = describe(fit, name_by=look.name_by)
    return Partition.of(
        fit.with_names(portraits.names if look.node_names else names_without_nodes(portraits))
    )


def picture_of(fit: Fit, layout: Layout, look: Look) -> Canvas:
    partition = named_partition(fit, look)
    if layout == "discs":
        return DiscPicture(fit.network, force_layout(fit.network), partition, look)
    place: Map | np.ndarray = draw_map(fit.network) if layout == "map" else positions(fit, layout)
    return NodePicture(fit.network, place, partition, look)


def _place_of(noun: str, value: object, known: Sequence[object]) -> int:
    name, names = level_name(value), list(map(level_name, known))
    if name not in names:
        raise DataError(f"The network has no {noun} '{name}'. {suggest(name, names)}")
    return names.index(name)


@checked
def communities(
    fit: Fit,
    layout: Layout = "force",
    *,
    colour_by: Hashable = None,
    shape_by: Hashable = None,
    size_by: Hashable = None,
    name_by: Hashable = None,
    names: bool = True,
    left_out: bool = False,
    group: Hashable = None,
    relation: str | None = None,
) -> go.Figure:
    """The network, with its communities and its leading nodes named.

    Parameters
    ----------
    fit : Fit
        The communities go by their names in :func:`pcabm.describe`.
    layout : {"force", "community", "adjusted", "map", "discs"}, default "force"
        Tied nodes pull together; each community stands apart; ties that the covariates explain pull
        less; nodes are at their latitude and longitude; or each community is one disc.
    colour_by, shape_by, size_by : hashable, optional
        Attributes to show. By default, colour is the community and size the number of ties.
    name_by : hashable, optional
        The attribute that holds the nodes' names, as in :func:`pcabm.describe`.
    names : bool, default True
        Write the names of nodes and communities on the drawing. Without them, the legend names no
        community after a member.
    left_out : bool, default False
        Draw the nodes that the fit left out too.
    group : hashable, optional
        With groups, the one to draw large. Otherwise each has a small drawing.
    relation : str, optional
        In a stack, the one whose ties to draw. The nodes keep their positions.

    Returns
    -------
    plotly.graph_objects.Figure
        Show it with its ``show`` method, or save it with :func:`pcabm.export.image`.

    Raises
    ------
    DataError
        If the nodes lack an attribute, the size's is not a number, or a map has no coordinates.
    """
    if size_by is not None:
        fit.network.numbers(size_by)
    network = fit.network
    groups = [] if network.groups is None else list(group_codes(network.groups)[1])
    relations = [*network.relations, *layer_networks(network)]
    look = Look(
        COMMUNITY if colour_by is None else colour_by,
        shape_by,
        TIES if size_by is None else size_by,
        default_name_column(fit.network) if name_by is None else name_by,
        node_names=names,
        community_names=names,
        left_out=left_out,
        group=None if group is None else _place_of("group", group, groups),
        layer=relation and relations[_place_of("relation", relation, relations)],
    )
    return picture_of(fit, layout, look).figure
