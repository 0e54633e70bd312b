"""Read the instruments' files and URLs into batches of dated prices.

Each file is opened once and offered to all its instruments in turn, so that it is parsed once.
"""

import hashlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

from riskjobs.errors import InputError, RiskjobsError
from riskjobs.market.sources.batches import Delivery, Load
from riskjobs.market.sources.bookmarks import Bookmark
from riskjobs.market.sources.feed import Feed, Source
from riskjobs.market.sources.identity import UrlRequest, url_requests
from riskjobs.market.sources.inbox import Inbox, InboxFile, OldFiles, stamp_of
from riskjobs.market.sources.intake import Intake

# Providers revise their last few prices, so each download reaches back this far.
_OVERLAP = timedelta(days=14)
_DOWNLOADS_AT_ONCE = 4


def collect_all(
    feeds: Mapping[str, Feed],
    inbox: Inbox,
    loaded: Mapping[str, Mapping[str, Load]],
    as_of: date | None = None,
    requests: Mapping[str, Sequence[UrlRequest]] | None = None,
    bookmarks: Mapping[str, Bookmark | None] = {},
    old_files: Mapping[str, OldFiles | None] = {},
) -> dict[str, Delivery]:
    """Each instrument's delivery. `requests` has the URLs to download, and by default all are.

    An instrument's `old_files` are not opened, and `loaded` may lack those of which nothing is to be said.
    """
    intakes = {name: Intake(feed, loaded.get(name, {}), bookmarks.get(name)) for name, feed in feeds.items()}
    every = {name: url_requests(feed, {}) for name, feed in feeds.items()}
    wanted = every if requests is None else requests
    _offer_files({intake: old_files.get(name) for name, intake in intakes.items()}, inbox)
    _offer_replies(
        [(intakes[n], request) for n in feeds for request in wanted.get(n, ())], as_of or date.today()
    )
    return {
        name: intake.delivery(len(wanted.get(name, ())) == len(every[name]))
        for name, intake in intakes.items()
    }


def _offer_files(intakes: Mapping[Intake, OldFiles | None], inbox: Inbox) -> None:
    takers: dict[tuple[float, str], dict[Intake, tuple[Source, InboxFile]]] = defaultdict(dict)
    for intake, old in intakes.items():
        if not intake.feed.sources:
            names = inbox.listing(intake.feed.files, old).old
            count = len(names) - sum(name in names for name in intake.stamps)
            intake.pass_over(count, inbox.old_files(intake.feed.files))
        for source in intake.sources:
            for file in inbox.scan(source.files, intake.recipe(source), intake.stamps, old):
                if file.state != "gone":  # a file may be archived once it has been read
                    takers[file.modified, file.name][intake] = source, file
    for place in sorted(takers):
        content = None
        for intake, (source, file) in takers[place].items():
            if file.state == "unreadable":
                intake.fail(InputError(file.fault), downloaded=False)
            elif file.state == "unchanged":
                intake.recall(file.name, source)
            else:
                try:
                    content = content or file.read()
                except InputError as fault:
                    intake.fail(fault, downloaded=False)
                else:
                    intake.read(file.name, source, content, file.digest)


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
                if intake.stamps.get(request.name) == stamp_of(digest, intake.recipe(request.source)):
                    intake.recall(request.name, request.source)
                else:
                    intake.read(request.name, request.source, content, digest, asked_until=end)


def _start(intake: Intake, request: UrlRequest, end: date) -> date:
    source, before = request.source, intake.loaded.get(request.name)
    start = source.since
    if before is not None and before.recipe == intake.recipe(source) and not request.whole:
        start = min(before.last_date - timedelta(source.shift_days), end) - _OVERLAP
    return min(start, end - _OVERLAP)
