"""The faults that would explain a failed balance, as sentences."""

from collections import defaultdict
from collections.abc import Sequence

from xl_recon.model.diagnosis import Explanation, Fault, Suspect
from xl_recon.model.kinds import Evidence, FaultKind
from xl_recon.model.problems import count, listing
from xl_recon.model.result import Result
from xl_recon.report.text.digits import high_or_low, spell_amount

CLOSE_MISFIT = 4.0  # a judgement: an explanation whose statistic is this near the best one's fits about as well
SLIGHT_EVIDENCE = 3  # a judgement: a fault of fewer standard uncertainties than this could be noise
MOST_ALTERNATIVES = 6  # named in a sentence; the rest are counted
MOST_RIVALS = 8  # likewise
MOST_FAULTS = 4  # likewise

CHECK_THE_READING = "Check the reading, its unit and its grade."


def best_explanation(result: Result) -> Explanation | None:
    """The explanation that the diagnosis ranks first, if it found any."""
    if not result.diagnosis.explanations:
        return None
    return result.diagnosis.explanations[0]


def rivals(result: Result) -> list[Explanation]:
    """The explanations after the first, but for those that only restate a choice of leak."""
    seen: set[frozenset] = set()
    distinct = []
    for explanation in result.diagnosis.explanations:
        suspects = frozenset(fault.or_leak or fault.suspects for fault in explanation.faults)
        if suspects not in seen:
            seen.add(suspects)
            distinct.append(explanation)
    return distinct[1:]


def close_rivals(result: Result) -> list[Explanation]:
    """The rivals that fit about as well as the best explanation."""
    best = best_explanation(result)
    if best is None:
        return []
    limit = best.statistic + CLOSE_MISFIT
    return [rival for rival in rivals(result) if rival.passes == best.passes and rival.statistic < limit]


def count_alternatives(fault: Fault) -> int:
    """The number of figures and leaks that could each be this fault."""
    return len(fault.suspects) + len(fault.or_leak)


def any_of(names: Sequence[str]) -> str:
    """List names that the data cannot tell apart: A, B or C."""
    return listing(names, "or", MOST_ALTERNATIVES)


def _labels(suspects: Sequence[Suspect]) -> str:
    return any_of([suspect.label for suspect in suspects])


def _amount(suspect: Suspect) -> str:
    return spell_amount(suspect.size, suspect.uncertainty, suspect.unit)


def _changed_clause(suspect: Suspect) -> str:
    side = "above" if suspect.size > 0 else "below"
    return f"{suspect.label} has changed or misreads: it is about {_amount(suspect)} {side} what its baseline implies"


def _misreading_clauses(suspects: Sequence[Suspect]) -> list[str]:
    """A clause for each set of suspects that would be out by the same amount, in the same direction."""
    labels_by_error: dict[tuple[str, str], list[str]] = defaultdict(list)
    for suspect in suspects:
        labels_by_error[_amount(suspect), high_or_low(suspect.size)].append(suspect.label)
    clauses: list[str] = []
    for (amount, direction), labels in labels_by_error.items():
        if clauses and amount == _amount(suspects[0]):
            clauses.append(f"{any_of(labels)} reads that much too {direction}")
        else:
            clauses.append(f"{any_of(labels)} reads about {amount} too {direction}")
    return clauses


def _claim(fault: Fault) -> str:
    """State a fault: `Boiler feed reads about 4.2 ± 0.8 m³/h too high, or Softener leaks that much`."""
    first = fault.suspects[0]
    if fault.kind is FaultKind.LEAK:
        return f"{_labels(fault.suspects)} leaks about {_amount(first)}"
    if fault.or_changed and len(fault.suspects) == 1:
        clauses = [_changed_clause(first)]
    else:
        clauses = _misreading_clauses(fault.suspects)
    if fault.or_leak:
        amount = _amount(fault.or_leak[0])
        if amount == _amount(first):
            amount = "that much"
        clauses.append(f"{_labels(fault.or_leak)} leaks {amount}")
    return ", or ".join(clauses)


def _names(fault: Fault) -> list[str]:
    """Each figure and leak that a fault could be."""
    if fault.kind is FaultKind.LEAK:
        return [f"a leak at {suspect.label}" for suspect in fault.suspects]
    return [suspect.label for suspect in fault.suspects] + [f"a leak at {node.label}" for node in fault.or_leak]


def _all_names(explanation: Explanation) -> list[str]:
    return [name for fault in explanation.faults for name in _names(fault)]


def rivals_without(fault: Fault, best: Explanation, close: Sequence[Explanation]) -> list[Explanation]:
    """The close explanations that do without this fault, and keep the most of the others.

    One that also swaps another fault would offer that fault's rival in this one's place.
    """

    def count_kept(rival: Explanation) -> int:
        names = set(_all_names(rival))
        return sum(not names.isdisjoint(_names(other)) for other in best.faults)

    without = [rival for rival in close if set(_names(fault)).isdisjoint(_all_names(rival))]
    most = max(map(count_kept, without), default=0)
    return [rival for rival in without if count_kept(rival) == most]


def _rival_names(explanation: Explanation, instead: Sequence[Explanation]) -> list[str]:
    """What the rivals name and the explanation does not, the likeliest first."""
    own = set(_all_names(explanation))
    return list(dict.fromkeys(name for rival in instead for name in _all_names(rival) if name not in own))


def fault_sentence(fault: Fault, explanation: Explanation, instead: Sequence[Explanation] = ()) -> str:
    """State one fault of an explanation, what the rivals put `instead`, and whether the rest would pass."""
    text = _claim(fault)
    alternatives = count_alternatives(fault)
    if alternatives == 1:
        text += "."
    elif alternatives == 2:
        text += "; the data cannot tell these two apart."
    else:
        text += "; the data cannot tell these apart."
    if names := _rival_names(explanation, instead):
        text += f" Nearly as likely is {listing(names, 'or', MOST_RIVALS)}."
    if fault.evidence is Evidence.BASELINE:
        text += " The baseline is the evidence."
    first = fault.suspects[0]
    if abs(first.size) < SLIGHT_EVIDENCE * first.uncertainty:
        text += " The evidence for this one is slight."
    corrected = "that"
    if others := len(explanation.faults) - 1:
        corrected += f" and {count(others, 'other fault')}"
    if explanation.passes:
        return f"{text} With {corrected} corrected, the balance passes."
    return f"{text} With {corrected} corrected, the balance still fails."


def fault_advice(fault: Fault) -> str:
    """Say what to do about a fault."""
    advice = CHECK_THE_READING
    if fault.kind is FaultKind.LEAK:
        advice = "Look for a leak or an unlisted outlet."
    if fault.separator:
        return f"An independent measurement of {fault.separator} would narrow it down. {advice}"
    return advice


def explanation_sentence(explanation: Explanation) -> str:
    """State the faults of an explanation in one sentence."""
    clauses = [_claim(fault) for fault in explanation.faults[:MOST_FAULTS]]
    if len(explanation.faults) > MOST_FAULTS:
        clauses.append(f"{len(explanation.faults) - MOST_FAULTS} more")
    return "; and ".join(clauses) + "."
