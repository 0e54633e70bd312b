"""The coordinates of a contract's chart in the validation document, which draws it as SVG with no script."""

import math
from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

from riskjobs.report.data.results import Row
from riskjobs.report.formats import Dates

WIDTH, HEIGHT = 640, 150
_MONTH = timedelta(31)
_SIGNS = {"long": -1, "short": 1}


class Chart(NamedTuple):
    """The coordinates of one contract's chart.

    A short's margin is above the axis and a long's below. Each of the `bands` is an outline. `levels` and
    `days` are the marks of the two axes, each with its place.
    """

    bands: list[list[tuple[float, float]]]
    breaches: list[tuple[float, float]]
    levels: list[tuple[float, float]]
    days: list[tuple[float, str]]
    width: int = WIDTH
    height: int = HEIGHT


def chart_of(months: Sequence[Row], breaches: Sequence[Row], dates: Dates) -> Chart | None:
    """Each month's lowest and highest margin, and each loss beyond the margin, in percent of the price."""
    if not months:
        return None
    breaches = [row for row in breaches if row.loss_rate is not None]
    first, last = min(row.month for row in months), max(row.month for row in months) + _MONTH
    top = _round_above(max([*(row.highest for row in months), *(row.loss_rate for row in breaches)]))

    def at(day: date, rate: float) -> tuple[float, float]:
        return round(WIDTH * ((day - first) / (last - first)), 1), round(HEIGHT * (1 - rate / top) / 2, 1)

    bands = []
    for side, sign in _SIGNS.items():
        side_months = [row for row in months if row.side == side]
        ends = [*(row.month for row in side_months[1:]), last]
        edges = [(day, row) for row, end in zip(side_months, ends, strict=False) for day in (row.month, end)]
        outer = [at(day, sign * row.highest) for day, row in edges]
        bands.append(outer + [at(day, sign * row.lowest) for day, row in reversed(edges)])
    marked = sorted({row.month for row in months})
    marked = marked[:: math.ceil(len(marked) / 5)]
    return Chart(
        bands,
        [at(row.as_of, _SIGNS[row.side] * row.loss_rate) for row in breaches],
        [(at(first, share * top)[1], abs(share) * top) for share in (-1, -0.5, 0, 0.5, 1)],
        [(at(day, 0)[0], dates.short(day)) for day in marked],
    )


def _round_above(value: float) -> float:
    unit = 10.0 ** math.floor(math.log10(value))
    return unit * next(step for step in (1, 2, 3, 4, 6, 8, 10, 20) if step * unit >= value)
