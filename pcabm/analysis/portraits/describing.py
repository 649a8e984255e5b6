"""A portrait of each community."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from pcabm._arguments import checked
from pcabm._caching import cached_on_object
from pcabm._text import listing
from pcabm.analysis.portraits import members, pattern, surprises, traits
from pcabm.analysis.portraits.naming import propose_names
from pcabm.analysis.verdict import NO_MATCH, describe_communities
from pcabm.covariates.defaults import default_name_column, node_names
from pcabm.graph.observation import group_title
from pcabm.model.results.fit import Fit
from pcabm.model.results.views import is_divided

_LISTED_MEMBERS = 5
_NAMED_ATTRIBUTES = 3


@dataclass(frozen=True, eq=False, repr=False)
class Portraits:
    """What :func:`describe` found. Each part is worked out when it is first asked for."""

    _fit: Fit
    _node_names: pd.Series

    @cached_property
    def names(self) -> dict[int, str]:
        """By community, the name given with :meth:`pcabm.Fit.with_names`, or else a proposal."""
        fit = self._fit
        if len(fit.names) == fit.k:
            return dict(fit.names)
        if fit.k == 1:
            return {1: "All nodes"}
        return self._proposed(self.members.groupby("community")["name"].first().to_dict())

    def _proposed(self, leaders: dict[int, str]) -> dict[int, str]:
        """With groups, a name starts with the group's, and need only be its own within that."""
        fit = self._fit
        if (groups := fit.network.groups) is None:
            return propose_names(self._traits, fit.sizes, leaders, fit.network, fit.names)
        names = {int(c): f"Community {c}" for c in fit.sizes.index}
        for group, labels in fit.labels.dropna().groupby(groups):
            title, sizes = group_title(groups, group), fit.sizes[sorted(labels.unique())]
            own = propose_names(self._traits, sizes, leaders, fit.network, {})
            names |= {c: f"{title}: {name}" if len(own) > 1 else title for c, name in own.items()}
        return names | fit.names

    @cached_property
    def verdict(self) -> str:
        """A sentence on what the communities follow."""
        fit = self._fit
        if not is_divided(fit) and fit.network.groups is not None:
            return "No group divides into communities."
        if not is_divided(fit):
            nodes = "nodes of each mode" if fit.network.two_mode else "nodes"
            return f"All the {nodes} are in one community."
        sentence = describe_communities(fit.labels, fit.network)
        if sentence.startswith(NO_MATCH) and len(self._traits):
            strongest = self._traits.sort_values("strength", ascending=False)["attribute"].unique()
            return f"{NO_MATCH}, though they differ in {listing(strongest[:_NAMED_ATTRIBUTES])}."
        return (
            sentence or "No attribute puts the nodes in groups that the communities could follow."
        )

    @cached_property
    def communities(self) -> pd.DataFrame:
        """By community: its ``name``, its ``nodes``, and their ``share`` of the nodes fitted."""
        sizes = self._fit.sizes.set_axis(self._fit.memberships.columns).astype(int)
        table = {"name": pd.Series(self.names), "nodes": sizes, "share": sizes / sizes.sum()}
        return pd.DataFrame(table, sizes.index)

    @cached_property
    def _traits(self) -> pd.DataFrame:
        return traits.traits(self._fit.labels, self._fit.network)

    @property
    def traits(self) -> pd.DataFrame:
        """The values that set each ``community`` apart, the most telling first.

        A row has the ``attribute`` and its ``value``, the members that have it (``nodes``), their
        ``share`` of the members with any value, the share ``elsewhere``, and a ``p_value`` that
        allows for every test made. Unrelated attributes give any row in at most 5% of networks.
        """
        return self._traits[traits.COLUMNS]

    @cached_property
    def members(self) -> pd.DataFrame:
        """Every fitted node by ID, in the order of ``community`` and then the most central first.

        A row has the node's ``name``, its number of ``ties``, the share of their weight that stays
        ``inside`` its community, its ``certainty``, and its next likeliest community (``rival``).
        """
        return members.members(self._fit, self._node_names)

    @property
    def central(self) -> pd.DataFrame:
        """The five :attr:`members` of each community with the most weight of ties inside it.

        In a community whose members tie to each other less than expected, all their ties count.
        """
        return self.members.groupby("community").head(_LISTED_MEMBERS)

    @cached_property
    def doubtful(self) -> pd.DataFrame:
        """The five least certain :attr:`members` of each community."""
        return members.by_doubt(self.members).groupby("community").head(_LISTED_MEMBERS)

    @cached_property
    def between(self) -> pd.DataFrame:
        """From each ``community`` to each ``other``, itself included, the closest first.

        A row has the number of ``ties``, the ``ratio`` of their weight to that expected without
        communities, and a ``tendency`` of ``"more"``, ``"less"`` or ``"neither"``.
        """
        return members.between(self._fit)

    @cached_property
    def explained(self) -> pd.Series:
        """Shares of the deviance, by term, ``activity``, ``communities`` and ``unexplained``."""
        return pattern.explained(self._fit)

    @cached_property
    def surprising_ties(self) -> pd.DataFrame:
        """The 25 ties that the fit least expects, with their ``weight`` and its ``expected`` value.

        Each has a ``source`` and a ``target`` ID, and their ``source_name`` and ``target_name``.
        """
        return surprises.surprising_ties(self._fit, self._node_names)

    @cached_property
    def missing_ties(self) -> pd.DataFrame:
        """The 25 pairs without a tie that the fit most expects to have one.

        They are laid out as :attr:`surprising_ties`, and sought among the 3,000 nodes with the most
        ties. A pair whose tie is unknown is not listed.
        """
        return surprises.missing_ties(self._fit, self._node_names)

    def __repr__(self) -> str:
        return f"<Portraits: {'; '.join(self.names.values())}>"


@checked
def describe(fit: Fit, *, name_by: Hashable = None) -> Portraits:
    """Say who is in each community, and what the fit makes of the ties.

    Parameters
    ----------
    fit : Fit
        The result to describe.
    name_by : hashable, optional
        The attribute that holds the nodes' names. By default they go by their IDs, unless those
        are only numbers and an attribute holds names.

    Returns
    -------
    Portraits
        With ``names`` by community, a ``verdict``, and the tables ``communities``, ``traits``,
        ``members``, ``central``, ``doubtful``, ``between``, ``explained``, ``surprising_ties`` and
        ``missing_ties``.

    Raises
    ------
    DataError
        If the nodes have no attribute ``name_by``.

    Examples
    --------
    >>> import pcabm
    >>> blogs = pcabm.fit(pcabm.datasets.political_blogs(), degree_corrected=True)
    >>> pcabm.describe(blogs).names
    {1: 'Mostly conservative', 2: 'Mostly liberal'}
    """
    column = default_name_column(fit.network) if name_by is None else name_by
    return Portraits(fit, node_names(fit.network, column))


@cached_on_object
def names_without_nodes(portraits: Portraits) -> dict[int, str]:
    """The same, but that no community is named after a member."""
    fit = portraits._fit
    if fit.k == 1 or len(fit.names) == fit.k:
        return portraits.names
    return portraits._proposed({})
