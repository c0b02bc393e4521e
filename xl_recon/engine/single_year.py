"""A single balance as a reporting year, and what any year discloses."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from xl_recon.engine.reconcile import Solution
from xl_recon.engine.year_lines import lines_by_basis, year_lines
from xl_recon.model.balance import Balance
from xl_recon.model.kinds import Status
from xl_recon.model.result import Result
from xl_recon.model.site_totals import Year
from xl_recon.model.years import WHOLE_YEAR, Volume, YearLines
from xl_recon.schema.words import YesNo


def disclosed(balance: Balance, label: str, days: float, is_whole: bool, lines: Mapping[str, Volume]) -> YearLines:
    """A year's lines, with those in stressed areas. A site lies in one place, so that is all of them or none."""
    stressed = {YesNo.YES: lines, YesNo.NO: {}, None: None}[balance.settings.water_stress]
    return YearLines(label, days, is_whole, lines, stressed)


def is_a_year(days: float) -> bool:
    """Whether so many days make a whole year."""
    return WHOLE_YEAR[0] <= days <= WHOLE_YEAR[1]


def single_year(solution: Solution) -> tuple[Year, ...]:
    """The balance as a year, if its unit is per year or it has a Period length."""
    result = solution.result
    balance = result.balance
    _, _, length, days = balance.scales
    if length is None or days is None or balance.scales.cubic_metres is None or not result.totals:
        return ()
    totals = tuple(total.times(length) for total in result.totals)
    fit = solution.robust.fit if solution.robust else solution.fit
    amounts = length * result.arrays.reconciled
    lines = year_lines(
        balance, length * solution.values, totals, lambda rows: length * fit.uncertainty_of(rows), result.widening
    )
    unread = np.where(result.arrays.status == Status.CALCULATED, amounts, 0)
    lines |= lines_by_basis(balance, amounts, unread, np.zeros(len(amounts)))
    gap = result.gap and result.gap.times(length)
    return (
        Year(disclosed(balance, balance.settings.period, days, is_a_year(days), lines), totals, gap, amounts, length),
    )


def with_years(result: Result, years: tuple[Year, ...]) -> Result:
    """The result with its years, each with its production. A bare number is that of the year which is reported."""
    result = replace(result, years=years)
    production = dict(result.balance.settings.production)
    if result.reported_year and "" in production:
        production[result.reported_year.label] = production.pop("")
    made = [year._replace(disclosed=year.disclosed._replace(production=production.get(year.label))) for year in years]
    return replace(result, years=tuple(made))
