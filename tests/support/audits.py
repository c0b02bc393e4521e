"""Reading and signing Recon Audit, and the workbooks that 0.1.0 wrote."""

import posixpath
import shutil
from functools import lru_cache

from lxml import etree

from tests.support.cases import ROOT
from tests.support.workbooks import edit, parts, sheet_rows, values_only, write_parts
from xl_recon.xlsx.package import MAIN, RELATIONS

# Each is audited and signed, and has its JSON beside it. Never regenerate one.
FROZEN = ("format1", "format1-factory-months", "format1-cooling-tower", "format1-condensate", "format1-options")


def frozen_copy(name, folder):
    return shutil.copyfile(ROOT / "tests" / "data" / f"{name}.xlsx", folder / f"{name}.xlsx")


def find(path, sheet, *labels):
    """The number of the first row that starts with these cells."""
    return next(i for i, row in enumerate(sheet_rows(path, sheet), start=1) if tuple(row[: len(labels)]) == labels)


def fingerprint(path):
    return next(row[1] for row in sheet_rows(path, "Recon Audit") if row[0] == "Fingerprint")


def sign(path):
    row = find(path, "Recon Audit", "Reviewer")
    edit(path, {f"Recon Audit!B{row}": "Reviewer's name", f"Recon Audit!C{row}": "2026-07-01"})


def sign_offs(path):
    return [tuple(row[:5]) for row in sheet_rows(path, "Recon Audit") if row[0] == "Reviewer" and row[1]]


def sheet_parts(contents):
    """Each sheet's part, by the sheet's name."""
    targets = {item.get("Id"): item.get("Target") for item in etree.fromstring(contents["xl/_rels/workbook.xml.rels"])}
    sheets = etree.fromstring(contents["xl/workbook.xml"]).iter("{*}sheet")
    return {sheet.get("name"): posixpath.join("/xl", targets[sheet.get(f"{{{RELATIONS}}}id")])[1:] for sheet in sheets}


def forge(path, changes):
    """Set cells that our result sheets have, given as {"Recon Streams!G5": 5}, and touch nothing else in the file."""
    contents = parts(path)
    names, roots = sheet_parts(contents), {}
    for address, value in changes.items():
        sheet, at = address.split("!")
        if sheet not in roots:
            root = etree.fromstring(contents[names[sheet]])
            roots[sheet] = root, {cell.get("r"): cell for cell in root.iter("{*}c")}
        cell = roots[sheet][1][at]
        cell[:] = []
        cell.attrib.pop("t", None)
        if isinstance(value, str):
            cell.set("t", "inlineStr")
            etree.SubElement(etree.SubElement(cell, f"{{{MAIN}}}is"), f"{{{MAIN}}}t").text = value
        elif value is not None:
            etree.SubElement(cell, f"{{{MAIN}}}v").text = repr(value)
    return write_parts(path, contents | {names[sheet]: etree.tostring(root) for sheet, (root, _) in roots.items()})


def result_cells(path):
    """Every filled cell of the sheets that show results, as {"Recon Streams!G5": 82.1}."""
    return dict(_result_cells(path.read_bytes()))


@lru_cache(maxsize=16)
def _result_cells(data):
    book = values_only(data)
    sheets = [sheet for sheet in book if sheet.title.startswith("Recon ") and sheet.title != "Recon Inputs"]
    cells = ((sheet.title, cell) for sheet in sheets for row in sheet.iter_rows() for cell in row)
    return {f"{name}!{cell.coordinate}": cell.value for name, cell in cells if cell.value is not None}
