"""What one instrument's files and replies have given, gathered into as few tables as keep their order."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd

from riskjobs.errors import RiskjobsError
from riskjobs.market.quality.screening import FUTURE
from riskjobs.market.reader.bars import PRICED
from riskjobs.market.reader.expiries import by_last_rows, with_distinct_names
from riskjobs.market.reader.quotes import Quotes
from riskjobs.market.sources.feed import Source


@dataclass(frozen=True)
class Load:
    """The record of a file or URL: hashes of its content and of the settings it was read with."""

    source: str
    content: str
    recipe: str
    last_date: date
    notes: str


@dataclass(frozen=True)
class Batch:
    """What a URL gave, or a run of files that are read alike and share no row.

    `rows` has date, price and doubt, or for futures date, contract, expiry and settle; then `source`, the
    name of the row's load, and those of `BARS` that the files have. A plain series may name its `contract`.
    """

    loads: tuple[Load, ...]
    rows: pd.DataFrame
    downloaded: bool
    source: Source


@dataclass
class Delivery:
    """What is new, oldest file first. `restated` are the sources that were last read with other settings.

    `empty` are sound files without a row of this instrument, recorded so as not to be parsed again.
    `outages` are those of the `faults` that came from a URL.
    """

    batches: list[Batch] = field(default_factory=list)
    faults: list[RiskjobsError] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    restated: set[str] = field(default_factory=set)
    empty: list[Load] = field(default_factory=list)
    outages: list[RiskjobsError] = field(default_factory=list)
    expiries_known: bool = True

    def with_expiries(self, settlements: pd.DataFrame) -> pd.DataFrame:
        """All of an instrument's settlements, with what no single file can say about its contracts."""
        rows = with_distinct_names(settlements).reset_index(drop=True)
        return rows if self.expiries_known else rows.assign(expiry=by_last_rows(rows))


@dataclass
class PendingBatch:
    """Readings that will make one batch."""

    source: Source
    downloaded: bool
    restated: bool
    loads: list[Load] = field(default_factory=list)
    keys: set[Hashable] = field(default_factory=set)
    _sizes: list[int] = field(default_factory=list)
    _parts: dict[str, dict[int, np.ndarray]] = field(default_factory=lambda: defaultdict(dict))
    _conflicts: dict[date, str] = field(default_factory=dict)

    def add(self, load: Load, quotes: Quotes, keys: set[Hashable]) -> None:
        for name, values in quotes.columns.items():
            self._parts[name][len(self.loads)] = values
        self.loads.append(load)
        self._sizes.append(len(quotes.columns["date"]))
        self._conflicts |= quotes.conflicts
        self.keys |= keys

    def batch(self) -> Batch:
        sizes, conflicts = self._sizes, self._conflicts
        columns = {name: _joined(parts, sizes) for name, parts in self._parts.items()}
        for name in {"date", "expiry"} & set(columns):
            columns[name] = columns[name].astype("datetime64[us]")
        rows = pd.DataFrame(columns)
        if "price" in rows:
            doubts = {
                pd.Timestamp(day): f"{text}, of which the later is taken" for day, text in conflicts.items()
            }
            rows["doubt"] = rows["date"].map(doubts).fillna("") if doubts else ""
        rows["date"] += timedelta(self.source.shift_days)
        if "price" in rows:
            rows.loc[rows["date"] > pd.Timestamp(latest_today()), "doubt"] = FUTURE
        for name in rows.columns.intersection(["price", "settle", *PRICED]) if self.source.scale != 1 else ():
            # Rounded, so that 1.1 tomans are the same 11 rials that another source gives.
            rows[name] = [float(f"{price * self.source.scale:.15g}") for price in rows[name]]
        rows["source"] = np.repeat(np.array([load.source for load in self.loads], object), sizes)
        rows = rows.sort_values("date", kind="stable", ignore_index=True)
        return Batch(tuple(self.loads), rows, self.downloaded, self.source)


def latest_today() -> date:
    """Today's date in the time zone that is furthest ahead."""
    return (datetime.now(UTC) + timedelta(hours=14)).date()


def _joined(parts: Mapping[int, np.ndarray], sizes: Sequence[int]) -> np.ndarray:
    return np.concatenate(
        [parts[at] if at in parts else np.full(size, np.nan) for at, size in enumerate(sizes)]
    )
