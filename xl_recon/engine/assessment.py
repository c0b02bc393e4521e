"""From a solution to its results: each figure's estimates, the tests and the totals, for each period of a stack."""

from collections.abc import Sequence

import numpy as np

from xl_recon.engine.covariance import is_correlated
from xl_recon.engine.gap import find_gaps
from xl_recon.engine.intervals import Intervals
from xl_recon.engine.linear import Fit
from xl_recon.engine.statistics import POWER_Z, chi_square_test, measurement_test, nodal_test
from xl_recon.engine.tangents import Settled
from xl_recon.engine.totals import find_period_totals
from xl_recon.engine.widening import find_widening
from xl_recon.model.balance import AsRead, Balance
from xl_recon.model.checks import ChiSquareTest
from xl_recon.model.estimates import Estimates, optional
from xl_recon.model.kinds import Status
from xl_recon.model.result import BeforeAfter, Result
from xl_recon.schema.grades import global_qi, uncertainty_to_qi

NEGLIGIBLE_COST = 1e-6  # a rise in the sum of squares from a shift of a thousandth of an uncertainty


def assess(balances: Sequence[Balance], read: AsRead, settled: Settled, shares: np.ndarray) -> list[Result]:
    """The result of each of the periods that were solved together.

    The tests come from least squares without bounds, where their distributions hold. `read` has a row for each
    period, and `shares` the relative uncertainties of the errors that are factors.
    """
    first, fit, bounded = balances[0], settled.fit, settled.bounded
    system, significance = fit.system, first.settings.significance
    intervals = Intervals(settled.final, bounded, find_widening(settled.final, bounded), shares)
    z, limits = measurement_test(fit, significance)
    estimates = _estimates(first, settled, intervals, z, np.repeat(limits, system.size))
    node_tests = nodal_test(fit, len(first.balanced_nodes), significance)
    totals = find_period_totals(first, settled.final.uncertainty_of, system.by_period(bounded.values), intervals)
    gaps = find_gaps(first, read.values, read.uncertainty)
    statistics = (system.by_period(fit.errors) ** 2).sum(axis=1)
    is_read_stream = system.by_period(system.measured)[:, : len(first.streams)]
    z_limits = optional(limits)
    results = []
    for k, balance in enumerate(balances):
        arrays = estimates.part(slice(k * system.size, (k + 1) * system.size))
        streams = np.flatnonzero(is_read_stream[k])
        result = Result(
            balance=balance,
            arrays=arrays,
            node_arrays=node_tests[k],
            global_test=chi_square_test(statistics[k], fit.dofs[k], significance),
            bounds_test=bounds_test(bounded.costs[k], bounded.dofs[k], significance),
            z_limit=z_limits[k],
            qi=_global_qi(balance, arrays, streams),
            uncertainty=_global_uncertainty(read.uncertainty[k], arrays, streams),
            totals=totals[k],
            warnings=balance.warnings,
            gap=gaps[k],
        )
        results.append(result)
    return results


def _estimates(balance: Balance, settled: Settled, intervals: Intervals, z: np.ndarray, limit: np.ndarray) -> Estimates:
    """Those of every figure in the stack. `limit` is that of each one's measurement test, or NaN."""
    fit, final, bounded = settled.fit, settled.final, settled.bounded
    reconciled = np.where(fit.status == Status.UNDETERMINED, np.nan, bounded.values)
    return Estimates(
        reconciled=reconciled,
        uncertainty=final.uncertainty,
        qi=grades_of(balance, reconciled, final.uncertainty),
        status=fit.status,
        z=z,
        flagged=np.abs(z) > limit,
        detectability=detectability(fit),
        smallest_error=_error_caught(fit, limit),
        at_bound=bounded.active,
        low=bounded.ranges.low,
        high=bounded.ranges.high,
        interval=intervals.of_figures(),
        widening=intervals.widening.factor,
        misfit=intervals.widening.misfit,
        estimated=np.zeros(len(z)),
    )


def grades_of(balance: Balance, values: np.ndarray, uncertainty: np.ndarray) -> np.ndarray:
    """The grade QI = K·|v| ÷ (k·u) of each value, or NaN where it has no uncertainty (Martins et al. 2010)."""
    settings = balance.settings
    spread = np.where(uncertainty > 0, uncertainty, np.nan)
    return uncertainty_to_qi(values, spread, settings.qi_constant, settings.qi_coverage)


def bounds_test(cost: float, dof: int, significance: float) -> ChiSquareTest:
    """Test the rise in the sum of squares that the bounds cause, against χ² with a degree for each independent one."""
    dof = max(dof, 0)
    if not dof and cost > NEGLIGIBLE_COST:
        dof = 1  # the bounds moved the readings, so at least one holds them
    return chi_square_test(cost, dof, significance)


def detectability(fit: Fit) -> np.ndarray:
    """√(1 − u²after ÷ u²before) for each reading, and NaN for other figures.

    For an independent reading that is u√(bᵀV⁻¹b), in which nothing cancels.
    """
    system = fit.system
    before = np.where(system.measured, system.sigma, np.nan)
    share_removed = before**2 * fit.information
    if system.correlation is not None:
        by_definition = 1 - (fit.uncertainty / before) ** 2
        share_removed = np.where(is_correlated(system.correlation), by_definition, share_removed)
    return np.sqrt(np.clip(share_removed, 0, 1))


def _error_caught(fit: Fit, limit: np.ndarray) -> np.ndarray:
    """(limit + 1.28) ÷ √(bᵀV⁻¹b): the bias in each redundant reading that its test catches nine times in ten."""
    information = np.where(fit.status == Status.REDUNDANT, fit.information, np.nan)
    return (limit + POWER_Z) / np.sqrt(information)


def _global_qi(balance: Balance, estimates: Estimates, streams: np.ndarray) -> BeforeAfter:
    """Σ|v|·QI ÷ Σ|v| over these streams, but for those that exact values fix, which have no QI afterwards."""
    graded = streams[estimates.uncertainty[streams] > 0]
    readings = balance.as_read.values[graded]
    return BeforeAfter(
        before=global_qi(readings, grades_of(balance, readings, balance.as_read.uncertainty[graded])),
        after=global_qi(estimates.reconciled[graded], estimates.qi[graded]),
    )


def _global_uncertainty(stated: np.ndarray, estimates: Estimates, streams: np.ndarray) -> BeforeAfter:
    """√Σu² over these streams."""
    if not len(streams):
        return BeforeAfter(before=None, after=None)
    return BeforeAfter(
        before=float(np.linalg.norm(stated[streams])),
        after=float(np.linalg.norm(estimates.uncertainty[streams])),
    )
