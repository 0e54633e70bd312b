"""A worker's part of the night: from a chunk's prices to its rows, without writing to the store."""

import shutil
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from riskjobs.errors import InputError
from riskjobs.jobs.night.assessments import assess
from riskjobs.jobs.night.chunk import Chunk
from riskjobs.jobs.night.context import ForecastContext
from riskjobs.jobs.night.due import IN_PART, Due, TooYoungError
from riskjobs.jobs.night.money import NIGHTLY_TABLES, money_rows
from riskjobs.jobs.night.snapshot import Snapshot, Task
from riskjobs.jobs.night.stages import ColumnRows, Output, Stage
from riskjobs.jobs.subjects import ingredients
from riskjobs.models.base import FAILED
from riskjobs.models.forecasting.columns import Columns, filled, from_rows, length, stacked, taken
from riskjobs.models.forecasting.prediction import KeptFits
from riskjobs.models.forecasting.rolling import FORECAST_KEY, Rolled, rounded
from riskjobs.selection import model_set
from riskjobs.store.rows import Rows

# An instrument's prices and forecasts take 2 MB while they are read, and a portfolio's may take 100.
_CHUNK_SIZES = {"instrument": 200, "portfolio": 8}
_STATE_COLUMNS: dict[str, Any] = {
    **dict.fromkeys(("kind", "state", "reason", "model", "unit", "input_hash"), object),
    **{"last_date": "datetime64[D]", "next_date": "datetime64[D]", "margined": bool},
}


def _worker(snapshot: Snapshot, tasks: Sequence[Task]) -> Callable[[Task], Iterator[Output]]:
    return partial(_results, Chunk(snapshot, tasks))


def _results(chunk: Chunk, task: Task) -> Iterator[Output]:
    snapshot = chunk.snapshot
    try:
        due = chunk.due(task)
    except InputError as error:
        # A young share needs no forecast of its own to be held, where it sets no margin.
        needless = isinstance(error, TooYoungError) and task.name in snapshot.settings.unmargined
        state, reason = task.obstacle or ("ok" if needless else "failed", str(error))
        yield from _without_figures(snapshot, task, reason, state)
        return
    if due.is_done:
        return
    subject, known, kept = due.subject, chunk.known(task), KeptFits(due.origin)
    made = model_set.forecast(
        subject.models, subject.series, due.redo, subject.request, known, subject.pins, kept
    )
    made = Rolled(_unknown(made.forecast_columns, known), _unknown(made.fit_columns, known))
    yield from _daily_rows(due, made)

    context = ForecastContext(due, Rolled(stacked([made.forecast_columns, known]), made.fit_columns), kept)
    if subject.book:
        yield from money_rows(context, subject.book, chunk.published(task))
    assessed, faults = assess(context)
    yield from assessed

    (state, reason), input_hash = due.standing, due.input_hash
    failures = context.published["reason"][context.published["status"] == FAILED]
    if len(failures) and state not in ("held", "failed"):
        state, reason = "failed", failures[0]
    elif faults:
        reason, input_hash = "; ".join(filter(None, [reason, *faults])), input_hash + IN_PART
    feed = snapshot.settings.instruments.get(task.name)
    yield _state(
        snapshot,
        task,
        state=state,
        reason=reason,
        input_hash=input_hash,
        model=subject.lead,
        unit="price" if feed and feed.returns == "difference" else "percent",
        last_date=due.last_date,
        next_date=subject.calendar.next_day(snapshot.plan.as_of),
    )


def _unknown(rows: Columns, known: Columns) -> Columns:
    return taken(rows, ~np.isin(rows["as_of"].view(int), known["as_of"].view(int)))


def _daily_rows(due: Due, made: Rolled) -> Iterator[Output]:
    subject, forecasts = due.subject, made.forecast_columns
    origins = np.searchsorted(subject.series.dates, np.unique(forecasts["as_of"]))
    days = taken(due.days, origins)
    outcomes = {name: forecasts[name] for name in (*FORECAST_KEY, "loss", "pit")}
    tables = {
        "days": days | {"warm_up": origins < due.first},
        "fits": made.fit_columns,
        "forecasts": {name: values for name, values in forecasts.items() if name not in ("loss", "pit")},
        "outcomes": taken(outcomes, ~np.isnan(outcomes["loss"])),
    }
    if subject.book:
        tables["portfolio_days"] = {
            "as_of": days["as_of"],
            "gross": rounded(subject.book.series.gross[origins]),
        }

    def named(table: Columns) -> Columns:
        return {"instrument": filled(length(table), subject.name)} | table

    scope = named({"as_of": np.union1d(days["as_of"], due.drop)})
    for name, table in tables.items():
        yield ColumnRows(name, named(table), scope)


def _state(snapshot: Snapshot, task: Task, **cells: str | date) -> ColumnRows:
    row = cells | {"kind": task.kind, "margined": task.name not in snapshot.settings.unmargined}
    columns = from_rows([[row.get(name) for name in _STATE_COLUMNS]], _STATE_COLUMNS)
    return ColumnRows.at("states", columns, night=snapshot.plan.as_of, instrument=task.name)


def _without_figures(snapshot: Snapshot, task: Task, reason: str, state: str = "failed") -> Iterator[Output]:
    """Yield only the task's state. A portfolio's figures from an earlier run of the night are withdrawn."""
    yield _state(snapshot, task, state=state, reason=reason)
    for table in NIGHTLY_TABLES if task.kind == "portfolio" else ():
        yield Rows.at(table, pd.DataFrame(), night=pd.Timestamp(snapshot.plan.as_of), instrument=task.name)


COMPUTE = Stage("Fitting models", "computed", _worker, _without_figures, _CHUNK_SIZES)
compute_shard = COMPUTE.run_shard


def compute_changed(old: Snapshot, fresh: Snapshot) -> None:
    """Compute a plan that was made again because prices changed. Chunks that they leave alone are reused."""
    tasks, settings = fresh.plan.tasks, fresh.settings
    if len(tasks) != len(old.plan.tasks) or fresh.plan.after_run != old.plan.after_run:
        compute_shard(fresh, 0, 1)
        return
    with fresh.reading() as store:
        changed = set(store.column("night/repriced", run=old.plan.last_run))
    for chunk in old.finished_chunks():
        chunk_tasks = tasks[chunk.start : chunk.stop]
        if chunk_tasks == old.plan.tasks[chunk.start : chunk.stop] and all(
            task.kind == "instrument" and changed.isdisjoint(ingredients(task.name, settings))
            for task in chunk_tasks
        ):
            fresh.results(chunk).parent.mkdir(exist_ok=True)
            shutil.copyfile(old.results(chunk), fresh.results(chunk))
        else:
            COMPUTE.do(fresh, chunk)
