"""The global, nodal and measurement tests (Valle 2013).

Each assumes that the readings' errors are normal, with mean 0 and covariance Σ, and that the balances hold.
"""

from itertools import pairwise

import numpy as np
import scipy.sparse as sp
from scipy import special

from xl_recon.engine.elimination import split
from xl_recon.engine.linear import Fit
from xl_recon.engine.sparse_steps import row_sums, squared_rows
from xl_recon.engine.stacking import ranks_within
from xl_recon.engine.system import Sparse
from xl_recon.model.checks import ChiSquareTest, NodeTests
from xl_recon.model.estimates import optional
from xl_recon.model.kinds import Status

POWER = 0.9  # "would be caught" means nine times in ten
POWER_Z = float(special.ndtri(POWER))
SAME_RATIO = 1e-9  # far above rounding, and far below the gap that chance leaves between two random ratios
HASH_RANGE = 2**63  # of the random tags whose sum names a set of rows; so wide that two sets will not share a sum


def chi_square_limit(dof: int, significance: float) -> float:
    """The value that χ² with these degrees of freedom passes with probability `significance`."""
    return float(special.chdtri(dof, significance))


def chi_square_test(statistic: float, dof: int, significance: float) -> ChiSquareTest:
    """Test a statistic that follows χ² when the figures are sound. With no degree of freedom there is no test."""
    if not dof:
        return ChiSquareTest(statistic=None, dof=0, critical=None, p_value=None, passed=None)
    # Plain numbers, since numpy's False is not False, and JSON cannot hold it.
    statistic = float(statistic)
    critical = chi_square_limit(dof, significance)
    return ChiSquareTest(
        statistic=statistic,
        dof=int(dof),
        critical=critical,
        p_value=float(special.chdtrc(dof, statistic)),
        passed=statistic <= critical,
    )


def sidak_level(tests: float, significance: float) -> float:
    """Šidák's level 1 − (1 − α)^(1/n), at which n independent tests together raise a false alarm with probability α."""
    return float(-np.expm1(np.log1p(-significance) / max(tests, 1)))


def sidak_limit(tests: float, significance: float) -> float:
    """The two-sided limit for each |z| among so many standard normal statistics, at Šidák's level."""
    return float(-special.ndtri(sidak_level(tests, significance) / 2))


def proportional_groups(vectors: Sparse) -> np.ndarray:
    """A label for each column, shared by columns that are multiples of each other. Empty columns get -1.

    Such columns have the same rows, and the same ratio between two random projections.
    """
    vectors = sp.csc_array(vectors)
    label = np.full(vectors.shape[1], -1)
    used = np.flatnonzero(np.diff(vectors.indptr))
    if not len(used):
        return label
    row_set, ratio = _fingerprints(vectors, used)
    order = np.lexsort((ratio, row_set))
    row_set = row_set[order]
    ratio = ratio[order]
    starts_group = (row_set[1:] != row_set[:-1]) | ~np.isclose(ratio[1:], ratio[:-1], rtol=SAME_RATIO, atol=0)
    label[used[order]] = np.cumsum(np.r_[0, starts_group])
    return label


def _fingerprints(vectors: Sparse, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each of the columns that have entries, a hash of its rows and the ratio of two random projections."""
    random = np.random.default_rng(0)
    size = vectors.shape[0]
    starts, rows = vectors.indptr[used], vectors.indices
    tags = random.integers(0, HASH_RANGE, size, dtype=np.uint64)
    row_set = np.add.reduceat(tags[rows], starts)
    # Each row is scaled by its largest entry, so that one of small entries still counts.
    largest = np.zeros(size)
    np.maximum.at(largest, rows, np.abs(vectors.data))
    terms = random.standard_normal((2, size))[:, rows] * (vectors.data / largest[rows])
    first, second = np.add.reduceat(terms, starts, axis=1)
    return row_set, first / second


def count_distinct(vectors: Sparse) -> int:
    """The number of distinct statistics that these columns give: proportional columns give the same |z|."""
    return proportional_groups(vectors).max(initial=-1) + 1


def z_scores(fit: Fit) -> np.ndarray:
    """Each redundant reading's z = bᵀV⁻¹r ÷ √(bᵀV⁻¹b), with b its column of B; NaN for other figures.

    It is standard normal when the figures are sound, and positive when the reading is too high (Valle 2013).
    """
    z = np.full(len(fit.status), np.nan)
    tested = fit.status == Status.REDUNDANT
    z[tested] = (fit.signatures.T @ fit.multipliers)[tested] / np.sqrt(fit.information[tested])
    return z


def _distinct_by_period(vectors: Sparse, period: np.ndarray, periods: int) -> list[int]:
    """`count_distinct` for each period, given the period of each column."""
    labels, first = np.unique(proportional_groups(vectors), return_index=True)
    return np.bincount(period[first[labels >= 0]], minlength=periods).tolist()


def _limits(distinct: list[int], significance: float) -> np.ndarray:
    """Šidák's limit for each of these numbers of tests; NaN for none."""
    limits = {tests: sidak_limit(tests, significance) for tests in set(distinct) - {0}}
    return np.array([limits.get(tests, np.nan) for tests in distinct])


def measurement_test(fit: Fit, significance: float) -> tuple[np.ndarray, np.ndarray]:
    """Each reading's z; and for each period Šidák's limit over its distinct |z|, or NaN if it has none (Valle 2013)."""
    system = fit.system
    distinct = _distinct_by_period(fit.signatures, np.arange(len(fit.status)) // system.size, len(system.periods))
    return z_scores(fit), _limits(distinct, significance)


def nodal_test(fit: Fit, nodes: int, significance: float) -> list[NodeTests]:
    """Test each node's imbalance aᵀy − b against its uncertainty √(aᵀΣa), at its period's Šidák limit (Valle 2013).

    Nodes joined by unmeasured streams are tested as one group, with a the sum of their rows. The first `nodes` rows
    of each period must be its water balances.
    """
    system = fit.system
    periods = len(system.periods)
    node_rows = system.by_period(np.arange(len(system.rhs)))[:, :nodes].ravel()
    network = system.rows if len(node_rows) == len(system.rhs) else system.rows[node_rows]
    merge = split(network[:, np.flatnonzero(system.unmeasured)]).merge
    tested = np.flatnonzero(squared_rows(merge @ network @ fit.root))
    period = merge.indices[merge.indptr[tested]] // max(nodes, 1)
    merge = merge[tested[np.argsort(period, kind="stable")]]
    period = np.sort(period)
    balances = merge @ network
    errors = balances @ fit.root
    imbalance = balances @ system.values - merge @ system.rhs[node_rows]
    uncertainty = np.sqrt(squared_rows(errors))
    inflow = row_sums(balances, np.maximum(balances.data, 0) * system.values[balances.indices])
    limits = _limits(_distinct_by_period(errors.T, period, periods), significance)
    flagged = np.abs(imbalance) > limits[period] * uncertainty
    group = np.full(periods * nodes, -1)
    group[merge.indices] = np.repeat(ranks_within(period), np.diff(merge.indptr))
    owns = [slice(*ends) for ends in pairwise(np.searchsorted(period, np.arange(periods + 1)).tolist())]
    return [
        NodeTests(own_group, imbalance[own], uncertainty[own], inflow[own], flagged[own], limit)
        for own, own_group, limit in zip(owns, system.by_period(group), optional(limits), strict=True)
    ]
