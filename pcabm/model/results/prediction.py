"""The model at a fit's parameters, and the ties that it expects."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pcabm._text import some
from pcabm.errors import DataError
from pcabm.model.design.dyads import Dyads
from pcabm.model.design.exposure import Exposure
from pcabm.model.estimation.sampling import Generator
from pcabm.model.prepared import Prepared
from pcabm.network import Network, form_of

Activity: TypeAlias = pd.Series | pd.DataFrame | None


def activity_table(values: np.ndarray, ids: pd.Index) -> pd.Series | pd.DataFrame:
    """Activities as a fit keeps them: one for each node, or with direction two."""
    values = values.reshape(len(ids), -1)
    if values.shape[1] == 1:
        return pd.Series(values[:, 0], ids, name="activity")
    return pd.DataFrame(values, ids, ["sending", "receiving"])


def as_reported(
    exposure: Exposure, rates: np.ndarray, labels: np.ndarray
) -> tuple[np.ndarray | None, np.ndarray]:
    """(n, roles) θ with a mean of 1 in each community, and the block rates where every z is 0."""
    design, activity = exposure.design, exposure.activity
    rates = rates * np.exp(-(design.offset(exposure.gamma) or 0))
    if activity is None:
        return None, rates
    ends = design.dyads.end_labels(labels, int(labels.max()) + 1)
    means = np.bincount(ends, activity) / np.bincount(ends)
    means[means == 0] = 1  # A community may send nothing, or receive nothing.
    return (activity / means[ends]).reshape(-1, len(labels)).T, rates * np.outer(means, means)


def block_frame(dyads: Dyads, table: np.ndarray, labels: np.ndarray) -> pd.DataFrame:
    """A block table as a fit keeps it."""
    cells = dyads.by_community(table, labels)
    if dyads.is_grouped:
        groups = dyads.community_modes(labels, len(cells))
        cells = np.where(groups[:, None] == groups, cells, np.nan)
    communities = pd.RangeIndex(1, labels.max() + 2, name="community")
    return pd.DataFrame(cells, communities[: len(cells)], communities[-cells.shape[1] :])


def amount_tables(
    network: Network, prepared: Prepared, generator: Generator
) -> tuple[pd.DataFrame, Activity] | None:
    """The block rates and the activities of the amounts, if the model has such a part."""
    if (own := generator.parts.get("amount")) is None:
        return None
    activity, rates = as_reported(own.exposure(), own.rates, own.labels)
    listed, frame = prepared.listing_order, block_frame(own.design.dyads, rates, own.labels)
    if activity is None:
        return frame, None
    ids = network.nodes.index[prepared.kept[listed]]
    return frame, activity_table(prepared.spread(activity, np.nan)[listed], ids)


def generator_at(
    prepared: Prepared, labels: pd.Series, gamma: np.ndarray, activity: Activity
) -> Generator:
    """From communities, coefficients and activities as a fit keeps them."""
    problem = prepared.problem
    rows = prepared.listing_order.argsort()[prepared.active]
    by_end = None if activity is None else activity.to_numpy()[rows].T.ravel()
    exposure = problem.design.exposure(gamma * problem.design.scale, by_end)
    return problem.generator(exposure, prepared.labels(labels))


def expected_ties(
    network: Network,
    prepared: Prepared,
    generator: Generator,
    pairs: pd.DataFrame | Iterable[Any],
    values_needed: bool,
) -> pd.Series:
    """See :meth:`pcabm.Fit.predict`. With ``values_needed``, a pair without one gets NaN."""
    first, second = _positions(network, pairs)
    kept, active = np.full(network.n_nodes, -1), np.full(network.n_nodes, -1)
    kept[prepared.kept] = np.arange(len(prepared.kept))
    active[prepared.positions] = np.arange(prepared.active.sum())
    possible = (first != second) & (kept[first] >= 0) & (kept[second] >= 0)
    if (modes := form_of(network).second) is not None:
        possible &= modes[first] != modes[second]
    if (groups := form_of(network).groups) is not None:
        possible &= groups[first] == groups[second]
    dyads = prepared.plain.dyads
    factors = {factor for term in prepared.plain.design.terms for factor in term.factors}
    for term in (factor for factor in factors if values_needed or factor.omits_gaps):
        lacking = term.pairs_without_value, term.pairs_ruled_out
        gaps = dyads.listed(*np.hstack([find(network, prepared.kept) for find in lacking]))
        asked = dyads.listed(kept[first], kept[second])
        possible &= ~dyads.are_among(asked, gaps)
    # A node without activity is expected to have no ties.
    means, lively = (
        np.where(possible, 0.0, np.nan),
        possible & (active[first] >= 0) & (active[second] >= 0),
    )
    ends = generator.design.dyads.listed(active[first[lively]], active[second[lively]])
    means[lively] = generator.means(*ends)
    ids = network.nodes.index
    index = pd.MultiIndex.from_arrays([ids[first], ids[second]], names=["source", "target"])
    return pd.Series(means, index, name="expected")


def _positions(
    network: Network, pairs: pd.DataFrame | Iterable[Any]
) -> tuple[np.ndarray, np.ndarray]:
    rows = list(pairs.itertuples(index=False) if isinstance(pairs, pd.DataFrame) else pairs)
    if not all(pd.api.types.is_list_like(row) and len(row) == 2 for row in rows):
        raise DataError(
            "pairs must each hold two node IDs, as in [('Ana', 'Ben')], or be a DataFrame with two "
            "columns."
        )
    named = pd.Index([node for row in rows for node in row], dtype=object, tupleize_cols=False)
    if not all(map(pd.api.types.is_hashable, named)):
        raise DataError("pairs must each hold two node IDs, and a list is no ID.")
    positions = network.nodes.index.get_indexer(named)
    if (positions < 0).any():
        raise DataError(
            f"The network has no node {some(named[positions < 0])} among its IDs, which are of "
            f"type {network.nodes.index.dtype} (such as {some(network.nodes.index)})."
        )
    return positions[::2], positions[1::2]
