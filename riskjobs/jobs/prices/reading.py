"""A worker's part of a load: read and screen some of the instruments, and spool the rows that changed."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from datetime import date
from itertools import chain
from pathlib import Path

import pandas as pd

from riskjobs import __version__
from riskjobs.errors import InputError, RiskjobsError
from riskjobs.jobs.digests import digest
from riskjobs.jobs.pool import in_chunks
from riskjobs.jobs.prices.history import by_instrument, price_histories
from riskjobs.jobs.prices.option_rows import option_rows
from riskjobs.jobs.prices.rows import (
    SourceFault,
    decision_rows,
    finding_rows,
    loaded_rows,
    screening_rows,
)
from riskjobs.market.history import PriceHistory
from riskjobs.market.quality.actions import NO_ACTIONS, parse_actions
from riskjobs.market.sources.batches import Delivery, Load
from riskjobs.market.sources.feed import Feed
from riskjobs.market.sources.identity import Identity, UrlRequest, url_requests
from riskjobs.market.sources.loading import collect_all
from riskjobs.market.sources.merging import with_delivery
from riskjobs.market.sources.option_files import OptionLoad, collect_options
from riskjobs.market.tables.formats import file_bytes
from riskjobs.store.access import Reader
from riskjobs.store.database import Store
from riskjobs.store.rows import Rows, spool

SCREENED_TOGETHER = 50


@dataclass(frozen=True)
class InstrumentChunk:
    """Instruments that are read together. Only those in `download` have their URLs requested."""

    root: Path
    feeds: Mapping[str, Feed]
    as_of: date | None
    download: frozenset[str]
    file: Path


@dataclass(frozen=True)
class _Arrival:
    """All that one instrument's sources gave. `actions` is None if their file could not be read."""

    delivery: Delivery
    loads: Mapping[str, Load]
    requests: list[UrlRequest]
    replaced: dict[str, set[str]]
    actions: pd.DataFrame | None
    faults: list[SourceFault]

    def terms(self, feed: Feed) -> str:
        """A hash of all but prices and decisions that a screening's result depends on."""
        settings = feed.model_dump_json(include=set(Feed.model_fields))
        actions = self.actions.to_csv() if feed.actions and self.actions is not None else ""
        return digest(__version__, settings, actions, *sorted(fault.message for fault in self.faults))

    def answered(self) -> dict[str, Identity]:
        """The URLs that have now given what they were asked for."""
        replied = {load.source for batch in self.delivery.batches for load in batch.loads}
        return {r.name: r.identity for r in self.requests if r.name in replied or not self.delivery.outages}


def read_chunk(chunk: InstrumentChunk) -> dict[str, list[RiskjobsError]]:
    """Return the faults of the URLs that failed. The lot's file is written only if something is new."""
    feeds, store = chunk.feeds, Store(chunk.root)
    with store.sharing() as reader:
        stored = by_instrument(reader, Load, "prices/loads", list(feeds))
        known, earlier_faults = (
            _identities(reader, feeds),
            by_instrument(reader, SourceFault, "prices/faults", list(feeds)),
        )
        option_loads = by_instrument(reader, OptionLoad, "prices/options/loads", list(feeds))
        screened_on = reader.mapping("prices/screenings")
    loads = {name: {load.source: load for load in stored[name]} for name in feeds}
    requests = {
        name: url_requests(feeds[name], known[name]) if name in chunk.download else [] for name in feeds
    }

    # Files are read and servers awaited while the store is free for others.
    deliveries = collect_all(feeds, chunk.root, loads, chunk.as_of, requests)
    due = {}
    for name, delivery in deliveries.items():
        replaced = _replaced(requests[name], known[name])
        delivery.restated |= replaced.keys() & {batch.loads[0].source for batch in delivery.batches}
        actions = _actions(name, feeds[name], chunk.root, delivery)
        faults = _faults(delivery, needed=bool(replaced))
        if name not in chunk.download:  # a URL that is not asked again has not fixed
            faults += [fault for fault in earlier_faults[name] if fault.kind == "download"]
        arrival = _Arrival(delivery, loads[name], requests[name], replaced, actions, faults)
        # Airflow asks every few minutes while it waits for prices, so what has not changed is left alone.
        if delivery.batches or delivery.empty or screened_on.get(name) != arrival.terms(feeds[name]):
            due[name] = arrival
    options = collect_options(feeds, chunk.root, option_loads)
    if due or options:
        spool(chain(_all_rows(store, feeds, due, known), option_rows(store, options)), chunk.file)
    return {name: delivery.outages for name, delivery in deliveries.items() if delivery.outages}


def _all_rows(
    store: Store,
    feeds: Mapping[str, Feed],
    arrivals: Mapping[str, _Arrival],
    known: Mapping[str, Mapping[str, Identity]],
) -> Iterator[Rows]:
    terms = [arrival.terms(feeds[name]) for name, arrival in arrivals.items()]
    stamps = pd.DataFrame({"instrument": list(arrivals), "terms": terms})
    yield Rows("screenings", stamps, stamps[["instrument"]])
    for names in in_chunks(list(arrivals), SCREENED_TOGETHER):
        with store.sharing() as reader:
            histories = price_histories(reader, {name: feeds[name] for name in names})
        for history in histories:
            yield from _rows(history, arrivals[history.name], known[history.name])


def _identities(store: Reader, feeds: Mapping[str, Feed]) -> dict[str, dict[str, Identity]]:
    """By instrument and URL, what it was last asked for."""
    known: dict[str, dict[str, Identity]] = defaultdict(dict)
    remote = [name for name, feed in feeds.items() if url_requests(feed, {})]
    if not remote:
        return known
    for row in store.read("prices/requests", instruments=remote).itertuples():
        known[row.instrument][row.source] = Identity(row.query, row.since.date())
    return known


def _replaced(requests: list[UrlRequest], known: Mapping[str, Identity]) -> dict[str, set[str]]:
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
        return NO_ACTIONS
    symbols = [feed.symbol] if isinstance(feed.symbol, str) else list(feed.symbol or ())
    names = [name, *symbols, *filter(None, [feed.column, feed.formerly])]
    try:
        return parse_actions(file_bytes(root / Path(feed.actions).expanduser()), feed.actions, names)
    except InputError as refusal:
        delivery.faults.append(refusal)
        return None


def _faults(delivery: Delivery, needed: bool) -> list[SourceFault]:
    """The download is `needed` for every night if the stored prices may be those of another series."""
    return [
        *(
            SourceFault("load", "error", str(fault))
            for fault in delivery.faults
            if fault not in delivery.outages
        ),
        *(SourceFault("load" if needed else "download", "error", str(fault)) for fault in delivery.outages),
        *(SourceFault("load", "warning", remark) for remark in delivery.remarks),
    ]


def _rows(before: PriceHistory, arrival: _Arrival, known: Mapping[str, Identity]) -> Iterator[Rows]:
    history, faults, restated = before, arrival.faults, False
    if arrival.actions is not None and (len(arrival.actions) or len(history.actions)):
        history = replace(history, actions=arrival.actions)
    try:
        history, recorded = with_delivery(history, arrival.delivery, arrival.loads, arrival.replaced)
    except InputError as refusal:
        faults = [*faults, SourceFault("load", "error", str(refusal).removeprefix(f"{history.name}: "))]
    else:
        restated = bool(recorded and arrival.delivery.restated)
        if recorded:
            rows = pd.DataFrame(map(vars, recorded)).assign(instrument=history.name)
            yield Rows("loads", rows, rows[["instrument", "source"]])
        if arrival.requests:
            yield _request_rows(history.name, arrival, known)
    yield from loaded_rows(history, before)
    if history.loaded.empty:
        yield finding_rows(history, faults)
        return
    screened = history.screened(restated)
    if screened.ruled or history.decisions is not before.decisions:
        yield decision_rows(history.name, [*history.decisions, *screened.ruled])
    yield from screening_rows(history, screened, faults, before)


def _request_rows(name: str, arrival: _Arrival, known: Mapping[str, Identity]) -> Rows:
    """A URL that has left the settings is remembered until the others have answered."""
    identities = arrival.answered()
    if arrival.delivery.outages:
        identities = {**known, **identities}
    rows = pd.DataFrame([{"source": source, **asdict(identity)} for source, identity in identities.items()])
    return Rows.at("requests", rows, instrument=name)
