"""Foresee a factor too large to hold, before any memory goes on it.

Only `MOST_FILL` is a limit. The other numbers are judgements that trade the estimate's accuracy against its time.
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse import csgraph

from xl_recon.engine.system import Sparse, Unsolvable
from xl_recon.model.notices import TooTangled

MOST_FILL = 10_000_000  # entries; about a gigabyte and some minutes, with the bounds
ENVELOPE_EXCESS = 5  # a banded order is taken to fill at least this many times as much as the factor's own
NEGLIGIBLE_PART = 10  # the estimate stops once what is left, if full, is one part in this many of the limit
DENSE_SHARE = 0.2  # a pattern this full is taken to fill in completely
LOW_DEGREE = 3  # a row with two neighbours and its diagonal adds at most one entry as it goes
LOW_DEGREE_QUANTILE = 0.3  # the sparsest share of the rows may go in one round too


def check_fill(matrix: Sparse) -> None:
    """Raise `Unsolvable` if its factor would be too large. The matrix is symmetric, with a full diagonal."""
    # Two quick bounds spare most networks the estimate: a full triangle, and the envelope.
    if matrix.shape[0] ** 2 <= 2 * MOST_FILL:
        return
    pattern = sp.csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), matrix.shape)
    if _envelope(pattern) <= ENVELOPE_EXCESS * MOST_FILL:
        return
    if _estimate(pattern) > MOST_FILL:
        raise Unsolvable(TooTangled())


def _least_of_neighbours(pattern: Sparse, values: np.ndarray) -> np.ndarray:
    """For each row, the least of its own value and those of the rows that it touches."""
    return np.minimum.reduceat(values[pattern.indices], pattern.indptr[:-1])


def _envelope(pattern: Sparse) -> int:
    """The fill in a banded order, which is far more than the factor's own order leaves."""
    rank = np.argsort(csgraph.reverse_cuthill_mckee(pattern, symmetric_mode=True))
    return int(np.sum(rank - _least_of_neighbours(pattern, rank)))


def _is_worth_eliminating(pattern: Sparse) -> bool:
    places = pattern.shape[0] ** 2
    return places > MOST_FILL / NEGLIGIBLE_PART and pattern.nnz < min(DENSE_SHARE * places, MOST_FILL)


def _estimate(pattern: Sparse) -> int:
    """The factor's entries, found by eliminating rows of low degree, many at a time. What is left fills in."""
    random = np.random.default_rng(0)
    fill = 0
    while _is_worth_eliminating(pattern):
        degree = np.diff(pattern.indptr)
        # With ties broken at random no two chosen rows touch, so they can all go together.
        priority = degree + random.random(len(degree))
        is_lowest = priority == _least_of_neighbours(pattern, priority)
        chosen = is_lowest & (degree <= max(LOW_DEGREE, np.quantile(degree, LOW_DEGREE_QUANTILE)))
        fill += int(degree[chosen].sum())
        rest = pattern[~chosen]
        pattern = sp.csr_array(rest[:, ~chosen] + rest[:, chosen] @ rest[:, chosen].T)
        pattern.data[:] = 1
    return fill + pattern.shape[0] ** 2 // 2
