"""Line a contract's prices up with the forecasts that set its margin."""

import datetime
import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from riskjobs.margin.contracts.long_run import LongRunFigures
from riskjobs.margin.contracts.margin_steps import Day, ForecastSpec
from riskjobs.margin.contracts.terms import Terms
from riskjobs.market.calendars.dates import as_dates


class Close(NamedTuple):
    """A night on which a margin is set for `date`. If not `priced`, `price` is that of `priced_on`."""

    as_of: date
    date: date
    price: Decimal
    priced: bool = True
    suspicion: str = ""
    priced_on: datetime.date | None = None


class Forecast(NamedTuple):
    """One day's figures at the policy's level and horizon. Under `auto`, `model` is the one it chose."""

    as_of: date
    model: str
    var: float
    es: float
    spectral: float
    var_high: float
    es_high: float
    status: str
    reason: str


@dataclass(frozen=True)
class SideEvidence:
    """What the source instrument says about one side of a contract. `forecasts` are oldest first."""

    terms: Terms
    model: str
    forecasts: Sequence[Forecast]
    view: LongRunFigures

    @cached_property
    def _forecast_days(self) -> list[date]:
        return [forecast.as_of for forecast in self.forecasts]

    @cached_property
    def _return_days(self) -> list[date]:
        return as_dates(self.view.series.dates)

    def day(self, close: Close) -> Day:
        """Return the latest forecast on or before the close, with any reason to suspect it."""
        policy, source = self.terms.policy, self.terms.source
        place = bisect_right(self._forecast_days, close.as_of) - 1
        origin = bisect_right(self._return_days, close.as_of) - 1
        model, figure, suspicion, remark = self.model, math.nan, f"{source} has no forecast", ""
        if place >= 0:
            forecast = self.forecasts[place]
            model, (figure, suspicion, remark) = forecast.model, self._figure(forecast)
            if forecast.as_of < close.as_of:
                suspicion = suspicion or f"the latest forecast of {source} is from {forecast.as_of}"
        return Day(
            close.as_of,
            close.date,
            close.price,
            ForecastSpec(source, model, policy.measure, policy.level, policy.horizon, self.view.basis),
            figure,
            self.view.stressed(origin),
            self.view.long_run(origin),
            close.suspicion or suspicion,
            remark,
            close.priced,
            close.priced_on,
            self.view.decade(origin),
        )

    def _figure(self, forecast: Forecast) -> tuple[float, str, str]:
        """Return the figure, any reason to suspect it, and any remark."""
        measure = self.terms.policy.measure
        point = getattr(forecast, measure.removesuffix("_high"))
        if not math.isfinite(forecast.var):
            return math.nan, forecast.reason or "the model gave no figure", ""
        if not math.isfinite(point):
            return forecast.var, "the tail is too heavy to have a mean, so VaR stands in", ""
        # A stand-in for a failed fit has thin tails, so it may raise a margin but not lower it.
        suspicion = forecast.reason if forecast.status == "fallback" else ""
        figure = getattr(forecast, measure)
        if not math.isfinite(figure):
            return point, suspicion, f"{forecast.model} has no interval, so its own figure is used"
        return max(figure, point), suspicion, ""
