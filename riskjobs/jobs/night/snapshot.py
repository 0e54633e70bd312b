"""What passes between the stages: a plan, its tables and the workers' results, in a folder of `scratch`."""

import shutil
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import Literal

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import BaseModel

from riskjobs.errors import RiskjobsError
from riskjobs.jobs.digests import digest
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
from riskjobs.store.access import Reader
from riskjobs.store.database import Store
from riskjobs.store.rows import as_arrow

State = Literal["ok", "closed", "stale", "held", "failed", "incomplete"]

Obstacle = tuple[State, str]

_ROW_GROUP = 32_768


class Task(BaseModel, frozen=True):
    """The work on one instrument or portfolio.

    `obstacle` is a load that failed or a price that is held. `done` is the hash of the inputs behind the
    night's stored figures, and `inspected` the day of the latest diagnostics.
    In a validation, a task with `contracts` is the work on their standard portfolios.
    """

    name: str
    kind: SubjectKind
    obstacle: Obstacle | None = None
    done: str | None = None
    inspected: date | None = None
    contracts: tuple[str, ...] = ()


class Plan(BaseModel, frozen=True):
    """Workers see the store as it stood after `last_run`.

    `after_run` is the night run, and `prices_run` the load or decision, that it had seen last by then.
    A validation margins its standard portfolios on one night in `every`. A night that is thrown away
    afterwards is planned with `margins_only`, and has no backtests or diagnostics.
    """

    as_of: date
    restate_from: date | None
    settings: str
    input_hash: str
    last_run: int
    after_run: int
    prices_run: int
    tasks: tuple[Task, ...]
    timings: dict[str, float]
    planned_at: float
    every: int | None = None
    portfolios: tuple[str, ...] = ()
    margins_only: bool = False


@dataclass(frozen=True)
class Snapshot:
    """The plan and the prices that the workers read.

    A stage needs only `folder`, so its name is all that passes from one Airflow task to the next.
    """

    folder: Path

    @staticmethod
    @lru_cache(maxsize=1)
    def at(folder: Path) -> "Snapshot":
        """Open a snapshot.

        The object is cached, so that a worker parses the plan once for all of its tasks.
        """
        return Snapshot(folder)

    @staticmethod
    @contextmanager
    def writing(scratch: Path, name: str) -> Iterator["Snapshot"]:
        """A new one, for the caller to put tables in and finish with `put_plan`. A fault removes it."""
        snapshot = Snapshot.at(scratch / f"{name}-{uuid.uuid4().hex[:8]}")
        snapshot.folder.mkdir(parents=True)
        try:
            yield snapshot
        except BaseException:
            snapshot.discard()
            raise

    def put_series(self, series: pd.DataFrame) -> None:
        series.to_parquet(self.series_file, row_group_size=_ROW_GROUP)

    def put_table(self, name: str, table: pa.Table) -> None:
        pq.write_table(table, self.folder / f"{name}.parquet", row_group_size=_ROW_GROUP)

    def put_books(self, books: Books) -> None:
        if books.groups:
            self.put_table("positions", as_arrow(books.positions.sort_values("instrument", kind="stable")))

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
        """The settings in force on the night, as they were stated when it was planned."""
        return Settings.recorded(self.plan.settings, self.plan.as_of)

    @cached_property
    def settings_hash(self) -> str:
        return digest(self.plan.settings)

    @property
    def plan_file(self) -> Path:
        return self.folder / "plan.json"

    @property
    def series_file(self) -> Path:
        return self.folder / "series.parquet"

    @property
    def pages_folder(self) -> Path:
        return self.folder / "pages"

    def results(self, chunk: range) -> Path:
        """The file of the tasks with these numbers."""
        return self.folder / "results" / f"{chunk.start}-{chunk.stop}"

    def finished_chunks(self) -> list[range]:
        bounds = (map(int, file.name.split("-")) for file in self.folder.glob("results/[0-9]*"))
        return sorted((range(*pair) for pair in bounds), key=lambda chunk: chunk.start)

    @contextmanager
    def reading(self) -> Iterator[Reader]:
        """The store as it stood when the plan was made."""
        with Store(self.folder.parent.parent).sharing() as store:
            store.rewind(self.plan.last_run)
            yield store

    def market(self, instruments: Sequence[str]) -> Market:
        if not instruments:
            return {}
        return market_of(pd.read_parquet(self.series_file, filters=[("instrument", "in", list(instruments))]))

    def books(self, names: Sequence[str]) -> Books:
        """These portfolios' part of what `put_books` was given."""
        whole = partial(pd.read_parquet, self.folder / "positions.parquet")
        return Books(self.plan.as_of, self.settings, self.frame("positions", names), whole)

    def subject(self, task: Task) -> ForecastSubject:
        """The task's instrument or portfolio as it was on the night, from the prices that were put here."""
        name, night, settings = task.name, self.plan.as_of, self.settings
        if task.kind == "instrument":
            return build_subject(
                name, settings, self.market(ingredients(name, settings)), pd.Timestamp(night)
            )
        with self.reading() as store:
            books = self.books([name]).with_history(store, [name], night)
        return portfolio_subject(
            name, settings, books.book(name, self.market(books.ingredients(name)), night)
        )

    def table(self, name: str, instruments: Sequence[str]) -> pa.Table:
        """These instruments' rows of a table that was put here."""
        return pq.read_table(
            self.folder / f"{name}.parquet", filters=[("instrument", "in", list(instruments))]
        )

    def frame(self, name: str, instruments: Sequence[str]) -> pd.DataFrame:
        return self.table(name, instruments).to_pandas(date_as_object=False)

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
