"""A worker's part of a load: read and screen some of the instruments, and spool the rows that changed."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import chain
from pathlib import Path

import pandas as pd

from riskjobs.errors import InputError, RiskjobsError
from riskjobs.jobs.pool import in_chunks
from riskjobs.jobs.prices.appending import appended, appended_rows
from riskjobs.jobs.prices.arrivals import Arrival, arrivals, last_loads
from riskjobs.jobs.prices.history import by_instrument, price_histories
from riskjobs.jobs.prices.option_rows import option_rows
from riskjobs.jobs.prices.rows import (
    SourceFault,
    decision_rows,
    finding_rows,
    load_rows,
    loaded_rows,
    screening_rows,
)
from riskjobs.market.checkpoints import Checkpoint
from riskjobs.market.history import PriceHistory
from riskjobs.market.sources.feed import Feed
from riskjobs.market.sources.inbox import Inbox
from riskjobs.market.sources.merging import with_delivery
from riskjobs.market.sources.option_files import OptionLoad, collect_options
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


@dataclass
class ChunkRead:
    """The result of reading a chunk: by instrument, the faults of its URLs, and the `caches` to store."""

    outages: dict[str, list[RiskjobsError]]
    caches: dict[str, str | None] = field(default_factory=dict)

    def keep(self, name: str, arrival: Arrival, checkpoint: Checkpoint | None) -> None:
        kept = {"old_files": arrival.delivery.old_files, "checkpoint": checkpoint}
        self.caches[name] = arrival.last.cache.model_copy(update=kept).model_dump_json()


def read_chunk(chunk: InstrumentChunk) -> ChunkRead:
    """Read the chunk's sources. Its file is written only if something is new."""
    feeds, store, inbox = chunk.feeds, Store(chunk.root), Inbox(chunk.root)
    with store.sharing() as reader:
        last = last_loads(reader, feeds, inbox)
        option_loads = by_instrument(reader, OptionLoad, "prices/options/loads", list(feeds))

    # Files are read and servers awaited while the store is free for others.
    found = arrivals(last, inbox, chunk.as_of, chunk.download, whole=False)
    read = ChunkRead({name: one.delivery.outages for name, one in found.items() if one.delivery.outages})
    added = appended(store, found)
    for name, new in added.items():
        read.keep(name, found[name], new.checkpoint)
    others = {name: one for name, one in found.items() if one.is_due and name not in added}
    cut = {name: one.last for name, one in others.items() if one.delivery.partial}
    others |= arrivals(cut, inbox, chunk.as_of, chunk.download, whole=True)
    options = collect_options(feeds, inbox, option_loads)
    if added or others or options:
        rows = appended_rows(found, added), _screened_whole(store, others, read), option_rows(store, options)
        spool(chain(*rows), chunk.file)
    return read


def _screened_whole(store: Store, due: Mapping[str, Arrival], read: ChunkRead) -> Iterator[Rows]:
    if not due:
        return
    stamps = pd.DataFrame({"instrument": list(due), "terms": [arrival.terms for arrival in due.values()]})
    yield Rows("screenings", stamps, stamps[["instrument"]])
    for names in in_chunks(list(due), SCREENED_TOGETHER):
        with store.sharing() as reader:
            histories = price_histories(reader, {name: due[name].last.feed for name in names})
        for history in histories:
            yield from _rows(history, due[history.name], read)


def _rows(before: PriceHistory, arrival: Arrival, read: ChunkRead) -> Iterator[Rows]:
    name, delivery = before.name, arrival.delivery
    history, faults, restated, is_loaded = before, arrival.faults, False, False
    read.caches[name] = None
    if arrival.actions is not None and (len(arrival.actions) or len(history.actions)):
        history = replace(history, actions=arrival.actions)
    try:
        history, recorded = with_delivery(history, delivery, arrival.last.loads, arrival.replaced)
    except InputError as refusal:
        faults = [*faults, SourceFault("load", "error", str(refusal).removeprefix(f"{name}: "))]
    else:
        restated, is_loaded = bool(recorded and delivery.restated), True
        yield from load_rows({name: recorded})
        yield from arrival.request_rows(name)
    yield from loaded_rows(history, before)
    if history.loaded.empty:
        yield finding_rows(history, faults)
        return
    screened = history.screened(restated)
    if screened.ruled or history.decisions is not before.decisions:
        yield decision_rows(name, [*history.decisions, *screened.ruled])
    yield from screening_rows(history, screened, faults, before)
    if is_loaded:
        # The finding of a URL that failed is dated by the last price, so it must be made anew with the next.
        is_final = not restated and all(fault.kind != "download" for fault in faults)
        read.keep(name, arrival, Checkpoint.after(history, screened, delivery) if is_final else None)
