"""The network that a model is fitted to."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pcabm._text import count, level_name, some, suggest
from pcabm.assembly import objects
from pcabm.errors import DataError
from pcabm.pairs import PairValues

AttributeType = Literal["number", "category"]


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """An undirected network with node attributes. Methods return new networks.

    Build one with :func:`pcabm.read_network`, :meth:`from_networkx` or :meth:`from_matrix`.

    Attributes:
        adjacency: (n, n) symmetric sparse weights, with an empty diagonal.
        nodes: one row per node, indexed by node ID, in the order of ``adjacency``.
        pairs: values for ``pair(name)`` terms.
        unobserved: (n, n) symmetric sparse marks on pairs whose tie is unknown, or None.
            Those pairs are left out of the likelihood.
        notes: what was merged, dropped or unmatched on the way here.
    """

    adjacency: sparse.csr_array
    nodes: pd.DataFrame
    pairs: Mapping[str, PairValues] = field(default_factory=dict)
    unobserved: sparse.csr_array | None = None
    notes: list[str] = field(default_factory=list)
    name: str = "Network"

    @classmethod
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
    def from_networkx(cls, G: Any, *, weight: str | None = "weight") -> Network:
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

    def attribute(self, name: str) -> pd.Series:
        """A column of the node table, or ``degree`` or ``strength`` if no column has that name."""
        if name in self.nodes.columns:
            return self.nodes[name]
        if name in ("degree", "strength"):
            return self.degree if name == "degree" else self.strength
        known = [*self.nodes.columns, "degree", "strength"]
        raise DataError(f"The nodes have no attribute '{name}'. {suggest(name, known)}")

    def numbers(self, name: str) -> np.ndarray:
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

    def with_types(self, types: Mapping[str, AttributeType]) -> Network:
        """Declare attributes to be numbers or categories."""
        nodes = self.nodes.copy()
        for name, kind in types.items():
            if kind == "number":
                nodes[name] = self.numbers(name)
            elif kind == "category":
                nodes[name] = self.attribute(name).map(level_name, na_action="ignore").astype("str")
            else:
                raise DataError(f"'{kind}' is not a type. Use 'number' or 'category'.")
        return replace(self, nodes=nodes)

    def with_rounding(self, steps: Mapping[str, float]) -> Network:
        """Round numeric attributes to multiples of a step. Fewer distinct values fit faster."""
        if not all(step > 0 for step in steps.values()):
            raise DataError("A rounding step must be a positive number.")
        nodes = self.nodes.copy()
        for name, step in steps.items():
            nodes[name] = np.round(self.numbers(name) / step) * step
        notes = [f"Rounded {name} to the nearest {step:g}." for name, step in steps.items()]
        return replace(self, nodes=nodes, notes=[*self.notes, *notes])

    def with_log_pairs(self, name: str) -> Network:
        """Add the logarithm of a pair covariate, as ``log name``. Distances usually need it."""
        if name not in self.pairs:
            raise DataError(f"There is no pair covariate '{name}'. {suggest(name, self.pairs)}")
        if not self.pairs[name].is_positive:
            raise DataError(f"'{name}' is 0 or less for some pairs, so it has no logarithm.")
        return replace(self, pairs={**self.pairs, f"log {name}": self.pairs[name].logarithm()})

    def with_attribute(self, name: str, values: pd.Series) -> Network:
        """Add or replace an attribute, aligned by node ID."""
        nodes = self.nodes.copy()
        nodes[name] = values.reindex(nodes.index)
        return replace(self, nodes=nodes)

    def largest_component(self) -> Network:
        """The largest set of nodes that ties connect."""
        _, component = connected_components(self.adjacency, directed=False)
        keep = component == np.bincount(component, minlength=1).argmax()
        return self._keep(keep, "outside the largest component")

    def where(self, attribute: str, values: Iterable[Hashable]) -> Network:
        """The nodes whose attribute has one of these values, and the ties among them."""
        wanted = [level_name(value) for value in ([values] if isinstance(values, str) else values)]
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
