"""What the workers are given: a plan and the prices behind it, in a folder of `scratch`."""

import shutil
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Literal

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import BaseModel

from riskjobs.errors import RiskjobsError
from riskjobs.jobs.portfolios.books import Books
from riskjobs.jobs.subjects import (
    ForecastSubject,
    Market,
    SubjectKind,
    build_subject,
    ingredients,
    market_of,
    portfolio_subject,
)
from riskjobs.settings.root import Settings
from riskjobs.store.database import Store
from riskjobs.store.rows import as_arrow

State = Literal["ok", "closed", "stale", "held", "failed", "incomplete"]

_ROW_GROUP = 32_768


class Task(BaseModel, frozen=True):
    """The work on one instrument or portfolio. With no `input_hash`, there is only its state to record.

    Days from `first` to `until` are published. Of those, `redo` are missing or out of date. `drop` are other
    stored days that no longer hold. Stored forecasts from `since` on are handed to the worker.
    In a validation, a task with `contracts` is the work on their standard portfolios.
    """

    number: int
    name: str
    kind: SubjectKind
    state: State
    reason: str = ""
    model: str | None = None
    unit: Literal["percent", "price"] | None = None
    last_date: date | None = None
    next_date: date | None = None
    input_hash: str | None = None
    first: date | None = None
    until: date | None = None
    since: date | None = None
    redo: tuple[date, ...] = ()
    drop: tuple[date, ...] = ()
    contracts: tuple[str, ...] = ()


class Plan(BaseModel, frozen=True):
    """`after_run` is the night run, and `prices_run` the load or decision, that the store had seen last.

    A validation margins its standard portfolios on one night in `every`. `portfolios` are all of the night's,
    whether or not they have a task.
    """

    as_of: date
    restate_from: date | None
    settings: str
    input_hash: str
    after_run: int
    prices_run: int
    tasks: tuple[Task, ...]
    timings: dict[str, float]
    planned_at: float
    every: int | None = None
    portfolios: tuple[str, ...] = ()


@dataclass(frozen=True)
class Snapshot:
    """A stage needs only `folder`, so its name is all that passes from one Airflow task to the next."""

    folder: Path

    @staticmethod
    @lru_cache(maxsize=1)
    def at(folder: Path) -> "Snapshot":
        """The same object each time, so that a worker parses the plan once for all of its tasks."""
        return Snapshot(folder)

    @staticmethod
    @contextmanager
    def writing(scratch: Path, name: str) -> Iterator["Snapshot"]:
        """A new one, for the caller to put the prices in and finish with `put_plan`. A fault removes it."""
        snapshot = Snapshot(scratch / f"{name}-{uuid.uuid4().hex[:8]}")
        snapshot.folder.mkdir(parents=True)
        try:
            yield snapshot
        except BaseException:
            snapshot.discard()
            raise

    def put_series(self, series: pd.DataFrame) -> None:
        series.to_parquet(self.series_file, row_group_size=_ROW_GROUP)

    def put_table(self, name: str, table: pa.Table) -> None:
        pq.write_table(table, self.folder / f"{name}.parquet")

    def put_books(self, books: Books) -> None:
        self.put_table("positions", as_arrow(books.positions.sort_values("instrument", kind="stable")))
        self.put_table("held_settlements", as_arrow(books.settlements))
        self.put_table("held_options", as_arrow(books.options))

    def put_plan(self, plan: Plan) -> None:
        self.plan_file.write_text(plan.model_dump_json(), encoding="utf-8")

    @cached_property
    def plan(self) -> Plan:
        try:
            return Plan.model_validate_json(self.plan_file.read_bytes())
        except FileNotFoundError:
            raise RiskjobsError(f"{self.folder} is gone; run the night again from its start") from None

    @cached_property
    def settings(self) -> Settings:
        """Those in force on the night, as they were stated when it was planned."""
        return Settings.recorded(self.plan.settings, self.plan.as_of)

    @property
    def store(self) -> Store:
        return Store(self.folder.parent.parent)

    @property
    def plan_file(self) -> Path:
        return self.folder / "plan.json"

    @property
    def series_file(self) -> Path:
        return self.folder / "series.parquet"

    @property
    def known_folder(self) -> Path:
        return self.folder / "known"

    @property
    def pages_folder(self) -> Path:
        return self.folder / "pages"

    def results(self, task: Task) -> Path:
        return self.folder / "results" / str(task.number)

    def market(self, instruments: Sequence[str]) -> Market:
        if not instruments:
            return {}
        return market_of(pd.read_parquet(self.series_file, filters=[("instrument", "in", list(instruments))]))

    def books(self, name: str) -> Books:
        """One portfolio's part of what `put_books` was given."""
        rows = self.frame("positions", [name])
        futures = sorted(set(rows["source"][rows["maturity"] != ""]))
        settlements, options = (
            self.frame(table, futures) if futures else pd.DataFrame({"instrument": []})
            for table in ("held_settlements", "held_options")
        )
        return Books(self.plan.as_of, self.settings, rows, settlements, options)

    def market_for(self, task: Task) -> Market:
        """The prices that a task needs."""
        if task.kind == "portfolio":
            return self.market(self.books(task.name).ingredients(task.name))
        return self.market(ingredients(task.name, self.settings))

    def subject(self, task: Task, until: date) -> ForecastSubject:
        """The task's instrument or portfolio, as it is known on `until`."""
        if task.kind == "instrument":
            return build_subject(task.name, self.settings, self.market_for(task), pd.Timestamp(until))
        books = self.books(task.name)
        book = books.book(task.name, self.market(books.ingredients(task.name)), until)
        return portfolio_subject(task.name, self.settings, book)

    def table(self, name: str, instruments: Sequence[str]) -> pa.Table:
        """These instruments' rows of a table that was put here."""
        return pq.read_table(
            self.folder / f"{name}.parquet", filters=[("instrument", "in", list(instruments))]
        )

    def frame(self, name: str, instruments: Sequence[str]) -> pd.DataFrame:
        return self.table(name, instruments).to_pandas(date_as_object=False)

    def fetch_known(self, tasks: Sequence[Task]) -> None:
        """Bring the forecasts that `tasks` build on out of the store, as it stood when they were planned."""
        wanted = pd.DataFrame(
            [(task.number, task.name, task.since) for task in tasks], columns=["task", "instrument", "since"]
        )
        for task in tasks:  # a killed worker may have left half a file
            shutil.rmtree(self.known_folder / f"task={task.number}", ignore_errors=True)
        self.known_folder.mkdir(exist_ok=True)
        names = wanted["instrument"]
        bounds = {"earliest": wanted["since"].min(), "first": names.min(), "last": names.max()}
        with self.store.sharing() as store:
            store.rewind(self.plan.after_run)
            store.export("export_known_forecasts", self.known_folder, wanted=wanted, **bounds)

    def known(self, task: Task) -> pd.DataFrame | None:
        """The task's stored forecasts that still hold, oldest first."""
        files = sorted((self.known_folder / f"task={task.number}").glob("*.parquet"))
        if not files:
            return None
        dates = {"date_as_object": False}
        rows = pd.concat(pd.read_parquet(file, partitioning=None, to_pandas_kwargs=dates) for file in files)
        rows = rows.astype({"as_of": "datetime64[s]", "horizon": int})
        rows = rows[~rows["as_of"].isin(pd.DatetimeIndex([*task.redo, *task.drop]))]
        return rows.sort_values("as_of", kind="stable", ignore_index=True) if len(rows) else None

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
