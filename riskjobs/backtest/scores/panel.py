"""The evidence on which models are weighted and chosen: their past one-day VaR beside what was then lost.

It is taken at fixed levels, so that the weights and the choice do not depend on which figures are asked for.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from riskjobs.backtest.record import Floats, Record
from riskjobs.backtest.scores.losses import pinball, worst_for_missing
from riskjobs.models.distributions.base import Side, realised_loss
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
    def of(cls, forecasts: pd.DataFrame, models: tuple[str, ...], series: ReturnSeries, side: Side) -> Self:
        var = np.stack(
            [laid_out(forecasts, models, series, (side, u, 1), ["var"])[0] for u in LEVELS], axis=2
        )
        return cls(models, realised_loss(series.outcomes(np.arange(len(series)), 1), side), var)

    @cached_property
    def scores(self) -> Floats:
        """Pinball scores (origin, model), summed over the levels; NaN on a day that nobody forecast."""
        daily = pinball(self.loss[:, None, None], self.var, np.array(LEVELS)).sum(axis=2)
        return worst_for_missing(daily)

    @property
    def top_var(self) -> Floats:
        """The VaR (origin, model) at the highest level."""
        return self.var[:, :, -1]

    def last_year(self, model: int, origin: int) -> Record:
        """The track record at the highest level that the night of `origin` backtests."""
        days = before(origin, YEAR)
        return Record(self.loss[days], self.top_var[days, model], LEVELS[-1]).observed()


def before(origin: int, days: int) -> slice:
    return slice(max(0, origin - days), origin)


def laid_out(
    forecasts: pd.DataFrame,
    models: Sequence[str],
    series: ReturnSeries,
    case: tuple[Side, float, int],
    columns: Sequence[str],
) -> Floats:
    """The figures (column, origin, model) of one side, level and horizon; NaN where there is no row."""
    side, level, horizon = case
    rows = forecasts[["as_of", "model", *columns]][
        (forecasts["side"] == side) & (forecasts["level"] == level) & (forecasts["horizon"] == horizon)
    ]
    origin, model = positions(series, rows["as_of"]), pd.Index(models).get_indexer(rows["model"])
    wanted = (origin >= 0) & (model >= 0)
    figures = np.full((len(columns), len(series), len(models)), np.nan)
    figures[:, origin[wanted], model[wanted]] = rows[list(columns)].to_numpy(float)[wanted].T
    return figures


def positions(series: ReturnSeries, as_of: pd.Series) -> np.ndarray:
    """Where each date is in the series, or -1."""
    dates = as_of.to_numpy().astype("datetime64[D]")
    found = np.minimum(np.searchsorted(series.dates, dates), len(series) - 1)
    return np.where(series.dates[found] == dates, found, -1)
