"""The value of each kind of term on pairs of nodes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from pcabm._text import count, level_name, some, suggest
from pcabm.covariates.terms import Term
from pcabm.errors import CovariateError, DataError
from pcabm.network import Network

EARTH_RADIUS_KM = 6371.0
MISSING_CODE = -1


@dataclass(frozen=True, eq=False)
class Covariate:
    """A term with its values on a set of nodes.

    Attributes:
        keys: (n,) or (n, 2). Nodes with equal keys have equal values against every other node.
            For an additive term, z is the sum of the two keys.
        between: z for node positions i and j, which broadcast against each other.
        low, high: bounds on z.
    """

    term: Term
    keys: np.ndarray
    between: Callable[[np.ndarray, np.ndarray], np.ndarray]
    low: float
    high: float


def level_codes(column: pd.Series) -> tuple[np.ndarray, list[str]]:
    """Each node's position among the sorted levels (-1 where missing), and their names."""
    codes, levels = pd.factorize(column, sort=True)
    return codes, [level_name(level) for level in levels.tolist()]


def term_numbers(term: Term, network: Network) -> np.ndarray:
    """The (n, columns) numbers that a numeric term reads, NaN where missing."""
    try:
        return np.column_stack([network.numbers(column) for column in term.columns])
    except DataError as error:
        raise CovariateError(f"{term.name}: {error}") from None


def evaluate(term: Term, network: Network, kept: np.ndarray) -> Covariate:
    """Bind a term to the nodes at positions ``kept``. Missing numbers become the median."""
    if term.kind == "pair":
        return _given(term, network, kept)
    if not term.needs_numbers:
        return _categorical(term, network, kept)
    numbers = term_numbers(term, network)[kept]
    if np.isnan(numbers).all(axis=0).any():
        raise CovariateError(f"{term.name}: no node has a value. Remove the term.")
    if np.isnan(numbers).any():
        numbers = np.where(np.isnan(numbers), np.nanmedian(numbers, axis=0), numbers)
    if np.abs(numbers).max() > 1e100:
        raise CovariateError(f"{term.name} has values beyond 1e100. Give them in larger units.")
    if term.kind == "logdistance":
        return _distance(term, numbers)
    x = numbers[:, 0]
    if term.kind == "absdiff":
        return Covariate(term, x, lambda i, j: np.abs(x[i] - x[j]), 0.0, np.ptp(x))
    if term.kind == "sqdiff":
        return Covariate(term, x, lambda i, j: np.square(x[i] - x[j]), 0.0, np.ptp(x) ** 2)
    return additive(
        term, x if term.kind == "sum" else _logarithm(term, x, network.nodes.index[kept])
    )


def additive(term: Term, part: np.ndarray) -> Covariate:
    """The covariate ``part_i + part_j``."""
    return Covariate(term, part, lambda i, j: part[i] + part[j], 2 * part.min(), 2 * part.max())


def _categorical(term: Term, network: Network, kept: np.ndarray) -> Covariate:
    codes, levels = level_codes(network.attribute(term.columns[0]))
    codes = codes[kept]
    if term.level is not None:
        codes = np.where(codes == _level_position(term, levels), 0, MISSING_CODE)
    # A missing value differs from everything, itself included.
    other = np.where(codes == MISSING_CODE, MISSING_CODE - 1, codes)
    return Covariate(term, codes, lambda i, j: (codes[i] == other[j]).astype(float), 0.0, 1.0)


def _level_position(term: Term, levels: list[str]) -> int:
    wanted = str(term.level)
    for spelling in (wanted, level_name(float(pd.to_numeric(wanted, errors="coerce")))):
        if spelling in levels:
            return levels.index(spelling)
    raise CovariateError(
        f"{term.name}: no node has {term.columns[0]} '{wanted}'. {suggest(wanted, levels)}"
    )


def _logarithm(term: Term, x: np.ndarray, ids: pd.Index) -> np.ndarray:
    column = term.columns[0]
    undefined = x + term.plus_one <= 0
    if undefined.any():
        negative = x.min() < 0
        raise CovariateError(
            f"{term.name} takes a logarithm, but {column} is {'zero or less' if negative else '0'} "
            f"for {count(int(undefined.sum()), 'node')} ({some(ids[undefined])}). "
            f"Use {f'sum({column})' if negative else f'logsum({column}+1)'} instead."
        )
    return np.log(x + term.plus_one)


def _distance(term: Term, degrees: np.ndarray) -> Covariate:
    if np.abs(degrees[:, 0]).max() > 90 or np.abs(degrees[:, 1]).max() > 360:
        raise CovariateError(
            f"{term.name} needs latitude (−90 to 90) and then longitude, both in degrees. "
            "Check the order of the two attributes and their units."
        )
    latitude, longitude = np.radians(degrees.T)
    axes = (
        np.cos(latitude) * np.cos(longitude),
        np.cos(latitude) * np.sin(longitude),
        np.sin(latitude),
    )

    def log_km(chord: np.ndarray) -> np.ndarray:
        return np.log1p(2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1)))

    def between(i: np.ndarray, j: np.ndarray) -> np.ndarray:
        return log_km(np.sqrt(sum(np.square(axis[i] - axis[j]) for axis in axes)))

    widest = np.sqrt(sum(np.ptp(axis) ** 2 for axis in axes))
    return Covariate(term, degrees, between, 0.0, float(log_km(widest)))


def _given(term: Term, network: Network, kept: np.ndarray) -> Covariate:
    """Pairs without a value get 0 here; the caller leaves them out unless the user chose 0."""
    given = network.pairs[term.columns[0]]
    if len(kept) < network.n_nodes:
        given = given.take(kept)
    values = given.values
    if isinstance(values, np.ndarray):
        values = np.nan_to_num(values)
        values[~given.covered] = values[:, ~given.covered] = 0
        # Self-pairs are added and then subtracted, so they must not dwarf the real ones.
        np.fill_diagonal(values, values[0, -1])

    def between(i: np.ndarray, j: np.ndarray) -> np.ndarray:
        if not sparse.issparse(values):
            return np.asarray(values[i, j], dtype=float)
        if i.ndim == 2:
            return np.asarray(sparse.csr_array(values[i.ravel()][:, j.ravel()]).toarray(), float)
        return np.asarray(values[i, j], dtype=float) if len(i) else np.zeros(0)

    return Covariate(term, np.arange(len(kept)), between, values.min(), values.max())
