"""Which rows of the inbox's files the ledger goes by.

A batch is one file's rows of one date. Batches are stored, so a file may be overwritten or archived once a
night has read it. A source is a file, or a run of files whose names differ only by a date.
"""

import hashlib
import logging
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from fnmatch import fnmatch
from functools import cache
from pathlib import Path
from typing import NamedTuple

import jdatetime

from riskjobs.errors import InputError
from riskjobs.margin.accounts.options import Accounts
from riskjobs.margin.ledger.files import FileKind, FileRow, read_file
from riskjobs.margin.ledger.problems import Problem
from riskjobs.market.reader import jalali
from riskjobs.market.reader.formats import file_bytes
from riskjobs.market.sources.inbox import matching_files, shown_name

log = logging.getLogger(__name__)

_YEAR, _MONTH, _DAY = r"(?:1[349]|20)\d\d", r"(?:0[1-9]|1[0-2])", r"(?:0[1-9]|[12]\d|3[01])"
_YEAR_FIRST = re.compile(rf"(?<!\d)({_YEAR})[-_./]?({_MONTH})[-_./]?({_DAY})(?!\d)")
_YEAR_LAST = re.compile(rf"(?<!\d){_DAY}[-_.]?{_DAY}[-_.]?{_YEAR}(?!\d)")
_NO_ROWS = hashlib.sha256().hexdigest()


class AccountBatch(NamedTuple):
    """`traded` says that it records trades, even if there were none."""

    date: date
    file: str
    digest: str
    traded: bool


class KnownFile(NamedTuple):
    """A file as it was last read: a hash of it and of the settings for reading it, and its span of dates."""

    file: str
    content: str
    first_date: date
    last_date: date


class Period(NamedTuple):
    """The ledger begins on `opening`. Days up to `closed` were settled by earlier nights.

    The night's files were `archived` if all of them have left the inbox since they were last read.
    """

    opening: date
    closed: date
    night: date
    archived: bool = False


@cache
def source_of(file: str) -> str:
    return _YEAR_LAST.sub("*", _YEAR_FIRST.sub("*", file))


def _date_in(file: str) -> date | None:
    if not (found := _YEAR_FIRST.search(file)):
        return None
    year, month, day = map(int, found.groups())
    try:
        return (
            jdatetime.date(year, month, day).togregorian() if year in jalali.YEARS else date(year, month, day)
        )
    except ValueError:
        return None


@dataclass
class AccountIntake:
    """One kind of file. `changed` has the rows of each batch to be stored, and none for one withdrawn."""

    kind: FileKind
    period: Period
    batches: dict[tuple[date, str], AccountBatch]
    files: dict[str, KnownFile] = field(default_factory=dict)
    changed: dict[tuple[date, str], list[FileRow]] = field(default_factory=dict)
    sources: dict[str, list[str]] = field(default_factory=dict)
    faults: list[Problem] = field(default_factory=list)

    def scan(self, root: Path, options: Accounts, known: Mapping[str, KnownFile]) -> None:
        """Read the files that are new or changed, back to the ledger's opening."""
        names = set()
        for pattern in getattr(options, self.kind):
            found = {shown_name(root, path) for path in matching_files(root, pattern)}
            if not found and self.kind != "trades":
                self.faults.append(Problem(None, pattern, None, "unreadable", f'no file matches "{pattern}"'))
            names |= found
        for name in sorted(names, key=lambda name: (_date_in(name) or date.min, name), reverse=True):
            self.sources.setdefault(source_of(name), []).append(name)
        for newest_first in self.sources.values():
            for name in newest_first:
                try:
                    self._read(name, file_bytes(root / name), options, known.get(name))
                except (InputError, OSError) as error:
                    self.faults.append(Problem(None, name, None, "unreadable", str(error)))
                if (
                    _date_in(name)
                    and name in self.files
                    and self.files[name].last_date <= self.period.opening
                ):
                    break
        self._withdraw_removed(set() if self.period.archived else known.keys() - names)

    def _read(self, name: str, content: bytes, options: Accounts, known: KnownFile | None) -> None:
        recipe = options.model_dump_json(include={"currency", "read"}) + str(self.period.opening)
        stamp = hashlib.sha256(recipe.encode() + content).hexdigest()
        if known and known.content == stamp:
            self.files[name] = known
            return
        dated = read_file(self.kind, name, content, options)
        if not dated and (day := _date_in(name)):
            dated = {day: []}
        if not dated:
            self._read_header_alone(name)
            return
        self.files[name] = KnownFile(name, stamp, min(dated), max(dated))
        first = max((day for day in dated if day <= self.period.opening), default=date.min)
        unchanged = [day for day, rows in dated.items() if day >= first and not self._put(day, name, rows)]
        for day in [day for day, file in self.batches if file == name and day not in dated]:
            # A day that has dropped off the front of a file stands. One that was taken out of it does not,
            # but a file of snapshots that ends before a closed day was only cut short.
            taken_out = min(unchanged, default=date.max) < day and (self.kind == "trades" or day < max(dated))
            if _date_in(name) or taken_out or day > max(*dated, self.period.closed):
                self._withdraw(day, name)

    def _read_header_alone(self, name: str) -> None:
        """With no date in its rows or its name, it speaks for the night that reads it."""
        may_be_tomorrows = self.kind == "trades" and (self.period.night, name) in self.batches
        if len(self.sources[source_of(name)]) == 1 and not may_be_tomorrows:
            self._put(self.period.night, name, [])

    def _put(self, day: date, name: str, rows: list[FileRow]) -> bool:
        """Whether the batch differs from the stored one. Its rows' order and lines do not count."""
        facts = sorted(f"{row.account}\0{row.item}\0{row.amount}\0{row.price}\0{row.fault}" for row in rows)
        traded = self.kind == "trades" or any(row.price is not None for row in rows)
        batch = AccountBatch(day, name, hashlib.sha256("\n".join(facts).encode()).hexdigest(), traded)
        differs = self.batches.get((day, name)) != batch
        if differs or day > self.period.closed:
            self.batches[day, name], self.changed[day, name] = batch, rows
        return differs

    def _withdraw(self, day: date, name: str) -> None:
        del self.batches[day, name]
        self.changed[day, name] = []

    def _withdraw_removed(self, gone: set[str]) -> None:
        """A file that is removed takes its open days with it, unless it only made way for a later day's."""
        latest = defaultdict(lambda: date.min, {source_of(file): day for day, file in sorted(self.batches)})
        in_inbox = {
            (batch.date, batch.digest): batch.file for batch in self.batches.values() if self._holds(batch)
        }
        for batch in [batch for batch in self.batches.values() if not self._holds(batch)]:
            removed = batch.file in gone and self.period.closed < batch.date == latest[source_of(batch.file)]
            renamed = batch.digest != _NO_ROWS and (batch.date, batch.digest) in in_inbox
            if removed and not renamed and batch.digest != _NO_ROWS:
                log.warning(
                    "%s has left the inbox, so its rows of %s no longer count. If it was only archived, "
                    "put it back and run the night again",
                    batch.file,
                    batch.date,
                )
            if removed or renamed:
                self._withdraw(batch.date, batch.file)

    def _holds(self, batch: AccountBatch) -> bool:
        known = self.files.get(batch.file)
        return known is not None and known.first_date <= batch.date <= known.last_date

    def by_day(self) -> dict[date, list[AccountBatch]]:
        """Up to the night. A copy of a batch under another name counts once."""
        found: dict[date, list[AccountBatch]] = defaultdict(list)
        for _, batch in sorted(self.batches.items()):
            copy = batch.digest != _NO_ROWS and any(
                other.digest == batch.digest for other in found[batch.date]
            )
            if not copy:
                found[batch.date].append(batch)
        return {day: batches for day, batches in found.items() if day <= self.period.night}

    def latest(self, until: date, since: date) -> list[AccountBatch]:
        """Each source's last snapshot up to `until`. One from before `since` counts only if it has a file."""
        last: dict[str, list[AccountBatch]] = {}
        for day, batches in self.by_day().items():
            if day <= until:
                for source in {source_of(batch.file) for batch in batches}:
                    last[source] = [batch for batch in batches if source_of(batch.file) == source]
        return [
            batch
            for source, batches in last.items()
            for batch in batches
            if batch.date >= since or source in self.sources
        ]

    def open_faults(self, since: date) -> Iterable[Problem]:
        """A broken snapshot does not matter once its source has a sound one from `since` on."""
        if self.kind == "trades":
            return [
                fault
                for fault in self.faults
                if (_date_in(fault.file or "") or date.min) <= self.period.night
            ]
        latest = self.latest(self.period.night, since)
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
        spoken = {source_of(batch.file) for batch in latest} | {source_of(file or "") for file in broken}
        late = f"it has no rows on or before {self.period.night}"
        return faults + [
            Problem(None, names[-1], None, "out_of_date", late)
            for source, names in self.sources.items()
            if source not in spoken and min(_date_in(name) or date.min for name in names) <= self.period.night
        ]
