"""Drives headless LibreOffice. Runs under the system's Python, which has uno: a JSON call per line, in and out."""

import json
import subprocess
import sys
import threading
import time
import traceback
import uuid

import uno
import unohelper
from com.sun.star.awt import XCallback
from com.sun.star.beans import PropertyValue


def properties(**values):
    return tuple(PropertyValue(Name=name, Value=value) for name, value in values.items())


class Call(unohelper.Base, XCallback):
    """Runs on LibreOffice's main thread. From any other, a call can race with its idle work and crash it."""

    def __init__(self, function, arguments):
        self.function, self.arguments, self.done = function, arguments, threading.Event()
        self.answer = {"error": "LibreOffice did not answer"}

    def notify(self, _data):
        try:
            self.answer = {"value": self.function(*self.arguments)}
        except Exception:
            self.answer = {"error": traceback.format_exc()}
        self.done.set()


class Host:
    def __init__(self, soffice, profile):
        pipe = f"pipe,name=xlrecon{uuid.uuid4().hex};urp;"
        options = [f"-env:UserInstallation={profile}", "--headless", "--norestore", f"--accept={pipe}"]
        self.process = subprocess.Popen([soffice, *options], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        local = uno.getComponentContext()
        resolver = local.ServiceManager.createInstanceWithContext("com.sun.star.bridge.UnoUrlResolver", local)
        for _ in range(600):
            try:
                context = resolver.resolve(f"uno:{pipe}StarOffice.ComponentContext")
                break
            except Exception:
                time.sleep(0.1)
        self.desktop = context.ServiceManager.createInstanceWithContext("com.sun.star.frame.Desktop", context)
        self.main_thread = context.ServiceManager.createInstanceWithContext("com.sun.star.awt.AsyncCallback", context)
        self.books, self.operations = {}, None

    def _sheet(self, book, sheet):
        return self.books[book].Sheets.getByName(sheet)

    def _used(self, book, sheet):
        """All the cells in use, and some more, so that the drawings over them are taken too."""
        cursor = self._sheet(book, sheet).createCursor()
        cursor.gotoEndOfUsedArea(False)
        end = cursor.RangeAddress
        return self._sheet(book, sheet).getCellRangeByPosition(0, 0, end.EndColumn + 35, end.EndRow + 5)

    def open(self, book, url, macros=False, hidden=False):
        options = properties(MacroExecutionMode=4 if macros else 0, Hidden=hidden)
        self.books[book] = self.desktop.loadComponentFromURL(url, "_blank", 0, options)

    def close(self, book):
        self.books.pop(book).close(True)

    def save_copy(self, book, url, kind="Calc MS Excel 2007 XML"):
        self.books[book].storeToURL(url, properties(FilterName=kind))

    def sheets(self, book):
        return self.books[book].Sheets.ElementNames

    def copy_sheet(self, source, sheet, book):
        sheets = self.books[book].Sheets
        sheets.importSheet(self.books[source], sheet, sheets.Count)

    def copy_cells(self, source, sheet, book, target):
        origin, destination = self.books[source].CurrentController, self.books[book].CurrentController
        origin.select(self._used(source, sheet))
        content = origin.getTransferable()
        destination.select(self._sheet(book, target).getCellRangeByName("A1"))
        destination.insertTransferable(content)

    def clear(self, book, sheet):
        """As Excel's Clear, this leaves the shapes."""
        cells = self._used(book, sheet)
        cells.merge(False)
        cells.clearContents(1023 - 128)

    def shapes(self, book, sheet):
        return self._sheet(book, sheet).DrawPage.Count

    def delete_shape(self, book, sheet, index):
        page = self._sheet(book, sheet).DrawPage
        page.remove(page.getByIndex(index))

    def _tokens(self, book, formula, cell):
        parser = self.books[book].createInstance("com.sun.star.sheet.FormulaParser")
        parser.CompileEnglish, parser.FormulaConvention = True, 3
        if self.operations is None:  # slow to fetch
            mapper = self.books[book].createInstance("com.sun.star.sheet.FormulaOpCodeMapper")
            self.operations = mapper.getAvailableMappings(4, 0x7FFFFFFF)
        parser.OpCodeMap = self.operations
        return parser.parseFormula(formula, cell.CellAddress)

    def put(self, book, sheet, row, column, rows):
        """As if typed. Formulas are in Excel's syntax."""
        for r, cells in enumerate(rows):
            for c, value in enumerate(cells):
                cell = self._sheet(book, sheet).getCellByPosition(column + c, row + r)
                if isinstance(value, str) and value.startswith("="):
                    cell.setTokens(self._tokens(book, value[1:], cell))
                else:
                    cell.setFormula("" if value is None else str(value))

    def rows(self, book, sheet):
        """An error cell is None."""
        cursor = self._sheet(book, sheet).createCursor()
        cursor.gotoEndOfUsedArea(False)
        end = cursor.RangeAddress
        return self._sheet(book, sheet).getCellRangeByPosition(0, 0, end.EndColumn, end.EndRow).getDataArray()

    def calculate(self):
        for book in self.books.values():
            book.calculateAll()

    def activate(self, book, sheet):
        self.books[book].CurrentController.setActiveSheet(self._sheet(book, sheet))

    def active(self, book):
        return self.books[book].CurrentController.ActiveSheet.Name

    def macro(self, book, name, arguments):
        library = next(n for n in self.books[book].BasicLibraries.ElementNames if n != "Standard")
        address = f"vnd.sun.star.script:{library}.{name}?language=Basic&location=document"
        return self.books[book].getScriptProvider().getScript(address).invoke(tuple(arguments), (), ())[0]


if __name__ == "__main__":
    host = Host(*sys.argv[1:])
    try:
        for line in sys.stdin:
            name, *arguments = json.loads(line)
            call = Call(getattr(host, name), arguments)
            host.main_thread.addCallback(call, None)
            call.done.wait(300)
            print(json.dumps(call.answer), flush=True)
    finally:
        host.desktop.terminate()
        host.process.wait(30)
