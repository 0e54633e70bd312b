"""The holidays that lie ahead of each night, as they were known on that night."""

from functools import lru_cache

import numpy as np
import pandas as pd

from riskjobs.market.calendars.inferred import usual_weekdays
from riskjobs.market.calendars.trading_days import Calendar, calendar_for


def holidays_ahead(days: np.ndarray, count: int, calendar: Calendar | None = None) -> np.ndarray:
    """For each of `days`, the holidays before each of the next `count` trading days, as (day, step).

    A holiday is a day of the working week on which the market is shut, so a weekend counts for nothing.
    Unless the settings name the `calendar`, each year's is inferred from the days before that year, so
    that later prices never change what a night knew.
    """
    days = days.astype("datetime64[D]")
    years, firsts = np.unique(days.astype("datetime64[Y]"), return_index=True)
    found = np.zeros((len(days), count), np.uint8)
    for year, first, end in zip(years, firsts, [*firsts[1:], len(days)], strict=False):
        trading = calendar if calendar and not calendar.inferred else _inferred(days[:first].tobytes())
        whole_year = np.arange(year, year + 1, dtype="datetime64[D]")
        week = usual_weekdays(whole_year[np.is_busday(whole_year, busdaycal=trading.days)])
        ahead = np.busday_offset(
            days[first:end, None], np.arange(count + 1), "backward", busdaycal=trading.days
        )
        ahead[:, 0] = days[first:end]
        found[first:end] = np.busday_count(ahead[:, :-1] + 1, ahead[:, 1:], week).clip(max=255)
    return found


@lru_cache(maxsize=128)
def _inferred(days: bytes) -> Calendar:
    """Cached, since the instruments of one market have the same days."""
    return calendar_for(None, pd.DatetimeIndex(np.frombuffer(days, "datetime64[D]")))
