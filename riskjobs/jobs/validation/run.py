"""The weekly validation: every test over all history, the margin policies replayed, and a document of it all.

Like a night it is planned, computed in shards and committed. It forecasts every day afresh from the accepted
prices, as the nights would have, so it reaches back beyond the first night and changes no published figure.
"""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from riskjobs.backtest.scores.table import ranking_table
from riskjobs.errors import InputError
from riskjobs.jobs.digests import digest
from riskjobs.jobs.margins.inputs.news import days_table
from riskjobs.jobs.night.snapshot import Plan, Snapshot, Task
from riskjobs.jobs.night.stages import Progress, Stage, Work
from riskjobs.jobs.portfolios.books import Books
from riskjobs.jobs.subjects import ForecastSubject, Market, SubjectKind, market_of
from riskjobs.jobs.validation.accounts import contract_groups, validate_portfolios
from riskjobs.jobs.validation.document import write_document
from riskjobs.jobs.validation.policies import policy_rows, validate_policies
from riskjobs.jobs.workspace import Workspace
from riskjobs.models.forecasting.columns import as_frame
from riskjobs.selection import model_set
from riskjobs.selection.bootstrap import Bootstrap
from riskjobs.settings.root import Settings
from riskjobs.store.rows import Rows


class Scope(NamedTuple):
    """What a validation tests.

    `start` is the first day to test. The standard portfolios are margined on one night in `every`.
    """

    start: date | None = None
    every: int | None = None
    models: bool = True


_EVERYTHING = Scope()


@dataclass(frozen=True)
class Validation:
    """The result of a validation.

    `subjects` has instrument, as_of, lead and failure. `table` has the chief columns of `validations`.
    `portfolios` are the rows of `account_validations`. There is no `document` if only they were tested.
    """

    as_of: date
    subjects: pd.DataFrame
    table: pd.DataFrame
    portfolios: pd.DataFrame
    document: Path | None

    @property
    def failures(self) -> pd.DataFrame:
        return self.subjects[self.subjects["failure"] != ""]


def run_validation(
    workspace: Workspace, as_of: date | None, scope: Scope, workers: int | None, progress: Progress
) -> Validation:
    snapshot = plan_validation(workspace, as_of, scope)
    try:
        _VALIDATE.run(snapshot, workers, progress)
        return commit_validation(workspace, snapshot)
    finally:
        snapshot.discard()


def plan_validation(workspace: Workspace, as_of: date | None = None, scope: Scope = _EVERYTHING) -> Snapshot:
    """Plan a validation. `as_of` is a night that has been run, by default the latest."""
    settings, start = workspace.settings, scope.start
    with workspace.store.reading() as store:
        nights = store.read("night_run", night=as_of)
        if nights.empty:
            which = f"the night of {as_of} has not been run" if as_of else "no night has been run here"
            raise InputError(f"{which}; `riskjobs run{f' --as-of {as_of}' if as_of else ''}` comes first")
        night = nights["as_of"].iloc[0].date()
        series = store.read("series")
        tables = {
            "settlements": store.arrow("account_backtests/settlements", night=night),
            "traded": store.arrow(
                "ledger/traded",
                wanted=days_table("instrument", dict.fromkeys(settings.instruments, date.min)),
                night=night,
            ),
            "options": store.arrow(
                "options/settlements", instruments=list(settings.instruments), night=night, days=len(series)
            ),
            "rescalings": store.arrow("margin/rescalings"),
            "volumes": store.arrow("accounts/liquidity", night=night, days=len(series)),
        }
        books = Books.stored(store, settings, night)
        runs = {"after_run": store.value("last_night_run"), "prices_run": store.value("last_input_run")}
        runs["last_run"] = store.last_run()
    if start is not None and start > night:
        raise InputError(f"--from {start} is after the as-of date, {night}")
    series = series[series["date"] <= pd.Timestamp(night)]
    plan = Plan(
        as_of=night,
        restate_from=start,
        settings=settings.as_json(),
        input_hash=digest(pd.util.hash_pandas_object(series, index=False).to_numpy().tobytes(), str(start)),
        tasks=tuple(_tasks(settings.on(night), market_of(series), books, scope)),
        every=scope.every,
        timings={},
        planned_at=time.time(),
        **runs,
    )
    with Snapshot.writing(workspace.scratch, f"validation-{night}") as snapshot:
        snapshot.put_series(series)
        snapshot.put_books(books)
        for name, table in tables.items():
            snapshot.put_table(name, table)
        snapshot.put_plan(plan)
    return snapshot


def _tasks(settings: Settings, market: Market, books: Books, scope: Scope) -> Iterator[Task]:
    kinds: dict[str, SubjectKind] = dict.fromkeys(books.groups, "portfolio")
    kinds |= dict.fromkeys(sorted(settings.instruments), "instrument")
    subjects, groups = kinds if scope.models else {}, list(contract_groups(settings, market))
    if not groups and (scope.every or not scope.models):
        raise InputError("there are no standard portfolios without [accounts] and a contract that has prices")
    # The longest tasks go first, so that no core is left idle at the end.
    for group in groups:
        yield Task(name=f"standard portfolios of {' and '.join(group)}", kind="portfolio", contracts=group)
    for name, kind in subjects.items():
        yield Task(name=name, kind=kind)


def commit_validation(workspace: Workspace, snapshot: Snapshot) -> Validation:
    """Store a validation's results. It is safe to repeat."""
    plan, results = snapshot.plan, _VALIDATE.results(snapshot)
    with workspace.store.writing("validation", plan.settings, plan.as_of, plan.input_hash) as store:
        store.timings = {"models": time.time() - plan.planned_at}
        for rows in results:
            store.merge(rows)
        names = [task.name for task in plan.tasks]
        subjects, table = (
            store.read(f"backtests/{query}", night=plan.as_of).loc[
                lambda rows: rows["instrument"].isin(names)
            ]
            for query in ("validated", "validation")
        )
        portfolios = store.read("account_backtests/validation", night=plan.as_of)
    is_whole = not all(task.contracts for task in plan.tasks)
    document = write_document(workspace, snapshot.settings, plan.as_of) if is_whole else None
    return Validation(plan.as_of, subjects, table, portfolios, document)


def _worker(snapshot: Snapshot, _: Sequence[Task]) -> Work:
    return partial(_validate, snapshot)


def _validate(snapshot: Snapshot, task: Task) -> Iterator[Rows]:
    if task.contracts:
        yield validate_portfolios(snapshot, task)
        yield from _outcome(snapshot, task, "")
        return
    subject = snapshot.subject(task)
    yield from _results(snapshot, subject)
    yield from _outcome(snapshot, task, "", pd.Timestamp(subject.series.dates[-1]), subject.lead)


def _outcome(
    snapshot: Snapshot, task: Task, failure: str, as_of: pd.Timestamp | None = None, lead: str | None = None
) -> Iterator[Rows]:
    outcome = pd.DataFrame([{"as_of": as_of, "lead": lead, "failure": failure}])
    yield Rows.at("validated", outcome, night=snapshot.plan.as_of, instrument=task.name)
    if failure and task.kind == "instrument":
        yield from policy_rows(snapshot, task.name, {})


def _results(snapshot: Snapshot, subject: ForecastSubject) -> Iterator[Rows]:
    start, replicates = snapshot.plan.restate_from, snapshot.settings.risk.replicates
    series, request = subject.series, subject.request
    if len(series) < request.shortest:
        raise InputError(f"there are {len(series)} returns, and a forecast needs {request.shortest}")
    asked = 0 if start is None else int(np.searchsorted(series.dates, np.datetime64(start))) - 1
    origins = np.arange(max(asked, request.shortest - 1), len(series))
    rolled = model_set.forecast(subject.models, series, origins, request, pins=subject.pins)
    models = model_set.everyone(subject.models, request)
    place = {"instrument": subject.name, "as_of": pd.Timestamp(series.dates[-1]), "run_kind": "validation"}
    table = ranking_table(rolled.forecast_columns, models, series, request, origins, confidence_set=True)
    yield Rows.at("backtests", as_frame(table), **place)
    if replicates:
        bootstrap = Bootstrap(series, request, replicates, rolled)
        yield Rows.at("intervals", pd.concat(bootstrap.table(name, origins[-1:]) for name in models), **place)
    if subject.kind == "instrument":
        yield from validate_policies(snapshot, subject, rolled, pd.Timestamp(series.dates[origins[0]]))


_VALIDATE = Stage("Validating", "validated", _worker, _outcome, {"instrument": 1, "portfolio": 1})
validate_shard = _VALIDATE.run_shard
