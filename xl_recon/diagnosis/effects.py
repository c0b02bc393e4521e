"""What a supposed fault would mean for the flows."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from xl_recon.diagnosis.search import FEW_FAULTS
from xl_recon.diagnosis.space import Cause, Space
from xl_recon.diagnosis.trial import FittedSize, Trial
from xl_recon.engine.active_set import within_bounds
from xl_recon.engine.nonlinear import settle
from xl_recon.engine.reconcile import Solution
from xl_recon.engine.system import ROUNDING, Contradiction, Refused, Unsolvable
from xl_recon.model.balance import Figure, Stream
from xl_recon.model.kinds import Status
from xl_recon.model.rounding import significant

# Standard uncertainties by which a corrected flow may seem to pass its bound. Noise goes further one time in 44.
BOUND_ALLOWANCE = 2.0
MOST_REMEMBERED = 1_000_000  # numbers, which is 8 MB
OUTCOME_DIGITS = 6  # two values of a flow that agree to so many digits differ only by rounding


class Option(NamedTuple):
    """One member of a group, at the size that it would need."""

    cause: Cause
    subject: int  # the index of its figure or node
    size: float
    uncertainty: float


Faults = dict[int, list[Option]]  # each group's options, the likeliest first


class OptionRank(NamedTuple):
    """A sort key that puts the likeliest option first."""

    cause: Cause  # a bad figure comes before a leak
    uncertainties_out: float  # a bias over its figure's uncertainty; 0 for a leak
    name: str


class _SeparatorRank(NamedTuple):
    """A sort key that puts first the figure most worth measuring."""

    options_left: int  # at worst, once it has been measured
    meter_cost: float
    place_among_suspects: int
    name: str


class Effects:
    """Works out what faults would do to a solution's flows, and so which are possible and how to tell them apart."""

    def __init__(self, solution: Solution) -> None:
        self.solution = solution
        self.balance = solution.result.balance
        self.fit = solution.fit
        self._responses: dict[tuple[Cause, int], np.ndarray] = {}

    def options(self, trial: Trial) -> Faults:
        """For each of the trial's groups that is a fault, the members that need no flow outside its bounds."""
        sizes, uncertainties = trial.fitted
        faults: Faults = {}
        for group, size, uncertainty in zip(trial.groups, sizes.tolist(), uncertainties.tolist(), strict=True):
            options = self._members_as_options(trial.space, group, FittedSize(size, uncertainty))
            if options:
                faults[group] = options
        for group, options in faults.items():
            others = []
            if len(faults) <= FEW_FAULTS:
                others = [theirs[0] for other, theirs in faults.items() if other != group and theirs]
            faults[group] = self._possible(options, others)
        return faults

    def possible_faults(self, trial: Trial) -> Faults:
        """The trial's `options`, less the groups that are left with none."""
        return {group: options for group, options in self.options(trial).items() if options}

    def is_feasible(self, trial: Trial) -> bool:
        """Whether each of the trial's faults has a member that is possible."""
        if len(trial.groups) <= FEW_FAULTS:
            return all(self.options(trial).values())
        # Among many faults only the newest is checked, which needs no joint fit.
        options = self._members_as_options(trial.space, trial.groups[-1], trial.newest)
        return not options or bool(self._possible(options, []))

    def rank(self, option: Option) -> OptionRank:
        """The key by which to sort options, so that the likeliest comes first."""
        if option.cause is Cause.LEAK:
            return OptionRank(Cause.LEAK, 0.0, self.balance.balanced_nodes[option.subject].id)
        uncertainties_out = abs(option.size) / self.fit.system.sigma[option.subject]
        return OptionRank(Cause.BIAS, significant(uncertainties_out), self.balance.figures[option.subject].id)

    def separator(self, options: list[Option]) -> Figure | None:
        """The figure that, measured independently, would leave the fewest options. None if none would narrow them."""
        if len(options) <= 1:
            return None
        suspects = [option.subject for option in options if option.cause is Cause.BIAS]
        ranks = {}
        for flow, outcomes in self._outcomes(options).items():
            figure = self.balance.figures[flow]
            unmoved = len(options) - outcomes.total()
            ranks[flow] = _SeparatorRank(
                options_left=max(unmoved, *outcomes.values()),
                meter_cost=_meter_cost(figure),
                place_among_suspects=suspects.index(flow) if flow in suspects else len(suspects),
                name=figure.id,
            )
        best = min(ranks, key=ranks.__getitem__, default=None)
        if best is None or ranks[best].options_left == len(options):
            return None
        return self.balance.figures[best]

    def separators(self, options: list[Option]) -> tuple[list[Figure], bool]:
        """A few figures that, measured independently, would tell the options apart; and whether they tell all apart."""
        moves: dict[int, list[str]] = defaultdict(lambda: [""] * len(options))
        for place, option in enumerate(options):
            for flow, slope in zip(*self._moves(option), strict=True):
                if slope and not self.balance.figures[flow].implied:
                    moves[int(flow)][place] = f"{slope * option.size:.{OUTCOME_DIGITS}g}"
        chosen: list[int] = []

        def classes(flows: list[int]) -> int:
            return len({tuple(moves[flow][place] for flow in flows) for place in range(len(options))})

        def rank(flow: int) -> tuple[int, float, str]:
            figure = self.balance.figures[flow]
            return -classes([*chosen, flow]), _meter_cost(figure), figure.id

        while (best := min(moves, key=rank, default=None)) is not None and classes([*chosen, best]) > classes(chosen):
            chosen.append(best)
        return [self.balance.figures[flow] for flow in chosen], classes(chosen) == len(options)

    def corrected(self, options: Iterable[Option]) -> np.ndarray | None:
        """The reconciled figures, within their bounds, were these faults real. None if there would be no solution."""
        equations = self.solution.equations
        shifts, lost = self._shifts_and_losses(options)
        values = self.fit.system.values + shifts
        try:
            if equations.curved:
                rhs = equations.linear.rhs
                linear = replace(equations.linear, values=values, rhs=rhs + lost[: len(rhs)])
                bounded = settle(equations, linear, self.solution.values).bounded
            else:
                bounded = within_bounds(self.fit.with_values(values, self.fit.system.rhs + lost))
        except (Contradiction, Unsolvable, Refused):
            return None
        return np.where(self.fit.status == Status.UNDETERMINED, np.nan, bounded.values)

    def _members_as_options(self, space: Space, group: int, fitted: FittedSize) -> list[Option]:
        """A group's biases and leaks, the likeliest first. A leak that is in it by several routes counts once."""
        options = {}
        for cause, subject, ratio in space.members(group):
            if cause is not Cause.CHANGE:
                options[cause, subject] = Option(
                    cause=cause, subject=subject, size=fitted.size / ratio, uncertainty=fitted.uncertainty / abs(ratio)
                )
        return sorted(options.values(), key=self.rank)

    def _possible(self, options: list[Option], others: list[Option]) -> list[Option]:
        """Those of one group that need no negative leak, and take no flow further out of bounds than `others` do.

        Reconciled flows are compared, since a calculated flow as read depends on the node that it is worked out from.
        """
        options = [option for option in options if option.cause is not Cause.LEAK or option.size > 0]
        if not options:
            return []
        before = self._reconciled(others)
        lower = np.minimum(self.fit.system.lower, before)
        upper = np.maximum(self.fit.system.upper, before)
        # Every option leaves the same residual, and so the same adjustments: one reconciliation serves them all.
        common = self._reconciled([options[0], *others])
        flows, slopes = self._moves(options[0])
        common[flows] -= slopes * options[0].size
        possible = []
        for option in options:
            flows, slopes = self._moves(option)
            after = common.copy()
            after[flows] += slopes * option.size
            uncertainty = np.hypot(self.fit.uncertainty, (after - before) * option.uncertainty / (option.size or 1))
            allowed = BOUND_ALLOWANCE * uncertainty + ROUNDING * self.fit.magnitude
            outside = np.maximum(lower - after, after - upper)
            if not np.any(outside > allowed):  # the undetermined have NaN, and so pass
                possible.append(option)
        return possible

    def _outcomes(self, options: list[Option]) -> dict[int, Counter[str]]:
        """For each figure of the user's that some option would move, how many options move it by each amount."""
        outcomes: dict[int, Counter[str]] = defaultdict(Counter)
        for option in options:
            flows, slopes = self._moves(option)
            for flow, slope in zip(flows, slopes, strict=True):
                if slope and not self.balance.figures[flow].implied:
                    outcomes[int(flow)][f"{slope * option.size:.{OUTCOME_DIGITS}g}"] += 1
        return outcomes

    @cached_property
    def _sensitivities(self) -> dict[Cause, sp.csc_array]:
        """How each determined figure, as read, moves when a unit of each bias or leak is corrected."""
        fit = self.fit
        pivots = fit.reduction.pivots
        determined = sp.diags_array((fit.status != Status.UNDETERMINED).astype(float), format="csc")
        return {
            Cause.BIAS: sp.csc_array(-determined @ fit.dependence),
            Cause.LEAK: sp.csc_array(determined[:, pivots.columns] @ pivots.solve @ fit.system.leaks),
        }

    def _moves(self, option: Option) -> tuple[np.ndarray, np.ndarray]:
        """The flows that correcting it would move from their values as read, and by how much for each unit of it."""
        matrix = self._sensitivities[option.cause]
        entries = slice(*matrix.indptr[option.subject : option.subject + 2])
        return matrix.indices[entries], matrix.data[entries]

    def _shifts_and_losses(self, options: Iterable[Option]) -> tuple[np.ndarray, np.ndarray]:
        """What correcting these biases adds to the readings, and what each row of the system loses by these leaks."""
        system = self.fit.system
        shifts = np.zeros(len(system.values))
        leaks = np.zeros(system.leaks.shape[1])
        for option in options:
            if option.cause is Cause.BIAS:
                shifts[option.subject] -= option.size
            else:
                leaks[option.subject] += option.size
        return shifts, system.leaks @ leaks

    def _reconciled(self, options: list[Option]) -> np.ndarray:
        """The reconciled figures, without bounds, were these faults real."""
        return sum((option.size * self._response(option) for option in options), start=self.fit.values.copy())

    def _response(self, option: Option) -> np.ndarray:
        """How the reconciled figures move for each unit of a fault that is corrected. A search asks many times over."""
        key = option.cause, option.subject
        if key not in self._responses:
            if len(self._responses) * len(self.fit.values) > MOST_REMEMBERED:
                self._responses.clear()
            shifts, lost = self._shifts_and_losses([option._replace(size=1.0)])
            self._responses[key] = self.fit.with_values(shifts, lost).values
        return self._responses[key]


def _meter_cost(figure: Figure) -> float:
    """What it would cost to measure a figure. One with no price comes after all that have one."""
    if isinstance(figure, Stream) and figure.meter_cost:
        return figure.meter_cost
    return np.inf
