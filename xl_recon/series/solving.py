"""Solve each period of a record by itself. As many as can be are solved together, as a stack."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from xl_recon.engine.equations import Equations
from xl_recon.engine.reconcile import Solution, solve_alone, solve_together
from xl_recon.engine.system import Refused
from xl_recon.model.balance import Balance
from xl_recon.model.history import History
from xl_recon.series.balances import PeriodBalances

# Periods × figures² in a stack, which is the size of its largest arrays. It is a judgement between time and memory.
STACK_SIZE = 2_000_000
FEWEST_STACKED, MOST_STACKED = 8, 400  # periods


def solve_periods(base: Balance, history: History, periods: Sequence[int]) -> Iterator[tuple[int, Solution | Refused]]:
    """Each of these periods in order, with its solution or its refusal."""
    balances = PeriodBalances(base, history, periods)
    gaps = balances.gaps()
    at_once = min(max(FEWEST_STACKED, STACK_SIZE // len(base.figures) ** 2), MOST_STACKED)
    for start in range(0, len(periods), at_once):
        for period, outcome in _solve_some(balances, periods[start : start + at_once]):
            if isinstance(outcome, Solution) and base.storage:
                yield period, replace(outcome, result=replace(outcome.result, gap=gaps[period]))
            else:
                yield period, outcome


def solve_period(base: Balance, history: History, period: int) -> Solution:
    """Solve one period. Raises `Refused` if it has no result."""
    [(_, outcome)] = solve_periods(base, history, [period])
    if isinstance(outcome, Refused):
        raise outcome
    return outcome


def _solve_some(balances: PeriodBalances, periods: Sequence[int]) -> Iterator[tuple[int, Solution | Refused]]:
    equations: dict[int, Equations] = {}
    outcomes: dict[int, Solution | Refused] = {}
    for period in periods:
        try:
            equations[period] = balances.equations(period)
        except Refused as refusal:
            outcomes[period] = refusal
    outcomes |= solve_together(equations)
    for period in periods:
        try:
            yield period, outcomes.get(period) or solve_alone(equations[period])
        except Refused as refusal:
            yield period, refusal
