"""What one instrument's files and replies have given, gathered into as few tables as keep their order."""

from collections.abc import Container, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike

from riskjobs.errors import RiskjobsError
from riskjobs.market.futures.expiry_rules import with_holidays, with_moved_expiries
from riskjobs.market.quality.screening import FUTURE
from riskjobs.market.readers.expiries import by_last_rows, with_distinct_names
from riskjobs.market.readers.prices.bars import PRICED
from riskjobs.market.readers.prices.quotes import Columns, Quotes
from riskjobs.market.sources.bookmarks import Bookmark
from riskjobs.market.sources.feed import Feed, Source
from riskjobs.market.sources.inbox import OldFiles


@dataclass(frozen=True)
class Load:
    """The record of one file or URL that was loaded.

    `content` and `recipe` hash it and its settings for reading. `absence` says why it had no row of the
    instrument, and `contract` names the one that all its rows are of. It is `early` if it has rows from the
    future, and is then read again until their days have come.
    """

    source: str
    content: str
    recipe: str
    first_date: date
    last_date: date
    notes: str
    absence: str = ""
    contract: str | None = None
    sunday_stubs: int = 0
    doubtful_sundays: int = 0
    early: bool = False


@dataclass(frozen=True)
class Batch:
    """What a URL gave, or a run of files that are read alike and share no row.

    `columns` are date, price and doubt, or for futures date, contract, expiry and settle; then `source`, the
    name of the row's load, and those of `BARS` that the files have. A plain series may name its `contract`,
    and has beside a reference price the date that it `follows` in its file. `asked_until` is the last day
    that a URL was asked for, and None for files.
    """

    loads: tuple[Load, ...]
    columns: Columns
    asked_until: date | None
    source: Source

    @cached_property
    def rows(self) -> pd.DataFrame:
        return pd.DataFrame(self.columns)

    def is_news(self, loads: Container[str]) -> bool:
        """Whether its loads are recorded even if no price is new.

        A reply differs with the dates asked for, which is no reason to record a rerun.
        """
        return self.asked_until is None or self.loads[0].source not in loads


@dataclass
class Delivery:
    """What is new, oldest file first. `restated` are the sources that were last read with other settings.

    `empty` are sound files without a row of this instrument, recorded so as not to be parsed again.
    `outages` are those of the `faults` that came from a URL. `bookmark` is that of the last file read, and
    the delivery is `partial` if of some file only the new end was read. Once its loads are recorded, the
    `old_files` need not be opened again.
    """

    batches: list[Batch] = field(default_factory=list)
    faults: list[RiskjobsError] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    restated: set[str] = field(default_factory=set)
    empty: list[Load] = field(default_factory=list)
    outages: list[RiskjobsError] = field(default_factory=list)
    expiries_known: bool = True
    bookmark: Bookmark | None = None
    partial: bool = False
    old_files: OldFiles | None = None

    def with_expiries(self, settlements: pd.DataFrame, feed: Feed) -> pd.DataFrame:
        """All of an instrument's settlements, with what no single file can say about its contracts."""
        rows = with_distinct_names(settlements).reset_index(drop=True)
        if not self.expiries_known:
            return rows.assign(expiry=by_last_rows(rows))
        rows = with_moved_expiries(rows)
        return with_holidays(rows, [source.expiry for source in (feed, *feed.sources)], feed.calendar)


@dataclass
class PendingBatch:
    """Readings that will make one batch."""

    source: Source
    asked_until: date | None
    restated: bool
    readings: dict[Load, Quotes] = field(default_factory=dict)
    keys: set[Hashable] = field(default_factory=set)

    def batch(self, today: date) -> Batch:
        parts = [quotes.columns for quotes in self.readings.values()]
        columns, shift = stacked(parts), np.timedelta64(self.source.shift_days, "D")
        for name in {"date", "expiry", "follows"} & set(columns):
            columns[name] = columns[name].astype("datetime64[us]") + (0 if name == "expiry" else shift)
        days = columns["date"]
        if "price" in columns:
            doubts = columns["doubt"] = np.full(len(days), "", object)
            for quotes in self.readings.values():
                for day, text in quotes.conflicts.items():
                    doubts[days == np.datetime64(day) + shift] = f"{text}, of which the later is taken"
            doubts[days > np.datetime64(today)] = FUTURE
        for name in {"price", "settle", *PRICED} & set(columns):
            columns[name] = scaled(columns[name], self.source.scale)
        sources = np.array([load.source for load in self.readings], object)
        columns["source"] = np.repeat(sources, [len(part["date"]) for part in parts])
        ordered = taken(columns, np.argsort(days, kind="stable"))
        return Batch(tuple(self.readings), ordered, self.asked_until, self.source)


def stacked(parts: Sequence[Columns]) -> Columns:
    """The parts' rows one after another. A column that a part lacks is blank there."""
    kinds = {name: column.dtype for part in parts for name, column in part.items()}
    return {
        name: np.concatenate([part[name] if name in part else blanks(part, kind) for part in parts])
        for name, kind in kinds.items()
    }


def blanks(rows: Columns, kind: DTypeLike = float) -> np.ndarray:
    """A column for the rows that has no values."""
    return np.full(len(rows["date"]), None, kind)


def taken(rows: Columns, which: np.ndarray | slice) -> Columns:
    return {name: column[which] for name, column in rows.items()}


def scaled(prices: np.ndarray, scale: float) -> np.ndarray:
    """The prices times `scale`, rounded so that 1.1 tomans equal the 11 rials of another source."""
    return prices if scale == 1 else np.array([float(f"{price * scale:.15g}") for price in prices.tolist()])


def latest_today(loads: Iterable[Load]) -> date:
    """Today's date in the time zone that is furthest ahead.

    A clock that is behind the prices already loaded has been set back, and today is soon after the last.
    """
    today = (datetime.now(UTC) + timedelta(hours=14)).date()
    reached = max((load.last_date for load in loads if not load.absence and not load.early), default=today)
    return today if reached <= today else reached + timedelta(weeks=1)
