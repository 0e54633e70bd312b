"""Load each instrument's files and URLs, screen the prices, and store what is accepted."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from datetime import date, timedelta

import pandas as pd

from riskjobs import __version__
from riskjobs.errors import InputError, TransientError
from riskjobs.jobs.night.fingerprints import digest
from riskjobs.jobs.prices.history import (
    BARS,
    PriceHistory,
    finding_rows,
    merge_together,
    price_books,
    screening_rows,
)
from riskjobs.jobs.workspace import SETTINGS_FILE, Workspace
from riskjobs.market.calendars.trading_days import calendar_for
from riskjobs.market.futures.series import continuous, followed, stray_settlements
from riskjobs.market.quality.screening import FUTURE, Finding
from riskjobs.market.returns import price_changes
from riskjobs.market.sources.feed import Feed
from riskjobs.market.sources.inbox import unmatched_files
from riskjobs.market.sources.loading import Delivery, Load, collect_all
from riskjobs.market.sources.revisions import folded, without_misread, without_overruled
from riskjobs.store.rows import Rows

log = logging.getLogger(__name__)

_NAMED_FILES = 5
# More negative prices than this are no slip: the series needs differences.
_MOST_NEGATIVE = 3
_CALENDAR_EVIDENCE = timedelta(days=6 * 366)


@dataclass(frozen=True)
class Ingested:
    """`unreachable` has, by instrument, the faults that may pass. They are among its findings too."""

    unreachable: dict[str, TransientError]


def ingest(workspace: Workspace, as_of: date | None = None) -> Ingested:
    """An instrument whose source fails gets a finding, and the others are loaded. `as_of` fills in URLs."""
    feeds: dict[str, Feed] = dict(workspace.settings.instruments)
    if not feeds:
        return Ingested({})
    _warn_of_unread_files(workspace)
    loads: dict[str, dict[str, Load]] = defaultdict(dict)
    with workspace.store.reading() as reader:
        for record in reader.read("prices/loads").to_dict("records"):
            name = record.pop("instrument")
            loads[name][record["source"]] = Load(**record | {"last_date": record["last_date"].date()})

    # Files are read and servers awaited while the store is free for others.
    deliveries = collect_all(feeds, workspace.root, loads, as_of)

    with workspace.store.writing("ingest", workspace.settings.as_json()) as store:
        # Airflow asks every few minutes while it waits for prices, so what has not changed is left alone.
        screened_on = dict(store.read("prices/screenings").itertuples(index=False))
        terms = {name: _terms(feed, deliveries[name]) for name, feed in feeds.items()}
        due = [
            n for n, new in deliveries.items() if new.batches or new.empty or screened_on.get(n) != terms[n]
        ]
        books = price_books(store, {name: feeds[name] for name in due}) if due else []
        stamps = pd.DataFrame({"instrument": due, "terms": [terms[name] for name in due]})
        store.merge(Rows("screenings", stamps, stamps[["instrument"]]))
        merge_together(store, (r for b in books for r in _rows(b, deliveries[b.name], loads[b.name])))
    faults = ((name, fault) for name, delivery in deliveries.items() for fault in delivery.faults)
    return Ingested({name: fault for name, fault in faults if isinstance(fault, TransientError)})


def missing_prices(workspace: Workspace, day: date) -> list[str]:
    """The instruments that lack a price for `day` though their market was open. A held price counts."""
    with workspace.store.reading() as store:
        arrived = store.read("prices/arrivals", since=day - _CALENDAR_EVIDENCE, day=day)
    dates = {name: pd.DatetimeIndex(rows["date"]) for name, rows in arrived.groupby("instrument")}
    missing = []
    for name, feed in workspace.settings.instruments.items():
        known = dates.get(name, pd.DatetimeIndex([]))
        if pd.Timestamp(day) not in known and calendar_for(feed.calendar, known).is_open(day):
            missing.append(name)
    return missing


def _warn_of_unread_files(workspace: Workspace) -> None:
    """A day's prices under a new name would otherwise be passed over without a word."""
    feeds, accounts = workspace.settings.instruments.values(), workspace.settings.accounts
    patterns = [pattern for feed in feeds for source in (feed, *feed.sources) for pattern in source.files]
    patterns += [*accounts.positions, *accounts.collateral] if accounts else []
    if unread := unmatched_files(workspace.root, patterns):
        more = f" and {len(unread) - _NAMED_FILES} more" if len(unread) > _NAMED_FILES else ""
        names = ", ".join(map(repr, unread[:_NAMED_FILES])) + more
        hint = 'A pattern such as "inbox/gold*" takes new names'
        log.warning("not read, since no `files` in %s matches: %s. %s.", SETTINGS_FILE, names, hint)


def _terms(feed: Feed, delivery: Delivery) -> str:
    """A hash of all but prices and decisions that a screening's result depends on."""
    settings = feed.model_dump_json(include=set(Feed.model_fields))
    return digest(__version__, settings, *map(str, delivery.faults), *delivery.remarks)


def _rows(before: PriceHistory, delivery: Delivery, loads: dict[str, Load]) -> Iterator[Rows]:
    faults = [Finding(None, "load", "error", str(fault)) for fault in delivery.faults]
    faults += [Finding(None, "load", "warning", remark) for remark in delivery.remarks]
    book = before
    recorded: list[Load] = []
    try:
        book, recorded = _with_delivery(before, delivery, loads)
    except InputError as refusal:
        faults.append(Finding(None, "load", "error", str(refusal).removeprefix(f"{book.name}: ")))
    if recorded:
        rows = pd.DataFrame(map(asdict, recorded)).assign(instrument=book.name)
        yield Rows("loads", rows, rows[["instrument", "source"]])
    if book.loaded is not before.loaded:
        rows = book.loaded.reindex(
            columns=["date", "price", "source", "doubt", *BARS, "reference", "adjusted"]
        )
        yield Rows.at("prices", rows.assign(future=rows["doubt"] == FUTURE), instrument=book.name)
    if book.settlements is not before.settlements:
        rows = book.settlements.reindex(columns=["date", "contract", "expiry", "settle", "source", *BARS])
        yield Rows.at("settlements", rows, instrument=book.name)
    if book.loaded.empty:
        yield finding_rows(book.name, faults)
    else:
        yield from screening_rows(book, book.screened(bool(recorded and delivery.restated)), faults)


def _with_delivery(
    book: PriceHistory, delivery: Delivery, loads: dict[str, Load]
) -> tuple[PriceHistory, list[Load]]:
    """The book with the new prices in it, and the loads to record."""
    rules = book.feed.futures
    stored, keys = (book.settlements, ["date", "contract"]) if rules else (book.loaded, ["date"])
    rows, recorded = stored, list(delivery.empty)
    for batch in delivery.batches:
        if batch.loads[0].source in delivery.restated:
            rows = without_misread(rows, batch.rows, [load.source for load in batch.loads])
    for batch in delivery.batches:
        incoming = batch.rows[stored.columns]
        earlier = rows
        rows = folded(
            rows, incoming if rules or delivery.restated else without_overruled(incoming, book.revised), keys
        )
        # A reply differs with the dates asked for, which is no reason to record a rerun.
        if (
            rows is not earlier
            or not batch.downloaded
            or batch.loads[0].source not in loads
            or delivery.restated
        ):
            recorded += batch.loads
    if rows is stored:
        return book, recorded
    first_load = book.accepted.empty or bool(delivery.restated)
    loaded = rows
    if rules:
        series = (
            continuous(rows, rules, book.feed.returns, book.name) if first_load else followed(rows, rules)
        )
        loaded = folded(
            book.loaded[book.loaded["date"].isin(series.index)], _as_prices(series, rows), ["date"]
        )
        book = replace(book, settlements=rows)
    elif first_load and (rows["price"] < 0).sum() > _MOST_NEGATIVE:
        price_changes(rows[rows["price"] != 0].set_index("date")["price"], book.feed.returns, book.name)
    return replace(book, loaded=loaded, revised=_revised(book, loaded)), recorded


def _as_prices(series: pd.DataFrame, settlements: pd.DataFrame) -> pd.DataFrame:
    strays = stray_settlements(settlements, series)
    rows = series.reset_index().merge(settlements[["date", "contract", "source"]], on=["date", "contract"])
    return rows[["date", "price", "source"]].assign(doubt=[strays.get(day, "") for day in rows["date"]])


def _revised(book: PriceHistory, loaded: pd.DataFrame) -> pd.DataFrame:
    """What the store will say of revisions once `loaded` is in it, so that a rerun finds nothing to add."""
    columns = ["date", "price", "source"]
    only_added = loaded[["date", "price"]].head(len(book.loaded)).equals(book.loaded[["date", "price"]])
    if only_added or book.loaded.empty:
        return book.revised
    current = loaded[columns].rename(columns={"price": "new_price", "source": "new_source"})
    both = pd.concat([book.revised[columns], book.loaded[columns]]).merge(current, on="date")
    return both[both["price"] != both["new_price"]]
