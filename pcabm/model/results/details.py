"""What a fit keeps beside its results."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pcabm.model.settings import Family


@dataclass(frozen=True, eq=False)
class Details:
    """What else a fit keeps, to rebuild its model and to say how it came about.

    Attributes
    ----------
    gamma : ndarray
        The model's own coefficients, without those of terms that it lacks under degree correction.
    sought : int
        The K that the method looked for, which for ``k="auto"`` is that with the best evidence.
    weight_unit : float
        The weights were divided by this to find the communities.
    degree_share, degree_spread : float
        How far the communities follow degree, and how far degrees vary beyond the model.
    sweeps : int or None
        How many the memberships rest on: 0 if they were not sampled, and None for a fit saved by
        release 0.2 or earlier, whose evidence is that of its one partition.
    draws : int
        How many estimates of γ were pooled.
    corrected : bool
        Whether they had the family's bias taken off.
    settled : bool
        Whether the method had come to rest when it stopped.
    shortfall : float
        For such an earlier fit, how much likelier a partition with fewer communities was.
    family : str
        The one that was fitted, which ``family="auto"`` does not say. Earlier releases have none.
    stand_in : str
        How the model whose partitions were sampled differs from the one in the tables, if it does.
    is_complete : bool
        Whether every pair is tied.
    steadier_k : int
        If an automatic K may change with the seed, that of the main divisions; otherwise 0.
    is_shared : bool
        Whether it is one relation's share of a larger fit, whose nodes it has.
    support, differs : float and bool
        If so, that relation's log odds on the communities, and whether it has others of its own.
    waves : int
        If the communities were followed through waves, how many.
    """

    gamma: np.ndarray
    sought: int
    weight_unit: float
    degree_share: float
    degree_spread: float
    sweeps: int | None = None
    draws: int = 0
    corrected: bool = False
    settled: bool = True
    shortfall: float = 0.0
    family: Family = ""
    stand_in: str = ""
    is_complete: bool = False
    steadier_k: int = 0
    is_shared: bool = False
    support: float = 0.0
    differs: bool = False
    waves: int = 0
