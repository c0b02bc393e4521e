"""Recon Audit, written and read back. Each row's first cell says what it is, so their order does not matter."""

from itertools import groupby
from typing import NamedTuple

from xl_recon.audit.record import Entry, EntryKind, Record
from xl_recon.audit.trail import SignOff, Trail
from xl_recon.model.grid import Grid
from xl_recon.model.kinds import FigureKind
from xl_recon.model.problems import refusal
from xl_recon.model.version import FORMAT
from xl_recon.report.render.look import Style
from xl_recon.report.render.page import Cell, Page, fit_width, start_page
from xl_recon.schema.result_sheets import ResultSheet
from xl_recon.schema.settings import Settings
from xl_recon.tables.cell_text import cell_text

# Old workbooks are read by these labels, so none may change.
ROLES = ("Preparer", "Reviewer")
VERSION_ROW, FORMAT_ROW, TIME_ROW, FINGERPRINT_ROW = STATED_ONCE = ("Version", "Format", "Time", "Fingerprint")
CHANGE_ROW, METHOD_ROW = "Change", "Method"
ENTRY_HEADINGS = ("Record", "ID", "Cell")
SIGN_OFF_HEADINGS = ("Role", "Name", "Date", "Status", "For the fingerprint")
ROLE, NAME, DATE, STANDING, SIGNED_FOR = range(len(SIGN_OFF_HEADINGS))
HOLDS, SUPERSEDED = "This run", "Superseded"

SECTIONS: dict[str, str] = {
    EntryKind.TEST: "Tests",
    EntryKind.SETTING: "Settings",
    EntryKind.GRADE: "Grade scale",
    EntryKind.NODE: "Nodes",
    FigureKind.STREAM: "Streams as read, in the balance's unit, with standard uncertainties",
    FigureKind.STORAGE: "Storage changes",
    FigureKind.VARIABLE: "Variables",
    FigureKind.CONCENTRATION: "Concentrations",
    FigureKind.LOAD: "Component flows",
    FigureKind.REACTION: "Reactions",
    EntryKind.RELATION: "Relations",
    EntryKind.CORRELATION: "Correlations",
    EntryKind.DECISION: "Decisions",
    EntryKind.PERIOD: "Periods as read, in the balance's unit",
    EntryKind.READING: "Readings as amounts over intervals, with standard uncertainties",
    EntryKind.SITE: "Sites",
    EntryKind.SITE_YEAR: "The sites' years",
    EntryKind.SITE_VOLUME: "The sites' volumes in m3, each with its ± as a standard uncertainty",
}
GROUP_METHOD = (
    "Each site's workbook was verified, and its volumes for each year are recorded below. The group's are their sums, "
    "with the uncertainties added as squares. A site's own workbook has its inputs and its method."
)
SOURCES = (
    "RECLIM: Martins et al., Journal of Cleaner Production 18 (2010) 1184. Uncertainty: L. S. de Souza, monograph, "
    "UFBA, 2011. Grades and tests: E. C. do Valle, doctoral thesis, UFBA, 2013. Fault search and components: T. F. "
    "Mendes, doctoral thesis, UNICAMP, 1995. Robust estimators and nonlinear relations: D. Q. F. de Menezes, doctoral "
    "thesis, COPPE/UFRJ, 2021."
)
ROWS_MEASURED = 500  # for a column's width
A4_WIDTH, COLUMNS_ON_A_PAGE, COLUMNS_FOR_A_SENTENCE = 200, 25, 9


class _Section(NamedTuple):
    kind: str
    fields: list[str]
    entries: list[Entry]


def _sections(record: Record) -> list[_Section]:
    """The entries of each kind, under every field that any of them has, in the order of the fullest."""
    sections = []
    for kind, group in groupby(record.values(), lambda entry: entry.kind):
        entries = list(group)
        fullest = sorted({tuple(entry.fields) for entry in entries}, key=lambda names: (-len(names), names))
        sections.append(_Section(kind, list(dict.fromkeys(name for names in fullest for name in names)), entries))
    return sections


def _widths(record: Record, sections: list[_Section]) -> list[float]:
    widths = [12.0, fit_width((entry.id for entry in record.values()), 24), *[16.0] * 8]
    for section in sections:
        for column, name in enumerate(section.fields, start=len(ENTRY_HEADINGS)):
            if column == len(widths):
                widths.append(16.0)
            values = (entry.fields.get(name) for entry in section.entries[:ROWS_MEASURED])
            widths[column] = max(widths[column], fit_width((v for v in values if isinstance(v, str)), most=26))
    return widths


def site_method(settings: Settings) -> str:
    """How a site's results follow from its inputs."""
    return (
        "Each grade becomes a standard uncertainty: QI constant × value ÷ (QI coverage factor × QI), here "
        f"{settings.qi_constant:g} and {settings.qi_coverage:g}. The figures are adjusted by weighted least squares "
        "until every node balances, within their Min and Max. The global, nodal and measurement tests and the "
        f"uncertainties come from the problem without those bounds. Density: {settings.density:g} kg/m3."
    )


def audit_page(trail: Trail, method: str) -> Page:
    """Lay out the trail: its fingerprint, the sign-offs, the changes, the method and then the record."""
    sections = _sections(trail.record)
    widths = _widths(trail.record, sections)
    title = f"Audit trail of the run at {trail.time}"
    page = start_page(ResultSheet.AUDIT, title, "Sign-offs are carried over.", widths)
    page.large_paper = sum(widths) > A4_WIDTH
    page.pages_wide = int(len(widths) < COLUMNS_ON_A_PAGE)
    page.prints_row_numbers = not page.pages_wide  # repeating the IDs' column would cut off the sentences in it
    rest = min(len(widths), COLUMNS_FOR_A_SENTENCE) - 1
    for label, text in zip(STATED_ONCE, (trail.version, str(FORMAT), trail.time, trail.fingerprint), strict=True):
        page.add([Cell(label, Style.STRONG), Cell(text, span=rest)])
    _add_sign_offs(page, trail)
    page.section("Since the previous run")
    for change in trail.changes:
        page.add([Cell(CHANGE_ROW, Style.QUIET), Cell(change, span=rest)])
    page.section("Method")
    for text in (method, SOURCES):
        page.add([Cell(METHOD_ROW, Style.QUIET), Cell(text, span=rest)])
    for section in sections:
        page.section(SECTIONS[section.kind])
        page.add((Cell(name, Style.HEADER) for name in (*ENTRY_HEADINGS, *section.fields)), 19)
        for entry in section.entries:
            values = [Cell(entry.fields.get(name)) for name in section.fields]
            page.add([Cell(section.kind, Style.QUIET), Cell(entry.id), Cell(entry.cell, Style.QUIET), *values])
    return page


def _add_sign_offs(page: Page, trail: Trail) -> None:
    page.section("Sign-off")
    page.add_line(
        "Type a name and a date. A sign-off holds for the fingerprint beside it, and for no other.", Style.NOTE
    )
    *narrow, wide = SIGN_OFF_HEADINGS
    page.add([*(Cell(name, Style.HEADER) for name in narrow), Cell(wide, Style.HEADER, span=5)], 19)
    current = [signed for signed in trail.sign_offs if signed.fingerprint == trail.fingerprint]
    unsigned = set(ROLES) - {signed.role for signed in current}
    blank = [SignOff(role, name="", date="", fingerprint=trail.fingerprint) for role in unsigned]
    for signed in sorted(current + blank):
        _add_sign_off(page, signed, Style.ENTRY, Cell(HOLDS))
    for signed in trail.sign_offs:
        if signed not in current:
            _add_sign_off(page, signed, Style.QUIET, Cell(SUPERSEDED, Style.WARN))


def _add_sign_off(page: Page, signed: SignOff, style: Style, standing: Cell) -> None:
    typed = [Cell(signed.name, style), Cell(signed.date, style)]
    page.add([Cell(signed.role, Style.STRONG), *typed, standing, Cell(signed.fingerprint, Style.QUIET, span=5)], 20)


def _read_entry(grid: Grid, row: int, headings: dict[int, str]) -> Entry:
    cells, fields = grid.rows[row], {}
    for column in cells.keys() & headings.keys():
        value = grid.stored.get((row, column), cells[column])
        fields[column] = value if isinstance(value, float) else cell_text(value)
    named = {headings[column]: fields[column] for column in sorted(fields)}
    return Entry(kind=cell_text(cells[0]), id=cell_text(cells[1]), fields=named, cell=cell_text(cells.get(2)))


def read_trail(grid: Grid) -> Trail | None:
    """Read the sheet back. Returns None if it holds no fingerprint, and refuses a later format."""
    stated: dict[str, str] = {}
    record: Record = {}
    sign_offs = []
    headings: dict[int, str] = {}
    for row, cells in grid.rows.items():
        label = cells.get(0)
        if label == ENTRY_HEADINGS[0]:
            headings = {column: cell_text(name) for column, name in cells.items() if column >= len(ENTRY_HEADINGS)}
        elif label in ROLES and (cells.get(NAME) or cells.get(DATE)):
            sign_offs.append(SignOff(*(cell_text(cells.get(column)) for column in (ROLE, NAME, DATE, SIGNED_FOR))))
        elif label in SECTIONS and 1 in cells:
            entry = _read_entry(grid, row, headings)
            record[entry.key] = entry
        elif isinstance(label, str):
            stated.setdefault(label, cell_text(cells.get(1)))
    version, file_format = stated.get(VERSION_ROW, ""), stated.get(FORMAT_ROW, "")
    if file_format.isdecimal() and int(file_format[:9]) > FORMAT:
        message = f"A later version of xl_recon wrote this workbook ({version}). Upgrade to open it."
        raise refusal(ResultSheet.AUDIT, message)
    if not stated.get(FINGERPRINT_ROW) and not sign_offs:
        return None
    return Trail(
        record=record,
        fingerprint=stated.get(FINGERPRINT_ROW, ""),
        version=version,
        time=stated.get(TIME_ROW, ""),
        sign_offs=tuple(sign_offs),
    )
