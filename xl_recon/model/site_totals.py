"""How much water: the totals, the unaccounted water, and a reporting year of them."""

from typing import Any, NamedTuple

import numpy as np

from xl_recon.model.estimates import Interval, shown_uncertainty
from xl_recon.model.years import Line, YearLines
from xl_recon.schema.categories import TotalKind


class Gap(NamedTuple):
    """Unaccounted water: the site's inflow less its outflow less its storage, by the figures as given."""

    value: float
    inflow: float
    covered: float = 1.0  # the share of a record's span that has every figure; both are scaled up from that
    periods_lacking: int = 0
    uncertainty: float = 0.0  # of the value, by the grades

    def times(self, factor: float) -> "Gap":
        """The gap multiplied by a factor, such as a duration."""
        return self._replace(
            value=self.value * factor, inflow=self.inflow * factor, uncertainty=self.uncertainty * factor
        )

    @property
    def share(self) -> float | None:
        """The gap over the inflow, if there is any."""
        if self.inflow <= 0:
            return None
        return self.value / self.inflow


class Total(NamedTuple):
    """Water crossing the boundary, stored or reused. A category of None is the whole of its kind."""

    kind: TotalKind
    category: str | None
    value: float | None
    uncertainty: float | None
    interval: Interval | None = None
    estimated_share: float = 0.0  # how much of it comes from estimates for gaps in a record

    @property
    def shown_uncertainty(self) -> float | None:
        """The standard uncertainty whose ± covers the interval."""
        return shown_uncertainty(self.value, self.interval)

    def to_dict(self) -> dict[str, Any]:
        """The total as the JSON has it."""
        return {**self._asdict(), "kind": self.kind.value, "interval": list(self.interval) if self.interval else None}

    def times(self, factor: float) -> "Total":
        """The total multiplied by a factor, such as a duration. A share stays as it is."""
        if self.value is None or self.uncertainty is None or self.kind == TotalKind.REUSED_SHARE:
            return self
        interval = self.interval and Interval(self.interval.low * factor, self.interval.high * factor)
        return self._replace(value=self.value * factor, uncertainty=self.uncertainty * factor, interval=interval)


class Year(NamedTuple):
    """A reporting year. But for what is `disclosed`, its amounts are in the balance's unit without its time."""

    disclosed: YearLines
    totals: tuple[Total, ...]
    gap: Gap | None
    amounts: np.ndarray  # of each figure; NaN where undetermined
    duration: float  # what turns a flow into its amount in the year

    @property
    def label(self) -> str:
        """As in 2025, or 2025/26. A single balance's is its Period, which may be blank."""
        return self.disclosed.label

    def to_dict(self) -> dict[str, Any]:
        """The year as the JSON has it."""
        disclosed = self.disclosed
        return {
            "year": self.label or None,
            "days": disclosed.days,
            "complete": disclosed.is_whole,
            "totals": [total.to_dict() | {"complete": disclosed.is_whole} for total in self.totals],
            "estimated_share": disclosed.share(Line.ESTIMATED) or 0.0,
            "measured_share": disclosed.share(Line.MEASURED) or 0.0,
        }
