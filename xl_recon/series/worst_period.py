"""The span's tests. Each is that of its worst period, at a level that allows for the number of periods."""

from collections.abc import Sequence

import numpy as np

from xl_recon.engine.statistics import chi_square_test, sidak_level, sidak_limit
from xl_recon.model.balance import AsRead, Balance
from xl_recon.model.checks import ChiSquareTest, NodeTests
from xl_recon.model.result import Result
from xl_recon.model.rounding import significant

TESTS_AND_MONITORING = 4  # the global, nodal and measurement tests, and the checks over time


def span_significance(base: Balance, read: AsRead) -> float:
    """How often each test may fail a sound record. With so many ways to fail, they share the setting between them.

    A record that uses nothing later than 0.1.0 keeps the whole for each, as its limits are in its fingerprint.
    """
    is_by_calendar = base.history is not None and base.history.cells is not None
    has_rounding = read.rounding[:, : len(base.streams)].any()
    if base.settings.errors_as_factors or is_by_calendar or has_rounding:
        return base.settings.significance / TESTS_AND_MONITORING
    return base.settings.significance


def worst_z(z: np.ndarray) -> np.ndarray:
    """Each figure's z that is furthest from zero, from a row for each period. NaN if it is never tested."""
    worst = np.argmax(np.nan_to_num(np.abs(z), nan=-1), axis=0)
    return z[worst, np.arange(z.shape[1])]


def worst_test(tests: list[ChiSquareTest], significance: float) -> ChiSquareTest:
    """The least likely of the periods' tests, at Šidák's level for their number."""

    def likelihood(test: ChiSquareTest) -> tuple[float, float]:
        # Far in the tail every p-value is 0, and then the statistic decides.
        return significant(test.p_value or 0), -(test.statistic or 0)

    worst = min((test for test in tests if test.dof), key=likelihood, default=tests[0])
    return chi_square_test(worst.statistic or 0.0, worst.dof, sidak_level(len(tests), significance))


def worst_node_tests(results: Sequence[Result], typical: Result, significance: float) -> NodeTests:
    """Each node's worst period, among those in which the nodes are grouped as in the typical one."""
    group = typical.node_arrays.group
    alike = [result.node_arrays for result in results if np.array_equal(result.node_arrays.group, group)]
    imbalances = np.array([tests.imbalance for tests in alike])
    uncertainties = np.array([tests.uncertainty for tests in alike])
    worst = np.argmax(np.abs(imbalances) / uncertainties, axis=0)
    each_test = np.arange(imbalances.shape[1])
    imbalance = imbalances[worst, each_test]
    uncertainty = uncertainties[worst, each_test]
    limit = sidak_limit(imbalances.size, significance)
    return NodeTests(
        group=group,
        imbalance=imbalance,
        uncertainty=uncertainty,
        inflow=np.array([tests.inflow for tests in alike])[worst, each_test],
        flagged=np.abs(imbalance) > limit * uncertainty,
        limit=limit if imbalances.size else None,
    )
