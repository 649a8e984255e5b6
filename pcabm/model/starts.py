"""The partition from which a fit is asked to start."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pcabm._limits import MAX_COMMUNITIES
from pcabm.covariates.defaults import grouping, with_codes_as_groups
from pcabm.errors import FitError
from pcabm.network import Network

Start: TypeAlias = str | pd.Series | Mapping[Any, Any] | Iterable[int] | None


def as_setting(start: Start, network: Network) -> str | Iterable[int] | None:
    """Groups by node ID become numbers in the nodes' order, with -1 for no group."""
    if isinstance(start, Mapping):
        start = pd.Series(list(start.values()), pd.Index(list(start), tupleize_cols=False))
    if not isinstance(start, pd.Series):
        return start
    if not start.index.is_unique:
        raise FitError("start lists a node more than once. Give each node one group.")
    return tuple(pd.factorize(start.reindex(network.nodes.index))[0].tolist())


def start_labels(start: str | tuple[int, ...], network: Network) -> np.ndarray:
    """A label for each of the network's nodes, which is -1 where the start has none."""
    if network.groups is not None:
        raise FitError("A start is for a network without groups. Keep one group, or leave it out.")
    if isinstance(start, str):
        labels = grouping(with_codes_as_groups(network, start)).cat.codes.to_numpy(np.intp)
    elif len(start) == network.n_nodes:
        labels = np.unique(np.maximum([-1, *start], -1), return_inverse=True)[1][1:] - 1
    else:
        raise FitError(
            f"start needs a whole number for each of the {network.n_nodes:,} nodes. "
            "Give those in the nodes' order, or else a Series by node ID or an attribute's name."
        )
    if not 0 <= labels.max() < MAX_COMMUNITIES:
        raise FitError(
            f"start has {labels.max() + 1:,} groups among these nodes, and needs from 1 to "
            f"{MAX_COMMUNITIES}. Check that its IDs are the network's, or merge some groups."
        )
    return np.asarray(labels)
