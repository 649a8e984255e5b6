"""What a picture shows, and how."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from pcabm.analysis.portraits.describing import describe
from pcabm.model.results.fit import Fit
from pcabm.plots.style import colour

# No attribute's name can equal a tuple.
COMMUNITY = ("community",)
CERTAINTY = ("certainty",)
MODE = ("mode",)
TIES = ("ties",)


@dataclass(frozen=True, eq=False)
class Partition:
    """Communities as they are shown. ``slots`` gives each one a place in the palette, from 1."""

    labels: pd.Series
    names: Mapping[int, str] = field(default_factory=dict)
    slots: Mapping[int, int] = field(default_factory=dict)
    certainty: pd.Series | None = None

    @classmethod
    def of(
        cls,
        fit: Fit,
        slots: Mapping[int, int] | None = None,
        names: Mapping[int, str] | None = None,
    ) -> Partition:
        """Without ``names``, the communities have those that :func:`pcabm.describe` gives."""
        certainty = None if fit.settings.method == "scwa" else fit.certainty
        if fit.network.groups is not None:
            # Each group has a drawing of its own, so each can start on the palette afresh.
            homes = fit.network.groups.groupby(fit.labels).first()
            slots = (homes.groupby(homes).cumcount() + 1).to_dict()
        return cls(fit.labels, names or describe(fit).names, slots or {}, certainty)

    def name(self, community: int) -> str:
        return self.names.get(community, f"Community {community}")

    def slot(self, community: int) -> int:
        """From 0, as the palette counts."""
        return self.slots.get(community, community) - 1

    def colour(self, community: int) -> str:
        return colour(self.slot(community))


@dataclass(frozen=True)
class Look:
    """The user's choices. Each ``…_by`` is an attribute, one of the tuples above, or None.

    Attributes
    ----------
    name_by : hashable
        Without one, nodes go by their IDs.
    weighted_ties : bool
        Whether heavier ties are wider.
    left_out : bool
        Whether to draw the nodes that the fit left out, or without a fit those without ties.
    """

    colour_by: Hashable = COMMUNITY
    shape_by: Hashable = None
    size_by: Hashable = TIES
    name_by: Hashable = None
    node_names: bool = True
    community_names: bool = True
    weighted_ties: bool = True
    node_scale: float = 1.0
    tie_scale: float = 1.0
    left_out: bool = False
    group: int | None = None
    """The place of the one group to show, among the network's."""
    layer: str | None = None
    """The one relation or wave to show."""


THUMBNAIL = Look(node_names=False, community_names=False, node_scale=0.65)
"""For one of several small pictures side by side."""
