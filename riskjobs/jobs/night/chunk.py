"""What the store holds for a chunk of a night's tasks, read in a few queries for all of them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa

from riskjobs.jobs.night.due import Due
from riskjobs.jobs.night.snapshot import Snapshot, Task
from riskjobs.jobs.portfolios.books import Books
from riskjobs.jobs.subjects import Market, build_subject, ingredients, market_of, portfolio_subject
from riskjobs.models.forecasting.columns import Columns, taken
from riskjobs.store.access import Reader

_NO_DAYS = np.empty(0, "datetime64[D]")


@dataclass(frozen=True)
class _RowsByTask:
    """The result of a query whose column `task` numbers the names that it was given."""

    columns: Columns
    order: np.ndarray
    tasks: np.ndarray

    @classmethod
    def of(cls, table: pa.Table) -> Self:
        columns = {name: _as_array(table[name]) for name in table.column_names}
        tasks = columns.pop("task")
        order = np.argsort(tasks, kind="stable")
        return cls(columns, order, tasks[order])

    def __getitem__(self, task: int) -> Columns:
        first, end = np.searchsorted(self.tasks, np.array([task, task + 1], self.tasks.dtype))
        return taken(self.columns, self.order[first:end])


def _as_array(column: pa.ChunkedArray) -> np.ndarray:
    """Convert a column to an array, decoding text once for each distinct value."""
    if not pa.types.is_string(column.type):
        return column.to_numpy()
    coded = column.combine_chunks().dictionary_encode()
    return coded.dictionary.to_numpy(zero_copy_only=False)[coded.indices.to_numpy()]


@dataclass
class Chunk:
    """The stored inputs of several tasks, which are all instruments or all portfolios.

    A fault in one task is raised only when that task is asked for.
    """

    snapshot: Snapshot
    tasks: Sequence[Task]
    _due: dict[str, Due | Exception] = field(default_factory=dict)
    _known_days: dict[str, np.ndarray] = field(default_factory=dict)
    _published: dict[str, pd.DataFrame] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._numbers = {task.name: number for number, task in enumerate(self.tasks)}
        with self.snapshot.reading() as store:
            books = self._books(store)
            market = market_of(store.read("night/series", instruments=self._ingredients(books)))
            stored = _RowsByTask.of(store.arrow("night/days", wanted=self._wanted()))
            for number, task in enumerate(self.tasks):
                try:
                    self._due[task.name] = self._find_due(task, market, books, stored[number])
                except Exception as error:
                    self._due[task.name] = error
            self._known = self._read_known(store)

    def due(self, task: Task) -> Due:
        """Return the work that is due for a task.

        It can be asked for once, so that a portfolio's arrays are freed with its task.
        """
        found = self._due.pop(task.name)
        if isinstance(found, Exception):
            raise found
        return found

    def known(self, task: Task) -> Columns:
        """The task's stored forecasts that still hold."""
        return self._known[self._numbers[task.name]]

    def published(self, task: Task) -> pd.DataFrame:
        """A portfolio's figures in money on the nights before."""
        return self._published[task.name]

    def _books(self, store: Reader) -> Books | None:
        if self.tasks[0].kind == "instrument":
            return None
        risk, names = self.snapshot.settings.risk, list(self._numbers)
        days = risk.backtest_days + max(risk.horizons)
        rows = store.read("portfolios/published", names=names, night=self.snapshot.plan.as_of, days=days)
        self._published = {name: rows[rows["instrument"] == name] for name in names}
        return self.snapshot.books(names).with_history(store, names, date.max)

    def _ingredients(self, books: Books | None) -> list[str]:
        settings = self.snapshot.settings
        each = (books.ingredients(name) if books else ingredients(name, settings) for name in self._numbers)
        return sorted(set().union(*each))

    def _wanted(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"task": np.arange(len(self.tasks), dtype=np.int16), "instrument": list(self._numbers)}
        )

    def _find_due(self, task: Task, market: Market, books: Books | None, stored: Columns) -> Due:
        plan, settings, depends_on = self.snapshot.plan, self.snapshot.settings, self.snapshot.settings_hash
        stored = taken(stored, np.argsort(stored["as_of"], kind="stable"))
        # A run for a past night must leave the later nights as they are, outcomes included.
        until = max([plan.as_of, *stored["as_of"][-1:].tolist()])
        if books:
            book, earlier = books.book(task.name, market, until), self._published[task.name]
            subject = portfolio_subject(task.name, settings, book)
            last = earlier["var"][earlier["night"] == earlier["night"].max()]
            depends_on += f"{book.group!r} {sorted(last.dropna())}"
        else:
            subject = build_subject(task.name, settings, market, pd.Timestamp(until))
        due = Due(plan, settings, task, subject, stored, depends_on)
        if not due.is_done:
            self._known_days[task.name] = due.known_days
        return due

    def _read_known(self, store: Reader) -> _RowsByTask:
        days = [self._known_days.get(task.name, _NO_DAYS) for task in self.tasks]
        as_of = np.concatenate(days)
        wanted = self._wanted().take(np.repeat(np.arange(len(days)), list(map(len, days))))
        bounds = {"first": min(self._numbers), "last": max(self._numbers)}
        earliest = as_of.min().item() if len(as_of) else date.max
        wanted = wanted.assign(as_of=as_of.astype("datetime64[s]"))
        return _RowsByTask.of(store.arrow("night/known", wanted=wanted, earliest=earliest, **bounds))
