"""The verdict, the totals and the measures of trust."""

import math
from collections import Counter, defaultdict

from xl_recon.audit.facts.editions import INTERVAL_HEADINGS, Edition
from xl_recon.audit.facts.figure_facts import ROUNDING, checker, estimated_heading, scale_of
from xl_recon.audit.facts.finding_facts import looseness
from xl_recon.audit.facts.forms import (
    Claim,
    Fact,
    FactRow,
    FactTable,
    Heading,
    Item,
    Sense,
    SheetFacts,
    amount,
    at_95,
    joined,
    named,
    share,
)
from xl_recon.model.advice import Advice
from xl_recon.model.balance import Stream
from xl_recon.model.kinds import Status, Verdict
from xl_recon.model.problems import count
from xl_recon.model.result import Estimate, Result
from xl_recon.model.site_totals import Total
from xl_recon.report.text.digits import unit_label
from xl_recon.schema.categories import TotalKind

VERDICTS = {Verdict.PASSED: Sense.PASSES, Verdict.FAILED: Sense.FAILS, Verdict.UNTESTABLE: Sense.UNTESTABLE}
TOTALS = {
    TotalKind.WITHDRAWAL: "Withdrawal",
    TotalKind.DISCHARGE: "Discharge",
    TotalKind.CONSUMPTION: "Consumption",
    TotalKind.OUTFLOW: "Outflow, not classified",
    TotalKind.LOSS: "Booked loss",
    TotalKind.STORAGE: "Storage change",
    TotalKind.REUSE: "Reused on site",
    TotalKind.REUSED_SHARE: "Reused share of all water used",
}
BASES = {"metered": "Metered", "estimated": "Estimated", "simulated": "Simulated", "calculated": "Calculated"}
LEAST_QI = {"High": 8, "Medium": 5, "Low": 0}  # the bands of the plain edition
WIDEST_SPREAD = {"High": 0.06, "Medium": 0.2, "Low": math.inf}  # at 95%, as a share of the flow
CATEGORIES_SHOWN = 6
WIDENING_TOLD = 1.05
LARGE_GAP = 0.1


def _total_row(total: Total) -> FactRow:
    facts: list[Fact] = ["undetermined", None, None, None]
    if total.interval:
        facts = [total.value, at_95(total.shown_uncertainty), *total.interval]
    facts.append(total.estimated_share or None)
    scale = total.uncertainty or ROUNDING * abs(total.value or 1)
    if total.category is None:
        return FactRow((TOTALS[total.kind],), facts, scale)
    part = (total.category or "no category").removeprefix(f"{total.kind.capitalize()}: ")
    return FactRow((part,), facts, scale, required=False, within=TOTALS[total.kind])


def _totals(result: Result, edition: Edition) -> FactTable:
    unit, keys = unit_label(result.balance.settings.unit), []
    if result.amounts:
        unit = unit.split("/")[0]
    if result.periods:
        usable = count(sum(bool(period.result) for period in result.periods), "period")
        keys = [f"{'Total' if result.amounts else 'Mean'} of {usable}"]
        if result.amounts and result.periods_left_out and edition is not Edition.PLAIN:
            keys = [f"Only {usable} of {len(result.periods)}"]
    rows = [_total_row(total) for total in result.amounts or result.totals]
    ends = [Heading(name, required=edition is not Edition.PLAIN) for name in INTERVAL_HEADINGS]
    return FactTable(tuple(keys), [Heading(unit), Heading("±"), *ends, estimated_heading(result)], rows, (unit, "±"))


def _after(result: Result) -> tuple[Fact, Fact]:
    """The global QI and the combined ± of the widened figures."""
    if result.cause:
        return "no gain", "no gain"
    if result.widening == 1 or result.qi.after is None:
        return result.qi.after, at_95(result.uncertainty.after)
    read = [e for e in result.of_kind(Stream) if e.figure.uncertainty and e.uncertainty]
    weighted = sum(abs(e.reconciled or 0) * (e.qi or 0) / e.widening for e in read)
    combined = math.hypot(*((e.uncertainty or 0) * e.widening for e in read))
    return weighted / sum(abs(e.reconciled or 0) for e in read), at_95(combined)


def _before_and_after(result: Result) -> FactTable:
    combined = f"All figures' ± combined, {unit_label(result.balance.settings.unit)}"
    qi, spread = _after(result)
    rows = [
        FactRow(("Global QI",), [result.qi.before, qi], 1.0),
        FactRow((combined,), [at_95(result.uncertainty.before), spread], result.uncertainty.before or 0),
    ]
    return FactTable((), [Heading("Before"), Heading("After")], rows, ("Before", "After"))


def _confidence(estimate: Estimate, edition: Edition) -> str:
    """A figure goes by its own uncertainty or grade, and a calculated flow by its reconciled one."""
    value, uncertainty, qi = estimate.figure.value, estimate.figure.uncertainty, estimate.figure.qi
    if estimate.status is Status.CALCULATED:
        value, uncertainty, qi = estimate.reconciled, estimate.shown_uncertainty, estimate.qi
    if edition is Edition.PLAIN:
        return next(name for name, least in LEAST_QI.items() if qi is None or qi >= least - 1e-9)
    relative = (at_95(uncertainty) or 0) / abs(value) if value else math.inf
    if not uncertainty:
        relative = 0
    return next(name for name, widest in WIDEST_SPREAD.items() if relative * (1 - 1e-9) <= widest)


def _shares_by_confidence(result: Result, edition: Edition) -> FactTable:
    """The share of all flow by basis and by confidence."""
    flows: dict[tuple[str, str], float] = defaultdict(float)
    for estimate in result.of_kind(Stream):
        basis = "calculated" if estimate.status is Status.CALCULATED else estimate.figure.basis or ""
        flows[basis, _confidence(estimate, edition)] += abs(estimate.reconciled or 0)
    whole, rows = sum(flows.values()), []
    for basis, label in (BASES | {"": "No Basis given"}).items():
        shares = [flows[basis, level] / whole if flows[basis, level] else None for level in LEAST_QI]
        rows.append(FactRow((label,), shares, required=any(shares)))
    return FactTable(("Share of flow, by confidence",), [share(level) for level in LEAST_QI], rows, tuple(LEAST_QI))


def _counts(result: Result, advice: Advice) -> FactTable:
    labels = {name: f"Checked by {by.lower()}" for name, by in checker(result, advice).items()}
    counts = Counter(labels.get(e.figure.id) or e.status.spelling.capitalize() for e in result.of_kind(Stream))
    rows = [FactRow((label,), [number]) for label, number in counts.items()]
    return FactTable(("Streams",), [Heading("Number")], rows, ("Number",))


def _moves(result: Result) -> FactTable:
    rows = [
        FactRow((e.figure.label,), [e.adjustment, abs(e.z) / result.z_limit], scale_of(e), required=False)
        for e in result.estimates
        if e.z is not None and result.z_limit
    ]
    headings = [Heading("Mean shift" if result.periods else "Adjustment"), Heading("% of limit", scale=1.0)]
    return FactTable(("Figure",), headings, rows, ("% of limit",))


def _verdict(result: Result, edition: Edition) -> Claim:
    statuses = Counter(estimate.status for estimate in result.stated)
    gaps = [statuses[Status.NONREDUNDANT], statuses[Status.UNDETERMINED], sum(not p.result for p in result.periods)]
    must: list[Item] = [VERDICTS[result.verdict]]
    may: list[Item] = [*looseness(result)]
    if result.verdict is Verdict.PASSED:
        may += [number for number in gaps if number]
        if result.review and result.review.acting:
            must.append(result.review.acting)
        gap_share = abs((result.gap and result.gap.share) or 0)
        if gap_share > LARGE_GAP and edition is not Edition.PLAIN:
            must.append(100 * gap_share)
    return Claim(must, may, f"the verdict ({result.verdict})", leads=True)


def widening_claim(result: Result) -> Claim:
    """By how much the intervals were widened. It must be said if they were."""
    required = "the note that its ranges were widened" if result.widening >= WIDENING_TOLD else ""
    return Claim([result.widening], ["95%"], required)


def part_only_claim(result: Result, edition: Edition) -> Claim:
    """Which periods the totals leave out. It must be said if there are any."""
    labels = [period.label for period in result.periods_left_out]
    required = "the note that its totals are incomplete" if labels and edition is not Edition.PLAIN else ""
    return joined([Claim(["incomplete"]), named(labels)], required)


def review_claims(result: Result) -> list[Claim]:
    """How many decisions there are, what they touch, and the verdict and totals without them."""
    review = result.review
    if review is None:
        return []
    notes = len(review.effects) - review.acting
    if not review.acting:
        return [Claim([notes])]
    must: list[Item] = [review.acting, 100 * review.flow_share, *([VERDICTS[review.verdict]] if review.verdict else [])]
    wholes = [total for total in review.amounts or review.totals if total.category is None]
    totals = [amount(total.value, total.shown_uncertainty) for total in wholes if total.value is not None]
    unit = unit_label(result.balance.settings.unit)
    return [Claim(must, [notes, len(result.periods), *totals, unit, unit.split("/")[0]], "what the decisions changed")]


def gap_claim(result: Result, is_required: bool) -> Claim:
    """The unaccounted water over the whole span, and its share."""
    gap = result.gap
    if gap is None:
        return Claim(["unaccounted"])
    duration = result.duration if result.amounts else None
    must: list[Item] = [gap.value * (duration * gap.covered if duration else 1)]
    if gap.periods_lacking:
        must.append(gap.periods_lacking)
    if gap.share is not None:
        must.append(100 * gap.share)
    return Claim(must, required="the unaccounted water" if is_required else "")


def standing_claims(result: Result, edition: Edition) -> list[Claim]:
    """What every summary says: whose balance it is, its verdict, and what qualifies that."""
    settings = result.balance.settings
    stated = {"title": settings.title, "site": settings.site, "period": settings.period}
    stated["preparer"] = settings.prepared_by
    about = [text for text in stated.values() if text]
    return [
        _verdict(result, edition),
        widening_claim(result),
        part_only_claim(result, edition),
        *review_claims(result),
        *(Claim([text], about, f"the {name} ({text})") for name, text in stated.items() if text),
    ]


def statistics_facts(result: Result, advice: Advice, edition: Edition) -> SheetFacts:
    """The totals by category and the measures of trust. The plain edition has them on its summary."""
    parts = Counter(total.kind for total in result.totals if total.category not in (None, "Reuse"))
    claims = [
        gap_claim(result, is_required=edition is not Edition.PLAIN),
        Claim(["QI"], ["95%, 10, 0.4", *LEAST_QI.values()] if edition is Edition.PLAIN else ["95%, 6%, 20%"]),
        *(Claim([number - CATEGORIES_SHOWN]) for number in parts.values() if number > CATEGORIES_SHOWN),
    ]
    if edition is Edition.PLAIN:
        claims += standing_claims(result, edition)
    else:
        claims += [widening_claim(result), part_only_claim(result, edition)]
    tables = [
        _totals(result, edition),
        _before_and_after(result),
        _shares_by_confidence(result, edition),
        _counts(result, advice),
    ]
    return SheetFacts([*tables, _moves(result)], claims)
