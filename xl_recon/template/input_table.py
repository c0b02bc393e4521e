"""One input sheet of the template, as an Excel table with its tips and drop-down lists."""

from collections.abc import Mapping, Sequence
from typing import Any

from xl_recon.report.render.look import GREY, RULE, Formats, Style, set_up_printing, write_text
from xl_recon.report.render.page import fit_width
from xl_recon.schema.columns import GRADE_MEANS, QI, Content, InputColumn, NamedList
from xl_recon.schema.input_sheets import InputSheet
from xl_recon.schema.words import DecisionKind
from xl_recon.template.grade_guide import Entries, GradeGuide, meaning_formula, table_name
from xl_recon.template.samples.sample import FilledDown

BLANK_ROWS = 15
GUIDED_ROWS = 5000  # drop-downs reach this far below the table
MOST_COLUMNS_ON_A_PAGE = 20

# What each drop-down list draws on: a formula without its =, or the items themselves.
ListSources = Mapping[NamedList, str | Sequence[str]]
DEFINED_LISTS: ListSources = {name: name.value for name in NamedList}


def write_table(
    formats: Formats, sheet: InputSheet, rows: list[Entries], grades: GradeGuide, lists: ListSources = DEFINED_LISTS
) -> Any:
    """Add a sheet with these rows, or with blank ones, and return it.

    With other `lists`, it is for another workbook. It is then a plain range, as a table's name might be taken there.
    """
    worksheet = formats.workbook.add_worksheet(sheet.name)
    declared = {column.name for column in sheet.columns}
    further = [name for row in rows[:1] for name in row if name not in declared]  # as Periods has for each stream
    columns = [*sheet.columns, *(InputColumn(name, Content.AMOUNT, fit_width([name], 10), "") for name in further)]
    rows = rows or [{} for _ in range(BLANK_ROWS)]
    looks = [_look(formats, column, ruled=True) for column in columns]
    headers = [
        {"header": column.name, "header_format": formats.get(Style.HEADER), "format": look}
        for column, look in zip(columns, looks, strict=True)
    ]
    if GRADE_MEANS in columns:
        headers[columns.index(GRADE_MEANS)]["formula"] = meaning_formula()
    options = {"name": table_name(sheet), "columns": headers, "style": "Table Style Light 16", "autofilter": False}
    if lists is DEFINED_LISTS:
        worksheet.add_table(0, 0, len(rows), len(columns) - 1, options)
    else:
        for index, column in enumerate(columns):
            write_text(worksheet, 0, index, column.name, formats.get(Style.HEADER))
    hidden = [column.rare and all(row.get(column.name) is None for row in rows) for column in columns]
    for index, column in enumerate(columns):
        grouping = {"level": int(column.rare), "hidden": hidden[index]}
        worksheet.set_column(index, index, column.width, _look(formats, column, ruled=False), grouping)
        _guide(worksheet, index, column, grades, lists)
        if column is GRADE_MEANS:
            _write_meanings(worksheet, index, rows, grades, looks[index])
        else:
            _write_cells(worksheet, index, [row.get(column.name) for row in rows], looks[index])
    if any(hidden):
        worksheet.set_column(len(columns), len(columns), 3, None, {"collapsed": True})
    _set_up(worksheet, len(columns))
    return worksheet


def _write_meanings(worksheet: Any, index: int, rows: list[Entries], grades: GradeGuide, look: Any) -> None:
    for r, row in enumerate(rows, start=1):
        worksheet.write_formula(r, index, meaning_formula(), look, grades.meaning(row.get(QI.name)))


def _write_cells(worksheet: Any, index: int, values: list[object], look: Any) -> None:
    for r, value in enumerate(values, start=1):
        if isinstance(value, FilledDown):
            worksheet.write_formula(r, index, value.formula.replace("#", str(r + 1)), look, str(value))
        elif isinstance(value, str) and value:
            write_text(worksheet, r, index, value, look)
        else:
            worksheet.write(r, index, value, look)


def _set_up(worksheet: Any, width: int) -> None:
    worksheet.set_row(0, 24)
    worksheet.freeze_panes(1, 1)
    worksheet.repeat_rows(0)
    worksheet.ignore_errors({"number_stored_as_text": f"A1:C{GUIDED_ROWS}"})
    set_up_printing(worksheet, landscape=True)
    if width > MOST_COLUMNS_ON_A_PAGE:
        worksheet.set_print_scale(70)
        worksheet.repeat_columns(0)


def _look(formats: Formats, column: InputColumn, ruled: bool) -> Any:
    look: dict[str, object] = {"font_size": 10, "align": "left", "indent": 1}
    if ruled:
        look |= {"border": 1, "border_color": RULE}
    if column.content is Content.IDENTITY:
        look["num_format"] = "@"
    if column.content is Content.DATE:
        look["num_format"] = "yyyy-mm-dd"
    if column.content is Content.FILLED_IN:
        look |= {"font_color": GREY, "italic": True}
    return formats.workbook.add_format(look)


def add_drop_down(worksheet: Any, rows: range, column: int, choices: str | Sequence[str], tip: str = "") -> None:
    """Offer a list that suggests and does not insist: a number is a valid QI, and nodes need not be listed."""
    source = f"={choices}" if isinstance(choices, str) else [str(choice) for choice in choices]
    rule = {"validate": "list", "source": source, "show_error": False}
    if tip:
        rule |= {"input_title": "At 95% confidence", "input_message": tip}
    worksheet.data_validation(rows[0], column, rows[-1], column, rule)


def _guide(worksheet: Any, index: int, column: InputColumn, grades: GradeGuide, lists: ListSources) -> None:
    if column.tip:
        tip = {"validate": "any", "input_title": column.name, "input_message": column.tip}
        worksheet.data_validation(0, index, 0, index, tip)
    choices = column.choices
    if choices is NamedList.SUBJECTS:
        choices = f'IF($B2="{DecisionKind.BOOK_LOSS}",{lists[NamedList.NODES]},{lists[NamedList.STREAMS]})'
    elif isinstance(choices, NamedList):
        choices = lists[choices]
    if choices:
        grade_tip = grades.tip if column.choices is NamedList.GRADES else ""
        add_drop_down(worksheet, range(1, GUIDED_ROWS + 1), index, choices, grade_tip)
