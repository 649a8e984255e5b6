"""The network that a model is fitted to."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pcabm import stacking
from pcabm._arguments import check, check_fields, checked
from pcabm._caching import cached_on_object
from pcabm._limits import MAX_GROUPS
from pcabm._text import count, level_name, listing, some, suggest
from pcabm.errors import DataError
from pcabm.graph import objects
from pcabm.graph.adjacency import as_adjacency, as_modes, as_square
from pcabm.graph.attributes import as_numbers
from pcabm.graph.form import Form
from pcabm.graph.observation import AWAY, SILENT, absence_in, group_codes, groups_in
from pcabm.graph.ties import canonical
from pcabm.pairs import PairValues
from pcabm.stacking import PREVIOUS, Layer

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
    groups : Series or None
        Each node's group, if ties are possible only within one. See :meth:`within`.

    Raises
    ------
    DataError
        If a node is listed twice, the parts differ in size, a weight is negative or not finite, or
        the matrix does not suit ``directed``, ``modes`` and ``groups``.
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
    groups: pd.Series | None = field(default=None, kw_only=True)
    # By ID, the nodes that are silent or away. Whole rows of ``unobserved`` count as such too.
    _absence: pd.Series | None = field(default=None, kw_only=True)
    # The relations and waves of a stack.
    _layers: tuple[Layer, ...] = field(default=(), kw_only=True)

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
        self._settle_groups()
        for name, values in self.pairs.items():
            if values.values.shape != self.adjacency.shape:
                raise DataError(
                    f"The pair covariate '{name}' is for another number of nodes. Add it with "
                    "pcabm.io.add_pairs, which aligns it by ID."
                )

    def _settle_groups(self) -> None:
        groups, ids = self.groups, self.nodes.index
        marks = self.unobserved if groups is None and not self.two_mode else None
        if marks is not None and (shown := groups_in(marks, self.adjacency)) is not None:
            groups = pd.Series(shown, ids, "Int64", name="group")
            self.notes.append(
                f"The nodes fall into {groups.nunique()} groups between which no pair was "
                "observed, so each group is fitted with communities of its own."
            )
        if groups is None:
            return
        if self.two_mode:
            raise DataError("A two-mode network cannot have groups. Fit each group on its own.")
        if not groups.index.is_unique:
            raise DataError("groups must list each node once, by its ID.")
        groups = groups.reindex(ids).rename(str(groups.name or "group"))
        codes, (i, j) = pd.factorize(groups)[0], self.adjacency.nonzero()
        if codes.max(initial=0) >= MAX_GROUPS:
            raise DataError(
                f"{groups.name} has {codes.max() + 1:,} groups, and the limit is {MAX_GROUPS}. "
                "Choose a coarser attribute, or keep some of the groups."
            )
        if ((codes[i] != codes[j]) | (codes[i] < 0)).any():
            raise DataError("Some ties join two groups. Network.within would leave them out.")
        object.__setattr__(self, "groups", groups if codes.max(initial=0) > 0 else None)

    @classmethod
    @checked
    def stack(cls, networks: Mapping[Any, Network], *, waves: bool = False) -> Network:
        """Put several relations, or several waves, on one set of nodes.

        Parameters
        ----------
        networks : mapping
            The networks by name, with waves in the order of time. They are aligned by node ID. A
            node that a relation lacks has no ties in it, and one that a wave lacks was not there.
            To have both relations and waves, stack stacks.
        waves : bool, default False
            Whether they are the same ties at different times.

        Returns
        -------
        Network
            Its :attr:`relations` are the networks. Its own ``adjacency`` counts those in which each
            pair is tied, and its ``nodes`` have each attribute's first values.

        Raises
        ------
        DataError
            If there are fewer than two networks, they share no node, or their modes differ.

        Examples
        --------
        >>> import pcabm
        >>> likes = pcabm.Network.from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, 0]])
        >>> helps = pcabm.Network.from_matrix([[0, 1, 1], [1, 0, 0], [1, 0, 0]])
        >>> pcabm.Network.stack({"likes": likes, "helps": helps}).relations["helps"].n_ties
        2
        """
        if len(networks) < 2 or not all(str(name).strip() for name in networks):
            raise DataError("A stack needs two networks or more, each with a name.")
        each = list(networks.values())
        if len({network.two_mode for network in each}) > 1:
            raise DataError("A two-mode network can be stacked only with others of its kind.")

        def first(columns: list[pd.Series | None]) -> pd.Series | None:
            known = [column.dropna() for column in columns if column is not None]
            return pd.concat(known).groupby(level=0, sort=False).first() if known else None

        layers = [
            stacking.named(layer, str(name).strip(), bool(waves))
            for name, network in networks.items()
            for layer in as_layers(network)
        ]
        steps = tuple(dict.fromkeys(step for network in each for step in network._steps))
        stack = network_of_layers(layers, each[0].name, steps)
        stack = replace(
            stack,
            notes=list(dict.fromkeys(note for one in (*each, stack) for note in one.notes)),
            modes=first([network.modes for network in each]),
            _derived=tuple(dict.fromkeys(name for network in each for name in network._derived)),
        )
        groups = first([network.groups for network in each])
        return stack if groups is None else stack._within(groups)

    @cached_property
    def relations(self) -> dict[str, Network]:
        """The networks of a stack by name, each on all the nodes. A plain network has none.

        With waves, these are the waves, each of which may have relations of its own.
        """
        if not (self.waves and self._layers[0].relation):
            return dict(layer_networks(self))
        by_wave = {}
        for wave in self.waves:
            layers = tuple(
                replace(layer, wave="", pairs=layer_networks(self)[layer.name].pairs)
                for layer in self._layers
                if layer.wave == wave
            )
            by_wave[wave] = with_layers(self, layers, name=f"{self.name}: {wave}")
        return by_wave

    @property
    def waves(self) -> tuple[str, ...]:
        """The names of the waves, in order. There are none unless it is a stack of waves."""
        return tuple(dict.fromkeys(layer.wave for layer in self._layers if layer.wave))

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

    @property
    def absent(self) -> pd.Index:
        """The IDs of the nodes whose own ties are unknown. See :meth:`with_absent`."""
        absence = form_of(self).absence
        return self.nodes.index[:0] if absence is None else self.nodes.index[absence > 0]

    @cached_property
    def reciprocity(self) -> float:
        """The share of ties that are returned, where that is known. Without direction, all are."""
        present, known = self.adjacency.sign(), self.adjacency.nnz
        if self.unobserved is not None or form_of(self).absence is not None:
            known = is_observed(self, *present.nonzero()[::-1]).sum()
        return float(present.multiply(present.T).nnz / max(known, 1))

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
        return pd.Series(folded_ties(self).sum(axis=1), index=self.nodes.index, name="strength")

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
        if name in built_in_attributes(self):
            return getattr(self, str(name))
        known = [*self.nodes.columns, *built_in_attributes(self)]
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
        return replace(self, nodes=nodes, _layers=self._changed(lambda one: one.with_types(types)))

    def _changed(self, change: Callable[[Network], Network]) -> tuple[Layer, ...]:
        """The layers, after a change to the attributes that differ between them."""
        if not self._layers or self._layers[0].nodes.columns.empty:
            return self._layers
        return tuple(
            replace(
                layer, nodes=change(layer_networks(self)[layer.name]).nodes[layer.nodes.columns]
            )
            for layer in self._layers
        )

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
        layers = self._changed(lambda one: one.with_rounding(steps))
        return replace(self, nodes=nodes, notes=[*self.notes, *notes], _steps=done, _layers=layers)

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
        layers = (
            replace(x, nodes=x.nodes.drop(columns=name, errors="ignore")) for x in self._layers
        )
        derived = (*others, str(name)) if from_ties else others
        return replace(self, nodes=nodes, _derived=derived, _layers=tuple(layers))

    @checked
    def within(self, attribute: Hashable) -> Network:
        """Declare that ties are possible only within groups, such as classes or villages.

        Each group then gets communities of its own, and all share the coefficients.

        Parameters
        ----------
        attribute : hashable
            The attribute that gives each node's group.

        Returns
        -------
        Network
            A copy with :attr:`groups`. Any ties between groups are left out, with a note.

        Raises
        ------
        DataError
            If there is no such attribute, it has one value or too many, or the network is two-mode.

        Examples
        --------
        >>> import pcabm
        >>> pcabm.datasets.karate().within("club").groups.nunique()
        2
        """
        if (groups := self.attribute(attribute)).nunique() < 2:
            raise DataError(f"{attribute} has only one value, so it makes no groups.")
        step = f"Only pairs with the same {attribute} were taken to be observed."
        grouped = self._within(groups)
        if len(movers := groups.index[stacking.changes(self._layers, attribute, groups)]):
            grouped.notes.append(
                f"{count(len(movers), 'node')} changed {attribute} ({some(movers)}). A node has "
                "one group, its first, so its ties in any other are left out. To keep them, "
                "give it another ID there."
            )
        return replace(grouped, _steps=(*self._steps, step))

    def _within(self, groups: pd.Series) -> Network:
        codes = pd.factorize(groups.reindex(self.nodes.index))[0]
        inside = self._with_ties(lambda i, j, _: (codes[i] == codes[j]) & (codes[i] >= 0))
        notes = list(self.notes)
        if lost := self.n_ties - inside.n_ties:
            notes.append(
                f"Left out {count(lost, 'tie')} between nodes that differ in {groups.name}."
            )
        if len(lone := self.nodes.index[codes < 0]):
            notes.append(f"{count(len(lone), 'node')} had no {groups.name} ({some(lone)}).")
        return replace(inside, groups=groups, notes=notes)

    def _with_ties(self, keeps: Callable[[np.ndarray, np.ndarray, bool], np.ndarray]) -> Network:
        """Only the ties that ``keeps(senders, receivers, directed)`` marks."""

        def kept(one: Network | Layer) -> sparse.csr_array:
            ties = one.adjacency.tocoo(copy=True)
            ties.data *= keeps(ties.row, ties.col, one.directed)
            return canonical(ties)

        if self._layers:
            return with_layers(self, [replace(x, adjacency=kept(x)) for x in self._layers])
        return replace(self, adjacency=kept(self))

    @checked
    def with_absent(self, nodes: Iterable[Hashable]) -> Network:
        """Declare that some nodes did not answer, so that their own ties are unknown.

        Others could still name them. Without direction, a pair is unknown if both are absent.

        Parameters
        ----------
        nodes : iterable
            Their IDs. In a stack, they are absent from every relation and wave.

        Returns
        -------
        Network
            A copy, in which they are :attr:`absent`. Any ties that they sent are left out.

        Raises
        ------
        DataError
            If the network has no such node, or is two-mode.

        Examples
        --------
        >>> import pcabm
        >>> ties = [[0, 1, 1], [1, 0, 1], [0, 0, 0]]
        >>> pcabm.Network.from_matrix(ties, directed=True).with_absent([2]).reciprocity
        1.0
        """
        given, ids = [nodes] if isinstance(nodes, str) else list(nodes), self.nodes.index
        if unknown := [node for node in given if node not in ids]:
            raise DataError(f"The network has no node {some(unknown)}. Give the IDs of nodes.")
        if self.two_mode:
            raise DataError("In a two-mode network an absent node has no pairs. Leave it out.")
        marks, before = ids.isin(given) * np.int8(SILENT), form_of(self).absence
        silent = marks if before is None else np.maximum(marks, before)
        rest = self._with_ties(
            lambda i, j, directed: (marks[i] if directed else silent[i] * silent[j]) == 0
        )
        note = f"The own ties of {count(int(marks.sum()), 'node')} are unknown ({some(given)})."
        if lost := self.n_ties - rest.n_ties:
            note += f" Left out {count(lost, 'tie')} that they were listed with."
        layers = tuple(replace(x, absence=np.maximum(x.absence, marks)) for x in rest._layers)
        absence = None if layers else pd.Series(silent, ids)
        return replace(rest, notes=[*self.notes, note], _absence=absence, _layers=layers)

    def largest_component(self) -> Network:
        """Keep the largest set of nodes that ties connect, in either direction.

        Returns
        -------
        Network
            Those nodes and their ties, with a note of any that were left out.
        """
        _, component = connected_components(self.adjacency, directed=False)
        keep = component == np.bincount(component, minlength=1).argmax()
        return keep_nodes(
            self, keep, "outside the largest component", "in the largest connected component"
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
        keep = keep | in_mode_without(self, attribute)
        reason = f"whose {attribute} is not among {some(wanted, 8)}"
        return keep_nodes(self, keep, reason, f"whose {attribute} was {listing(wanted, 'or')}")

    def __repr__(self) -> str:
        nodes = count(self.n_nodes, "node") + (" in two modes" if self.two_mode else "")
        if self.groups is not None:
            nodes += f" in {self.groups.nunique():,} groups"
        ties = count(self.n_ties, ("directed " if self.directed else "") + "tie")
        if self._layers:
            ties = count(len(self.relations), "wave" if self.waves else "relation")
        return f"<{self.name}: {nodes}, {ties}>"


def network_of_layers(given: Sequence[Layer], name: str, steps: tuple[str, ...]) -> Network:
    """A stack, or from one layer without a name a plain network."""
    notes: list[str] = []
    layers, nodes, pairs = stacking.stacked(given, notes)
    directed, one = any(layer.directed for layer in layers), layers[0]
    if one.name:
        ties = stacking.union(layers)
        return Network(ties, nodes, pairs, None, notes, name, directed, None, steps, _layers=layers)
    parts = one.adjacency, nodes, pairs, one.unobserved, notes
    return Network(*parts, name, directed, None, steps, _absence=one.absence_by_id)


def as_layers(network: Network) -> list[Layer]:
    """Its layers or else itself, each with all its attributes and pair values."""
    absence = form_of(network).absence
    absence = np.zeros(network.n_nodes, np.int8) if absence is None else absence
    whole = Layer(
        "",
        "",
        network.adjacency,
        network.unobserved,
        absence,
        network.directed,
        network.nodes[[]],
        {},
    )
    return [
        replace(
            layer,
            nodes=network.nodes.assign(**dict(layer.nodes.items())),
            pairs={**network.pairs, **layer.pairs},
        )
        for layer in network._layers or (whole,)
    ]


@cached_on_object
def layer_networks(network: Network) -> dict[str, Network]:
    """Each relation in each wave, as a network of its own."""
    leaves, earlier = {}, dict[str, Layer]()
    for layer in as_layers(network) if network._layers else ():
        pairs = dict(layer.pairs)
        if layer.relation in earlier:
            pairs[PREVIOUS] = earlier[layer.relation].as_previous()
        earlier[layer.relation] = layer
        leaves[layer.name] = replace(
            network,
            adjacency=layer.adjacency,
            nodes=layer.nodes,
            pairs=pairs,
            unobserved=layer.unobserved,
            name=f"{network.name}: {layer.name}",
            directed=layer.directed,
            _absence=layer.absence_by_id,
            _layers=(),
        )
    return leaves


def with_layers(network: Network, layers: Iterable[Layer], **changes: Any) -> Network:
    layers = tuple(layers)
    changes |= {"adjacency": stacking.union(layers), "_layers": layers}
    return replace(network, directed=any(layer.directed for layer in layers), **changes)


@cached_on_object
def form_of(network: Network) -> Form:
    second = None if network.modes is None else network.modes.to_numpy() == 2
    absence, groups = np.zeros(network.n_nodes, np.int8), None
    if network._absence is not None:
        absence = network._absence.reindex(network.nodes.index, fill_value=0).to_numpy(np.int8)
    elif network._layers:
        absence = np.min([layer.absence for layer in network._layers], axis=0)
    if network.groups is not None:
        groups = group_codes(network.groups)[0]
        absence, groups = np.where(groups < 0, AWAY, absence), groups.clip(0)
    if network.unobserved is not None and second is None:
        # A tie that was given counts, whatever the marks say.
        shown = absence_in(network.unobserved, groups) * (np.diff(network.adjacency.indptr) == 0)
        absence = np.maximum(absence, shown)
    return Form(network.directed, second, groups, absence if absence.any() else None)


def is_observed(network: Network, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    """Whether the tie from each node i to each node j is known."""
    seen = form_of(network).observes(i, j)
    if network.unobserved is not None and seen.any():
        seen[seen] = network.unobserved[i[seen], j[seen]] == 0
    return seen


@cached_on_object
def folded_ties(network: Network) -> sparse.csr_array:
    """Symmetric weights, with the two directions of each pair added up."""
    return network.adjacency + network.adjacency.T if network.directed else network.adjacency


def built_in_attributes(network: Network) -> list[str]:
    """The attributes that are worked out from the ties."""
    return ["degree", "strength", *(["in_degree", "out_degree"] if network.directed else [])]


def in_mode_without(network: Network, attribute: Hashable) -> np.ndarray:
    """Which nodes are of a mode to which the attribute does not belong."""
    if (second := form_of(network).second) is not None:
        known = network.attribute(attribute).notna().to_numpy() & (network.degree.to_numpy() > 0)
        for mode in (second, ~second):
            if not known[mode].any() and known.any():
                return mode
    return np.zeros(network.n_nodes, dtype=bool)


def keep_nodes(network: Network, keep: np.ndarray, reason: str, kept: str) -> Network:
    """``reason`` describes the nodes that go, and ``kept`` those that stay."""
    if keep.all():
        return network
    positions = np.flatnonzero(keep)
    dropped = network.nodes.index[~keep]
    unobserved = network.unobserved
    return replace(
        network,
        adjacency=network.adjacency[positions][:, positions],
        nodes=network.nodes.iloc[positions],
        modes=None if network.modes is None else network.modes.iloc[positions],
        _layers=tuple(layer.take(positions) for layer in network._layers),
        pairs={name: values.take(positions) for name, values in network.pairs.items()},
        unobserved=None if unobserved is None else unobserved[positions][:, positions],
        notes=[
            *network.notes,
            f"Left out {count(len(dropped), 'node')} {reason} ({some(dropped)}).",
        ],
        _steps=(
            *network._steps,
            f"Of {count(network.n_nodes, 'node')}, we kept only the {len(positions):,} {kept}.",
        ),
    )
