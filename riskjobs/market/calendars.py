"""The days on which a market is open."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

CalendarSetting = str


@dataclass(frozen=True)
class Calendar:
    """A market's open days."""

    days: np.busdaycalendar

    def is_open(self, day: date) -> bool:
        return bool(np.is_busday(np.datetime64(day, "D"), busdaycal=self.days))

    def next_day(self, day: date) -> date:
        return np.busday_offset(np.datetime64(day, "D"), 1, roll="backward", busdaycal=self.days).item()

    def open_days(self, start: date, end: date) -> pd.DatetimeIndex:
        span = np.arange(np.datetime64(start, "D"), np.datetime64(end, "D") + 1)
        return pd.DatetimeIndex(span[np.is_busday(span, busdaycal=self.days)], name="date")


def calendar_for(setting: CalendarSetting | None, dates: pd.DatetimeIndex) -> Calendar:
    """The calendar that a setting names, or the one that the dates suggest."""
    counts = np.bincount(dates[-250:].dayofweek, minlength=7)
    return Calendar(np.busdaycalendar(weekmask=counts >= counts.max() / 2))
