"""What the specialists' methods found. `report.text.specialist_tables` makes a table of each."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from xl_recon.model.balance import Figure, Node
from xl_recon.model.checks import NodeTest


@dataclass(frozen=True)
class NothingToTest:
    """The methods were asked for, but no figure is redundant."""


class RobustWeight(NamedTuple):
    """One redundant figure as each estimator reconciles it, and the weight that the robust one gave it."""

    figure: Figure
    least_squares: float
    robust: float
    weight: float


@dataclass(frozen=True)
class RobustWeights:
    """A robust estimator as it was tuned, and how it weighed the figures."""

    estimator: str
    efficiency: float
    constants: dict[str, float]
    weights: tuple[RobustWeight, ...]


class Decomposed(Enum):
    """What principal components are taken of."""

    IMBALANCES = auto()
    ADJUSTMENTS = auto()


class PrincipalScore(NamedTuple):
    """One principal component's test."""

    source: NodeTest | Figure  # the imbalance or the adjustment that adds most to it
    variance: float
    score: float
    flagged: bool


@dataclass(frozen=True)
class PrincipalScores:
    """The principal-component tests, largest variance first, and the limit for a score."""

    of: Decomposed
    limit: float
    scores: tuple[PrincipalScore, ...]


@dataclass(frozen=True)
class PrincipalNotRun:
    """There are too many figures for the principal-component tests."""

    most_figures: int


class SerialMethod(Enum):
    """What a serial test does with the worst reading before it tests again."""

    ELIMINATION = auto()
    COMPENSATION = auto()


class SerialStep(NamedTuple):
    """The worst reading at one step, with those that cannot be told from it."""

    figures: tuple[Figure, ...]
    z: float
    size: float


@dataclass(frozen=True)
class SerialSteps:
    """A serial test's steps in order, and the limit for z."""

    method: SerialMethod
    limit: float
    steps: tuple[SerialStep, ...]


class LearnedFault(NamedTuple):
    """A figure's bias or a node's leak that the learned method predicts to be beyond the clean range."""

    subject: Figure | Node
    size: float
    is_answer: bool


@dataclass(frozen=True)
class LearnedFaults:
    """The learned method's predictions, and the one fault that it names, if any."""

    seed: int
    faults: tuple[LearnedFault, ...]
    answer: Figure | Node | None


@dataclass(frozen=True)
class LearnedNotRun:
    """The learned method cannot take so many redundant figures, or correlated ones."""

    most_figures: int


SpecialistNotice = (
    NothingToTest | RobustWeights | PrincipalScores | PrincipalNotRun | SerialSteps | LearnedFaults | LearnedNotRun
)
