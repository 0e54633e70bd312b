"""When nights fall due, by the schedule's calendar."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Self

import pandas as pd
from pydantic import TypeAdapter

from riskjobs.market.calendars.trading_days import Calendar, CalendarSetting, calendar_for
from riskjobs.settings.operations import Schedule


@dataclass(frozen=True)
class Clock:
    """Says which nights are due at a moment."""

    schedule: Schedule
    calendar: Calendar

    @classmethod
    def of(cls, schedule: Schedule, reaching: date | None = None) -> Self:
        """Make the clock of a schedule.

        The calendar's holidays cover the last ten years, and go back to `reaching`.
        """
        setting = TypeAdapter[CalendarSetting](CalendarSetting).validate_python(schedule.calendar)
        known = sorted(day for day in (reaching, schedule.start, schedule.end) if day)
        return cls(schedule, calendar_for(setting, pd.DatetimeIndex(known)))

    def closed_day(self, moment: datetime) -> date:
        """The last trading day that had closed by then, and no later than the schedule's end."""
        day, end = self.calendar.last_closed_day(moment), self.schedule.end
        if end is None or day <= end:
            return day
        return end if self.calendar.is_open(end) else self.calendar.previous_day(end)

    def first_day_from(self, day: date) -> date:
        return day if self.calendar.is_open(day) else self.calendar.next_day(day)

    def starts_at(self, day: date) -> datetime:
        return self.calendar.closes_at(day) + timedelta(minutes=self.schedule.delay_minutes)

    def cuts_off_at(self, day: date) -> datetime:
        return self.calendar.closes_at(day) + timedelta(minutes=self.schedule.cut_off_minutes)

    def latest_started(self, now: datetime) -> date:
        return self.closed_day(now - timedelta(minutes=self.schedule.delay_minutes))

    def latest_due(self, now: datetime) -> date:
        """The latest night that ought to have its report, even if its prices came at the cut-off."""
        allowed = self.schedule.cut_off_minutes + self.schedule.deadline_minutes
        return self.closed_day(now - timedelta(minutes=allowed))
