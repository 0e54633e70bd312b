"""An instrument's files and URLs into batches of dated prices. A file is loaded whole or not at all."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from functools import partial
from pathlib import Path

import pandas as pd

from riskjobs.errors import InputError, RiskjobsError
from riskjobs.market.quality.screening import FUTURE
from riskjobs.market.reader.bars import PRICED
from riskjobs.market.reader.formats import file_bytes
from riskjobs.market.reader.options import ReadOptions
from riskjobs.market.reader.prices import parse_prices
from riskjobs.market.reader.series import AbsentSeriesError
from riskjobs.market.reader.settlements import parse_settlements
from riskjobs.market.sources.feed import Feed, Source
from riskjobs.market.sources.identity import Request, url_requests
from riskjobs.market.sources.inbox import matching_files, shown_name

# Providers revise their last few prices, so each download reaches back this far.
_OVERLAP = timedelta(days=14)
_DOWNLOADS_AT_ONCE = 4
_MEANING = {*ReadOptions.model_fields, "shift_days", "scale"}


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
    `outages` are those of the `faults` that are a URL's.
    """

    batches: list[Batch] = field(default_factory=list)
    faults: list[RiskjobsError] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    restated: set[str] = field(default_factory=set)
    empty: list[Load] = field(default_factory=list)
    outages: list[RiskjobsError] = field(default_factory=list)


def recipe(source: Source, feed: Feed) -> str:
    """A hash of the settings that decide what a file's numbers mean."""
    meaning = source.model_dump(mode="json", include=_MEANING, exclude_defaults=True)
    meaning |= feed.model_dump(mode="json", include={"returns", "futures"}, exclude_defaults=True)
    return hashlib.sha256(json.dumps(meaning, sort_keys=True).encode()).hexdigest()[:16]


def latest_today() -> date:
    """Today's date in the time zone that is furthest ahead."""
    return (datetime.now(UTC) + timedelta(hours=14)).date()


def collect(
    feed: Feed,
    root: Path,
    loaded: Mapping[str, Load],
    as_of: date | None = None,
    requests: Sequence[Request] | None = None,
) -> Delivery:
    """Read whatever has changed since it was `loaded`. `requests` defaults to all of the feed's URLs."""
    urls = url_requests(feed, {})
    delivery, absent = Delivery(), []
    found = list(_inputs(feed, root, loaded, as_of or date.today(), urls if requests is None else requests))
    for name, source, fetch in found:
        before, how = loaded.get(name), recipe(source, feed)
        try:
            content = fetch()
            digest = hashlib.sha256(content).hexdigest()
            if before is None or (before.content, before.recipe) != (digest, how):
                rows, notes = (_rows if fetch.func is file_bytes else _reply_rows)(
                    content, name, source, feed
                )
                last = min(rows["date"].max().date(), latest_today())
                load = Load(name, digest, how, last, " ".join(notes))
                delivery.batches.append(
                    Batch((load,), rows.assign(source=name), fetch.func is not file_bytes, source)
                )
                if before is not None and before.recipe != how:
                    delivery.restated.add(name)
        except AbsentSeriesError as fault:
            absent.append(fault)
        except RiskjobsError as fault:
            delivery.faults.append(fault)
            if fetch.func is not file_bytes:
                delivery.outages.append(fault)
    # One day's file of many series may lack this one. Only if every file lacks it is that a mistake.
    if len(absent) == len(found):
        delivery.faults += absent
    else:
        delivery.remarks += map(str, absent)
    if not found and not loaded and not urls:
        patterns = ", ".join(pattern for source in (feed, *feed.sources) for pattern in source.files)
        cause = f"no file matches {patterns}" if patterns else "it has neither `files` nor `url`"
        delivery.faults.append(InputError(f"there are no prices: {cause}"))
    return delivery


def collect_all(
    feeds: Mapping[str, Feed],
    root: Path,
    loaded: Mapping[str, Mapping[str, Load]],
    as_of: date | None = None,
    requests: Mapping[str, Sequence[Request]] | None = None,
) -> dict[str, Delivery]:
    """Each instrument's delivery."""

    def fetch(name: str) -> Delivery:
        return collect(feeds[name], root, loaded.get(name, {}), as_of, (requests or {}).get(name))

    remote = [name for name, feed in feeds.items() if any(source.url for source in (feed, *feed.sources))]
    with ThreadPoolExecutor(_DOWNLOADS_AT_ONCE) as pool:
        deliveries = dict(zip(remote, pool.map(fetch, remote), strict=True))
    return deliveries | {name: fetch(name) for name in feeds if name not in deliveries}


def _inputs(
    feed: Feed, root: Path, loaded: Mapping[str, Load], end: date, requests: Sequence[Request]
) -> Iterator[tuple[str, Source, partial[bytes]]]:
    sources = (feed, *feed.sources)
    paths = {
        path: source
        for source in sources
        for pattern in source.files
        for path in matching_files(root, pattern)
    }
    for path in sorted(paths, key=lambda path: (_modified(path), path)):
        yield shown_name(root, path).encode(errors="replace").decode(), paths[path], partial(file_bytes, path)
    for request in requests:
        from riskjobs.market.sources.download import download

        source, before = request.source, loaded.get(request.name)
        start = source.since
        if before is not None and before.recipe == recipe(source, feed) and not request.whole:
            start = min(before.last_date - timedelta(source.shift_days), end) - _OVERLAP
        yield request.name, source, partial(download, source, min(start, end - _OVERLAP), end)


def _modified(path: Path) -> float:
    try:
        return path.stat().st_mtime
    except OSError:  # it has just been moved, and reading it will say so
        return 0


def _reply_rows(
    content: bytes, name: str, source: Source, feed: Feed
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    from riskjobs.market.sources.download import without_secrets

    try:
        rows, notes = _rows(content, name, source, feed)
    except InputError as refusal:
        cause = without_secrets(str(refusal), source)
    else:
        return rows, tuple(without_secrets(note, source) for note in notes)
    raise InputError(cause)


def _rows(content: bytes, name: str, source: Source, feed: Feed) -> tuple[pd.DataFrame, tuple[str, ...]]:
    if feed.futures:
        records = parse_settlements(content, name, source)
        rows, notes, column = records.frame, records.notes, "settle"
    else:
        found = parse_prices(content, name, source)
        rows, notes, column = found.prices.reset_index().assign(**found.bars), found.notes, "price"
        conflicts = {
            pd.Timestamp(day): f"{text}, of which the later is taken" for day, text in found.conflicts.items()
        }
        rows["doubt"] = rows["date"].map(conflicts).fillna("") if conflicts else ""
    rows = rows.assign(date=rows["date"] + timedelta(source.shift_days))
    if source.scale != 1:
        # Rounded, so that 1.1 tomans are the same 11 rials that another source gives.
        for priced in rows.columns.intersection([column, *PRICED]):
            rows[priced] = [float(f"{price * source.scale:.15g}") for price in rows[priced]]
    early = rows["date"] > pd.Timestamp(latest_today())
    if feed.futures and early.any():
        raise InputError(
            f"{name} line {rows.index[early][0]}: the date is in the future. Mend or remove the row"
        )
    if not feed.futures:
        rows.loc[early, "doubt"] = FUTURE
    return rows, notes
