"""What the package asks of a network, beyond its public attributes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from pcabm._caching import cached_on_object
from pcabm.network import (
    Network,
    built_in_attributes,
    form_of,
    layer_networks,
)


def each_network(network: Network) -> list[Network]:
    """Each relation in each wave, or else the network itself."""
    return list(layer_networks(network).values()) or [network]


def has_weights(network: Network) -> bool:
    """Unlike ``is_weighted``, this does not take a stack's count of layers for weights."""
    return any(one.is_weighted for one in each_network(network))


def layer_named(network: Network, name: str | None) -> Network:
    """The relation or wave of this name, or else the whole."""
    return {**layer_networks(network), **network.relations}.get(name or "", network)


@cached_on_object
def union_of(network: Network) -> Network:
    """A plain network of the pairs that are tied in any relation or wave."""
    return replace(network, _layers=()) if network._layers else network


def modes_or_groups(network: Network) -> pd.Series | None:
    """Each node's mode or group. No community spans two of them."""
    return network.modes if network.groups is None else network.groups


def count_pairs_by_class(network: Network, classes: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """Among the nodes ``kept``, the observed ordered pairs from each class to each."""
    form, size = form_of(network).take(kept), classes.max() + 1
    counts = form.pair_counts(classes, size)
    if network.unobserved is not None:
        i, j = network.unobserved[kept][:, kept].nonzero()
        cells = (classes[i] * size + classes[j])[form.observes(i, j)]
        counts = counts - np.bincount(cells, minlength=size**2).reshape(size, size)
    return counts


@cached_on_object
def count_pairs(network: Network) -> int:
    """How many pairs were observed. With direction, each way is one."""
    everyone = np.arange(network.n_nodes)
    ordered = count_pairs_by_class(network, 0 * everyone, everyone).sum() if network.n_nodes else 0
    return int(ordered) // (1 if network.directed else 2)


def is_from_ties(network: Network, name: str) -> bool:
    """Whether an attribute is built in, was declared so, or repeats a built-in one."""
    if name in network._derived or name not in network.nodes:
        return True
    column, tied = network.nodes[name], network.degree.to_numpy() > 0
    if not pd.api.types.is_numeric_dtype(column):
        return False
    values = column.to_numpy(dtype=float, na_value=np.nan)[tied]
    return any(
        np.array_equal(values, getattr(network, own)[tied]) for own in built_in_attributes(network)
    )
