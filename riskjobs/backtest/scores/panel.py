"""The evidence on which models are weighted and chosen: their past one-day VaR beside what was then lost.

It is taken at fixed levels, so that the weights and the choice do not depend on which figures are asked for.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from riskjobs.backtest.record import Floats
from riskjobs.backtest.scores.losses import pinball, worst_for_missing
from riskjobs.models.distributions.base import Side, realised_loss
from riskjobs.models.forecasting.columns import Table
from riskjobs.models.forecasting.grid import ForecastGrid, day_numbers
from riskjobs.models.series import ReturnSeries

LEVELS = (0.975, 0.99)
YEAR = 250


@dataclass(frozen=True, eq=False)
class Panel:
    """One side's `loss` (origin) and `var` (origin, model, level), with a row for every day of the series.

    The loss of an origin falls on the next day, so a decision at an origin may use only the rows before it.
    """

    models: tuple[str, ...]
    loss: Floats
    var: Floats

    @classmethod
    def by_side(
        cls, forecasts: Table, models: tuple[str, ...], series: ReturnSeries, sides: tuple[Side, ...]
    ) -> dict[Side, Self]:
        grid = ForecastGrid(series.dates, (1,), sides, LEVELS)
        var = grid.lay_out(forecasts, models, ["var"])["var"].reshape(*grid.shape, len(models))
        outcomes = series.outcomes(np.arange(len(series)), 1)
        return {
            side: cls(models, realised_loss(outcomes, side), var[:, 0, s].swapaxes(1, 2).copy())
            for s, side in enumerate(sides)
        }

    @cached_property
    def scores(self) -> Floats:
        """Pinball scores (origin, model), summed over the levels; NaN on a day that nobody forecast."""
        daily = pinball(self.loss[:, None, None], self.var, np.array(LEVELS)).sum(axis=2)
        return worst_for_missing(daily)

    @property
    def top_var(self) -> Floats:
        """The VaR (origin, model) at the highest level."""
        return self.var[:, :, -1]


def before(origin: int, days: int) -> slice:
    return slice(max(0, origin - days), origin)


def positions(series: ReturnSeries, as_of: ArrayLike) -> np.ndarray:
    """Where each date is in the series, or -1."""
    return day_numbers(series.dates, as_of)
