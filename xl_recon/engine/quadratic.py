"""The quadratic programme behind the bounds, solved by Clarabel, whose one wheel serves every version of Python."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from xl_recon.engine.system import Sparse

AIM = 1e-11  # for the duality gap and the residuals; tight, so that active bounds stand out from those nearby
GOOD_ENOUGH = 1e-8  # where rounding stops the solver short of its aim
# How much of the way to a bound each step may go. The longest is quickest, but now and then goes round in circles.
STEP_FRACTIONS = (0.99, 0.9, 0.5)
FEWEST_UNREFINED = 2000  # unknowns; a judgement of when refining each step takes long enough to try without


class Minimum(NamedTuple):
    """The best point, and how hard it presses on each bound (the bound's Lagrange multiplier)."""

    point: np.ndarray
    lower_force: np.ndarray
    upper_force: np.ndarray


def minimise(hessian: Sparse, slope: np.ndarray, rows: Sparse, lower: np.ndarray, upper: np.ndarray) -> Minimum | None:
    """Minimise ½xᵀHx + slope · x with rows · x = 0 and lower ≤ x ≤ upper. Returns None if no such x was found."""
    import clarabel

    size = len(lower)
    balances = rows.shape[0]
    floors = np.flatnonzero(np.isfinite(lower))
    ceilings = np.flatnonzero(np.isfinite(upper))

    # Clarabel takes constraints · x + slack = limits, with each slack 0 for a balance and 0 or more for a bound.
    identity = sp.eye_array(size, format="csr")
    constraints = sp.csc_matrix(sp.vstack([rows, -identity[floors], identity[ceilings]], format="csr"))
    limits = np.r_[np.zeros(balances), -lower[floors], upper[ceilings]]
    cones = [clarabel.ZeroConeT(balances), clarabel.NonnegativeConeT(len(floors) + len(ceilings))]
    answer = _solve((sp.csc_matrix(sp.triu(hessian)), slope, constraints, limits, cones), size)
    if answer is None:
        return None

    forces = np.array(answer.z)[balances:]
    lower_force = np.zeros(size)
    lower_force[floors] = forces[: len(floors)]
    upper_force = np.zeros(size)
    upper_force[ceilings] = forces[len(floors) :]
    return Minimum(np.array(answer.x), lower_force, upper_force)


def _solve(problem: tuple, size: int) -> Any:
    """Clarabel's answer, by ever more careful tries; None if there is none."""
    from clarabel import DefaultSolver, SolverStatus

    if size >= FEWEST_UNREFINED:
        settings = _solver_settings(STEP_FRACTIONS[0])
        settings.iterative_refinement_enable = False
        answer = DefaultSolver(*problem, settings).solve()
        if answer.status == SolverStatus.Solved:  # its residuals meet the aim, however it got there
            return answer
    for fraction in STEP_FRACTIONS:
        answer = DefaultSolver(*problem, _solver_settings(fraction)).solve()
        if answer.status in (SolverStatus.Solved, SolverStatus.AlmostSolved):
            return answer
        if answer.status == SolverStatus.PrimalInfeasible:
            break
    return None


def _solver_settings(step_fraction: float) -> Any:
    import clarabel

    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_step_fraction = step_fraction
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = AIM
    settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = settings.reduced_tol_feas = GOOD_ENOUGH
    return settings
