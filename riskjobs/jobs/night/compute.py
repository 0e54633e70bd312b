"""A worker's part of the night: from the snapshot to Parquet, without touching the store."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from riskjobs.jobs.night.assessments import assess
from riskjobs.jobs.night.context import ForecastContext
from riskjobs.jobs.night.fingerprints import day_table
from riskjobs.jobs.night.money import NIGHTLY_TABLES, money_rows
from riskjobs.jobs.night.snapshot import Snapshot, Task
from riskjobs.jobs.night.stages import Stage
from riskjobs.jobs.subjects import ForecastSubject
from riskjobs.models.base import FAILED
from riskjobs.models.forecasting.rolling import FIT_COLUMNS, FORECAST_KEY, Rolled, rounded
from riskjobs.selection import model_set
from riskjobs.store.rows import Rows

_STATE_COLUMNS = {"kind", "state", "reason", "model", "unit", "last_date", "next_date", "input_hash"}


def _results(snapshot: Snapshot, task: Task) -> Iterator[Rows]:
    if not task.input_hash or not task.until:
        yield from _without_figures(snapshot, task)
        return
    settings = snapshot.settings
    subject = snapshot.subject(task, task.until)
    dates = subject.series.dates
    known = snapshot.known(task)
    if task.redo:
        origins = np.searchsorted(dates, np.array(task.redo, dates.dtype))
        made = model_set.forecast(
            subject.models, subject.series, origins, subject.request, known, subject.pins
        )
    else:
        made = Rolled(pd.DataFrame() if known is None else known.iloc[:0], pd.DataFrame(columns=FIT_COLUMNS))
    forecasts = made.forecasts
    if known is not None:
        made = Rolled(_unknown(made.forecasts, known), _unknown(made.fits, known)) if task.redo else made
        forecasts = pd.concat([known, made.forecasts], ignore_index=True)
    yield from _daily_rows(subject, task, made)

    origin = int(np.searchsorted(dates, np.datetime64(task.last_date)))
    context = ForecastContext(
        subject, settings, origin, Rolled(forecasts, made.fits), pd.Timestamp(task.first)
    )
    if subject.book:
        yield from money_rows(context, subject.book, snapshot)
    assessed, faults = assess(context)
    yield from assessed

    lead = context.published
    failures = lead["reason"].to_numpy()[lead["status"].to_numpy() == FAILED]
    if len(failures) and task.state not in ("held", "failed"):
        yield _state(snapshot, task, state="failed", reason=failures[0])
    elif faults:
        # With another hash, the next run does the task again.
        reason = "; ".join(filter(None, [task.reason, *faults]))
        yield _state(snapshot, task, reason=reason, input_hash=f"{task.input_hash} in part")
    else:
        yield _state(snapshot, task)


def _unknown(rows: pd.DataFrame, known: pd.DataFrame) -> pd.DataFrame:
    stored = np.isin(rows["as_of"].to_numpy(), known["as_of"].to_numpy())
    return rows[~stored] if stored.any() else rows


def _daily_rows(subject: ForecastSubject, task: Task, made: Rolled) -> Iterator[Rows]:
    days = day_table(subject)
    days = days[np.isin(days["as_of"].to_numpy(), made.forecasts["as_of"].to_numpy())]
    as_of = days["as_of"].to_numpy()
    scope = pd.DataFrame(
        {"instrument": subject.name, "as_of": np.union1d(as_of, np.array(task.drop, as_of.dtype))}
    )
    forecasts = made.forecasts.assign(instrument=subject.name)
    outcomes = forecasts[["instrument", *FORECAST_KEY, "loss", "pit"]]
    yield Rows("days", days.assign(instrument=subject.name, warm_up=as_of < np.datetime64(task.first)), scope)
    if subject.book:
        gross = rounded(subject.book.series.gross[np.searchsorted(subject.series.dates, as_of)])
        yield Rows(
            "portfolio_days",
            pd.DataFrame({"instrument": subject.name, "as_of": as_of, "gross": gross}),
            scope,
        )
    yield Rows("fits", made.fits.assign(instrument=subject.name), scope)
    yield Rows("forecasts", forecasts.drop(columns=["loss", "pit"]), scope)
    yield Rows("outcomes", outcomes[~np.isnan(outcomes["loss"].to_numpy())], scope)


def _state(snapshot: Snapshot, task: Task, **changes: str | None) -> Rows:
    row = task.model_dump(include=_STATE_COLUMNS) | changes
    frame = pd.DataFrame([row]).assign(margined=task.name not in snapshot.settings.unmargined)
    return Rows.at("states", frame, night=snapshot.plan.as_of, instrument=task.name)


def _without_figures(snapshot: Snapshot, task: Task, **changes: str | None) -> Iterator[Rows]:
    """The state alone. A portfolio's figures from an earlier run of the night are withdrawn."""
    yield _state(snapshot, task, **changes)
    for table in NIGHTLY_TABLES if task.kind == "portfolio" else ():
        yield Rows.at(table, pd.DataFrame(), night=pd.Timestamp(snapshot.plan.as_of), instrument=task.name)


def _failure(snapshot: Snapshot, task: Task, reason: str) -> Iterator[Rows]:
    return _without_figures(snapshot, task, state="failed", reason=reason, input_hash=None)


COMPUTE = Stage("Fitting models", "computed", _results, _failure)
compute_shard = COMPUTE.run_shard
