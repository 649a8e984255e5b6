"""Attributes that make no covariate, whatever else is in the model, and why."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from pcabm._limits import MAX_GROUPS
from pcabm.covariates.defaults import is_informative
from pcabm.covariates.meaning import CLEAR_GAIN, FEW_VALUES, Meaning, attribute_type
from pcabm.network import Network, form_of, in_mode_without

_LEAST_KNOWN = 0.25  # An attribute that a smaller share of the nodes have is nearly empty.
_MOST_ALONE = 1 / 3  # In free text, more than this share of the nodes have a value of their own.
_SERIAL = 100_000  # Numbers this large that are of one size are account numbers or clock times.
_AXIS = re.compile(r"(.*[\W_]|pos|position|layout|)([xyz])([\W_].*|pos|coord|)", re.IGNORECASE)
_STYLE = {"r", "g", "b", "size", "color", "colour", "shape"}
_ID = re.compile(r"(?<![A-Za-z])(?i:id)(?![A-Za-z])|(?<=[a-z])I[dD]\b")
_TIME = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4},?[ T]+(?!00:00:00$)\d{1,2}:\d\d.*")
_FEWEST_TIES = 20
_MOST_IN_ONE = 0.9


def drawing_attributes(network: Network) -> set[str]:
    """An x and a y that are named alike, with the z, size and colour that drawing tools add."""
    nodes, axes = network.nodes, dict[tuple[str, str], dict[str, str]]()
    for name in nodes:
        if (parts := _AXIS.fullmatch(name)) and attribute_type(nodes[name]) == "number":
            axes.setdefault((parts[1], parts[3]), {})[parts[2].lower()] = name
    found = {
        name
        for axis in axes.values()
        if all(a in axis and nodes[axis[a]].nunique() > nodes[axis[a]].count() / 2 for a in "xy")
        for name in axis.values()
    }
    # A size or a colour may well be real, unless the three channels show that Gephi wrote it.
    is_styled = found and {"r", "g", "b"} <= set(nodes.columns)
    return found | {name for name in nodes if is_styled and name in _STYLE}


def bookkeeping_attributes(network: Network) -> set[str]:
    """What tells nothing new of a node: its ID, its place in a drawing, a group from the ties."""
    found = drawing_attributes(network) | set(network.nodes.columns.intersection(network._derived))
    for name, column in network.nodes.select_dtypes("number").items():
        numbers = column.dropna().to_numpy(dtype=float)
        distinct = len(np.unique(numbers))
        if distinct > FEW_VALUES and _is_id(name, numbers, distinct, shapes_ties=False):
            found.add(name)
    return found


def uncrossed_attribute(network: Network) -> str | None:
    """The attribute with the most values that no tie crosses, if that is far from chance."""
    if network.groups is not None or network.two_mode or network.n_ties < _FEWEST_TIES:
        return None
    ties, found = network.adjacency, {}
    # A few ties rule out nearly every attribute.
    at = np.linspace(0, ties.nnz - 1, _FEWEST_TIES).astype(int)
    i, j = np.searchsorted(ties.indptr, at, side="right") - 1, ties.indices[at]
    for name, column in network.nodes.items():
        if name in network._derived or not np.array_equal(
            *pd.factorize(column.iloc[[*i, *j]])[0].reshape(2, -1)
        ):
            continue
        codes, (senders, receivers) = pd.factorize(column)[0], ties.nonzero()
        if (codes[senders] == codes[receivers]).all() and (codes[senders] >= 0).all():
            by_value = np.bincount(codes[senders])
            # A column of components has one value for nearly all of the ties.
            if by_value.max() < _MOST_IN_ONE * ties.nnz and codes.max() < MAX_GROUPS:
                found[str(name)] = np.count_nonzero(by_value)
    return max(found, key=found.__getitem__, default=None)


def offer_of_groups(attribute: str) -> str:
    return (
        f"If ties were possible only within each {attribute}, take those as groups "
        "(Network.within, or the app's Network page), so that each has its own communities."
    )


def flaw(network: Network, attribute: str, meaning: Meaning) -> str | None:
    """Why the attribute is no use, if it is not. Only nodes with ties are fitted, so they count."""
    column = network.nodes[attribute].reset_index(drop=True)  # Slicing IDs is slow.
    wanted = (network.degree.to_numpy() > 0) & ~in_mode_without(network, attribute)
    values = column[wanted].dropna()
    if len(values) < _LEAST_KNOWN * wanted.sum() or values.empty:
        return f"It is nearly empty: {len(values):,} of {wanted.sum():,} nodes with ties have it."
    sizes = values.value_counts(sort=False).to_numpy()
    if (distinct := int(np.count_nonzero(sizes))) == 1:
        return "It has only one value among the nodes with ties."
    if (groups := form_of(network).groups) is not None and column.groupby(
        groups
    ).nunique().max() < 2:
        return "It has one value in each group, and only pairs within a group are fitted."
    shapes_ties = meaning.gain > CLEAR_GAIN
    if attribute_type(column) == "number":
        numbers = values.to_numpy(dtype=float)
        if not (np.abs(numbers) <= 1e100).all():
            return "It holds infinite or enormous numbers."
        if _is_id(attribute, numbers, distinct, shapes_ties):
            return "It looks like an ID or a counter: the nodes each have their own whole number."
    elif all(_TIME.fullmatch(str(value)) for value in values.iloc[:20]):
        return "It holds timestamps."
    elif not is_informative(column) or (_are_mostly_alone(sizes) and not shapes_ties):
        return "It looks like names, IDs or free text: few nodes share a value."
    if meaning.kind == "groups" and not network.two_mode:
        # Degree correction could then explain all that the term does.
        codes = pd.factorize(column)[0]
        rarer = codes != np.bincount(codes[wanted & (codes >= 0)]).argmax()
        if not (network.adjacency @ rarer)[rarer].any():
            return "Its effect cannot be estimated: no tie joins two nodes with its rarer values."
    return None


def _are_mostly_alone(sizes: np.ndarray) -> bool:
    return bool((sizes == 1).sum() > max(_MOST_ALONE * sizes.sum(), FEW_VALUES))


def _is_id(name: str, numbers: np.ndarray, distinct: int, shapes_ties: bool) -> bool:
    """IDs are often given out group by group, so the ties may follow them as they would an age."""
    repeats = len(numbers) - distinct
    if repeats > 0.05 * len(numbers) or (numbers != np.round(numbers)).any():
        return False
    if _ID.search(name):
        return True
    # Measurements that lie this close together would often coincide.
    coincidences = (0.5 / np.diff(np.unique(numbers))).sum()
    if coincidences > 4 * (1 + repeats):
        return True
    low, high = np.quantile(numbers, [0.25, 0.75])
    return bool(low >= _SERIAL and high < 4 * low and not shapes_ties)
