"""The instruments' files and URLs into batches of dated prices.

Each file is opened once and offered to all its instruments in turn, so that it is parsed once.
"""

import hashlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from functools import cache, partial
from pathlib import Path

from riskjobs.errors import RiskjobsError
from riskjobs.market.reader.formats import file_bytes
from riskjobs.market.sources.batches import Batch, Delivery, Load
from riskjobs.market.sources.feed import Feed, Source
from riskjobs.market.sources.identity import UrlRequest, url_requests
from riskjobs.market.sources.inbox import matching_files, shown_name
from riskjobs.market.sources.intake import Intake

__all__ = ["Batch", "Delivery", "Load", "collect_all"]

# Providers revise their last few prices, so each download reaches back this far.
_OVERLAP = timedelta(days=14)
_DOWNLOADS_AT_ONCE = 4


def collect_all(
    feeds: Mapping[str, Feed],
    root: Path,
    loaded: Mapping[str, Mapping[str, Load]],
    as_of: date | None = None,
    requests: Mapping[str, Sequence[UrlRequest]] | None = None,
) -> dict[str, Delivery]:
    """Each instrument's delivery. `requests` has the URLs to download, and by default all are."""
    intakes = {name: Intake(feed, loaded.get(name, {})) for name, feed in feeds.items()}
    every = {name: url_requests(feed, {}) for name, feed in feeds.items()}
    wanted = every if requests is None else requests
    _offer_files(list(intakes.values()), root)
    _offer_replies(
        [(intakes[n], request) for n in feeds for request in wanted.get(n, ())], as_of or date.today()
    )
    return {
        name: intake.delivery(len(wanted.get(name, ())) == len(every[name]))
        for name, intake in intakes.items()
    }


def _offer_files(intakes: Sequence[Intake], root: Path) -> None:
    matches = cache(partial(matching_files, root))
    takers: dict[Path, dict[Intake, Source]] = defaultdict(dict)
    for intake in intakes:
        for source in intake.sources:
            for path in (path for pattern in source.files for path in matches(pattern)):
                takers[path][intake] = source
    for path in sorted(takers, key=lambda path: (_modified(path), path)):
        name = shown_name(root, path).encode(errors="replace").decode()
        try:
            content = file_bytes(path)
        except RiskjobsError as fault:
            for intake in takers[path]:
                intake.fail(fault, downloaded=False)
            continue
        digest = hashlib.sha256(content).hexdigest()
        for intake, source in takers[path].items():
            intake.offer(name, source, content, digest, downloaded=False)


def _modified(path: Path) -> float:
    try:
        return path.stat().st_mtime
    except OSError:  # it has just been moved, and reading it will say so
        return 0


def _offer_replies(requests: Sequence[tuple[Intake, UrlRequest]], end: date) -> None:
    if not requests:
        return
    from riskjobs.market.sources.download import download

    with ThreadPoolExecutor(_DOWNLOADS_AT_ONCE) as pool:
        replies, waiting = {}, []
        for intake, request in requests:
            source, start = request.source, _start(intake, request, end)
            # An exchange's file of the day is downloaded once for all of its instruments.
            question = (source.url, tuple(source.headers.items()), "{start" in str(source.url) and start)
            if question not in replies:
                replies[question] = pool.submit(download, source, start, end)
            waiting.append((intake, request, replies[question]))
        for intake, request, reply in waiting:
            try:
                content = reply.result()
            except RiskjobsError as fault:
                intake.fail(fault, downloaded=True)
            else:
                digest = hashlib.sha256(content).hexdigest()
                intake.offer(request.name, request.source, content, digest, downloaded=True)


def _start(intake: Intake, request: UrlRequest, end: date) -> date:
    source, before = request.source, intake.loaded.get(request.name)
    start = source.since
    if before is not None and before.recipe == intake.recipe(source) and not request.whole:
        start = min(before.last_date - timedelta(source.shift_days), end) - _OVERLAP
    return min(start, end - _OVERLAP)
