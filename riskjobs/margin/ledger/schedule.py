"""Which days tonight settles: those since the last night, and earlier ones whose inputs have changed."""

import hashlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

from riskjobs.margin.accounts.options import Accounts
from riskjobs.margin.ledger.book import DayFiles, DayRules
from riskjobs.margin.ledger.files import FileRow
from riskjobs.margin.ledger.intake import AccountBatch, AccountIntake, source_of
from riskjobs.margin.ledger.prices import RateSources


class SettledDay(NamedTuple):
    """`inputs` is a hash of the day's positions and trades."""

    rules: DayRules
    inputs: str


@dataclass(frozen=True)
class LedgerDays:
    """The ledger's days run from `first` to the night. If it is `inherited`, it begins with positions."""

    options: Accounts
    positions: AccountIntake
    trades: AccountIntake
    settled: Mapping[date, SettledDay]
    priced: Collection[date]
    first: date
    inherited: bool

    @cached_property
    def _snapshots(self) -> dict[date, list[AccountBatch]]:
        return self.positions.by_day()

    @cached_property
    def _fills(self) -> dict[date, list[AccountBatch]]:
        return self.trades.by_day()

    @cached_property
    def days(self) -> list[date]:
        days = {*self.settled, *self.priced, *self._snapshots, *self._fills, self.positions.period.night}
        return sorted(day for day in days if day >= self.first)

    @cached_property
    def _opening(self) -> date | None:
        earliest = min(self._snapshots, default=date.max)
        return None if self.inherited else next((day for day in self.days if day >= earliest), None)

    @cached_property
    def _trades_known_from(self) -> date:
        batches = (batch for days in (self._snapshots, self._fills) for own in days.values() for batch in own)
        return min((batch.date for batch in batches if batch.traded), default=date.max)

    def snapshots(self, day: date) -> list[AccountBatch]:
        return self.positions.latest(day, date.min) if day == self._opening else self._snapshots.get(day, [])

    def fills(self, day: date) -> list[AccountBatch]:
        return self._fills.get(day, [])

    def rules(self, day: date) -> DayRules:
        if day in self.settled:
            return self.settled[day].rules
        strict = bool(self.options.trades) and (self._trades_known_from <= day or bool(self.trades.faults))
        return DayRules(strict, self.options.absent == "closed", self.options.rates)

    def rate_sources(self, day: date) -> RateSources:
        """A day keeps the rates that it was settled with, and takes those of currencies that it lacked."""
        kept = self.rules(day).rates
        known = {frozenset(pair.split("/")) for pair in kept}
        return {
            **kept,
            **{p: s for p, s in self.options.rates.items() if frozenset(p.split("/")) not in known},
        }

    def as_settled(self, day: date) -> SettledDay:
        digests = (sorted(batch.digest for batch in own) for own in (self.snapshots(day), self.fills(day)))
        inputs = hashlib.sha256(repr([*digests, day == self._opening]).encode()).hexdigest()
        return SettledDay(self.rules(day), inputs)

    def first_change(self) -> date:
        return next(day for day in self.days if self.as_settled(day) != self.settled.get(day))

    def files(
        self, day: date, positions: Mapping[date, Sequence[FileRow]], trades: Sequence[FileRow]
    ) -> DayFiles:
        """`positions` are the rows of the day's snapshots, by their date."""
        rows = list(positions.get(day, ()))
        for earlier in sorted(positions.keys() - {day}, reverse=True):
            rows += _carried(positions[earlier], {row[:2] for row in rows})
        sources = frozenset(source_of(batch.file) for batch in self.snapshots(day))
        return DayFiles(
            day, rows, trades, sources, frozenset(self.positions.sources) - sources, day == self._opening
        )


def _carried(rows: Iterable[FileRow], restated: Collection[tuple]) -> list[FileRow]:
    """An older snapshot, with which the ledger has to open, as net positions."""
    net: dict[object, FileRow] = {}
    for row in rows:
        key = row if row.fault else row[:2]
        if key not in restated:
            before = net.get(key)
            net[key] = (
                before._replace(amount=before.amount + row.amount) if before else row._replace(price=None)
            )
    return list(net.values())
