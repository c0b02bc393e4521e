"""Solve a balance's rows. Nonlinear ones can have several solutions, so other starts are tried where there is doubt."""

import copy
from dataclasses import replace

import numpy as np

from xl_recon.engine.degenerate import vanished_columns
from xl_recon.engine.equations import Equations
from xl_recon.engine.multistart import Multistart
from xl_recon.engine.starting_point import start_by_first_rules
from xl_recon.engine.system import Contradiction, Refused, System, Unsolvable
from xl_recon.engine.tangents import NotConverged, Settled, iterate, solve_linear
from xl_recon.model.generated_relations import AnyRelation
from xl_recon.model.kinds import Status
from xl_recon.model.notices import FailedRelation, FlowsVanished, RelationFailure, RobustWithCorrelations
from xl_recon.model.version import Rules
from xl_recon.schema.estimators import LEAST_SQUARES

MOST_RELATIONS_NAMED = 20  # keeps a refusal short enough to read
STEPS_TO_THE_SAME = 12  # a start that needs more was a poor one
SAME_DIGITS = 1e-7  # as near as two machines agree


def settle(equations: Equations, system: System, start: np.ndarray | None = None) -> Settled:
    """Reconcile with every relation and bound. Given a `start`, the solution near it is taken if there is one.

    `system` is the equations' linear part, perhaps with other readings. Raises `Refused` if the relations do not
    converge, and otherwise `Contradiction` or `Unsolvable` as `Fit` and `apply_bounds` do.
    """
    if equations.balance.settings.estimator != LEAST_SQUARES and system.correlation is not None:
        raise Unsolvable(RobustWithCorrelations())
    if not equations.curved:
        return solve_linear(equations, system)
    try:
        with np.errstate(over="raise", divide="raise", invalid="raise"):
            if equations.balance.rules is Rules.FIRST:
                return _by_first_rules(equations, system, start)
            search = Multistart(equations, system)
            if start is not None and (near := search.near(start)):
                return near
            _refuse_if_undefined(equations, search.starts.first)
            return _in_released_digits(equations, system, search.best())
    except NotConverged as error:
        raise _refusal(error.unmet, RelationFailure.UNMET) from None
    except (FloatingPointError, Unsolvable):
        raise _refusal(equations.curved, RelationFailure.UNMET) from None


def _refusal(relations: list[AnyRelation], failure: RelationFailure) -> Refused:
    return Refused(FailedRelation(relation, failure) for relation in relations[:MOST_RELATIONS_NAMED])


def _refuse_if_undefined(equations: Equations, start: np.ndarray) -> None:
    if undefined := equations.undefined(start, equations.curved):
        raise _refusal(undefined, RelationFailure.UNDEFINED_AT_START)


def _in_released_digits(equations: Equations, system: System, best: Settled) -> Settled:
    """The best solution, as reached from the start of 0.1.0 if that leads to it too.

    The ninth digit can depend on the path, and it is in the fingerprint of a workbook that uses nothing later.
    """
    if equations.balance.settings.errors_as_factors or best.void or best.caveats:
        return best
    try:
        start = start_by_first_rules(equations, system)
        if best.robust:  # its steps are dear, so least squares first shows whether the start is a poor one
            iterate(_by_least_squares(equations), system, start, STEPS_TO_THE_SAME)
        released = iterate(equations, system, start, STEPS_TO_THE_SAME)
    except (NotConverged, Contradiction, Unsolvable, FloatingPointError):
        return best
    is_determined = best.fit.status != Status.UNDETERMINED
    values = released.bounded.values[is_determined], best.bounded.values[is_determined]
    if np.array_equal(released.fit.status, best.fit.status) and np.allclose(*values, rtol=SAME_DIGITS, atol=0):
        return released
    return best


def _by_least_squares(equations: Equations) -> Equations:
    plain = copy.copy(equations)
    plain.balance = replace(equations.balance, settings=replace(equations.balance.settings, estimator=LEAST_SQUARES))
    return plain


def _by_first_rules(equations: Equations, system: System, start: np.ndarray | None) -> Settled:
    """The solution that 0.1.0 found: that near a single start, and none in which flows vanish."""
    if start is None:
        start = start_by_first_rules(equations, system)
        _refuse_if_undefined(equations, start)
    settled = iterate(equations, system, start)
    if len(vanished := vanished_columns(equations, settled, start)):
        raise Refused([FlowsVanished(tuple(equations.balance.streams[j] for j in vanished))])
    return settled
