"""What the global and nodal tests come to."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


class ChiSquareTest(NamedTuple):
    """A chi-square test. With no degree of freedom there is no test, and all else is None."""

    statistic: float | None
    dof: int
    critical: float | None
    p_value: float | None
    passed: bool | None


class NodeTest(NamedTuple):
    """The balance around one node, or around nodes joined by unmeasured streams. In minus out, as read."""

    members: tuple[str, ...]
    imbalance: float
    uncertainty: float
    z: float
    flagged: bool
    share: float | None  # the imbalance over the inflow, if there is any


@dataclass(frozen=True)
class NodeTests:
    """Every `NodeTest`, as arrays with an entry for each test."""

    group: np.ndarray  # for each balanced node, its place in the arrays below, or -1 when it has no test
    imbalance: np.ndarray
    uncertainty: np.ndarray
    inflow: np.ndarray  # as read
    flagged: np.ndarray
    limit: float | None  # for |z|; None when no node has a test
