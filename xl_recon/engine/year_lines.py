"""The lines of a year's disclosure, as sums of figures, with uncertainties from the full covariance."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from xl_recon.engine.totals import UncertaintyOf, total_rows
from xl_recon.model.balance import Balance, Stream
from xl_recon.model.estimates import optional
from xl_recon.model.site_totals import Total
from xl_recon.model.years import NO_PLACE, NO_QUALITY, Line, Volume
from xl_recon.schema.categories import TotalKind, place_of

_LINES = {
    TotalKind.WITHDRAWAL: Line.WITHDRAWAL,
    TotalKind.DISCHARGE: Line.DISCHARGE,
    TotalKind.CONSUMPTION: Line.CONSUMPTION,
    TotalKind.OUTFLOW: Line.UNCLASSIFIED,
    TotalKind.LOSS: Line.LOSS,
    TotalKind.STORAGE: Line.STORAGE_CHANGE,
    TotalKind.REUSE: Line.REUSE,
}
_BASES = {True: Line.MEASURED, False: Line.ESTIMATED, None: Line.UNSTATED}

Terms = dict[int, float]  # the coefficient of each figure in a sum


def year_lines(
    balance: Balance, amounts: np.ndarray, totals: tuple[Total, ...], uncertainty_of: UncertaintyOf, widening: float
) -> dict[str, Volume]:
    """Each line in m³. One that is also among the year's `totals` has that total's ±, and others a plain widened one.

    `amounts` has each figure's amount in the year, with stand-ins for the undetermined.
    """
    labels, rows = total_rows(balance)
    members = [dict.fromkeys(rows[[row]].indices.tolist(), 1.0) for row in range(len(labels))]
    shown = {frozenset(terms.items()): total.shown_uncertainty for terms, total in zip(members, totals, strict=False)}
    sums = _sums(
        balance, {kind: terms for (kind, category), terms in zip(labels, members, strict=True) if category is None}
    )
    matrix = sp.lil_array((len(sums), len(amounts)))
    for row, terms in enumerate(sums.values()):
        matrix[row, list(terms)] = list(terms.values())
    matrix = matrix.tocsr()
    uncertainties = optional(widening * uncertainty_of(matrix)) if sums else []
    scale = balance.scales.cubic_metres or 0.0
    lines = {}
    for (name, terms), value, plain in zip(sums.items(), (matrix @ amounts).tolist(), uncertainties, strict=True):
        uncertainty = shown.get(frozenset(terms.items()), plain)
        lines[name] = Volume(None, None) if uncertainty is None else Volume(scale * value, scale * uncertainty)
    return lines


def _sums(balance: Balance, wholes: dict[TotalKind, Terms]) -> dict[str, Terms]:
    sums: dict[str, Terms] = defaultdict(dict)
    sums.update({_LINES[kind].value: terms for kind, terms in wholes.items()})
    for kind, sign in ((TotalKind.WITHDRAWAL, 1.0), (TotalKind.DISCHARGE, -1.0)):
        for column in wholes.get(kind, ()):
            net = sums[Line.NET.value]
            net[column] = net.get(column, 0.0) + sign
            for name in _parts(_LINES[kind], balance.streams[column]):
                sums[name][column] = 1.0
    return sums


def _parts(line: Line, stream: Stream) -> Iterator[str]:
    place = place_of(stream.category, leaves=line is Line.DISCHARGE) or NO_PLACE
    quality = stream.quality or NO_QUALITY
    yield from (line.part(place), line.part(place, quality), line.part(quality))


def lines_by_basis(balance: Balance, amounts: np.ndarray, unread: np.ndarray, filled: np.ndarray) -> dict[str, Volume]:
    """The water that crosses the boundary, in m³, by where its figures come from.

    Each array has an amount for each figure: all of it, NaN if undetermined; the part that had no reading and was
    calculated; and the part that was estimated for a gap.
    """
    volumes: dict[str, float] = defaultdict(float)
    for column, stream in enumerate(balance.streams):
        if (stream.source in balance.inside and stream.target in balance.inside) or np.isnan(amounts[column]):
            continue
        volumes[Line.CALCULATED.value] += abs(unread[column])
        volumes[Line.ESTIMATED.value] += abs(filled[column])
        volumes[_BASES[stream.is_measured].value] += max(
            abs(amounts[column]) - abs(unread[column]) - abs(filled[column]), 0
        )
    return {name: Volume(float(volume * (balance.scales.cubic_metres or 0)), 0.0) for name, volume in volumes.items()}
