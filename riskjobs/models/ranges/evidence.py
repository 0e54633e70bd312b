"""What `range` reads beside the returns: each day's span, an implied volatility, and the coming holidays."""

from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from riskjobs.market.calendars.closures import holidays_ahead
from riskjobs.market.calendars.trading_days import Calendar
from riskjobs.market.returns import ReturnKind, change
from riskjobs.models.forecasting.grid import day_numbers
from riskjobs.models.request import LONGEST_HORIZON
from riskjobs.models.series import ReturnSeries

Series = TypeVar("Series", bound=ReturnSeries)


def with_bars(series: Series, bars: pd.DataFrame, kind: ReturnKind) -> Series:
    """Add each day's span, from the `price`, `high` and `low` of `bars`, which is indexed by date."""
    close, high, low = _on_days(series, bars["price"], bars["high"], bars["low"])
    return replace(series, spans=day_spans(close, high, low, series.returns, kind))


def day_spans(
    close: np.ndarray, high: np.ndarray, low: np.ndarray, returns: np.ndarray, kind: ReturnKind
) -> np.ndarray:
    """The mean of the high less the low and of Wilder's true range, which takes in the previous close.

    That close is placed by the day's own return, so a roll or a split makes no gap.

    A bar counts as unknown if it is flat, as on a day locked at its limit, or if the close lies further
    outside it than it is long, as when the two are in different units. A settlement may lie a little outside.
    """
    with np.errstate(all="ignore"):
        top, bottom = change(close, high, kind), change(close, low, kind)
        length = top - bottom
        usable = np.isfinite(length) & (length > 0) & (bottom <= length) & (top >= -length)
        top, bottom = np.maximum(top, 0), np.minimum(bottom, 0)
        true_range = np.maximum(top, -returns) - np.minimum(bottom, -returns)
    return np.where(usable, (top - bottom + true_range) / 2, np.nan)


def with_implied(series: Series, implied: pd.Series) -> Series:
    """Add the closing implied volatility of each day that has one. Its unit does not matter."""
    (values,) = _on_days(series, implied)
    return replace(series, implied=np.where(values > 0, values, np.nan))


def with_holidays(series: Series, calendar: Calendar | None = None) -> Series:
    """Add the holidays ahead of each day, from a named `calendar` or else from the series' earlier years."""
    return replace(series, holidays=holidays_ahead(series.dates, LONGEST_HORIZON, calendar))


def _on_days(series: ReturnSeries, *columns: pd.Series) -> list[np.ndarray]:
    """The values on the days of the series, or NaN. The columns share one ascending index of dates."""
    rows = day_numbers(columns[0].index.to_numpy().astype("datetime64[D]"), series.dates)
    return [np.append(column.to_numpy(float, na_value=np.nan), np.nan)[rows] for column in columns]
