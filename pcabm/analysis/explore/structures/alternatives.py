"""The different structures that a network has, side by side."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Unpack, overload

import numpy as np
import pandas as pd

from pcabm._arguments import checked
from pcabm._caching import cached_on_object
from pcabm._progress import Progress, silent
from pcabm._text import level_name, listing, some
from pcabm._threads import one_blas_thread
from pcabm.analysis.agreement import comparable_attributes
from pcabm.analysis.explore.structures import wording
from pcabm.analysis.explore.structures.landscape import divides
from pcabm.analysis.explore.structures.search import StructureSearch
from pcabm.analysis.explore.structures.structure import codes_of
from pcabm.analysis.explore.structures.variants import Variant
from pcabm.covariates.screening import bookkeeping_attributes
from pcabm.errors import DataError
from pcabm.model.estimation.wording import ErrorKind
from pcabm.model.labels import by_size, likeness
from pcabm.model.preparation import group_terms
from pcabm.model.results.fit import Fit
from pcabm.model.settings import Family, InclusionOptions, Settings, term_list
from pcabm.network import Network, folded_ties

# A core is at least this many nodes that share a community in every structure.
_LEAST_CORE = 3
_COLUMNS = [
    *("k", "title", "follows", "description", "reached", "nested_in"),
    *("evidence", "contrast", "close_knit", "returns", "searches", "share"),
]


@dataclass(frozen=True, eq=False, repr=False)
class Alternatives(Sequence[Fit]):
    """The fits of :func:`alternatives`, as a sequence with the best supported first.

    Attributes
    ----------
    network : Network
        The one that was searched. If the network had groups, it is one of them.
    settings : Settings
        The model that was asked for.
    fits : tuple of Fit
        One for each structure. Those under your model come first, by their
        evidence, and the rest as they were found. Each one's own ``settings`` give it again.
    table : DataFrame
        By structure, from 1: its ``k`` and a ``title``; the attribute that it ``follows``, if any,
        and a ``description``; how it was ``reached``; the structures that it is ``nested_in``; its
        ``evidence`` against no communities, under its own model; the ``contrast``, which is the tie
        rate inside its communities over that between them, other things equal; how many of them
        are ``close_knit``; and in how many of the further
        ``searches`` it ``returns``. Rivals with one model and one K have a ``share`` of their
        probability, where that could be estimated.
    is_steady : bool or None
        Whether every further search gave the same first three structures. It is None until they
        have been made.
    notes : list of str
        What to be careful of.
    """

    network: Network
    settings: Settings
    fits: tuple[Fit, ...]
    table: pd.DataFrame
    is_steady: bool | None
    notes: list[str]

    @overload
    def __getitem__(self, index: int) -> Fit: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[Fit, ...]: ...
    def __getitem__(self, index: int | slice) -> Fit | tuple[Fit, ...]:
        return self.fits[index]

    def __len__(self) -> int:
        return len(self.fits)

    def __repr__(self) -> str:
        return f"<Alternatives: {'; '.join(self.table['title']) or 'none'}>"

    @property
    def verdict(self) -> str:
        """How many structures there are, and whether another seed would give the same."""
        return wording.verdict(self.table, self.is_steady, self.settings, self.fits)

    @cached_property
    def labels(self) -> pd.DataFrame:
        """Each node's community, in a column for each structure."""
        columns = dict(zip(self.table.index, (fit.labels for fit in self), strict=True))
        return pd.DataFrame(columns, self.network.nodes.index, self.table.index)

    @cached_property
    def agreement(self) -> pd.DataFrame:
        """The adjusted Rand index of each two structures: 1 if the same, about 0 if unrelated."""
        return (
            self._agreement(label_codes(self))
            .set_axis(self.table.index)
            .set_axis(self.table.index, axis=1)
        )

    def _agreement(self, codes: Mapping[Any, np.ndarray]) -> pd.DataFrame:
        modes, each = self.network.modes, list(codes.values())
        sets = None if modes is None else modes.to_numpy(np.intp)
        upper = np.zeros((len(each),) * 2)
        for a, b in zip(*np.triu_indices(len(each), 1), strict=True):
            upper[a, b] = likeness(each[a], each[b], sets)
        return pd.DataFrame(upper + upper.T + np.eye(len(each)), list(codes), list(codes))

    @cached_property
    def cores(self) -> pd.Series:
        """By node, its core: three or more nodes that share a community in every structure.

        Cores are numbered from 1 by falling size. A node that is in none has a missing value.
        """
        cores = pd.Series(pd.NA, self.labels.index, "Int64", "core")
        if len(self) and (placed := self.labels.notna().all(axis=1).to_numpy()).any():
            rows = self.labels[placed].to_numpy(np.intp)
            cells = by_size(np.unique(rows, axis=0, return_inverse=True)[1].ravel())
            cores[placed] = pd.arrays.IntegerArray(
                cells + 1, np.bincount(cells)[cells] < _LEAST_CORE
            )
        return cores

    @checked
    def companions(self, node: Hashable) -> pd.DataFrame:
        """Find who shares a community with a node, structure by structure.

        Parameters
        ----------
        node : hashable
            Its ID.

        Returns
        -------
        DataFrame
            True or False in a column for each structure, and how many that makes ``together``. It
            has the nodes that share any community with it, the most constant first, and among
            equals those with the heaviest ties to it.

        Raises
        ------
        DataError
            If the network has no such node.
        """
        ids = self.labels.index
        if node not in ids:
            raise DataError(
                f"The network has no node {some([node])}. Its IDs are like {some(ids)}."
            )
        at = ids.get_loc(node)
        shared = pd.DataFrame(
            {n: (c == c[at]) & (c >= 0) for n, c in label_codes(self).items()}, ids
        )
        shared["together"] = shared.sum(axis=1).astype(int)
        ties = folded_ties(self.network)[[at]].toarray().ravel()
        order = np.lexsort((-ties, -shared["together"]))
        return shared.iloc[order[order != at]].query("together > 0")


@checked
@one_blas_thread()
def alternatives(
    network: Network,
    covariates: Iterable[str] | None = (),
    *,
    degree_corrected: bool = False,
    family: Family = "poisson",
    seed: int = 0,
    errors: ErrorKind | None = None,
    cohesive: bool = False,
    group: Hashable = None,
    progress: Progress = silent,
    on_found: Callable[[Alternatives], None] | None = None,
    **inclusion: Unpack[InclusionOptions],
) -> Alternatives:
    """Find up to eight structures that differ from each other, and are each more than chance.

    It looks for rival partitions and for coarser and finer levels under your model. It then looks
    for cohesive groups, at what remains once the structures found are adjusted for, and at what
    appears with a term more or fewer. Each search is repeated from other random starts, to see
    what comes back.

    Parameters
    ----------
    network, covariates, degree_corrected, family, seed, errors, cohesive
        As in :func:`pcabm.fit`.
    group : hashable, optional
        If the network has groups, each has structures of its own, and this one is searched. By
        default it is the largest.
    progress : callable, optional
        Called often with the share done and a message. Raise in it to cancel.
    on_found : callable, optional
        Called with the list so far, whenever that grows. A first entry may give way to better ones.
    **inclusion
        ``keep_isolates``, ``missing`` and ``missing_pairs``, as in :func:`pcabm.fit`.

    Returns
    -------
    Alternatives
        The fits, with a ``table``, their ``agreement`` and a ``verdict``. It is empty if the ties
        show no communities.

    Raises
    ------
    CovariateError, FitError
        As in :func:`pcabm.fit`.
    DataError
        If the network has no such group.

    Examples
    --------
    >>> import pcabm
    >>> pupils = pcabm.datasets.class_survey()
    >>> found = pcabm.alternatives(pupils, degree_corrected=True, family="logit")
    >>> found.table["follows"].tolist()[:2]
    ['class', 'club']
    """
    terms, notes = list(term_list(covariates)), []
    if network.groups is not None:
        terms = [text for text in terms if text not in group_terms(terms, network)]
        name, group = network.groups.name, group_to_search(network, group)
        network = network.where(name, [group])
        notes.append(f"Each {name} has structures of its own. These are those of {name} {group}.")
    elif group is not None:
        raise DataError("This network has no groups to choose from. Leave out the group.")
    settings = Settings(
        terms,
        "auto",
        seed=seed,
        errors=errors,
        degree_corrected=degree_corrected,
        family=family,
        cohesive=cohesive,
        **inclusion,
    )

    def report(search: StructureSearch) -> None:
        if on_found is not None:
            on_found(_listed(search, notes))

    search = StructureSearch(Variant(network, settings), progress, report)
    if on_found is not None:
        search.first_search()
    search.run()
    found = _listed(search, notes)
    warning = found[0].activity_warning if found else None
    progress(1.0, "Done")
    return replace(found, is_steady=search.is_steady, notes=[*notes, *filter(None, [warning])])


def group_names(network: Network) -> list[str]:
    """The network's groups, the largest first."""
    assert network.groups is not None
    sizes = network.groups.map(level_name, na_action="ignore").value_counts(sort=False).sort_index()
    return list(sizes.sort_values(ascending=False, kind="stable").index)


def group_to_search(network: Network, group: Hashable) -> str:
    names = group_names(network)
    if group is not None and level_name(group) not in names:
        raise DataError(f"The network has no group {some([group])}. It has {some(names, 8)}.")
    return names[0] if group is None else level_name(group)


def _listed(search: StructureSearch, notes: list[str]) -> Alternatives:
    asked, structures, rows = search.asked, search.structures, []
    numbers = {one.fit: number for number, one in enumerate(structures, 1)}
    for one in structures:
        coarser = [numbers[other.fit] for other in structures if divides(one.labels, other.labels)]
        finer = [numbers[other.fit] for other in structures if divides(other.labels, one.labels)]
        rows.append(
            (
                one.fit.k,
                wording.title(one),
                one.follows.attribute,
                one.follows.sentence,
                wording.reached(one, numbers[one.fit], finer),
                listing(coarser),
                one.fit.evidence,
                one.contrast,
                one.close_knit,
                one.seen.returns,
                one.seen.searches,
                one.share,
            )
        )
    table = pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="structure"), _COLUMNS)
    return Alternatives(asked.network, asked.settings, tuple(numbers), table, None, notes)


@cached_on_object
def label_codes(found: Alternatives) -> dict[int, np.ndarray]:
    return dict(enumerate(map(codes_of, found), 1))


def likeness_to_fit(found: Alternatives, number: int, other: Fit) -> float:
    """The agreement of a structure with another fit of the same nodes."""
    codes = {0: label_codes(found)[number], 1: codes_of(other)}
    return float(found._agreement(codes).loc[0, 1])


def labels_by_node(found: Alternatives) -> pd.DataFrame:
    table = found.labels.add_prefix("structure ").rename_axis(columns=None)
    return table.assign(core=found.cores) if len(found) > 1 else table


def likeness_with_attributes(found: Alternatives, most: int) -> pd.DataFrame:
    """The agreement of the structures, by number, and of the closest attributes, by name."""
    groups, skipped = comparable_attributes(found.network), bookkeeping_attributes(found.network)
    known = {n: own.cat.codes.to_numpy(np.intp) for n, own in groups.items() if n not in skipped}
    closest = sorted(
        known, key=lambda n: -max(likeness(known[n], c) for c in label_codes(found).values())
    )
    return found._agreement(
        {**label_codes(found), **{name: known[name] for name in closest[:most]}}
    )
