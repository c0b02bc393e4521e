"""Recon Period Flows: every reconciled figure in every period, and then its ±."""

from collections.abc import Iterable

from xl_recon.model.balance import Carried, Figure
from xl_recon.model.estimates import optional
from xl_recon.model.result import Result
from xl_recon.report.render.number_cells import marked, number
from xl_recon.report.render.page import Cell, Column, Page, fit_width, number_column, start_wide_page
from xl_recon.report.text.digits import at_95, decimals, unit_label
from xl_recon.report.text.footnotes import LONGER_SIDE, estimates_note
from xl_recon.schema.result_sheets import ResultSheet

MOST_COLUMNS = 5000
TITLE_WIDTH = 28  # of the first column, which holds the titles too
PERIODS_ON_A_PAGE = 32
PERIODS_ON_HALF_A_PAGE = 12
SAMPLED_PERIODS = 12  # a column's decimal places are chosen from at most so many, which is quicker than from all

Rows = list[list[float | None]]  # a row for each period


def period_flows_page(result: Result) -> Page | None:
    """Lay out Recon Period Flows, if the balance has periods. Those that could not be used are left out."""
    if not result.periods:
        return None
    labels = [entry.period.label for entry in result.periods if entry.result]
    results = [entry.result for entry in result.periods if entry.result]
    figures = results[0].balance.figures
    shown = [index for index, figure in enumerate(figures) if _is_shown(figure)][:MOST_COLUMNS]
    columns = [Column("Period", fit_width(labels, least=TITLE_WIDTH))]
    for index in shown:
        figure = figures[index]
        columns.append(number_column(figure.label, 13, unit_label(result.balance.unit_of(figure))))
    about = f"Blank is undetermined. {LONGER_SIDE} A period's ± are widened where its figures disagree."
    about = f"{about} {estimates_note(result)}".strip()
    if len(shown) == MOST_COLUMNS:
        about += f" Only the first {MOST_COLUMNS:,} figures fit."
    widths = [column.width for column in columns]
    page = start_wide_page(ResultSheet.PERIOD_FLOWS, "Figures by period", about, widths)

    values = [optional(own.arrays.reconciled[shown]) for own in results]
    uncertainties = [optional(own.arrays.shown_uncertainty[shown]) for own in results]
    places = _places_by_column(values, uncertainties)
    page.section("Reconciled")
    header_row = page.add_headers(columns)
    if len(labels) > PERIODS_ON_A_PAGE:
        page.printed_header_row = header_row  # both tables have the same headers
    for label, row, own in zip(labels, values, results, strict=True):
        name, *cells = _row_cells(label, row, places)
        page.add([name, *map(marked, cells, own.arrays.estimated_share[shown].tolist())])
    if len(labels) > PERIODS_ON_HALF_A_PAGE:
        page.breaks.append(len(page.rows))
    page.section("± at 95% confidence")
    page.add_headers(columns)
    for label, row in zip(labels, uncertainties, strict=True):
        page.add(_row_cells(label, map(at_95, row), places))
    return page


def _is_shown(figure: Figure) -> bool:
    is_absent = isinstance(figure, Carried) and figure.is_absent
    return not figure.implied and not is_absent


def _places_by_column(values: Rows, uncertainties: Rows) -> list[int]:
    """The most decimal places that each figure needs in periods sampled evenly."""
    sampled = range(0, len(values), 1 + len(values) // SAMPLED_PERIODS)
    return [
        max(decimals(values[period][column], uncertainties[period][column]) for period in sampled)
        for column in range(len(values[0]))
    ]


def _row_cells(label: str, values: Iterable[float | None], places: list[int]) -> list[Cell]:
    return [Cell(label), *map(number, values, places)]
