"""Spectral embeddings."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from pcabm.model.design.dyads import Dyads
from pcabm.model.design.exposure import Exposure
from pcabm.model.estimation.solution import spectrum
from pcabm.model.estimation.ties import Ties

Which = Literal["LA", "SA", "LM"]  # largest, smallest, or largest in magnitude
# The chain mends a start from rough vectors. The paper's spectral method has no later step.
_TOLERANCE = 0.05
_ROUGH = 0.2
_SCWA_TOLERANCE = 1e-4
_MANY_TIES = 200_000
_WIDEST_BLOCK = 8
_LANCZOS_STEPS = 14
_DENSE_NODES = 150  # Up to here a full eigendecomposition is quicker than ARPACK.
# Where more are needed, any basis will do.
_ARPACK_ITERATIONS = 300
_SUBSPACE_ITERATIONS = 50


def eigenvectors(
    product: Callable[[np.ndarray], np.ndarray],
    n: int,
    number: int,
    which: Which,
    rng: np.random.Generator,
    tolerance: float,
) -> np.ndarray:
    """(n, number) leading eigenvectors of a symmetric operator, the most extreme first."""
    if n <= max(_DENSE_NODES, 3 * number):
        values, vectors = spectrum(product(np.eye(n)))
    elif tolerance >= _ROUGH and number <= _WIDEST_BLOCK:
        return _block_lanczos(product, rng.standard_normal((n, number), np.float32), which)
    else:
        # Single precision halves ARPACK's own work and memory, and is ample for rough vectors.
        kind = np.float32 if tolerance >= _ROUGH else np.float64
        operator = LinearOperator((n, n), lambda v: product(v.reshape(n, 1)), dtype=kind)
        start = rng.standard_normal(n).astype(kind)
        try:
            values, vectors = eigsh(
                operator,
                number,
                which=which,
                v0=start,
                tol=tolerance,
                maxiter=_ARPACK_ITERATIONS,
                rng=rng,
            )
        except ArpackError:
            values, vectors = _subspace_iteration(product, rng.standard_normal((n, 2 * number)))
    return np.asarray(vectors[:, _extreme(values, which)[:number]])


def _extreme(values: np.ndarray, which: Which) -> np.ndarray:
    return {"LA": -values, "SA": values, "LM": -np.abs(values)}[which].argsort(kind="stable")


def _block_lanczos(
    product: Callable[[np.ndarray], np.ndarray], block: np.ndarray, which: Which
) -> np.ndarray:
    """Rough vectors. ARPACK's would be one for each eigenvalue, and alike communities share one."""
    width, blocks = block.shape[1], list[np.ndarray]()
    reduced = np.zeros((_LANCZOS_STEPS * width,) * 2)
    for step in range(_LANCZOS_STEPS):
        values, axes = spectrum((block.T @ block).astype(float))
        blocks.append(block @ (axes / np.sqrt(np.maximum(values, 1e-12))).astype(np.float32))
        block, here = (
            product(blocks[-1]).astype(np.float32),
            slice(step * width, (step + 1) * width),
        )
        for earlier in range(max(step - 1, 0), step + 1):
            overlap = blocks[earlier].T @ block
            block -= blocks[earlier] @ overlap
            reduced[here, earlier * width : (earlier + 1) * width] = overlap.T
    values, axes = spectrum(reduced)  # It reads only the lower triangle.
    weights = np.split(axes[:, _extreme(values, which)[:width]].astype(np.float32), len(blocks))
    return np.asarray(sum(map(np.matmul, blocks, weights)))


def _subspace_iteration(
    product: Callable[[np.ndarray], np.ndarray], basis: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Rough eigenvectors for spectra so degenerate that ARPACK gives up."""
    for _ in range(_SUBSPACE_ITERATIONS):
        basis = np.linalg.qr(product(basis))[0]
    values, rotation = spectrum(basis.T @ product(basis))
    return values, basis @ rotation


def _node_vectors(
    dyads: Dyads,
    product: Callable[[np.ndarray], np.ndarray],
    number: int,
    which: Which,
    rng: np.random.Generator,
    tolerance: float,
) -> np.ndarray:
    """(n, number) vectors of the nodes, from a symmetric operator on their ends.

    A directed matrix R has the vectors of ``R Rᵀ + Rᵀ R``, which set apart nodes that send or
    receive differently, whichever ``which`` is. ``"SA"`` has no meaning there, and gives instead
    those of ``R + Rᵀ``, which are keener on weak groups that tie within themselves.
    """
    if dyads.roles == 1:
        # With two modes the spectrum is symmetric, so its lower end only repeats the upper.
        which = which if dyads.n_modes == 1 else "LA"
        return eigenvectors(product, dyads.n, number, which, rng, tolerance)

    def on_nodes(vectors: np.ndarray) -> np.ndarray:
        once = product(dyads.at_ends(vectors))
        return dyads.by_node(once if which == "SA" else product(once))

    return eigenvectors(on_nodes, dyads.n, number, "LA", rng, tolerance)


def residual_embedding(
    problem: Ties,
    exposure: Exposure,
    number: int,
    rng: np.random.Generator,
    which: Which = "LA",
    tick: Callable[[], None] = lambda: None,
) -> np.ndarray:
    """Eigenvectors of ``S (A − rW) S``: the ties less what the covariates alone predict.

    The diagonal S shrinks hubs, and its regulariser keeps small tight cliques from taking over.
    """
    adjacency, degrees = problem.tie_matrix, problem.strength[:, None]
    exposed = exposure @ np.ones_like(degrees)
    rate, typical = degrees.sum() / exposed.sum(), mode_means(problem.dyads, problem.strength)
    shrink = ((degrees + rate * exposed) / 2 + typical[:, None]) ** -0.5

    def product(vectors: np.ndarray) -> np.ndarray:
        tick()
        shrunk = shrink * vectors
        return np.asarray(shrink * (adjacency @ shrunk - rate * (exposure @ shrunk)))

    tolerance = _ROUGH if len(problem.weights) > _MANY_TIES else _TOLERANCE
    return _node_vectors(problem.dyads, product, number, which, rng, tolerance)


def mode_means(dyads: Dyads, values: np.ndarray) -> np.ndarray:
    """For each end, the mean of a value over the ends of its mode."""
    modes = dyads.at_ends(dyads.modes)
    return np.asarray((np.bincount(modes, values) / np.bincount(modes))[modes])


def adjusted_adjacency(problem: Ties, exposure: Exposure) -> sparse.csr_array:
    """The paper's ``A'ᴿ``: ties over their exposure, scaled down at nodes above twice the mean."""
    i, j = problem.ties
    weights = problem.adjusted_weights(exposure)
    degrees = problem.dyads.end_sums(problem.ties, weights)
    damping = np.maximum(degrees, 2 * mode_means(problem.dyads, degrees)) ** -0.5
    return problem.dyads.matrix(problem.ties, weights * damping[i] * damping[j])


def adjusted_embedding(
    problem: Ties,
    exposure: Exposure,
    k: int,
    rng: np.random.Generator,
    tick: Callable[[], None] = lambda: None,
) -> np.ndarray:
    """The K eigenvectors of ``A'ᴿ`` that are largest in magnitude."""
    matrix = adjusted_adjacency(problem, exposure)

    def product(vectors: np.ndarray) -> np.ndarray:
        tick()
        return np.asarray(matrix @ vectors)

    return _node_vectors(problem.dyads, product, k, "LM", rng, _SCWA_TOLERANCE)


def unit_rows(vectors: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.asarray(vectors / np.where(lengths > 0, lengths, 1))
