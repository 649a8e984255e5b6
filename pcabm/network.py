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
from pcabm._text import count, level_name, listing, some, suggest
from pcabm.errors import DataError
from pcabm.graph import objects
from pcabm.graph.adjacency import as_adjacency, as_modes, as_square
from pcabm.graph.attributes import as_numbers
from pcabm.graph.form import Form
from pcabm.pairs import PairValues

AttributeType = Literal["number", "category"]


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A network with node attributes. Methods return new networks.

    Build one with :func:`pcabm.read_network`, :meth:`from_networkx` or :meth:`from_matrix`.

    Attributes
    ----------
    adjacency : sparse array of shape (n, n)
        The weight of the tie from each row's node to each column's, with an empty diagonal. It is
        symmetric unless the network is directed.
    nodes : DataFrame
        One row per node, indexed by node ID, in the order of ``adjacency``.
    pairs : mapping
        Values for ``pair(name)`` terms.
    unobserved : sparse array of shape (n, n), or None
        Marks on pairs whose tie is unknown. They are left out of the likelihood.
    notes : list of str
        What was merged, dropped or unmatched on the way here.
    name : str
        What tables and reports call it.
    directed : bool
        Whether a tie from one node to another differs from the tie back.
    modes : Series or None
        In a two-mode network, each node's mode: 1 or 2. Every tie joins the two.

    Raises
    ------
    DataError
        If a node is listed twice, the parts differ in size, a weight is negative or not finite, or
        the matrix does not suit ``directed`` and ``modes``.
    """

    adjacency: sparse.csr_array
    nodes: pd.DataFrame
    pairs: Mapping[str, PairValues] = field(default_factory=dict)
    unobserved: sparse.csr_array | None = None
    notes: list[str] = field(default_factory=list)
    name: str = "Network"
    directed: bool = False
    modes: pd.Series | None = None
    # Sentences for a methods section, on what was done to the data. They name no node.
    _steps: tuple[str, ...] = ()
    # The attributes that were added with from_ties=True.
    _derived: tuple[str, ...] = ()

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
        check("directed", self.directed, bool)
        check("modes", self.modes, pd.Series | None)
        ids = self.nodes.index
        form = Form(bool(self.directed), None if self.modes is None else as_modes(self.modes, ids))
        object.__setattr__(self, "directed", form.directed)
        object.__setattr__(self, "modes", form.modes(ids))
        object.__setattr__(self, "adjacency", as_adjacency(self.adjacency, ids, form, notes))
        object.__setattr__(self, "notes", notes)
        if self.unobserved is not None:
            marks = as_square("unobserved", self.unobserved, ids, form)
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
        *,
        directed: bool = False,
        two_mode: bool = False,
    ) -> Network:
        """Build a network from an array, a sparse matrix or a labelled DataFrame.

        Parameters
        ----------
        A : matrix
            The weights. NaN marks a pair whose tie is unknown.
        nodes : DataFrame, optional
            The attributes. They align by label if both sides have labels, or else by position.
        pairs : mapping, optional
            Matrices for ``pair(name)`` terms, aligned in the same way.
        directed : bool, default False
            Read a cell as the tie from its row's node to its column's. Otherwise the two
            directions are folded together.
        two_mode : bool, default False
            The rows are one kind of node and the columns another, so ``A`` need not be square. The
            nodes are the rows followed by the columns.

        Returns
        -------
        Network
            Its ``notes`` say what was folded, dropped or unmatched.

        Raises
        ------
        DataError
            If a matrix has the wrong shape or holds anything but numbers, a weight is negative or
            infinite, the parts cannot be aligned, or both ``directed`` and ``two_mode`` are set.

        Examples
        --------
        >>> import pandas as pd
        >>> import pcabm
        >>> ties = [[0, 2, 1], [2, 0, 0], [1, 0, 0]]
        >>> trio = pcabm.Network.from_matrix(ties, pd.DataFrame({"age": [30, 41, 52]}))
        >>> trio.n_ties, trio.strength.tolist()
        (2, [3.0, 2.0, 1.0])
        """
        return cls(*objects.from_matrix(A, nodes, pairs, bool(directed), bool(two_mode)))

    @classmethod
    @checked
    def from_networkx(
        cls, G: Any, *, weight: Hashable = "weight", directed: bool = False, two_mode: bool = False
    ) -> Network:
        """Build a network from any NetworkX graph, keeping its node IDs and attributes.

        Parameters
        ----------
        G : graph
            Parallel edges are merged, and their weights added.
        weight : hashable, default "weight"
            The edge attribute that holds the weights, or None.
        directed : bool, default False
            Keep each edge's direction. The edges of an undirected graph go both ways.
        two_mode : bool, default False
            The nodes are of two kinds. The attribute ``bipartite`` says which, or else the ties do.

        Returns
        -------
        Network
            Its ``notes`` say what was merged or dropped.

        Raises
        ------
        DataError
            If a weight is not a finite number of 0 or more, no edge has the attribute that
            ``weight`` names in place of the default, or the graph cannot be two-mode as asked.

        Examples
        --------
        >>> import networkx as nx
        >>> import pcabm
        >>> chain = pcabm.Network.from_networkx(nx.DiGraph(["ab", "bc"]), directed=True)
        >>> chain.in_degree.to_dict()
        {'a': 0, 'b': 1, 'c': 1}
        """
        return cls(*objects.from_networkx(G, weight, bool(directed), bool(two_mode)))

    @property
    def n_nodes(self) -> int:
        """The number of nodes, with or without ties."""
        return len(self.nodes)

    @property
    def n_ties(self) -> int:
        """The number of pairs with a positive weight. With direction, a returned tie is two."""
        return int(self.adjacency.nnz // (1 if self.directed else 2))

    @property
    def two_mode(self) -> bool:
        """Whether the nodes are of two kinds, with ties only between the kinds."""
        return self.modes is not None

    @cached_property
    def _form(self) -> Form:
        return Form(self.directed, None if self.modes is None else self.modes.to_numpy() == 2)

    @cached_property
    def _folded(self) -> sparse.csr_array:
        """Symmetric weights, with the two directions of each pair added up."""
        return self.adjacency + self.adjacency.T if self.directed else self.adjacency

    @cached_property
    def reciprocity(self) -> float:
        """The share of ties that are returned. Without direction, all are."""
        present = self.adjacency.sign()
        return float(present.multiply(present.T).nnz / max(present.nnz, 1))

    @cached_property
    def is_weighted(self) -> bool:
        """Whether any tie has a weight other than 1."""
        return bool((self.adjacency.data != 1).any())

    @cached_property
    def degree(self) -> pd.Series:
        """Each node's number of ties. With direction, those sent plus those received."""
        return (self.out_degree + self.in_degree if self.directed else self.out_degree).rename(
            "degree"
        )

    @cached_property
    def out_degree(self) -> pd.Series:
        """The number of ties that each node sends. Without direction, it is the degree."""
        return pd.Series(np.diff(self.adjacency.indptr), self.nodes.index, name="out_degree")

    @cached_property
    def in_degree(self) -> pd.Series:
        """The number of ties that each node receives. Without direction, it is the degree."""
        received = np.bincount(self.adjacency.indices, minlength=self.n_nodes)
        return pd.Series(received, self.nodes.index, name="in_degree")

    @cached_property
    def strength(self) -> pd.Series:
        """Each node's sum of weights, sent and received."""
        return pd.Series(self._folded.sum(axis=1), index=self.nodes.index, name="strength")

    @property
    def _built_in(self) -> list[str]:
        """The attributes that are worked out from the ties."""
        return ["degree", "strength", *["in_degree", "out_degree"] * self.directed]

    def _is_from_ties(self, name: str) -> bool:
        """Whether an attribute is built in, was declared so, or repeats a built-in one."""
        if name in self._derived or name not in self.nodes:
            return True
        column, tied = self.nodes[name], self.degree.to_numpy() > 0
        if not pd.api.types.is_numeric_dtype(column):
            return False
        values = column.to_numpy(dtype=float, na_value=np.nan)[tied]
        return any(np.array_equal(values, getattr(self, own)[tied]) for own in self._built_in)

    @checked
    def attribute(self, name: Hashable) -> pd.Series:
        """Look up an attribute of the nodes.

        Parameters
        ----------
        name : hashable
            A column of ``nodes`` or, if none has that name, ``"degree"`` or ``"strength"``. A
            directed network also has ``"in_degree"`` and ``"out_degree"``.

        Returns
        -------
        Series
            The values, by node ID.

        Raises
        ------
        DataError
            If there is no such attribute.
        """
        if name in self.nodes.columns:
            return self.nodes[name]
        if name in self._built_in:
            return getattr(self, str(name))
        known = [*self.nodes.columns, *self._built_in]
        raise DataError(f"The nodes have no attribute '{name}'. {suggest(str(name), known)}")

    @checked
    def numbers(self, name: Hashable) -> np.ndarray:
        """Look up an attribute as numbers.

        Parameters
        ----------
        name : hashable
            As in :meth:`attribute`.

        Returns
        -------
        ndarray of float
            The values in the nodes' order, with NaN where one is missing.

        Raises
        ------
        DataError
            If there is no such attribute, or a value is not a finite number.
        """
        return as_numbers(name, self.attribute(name))

    @checked
    def with_types(self, types: Mapping[str, AttributeType]) -> Network:
        """Declare attributes to be numbers or categories.

        Parameters
        ----------
        types : mapping
            ``"number"`` or ``"category"``, by attribute.

        Returns
        -------
        Network
            A copy, in which those attributes are floats or text.

        Raises
        ------
        DataError
            If there is no such attribute, or one that is to be a number holds something else.
        """
        nodes = self.nodes.copy()
        for name, kind in types.items():
            if kind == "number":
                nodes[name] = self.numbers(name)
            else:
                nodes[name] = self.attribute(name).map(level_name, na_action="ignore").astype("str")
        return replace(self, nodes=nodes)

    @checked
    def with_rounding(self, steps: Mapping[str, float]) -> Network:
        """Round numeric attributes. Fewer distinct values fit faster.

        Parameters
        ----------
        steps : mapping
            By attribute, the number to whose nearest multiple it is rounded.

        Returns
        -------
        Network
            A copy, with a note of the rounding.

        Raises
        ------
        DataError
            If a step is not positive, or there is no such numeric attribute.
        """
        if not all(0 < step < np.inf for step in steps.values()):
            raise DataError("A rounding step must be a positive number.")
        nodes = self.nodes.copy()
        for name, step in steps.items():
            nodes[name] = np.round(self.numbers(name) / step) * step
        notes = [f"Rounded {name} to the nearest {step:g}." for name, step in steps.items()]
        rounded = listing(f"{name} to the nearest {step:g}" for name, step in steps.items())
        done = (*self._steps, f"We rounded {rounded}.") if steps else self._steps
        return replace(self, nodes=nodes, notes=[*self.notes, *notes], _steps=done)

    @checked
    def with_log_pairs(self, name: str) -> Network:
        """Add the logarithm of a pair covariate. Distances usually need it.

        Parameters
        ----------
        name : str
            A key of ``pairs``.

        Returns
        -------
        Network
            A copy, for which ``pair(log name)`` is a term.

        Raises
        ------
        DataError
            If there is no such pair covariate, or it is 0 or less for some pair.
        """
        if name not in self.pairs:
            raise DataError(f"There is no pair covariate '{name}'. {suggest(name, self.pairs)}")
        if not self.pairs[name].is_positive:
            raise DataError(f"'{name}' is 0 or less for some pairs, so it has no logarithm.")
        return replace(self, pairs={**self.pairs, f"log {name}": self.pairs[name].logarithm()})

    @checked
    def with_attribute(
        self, name: str | float, values: pd.Series | pd.DataFrame, *, from_ties: bool = False
    ) -> Network:
        """Add or replace an attribute.

        Parameters
        ----------
        name : str
            Its name.
        values : Series, or DataFrame with one column
            Indexed by node ID. A node that is not listed gets a missing value.
        from_ties : bool, default False
            Whether the values were worked out from these very ties, as communities and
            centralities are. Tables then mark its terms as controls, and give them no stars.

        Returns
        -------
        Network
            A copy, with that column in ``nodes``.

        Raises
        ------
        DataError
            If the values have several columns, list a node twice, or list none of the nodes.
        """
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
        others = tuple(other for other in self._derived if other != str(name))
        return replace(self, nodes=nodes, _derived=(*others, str(name)) if from_ties else others)

    def largest_component(self) -> Network:
        """Keep the largest set of nodes that ties connect, in either direction.

        Returns
        -------
        Network
            Those nodes and their ties, with a note of any that were left out.
        """
        _, component = connected_components(self.adjacency, directed=False)
        keep = component == np.bincount(component, minlength=1).argmax()
        return self._keep(
            keep, "outside the largest component", "in the largest connected component"
        )

    @checked
    def where(self, attribute: Hashable, values: Hashable | Iterable[Hashable]) -> Network:
        """Keep the nodes that have certain values of an attribute.

        Parameters
        ----------
        attribute : hashable
            As in :meth:`attribute`. A mode that lacks it altogether is kept whole.
        values : hashable or iterable
            The value to keep, or several.

        Returns
        -------
        Network
            Those nodes and the ties among them, with a note of any that were left out.

        Raises
        ------
        DataError
            If there is no such attribute, or no node has any of the values.

        Examples
        --------
        >>> import pcabm
        >>> pcabm.datasets.karate().where("club", "Officer").n_nodes
        17
        """
        several: Any = values if pd.api.types.is_list_like(values) else [values]
        wanted = [level_name(value) for value in several]
        levels = self.attribute(attribute).map(level_name, na_action="ignore")
        keep = levels.isin(wanted).to_numpy()
        if not keep.any():
            raise DataError(
                f"No node has {attribute} {some(wanted)}. "
                + suggest(wanted[0] if wanted else "", levels.dropna().unique())
            )
        keep = keep | self._in_mode_without(attribute)
        reason = f"whose {attribute} is not among {some(wanted, 8)}"
        return self._keep(keep, reason, f"whose {attribute} was {listing(wanted, 'or')}")

    def _in_mode_without(self, attribute: Hashable) -> np.ndarray:
        """Which nodes are of a mode to which the attribute does not belong."""
        if (second := self._form.second) is not None:
            known = self.attribute(attribute).notna().to_numpy() & (self.degree.to_numpy() > 0)
            for mode in (second, ~second):
                if not known[mode].any() and known.any():
                    return mode
        return np.zeros(self.n_nodes, dtype=bool)

    def _keep(self, keep: np.ndarray, reason: str, kept: str) -> Network:
        """``reason`` describes the nodes that go, and ``kept`` those that stay."""
        if keep.all():
            return self
        positions = np.flatnonzero(keep)
        dropped = self.nodes.index[~keep]
        unobserved = self.unobserved
        return replace(
            self,
            adjacency=self.adjacency[positions][:, positions],
            nodes=self.nodes.iloc[positions],
            modes=None if self.modes is None else self.modes.iloc[positions],
            pairs={name: values.take(positions) for name, values in self.pairs.items()},
            unobserved=None if unobserved is None else unobserved[positions][:, positions],
            notes=[
                *self.notes,
                f"Left out {count(len(dropped), 'node')} {reason} ({some(dropped)}).",
            ],
            _steps=(
                *self._steps,
                f"Of {count(self.n_nodes, 'node')}, we kept only the {len(positions):,} {kept}.",
            ),
        )

    def __repr__(self) -> str:
        nodes = count(self.n_nodes, "node") + " in two modes" * self.two_mode
        return f"<{self.name}: {nodes}, {count(self.n_ties, 'directed ' * self.directed + 'tie')}>"
