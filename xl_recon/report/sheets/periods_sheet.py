"""Recon Periods: each period's totals and verdict, two charts, and a map of the flags."""

from dataclasses import replace

import numpy as np

from xl_recon.model.kinds import Verdict
from xl_recon.model.result import PeriodResult, Result
from xl_recon.report.render.charts import Chart, Series
from xl_recon.report.render.look import AMBER, BLUE, GREEN, GREY, NAVY, ORANGE, Style
from xl_recon.report.render.number_cells import marked, number
from xl_recon.report.render.page import ROW_HEIGHT, ROW_PIXELS, Cell, Column, Page, fit_width, number_column, start_page
from xl_recon.report.text.digits import decimals, high_or_low, unit_label
from xl_recon.report.text.events import named_by_period
from xl_recon.report.text.footnotes import estimates_note, lasting_error_note
from xl_recon.schema.categories import TotalKind
from xl_recon.schema.result_sheets import ResultSheet

ABOUT = (
    "Each period has its own verdict, so now and then one fails by chance. "
    "Red marks what a finding names. Grey flags are the tests' own, and fall on its neighbours too."
)
MOST_MAPPED = 6
COLUMN_WIDTH = 13
LEAST_PAGE_WIDTH = 140  # room for two charts side by side
CHART_ROWS = 14
CHART_PIXELS_PER_WIDTH = 3.5  # a character is 7 pixels wide, and each chart has half the page
FIRST_TOTAL_COLUMN = 2

# The totals that the sheet shows, and the colours of their lines.
_COLOURS = {
    TotalKind.WITHDRAWAL: BLUE,
    TotalKind.DISCHARGE: GREY,
    TotalKind.CONSUMPTION: GREEN,
    TotalKind.OUTFLOW: NAVY,
    TotalKind.LOSS: ORANGE,
    TotalKind.STORAGE: AMBER,
}
_VERDICT_CELLS = {
    Verdict.PASSED: Cell("Passed", Style.GOOD),
    Verdict.FAILED: Cell("FAILED", Style.WARN),
    Verdict.UNTESTABLE: Cell("Unchecked", Style.WARN),
}


def periods_page(result: Result) -> Page | None:
    """Lay out Recon Periods, if the balance has periods."""
    if not result.periods:
        return None
    kinds = [total.kind for total in result.totals if total.category is None and total.kind in _COLOURS]
    flagged = _most_flagged_first(result)
    mapped = flagged[:MOST_MAPPED]
    about = f"{ABOUT} {estimates_note(result)}".strip()
    if len(flagged) > MOST_MAPPED:
        about += f" Only the {MOST_MAPPED} most flagged of {len(flagged)} figures are mapped."
    named = named_by_period(result)
    columns = _columns(result, kinds, list(named), mapped)
    page = start_page(ResultSheet.PERIODS, "Period by period", about, _widths(columns))
    chart_row = len(page.rows)
    for _ in range(CHART_ROWS):
        page.add(height=ROW_HEIGHT)
    header_row = page.printed_header_row = page.add_headers(columns)
    for place, period in enumerate(result.periods):
        marks = [Cell(words[place], Style.BAD) if words[place] else Cell("·", Style.QUIET) for words in named.values()]
        page.add([*_period_cells(period, kinds), *marks, *(_flag_cell(period.result, index) for index in mapped)])
    _add_charts(page, result, kinds, chart_row, header_row)
    page.add_line(lasting_error_note(result), Style.NOTE)
    return page


def _most_flagged_first(result: Result) -> list[int]:
    """The indices of the figures that are flagged in any period."""
    figures = result.balance.figures
    flags = [period.result.arrays.flagged[: len(figures)] for period in result.periods if period.result]
    counts = np.sum(flags, axis=0).tolist()
    flagged = [index for index, times in enumerate(counts) if times]
    return sorted(flagged, key=lambda index: (-counts[index], figures[index].id))


def _columns(result: Result, kinds: list[TotalKind], named: list[str], mapped: list[int]) -> list[Column]:
    unit = unit_label(result.balance.settings.unit)
    return [
        Column("Period", fit_width((entry.period.label for entry in result.periods), least=12)),
        number_column("Days", 7),
        *(number_column(kind.capitalize(), COLUMN_WIDTH, unit) for kind in kinds),
        number_column("Misfit", 9, "of limit"),
        number_column("Limit", 7),
        Column("Verdict", COLUMN_WIDTH),
        *(Column(heading, COLUMN_WIDTH + 3) for heading in named),
        *(Column(result.balance.figures[index].label, COLUMN_WIDTH) for index in mapped),
    ]


def _widths(columns: list[Column]) -> list[float]:
    """The table's widths, and those of enough empty columns to hold the charts."""
    widths = [column.width for column in columns]
    spare_columns = max(0, round((LEAST_PAGE_WIDTH - sum(widths)) / COLUMN_WIDTH))
    return widths + [COLUMN_WIDTH] * spare_columns


def _period_cells(entry: PeriodResult, kinds: list[TotalKind]) -> list[Cell]:
    days = entry.period.days
    return [
        Cell(entry.period.label),
        number(days, decimals(round(days or 0, 2), None)),
        *_total_cells(entry.result, kinds),
        number(_misfit(entry.result), places=2),
        number(1, places=0),  # for the chart's line
        _verdict_cell(entry.result),
    ]


def _total_cells(result: Result | None, kinds: list[TotalKind]) -> list[Cell]:
    cells = dict.fromkeys(kinds, Cell(style=Style.NUMBER))
    if result is not None:
        for total in result.totals:
            if total.category is None and total.kind in cells:
                cells[total.kind] = marked(
                    number(total.value, decimals(total.value, total.uncertainty)), total.estimated_share
                )
    return list(cells.values())


def _misfit(result: Result | None) -> float | None:
    """The global test's statistic as a share of its limit, if the period has such a test."""
    if result is None:
        return None
    test = result.global_test
    if test.statistic is None or not test.critical:
        return None
    return test.statistic / test.critical


def _verdict_cell(result: Result | None) -> Cell:
    if result is None:
        return Cell("UNUSABLE", Style.BAD)
    return _VERDICT_CELLS[result.verdict]


def _flag_cell(result: Result | None, index: int) -> Cell:
    if result is None or np.isnan(result.arrays.z[index]):
        return Cell("unchecked", Style.QUIET)
    if result.arrays.flagged[index]:
        return Cell(high_or_low(result.arrays.z[index]).upper(), Style.QUIET)
    return Cell("·", Style.QUIET)


def _add_charts(page: Page, result: Result, kinds: list[TotalKind], chart_row: int, header_row: int) -> None:
    """Chart the totals, if there are any, and the misfit to their right."""
    misfit_column = FIRST_TOTAL_COLUMN + len(kinds)
    misfit_chart = Chart(
        title="How well the figures agree",
        first_row=header_row + 1,
        last_row=header_row + len(result.periods),
        series=(Series("Misfit", misfit_column, NAVY), Series("Limit", misfit_column + 1, GREY)),
        axis_title="misfit ÷ limit",
        number_format="0.0",
        corner=(chart_row, 0),
        width=round(CHART_PIXELS_PER_WIDTH * sum(page.widths)),
        height=ROW_PIXELS * CHART_ROWS - 6,
    )
    if not kinds:
        page.charts.append(misfit_chart)
        return
    totals = [
        Series(kind.capitalize(), column, _COLOURS[kind]) for column, kind in enumerate(kinds, FIRST_TOTAL_COLUMN)
    ]
    if len(totals) > 1:  # a storage change is small beside the rest, and would take the axis below 0
        totals = [series for series, kind in zip(totals, kinds, strict=True) if kind is not TotalKind.STORAGE]
    totals_chart = replace(
        misfit_chart,
        title="Where the water went",
        is_for_summary=True,
        series=tuple(totals),
        axis_title=unit_label(result.balance.settings.unit),
        number_format="General",
    )
    page.charts += [totals_chart, replace(misfit_chart, shift=totals_chart.width)]
