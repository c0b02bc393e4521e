"""What a period takes from the joint solution: its values, and the tests that only the links allow."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from xl_recon.engine.assessment import bounds_test, detectability, grades_of
from xl_recon.engine.linear import BLOCK, Fit
from xl_recon.engine.reconcile import Solution
from xl_recon.engine.statistics import POWER_Z, sidak_limit, z_scores
from xl_recon.engine.tangents import Settled
from xl_recon.model.checks import ChiSquareTest
from xl_recon.model.kinds import Status
from xl_recon.model.result import Result
from xl_recon.schema.grades import global_qi
from xl_recon.series.carried_intervals import Known, carried_ends
from xl_recon.series.lasting import lasting_variance

NOTABLE_Z = 2.0  # about the limit of a single test at 5%: a smaller joint z is not worth a solve, nor reporting
LEAST_VARIANCE = 1e-300  # only to avoid dividing by zero


def joint_z(fit: Fit, shares: np.ndarray) -> np.ndarray:
    """The measurement test's z over all the periods. `shares` is the part of each figure's error that lasts.

    The usual z takes errors to be independent. One that lasts adds up along a link, as in a tank's stock, so a notable
    z is divided by √(its adjustment's true variance ÷ its variance were errors independent), where that exceeds 1.
    """
    z = z_scores(fit)
    notable = np.flatnonzero(np.abs(z) > NOTABLE_Z)
    at_once = max(1, BLOCK // len(z))
    for start in range(0, len(notable), at_once):
        columns = notable[start : start + at_once]
        reading_errors = sp.csr_array(fit.root)[columns].toarray().T
        adjustment_errors = reading_errors - fit.remaining_errors(fit.dependence[columns])
        by_period = adjustment_errors.reshape(-1, len(shares), len(columns))
        if_independent = np.maximum((by_period**2).sum(axis=(0, 1)), LEAST_VARIANCE)
        z[columns] /= np.sqrt(np.maximum(lasting_variance(by_period, shares) / if_independent, 1))
    return z


class JointResults:
    """The solution of a `Joint`, to be shared out among its periods.

    Attributes:
        settled: The joint solution.
        size: The number of figures in a period.
        z: The `joint_z` of each figure in each period.
        detectability: The share of each one's error that shows in that z.
    """

    def __init__(self, settled: Settled, shares: np.ndarray) -> None:
        self.settled = settled
        self.size = len(shares)
        self.z = joint_z(settled.fit, shares)
        self.detectability = detectability(settled.fit)

    def period(self, alone: Solution, position: int) -> Solution:
        """A period's own solution, with the joint values and tests. `position` is its place among the joined."""
        own = slice(position * self.size, (position + 1) * self.size)
        result = self._with_measurement_tests(alone.result, own)
        result = self._with_bounds_test(result, own)
        result = self._with_values(result, own)
        result = _with_global_quality(result, alone.equations.linear.measured)
        return replace(alone, result=result, values=self.settled.bounded.values[own])

    def _with_measurement_tests(self, result: Result, own: slice) -> Result:
        """Each figure keeps the worse of its two z. One that only the links can check becomes cross-checked."""
        arrays = result.arrays
        newly_checked = (arrays.status == Status.NONREDUNDANT) & np.isfinite(self.z[own])
        worse_jointly = np.abs(self.z[own]) > np.maximum(np.abs(arrays.z), NOTABLE_Z)
        z = np.where(newly_checked | worse_jointly, self.z[own], arrays.z)
        limit = result.z_limit
        if newly_checked.any():
            limit = sidak_limit(np.isfinite(z).sum(), result.balance.settings.significance)
        information = np.where(newly_checked, self.settled.fit.information[own], np.nan)
        error_caught = ((limit or np.nan) + POWER_Z) / np.sqrt(information)
        arrays = replace(
            arrays,
            status=np.where(newly_checked, Status.REDUNDANT, arrays.status),
            z=z,
            flagged=np.abs(z) > (limit or np.inf),
            detectability=np.where(newly_checked, self.detectability[own], arrays.detectability),
            smallest_error=np.where(newly_checked, error_caught, arrays.smallest_error),
        )
        return replace(result, arrays=arrays, z_limit=limit)

    def _with_bounds_test(self, result: Result, own: slice) -> Result:
        """A period with a figure at a bound in the joint solution keeps the worse of its two tests of the bounds."""
        bounded = self.settled.bounded
        if not bounded.active[own].any():
            return result
        joint_test = bounds_test(bounded.cost, bounded.dofs[0], result.balance.settings.significance)
        return replace(result, bounds_test=min(result.bounds_test, joint_test, key=_p_value))

    def _with_values(self, result: Result, own: slice) -> Result:
        """The joint figures and uncertainties. An undetermined figure that the links fix becomes calculated."""
        bounded = self.settled.bounded
        undetermined = self.settled.final.status[own] == Status.UNDETERMINED
        reconciled = np.where(undetermined, np.nan, bounded.values[own])
        uncertainty = self.settled.final.uncertainty[own]
        newly_fixed = (result.arrays.status == Status.UNDETERMINED) & ~undetermined
        system = self.settled.final.system
        ends = carried_ends(Known.of_figures(result.arrays), reconciled, uncertainty, result.arrays.widening)
        arrays = replace(
            result.arrays,
            reconciled=reconciled,
            uncertainty=uncertainty,
            qi=grades_of(result.balance, reconciled, uncertainty),
            status=np.where(newly_fixed, Status.CALCULATED, result.arrays.status),
            at_bound=bounded.active[own],
            low=bounded.ranges.low[own],
            high=bounded.ranges.high[own],
            interval=np.clip(ends, system.lower[own], system.upper[own]),
        )
        return replace(result, arrays=arrays)


def _p_value(test: ChiSquareTest) -> float:
    """A sort key that puts the worst test first, and one that was not run last."""
    if test.p_value is None:
        return np.inf
    return test.p_value


def _with_global_quality(result: Result, measured: np.ndarray) -> Result:
    """The result with its reconciled global QI and global uncertainty worked out again from its arrays."""
    arrays = result.arrays
    read = np.flatnonzero(measured[: len(result.balance.streams)])
    graded = read[arrays.uncertainty[read] > 0]
    uncertainty = None
    if len(read):
        uncertainty = float(np.linalg.norm(arrays.uncertainty[read]))
    return replace(
        result,
        qi=result.qi._replace(after=global_qi(arrays.reconciled[graded], arrays.qi[graded])),
        uncertainty=result.uncertainty._replace(after=uncertainty),
    )
