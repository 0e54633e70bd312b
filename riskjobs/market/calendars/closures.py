"""The holidays that lie ahead of each night, as they were known on that night."""

from functools import lru_cache
from itertools import pairwise

import numpy as np
import pandas as pd

from riskjobs.market.calendars.inferred import usual_weekdays
from riskjobs.market.calendars.trading_days import Calendar, calendar_for


def holidays_ahead(days: np.ndarray, count: int, calendar: Calendar | None = None) -> np.ndarray:
    """Count the holidays before each of the `count` trading days after each of `days`, as (day, step).

    A holiday is a day of the working week on which the market is shut, so a weekend counts for nothing.
    Unless the settings name the `calendar`, each year's is inferred from the days before that year, so that
    later prices never change what a night knew.
    """
    days = days.astype("datetime64[D]")
    if not len(days):
        return np.zeros((0, count), np.uint8)
    years = np.arange(days[0].astype("datetime64[Y]"), days[-1].astype("datetime64[Y]") + 2)
    found = []
    for first, end in pairwise(np.unique(np.searchsorted(days, years.astype(days.dtype)))):
        trading = (
            calendar if calendar and not calendar.inferred else inferred_calendar(days[:first].tobytes())
        )
        found.append(_within_year(days[first:end].tobytes(), count, trading.days))
    return np.concatenate(found)


@lru_cache(maxsize=256)
def _within_year(dates: bytes, count: int, calendar: np.busdaycalendar) -> np.ndarray:
    days = np.frombuffer(dates, "datetime64[D]")
    year = days[0].astype("datetime64[Y]")
    whole_year = np.arange(year, year + 1, dtype="datetime64[D]")
    week = usual_weekdays(whole_year[np.is_busday(whole_year, busdaycal=calendar)])
    ahead = np.busday_offset(days[:, None], np.arange(count + 1), "backward", busdaycal=calendar)
    ahead[:, 0] = days
    return np.busday_count(ahead[:, :-1] + 1, ahead[:, 1:], week).clip(max=255).astype(np.uint8)


@lru_cache(maxsize=256)
def inferred_calendar(days: bytes) -> Calendar:
    """The calendar that an array of days suggests. The instruments of one market have the same days."""
    return calendar_for(None, pd.DatetimeIndex(np.frombuffer(days, "datetime64[D]")))
