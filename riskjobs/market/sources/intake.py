"""One instrument's share of the files and replies of a night. Each is loaded whole or not at all."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from riskjobs.errors import InputError, RiskjobsError
from riskjobs.market.readers.codes import split_code
from riskjobs.market.readers.prices.prices import price_quotes
from riskjobs.market.readers.prices.quotes import Quotes
from riskjobs.market.readers.prices.settlements import settlement_quotes
from riskjobs.market.readers.prices.weeks import period_of, sundays_doubt
from riskjobs.market.readers.rows import AbsentSeriesError
from riskjobs.market.sources.batches import Delivery, Load, PendingBatch, latest_today, taken
from riskjobs.market.sources.bookmarks import Bookmark, bookmark_of, read_end
from riskjobs.market.sources.feed import Feed, Source
from riskjobs.market.sources.inbox import OldFiles, stamp_of
from riskjobs.market.tables.options import ReadOptions

_MEANING = {*ReadOptions.model_fields, "shift_days", "scale"}
_OF_A_URL = ("headers", "since", "timeout", "retries")


def recipe(source: Source, feed: Feed) -> str:
    """A hash of the settings that decide what a file's numbers mean."""
    meaning = source.model_dump(mode="json", include=_MEANING, exclude_defaults=True)
    meaning |= feed.model_dump(mode="json", include={"returns", "futures"}, exclude_defaults=True)
    if feed.futures and source.symbol:
        meaning["product"] = True  # among futures, the symbol picks a product
    return hashlib.sha256(json.dumps(meaning, sort_keys=True).encode()).hexdigest()[:16]


class Intake:
    """Gathers one instrument's prices from its files and replies.

    Offer it each file and reply in turn, then ask for the `delivery`. Of the file that has the `bookmark`,
    only what has been added is delivered.
    """

    def __init__(self, feed: Feed, loaded: Mapping[str, Load], bookmark: Bookmark | None = None) -> None:
        self.feed, self.loaded, self._bookmark = feed, loaded, bookmark
        self.stamps = {n: stamp_of(load.content, load.recipe) for n, load in loaded.items() if not load.early}
        self.sources: tuple[Source, ...] = (feed, *feed.sources)
        self._recipes = {id(source): recipe(source, feed) for source in self.sources}
        self._delivery, self._runs = Delivery(), list[PendingBatch]()
        self._today = latest_today(loaded.values())
        self._offered, self._absent = 0, list[tuple[str, bool]]()
        self._reads_again = False
        self._idle: dict[int, list[Mapping[str, str]]] = defaultdict(list)
        self._contracts: dict[str, list[Load]] = defaultdict(list)
        self._stubs = {load.recipe for load in loaded.values() if load.sunday_stubs}

    def recipe(self, source: Source) -> str:
        return self._recipes[id(source)]

    def fail(self, fault: RiskjobsError, downloaded: bool) -> None:
        self._offered += 1
        self._delivery.faults.append(fault)
        if downloaded:
            self._delivery.outages.append(fault)

    def recall(self, name: str, source: Source) -> None:
        """Count a file or reply that is as it was when it was last read."""
        load = self.loaded[name]
        self._idle[id(source)].append({})
        if load.absence:
            self._absent.append((load.absence, False))
        try:
            self._check_contract(load)
        except InputError as fault:
            self._delivery.faults.append(fault)
        self._offered += 1

    def pass_over(self, count: int, old_files: OldFiles | None) -> None:
        """Count old files of which nothing is to be said, and note those that the next load may pass over."""
        self._offered += count
        self._idle[id(self.feed)] += [{}] * bool(count)
        self._delivery.old_files = old_files

    def read(
        self, name: str, source: Source, content: bytes, digest: str, asked_until: date | None = None
    ) -> None:
        """Parse a file, or the reply of a URL that was `asked_until` a day."""
        before, downloaded = self.loaded.get(name), asked_until is not None
        try:
            load, quotes = self._parse(name, source, content, digest, downloaded)
            self._check_contract(load)
        except AbsentSeriesError as fault:
            said = _shown(str(fault), source, downloaded)
            self._absent.append((said, downloaded))
            if not downloaded and (before is None or before.absence):
                how, day = self.recipe(source), source.since
                self._delivery.empty.append(
                    Load(name, digest, how, day, day, f"Nothing was read: {said}", said)
                )
            else:
                self._reads_again = True
        except InputError as fault:
            self.fail(InputError(_shown(str(fault), source, downloaded)), downloaded)
            return
        else:
            self._add(load, quotes, source, asked_until)
        self._offered += 1

    def _parse(
        self, name: str, source: Source, content: bytes, digest: str, downloaded: bool
    ) -> tuple[Load, Quotes]:
        # A short update cannot show that its Sunday is a stub, but the history before it has.
        stubs = source.sundays is None and self.recipe(source) in self._stubs
        options = source.model_copy(update={"sundays": "drop"}) if stubs else source
        if self.feed.futures:
            quotes, known = settlement_quotes(content, name, options), 0
        else:
            quotes, known = self._price_quotes(name, source, content, digest, options)
        days = quotes.columns["date"]
        first, last = (day.item() + timedelta(source.shift_days) for day in (days.min(), days.max()))
        if self.feed.futures and last > self._today:
            raise InputError(f"{name}: the date {last} is in the future. Fix or remove its rows")
        if (period := period_of(days)) and not getattr(source, "witness", False):
            raise InputError(
                f"{name} has one row a {period}, and a {period}'s move would be taken for a day's. "
                "Export daily prices"
            )
        notes = _shown(" ".join(quotes.notes), source, downloaded)
        if quotes.contract is not None:
            notes += f" All rows are of the contract {quotes.contract}."
        load = Load(
            name,
            digest,
            self.recipe(source),
            first,
            min(last, self._today),
            notes,
            contract=quotes.contract,
            sunday_stubs=quotes.sundays.stubs,
            doubtful_sundays=quotes.sundays.doubtful,
            early=last > self._today,
        )
        return load, replace(quotes, columns=taken(quotes.columns, slice(known, None)))

    def _price_quotes(
        self, name: str, source: Source, content: bytes, digest: str, options: Source
    ) -> tuple[Quotes, int]:
        """A plain series' rows, and how many of them are not to be delivered again."""
        before, mark, found = self.loaded.get(name), self._bookmark, None
        if mark and before and (before.content, before.recipe) == (mark.content, self.recipe(source)):
            found = read_end(content, name, options, mark, before.notes)
        if mark and found:
            quotes, known = found
            count, self._delivery.partial = mark.rows + len(quotes.columns["date"]) - known, True
        else:
            quotes, known = price_quotes(content, name, options), 0
            count = len(quotes.columns["date"])
        self._delivery.bookmark = bookmark_of(content, digest, options, quotes.columns, count)
        if (reference := quotes.columns.get("reference")) is not None:
            follows = np.roll(quotes.columns["date"], 1)
            follows[0] = follows[np.isnan(reference)] = None
            quotes = replace(quotes, columns=quotes.columns | {"follows": follows})
        return quotes, known

    def _check_contract(self, load: Load) -> None:
        """Refuse files of different contracts over the same days, which are not revisions of one another."""
        if load.contract is None:
            return
        for code, others in self._contracts.items():
            for other in others if split_code(code) != split_code(load.contract) else ():
                if load.first_date <= other.last_date and other.first_date <= load.last_date:
                    raise InputError(
                        f"{other.source} is the contract {code} and {load.source} is {load.contract}, and "
                        "their dates overlap. To roll them into one series, set futures = true"
                    )
        self._contracts[load.contract].append(load)

    def _add(self, load: Load, quotes: Quotes, source: Source, asked_until: date | None) -> None:
        restated = self.loaded.get(load.source, load).recipe != load.recipe
        if restated:
            self._delivery.restated.add(load.source)
        if load.sunday_stubs:
            self._stubs.add(load.recipe)
        self._reads_again |= load.early
        self._idle[id(source)].append(quotes.idle)
        self._delivery.expiries_known &= quotes.expiries_known
        days = quotes.columns["date"].tolist()
        keys = set(zip(days, quotes.columns["contract"], strict=True) if self.feed.futures else days)
        run = self._runs[-1] if self._runs and not asked_until else None
        if run is None or run.source is not source or run.restated != restated or run.keys & keys:
            self._runs.append(run := PendingBatch(source, asked_until, restated))
        run.readings[load] = quotes
        run.keys |= keys

    def delivery(self, asked: bool) -> Delivery:
        """Return all that was read.

        `asked` is false if the instrument has a URL that was not tried this time.
        """
        found = self._delivery
        found.batches = [run.batch(self._today) for run in self._runs]
        found.faults += map(InputError, self._without_effect())
        current = {**self.loaded, **{load.source: load for run in self._runs for load in run.readings}}
        for load in current.values():
            if load.doubtful_sundays:
                found.remarks.append(f"{load.source}: {sundays_doubt(load.doubtful_sundays)}")
        # One day's file of many series may lack this one. Only if every file lacks it is that a mistake.
        if self._absent:
            more = f" ({len(self._absent) - 1:,} more files lack it)" if len(self._absent) > 1 else ""
            said, downloaded = self._absent[-1]
            if len(self._absent) < self._offered or not asked:
                found.remarks.append(said + more)
            else:
                self.fail(InputError(said + more), downloaded)
        if not self._offered and not self.loaded and asked:
            patterns = ", ".join(pattern for source in self.sources for pattern in source.files)
            cause = f"no file matches {patterns}" if patterns else "it has neither `files` nor `url`"
            found.faults.append(InputError(f"there are no prices: {cause}"))
        if found.faults or self._reads_again:
            found.old_files = None
        return found

    def _without_effect(self) -> Iterator[str]:
        for source in self.sources:
            given = [key for key in Source.model_fields if _is_set(source, key)]
            if not source.files and not source.url:
                if source is not self.feed:
                    yield "an entry of `sources` has neither `files` nor `url`"
                elif given and self.feed.sources:
                    yield f"{given[0]} has no effect: each of `sources` has its own settings. Move it there"
            elif not source.url and (unused := [key for key in given if key in _OF_A_URL]):
                yield f"{unused[0]} has no effect without a `url`. Remove it"
            elif "since" in given and "{start" not in str(source.url):
                yield "since has no effect, as the `url` has no {start}. Add that, or remove since"
            # A setting may be there for some of the files only.
            idle = self._idle[id(source)]
            if idle and not any(load.recipe == self.recipe(source) for load in self.loaded.values()):
                unused = [key for key in idle[0] if all(key in others for others in idle)]
                yield from (idle[0][key] for key in unused)
                if unused:
                    self._delivery.batches = [b for b in self._delivery.batches if b.source is not source]


def _is_set(source: Source, key: str) -> bool:
    return getattr(source, key) != Source.model_fields[key].get_default(call_default_factory=True)


def _shown(text: str, source: Source, downloaded: bool) -> str:
    if not downloaded:
        return text
    from riskjobs.market.sources.download import without_secrets

    return without_secrets(text, source)
