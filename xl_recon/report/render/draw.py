"""Pages to a workbook of their own. The command line grafts its sheets in; the button has Excel copy them."""

import io
import math
import re
import zipfile
from collections.abc import Sequence
from typing import Any

from xl_recon.model import limits
from xl_recon.model.problems import quote_sheet
from xl_recon.report.render.charts import Chart, Series
from xl_recon.report.render.look import (
    BLUE,
    GREY,
    NAVY,
    RED,
    RULE,
    WHITE,
    Formats,
    Style,
    new_workbook,
    set_up_printing,
    write_text,
)
from xl_recon.report.render.page import ALARM_WORD, Page

# A chart's reference to cells, with the copy of their values that it keeps.
_REFERENCE = re.compile(rb"<c:(num|str)Ref><c:f>[^<]*</c:f><c:\1Cache>(.*?)</c:\1Cache></c:\1Ref>", re.DOTALL)
_ANCHOR = re.compile(r"<xdr:twoCellAnchor.*?</xdr:twoCellAnchor>", re.DOTALL)
_UNSEEN_WHEN_BLANK = (Style.PLAIN, Style.COPY)
_CHART_FONT = {"size": 8, "color": GREY, "bold": False}
_CHART_INDENT = 8  # pixels
_CHART_DROP = 3  # pixels, so that it does not cover the rule under a section's title
_LABEL_PIXELS = 90  # along the axis for each period that is named, so that none need be slanted
_WIDE_PRINT_SCALE = 70  # per cent, for a sheet that is not fitted to one page's width
_TITLE_ROWS = 2
_MOST_IN_MEMORY = 200_000  # cells; XlsxWriter holds four bytes for each character of a sheet

# XlsxWriter's codes.
_MOVE_BUT_DO_NOT_SIZE = 2
_ON_SCREEN_AND_IN_PRINT = 2


def render(pages: Sequence[Page], portable: bool = False) -> bytes:
    """Draw the pages as an xlsx file.

    `portable` sheets refer to no cells, so that Excel can copy them to another workbook without making links.
    """
    buffer = io.BytesIO()
    workbook = new_workbook(buffer, in_memory=sum(len(row) for page in pages for row in page.rows) <= _MOST_IN_MEMORY)
    formats = Formats(workbook)
    for page in pages:
        draw_page(workbook, page, formats, formulas=not portable, others=pages)
    workbook.close()
    return _finish(buffer, pages, portable)


def _finish(buffer: io.BytesIO, pages: Sequence[Page], portable: bool) -> bytes:
    """Put in what XlsxWriter cannot write: our own drawings, and portable charts that hold their numbers."""
    drawn = [page for page in pages if page.drawing or page.charts]
    drawings = {
        f"xl/drawings/drawing{number}.xml": page.drawing for number, page in enumerate(drawn, start=1) if page.drawing
    }
    finished = io.BytesIO()
    with zipfile.ZipFile(buffer) as old, zipfile.ZipFile(finished, "w") as new:
        for name in old.namelist():
            if name in drawings:
                new.writestr(name, _with_our_shapes(old.read(name).decode(), drawings[name]))
            elif portable and name.startswith("xl/charts/"):
                new.writestr(name, _REFERENCE.sub(rb"<c:\1Lit>\2</c:\1Lit>", old.read(name)))
            else:
                new.writestr(name, old.read(name))
    return finished.getvalue()


def _with_our_shapes(drawn: str, ours: str) -> str:
    """XlsxWriter's drawing, with our groups of shapes in place of the text box that stood in for them."""
    charts = [anchor for anchor in _ANCHOR.findall(drawn) if "<xdr:graphicFrame" in anchor]
    return ours.replace("</xdr:wsDr>", "".join(charts) + "</xdr:wsDr>")


def draw_page(workbook: Any, page: Page, formats: Formats, formulas: bool = True, others: Sequence[Page] = ()) -> Any:
    """Add a page to a workbook, and return its worksheet.

    Without `formulas`, cells hold only their results. Its charts may draw on the `others`.
    """
    sheet = workbook.add_worksheet(page.name)
    _set_up(sheet, page)
    _write_cells(sheet, page, formats, formulas)
    for chart in page.charts:
        position = {
            "x_offset": _CHART_INDENT + chart.shift,
            "y_offset": _CHART_DROP,
            "object_position": _MOVE_BUT_DO_NOT_SIZE,
        }
        source = next((other for other in others if other.name == chart.sheet), page)
        sheet.insert_chart(*chart.corner, _draw_chart(workbook, source, chart), position)
    if page.drawing:
        sheet.insert_textbox(0, 0, "")  # a stand-in, which `_finish` replaces
    if page.watched is not None:
        alarm = workbook.add_format({"bold": True, "font_color": WHITE, "bg_color": RED})
        is_alarm = f'=LEFT($A${page.watched + 1},{len(ALARM_WORD)})="{ALARM_WORD}"'
        rule = {"type": "formula", "criteria": is_alarm, "format": alarm}
        sheet.conditional_format(page.watched, 0, page.watched, len(page.widths) - 1, rule)
    return sheet


def _set_up(sheet: Any, page: Page) -> None:
    sheet.hide_gridlines(_ON_SCREEN_AND_IN_PRINT)
    sheet.set_tab_color(BLUE)
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
    set_up_printing(sheet, page.landscape, page.one_page, page.large_paper)
    sheet.set_h_pagebreaks(page.breaks)
    if page.print_scale:
        sheet.set_print_scale(page.print_scale)
    if not page.pages_wide:
        sheet.set_print_scale(_WIDE_PRINT_SCALE)
    if page.repeats_first_column:
        sheet.repeat_columns(0)
    if page.prints_row_numbers:
        sheet.print_row_col_headers()
    for column, width in enumerate(page.widths):
        sheet.set_column(column, column, width)
    for row, height in page.heights.items():
        sheet.set_row(row, height)
    if page.header_row is not None:
        sheet.freeze_panes(page.header_row + 1, 0)
    if page.printed_header_row is not None:
        units_row = max(page.printed_header_row - 1, _TITLE_ROWS)  # the headers' own, if there are no units
        sheet.repeat_rows(units_row, page.printed_header_row)


def _write_cells(sheet: Any, page: Page, formats: Formats, formulas: bool) -> None:
    for row, cells in enumerate(page.rows):
        for column, cell in enumerate(cells):
            value = cell.value
            if value is None and cell.span == 1 and cell.style in _UNSEEN_WHEN_BLANK:
                continue
            look = formats.get(cell.style, cell.format)
            if cell.span > 1:
                sheet.merge_range(row, column, row, column + cell.span - 1, "", look)
            if link := cell.link:
                sheet.write_url(row, column, f"internal:{quote_sheet(link.sheet)}!{link.a1}", look, str(link))
            if cell.formula and formulas:
                sheet.write_formula(row, column, cell.formula, look, value)
            elif value is None or value == "":
                sheet.write_blank(row, column, None, look)
            elif isinstance(value, str):
                write_text(sheet, row, column, value[: limits.CELL_LENGTH - 1], look)
            elif isinstance(value, bool):
                sheet.write_boolean(row, column, value, look)
            else:
                sheet.write_number(row, column, value, look)


def _draw_chart(workbook: Any, page: Page, chart: Chart) -> Any:
    drawn = workbook.add_chart({"type": "line"})
    for series in chart.series:
        drawn.add_series(_series_options(page, chart, series))
    _set_axes(drawn, chart)
    if chart.title:
        drawn.set_title({"name": chart.title, "name_font": {"size": 10, "color": NAVY}})
    else:
        drawn.set_title({"none": True})
    if len(chart.series) > 1:
        drawn.set_legend({"position": "bottom", "font": _CHART_FONT})
    else:
        drawn.set_legend({"none": True})
    drawn.show_blanks_as("gap")
    drawn.set_chartarea({"border": {"none": True}})
    drawn.set_size({"width": chart.width, "height": chart.height})
    return drawn


def _series_options(page: Page, chart: Chart, series: Series) -> dict[str, Any]:
    return {
        "name": series.name,
        "categories": [page.name, chart.first_row, 0, chart.last_row, 0],
        "values": [page.name, chart.first_row, series.column, chart.last_row, series.column],
        # Left to itself, XlsxWriter stores a blank cell as 0.
        "values_data": [row[series.column].value for row in page.rows[chart.first_row : chart.last_row + 1]],
        "line": {"color": series.colour, "width": 1.75},
    }


def _set_axes(drawn: Any, chart: Chart) -> None:
    value_axis = {
        "name": chart.axis_title,
        "name_font": _CHART_FONT,
        "num_font": _CHART_FONT,
        "num_format": chart.number_format,
        "major_gridlines": {"visible": True, "line": {"color": RULE}},
    }
    name_axis: dict[str, Any] = {"num_font": _CHART_FONT, "line": {"color": RULE}, "label_position": "low"}
    name_axis["interval_unit"] = math.ceil((chart.last_row - chart.first_row + 1) * _LABEL_PIXELS / chart.width)
    drawn.set_x_axis(name_axis)
    drawn.set_y_axis(value_axis)
