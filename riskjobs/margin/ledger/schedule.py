"""Which days a night settles, from which files and by which rules."""

from bisect import bisect_left
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

from riskjobs.margin.ledger.batches import Batch, Batches, RowsOf
from riskjobs.margin.ledger.day import Day, DayRules, ResettlementDays, Snapshot
from riskjobs.margin.ledger.entries import MISSED, MOVE
from riskjobs.margin.ledger.prices import RateSources
from riskjobs.margin.ledger.rows import JOURNALS, FileKind, FileRow, source_of
from riskjobs.margin.ledger.settle import Night
from riskjobs.margin.options import Accounts
from riskjobs.margin.problems import Decisions, Problem, break_id


class LedgerHistory(NamedTuple):
    """The `nights` that have accounts, in order, and the `days` that the ledger has settled, by their rules.

    The ledger opens after the night that it `inherited`, if there is one, and with that night's positions if
    it `had_positions`. The cash ledger opened on `cash_from`.
    """

    nights: Sequence[date] = ()
    days: Mapping[date, DayRules] = {}
    inherited: date | None = None
    had_positions: bool = False
    cash_from: date | None = None

    @property
    def closed(self) -> date:
        return self.nights[-1] if self.nights else date.min

    def first_day(self, today: date) -> date:
        return self.inherited + timedelta(1) if self.inherited else min(self.days, default=today)

    def night_before(self, day: date) -> date:
        count = bisect_left(self.nights, day)
        return self.nights[count - 1] if count else date.min


@dataclass(frozen=True)
class Schedule:
    """The days that a night settles, with their files and rules.

    `today` is the last trading day up to the `night`, and `priced` are the days that have any price.
    """

    options: Accounts
    night: date
    today: date
    files: Mapping[FileKind, Batches]
    priced: Collection[date]
    past: LedgerHistory

    @cached_property
    def days(self) -> list[date]:
        """The days of the ledger of positions."""
        told = (day for batches in self._batches.values() for day in batches)
        days, first = {*self.past.days, *self.priced, *told, self.night}, self.past.first_day(self.today)
        return sorted(day for day in days if day >= first)

    @cached_property
    def cash_from(self) -> date:
        return self.past.cash_from or next(day for day in self.days if day > self.past.closed)

    @cached_property
    def missed(self) -> list[date]:
        """The trading days whose own night was not run."""
        traded = (day for day in self.days if day in self.priced or self._of("positions", day))
        return [day for day in traded if self.past.closed < day < self.today]

    def rules(self, day: date) -> DayRules:
        options = self.options
        present = DayRules(bool(options.trades), options.absent == "closed", options.rates, not options.cash)
        return self.past.days.get(day, present)

    def rate_sources(self, day: date) -> RateSources:
        """A day keeps the rates that it was settled with, and takes those of currencies that it lacked."""
        kept = self.rules(day).rates
        known = {frozenset(pair.split("/")) for pair in kept}
        added = self.options.rates.items()
        return {**kept, **{pair: source for pair, source in added if frozenset(pair.split("/")) not in known}}

    def to_settle(self, changed: date, unsettled: Mapping[str | None, date]) -> Night:
        """Return the night to settle.

        Every account starts at the first day that is new or has `changed`, or where it is `unsettled`.
        """
        news = [day for files in self.files.values() for day, _ in files.changed]
        news += [day for day in self.days if day not in self.past.days]
        usual = self._start(min([changed, unsettled.get(None, date.max), self.night, *news]))
        if self.past.cash_from is None:
            usual = self._start(min(usual, self.cash_from))
        earlier = {name: self._start(day) for name, day in unsettled.items() if name and day < usual}
        # Both sides of a transfer are settled from one day.
        first = min(earlier.values(), default=usual)
        if any(
            batch.date >= first and batch.date < usual for batch in self.files["transfers"].batches.values()
        ):
            usual, earlier = first, {}
        snapshots = (self.files[kind].latest(self.night, self.today) for kind in ("positions", "collateral"))
        sources = frozenset(source_of(batch.file) for batches in snapshots for batch in batches)
        return Night(self.night, self.past.closed, self.cash_from, ResettlementDays(usual, earlier), sources)

    def days_from(self, start: date) -> list[date]:
        """Return the days with news from `start` on, after the last one whose posted positions hold."""
        before = [day for day in self.days if day < start][-1:]
        opening = {*self._batches["cash"], *(batch.date for batch in self.opening_balances)}
        return before + sorted(day for day in {*self.days, *opening} if day >= start)

    def day(self, day: date, rows_of: RowsOf) -> Day:
        """What the files say of a day."""
        opening, journals = day == self._opening, JOURNALS if day >= self.days[0] else ("cash",)
        snapshots = self.files["positions"].latest(day, date.min) if opening else self._of("positions", day)
        rows = [row for batch in snapshots if batch.date == day for row in rows_of(batch)]
        for batch in sorted(snapshots, key=lambda batch: batch.date, reverse=True):
            if batch.date < day:
                rows += _carried(rows_of(batch), {(row.account, row.item) for row in rows})
        balances = [
            batch
            for batch in self._of("collateral", day)
            if day > self.cash_from or batch in self.opening_balances
        ]
        return Day(
            day,
            self.rules(day),
            self._snapshot("positions", snapshots, rows) if day >= self.days[0] else Snapshot(),
            [row for kind in journals for batch in self._of(kind, day) for row in rows_of(batch)],
            self._snapshot("collateral", balances, [row for batch in balances for row in rows_of(batch)]),
            opening,
            self._cause(day),
            last_night=self.past.night_before(day),
        )

    @cached_property
    def opening_balances(self) -> list[Batch]:
        """Each source's last snapshot when the cash ledger opens, unless it was given up before."""
        latest = self.files["collateral"].latest(self.cash_from, date.min)
        newest = max((batch.date for batch in latest), default=date.min)
        return [
            batch for batch in latest if batch.date >= min(newest, self.past.night_before(self.cash_from))
        ]

    def missing_trades(self, decisions: Decisions) -> Iterator[Problem]:
        """Yield a problem for each file of trades that is missing.

        A source whose files are named by date owes one on each trading day, until a person says no.
        """
        delivered: dict[str, set[date]] = {}
        for batch in self.files["trades"].batches.values():
            if source_of(batch.file) != batch.file:
                delivered.setdefault(source_of(batch.file), set()).add(batch.date)
        for source, days in sorted(delivered.items()):
            # A single file beside those of an older source, such as one of forgotten trades, is no series.
            if len(days) == 1 and any(days < other for other in delivered.values()):
                continue
            owing = False
            for day in (day for day in self.days if day in days or day in self.priced):
                name = break_id(source, day)
                owing = day in days or (owing and day >= self.cash_from and name not in decisions)
                if owing and day not in days:
                    cause = (
                        f"no file of trades has come for {day}; send it, with only its header if there were "
                        "none, or accept that there is none"
                    )
                    yield Problem(None, source, None, "missing_file", cause, day=day, break_id=name)

    @cached_property
    def _batches(self) -> dict[FileKind, dict[date, list[Batch]]]:
        return {kind: files.by_day() for kind, files in self.files.items()}

    def _of(self, kind: FileKind, day: date) -> list[Batch]:
        return self._batches[kind].get(day, [])

    @cached_property
    def _opening(self) -> date | None:
        earliest = min(self._batches["positions"], default=date.max)
        return None if self.past.had_positions else next((day for day in self.days if day >= earliest), None)

    def _start(self, day: date) -> date:
        """Return the day to settle from.

        A night's days are settled again together, and opening cash with the first night's.
        """
        start = self.past.night_before(day) + timedelta(1)
        if day > self.cash_from and start > self.cash_from:
            return start
        return min([start, *self._batches["cash"], *(batch.date for batch in self.opening_balances)])

    def _snapshot(self, kind: FileKind, batches: Iterable[Batch], rows: Sequence[FileRow]) -> Snapshot:
        sources = frozenset(source_of(batch.file) for batch in batches)
        return Snapshot(rows, sources, frozenset(self.files[kind].sources) - sources)

    def _cause(self, day: date) -> str | None:
        if day in self.past.days:
            return None
        return "late price" if day <= self.past.closed else MISSED if day < self.today else MOVE


def _carried(rows: Iterable[FileRow], restated: Collection[tuple]) -> list[FileRow]:
    """An older snapshot, with which the ledger has to open, as net positions."""
    net: dict[object, FileRow] = {}
    for row in rows:
        key = row if row.fault else (row.account, row.item)
        if key not in restated:
            before = net.get(key)
            net[key] = (
                before._replace(amount=before.amount + row.amount) if before else row._replace(price=None)
            )
    return list(net.values())
