"""Recon Advice: where a meter would help, and what each calculated figure rests on."""

from xl_recon.model.advice import Advice, Gain
from xl_recon.model.kinds import Status, Verdict
from xl_recon.model.problems import count, listing
from xl_recon.model.result import Result
from xl_recon.report.render.look import Style
from xl_recon.report.render.number_cells import number
from xl_recon.report.render.page import HEADER_HEIGHT, Cell, Column, Page, number_column, start_page
from xl_recon.report.text.digits import at_95, decimals, spell, unit_label
from xl_recon.report.text.footnotes import RANGE_AT_95
from xl_recon.report.text.meter_advice import PLAN_TITLE, plan_sentence, separation_sentence
from xl_recon.report.text.relation_names import balance_names
from xl_recon.schema.result_sheets import ResultSheet

ABOUT = f"{RANGE_AT_95} Here it is by the grades alone, and is not widened."
ONE_PERIOD = "The advice is worked out for a single period: the latest of those with the most checks."
WIDTHS = (26, 15, 15, 15, 15, 15, 15)
MOST_GAINS = 15  # of the streams with a Meter cost, and as many again of those without
MOST_NEEDED = 500
COST_STEP = 1000  # the cut is shown for this much of the cost


def advice_page(result: Result, advice: Advice) -> Page:
    """Lay out Recon Advice."""
    page = start_page(ResultSheet.ADVICE, "What to do next", ABOUT, WIDTHS)
    page.landscape = False
    if result.periods:
        page.add_line(ONE_PERIOD, Style.NOTE)
    if result.verdict is Verdict.FAILED:
        caution = f"Settle {ResultSheet.FINDINGS} first: this advice assumes that the grades are right."
        page.add_line(caution, Style.ALERT)
    if advice.separations:
        page.section("Which measurements would tell the suspects apart")
        for separation in advice.separations:
            page.add_line(separation_sentence(separation))
    _add_plan(page, advice)
    _add_gains(page, advice, unit_label(result.balance.settings.unit))
    _add_needed_meters(page, advice)
    if advice.derivations:
        _add_derivations(page, result, advice)
    return page


def _add_plan(page: Page, advice: Advice) -> None:
    if not advice.plan.totals:
        return
    page.section(PLAN_TITLE)
    page.add_line(plan_sentence(advice.plan, advice.meter_qi))
    page.add_headers([Column("Total"), number_column("± now"), number_column("± with those")])
    for kind, *shares in advice.plan.totals:
        cells = [Cell("undetermined" if share is None else share, Style.NUMBER, "0.0%") for share in shares]
        page.add([Cell(kind.capitalize()), *cells])


def _add_gains(page: Page, advice: Advice, unit: str) -> None:
    page.section("Where a meter would cut the uncertainty most")
    if not advice.gains:
        page.add_line("No stream with a known flow would gain from a meter of the best grade.")
        return
    priced = [gain for gain in advice.gains if gain.stream.meter_cost]
    unpriced = advice.gains[len(priced) :]  # the priced ones are ranked first
    about = (
        f"Each row is one meter of the best grade (QI {advice.meter_qi:g}), alone. "
        f"The combined ± of all the determined streams is now {spell(at_95(advice.combined) or 0)} {unit}."
    )
    columns = [
        Column("Stream"),
        number_column("Its ± now", unit=unit),
        number_column("Its ± then", unit=unit),
        number_column("Combined ± then", unit=unit),
        number_column("Cut"),
    ]
    if priced:
        about += " Streams with a Meter cost come first, by the cut for that cost."
        columns += [number_column("Meter cost"), number_column(f"Cut per {COST_STEP:,}")]
    if not advice.all_weighed:
        about += " Only the most promising streams were weighed."
    page.add_line(about)
    page.add_headers(columns)
    combined_places = decimals(None, advice.combined) + 1  # one more, so that small cuts show
    for gain in (*priced[:MOST_GAINS], *unpriced[:MOST_GAINS]):
        cells = _gain_cells(gain, combined_places)
        if priced:
            cells += _cost_cells(gain)
        page.add(cells)


def _gain_cells(gain: Gain, combined_places: int) -> list[Cell]:
    places = decimals(None, gain.own_after)
    return [
        Cell(gain.stream.id),
        number(at_95(gain.own_before), places),
        number(at_95(gain.own_after), places),
        number(at_95(gain.combined_after), combined_places),
        Cell(gain.cut, Style.STRONG_NUMBER, "0.0%"),
    ]


def _cost_cells(gain: Gain) -> list[Cell]:
    cost = gain.stream.meter_cost
    cut_for_cost = COST_STEP * gain.cut / cost if cost else cost
    return [number(cost, places=0), Cell(cut_for_cost, Style.NUMBER, "0.00%")]


def _add_needed_meters(page: Page, advice: Advice) -> None:
    page.section("The fewest meters that would determine every flow")
    if not advice.needed:
        page.add_line("Every flow is determined already.")
        return
    more_figures = count(len(advice.needed), "more figure")
    page.add_line(f"{more_figures} would do it. Other sets may too; this is the cheapest by Meter cost.")
    for figure in advice.needed[:MOST_NEEDED]:
        page.add([Cell(figure.label, span=2), Cell(str(figure.cell), Style.LINK, span=5, link=figure.cell)])
    if len(advice.needed) > MOST_NEEDED:
        page.add_line(f"and {len(advice.needed) - MOST_NEEDED:,} more.")


def _add_derivations(page: Page, result: Result, advice: Advice) -> None:
    page.section("Where each calculated figure comes from")
    calculated = sum(estimate.status is Status.CALCULATED for estimate in result.stated)
    shown = len(advice.derivations)
    if calculated > shown and result.periods:
        page.add_line(f"This lists {shown} of {calculated:,}: the least certain of those calculated in that period.")
    elif calculated > shown:
        page.add_line(f"These are the {shown} least certain of {calculated:,}.")
    headers = [
        Cell("Figure", Style.HEADER),
        Cell("Fixed by the balance of", Style.HEADER, span=3),
        Cell("Its uncertainty comes mostly from", Style.HEADER, span=3),
    ]
    page.add(headers, HEADER_HEIGHT)
    for derivation in advice.derivations:
        names = balance_names(derivation.balances)
        balances = listing(names)
        if len(names) > 1:
            balances += ", taken together"
        causes = listing([f"{figure.label} ({share:.0%})" for figure, share in derivation.shares])
        page.add([Cell(derivation.figure.label), Cell(balances, span=3), Cell(causes or "No one figure", span=3)])
