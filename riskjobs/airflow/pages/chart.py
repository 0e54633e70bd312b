"""Where the prices around a held one fall on its chart, in percent of the plot from its top left."""

from dataclasses import dataclass

import numpy as np

from riskjobs.jobs.operations.holds import Hold

Point = tuple[float, float]


@dataclass(frozen=True)
class Chart:
    """The coordinates of a held price and of its neighbours."""

    before: list[Point]
    held: Point
    after: list[Point]
    lowest: float
    highest: float


def hold_chart(hold: Hold) -> Chart:
    prices = np.array([quote.price for quote in (*hold.before, hold.held, *hold.after)])
    lowest, highest = float(prices.min()), float(prices.max())
    heights = (highest - prices) / (highest - lowest) if highest > lowest else np.full(len(prices), 0.5)
    across = np.linspace(0, 100, len(prices))
    points = list(zip(across.round(2).tolist(), (100 * heights).round(2).tolist(), strict=True))
    at = len(hold.before)
    return Chart(points[:at], points[at], points[at + 1 :], lowest, highest)
