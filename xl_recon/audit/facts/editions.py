"""Which edition of the sheets a workbook has. Where a cell has changed its meaning, each is held to its own."""

from collections.abc import Mapping
from dataclasses import replace
from enum import Enum, auto

import numpy as np

from xl_recon.model.estimates import Interval
from xl_recon.model.grid import Grid
from xl_recon.model.later import Later
from xl_recon.model.result import Conclusions, PeriodResult, Result
from xl_recon.model.site_totals import Total
from xl_recon.schema.result_sheets import ResultSheet
from xl_recon.schema.settings import Z95

INTERVAL_HEADINGS = ("95% from", "95% to")


class Edition(Enum):
    """A generation of the result sheets."""

    PLAIN = auto()  # 0.1.0: a ± is 1.96 standard uncertainties, and the best explanation is always blamed
    INTERVALS = auto()  # a ± covers the widened interval, and what is blamed depends on the cause


def edition_of(sheets: Mapping[str, Grid]) -> Edition:
    """The edition, by the headings of Recon Streams. A false claim to an old one gains nothing: it is held to it."""
    name = next((name for name in sheets if name.casefold() == ResultSheet.STREAMS.casefold()), None)
    if name is None or any(
        cell in INTERVAL_HEADINGS for cells in sheets[name].rows.values() for cell in cells.values()
    ):
        return Edition.INTERVALS
    return Edition.PLAIN


def as_plain_edition(result: Result) -> Result:
    """The result as 0.1.0 knew it: with no widening and no cause, and with intervals that ignore the bounds."""
    arrays = result.arrays
    plain = arrays.reconciled + np.outer([-Z95, Z95], arrays.uncertainty)
    ends = np.where(np.isnan(arrays.reconciled), [arrays.low, arrays.high], plain)
    return replace(
        result,
        arrays=replace(arrays, interval=ends, widening=np.ones(len(arrays.widening))),
        years=(),
        conclusions=Later.ready(Conclusions()),
        totals=tuple(map(_with_plain_interval, result.totals)),
        cause=None,
        periods=tuple(map(_plain_period, result.periods)),
    )


def _plain_period(entry: PeriodResult) -> PeriodResult:
    failure = entry.failure
    return entry._replace(
        result=entry.result and as_plain_edition(entry.result),
        failure=failure and Later(lambda: as_plain_edition(failure.value)),
    )


def _with_plain_interval(total: Total) -> Total:
    if total.value is None or total.uncertainty is None:
        return total
    spread = Z95 * total.uncertainty
    return total._replace(interval=Interval(total.value - spread, total.value + spread))
