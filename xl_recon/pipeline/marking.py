"""One cause, one mark: which figures and nodes the findings name, and which are flagged only beside them."""

from collections.abc import Iterator

from xl_recon.model.decisions import Proposal
from xl_recon.model.estimates import Mark, MarkKind
from xl_recon.model.finding import Finding
from xl_recon.model.kinds import Level
from xl_recon.model.result import Result
from xl_recon.schema.words import DecisionKind


def _suspects(finding: Finding) -> Iterator[tuple[Proposal, MarkKind]]:
    """Of several suspects, all but one are innocent. So none is named for sure, but a node that leads the list."""
    options = [option for option in finding.options if option.kind is not DecisionKind.NOTE]
    for option in options:
        stands_out = len(options) == 1 or (option is options[0] and option.kind is DecisionKind.BOOK_LOSS)
        yield option, MarkKind.NAMED if finding.level is Level.PROBLEM and stands_out else MarkKind.SUSPECTED


def find_marks(result: Result) -> tuple[dict[int, Mark], dict[str, Mark]]:
    """The mark of each figure, by its column, and of each node, that a finding names or a test flags."""
    named: dict[tuple[DecisionKind, str], Mark] = {}
    for finding in result.findings:
        if finding.level is Level.PROBLEM or finding.sizes:
            for option, kind in _suspects(finding):
                named.setdefault((option.kind, option.subject), Mark(kind, finding.number))
    for finding in result.findings:  # afterwards, so that a rival which a later finding names keeps that mark
        for rival in finding.rivals:
            named.setdefault((rival.kind, rival.subject), Mark(MarkKind.SUSPECTED, finding.number))
    is_blamed = any(result.findings[mark.finding - 1].level is Level.PROBLEM for mark in named.values())
    flagged = Mark(MarkKind.NEIGHBOUR if is_blamed else MarkKind.UNBLAMED)
    marks = {}
    for column, figure in enumerate(result.balance.figures):
        if (DecisionKind.SET_ASIDE, figure.id) in named:
            marks[column] = named[DecisionKind.SET_ASIDE, figure.id]
        elif result.arrays.flagged[column]:
            marks[column] = flagged
    nodes = {}
    if result.node_arrays.flagged.any():
        nodes = {name: flagged for test in result.node_tests if test.flagged for name in test.members}
    nodes |= {name: mark for (kind, name), mark in named.items() if kind is DecisionKind.BOOK_LOSS}
    return marks, nodes
