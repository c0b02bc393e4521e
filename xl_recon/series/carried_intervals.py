"""Intervals for linked periods and for the whole span, carried over from those of the periods alone.

An interval keeps its shape, and so its widening, its skew and what the bounds cut from it. It moves to the new value,
and shrinks as the standard uncertainty does. With errors that last, a span's is the sum of its periods'.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xl_recon.model.estimates import Estimates
from xl_recon.model.site_totals import Total
from xl_recon.schema.settings import Z95


class Known(NamedTuple):
    """Some quantities, with NaN for what is not known of them."""

    values: np.ndarray
    uncertainty: np.ndarray
    ends: np.ndarray  # a row of low ends, and a row of high ends

    @classmethod
    def of_figures(cls, arrays: Estimates) -> "Known":
        """A result's figures."""
        return cls(arrays.reconciled, arrays.uncertainty, arrays.interval)

    @classmethod
    def of_totals(cls, totals: Sequence[Total]) -> "Known":
        """A result's totals."""
        rows = [(total.value, total.uncertainty, *(total.interval or (None, None))) for total in totals]
        values, uncertainty, *ends = np.array(rows, dtype=float).reshape(-1, 4).T
        return cls(values, uncertainty, np.array(ends))

    @classmethod
    def summed(cls, periods: Sequence["Known"], weights: np.ndarray) -> "Known":
        """The weighted sums of the periods' quantities, were all their errors to go together."""
        return cls(*(np.tensordot(weights, np.array(arrays), 1) for arrays in zip(*periods, strict=True)))


def carried_ends(old: Known, values: np.ndarray, uncertainty: np.ndarray, widening: np.ndarray | float) -> np.ndarray:
    """The ends of the intervals about new values with new uncertainties.

    What was undetermined and no longer is gets a plain, widened interval. What still is keeps its own.
    """
    has_shape = old.uncertainty > 0
    reach = (old.ends - old.values) / np.where(has_shape, old.uncertainty, 1)
    plain_reach = np.array([[-Z95], [Z95]]) * widening
    ends = values + uncertainty * np.where(has_shape, reach, plain_reach)
    return np.where(np.isnan(values), old.ends, ends)
