"""The rows for the Decisions sheet that would settle each finding, and the notes that stand beside it."""

from collections.abc import Iterable, Iterator
from functools import cached_property

from xl_recon.model.balance import Balance, Figure, Node, Previous
from xl_recon.model.decisions import Decision, Proposal
from xl_recon.model.diagnosis import Explanation, Fault, Suspect
from xl_recon.model.finding import Finding
from xl_recon.model.history import Event
from xl_recon.model.problems import Ref
from xl_recon.model.result import Result
from xl_recon.report.text.events import is_likelier_a_loss
from xl_recon.schema.words import DecisionKind

MOST_LISTED = 8  # in a cell; the rest are counted
WHOLE_BALANCE = "The balance"  # the subject of a note on a finding that names nothing


def for_subject(subject: Figure | Node, since: str = "", until: str = "") -> Proposal:
    """Book a loss at a node, or set a figure aside. A correction is never proposed: the balance would check itself."""
    if isinstance(subject, Node):
        return Proposal(DecisionKind.BOOK_LOSS, subject.id, since, until)
    name = subject.of[1] if isinstance(subject, Previous) else subject.id
    return Proposal(DecisionKind.SET_ASIDE, name, since, until)


def for_fault(fault: Fault, period: str = "") -> dict[Proposal, float]:
    """A row for each of a fault's suspects, in one period or throughout, with the size that the fault would have."""
    return {for_subject(suspect.subject, period, period): suspect.size for suspect in (*fault.suspects, *fault.or_leak)}


def for_rivals(best: Explanation, rivals: Iterable[Explanation]) -> tuple[Proposal, ...]:
    """A row for each suspect that the rivals name and the best explanation does not."""
    in_best = {proposal for fault in best.faults for proposal in for_fault(fault)}
    found = [proposal for rival in rivals for fault in rival.faults for proposal in for_fault(fault)]
    return tuple(dict.fromkeys(proposal for proposal in found if proposal not in in_best))


def for_event(event: Event, result: Result) -> dict[Proposal, float]:
    """A row for each figure and node that an event could be, for as long as it lasted, with its size there."""
    until = event.until or ""
    since = event.since
    if since == result.periods[0].period.label and not until:
        since = ""
    size = event.size or 0.0
    known = {figure.id for figure in result.balance.figures if not isinstance(figure, Previous)}
    figures = [(name, sign) for name, sign in zip(event.at, event.signs, strict=False) if name in known]
    set_aside = {Proposal(DecisionKind.SET_ASIDE, name, since, until): sign * size for name, sign in figures}
    nodes = event.or_leak if event.signs else event.at
    losses = {Proposal(DecisionKind.BOOK_LOSS, node, since, until): abs(size) for node in nodes}
    return losses | set_aside if is_likelier_a_loss(event) else set_aside | losses


def offering(finding: Finding, sizes: dict[Proposal, float], fault: Suspect | Event) -> Finding:
    """The finding with these as its options, each as unsure in its size as the first suspect, or the event, is."""
    relative = abs(fault.uncertainty / fault.size) if fault.size and fault.uncertainty else None
    return finding._replace(options=tuple(sizes), sizes=sizes, relative_uncertainty=relative)


class _Subjects:
    """What each cell of the inputs is about."""

    def __init__(self, result: Result) -> None:
        self._result = result

    def at(self, place: Ref | str) -> str:
        if not isinstance(place, Ref):
            return WHOLE_BALANCE
        return self._by_cell.get(place) or self._by_row.get((place.sheet, place.row)) or WHOLE_BALANCE

    @cached_property
    def _by_row(self) -> dict[tuple[str, int], str]:
        balance = self._result.balance
        figures = [figure for figure in reversed(balance.figures) if not figure.implied]
        return {(figure.place.sheet, figure.place.row): figure.id for figure in figures}

    @cached_property
    def _by_cell(self) -> dict[Ref, str]:
        result = self._result
        return {
            **{entry.period.cell: entry.period.label for entry in result.periods},
            **{repair.cell: repair.at[0] for repair in result.repairs},
            **{node.cell: node.id for node in result.balance.nodes},
            **{relation.cell: relation.name for relation in result.balance.relations},
            **{decision.cell: decision.subject for decision in result.balance.decisions},
        }


def numbered(findings: Iterable[Finding], result: Result) -> Iterator[Finding]:
    """The findings, each with its number and its notes. One that proposes nothing else proposes a note."""
    subjects = _Subjects(result)
    for number, finding in enumerate(findings, start=1):
        options = finding.options or (Proposal(DecisionKind.NOTE, subjects.at(finding.place)),)
        yield finding._replace(number=number, options=options, notes=_notes_on(options, result.balance))


def _notes_on(options: tuple[Proposal, ...], balance: Balance) -> tuple[Decision, ...]:
    subjects = {option.subject.casefold() for option in options}
    notes = [
        each for each in balance.decisions if each.kind is DecisionKind.NOTE and each.subject.casefold() in subjects
    ]
    return tuple(sorted(notes, key=lambda note: note.reason))


def decision_text(finding: Finding) -> str:
    """What stands beside a finding: the reasons that were noted, and the rows that Settle offers."""
    lines = [f"Noted by {note.by}: {note.reason}" if note.by else f"Noted: {note.reason}" for note in finding.notes]
    proposals = finding.proposals
    if len(proposals) > 1:
        lines += [f"{place}. {proposal}" for place, proposal in enumerate(proposals[:MOST_LISTED], start=1)]
    elif proposals and not (lines and proposals[0].kind is DecisionKind.NOTE):
        lines.append(str(proposals[0]))
    if len(proposals) > MOST_LISTED:
        lines.append(f"and {len(proposals) - MOST_LISTED} more")
    return "\n".join(lines)
