"""The work that is due for one instrument or portfolio: its state, and the days to compute."""

import zlib
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from riskjobs.errors import InputError, some_of
from riskjobs.jobs.digests import digest
from riskjobs.jobs.night.fingerprints import day_table
from riskjobs.jobs.night.snapshot import Plan, State, Task
from riskjobs.jobs.subjects import ForecastSubject
from riskjobs.market.calendars.freshness import freshness
from riskjobs.market.calendars.trading_days import calendar_for
from riskjobs.models.forecasting.columns import Columns
from riskjobs.models.forecasting.grid import day_numbers
from riskjobs.selection.model_set import lookback, spanned
from riskjobs.settings.root import Settings

IN_PART = " in part"
"""This ends the hash of a task in which an assessment broke down, so that the next run does it again."""
_WORKING_WEEK = 5


class TooYoungError(InputError):
    """A series has too few returns for a forecast."""


@dataclass(frozen=True)
class Due:
    """The days that are due to be computed for one subject.

    `stored` has the subject's rows of `days`. `depends_on` is whatever else its figures follow from. Days are
    given as origins, which are positions in the subject's series.
    """

    plan: Plan
    settings: Settings
    task: Task
    subject: ForecastSubject
    stored: Columns
    depends_on: str

    @cached_property
    def origin(self) -> int:
        """The last return on or before the night."""
        subject, night = self.subject, self.plan.as_of
        count = int(np.searchsorted(subject.series.dates, np.datetime64(night), "right"))
        if count < subject.request.shortest:
            raise TooYoungError(
                f"{subject.name} has {count} returns up to {night}, and a forecast needs "
                f"{subject.request.shortest} (risk.min_history)"
            )
        return count - 1

    @property
    def last_date(self) -> date:
        return self.subject.series.dates[self.origin].item()

    @cached_property
    def days(self) -> Columns:
        return day_table(self.subject)

    @cached_property
    def first(self) -> int:
        """The first day that is published."""
        dates, published = self.subject.series.dates, self.stored["as_of"][~self.stored["warm_up"]]
        first = int(np.searchsorted(dates, published[0])) if len(published) else len(dates)
        if self.plan.restate_from is None and first > self.origin:
            first = self.origin - self.settings.risk.backfill_days
        return max(min(first, self._forced), self.subject.request.shortest - 1)

    @cached_property
    def redo(self) -> np.ndarray:
        """The published days that are missing or out of date."""
        due = np.ones(len(self.subject.series), bool)
        due[self._places[self._holds & ~self.stored["warm_up"]]] = False
        due[max(self._forced, 0) : self.origin + 1] = True
        return self.first + np.flatnonzero(due[self.first :])

    @cached_property
    def drop(self) -> np.ndarray:
        """The dates of the other stored days that no longer hold."""
        outdated = self.stored["as_of"][~self._holds]
        return outdated[day_numbers(self.subject.series.dates[self.redo], outdated) < 0]

    @cached_property
    def known_days(self) -> np.ndarray:
        """The dates of the stored forecasts that still hold, and that the night builds on."""
        targets = np.union1d(self.redo, self.origin)
        usable = np.zeros(len(self.subject.series), bool)
        usable[self._places[self._holds]] = True
        usable[self.redo] = False
        wanted = spanned(targets - self._reach, targets)
        return self.subject.series.dates[wanted[usable[wanted]]]

    @cached_property
    def standing(self) -> tuple[State, str]:
        """A portfolio is incomplete if it leaves a holding out, and stale if the price of any one is."""
        book, night = self.subject.book, self.plan.as_of
        if self.task.obstacle:
            return self.task.obstacle
        if book is None:
            return freshness(self.subject.calendar, self.last_date, night)
        if book.problems:
            more = f"; and {len(book.problems) - 3:,} more" if book.problems[3:] else ""
            return "incomplete", "; ".join(book.problems[:3]) + more
        late = {}
        for name, last in book.sources.items():
            if last < night:
                feed, days = (
                    self.settings.instruments.get(name),
                    book.prices.series[name].loc[: str(night)].index,
                )
                if freshness(calendar_for(feed.calendar if feed else None, days), last, night)[0] == "stale":
                    late[name] = last
        if late:
            names = some_of(sorted(late, key=lambda name: (late[name], name)))
            return "stale", f"no price of {names} since {min(late.values())}, though the market was open"
        return "ok" if self.last_date == night else "closed", ""

    @cached_property
    def input_hash(self) -> str:
        seen = self.days["input_hash"][max(self.first, self.origin - self._reach) : self.origin + 1]
        return digest(seen.tobytes(), self.depends_on, *self.standing)

    @property
    def is_done(self) -> bool:
        """Whether the store already has all that the night would give."""
        return self.input_hash == self.task.done and not len(self.redo) and not len(self.drop)

    @property
    def needs_inspection(self) -> bool:
        """Whether the diagnostics and the check by `arch` are due. They set no figure, and take turns.

        Each subject's week begins on a weekday that follows from its name, and has one inspection. Another is
        made at once if more has changed than a new price brings with it.
        """
        last, today = self.task.inspected, self.last_date
        if last is None or self.plan.restate_from or (self.task.done or "").endswith(IN_PART):
            return True
        unchanged = self.origin + 1 if last == today else self.origin - max(self.subject.request.horizons)
        return self._week(last) != self._week(today) or bool((self.redo < unchanged).any())

    def _week(self, day: date) -> int:
        return (int(np.busday_count(date.min, day)) + zlib.crc32(self.task.name.encode())) // _WORKING_WEEK

    @cached_property
    def _places(self) -> np.ndarray:
        return day_numbers(self.subject.series.dates, self.stored["as_of"])

    @cached_property
    def _holds(self) -> np.ndarray:
        """Which of the stored days were made from today's prices and settings."""
        return (self._places >= 0) & (self.days["input_hash"][self._places] == self.stored["input_hash"])

    @property
    def _forced(self) -> int:
        """The first day that is to be computed whatever the store has."""
        dates, start = self.subject.series.dates, self.plan.restate_from
        return (
            min(int(np.searchsorted(dates, np.datetime64(start))) - 1, self.origin) if start else len(dates)
        )

    @cached_property
    def _reach(self) -> int:
        """How many days of earlier forecasts a day's forecasts and backtests read."""
        request = self.subject.request
        return max(lookback(self.subject.models, request), self.settings.risk.backtest_days) + max(
            request.horizons
        )
