"""A result sheet as plain data, which `draw` turns into a worksheet.

Rows and columns count from 0. Widths are in characters and heights in points, as in Excel.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from xl_recon.model.grid import Grid
from xl_recon.model.problems import Ref
from xl_recon.report.render.charts import Chart
from xl_recon.report.render.look import Style

# A visible sentence marks our sheets, because it survives any program's re-save and a copy between workbooks.
MARK = "Made by xl_recon."
_REPLACED = "Each run replaces this sheet."
MARK_ROWS = 12  # how far down a sheet to look for it
ALARM_WORD = "WARNING"  # a page's watched row turns red when it starts with this

ROW_HEIGHT = 15  # Excel's usual one
ROW_PIXELS = 20  # the same, for charts and drawings
HEADER_HEIGHT = 19
GAP_HEIGHT = 7
_TITLE_HEIGHT = 30
_TEXT_LINE_HEIGHT = 13.2
_ROW_PADDING = 4
_TALLEST_ROW = 409  # Excel's limit
_SURE_FIT = 0.7  # a text this short beside its column's width is not measured

# What A4 has room for inside its margins, in points; a wider page is shrunk to fit.
_SHORT_SIDE, _LONG_SIDE = 515, 755
_POINTS_PER_WIDTH = 5.4
_SURE_ROOM = 0.95
_WIDEST_ON_A4 = 200  # characters; a wider table would print below 7 points

# The most columns that a line runs across, so that it can be read on one printed page.
_LINE_COLUMNS = 30
_LINE_COLUMNS_ON_WIDE_PAGE = 10

# The room that a style's text takes, beside ordinary text.
_TEXT_SCALES: dict[str, float] = {
    Style.TITLE: 1.7,
    Style.GOOD_BANNER: 1.25,
    Style.WARN_BANNER: 1.25,
    Style.BAD_BANNER: 1.25,
    Style.HEADER_RIGHT: 0.9,
}


class Cell(NamedTuple):
    """A value and how to show it."""

    value: str | float | None = None
    style: Style = Style.TEXT
    format: str = ""  # an Excel number format
    span: int = 1  # the columns that it is merged across
    link: Ref | None = None
    formula: str = ""  # `value` is then its stored result


class Column(NamedTuple):
    """A table's column. It needs a width only if the table sets the widths of the page."""

    name: str
    width: float = 0
    unit: str = ""
    numeric: bool = False

    @property
    def header(self) -> Cell:
        """Its header, aligned as the cells below it are."""
        return Cell(self.name, Style.HEADER_RIGHT if self.numeric else Style.HEADER)


def number_column(name: str, width: float = 0, unit: str = "") -> Column:
    """A column of numbers."""
    return Column(name, width, unit, numeric=True)


@dataclass
class Page:
    """A sheet's cells, charts and print settings. It is built from the top, a row at a time."""

    name: str
    widths: list[float]
    rows: list[list[Cell]] = field(default_factory=list)
    heights: dict[int, float] = field(default_factory=dict)
    header_row: int | None = None  # frozen
    printed_header_row: int | None = None  # repeated on each printed page, with the units above it
    landscape: bool = True
    one_page: bool = False
    large_paper: bool = False
    pages_wide: int = 1  # 0 for as many as it takes
    repeats_first_column: bool = False  # on each printed page; a text that runs out of that column is cut off there
    prints_row_numbers: bool = False
    print_scale: int = 0  # per cent, in place of fitting the page's width
    breaks: list[int] = field(default_factory=list)  # the rows that start a printed page
    charts: list[Chart] = field(default_factory=list)
    drawing: str = ""  # DrawingML
    watched: int | None = None  # the row that turns red when it starts with ALARM_WORD

    def add(self, cells: Iterable[Cell] = (), height: float = 0) -> int:
        """Append a row, at least `height` tall and tall enough for its text, and return its index."""
        row: list[Cell] = []
        lines = 1
        for cell in cells:
            column = len(row)
            if isinstance(cell.value, str) and len(cell.value) > self.widths[column] * _SURE_FIT:
                width = sum(self.widths[column : column + cell.span])
                lines = max(lines, count_lines(cell.value, width / _TEXT_SCALES.get(cell.style, 1.0)))
            row.append(cell)
            if cell.span > 1:
                row += [Cell(style=cell.style)] * (cell.span - 1)
        if lines > 1:
            scale = max(_TEXT_SCALES.get(cell.style, 1.0) for cell in row)
            height = max(height, lines * _TEXT_LINE_HEIGHT * scale + _ROW_PADDING)
        index = len(self.rows)
        if height:
            self.heights[index] = min(_TALLEST_ROW, height)
        self.rows.append(row)
        return index

    def add_line(self, text: str, style: Style = Style.PLAIN, height: float = 0) -> int:
        """Append a line of text across the page, or within a first column that is repeated, and return its index."""
        if self.repeats_first_column:
            blanks = [Cell(style=style) for _ in self.widths[1:]]  # they carry a section's rule across the page
            return self.add([Cell(text, style), *blanks], height)
        most = _LINE_COLUMNS if self.pages_wide else _LINE_COLUMNS_ON_WIDE_PAGE
        return self.add([Cell(text, style, span=min(len(self.widths), most))], height)

    def keep_together(self, rows: int) -> None:
        """Start a new printed page here, unless so many more rows fit on this one."""
        room: float = _SHORT_SIDE if self.landscape else _LONG_SIDE
        room *= max(1.0, _POINTS_PER_WIDTH * sum(self.widths) / (_LONG_SIDE if self.landscape else _SHORT_SIDE))
        used = sum(self.heights.get(row, ROW_HEIGHT) for row in range(max(self.breaks, default=0), len(self.rows)))
        if used + rows * ROW_HEIGHT > _SURE_ROOM * room:
            self.breaks.append(len(self.rows))

    def section(self, title: str) -> None:
        """Start a section: a gap, and then its title."""
        gap = GAP_HEIGHT
        if self.prints_row_numbers:
            gap = ROW_HEIGHT  # a lower row would cut off its number
        self.add(height=gap)
        self.add_line(title, Style.SECTION, HEADER_HEIGHT)

    def add_headers(self, columns: Sequence[Column]) -> int:
        """Append a row of units, if there are any, and a row of bare headers. Return the index of the headers."""
        if any(column.unit for column in columns):
            self.add(Cell(column.unit or None, Style.UNIT) for column in columns)
        return self.add((column.header for column in columns), HEADER_HEIGHT)


def count_lines(text: str, width: float) -> int:
    """Estimate how many lines a text wraps to. It errs on the tall side, as Excel never fits merged cells itself."""
    room = max(width * 1.16 - 1.5, 1)  # in letters, which are narrower than the digits that widths count
    lines = 0
    for paragraph in text.split("\n"):
        used = room  # so that its first word starts a line
        for word in paragraph.split(" "):
            size = len(word) + 0.3 * sum(map(str.isupper, word))
            if used + 1 + size <= room:
                used += 1 + size
            else:
                lines += max(1, math.ceil(size / room))
                used = size % room
    return lines


def start_page(name: str, title: str, about: str, widths: Iterable[float]) -> Page:
    """Start a page with its title, and a note that marks it as ours and says what it is about."""
    page = Page(name, list(widths))
    page.add_line(title, Style.TITLE, _TITLE_HEIGHT)
    page.add_line(f"{MARK} {_REPLACED} {about}".strip(), Style.NOTE, ROW_HEIGHT)
    return page


def start_wide_page(name: str, title: str, about: str, widths: Iterable[float]) -> Page:
    """Start a page that prints several pages wide, each with the first column. Its titles must fit that column."""
    page = Page(name, list(widths), pages_wide=0, repeats_first_column=True)
    page.add_line(title, Style.TITLE, _TITLE_HEIGHT)
    span = min(len(page.widths), _LINE_COLUMNS_ON_WIDE_PAGE) - 1
    page.add([Cell(MARK, Style.NOTE), Cell(f"{_REPLACED} {about}", Style.NOTE, span=span)], ROW_HEIGHT)
    return page


def table_page(name: str, title: str, about: str, columns: Sequence[Column]) -> Page:
    """Start a page that is one table, with its headers frozen."""
    page = start_page(name, title, about, (column.width for column in columns))
    page.header_row = page.printed_header_row = page.add_headers(columns)
    page.large_paper = sum(page.widths) > _WIDEST_ON_A4
    return page


def fit_width(texts: Iterable[str | None], least: float = 8, most: float = 34) -> float:
    """The width of a column that holds these texts, kept between `least` and `most`."""
    longest = max((len(text or "") for text in texts), default=0)
    return min(most, max(least, 1.1 * longest + 2))


def is_ours(top: Grid) -> bool:
    """Whether the top rows of a sheet bear the mark of a result sheet."""
    values = (value for cells in top.rows.values() for value in cells.values())
    return any(isinstance(value, str) and value.startswith(MARK) for value in values)
