"""Meet the bounds by holding figures at them: the primal-dual active set method.

Each round holds what lies outside its bounds, frees what is held but pulls inwards, and fits again. When nothing
changes, the conditions for a minimum are met. That seldom takes more than a few rounds, but it is not sure to come, so
the quadratic programme of `bounds` takes over where it fails.
"""

import numpy as np

from xl_recon.engine.bounds import SOLVER_SLACK, Bounded, apply_bounds, hold, shift_costs
from xl_recon.engine.linear import Fit
from xl_recon.engine.ranges import ROUNDING_SLACK, find_ranges
from xl_recon.engine.stacking import columns_of, part_of
from xl_recon.engine.system import ROUNDING, Contradiction, Inseparable, System
from xl_recon.model.kinds import Status

MOST_ROUNDS = 12  # a judgement of when it is going round in circles
LARGE = 1000  # figures; a judgement of when trying in vain costs more than it might save
# A guess saves rounds, and costs about as much as one. All three are judgements of time.
FEWEST_WORTH_GUESSING, GUESSING_STEPS, GUESSING_STRIDE = 20, 16, 0.7
FREE, AT_LOWER, AT_UPPER = 0, 1, -1  # also the way in which each bound pushes


def within_bounds(fit: Fit) -> Bounded:
    """The values nearest the fit's that meet its linear rows and its bounds.

    Raises as `apply_bounds` does; or for a stack, `Inseparable` with the periods that need the programme.
    """
    if _is_for_the_programme(fit):
        return apply_bounds(fit)
    try:
        return _by_holding(fit)
    except Inseparable:
        if len(fit.system.periods) > 1:
            raise
        return apply_bounds(fit)


def _is_for_the_programme(fit: Fit) -> bool:
    """Whether holding cannot work, or is unlikely to: it never holds an undetermined figure at a bound."""
    system = fit.system
    if system.correlation is not None:
        return True
    return len(system.periods) == 1 and system.size > LARGE and len(fit.reduction.undetermined) > 0


def _by_holding(fit: Fit) -> Bounded:
    system = fit.system
    slack = np.where(fit.status == Status.UNDETERMINED, np.inf, ROUNDING * fit.magnitude)
    if (is_hopeless := (system.sigma == 0) & (system.excess(fit.values) > slack)).any():
        raise system.inseparable(np.flatnonzero(is_hopeless) // system.size)
    values, sides, freedom = _search(fit, slack)
    if not sides.any():
        ranges = find_ranges(fit, values, ROUNDING_SLACK)
    else:
        ranges = find_ranges(fit, fit.complete(values), SOLVER_SLACK)
    if not ranges.feasible:
        raise system.inseparable(ranges.unmet // system.size)
    # Of pipes in series only one need be held, but all were stopped by their bounds.
    is_moved = np.abs(values - fit.values) > slack
    active = (sides != FREE) | (is_moved & (system.excess(values) >= -slack))
    nearer = np.where(values - system.lower < system.upper - values, system.lower, system.upper)
    values = fit.clipped(np.where(active, nearer, values))
    costs = shift_costs(fit, values) * system.by_period(active).any(axis=1)
    return Bounded(values, active, costs, fit.freedom - freedom, ranges)


def _search(fit: Fit, slack: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The values, the side at which each is held, and the freedom that is left in each period."""
    system = fit.system
    values, freedom = fit.values.copy(), fit.freedom.copy()
    sides = np.full(len(values), FREE)
    pulls_inwards = np.zeros(len(values), dtype=bool)
    wanted = _guess_sides(fit, slack)
    if not wanted.any():  # a guess of none would otherwise go untested
        wanted = _with_outside(system, values, slack, sides)
    for _ in range(MOST_ROUNDS):
        changed = np.flatnonzero(system.by_period(wanted != sides).any(axis=1))
        if not len(changed):
            return values, sides, freedom
        sides, columns = wanted, columns_of(system, changed)
        part = part_of(system, changed)
        held = _fit_at(part, sides[columns])
        values[columns], freedom[changed] = held.values, held.freedom
        pulls_inwards[columns] = _pulls_inwards(part, held, sides[columns])
        wanted = _with_outside(system, values, slack, np.where(pulls_inwards, FREE, sides))
    raise system.inseparable(changed)


def _with_outside(system: System, values: np.ndarray, slack: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """These sides, and those of the values that lie outside their bounds."""
    return np.select([system.lower - values > slack, values - system.upper > slack], [AT_LOWER, AT_UPPER], sides)


def _guess_sides(fit: Fit, slack: np.ndarray) -> np.ndarray:
    """The sides to start from: those of the values outside their bounds, or where there are many, a better guess.

    A force f on the figures moves them by cov(x)·f, which takes one solve with the fit's own factor. Each step sets the
    force on each figure most of the way to what would, by itself, just keep it within its bounds.
    """
    system = fit.system
    outside = _with_outside(system, fit.values, slack, np.full(len(slack), FREE))
    if np.count_nonzero(outside) < FEWEST_WORTH_GUESSING:
        return outside
    variance = np.nan_to_num(fit.uncertainty) ** 2
    stiffness = np.divide(1, variance, out=np.zeros(len(slack)), where=variance > 0)
    force, values = np.zeros(len(slack)), fit.values
    for _ in range(GUESSING_STEPS):
        unforced = values - variance * force
        force += GUESSING_STRIDE * (stiffness * (np.clip(unforced, system.lower, system.upper) - unforced) - force)
        values = fit.values + fit.moved_by(force)
    sides = _with_outside(system, values - variance * force, slack, np.full(len(slack), FREE))
    return np.where(variance > 0, sides, outside)


def _fit_at(system: System, sides: np.ndarray) -> Fit:
    targets = np.select([sides == AT_LOWER, sides == AT_UPPER], [system.lower, system.upper], system.values)
    try:
        return Fit(hold(system, targets, sides != FREE), variances=False)
    except Contradiction as error:
        raise system.inseparable_for(error) from None


def _pulls_inwards(system: System, held: Fit, sides: np.ndarray) -> np.ndarray:
    """Whether the sum of squares would fall if each held figure moved off its bound.

    Its slope is (x − y) ÷ u² + aᵀλ, where a is the figure's column and λ has the multipliers of the rows.
    """
    multipliers = held.combinations.T @ held.multipliers
    own = np.divide(held.values - system.values, system.sigma**2, out=np.zeros(len(sides)), where=system.measured)
    slope = own + system.rows.T @ multipliers
    terms = np.abs(own) + abs(system.rows).T @ np.abs(multipliers)
    return sides * slope < -ROUNDING * terms
