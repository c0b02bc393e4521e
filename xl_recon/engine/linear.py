"""Weighted least squares on linear rows, without bounds.

With readings y, covariance Σ and reduced balances Bx = c: r = By − c, V = BΣBᵀ and x = y − ΣBᵀV⁻¹r.
Souza 2011, chapter 2, gives the formulas.
"""

import copy
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xl_recon.engine.covariance import covariance_root, is_correlated
from xl_recon.engine.factor import Factor
from xl_recon.engine.reduction import Reduction, check_exact_values, reduce
from xl_recon.engine.sparse_steps import (
    as_csr,
    diagonal,
    entry_rows,
    from_entries,
    product,
    scaled_columns,
    scaled_rows,
    sizes_times,
    squared_rows,
)
from xl_recon.engine.stacking import ranks_within
from xl_recon.engine.system import Sparse, System
from xl_recon.model.kinds import Status

SHORT = 24  # a combination that touches more balances than this would fill the factor, so it gets a solve
BLOCK = 2_000_000  # numbers in one dense block of solves, which is 16 MB
ZERO_VALUE = 1e-14  # a value this small beside the readings behind it is some 50 roundings, and is taken for 0
CANCELLED = 1e-8  # a variance this small beside its terms has lost half its digits, and is worked out another way
ONE_PASS = 1e-5  # the share of an error that is left, times V's least pivot; above this, one pass gives 11 digits
ZERO_VARIANCE = 1e-26  # of the variance before; that is 1e-13 of the uncertainty, which only rounding leaves


class _IndirectFigures(NamedTuple):
    """The calculated and the correlated figures, whose variances `Fit.information` does not give."""

    columns: np.ndarray
    errors: Sparse  # gᵀR, a row for each, with gᵀ its row of G
    touched: Sparse  # BΣg, a column for each: its covariance with the imbalances
    is_short: np.ndarray  # whether it touches few enough balances for the selected inverse


class Fit:
    """The least-squares solution of a `System`. Pass `variances=False` when only values are wanted.

    `like` is the reduction of a system that differs only in the sizes of its readings' uncertainties.

    Each balance is scaled to unit variance, so V has a unit diagonal. Raises `Contradiction` if exact values do not
    balance, and `Unsolvable` if the rows cannot be reduced or V cannot be factored.

    Attributes:
        system: The rows Ax = b, the readings y and their uncertainties.
        reduction: The balances without the unmeasured, before they are scaled.
        rows: B.
        whitened: W = BR, so that V = WWᵀ.
        status: Each figure's `Status`.
        factor: The factor of V.
        residual: r = By − c.
        multipliers: V⁻¹r.
        errors: e = WᵀV⁻¹r, the smallest independent errors that would give r.
        statistic: rᵀV⁻¹r, which is eᵀe.
        values: x = y − Re = y − ΣBᵀV⁻¹r, with the unmeasured filled in.
    """

    def __init__(self, system: System, variances: bool = True, like: Reduction | None = None) -> None:
        self.system = system
        self.reduction = reduce(system, like)
        check_exact_values(system, self.reduction)
        self._scale = 1 / np.sqrt(squared_rows(self._times_root(self.reduction.rows)))
        self.rows = scaled_rows(self.reduction.rows, self._scale)
        self.whitened = self._times_root(self.rows)
        self._whitened_transposed = self.whitened.T.tocsr()
        self.status = self._classify()
        self.factor = Factor(self.whitened, self._reach() if variances else None)
        self._solve()

    def with_values(self, values: np.ndarray, rhs: np.ndarray | None = None) -> "Fit":
        """The fit of the same balances and uncertainties to other readings. Exact values must still agree."""
        if rhs is None:
            rhs = self.system.rhs
        other = copy.copy(self)
        other.system = replace(self.system, values=values, rhs=rhs)
        other.__dict__.pop("magnitude", None)  # the only cached property that depends on the readings
        other._solve()
        return other

    @cached_property
    def root(self) -> Sparse:
        """R, with RRᵀ = Σ."""
        return covariance_root(self.system)

    @cached_property
    def combinations(self) -> Sparse:
        """T, with B = TA and c = Tb."""
        return scaled_rows(self.reduction.combinations, self._scale)

    @cached_property
    def signatures(self) -> Sparse:
        """B with only the measured figures' columns: a bias in a reading moves r along its column."""
        return scaled_columns(self.rows, self.system.measured).tocsc()

    @property
    def dof(self) -> int:
        """The degrees of freedom of `statistic`: one for each independent balance."""
        return self.reduction.dof

    @cached_property
    def dofs(self) -> np.ndarray:
        """The degrees of freedom in each period."""
        rows = self.reduction.rows
        return np.bincount(rows.indices[rows.indptr[:-1]] // self.system.size, minlength=len(self.system.periods))

    @property
    def freedom(self) -> np.ndarray:
        """For each period, the number of directions in which its readings can move and still balance."""
        return self.system.by_period(self.system.measured).sum(axis=1) - self.dofs

    def complete(self, values: np.ndarray) -> np.ndarray:
        """A copy of the values, with the unmeasured worked out from the rest. The free ones keep their stand-ins."""
        pivots = self.reduction.pivots
        values = values.copy()
        values[pivots.columns] = 0
        values[pivots.columns] = pivots.solve @ self.system.rhs - self.reduction.fixing @ values
        values[np.abs(values) < ZERO_VALUE * self.magnitude] = 0
        return values

    def clipped(self, values: np.ndarray) -> np.ndarray:
        """The values cut off at their bounds, but for the stand-ins of the undetermined."""
        within = np.clip(values, self.system.lower, self.system.upper)
        return np.where(self.status == Status.UNDETERMINED, values, within)

    @cached_property
    def magnitude(self) -> np.ndarray:
        """The size of the readings behind each value, which sets its rounding error."""
        pivots = self.reduction.pivots
        size = np.abs(self.system.values)
        size[pivots.columns] = 0
        size[pivots.columns] = sizes_times(self.reduction.fixing, size) + sizes_times(
            pivots.solve, np.abs(self.system.rhs)
        )
        return size

    @cached_property
    def dependence(self) -> Sparse:
        """G: a row for each figure, as a combination of the readings, the exact values and the free unmeasured."""
        size = len(self.system.values)
        pivots = self.reduction.pivots.columns
        not_pivot = np.ones(size)
        not_pivot[pivots] = 0
        if not len(pivots):
            return diagonal(not_pivot)
        fixing = self.reduction.fixing
        entries = -fixing.data * not_pivot[fixing.indices]
        kept, others = np.flatnonzero(entries), np.flatnonzero(not_pivot)
        rows, columns = np.append(pivots[entry_rows(fixing)[kept]], others), np.append(fixing.indices[kept], others)
        return from_entries(np.append(entries[kept], not_pivot[others]), rows, columns, (size, size))

    @property
    def information(self) -> np.ndarray:
        """bᵀV⁻¹b for each reading, with b its column of B. Its bias is estimated with 1 over this as variance."""
        information, _ = self._information_and_terms
        return information

    @cached_property
    def uncertainty(self) -> np.ndarray:
        """Each reconciled figure's standard uncertainty, or NaN if it is undetermined.

        This is the root of the diagonal of cov(x) = Σ − ΣBᵀV⁻¹BΣ, carried on to the calculated figures by G. It
        assumes that the readings have covariance Σ and that no bound is active (Souza 2011, chapter 2).
        """
        # For an independent reading, the variance falls from u² by u⁴·bᵀV⁻¹b.
        before = self.system.spread**2
        information, information_terms = self._information_and_terms
        fall = before * (before * information)
        fall_terms = before * (before * information_terms)

        # For any other figure gᵀx, it falls from gᵀΣg by (BΣg)ᵀV⁻¹(BΣg).
        indirect = self._indirect
        before[indirect.columns] = squared_rows(indirect.errors)
        short = indirect.columns[indirect.is_short]
        fall[short], fall_terms[short] = self.factor.quadratic(self._reach())

        variance = before - fall
        needs_solve = variance < CANCELLED * (before + fall_terms)
        needs_solve[indirect.columns[~indirect.is_short]] = True
        if needs_solve.any():
            variance[needs_solve] = self.variance_by_solving(self.dependence[np.flatnonzero(needs_solve)])
        return np.where(self.status == Status.UNDETERMINED, np.nan, np.sqrt(variance))

    def uncertainty_of(self, totals: Sparse) -> np.ndarray:
        """√(tᵀcov(x)t) for each row t: the uncertainty of that total of figures. NaN where it is undetermined."""
        combinations = product(totals, self.dependence)
        is_determined = np.diff(combinations[:, self.reduction.free].indptr) == 0
        return np.where(is_determined, np.sqrt(self.variance_by_solving(combinations)), np.nan)

    def remaining_errors(self, combinations: Sparse) -> np.ndarray:
        """How each combination gᵀ of readings, once reconciled, follows the independent errors.

        There is a column (I − WᵀV⁻¹W)Rᵀg for each. The dot product of two columns is their covariance. In a stack,
        each combination must lie within one period, and its column has only that period's errors.
        """
        before = self._times_root(combinations)
        if len(self.system.periods) == 1:
            return self._unexplained(before.toarray(order="F").T)
        # The periods share no row, so one solve serves a combination from each.
        lengths = np.diff(before.indptr)
        used = np.flatnonzero(lengths)
        period = before.indices[before.indptr[used]] // self.system.size
        turn = ranks_within(period)
        errors = np.zeros((before.shape[1], turn.max(initial=0) + 1))
        errors[before.indices, np.repeat(turn, lengths[used])] = before.data
        left = self._unexplained(errors).reshape(len(self.system.periods), self.system.size, -1)
        found = np.zeros((len(lengths), self.system.size))
        found[used] = left[period, :, turn]
        return found.T

    def moved_by(self, force: np.ndarray) -> np.ndarray:
        """cov(x)·f, roughly: how the figures follow a force f on them, while the balances hold. Σ must be diagonal."""
        errors = self.system.spread * (force @ self.dependence)
        errors -= self._explained(errors)
        return self.dependence @ (self.system.spread * errors)

    def _unexplained(self, errors: np.ndarray) -> np.ndarray:
        """(I − WᵀV⁻¹W) times the errors. A second pass takes out what rounding left in the first, where that counts."""
        before = self._lengths_by_period(errors)
        errors -= self._explained(errors)
        lost = self._lengths_by_period(errors) * self.factor.smallest_pivot < ONE_PASS * before
        if len(again := np.flatnonzero(lost.any(axis=0))):
            errors[:, again] -= self._explained(errors[:, again])
        return errors

    def _explained(self, errors: np.ndarray) -> np.ndarray:
        return self._whitened_transposed @ self.factor.solve(self.whitened @ errors)

    def _lengths_by_period(self, errors: np.ndarray) -> np.ndarray:
        by_period = errors.reshape(len(self.system.periods), self.system.size, -1)
        return np.sqrt(np.einsum("kij,kij->kj", by_period, by_period))

    def _times_root(self, matrix: Sparse) -> Sparse:
        if self.system.correlation is None:
            return scaled_columns(matrix, self.system.spread)
        return as_csr(matrix @ self.root)

    def _classify(self) -> np.ndarray:
        is_in_a_balance = self.system.measured & (np.bincount(self.rows.indices, minlength=self.rows.shape[1]) > 0)
        status = np.where(is_in_a_balance, Status.REDUNDANT, Status.NONREDUNDANT)
        status[self.system.sigma == 0] = Status.EXACT
        status[self.reduction.pivots.columns] = Status.CALCULATED
        status[self.reduction.undetermined] = Status.UNDETERMINED
        return status

    def _solve(self) -> None:
        system, reduction = self.system, self.reduction
        self.residual = self._scale * (reduction.rows @ system.values - reduction.combinations @ system.rhs)
        self.multipliers, self.errors = self._explain(self.residual)
        self.statistic = float(self.errors @ self.errors)
        shifts = system.spread * self.errors if system.correlation is None else self.root @ self.errors
        self.values = self.complete(system.values - shifts)

    def _explain(self, residual: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """V⁻¹r, and e = WᵀV⁻¹r. One refinement wins back the last digits."""
        multipliers = self.factor.solve(residual)
        errors = self._whitened_transposed @ multipliers
        refinement = self.factor.solve(residual - self.whitened @ errors)
        return multipliers + refinement, errors + self._whitened_transposed @ refinement

    @cached_property
    def _information_and_terms(self) -> tuple[np.ndarray, np.ndarray]:
        return self.factor.quadratic(self.signatures)

    @cached_property
    def _indirect(self) -> _IndirectFigures:
        is_indirect = self.status == Status.CALCULATED
        if self.system.correlation is not None:
            is_indirect |= self.system.measured & is_correlated(self.system.correlation)
        columns = np.flatnonzero(is_indirect)
        # With no such figure, G need not be built.
        errors = self._times_root(self.dependence[columns]) if len(columns) else self.rows[:0]
        touched = (errors @ self._whitened_transposed).T
        is_short = np.diff(touched.indptr) <= SHORT
        return _IndirectFigures(columns=columns, errors=errors, touched=touched, is_short=is_short)

    def _reach(self) -> Sparse:
        """BΣg for each indirect figure whose variance comes from the selected inverse."""
        touched, is_short = self._indirect.touched, self._indirect.is_short
        return touched if is_short.all() else touched[:, np.flatnonzero(is_short)]

    def variance_of_many(self, combinations: Sparse) -> np.ndarray:
        """The same as `variance_by_solving`, from a selected inverse of their own, to spare a solve for each."""
        errors = self._times_root(combinations)
        touched = (errors @ self._whitened_transposed).T
        needs_solve = np.diff(touched.indptr) > SHORT
        short = np.flatnonzero(~needs_solve)
        reach = touched[:, short]
        fall, fall_terms = Factor(self.whitened, reach).quadratic(reach)
        variance = squared_rows(errors)
        needs_solve[short] = variance[short] - fall < CANCELLED * (variance[short] + fall_terms)
        variance[short] -= fall
        variance[needs_solve] = self.variance_by_solving(combinations[np.flatnonzero(needs_solve)])
        return variance

    def variance_by_solving(self, combinations: Sparse) -> np.ndarray:
        """The variance of each reconciled combination of readings as a sum of squares, in which nothing cancels."""
        count = combinations.shape[0]
        at_once = max(1, BLOCK // self.system.size)
        variance = np.zeros(count)
        for start in range(0, count, at_once):
            errors = self.remaining_errors(combinations if count <= at_once else combinations[start : start + at_once])
            variance[start : start + at_once] = np.einsum("ij,ij->j", errors, errors)
        before = squared_rows(self._times_root(combinations))
        return np.where(variance > ZERO_VARIANCE * before, variance, 0.0)
