"""A worker's part of the night: from the snapshot to Parquet, without touching the store."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from riskjobs.jobs.night.assessments import assess
from riskjobs.jobs.night.context import ForecastContext
from riskjobs.jobs.night.fingerprints import day_table
from riskjobs.jobs.night.snapshot import Snapshot, Task
from riskjobs.jobs.night.stages import Stage
from riskjobs.jobs.night.subjects import Subject, build_subject, ingredients
from riskjobs.models.base import FAILED
from riskjobs.models.forecasting.rolling import FIT_COLUMNS, FORECAST_KEY, Rolled
from riskjobs.selection import model_set
from riskjobs.store.rows import Rows

_STATE_COLUMNS = {"kind", "state", "reason", "model", "unit", "last_date", "next_date", "input_hash"}


def _results(snapshot: Snapshot, task: Task) -> Iterator[Rows]:
    if not task.input_hash:
        yield _state(snapshot, task)
        return
    settings = snapshot.settings
    market = snapshot.market(ingredients(task.name, settings))
    subject = build_subject(task.name, settings, market, pd.Timestamp(task.until))
    dates = subject.series.dates
    known = snapshot.known(task)
    if task.redo:
        origins = np.searchsorted(dates, np.array(task.redo, dates.dtype))
        made = model_set.forecast(
            subject.models, subject.series, origins, subject.request, known, subject.pins
        )
    else:
        made = Rolled(pd.DataFrame() if known is None else known.iloc[:0], pd.DataFrame(columns=FIT_COLUMNS))
    if known is not None:
        made = Rolled(*(rows[~rows["as_of"].isin(known["as_of"])] for rows in (made.forecasts, made.fits)))
    yield from _daily_rows(subject, task, made)

    origin = int(np.searchsorted(dates, np.datetime64(task.last_date)))
    forecasts = pd.concat([known, made.forecasts]).sort_values("as_of", kind="stable", ignore_index=True)
    record = _record(forecasts, dates, task, origin)
    rolled = Rolled(forecasts, made.fits)
    context = ForecastContext(subject, settings, market, origin, rolled, record, pd.Timestamp(task.first))
    assessed, faults = assess(context)
    yield from assessed

    lead = record[(record["as_of"] == context.as_of) & (record["model"] == subject.lead)]
    failures = lead.loc[lead["status"] == FAILED, "reason"]
    if len(failures) and task.state not in ("held", "failed"):
        yield _state(snapshot, task, state="failed", reason=failures.iloc[0])
    elif faults:
        # With another hash, the next run does the task again.
        reason = "; ".join(filter(None, [task.reason, *faults]))
        yield _state(snapshot, task, reason=reason, input_hash=f"{task.input_hash} in part")
    else:
        yield _state(snapshot, task)


def _daily_rows(subject: Subject, task: Task, made: Rolled) -> Iterator[Rows]:
    days = day_table(subject)
    days = days[days["as_of"].isin(made.forecasts["as_of"])]
    touched = pd.DatetimeIndex(days["as_of"]).union(pd.DatetimeIndex(list(task.drop)))
    scope = pd.DataFrame({"instrument": subject.name, "as_of": touched})
    tables = {
        "days": days.assign(warm_up=days["as_of"] < pd.Timestamp(task.first)),
        "fits": made.fits,
        "forecasts": made.forecasts.drop(columns=["loss", "pit"]),
        "outcomes": made.forecasts[[*FORECAST_KEY, "loss", "pit"]].dropna(subset="loss"),
    }
    for table, frame in tables.items():
        yield Rows(table, frame.assign(instrument=subject.name), scope)


def _record(forecasts: pd.DataFrame, dates: np.ndarray, task: Task, origin: int) -> pd.DataFrame:
    record = forecasts[
        forecasts["as_of"].between(pd.Timestamp(task.first), pd.Timestamp(task.last_date))
    ].copy()
    positions = np.searchsorted(dates, record["as_of"].to_numpy().astype(dates.dtype))
    record.loc[positions + record["horizon"].to_numpy() > origin, ["loss", "pit"]] = np.nan
    return record


def _state(snapshot: Snapshot, task: Task, **changes: str | None) -> Rows:
    row = task.model_dump(include=_STATE_COLUMNS) | changes
    return Rows.at("states", pd.DataFrame([row]), night=snapshot.plan.as_of, instrument=task.name)


def _failure(snapshot: Snapshot, task: Task, reason: str) -> Rows:
    return _state(snapshot, task, state="failed", reason=reason, input_hash=None)


COMPUTE = Stage("Fitting models", "computed", _results, _failure)
compute_shard = COMPUTE.run_shard
