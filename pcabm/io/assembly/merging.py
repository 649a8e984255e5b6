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
from pcabm.io.listing import EdgeRows
from pcabm.io.options import ReadOptions
from pcabm.io.report import noting, using
from pcabm.io.tables.table import BLANK, Table
from pcabm.network import Network

ACROSS_MODES = "Nodes of different modes cannot be merged. Choose two of one kind."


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
    return f"We merged {names} with another that stood for the same node."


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
    places, differences = ids.get_indexer(names), []
    joined = replace(rows.nodes(kept, places), ids=ids)
    if (own := rows.attributes) is not None:
        cells = pd.DataFrame(own.codes, rows.ids, own.names).where(own.codes != BLANK)
        codes = fold_rows(cells, kept[places]).fillna(BLANK).to_numpy(own.codes.dtype)
        joined = replace(joined, attributes=replace(own.rows(kept), codes=codes))
        differences = _on_differences(cells, kept[places])
    return joined.adding(using(merge_names=options.merge_names), noting(_note(right), *differences))


def respelt(ids: pd.Index, options: ReadOptions) -> pd.Index:
    """The IDs, with each spelling that goes replaced where they lack the one that stays."""
    if not (right := _spellings(options)):
        return ids
    spelt = ids.to_numpy(dtype=object, copy=True)
    lacking = {
        new for new, at in zip(right.values(), _places(right.values(), ids), strict=True) if at < 0
    }
    for new, at in zip(right.values(), _places(right, ids), strict=True):
        if at >= 0 and new in lacking:
            spelt[at] = new
            lacking.remove(new)
    return pd.Index(spelt.tolist(), name=ids.name, tupleize_cols=False)


def _on_differences(nodes: pd.DataFrame, into: np.ndarray) -> list[str]:
    """A note for each row that goes ``into`` another with other values."""
    notes = []
    for at in np.flatnonzero(into != np.arange(len(into))):
        both = nodes.iloc[[at, into[at]]]
        if len(columns := both.columns[both.nunique() > 1]):
            goes, stays = (some([name]) for name in both.index)
            notes.append(f"{goes} and {stays} differ in {some(columns, 8)}. Kept those of {stays}.")
    return notes


def merged_attributes(
    nodes: pd.DataFrame, options: ReadOptions
) -> tuple[pd.DataFrame, np.ndarray, list[str]]:
    """A table by ID with one row for each person, each old row's new position, and notes."""
    right, into = _spellings(options), np.arange(len(nodes))
    nodes = nodes.set_axis(respelt(nodes.index, options))
    goes, stays = _places(right, nodes.index), _places(right.values(), nodes.index)
    into[goes[goes >= 0]] = stays[goes >= 0]
    places = np.unique(into, return_inverse=True)[1]
    return fold_rows(nodes, into), places, _on_differences(nodes, into)


def merged_nodes(network: Network, options: ReadOptions) -> Network:
    """The same for a finished network, whose source has no list of ties to change."""
    if not (right := _spellings(options)):
        return network
    _check_known(right, as_text(network.nodes.index), f"'{network.name}'")
    nodes, places, differences = merged_attributes(network.nodes, options)
    n, modes = network.n_nodes, network.modes
    if modes is not None and (modes.groupby(places).nunique() > 1).any():
        raise DataError(ACROSS_MODES)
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
        notes=[*network.notes, _note(right), *differences],
        _steps=(*network._steps, merging_step(options)),
    )
