"""Each period as a balance of its own. Its readings are arrays, and become figures only when those are wanted."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from xl_recon.engine.equations import Equations
from xl_recon.engine.gap import find_gaps
from xl_recon.engine.system import Refused
from xl_recon.model.balance import NEGLIGIBLE_ROUNDING, AsRead, Balance, Figure, Previous, Spread, Stock, Storage
from xl_recon.model.expression import add, constant, minus, reference, times
from xl_recon.model.generated_relations import TankVolume
from xl_recon.model.history import History
from xl_recon.model.later import Later
from xl_recon.model.notices import NegativeReading
from xl_recon.model.site_totals import Gap
from xl_recon.schema.settings import Settings
from xl_recon.series.decided import decided_figures
from xl_recon.series.figure_readings import grade_of


class _Varying(NamedTuple):
    """A figure that is read afresh in each period."""

    figure: int  # its place among a period's figures
    column: int | None  # of the history, if that has its cell
    readings: np.ndarray


class PeriodBalances:
    """The balances of some periods of a record. Each has the previous period's readings of whatever links the two.

    Attributes:
        read: What the figures state, with a row for each of the periods.
    """

    def __init__(self, base: Balance, history: History, periods: Sequence[int]) -> None:
        self._history = history
        self._rows = {period: row for row, period in enumerate(periods)}
        self._recorded = [base.columns[key] for key in history.keys]
        self._is_signed = np.array([_may_be_negative(base.figures[index]) for index in self._recorded], dtype=bool)
        self._tanks = {c: tank for c, j in enumerate(self._recorded) if isinstance(tank := base.figures[j], Storage)}
        self._shared = _with_links(base, list(self._tanks.values()))
        self._varying = self._find_varying(base, np.array(periods, dtype=int))
        self._blanks = self._under_decisions(periods)
        self.read = AsRead.stacked([blank.as_read for blank in self._blanks])
        self._spreads = np.zeros(self.read.values.shape)  # the size of each rule
        self._enter_readings(list(periods))
        self._alike: dict[float, Equations] = {}  # by the duration, which is all that the rows can differ in

    def equations(self, period: int) -> Equations:
        """A period's equations, which tie its tanks' storage changes to their volumes.

        Raises `Refused` for a reading that cannot be, and as `Equations` does.
        """
        self._refuse_negative_readings(period)
        row = self._rows[period]
        read = AsRead(*(array[row] for array in self.read))
        balance = self._blanks[row].with_figures_later(Later(partial(self._figures, period)), read)
        duration = self._durations([period])[0] if self._tanks else 1.0
        if duration not in self._alike or not self._alike[duration].can_be_stacked:
            self._alike[duration] = Equations(balance, self._tank_volumes(balance, duration))
        if self._alike[duration].can_be_stacked:
            return self._alike[duration].with_readings_of(balance)
        return self._alike[duration]

    def gaps(self) -> dict[int, Gap | None]:
        """Each period's unaccounted water, with the storage changes that its tanks' volumes show."""
        values, uncertainty = self.read.values.copy(), self.read.uncertainty.copy()
        for tank in self._tanks.values():
            change, opening, closing = self._columns_of(tank)
            durations = self._durations(list(self._rows))
            values[:, change] = (values[:, closing] - values[:, opening]) / durations
            uncertainty[:, change] = np.hypot(uncertainty[:, closing], uncertainty[:, opening]) / durations
        return dict(zip(self._rows, find_gaps(self._shared, values, uncertainty), strict=True))

    def _durations(self, periods: list[int]) -> np.ndarray:
        assert self._history.durations is not None  # a record with a tank is refused without them
        return self._history.durations[periods]

    def _columns_of(self, tank: Storage) -> list[int]:
        """The places of a tank's storage change, its opening volume and its closing volume."""
        closing = Stock.KIND, tank.id
        return [self._shared.columns[key] for key in (tank.key, Previous.key_of(closing), closing)]

    def _tank_volumes(self, balance: Balance, duration: float) -> list[TankVolume]:
        figures: list[list[Any]] = [[balance.figures[j] for j in self._columns_of(t)] for t in self._tanks.values()]
        return [_tank_volume(tank, opening, closing, duration) for tank, opening, closing in figures]

    def _find_varying(self, base: Balance, periods: np.ndarray) -> list[_Varying]:
        history = self._history
        follows = np.array([history.periods[period].follows for period in periods.tolist()])
        before = np.where(periods[:, None] == 0, history.opening, history.readings[periods - 1])
        before[~follows[:, None] | ((before < 0) & ~self._is_signed)] = np.nan  # that was refused in its own period
        readings = history.readings[periods]
        blank = np.full(len(periods), np.nan)
        found: list[_Varying] = []
        for column, index in enumerate(self._recorded):
            if column in self._tanks:  # its reading is its volume, from which the storage change is calculated
                indices = self._columns_of(self._tanks[column])
                found += map(_Varying, indices, [column] * 3, (blank, before[:, column], readings[:, column]))
            else:
                found.append(_Varying(index, column, readings[:, column]))
        for link in base.links:
            if isinstance(link, Previous):
                original = base.figures[base.columns[link.of]]
                earlier = blank
                if link.of in history.keys and not isinstance(original, Storage):
                    earlier = before[:, history.keys.index(link.of)]
                elif original.value is not None and not isinstance(original, Storage):  # it keeps its value throughout
                    earlier = np.where(follows & (periods > 0), original.value, np.nan)
                found.append(_Varying(base.columns[link.key], None, earlier))
        return found

    def _under_decisions(self, periods: Sequence[int]) -> list[Balance]:
        """For each period, the balance under the decisions that hold in it, as yet without its readings."""
        shared, found = self._shared, []
        made: dict[tuple[bool, ...], Balance] = {}
        for period in periods:
            holds = tuple(decision.covers(period) for decision in shared.decisions)
            if holds not in made:
                decisions = [decision for decision in shared.decisions if decision.covers(period)]
                made[holds] = shared.with_figures(decided_figures(shared, decisions))
            found.append(made[holds])
        return found

    def _enter_readings(self, periods: list[int]) -> None:
        """Put each reading into `read`, with the uncertainty that its rule and its dial's step give it."""
        quality = self._history.quality
        for index, column, readings in self._varying:
            rule = self._shared.figures[index].rule
            is_read = ~np.isnan(readings) & (rule is not None)
            size, is_relative = (np.full(len(periods), each) for each in rule or Spread(0.0, relative=False))
            rounding = np.zeros(len(periods))
            if quality is not None and column is not None and column not in self._tanks:
                spread = quality.spread[periods, column]
                is_own = is_read & ~np.isnan(spread)
                is_relative = np.where(is_own, quality.is_relative[periods, column] & (readings != 0), is_relative)
                size = np.where(is_own, spread / np.where(is_relative & is_own, np.abs(readings), 1), size)
                rounding = quality.rounding[periods, column]
                self.read.estimated[is_read, index] = quality.estimated[periods, column][is_read]
            uncertainty = size * np.where(is_relative, np.abs(readings), 1)
            rounding = np.where(rounding > NEGLIGIBLE_ROUNDING * uncertainty, rounding, 0.0)
            self.read.values[:, index] = np.where(is_read, readings, np.nan)
            self.read.uncertainty[:, index] = np.where(is_read, np.hypot(uncertainty, rounding), np.nan)
            self.read.share[:, index] = size * is_relative
            self.read.rounding[is_read, index] = rounding[is_read]
            self._spreads[:, index] = size

    def _figures(self, period: int) -> list[Figure]:
        """A period's figures, from its row of `read`."""
        row = self._rows[period]
        figures = list(self._blanks[row].figures)
        stated = list(zip(*(array[row].tolist() for array in (*self.read, self._spreads)), strict=True))
        for index, column, _ in self._varying:
            value, uncertainty, share, rounding, estimated, size = stated[index]
            changes: dict[str, Any] = {"value": None, "uncertainty": None, "qi": None}
            if not math.isnan(value):
                changes = {
                    "value": value,
                    "uncertainty": uncertainty,
                    "qi": grade_of(value, uncertainty, self._shared.settings),
                    "rule": Spread(size, relative=share > 0),
                    "rounding": rounding,
                    "estimated": estimated,
                }
            if column is not None:
                changes["place"] = self._history.place(period, column)
            figures[index] = replace(figures[index], **changes)
        return figures

    def _refuse_negative_readings(self, period: int) -> None:
        refusals = []
        for column in np.flatnonzero((self._history.readings[period] < 0) & ~self._is_signed).tolist():
            figure = self._shared.figures[self._recorded[column]]
            refusals.append(NegativeReading(replace(figure, place=self._history.place(period, column))))
        if refusals:
            raise Refused(refusals)


def _with_links(base: Balance, tanks: list[Storage]) -> Balance:
    """What every period's balance has in common: the base, with these tanks' volumes and no record."""
    links = list(base.links)
    for place, link in enumerate(links):
        if isinstance(link, Previous):
            links[place] = replace(link, rule=base.figures[base.columns[link.of]].rule)
    for tank in tanks:
        links += reversed(_stocks_of(tank, base.settings))
    return replace(base, links=tuple(links), history=None, warnings=())


def _may_be_negative(figure: Figure) -> bool:
    """Whether its column of the record may go below zero. A tank's holds volumes, which may not."""
    return figure.lower < 0 and not isinstance(figure, Storage)


def _stocks_of(tank: Storage, settings: Settings) -> tuple[Previous, Stock]:
    """A tank's opening and closing volumes, as yet without readings."""
    volume_unit = settings.unit.split("/")[0]
    closing = Stock(id=tank.id, place=tank.place, lower=0.0, rule=tank.rule, basis=tank.basis, unit=volume_unit)
    _, opening_id = Previous.key_of(closing.key)
    opening = Previous(
        id=opening_id, of=closing.key, place=tank.place, lower=0.0, rule=tank.rule, implied=True, unit=volume_unit
    )
    return opening, closing


def _tank_volume(tank: Storage, opening: Previous, closing: Stock, duration: float) -> TankVolume:
    """The relation: storage change + (opening − closing) ÷ duration = 0."""
    drawn_down = add(reference(opening.key), minus(reference(closing.key)))
    return TankVolume(closing, add(reference(tank.key), times(constant(1 / duration), drawn_down)))
