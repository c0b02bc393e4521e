"""Recon Inputs: the input cells as they were typed, and the formula that notices when one has changed since."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import groupby, pairwise, zip_longest
from typing import NamedTuple

from xl_recon.model.grid import Grid, Unusable
from xl_recon.model.problems import Place, column_letters, quote_sheet
from xl_recon.model.rounding import significant
from xl_recon.report.render.look import Style
from xl_recon.report.render.page import ALARM_WORD, Cell, Page, fit_width, start_page
from xl_recon.report.sheets import input_sums
from xl_recon.schema.result_sheets import ResultSheet

ABOUT = f"A bare copy of the input cells, by which the summary notices an edit. {ResultSheet.AUDIT} is the one to read."
FRESH = "The inputs are as they were at this run."
STALE = f"{ALARM_WORD}: an input was edited or moved after this run. Reconcile again before relying on these results."
UNWATCHED = (
    "The inputs are too scattered for a formula to watch. Only xl-recon verify can tell whether they have changed."
)
HEADER_ROW = 4  # where the copy of each table starts, under its title
MOST_COPIED = 5000  # cells of a table; the audit trail has a longer one's readings already
WATCHED_BELOW = 500  # rows below a table that must stay empty
MEASURED_ROWS = 200  # a column is fitted to so many of its cells
EXCEL_ROWS = 2**20
LONGEST_FORMULA = 8192  # Excel's limit
# Programs store 15, 16 or 17 digits of a computed number, so its copy can differ from it in the last.
TOLERANCE = "1E-11"  # of the number; the audit record keeps 12 digits too
SAFE_DIGITS = 14  # a typed number no longer than this reads the same in every program

_BLANK = Cell(style=Style.COPY)
Columns = list[list[Cell]]  # each from the top down; an empty one is a gap between tables


class _Rectangle(NamedTuple):
    """A block of cells on some sheet."""

    rows: range
    left: int
    width: int

    def address(self, sheet: str) -> str:
        top_left = f"${column_letters(self.left)}${self.rows.start + 1}"
        bottom_right = f"${column_letters(self.left + self.width - 1)}${self.rows.stop}"
        return f"{quote_sheet(sheet)}!{top_left}:{bottom_right}"


def inputs_page(tables: tuple[Place, ...], sheets: Mapping[str, Grid]) -> tuple[Page, Cell]:
    """Lay out Recon Inputs. Return it with the summary's cell that compares the inputs with it."""
    copies, terms = _copy_tables(tables, sheets, MOST_COPIED)
    if len(_freshness_formula(terms)) >= LONGEST_FORMULA:  # text among the numbers can break a record into many sums
        copies, terms = _copy_tables(tables, sheets, math.inf)
    page = start_page(ResultSheet.INPUTS, "Inputs as typed", ABOUT, map(_width, copies))
    page.pages_wide = 0
    page.add()
    page.rows += map(list, zip_longest(*copies, fillvalue=_BLANK))
    return page, _freshness_cell(terms)


def _copy_tables(tables: tuple[Place, ...], sheets: Mapping[str, Grid], most: float) -> tuple[Columns, list[str]]:
    copies: Columns = []
    terms: list[str] = []
    for table in tables:
        table_copies, table_terms = _copy_table(table, sheets[table.sheet], len(copies), most)
        copies += table_copies
        terms += table_terms
    return copies, terms


def _width(column: list[Cell]) -> float:
    if not column:
        return 2
    return fit_width((str(cell.value or "") for cell in column[:MEASURED_ROWS]), most=60)


def _freshness_formula(terms: list[str]) -> str:
    return f'=IF(IFERROR({"+".join(terms)},1)=0,"{FRESH}","{STALE}")'


def _freshness_cell(terms: list[str]) -> Cell:
    """The cell that says whether any of `terms` counts a change, or that they are too many for one formula."""
    formula = _freshness_formula(terms)
    if len(formula) >= LONGEST_FORMULA:
        return Cell(UNWATCHED, Style.ALERT)
    return Cell(FRESH, Style.NOTE, formula=formula)


def _copy_table(table: Place, grid: Grid, first_column: int, most: float) -> tuple[Columns, list[str]]:
    """The columns that copy a table, from `first_column` on, and the terms that count its changed cells.

    In a table of more than `most` cells, a column of numbers has only its header and its weight in a sum. If the other
    columns have computed numbers, a second copy with only those follows the first.
    """
    columns = sorted(table.columns.values())
    last_row = max(row for row, cells in grid.rows.items() if not cells.keys().isdisjoint(columns))
    rows = range(table.row, last_row + 1)
    summed = _summed_columns(grid, rows, columns) if len(rows) * len(columns) > most else {}
    copied_rows = {column: rows[:1] if column in summed else rows for column in columns}
    typed = _typed_copy(grid, copied_rows, title=table.sheet)
    computed = _computed_copy(grid, copied_rows, title=f"{table.sheet}: its computed numbers again")
    for column, (_, weight) in summed.items():
        typed[columns.index(column)].append(Cell(weight, Style.COPY))

    def in_copy(block: _Rectangle, further: int = 0) -> str:
        top = block.rows.start + HEADER_ROW - table.row
        left = first_column + columns.index(block.left) + further
        return _Rectangle(range(top, top + len(block.rows)), left, block.width).address(ResultSheet.INPUTS)

    watched_rows = range(table.row, min(rows.stop + WATCHED_BELOW, EXCEL_ROWS - HEADER_ROW))
    compared = list(_rectangles(grid, [column for column in columns if column not in summed], watched_rows))
    compared += _rectangles(grid, list(summed), rows[:1])
    terms = []
    for block in compared:
        numbers = in_copy(block, further=len(typed)) if computed else None
        terms.append(_count_of_changes(block.address(table.sheet), in_copy(block), numbers))
    for block in _rectangles(grid, list(summed), watched_rows[1:]):
        weighted = [summed[column] for column in range(block.left, block.left + block.width)]
        weights_at = in_copy(block._replace(rows=block.rows[:1]))
        terms.append(input_sums.count_of_changes(block.address(table.sheet), weights_at, weighted, rows.stop))
    return typed + computed, terms


def _summed_columns(grid: Grid, rows: range, columns: list[int]) -> dict[int, tuple[input_sums.Numbers, float]]:
    """The numbers and the weight of each column that has nothing else below its header. The first names the rows."""
    summed = {}
    for place, column in enumerate(columns[1:]):
        numbers = input_sums.numbers_in(grid, rows[1:], column)
        if numbers is not None:
            summed[column] = numbers, input_sums.column_weight(numbers, place, len(columns))
    return summed


def _typed_copy(grid: Grid, rows_by_column: dict[int, range], title: str) -> Columns:
    """A copy of every cell, and a gap after it."""
    copies = []
    for column, rows in rows_by_column.items():
        header, *cells = (Cell(_stored_value(grid, row, column), Style.COPY) for row in rows)
        copies.append([Cell(style=Style.COPY_TITLE), header._replace(style=Style.HEADER), *cells])
    copies[0][0] = Cell(title, Style.COPY_TITLE)
    return [*copies, []]


def _computed_copy(grid: Grid, rows_by_column: dict[int, range], title: str) -> Columns:
    """A copy of only the computed numbers, and a gap after it. It is empty if there are none."""
    copies = [[_BLANK, *(_computed_cell(grid, row, column) for row in rows)] for column, rows in rows_by_column.items()]
    if not any(cell.value for column in copies for cell in column):
        return []
    copies[0][0] = Cell(title, Style.COPY_TITLE)
    return [*copies, []]


def _stored_value(grid: Grid, row: int, column: int) -> str | float | None:
    value = grid.stored.get((row, column), grid.rows.get(row, {}).get(column))
    if isinstance(value, str | float | int):
        return value
    return None


def _computed_cell(grid: Grid, row: int, column: int) -> Cell:
    """The cell's number if its last digits are not to be relied on, and otherwise a blank."""
    value = _stored_value(grid, row, column)
    if isinstance(value, float) and ((row, column) in grid.formulas or value != significant(value, SAFE_DIGITS)):
        return Cell(value, Style.COPY)
    return _BLANK


def _error_rows(grid: Grid, rows: range) -> dict[int, list[int]]:
    """For each column, those of `rows` in which it holds an error."""
    errors = defaultdict(list)
    for row, cells in grid.rows.items():
        for column, value in cells.items():
            if isinstance(value, Unusable) and row in rows:
                errors[column].append(row)
    return errors


def _rectangles(grid: Grid, columns: list[int], rows: range) -> Iterator[_Rectangle]:
    """Cover these cells with rectangles. They go round any error cell, which could never compare equal."""
    errors = _error_rows(grid, rows)
    # Adjacent columns have the same offset from their place in the list.
    offsets = {column: column - place for place, column in enumerate(columns)}
    for (_, skipped), group in groupby(columns, lambda column: (offsets[column], errors.get(column, []))):
        alike = list(group)
        for above, below in pairwise([rows.start - 1, *skipped, rows.stop]):
            if below > above + 1:
                yield _Rectangle(range(above + 1, below), left=alike[0], width=len(alike))


def _count_of_changes(inputs: str, copy: str, numbers: str | None) -> str:
    """A formula's term that counts the cells of `inputs` that differ from `copy`.

    Cells are compared as text, where a blank is not 0. A computed number may also lie near the one in `numbers`.
    Only comparisons touch the inputs, since arithmetic would fail on text, and IF would need an array formula.
    """
    differs = f'1-EXACT({inputs}&"",{copy}&"")'
    if numbers is None:
        return f"SUMPRODUCT({differs})"
    margin = f"ABS({numbers})*{TOLERANCE}"
    is_near = f"({numbers}<>0)*({inputs}>={numbers}-{margin})*({inputs}<={numbers}+{margin})"
    return f"SUMPRODUCT({differs},1-{is_near})"
