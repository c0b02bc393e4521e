"""Recon Monitoring: the faults that the record shows over time, and each figure's scatter."""

import math
from collections.abc import Sequence

from xl_recon.model.history import Event
from xl_recon.model.kinds import EventKind
from xl_recon.model.problems import listing
from xl_recon.model.result import Result
from xl_recon.report.render.charts import Chart, Series
from xl_recon.report.render.look import BLUE, NAVY, RED, Style
from xl_recon.report.render.number_cells import number
from xl_recon.report.render.page import ROW_HEIGHT, ROW_PIXELS, Cell, Column, Page, number_column, start_page
from xl_recon.report.text.causes import NOT_BLAMED, is_in_doubt
from xl_recon.report.text.digits import decimals, nominal_uncertainty, unit_label
from xl_recon.report.text.events import event_sentence, is_likelier_a_loss
from xl_recon.report.text.footnotes import NOT_APPLIED
from xl_recon.schema.grades import Grade
from xl_recon.schema.result_sheets import ResultSheet

ABOUT_SCATTER = (
    "Scatter is how much a figure's check varies between periods, as a multiple of what the grades allow; its "
    "neighbours add to it. A grade is suggested only where the figure's own error counts for much. "
    "A steady meter can still be wrong, so raise a grade only with a calibration."
)
ABOUT_BIAS_INDEX = (
    "The bias index is how steadily reconciling shifts a figure. Noise alone gives about 1, and over 3 suggests a "
    "bias, in that figure or in one beside it."
)
FAULTS = "lasting bias, drift, leak, frozen meter or outlier"
WIDTHS = (30, 14, 14, 14, 20, 12)
MOST_NAMES_IN_TITLE = 3
FEWEST_CHARTED = 3  # periods
CHART_ROWS, CHART_WIDTH = 11, 640
MOST_READINGS = 400  # listed for one event


def monitoring_page(result: Result) -> Page | None:
    """Lay out Recon Monitoring, if the balance has periods and diagnosis is on."""
    if not result.periods or not result.balance.settings.diagnosis:
        return None
    page = start_page(ResultSheet.MONITORING, "What the record shows", NOT_APPLIED, WIDTHS)
    page.landscape = False
    if result.monitoring and is_in_doubt(result):
        page.add_line(NOT_BLAMED, Style.WARN)
    for event in result.monitoring:
        _add_event(page, event, is_blamed=not is_in_doubt(result) and not is_likelier_a_loss(event))
    if not result.monitoring:
        page.add_line(_nothing_found(result), Style.GOOD_BANNER, height=26)
    if result.scatter:
        _add_scatter(page, result)
    return page


def _nothing_found(result: Result) -> str:
    """Monitoring sees the record after its decisions and repairs, so it cannot speak for what those dealt with."""
    dealt_with = []
    if result.review and result.review.acting:
        dealt_with.append("the decisions")
    if result.repairs:
        dealt_with.append(f"the meters' mishaps in {ResultSheet.FINDINGS}")
    if dealt_with:
        return f"Apart from {listing(dealt_with)}, no {FAULTS} was found."
    return f"No {FAULTS} was found."


def _add_event(page: Page, event: Event, is_blamed: bool) -> None:
    page.section(f"{event.kind.capitalize()}: {listing(event.labels, 'or', MOST_NAMES_IN_TITLE)}")
    page.add_line(event_sentence(event))
    if not event.implied:
        return
    unit = unit_label(event.unit)
    names = ("Reading", "The rest imply", "Difference")
    shown = len(event.implied[:MOST_READINGS])
    is_charted = shown >= FEWEST_CHARTED and event.kind is not EventKind.OUTLIER
    chart_row = len(page.rows)
    for _ in range(CHART_ROWS * is_charted):
        page.add(height=ROW_HEIGHT)
    header_row = page.add_headers([Column("Period"), *(number_column(name, unit=unit) for name in names)])
    if is_charted:
        chart = Chart(
            title=f"{event.labels[0]}: its readings, and what the rest imply",
            is_for_summary=is_blamed,
            first_row=header_row + 1,
            last_row=header_row + shown,
            series=(Series(names[0], 1, RED if is_blamed else NAVY), Series(names[1], 2, BLUE)),
            axis_title=unit,
            number_format="General",
            corner=(chart_row, 0),
            width=CHART_WIDTH,
            height=ROW_PIXELS * CHART_ROWS - 6,
        )
        page.charts.append(chart)
    for period, reading, implied in event.implied[:MOST_READINGS]:
        places = decimals(reading, event.uncertainty or nominal_uncertainty(reading))
        page.add(
            [
                Cell(period),
                number(reading, places),
                number(implied, places, Style.STRONG_NUMBER),
                number(reading - implied, places, signed=True),
            ]
        )


def _add_scatter(page: Page, result: Result) -> None:
    page.section("The scatter that each figure shows")
    page.add_line(ABOUT_SCATTER)
    page.add_line(ABOUT_BIAS_INDEX)
    numbers = [number_column(name) for name in ("Scatter", "QI now", "QI by scatter")]
    page.add_headers([Column("Figure"), *numbers, Column("Suggested grade"), number_column("Bias index")])
    for scatter in result.scatter:
        page.add(
            [
                Cell(scatter.label),
                number(scatter.ratio, places=1),
                number(scatter.qi, places=1),
                number(scatter.suggested_qi, places=1),
                Cell(_nearest_grade(scatter.suggested_qi, result.balance.scale)),
                number(scatter.bias_index, places=1),
            ]
        )


def _nearest_grade(qi: float | None, scale: Sequence[Grade]) -> str:
    """The name of the grade that is nearest to a QI by ratio; empty if there is no QI."""
    if not qi or not scale:
        return ""
    return min(scale, key=lambda grade: (abs(math.log(grade.qi / qi)), grade.name)).name
