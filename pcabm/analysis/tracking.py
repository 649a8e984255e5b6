"""Following communities from wave to wave."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Unpack, overload

import numpy as np
import pandas as pd

from pcabm._arguments import checked
from pcabm._progress import Progress, silent
from pcabm._text import count, listing, percent, some, suggest
from pcabm._threads import one_blas_thread
from pcabm.analysis.comparison import same_community
from pcabm.analysis.portraits.describing import describe
from pcabm.errors import FitError
from pcabm.model.estimation.wording import ErrorKind
from pcabm.model.results.cautions import CLOSE
from pcabm.model.results.fit import Fit
from pcabm.model.results.views import is_divided
from pcabm.model.settings import CommunityCount, Family, InclusionOptions, Settings, default_errors
from pcabm.model.tracking import follow
from pcabm.network import Network


@dataclass(frozen=True, eq=False, repr=False)
class Course(Sequence[Fit]):
    """What :func:`track` found: a sequence of fits, by position or by the name of the wave.

    Attributes
    ----------
    network : Network
        The stack of waves.
    settings : Settings
        What was asked for.
    fits : tuple of Fit
        One for each wave. A community has the same number and name in them all.
    staying : float
        The estimated probability that a node keeps its community from one wave to the next.
    """

    network: Network
    settings: Settings
    fits: tuple[Fit, ...]
    staying: float
    _moving: np.ndarray
    _shown: np.ndarray

    def __len__(self) -> int:
        return len(self.fits)

    @overload
    def __getitem__(self, wave: int | str) -> Fit: ...

    @overload
    def __getitem__(self, wave: slice) -> tuple[Fit, ...]: ...

    def __getitem__(self, wave: int | str | slice) -> Fit | tuple[Fit, ...]:
        if not isinstance(wave, str):
            return self.fits[wave]
        if wave not in self.network.waves:
            raise FitError(f"There is no wave '{wave}'. {suggest(wave, self.network.waves)}")
        return self.fits[self.network.waves.index(wave)]

    @property
    def _waves(self) -> pd.Index:
        return pd.Index(self.network.waves, name="wave")

    @property
    def labels(self) -> pd.DataFrame:
        """Each node's community, with a column for each wave. It is missing where not fitted."""
        return pd.concat([fit.labels for fit in self.fits], axis=1).set_axis(self._waves, axis=1)

    @cached_property
    def moves(self) -> pd.DataFrame:
        """Who changed community, by node ID, with a row for each change.

        It has the ``wave`` in which the node is first in its new community, the communities
        ``from`` and ``to``, and the ``probability`` that it really changed by then.
        """
        labels = self.labels
        now, before = (
            x.fillna(0).to_numpy(dtype=int).T for x in (labels, labels.ffill(axis=1).shift(axis=1))
        )
        waves, nodes = np.nonzero((now != before) & (now > 0) & (before > 0))
        columns = {
            "wave": self._waves[waves],
            "from": before[waves, nodes],
            "to": now[waves, nodes],
            "probability": self._moving[waves, nodes],
        }
        table = pd.DataFrame(columns, labels.index[nodes])
        return table.iloc[np.lexsort((-self._moving[waves, nodes], waves))]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each wave.

        It counts the ``nodes``, ``ties`` and ``communities``, and the nodes that have ``moved``,
        ``joined`` and ``left`` since the wave before. ``certainty`` is the mean over the nodes.
        """
        there = self.labels.notna().to_numpy().T
        change = np.diff(there.astype(int), axis=0, prepend=there[:1])
        columns = {
            "nodes": there.sum(axis=1),
            "ties": [fit.n_ties for fit in self.fits],
            "communities": [fit.labels.nunique() for fit in self.fits],
            "moved": [int((self.moves["wave"] == wave).sum()) for wave in self._waves],
            "joined": (change > 0).sum(axis=1),
            "left": (change < 0).sum(axis=1),
            "certainty": [fit.certainty.mean() for fit in self.fits],
        }
        return pd.DataFrame(columns, self._waves)

    @property
    def coefficients(self) -> pd.DataFrame:
        """The rows of each wave's :attr:`pcabm.Fit.coefficients`, by wave and term."""
        tables = [fit.coefficients for fit in self.fits]
        for table in tables:
            table.attrs = {}
        return pd.concat(tables, keys=self._waves, names=["wave", "term"])

    @property
    def verdict(self) -> str:
        """A sentence or two on how much changed."""
        if not any(is_divided(fit) for fit in self.fits):
            return "The ties show no communities in any wave, so there are no moves between them."
        movers, n = self.moves.index.nunique(), int(self.labels.notna().any(axis=1).sum())
        moved = f"{movers:,} of {count(n, 'node')}" if movers else "No node clearly"
        return (
            f"{moved} changed community. From one wave to the next, an estimated "
            f"{percent(self.staying)} of the nodes stay where they are."
        )

    @property
    def notes(self) -> list[str]:
        """What to be careful of in the course as a whole. Each wave's fit has notes of its own."""
        return list(self._notes())

    def _notes(self) -> Iterator[str]:
        faint = [w for w, gain in zip(self._waves, self._shown, strict=True) if gain < CLOSE]
        if faint and any(is_divided(fit) for fit in self.fits):
            yield (
                f"The ties of {listing(some([wave]) for wave in faint)} hardly show the "
                "communities. Nodes are placed there by the other waves, so the division may have "
                "faded, and moves cannot be seen."
            )
        families = {(name, own.family) for fit in self.fits for name, own in fit.relations.items()}
        if unlike := [name for name, n in Counter(name for name, _ in families).items() if n > 1]:
            yield (
                f"The waves of {some(sorted(unlike))} were fitted with different families, so "
                "their coefficients are on different scales. To compare them, choose one family."
            )
        if doubtful := int((self.moves["probability"] < 0.8).sum()):
            yield (
                f"{count(doubtful, 'move')} had a probability below 0.8, and may be noise, or may "
                "have come a wave earlier or later."
            )

    @checked
    def with_names(self, names: Mapping[int, str]) -> Course:
        """Name some communities in every wave.

        Parameters
        ----------
        names : mapping
            As in :meth:`pcabm.Fit.with_names`.

        Returns
        -------
        Course
            A copy, whose fits have those names.

        Raises
        ------
        FitError
            If there is no such community, or two would have the same name.
        """
        return replace(self, fits=tuple(fit.with_names(names) for fit in self.fits))

    def __repr__(self) -> str:
        moves = count(len(self.moves), "move")
        return f"<Course: {len(self)} waves, K = {self.fits[0].k}, {moves}>"


def named_like(course: Course, fit: Fit) -> Course:
    """With the names that one fit of all the waves has for the same communities."""
    fullest, names = max(course, key=lambda one: one.labels.nunique()), describe(fit).names
    heirs = {c: same_community(fullest, fit, c) for c in fit.sizes.index}
    with suppress(FitError):  # Another community may have one of these names already.
        return course.with_names({heir: names[c] for c, heir in heirs.items() if heir})
    return course


@checked
@one_blas_thread()
def track(
    network: Network,
    covariates: Iterable[str] | None = (),
    k: CommunityCount = 2,
    *,
    degree_corrected: bool = False,
    family: Family = "poisson",
    seed: int = 0,
    errors: ErrorKind | None = None,
    effort: int = 1,
    cohesive: bool = False,
    progress: Progress = silent,
    **inclusion: Unpack[InclusionOptions],
) -> Course:
    """Follow communities through waves, and find who moves between them.

    Each wave has its own coefficients, block rates and activities. A node tends to keep its
    community, at a rate that is estimated, so the other waves help to place it and noise is not
    taken for a move. :func:`pcabm.fit` gives instead one set of communities for all the waves.

    Parameters
    ----------
    network : Network
        A stack of waves, from ``Network.stack`` or :func:`pcabm.read_network` with ``waves=True``.
        It may have groups, and several relations in each wave.
    covariates : iterable of str, optional
        As in :func:`pcabm.fit`. From the second wave on, ``"previous"`` is the tie in the wave
        before.
    k, degree_corrected, family, seed, errors, effort, cohesive : optional
        As in :func:`pcabm.fit`. K is the same in every wave.
    progress : callable, optional
        Called often with the share done and a message. Raise in it to cancel.
    **inclusion
        ``keep_isolates``, ``missing`` and ``missing_pairs``, as in :func:`pcabm.fit`.

    Returns
    -------
    Course
        A fit for each wave, with the ``moves``, a ``table`` by wave and the ``coefficients``.

    Raises
    ------
    FitError
        If the network has no waves, or as in :func:`pcabm.fit`.
    CovariateError
        As in :func:`pcabm.fit`, for any wave.

    Examples
    --------
    >>> import pcabm
    >>> club = pcabm.datasets.karate()
    >>> twice = pcabm.Network.stack({"before": club, "after": club}, waves=True)
    >>> pcabm.track(twice, k=2, degree_corrected=True).table["moved"].tolist()
    [0, 0]
    """
    if not network.waves:
        raise FitError(
            "This network has no waves to follow. Read it with waves=True, or put its waves "
            "together with Network.stack(…, waves=True)."
        )
    settings = Settings(
        covariates,
        k,
        seed=seed,
        errors=errors or default_errors(degree_corrected, network),
        degree_corrected=degree_corrected,
        family=family,
        effort=effort,
        cohesive=cohesive,
        **inclusion,
    )
    fits, moving, rate, shown = follow(network, settings, progress)
    course = Course(network, settings, tuple(fits), 1 - rate, moving, shown)
    progress(1.0, "Done")
    # Names that were proposed wave by wave would differ, so the fullest wave gives them.
    return course.with_names(describe(max(fits, key=lambda fit: fit.labels.nunique())).names)
