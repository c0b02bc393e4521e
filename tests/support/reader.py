"""A written workbook, read as its user reads it: by section, row name and column heading."""

import io
from functools import cached_property
from itertools import takewhile

import openpyxl
from lxml import etree

from tests.support.workbooks import parts, rows_in


class Sheet:
    def __init__(self, rows):
        self.rows = rows

    @property
    def texts(self):
        return [value for row in self.rows for value in row if isinstance(value, str)]

    def _find(self, label):
        for index, row in enumerate(self.rows):
            if label in row:
                return index, row.index(label)
        raise AssertionError(f"No cell says {label!r}: {self.texts}")

    def section(self, title, until=None):
        """The rows below one title, and above another."""
        below = Sheet(self.rows[self._find(title)[0] + 1 :])
        if until is None:
            return below
        return Sheet(below.rows[: below._find(until)[0]])

    def beside(self, label, count):
        """The cells to the right of a label."""
        row, column = self._find(label)
        return self.rows[row][column + 1 : column + 1 + count]

    def lines(self, heading):
        """The table with this heading, as a dict for each row. A title or a note has one cell, and ends the table."""
        top = self._find(heading)[0]
        body = takewhile(lambda row: any(value is not None for value in row[1:]), self.rows[top + 1 :])
        return [{name: value for name, value in zip(self.rows[top], row, strict=True) if name} for row in body]

    def table(self, heading):
        """The same rows, by what each has under this heading."""
        return {line.pop(heading): line for line in self.lines(heading)}

    def units(self, heading):
        """The labels above the headings of that table."""
        top = self._find(heading)[0]
        return {name: unit for name, unit in zip(self.rows[top], self.rows[top - 1], strict=True) if name and unit}


class Report:
    def __init__(self, path):
        self.data = path.read_bytes()

    @cached_property
    def book(self):
        return openpyxl.load_workbook(io.BytesIO(self.data), data_only=True)

    def __getitem__(self, name):
        return Sheet(rows_in(self.data, name))

    def findings(self):
        """Each finding's priority, cell and advice, by its sentence."""
        rows = self["Recon Findings"].table("Finding")
        return {text: {name: row[name] for name in ("Priority", "Cell", "What to do")} for text, row in rows.items()}

    def diagram_labels(self):
        return self._labels(b'name="Network"')

    def picture_labels(self):
        return self._labels(b'name="Where the water goes"')

    def _labels(self, name):
        """The lines of text in each shape of a drawing. openpyxl does not read shapes."""
        drawing = next(data for data in parts(self.data).values() if name in data)
        shapes = etree.fromstring(drawing).iter("{*}txBody")
        return [[line.text.replace("\u00a0", " ") for line in shape.iter("{*}t")] for shape in shapes]

    def red_cells(self):
        """The rows of the result sheets that have a red cell, each by its sheet and its first text."""
        sheets = [sheet for sheet in self.book if sheet.title.startswith("Recon ")]
        rows = [(sheet.title, row) for sheet in sheets for row in sheet.iter_rows()]
        return {
            (name, next(cell.value for cell in row if isinstance(cell.value, str)))
            for name, row in rows
            if any(cell.value and cell.font.color and cell.font.color.rgb == "FFB3261E" for cell in row)
        }
