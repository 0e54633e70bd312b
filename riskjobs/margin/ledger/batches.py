"""Decide which rows of the inbox's files the ledger uses.

A batch is one file's rows of one date. Batches are stored, so a file may be overwritten or archived once a
night has read it. A source is a file, or a run of files whose names differ only by a date.
"""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from fnmatch import fnmatch
from typing import NamedTuple

from riskjobs.margin.ledger.rows import JOURNALS, OVERWRITTEN, FileKind, FileRow, date_in, source_of
from riskjobs.margin.problems import Problem

_NO_ROWS = hashlib.sha256().hexdigest()

_FURTHEST_MOVE = timedelta(12)


class Batch(NamedTuple):
    """One file's rows of one date.

    `digest` is a hash of what the rows say, whatever their order. A later `arrival` came later.
    """

    kind: FileKind
    date: date
    file: str
    digest: str
    arrival: int = 0


RowsOf = Callable[[Batch], Sequence[FileRow]]


class KnownFile(NamedTuple):
    """A file as it was last read: a hash of it and of the settings for reading it, and its span of dates.

    The span begins after the last day that has dropped out of the file, though a late row may be older.
    """

    file: str
    content: str
    first_date: date
    last_date: date
    size: int | None = None


class Period(NamedTuple):
    """The days that the ledger covers.

    The ledger begins on `opening`. Days up to `closed` were settled by earlier nights.
    """

    opening: date
    closed: date
    night: date


@dataclass
class Batches:
    """The batches of one kind of file. `sources` has the files in the inbox, each source's newest first.

    `changed` has the rows of each batch that is to be stored, and none for one that is withdrawn.
    """

    kind: FileKind
    period: Period
    batches: dict[tuple[date, str], Batch] = field(default_factory=dict)
    files: dict[str, KnownFile] = field(default_factory=dict)
    changed: dict[tuple[date, str], list[FileRow]] = field(default_factory=dict)
    sources: dict[str, list[str]] = field(default_factory=dict)
    faults: list[Problem] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._arrival = 1 + max((batch.arrival for batch in self.batches.values()), default=0)

    @property
    def names(self) -> set[str]:
        """The files in the inbox."""
        return {name for names in self.sources.values() for name in names}

    def expect(self, names: Iterable[str]) -> None:
        """Note which files are in the inbox."""
        for name in sorted(names, key=lambda name: (date_in(name) or date.min, name), reverse=True):
            self.sources.setdefault(source_of(name), []).append(name)

    def reaches_the_opening(self, name: str) -> bool:
        """Whether the source's files before this one can be left unread."""
        known = self.files.get(name)
        return bool(
            self.kind != "cash" and date_in(name) and known and known.last_date <= self.period.opening
        )

    def take(
        self,
        name: str,
        stamp: str,
        dated: Mapping[date, list[FileRow]],
        rows_of: RowsOf,
        known: KnownFile | None = None,
    ) -> None:
        """Take a file's rows, which replace all that it gave for their dates when it was last `known`."""
        if not dated and (day := date_in(name)):
            dated = {day: []}
        if not dated:
            # With no date in its rows or its name, a header alone speaks for the night that reads it.
            may_be_tomorrows = self.kind in JOURNALS and (self.period.night, name) in self.batches
            if len(self.sources[source_of(name)]) == 1 and not may_be_tomorrows:
                self._put(self.period.night, name, [])
            return
        # Money that came before the ledger opened is still there. Older positions and trades are not.
        before = [day for day in dated if day <= self.period.opening and self.kind != "cash"]
        wanted = {day: rows for day, rows in dated.items() if day >= max(before, default=date.min)}
        stored = {day: batch for (day, file), batch in self.batches.items() if file == name}
        unchanged = (
            day for day in sorted(wanted) if day in stored and stored[day].digest == _digest(wanted[day])
        )
        running_from, last, closed = next(unchanged, date.max), max(dated), self.period.closed
        for day, batch in stored.items():
            # A day that has dropped off the front of a file is kept. One that was taken out of it is not,
            # but a file that ends before a closed day was only cut short.
            taken_out = running_from < day < last and (known is None or day >= known.first_date)
            if known and day > known.last_date and self.kind in JOURNALS:
                taken_out = False  # It had left the file before, and its money was kept then.
            withdrawn = day not in dated and (date_in(name) or taken_out or day > max(last, closed))
            replaced = day in wanted and day <= closed and day < last
            if (withdrawn or replaced) and day < running_from and self.kind in JOURNALS and not date_in(name):
                self._keep_if_overwritten(batch, dated.get(day, []), rows_of)
            if withdrawn:
                self._withdraw(day, name)
        for day, rows in wanted.items():
            self._put(day, name, rows)
        left = [day for day in stored if day < last and day not in dated and (day, name) in self.batches]
        first = min(day for day in dated if not left or day > max(left))
        self.files[name] = KnownFile(name, stamp, first, last)

    def append(self, known: KnownFile, dated: Mapping[date, list[FileRow]], rows_of: RowsOf) -> bool:
        """Add rows that follow those of a `known` file, unless they are older than its span or the ledger."""
        if any(day < known.first_date or day <= self.period.opening for day in dated):
            return False
        for day, rows in dated.items():
            stored = self.batches.get((day, known.file))
            self._put(day, known.file, [*(rows_of(stored) if stored else ()), *rows])
        self.files[known.file] = known._replace(last_date=max([known.last_date, *dated]))
        return True

    def withdraw_redated(self, name: str, dated: Mapping[date, list[FileRow]], rows_of: RowsOf) -> None:
        """Withdraw the days whose fills new settings for reading have all moved to a day close by."""

        def fills(rows: Iterable[FileRow]) -> Counter[tuple[object, ...]]:
            return Counter((row.account, row.amount, row.price, row.reference) for row in rows)

        for day, batch in [(day, batch) for (day, file), batch in self.batches.items() if file == name]:
            near = (
                row for other, rows in dated.items() if abs(other - day) <= _FURTHEST_MOVE for row in rows
            )
            was = fills(rows_of(batch))
            if was and not was & fills(dated.get(day, [])) and was <= fills(near):
                self._withdraw(day, name)

    def give_way(self, known: Mapping[str, KnownFile], rows_of: RowsOf) -> None:
        """Withdraw the batches of a file that has gone, if a file that is there has taken its place.

        That is so if the file has been renamed since it was `known`, or if a snapshot of an open day has one
        of its accounts.
        """
        present: dict[date, list[Batch]] = defaultdict(list)
        for batch in (batch for batch in self.batches.values() if _is_in(self.files, batch)):
            present[batch.date].append(batch)
        for batch in [batch for batch in self.batches.values() if not _is_in(self.files, batch)]:
            others = present[batch.date] if batch.digest != _NO_ROWS else []
            just_left = self.kind not in JOURNALS or _is_in(known, batch)
            renamed = [other for other in others if just_left and other.digest == batch.digest]
            for other in renamed[:1]:
                if (other.date, other.file) in self.changed:
                    self.batches[other.date, other.file] = other._replace(arrival=batch.arrival)
            restated = (
                self.kind not in JOURNALS
                and batch.date > self.period.closed
                and any(_accounts(rows_of(batch)) & _accounts(rows_of(other)) for other in others)
            )
            if renamed or restated:
                self._withdraw(batch.date, batch.file)

    def by_day(self) -> dict[date, list[Batch]]:
        """Group the batches up to the night by day, in the order that they came.

        A renamed copy of a snapshot counts once.
        """
        found: dict[date, list[Batch]] = defaultdict(list)
        for batch in sorted(self.batches.values(), key=_in_order):
            unique = self.kind in JOURNALS or batch.digest == _NO_ROWS
            if unique or all(other.digest != batch.digest for other in found[batch.date]):
                found[batch.date].append(batch)
        return {day: batches for day, batches in found.items() if day <= self.period.night}

    def latest(self, until: date, since: date) -> list[Batch]:
        """Each source's last snapshot up to `until`. One from before `since` counts only if it has a file."""
        last: dict[str, list[Batch]] = {}
        for day, batches in self.by_day().items():
            if day <= until:
                for source in {source_of(batch.file) for batch in batches}:
                    last[source] = [batch for batch in batches if source_of(batch.file) == source]
        return [
            batch
            for source, batches in sorted(last.items())
            for batch in batches
            if batch.date >= since or source in self.sources
        ]

    def open_faults(self, since: date) -> list[Problem]:
        """Return the faults that still matter.

        A broken snapshot does not, once its source has a sound one from `since` on.
        """
        night = self.period.night
        if self.kind in JOURNALS:
            return [fault for fault in self.faults if (date_in(fault.file or "") or date.min) <= night]
        latest = self.latest(night, since)
        broken = {fault.file for fault in self.faults}
        current = [batch.file for batch in latest if batch.date >= since and batch.file not in broken]
        sound = set(map(source_of, current))
        faults = [
            fault
            for fault in self.faults
            if source_of(fault.file or "") not in sound
            # Where no file matches a pattern, its snapshot may have been read and archived.
            and not any(fnmatch(file, fault.file or "") for file in current)
        ]
        # A copy of another source's snapshot is not among the latest, but it does have rows.
        dated = {file for day, file in self.batches if day <= night}
        spoken = {source_of(file or "") for file in dated | broken}
        return faults + [
            Problem(None, names[-1], None, "out_of_date", f"it has no rows on or before {night}")
            for source, names in self.sources.items()
            if source not in spoken and min(date_in(name) or date.min for name in names) <= night
        ]

    def _keep_if_overwritten(self, batch: Batch, later: Sequence[FileRow], rows_of: RowsOf) -> None:
        """Keep a batch that another day's file of the same name overwrote.

        Its late rows for this day correct nothing.
        """
        earlier, name = [row for row in rows_of(batch) if not row.fault], batch.file + OVERWRITTEN
        if earlier and _traits(earlier).isdisjoint(_traits(later)):
            kept = rows_of(self.batches[batch.date, name]) if (batch.date, name) in self.batches else ()
            self._put(batch.date, name, [*kept, *(row._replace(file=name) for row in earlier)])

    def _put(self, day: date, name: str, rows: list[FileRow]) -> None:
        stored = self.batches.get((day, name))
        batch = Batch(self.kind, day, name, _digest(rows), stored.arrival if stored else self._arrival)
        if stored != batch or day > self.period.closed:
            self.batches[day, name], self.changed[day, name] = batch, rows

    def _withdraw(self, day: date, name: str) -> None:
        del self.batches[day, name]
        self.changed[day, name] = []


def _in_order(batch: Batch) -> tuple[date, int, int, str]:
    """Return a key to sort batches by.

    Of files that came together, a copy or a late one has the longer name.
    """
    return batch.date, batch.arrival, len(batch.file), batch.file


def _is_in(files: Mapping[str, KnownFile], batch: Batch) -> bool:
    return batch.file in files and files[batch.file].first_date <= batch.date <= files[batch.file].last_date


def _digest(rows: Iterable[FileRow]) -> str:
    facts = sorted("\0".join(map(str, row.facts)) for row in rows)
    return hashlib.sha256("\n".join(facts).encode()).hexdigest()


def _traits(rows: Sequence[FileRow]) -> set[tuple[object, ...]]:
    """What a corrected row would still have in common with the original."""
    traits: set[tuple[object, ...]] = {(row.account, row.item, "amount", row.amount) for row in rows}
    traits |= {(row.account, row.item, "price", row.price) for row in rows if row.price is not None}
    return traits | {(row.reference,) for row in rows if row.reference}


def _accounts(rows: Iterable[FileRow]) -> set[str | None]:
    return {row.account for row in rows}
