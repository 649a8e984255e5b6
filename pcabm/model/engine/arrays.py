"""The arrays that the compiled code works on.

A *layer* is one role of one part, and every node has an end in each: end ``layer · n + node``. Ties
run from a layer to its *partner*, which is the layer itself unless they have a direction.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pcabm.model.estimation.part import CURVE_POINTS, Part


class Layers(NamedTuple):
    """The parts of a model, end to end. :class:`Part` says what the tables hold."""

    # By end, where its ties start; and by tie, the node at the other end and the weight.
    starts: np.ndarray
    neighbours: np.ndarray
    weights: np.ndarray
    precisions: np.ndarray  # It is empty unless some layer is normal.
    # The same for the excluded pairs, with the other end's node.
    gap_starts: np.ndarray
    gap_nodes: np.ndarray
    # By end.
    classes: np.ndarray
    mass: np.ndarray
    # By class.
    span: np.ndarray
    table: np.ndarray
    # By layer. The likelihood is raised to the power, and one point means the exponential.
    partner: np.ndarray
    power: np.ndarray
    novelty: np.ndarray  # This share of its evidence counts, if other layers repeat the rest.
    is_normal: np.ndarray
    points: np.ndarray
    grid: np.ndarray
    curves: np.ndarray


class Labels(NamedTuple):
    """A partition, and the sums over it that a move needs. Each move brings them up to date."""

    labels: np.ndarray
    sizes: np.ndarray
    modes: np.ndarray  # By node.
    first: np.ndarray  # Each mode's first community, and last K.
    strata: np.ndarray  # By node, or empty if the shares are the same for all.
    stratum_sizes: np.ndarray  # (strata, K), with the prior's share of each.
    stratum_totals: np.ndarray  # (K,) sums of those.
    fields: np.ndarray  # (n, K) log prior of each node's label in place of the shares, or empty.
    reach: np.ndarray  # Exposure from a unit of mass: by class, community and point, end to end.
    remainder: np.ndarray  # (ends, K) exposure that an approximate table misses, or empty.
    links: np.ndarray  # (ends, K) ties to each community.
    tables: np.ndarray  # (layers, K, K, 1 + points) ties, and then exposure, in each block.


class Rates(NamedTuple):
    """The block rates, and their priors. The blocks of one *set* share a gamma prior.

    In a normal layer a rate is a mean, and its prior is normal. A set's shape is then the precision
    of that prior, and ``inverse_means`` holds its mean.
    """

    blocks: np.ndarray  # Each distinct block's layer, row, column and set.
    peaks: np.ndarray  # By block, the likeliest log rate.
    counts: np.ndarray  # (blocks, 3) ties, exposure and constant of the equivalent Poisson count.
    shapes: np.ndarray  # By set.
    inverse_means: np.ndarray  # By set.
    evenness: np.ndarray  # By mode, the Dirichlet prior of the shares.
    slopes: np.ndarray  # (K, sums) what each of a node's sums adds to its score in each community.
    values: np.ndarray  # By block, the latest draw of its log rate, or of a normal layer's mean.
    # By block, the one whose rate it has. It is empty unless the communities must be cohesive.
    leaders: np.ndarray


class Scratch(NamedTuple):
    """Room for one node's sums and scores, since compiled code allocates nothing."""

    sums: np.ndarray  # Its row of each block table, end to end.
    scores: np.ndarray
    log_shares: np.ndarray  # (2, K) for a node from elsewhere, and for one of the community's own.
    log_strata: np.ndarray  # (2, strata, K) likewise.
    options: np.ndarray  # The log-probabilities of a prior's values.


def stack(parts: Sequence[Part], powers: Sequence[float], novelty: Sequence[float]) -> Layers:
    n, roles = parts[0].dyads.n, [part.dyads.roles for part in parts]
    first_class = np.cumsum([0, *(len(part.table) for part in parts)])[:-1]
    grids = [np.zeros(1) if part.grid is None else part.grid for part in parts]
    unused = np.zeros((3, len(CURVE_POINTS) if any(len(grid) > 1 for grid in grids) else 0))
    gap_ends = [part.excluded[0] for part in parts]
    gap_nodes = [part.excluded[1][part.excluded[0].argsort(kind="stable")] % n for part in parts]
    neighbours = [p.weights.indices % n if p.dyads.roles > 1 else p.weights.indices for p in parts]

    normal = [part.precisions is not None for part in parts]
    precisions = [
        np.zeros(part.weights.nnz * any(normal)) if part.precisions is None else part.precisions
        for part in parts
    ]

    def by_layer(values: Sequence[float] | Sequence[np.ndarray], kind: type) -> np.ndarray:
        return np.array(values, kind).repeat(roles, axis=0)

    return Layers(
        starts=_starts([np.diff(part.weights.indptr) for part in parts]),
        neighbours=_joined(neighbours, np.int32),
        weights=_joined([part.weights.data for part in parts], np.float64),
        precisions=_joined(precisions, np.float64),
        gap_starts=_starts(
            [np.bincount(e, None, n * r) for e, r in zip(gap_ends, roles, strict=True)]
        ),
        gap_nodes=_joined(gap_nodes, np.int32),
        classes=_joined(
            [p.classes.of_end + f for p, f in zip(parts, first_class, strict=True)], np.int32
        ),
        mass=_joined([part.mass for part in parts], np.float64),
        span=_joined(
            [p.classes.span + f for p, f in zip(parts, first_class, strict=True)], np.int64
        ),
        table=_joined(_padded([part.table for part in parts]), np.float64),
        partner=np.concatenate(
            [sum(roles[:at]) + np.arange(r)[::-1] for at, r in enumerate(roles)]
        ),
        power=by_layer(powers, np.float64),
        novelty=by_layer(novelty, np.float64),
        is_normal=by_layer(normal, np.bool_),
        points=by_layer([len(grid) for grid in grids], np.int64),
        grid=by_layer(_padded(grids), np.float64),
        curves=by_layer([unused if p.curves is None else p.curves for p in parts], np.float64),
    )


def _joined(arrays: Sequence[np.ndarray], kind: type) -> np.ndarray:
    # A read-only or strided array would be another type to numba, which would compile again.
    return np.require(
        arrays[0] if len(arrays) == 1 else np.concatenate(arrays), kind, ["C", "W", "A"]
    )


def _starts(lengths: Sequence[np.ndarray]) -> np.ndarray:
    return np.concatenate([[0], *lengths]).cumsum(dtype=np.int64)


def _padded(arrays: Sequence[np.ndarray]) -> list[np.ndarray]:
    """With zeros along the last axis, to the same length."""
    width = max(array.shape[-1] for array in arrays)
    return [
        a
        if a.shape[-1] == width
        else np.pad(a, [(0, 0)] * (a.ndim - 1) + [(0, width - a.shape[-1])])
        for a in arrays
    ]
