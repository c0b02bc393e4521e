"""Recon Statistics: the totals by category, the measures of trust, and the figures that moved most."""

from collections import Counter

from xl_recon.model.advice import Advice
from xl_recon.model.balance import Stream
from xl_recon.model.kinds import Status
from xl_recon.model.problems import count
from xl_recon.model.result import Estimate, Result
from xl_recon.model.rounding import significant
from xl_recon.model.site_totals import Total
from xl_recon.report.render.look import Style
from xl_recon.report.render.number_cells import LONG_SCORE, estimated_share_cell, number, percent
from xl_recon.report.render.page import GAP_HEIGHT, ROW_HEIGHT, Cell, Page, start_page
from xl_recon.report.sheets.estimate_columns import mark_style
from xl_recon.report.text import trust
from xl_recon.report.text.digits import at_95, decimals, unit_label
from xl_recon.report.text.findings import z_size
from xl_recon.report.text.footnotes import LONGER_SIDE, RANGE_AT_95, lasting_error_note, part_only_note, widening_note
from xl_recon.report.text.headline import TOTAL_NAMES, span_heading
from xl_recon.report.text.unaccounted import gap_sentence
from xl_recon.schema.categories import TotalKind
from xl_recon.schema.result_sheets import ResultSheet
from xl_recon.schema.words import Basis

WIDTHS = (34, 14, 12, 14, 14, 16)
WATER_COLUMNS = 5
GLOSSARY = (
    f"{RANGE_AT_95} {LONGER_SIDE} QI (quality of information) grades a figure, and higher is better. Global QI is the "
    f"mean grade, weighted by flow. Confidence is high within ± {trust.WIDEST_HIGH:.0%}, and medium within "
    f"± {trust.WIDEST_MEDIUM:.0%}. Reconciling moves each figure as little as its grade allows until every node "
    "balances."
)

MOST_CATEGORIES = 6
MOST_MOVED = 8
LEAST_LISTED_Z = 1e-6  # a smaller one is rounding, and the figure did not move

_RANGE_HEADERS = ("±", "95% from", "95% to", "Share estimated")
_PLAIN_REUSE = TotalKind.REUSE.capitalize()  # this category would only repeat the name of its total

Block = list[list[Cell]]


def statistics_page(result: Result, advice: Advice) -> Page:
    """Lay out Recon Statistics."""
    page = start_page(ResultSheet.STATISTICS, "Totals by category, and statistics", about="", widths=WIDTHS)
    page.landscape = False
    page.section("Where the water goes")
    _add_block(page, _water_block(result))
    if result.periods_left_out:
        page.add_line(part_only_note(result), Style.ALERT)
    page.add_line(gap_sentence(result))
    if widened := widening_note(result):
        page.add_line(widened)
    page.section("How far to trust it")
    for block in (_quality_block(result), _confidence_block(result), _checks_block(result, advice)):
        _add_block(page, block)
    _add_most_moved(page, result)
    page.add(height=GAP_HEIGHT)
    page.add_line(GLOSSARY, Style.NOTE)
    if result.periods:
        page.add_line(lasting_error_note(result), Style.NOTE)
    return page


def _add_block(page: Page, block: Block) -> None:
    for row in block:
        page.add(row, ROW_HEIGHT)
    page.add(height=GAP_HEIGHT)


def _headers(label: str, *numbers: str, span: int = 1) -> list[Cell]:
    """The header of a column of labels, `span` columns wide, and those of the numbers beside it."""
    return [Cell(label, Style.HEADER, span=span), *(Cell(name, Style.HEADER_RIGHT) for name in numbers)]


def _water_block(result: Result) -> Block:
    if not result.totals:
        return [[Cell("No water enters or leaves.", Style.QUIET, span=WATER_COLUMNS)]]
    totals = result.amounts or result.totals
    rows = [_water_headers(result)]
    for total in totals:
        if total.category is None:
            rows += _rows_of_kind(total, totals)
    if any(total.kind is TotalKind.OUTFLOW for total in totals):
        rows.append([Cell("A Category marks discharge or consumption.", Style.NOTE, span=WATER_COLUMNS)])
    return rows


def _water_headers(result: Result) -> list[Cell]:
    unit = unit_label(result.balance.settings.unit)
    if not result.periods:
        return _headers("", unit, *_RANGE_HEADERS)
    return _headers(span_heading(result), unit.partition("/")[0] if result.amounts else unit, *_RANGE_HEADERS)


def _rows_of_kind(whole: Total, totals: tuple[Total, ...]) -> Block:
    """A kind's total, and below it the largest of its categories."""
    name = TOTAL_NAMES[whole.kind]
    rows = [[Cell(name, Style.STRONG), *_total_cells(whole, Style.STRONG_NUMBER)]]
    parts = [total for total in totals if total.kind is whole.kind and total.category not in (None, _PLAIN_REUSE)]
    parts.sort(key=lambda total: -significant(abs(total.value or 0), 8))
    for part in parts[:MOST_CATEGORIES]:
        category = (part.category or "no category").removeprefix(f"{part.kind.capitalize()}: ")
        rows.append([Cell(f"   {category}"), *_total_cells(part, Style.NUMBER)])
    if len(parts) > MOST_CATEGORIES:
        rows.append(
            [Cell(f"   and {count(len(parts) - MOST_CATEGORIES, 'smaller one')}", Style.QUIET, span=WATER_COLUMNS)]
        )
    return rows


def _total_cells(total: Total, style: Style) -> list[Cell]:
    if total.value is None or total.interval is None:
        return [Cell("undetermined", style, span=WATER_COLUMNS - 1)]
    numbers = [total.value, at_95(total.shown_uncertainty), *total.interval]
    estimated = estimated_share_cell(total.estimated_share)
    if total.kind is TotalKind.REUSED_SHARE:
        return [*(Cell(share, style, "0.0%") for share in numbers), estimated]
    places = decimals(total.value, total.shown_uncertainty)
    return [*(number(amount, places, style) for amount in numbers), estimated]


def _quality_block(result: Result) -> Block:
    """The global QI and the combined ±, before and after reconciling."""
    unit = unit_label(result.balance.settings.unit)
    qi, uncertainty = trust.quality_after(result)
    places = decimals(None, uncertainty or result.uncertainty.before)
    after = [number(qi, places=1), number(at_95(uncertainty), places)]
    if result.cause:
        after = [Cell("no gain", Style.NUMBER) for _ in after]
    return [
        _headers("", "Before", "After", span=2),
        [Cell("Global QI", span=2), number(result.qi.before, places=1), after[0]],
        [Cell(f"All figures' ± combined, {unit}", span=2), number(at_95(result.uncertainty.before), places), after[1]],
    ]


def _confidence_block(result: Result) -> Block:
    """The share of all flow, by basis and confidence."""
    shares = trust.accuracy_statement(result.of_kind(Stream))
    bases = [*Basis, trust.CALCULATED]
    if any(basis == trust.NO_BASIS for basis, _ in shares):
        bases.append(trust.NO_BASIS)
    rows = [_headers("Share of flow, by confidence", *trust.Confidence)]
    for basis in bases:
        cells = [percent(shares.get((basis, confidence))) for confidence in trust.Confidence]
        rows.append([Cell(basis.capitalize() or "No Basis given"), *cells])
    return rows


def _checks_block(result: Result, advice: Advice) -> Block:
    """The number of streams by what checks them, and by status for those with nothing to check."""
    checks = Counter(trust.stream_checks(result, advice))
    statuses = Counter(estimate.status for estimate in result.of_kind(Stream))
    counts = {f"Checked by {checked_by.lower()}": checks[checked_by] for checked_by in trust.CheckedBy}
    for status in (Status.CALCULATED, Status.EXACT, Status.UNDETERMINED):
        counts[status.spelling.capitalize()] = statuses[status]
    rows = [[Cell(label, span=3), number(streams, places=0)] for label, streams in counts.items() if streams]
    return [_headers("Streams", "Number", span=3), *rows]


def _add_most_moved(page: Page, result: Result) -> None:
    """List the figures that are furthest out."""
    moved = [estimate for estimate in result.estimates if abs(estimate.z or 0) > LEAST_LISTED_Z]
    if not moved or not result.z_limit:
        return
    title = "The figures that moved most, against what their grades allow"
    adjustment_header = "Adjustment"
    if result.periods:
        title += " (worst period)"
        adjustment_header = "Mean shift"
    page.section(title)
    page.add(_headers("Figure", adjustment_header, "% of limit"), height=20)
    shown = sorted(moved, key=lambda estimate: (-z_size(estimate), estimate.figure.id))[:MOST_MOVED]
    for estimate in shown:
        share = abs(estimate.z or 0) / result.z_limit
        share_cell = Cell(share, Style.NUMBER, "0%" if share < LONG_SCORE else "0E+0%")
        label = Cell(estimate.figure.label, mark_style(estimate.mark) if estimate.mark else Style.TEXT)
        page.add([label, _adjustment_cell(result, estimate), share_cell], ROW_HEIGHT)


def _adjustment_cell(result: Result, estimate: Estimate) -> Cell:
    # An adjustment over its z is its own uncertainty, except over periods, where z is that of the worst one.
    uncertainty = estimate.uncertainty
    if not result.periods:
        uncertainty = abs((estimate.adjustment or 0) / (estimate.z or 1))
    return number(estimate.adjustment, decimals(None, uncertainty), signed=True)
