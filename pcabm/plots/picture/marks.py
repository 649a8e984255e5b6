"""Each node's colour, shape and size."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pcabm._text import is_word, shorten
from pcabm.covariates.defaults import grouping, is_categorical, with_codes_as_groups
from pcabm.network import Network
from pcabm.plots.picture.look import CERTAINTY, COMMUNITY, MODE, TIES, Look, Partition
from pcabm.plots.positions.placing import node_diameters
from pcabm.plots.style import GRADIENT, GREY, PALETTE, SHAPES, colour, plain, shape

_NAME_WIDTH = 40
_MOST_STEPS = 7  # A number with more values than this is shown as a gradient.
# Between these certainties, a node's opacity rises from the palest to 1.
_FADING = (0.5, 0.95)
_PALEST = 0.2
_OTHER = "#B9BEC5"


class Group(NamedTuple):
    """An entry in the legend, the nodes that it stands for, and their marker."""

    name: str
    members: np.ndarray
    marker: dict[str, Any]
    community: int | None = None

    @property
    def shade(self) -> str:
        """Its one colour, which for a gradient is grey."""
        shade = self.marker["color"]
        return shade if isinstance(shade, str) else GREY


def _column(network: Network, partition: Partition | None, by: Hashable) -> pd.Series:
    if by == TIES:
        return network.degree.rename("ties")
    if by == MODE and network.modes is not None:
        return network.modes.map("Mode {}".format)
    if by == CERTAINTY and partition and partition.certainty is not None:
        return partition.certainty.reindex(network.nodes.index)
    return with_codes_as_groups(network, by)


def _entry(name: str, members: np.ndarray) -> str:
    return f"{plain(name, _NAME_WIDTH)} ({members.sum():,})"


def _leftover(name: str, members: np.ndarray) -> Group:
    return Group(_entry(name, members), members, {"color": GREY, "symbol": "circle-open"})


def _levels(column: pd.Series, most: int) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The members of the commonest levels, by name, and the nodes that have another."""
    levels = grouping(column)
    codes, names = levels.cat.codes.to_numpy(), levels.cat.categories
    if 2 * sum(map(is_word, names)) < len(names):
        names = [f"{shorten(str(column.name), 18)} {name}".strip() for name in names]
    sizes = np.bincount(codes[codes >= 0], minlength=len(names))
    main = np.sort(np.argsort(-sizes, kind="stable")[:most])
    return {names[code]: codes == code for code in main}, (codes >= 0) & ~np.isin(codes, main)


def _communities(partition: Partition) -> dict[int, np.ndarray]:
    numbers = partition.labels.fillna(0).to_numpy(dtype=int)
    return {int(c): numbers == c for c in np.unique(numbers) if c}


def colours(
    network: Network, partition: Partition | None, by: Hashable, shown: np.ndarray, binned: bool
) -> list[Group]:
    """The nodes on show by colour. Numbers get a gradient, unless they must be ``binned``."""
    if by is None or (by == COMMUNITY and partition is None):
        return [Group("", shown, {"color": PALETTE[0]})]
    if by == COMMUNITY:
        assert partition is not None
        groups = [
            Group(
                _entry(partition.name(c), members),
                members & shown,
                {"color": partition.colour(c), "symbol": shape(partition.slot(c))},
                c,
            )
            for c, members in _communities(partition).items()
        ]
        return [*groups, _leftover("Left out", partition.labels.isna().to_numpy() & shown)]
    column = _column(network, partition, by)
    missing = _leftover("Missing", column.isna().to_numpy() & shown)
    is_number = by in (TIES, CERTAINTY) or (by != MODE and not is_categorical(network, str(by)))
    if is_number and column.nunique() > _MOST_STEPS and not binned:
        known = shown & ~missing.members
        bar = {"thickness": 10, "len": 0.5, "title": {"text": plain(column.name, 20)}}
        values = column[known].to_numpy(dtype=float)
        return [
            Group("", known, {"color": values, "colorscale": GRADIENT, "colorbar": bar}),
            missing,
        ]
    levels, other = _levels(column, len(PALETTE))
    groups = [
        Group(_entry(name, members & shown), members & shown, {"color": colour(slot)})
        for slot, (name, members) in enumerate(levels.items())
    ]
    return [
        *groups,
        Group(_entry("Other", other & shown), other & shown, {"color": _OTHER}),
        missing,
    ]


def opacities(partition: Partition | None, by: Hashable) -> np.ndarray | None:
    """Where colour shows the community, a doubtful node is paler. None if no node is."""
    if by != COMMUNITY or partition is None or partition.certainty is None:
        return None
    certainty = partition.certainty.reindex(partition.labels.index, fill_value=1.0)
    levels = np.interp(certainty, _FADING, (_PALEST, 1)).round(2)
    return levels if levels.min() < 1 else None


def shapes(
    network: Network, partition: Partition | None, by: Hashable, shown: np.ndarray
) -> list[Group]:
    """The nodes on show by shape. The last shape is kept for the rarer levels."""
    if by is None or (by == COMMUNITY and partition is None):
        return []
    if by == COMMUNITY:
        assert partition is not None
        names = {c: partition.name(c) for c in _communities(partition)}
        column = partition.labels.map(names).rename("")
    else:
        column = _column(network, partition, by)
    levels, other = _levels(column, len(SHAPES) - 1)
    groups = [
        Group(_entry(name, members & shown), members & shown, {"color": GREY, "symbol": symbol})
        for (name, members), symbol in zip(levels.items(), SHAPES, strict=False)
    ]
    rare = Group(
        _entry("Other", other & shown), other & shown, {"color": GREY, "symbol": SHAPES[-1]}
    )
    return [*groups, rare, _leftover("Missing", column.isna().to_numpy() & shown)]


def diameters(
    network: Network, partition: Partition | None, look: Look, shown: np.ndarray
) -> np.ndarray:
    """In pixels. Areas grow with the chosen number, from its least value if any is negative."""
    values = np.ones(network.n_nodes)
    if look.size_by is not None:
        column = _column(network, partition, look.size_by).astype(float)
        values = (column - min(column.min(), 0)).fillna(0).to_numpy()
    sizes = np.zeros(network.n_nodes)
    sizes[shown] = look.node_scale * node_diameters(values[shown], int(shown.sum()))
    return sizes.round(1)
