"""Rewrite the rows so that the unmeasured are gone, none depends on the others, and the digits survive.

After the unmeasured, readings are eliminated in bands of falling uncertainty. A balance among precise meters
then has a row of its own, and is not the tiny difference of two rows that a large guess dominates.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from xl_recon.engine.elimination import Pivots, split, split_and_solve
from xl_recon.engine.sparse_steps import diagonal, product, sizes_times
from xl_recon.engine.system import ROUNDING, Clash, Contradiction, Sparse, System

BAND = 1e3  # ratio of uncertainties within a band; its square is the precision given up
EXACT_GAP = 10 * ROUNDING  # of the terms; exact values are refused only well clear of rounding


@dataclass(frozen=True)
class Reduction:
    """The system's rows Ax = b, reduced to independent balances Bx = c that hold no unmeasured figure.

    Attributes:
        rows: B = TA.
        combinations: T, which makes those balances from the system's rows. So c = Tb.
        spare: The other combinations of the system's rows, in which only exact values are left.
        kept: The indices of the system's rows that went to fix the unmeasured.
        pivots: p, the unmeasured columns that those rows are solved for, and S, which solves for them.
        fixing: SA. With xₚ set to 0, Sb − SAx gives xₚ.
        free: The other unmeasured columns, which may take any values.
        bands: The readings' columns, in the order in which they were eliminated.
    """

    rows: Sparse
    combinations: Sparse
    spare: Sparse
    kept: np.ndarray
    pivots: Pivots
    fixing: Sparse
    free: np.ndarray
    bands: tuple[np.ndarray, ...] = ()

    @property
    def dof(self) -> int:
        """The degrees of freedom: one for each independent balance."""
        return self.rows.shape[0]

    @cached_property
    def undetermined(self) -> np.ndarray:
        """The columns that the balances do not fix: first the free, then the pivots that depend on them."""
        if not len(self.free):
            return self.free
        depends_on_free = np.diff(self.fixing[:, self.free].indptr) > 0
        return np.r_[self.free, self.pivots.columns[depends_on_free]]


def reduce(system: System, like: Reduction | None = None) -> Reduction:
    """Eliminate the unmeasured, and then each band of readings, keeping the rows that are independent on the band.

    `like` is that of the same rows and readings with other uncertainties. It serves again if the bands are the same.
    """
    bands = tuple(_bands(system))
    if like and len(bands) == len(like.bands) and all(map(np.array_equal, bands, like.bands)):
        return like
    so_far = _without_unmeasured(system)
    rest, rest_combinations = so_far.rows, so_far.combinations
    rows, combinations = [], []
    for band in bands:
        if not rest.nnz:
            break
        kept, merge = split(rest[:, band])
        if len(kept) == rest.shape[0]:
            rows.append(rest)
            combinations.append(rest_combinations)
            rest, rest_combinations = _no_rows(rest), _no_rows(rest_combinations)
            break
        rows.append(rest[kept])
        combinations.append(rest_combinations[kept])
        rest = _without(product(merge, rest), band)
        rest_combinations = product(merge, rest_combinations)
    return replace(
        so_far,
        rows=_one_below_another(rows, rest),
        combinations=_one_below_another(combinations, rest_combinations),
        spare=rest_combinations,
        bands=bands,
    )


def _without_unmeasured(system: System) -> Reduction:
    """The first step. Its rows may still depend on each other, and none is spare yet."""
    unmeasured = np.flatnonzero(system.unmeasured)
    if not len(unmeasured):
        identity = diagonal(np.ones(len(system.rhs)))
        nothing = _no_rows(identity)
        return Reduction(
            rows=system.rows,
            combinations=identity,
            spare=nothing,
            kept=unmeasured,
            pivots=Pivots(unmeasured, nothing),
            fixing=_no_rows(system.rows),
            free=unmeasured,
        )
    (kept, merge), block_pivots = split_and_solve(system.rows[:, unmeasured])
    pivots = Pivots(unmeasured[block_pivots.columns], block_pivots.solve)
    return Reduction(
        rows=_without(product(merge, system.rows), unmeasured),
        combinations=merge,
        spare=_no_rows(merge),
        kept=kept,
        pivots=pivots,
        fixing=product(pivots.solve, system.rows),
        free=np.setdiff1d(unmeasured, pivots.columns, assume_unique=True),
    )


def check_exact_values(system: System, reduction: Reduction) -> None:
    """Raise `Contradiction` where a balance holds only exact values and does not close."""
    spare = reduction.spare
    if not spare.nnz:
        return
    rows = product(spare, system.rows)
    is_exact = system.sigma == 0
    exact_values = np.where(is_exact, system.values, 0.0)
    gap = rows @ exact_values - spare @ system.rhs
    terms = sizes_times(rows, np.abs(exact_values)) + sizes_times(spare, np.abs(system.rhs))
    clashes = []
    for i in np.flatnonzero(np.abs(gap) > EXACT_GAP * terms):
        columns = np.sort(rows[[i]].indices)
        clashes.append(Clash(rows=np.sort(spare[[i]].indices), columns=columns[is_exact[columns]], gap=gap[i]))
    if clashes:
        raise Contradiction(clashes)


def _one_below_another(blocks: list[Sparse], like: Sparse) -> Sparse:
    """`like` gives the width when there is no block."""
    if len(blocks) > 1:
        return sp.vstack(blocks, format="csr")
    return blocks[0] if blocks else _no_rows(like)


def _no_rows(like: Sparse) -> Sparse:
    return sp.csr_array((0, like.shape[1]))


def _without(rows: Sparse, columns: np.ndarray) -> Sparse:
    """Clear, in place, what rounding has left in columns that were eliminated."""
    gone = np.zeros(rows.shape[1], dtype=bool)
    gone[columns] = True
    rows.data[gone[rows.indices]] = 0
    rows.eliminate_zeros()
    return rows


def _bands(system: System) -> list[np.ndarray]:
    """The readings' columns, in bands by the most uncertainty that each brings to a row, largest first."""
    largest_entry = np.zeros(len(system.sigma))
    np.maximum.at(largest_entry, system.rows.indices, np.abs(system.rows.data))
    weight = largest_entry * system.spread
    bands = []
    while weight.any():
        band = np.flatnonzero(weight >= weight.max() / BAND)
        bands.append(band)
        weight[band] = 0
    return bands
