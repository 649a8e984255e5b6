"""Several relations or waves on one set of nodes."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from pcabm._text import count, level_name, some
from pcabm.errors import DataError
from pcabm.graph.observation import AWAY, SILENT
from pcabm.graph.ties import canonical
from pcabm.pairs import PairValues

PREVIOUS = "previous"
"""The pair covariate that holds the ties of the wave before."""

_MOST_DENSE_NODES = 2_500


@dataclass(frozen=True, eq=False)
class Layer:
    """One relation in one wave. Either name is empty where the study has only one.

    ``nodes`` and ``pairs`` hold only what differs between the layers.
    """

    wave: str
    relation: str
    adjacency: sparse.csr_array
    unobserved: sparse.csr_array | None
    absence: np.ndarray
    directed: bool
    nodes: pd.DataFrame
    pairs: Mapping[str, PairValues]

    @property
    def name(self) -> str:
        return ", ".join(filter(None, (self.relation, self.wave)))

    @property
    def absence_by_id(self) -> pd.Series | None:
        return pd.Series(self.absence, self.nodes.index) if self.absence.any() else None

    def take(self, positions: np.ndarray) -> Layer:
        unobserved = self.unobserved
        return replace(
            self,
            adjacency=self.adjacency[positions][:, positions],
            unobserved=None if unobserved is None else unobserved[positions][:, positions],
            absence=self.absence[positions],
            nodes=self.nodes.iloc[positions],
            pairs={name: values.take(positions) for name, values in self.pairs.items()},
        )

    def on(self, ids: pd.Index, missing: int) -> Layer:
        """The layer among more nodes. ``missing`` is the absence of those that it lacks."""
        if self.nodes.index.equals(ids):
            return self
        places, n = ids.get_indexer(self.nodes.index), len(ids)
        absence = np.full(n, missing, np.int8)
        absence[places] = self.absence
        return replace(
            self,
            adjacency=_moved(self.adjacency, places, n),
            unobserved=None if self.unobserved is None else _moved(self.unobserved, places, n),
            absence=absence,
            nodes=self.nodes.reindex(ids),
            pairs={name: _moved_pairs(values, places, n) for name, values in self.pairs.items()},
        )

    def as_previous(self) -> PairValues:
        """Whether each pair was tied. A node that was away had no ties; a silent one may have."""
        tied, silent = self.adjacency.sign(), self.absence == SILENT
        everyone = np.ones(len(silent), dtype=bool)
        if self.unobserved is None and not silent.any():
            return PairValues(tied, everyone)
        if len(silent) > _MOST_DENSE_NODES:
            return PairValues(tied, ~silent)
        values = tied.toarray()
        if self.unobserved is not None:
            values[self.unobserved.nonzero()] = np.nan
        values[np.ix_(silent, everyone if self.directed else silent)] = np.nan
        values[self.absence == AWAY] = values[:, self.absence == AWAY] = 0
        return PairValues(values, everyone)


def _moved(matrix: sparse.csr_array, places: np.ndarray, n: int) -> sparse.csr_array:
    cells = matrix.tocoo()
    return canonical(sparse.coo_array((cells.data, (places[cells.row], places[cells.col])), (n, n)))


def _moved_pairs(given: PairValues, places: np.ndarray, n: int) -> PairValues:
    covered = np.zeros(n, dtype=bool)
    covered[places] = given.covered
    if not isinstance(given.values, np.ndarray):
        return PairValues(_moved(given.values, places, n), covered)
    values = np.full((n, n), np.nan)
    values[np.ix_(places, places)] = given.values
    return PairValues(values, covered)


def named(layer: Layer, name: str, as_wave: bool) -> Layer:
    """The layer of a network that goes into a stack under this name."""
    if not as_wave:
        return replace(layer, relation=", ".join(filter(None, (name, layer.relation))))
    if layer.wave:
        raise DataError(f"The wave '{name}' has waves of its own. Stack them all at once instead.")
    return replace(layer, wave=name)


def stacked(
    layers: Sequence[Layer], notes: list[str]
) -> tuple[tuple[Layer, ...], pd.DataFrame, dict[str, PairValues]]:
    """The layers on all their nodes, and the attributes and pair values that they share."""
    names = pd.Index([layer.name for layer in layers])
    if names.has_duplicates or len({(bool(x.wave), bool(x.relation)) for x in layers}) > 1:
        raise DataError(
            f"The networks cannot be stacked as {some(names, 8)}. Give each a name of its own, and "
            "let either all or none of them have relations or waves."
        )
    ids = layers[0].nodes.index.append([layer.nodes.index for layer in layers[1:]]).unique()
    if len(ids) == sum(len(layer.nodes) for layer in layers) and len(layers) > 1:
        raise DataError(
            f"The networks {some(names)} have no node in common: their IDs are such as "
            f"{some(layer.nodes.index[0] for layer in layers if len(layer.nodes))}. Use the same "
            "IDs, of the same type, in all of them."
        )
    notes += _on_strangers(layers, ids)
    # Whoever has no tie of one kind is still there. Whoever is in no layer of a wave is not.
    by_wave = {layer.wave: np.zeros(len(ids), dtype=bool) for layer in layers}
    for layer in layers:
        by_wave[layer.wave] |= ids.isin(layer.nodes.index)
    layers = [layer.on(ids, 0) for layer in layers]
    layers = [replace(x, absence=np.where(by_wave[x.wave], x.absence, AWAY)) for x in layers]
    nodes, changing = _shared_attributes(layers)
    if changing:
        notes.append(
            f"The values of {some(changing, 8)} differ between the networks. Each is fitted with "
            "its own, and where it lacks one, with the node's first."
        )
    pairs = {name: values for layer in layers[::-1] for name, values in layer.pairs.items()}
    layers = [
        replace(
            layer,
            nodes=layer.nodes.reindex(columns=changing).fillna(nodes[changing]),
            pairs={name: own for name, own in layer.pairs.items() if _differ(own, pairs[name])},
        )
        for layer in layers
    ]
    return tuple(layers), nodes, pairs


def _on_strangers(layers: Sequence[Layer], ids: pd.Index) -> list[str]:
    if not layers[0].wave:
        return []
    notes = []
    for wave in dict.fromkeys(layer.wave for layer in layers):
        there = np.any([ids.isin(x.nodes.index) for x in layers if x.wave == wave], axis=0)
        if not there.all():
            gone = f"{count(int((~there).sum()), 'node')} ({some(ids[~there])})"
            notes.append(f"The wave '{wave}' lacks {gone}. Their pairs are left out of it.")
    return notes


def _shared_attributes(layers: Sequence[Layer]) -> tuple[pd.DataFrame, list[str]]:
    """Each attribute's first known values, and the attributes that have others too."""
    columns, changing = {}, []
    for name in dict.fromkeys(name for layer in layers for name in layer.nodes):
        first, *later = (layer.nodes[name] for layer in layers if name in layer.nodes)
        for other in (one for one in later if not one.equals(first)):
            both = first.notna() & other.notna()
            if (first[both].map(level_name) != other[both].map(level_name)).any():
                changing.append(name)
            if first.isna().any():
                first = first.astype(object).where(first.notna(), other).infer_objects()
        columns[name] = first
    return pd.DataFrame(columns, layers[0].nodes.index), list(dict.fromkeys(changing))


def _differ(one: PairValues, other: PairValues) -> bool:
    if one is other:
        return False
    if isinstance(one.values, np.ndarray) and isinstance(other.values, np.ndarray):
        return not np.array_equal(one.values, other.values, equal_nan=True)
    return type(one.values) is not type(other.values) or (one.values != other.values).sum() > 0


def changes(layers: Sequence[Layer], attribute: Hashable, first: pd.Series) -> np.ndarray:
    """Marks on the nodes that have another value than their ``first`` in some layer."""
    changed = np.zeros(len(first), dtype=bool)
    for own in (layer.nodes[attribute] for layer in layers if attribute in layer.nodes):
        changed |= (own.map(level_name) != first.map(level_name)).to_numpy()
    return changed


def side_by_side(groups: Sequence[Layer]) -> Layer:
    """One layer from those of groups that share no node."""
    sizes = [len(group.nodes) for group in groups]

    def diagonal(matrices: Iterable[sparse.csr_array | None]) -> sparse.csr_array:
        blocks = (
            sparse.csr_array((n, n)) if m is None else m
            for m, n in zip(matrices, sizes, strict=True)
        )
        return canonical(sparse.block_diag(list(blocks)))

    def pair(name: str) -> PairValues:
        given = [group.pairs.get(name) for group in groups]
        covered = [
            np.zeros(n, bool) if x is None else x.covered for x, n in zip(given, sizes, strict=True)
        ]
        if not any(x is not None and isinstance(x.values, np.ndarray) for x in given):
            return PairValues(diagonal(x and x.values for x in given), np.concatenate(covered))
        values = np.full((sum(sizes),) * 2, np.nan)
        for own, n, stop in zip(given, sizes, np.cumsum(sizes), strict=True):
            if own is not None:
                values[stop - n : stop, stop - n : stop] = sparse.csr_array(own.values).toarray()
        return PairValues(values, np.concatenate(covered))

    has_marks = any(group.unobserved is not None for group in groups)
    return replace(
        groups[0],
        adjacency=diagonal(group.adjacency for group in groups),
        unobserved=diagonal(group.unobserved for group in groups) if has_marks else None,
        absence=np.concatenate([group.absence for group in groups]),
        nodes=pd.concat([group.nodes for group in groups]),
        pairs={name: pair(name) for name in dict.fromkeys(n for x in groups for n in x.pairs)},
    )


def union(layers: Sequence[Layer]) -> sparse.csr_array:
    """For each pair, the number of layers in which it is tied."""
    first, *rest = (layer.adjacency.sign() for layer in layers)
    return canonical(sum(rest, first))
