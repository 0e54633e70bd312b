"""What some instruments' files and URLs have given since their last load."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass
from datetime import date
from functools import cached_property
from pathlib import Path

import pandas as pd

from riskjobs import __version__
from riskjobs.errors import InputError
from riskjobs.jobs.digests import digest
from riskjobs.jobs.prices.cache import LoadCache, read_caches
from riskjobs.jobs.prices.history import by_instrument
from riskjobs.jobs.prices.rows import SourceFault
from riskjobs.market.quality.actions import NO_ACTIONS, parse_actions
from riskjobs.market.sources.batches import Delivery, Load
from riskjobs.market.sources.feed import Feed
from riskjobs.market.sources.identity import Identity, UrlRequest, url_requests
from riskjobs.market.sources.inbox import Inbox
from riskjobs.market.sources.loading import collect_all
from riskjobs.market.tables.formats import file_bytes
from riskjobs.store.access import Reader
from riskjobs.store.rows import Rows


@dataclass(frozen=True)
class LastLoad:
    """What the store remembers of an instrument's sources, and the `terms` of its last screening.

    `known` has what each URL was last asked for, and `outages` the faults of those that failed.
    """

    feed: Feed
    loads: Mapping[str, Load]
    known: Mapping[str, Identity]
    outages: list[SourceFault]
    terms: str | None
    cache: LoadCache


@dataclass(frozen=True)
class Arrival:
    """All that one instrument's sources gave. `actions` is None if their file could not be read."""

    last: LastLoad
    delivery: Delivery
    requests: list[UrlRequest]
    replaced: dict[str, set[str]]
    actions: pd.DataFrame | None
    faults: list[SourceFault]

    @cached_property
    def terms(self) -> str:
        """A hash of all but prices and decisions that a screening's result depends on."""
        feed = self.last.feed
        settings = feed.model_dump_json(include=set(Feed.model_fields))
        actions = self.actions.to_csv() if feed.actions and self.actions is not None else ""
        return digest(__version__, settings, actions, *sorted(fault.message for fault in self.faults))

    @property
    def is_due(self) -> bool:
        """Airflow asks every few minutes while it waits for prices, so what has not changed is left alone."""
        return bool(self.delivery.batches or self.delivery.empty or self.terms != self.last.terms)

    def request_rows(self, name: str) -> list[Rows]:
        """What the URLs have now answered. One that has left the settings stays until the others have."""
        outages = self.delivery.outages
        replied = {load.source for batch in self.delivery.batches for load in batch.loads}
        identities = dict(self.last.known if outages else {})
        identities |= {r.name: r.identity for r in self.requests if r.name in replied or not outages}
        if not self.requests or identities == self.last.known:
            return []
        rows = pd.DataFrame(
            [{"source": source, **asdict(identity)} for source, identity in identities.items()]
        )
        return [Rows.at("requests", rows, instrument=name)]


def last_loads(store: Reader, feeds: Mapping[str, Feed], inbox: Inbox) -> dict[str, LastLoad]:
    names, caches = list(feeds), read_caches(store, feeds)
    urls = {name: [request.name for request in url_requests(feed, {})] for name, feed in feeds.items()}
    listed = {
        (source.files, caches[name].old_files)
        for name, feed in feeds.items()
        for source in (feed, *feed.sources)
    }
    sources = set[str]().union(*urls.values(), *(inbox.listing(*files).others for files in listed))
    loads = by_instrument(store, Load, "prices/loads_that_matter", names, sources=list(sources))
    terms = store.mapping("prices/screenings", instruments=names)
    known: dict[str, dict[str, Identity]] = defaultdict(dict)
    if remote := [name for name in names if urls[name]]:
        for row in store.read("prices/requests", instruments=remote).itertuples():
            known[row.instrument][row.source] = Identity(row.query, row.since.date())
    faults = by_instrument(store, SourceFault, "prices/faults", remote)
    return {
        name: LastLoad(
            feed,
            {load.source: load for load in loads[name]},
            known[name],
            [fault for fault in faults.get(name, ()) if fault.kind == "download"],
            terms.get(name),
            caches[name],
        )
        for name, feed in feeds.items()
    }


def arrivals(
    last: Mapping[str, LastLoad], inbox: Inbox, as_of: date | None, download: Collection[str], whole: bool
) -> dict[str, Arrival]:
    """Read what each instrument's sources have brought.

    Only the instruments in `download` have their URLs requested. `whole` ignores the bookmarks.
    """
    requests = {
        name: url_requests(one.feed, one.known) if name in download else [] for name, one in last.items()
    }
    # To find that a file must be read whole after all should cost no second download.
    checkpoints = {name: one.cache.checkpoint for name, one in last.items() if not (whole or one.feed.url)}
    deliveries = collect_all(
        {name: one.feed for name, one in last.items()},
        inbox,
        {name: one.loads for name, one in last.items()},
        as_of,
        requests,
        {name: checkpoint.bookmark for name, checkpoint in checkpoints.items() if checkpoint},
        {name: one.cache.old_files for name, one in last.items()},
    )
    found = {}
    for name, delivery in deliveries.items():
        replaced = _replaced(requests[name], last[name].known)
        delivery.restated |= replaced.keys() & {batch.loads[0].source for batch in delivery.batches}
        actions = _actions(name, last[name].feed, inbox.root, delivery)
        faults = _faults(delivery, needed=bool(replaced))
        if name not in download:  # a URL that is not asked again still has its fault
            faults += last[name].outages
        found[name] = Arrival(last[name], delivery, requests[name], replaced, actions, faults)
    return found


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
