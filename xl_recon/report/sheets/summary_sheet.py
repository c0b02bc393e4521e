"""Recon Summary: one printed page, for someone who has one minute."""

import math
from collections.abc import Sequence
from dataclasses import replace

from xl_recon.model.advice import Advice
from xl_recon.model.kinds import Level
from xl_recon.model.problems import Ref, count
from xl_recon.model.result import Result
from xl_recon.model.site_totals import Gap, Total
from xl_recon.report.diagram.sankey import draw_picture
from xl_recon.report.diagram.shapes import as_drawing
from xl_recon.report.render.look import VERDICT_BANNERS, Style
from xl_recon.report.render.number_cells import marked, with_spread
from xl_recon.report.render.page import HEADER_HEIGHT, ROW_HEIGHT, ROW_PIXELS, Cell, Page, start_page
from xl_recon.report.sheets.findings_sheet import level_cell, place_cell
from xl_recon.report.text.footnotes import estimates_note, part_only_note, widening_note
from xl_recon.report.text.headline import CHANGE, TOTAL_NAMES, UNACCOUNTED, Headline, headline, trust_sentence
from xl_recon.report.text.picture_labels import named_leaks, picture_title
from xl_recon.report.text.review import decisions_named, decisions_sentence
from xl_recon.report.text.stakes import next_step, stake_sentence
from xl_recon.report.text.unaccounted import gap_sentence
from xl_recon.report.text.verdicts import verdict_sentence
from xl_recon.schema.categories import TotalKind
from xl_recon.schema.result_sheets import READING_ORDER, ResultSheet

WIDTHS = (10, 19, 19, 11, 19, 11, 17)  # two for a total's name, a value and its ± twice, and the change
PAGE_PIXELS = 770
CONTENTS_SPANS = (2, 1, 2, 2)  # which make four cells of about one width

# What one page has room for.
MOST_FINDINGS = 3
MOST_LOSSES = 2
MOST_CHARTS = 4
CHART_ROWS = 12
FLOW_HEIGHT, FLOW_HEIGHT_BESIDE_CHARTS = 270, 130  # pixels, of all the water in the picture


def summary_page(result: Result, advice: Advice, others: Sequence[Page], freshness: Cell, stamp: str) -> Page:
    """Lay out Recon Summary, which lists the `others` and repeats some of their charts.

    `freshness` warns of an edited input, and `stamp` identifies the run.
    """
    settings = result.balance.settings
    page = start_page(ResultSheet.SUMMARY, settings.title or "Water balance", about="", widths=WIDTHS)
    page.landscape = False
    page.one_page = True
    details = {"Site": settings.site, "Period": settings.period, "Prepared by": settings.prepared_by}
    page.add_line("     ".join(f"{name}: {text}" for name, text in details.items() if text), Style.LEAD, height=18)
    page.add_line(verdict_sentence(result), VERDICT_BANNERS[result.verdict], height=34)
    page.watched = page.add([freshness._replace(span=len(WIDTHS))], height=ROW_HEIGHT)
    if result.review:
        page.add_line(decisions_sentence(result), Style.WARN, height=20)
    if named := decisions_named(result):
        page.add_line(named)
    page.add_line(trust_sentence(result))
    if widened := widening_note(result):
        page.add_line(widened)
    if result.totals:
        _add_totals(page, result)
    _add_next_steps(page, result)
    if advice.picture.taken:
        _add_picture(page, result, advice)
    _add_charts(page, others)
    _add_contents(page, others)
    page.add_line(stamp, Style.NOTE)
    return page


def _add_totals(page: Page, result: Result) -> None:
    table = headline(result)
    page.section("How much water")
    names = [name for column in table.columns for name in (column.heading, "±")]
    if table.compares:
        names.append(CHANGE)
    page.add(
        [Cell(table.corner, Style.HEADER, span=2), *(Cell(name, Style.HEADER_RIGHT) for name in names)], HEADER_HEIGHT
    )
    for kind in table.columns[0].totals:
        page.add(_total_row(table, kind), ROW_HEIGHT)
    page.add(
        [Cell(UNACCOUNTED, span=2), *(cell for column in table.columns for cell in _gap_cells(column.gap))], ROW_HEIGHT
    )
    if result.periods_left_out:
        page.add_line(part_only_note(result), Style.ALERT)
    if result.gap is None or result.gap.periods_lacking:
        page.add_line(gap_sentence(result), Style.NOTE)
    if TotalKind.OUTFLOW in table.columns[0].totals:
        page.add_line("A Category on Streams marks an outflow as discharge or consumption.", Style.NOTE)
    if estimated := estimates_note(result):
        page.add_line(estimated, Style.NOTE)


def _total_row(table: Headline, kind: TotalKind) -> list[Cell]:
    first, *rest = (column.totals[kind] for column in table.columns)
    cells = [Cell(TOTAL_NAMES[kind], Style.STRONG, span=2), *_total_cells(first, Style.STRONG_NUMBER)]
    cells += [cell for total in rest for cell in _total_cells(total, Style.NUMBER)]
    if table.compares:
        cells.append(Cell(table.change(kind), Style.NUMBER, "+0.0%;-0.0%;0.0%"))
    return cells


def _total_cells(total: Total, style: Style) -> list[Cell]:
    if total.value is None:
        return [Cell("undetermined", style), Cell(style=style)]
    value, spread = with_spread(total.value, total.shown_uncertainty, style)
    return [marked(value, total.estimated_share), spread]


def _gap_cells(gap: Gap | None) -> list[Cell]:
    if gap is None:
        return [Cell("not known", Style.NUMBER), Cell(style=Style.NUMBER)]
    return with_spread(gap.value, gap.uncertainty)


def _add_next_steps(page: Page, result: Result) -> None:
    """Show the first few findings with what to do, and any booked loss; and count the rest.

    Warnings about the inputs are only counted: they depend on the sheets' layout, and verify checks this page.
    """
    page.section("What to do next")
    rest = len(WIDTHS) - 1
    for stake in [stake for stake in result.costs.stakes if stake.finding is None][:MOST_LOSSES]:
        page.add_line(stake_sentence(stake, result), Style.WARN, HEADER_HEIGHT)
    about_result = [finding for finding in result.findings if not finding.is_warning]
    shown = [finding for finding in about_result if finding.level is not Level.NOTE][:MOST_FINDINGS]
    for finding in shown:
        style = Style.STRONG if finding.level is Level.PROBLEM else Style.TEXT
        page.add(
            [level_cell(finding.level), Cell(finding.text, style, span=rest - 1), place_cell(finding.place)], ROW_HEIGHT
        )
        if step := next_step(finding, result):
            page.add([Cell(), Cell(step, span=rest)], ROW_HEIGHT)
    unshown = []
    if len(about_result) > len(shown):
        unshown.append(count(len(about_result) - len(shown), "more finding" if shown else "finding"))
    if warnings := len(result.findings) - len(about_result):
        unshown.append(f"{count(warnings, 'warning')} about the inputs")
    if unshown:
        page.add_line(f"{ResultSheet.FINDINGS} has {' and '.join(unshown)}.", Style.ALERT if warnings else Style.NOTE)
    elif not result.findings:
        page.add_line("Nothing was found.", Style.NOTE)


def _add_picture(page: Page, result: Result, advice: Advice) -> None:
    page.section(picture_title(result))
    page.add(height=4)
    flow_height = FLOW_HEIGHT_BESIDE_CHARTS if result.periods else FLOW_HEIGHT
    canvas = draw_picture(advice.picture, named_leaks(result), PAGE_PIXELS, flow_height)
    page.drawing = as_drawing([(canvas, len(page.rows))], "Where the water goes", "Sources, uses and destinations.")
    for _ in range(math.ceil(canvas.height / ROW_PIXELS)):
        page.add(height=ROW_HEIGHT)


def _add_charts(page: Page, others: Sequence[Page]) -> None:
    """The periods' totals and the meters that went wrong, two in a row."""
    charts = [replace(chart, sheet=other.name) for other in others for chart in other.charts if chart.is_for_summary]
    charts = charts[:MOST_CHARTS]
    if not charts:
        return
    page.section("Over time")
    width = PAGE_PIXELS // min(len(charts), 2) - 8
    for start in range(0, len(charts), 2):
        for place, chart in enumerate(charts[start : start + 2]):
            height = CHART_ROWS * ROW_PIXELS - 4
            page.charts.append(
                replace(chart, corner=(len(page.rows), 0), shift=place * width, width=width, height=height)
            )
        for _ in range(CHART_ROWS):
            page.add(height=ROW_HEIGHT)


def _add_contents(page: Page, others: Sequence[Page]) -> None:
    page.section("Contents")
    present = {ResultSheet.AUDIT, *(other.name for other in others)}
    names = [name for name in READING_ORDER if name in present]
    for start in range(0, len(names), len(CONTENTS_SPANS)):
        row = zip(names[start : start + len(CONTENTS_SPANS)], CONTENTS_SPANS, strict=False)
        page.add([Cell(name, Style.LINK, span=span, link=Ref(name, 0, 0)) for name, span in row], ROW_HEIGHT)
