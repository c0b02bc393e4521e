"""The further uncertainty of a period that has a share of a longer reading."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from xl_recon.engine.assessment import grades_of
from xl_recon.engine.reconcile import Solution
from xl_recon.engine.system import Sparse
from xl_recon.engine.totals import find_period_totals, total_bounds, with_ends
from xl_recon.model.balance import Balance
from xl_recon.model.result import Result
from xl_recon.model.site_totals import Total
from xl_recon.series.carried_intervals import Known, carried_ends
from xl_recon.series.readings.preparation import Prepared


def with_sharing_uncertainty(prepared: Prepared, solved: dict[int, Solution]) -> dict[int, Solution]:
    """The periods, each no surer than the fit that shared the readings out makes it. Add them up before this."""
    if prepared.shared is None or not prepared.cut_periods:
        return solved
    fit, periods = prepared.shared
    balance = next(iter(solved.values())).result.balance
    shape = (len(periods), len(balance.figures))

    def uncertainty_of(totals: Sparse) -> np.ndarray:
        added = sp.csr_array((totals.shape[0], len(fit.status) - totals.shape[1]))
        return fit.uncertainty_of(sp.hstack([totals, added], format="csr"))

    uncertainties = fit.uncertainty[: np.prod(shape)].reshape(shape)
    totals = find_period_totals(balance, uncertainty_of, fit.values[: np.prod(shape)].reshape(shape))
    widened = dict(solved)
    for period, least, least_totals in zip(periods, uncertainties, totals, strict=True):
        if period in solved and period in prepared.cut_periods:
            widened[period] = replace(
                solved[period], result=_no_surer(balance, solved[period].result, least, least_totals)
            )
    return widened


def _no_surer(shared: Balance, result: Result, least: np.ndarray, least_totals: tuple[Total, ...]) -> Result:
    arrays = result.arrays
    uncertainty = np.maximum(arrays.uncertainty, np.nan_to_num(least))
    ends = carried_ends(Known.of_figures(arrays), arrays.reconciled, uncertainty, arrays.widening)
    arrays = replace(
        arrays,
        uncertainty=uncertainty,
        qi=grades_of(result.balance, arrays.reconciled, uncertainty),
        interval=np.clip(ends, *shared.bounds),
    )
    totals = tuple(
        total
        if total.uncertainty is None
        else total._replace(uncertainty=max(total.uncertainty, other.uncertainty or 0))
        for total, other in zip(result.totals, least_totals, strict=True)
    )
    new = Known.of_totals(totals)
    total_ends = carried_ends(Known.of_totals(result.totals), new.values, new.uncertainty, result.widening)
    return replace(result, arrays=arrays, totals=with_ends(totals, total_ends, total_bounds(shared)))
