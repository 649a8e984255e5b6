"""Making one node of the names that the user says are one person."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from pcabm._text import count, some, suggest
from pcabm.errors import DataError, UnusableValuesError
from pcabm.graph.attributes import fold_rows
from pcabm.graph.identifiers import as_text, match
from pcabm.io.account import noting, using
from pcabm.io.listing import EdgeRows
from pcabm.io.options import ReadOptions
from pcabm.io.tables.table import Table
from pcabm.network import Network


def _spellings(options: ReadOptions) -> dict[str, str]:
    """The spelling that stays, by each one that goes. It may have been merged into a third."""
    right = {str(old): str(new) for old, new in (options.merge_names or {}).items()}
    final = dict(right)
    for _ in right:
        final = {old: right.get(new, new) for old, new in final.items()}
    return final


def _places(names: Iterable[str], ids: pd.Index) -> np.ndarray:
    codes, distinct = pd.factorize(pd.Index(list(names), dtype="str"))
    return np.asarray(match(distinct, as_text(ids))[codes])


def _check_known(right: dict[str, str], known: pd.Index, label: str) -> None:
    if unknown := [old for old, at in zip(right, _places(right, known), strict=True) if at < 0]:
        message = f"{label} has no name '{unknown[0]}'. {suggest(unknown[0], known[:10_000])}"
        raise UnusableValuesError(message, tuple(unknown))


def _note(right: dict[str, str]) -> str:
    examples = ", ".join(f"{some([old])} as {some([new])}" for old, new in list(right.items())[:3])
    return f"Merged {count(len(right), 'name')}: read {examples}{', …' if len(right) > 3 else '.'}"


def merging_step(options: ReadOptions) -> str:
    names = count(len(options.merge_names or {}), "name")
    return f"We merged {names} with another spelling of the same node."


def merged(rows: EdgeRows, table: Table | None, options: ReadOptions) -> EdgeRows:
    """The ties with each misspelt name replaced by the right one. ``table`` is the node table."""
    if not (right := _spellings(options)):
        return rows
    places = _places(right, rows.ids)
    if (places < 0).any():
        known = rows.ids if table is None else rows.ids.append(table.texts.values).unique()
        _check_known(right, known, rows.label)
    names = rows.ids.to_numpy(dtype=object, copy=True)
    for new, at, to in zip(right.values(), places, _places(right.values(), rows.ids), strict=True):
        if at >= 0:
            names[at] = new if to < 0 else rows.ids[to]
    # Of a node's spellings, the one that answered the survey has its attributes.
    silent = np.zeros(len(names)) if rows.respondents is None else ~rows.respondents
    order = np.lexsort((names != rows.ids, silent))
    kept = np.sort(order[~pd.Index(names[order]).duplicated()])
    ids = pd.Index(names[kept], dtype="str")
    joined = rows.nodes(kept, ids.get_indexer(names))
    return replace(joined, ids=ids).adding(
        using(merge_names=options.merge_names), noting(_note(right))
    )


def merged_attributes(nodes: pd.DataFrame, options: ReadOptions) -> tuple[pd.DataFrame, np.ndarray]:
    """A table by ID with one row for each person, and the new position of each old row."""
    right, into = _spellings(options), np.arange(len(nodes))
    ids = nodes.index.to_numpy(dtype=object, copy=True)
    found = dict(zip(right.values(), _places(right.values(), nodes.index), strict=True))
    for new, at in zip(right.values(), _places(right, nodes.index), strict=True):
        if at >= 0 and found[new] < 0:
            ids[at], found[new] = new, at
        elif at >= 0:
            into[at] = found[new]
    renamed = nodes.set_axis(pd.Index(ids.tolist(), name=nodes.index.name, tupleize_cols=False))
    return fold_rows(renamed, into), np.unique(into, return_inverse=True)[1]


def merged_nodes(network: Network, options: ReadOptions) -> Network:
    """The same for a finished network, whose source has no list of ties to change."""
    if not (right := _spellings(options)):
        return network
    _check_known(right, as_text(network.nodes.index), f"'{network.name}'")
    nodes, places = merged_attributes(network.nodes, options)
    n, modes = network.n_nodes, network.modes
    if modes is not None and (modes.groupby(places).nunique() > 1).any():
        raise DataError("Nodes of different modes cannot be merged. Choose two of one kind.")
    join = sparse.csr_array((np.ones(n), (np.arange(n), places)))

    def summed(matrix: sparse.csr_array) -> sparse.csr_array:
        total = join.T @ matrix.astype(float) @ join
        return sparse.csr_array(sparse.triu(total, 1) + sparse.tril(total, -1))

    ties, unknown = summed(network.adjacency), network.unobserved
    if unknown is not None:
        # A tie stays unknown only if it was under every spelling.
        marks, sizes = summed(unknown).tocoo(), np.bincount(places)
        stays = marks.data == sizes[marks.row] * sizes[marks.col]
        unknown = sparse.csr_array((stays[stays], (marks.row[stays], marks.col[stays])), ties.shape)
    kept = network.nodes.index.get_indexer(nodes.index)
    kept = np.where(kept < 0, np.unique(places, return_index=True)[1], kept)
    return replace(
        network,
        adjacency=ties if network.is_weighted else ties.sign(),
        nodes=nodes,
        modes=None if modes is None else modes.iloc[kept].set_axis(nodes.index),
        pairs={name: values.take(kept) for name, values in network.pairs.items()},
        unobserved=unknown,
        notes=[*network.notes, _note(right)],
        _steps=(*network._steps, merging_step(options)),
    )
