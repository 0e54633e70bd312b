"""Which dates a run is for. `ds` is never used: it is in UTC, and many runs have none."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from riskjobs.airflow import site
from riskjobs.errors import InputError

RELEASED = "released"


@dataclass(frozen=True)
class RunTrigger:
    """What started a DAG run, from which its as-of date follows.

    The trigger form's date takes precedence, then those of the price events, then the run's own moment.
    `events` says of each date whether its email is still wanted. They are `loaded` if these DAGs made them
    all, having just asked the servers. A run that is `released` only publishes what is stored.
    """

    named: date | None
    events: dict[date, bool]
    moment: datetime
    backfill: bool
    attempt: int = 1
    earlier_polls: int = 0
    loaded: bool = False
    released: bool = False
    backfilled: frozenset[date] = frozenset()

    @classmethod
    def by(cls, context: Mapping[str, Any]) -> "RunTrigger":
        run, named = context["dag_run"], context["params"].get("as_of")
        events: dict[date, bool] = {}
        backfilled = set()
        for event in run.consumed_asset_events:
            if given := event.extra.get("as_of"):
                day = _day(given)
                events[day] = events.get(day, False) or bool(event.extra.get("send", True))
                if (event.source_run_id or "").startswith("backfill__"):
                    backfilled.add(day)
        moment = run.logical_date or run.run_after
        backfill, attempt = run.run_type == "backfill", context["ti"].try_number
        sources = {event.source_dag_id for event in run.consumed_asset_events}
        return cls(
            _day(named) if named else None,
            events,
            moment,
            backfill,
            attempt,
            earlier_polls=context.get("task_reschedule_count", 0),
            loaded=bool(sources) and sources <= site.DAGS.keys(),
            released=bool(named and (run.conf or {}).get(RELEASED)),
            backfilled=frozenset(backfilled),
        )


def _day(given: object) -> date:
    try:
        return date.fromisoformat(str(given))
    except ValueError:
        raise InputError(f'as_of: "{given}" is not a date; write it like 2018-12-31') from None
