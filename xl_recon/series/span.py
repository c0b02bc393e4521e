"""The whole record as one result. A meter's or a guess's error is not assumed to average out: see `lasting`."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from xl_recon.engine.assessment import grades_of
from xl_recon.engine.linear import BLOCK, Fit
from xl_recon.engine.sparse_steps import product
from xl_recon.engine.statistics import sidak_limit
from xl_recon.engine.system import Sparse
from xl_recon.engine.totals import find_totals, total_bounds, with_ends, with_estimated_shares
from xl_recon.model.balance import AsRead, Balance
from xl_recon.model.estimates import Estimates
from xl_recon.model.kinds import Status
from xl_recon.model.result import BeforeAfter, Result
from xl_recon.model.site_totals import Gap, Total
from xl_recon.schema.categories import TotalKind
from xl_recon.schema.grades import global_qi
from xl_recon.series.carried_intervals import Known, carried_ends
from xl_recon.series.figure_readings import with_reading
from xl_recon.series.lasting import lasting_shares_by_period, lasting_variance
from xl_recon.series.worst_period import span_significance, worst_node_tests, worst_test, worst_z

MOST_WORK = 400_000_000  # periods × figures², beyond which the uncertainty is only bounded: a judgement of time


class SpanSums:
    """The sums Σₖ wₖxₖ of each figure x over the periods k, and the uncertainties of totals of those.

    Attributes:
        results: Each period's result.
        weights: w, for each period.
        size: The number of figures in a period, its tanks' volumes included.
        joint: The fit of all the periods together, or None where there is none or it is too large.
        read: The periods' readings.
        shares: ρ, the part of each figure's error variance that lasts, in each period.
    """

    def __init__(self, results: Sequence[Result], weights: np.ndarray, joint: Fit | None) -> None:
        balance = results[0].balance
        self.results = results
        self.weights = weights
        self.size = len(balance.figures)
        self.joint = joint if len(results) * self.size**2 <= MOST_WORK else None
        self.read = AsRead.stacked([result.balance.as_read for result in results])
        self.shares = lasting_shares_by_period(balance, self.read)

    def weighted(self, weights: np.ndarray) -> "SpanSums":
        """The same periods with other weights, as for one year of them."""
        other = copy.copy(self)
        other.weights = weights
        return other

    def sum_of(self, by_period: Sequence[Any]) -> np.ndarray:
        """The weighted sum of an array for each period. A period with no weight may be NaN."""
        counted = np.flatnonzero(self.weights).tolist()
        return np.tensordot(self.weights[counted], np.array([by_period[k] for k in counted], dtype=float), 1)

    def uncertainty_of(self, totals: Sparse) -> np.ndarray:
        """The standard uncertainty of each row's total of the figures' sums. NaN where it is undetermined.

        Without the joint fit it is an upper bound, as if all the errors went together.
        """
        if self.joint is None:
            return abs(totals) @ self.sum_of([result.arrays.uncertainty for result in self.results])
        summing = sp.kron(sp.csr_array(self.weights[None]), sp.eye_array(self.size), format="csr")
        combinations = product(totals @ summing, self.joint.dependence)
        determined = np.diff(combinations[:, self.joint.reduction.free].indptr) == 0
        variance = np.zeros(totals.shape[0])
        at_once = max(1, BLOCK // combinations.shape[1])
        for start in range(0, totals.shape[0], at_once):
            block = slice(start, start + at_once)
            errors = self.joint.remaining_errors(combinations[block]).reshape(len(self.results), self.size, -1)
            variance[block] = lasting_variance(errors, self.shares)
        return np.where(determined, np.sqrt(variance), np.nan)


def span_result(base: Balance, span: SpanSums, values: np.ndarray, typical: Result) -> Result:
    """The result for the whole span: the figures are weighted sums, and the tests are those of the worst period.

    Args:
        base: The balance that the periods share.
        span: The periods' results and weights.
        values: A row of figures for each period, with stand-ins for the undetermined.
        typical: The period that stands for all in what cannot be summed, such as detectability.
    """
    significance = span_significance(base, span.read)
    balance = _with_summed_readings(base, span)
    sums = span.weights @ values
    z = np.array([result.arrays.z[: len(base.figures)] for result in span.results])
    z_limit = None
    if np.isfinite(z).any():
        z_limit = sidak_limit(np.isfinite(z).sum(), significance)
    arrays = _estimates(balance, span, sums, worst_z(z), z_limit, typical.arrays)
    qi, uncertainty = _global_quality(balance, arrays)
    return Result(
        balance=balance,
        arrays=arrays,
        node_arrays=worst_node_tests(span.results, typical, significance),
        global_test=worst_test([result.global_test for result in span.results], significance),
        bounds_test=worst_test([result.bounds_test for result in span.results], significance),
        z_limit=z_limit,
        qi=qi,
        uncertainty=uncertainty,
        totals=span_totals(span, sums, float(arrays.widening.max()), arrays.estimated),
        warnings=base.warnings,
        gap=summed_gap(span),
    )


def _with_summed_readings(base: Balance, span: SpanSums) -> Balance:
    """The balance with the readings Σwy ± √(ρ(Σwσ)² + (1 − ρ)Σw²σ²). One blank period leaves a figure with none."""
    readings, sigma = span.read.values, span.read.uncertainty
    rho = span.shares
    sums = span.weights @ readings
    uncertainties = np.sqrt((span.weights @ (np.sqrt(rho) * sigma)) ** 2 + span.weights**2 @ ((1 - rho) * sigma**2))
    summed = []
    # The periods' figures end with their tanks' volumes, which the span does not have.
    for figure, reading, uncertainty in zip(base.figures, sums.tolist(), uncertainties.tolist(), strict=False):
        rule = figure.rule and figure.rule._replace(size=uncertainty, relative=False)
        summed.append(with_reading(replace(figure, rule=rule), reading, base.settings))
    return base.with_figures(summed)


def _estimates(
    balance: Balance, span: SpanSums, sums: np.ndarray, z: np.ndarray, z_limit: float | None, typical: Estimates
) -> Estimates:
    """The span's figures. One is at a bound only if it is so in every period, and none has a range."""
    size = len(balance.figures)
    uncertainty = span.uncertainty_of(sp.eye_array(size, span.size, format="csr"))
    undetermined = np.isnan(uncertainty)
    reconciled = np.where(undetermined, np.nan, sums[:size])
    statuses = np.array([result.arrays.status[:size] for result in span.results])
    at_bound = np.array([result.arrays.at_bound[:size] for result in span.results])
    no_range = np.full(size, np.nan)
    widening = np.average([result.arrays.widening[:size] for result in span.results], axis=0, weights=span.weights)
    widening = np.maximum(widening, 1)  # which rounding could miss
    summed = Known.summed([Known.of_figures(result.arrays) for result in span.results], span.weights)
    ends = carried_ends(Known(*(array[..., :size] for array in summed)), reconciled, uncertainty, widening)
    bounds = span.weights.sum() * balance.bounds
    return Estimates(
        reconciled=reconciled,
        uncertainty=uncertainty,
        qi=grades_of(balance, reconciled, uncertainty),
        status=_overall_status(statuses, undetermined),
        z=z,
        flagged=np.abs(z) > (z_limit or np.inf),
        detectability=typical.detectability[:size],
        smallest_error=typical.smallest_error[:size],
        at_bound=at_bound.min(axis=0),
        low=no_range,
        high=no_range,
        interval=np.clip(ends, *bounds),
        widening=widening,
        misfit=np.sum([result.arrays.misfit[:size] for result in span.results], axis=0),
        estimated=span.weights @ np.array([result.arrays.estimated[:size] for result in span.results]),
    )


def _overall_status(statuses: np.ndarray, undetermined: np.ndarray) -> np.ndarray:
    """Each figure's status over the span, from a row for each period. Each rule overrides those before it.

    A sum may be fixed though some of its periods are not, and then it counts as calculated.
    """
    overall = np.full(statuses.shape[1], Status.EXACT)
    overall[(statuses == Status.NONREDUNDANT).any(axis=0)] = Status.NONREDUNDANT
    overall[np.isin(statuses, [Status.CALCULATED, Status.UNDETERMINED]).any(axis=0)] = Status.CALCULATED
    overall[(statuses == Status.REDUNDANT).any(axis=0)] = Status.REDUNDANT
    overall[undetermined] = Status.UNDETERMINED
    return overall


def _global_quality(balance: Balance, arrays: Estimates) -> tuple[BeforeAfter, BeforeAfter]:
    """The global QI and the global uncertainty, over the streams that have a reading and are not fixed exactly."""
    graded = [
        index for index, stream in enumerate(balance.streams) if stream.uncertainty and arrays.uncertainty[index] > 0
    ]
    streams = [balance.streams[index] for index in graded]
    as_read = np.array([[stream.value, stream.qi, stream.uncertainty] for stream in streams])
    readings, grades, uncertainties = as_read.reshape(-1, 3).T
    qi = BeforeAfter(global_qi(readings, grades), global_qi(arrays.reconciled[graded], arrays.qi[graded]))
    if not graded:
        return qi, BeforeAfter(None, None)
    return qi, BeforeAfter(float(np.linalg.norm(uncertainties)), float(np.linalg.norm(arrays.uncertainty[graded])))


def span_totals(span: SpanSums, sums: np.ndarray, widening: float, estimated: np.ndarray) -> tuple[Total, ...]:
    """The totals of the figures' weighted `sums`, with their intervals and the share of each that is `estimated`."""
    estimated = np.r_[estimated, np.zeros(span.size - len(estimated))]
    return with_estimated_shares(
        _with_intervals(_totals(span, sums), span, widening), span.results[0].balance, estimated
    )


def _totals(span: SpanSums, sums: np.ndarray) -> tuple[Total, ...]:
    """The span's totals. Without the joint fit, the periods' own totals give a closer bound than their figures do."""
    totals = find_totals(span.results[0].balance, span.uncertainty_of, sums)
    if span.joint is not None:
        return totals
    by_period = [[(total.value, total.uncertainty) for total in result.totals] for result in span.results]
    summed = span.sum_of(by_period)
    closer = []
    for total, (value, uncertainty) in zip(totals, summed.tolist(), strict=True):
        if total.kind == TotalKind.REUSED_SHARE or np.isnan(uncertainty):  # a share is a ratio, and cannot be summed
            closer.append(total)
        else:
            closer.append(total._replace(value=value, uncertainty=uncertainty))
    return tuple(closer)


def _with_intervals(totals: tuple[Total, ...], span: SpanSums, widening: float) -> tuple[Total, ...]:
    counted = np.flatnonzero(span.weights).tolist()
    summed = Known.summed([Known.of_totals(span.results[k].totals) for k in counted], span.weights[counted])
    new = Known.of_totals(totals)
    is_share = np.array([total.kind == TotalKind.REUSED_SHARE for total in totals], dtype=bool)
    bounds = total_bounds(span.results[0].balance) * np.where(is_share, 1, span.weights.sum())
    return with_ends(totals, carried_ends(summed, new.values, new.uncertainty, widening), bounds)


def summed_gap(span: SpanSums) -> Gap | None:
    """The gap over those periods that have one, scaled up to the whole span. Its errors last as the readings' do."""
    is_counted = span.weights > 0
    has_gap = is_counted & [result.gap is not None for result in span.results]
    if not has_gap.any():
        return None
    gaps = [result.gap for result, has in zip(span.results, has_gap, strict=True) if has and result.gap]
    covered = float(span.weights[has_gap].sum() / span.weights.sum())
    values, inflows, spreads = (
        np.array([(gap.value, gap.inflow, gap.uncertainty) for gap in gaps]).T * span.weights[has_gap] / covered
    )
    lasting = span.results[0].balance.settings.lasting_share
    return Gap(
        value=float(values.sum()),
        inflow=float(inflows.sum()),
        covered=covered,
        periods_lacking=int((is_counted & ~has_gap).sum()),
        uncertainty=float(np.sqrt(lasting * spreads.sum() ** 2 + (1 - lasting) * spreads @ spreads)),
    )
