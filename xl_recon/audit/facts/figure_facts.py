"""The tables with a row for each figure or node."""

import math
from collections import defaultdict

from xl_recon.audit.facts.editions import INTERVAL_HEADINGS, Edition
from xl_recon.audit.facts.forms import Fact, FactRow, FactTable, Heading, Item, Noisy, Remark, at_95, plain, share
from xl_recon.model.advice import Advice
from xl_recon.model.balance import Carried, Concentration, Storage, Stream
from xl_recon.model.checks import NodeTest
from xl_recon.model.estimates import optional
from xl_recon.model.kinds import Status
from xl_recon.model.problems import listing
from xl_recon.model.result import Estimate, Result, Simulation
from xl_recon.report.text.digits import spell, unit_label
from xl_recon.report.text.verdicts import mark_words
from xl_recon.schema.words import DecisionKind

STATUSES = {
    Status.REDUNDANT: "Cross-checked",
    Status.NONREDUNDANT: "Unchecked",
    Status.EXACT: "Exact",
    Status.CALCULATED: "Calculated",
    Status.UNDETERMINED: "Undetermined",
}
WEAK = 0.5  # a check is weak if it misses an error of this share of the figure
NEIGHBOURS_NAMED = 6
ROUNDING = 1e-6  # of a value with no uncertainty: the scale beside which its last digits are noise
RANGE_NOISE, SMALLEST_NOISE = 1e-9, 1e-12  # of a range's larger end; and where both ends are 0
_MARKS = ("Reconciled", "Status")


def scale_of(estimate: Estimate) -> float:
    """The size beside which another machine's last digits are judged."""
    size = estimate.reconciled or max(map(abs, estimate.interval or [0])) or 1
    return estimate.uncertainty or estimate.figure.uncertainty or ROUNDING * abs(size)


def is_weak(estimate: Estimate) -> bool:
    """Whether the test would miss an error of half the figure."""
    value, caught = estimate.figure.value, estimate.smallest_error
    return bool(value and caught and caught > WEAK * abs(value))


def checker(result: Result, advice: Advice) -> dict[str, str]:
    """What checks each stream that has a figure to check."""
    bases_stated = any(figure.basis for figure in result.balance.figures)
    found = {}
    for estimate in result.of_kind(Stream):
        name = estimate.figure.id
        if estimate.status is Status.NONREDUNDANT:
            found[name] = "Nothing"
        elif estimate.status is Status.REDUNDANT and not bases_stated:
            found[name] = "Other figures"
        elif estimate.status is Status.REDUNDANT:
            found[name] = "Other meters" if name in advice.checked_by_meters else "Estimates only"
    return found


def _test(estimate: Estimate) -> str | None:
    if estimate.flagged:
        return "FLAGGED high" if (estimate.z or 0) > 0 else "FLAGGED low"
    if estimate.at_bound:
        return "At its limit"
    if estimate.z is None:
        return None
    return "Weak check" if is_weak(estimate) else "Not flagged"


def range_ends(low: float, high: float) -> list[Item]:
    """The ends of an undetermined figure's range, as a sentence gives them."""
    noise = RANGE_NOISE * max(abs(low), abs(high)) + SMALLEST_NOISE
    return [Noisy(low, noise), Noisy(high, noise)]


def _note(estimate: Estimate, edition: Edition) -> Remark | None:
    figure, interval = estimate.figure, estimate.interval
    if estimate.mark:
        return Remark(mark_words(estimate.mark))
    if figure.decided:
        return Remark(
            "Corrected: see Decisions" if figure.decided is DecisionKind.CORRECT else "Set aside: see Decisions"
        )
    if estimate.status is Status.UNDETERMINED:
        if interval is None:
            return Remark("Not fixed by the balances")
        text = f"Not fixed by the balances: between {spell(interval.low)} and {spell(interval.high)}"
        return Remark(text, range_ends(*interval))
    if edition is Edition.PLAIN:
        return Remark("Held at Min or Max; its ± ignores that limit") if estimate.at_bound else None
    if estimate.at_bound:
        return Remark("Held at Min or Max")
    if interval and estimate.uncertainty:
        room = min(interval.low - figure.lower, figure.upper - interval.high)
        if room <= ROUNDING * (interval.high - interval.low):
            return Remark("Its range is cut off by Min or Max")
    return None


def _estimate_facts(estimate: Estimate, unit: str, edition: Edition) -> dict[Heading, Fact]:
    figure, spread = estimate.figure, f"{unit}, 95%".lstrip(", ")
    ends = [Heading(name, unit, required=edition is not Edition.PLAIN) for name in INTERVAL_HEADINGS]
    return {
        Heading("Value", unit): figure.value,
        Heading("Value ±", spread): at_95(figure.uncertainty),
        plain("QI"): figure.qi,
        Heading("Reconciled", unit): estimate.reconciled,
        Heading("Reconciled ±", spread): at_95(estimate.shown_uncertainty),
        **dict(zip(ends, estimate.interval or (None, None), strict=True)),
        plain("Reconciled QI"): estimate.qi and estimate.qi / estimate.widening,
        Heading("Adjustment", unit): estimate.adjustment,
        Heading("Status"): STATUSES[estimate.status],
        Heading("Test"): _test(estimate),
        Heading("Error caught", unit): estimate.smallest_error,
        share("Detectability"): estimate.detectability,
        plain("z"): estimate.z,
        Heading("Note"): _note(estimate, edition),
    }


class _Rows:
    """Gathers a table from rows that each give their facts by heading."""

    def __init__(self) -> None:
        self.headings: list[Heading] = []
        self.rows: list[FactRow] = []

    def add(self, key: tuple[str, ...], facts: dict[Heading, Fact], scale: float) -> None:
        self.headings = self.headings or list(facts)
        self.rows.append(FactRow(key, list(facts.values()), scale))

    def table(self, keys: tuple[str, ...], marks: tuple[str, ...]) -> FactTable:
        return FactTable(keys, self.headings, self.rows, marks if self.rows else (), fills_sheet=True)


def estimated_heading(result: Result) -> Heading:
    """The column that says how much of each figure is estimated. It must be there if any is."""
    return share("Share estimated")._replace(required=bool(result.arrays.estimated_share.any()))


def streams_table(result: Result, advice: Advice, edition: Edition) -> FactTable:
    """Each stream, before and after."""
    unit, checked_by, rows = unit_label(result.balance.settings.unit), checker(result, advice), _Rows()
    estimated = estimated_heading(result)
    for stream, estimate in zip(result.balance.streams, result.of_kind(Stream), strict=True):
        ends = {Heading("From"): stream.source, Heading("To"): stream.target}
        facts = {**ends, **_estimate_facts(estimate, unit, edition), Heading("Checked by"): checked_by.get(stream.id)}
        facts[estimated] = estimate.estimated_share or None
        rows.add((stream.id,), facts, scale_of(estimate))
    return rows.table(("ID",), _MARKS)


def figures_table(estimates: list[Estimate], unit: str, edition: Edition) -> FactTable:
    """Storage changes in `unit`; or, with no unit, variables and reactions, each in its own."""
    rows = _Rows()
    for estimate in estimates:
        facts = {
            Heading("Unit", required=not unit): unit or estimate.figure.unit,
            **_estimate_facts(estimate, unit, edition),
        }
        rows.add((estimate.figure.id,), facts, scale_of(estimate))
    return rows.table(("ID",), _MARKS)


def components_table(result: Result, edition: Edition) -> FactTable:
    """Each concentration and load that is not absent."""
    rows = _Rows()
    for estimate in result.estimates:
        figure = estimate.figure
        if isinstance(figure, Carried) and not figure.is_absent:
            quantity = "Concentration" if isinstance(figure, Concentration) else "Load"
            facts = {Heading("Unit"): unit_label(figure.unit), **_estimate_facts(estimate, "", edition)}
            rows.add((figure.stream, figure.component, quantity), facts, scale_of(estimate))
    return rows.table(("Stream", "Component", "Quantity"), _MARKS)


def simulation_table(result: Result, simulation: Simulation) -> FactTable:
    """Each simulated figure beside the formula's."""
    rows = _Rows()
    columns = map(optional, (simulation.mean, simulation.deviation, simulation.low, simulation.high))
    for estimate, differs, mean, deviation, low, high in zip(
        result.estimates, simulation.disagrees, *columns, strict=True
    ):
        figure = estimate.figure
        if mean is None or estimate.status is Status.EXACT or (figure.implied and not isinstance(figure, Carried)):
            continue
        facts: dict[Heading, Fact] = {
            Heading("Unit"): unit_label(result.balance.unit_of(figure)),
            Heading("Reconciled", "formula"): estimate.reconciled,
            Heading("Reconciled ±", "formula"): at_95(estimate.uncertainty),
            Heading("Standard uncertainty", "formula"): estimate.uncertainty,
            Heading("Mean", "simulated"): mean,
            Heading("Deviation", "simulated"): deviation,
            Heading("95% from", "simulated"): low,
            Heading("95% to", "simulated"): high,
            Heading("Agreement"): "DIFFERS" if differs else "Agrees",
        }
        rows.add((figure.label,), facts, scale_of(estimate))
    return rows.table(("Figure",), ("Mean", "Agreement"))


def _company(node: str, test: NodeTest | None) -> Remark | None:
    if test is None:
        return Remark("No balance of figures alone")
    others = [name for name in test.members[:NEIGHBOURS_NAMED] if name != node]
    if len(test.members) > NEIGHBOURS_NAMED:
        return Remark(f"Together with {', '.join(others)} and {len(test.members) - NEIGHBOURS_NAMED} more")
    return Remark(f"Together with {listing(others)}") if others else None


def _node_test_facts(node: str, test: NodeTest | None, unit: str) -> dict[Heading, Fact]:
    outcome = "Unchecked"
    if test:
        outcome = "FLAGGED" if test.flagged else "Not flagged"
    return {
        Heading("Imbalance", unit): test.imbalance if test else None,
        Heading("Imbalance ±", f"{unit}, 95%"): at_95(test.uncertainty) if test else None,
        share("Share of inflow")._replace(required=False): test.share if test else None,
        plain("z"): test.z if test else None,
        Heading("Test"): outcome,
        Heading("Note"): _company(node, test),
    }


def _closure(ins: list[Estimate], outs: list[Estimate], tank: list[Estimate]) -> list[Fact]:
    """In, out, storage change and what is left; all blank if a flow is undetermined."""
    if any(estimate.reconciled is None for estimate in ins + outs + tank):
        return [None, None, None, None]
    into, out, stored = (math.fsum(e.reconciled or 0.0 for e in side) for side in (ins, outs, tank))
    return [into, out, stored if tank else None, into - out - stored]


def nodes_table(result: Result) -> FactTable:
    """Each node's test, and its reconciled flows added up."""
    balance, rows = result.balance, _Rows()
    unit = unit_label(balance.settings.unit)
    ins: dict[str | None, list[Estimate]] = defaultdict(list)
    outs: dict[str | None, list[Estimate]] = defaultdict(list)
    for stream, estimate in zip(balance.streams, result.of_kind(Stream), strict=True):
        ins[stream.target].append(estimate)
        outs[stream.source].append(estimate)
    tanks = {estimate.figure.id: [estimate] for estimate in result.of_kind(Storage)}
    tests = {name: test for test in result.node_tests for name in test.members}
    reacting = {reaction.node for reaction in balance.reactions if balance.settings.components_add_up}
    sums = [
        Heading(name, unit, formula=name != "Storage change") for name in ("In", "Out", "Storage change", "Closure")
    ]
    for node in balance.balanced_nodes:
        closure = _closure(ins[node.id], outs[node.id], tanks.get(node.id, []))
        if node.id in reacting:
            closure[-1] = "reaction"
        if node.has_free_total:
            closure[-1] = "unbalanced"
        facts = _node_test_facts(node.id, tests.get(node.id), unit) | dict(zip(sums, closure, strict=True))
        if mark := result.node_marks.get(node.id):
            company = _company(node.id, tests.get(node.id))
            facts[Heading("Note")] = Remark(f"{mark_words(mark)}. {company.text if company else ''}".strip())
        # Closure is rounded to nine digits of the flows.
        sizes = [max(scale_of(e), 1e-3 * abs(e.reconciled or 0)) for e in ins[node.id] + outs[node.id]]
        rows.add((node.id,), facts, max(sizes, default=0.0))
    return rows.table(("Node",), ("Imbalance", "Test"))
