"""Making, re-saving and checking workbook files."""

import datetime
import io
import re
import zipfile
from functools import lru_cache
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter
from lxml import etree
from openpyxl.utils import range_boundaries
from openpyxl.worksheet._read_only import ReadOnlyWorksheet
from openxml_audit import OpenXmlValidator

from tests.support.office import SOFFICE, shared_office

FILTERS = {
    "xlsx": "Calc MS Excel 2007 XML",
    "xls": "MS Excel 97",
    "ods": "calc8",
    "csv": "Text - txt - csv (StarCalc)",
    "pdf": "calc_pdf_Export",
}
needs_libreoffice = pytest.mark.skipif(not SOFFICE, reason="LibreOffice is not installed")


def parts(path):
    with zipfile.ZipFile(io.BytesIO(path) if isinstance(path, bytes) else path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def write_parts(path, contents):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in contents.items():
            archive.writestr(name, data)
    return path


def write_tables(path, tables):
    with xlsxwriter.Workbook(path, {"strings_to_formulas": False, "default_date_format": "yyyy-mm-dd"}) as book:
        book.set_properties({"created": datetime.datetime(2026, 1, 1)})
        for name, rows in tables.items():
            sheet = book.add_worksheet(name)
            for index, row in enumerate(rows):
                sheet.write_row(index, 0, row)
    return path


def edit(path, changes):
    """Set cells, given as {"Streams!D2": 5}, and save with openpyxl."""
    book = openpyxl.load_workbook(path)
    for address, value in changes.items():
        sheet, cell = address.split("!")
        book[sheet][cell] = value
    book.save(path)
    return path


def resave(path, kind="xlsx"):
    """Open in LibreOffice and save again."""
    (folder := path.parent / "resaved").mkdir(exist_ok=True)
    office = shared_office()
    office("open", "resaved", path.resolve().as_uri(), False, True)
    office("save_copy", "resaved", (target := folder / f"{path.stem}.{kind}").resolve().as_uri(), FILTERS[kind])
    office("close", "resaved")
    return target


def sheet_rows(path, name):
    return rows_in(Path(path).read_bytes(), name)


@lru_cache(maxsize=4)
def values_only(data):
    """The workbook in these bytes, whose sheets are parsed only when they are read."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ReadOnlyWorksheet, "_get_size", lambda _: None)  # it would parse each sheet to find its size
        return openpyxl.load_workbook(io.BytesIO(data), data_only=True, read_only=True)


def rows_in(data, name):
    rows = [list(row) for row in values_only(data)[name].iter_rows(values_only=True)]
    width = max(map(len, rows), default=0)
    return [row + [None] * (width - len(row)) for row in rows]


def sheet_text(path, name):
    return "\n".join(str(value) for row in sheet_rows(path, name) for value in row if value is not None)


def records(rows, first="ID"):
    """A result sheet's table, as a dict for each row, by its first cell."""
    top = next(i for i, row in enumerate(rows) if row[0] == first)
    return {row[0]: dict(zip(rows[top], row, strict=True)) for row in rows[top + 1 :] if row[0] is not None}


def assert_sound(path):
    """The schema check, and what it misses but Excel would offer to repair."""
    report = OpenXmlValidator().validate(path)
    assert report.is_valid, [str(error) for error in report.errors[:5]]
    contents = parts(path)
    assert len(contents) == len(zipfile.ZipFile(path).namelist())
    styles = etree.fromstring(contents["xl/styles.xml"])
    for attribute, name in (("fontId", "fonts"), ("fillId", "fills"), ("borderId", "borders")):
        assert max(int(xf.get(attribute, 0)) for xf in styles.find("{*}cellXfs")) < len(styles.find(f"{{*}}{name}"))
    for name in re.findall(r'PartName="/([^"]+)"', contents["[Content_Types].xml"].decode()):
        assert name in contents
    for name, data in contents.items():
        if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
            cells = list(etree.fromstring(data).iter("{*}c"))
            assert len({cell.get("r") for cell in cells}) == len(cells)
            assert all(int(cell.get("s", 0)) < len(styles.find("{*}cellXfs")) for cell in cells)
            assert not re.search(rb"<v>-?(nan|inf)", data, re.IGNORECASE)
    book = openpyxl.load_workbook(path)
    assert len({name.casefold() for name in book.sheetnames}) == len(book.sheetnames)
    assert sum(bool(sheet.sheet_view.tabSelected) for sheet in book.worksheets) <= 1
    for sheet in book.worksheets:
        assert len(sheet.title) <= 31
        for check in sheet.data_validations.dataValidation:
            assert len(check.prompt or "") <= 255
        for table in sheet.tables.values():
            left, top, right, _ = range_boundaries(table.ref)
            assert [c.name for c in table.tableColumns] == [sheet.cell(top, c).value for c in range(left, right + 1)]
