"""A sparse LDLᵀ factor of V, the covariance of the imbalances."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from xl_recon.engine.fill import check_fill
from xl_recon.engine.selected_inverse import SelectedInverse
from xl_recon.engine.sparse_steps import as_csr, entry_rows, from_entries, with_entries
from xl_recon.engine.system import Sparse, Unsolvable
from xl_recon.model.limits import MATRIX_ENTRIES
from xl_recon.model.notices import NearlyDependent, TooTangled

SMALLEST_PIVOT = 1e-13  # beside its diagonal entry; below this, rounding error is all that is left of the row
# Terms summed to form V. Many fall on one entry, so more are allowed than entries; how many more is a judgement.
MOST_PRODUCTS = 3 * MATRIX_ENTRIES
COLUMNS_AT_ONCE = 32  # in one solve; with more, its work no longer fits the processor's cache
PANEL_SIZE = 2  # columns that SuperLU takes together; its usual 20 suit matrices far fuller than a network's


class Factor:
    """V = WWᵀ, factored as LDLᵀ in an order that keeps L sparse.

    Raises `Unsolvable` if the factor would be too large, or V is singular as far as rounding can tell.

    Args:
        rows: W. For a fit this is BR, with RRᵀ = Σ, so that V = BΣBᵀ.
        reach: Any further columns that `quadratic` will be asked about.

    Attributes:
        size: The number of rows of V.
        smallest_pivot: The least of the pivots, each over its diagonal entry. A solve's rounding grows as this falls.
        _columns: W, and then `reach`.
        _rank: Each row's place in the order of elimination.
        _pivots: The diagonal of D, in that order.
    """

    def __init__(self, rows: Sparse, reach: Sparse | None = None) -> None:
        self.size = rows.shape[0]
        self.smallest_pivot = 1.0
        if not self.size:
            return
        has_reach = reach is not None and reach.nnz > 0
        self._columns = sp.hstack([rows, as_csr(reach)], format="csr") if has_reach else as_csr(rows)
        if np.sum(np.bincount(self._columns.indices).astype(float) ** 2) > MOST_PRODUCTS:
            raise Unsolvable(TooTangled())
        covariance = as_csr(rows @ rows.T)
        # The order of elimination must allow for the places that `reach` adds.
        matrix = _with_zeros_at(self._places, covariance) if has_reach else covariance.T
        check_fill(matrix)
        try:
            # With every pivot taken from the diagonal, LU is L·(DLᵀ).
            self._solver = splu(
                matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, panel_size=PANEL_SIZE, options={"SymmetricMode": True}
            )
        except RuntimeError as error:
            raise Unsolvable(NearlyDependent()) from error
        self._rank = self._solver.perm_c.astype(np.int64)
        self._pivots = self._solver.U.diagonal()
        self.smallest_pivot = float(np.min(self._pivots[self._rank] / covariance.diagonal()))
        is_symmetric = np.array_equal(self._solver.perm_r, self._rank)
        if not is_symmetric or not self.smallest_pivot > SMALLEST_PIVOT:
            raise Unsolvable(NearlyDependent())

    def solve(self, rhs: np.ndarray) -> np.ndarray:
        """V⁻¹ times a vector, or times each column of a matrix."""
        if not rhs.size:
            return np.zeros(rhs.shape)
        if rhs.ndim == 1:
            return self._solver.solve(rhs)
        solved = np.empty(rhs.shape)  # by rows, as a sparse product is quickest with
        for start in range(0, rhs.shape[1], COLUMNS_AT_ONCE):
            columns = slice(start, start + COLUMNS_AT_ONCE)
            solved[:, columns] = self._solver.solve(rhs[:, columns])
        return solved

    def quadratic(self, vectors: Sparse) -> tuple[np.ndarray, np.ndarray]:
        """The form vᵀV⁻¹v for each column v, and the sum of its terms' sizes, which shows what cancellation has cost.

        The entries of each v must all lie in rows that one column of `rows` or `reach` touches.
        """
        vectors = sp.csc_array(vectors)
        if not vectors.nnz:
            return np.zeros(vectors.shape[1]), np.zeros(vectors.shape[1])
        return self._inverse.quadratic(vectors)

    @cached_property
    def _inverse(self) -> SelectedInverse:
        return SelectedInverse(self._places, self._rank, lower=self._solver.L, pivots=self._pivots)

    @cached_property
    def _places(self) -> Sparse:
        """A matrix with an entry for each pair of rows that a column touches: where `quadratic` needs V⁻¹."""
        touched = with_entries(self._columns, np.ones(self._columns.nnz))
        return touched @ touched.T


def _with_zeros_at(places: Sparse, matrix: Sparse) -> Sparse:
    """The matrix, with explicit zeros to hold the places that cancellation, or `reach` alone, would leave empty."""
    row = np.append(entry_rows(places), entry_rows(matrix))
    column = np.append(places.indices, matrix.indices)
    summed = from_entries(np.append(np.zeros(places.nnz), matrix.data), column, row, matrix.shape)
    summed.sum_duplicates()
    return summed.T  # by columns
