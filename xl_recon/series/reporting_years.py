"""A record's reporting years. A period that straddles two is shared by time, so that the years add up to the span."""

import datetime
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xl_recon.engine.single_year import disclosed, is_a_year
from xl_recon.engine.year_lines import lines_by_basis, year_lines
from xl_recon.model.balance import Balance, Stock
from xl_recon.model.history import History, Period
from xl_recon.model.kinds import Status
from xl_recon.model.result import Result
from xl_recon.model.site_totals import Year
from xl_recon.model.years import WHOLE_YEAR, Line, Volume, summed
from xl_recon.schema.words import MonthName
from xl_recon.series.span import SpanSums, span_totals, summed_gap

LEAST_SHARE = 1e-6  # of a period; less of it in a year is rounding
DAYS_LACKING = 1  # a year may lack so many and be whole, as when dials are read at noon


class _Stretch(NamedTuple):
    """A reporting year, and the share of each solved period that lies in it."""

    label: str
    shares: np.ndarray
    days: float | None  # in the year; None if the record has no dates


def reporting_years(
    base: Balance, history: History, periods: list[int], span: SpanSums, values: np.ndarray, widening: float
) -> tuple[Year, ...]:
    """Each year that the solved `periods` run into. `values` has a row of figures for each of those."""
    solved = [history.periods[period] for period in periods]
    if history.durations is None or base.scales.cubic_metres is None or not span.results[0].totals:
        return ()
    if any(period.days is None for period in solved):
        return ()
    lengths = np.array([period.days for period in solved], dtype=float)
    years = []
    for stretch in _stretches(base, solved, lengths):
        year = span.weighted(stretch.shares * history.durations[periods])
        days = float(stretch.shares @ lengths)
        is_whole = (
            days >= stretch.days - DAYS_LACKING
            if stretch.days
            else is_a_year(days) and len(solved) == len(history.periods)
        )
        years.append(_year(base, year, values, widening, (stretch.label, days, is_whole)))
    return tuple(years)


def _stretches(base: Balance, solved: list[Period], lengths: np.ndarray) -> Iterator[_Stretch]:
    if any(period.start is None for period in solved):
        if lengths.sum() <= WHOLE_YEAR[1]:  # with no dates, a longer record cannot be cut into years
            yield _Stretch(base.settings.period, np.ones(len(solved)), None)
        return
    starts = np.array([period.start for period in solved], dtype=float)
    ends = starts + lengths
    month = list(MonthName).index(base.settings.year_starts) + 1
    first, last = (datetime.date.fromordinal(math.floor(day)).year for day in (starts.min(), ends.max()))
    for year in range(max(first - 1, datetime.MINYEAR), min(last + 1, datetime.MAXYEAR)):
        opens, closes = (datetime.date(each, month, 1).toordinal() for each in (year, year + 1))
        shares = (np.minimum(ends, closes) - np.maximum(starts, opens)) / lengths
        if shares.max() > LEAST_SHARE:
            label = str(year) if month == 1 else f"{year}/{(year + 1) % 100:02}"
            yield _Stretch(label, np.where(shares > LEAST_SHARE, shares, 0), closes - opens)


def _year(base: Balance, span: SpanSums, values: np.ndarray, widening: float, heading: tuple[str, float, bool]) -> Year:
    sums = span.weights @ values
    arrays = [result.arrays for result in span.results]
    filled = span.sum_of([each.estimated for each in arrays])
    totals = span_totals(span, sums, widening, filled)
    lines = year_lines(span.results[0].balance, sums, totals, span.uncertainty_of, widening)
    amounts = span.sum_of([each.reconciled for each in arrays])
    calculated = [np.where(each.status == Status.CALCULATED, each.reconciled - each.estimated, 0) for each in arrays]
    lines |= lines_by_basis(base, amounts, span.sum_of(calculated), filled)
    lines |= _stored(span.results[np.flatnonzero(span.weights)[-1]])
    duration = float(span.weights.sum())
    gap = summed_gap(span)
    return Year(disclosed(base, *heading, lines), totals, gap and gap.times(gap.covered), amounts, duration)


def _stored(last: Result) -> dict[str, Volume]:
    """What the tanks held at the end of a year's last period, if every tank's volume is on record."""
    stocks = last.of_kind(Stock)
    if not stocks or len(stocks) < len(last.balance.storage):
        return {}
    value, uncertainty = summed(Volume(stock.reconciled, stock.shown_uncertainty) for stock in stocks)
    scale = last.balance.scales.cubic_metres or 0.0
    return {Line.STORED.value: Volume(value and value * scale, uncertainty and uncertainty * scale)}
