"""The entries of V⁻¹ that lie on the pattern of V's factor (Takahashi et al. 1973).

A place in a matrix is held as one integer, its key: column × size + row. Sorted keys run column by column.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from xl_recon.engine.system import Sparse

PAIRS_AT_ONCE = 1_000_000  # bounds the memory of the index arrays
# LAPACK takes over at the first column that is this long and this full. Both are judgements about speed.
DENSE_LENGTH = 20
DENSE_COLUMN_SHARE = 0.15


class _EntryPairs(NamedTuple):
    """Every ordered pair of entries within each of some sparse columns. An entry is a position in the matrix's data."""

    entries: np.ndarray  # those of the columns, end to end
    partners: np.ndarray  # for each entry, how many pairs it is the first of: the length of its column
    first: np.ndarray
    second: np.ndarray


class SelectedInverse:
    """Z = V⁻¹, on the diagonal and wherever L has a place, for V = LDLᵀ.

    Args:
        matrix: An entry at each place of V, and at any other where Z is wanted, in V's own order.
        rank: The place of each of V's rows in the order of elimination.
        lower: L, in that order.
        pivots: d, the diagonal of D, in that order.

    Attributes:
        _lower: L without its diagonal.
        _keys: The key of each entry of `_lower`.
        _values: Z at each of those places, followed by the diagonal of Z.
    """

    def __init__(self, matrix: Sparse, rank: np.ndarray, lower: Sparse, pivots: np.ndarray) -> None:
        self._size = len(rank)
        self._rank = rank
        self._lower = _with_every_place(lower, matrix, rank)
        self._lengths = np.diff(self._lower.indptr)
        self._keys = np.repeat(np.arange(self._size), self._lengths) * self._size + self._lower.indices
        self._values = np.r_[np.zeros(len(self._keys)), 1 / pivots]
        tail = self._first_dense_column()
        if tail < self._size:
            self._invert_dense_tail(tail, pivots)
        self._invert_sparse_head(tail)

    def quadratic(self, vectors: Sparse) -> tuple[np.ndarray, np.ndarray]:
        """Σᵢⱼ vᵢZᵢⱼvⱼ and Σᵢⱼ |vᵢZᵢⱼvⱼ| for each column v of a CSC matrix."""
        total = np.zeros(vectors.shape[1])
        size_of_terms = np.zeros(vectors.shape[1])
        lengths = np.diff(vectors.indptr)
        for columns in _chunks(vectors.indptr, np.flatnonzero(lengths)):
            pairs = _entry_pairs(vectors.indptr, columns)
            i = self._rank[vectors.indices[pairs.first]]
            j = self._rank[vectors.indices[pairs.second]]
            terms = vectors.data[pairs.first] * self._values[self._locate(i, j)] * vectors.data[pairs.second]
            starts = np.r_[0, np.cumsum(lengths[columns] ** 2)[:-1]]
            total[columns] = np.add.reduceat(terms, starts)
            size_of_terms[columns] = np.add.reduceat(np.abs(terms), starts)
        return total, size_of_terms

    def _locate(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """Where each Zᵢⱼ lies in `_values`."""
        position = len(self._keys) + i.astype(np.int64)
        off_diagonal = np.flatnonzero(i != j)
        i = i[off_diagonal].astype(np.int64)
        j = j[off_diagonal].astype(np.int64)
        position[off_diagonal] = np.searchsorted(self._keys, np.minimum(i, j) * self._size + np.maximum(i, j))
        return position

    def _first_dense_column(self) -> int:
        """The column from which L has filled in, or its size if it never does."""
        room = self._size - np.arange(self._size)
        dense = np.flatnonzero((self._lengths > DENSE_LENGTH) & (self._lengths > DENSE_COLUMN_SHARE * room))
        if not len(dense):
            return self._size
        return int(dense[0])

    def _invert_dense_tail(self, tail: int, pivots: np.ndarray) -> None:
        """Find Z from column `tail` on with LAPACK, from the Cholesky factor L√D. That is far quicker there."""
        cholesky = self._lower[tail:, tail:].toarray(order="F")
        np.fill_diagonal(cholesky, 1.0)
        cholesky *= np.sqrt(pivots[tail:])
        inverse, _ = scipy.linalg.lapack.dpotri(cholesky, lower=True, overwrite_c=True)
        start = self._lower.indptr[tail]
        diagonal = len(self._keys)
        column, row = np.divmod(self._keys[start:], self._size)
        self._values[start:diagonal] = inverse[row - tail, column - tail]
        self._values[diagonal + tail :] = inverse.diagonal()

    def _invert_sparse_head(self, tail: int) -> None:
        """Find Z in the columns before `tail`. Each needs only its ancestors in the elimination tree."""
        pointers = self._lower.indptr.astype(np.int64)
        depth = self._depths()
        columns = np.flatnonzero(self._lengths[:tail])
        shallowest_first = columns[np.argsort(depth[columns], kind="stable")]
        for chunk in _chunks(pointers, shallowest_first):
            self._recur(chunk, depth[chunk], _entry_pairs(pointers, chunk))

    def _recur(self, columns: np.ndarray, depth: np.ndarray, pairs: _EntryPairs) -> None:
        """Zᵢⱼ = −Σₖ ZᵢₖLₖⱼ and Zⱼⱼ = 1/dⱼ − Σₖ ZₖⱼLₖⱼ, for all the columns j of one depth at a time."""
        values, rows, lower = self._values, self._lower.indices, self._lower.data
        place_of_z_ik = self._locate(rows[pairs.first], rows[pairs.second])
        minus_l_kj = -lower[pairs.second]
        first_entry = np.r_[0, np.cumsum(self._lengths[columns])]  # of each column
        first_pair = np.r_[0, np.cumsum(pairs.partners)]  # of each entry
        changes_of_depth = (np.flatnonzero(np.diff(depth)) + 1).tolist()
        for start, end in pairwise([0, *changes_of_depth, len(columns)]):
            entry_start, entry_end = first_entry[start], first_entry[end]
            pair_start, pair_end = first_pair[entry_start], first_pair[entry_end]
            entries = pairs.entries[entry_start:entry_end]
            terms = values[place_of_z_ik[pair_start:pair_end]] * minus_l_kj[pair_start:pair_end]
            z_ij = np.add.reduceat(terms, first_pair[entry_start:entry_end] - pair_start)
            values[entries] = z_ij
            diagonal = len(rows) + columns[start:end]
            values[diagonal] -= np.add.reduceat(z_ij * lower[entries], first_entry[start:end] - entry_start)

    def _depths(self) -> np.ndarray:
        """Each column's depth in the elimination tree. Its parent is its first row; each pass jumps twice as far."""
        has_parent = self._lengths > 0
        depth = has_parent.astype(int)
        ancestor = np.arange(self._size)
        ancestor[has_parent] = self._lower.indices[self._lower.indptr[:-1][has_parent]]
        while depth[ancestor].any():
            depth = depth + depth[ancestor]
            ancestor = ancestor[ancestor]
        return depth


def _runs(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The integers start, start + 1, … for each run, end to end."""
    return np.arange(lengths.sum()) + np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)


def _entry_pairs(pointers: np.ndarray, columns: np.ndarray) -> _EntryPairs:
    starts = pointers[columns]
    lengths = pointers[columns + 1] - starts
    entries = _runs(starts, lengths)
    partners = np.repeat(lengths, lengths)
    return _EntryPairs(
        entries=entries,
        partners=partners,
        first=np.repeat(entries, partners),
        second=_runs(np.repeat(starts, lengths), partners),
    )


def _chunks(pointers: np.ndarray, columns: np.ndarray) -> Iterator[np.ndarray]:
    """The columns in order, in groups with about `PAIRS_AT_ONCE` pairs of entries."""
    group = np.cumsum(np.diff(pointers)[columns].astype(np.int64) ** 2) // PAIRS_AT_ONCE
    return (chunk for chunk in np.split(columns, np.flatnonzero(np.diff(group)) + 1) if len(chunk))


def _with_every_place(lower: Sparse, matrix: Sparse, rank: np.ndarray) -> Sparse:
    """L without its diagonal, and with the entries that came to 0. SciPy leaves those out, but Z needs their places."""
    size = len(rank)
    keys, values = _below_diagonal(lower, np.arange(size))
    order = np.argsort(keys)
    keys = keys[order]
    matrix_keys, _ = _below_diagonal(matrix, rank)
    needed = _close_pattern(_with_keys(keys, matrix_keys), size)
    data = np.zeros(len(needed))
    data[np.searchsorted(needed, keys)] = values[order]
    column_starts = np.searchsorted(needed, np.arange(size + 1) * size)
    return sp.csc_array((data, needed % size, column_starts), (size, size))


def _below_diagonal(matrix: Sparse, rank: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The keys and values of the entries below the diagonal, once reordered by `rank`."""
    entries = matrix.tocoo()
    row, column = rank[entries.row], rank[entries.col]
    below = row > column
    return column[below] * len(rank) + row[below], entries.data[below]


def _missing(keys: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Those of `wanted` that are not among the sorted keys."""
    found = np.append(keys, -1)[np.searchsorted(keys, wanted)]
    return np.unique(wanted[found != wanted])


def _with_keys(keys: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The sorted union of the sorted keys and those wanted."""
    missing = _missing(keys, wanted)
    return np.insert(keys, np.searchsorted(keys, missing), missing)


def _close_pattern(keys: np.ndarray, size: int) -> np.ndarray:
    """Add the places that elimination fills: a column's first row names its parent, which has all its other rows."""
    changed = np.arange(size)
    while len(changed):
        starts, ends = np.searchsorted(keys, [changed * size, (changed + 1) * size])
        occupied = ends > starts
        other_count = (ends - starts)[occupied] - 1
        starts = starts[occupied]
        parents = np.repeat(keys[starts] % size, other_count)
        other_rows = keys[_runs(starts + 1, other_count)] % size
        missing = _missing(keys, parents * size + other_rows)
        keys = _with_keys(keys, missing)
        changed = np.unique(missing // size)
    return keys
