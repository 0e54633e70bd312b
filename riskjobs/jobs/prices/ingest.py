"""Load each instrument's files and URLs, screen the prices, and store what is accepted."""

import logging
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from riskjobs import __version__
from riskjobs.errors import InputError, TransientError
from riskjobs.jobs.night.fingerprints import digest
from riskjobs.jobs.prices.folding import with_delivery
from riskjobs.jobs.prices.history import PriceHistory, price_books
from riskjobs.jobs.prices.renaming import take_over_former_names
from riskjobs.jobs.prices.rows import (
    Fault,
    decision_rows,
    finding_rows,
    loaded_rows,
    merge_together,
    screening_rows,
    stored_faults,
)
from riskjobs.jobs.workspace import SETTINGS_FILE, Workspace
from riskjobs.market.calendars.trading_days import calendar_for
from riskjobs.market.quality.actions import parse_actions
from riskjobs.market.reader.formats import file_bytes
from riskjobs.market.sources.feed import Feed
from riskjobs.market.sources.identity import Identity, Request, url_requests
from riskjobs.market.sources.inbox import unmatched_files
from riskjobs.market.sources.loading import Delivery, Load, collect_all
from riskjobs.settings.root import Settings
from riskjobs.store.access import Reader
from riskjobs.store.rows import Rows

log = logging.getLogger(__name__)

_NAMED_FILES = 5
_CALENDAR_EVIDENCE = timedelta(days=6 * 366)


@dataclass(frozen=True)
class Ingested:
    """`unreachable` has, by instrument, the faults that may pass and that the day's price waits for.

    `outages` has a sentence for each instrument with a URL that failed, whether or not a price is missing.
    """

    unreachable: dict[str, TransientError]
    outages: dict[str, str]


@dataclass(frozen=True)
class _Arrival:
    """All that one instrument's sources gave. `actions` is None if their file could not be read."""

    delivery: Delivery
    loads: Mapping[str, Load]
    requests: list[Request]
    replaced: dict[str, set[str]]
    actions: pd.DataFrame | None
    faults: list[Fault]

    def terms(self, feed: Feed) -> str:
        """A hash of all but prices and decisions that a screening's result depends on."""
        settings = feed.model_dump_json(include=set(Feed.model_fields))
        actions = self.actions.to_csv() if feed.actions and self.actions is not None else ""
        return digest(__version__, settings, actions, *sorted(fault.message for fault in self.faults))

    def answered(self) -> dict[str, Identity]:
        """The URLs that have now given what they were asked for."""
        replied = {load.source for batch in self.delivery.batches for load in batch.loads}
        return {r.name: r.identity for r in self.requests if r.name in replied or not self.delivery.outages}


def ingest(
    workspace: Workspace, as_of: date | None = None, download: Collection[str] | None = None
) -> Ingested:
    """An instrument whose source fails gets a finding, and the others are loaded. `as_of` fills in URLs.

    All files are read, but if `download` names instruments, only their URLs are requested.
    """
    feeds: dict[str, Feed] = dict(workspace.settings.instruments)
    if not feeds:
        return Ingested({}, {})
    _warn_of_unread_files(workspace)
    take_over_former_names(workspace)
    loads: dict[str, dict[str, Load]] = defaultdict(dict)
    with workspace.store.reading() as reader:
        for record in reader.read("prices/loads").to_dict("records"):
            name = record.pop("instrument")
            loads[name][record["source"]] = Load(**record | {"last_date": record["last_date"].date()})
        known, earlier_faults = _identities(reader, feeds), stored_faults(reader)
    wanted = feeds.keys() if download is None else set(download)
    requests = {name: url_requests(feeds[name], known[name]) if name in wanted else [] for name in feeds}

    # Files are read and servers awaited while the store is free for others.
    deliveries = collect_all(feeds, workspace.root, loads, as_of, requests)
    arrivals = {}
    for name, delivery in deliveries.items():
        replaced = _replaced(requests[name], known[name])
        delivery.restated |= replaced.keys() & {batch.loads[0].source for batch in delivery.batches}
        actions = _actions(name, feeds[name], workspace.root, delivery)
        faults = _faults(delivery, needed=bool(replaced))
        if name not in wanted:  # a URL that is not asked again has not mended
            faults += [fault for fault in earlier_faults[name] if fault.kind == "download"]
        arrivals[name] = _Arrival(delivery, loads[name], requests[name], replaced, actions, faults)
    _store(workspace, feeds, arrivals, known)
    return _outcome(workspace, as_of, deliveries)


def _store(
    workspace: Workspace,
    feeds: Mapping[str, Feed],
    arrivals: Mapping[str, _Arrival],
    known: Mapping[str, Mapping[str, Identity]],
) -> None:
    with workspace.store.writing("ingest", workspace.settings.as_json()) as store:
        # Airflow asks every few minutes while it waits for prices, so what has not changed is left alone.
        screened_on = dict(store.read("prices/screenings").itertuples(index=False))
        terms = {name: arrivals[name].terms(feed) for name, feed in feeds.items()}
        due = [
            name
            for name, new in arrivals.items()
            if new.delivery.batches or new.delivery.empty or screened_on.get(name) != terms[name]
        ]
        books = price_books(store, {name: feeds[name] for name in due}) if due else []
        stamps = pd.DataFrame({"instrument": due, "terms": [terms[name] for name in due]})
        store.merge(Rows("screenings", stamps, stamps[["instrument"]]))
        merge_together(store, (rows for b in books for rows in _rows(b, arrivals[b.name], known[b.name])))


def _outcome(workspace: Workspace, as_of: date | None, deliveries: Mapping[str, Delivery]) -> Ingested:
    outages = {name: fault for name, delivery in deliveries.items() for fault in delivery.outages}
    waiting = missing_prices(workspace, as_of) if as_of and outages else list(outages)
    for name in outages.keys() - set(waiting):
        log.warning("%s needs no further price for %s, but a source failed: %s", name, as_of, outages[name])
    unreachable = {
        name: fault
        for name in waiting
        for fault in deliveries[name].outages
        if isinstance(fault, TransientError)
    }
    return Ingested(unreachable, {name: str(fault) for name, fault in outages.items()})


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
    patterns += [*accounts.positions, *accounts.trades, *accounts.collateral] if accounts else []
    patterns += [feed.actions for feed in feeds if feed.actions]
    if unread := unmatched_files(workspace.root, patterns):
        more = f" and {len(unread) - _NAMED_FILES} more" if len(unread) > _NAMED_FILES else ""
        names = ", ".join(map(repr, unread[:_NAMED_FILES])) + more
        hint = 'A pattern such as "inbox/gold*" takes new names'
        log.warning("not read, since no `files` in %s matches: %s. %s.", SETTINGS_FILE, names, hint)


def _identities(store: Reader, feeds: Mapping[str, Feed]) -> dict[str, dict[str, Identity]]:
    """By instrument and URL, what it was last asked for."""
    known: dict[str, dict[str, Identity]] = defaultdict(dict)
    remote = [name for name, feed in feeds.items() if url_requests(feed, {})]
    if not remote:
        return known
    for row in store.read("prices/requests", instruments=remote).itertuples():
        known[row.instrument][row.source] = Identity(row.query, row.since.date())
    for name, settings in store.read("prices/unrecorded_requests", instruments=remote).itertuples(
        index=False
    ):
        if earlier := Settings.model_validate_json(settings).instruments.get(name):
            known[name] = {request.name: request.identity for request in url_requests(earlier, {})}
    return known


def _replaced(requests: list[Request], known: Mapping[str, Identity]) -> dict[str, set[str]]:
    """For each URL with a new query, itself; for a new URL, those of its host that have left the settings."""
    gone = known.keys() - {request.name for request in requests}
    replaced = {}
    for request in requests:
        host = request.name.partition("/")[0]
        if request.changed:
            replaced[request.name] = {request.name}
        elif request.known is None and (moved := {name for name in gone if name.partition("/")[0] == host}):
            replaced[request.name] = moved
    return replaced


def _actions(name: str, feed: Feed, root: Path, delivery: Delivery) -> pd.DataFrame | None:
    """A file of actions that cannot be read adds to the `delivery`'s faults."""
    if not feed.actions:
        return pd.DataFrame(columns=["date", "factor", "dividend", "source"])
    symbols = [feed.symbol] if isinstance(feed.symbol, str) else list(feed.symbol or ())
    names = [name, *symbols, *filter(None, [feed.column, feed.formerly])]
    try:
        return parse_actions(file_bytes(root / Path(feed.actions).expanduser()), feed.actions, names)
    except InputError as refusal:
        delivery.faults.append(refusal)
        return None


def _faults(delivery: Delivery, needed: bool) -> list[Fault]:
    """The download is `needed` for every night if the stored prices may be those of another series."""
    return [
        *(Fault("load", "error", str(fault)) for fault in delivery.faults if fault not in delivery.outages),
        *(Fault("load" if needed else "download", "error", str(fault)) for fault in delivery.outages),
        *(Fault("load", "warning", remark) for remark in delivery.remarks),
    ]


def _rows(before: PriceHistory, arrival: _Arrival, known: Mapping[str, Identity]) -> Iterator[Rows]:
    book, faults, restated = before, arrival.faults, False
    try:
        book, recorded = with_delivery(before, arrival.delivery, arrival.loads, arrival.replaced)
    except InputError as refusal:
        faults = [*faults, Fault("load", "error", str(refusal).removeprefix(f"{book.name}: "))]
    else:
        restated = bool(recorded and arrival.delivery.restated)
        if recorded:
            rows = pd.DataFrame(map(vars, recorded)).assign(instrument=book.name)
            yield Rows("loads", rows, rows[["instrument", "source"]])
        if arrival.requests:
            yield _request_rows(book.name, arrival, known)
    if arrival.actions is not None and (len(arrival.actions) or len(book.actions)):
        book = replace(book, actions=arrival.actions)
    yield from loaded_rows(book, before)
    if book.loaded.empty:
        yield finding_rows(book, faults)
        return
    screened = book.screened(restated)
    if decisions := [*(book.decisions if book.decisions is not before.decisions else ()), *screened.ruled]:
        yield decision_rows(book.name, decisions)
    yield from screening_rows(book, screened, faults)


def _request_rows(name: str, arrival: _Arrival, known: Mapping[str, Identity]) -> Rows:
    """A URL that has left the settings is remembered until the others have answered."""
    identities = arrival.answered()
    if arrival.delivery.outages:
        identities = {**known, **identities}
    rows = pd.DataFrame([{"source": source, **asdict(identity)} for source, identity in identities.items()])
    return Rows.at("requests", rows, instrument=name)
