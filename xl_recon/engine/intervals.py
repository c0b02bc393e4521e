"""The 95% interval of each figure and total: widened, skewed where errors are factors, and cut by the bounds.

A quantity's reach is how far its interval runs to one side, in its own widened uncertainties. It is 1.96, unless
somewhere on the way there a bound would be passed, be it the quantity's own or another's.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy import special
from scipy.sparse.linalg import splu

from xl_recon.engine.bounds import ON_BOUND, Bounded
from xl_recon.engine.linear import Fit
from xl_recon.engine.ranges import find_ranges
from xl_recon.engine.sparse_steps import as_csr, diagonal, product, row_sums, scaled_columns, squared_rows
from xl_recon.engine.stacking import ranks_within
from xl_recon.engine.system import Sparse
from xl_recon.engine.widening import Widening
from xl_recon.model.kinds import Status
from xl_recon.schema.settings import Z95

MOST_SHAPED = 1000  # figures; the work grows with their square, so more are only widened and cut at their own bounds
LARGEST_SKEW = 0.7  # the standard deviation of the logarithm of a guess that is out fourfold one time in twenty
FIXED_SHARE = 1e-9  # a quantity left with less of its readings' uncertainty is fixed by exact values, but for rounding
ALIKE = 1e-12  # correlations this near to ±1 are so but for rounding


class _Shapes(NamedTuple):
    """How the errors of some quantities are distributed. Each attribute is by period, and then by quantity."""

    uncertainty: np.ndarray  # widened
    errors: np.ndarray  # how it follows each independent error; a dot product of two is their covariance
    skew: np.ndarray  # s: a reach of z lies (exp(s·z) − 1) ÷ s uncertainties above the value


class _Stops(NamedTuple):
    """The bounds that are within reach, each as the upper bound of a quantity. They are by period, and then by stop.

    A period with fewer than another is padded with stops that have no direction, and so hold nothing back.
    """

    direction: np.ndarray  # its errors, at unit length
    room: np.ndarray  # the reach at which the quantity meets its bound
    pull: np.ndarray  # for an active bound, how many uncertainties past it the readings alone would put the quantity


def sum_bounds(rows: Sparse, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The least and the most that each row's combination of figures can be, by their own bounds alone."""
    rows = as_csr(rows)
    ends = np.array([lower, upper])[:, rows.indices]
    least, most = np.where(rows.data > 0, ends, ends[::-1])
    return np.array([row_sums(rows, rows.data * np.where(rows.data != 0, end, 0)) for end in (least, most)])


class Intervals:
    """The intervals of one solution, or of a stack. Each method returns the low ends and the high ends.

    Args:
        fit: The fit that gives the uncertainties.
        bounded: The reconciled values.
        widening: The factor for each figure.
        shares: Each figure's relative uncertainty if its error is a factor, and otherwise 0.
    """

    def __init__(self, fit: Fit, bounded: Bounded, widening: Widening, shares: np.ndarray) -> None:
        self.fit = fit
        self.bounded = bounded
        self.widening = widening
        self._skews = fit.system.by_period(np.minimum(shares * widening.factor, LARGEST_SKEW))
        self._figures = diagonal(np.ones(len(shares)))
        self._is_shaped = fit.system.size <= MOST_SHAPED

    def of_figures(self) -> np.ndarray:
        """Each figure's interval. An undetermined one's is all that its bounds and the others' intervals allow."""
        fit = self.fit
        if self._is_shaped:
            offsets = self._offsets(self._figure_shapes).reshape(2, -1)
        else:
            offsets = np.outer([-Z95, Z95], self.widening.factor * fit.uncertainty)
        ends = self.bounded.values + offsets * (fit.uncertainty > 0)
        undetermined = fit.reduction.undetermined
        if len(undetermined):
            ends[:, undetermined] = self._of_undetermined(undetermined)
        return np.clip(ends, fit.system.lower, fit.system.upper)

    def offsets_of(self, totals: Sparse) -> np.ndarray:
        """How far below and above its value the interval of each row's total ends, by period and by total."""
        return self._offsets(self._shapes(totals))

    def _shapes(self, rows: Sparse) -> _Shapes:
        """The skew is that of a lognormal with the same third moment: Σ c·g³, with g each error's share.

        There must be as many rows for each period.
        """
        system = self.fit.system
        combinations = product(rows, self.fit.dependence)
        errors = self.fit.remaining_errors(combinations).T.reshape(len(system.periods), -1, system.size)
        errors *= system.by_period(self.widening.factor)[:, None]
        uncertainty = np.sqrt(np.einsum("kqi,kqi->kq", errors, errors))
        before = system.by_period(np.sqrt(squared_rows(combinations @ self.fit.root)))
        uncertainty[uncertainty <= FIXED_SHARE * before] = 0
        skew = np.zeros(uncertainty.shape)
        if self._skews.any():
            third_moment = np.einsum("kqi,kqi,kqi->kq", errors * self._skews[:, None], errors, errors)
            skew = third_moment * _inverse(uncertainty) ** 3
        return _Shapes(uncertainty, errors, skew)

    @cached_property
    def _figure_shapes(self) -> _Shapes:
        return self._shapes(self._figures)

    def _offsets(self, shapes: _Shapes) -> np.ndarray:
        down = up = np.full(shapes.skew.shape, Z95)
        if self._is_shaped and self._stops.room.size:
            rho = shapes.errors @ self._stops.direction.swapaxes(1, 2) * _inverse(shapes.uncertainty)[..., None]
            down, up = _reaches(rho, self._stops)
        below, above = down * special.exprel(-shapes.skew * down), up * special.exprel(shapes.skew * up)
        return shapes.uncertainty * np.array([-below, above])

    @cached_property
    def _stops(self) -> _Stops:
        """Those of each determined figure, and of what the undetermined figures in each row add up to."""
        system = self.fit.system
        is_undetermined = self.fit.status == Status.UNDETERMINED
        lower = np.where(is_undetermined, -np.inf, system.lower)
        upper = np.where(is_undetermined, np.inf, system.upper)
        found = [self._stops_of(self._figures, self._figure_shapes, np.array([lower, upper]))]
        if is_undetermined.any():
            sums = scaled_columns(system.rows, is_undetermined)
            has_any = system.by_period(np.diff(sums.indptr)).any(axis=0)
            sums = sums[np.flatnonzero(np.tile(has_any, len(system.periods)))]
            if has_any.any():
                found.append(self._stops_of(sums, self._shapes(sums), sum_bounds(sums, system.lower, system.upper)))
        return _join(found)

    def _stops_of(self, rows: Sparse, shapes: _Shapes, bounds: np.ndarray) -> _Stops:
        by_period = self.fit.system.by_period
        values = by_period(rows @ self.bounded.values)
        unbounded = by_period(rows @ self.fit.values)
        lower, upper = map(by_period, bounds)
        from_below = _upper_stops(shapes, 1, upper - values, unbounded - upper)
        from_above = _upper_stops(shapes, -1, values - lower, lower - unbounded)
        return _join([from_below, from_above])

    def _of_undetermined(self, columns: np.ndarray) -> np.ndarray:
        """Their ranges when each may miss its bounds by the ± of the readings behind it, and then that ± further."""
        fit = self.fit
        if np.isnan(self.bounded.ranges.low[columns]).all() and np.isnan(self.bounded.ranges.high[columns]).all():
            return np.full((2, len(columns)), np.nan)
        radius = np.sqrt((Z95 * self.widening.factor) ** 2 + self.widening.bounds_cost)
        leeway = np.zeros(len(radius))
        leeway[columns] = radius[columns] * self._uncertainty_behind(columns)
        relaxed = replace(fit.system, lower=fit.system.lower - leeway, upper=fit.system.upper + leeway)
        ranges = find_ranges(fit, fit.values, bounds=relaxed)
        if not ranges.feasible and len(fit.system.periods) > 1:
            raise fit.system.inseparable(ranges.unmet // fit.system.size)
        return np.array([ranges.low - leeway, ranges.high + leeway])[:, columns]

    def _uncertainty_behind(self, undetermined: np.ndarray) -> np.ndarray:
        """How far the readings' errors move each undetermined figure, when they are shared out as evenly as can be.

        Any sharing would be safe. This one does not depend on which of the figures happen to be the free ones.
        """
        fit = self.fit
        combinations = fit.dependence[undetermined]
        if not self._is_shaped:
            return np.sqrt(fit.variance_of_many(combinations))
        errors = fit.remaining_errors(combinations).T
        directions = combinations[:, fit.reduction.free]
        along = splu(sp.csc_array(directions.T @ directions)).solve(directions.T @ errors)
        return np.linalg.norm(errors - directions @ along, axis=1)


def _inverse(uncertainty: np.ndarray) -> np.ndarray:
    return 1 / np.where(uncertainty > 0, uncertainty, np.inf)


def _reaches(rho: np.ndarray, stops: _Stops) -> tuple[np.ndarray, np.ndarray]:
    """How far each quantity can fall, and rise, while the sum of squares rises by 1.96², within each bound in turn.

    A stop with correlation ρ, room t and pull d leaves a circle of radius R = √(1.96² + d²) about d. The reach up is
    ρd + R if that point is within the bound, and otherwise ρt + √(1 − ρ²)·√(R² − (t − d)²).
    """
    room, pull = stops.room[:, None], stops.pull[:, None]
    radius = np.hypot(Z95, pull)
    unshared = 1 - rho**2
    unshared[unshared < ALIKE] = 0
    across = np.sqrt(unshared * (radius**2 - (room - pull) ** 2))

    def reach(rho: np.ndarray) -> np.ndarray:
        reaches = np.where(pull + rho * radius <= room, rho * pull + radius, rho * room + across)
        return np.clip(reaches.min(axis=2), 0, Z95)

    return reach(-rho), reach(rho)


def _upper_stops(shapes: _Shapes, sign: int, below_bound: np.ndarray, excess: np.ndarray) -> _Stops:
    """The stops of quantities that are so far below their upper bounds, and without bounds would exceed them so far.

    With a `sign` of −1, the quantities are the negatives of those that have these shapes.
    """
    skew = sign * shapes.skew
    near = np.nonzero((shapes.uncertainty > 0) & (below_bound < shapes.uncertainty * Z95 * special.exprel(skew * Z95)))
    uncertainty = shapes.uncertainty[near]
    distance = np.maximum(below_bound[near], 0) / uncertainty
    room = distance / special.exprel(np.log1p(skew[near] * distance))  # ln(1 + s·distance) ÷ s
    is_active = (room < ON_BOUND) & (excess[near] > 0)
    period, _ = near
    places = period, ranks_within(period)
    shape = len(skew), np.bincount(period).max(initial=0)
    stops = _Stops(np.zeros((*shape, shapes.errors.shape[2])), np.full(shape, Z95), np.zeros(shape))
    stops.direction[places] = shapes.errors[near] * (sign / uncertainty)[:, None]
    stops.room[places] = np.where(is_active, 0, room)
    stops.pull[places] = np.where(is_active, excess[near] / uncertainty, 0)
    return stops


def _join(stops: list[_Stops]) -> _Stops:
    return _Stops(*(np.concatenate(arrays, axis=1) for arrays in zip(*stops, strict=True)))
