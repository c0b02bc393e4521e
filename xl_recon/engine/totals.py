"""Withdrawal, discharge, consumption, storage and reuse, with uncertainties from the full covariance."""

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np
import scipy.sparse as sp

from xl_recon.engine.intervals import Intervals, sum_bounds
from xl_recon.engine.stacking import side_by_side
from xl_recon.engine.system import Sparse
from xl_recon.model.balance import Balance
from xl_recon.model.estimates import estimated_shares, intervals_of, optional
from xl_recon.model.site_totals import Total
from xl_recon.schema.categories import TotalKind, kind_of

MOST_CATEGORIES = 40  # of one kind; more are judged too many to read, and only its total is given
NO_CATEGORY = ""
CLASSIFIED_OUTFLOWS = (TotalKind.DISCHARGE, TotalKind.CONSUMPTION)

Label = tuple[TotalKind, str | None]  # a kind and a category, or None for the whole of that kind
ALL_REUSE: Label = (TotalKind.REUSE, None)
ALL_WITHDRAWAL: Label = (TotalKind.WITHDRAWAL, None)
UncertaintyOf = Callable[[Sparse], np.ndarray]  # from a row of coefficients for each total, to its uncertainty


def find_totals(balance: Balance, uncertainty_of: UncertaintyOf, values: np.ndarray) -> tuple[Total, ...]:
    """The totals of one set of reconciled values."""
    return find_period_totals(balance, uncertainty_of, values[None])[0]


def find_period_totals(
    balance: Balance, uncertainty_of: UncertaintyOf, values: np.ndarray, intervals: Intervals | None = None
) -> list[tuple[Total, ...]]:
    """Each period's totals, with their `intervals` if those are given. An undetermined one has no value.

    `values` has a row for each period; `uncertainty_of` takes totals of those rows laid end to end.
    """
    labels, rows = total_rows(balance)
    if not labels:
        return [()] * len(values)
    amounts = values @ rows.T
    if ALL_REUSE in labels and ALL_WITHDRAWAL in labels:
        parts = [labels.index(ALL_REUSE), labels.index(ALL_WITHDRAWAL)]
        amounts, all_rows = _with_reused_share(rows, parts, amounts)
        uncertainty = uncertainty_of(all_rows).reshape(amounts.shape)
        uncertainty[np.isnan(uncertainty[:, parts]).any(axis=1) | np.isnan(amounts[:, -1]), -1] = np.nan
        labels.append((TotalKind.REUSED_SHARE, None))
    else:
        all_rows = side_by_side([rows] * len(values))
        uncertainty = uncertainty_of(all_rows).reshape(amounts.shape)
    amounts[np.isnan(uncertainty)] = np.nan
    ends = np.full((2, *amounts.shape), np.nan)
    if intervals:
        ends = _cut(amounts + intervals.offsets_of(all_rows), amounts, _bounds_of(labels, rows, balance))
    kinds, categories = zip(*labels * len(values), strict=True)
    numbers = optional(amounts.ravel()), optional(uncertainty.ravel()), intervals_of(ends.reshape(2, -1))
    found = list(map(Total, kinds, categories, *numbers))
    return [tuple(found[start : start + len(labels)]) for start in range(0, len(found), len(labels))]


def total_bounds(balance: Balance) -> np.ndarray:
    """The least and the most that each of a balance's totals can be, by its figures' own bounds."""
    return _bounds_of(*total_rows(balance), balance)


def _bounds_of(labels: list[Label], rows: Sparse, balance: Balance) -> np.ndarray:
    bounds = sum_bounds(rows, *balance.bounds)
    if ALL_REUSE in labels and ALL_WITHDRAWAL in labels:
        return np.c_[bounds, [0.0, 1.0]]
    return bounds


def with_ends(totals: tuple[Total, ...], ends: np.ndarray, bounds: np.ndarray) -> tuple[Total, ...]:
    """The totals with these ends, cut at these bounds, as their intervals."""
    found = intervals_of(_cut(ends, np.array([total.value for total in totals], dtype=float), bounds))
    return tuple(total._replace(interval=interval) for total, interval in zip(totals, found, strict=True))


def _cut(ends: np.ndarray, values: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """The low and the high ends within the bounds, but never so that an interval misses its value."""
    low, high = np.clip(ends, *bounds)
    return np.array([np.minimum(low, values), np.maximum(high, values)])


def with_estimated_shares(totals: tuple[Total, ...], balance: Balance, resting: np.ndarray) -> tuple[Total, ...]:
    """The totals with the share of each that is estimated. `resting` has each figure's part that is."""
    if not totals or not resting.any():
        return totals
    labels, rows = total_rows(balance)
    values = np.array([total.value for total in totals[: len(labels)]], dtype=float)
    shares = estimated_shares(rows @ resting, values).tolist()
    if len(totals) > len(labels):
        shares.append(max(shares[labels.index(ALL_REUSE)], shares[labels.index(ALL_WITHDRAWAL)]))
    return tuple(total._replace(estimated_share=share) for total, share in zip(totals, shares, strict=True))


def total_rows(balance: Balance) -> tuple[list[Label], Sparse]:
    """Each total's label, and a row for each with a 1 for every figure that it adds up."""
    totals: dict[Label, list[int]] = {}
    for kind, by_category in _members(balance).items():
        whole = [j for columns in by_category.values() for j in columns]
        if whole:
            totals[kind, None] = whole
        has_categories = any(category != NO_CATEGORY for category in by_category)
        if has_categories and len(by_category) <= MOST_CATEGORIES:
            for category in sorted(by_category):
                totals[kind, category] = by_category[category]
    columns = np.array([j for members in totals.values() for j in members], dtype=int)
    pointers = np.cumsum([0, *map(len, totals.values())])
    return list(totals), sp.csr_array((np.ones(len(columns)), columns, pointers), (len(totals), len(balance.figures)))


def _members(balance: Balance) -> dict[TotalKind, dict[str, list[int]]]:
    """The columns of the figures in each kind of total, by category."""
    inside = balance.inside
    members: dict[TotalKind, dict[str, list[int]]] = {kind: defaultdict(list) for kind in TotalKind}
    alike = defaultdict(list)
    for j, stream in enumerate(balance.streams):
        if stream.is_loss:
            members[TotalKind.LOSS][NO_CATEGORY].append(j)
        elif stream.source or stream.target:
            enters = stream.source not in inside
            leaves = stream.target not in inside
            alike[enters, leaves, stream.category].append(j)
    for (enters, leaves, category), columns in alike.items():
        for kind, heading in _counted_in(category, enters, leaves):
            members[kind][heading] += columns
    first_tank = len(balance.streams)
    members[TotalKind.STORAGE][NO_CATEGORY] += range(first_tank, first_tank + len(balance.storage))
    return members


def _counted_in(category: str, enters: bool, leaves: bool) -> Iterator[tuple[TotalKind, str]]:
    """The kinds and categories that a stream counts in. An outflow is never guessed to be discharge or consumption."""
    kind = kind_of(category, leaves)
    if leaves and kind in CLASSIFIED_OUTFLOWS:
        yield kind, category
        if enters:
            yield TotalKind.WITHDRAWAL, NO_CATEGORY  # its category says where it goes, not where it came from
        return
    if enters:
        yield TotalKind.WITHDRAWAL, category
    if leaves:
        yield TotalKind.OUTFLOW, category
    if kind is TotalKind.REUSE and not enters and not leaves:
        yield TotalKind.REUSE, category


def _with_reused_share(rows: Sparse, parts: list[int], amounts: np.ndarray) -> tuple[np.ndarray, Sparse]:
    """The amounts, and all the periods' rows, with a last total for the share R ÷ (R + W) of water that is reused.

    `parts` are the places of reuse R and withdrawal W among the totals. The share is NaN unless R + W is above 0, and
    its row is its tangent: (W·dR − R·dW) ÷ (R + W)².
    """
    reused, withdrawn = amounts[:, parts].T
    used = np.where(reused + withdrawn > 0, reused + withdrawn, np.nan)
    slopes = np.nan_to_num(np.c_[withdrawn, -reused] / used[:, None] ** 2)
    both = rows[parts]
    tangent = sp.csr_array((both.data, both.indices, [0, both.nnz]), shape=(1, rows.shape[1]))
    all_rows = side_by_side([sp.vstack([rows, tangent], format="csr")] * len(amounts))
    all_rows.data.reshape(len(amounts), -1)[:, rows.nnz :] = np.repeat(slopes, np.diff(both.indptr), axis=1)
    return np.c_[amounts, reused / used], all_rows
