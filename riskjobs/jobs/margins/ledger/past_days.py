"""What the store knows of the days that a night settles again.

An account with an old break is settled again from the day of the break. The rows of all such accounts are
read together, for all of those days at once, and no other account's are.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any

import pandas as pd

from riskjobs.jobs.margins.inputs.exact import with_decimals
from riskjobs.jobs.margins.inputs.news import days_table
from riskjobs.jobs.margins.ledger.account_files import AccountFiles, file_row
from riskjobs.margin.ledger.batches import Batch
from riskjobs.margin.ledger.cash import RECENT, StatedBalance
from riskjobs.margin.ledger.day import Day, ResettlementDays
from riskjobs.margin.ledger.entries import CashEntry, Entry, Holder, Variation
from riskjobs.margin.ledger.reconciliation import Position
from riskjobs.margin.ledger.rows import FileRow
from riskjobs.margin.ledger.schedule import Schedule
from riskjobs.margin.ledger.settle import PostedBalances
from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.products.names import Names
from riskjobs.store.access import Reader

stored_entry = with_decimals(Entry, "quantity", "traded", "assumed")


@dataclass(frozen=True)
class PastDays:
    store: Reader
    files: AccountFiles
    schedule: Schedule
    names: Names
    starts: ResettlementDays

    def days(self) -> Iterator[Day]:
        """Each day to settle, with what earlier nights posted for it."""
        store, schedule, usual = self.store, self.schedule, self.starts.usual
        eve = max((day for day in schedule.days if day < usual), default=usual)
        for day in self._days:
            told = schedule.day(day, self.files.rows_of if day >= usual else self._early_rows_of)
            posted = self._early_entries.get(day, {})
            if day >= eve and day in schedule.past.days:
                posted = self._entries(day, day, None).get(day, {})
            called = {}
            if told.balances.sources and day >= usual:
                called = store.mapping("ledger/cash/called", night=told.last_night)
            elif told.balances.sources:
                called = self._early_calls[told.last_night]
            yield told._replace(posted=posted, called=called)

    def early_contracts(self) -> dict[ContractId, date]:
        """The first day of each contract that the accounts which start early have held."""
        days = sorted(self._early_entries, reverse=True)
        return {contract: day for day in days for _, contract in self._early_entries[day]}

    def balances(self) -> PostedBalances:
        """What earlier nights have left, apart from each day's own entries."""
        store, schedule = self.store, self.schedule
        night, inherited = schedule.night, schedule.past.inherited or date.min
        opened = min([schedule.cash_from, *(batch.date for batch in schedule.opening_balances)])
        starts = {"usual": self.starts.usual, "earlier": self._earlier}
        positions = (
            store.rows(self._position, "ledger/inherited_positions", inherited=inherited)
            if schedule.past.inherited
            else []
        )
        return PostedBalances(
            dict(positions),
            store.rows(CashEntry, "ledger/cash/posted", night=night, recent=RECENT.days, **starts),
            store.rows(Variation, "ledger/cash/variation", night=night, opened=opened, **starts),
            store.rows(_stated, "ledger/cash/stated", opened=opened, **starts),
            store.mapping("ledger/rounded", night=night, inherited=inherited),
        )

    @cached_property
    def _days(self) -> list[date]:
        return self.schedule.days_from(self.starts.first)

    @cached_property
    def _earlier(self) -> pd.DataFrame:
        return days_table("account", self.starts.earlier)

    def _entries(self, first: date, last: date, only: list[str] | None) -> dict[date, dict[Holder, Entry]]:
        pairs = [tuple(map(str, pair)) for pair in self.names.renamed.items()]
        renamed = pd.DataFrame(pairs, columns=["old", "new"], dtype="str")
        asked = {"first": first, "last": last, "night": self.schedule.night, "only": only}
        found: dict[date, dict[Holder, Entry]] = defaultdict(dict)
        for entry in self.store.rows(stored_entry, "ledger/posted", **asked, renamed=renamed):
            found[entry.day][entry.account, self.names.stored(entry.contract or "")] = entry
        return found

    @cached_property
    def _early_entries(self) -> dict[date, dict[Holder, Entry]]:
        early = [day for day in self._days if day < self.starts.usual and day in self.schedule.past.days]
        return (
            self._entries(early[0], early[-1], list(self.starts.earlier))
            if early and self.starts.earlier
            else {}
        )

    def _early_rows_of(self, batch: Batch) -> Sequence[FileRow]:
        """The rows that bear on the accounts which start early. The opening snapshot may be older."""
        if self.files.is_new(batch) or (self.starts.earlier and batch.date < self._days[0]):
            return self.files.rows_of(batch)
        return self._early_rows.get((batch.kind, batch.date, batch.file), ())

    @cached_property
    def _early_rows(self) -> dict[tuple[str, date, str], list[FileRow]]:
        found: dict[tuple[str, date, str], list[FileRow]] = defaultdict(list)
        if self.starts.earlier:
            asked = {"first": self._days[0], "usual": self.starts.usual, "earlier": self._earlier}
            for kind, day, row in self.store.rows(_dated_row, "ledger/files/early_rows", **asked):
                found[kind, day, row.file].append(row)
        return found

    @cached_property
    def _early_calls(self) -> dict[date, dict[str, Decimal]]:
        found: dict[date, dict[str, Decimal]] = defaultdict(dict)
        if self.starts.earlier:
            for row in self.store.rows(dict[str, Any], "ledger/cash/called_early", earlier=self._earlier):
                found[row["night"]][row["account"]] = row["owed"]
        return found

    def _position(
        self, account: str, contract: str, quantity: str, file: str, line: int
    ) -> tuple[Holder, Position]:
        return (account, self.names.stored(contract)), Position(Decimal(quantity), file, line)


def _dated_row(kind: str, day: date, **row: Any) -> tuple[str, date, FileRow]:
    return kind, day, file_row(**row)


def _stated(day: date, **row: Any) -> StatedBalance:
    return StatedBalance(day, file_row(**row))
