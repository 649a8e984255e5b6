"""How far communities agree with what is known about the nodes."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from pcabm._arguments import checked
from pcabm.covariates.defaults import grouping, is_informative, with_codes_as_groups
from pcabm.errors import DataError
from pcabm.model.labels import misplaced
from pcabm.model.results.fit import Fit
from pcabm.network import Network
from pcabm.network_views import modes_or_groups

_MOST_LEVELS = 2000


class Agreement(NamedTuple):
    """ARI and NMI are 1 for equal partitions. ``errors`` is under the best matching of groups."""

    ari: float
    nmi: float
    errors: int
    nodes: int


def agreement(first: pd.Series, second: pd.Series, modes: pd.Series | None = None) -> Agreement:
    """Compare two partitions on the nodes that both place.

    Communities never span two modes, so with ``modes`` the scores are means over the modes that the
    second partition divides, weighted by their nodes.
    """
    from sklearn.metrics import adjusted_rand_score, normalized_mutual_info_score

    second = second.reindex(first.index)
    both = first.notna() & second.notna()
    if not both.any():
        raise DataError("The two groupings have no node in common, so they cannot be compared.")
    if modes is not None:
        parts = [part for _, part in second[both].groupby(modes) if part.nunique() > 1]
        by_mode = np.array([agreement(first[part.index], part) for part in parts])
        if not parts:
            return Agreement(0.0, 0.0, 0, int(both.sum()))
        ari, nmi = np.average(by_mode[:, :2], axis=0, weights=by_mode[:, 3]).tolist()
        return Agreement(ari, nmi, *map(int, by_mode[:, 2:].sum(axis=0)))
    a, b = (pd.factorize(labels[both])[0] for labels in (first, second))
    scores = adjusted_rand_score(a, b), normalized_mutual_info_score(a, b)
    return Agreement(float(scores[0]), float(scores[1]), misplaced(a, b), len(a))


def mutual_ari(first: pd.Series, second: pd.Series, modes: pd.Series | None) -> float:
    """The ARI of two sets of communities, as a mean over the modes that either divides."""
    overall = agreement(first, second).ari
    if modes is None:
        return overall
    both = pd.DataFrame({"a": first, "b": second.reindex(first.index)}).dropna()
    parts = [part for _, part in both.groupby(modes) if part.nunique().max() > 1]
    scores = [agreement(part["a"], part["b"]).ari for part in parts]
    return float(np.average(scores, weights=list(map(len, parts)))) if parts else overall


def comparable_attributes(
    network: Network, among: np.ndarray | slice = slice(None)
) -> dict[str, pd.Series]:
    """The attributes that divide some of the nodes into a few groups, and those groups."""
    groups = {
        name: grouping(with_codes_as_groups(network, name)[among])
        for name, column in network.nodes.items()
        if is_informative(column[among]) and name != getattr(network.groups, "name", None)
    }
    return {name: levels for name, levels in groups.items() if levels.nunique() <= _MOST_LEVELS}


@checked
def attribute_agreement(fit: Fit) -> pd.DataFrame:
    """Measure how closely the communities follow each attribute.

    Finely measured numbers are cut into quartiles, and attributes that form no groups are left out.

    Parameters
    ----------
    fit : Fit
        The communities, with their network.

    Returns
    -------
    DataFrame
        By attribute, the closest first: the adjusted Rand index ``ari`` (1 for the same groups,
        about 0 for unrelated ones), the normalised mutual information ``nmi``, the ``errors`` under
        the best matching of groups, and the number of ``nodes`` compared.

    Examples
    --------
    >>> import pcabm
    >>> result = pcabm.fit(pcabm.datasets.karate(), degree_corrected=True)
    >>> print(pcabm.attribute_agreement(result).loc["club", "ari"] > 0.7)
    True
    """
    return label_agreement(fit.labels, fit.network)


def in_divided_groups(labels: pd.Series, network: Network) -> pd.Series:
    """Without the groups that are one community, which can follow nothing, unless all are."""
    if network.groups is None:
        return labels
    is_divided = labels.groupby(network.groups).transform("nunique").fillna(0) > 1
    return labels.where(is_divided) if is_divided.any() else labels


def label_agreement(labels: pd.Series, network: Network) -> pd.DataFrame:
    labels = in_divided_groups(labels, network)
    groups = comparable_attributes(network, labels.notna().to_numpy())
    rows = {
        name: agreement(labels, levels, modes_or_groups(network)) for name, levels in groups.items()
    }
    table = pd.DataFrame(list(rows.values()), list(rows), list(Agreement._fields))
    return table.rename_axis("attribute").sort_values("ari", ascending=False, kind="stable")


@checked
def cross_table(fit: Fit, attribute: Hashable) -> pd.DataFrame:
    """Count the fitted nodes by an attribute and by community.

    Parameters
    ----------
    fit : Fit
        The communities, with their network.
    attribute : hashable
        Its name. Finely measured numbers are cut into quartiles.

    Returns
    -------
    DataFrame
        A row for each level, with ``"(missing)"`` last if needed, and a column for each community.

    Raises
    ------
    DataError
        If the nodes have no such attribute.

    Examples
    --------
    >>> import pcabm
    >>> result = pcabm.fit(pcabm.datasets.karate(), degree_corrected=True)
    >>> pcabm.cross_table(result, "club").sum(axis=1).to_dict()
    {'Mr. Hi': 17, 'Officer': 17}
    """
    placed = fit.labels.notna().to_numpy()
    groups = grouping(with_codes_as_groups(fit.network, attribute)[placed])
    codes, labels = groups.cat.codes.to_numpy(), fit.labels[placed].to_numpy(dtype=int) - 1
    levels = [*groups.cat.categories, "(missing)"]
    counts = np.zeros((len(levels), fit.k), dtype=int)
    np.add.at(counts, (codes, labels), 1)
    table = pd.DataFrame(counts, pd.Index(levels, name=attribute), fit.memberships.columns)
    return table[counts.any(axis=1)]
