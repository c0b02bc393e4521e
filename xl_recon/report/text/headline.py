"""The summary's totals: which times they are for, what each is called, and how far to trust them."""

from typing import NamedTuple

from xl_recon.model.balance import Stream
from xl_recon.model.kinds import FailureCause, Status, Verdict
from xl_recon.model.problems import count
from xl_recon.model.result import Result
from xl_recon.model.site_totals import Gap, Total, Year
from xl_recon.report.text.digits import unit_label
from xl_recon.schema.categories import TotalKind

# Verify knows these rows and columns by name, so none may change.
TOTAL_NAMES = {
    TotalKind.WITHDRAWAL: "Withdrawal",
    TotalKind.DISCHARGE: "Discharge",
    TotalKind.CONSUMPTION: "Consumption",
    TotalKind.OUTFLOW: "Outflow, not classified",
    TotalKind.LOSS: "Booked loss",
    TotalKind.STORAGE: "Storage change",
    TotalKind.REUSE: "Reused on site",
    TotalKind.REUSED_SHARE: "Reused share of all water used",
}
UNACCOUNTED = "Unaccounted, as read"
CHANGE = "Change"


class HeadlineColumn(NamedTuple):
    """The totals for one stretch of time, under a heading."""

    heading: str
    totals: dict[TotalKind, Total]
    gap: Gap | None


class Headline(NamedTuple):
    """The corner of the table, its one or two columns, and whether the second is a whole year before a whole year."""

    corner: str
    columns: list[HeadlineColumn]
    compares: bool = False

    def change(self, kind: TotalKind) -> float | None:
        """By what share a total has changed since the year before. A storage change has none worth giving."""
        now, before = (column.totals[kind].value for column in self.columns)
        if now is None or not before or kind is TotalKind.STORAGE:
            return None
        return now / before - 1


def year_heading(label: str, days: float, is_whole: bool) -> str:
    """A year's label, with its days if it is only a part."""
    if is_whole:
        return label or "The year"
    return f"{label or 'Part year'} ({count(round(days), 'day')})"


def _column(heading: str, totals: tuple[Total, ...], gap: Gap | None, factor: float = 1.0) -> HeadlineColumn:
    wholes = {total.kind: total.times(factor) for total in totals if total.category is None}
    wholes.pop(TotalKind.REUSED_SHARE, None)
    return HeadlineColumn(heading, wholes, gap and gap.times(factor))


def _year_column(year: Year) -> HeadlineColumn:
    heading = year_heading(year.label, year.disclosed.days, year.disclosed.is_whole)
    return _column(heading, year.totals, year.gap)


def span_heading(result: Result) -> str:
    """What the totals of a whole record are."""
    periods = count(len(result.periods) - len(result.periods_left_out), "period")
    if not result.amounts:
        return f"Mean of {periods}"
    return f"Only {periods} of {len(result.periods)}" if result.periods_left_out else f"Total of {periods}"


def headline(result: Result) -> Headline:
    """The reported year beside the one before; or the whole record; or a single balance, and a year of it."""
    unit = unit_label(result.balance.settings.unit)
    amount_unit = unit.partition("/")[0]
    if year := result.reported_year:
        place = next(place for place, each in enumerate(result.years) if each is year)
        shown = [year, *result.years[max(place - 1, 0) : place]]
        compares = len(shown) > 1 and all(each.disclosed.is_whole for each in shown)
        return Headline(f"Water, {amount_unit}", [_year_column(each) for each in shown], compares)
    if result.periods:
        gap = result.gap and result.gap.times(result.gap.covered if result.duration else 1)
        column = _column(span_heading(result), result.totals, gap, result.duration or 1)
        return Headline(f"Water, {amount_unit if result.duration else unit}", [column])
    columns = [_column(unit, result.totals, result.gap)]
    if result.balance.scales.year:
        columns.append(
            _column(f"{amount_unit} a year at this rate", result.totals, result.gap, result.balance.scales.year)
        )
    return Headline("Water", columns)


def flow_shares(result: Result) -> tuple[float | None, float] | None:
    """The shares of all flow that are measured and that are cross-checked. The first is None if nothing says."""
    flows = [(estimate, abs(estimate.reconciled or 0)) for estimate in result.of_kind(Stream)]
    whole = sum(flow for _, flow in flows)
    if not whole:
        return None
    checked = sum(flow for estimate, flow in flows if estimate.status is Status.REDUNDANT) / whole
    read = [(estimate.figure.is_measured, flow) for estimate, flow in flows if estimate.status is not Status.CALCULATED]
    if all(is_measured is None for is_measured, _ in read):
        return None, checked
    return sum(flow for is_measured, flow in read if is_measured) / whole, checked


def trust_sentence(result: Result) -> str:
    """Say in plain words what the figures rest on."""
    ranges = "The true figure should lie within each ±, 19 times in 20."
    if result.verdict is Verdict.FAILED and result.cause is not FailureCause.GRADES:
        ranges = "Until the problems are settled, the totals may be out by more than their ±."
    shares = flow_shares(result)
    if shares is None:
        return ranges
    measured, checked = shares
    if measured is None:
        return f"{checked:.0%} of the flow is checked against other figures. {ranges}"
    return f"{measured:.0%} of the flow is measured, and {checked:.0%} is checked against other figures. {ranges}"
