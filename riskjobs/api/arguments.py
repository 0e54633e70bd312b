"""Check what a caller passes in."""

from collections.abc import Iterable
from datetime import date, datetime
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from pydantic import ValidationError

from riskjobs.errors import InputError
from riskjobs.section import Section
from riskjobs.settings.loading import explained

Options = TypeVar("Options", bound=Section)
Table = TypeVar("Table", bound=pd.Series | pd.DataFrame)


def as_day(given: date | str | None, name: str) -> date | None:
    if isinstance(given, datetime):
        return given.date()
    try:
        return date.fromisoformat(given) if isinstance(given, str) else given
    except ValueError:
        raise InputError(f'{name}: "{given}" is not a date; write it like 2018-12-31') from None


def as_days(given: Iterable[date | str] | date | str, name: str) -> set[date]:
    days = (as_day(day, name) for day in ([given] if isinstance(given, date | str) else given))
    return {day for day in days if day}


def dated(series: pd.Series, name: str) -> pd.Series:
    """Return the series as numbers by calendar day, oldest first. Missing values are days without a price."""
    if not isinstance(series, pd.Series) or pd.api.types.is_numeric_dtype(series.index):
        raise InputError(f"{name} must be a pandas Series indexed by date")
    try:
        index = series.index.to_timestamp() if isinstance(series.index, pd.PeriodIndex) else series.index
        days = (
            pd.DatetimeIndex(pd.to_datetime(index, format="ISO8601"), name="date")
            .tz_localize(None)
            .normalize()
        )
        clean = pd.Series(series.to_numpy(float, na_value=np.nan), days).dropna().sort_index()
    except (ValueError, TypeError) as error:
        raise InputError(f"{name} must hold numbers indexed by date: {error}") from None
    if clean.index.hasnans:
        raise InputError(f"{name} has a value with no date")
    for wrong, what in (
        (clean.index.duplicated(), "more than one value"),
        (np.isinf(clean), "an infinite value"),
    ):
        if wrong.any():
            raise InputError(f"{name} has {what} on {clean.index[wrong][0]:%Y-%m-%d}")
    return clean


def up_to(prices: Table, last: date | None) -> Table:
    """The rows dated `last` or earlier, so that a later bad price cannot get in the way."""
    if last is None or not isinstance(getattr(prices, "index", None), pd.Index):
        return prices
    if isinstance(prices, pd.DataFrame):
        return pd.concat({name: up_to(column, last) for name, column in prices.items()}, axis=1, sort=True)
    if pd.api.types.is_numeric_dtype(prices.index):
        return prices
    return dated(prices, str(prices.name or "prices")).loc[: pd.Timestamp(last)].rename(prices.name)


def days_after(prices: pd.Series | pd.DataFrame, end: date | None) -> list[date]:
    """The days after `end` on which every series has a price."""
    if end is None or not isinstance(prices, pd.Series | pd.DataFrame):
        return []
    shared = up_to(prices, date.max).dropna().index
    return list(shared[shared > pd.Timestamp(end)].date) if isinstance(shared, pd.DatetimeIndex) else []


def validated(section: type[Options], given: dict[str, Any]) -> Options:
    """Validate keyword arguments as a table of settings. None leaves a key at its default."""
    try:
        return section.model_validate({key: value for key, value in given.items() if value is not None})
    except ValidationError as error:
        raise InputError(explained(error.errors()[0])) from None
