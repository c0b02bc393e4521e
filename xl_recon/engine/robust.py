"""Robust reconciliation by reweighting (Menezes 2021).

An M-estimator minimises Σρ(u), where u is a reading's adjustment divided by its uncertainty. With ψ = ρ′, that is
least squares with the weights w(u) = ψ(u)/u, repeated until they settle. The readings must be independent.
"""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from xl_recon.engine.bounds import Bounded, apply_bounds, hold
from xl_recon.engine.linear import Fit
from xl_recon.engine.system import System, Unsolvable
from xl_recon.model.notices import RobustUnsettled, RobustUntunable
from xl_recon.schema.estimators import ESTIMATORS

HUBER = "Huber"
LAV = "LAV (L1)"
STRETCH = "stretch"  # the constant that divides u, in estimators whose shape is kept
CONTAMINATION = "p"  # the one tuned constant that is a probability

LEAST_WEIGHT = 1e-8  # a weight of 0 would leave a flow undetermined
SMALLEST_U = 1e-4  # some weights have no value at 0
LARGEST_U = 1e12  # keeps the powers of u in the weights from overflowing

LAST_KNOT = 10  # of the integrals over u; the normal density beyond it is under 1e-22
KNOT_SPACING = 0.25  # with the points below, a judgement that is ample for a smooth piece
GAUSS_POINTS = 16

WIDENING = 1.2  # the search for a constant widens by this factor: gently, so as to find the root nearest the 95% one
MOST_WIDENINGS = 49  # which reaches some 7,600 times the 95% constant, and as far below it
MOST_CONTAMINATION = 0.999  # at 1 no reading would be sound
CONSTANT_TOLERANCE = 1e-14  # close to the precision of a float

SETTLED_STEP = 1e-6  # of a reading's uncertainty; far less than a sheet shows
# The next three are judgements, there only to end loops that would not end by themselves.
MOST_PASSES = 2000
LONGEST_STRIDE = 2**16  # in steps
MOST_CHANGES_OF_BOUNDS = 20


class Robust(NamedTuple):
    """An M-estimator's solution.

    Attributes:
        fit: Least squares with each variance divided by its weight, from which the uncertainties come.
        weights: w, for each figure: at most 1, which is a reading's full weight.
        constants: The estimator's constants, as tuned.
    """

    fit: Fit
    weights: np.ndarray
    constants: dict[str, float]


def weigh(name: str, constants: dict[str, float], u: np.ndarray) -> np.ndarray:
    """The named estimator's weight w(u), up to a constant factor."""
    shape = dict(constants)
    stretch = shape.pop(STRETCH, 1.0)
    return ESTIMATORS[name].weight(np.minimum(u, LARGEST_U) / stretch, **shape)


def efficiency(name: str, constants: dict[str, float]) -> float:
    """An estimator's efficiency beside least squares on normal errors (Menezes 2021), as (E[uψ])² ÷ E[ψ²].

    This form holds even where ψ jumps. The integrals are by Gauss-Legendre quadrature between the knots.
    """
    knots = _knots(constants)
    points, point_weights = np.polynomial.legendre.leggauss(GAUSS_POINTS)
    half_width = np.diff(knots)[:, None] / 2
    u = knots[:-1, None] + half_width * (points + 1)
    probability = half_width * point_weights * np.exp(-(u**2) / 2) * np.sqrt(2 / np.pi)
    psi = u * weigh(name, constants, u)
    return float(np.sum(probability * u * psi) ** 2 / np.sum(probability * psi**2))


def _knots(constants: dict[str, float]) -> np.ndarray:
    """An even grid of u, with every point at which a piece of some weight function may end."""
    # Pieces end at a constant; for sines, at π/2 or π times one; and for LQQ, at c, c + b and c + b + a.
    ends = [factor * value for value in constants.values() for factor in (1, np.pi / 2, np.pi)]
    ends += np.cumsum([constants.get(key, 0) for key in ("c", "b", "a")]).tolist()
    stretched = np.array(ends) * constants.get(STRETCH, 1.0)
    grid = np.arange(0, LAST_KNOT + KNOT_SPACING, KNOT_SPACING)
    return np.unique(np.clip(np.r_[stretched, grid], 0, LAST_KNOT))


@cache
def tune(name: str, target: float) -> dict[str, float]:
    """The constants that give an estimator this efficiency. One with no constant to tune keeps its own efficiency.

    Raises `Unsolvable` if no constant gives it.
    """
    from scipy.optimize import brentq

    estimator = ESTIMATORS[name]
    tuned = estimator.tuned
    if tuned is None:
        return {}

    def miss(value: float) -> float:
        return efficiency(name, estimator.constants | {tuned: value}) - target

    start = estimator.constants.get(tuned, 1.0)
    ceiling = MOST_CONTAMINATION if tuned == CONTAMINATION else np.inf
    for widenings in range(1, MOST_WIDENINGS + 1):
        factor = WIDENING**widenings
        for end in (start / factor, min(start * factor, ceiling)):
            if miss(start) * miss(end) <= 0:
                return estimator.constants | {tuned: brentq(miss, start, end, xtol=CONSTANT_TOLERANCE)}
    raise Unsolvable(RobustUntunable(name, target))


def robust_fit(fit: Fit, name: str, target: float) -> Robust:
    """Reconcile with the named estimator at the target efficiency, without bounds, starting from least squares."""
    constants = tune(name, target)
    start = fit.values
    if not ESTIMATORS[name].convex:
        # A redescending loss has local minima, so it starts from Huber's convex fit.
        start, _ = _reweigh(fit.system, start, HUBER, ESTIMATORS[HUBER].constants)
    values, weights = _reweigh(fit.system, start, name, constants)
    weights = np.minimum(weights, 1)
    final = Fit(_weighted(fit.system, weights))
    final.values = values  # the same but for LAV, whose weights were above 1
    return Robust(final, weights, constants)


def robust_within_bounds(fit: Fit, name: str, target: float, local: bool) -> tuple[Robust, Bounded]:
    """Reconcile with the named estimator within the bounds. `local` is as for `apply_bounds`.

    A bound moves the values, and so the weights: this reweighs with the active bounds held, until they stay the
    same. The cost of the bounds is that of least squares, as for every test.
    """
    system = fit.system
    robust = robust_fit(fit, name, target)
    bounded = apply_bounds(robust.fit, local)
    held = np.zeros(len(fit.values), dtype=bool)
    for _ in range(MOST_CHANGES_OF_BOUNDS):
        if np.array_equal(bounded.active, held):
            break
        held = bounded.active
        values = robust_fit(Fit(hold(system, bounded.values, held)), name, target).fit.values
        weights = _weights(system, name, robust.constants, values)
        bounded = apply_bounds(Fit(_weighted(system, weights)), local)
        weights = np.minimum(weights, 1)
        robust = Robust(Fit(_weighted(system, weights)), weights, robust.constants)
    least_squares = apply_bounds(fit, local)
    return robust, bounded._replace(costs=least_squares.costs, dofs=least_squares.dofs)


def _weights(system: System, name: str, constants: dict[str, float], values: np.ndarray) -> np.ndarray:
    """Each reading's weight if it is adjusted to `values`, as a share of the weight of one that is not adjusted."""
    peak = 1.0  # LAV's weight, 1/u, has no peak
    if name != LAV:
        peak = weigh(name, constants, np.array([SMALLEST_U]))[0]
    u = np.abs(system.values - values) / np.where(system.measured, system.sigma, np.inf)
    return np.maximum(weigh(name, constants, np.maximum(u, SMALLEST_U)) / peak, LEAST_WEIGHT)


def _weighted(system: System, weights: np.ndarray) -> System:
    return replace(system, sigma=system.sigma / np.sqrt(weights))


def _reweigh(
    system: System, values: np.ndarray, name: str, constants: dict[str, float]
) -> tuple[np.ndarray, np.ndarray]:
    """Reweigh and fit, from these values, until they settle. Returns the values and the last weights."""
    sigma = np.where(system.measured, system.sigma, np.inf)

    def loss_falls(point: np.ndarray, step: np.ndarray) -> bool:
        weights = _weights(system, name, constants, point)
        return float(np.sum(weights * (system.values - point) * step / sigma**2)) > 0

    reduction = None
    for _ in range(MOST_PASSES):
        weights = _weights(system, name, constants, values)
        fit = Fit(_weighted(system, weights), variances=False, like=reduction)
        step, reduction = fit.values - values, fit.reduction
        if np.max(np.abs(step) / sigma) < SETTLED_STEP:
            return values + step, weights
        # Where the loss is nearly flat, reweighting creeps. Its direction keeps the balances, so follow that further.
        stride = 1
        while stride < LONGEST_STRIDE and loss_falls(values + 2 * stride * step, step):
            stride *= 2
        values = values + stride * step
    raise Unsolvable(RobustUnsettled())
