"""A family on a list of pairs, as the chain over partitions takes it.

Ends of about the same weight form a class, and each pair's offset is shared between the two nearest
points of a grid. A move then costs one step for each class, and a score one for each point.
"""

from __future__ import annotations

import numpy as np

from pcabm.model.design.classes import Classes
from pcabm.model.design.exposure import Exposure
from pcabm.model.estimation.part import CURVE_POINTS, Part
from pcabm.model.families.listed import Listed
from pcabm.model.families.pair_solver import likeliest

_WEIGHT_STEP = 0.05  # This is on the log scale, as are the next ones.
_GRID_STEP = 0.7
_GRID_LIMIT = 6.0
_FURTHEST = 25.0
_STEPS = 40


def listed_part(problem: Listed, exposure: Exposure) -> Part:
    design, dyads = problem.design, problem.dyads
    logs = np.log(np.maximum(exposure.node_weights, 1e-100))
    classes = Classes.of(dyads, design.kernel_terms, [design.profile, np.rint(logs / _WEIGHT_STEP)])
    sizes = np.bincount(classes.of_end)
    means = np.bincount(classes.of_end, logs) / sizes
    offsets = np.log(np.maximum(classes.kernel(exposure.gamma), 1e-100))
    rows, columns = slice(len(offsets)), slice(*classes.span[0])
    offsets += means[rows, None] + means[columns]

    def count(i: np.ndarray, j: np.ndarray, amounts: np.ndarray | None = None) -> np.ndarray:
        """Sums over ordered pairs of ends, by the cells of ``offsets``."""
        i, j = classes.of_end[i], classes.of_end[j] - columns.start
        first = i < len(offsets)
        cells, amounts = (
            (i * offsets.shape[1] + j)[first],
            None if amounts is None else amounts[first],
        )
        return np.bincount(cells, amounts, offsets.size).reshape(offsets.shape)

    # A table between two sides has each pair once, and any other has it twice.
    share = 0.5 if dyads.sides is None else 1.0
    pairs = share * (np.outer(sizes[rows], sizes[columns]) - count(*problem.unlisted)).ravel()
    matrix = problem.adjacency.tocoo()
    ties = share * count(matrix.row, matrix.col, matrix.data).ravel()
    offsets = offsets.ravel()
    start = np.log(ties.sum(keepdims=True) / (pairs @ np.exp(np.minimum(offsets, 200))))
    offsets += likeliest(
        ties.sum(),
        lambda at: [one @ pairs for one in problem.moments(offsets + at[:, None])],
        start,
        _STEPS,
    )
    grid, places = _on_grid(offsets, pairs > 0)
    return Part(
        dyads,
        problem.adjacency,
        problem.unlisted,
        classes,
        mass=np.ones(design.n),
        table=classes.table(places.reshape(rows.stop, -1)),
        log_likelihood=float(ties @ offsets - pairs @ problem.cumulant(offsets) + problem.constant),
        grid=grid,
        curves=np.array([problem.cumulant(CURVE_POINTS), *problem.moments(CURVE_POINTS)]),
    )


def _on_grid(offsets: np.ndarray, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The grid, and each offset's place on it.

    Places are linear in ``exp(offset)``, which makes them exact both where ties are rare and where
    they are certain. So the grid needs no more than one point far out on either side.
    """
    least, most = np.clip([offsets[used].min(), offsets[used].max()], -_FURTHEST, _FURTHEST)
    low, high = np.clip([least, most], -_GRID_LIMIT, _GRID_LIMIT)
    inner = np.linspace(low, high, 1 + int(np.ceil((high - low) / _GRID_STEP)))
    grid = np.unique([least, *inner, most + 1e-6])
    grid = grid[np.diff(grid, append=np.inf) > 1e-5] if most - least > 1e-4 else grid[[0, -1]]
    places = np.interp(np.exp(np.minimum(offsets, _FURTHEST)), np.exp(grid), np.arange(len(grid)))
    return grid, np.minimum(places, len(grid) - 1.000001)
