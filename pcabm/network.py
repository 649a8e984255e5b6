"""The network that a model is fitted to."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pcabm._arguments import check, check_fields, checked
from pcabm._text import count, level_name, some, suggest
from pcabm.assembly import objects
from pcabm.assembly.adjacency import as_adjacency, as_symmetric
from pcabm.errors import DataError
from pcabm.pairs import PairValues

AttributeType = Literal["number", "category"]


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """An undirected network with node attributes. Methods return new networks.

    Build one with :func:`pcabm.read_network`, :meth:`from_networkx` or :meth:`from_matrix`.

    Attributes
    ----------
    adjacency : sparse array of shape (n, n)
        Symmetric weights, with an empty diagonal.
    nodes : DataFrame
        One row per node, indexed by node ID, in the order of ``adjacency``.
    pairs : mapping
        Values for ``pair(name)`` terms.
    unobserved : sparse array of shape (n, n), or None
        Symmetric marks on pairs whose tie is unknown. They are left out of the likelihood.
    notes : list of str
        What was merged, dropped or unmatched on the way here.
    """

    adjacency: sparse.csr_array
    nodes: pd.DataFrame
    pairs: Mapping[str, PairValues] = field(default_factory=dict)
    unobserved: sparse.csr_array | None = None
    notes: list[str] = field(default_factory=list)
    name: str = "Network"

    def __post_init__(self) -> None:
        check("nodes", self.nodes, pd.DataFrame)
        check("notes", self.notes, list[str] | None)
        check("name", self.name, str | os.PathLike | float | None)
        object.__setattr__(self, "name", "Network" if self.name is None else str(self.name))
        object.__setattr__(self, "pairs", {} if self.pairs is None else self.pairs)
        if not self.nodes.index.is_unique:
            repeated = some(self.nodes.index[self.nodes.index.duplicated()].unique())
            raise DataError(f"The nodes list {repeated} more than once. Give each node one row.")
        notes = (
            [self.notes]
            if isinstance(self.notes, str)
            else list(() if self.notes is None else self.notes)
        )
        object.__setattr__(self, "adjacency", as_adjacency(self.adjacency, self.nodes.index, notes))
        object.__setattr__(self, "notes", notes)
        if self.unobserved is not None:
            marks = as_symmetric("unobserved", self.unobserved, self.nodes.index)
            object.__setattr__(self, "unobserved", marks)
        check_fields(self)
        for name, values in self.pairs.items():
            if values.values.shape != self.adjacency.shape:
                raise DataError(
                    f"The pair covariate '{name}' is for another number of nodes. Add it with "
                    "pcabm.io.add_pairs, which aligns it by ID."
                )

    @classmethod
    @checked
    def from_matrix(
        cls,
        A: Any,
        nodes: pd.DataFrame | None = None,
        pairs: Mapping[str, Any] | None = None,
    ) -> Network:
        """Build a network from a square array, sparse matrix or labelled DataFrame.

        ``nodes`` and the matrices in ``pairs`` align by label where both sides have labels, and
        otherwise by position. NaN marks a pair whose tie, or value, is unknown.
        """
        return cls(*objects.from_matrix(A, nodes, pairs))

    @classmethod
    @checked
    def from_networkx(cls, G: Any, *, weight: Hashable = "weight") -> Network:
        """Build a network from any NetworkX graph, keeping its node IDs and attributes."""
        return cls(*objects.from_networkx(G, weight))

    @property
    def n_nodes(self) -> int:
        return len(self.nodes)

    @property
    def n_ties(self) -> int:
        """The number of distinct pairs with a positive weight."""
        return int(self.adjacency.nnz // 2)

    @cached_property
    def is_weighted(self) -> bool:
        return bool((self.adjacency.data != 1).any())

    @cached_property
    def degree(self) -> pd.Series:
        """Each node's number of neighbours."""
        return pd.Series(np.diff(self.adjacency.indptr), index=self.nodes.index, name="degree")

    @cached_property
    def strength(self) -> pd.Series:
        """Each node's sum of weights."""
        return pd.Series(self.adjacency.sum(axis=1), index=self.nodes.index, name="strength")

    @checked
    def attribute(self, name: Hashable) -> pd.Series:
        """A column of the node table, or ``degree`` or ``strength`` if no column has that name."""
        if name in self.nodes.columns:
            return self.nodes[name]
        if name in ("degree", "strength"):
            return self.degree if name == "degree" else self.strength
        known = [*self.nodes.columns, "degree", "strength"]
        raise DataError(f"The nodes have no attribute '{name}'. {suggest(str(name), known)}")

    @checked
    def numbers(self, name: Hashable) -> np.ndarray:
        """An attribute as floats, NaN where it is missing. Text is an error."""
        column = self.attribute(name)
        if pd.api.types.is_numeric_dtype(column):
            values = column.to_numpy(dtype=float, na_value=np.nan)
        else:
            parsed = pd.to_numeric(column.astype(object), errors="coerce")
            values = parsed.to_numpy(dtype=float, na_value=np.nan)
        wrong = column[column.notna().to_numpy() & ~np.isfinite(values)]
        if len(wrong):
            raise DataError(
                f"'{name}' must hold numbers, but holds {some(wrong.unique())} (first at node "
                f"'{wrong.index[0]}'). Treat it as a category, as same({name}) does, or mark "
                "those values as missing."
            )
        return values

    @checked
    def with_types(self, types: Mapping[str, AttributeType]) -> Network:
        """Declare attributes to be numbers or categories."""
        nodes = self.nodes.copy()
        for name, kind in types.items():
            if kind == "number":
                nodes[name] = self.numbers(name)
            else:
                nodes[name] = self.attribute(name).map(level_name, na_action="ignore").astype("str")
        return replace(self, nodes=nodes)

    @checked
    def with_rounding(self, steps: Mapping[str, float]) -> Network:
        """Round numeric attributes to multiples of a step. Fewer distinct values fit faster."""
        if not all(0 < step < np.inf for step in steps.values()):
            raise DataError("A rounding step must be a positive number.")
        nodes = self.nodes.copy()
        for name, step in steps.items():
            nodes[name] = np.round(self.numbers(name) / step) * step
        notes = [f"Rounded {name} to the nearest {step:g}." for name, step in steps.items()]
        return replace(self, nodes=nodes, notes=[*self.notes, *notes])

    @checked
    def with_log_pairs(self, name: str) -> Network:
        """Add the logarithm of a pair covariate, as ``log name``. Distances usually need it."""
        if name not in self.pairs:
            raise DataError(f"There is no pair covariate '{name}'. {suggest(name, self.pairs)}")
        if not self.pairs[name].is_positive:
            raise DataError(f"'{name}' is 0 or less for some pairs, so it has no logarithm.")
        return replace(self, pairs={**self.pairs, f"log {name}": self.pairs[name].logarithm()})

    @checked
    def with_attribute(self, name: str | float, values: pd.Series | pd.DataFrame) -> Network:
        """Add or replace an attribute, aligned by node ID."""
        if values.ndim > 1 and values.shape[1] != 1:
            raise DataError(f"The values for '{name}' must be one column, not {values.shape[1]}.")
        if not values.index.is_unique:
            raise DataError(f"The values for '{name}' list a node twice. Give each node one value.")
        if len(values) and not values.index.isin(self.nodes.index).any():
            raise DataError(
                f"The values for '{name}' ({some(values.index)}) and the nodes "
                f"({some(self.nodes.index)}) have no IDs in common. Index the values by node ID."
            )
        nodes = self.nodes.copy()
        nodes[name] = values.reindex(nodes.index)
        return replace(self, nodes=nodes)

    def largest_component(self) -> Network:
        """The largest set of nodes that ties connect."""
        _, component = connected_components(self.adjacency, directed=False)
        keep = component == np.bincount(component, minlength=1).argmax()
        return self._keep(keep, "outside the largest component")

    @checked
    def where(self, attribute: Hashable, values: Hashable | Iterable[Hashable]) -> Network:
        """The nodes whose attribute has this value or one of these, and the ties among them."""
        several: Any = values if pd.api.types.is_list_like(values) else [values]
        wanted = [level_name(value) for value in several]
        levels = self.attribute(attribute).map(level_name, na_action="ignore")
        keep = levels.isin(wanted).to_numpy()
        if not keep.any():
            raise DataError(
                f"No node has {attribute} {some(wanted)}. "
                f"Choose from {some(levels.dropna().unique(), 8)}."
            )
        return self._keep(keep, f"whose {attribute} is not among {some(wanted, 8)}")

    def _keep(self, keep: np.ndarray, reason: str) -> Network:
        if keep.all():
            return self
        positions = np.flatnonzero(keep)
        dropped = self.nodes.index[~keep]
        unobserved = self.unobserved
        return replace(
            self,
            adjacency=self.adjacency[positions][:, positions],
            nodes=self.nodes.iloc[positions],
            pairs={name: values.take(positions) for name, values in self.pairs.items()},
            unobserved=None if unobserved is None else unobserved[positions][:, positions],
            notes=[
                *self.notes,
                f"Left out {count(len(dropped), 'node')} {reason} ({some(dropped)}).",
            ],
        )

    def __repr__(self) -> str:
        return f"<{self.name}: {count(self.n_nodes, 'node')}, {count(self.n_ties, 'tie')}>"
