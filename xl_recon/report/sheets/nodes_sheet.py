"""Recon Nodes: each node's test, and formulas by which a reader can see that it closes."""

import math
from collections import defaultdict

from xl_recon.model.balance import Storage, Stream
from xl_recon.model.checks import NodeTest
from xl_recon.model.estimates import Mark
from xl_recon.model.problems import column_letters, listing, quote_sheet
from xl_recon.model.result import Estimate, Result
from xl_recon.report.render.look import Style
from xl_recon.report.render.number_cells import number, score
from xl_recon.report.render.page import Cell, Column, Page, fit_width, number_column, table_page
from xl_recon.report.sheets.estimate_columns import mark_style
from xl_recon.report.text.digits import at_95, decimals, unit_label
from xl_recon.report.text.footnotes import WORST_PERIOD
from xl_recon.report.text.verdicts import mark_words
from xl_recon.schema.result_sheets import ResultSheet

ABOUT = (
    "Imbalance is in minus out minus storage, by the figures as given; nodes joined by unmeasured streams are tested "
    "together. In, Out and Closure are formulas on the reconciled flows, and Closure should be 0. "
    "They are blank where a flow is undetermined."
)
MOST_SEARCHED = 2000  # up to here the formulas look streams up by name, and so survive sorting; more is too slow
MOST_ADDED = 200  # a sum of more cells than this could be too long for a formula
MOST_MEMBERS_NAMED = 6
CLOSURE_DIGITS = 9  # significant digits of the node's flow; a closure smaller than that is rounding

_BLANK = Cell(style=Style.NUMBER)


def nodes_page(result: Result, streams: Page) -> Page:
    """Lay out Recon Nodes. Its formulas refer to `streams`, the page of Recon Streams."""
    balance = result.balance
    about = ABOUT
    if result.periods:
        about += f" {WORST_PERIOD}"
    page = table_page(ResultSheet.NODES, "Node balances", about, _columns(result))
    tests = {name: test for test in result.node_tests for name in test.members}
    closures = _Closures(result, streams)
    for node in balance.balanced_nodes:
        closure = closures.cells(node.id, row=len(page.rows) + 1)
        mark = result.node_marks.get(node.id)
        *test, note = _test_cells(node.id, tests.get(node.id), mark)
        if mark:
            note = Cell(f"{mark_words(mark)}. {note.value}".strip(), mark_style(mark))
        page.add([Cell(node.id), *test, note, *closure])
    return page


def _columns(result: Result) -> list[Column]:
    unit = unit_label(result.balance.settings.unit)
    return [
        Column("Node", fit_width((node.id for node in result.balance.balanced_nodes), least=14)),  # A in the formulas
        number_column("Imbalance", 12, unit),
        number_column("Imbalance ±", 12, f"{unit}, 95%"),
        number_column("Share of inflow", 14),
        number_column("z", 8),
        Column("Test", 14),
        Column("Note", 40),
        number_column("In", 14, unit),  # H
        number_column("Out", 14, unit),  # I
        number_column("Storage change", 14, unit),  # J
        number_column("Closure", 14, unit),
    ]


def _test_cells(node: str, test: NodeTest | None, mark: Mark | None) -> list[Cell]:
    """A node's cells from Imbalance to Note."""
    if test is None:
        return [*[_BLANK] * 4, Cell("Unchecked", Style.WARN), Cell("No balance of figures alone", Style.QUIET)]
    places = decimals(test.imbalance, test.uncertainty)
    outcome = Cell("Not flagged", Style.GOOD)
    if test.flagged:
        outcome = Cell("FLAGGED", mark_style(mark))
    return [
        number(test.imbalance, places, signed=True),
        number(at_95(test.uncertainty), places),
        Cell(test.share, Style.NUMBER, "+0.0%;-0.0%;0.0%"),
        score(test.z),
        outcome,
        Cell(_tested_with(node, test), Style.QUIET),
    ]


def _tested_with(node: str, test: NodeTest) -> str:
    others = [name for name in test.members[:MOST_MEMBERS_NAMED] if name != node]
    if not others:
        return ""
    if len(test.members) > MOST_MEMBERS_NAMED:
        others.append(f"{len(test.members) - MOST_MEMBERS_NAMED} more")
    return f"Together with {listing(others)}"


class _Closures:
    """The formulas that add up each node's reconciled flows from Recon Streams. Their rows count from 1."""

    def __init__(self, result: Result, streams: Page) -> None:
        assert streams.header_row is not None
        self.sheet = quote_sheet(streams.name)
        self.first_row = streams.header_row + 2
        headers = streams.rows[streams.header_row]
        self.letters = {cell.value: column_letters(column) for column, cell in enumerate(headers)}

        balance = result.balance
        self.flows: list[Estimate] = result.of_kind(Stream)
        self.tanks = {estimate.figure.id: estimate.reconciled for estimate in result.of_kind(Storage)}
        self.inflows: dict[str | None, list[int]] = defaultdict(list)
        self.outflows: dict[str | None, list[int]] = defaultdict(list)
        for index, stream in enumerate(balance.streams):
            self.inflows[stream.target].append(index)
            self.outflows[stream.source].append(index)
        self.free = {node.id for node in balance.nodes if node.has_free_total}
        # Where streams are the sums of their components, a reaction need not conserve the total.
        self.reacting: set[str] = set()
        if balance.settings.components_add_up:
            self.reacting = {reaction.node for reaction in balance.reactions}

    def cells(self, node: str, row: int) -> list[Cell]:
        """A node's cells under In, Out, Storage change and Closure."""
        *amounts, closure = self._balance_cells(node, row)
        if node in self.reacting:
            closure = Cell("reaction", Style.STRONG_NUMBER)
        if node in self.free:
            closure = Cell("unbalanced", Style.STRONG_NUMBER)
        return [*amounts, closure]

    def _balance_cells(self, node: str, row: int) -> list[Cell]:
        inflows = self.inflows[node]
        outflows = self.outflows[node]
        flows = [self.flows[index] for index in inflows + outflows]
        stored = self.tanks.get(node)
        if any(flow.reconciled is None for flow in flows) or (node in self.tanks and stored is None):
            return [_BLANK, _BLANK, _BLANK, Cell(style=Style.STRONG_NUMBER)]
        total_in = self._total(inflows)
        total_out = self._total(outflows)
        uncertainty = max((flow.uncertainty or 0.0 for flow in flows), default=0.0)
        places = decimals(total_in, uncertainty)
        size = max(abs(total_in), abs(total_out), uncertainty) or 1
        kept_places = CLOSURE_DIGITS - 1 - math.floor(math.log10(size))
        closure = round(total_in - total_out - (stored or 0), kept_places) + 0.0  # adding 0 turns -0 into 0
        closure_formula = f"=ROUND(H{row}-I{row}-J{row},{kept_places})"
        return [
            number(total_in, places)._replace(formula=self._formula("To", inflows, row)),
            number(total_out, places)._replace(formula=self._formula("From", outflows, row)),
            number(stored, places, signed=True),
            number(closure, places, Style.STRONG_NUMBER)._replace(formula=closure_formula),
        ]

    def _total(self, streams: list[int]) -> float:
        return math.fsum(self.flows[index].reconciled or 0.0 for index in streams)

    def _formula(self, end: str, streams: list[int], row: int) -> str:
        """The sum of `streams`, which are those that have this row's node under the header `end`."""
        if len(self.flows) <= MOST_SEARCHED or len(streams) > MOST_ADDED:
            # EXACT, because SUMIF would read a name such as >5 or T* as a condition.
            return f"=SUMPRODUCT(--EXACT({self._range(end)},$A{row}),{self._range('Reconciled')})"
        terms = [f"{self.sheet}!{self.letters['Reconciled']}{self.first_row + index}" for index in streams]
        return f"={'+'.join(terms) or 0}"

    def _range(self, header: str) -> str:
        letter = self.letters[header]
        last_row = self.first_row + len(self.flows) - 1
        return f"{self.sheet}!${letter}${self.first_row}:${letter}${last_row}"
