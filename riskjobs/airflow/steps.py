"""The work of the DAGs' tasks. DAG files import this inside a task, because it loads the models."""

import logging
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from riskjobs.airflow import site
from riskjobs.airflow.dates import Asked
from riskjobs.errors import InputError, RiskjobsError
from riskjobs.jobs.night.run import run_night
from riskjobs.jobs.night.snapshot import Snapshot
from riskjobs.jobs.operations.agenda import last_priced_day, with_missed_nights
from riskjobs.jobs.operations.clock import Clock
from riskjobs.jobs.prices.ingest import Ingested, ingest, missing_prices
from riskjobs.jobs.workspace import Workspace
from riskjobs.settings.operations import Operations

log = logging.getLogger(__name__)

_DOWNLOAD_ATTEMPTS = 3


@dataclass(frozen=True)
class DueNight:
    night: date
    send: bool


def load_prices(workspace: Workspace, asked: Asked, now: datetime) -> DueNight | None:
    """Load what has come. None means that prices are missing, and that there is still time to wait."""
    clock = _clock(workspace, asked)
    day = asked.named or clock.closed_day(asked.moment)
    if asked.named and day > clock.calendar.next_day(clock.calendar.last_closed_day(now)):
        raise InputError(f"the as-of date {day} is in the future")
    with workspace.one_run_at_a_time():
        ingested = ingest(workspace, day)
        missing = ", ".join(sorted({*missing_prices(workspace, day), *ingested.unreachable}))
    for name, fault in ingested.unreachable.items():
        log.warning("%s: %s", name, fault)
    if missing and now < clock.cuts_off_at(day):
        log.info("No price of %s yet for: %s. Waiting until %s", day, missing, clock.cuts_off_at(day))
        return None
    _retry_if_unreachable(ingested, asked)
    overtaken = not asked.named and day < clock.latest_started(now)
    if missing:
        log.warning("The cut-off has passed, so the night of %s goes ahead without: %s", day, missing)
    elif not asked.named:
        day = last_priced_day(workspace, day)
    return DueNight(day, send=not (asked.backfill or overtaken))


def catch_up(workspace: Workspace, asked: Asked) -> DueNight:
    """Run all but the last of the nights that are due, in order and without email. Return the last."""
    clock = _clock(workspace, asked)
    until = asked.named or max(asked.events, default=clock.closed_day(asked.moment))
    # The run may have been started by hand, or by another system's event.
    with workspace.one_run_at_a_time():
        _retry_if_unreachable(ingest(workspace, until), asked)
    if asked.named or not asked.events:
        return DueNight(asked.named or last_priced_day(workspace, until), send=True)
    *earlier, last = with_missed_nights(workspace, clock, asked.events)
    for day in earlier:
        log.info("Catching up the night of %s", day)
        for row in run_night(workspace, day, workers=1, send=False).troubled.itertuples():
            log.warning("%s: %s is %s: %s", day, row.instrument, row.state, row.reason)
    return DueNight(last, asked.events[last])


def shards_of(workspace: Workspace, snapshot: Snapshot) -> list[dict[str, Any]]:
    """At least one, because Airflow skips all that follows a task mapped over nothing."""
    tasks = len(snapshot.plan.tasks)
    count = max(1, min(workspace.settings.schedule.shards, tasks))
    log.info("%s: %d instruments and portfolios to compute, in %d shards", snapshot.plan.as_of, tasks, count)
    return [{"snapshot": snapshot.folder.name, "shard": shard, "shards": count} for shard in range(count)]


def snapshot_of(work: dict[str, Any]) -> Snapshot:
    """By its name alone, because each machine may mount the workspace in another place."""
    return Snapshot(site.root() / "scratch" / work["snapshot"])


def check_states(workspace: Workspace, night: date) -> list[str]:
    """Raise if the night needs a person. Otherwise say which prices it lacked."""
    with workspace.store.reading() as store:
        states = store.read("states", night=night)
    lines = states["instrument"] + " is " + states["state"] + ": " + states["reason"]
    troubled, stale = states["state"].isin(["held", "failed"]), states["state"] == "stale"
    if troubled.any():
        headline = f"{troubled.sum()} of {len(states)} instruments held or failed on {night}"
        raise RiskjobsError("\n".join([headline, *lines[troubled], *lines[stale]]))
    if stale.any() and not (states["state"] == "ok").any():
        raise RiskjobsError("\n".join([f"no price came for {night}", *lines[stale]]))
    return list(lines[stale])


def _retry_if_unreachable(ingested: Ingested, asked: Asked) -> None:
    """Not for ever: one dead source must not cost the other instruments their margins."""
    if ingested.unreachable and asked.attempt < _DOWNLOAD_ATTEMPTS:
        raise next(iter(ingested.unreachable.values()))


def _clock(workspace: Workspace, asked: Asked) -> Clock:
    operations = Operations.read(workspace.root)
    operations.remember(workspace.root)
    return Clock.of(operations.timing, min([asked.named or asked.moment.date(), *asked.events]))
