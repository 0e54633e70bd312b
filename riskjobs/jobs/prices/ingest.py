"""Load each instrument's files and URLs, screen the prices, and store what is accepted."""

import logging
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from riskjobs.errors import RiskjobsError, TransientError, some_of
from riskjobs.jobs.pool import available_cores, in_chunks, spread
from riskjobs.jobs.prices.cache import keep_caches
from riskjobs.jobs.prices.reading import SCREENED_TOGETHER, InstrumentChunk, read_chunk
from riskjobs.jobs.prices.renaming import take_over_former_names
from riskjobs.jobs.workspace import SETTINGS_FILE, Workspace
from riskjobs.market.calendars.trading_days import calendar_for
from riskjobs.market.sources.feed import Feed
from riskjobs.market.sources.inbox import unmatched_files
from riskjobs.store.rows import spooled

log = logging.getLogger(__name__)

_ATTEMPTS = 3
_SMALLEST_CHUNK = 10
_NAMED_FILES = 5
_CALENDARS_AT_ONCE = 1000
_CALENDAR_EVIDENCE = timedelta(days=6 * 366)


@dataclass(frozen=True)
class Ingested:
    """The faults of a load.

    `unreachable` has, by instrument, the faults that may pass and that the day's price waits for. `outages`
    has a sentence for each instrument with a URL that failed, whether or not a price is missing.
    """

    unreachable: dict[str, TransientError]
    outages: dict[str, str]


def ingest(
    workspace: Workspace,
    as_of: date | None = None,
    download: Collection[str] | None = None,
    *,
    workers: int | None = 1,
    only: Collection[str] | None = None,
    publish: bool = True,
) -> Ingested:
    """Load, screen and store the prices.

    An instrument whose source fails gets a finding, and the others are loaded. `as_of` fills in URLs. All
    files are read, but if `download` names instruments, only their URLs are requested. Loads that are `only`
    of different instruments may run side by side.
    """
    feeds = {
        name: feed for name, feed in workspace.settings.instruments.items() if only is None or name in only
    }
    if not feeds:
        return Ingested({}, {})
    if only is None:
        _warn_of_unread_files(workspace)
    take_over_former_names(workspace)
    wanted = frozenset(feeds if download is None else download)
    workspace.scratch.mkdir(exist_ok=True)
    for _ in range(_ATTEMPTS):
        with workspace.store.reading() as reader:
            run = reader.value("last_input_run")
        with TemporaryDirectory(prefix="prices-", dir=workspace.scratch) as folder:
            chunks = [
                InstrumentChunk(
                    workspace.root, {name: feeds[name] for name in names}, as_of, wanted, Path(folder, str(n))
                )
                for n, names in enumerate(chunks_of(feeds, workers))
            ]
            faults, caches = dict[str, list[RiskjobsError]](), dict[str, str | None]()
            for read in spread(read_chunk, chunks, workers):
                faults |= read.outages
                caches |= read.caches
            if _stored(workspace, chunks, caches, run, publish):
                return _outcome(workspace, as_of, {name: faults[name] for name in feeds if name in faults})
    raise TransientError("prices kept being loaded or decided while the files were read; run it again")


def chunks_of(feeds: Mapping[str, Feed], workers: int | None) -> list[list[str]]:
    """Names by chunk. A URL is requested once, and a file of many instruments is parsed once in a worker."""
    workers = workers or available_cores()
    together = defaultdict(list)
    for name, feed in sorted(feeds.items()):
        sources = (feed, *feed.sources)
        urls = tuple(source.url for source in sources if source.url)
        together[urls, () if urls else tuple(source.files for source in sources)].append(name)
    size = len(in_chunks(list(feeds), SCREENED_TOGETHER, workers, _SMALLEST_CHUNK)[-1])
    chunks: list[list[str]] = [[]]
    for (urls, _), names in together.items():
        for part in [names] if urls else in_chunks(names, len(names), workers, max(size, _SMALLEST_CHUNK)):
            chunks += [[]] if len(chunks[-1]) >= size else []
            chunks[-1] += part
    return chunks


def _stored(
    workspace: Workspace,
    chunks: Sequence[InstrumentChunk],
    caches: Mapping[str, str | None],
    run: int,
    publish: bool,
) -> bool:
    """False if the chunks were read against prices or decisions that another run has changed since `run`."""
    if not (chunks := [chunk for chunk in chunks if chunk.file.exists()]) and not publish:
        return True
    names = [name for chunk in chunks for name in chunk.feeds]
    with workspace.store.writing("ingest", workspace.settings.as_json(), publish=publish) as store:
        others_ran = names and store.value("last_input_run") != run
        if others_ran and store.value("prices/changed_since", run=run, instruments=names):
            return False
        for rows in spooled(chunk.file for chunk in chunks):
            store.merge(rows)
        keep_caches(store, caches)
    return True


def _outcome(workspace: Workspace, as_of: date | None, faults: Mapping[str, list[RiskjobsError]]) -> Ingested:
    outages = {name: errors[-1] for name, errors in faults.items()}
    waiting = missing_prices(workspace, as_of) if as_of and outages else list(outages)
    for name in outages.keys() - set(waiting):
        log.warning("%s needs no further price for %s, but a source failed: %s", name, as_of, outages[name])
    unreachable = {
        name: fault for name in waiting for fault in faults.get(name, ()) if isinstance(fault, TransientError)
    }
    return Ingested(unreachable, {name: str(fault) for name, fault in outages.items()})


def missing_prices(workspace: Workspace, day: date) -> list[str]:
    """The instruments that lack a price for `day` though their market was open. A held price counts."""
    feeds, missing = workspace.settings.instruments, set()
    with workspace.store.reading() as store:
        for names in in_chunks(sorted(feeds), _CALENDARS_AT_ONCE):
            lacking = store.arrow(
                "prices/arrivals", instruments=names, since=day - _CALENDAR_EVIDENCE, day=day
            )
            for name, dates in zip(lacking["instrument"].to_pylist(), lacking["dates"], strict=True):
                if calendar_for(feeds[name].calendar, dates.values.to_numpy(zero_copy_only=False)).is_open(
                    day
                ):
                    missing.add(name)
    return [name for name in feeds if name in missing]


def _warn_of_unread_files(workspace: Workspace) -> None:
    """Warn of files that no pattern names, since a day's prices under a new name would be passed over
    silently.
    """
    feeds = workspace.settings.instruments.values()
    patterns = [pattern for feed in feeds for source in (feed, *feed.sources) for pattern in source.files]
    patterns += workspace.settings.account_file_patterns
    patterns += [feed.actions for feed in feeds if feed.actions]
    patterns += [pattern for feed in feeds if feed.options for pattern in feed.options.files]
    if unread := unmatched_files(workspace.root, patterns):
        names = some_of([repr(name) for name in unread], _NAMED_FILES)
        hint = 'A pattern such as "inbox/gold*" takes new names'
        log.warning("not read, since no `files` in %s matches: %s. %s.", SETTINGS_FILE, names, hint)
