"""One instrument's prices as the store has them, and the rows that screening them gives back."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, fields
from datetime import UTC, datetime
from typing import Any

import pandas as pd

from riskjobs.market.calendars.trading_days import calendar_for
from riskjobs.market.futures.series import followed
from riskjobs.market.quality.decisions import Decision
from riskjobs.market.quality.flags import series_flags
from riskjobs.market.quality.screening import Finding, Screened, screen
from riskjobs.market.sources.feed import Feed
from riskjobs.market.sources.revisions import revision_findings
from riskjobs.store.access import Reader, Writer
from riskjobs.store.rows import Rows

BARS = ("open", "high", "low", "volume", "open_interest")


@dataclass(frozen=True)
class PriceHistory:
    """`revised` has the values that later loads replaced."""

    name: str
    feed: Feed
    loaded: pd.DataFrame
    settlements: pd.DataFrame
    revised: pd.DataFrame
    accepted: pd.DataFrame
    decisions: tuple[Decision, ...]

    def quotes(self) -> pd.DataFrame:
        quotes = self.loaded.set_index("date")
        if self.feed.futures and len(self.settlements):
            return quotes.join(followed(self.settlements, self.feed.futures).drop(columns="price"))
        return quotes

    def screened(self, restated: bool = False) -> Screened:
        quotes = self.quotes()
        calendar = calendar_for(self.feed.calendar, pd.DatetimeIndex(quotes.index[quotes["doubt"] == ""]))
        found = screen(
            quotes, self.feed, self.name, calendar, self.decisions, self.accepted, restated=restated
        )
        series = found.series
        if "contract" in quotes:
            series = series.join(quotes[["contract", "limit_day"]])
        flags = [*series_flags(series, calendar, self.feed.checks), *revision_findings(self.revised)]
        return Screened(series, (*found.findings, *flags), found.ruled, found.held_on)


def price_books(store: Reader, feeds: dict[str, Feed]) -> list[PriceHistory]:
    names = list(feeds)
    tables = [
        _by_instrument(store.read(f"prices/{query}", instruments=names), names)
        for query in ("loaded", "settlements", "revised", "accepted", "decisions")
    ]
    return [
        PriceHistory(
            name, feeds[name], loaded, settlements, revised, accepted.set_index("date"), _decisions(decided)
        )
        for name, loaded, settlements, revised, accepted, decided in zip(names, *tables, strict=True)
    ]


def _by_instrument(rows: pd.DataFrame, names: Sequence[str]) -> list[pd.DataFrame]:
    """Each query keeps an instrument's rows together, so a slice has them all."""
    spans = {name: slice(at[0], at[-1] + 1) for name, at in rows.groupby("instrument").indices.items()}
    rows = rows.drop(columns="instrument").astype({"date": "datetime64[us]"})
    return [rows.iloc[spans.get(name, slice(0))].reset_index(drop=True) for name in names]


def _decisions(rows: pd.DataFrame) -> tuple[Decision, ...]:
    records = rows.astype(object).where(rows.notna(), None).to_dict("records") if len(rows) else []
    return tuple(Decision(**record | {"date": record["date"].date()}) for record in records)


def decision_rows(name: str, decisions: Iterable[Decision]) -> Rows:
    now = datetime.now(UTC).replace(tzinfo=None, microsecond=0)
    rows = _frame(decisions, Decision).astype(dict.fromkeys(["move", "corrected", "factor"], float))
    rows = rows.assign(instrument=name, decided_at=now, contract="")
    return Rows("decisions", rows, rows[["instrument", "date"]])


def screening_rows(book: PriceHistory, screened: Screened, faults: Sequence[Finding]) -> Iterator[Rows]:
    """`faults` are the findings of the load itself."""
    series = screened.series.reindex(
        columns=["price", "change", "contract", "limit_day", *BARS]
    ).reset_index()
    yield Rows.at("series", series, instrument=book.name)
    loaded = book.settlements.drop(columns="source").assign(**dict.fromkeys(BARS, float("nan")))
    held = book.loaded[["date", "price"]].assign(contract="", expiry=pd.NaT)
    if len(loaded):
        rows = loaded.merge(series[["date", "contract", "price"]], "left", ["date", "contract"])
        rows = rows.assign(settle=rows.pop("price").fillna(rows["settle"]))
        yield Rows.at("accepted_settlements", rows[rows["date"].isin(series["date"])], instrument=book.name)
        held = loaded[["date", "contract", "expiry"]].assign(price=loaded["settle"])
    held = held[held["date"] >= pd.Timestamp(screened.held_on or "2200-01-01")]
    reason = " ".join(found.message for found in screened.findings if found.severity == "hold")
    yield Rows.at("held_prices", held.assign(reason=reason), instrument=book.name)
    if screened.ruled:
        yield decision_rows(book.name, screened.ruled)
    yield finding_rows(book.name, [*faults, *screened.findings])


def finding_rows(name: str, findings: Sequence[Finding]) -> Rows:
    rows = _frame(dict.fromkeys(findings), Finding)
    return Rows.at("findings", rows.astype({"date": "datetime64[us]"}).assign(contract=""), instrument=name)


def _frame(items: Iterable[Any], kind: type) -> pd.DataFrame:
    return pd.DataFrame(map(asdict, items), columns=[field.name for field in fields(kind)])


def merge_together(store: Writer, results: Iterable[Rows]) -> None:
    """A merge costs the same for one instrument as for all, so make one for each table."""
    tables = defaultdict(list)
    for rows in results:
        tables[rows.table].append(rows)
    for table, parts in tables.items():
        frames = [part.frame for part in parts if len(part.frame)]
        scope = pd.concat(part.scope for part in parts)
        store.merge(Rows(table, pd.concat(frames) if frames else pd.DataFrame(), scope))
