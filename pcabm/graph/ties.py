"""From ties as listed, with directions, repeats and gaps, to an adjacency matrix."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pcabm._text import count, shorten, some
from pcabm.errors import DataError

_SLIPS = 0.02  # A list of undirected ties has each once or each twice, apart from a few slips.


@dataclass(frozen=True)
class Ties:
    """One entry per listed tie, by node position.

    Attributes:
        weights: non-negative, NaN where the tie is unknown; None for a plain list.
        undirected: whether the source says that a tie, or each tie, has no direction.
        cells: whether these are the cells of a matrix, where 0 and 1 mean no and yes.
    """

    source: np.ndarray
    target: np.ndarray
    weights: np.ndarray | None = None
    undirected: bool | np.ndarray = False
    cells: bool = False

    @classmethod
    def of_matrix(cls, matrix: Any) -> Ties:
        entries = sparse.coo_array(matrix)
        return cls(entries.row, entries.col, entries.data.astype(float, copy=False), cells=True)

    @classmethod
    def of_incidence(cls, matrix: Any) -> Ties:
        """From a matrix of one mode by the other. The rows' nodes come first."""
        ties = cls.of_matrix(matrix)
        return replace(ties, target=ties.target + matrix.shape[0]).mirrored()

    def mirrored(self) -> Ties:
        """Cells that each stand for a pair, as the cells of a symmetric matrix."""
        weights = None if self.weights is None else np.tile(self.weights, 2)
        ends = np.append(self.source, self.target), np.append(self.target, self.source)
        return Ties(*ends, weights, undirected=True, cells=True)

    def take(self, keep: np.ndarray) -> Ties:
        if keep.all():
            return self
        return Ties(
            self.source[keep],
            self.target[keep],
            None if self.weights is None else self.weights[keep],
            self.undirected if isinstance(self.undirected, bool) else self.undirected[keep],
            self.cells,
        )


def assemble_ties(
    ties: Ties,
    ids: pd.Index,
    notes: list[str],
    *,
    directed: bool = False,
    repeats: str = "merge",
    ignore_weights: bool = False,
    missing_ties: str = "omit",
) -> tuple[sparse.csr_array, sparse.csr_array | None]:
    """The adjacency matrix and the marks on unknown pairs. Appends to ``notes``."""
    n = len(ids)
    ties = _without_loops(ties, ids, notes)
    unknown = known_zero = None
    as_listed = ties
    weighted = False
    if ties.weights is not None:
        gaps, zero = np.isnan(ties.weights), ties.weights == 0
        if gaps.any():
            unknown, known_zero = _marks(ties.take(gaps), n), _marks(ties.take(zero), n)
        if zero.any() and not ties.cells:
            notes.append(f"Read {count(int(zero.sum()), 'row')} with weight 0 as no tie.")
        untied = gaps | zero
        yes_or_no = (ties.cells or untied.any()) and (untied | (ties.weights == 1)).all()
        weighted = not (ignore_weights or yes_or_no)
        ties = ties.take(~untied)

    if directed:
        adjacency = _with_direction(ties, ids, notes, weighted, repeats)
        if unknown is None:
            return adjacency, None
        unknown, zeros = (_arcs(as_listed.take(rows), n) for rows in (gaps, zero))
        return adjacency, _unobserved(unknown, zeros + adjacency, ids, notes, missing_ties, True)
    listed = _summed(ties, ties.weights if weighted else None, n)
    if weighted and unknown is not None:
        # A gap on one side does not make a symmetric listing a directed one.
        completed = canonical(listed + listed.T.multiply(unknown))
        if _is_symmetric(completed, canonical(completed.T)):
            listed = completed
    adjacency = _fold(listed, ties, ids, notes, weighted, repeats)
    if unknown is None:
        return adjacency, None
    # A matrix states every cell that it does not leave unknown.
    stated = _both_ways(unknown) - unknown.multiply(unknown.T) if ties.cells else known_zero
    stated = _both_ways(stated + listed)
    return adjacency, _unobserved(_both_ways(unknown), stated, ids, notes, missing_ties, False)


def direction_shown(ties: Ties, n: int) -> tuple[float | None, bool]:
    """The share of ties that are listed both ways, and whether they plainly have a direction.

    The share is None if the source says that they have none.
    """
    real = ties.take(is_tie(ties))
    if np.all(real.undirected) or not len(real.source):
        return None, False
    arcs, listed = _arcs(real, n), _summed(real, real.weights, n)
    mutual = canonical(arcs.multiply(arcs.T))
    share = mutual.nnz / arcs.nnz
    unequal = canonical((listed - listed.T).multiply(listed.sign().multiply(listed.sign().T)))
    one_way = share < 1 - _SLIPS and (share > _SLIPS or (ties.cells and _fills_both_halves(listed)))
    return float(share), bool(
        one_way or (real.weights is not None and unequal.nnz > _SLIPS * arcs.nnz)
    )


def is_tie(ties: Ties) -> np.ndarray:
    """Which entries are ties between two nodes, rather than loops, zeros or gaps."""
    apart = ties.source != ties.target
    return np.asarray(apart if ties.weights is None else apart & (ties.weights > 0))


def _fills_both_halves(matrix: sparse.csr_array) -> bool:
    return bool(sparse.triu(matrix).nnz and sparse.tril(matrix).nnz)


def canonical(matrix: Any) -> sparse.csr_array:
    """Float CSR with sorted, narrow indices and no stored zeros. May reuse the input's memory."""
    result = sparse.csr_array(matrix, dtype=np.float64)
    result.sum_duplicates()
    result.eliminate_zeros()
    if max(result.nnz, *result.shape) < 2**31:
        result.indices = result.indices.astype(np.int32, copy=False)
        result.indptr = result.indptr.astype(np.int32, copy=False)
    return result


def example_pairs(ids: pd.Index, rows: np.ndarray, columns: np.ndarray) -> str:
    shown = [
        f"'{shorten(str(ids[i]))}'–'{shorten(str(ids[j]))}'"
        for i, j in zip(rows[:3], columns[:3], strict=True)
    ]
    return ", ".join(shown) + (", …" if len(rows) > 3 else "")


def _without_loops(ties: Ties, ids: pd.Index, notes: list[str]) -> Ties:
    loops = ties.source == ties.target
    real = loops if ties.weights is None else loops & (ties.weights > 0)
    if real.any():
        at = ties.source[real]
        notes.append(
            f"Dropped {count(len(at), 'self-loop')} ({some(ids[at[:4]])}), since the model does "
            "not use ties from a node to itself."
        )
    return ties.take(~loops)


def _summed(ties: Ties, weights: np.ndarray | None, n: int) -> sparse.csr_array:
    values = np.ones(len(ties.source)) if weights is None else weights
    return canonical(sparse.coo_array((values, (ties.source, ties.target)), shape=(n, n)))


def _marks(ties: Ties, n: int) -> sparse.csr_array:
    return _summed(ties, None, n).sign()


def _both_ways(matrix: sparse.csr_array) -> sparse.csr_array:
    return canonical(matrix + matrix.T).sign()


def _arcs(ties: Ties, n: int) -> sparse.csr_array:
    """Marks on the listed ties, and on the way back of those without direction."""
    plain = ties.take(np.broadcast_to(ties.undirected, ties.source.shape))
    return canonical(_marks(ties, n) + _marks(plain, n).T).sign()


def _examples(pairs: sparse.csr_array, ids: pd.Index) -> str:
    return example_pairs(ids, *sparse.triu(pairs).nonzero())


def _finite(adjacency: sparse.csr_array) -> sparse.csr_array:
    if not np.isfinite(adjacency.data).all():
        raise DataError("The weights are too large to add up. Divide them by a constant.")
    return adjacency


def _note_repeats(
    listed: sparse.csr_array, ties: Ties, ids: pd.Index, notes: list[str], outcome: str
) -> None:
    if (surplus := len(ties.source) - listed.nnz) > 0:
        # Without weights, each pair's sum is already its number of rows.
        counts = listed if ties.weights is None else _summed(ties, None, len(ids))
        again = example_pairs(ids, *(counts > 1).nonzero())
        notes.append(f"{outcome} {count(surplus, 'repeated row')} ({again}).")


def _outcome(weighted: bool, repeats: str) -> str:
    return "Added up" if weighted else "Counted" if repeats == "count" else "Merged"


def _with_direction(
    ties: Ties, ids: pd.Index, notes: list[str], weighted: bool, repeats: str
) -> sparse.csr_array:
    """Each tie from its source to its target. One without direction goes both ways."""
    n, undirected = len(ids), np.broadcast_to(ties.undirected, ties.source.shape)
    arcs, plain = ties.take(~undirected), ties.take(undirected)
    total = _summed(arcs, arcs.weights if weighted else None, n)
    _note_repeats(total, arcs, ids, notes, _outcome(weighted, repeats))
    if undirected.any():
        listed = _summed(plain, plain.weights if weighted else None, n)
        both = _fold(listed, plain, ids, [], weighted, "count" if repeats == "count" else "merge")
        notes.append(
            f"Counted {count(both.nnz // 2, 'tie')} without a direction in both directions "
            f"({_examples(both, ids)})."
        )
        total = canonical(total + both)
    if repeats == "mutual":
        kept = canonical(total.multiply(total.sign().T))
        if (dropped := canonical(total - kept)).nnz:
            notes.append(
                f"Dropped {count(dropped.nnz, 'tie')} listed in one direction only "
                f"({example_pairs(ids, *dropped.nonzero())})."
            )
        total = kept
    return _finite(total) if weighted or repeats == "count" else total.sign()


def _is_symmetric(listed: sparse.csr_array, mirrored: sparse.csr_array) -> bool:
    return (
        np.array_equal(listed.indptr, mirrored.indptr)
        and np.array_equal(listed.indices, mirrored.indices)
        and (
            np.array_equal(listed.data, mirrored.data)
            or np.allclose(listed.data, mirrored.data, rtol=1e-9, atol=0)
        )
    )


def _slips(
    listed: sparse.csr_array, mirrored: sparse.csr_array, both: sparse.csr_array
) -> sparse.csr_array | None:
    """The few pairs that spoil a listing of each tie both ways, or None if it is not one."""
    if both.nnz < 4 or (listed.multiply(both) != mirrored.multiply(both)).nnz > both.nnz / 2:
        return None
    odd = canonical(abs(listed - mirrored) > 1e-9 * listed.maximum(mirrored))
    equal = canonical((both - both.multiply(odd)).multiply(listed))
    # Counts that are sent and returned seldom agree, and then mostly on the same low number.
    by_design = equal.nnz == both.nnz >= 10 and len(np.unique(equal.data)) > 2
    few = equal.nnz >= 4 and odd.nnz <= max(2, 5 * _SLIPS * equal.nnz)
    return odd if by_design or few else None


def _fold(
    listed: sparse.csr_array,
    ties: Ties,
    ids: pd.Index,
    notes: list[str],
    weighted: bool,
    repeats: str,
) -> sparse.csr_array:
    """Combine the two directions of each pair."""
    mirrored = canonical(listed.T)
    added = weighted or repeats == "count"
    outcome = _outcome(weighted, repeats)
    _note_repeats(listed, ties, ids, notes, outcome)

    if repeats != "count" and _is_symmetric(listed, mirrored):
        if listed.nnz and not ties.cells:
            notes.append("Every tie is listed in both directions, so each pair counts once.")
        if added:
            np.maximum(listed.data, mirrored.data, out=mirrored.data)  # exactly symmetric
        else:
            mirrored.data[:] = 1
        return _finite(mirrored)

    mutual = canonical(listed.sign().multiply(mirrored.sign()))
    if weighted and repeats == "merge" and (odd := _slips(listed, mirrored, mutual)) is not None:
        notes.append(
            "Nearly every tie is listed in both directions with one weight, so each pair counts "
            f"once. For the other {count(odd.nnz // 2, 'pair')}, took the only or the larger "
            f"weight ({_examples(odd, ids)})."
        )
        return _finite(canonical(listed.maximum(mirrored)))

    total = canonical(listed + mirrored)
    if mutual.nnz:
        what = "the two directions of" if added else "into one tie the two directions of"
        notes.append(
            f"{outcome} {what} {count(mutual.nnz // 2, 'pair')} ({_examples(mutual, ids)}), "
            "since the network was read as undirected."
        )
    elif ties.cells and _fills_both_halves(listed):
        notes.append("No tie is returned. A tie in either direction counts as a tie.")
    if repeats == "mutual":
        plain = ties.take(np.broadcast_to(ties.undirected, ties.source.shape))
        kept = canonical(total.multiply(_both_ways(mutual + _marks(plain, len(ids)))))
        if (dropped := canonical(total - kept)).nnz:
            notes.append(
                f"Dropped {count(dropped.nnz // 2, 'tie')} listed in one direction only "
                f"({_examples(dropped, ids)})."
            )
        total = kept
    return _finite(total) if added else total.sign()


def _unobserved(
    gaps: sparse.csr_array,
    stated: sparse.csr_array,
    ids: pd.Index,
    notes: list[str],
    missing_ties: str,
    directed: bool,
) -> sparse.csr_array | None:
    def described(marks: sparse.csr_array) -> tuple[str, str]:
        rows, columns = (marks if directed else sparse.triu(marks)).nonzero()
        return count(len(rows), "pair"), example_pairs(ids, rows, columns)

    answered = canonical(gaps.multiply(stated.sign()))
    if answered.nnz:
        pairs, examples = described(answered)
        notes.append(
            f"For {pairs} with one value missing (NA) and another given, used the given one "
            f"({examples})."
        )
    gaps = canonical(gaps - answered)
    if not gaps.nnz:
        return None
    which = "{} whose tie is missing or NA ({})".format(*described(gaps))
    if missing_ties == "zero":
        notes.append(f"Read as no tie {which}.")
        return None
    notes.append(f"The fit leaves out {which}. They can be read as no tie instead.")
    return gaps
