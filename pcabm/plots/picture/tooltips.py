"""What hovering over a node says."""

from __future__ import annotations

from functools import lru_cache, partial

import numpy as np
import pandas as pd

from pcabm._text import level_name, percent
from pcabm.network import Network
from pcabm.plots.picture.look import Partition
from pcabm.plots.style import plain

_ATTRIBUTES = 6
_WITH_ATTRIBUTES = 5000  # In a larger picture they would be most of what is sent to the browser.


def _fact(label: str, value: object) -> str:
    return f"{label}: {plain(level_name(value), 40)}"


def tooltips(
    network: Network, partition: Partition | None, names: pd.Series, shown: np.ndarray
) -> np.ndarray:
    """By node, its name, community, first attributes and ties."""
    nodes = network.nodes.iloc[shown, : _ATTRIBUTES * (shown.sum() <= _WITH_ATTRIBUTES)]
    lines = [[f"<b>{plain(name)}</b>" for name in names[shown]]]
    if partition is not None:
        labels = partition.labels[shown].fillna(0).to_numpy(dtype=int)
        words = {c: plain(partition.name(c)) if c else "Left out" for c in set(labels.tolist())}
        sure = np.full(len(labels), np.nan)
        if partition.certainty is not None:
            sure = partition.certainty.reindex(nodes.index).to_numpy()
        placed = zip(labels.tolist(), sure.round(3).tolist(), strict=True)
        lines.append([words[c] + (f" ({percent(p)} sure)" if p == p else "") for c, p in placed])
    for name, column in nodes.items():
        label, values = plain(name, 30), column.astype(object).where(column.notna(), "missing")
        say = lru_cache(maxsize=None, typed=True)(partial(_fact, label))
        lines.append([say(v) if isinstance(v, str | int) else _fact(label, v) for v in values])
    if network.directed:
        both = zip(network.out_degree[shown], network.in_degree[shown], strict=True)
        lines.append([f"ties: {sent} sent, {received} received" for sent, received in both])
    else:
        lines.append([f"ties: {degree}" for degree in network.degree[shown]])
    text = np.full(network.n_nodes, "", dtype=object)
    text[shown] = ["<br>".join(row) for row in zip(*lines, strict=True)]
    return text
