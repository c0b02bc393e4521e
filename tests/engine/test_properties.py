import numpy as np
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import linprog

from tests.support import dense
from tests.support.cases import column, run
from tests.support.networks import numbers, random_network
from xl_recon.engine.factor import Factor
from xl_recon.engine.linear import Fit
from xl_recon.engine.system import System
from xl_recon.model.kinds import Status

seeds = st.integers(0, 2**32)


@given(seeds, st.sampled_from([0, 0.2, 0.5]), st.sampled_from([0, 0.2]), st.sampled_from([2, 6, 25]))
@settings(max_examples=200)
def test_random_networks_agree_with_the_dense_solver(seed, unmeasured, exact, size):
    net = random_network(seed, size, size, unmeasured, exact)
    data, expected = run(net.tables()), dense.solve(net.rows, net.values, net.sigma)
    assert column(data, "status") == expected.status
    assert_allclose(numbers(data, "reconciled"), expected.x, atol=1e-7)
    assert_allclose(numbers(data, "reconciled_uncertainty"), expected.uncertainty, atol=1e-7)
    assert data["global_test"]["dof"] == expected.dof
    assert_allclose(data["global_test"]["statistic"] or 0, expected.statistic, atol=1e-7)
    tested = np.array(expected.status) == "redundant"
    z = (net.values - expected.x)[tested] / np.sqrt((net.sigma**2 - expected.uncertainty**2)[tested])
    assert_allclose(numbers(data, "z")[tested], z, atol=1e-5)
    assert np.isnan(numbers(data, "z")[~tested]).all()


@given(seeds)
@settings(max_examples=150)
def test_general_rows_with_correlations_agree_with_the_dense_solver(seed):
    random = np.random.default_rng(seed)
    rows = random.choice([0, 0, 0, 0, 1, -1, 0.2, -2.5], (5, 10))
    rows = np.vstack([rows, rows[0] - 0.3 * rows[1]])
    true, sigma = random.uniform(1, 9, 10), random.choice([0, np.inf, 0.1, 0.3, 1, 2], 10)
    read, correlation = np.isfinite(sigma), np.eye(10)
    pair = np.flatnonzero(read & (sigma > 0))[:2]
    if len(pair) == 2:
        correlation[pair, pair[::-1]] = 0.6
    spread = np.where(read, sigma, 0)
    values = np.where(read, true + spread * random.standard_normal(10), 0)
    endless = np.full(10, np.inf)
    fit = Fit(System(sp.csr_array(rows), rows @ true, values, sigma, -endless, endless, sp.csr_array(correlation)))
    expected = dense.solve(rows, np.where(read, values, np.nan), spread, rows @ true, correlation)
    assert [Status(code).spelling for code in fit.status] == expected.status
    assert_allclose(np.where(np.isnan(expected.x), np.nan, fit.values), expected.x, atol=1e-7)
    assert_allclose(fit.uncertainty, expected.uncertainty, atol=1e-7)
    assert_allclose([fit.statistic, fit.dof], [expected.statistic, expected.dof], atol=1e-7)


@given(seeds)
@settings(max_examples=80)
def test_bounded_flows_agree_with_trying_every_active_set(seed):
    net = random_network(seed, 3, 3, unmeasured=0.25, noise=(0.3, 1.5))
    if len(net.ends) > 8:
        return
    net.values = np.abs(net.values)
    net.values[0] *= 3 if net.sigma[0] else 1
    data, best = run(net.tables(floor=0)), dense.solve_non_negative(net.rows, net.values, net.sigma)
    found = numbers(data, "reconciled")
    assert_allclose(found[~np.isnan(found)], best.any_x[~np.isnan(found)], atol=1e-5)
    cost = (data["bounds_test"]["statistic"] or 0) + (data["global_test"]["statistic"] or 0)
    assert_allclose(cost, best.statistic, atol=1e-5)


@given(seeds)
@settings(max_examples=40)
def test_ranges_agree_with_a_linear_programme_for_each_stream(seed):
    net = random_network(seed, 5, 5, unmeasured=0.6, noise=(0.01, 0.05))
    data = run(net.tables(floor=0))
    limits = [(0, None) if x is None else (x - 1e-8, x + 1e-8) for x in column(data, "reconciled")]
    for j, stream in enumerate(data["streams"]):
        if stream["status"] == "undetermined":
            cost = np.eye(len(limits))[j]
            low, high = (linprog(s * cost, A_eq=net.rows, b_eq=0 * net.rows[:, 0], bounds=limits) for s in (1, -1))
            if high.status:
                assert stream["range"] is None
            else:
                assert_allclose(stream["range"], [low.fun, -high.fun], atol=1e-5)


def test_selected_inversion_agrees_with_the_full_inverse_when_the_factor_fills_in():
    random = np.random.default_rng(1)
    rows = sp.hstack([sp.eye_array(400), sp.random_array((400, 900), density=0.006, rng=random)], format="csr")
    full = rows.toarray()
    expected = np.einsum("ij,ij->j", full, np.linalg.solve(full @ full.T, full))
    assert_allclose(Factor(rows).quadratic(rows)[0], expected, atol=1e-12)


@given(seeds)
@settings(max_examples=60)
def test_selected_inversion_reaches_places_where_the_factor_is_exactly_zero(seed):
    """Entries of 1 and -1 cancel exactly, and the columns asked about join rows that the matrix does not."""
    random = np.random.default_rng(seed)
    full = np.c_[np.eye(30), random.choice([0, 1, -1], (30, 25), p=[0.9, 0.05, 0.05])]
    asked = random.choice([0.0, 1.0], (30, 12), p=[0.9, 0.1])
    expected = np.einsum("ij,ij->j", asked, np.linalg.solve(full @ full.T, asked))
    found = Factor(sp.csr_array(full), sp.csr_array(asked)).quadratic(sp.csr_array(asked))[0]
    assert_allclose(found, expected, atol=1e-12)


def test_clean_data_fail_one_time_in_twenty_and_intervals_cover_the_truth():
    net, random = random_network(4, 8, 9, noise=(0.01, 0.05)), np.random.default_rng(0)
    read = np.flatnonzero(np.isfinite(net.values))
    draws = [[f"draw {k}", *net.redraw(random).values[read].tolist()] for k in range(1500)]
    tables = net.tables() | {"Periods": [["Period", *(f"S{j}" for j in read)], *draws]}
    runs = run(tables | {"Settings": [["Setting", "Value"], ["Diagnosis", "off"]]})["periods"]
    failures = np.mean([not data["global_test"]["passed"] for data in runs])
    spread = numbers(runs[0], "reconciled_uncertainty")
    errors = np.array([numbers(data, "reconciled") - net.true for data in runs])[:, spread > 0]
    coverage = np.mean(np.abs(errors) < 1.96 * spread[spread > 0])
    print(f"global test failed {failures:.3f}, coverage {coverage:.3f}")
    assert 0.035 < failures < 0.065
    assert 0.94 < coverage < 0.96
    for table in ("streams", "nodes"):
        assert 0.02 < np.mean([any(column(data, "flagged", table)) for data in runs]) < 0.065
