"""The days on which a market is open, and when it closes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from typing import Annotated, Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, WrapValidator, field_validator

from riskjobs.errors import suggestion
from riskjobs.market.calendars.inferred import WEEKDAYS, usual_holidays, usual_weekdays
from riskjobs.market.tables.dates import read_dates
from riskjobs.market.tables.grid import CellError
from riskjobs.market.tables.options import GUESS, Texts, TimeZone
from riskjobs.section import Section

_END_OF_DAY = time(23, 59)
_YEARS_AHEAD = 3
# These calendars count the short electronic sessions of US holidays, which have no settlement.
_US_FUTURES = ("CMES", "IEPA", "us_futures")
# NYMEX settled on these days, but did not count them as business days when it set expiries.
_UNCOUNTED = {"NYMEX": ("2007-11-23", "2007-12-24", "2011-11-25", "2012-11-23")}


def _weekdays(given: Any) -> Any:
    """Expand ranges such as Sat-Wed, and single days, into a list of days."""
    if not isinstance(given, str | list | tuple):
        return given
    days: list[str] = []
    for part in given.replace(",", " ").split() if isinstance(given, str) else given:
        ends = [name.strip()[:3].title() for name in str(part).split("-")]
        if len(ends) > 2 or not set(ends) <= set(WEEKDAYS):
            raise ValueError(f'"{part}" is not a weekday or a range; write them like "Sat-Wed" or "Mon Thu"')
        first, last = WEEKDAYS.index(ends[0]), WEEKDAYS.index(ends[-1])
        days += [WEEKDAYS[(first + step) % 7] for step in range((last - first) % 7 + 1)]
    if not days:
        raise ValueError("give at least one weekday")
    return tuple(dict.fromkeys(days))


def written_day(given: Any) -> Any:
    """A date written as in a price file, Jalali included."""
    if not isinstance(given, str):
        return given
    try:
        found = read_dates([given], GUESS)
    except CellError:
        raise ValueError(f'"{given}" is ambiguous; write the year first, as in 2024-01-31') from None
    if found.faults:
        raise ValueError(f"{found.faults[0]}; write one like 2024-01-31 or 1402/11/11")
    return found.days[0].item()


class Week(Section):
    """A market described by its weekdays and holidays. `country` adds that country's public holidays."""

    weekdays: Annotated[Texts, BeforeValidator(_weekdays)] = WEEKDAYS[:5]
    """The trading week, such as "Sun-Thu"."""
    holidays: tuple[Annotated[date, BeforeValidator(written_day)], ...] = ()
    """Days on which the market is shut, Gregorian or Jalali."""
    country: str | None = None
    """The ISO code of a country whose public holidays are added."""
    timezone: TimeZone = "UTC"
    """The market's time zone."""
    close: time = _END_OF_DAY
    """The time of the close, in that zone."""

    @field_validator("country")
    @classmethod
    def _known_country(cls, code: str | None) -> str | None:
        from holidays import list_supported_countries

        if code is not None and code.upper() not in list_supported_countries():
            raise ValueError(f'no holidays are known for "{code}"; give an ISO code such as IR or US')
        return code and code.upper()


_PRESETS: dict[str, dict[str, Any]] = {
    "tehran": {"weekdays": "Sat-Wed", "country": "IR", "timezone": "Asia/Tehran", "close": "12:30"},
    "tehran-thursday": {"weekdays": "Sat-Thu", "country": "IR", "timezone": "Asia/Tehran", "close": "19:00"},
}


def _known_name(name: str) -> str:
    if name.lower() in _PRESETS:
        return name.lower()
    from exchange_calendars import get_calendar_names

    names = {known.lower(): known for known in (*get_calendar_names(), *_PRESETS)}
    if name.lower() not in names:
        raise ValueError(f'no calendar is named "{name}"; {suggestion(name, names)}')
    return names[name.lower()]


def _name_or_week(given: Any, _: Any) -> Any:
    """Validate only the form that was meant, so that a mistake gets one message and not two."""
    return _known_name(given) if isinstance(given, str) else Week.model_validate(given)


CalendarSetting = Annotated[str | Week, WrapValidator(_name_or_week)]


@dataclass(frozen=True)
class Calendar:
    """The days on which a market sets a price. `early_closes` has those that do not end at `close`.

    `uncounted` are open days that its rules for expiries do not count as business days. A fill may
    come as much as `overtime` after the close and still be that day's.
    """

    days: np.busdaycalendar
    weekdays: tuple[bool, ...]
    inferred: bool = False
    timezone: str = "UTC"
    close: time = _END_OF_DAY
    early_closes: Mapping[date, time] = field(default_factory=dict)
    uncounted: tuple[str, ...] = ()
    overtime: timedelta = timedelta(0)

    def is_open(self, day: date) -> bool:
        return bool(np.is_busday(np.datetime64(day, "D"), busdaycal=self.days))

    def next_day(self, day: date) -> date:
        after: Any = np.busday_offset(np.datetime64(day, "D"), 1, roll="backward", busdaycal=self.days)
        return after.item()

    def previous_day(self, day: date) -> date:
        before: Any = np.busday_offset(np.datetime64(day, "D"), -1, roll="forward", busdaycal=self.days)
        return before.item()

    def open_days(self, start: date, end: date) -> pd.DatetimeIndex:
        span = np.arange(np.datetime64(start, "D"), np.datetime64(end, "D") + 1)
        return pd.DatetimeIndex(span[np.is_busday(span, busdaycal=self.days)], name="date")

    def closes_at(self, day: date) -> datetime:
        local = datetime.combine(day, self.early_closes.get(day, self.close), ZoneInfo(self.timezone))
        return local.astimezone(UTC)

    def session_of(self, moment: datetime) -> date | None:
        """The trading day of a fill, or None if no close is known. A bare time is by the market's clock."""
        if self.close == _END_OF_DAY:
            return None
        zone = ZoneInfo(self.timezone)
        local = moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)
        in_time = self.is_open(local.date()) and local <= self.closes_at(local.date()) + self.overtime
        return local.date() if in_time else self.next_day(local.date())

    def last_closed_day(self, now: datetime) -> date:
        """The latest trading day, by the market's own date, whose close is not after `now`."""
        today = now.astimezone(ZoneInfo(self.timezone)).date()
        return today if self.is_open(today) and self.closes_at(today) <= now else self.previous_day(today)


def calendar_for(setting: str | Week | None, dates: pd.DatetimeIndex | np.ndarray) -> Calendar:
    """The calendar that a setting names, or the one that the dates suggest. `dates` may be empty."""
    days = np.asarray(dates).astype("datetime64[D]")
    if setting is None:
        weekdays = usual_weekdays(days)
        closed = usual_holidays(days, weekdays)
        return Calendar(np.busdaycalendar(weekdays, closed), weekdays, inferred=True)
    this_year = date.today().year
    # Whole decades, so that instruments share one calendar.
    first_year = min(days[0].item().year if len(days) else this_year, this_year - 10) // 10 * 10
    years = range(first_year, this_year + _YEARS_AHEAD)
    if isinstance(setting, str) and setting not in _PRESETS:
        return _exchange(setting, years)
    return _weekly(setting if isinstance(setting, Week) else Week(**_PRESETS[setting]), years)


@cache
def _weekly(week: Week, years: range) -> Calendar:
    closed = list(week.holidays)
    if week.country:
        from holidays import country_holidays

        closed.extend(country_holidays(week.country, years=years))
    weekdays = tuple(day in week.weekdays for day in WEEKDAYS)
    return Calendar(np.busdaycalendar(weekdays, closed), weekdays, False, week.timezone, week.close)


def known_until(name: str) -> date | None:
    """The last day of a named calendar's holidays, if they have one. Past it, every weekday is open."""
    end = None if name in _PRESETS else _exchange_class(name).bound_max()
    return end.date() if end else None


def _exchange_class(name: str) -> Any:
    """Some exchanges' holidays are listed for certain years only, and only the class says which."""
    from exchange_calendars import resolve_alias
    from exchange_calendars.calendar_utils import global_calendar_dispatcher as dispatcher

    return dispatcher._calendar_factories[resolve_alias(name)]


@cache
def _exchange(name: str, years: range) -> Calendar:
    kind = _exchange_class(name)
    start, end = pd.Timestamp(years.start, 1, 1), pd.Timestamp(years.stop, 1, 1)
    exchange = kind(max(start, kind.bound_min() or start), min(end, kind.bound_max() or end))
    sessions = exchange.sessions.to_numpy().astype("datetime64[D]")
    if exchange.name in _US_FUTURES:
        holidays = _exchange_class("XNYS")().regular_holidays.holidays(start, end)
        sessions = np.setdiff1d(sessions, holidays.to_numpy().astype("datetime64[D]"))
    weekdays = usual_weekdays(sessions)
    # The working week of an exchange can change, so weekends are listed with the holidays.
    span = np.arange(np.datetime64("1900-01-01"), np.datetime64("2100-01-01"))
    covered = (span >= sessions[0]) & (span <= sessions[-1])
    is_open = np.where(covered, np.isin(span, sessions), np.is_busday(span, weekdays))
    local = exchange.closes.dt.tz_convert(exchange.tz).dt.tz_localize(None)
    # A session that runs to midnight still closes on its own date.
    closes = np.minimum(local, exchange.sessions + timedelta(hours=23, minutes=59)).dt.time
    usual = closes.iloc[-250:].mode().iloc[0]
    unusual = {day.date(): close for day, close in closes[closes != usual].items()}
    days = np.busdaycalendar([True] * 7, span[~is_open])
    # American futures open again at their calendar's close. Elsewhere a closing auction follows it.
    overtime = timedelta(seconds=-1) if exchange.name in _US_FUTURES else timedelta(minutes=30)
    return Calendar(
        days, weekdays, False, str(exchange.tz), usual, unusual, _UNCOUNTED.get(name, ()), overtime
    )
