"""A reconciled, tested balance."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from xl_recon.model.balance import Balance, Concentration, Figure, Load, Reaction, Stock, Storage, Stream, Variable
from xl_recon.model.checks import ChiSquareTest, NodeTest, NodeTests
from xl_recon.model.costs import NO_COSTS, Costs
from xl_recon.model.decisions import DecisionEffect
from xl_recon.model.diagnosis import Diagnosis, Listing
from xl_recon.model.estimates import Estimate, Estimates, Mark, Simulation
from xl_recon.model.finding import Finding
from xl_recon.model.history import Event, Period, Scatter
from xl_recon.model.kinds import FailureCause, Verdict
from xl_recon.model.later import Later
from xl_recon.model.problems import Problem, count
from xl_recon.model.readings import Repair
from xl_recon.model.site_totals import Gap, Total, Year
from xl_recon.model.version import FORMAT

if TYPE_CHECKING:
    from pandas import DataFrame


class BeforeAfter(NamedTuple):
    """A measure of the whole balance, as read and as reconciled."""

    before: float | None
    after: float | None


class Review(NamedTuple):
    """What the decisions changed, and the verdict and totals without them. A verdict of None is no result at all."""

    effects: tuple[DecisionEffect, ...]
    flow_share: float  # of all the streams' flow, that any decision touches
    verdict: Verdict | None
    totals: tuple[Total, ...]
    amounts: tuple[Total, ...]

    @property
    def acting(self) -> int:
        """The number of decisions that are not mere notes."""
        return sum(effect.decision.key is not None for effect in self.effects)

    def to_dict(self) -> dict[str, Any]:
        """What the JSON has of the balance without its decisions."""
        return {
            "verdict": self.verdict.value if self.verdict else None,
            "totals": [total.to_dict() for total in self.totals],
            "span_totals": [total.to_dict() for total in self.amounts],
            "flow_share": self.flow_share,
        }


class Conclusions(NamedTuple):
    """What a result comes to for its reader."""

    findings: tuple[Finding, ...] = ()
    marks: Mapping[int, Mark] = {}  # by the figure's column
    node_marks: Mapping[str, Mark] = {}
    costs: Costs = NO_COSTS


class PeriodResult(NamedTuple):
    """One period's result, or the reasons why it has none. Why it fails is worked out only if that is asked."""

    period: Period
    result: "Result | None"
    problems: tuple[Problem, ...]
    failure: "Later[Result] | None" = None

    @property
    def explained(self) -> "Result | None":
        """The result, with the cause and the diagnosis if it fails."""
        return self.failure.value if self.failure else self.result

    def to_dict(self) -> dict[str, Any]:
        """The period as the JSON has it. With no result, its problems stand as its warnings."""
        heading = {"period": self.period.label, "days": self.period.days}
        if self.explained:
            return {**heading, **self.explained.to_dict()}
        problems = [problem.to_dict() for problem in self.problems]
        return {**heading, "verdict": None, "streams": [], "warnings": problems}


@dataclass(frozen=True, repr=False)
class Result:
    """A reconciled, tested balance, made by `xl_recon.reconcile`. Read it by `verdict`, `to_dict` and `to_frame`."""

    balance: Balance
    arrays: Estimates
    node_arrays: NodeTests
    global_test: ChiSquareTest
    bounds_test: ChiSquareTest
    z_limit: float | None  # of the measurement test; None when no figure has one
    qi: BeforeAfter
    uncertainty: BeforeAfter
    totals: tuple[Total, ...]
    warnings: tuple[Problem, ...]
    gap: Gap | None  # None when an inflow, an outflow or a storage change has no figure, or nothing enters
    cause: FailureCause | None = None  # None unless the balance fails
    diagnosis: Diagnosis = Diagnosis()
    listings: tuple[Listing, ...] = ()
    simulation: Simulation | None = None
    periods: tuple[PeriodResult, ...] = ()  # the rest is then for the whole span
    duration: float | None = None  # what turns the span's flows into amounts
    monitoring: tuple[Event, ...] = ()
    scatter: tuple[Scatter, ...] = ()
    unexplained: tuple[Period, ...] = ()  # those that would fail even without what monitoring found
    repairs: tuple[Repair, ...] = ()
    review: Review | None = None  # None if there is no decision
    years: tuple[Year, ...] = ()
    conclusions: Later[Conclusions] = Later.ready(Conclusions())

    def __repr__(self) -> str:
        parts = [self.verdict.value, count(len(self.balance.streams), "stream")]
        if self.periods:
            parts.append(count(len(self.periods), "period"))
        return f"<Result: {', '.join(parts)}, in {self.balance.settings.unit}>"

    @property
    def verdict(self) -> Verdict:
        """`"passed"`, `"failed"`, or `"untestable"` when no figure can be compared with another."""
        flagged = self.arrays.flagged.any() or self.node_arrays.flagged.any()
        if flagged or self.monitoring or self.global_test.passed is False or self.bounds_test.passed is False:
            return Verdict.FAILED
        if self.global_test.dof or self.z_limit:
            return Verdict.PASSED
        return Verdict.UNTESTABLE

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What to look at, most serious first."""
        return self.conclusions.value.findings

    @property
    def node_marks(self) -> Mapping[str, Mark]:
        """What the findings make of each node that they name, or that a test flags."""
        return self.conclusions.value.node_marks

    @property
    def costs(self) -> Costs:
        """What the water costs, and what is at stake in each finding."""
        return self.conclusions.value.costs

    def concluding(self, conclusions: Conclusions) -> "Result":
        """The same result, with these conclusions."""
        return replace(self, conclusions=Later.ready(conclusions))

    @property
    def widening(self) -> float:
        """The largest factor by which the intervals were widened: 1 or more."""
        return float(self.arrays.widening.max(initial=1.0))

    @cached_property
    def estimates(self) -> list[Estimate]:
        """An estimate for each of the balance's figures, in their order."""
        return self.arrays.rows(self.balance.figures, self.conclusions.value.marks)

    @cached_property
    def stated(self) -> list[Estimate]:
        """The estimates of the figures that the user listed."""
        return [estimate for estimate in self.estimates if not estimate.figure.implied]

    @property
    def amounts(self) -> tuple[Total, ...]:
        """The totals as amounts over the whole span, if there are periods of known length."""
        if not self.duration:
            return ()
        return tuple(total.times(self.duration) for total in self.totals)

    @property
    def reported_year(self) -> Year | None:
        """The latest whole year; or, if none is whole and there is only one, that."""
        whole = [year for year in self.years if year.disclosed.is_whole]
        if whole or len(self.years) == 1:
            return (whole or self.years)[-1]
        return None

    @property
    def periods_left_out(self) -> list[Period]:
        """The periods that could not be used. With any, the span's totals are only a part."""
        return [entry.period for entry in self.periods if entry.result is None]

    @property
    def all_warnings(self) -> tuple[Problem, ...]:
        """The warnings, and then what was made of each meter's mishaps."""
        return (*self.warnings, *(Problem(repair.cell, repair.message) for repair in self.repairs))

    def of_kind(self, kind: type[Figure]) -> list[Estimate]:
        """The estimates of one kind of figure, such as `Stream`."""
        return [estimate for estimate in self.estimates if isinstance(estimate.figure, kind)]

    @cached_property
    def node_tests(self) -> list[NodeTest]:
        """The test of each node, or group of nodes, that has one."""
        arrays = self.node_arrays
        members: list[list[str]] = [[] for _ in arrays.imbalance]
        for node, group in zip(self.balance.balanced_nodes, arrays.group.tolist(), strict=True):
            if group >= 0:
                members[group].append(node.id)
        columns = (arrays.imbalance, arrays.uncertainty, arrays.inflow, arrays.flagged)
        rows = zip(members, *(column.tolist() for column in columns), strict=True)
        return [
            NodeTest(
                members=tuple(names),
                imbalance=imbalance,
                uncertainty=uncertainty,
                z=imbalance / uncertainty,
                flagged=flagged,
                share=imbalance / inflow if inflow > 0 else None,
            )
            for names, imbalance, uncertainty, inflow, flagged in rows
        ]

    def _dicts_of(self, kind: type[Figure]) -> list[dict[str, Any]]:
        return [estimate.to_dict() for estimate in self.of_kind(kind)]

    def to_dict(self) -> dict[str, Any]:
        """What `xl-recon reconcile --json` prints. Uncertainties are standard (1σ)."""
        monte_carlo = None
        if self.simulation:
            monte_carlo = self.simulation.to_dict(self.balance.figures)
        gap: dict[str, float | None] = {"value": None, "share": None}
        if self.gap:
            gap = {"value": self.gap.value, "share": self.gap.share}
        return {
            "format": FORMAT,
            "verdict": self.verdict.value,
            "cause": self.cause.value if self.cause else None,
            "widening": self.widening,
            "gap": gap,
            "unit": self.balance.settings.unit,
            "global_test": self.global_test._asdict(),
            "bounds_test": self.bounds_test._asdict(),
            "qi": self.qi._asdict(),
            "uncertainty": self.uncertainty._asdict(),
            "streams": self._dicts_of(Stream),
            "storage": self._dicts_of(Storage),
            "variables": self._dicts_of(Variable),
            "concentrations": self._dicts_of(Concentration),
            "loads": self._dicts_of(Load),
            "reactions": self._dicts_of(Reaction),
            "monte_carlo": monte_carlo,
            "nodes": [{**test._asdict(), "members": list(test.members)} for test in self.node_tests],
            "diagnosis": [explanation.to_dict() for explanation in self.diagnosis.explanations],
            "diagnosis_notes": list(self.diagnosis.notes),
            "tests": {listing.key: listing.to_list() for listing in self.listings},
            "totals": [total.to_dict() for total in self.totals],
            "stocks": self._dicts_of(Stock),
            "periods": [period.to_dict() for period in self.periods],
            "span_totals": [total.to_dict() | {"complete": not self.periods_left_out} for total in self.amounts],
            "periods_left_out": [period.label for period in self.periods_left_out],
            "years": [year.to_dict() for year in self.years],
            "costs": self.costs.to_dict(),
            "monitoring": [event.to_dict() for event in self.monitoring],
            "scatter": [scatter.to_dict() for scatter in self.scatter],
            "repairs": [repair.to_dict() for repair in self.repairs],
            "warnings": [warning.to_dict() for warning in self.all_warnings],
            "findings": [finding.to_dict() for finding in self.findings],
            "decisions": [effect.to_dict() for effect in self.review.effects] if self.review else [],
            "without_decisions": self.review.to_dict() if self.review else None,
        }

    def to_frame(self, name: str = "streams") -> "DataFrame":
        """One list of `to_dict` as a pandas DataFrame, with a row for each entry.

        Args:
            name: The list's key, such as "streams", "nodes", "totals" or "periods". A dot leads into a nested one,
                as in "monte_carlo.figures".

        Returns:
            The frame, in which what does not exist is None or NaN. Uncertainties are standard (1σ).

        Raises:
            ValueError: There is no such list. The message names those that there are.
            ImportError: pandas is not installed.
        """
        try:
            from pandas import DataFrame
        except ImportError as error:
            raise ImportError("to_frame needs pandas: pip install pandas. to_dict works without it.") from error
        lists = _lists_in(self.to_dict())
        if name not in lists:
            raise ValueError(f"This result has no list called {name!r}. It has: {', '.join(lists)}.")
        return DataFrame(lists[name])


def _lists_in(data: dict[str, Any]) -> dict[str, list[Any]]:
    """Every list among nested dicts, by its keys joined with dots."""
    found = {}
    for key, value in data.items():
        if isinstance(value, list):
            found[key] = value
        elif isinstance(value, dict):
            found |= {f"{key}.{inner}": rows for inner, rows in _lists_in(value).items()}
    return found
