"""Which nights an unattended run has to do."""

from collections.abc import Collection
from datetime import date

from riskjobs.jobs.operations.clock import Clock
from riskjobs.jobs.workspace import Workspace

_LONGEST_GAP = 10


def last_priced_day(workspace: Workspace, until: date) -> date:
    """The latest day up to `until` with any price. With none, `until` itself, for the night to refuse."""
    return max(_priced_days(workspace, until, 1), default=until)


def with_missed_nights(workspace: Workspace, clock: Clock, nights: Collection[date]) -> list[date]:
    """Add the trading days since the latest stored night, such as one whose run failed. Oldest first."""
    with workspace.store.reading() as store:
        runs = store.read("night_run", night=None)
    if runs.empty:
        return sorted(nights)
    stored, start = runs["as_of"].iloc[0].date(), clock.schedule.start or date.min
    recent = _priced_days(workspace, max(nights), _LONGEST_GAP + 1)
    return sorted(
        {*nights, *(day for day in recent if stored < day >= start and clock.calendar.is_open(day))}
    )


def _priced_days(workspace: Workspace, until: date, count: int) -> list[date]:
    names = list(workspace.settings.instruments)
    if not names:
        return []
    with workspace.store.reading() as store:
        days = store.read("operations/price_days", until=until, instruments=names, count=count)
    return [day.date() for day in days["date"]]
