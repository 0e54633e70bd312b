"""The work of the DAGs' tasks. DAG files import this inside a task, because it loads the models."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from riskjobs.airflow import site
from riskjobs.airflow.dates import RunTrigger
from riskjobs.errors import InputError, RiskjobsError
from riskjobs.jobs.night.run import check_store_is_current, run_night
from riskjobs.jobs.night.snapshot import Snapshot
from riskjobs.jobs.operations.clock import Clock
from riskjobs.jobs.operations.due_nights import last_priced_day, with_missed_nights
from riskjobs.jobs.operations.late_prices import night_to_correct
from riskjobs.jobs.prices.ingest import Ingested, chunks_of, ingest, missing_prices
from riskjobs.jobs.workspace import Workspace
from riskjobs.report.html.folder import ReportFolder
from riskjobs.settings.operations import Operations

log = logging.getLogger(__name__)

_DOWNLOAD_ATTEMPTS = 3


@dataclass(frozen=True)
class DueNight:
    """The night that a run has to do.

    `unsent` are earlier nights of the run, whose email it has overtaken.
    """

    night: date
    send: bool
    unsent: tuple[date, ...] = ()


def load_shard(workspace: Workspace, asked: RunTrigger, shard: int, shards: int) -> None:
    """Load one shard of the instruments, as the run's first attempt.

    The next task retries the sources that failed, and publishes.
    """
    if asked.released or asked.loaded:
        return
    day = _last_day(asked, _clock(Operations.read(workspace.root), asked))
    names = {
        name for chunk in chunks_of(workspace.settings.instruments, shards)[shard::shards] for name in chunk
    }
    with workspace.beside_other_shards():
        ingest(workspace, day, only=names, publish=False)


def load_prices(
    workspace: Workspace, asked: RunTrigger, now: datetime, sharded: bool = False
) -> DueNight | None:
    """Load what has come. None means that prices are missing, and that there is still time to wait.

    If the run is `sharded`, its shards have had the first look.
    """
    clock = _clock(_remembered(workspace), asked)
    day = asked.named or clock.closed_day(asked.moment)
    if asked.named and day > clock.calendar.next_day(clock.calendar.last_closed_day(now)):
        raise InputError(f"the as-of date {day} is in the future")
    with workspace.one_run_at_a_time():
        # The first look asks every server, for its revisions too. Later ones ask only for what is missing.
        again = sharded or asked.earlier_polls or asked.attempt > 1
        ingested = ingest(workspace, day, download=missing_prices(workspace, day) if again else None)
        missing = ", ".join(missing_prices(workspace, day))
    for name, fault in ingested.unreachable.items():
        log.warning("%s: %s", name, fault)
    if missing and now < clock.cuts_off_at(day):
        log.info("No price of %s yet for: %s. Waiting until %s", day, missing, clock.cuts_off_at(day))
        return None
    if not asked.earlier_polls:
        _retry_if_unreachable(ingested, asked)
    overtaken = not asked.named and day < clock.latest_started(now)
    if missing:
        log.warning("The cut-off has passed, so the night of %s goes ahead without: %s", day, missing)
    elif not asked.named:
        day = last_priced_day(workspace, day)
    return DueNight(day, send=not (asked.backfill or overtaken))


def catch_up(workspace: Workspace, asked: RunTrigger, sharded: bool = False) -> DueNight:
    """Run all but the last of the nights that are due, in order and without email. Return the last."""
    clock = _clock(_remembered(workspace), asked)
    until = _last_day(asked, clock)
    check_store_is_current(workspace)
    if not asked.released:
        with workspace.one_run_at_a_time():
            # A run that was started by hand, or by another system's event, has to ask the servers itself.
            again = not asked.loaded and (sharded or asked.attempt > 1)
            download = missing_prices(workspace, until) if again else None
            ingested = ingest(workspace, until, download=() if asked.loaded else download)
        _retry_if_unreachable(ingested, asked)
    if asked.named or not asked.events:
        return DueNight(asked.named or last_priced_day(workspace, until), send=True)
    *earlier, last = with_missed_nights(workspace, clock, asked.events)
    for day in earlier:
        log.info("Catching up the night of %s", day)
        for row in run_night(workspace, day, workers=1, send=False).troubled.itertuples():
            log.warning("%s: %s is %s: %s", day, row.instrument, row.state, row.reason)
    unsent = earlier if asked.events[last] else [*earlier, last]
    # The days that lie between those of a backfill are as old as they are.
    news = max(asked.backfilled, default=date.min)
    return DueNight(last, asked.events[last], tuple(day for day in unsent if day > news))


def shards_of(workspace: Workspace, snapshot: Snapshot) -> list[dict[str, Any]]:
    """Return the arguments of each shard.

    There is at least one, as Airflow skips all that follows an empty map.
    """
    tasks = len(snapshot.plan.tasks)
    slots = site.slots(site.MODEL_SLOTS_VARIABLE) or tasks
    count = max(1, min(workspace.settings.schedule.shards, slots, tasks))
    log.info("%s: %d instruments and portfolios to compute, in %d shards", snapshot.plan.as_of, tasks, count)
    place: dict[str, Any] = {"snapshot": snapshot.folder.name, "night": str(snapshot.plan.as_of)}
    return [place | {"shard": shard, "shards": count} for shard in range(count)]


def snapshot_of(work: dict[str, Any]) -> Snapshot:
    """Open a shard's snapshot by its name, because each machine may mount the workspace in another place."""
    return Snapshot(site.root() / "scratch" / work["snapshot"])


def check_states(workspace: Workspace, night: date) -> list[str]:
    """Raise if the night needs a person. Otherwise say which prices it lacked."""
    with workspace.store.reading() as store:
        states, holds = store.read("states", night=night), store.read("prices/holds", as_of=night)
    # A maturity that is held alone stops no instrument, and needs its decision all the same.
    alone = states["instrument"].map(holds.groupby("instrument")["message"].first())
    alone = alone[alone.notna() & ~states["state"].isin(["held", "failed"])]
    states.loc[alone.index, "state"], states.loc[alone.index, "reason"] = "held", alone.astype(str)
    lines = states["instrument"] + " is " + states["state"] + ": " + states["reason"]
    troubled, stale = states["state"].isin(["held", "failed", "incomplete"]), states["state"] == "stale"
    if troubled.any():
        headline = f"{troubled.sum()} of {len(states)} instruments held or failed on {night}"
        raise RiskjobsError("\n".join([headline, *lines[troubled], *lines[stale]]))
    if stale.any() and not (states["state"] == "ok").any():
        raise RiskjobsError("\n".join([f"no price came for {night}", *lines[stale]]))
    return list(lines[stale])


def is_latest(workspace: Workspace, night: date) -> bool:
    with workspace.store.reading() as store:
        return bool(store.read("night_run", night=None)["as_of"].iloc[0].date() == night)


def to_do_on(workspace: Workspace, nights: Iterable[date]) -> list[str]:
    """What those nights' reports ask a person to do."""
    reports = ReportFolder(workspace.reports)
    return [f"{night}: {line}" for night in nights for line in reports.summary(night).get("todo", ())]


def late_prices(workspace: Workspace, now: datetime) -> date | None:
    """The night that a late price has come for, if any."""
    return night_to_correct(workspace, Clock.of(Operations.read(workspace.root).timing), now)


def _retry_if_unreachable(ingested: Ingested, asked: RunTrigger) -> None:
    """Raise for a retry if a source is unreachable.

    It does not retry for ever, since the other instruments need their margins.
    """
    if ingested.unreachable and asked.attempt < _DOWNLOAD_ATTEMPTS:
        raise next(iter(ingested.unreachable.values()))


def _last_day(asked: RunTrigger, clock: Clock) -> date:
    return asked.named or max(asked.events, default=clock.closed_day(asked.moment))


def _remembered(workspace: Workspace) -> Operations:
    operations = Operations.read(workspace.root)
    operations.remember(workspace.root)
    return operations


def _clock(operations: Operations, asked: RunTrigger) -> Clock:
    return Clock.of(operations.timing, min([asked.named or asked.moment.date(), *asked.events]))
