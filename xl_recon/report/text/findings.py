"""What to look at in a result, most serious first. Each kind of finding has a function, which `_KINDS` lists."""

from collections.abc import Iterator
from itertools import groupby, islice

from xl_recon.model.balance import Margin
from xl_recon.model.checks import NodeTest
from xl_recon.model.decisions import Proposal
from xl_recon.model.finding import Finding
from xl_recon.model.kinds import EventKind, FailureCause, Level, Status, Verdict
from xl_recon.model.problems import count, listing
from xl_recon.model.result import Estimate, Result
from xl_recon.model.rounding import significant
from xl_recon.model.version import Rules
from xl_recon.report.text import causes, events, faults, proposals
from xl_recon.report.text.digits import high_or_low, spell, spell_amount
from xl_recon.report.text.repairs import repair_advice
from xl_recon.report.text.trust import is_weakly_checked
from xl_recon.report.text.verdicts import looseness
from xl_recon.schema.estimators import LEAST_SQUARES
from xl_recon.schema.input_sheets import SETTINGS_SHEET
from xl_recon.schema.result_sheets import ResultSheet
from xl_recon.schema.words import DecisionKind

MOST_OF_A_KIND = 200  # one more finding counts the rest
MOST_PERIODS_NAMED = 8
MOST_MOVED_NAMED = 5
NOTABLE_SHIFT = 1  # in standard uncertainties; a judgement of which figures are worth naming as moved


def _names(estimates: list[Estimate]) -> str:
    return listing([estimate.figure.label for estimate in estimates])


def z_size(tested: Estimate | NodeTest) -> float:
    """How far out a figure or a node is. It is rounded, so that equal statistics tie whatever their last digits."""
    return significant(abs(tested.z or 0))


def _shift(estimate: Estimate) -> float:
    """How far a figure was moved, in its own standard uncertainties."""
    if not estimate.figure.uncertainty:
        return 0.0
    return significant(abs((estimate.adjustment or 0) / estimate.figure.uncertainty))


def _failure_in_doubt(result: Result) -> Iterator[Finding]:
    """The one problem of a failed balance in which no fault stands out."""
    worst = max(result.estimates, key=z_size).figure.cell
    if result.cause is FailureCause.GRADES:
        advice = f"Grade those figures by their evidence, and run again. {looseness(result)}".strip()
        yield Finding(Level.PROBLEM, worst, causes.grades_sentence(result), advice=advice)
    elif result.cause is FailureCause.UNCLEAR and not _only_bounds_fail(result):
        advice = "Check the figures named below and their grades. Each further figure or meter would help to tell."
        yield Finding(Level.PROBLEM, worst, causes.unclear_sentence(result), advice=advice)


def _only_bounds_fail(result: Result) -> bool:
    flagged = result.arrays.flagged.any() or result.node_arrays.flagged.any()
    return result.bounds_test.passed is False and result.global_test.passed is not False and not flagged


def _diagnosed_faults(result: Result) -> Iterator[Finding]:
    best = faults.best_explanation(result)
    if best is None or result.cause is FailureCause.GRADES:
        return
    close = faults.close_rivals(result)
    for fault in best.faults:
        instead = faults.rivals_without(fault, best, close)
        text = faults.fault_sentence(fault, best, instead)
        finding = Finding(
            Level.PROBLEM,
            fault.suspects[0].cell,
            text,
            advice=faults.fault_advice(fault),
            rivals=proposals.for_rivals(best, instead),
        )
        yield _as_sure_as_cause(proposals.offering(finding, proposals.for_fault(fault), fault.suspects[0]), result)


def _as_sure_as_cause(finding: Finding, result: Result) -> Finding:
    """A finding that names a fault: a problem only in a failed balance, and plainly said only if it stands out."""
    if causes.is_in_doubt(result):
        return finding._replace(level=Level.CHECK, text=f"{causes.IF_A_FAULT} {finding.text}")
    if result.verdict is not Verdict.FAILED:
        return finding._replace(level=Level.CHECK)
    return finding


def _monitored_events(result: Result) -> Iterator[Finding]:
    if result.cause is FailureCause.GRADES:
        return
    for event in result.monitoring:
        level = Level.CHECK if event.kind is EventKind.OUTLIER else Level.PROBLEM
        finding = Finding(
            level,
            event.cell,
            events.event_sentence(event),
            advice=events.event_advice(event),
        )
        yield _as_sure_as_cause(proposals.offering(finding, proposals.for_event(event, result), event), result)


def _repairs(result: Result) -> Iterator[Finding]:
    for repair in result.repairs:
        yield Finding(Level.CHECK, repair.cell, repair.message, advice=repair_advice(repair))


def _unexplained_periods(result: Result) -> Iterator[Finding]:
    if causes.is_explained(result) and result.unexplained:
        labels = listing([period.label for period in result.unexplained], most=MOST_PERIODS_NAMED)
        text = f"Even without what is named above, the figures disagree in {labels}."
        yield Finding(Level.CHECK, result.unexplained[0].cell, text, advice="Settle that first, and run again.")


def _failed_periods(result: Result) -> Iterator[Finding]:
    failed = [entry for entry in result.periods if entry.failure]
    by_chance = result.verdict is not Verdict.FAILED
    if not failed or (by_chance and result.balance.rules is Rules.CURRENT):
        return
    periods = [entry.period for entry in failed]
    labels = listing([period.label for period in periods], most=MOST_PERIODS_NAMED)
    text = f"The tests fail in {len(failed)} of {len(result.periods)} periods: {labels}."
    advice = f"{ResultSheet.PERIODS} maps the flags."
    if by_chance:
        yield Finding(Level.NOTE, periods[0].cell, f"{text} So many could fail by chance.", advice=advice)
        return
    yield Finding(Level.CHECK, periods[0].cell, text, advice=advice)
    if result.monitoring or result.cause is FailureCause.GRADES:
        return  # those say more than each period's own diagnosis
    for period, own in ((entry.period, entry.explained) for entry in failed):
        if own and (best := faults.best_explanation(own)):
            opening = f"In {period.label}"
            if causes.is_in_doubt(own) or causes.is_in_doubt(result):
                opening += ", if a fault is the cause"
            text = f"{opening}: {faults.explanation_sentence(best)}"
            options = tuple(proposals.for_fault(best.faults[0], period.label))
            yield Finding(Level.CHECK, best.faults[0].suspects[0].cell, text, options=options)


def _failed_bounds(result: Result) -> Iterator[Finding]:
    if result.bounds_test.passed is not False:
        return
    held = [estimate for estimate in result.estimates if estimate.at_bound]
    moved = [estimate for estimate in result.estimates if _shift(estimate) > NOTABLE_SHIFT]
    moved = sorted(moved, key=_shift, reverse=True)[:MOST_MOVED_NAMED]
    text = f"To keep {_names(held) or 'the flows'} within Min and Max (a blank Min is 0), "
    if result.periods and result.balance.storage:
        text += "and the tanks above empty, "
    text += f"{_names(moved) or 'the figures'} had to move further than the grades allow."
    advice = "Check those figures and limits, and look for a missing stream or one that runs the other way."
    first = (held or moved or result.estimates)[0]
    yield Finding(Level.PROBLEM, first.figure.cell, text, advice=advice)


def _doubts(result: Result) -> Iterator[Finding]:
    """Reasons not to take the diagnosis or the reconciled figures at face value."""
    for note in result.diagnosis.notes:
        yield Finding(Level.CHECK, result.balance.tables[0].sheet, note)
    estimator = result.balance.settings.estimator
    if estimator != LEAST_SQUARES:
        text = f"The reconciled figures come from the {estimator} estimator, which discounts figures that are far out."
        advice = f"{ResultSheet.TESTS} shows the weight that each figure kept."
        yield Finding(Level.CHECK, SETTINGS_SHEET.name, text, advice=advice)


def _flagged_figures(result: Result) -> Iterator[Finding]:
    flagged = sorted((estimate for estimate in result.estimates if estimate.flagged), key=z_size, reverse=True)
    if result.cause is FailureCause.GRADES:
        return _flags_without_blame(flagged)
    if result.diagnosis.explanations or result.monitoring:
        return _neighbours_of_faults(result, flagged)
    return _unexplained_flags(result, flagged)


def _flags_without_blame(flagged: list[Estimate]) -> Iterator[Finding]:
    if flagged:
        text = f"Flagged, though with grades that are too generous sound figures are too: {_names(flagged)}."
        yield Finding(Level.NOTE, flagged[0].figure.cell, text, advice="Settle the grades first, and run again.")


def _neighbours_of_faults(result: Result, flagged: list[Estimate]) -> Iterator[Finding]:
    """One finding for all the flagged figures that no fault or event names."""
    named = {label for event in result.monitoring for label in event.labels}
    blamed = len(result.monitoring)
    level = Level.NOTE
    if best := faults.best_explanation(result):
        named.update(suspect.label for fault in best.faults for suspect in fault.suspects)
        blamed += len(best.faults)
        if not best.passes:
            level = Level.CHECK
    if others := [estimate for estimate in flagged if estimate.figure.label not in named]:
        noun = "fault" if blamed == 1 else "faults"
        text = f"Also flagged, probably only as neighbours of the {noun} above: {_names(others)}."
        yield Finding(level, others[0].figure.cell, text, advice="Settle that first, and run again.")


def _unexplained_flags(result: Result, flagged: list[Estimate]) -> Iterator[Finding]:
    """A finding for each set of figures that are equally far out. Only the worst set is a problem."""
    for rank, (_, group) in enumerate(groupby(flagged, z_size)):
        tied = list(group)
        claims = [f"{estimate.figure.label} looks too {high_or_low(estimate.z)}" for estimate in tied]
        text = f"{listing(claims, 'or')} beside the figures around it."
        if len(tied) > 1:
            text += " The test points at them equally."
        if rank == 0:
            options = tuple(proposals.for_subject(estimate.figure) for estimate in tied)
            finding = Finding(
                Level.PROBLEM, tied[0].figure.cell, text, advice=faults.CHECK_THE_READING, options=options
            )
            yield _as_sure_as_cause(finding, result)
        else:
            advice = "One bad figure also flags its neighbours, so settle the findings above first."
            yield Finding(Level.CHECK, tied[0].figure.cell, text, advice=advice)


def _flagged_nodes(result: Result) -> Iterator[Finding]:
    cells = {node.id: node.cell for node in result.balance.nodes}
    opening = "In its worst period, at" if result.periods else "At"
    for test in sorted((test for test in result.node_tests if test.flagged), key=z_size, reverse=True):
        amount = spell_amount(test.imbalance, test.uncertainty, result.balance.settings.unit)
        options: tuple[Proposal, ...] = ()
        if test.imbalance > 0 and not result.periods:
            options = tuple(Proposal(DecisionKind.BOOK_LOSS, node) for node in test.members)
        if test.imbalance > 0:
            text = f"{opening} {listing(test.members)}, {amount} more goes in than comes out."
            advice = "Check the figures in and out, and look for a leak or an unlisted outlet."
        else:
            text = f"{opening} {listing(test.members)}, {amount} more comes out than goes in."
            advice = "Check the figures in and out, and look for an unlisted inflow."
        yield Finding(Level.CHECK, cells[test.members[0]], text, advice=advice, options=options)


def _failed_global_test(result: Result) -> Iterator[Finding]:
    if result.global_test.passed is not False or causes.is_in_doubt(result):
        return  # in doubt, that finding has said it
    opening = "In the worst period" if result.periods else "Taken together"
    text = f"{opening}, the figures disagree by more than their grades allow."
    worst = max(result.estimates, key=z_size)
    yield Finding(Level.CHECK, worst.figure.cell, text, advice="Settle the findings above first, and run again.")


def _held_at_limits(result: Result) -> Iterator[Finding]:
    for estimate in result.estimates:
        if not estimate.at_bound:
            continue
        figure = estimate.figure
        advice = "Check its direction, its Min and Max, and the figures around it."
        if isinstance(figure, Margin):
            text = f"The figures were moved to meet {figure.label}, which now holds with nothing to spare."
            yield Finding(Level.CHECK, figure.cell, text, advice="Check the relation, and the figures in it.")
        elif estimate.reconciled is not None:
            text = f"{figure.label} is held at its limit of {spell(estimate.reconciled)}."
            yield Finding(Level.CHECK, figure.cell, text, advice=advice)
        elif not figure.implied:
            yield Finding(Level.CHECK, figure.cell, f"{figure.label} is held at its limit.", advice=advice)


def _monte_carlo_doubts(result: Result) -> Iterator[Finding]:
    if result.simulation is None:
        return
    pairs = zip(result.estimates, result.simulation.disagrees, strict=True)
    differing = [estimate for estimate, disagrees in pairs if disagrees and not isinstance(estimate.figure, Margin)]
    if differing:
        names = _names(differing)
        text = f"Monte Carlo disagrees with the formula for {names}: a bound or a nonlinear relation matters here."
        advice = f"Use the ranges in {ResultSheet.MONTE_CARLO} for these."
        yield Finding(Level.CHECK, differing[0].figure.cell, text, advice=advice)
    if result.simulation.failed:
        draws = count(result.simulation.failed, "Monte Carlo draw")
        text = f"{draws} could not be solved and had to be left out, so its ranges may be too narrow."
        yield Finding(Level.CHECK, SETTINGS_SHEET.name, text)


def _input_warnings(result: Result) -> Iterator[Finding]:
    for warning in result.warnings:
        yield Finding(Level.CHECK, warning.place, warning.message, is_warning=True)


def _unneeded_decisions(result: Result) -> Iterator[Finding]:
    unneeded = [
        effect.decision for effect in (result.review.effects if result.review else ()) if effect.is_needed is False
    ]
    for decision in sorted(unneeded, key=lambda decision: decision.name):
        text = f'The decision "{decision.name}" is no longer needed: the balance passes without it.'
        yield Finding(Level.NOTE, decision.cell, text, advice="Remove its row, unless its reason still holds.")


def _gaps(result: Result) -> Iterator[Finding]:
    """The figures that the balances cannot determine, cannot check, or check only weakly."""
    if undetermined := [estimate for estimate in result.stated if estimate.status is Status.UNDETERMINED]:
        text = f"The balances cannot determine {_names(undetermined)}."
        advice = "Give one of them a figure, even a graded guess, and run again."
        yield Finding(Level.CHECK, undetermined[0].figure.cell, text, advice=advice)
    if unchecked := [estimate for estimate in result.estimates if estimate.status is Status.NONREDUNDANT]:
        text = f"Nothing checks {_names(unchecked)}: an error there would not show."
        advice = "Give a figure to an unmeasured stream nearby."
        yield Finding(Level.NOTE, unchecked[0].figure.cell, text, advice=advice)
    if weak := [estimate for estimate in result.estimates if is_weakly_checked(estimate)]:
        text = f"The check on {_names(weak)} is weak: an error of half the figure could pass unnoticed."
        yield Finding(Level.NOTE, weak[0].figure.cell, text, advice="Confirm by other means any that matter.")


# Findings of the same level are listed in this order.
_KINDS = (
    _failure_in_doubt,
    _diagnosed_faults,
    _monitored_events,
    _repairs,
    _unexplained_periods,
    _failed_periods,
    _failed_bounds,
    _doubts,
    _flagged_figures,
    _flagged_nodes,
    _failed_global_test,
    _held_at_limits,
    _monte_carlo_doubts,
    _input_warnings,
    _unneeded_decisions,
    _gaps,
)
# These only show a fault again, and are left out once it is named.
_SYMPTOMS = (_failed_periods, _flagged_figures, _flagged_nodes, _failed_global_test)


def list_findings(result: Result) -> list[Finding]:
    """List what to look at in a result, most serious first."""
    findings: list[Finding] = []
    for kind in _KINDS:
        if kind in _SYMPTOMS and causes.is_explained(result):
            continue
        found = kind(result)
        findings += islice(found, MOST_OF_A_KIND)
        if rest := list(found):
            text = f"There are {count(len(rest), 'more finding')} like the last, of which this cell is the first."
            if len(rest) == 1:
                text = "There is 1 more finding like the last, at this cell."
            findings.append(rest[0]._replace(text=text, advice="", options=(), rivals=()))
    levels = list(Level)
    return list(proposals.numbered(sorted(findings, key=lambda finding: levels.index(finding.level)), result))
