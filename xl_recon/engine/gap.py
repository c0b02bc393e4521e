"""Unaccounted water, as auditors quote it: by the figures as given, before anything is reconciled."""

import math

import numpy as np

from xl_recon.engine.system import ROUNDING
from xl_recon.model.balance import Balance
from xl_recon.model.site_totals import Gap


def find_gaps(balance: Balance, values: np.ndarray, uncertainty: np.ndarray) -> list[Gap | None]:
    """The site's inflow less its outflow less its storage, for each row of these readings of a balance's figures.

    It is None if one of those has no figure, if nothing enters, or if a node's total is free. A booked loss is part
    of it.
    """
    signs = _signs(balance)
    if any(node.has_free_total for node in balance.nodes) or not np.any(signs > 0):
        return [None] * len(values)
    spreads = signs * np.nan_to_num(uncertainty)
    variances = (spreads**2).sum(axis=1)
    for pair in balance.correlations:
        variances += 2 * pair.value * spreads[:, balance.columns[pair.a]] * spreads[:, balance.columns[pair.b]]
    terms = (signs * values)[:, signs != 0].tolist()
    inflows = values[:, signs > 0].tolist()
    return list(map(_gap, map(math.fsum, terms), map(math.fsum, inflows), variances.tolist()))


def _signs(balance: Balance) -> np.ndarray:
    """For each figure: 1 if it enters the site, −1 if it leaves or is stored, and otherwise 0."""
    inside = balance.inside
    signs = np.zeros(len(balance.figures))
    crossing = [0 if s.is_loss else (s.target in inside) - (s.source in inside) for s in balance.streams]
    signs[: len(crossing) + len(balance.storage)] = crossing + [-1] * len(balance.storage)
    return signs


def _gap(value: float, inflow: float, variance: float) -> Gap | None:
    if math.isnan(value):
        return None
    if abs(value) <= ROUNDING * abs(inflow):
        value = 0.0
    return Gap(value=value, inflow=inflow, uncertainty=math.sqrt(max(variance, 0)))
