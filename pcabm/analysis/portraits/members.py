"""Each community's members, and the communities that it ties to."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import sparse

from pcabm.model.results.fit import Fit
from pcabm.network import folded_ties

_MORE = 1.25  # A ratio within this factor of 1 is as expected.
# A community has more ties with another than expected only if it has at least this many.
_FEWEST_TIES = 5


def members(fit: Fit, names: pd.Series) -> pd.DataFrame:
    """The fitted nodes by community, the most central first. See :class:`Portraits`."""
    network, labels = fit.network, fit.labels.fillna(0).to_numpy(dtype=int)
    ties, n = folded_ties(network).tocoo(), network.n_nodes
    inside = np.bincount(ties.row, ties.data * (labels[ties.row] == labels[ties.col]), n)
    strength, placed = network.strength.to_numpy(), labels > 0
    own = np.zeros(fit.k + 1, dtype=bool)
    if not network.two_mode:
        own[1:] = np.diag(fit.relative_rates) > 1
    # Where members shun each other, their few ties inside say nothing about who leads.
    weight = np.where(own[labels], inside, strength)

    others = fit.memberships.to_numpy(copy=True)
    others[np.arange(len(others)), labels[placed] - 1] = 0
    has_rival = (others.max(axis=1) > 0) & (fit.settings.method != "scwa")
    table = pd.DataFrame(
        {
            "name": names[placed],
            "community": labels[placed],
            "ties": network.degree[placed],
            "inside": np.divide(inside, strength, np.full(n, np.nan), where=strength > 0)[placed],
            "certainty": np.nan if fit.settings.method == "scwa" else fit.certainty,
            "rival": pd.arrays.IntegerArray(others.argmax(axis=1) + 1, ~has_rival),
        }
    )
    return table.iloc[np.lexsort((-strength[placed], -weight[placed], labels[placed]))]


def by_doubt(table: pd.DataFrame) -> pd.DataFrame:
    """Members by community, the least certain first; of equals, those with least inside."""
    doubt = table["certainty"].round(3).fillna(1)
    return table.iloc[np.lexsort((table["inside"], doubt, table["community"]))]


def between(fit: Fit) -> pd.DataFrame:
    """The ties from each community to each other one. See :class:`Portraits`."""
    labels, n = fit.labels.fillna(0).to_numpy(dtype=int), fit.network.n_nodes
    belongs = sparse.csr_array((np.ones(n), (np.arange(n), labels)), shape=(n, fit.k + 1))
    counts = (belongs.T @ fit.network.adjacency.sign() @ belongs).toarray().astype(int)
    ratios = fit.relative_rates
    if not fit.network.directed:
        counts[np.diag_indices_from(counts)] //= 2
    if fit.network.two_mode:
        ratios = ratios.combine_first(ratios.T)
    table = ratios.rename_axis(index="community", columns="other").stack().dropna().rename("ratio")
    table = table.reset_index()
    table.insert(2, "ties", counts[table["community"], table["other"]])
    more = (table["ratio"] >= _MORE) & (table["ties"] >= _FEWEST_TIES)
    table["tendency"] = np.select([more, table["ratio"] <= 1 / _MORE], ["more", "less"], "neither")
    return table.sort_values(["community", "ratio"], ascending=[True, False], ignore_index=True)
