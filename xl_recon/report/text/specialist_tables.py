"""The title, introduction, headers and rows of each of the specialists' tables."""

from xl_recon.model import specialist_notices as notices
from xl_recon.model.balance import Figure, Node
from xl_recon.model.checks import NodeTest
from xl_recon.model.diagnosis import Listing
from xl_recon.model.problems import listing

_LEARNED_KEY = "learned"
_LEARNED_TITLE = "Learned diagnosis (QPLS)"


def word_specialist_table(notice: notices.SpecialistNotice) -> Listing:
    """The table that shows what one method found, or why it was not run."""
    match notice:
        case notices.NothingToTest():
            about = "No figure can be compared with another, so there is nothing to test."
            return Listing("none", "Further tests", about)
        case notices.RobustWeights():
            return _robust_table(notice)
        case notices.PrincipalScores():
            return _principal_table(notice)
        case notices.PrincipalNotRun(most_figures):
            about = f"Not run: the limit is {most_figures:,} figures."
            return Listing("principal_components", "Principal components", about)
        case notices.SerialSteps():
            return _serial_table(notice)
        case notices.LearnedFaults():
            return _learned_table(notice)
        case notices.LearnedNotRun(most_figures):
            about = f"Not run: it takes up to {most_figures} checked figures, with no correlations."
            return Listing(_LEARNED_KEY, _LEARNED_TITLE, about)


def _robust_table(notice: notices.RobustWeights) -> Listing:
    tuning = f"{notice.efficiency:.1%} efficiency"
    if notice.constants:
        constants = listing([f"{name} = {value:.5g}" for name, value in notice.constants.items()])
        tuning += f" ({constants})"
    about = (
        f"The reconciled figures come from this estimator, at {tuning}. "
        "The tests and the diagnosis still use least squares. "
        "Uncertainties are those of least squares with each figure's own divided by the root of its final weight; "
        "they are approximate, and take the weights as right. "
        "Among figures that the balances cannot tell apart, the least certain gets the blame."
    )
    return Listing(
        key="robust",
        title=f"Robust reconciliation: {notice.estimator}",
        about=about,
        headers=("Figure", "Value", "Least squares", "Robust", "Weight"),
        rows=tuple(
            (row.figure.label, row.figure.value, row.least_squares, row.robust, row.weight) for row in notice.weights
        ),
    )


def _source_name(source: NodeTest | Figure) -> str:
    if isinstance(source, NodeTest):
        return listing(source.members)
    return source.label


def _principal_table(notice: notices.PrincipalScores) -> Listing:
    match notice.of:
        case notices.Decomposed.IMBALANCES:
            name = "imbalances"
        case notices.Decomposed.ADJUSTMENTS:
            name = "adjustments"
    return Listing(
        key=f"principal_{name}",
        title=f"Principal components of the {name}",
        about=f"Each score has unit variance, and a limit of {notice.limit:.2f}.",
        headers=("Component", "Mostly from", "Variance", "Score", "Flagged"),
        rows=tuple(
            (f"PC {number}", _source_name(row.source), row.variance, row.score, row.flagged)
            for number, row in enumerate(notice.scores, start=1)
        ),
    )


def _serial_table(notice: notices.SerialSteps) -> Listing:
    match notice.method:
        case notices.SerialMethod.ELIMINATION:
            name = "elimination"
            about = "The worst reading is dropped and the rest tested again."
        case notices.SerialMethod.COMPENSATION:
            name = "compensation"
            about = "The worst reading's error is subtracted and all tested again."
    about += f" The limit for z is {notice.limit:.2f}."
    if not notice.steps:
        about += " Nothing stands out."
    return Listing(
        key=f"serial_{name}",
        title=f"Serial {name}",
        about=about,
        headers=("Step", "Figures", "z", "Size"),
        rows=tuple(
            (f"Step {number}", listing([figure.label for figure in step.figures], "or"), step.z, step.size)
            for number, step in enumerate(notice.steps, start=1)
        ),
    )


def _fault_name(subject: Figure | Node) -> str:
    if isinstance(subject, Node):
        return f"Leak at {subject.id}"
    return subject.label


def _learned_table(notice: notices.LearnedFaults) -> Listing:
    about = (
        f"Trained on simulated faults about the reconciled flows, with seed {notice.seed}. It names one fault even "
        "where the data cannot tell several apart, and finds fewer than the usual diagnosis does."
    )
    if notice.answer is None:
        about += " It finds nothing."
    else:
        about += f" Its answer: {_fault_name(notice.answer)}."
    return Listing(
        key=_LEARNED_KEY,
        title=_LEARNED_TITLE,
        about=about,
        headers=("Fault", "Predicted size", "Answer"),
        rows=tuple((_fault_name(fault.subject), fault.size, fault.is_answer) for fault in notice.faults),
    )
