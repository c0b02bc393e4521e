"""The 95% intervals: widening, skew and bounds."""

from math import exp, hypot, sqrt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.sparse import csr_array

from tests.support.by_hand import Z95, pair
from tests.support.cases import HEADER, by_id, run, run_rows, settings_table
from tests.support.networks import numbers, random_network
from tests.support.sites import site_tables
from xl_recon import from_tables
from xl_recon.engine.equations import Equations
from xl_recon.engine.linear import Fit

FACTORS = settings_table(Errors_as_factors="on")
seeds = st.integers(0, 2**32)


def about(value, uncertainty):
    return approx([value - Z95 * uncertainty, value + Z95 * uncertainty])


@pytest.mark.parametrize(("outlet", "widening"), [(100, 1), (96, 1), (90, 2), (80, 4)])
def test_the_interval_is_widened_by_the_birge_ratio_and_never_narrowed(outlet, widening):
    data = run(pair(100, outlet))
    flow = 100 - (100 - outlet) * 9 / 25
    assert data["widening"] == approx(widening)
    assert data["streams"][0]["interval"] == about(flow, 2.4 * widening)
    assert data["totals"][0]["interval"] == about(flow, 2.4 * widening)
    assert data["streams"][0]["reconciled_uncertainty"] == approx(2.4)


def test_each_connected_part_is_widened_by_itself():
    data = run_rows(
        ["a in", None, "A", 100, 3],
        ["a out", "A", None, 80, 4],
        ["b in", None, "B", 100, 3],
        ["b out", "B", None, 100, 4],
    )
    assert by_id(data)["a in"]["interval"] == about(92.8, 4 * 2.4)
    assert by_id(data)["b in"]["interval"] == about(100, 2.4)
    assert data["totals"][0]["interval"] == about(192.8, hypot(4 * 2.4, 2.4))


def test_an_exact_stream_joins_no_parts():
    data = run_rows(
        ["in", None, "A", 112, 3], ["link", "A", "B", 100, 0], ["side", None, "B", 50, 3], ["out", "B", None, 150, 4]
    )
    assert data["widening"] == approx(4)
    assert by_id(data)["side"]["interval"] == about(50, 2.4)


def test_narrow_bounds_on_one_flow_narrow_those_that_depend_on_it():
    # Without bounds, Evap is 8 ± 45. Within them, Sewer is In less 5 to 10, and In is ± 1.96.
    streams = by_id(
        run_rows(["In", None, "P", 100, 1], ["Sewer", "P", None, 92, 23], ["Evap", "P", None, None, None, 5, 10])
    )
    assert streams["Evap"]["interval"] == approx([5, 10])
    assert streams["Sewer"]["interval"] == approx([90 - Z95, 95 + Z95], abs=0.02)


def test_undetermined_flows_keep_the_room_that_the_readings_uncertainty_leaves():
    # Their sum is −3 ± u, and is held at 0. It can rise until its square is 1.96² above what that costs.
    u = hypot(1, 5.15)
    data = run_rows(
        ["In", None, "P", 100, 1], ["Sewer", "P", None, 103, 5.15], ["Evap", "P", None], ["Prod", "P", None]
    )
    expected = approx([0, -3 + sqrt(3**2 + (Z95 * u) ** 2)], abs=1e-6)
    for name in ("Evap", "Prod"):
        assert by_id(data)[name]["interval"] == expected
        assert by_id(data)[name]["range"] == expected


def test_what_nothing_limits_has_no_interval():
    data = run_rows(["in", None, "A"], ["out", "A", None])
    assert [row["interval"] for row in data["streams"] + data["totals"]] == [None] * 4


def test_an_unchecked_guess_is_as_likely_half_as_twice():
    data = run_rows(["in", None, "A", 10, "50%"], ["out", "A", None], Settings=FACTORS)
    lognormal = approx([10 * exp(-Z95 * 0.5), 10 * exp(Z95 * 0.5)])
    assert [row["interval"] for row in data["streams"] + data["totals"]] == [lognormal] * 4


def test_an_exact_flow_less_a_guess_leans_the_other_way():
    data = run_rows(["in", None, "A", 100, 0], ["guess", "A", None, 10, "50%"], ["rest", "A", None], Settings=FACTORS)
    assert by_id(data)["rest"]["interval"] == approx([100 - 10 * exp(Z95 * 0.5), 100 - 10 * exp(-Z95 * 0.5)])


def test_a_large_network_is_still_widened_and_cut_at_its_own_bounds():
    others = [[f"{end} {i}", *ends, 10, 1] for i in range(500) for end, ends in (("in", (None, i)), ("out", (i, None)))]
    data = run_rows(["a", None, "A", 100, 3, None, 100], ["b", "A", None, 80, 4], *others)
    assert by_id(data)["a"]["interval"] == approx([92.8 - Z95 * 4 * 2.4, 100])


def test_undetermined_flows_in_a_large_network_have_the_room_of_their_reconciled_feed():
    others = [[f"{end} {i}", *ends, 10, 1] for i in range(500) for end, ends in (("in", (None, i)), ("out", (i, None)))]
    data = run_rows(["a", None, "A", 100, 3], ["b", "A", "B", 100, 4], ["c", "B", None], ["d", "B", None], *others)
    assert [by_id(data)[name]["interval"] for name in "cd"] == [approx([0, 100 + Z95 * 2.4])] * 2


def test_the_variances_of_many_sums_are_those_of_the_dense_formula():
    system = Equations(from_tables(site_tables(200))).linear
    rows, covariance = system.rows.toarray(), np.diag(system.sigma**2)
    covariance -= covariance @ rows.T @ np.linalg.solve(rows @ covariance @ rows.T, rows @ covariance)
    short, long, cancelling = np.eye(200)[:50] + np.eye(200)[100:150], np.ones(200), rows[0]
    sums = np.vstack([short, long, cancelling])
    assert Fit(system).variance_of_many(csr_array(sums)) == approx(
        np.diag(sums @ covariance @ sums.T), rel=1e-8, abs=1e-8
    )


@given(seeds, st.sampled_from(["on", "off"]))
@settings(max_examples=60)
def test_an_interval_holds_its_value_and_keeps_within_its_bounds(seed, factors):
    net = random_network(seed, noise=(0.05, 0.6))
    rows = [
        [f"S{j}", *ends, *((None, None) if np.isnan(value) else (abs(value), f"{100 * sigma / true:.3f}%"))]
        for j, (ends, value, sigma, true) in enumerate(zip(net.ends, net.values, net.sigma, net.true, strict=True))
    ]
    data = run(net.tables() | {"Streams": [HEADER, *rows], "Settings": settings_table(Errors_as_factors=factors)})
    for row in data["streams"]:
        if row["reconciled"] is not None:
            low, high = row["interval"]
            assert 0 <= low <= row["reconciled"] + 1e-7
            assert high >= row["reconciled"] - 1e-7


@given(seeds)
@settings(max_examples=30)
def test_with_no_bound_near_it_is_the_textbook_interval_times_one_factor_for_the_part(seed):
    data = run(random_network(seed).tables())
    uncertain = [row for row in data["streams"] if row["reconciled_uncertainty"]]
    widths = np.array([np.ptp(row["interval"]) for row in uncertain])
    factors = widths / (2 * Z95 * numbers({"streams": uncertain}, "reconciled_uncertainty"))
    assert (factors > 1 - 1e-6).all()
    assert (factors < data["widening"] + 1e-6).all()
