"""Holding figures at their bounds finds what the quadratic programme does."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from tests.support.networks import random_network
from tests.support.sites import site_tables
from xl_recon import from_tables
from xl_recon.engine import active_set
from xl_recon.engine.bounds import apply_bounds
from xl_recon.engine.equations import Equations
from xl_recon.engine.linear import Fit


def assert_same_minimum(fit):
    ours, programme = active_set.within_bounds(fit), apply_bounds(fit)
    is_determined = np.isfinite(fit.uncertainty)
    assert ours.values[is_determined] == approx(programme.values[is_determined], rel=1e-6, abs=1e-6)
    assert ours.cost == approx(programme.cost, rel=1e-6, abs=1e-9)
    assert (ours.active.tolist(), ours.dofs) == (programme.active.tolist(), programme.dofs)
    return ours


@given(st.integers(0, 2**32))
@settings(max_examples=40)
def test_small_networks_with_wild_figures(seed):
    network = random_network(seed, 7, 9, unmeasured=0.15, exact=0, noise=(0.05, 0.9))
    network.values = np.abs(network.values)
    tables = network.tables(floor=0)
    for row, flow in list(zip(tables["Streams"][1:], network.true, strict=True))[::4]:
        row.append(1.05 * flow)
    assert_same_minimum(Fit(Equations(from_tables(tables)).linear))


def test_a_large_site_starts_from_a_guess_and_needs_no_programme(monkeypatch):
    monkeypatch.setattr(active_set, "apply_bounds", None)
    held = assert_same_minimum(Fit(Equations(from_tables(site_tables(10_000))).linear))
    assert held.active.sum() >= active_set.FEWEST_WORTH_GUESSING


def test_a_large_site_with_undetermined_flows_goes_straight_to_the_programme(monkeypatch):
    monkeypatch.setattr(active_set, "_by_holding", None)
    fit = Fit(Equations(from_tables(site_tables(2400, unmeasured=0.2))).linear)
    values = active_set.within_bounds(fit).values
    assert values[np.isfinite(fit.uncertainty)].min() == 0
