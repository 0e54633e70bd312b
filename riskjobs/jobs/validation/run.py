"""The weekly validation: every test over all history, the confidence set, and full intervals for all models.

Like a night it is planned, computed in shards and committed. It forecasts every day afresh from the accepted
prices, as the nights would have, so it reaches back beyond the first night and changes no published figure.
"""

import logging
import time
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from riskjobs.backtest.scores.table import ranking_table
from riskjobs.errors import InputError, RiskjobsError
from riskjobs.jobs.night.fingerprints import digest
from riskjobs.jobs.night.run import Progress
from riskjobs.jobs.night.snapshot import Plan, Snapshot, Task
from riskjobs.jobs.night.subjects import Subject, build_subject, ingredients, subject_kinds
from riskjobs.jobs.pool import spread
from riskjobs.jobs.workspace import Workspace
from riskjobs.selection import model_set
from riskjobs.selection.bootstrap import Bootstrap
from riskjobs.store.rows import Rows, spool, spooled

log = logging.getLogger(__name__)

_ROW_GROUP = 32_768


@dataclass(frozen=True)
class Validation:
    """`subjects` has instrument, as_of, lead and failure. `table` has the chief columns of `validations`."""

    as_of: date
    subjects: pd.DataFrame
    table: pd.DataFrame

    @property
    def failures(self) -> pd.DataFrame:
        return self.subjects[self.subjects["failure"] != ""]


def run_validation(
    workspace: Workspace, as_of: date | None, start: date | None, workers: int | None, progress: Progress
) -> Validation:
    snapshot = plan_validation(workspace, as_of, start)
    try:
        tasks = snapshot.plan.tasks
        progress("Validating", 0, len(tasks))
        for done, _ in enumerate(spread(partial(_validate_in, snapshot.folder), tasks, workers), 1):
            progress("Validating", done, len(tasks))
        return commit_validation(workspace, snapshot)
    finally:
        snapshot.discard()


def plan_validation(workspace: Workspace, as_of: date | None = None, start: date | None = None) -> Snapshot:
    """`as_of` is a night that has been run, by default the latest. `start` is the first day to test."""
    settings = workspace.settings
    with workspace.store.reading() as store:
        nights = store.read("night_run", night=as_of)
        if nights.empty:
            which = f"the night of {as_of} has not been run" if as_of else "no night has been run here"
            raise InputError(f"{which}; `riskjobs run{f' --as-of {as_of}' if as_of else ''}` comes first")
        night = nights["as_of"].iloc[0].date()
        series = store.read("series")
        runs = {"after_run": store.value("last_night_run"), "prices_run": store.value("last_input_run")}
    if start is not None and start > night:
        raise InputError(f"--from {start} is after the as-of date, {night}")
    series = series[series["date"] <= pd.Timestamp(night)]
    tasks = tuple(
        Task(number=number, name=name, kind=kind, state="ok")
        for number, (name, kind) in enumerate(subject_kinds(settings).items())
    )
    plan = Plan(
        as_of=night,
        restate_from=start,
        settings=settings.as_json(),
        input_hash=digest(pd.util.hash_pandas_object(series, index=False).to_numpy().tobytes(), str(start)),
        tasks=tasks,
        timings={},
        planned_at=time.time(),
        **runs,
    )
    snapshot = Snapshot(workspace.scratch / f"validation-{night}-{uuid.uuid4().hex[:8]}")
    snapshot.folder.mkdir(parents=True)
    try:
        series.to_parquet(snapshot.series_file, row_group_size=_ROW_GROUP)
        snapshot.plan_file.write_text(plan.model_dump_json(), encoding="utf-8")
    except BaseException:
        snapshot.discard()
        raise
    return snapshot


def validate_shard(snapshot: Snapshot, shard: int, shards: int) -> None:
    """Do every `shards`-th task. A retry skips those that are done."""
    with threadpool_limits(1):
        for task in snapshot.plan.tasks[shard::shards]:
            _validate(snapshot, task)


def commit_validation(workspace: Workspace, snapshot: Snapshot) -> Validation:
    """Safe to repeat."""
    plan = snapshot.plan
    if undone := [task.name for task in plan.tasks if not snapshot.results(task).exists()]:
        raise RiskjobsError(
            f"{len(undone)} instruments were not validated, such as {undone[0]}; none is stored"
        )
    with workspace.store.writing("validation", plan.settings, plan.as_of, plan.input_hash) as store:
        store.timings = {"models": time.time() - plan.planned_at}
        for rows in spooled(snapshot.results(task) for task in plan.tasks):
            store.merge(rows)
        names = [task.name for task in plan.tasks]
        subjects, table = (
            store.read(f"backtests/{query}", night=plan.as_of).loc[
                lambda rows: rows["instrument"].isin(names)
            ]
            for query in ("validated", "validation")
        )
    return Validation(plan.as_of, subjects, table)


def _validate_in(folder: Path, task: Task) -> None:
    _validate(Snapshot.at(folder), task)


def _validate(snapshot: Snapshot, task: Task) -> None:
    """A fault in one instrument is recorded. A fault of the machine is raised."""
    if snapshot.results(task).exists():
        return
    plan, settings = snapshot.plan, snapshot.settings
    try:
        market = snapshot.market(ingredients(task.name, settings))
        subject = build_subject(task.name, settings, market, pd.Timestamp(plan.as_of))
        results = list(_results(subject, plan.restate_from, settings.risk.replicates))
        outcome = {"as_of": pd.Timestamp(subject.series.dates[-1]), "lead": subject.lead, "failure": ""}
    except (OSError, MemoryError):
        raise
    except InputError as error:
        results, outcome = [], {"failure": str(error)}
    except Exception as error:
        log.exception("%s could not be validated", task.name)
        results, outcome = [], {"failure": f"the computation broke down: {error!r}"}
    results.append(Rows.at("validated", pd.DataFrame([outcome]), night=plan.as_of, instrument=task.name))
    spool(results, snapshot.results(task))


def _results(subject: Subject, start: date | None, replicates: int) -> Iterator[Rows]:
    series, request = subject.series, subject.request
    if len(series) < request.shortest:
        raise InputError(f"there are {len(series)} returns, and a forecast needs {request.shortest}")
    asked = 0 if start is None else int(np.searchsorted(series.dates, np.datetime64(start))) - 1
    origins = np.arange(max(asked, request.shortest - 1), len(series))
    rolled = model_set.forecast(subject.models, series, origins, request, pins=subject.pins)
    models = model_set.everyone(subject.models, request)
    place = {"instrument": subject.name, "as_of": pd.Timestamp(series.dates[-1]), "run_kind": "validation"}
    table = ranking_table(rolled.forecasts, models, series, request, origins, confidence_set=True)
    yield Rows.at("backtests", table, **place)
    if replicates:
        bootstrap = Bootstrap(series, request, replicates, rolled)
        yield Rows.at("intervals", pd.concat(bootstrap.table(name, origins[-1:]) for name in models), **place)
