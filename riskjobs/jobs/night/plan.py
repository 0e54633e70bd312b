"""Decide what a night has to compute, and write the snapshot that the workers read."""

import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import date
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from riskjobs.errors import InputError, some_of
from riskjobs.jobs.digests import digest
from riskjobs.jobs.night.dates import night_date
from riskjobs.jobs.night.fingerprints import day_table
from riskjobs.jobs.night.snapshot import Plan, Snapshot, State, Task
from riskjobs.jobs.pool import in_chunks, spread
from riskjobs.jobs.portfolios.books import Books
from riskjobs.jobs.subjects import (
    ForecastSubject,
    Market,
    SubjectKind,
    build_subject,
    ingredients,
    portfolio_subject,
)
from riskjobs.jobs.workspace import Workspace
from riskjobs.margin.portfolios.book import Book
from riskjobs.market.calendars.freshness import freshness
from riskjobs.market.calendars.trading_days import calendar_for
from riskjobs.selection.model_set import lookback
from riskjobs.settings.root import Settings

_PLANNED_TOGETHER = 250


class _TooYoungError(InputError):
    """A series has too few returns for a forecast."""


def plan_night(
    workspace: Workspace,
    as_of: date | None = None,
    start: date | None = None,
    timings: dict[str, float] | None = None,
    workers: int | None = 1,
) -> Snapshot:
    """`as_of` defaults to the latest date with prices. Days at risk from `start` on are computed afresh."""
    began = time.time()
    settings, recorded = workspace.settings, workspace.settings.as_json()
    with ExitStack() as unfinished:
        with workspace.store.reading() as store:
            as_of = night_date(workspace, store, as_of)
            if start is not None and start > as_of:
                raise InputError(f"--from {start} is after the as-of date, {as_of}")
            snapshot = unfinished.enter_context(Snapshot.writing(workspace.scratch, f"night-{as_of}"))
            store.export("export_series", snapshot.series_file)
            after_run, prices_run = store.value("last_night_run"), store.value("last_input_run")
            done = dict(store.read("states", night=as_of)[["instrument", "input_hash"]].to_numpy())
            obstacles = store.read("obstacles", as_of=as_of)
            books = Books.read(store, workspace.root, settings.on(as_of), as_of)
            snapshot.put_books(books)
            days = settings.risk.backtest_days + max(settings.risk.horizons)
            published = store.arrow("portfolios/published", night=as_of, days=days)
            snapshot.put_table("published", published)
        rows = published.select(["instrument", "night", "var"]).to_pandas()
        last = rows[rows["night"] == rows.groupby("instrument")["night"].transform("max")]
        latest = {str(name): sorted(own.dropna()) for name, own in last.groupby("instrument")["var"]}
        planner = _Planner(
            settings.on(as_of), digest(recorded), as_of, start, snapshot, after_run, obstacles, books, latest
        )
        numbered = list(enumerate([*settings.instruments, *books.groups]))
        count = len(settings.instruments)
        chunks = in_chunks(numbered[count:], _PLANNED_TOGETHER, workers, least=10)
        chunks += in_chunks(numbered[:count], _PLANNED_TOGETHER, workers, least=50)
        tasks = sorted(chain(*spread(planner.tasks, chunks, workers)), key=lambda task: task.number)
        plan = Plan(
            as_of=as_of,
            restate_from=start,
            settings=recorded,
            input_hash=digest(*(f"{task.name} {task.input_hash or task.reason}" for task in tasks)),
            after_run=after_run,
            prices_run=prices_run,
            tasks=tuple(
                t for t in tasks if t.redo or t.drop or not t.input_hash or t.input_hash != done.get(t.name)
            ),
            timings=(timings or {}) | {"plan": time.time() - began},
            planned_at=time.time(),
            portfolios=tuple(books.groups),
        )
        snapshot.put_plan(plan)
    return snapshot


@dataclass(frozen=True)
class _Planner:
    settings: Settings
    settings_hash: str
    as_of: date
    start: date | None
    snapshot: Snapshot
    after_run: int
    obstacles: pd.DataFrame
    books: Books
    published: dict[str, list[float]]
    _stale: dict[tuple[str, date], bool] = field(default_factory=dict)

    def tasks(self, chunk: Sequence[tuple[int, str]]) -> list[Task]:
        names = [name for _, name in chunk]
        market = self.snapshot.market(sorted({own for name in names for own in self._ingredients(name)}))
        with self.snapshot.store.sharing() as store:
            store.rewind(self.after_run)
            stored = dict(list(store.read("days", instruments=names).groupby("instrument")))
        return [self._task(number, name, market, stored.get(name)) for number, name in chunk]

    def _ingredients(self, name: str) -> list[str]:
        return self.books.ingredients(name) if name in self.books.groups else ingredients(name, self.settings)

    def _subject(self, name: str, market: Market, until: pd.Timestamp) -> ForecastSubject:
        if name in self.books.groups:
            return portfolio_subject(name, self.settings, self.books.book(name, market, until.date()))
        return build_subject(name, self.settings, market, until)

    def _task(self, number: int, name: str, market: Market, stored: pd.DataFrame | None) -> Task:
        kind: SubjectKind = "portfolio" if name in self.books.groups else "instrument"
        who: dict[str, Any] = {"number": number, "name": name, "kind": kind}
        # A run for a past night must leave the later nights as they are, outcomes included.
        until = pd.Timestamp(self.as_of if stored is None else max(self.as_of, stored["as_of"].max().date()))
        obstacle = self._obstacle(name)
        try:
            subject = self._subject(name, market, until)
            origin = self._origin(subject)
        except InputError as error:
            # A young share needs no forecast of its own to be held, where it sets no margin.
            needless = isinstance(error, _TooYoungError) and name in self.settings.unmargined
            state, reason = obstacle or ("ok" if needless else "failed", str(error))
            return Task(**who, state=state, reason=reason)

        last_date = subject.series.dates[origin].item()
        state, reason = obstacle or self._standing(subject, last_date)
        days, feed = day_table(subject), self.settings.instruments.get(name)
        first, redo, drop = self._work(subject, days, origin, stored)
        reach = max(lookback(subject.models, subject.request), self.settings.risk.backtest_days) + max(
            subject.request.horizons
        )
        seen = days["input_hash"].to_numpy()[max(first, origin - reach) : origin + 1].tobytes()
        return Task(
            **who,
            state=state,
            reason=reason,
            model=subject.lead,
            unit="price" if feed and feed.returns == "difference" else "percent",
            last_date=last_date,
            next_date=subject.calendar.next_day(self.as_of),
            input_hash=digest(seen, self.settings_hash, state, reason, *self._holdings(subject)),
            first=subject.series.dates[first].item(),
            until=until.date(),
            since=subject.series.dates[max(redo.min(initial=origin) - reach, 0)].item(),
            redo=tuple(subject.series.dates[redo].tolist()),
            drop=drop,
        )

    def _origin(self, subject: ForecastSubject) -> int:
        count = int(np.searchsorted(subject.series.dates, np.datetime64(self.as_of), "right"))
        if count < subject.request.shortest:
            raise _TooYoungError(
                f"{subject.name} has {count} returns up to {self.as_of}, and a forecast needs "
                f"{subject.request.shortest} (risk.min_history)"
            )
        return count - 1

    def _standing(self, subject: ForecastSubject, last_date: date) -> tuple[State, str]:
        """A portfolio is incomplete if it leaves a holding out, and stale if the price of any one is."""
        book = subject.book
        if book is None:
            return freshness(subject.calendar, last_date, self.as_of)
        if book.problems:
            return "incomplete", "; ".join(book.problems[:3]) + (
                f"; and {len(book.problems) - 3:,} more" if book.problems[3:] else ""
            )
        if late := {name: day for name, day in book.sources.items() if self._is_stale(name, day, book)}:
            names = some_of(sorted(late, key=lambda name: (late[name], name)))
            return "stale", f"no price of {names} since {min(late.values())}, though the market was open"
        return "ok" if last_date == self.as_of else "closed", ""

    def _is_stale(self, name: str, last: date, book: Book) -> bool:
        if last < self.as_of and (name, last) not in self._stale:
            feed, days = (
                self.settings.instruments.get(name),
                book.prices.series[name].loc[: str(self.as_of)].index,
            )
            calendar = calendar_for(feed.calendar if feed else None, pd.DatetimeIndex(days))
            self._stale[name, last] = freshness(calendar, last, self.as_of)[0] == "stale"
        return self._stale.get((name, last), False)

    def _holdings(self, subject: ForecastSubject) -> list[str]:
        """What a portfolio's figures depend on beside its forecasts: its rows, and the last night's."""
        if subject.book is None:
            return []
        return [repr(subject.book.group), repr(self.published.get(subject.name))]

    def _obstacle(self, name: str) -> tuple[State, str] | None:
        parts = self.books.constituents(name) if name in self.books.groups else [name]
        found = self.obstacles[self.obstacles["instrument"].isin(parts)]
        if found.empty:
            return None
        worst = found.sort_values("severity", kind="stable").iloc[0]
        whose = "" if worst["instrument"] == name else f"{worst['instrument']}: "
        return "failed" if worst["severity"] == "error" else "held", whose + worst["message"]

    def _work(
        self, subject: ForecastSubject, days: pd.DataFrame, origin: int, stored: pd.DataFrame | None
    ) -> tuple[int, np.ndarray, tuple[date, ...]]:
        """The first published origin, the origins to compute, and other stored days that no longer hold."""
        dates = subject.series.dates
        stored = days.iloc[:0].assign(warm_up=False) if stored is None else stored
        stored_dates = stored["as_of"].to_numpy().astype("datetime64[D]")
        published = ~stored["warm_up"].to_numpy(bool)
        holds = stored["input_hash"].isin(days["input_hash"]).to_numpy()

        first = int(np.searchsorted(dates, stored_dates[published][0])) if published.any() else len(dates)
        forced = len(dates)
        if self.start is not None:
            forced = min(int(np.searchsorted(dates, np.datetime64(self.start))) - 1, origin)
        elif first > origin:
            first = origin - self.settings.risk.backfill_days
        first = max(min(first, forced), subject.request.shortest - 1)

        origins = np.arange(first, len(dates))
        current = np.isin(dates[origins], stored_dates[holds & published])
        redo = origins[~current | ((origins >= forced) & (origins <= origin))]
        return first, redo, tuple(np.setdiff1d(stored_dates[~holds], dates[redo]).tolist())
