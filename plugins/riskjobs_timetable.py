"""A run after each close of a market, in the market's own time zone."""

import logging
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Any

import pendulum
from airflow.plugins_manager import AirflowPlugin
from airflow.timetables.base import DagRunInfo, DataInterval, TimeRestriction, Timetable

from riskjobs.settings.operations import Operations, Schedule

if TYPE_CHECKING:
    from riskjobs.jobs.operations.clock import Clock

log = logging.getLogger(__name__)


class TradingDays(Timetable):
    """A timetable with one run for each trading day.

    A run's logical date is the close. With no `start`, the first run is for the latest close.
    """

    description = "After each close of the trading calendar"

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule

    def serialize(self) -> dict[str, Any]:
        return self._schedule.model_dump(mode="json")

    @classmethod
    def deserialize(cls, data: dict[str, Any]) -> "TradingDays":
        return cls(Schedule.model_validate(data))

    @property
    def summary(self) -> str:
        calendar = self._schedule.calendar
        return f"After each {calendar if isinstance(calendar, str) else 'daily'} close"

    def infer_manual_data_interval(self, *, run_after: pendulum.DateTime) -> DataInterval:
        return DataInterval.exact(run_after)

    def next_dagrun_info(
        self, *, last_automated_data_interval: DataInterval | None, restriction: TimeRestriction
    ) -> DagRunInfo | None:
        schedule, last, now = self._schedule, last_automated_data_interval, datetime.now(UTC)
        # Only a backfill has a latest date, and it may reach outside the schedule's own span.
        backfill = restriction.latest is not None
        after = last.end if last else None
        if after is None and backfill and restriction.earliest:
            after = restriction.earliest - timedelta(microseconds=1)
        clock = self._clock(after or now)
        if after:
            day = clock.calendar.next_day(clock.calendar.last_closed_day(after))
        else:
            day = schedule.start or clock.latest_started(now)
        if not backfill:
            day = clock.first_day_from(max(day, schedule.start or day))
            if schedule.end and day > schedule.end:
                return None
        close = pendulum.instance(clock.calendar.closes_at(day))
        if restriction.latest and close > restriction.latest:
            return None
        return DagRunInfo(pendulum.instance(clock.starts_at(day)), DataInterval.exact(close))

    def _clock(self, reaching: datetime) -> "Clock":
        from riskjobs.jobs.operations.clock import Clock

        try:
            return Clock.of(self._schedule, reaching.date())
        except ValueError:
            # Scheduling nothing would be silent. A run fails on the same setting, and sends the alert.
            log.error("The calendar %r is not valid, so a run is made every day", self._schedule.calendar)
            return Clock.of(Operations(schedule=self._schedule.model_copy(update={"calendar": None})).timing)


class TimetablePlugin(AirflowPlugin):
    name = "riskjobs_timetable"
    timetables = [TradingDays]  # noqa: RUF012
