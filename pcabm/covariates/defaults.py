"""Which terms suit an attribute, and how its values form groups."""

from __future__ import annotations

import re
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from pcabm._limits import MAX_MATRIX_NODES
from pcabm._text import level_name
from pcabm.covariates.kinds.categorical import Both, Same
from pcabm.covariates.kinds.directed import Higher, Receiver, Sender
from pcabm.covariates.kinds.distance import LogDistance
from pcabm.covariates.kinds.given import LogPair, Offset, Pair
from pcabm.covariates.kinds.levels import Factor
from pcabm.covariates.kinds.numeric import AbsDiff, LogSum, SqDiff, Sum
from pcabm.covariates.meaning import FEW_VALUES, attribute_type, meaning_of
from pcabm.covariates.pair_meaning import lowest_value, pair_sample, wants_logarithm
from pcabm.covariates.spelling import spell
from pcabm.covariates.term import Term
from pcabm.errors import CovariateError
from pcabm.network import Network

_NAME = re.compile(r"name|label|title", re.IGNORECASE)
_LETTERS = re.compile(r"[^\W\d_]{2}")
_SAMPLED_IDS = 500
# A logarithm means little for calendar years, or for values whose ninth decile is under this many
# times their first, so those are suggested as a plain sum.
_YEARS = (1000, 2100)
_LEAST_RATIO = 1.25
_LATITUDE = re.compile(r"lat(itude)?", re.IGNORECASE)
_LONGITUDE = re.compile(r"lon|lng|long|longitude", re.IGNORECASE)


def coordinates(network: Network) -> tuple[str, str] | None:
    """The latitude and longitude attributes, if the nodes have them."""
    nodes = network.nodes

    def named(pattern: re.Pattern[str]) -> list[str]:
        found = filter(pattern.fullmatch, nodes.columns.tolist())
        return [c for c in found if attribute_type(nodes[c]) == "number"]

    latitudes = [c for c in named(_LATITUDE) if nodes[c].abs().max() <= 90]
    longitudes = [c for c in named(_LONGITUDE) if nodes[c].notna().any()] if latitudes else []
    return (latitudes[0], longitudes[0]) if latitudes and longitudes else None


def is_informative(column: pd.Series) -> bool:
    """False for a constant, and for names, which put almost every node in a group of its own."""
    levels = column.nunique()
    return levels > 1 and (attribute_type(column) == "number" or levels <= 0.6 * column.count())


def _name_column(network: Network) -> str | None:
    """The text attribute that gives most nodes a value of their own, if there is one."""
    for name in sorted(network.nodes, key=lambda name: not _NAME.search(name)):
        column = network.nodes[name]
        is_own = attribute_type(column) == "category" and column.nunique() > 0.6 * len(column)
        # Dates tell the nodes apart too, but nobody is called by one.
        if is_own and any(
            _LETTERS.search(str(value)) for value in column.dropna().head(20).tolist()
        ):
            return str(name)
    return None


def default_name_column(network: Network) -> str | None:
    """The attribute to call the nodes by, or None where their IDs are names already."""
    ids = network.nodes.index[:_SAMPLED_IDS]
    are_numbered = len({re.sub(r"\d", "", str(node)) for node in ids}) <= len(ids) / 2
    return _name_column(network) if are_numbered else None


def node_names(network: Network, column: Hashable = None) -> pd.Series:
    """What to call each node: its value in a column, or its ID where there is none."""
    ids = pd.Series(list(map(str, network.nodes.index)), network.nodes.index, "str")
    if column is None:
        return ids
    values = network.attribute(column).astype(object).map(level_name, na_action="ignore")
    return values.astype("str").fillna(ids)


def searchable_names(network: Network, column: Hashable = None) -> pd.Series:
    """Each node's ID, followed by its name in this column or else in one that holds names."""
    ids = node_names(network)
    names = node_names(network, _name_column(network) if column is None else column)
    return ids.where(names == ids, ids + ": " + names)


def is_categorical(network: Network, attribute: str) -> bool:
    """Whether the values name groups: text, two values, or numbers that serve as codes."""
    column = network.attribute(attribute)
    if attribute_type(column) == "category":
        return True
    return attribute in network.nodes and meaning_of(network, attribute).kind == "groups"


def with_codes_as_groups(network: Network, attribute: Hashable) -> pd.Series:
    """An attribute, as categories if its many numbers are codes that must not be cut in ranges."""
    column = network.attribute(attribute)
    is_coded = is_fine(column) and is_categorical(network, str(attribute))
    return column.astype("category") if is_coded else column


def is_fine(column: pd.Series) -> bool:
    """Whether it holds too many numbers to treat each as a group."""
    return attribute_type(column) == "number" and column.nunique() > FEW_VALUES


def grouping(column: pd.Series) -> pd.Series:
    """An attribute as ordered, named groups. Finely measured numbers are cut into quartiles."""
    if is_fine(column):
        cuts = np.unique(column.quantile([0.25, 0.5, 0.75]).to_numpy(dtype=float))
        # Where most nodes share the highest value, the cut goes just below it.
        cuts = np.minimum(cuts, np.nextafter(float(column.max()), -np.inf))
        numbers = column.to_numpy(dtype=float, na_value=np.nan)
        quartiles = pd.Series(cuts.searchsorted(numbers), column.index).where(column.notna())
        ranges = column.groupby(quartiles).agg(["min", "max"]).map("{:.10g}".format)
        names = {key: " to ".join(dict.fromkeys(ends)) for key, ends in ranges.iterrows()}
        return (
            quartiles.map(names)
            .rename(column.name)
            .astype(pd.CategoricalDtype(dict.fromkeys(names.values())))
        )
    codes, levels = pd.factorize(column, sort=True)
    renamed, distinct = pd.factorize(np.array([level_name(x) for x in levels.tolist()], object))
    groups = pd.Categorical.from_codes(np.append(renamed, -1)[codes], distinct)
    return pd.Series(groups, index=column.index, name=column.name)


def possible_terms(network: Network, attribute: str) -> list[Term]:
    """The terms that can be made from one attribute, the most suitable first."""
    column = network.attribute(attribute)
    columns = (attribute,)
    few = column.nunique() <= FEW_VALUES
    terms: list[Term] = [Same(columns), *([Both(columns), Factor(columns)] if few else [])]
    if attribute_type(column) == "number" and column.notna().any():
        # Nodes without ties are normally left out, so their degree of 0 does not matter.
        low = column.min() if attribute in network.nodes else 1
        logsum = [LogSum(columns, plus_one=bool(low == 0))] if low >= 0 else []
        numeric = [AbsDiff(columns), SqDiff(columns), *logsum, Sum(columns)]
        kind = meaning_of(network, attribute).kind if attribute in network.nodes else "amount"
        if kind == "groups":
            terms += numeric
        else:
            first = (
                [*(logsum if _has_a_zero(column) else []), Sum(columns)][:1]
                if kind == "amount"
                else []
            )
            terms = list(dict.fromkeys([*first, *numeric, *terms]))
    if attribute_type(column) == "number" or few:
        terms += [kind(columns).for_network(network) for kind in (Sender, Receiver)]
    if attribute_type(column) == "number":
        terms.append(Higher(columns))
    place = coordinates(network)
    if place and attribute == place[0]:
        terms.insert(0, LogDistance(place))
    return [replace(t, name=spell(t, network)) for t in terms if _is_offered(t, network)]


def _has_a_zero(column: pd.Series) -> bool:
    """Whether doubling a value means anything. Of a calendar year or a narrow score it doesn't."""
    low, high = column.quantile([0.1, 0.9])
    are_years = _YEARS[0] <= low <= high <= _YEARS[1] and (column.dropna() % 1 == 0).all()
    return not (are_years or high < _LEAST_RATIO * low)


def possible_pair_terms(network: Network, name: str) -> list[Term]:
    """The terms that can be made from one pair covariate, the most suitable first."""
    columns, (every, tied) = (name,), pair_sample(network, name)
    terms: list[Term] = [Pair(columns)]
    is_listable = network.n_nodes <= MAX_MATRIX_NODES
    if is_listable and len(np.unique(every)) > 2 and (lowest := lowest_value(network, name)) >= 0:
        logarithm = LogPair(columns, plus_one=lowest == 0)
        terms.insert(not wants_logarithm(every, tied, lowest == 0), logarithm)
        terms.append(Offset(columns))
    return [replace(term, name=spell(term, network)) for term in terms]


def _is_offered(term: Term, network: Network) -> bool:
    try:
        term.check(network)
    except CovariateError:
        return False
    if network.modes is None or term.is_from_ties(network):
        return not (network.two_mode and term.has_direction)
    column = network.attribute(term.columns[0]).where(network.degree > 0)
    by_mode = column.groupby(network.modes.to_numpy())
    if by_mode.nunique().max() < 2:
        return False  # The attribute only tells the modes apart.
    if isinstance(term, Same | Both):
        return bool(set.intersection(*(set(values.dropna()) for _, values in by_mode)))
    # For an attribute of one mode, sum and factor already say what sender and receiver would.
    return not (term.has_direction and by_mode.count().min() == 0)


def describe_attributes(network: Network) -> pd.DataFrame:
    """Each attribute's type, number of distinct and missing values, and a taste of them."""
    rows = {}
    for name, column in network.nodes.items():
        kind = attribute_type(column)
        if kind == "number" and column.notna().any():
            values = f"{column.min():.6g} to {column.max():.6g}"
        else:
            common = column.value_counts().index
            values = ", ".join(map(level_name, common[:5])) + (", …" if len(common) > 5 else "")
        rows[name] = [kind, column.nunique(), int(column.isna().sum()), values]
    columns = ["type", "distinct", "missing", "values"]
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="attribute"), columns)
