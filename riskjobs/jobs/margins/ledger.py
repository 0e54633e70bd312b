"""Bring the ledger up to the night: read what earlier nights booked, settle, and store the differences."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple, Self

import pandas as pd

from riskjobs.jobs.margins.account_files import Selection, as_number, as_text, rows_by_date, take_in
from riskjobs.jobs.margins.settlement_prices import SettlementPrices
from riskjobs.margin.accounts.holdings import Settled
from riskjobs.margin.accounts.options import Accounts
from riskjobs.margin.ledger.book import Book, DayRules, Holder
from riskjobs.margin.ledger.intake import Period, source_of
from riskjobs.margin.ledger.names import Names
from riskjobs.margin.ledger.prices import DayPrice, Listed, Opening, PriceBoard
from riskjobs.margin.ledger.problems import BreakDecision
from riskjobs.margin.ledger.reconciliation import Position
from riskjobs.margin.ledger.schedule import LedgerDays, SettledDay
from riskjobs.margin.ledger.settlement import MISSED, MOVE, Entry, day_entries, imbalance, rounding_entries
from riskjobs.margin.money import smallest_coin, written
from riskjobs.store.access import Reader, Writer

LEDGER_TABLES = ("ledger_days", "ledger_prices", "ledger_entries")


class Bounds(NamedTuple):
    """See the query ledger/bounds. A date is `date.min` where there is no such night."""

    night: date
    latest: date
    closed: date
    inherited: date
    before_the_ledger: bool

    @classmethod
    def read(cls, store: Reader, night: date, currency: str) -> Self:
        ((latest, closed, inherited, before),) = store.tuples("ledger/bounds", night=night, currency=currency)
        return cls(night, latest or date.min, closed or date.min, inherited or date.min, before)

    @property
    def why_closed(self) -> str:
        """Why the night's accounts cannot be computed, if they cannot."""
        if self.latest > self.night:
            return (
                f"the accounts of {self.night} were not recomputed, because the night of {self.latest} is "
                "settled. Any difference is booked when that night is run again, or on the next"
            )
        if self.before_the_ledger:
            return (
                f"the accounts of {self.night} were not recomputed, because the ledger opens from them as "
                "an earlier release left them. Any difference in prices is booked on the next night"
            )
        return ""


@dataclass
class Ledger:
    store: Reader
    bounds: Bounds
    day: date
    schedule: LedgerDays
    board: PriceBoard
    names: Names
    inherited: dict[Holder, Position]
    settled: Settled = field(default_factory=lambda: Settled({}, [], [], []))

    @classmethod
    def open(
        cls, store: Writer, root: Path, options: Accounts, prices: SettlementPrices, bounds: Bounds
    ) -> Self:
        span, day = {"night": bounds.night, "inherited": bounds.inherited}, prices.trading_day()
        settled = {
            own: SettledDay(DayRules(**json.loads(rules)), inputs)
            for own, rules, inputs in store.tuples("ledger/days", **span)
        }
        inherits = bounds.inherited > date.min
        first = bounds.inherited + timedelta(1) if inherits else min(settled, default=day)
        read = [root / file for (file,) in store.tuples("ledger/files_of_the_day", day=day)]
        archived = bool(read) and not any(path.exists() for path in read)
        period = Period(bounds.inherited if inherits else first, bounds.closed, bounds.night, archived)
        positions, trades = (take_in(store, root, options, kind, period) for kind in ("positions", "trades"))
        inherited = {
            (account, contract): Position(written(quantity), file, line)
            for account, contract, quantity, file, line in store.tuples(
                "ledger/inherited_positions", inherited=bounds.inherited
            )
        }
        schedule = LedgerDays(
            options, positions, trades, settled, prices.priced_days(), first, bool(inherited)
        )

        used, former = {}, {}
        for own, contract, instrument, maturity, price, base, factor, size, currency, rate in store.tuples(
            "ledger/prices", **span
        ):
            figures = (
                as_number(price),
                as_number(base),
                Decimal(factor),
                Decimal(size),
                currency,
                as_number(rate),
            )
            used[own, contract] = DayPrice(*figures)
            if contract not in prices.listed:
                former[contract] = Listed(instrument, maturity, Decimal(size), currency, None)
        names = Names(prices.listed, former)
        used = {
            (own, names.renamed[old]): was for (own, old), was in used.items() if old in names.renamed
        } | {key: was for key, was in used.items() if key[1] not in names.renamed}
        marks = {
            contract: (own, written(price))
            for contract, own, price in store.tuples("ledger/inherited_marks", inherited=bounds.inherited)
        }
        opening = Opening(schedule.days[0], marks) if inherits else None
        board = PriceBoard(
            options.currency, prices.listed, prices.series, schedule.rate_sources, used, opening
        )
        return cls(store, bounds, day, schedule, board, names, inherited)

    def settle(self) -> Settled:
        """An account with an open problem is settled again from its day; the others from the first change."""
        options, night = self.schedule.options, self.bounds.night
        unsettled = dict(self.store.tuples("ledger/unsettled", closed=self.bounds.closed))
        since = min(self.schedule.first_change(), self.board.first_change(), unsettled.pop(None, date.max))
        earlier = {account: day for account, day in unsettled.items() if day < since}
        if earlier:
            self._settle(min(earlier.values()), Selection(earlier, only=True))
        self._settle(since, Selection(earlier))
        entries, coin = self.settled.entries, smallest_coin(options.currency)
        rounded = dict(self.store.tuples("ledger/rounded", night=night, inherited=self.bounds.inherited))
        entries += rounding_entries(entries, rounded, night, coin)
        if options.balanced:
            held = ((contract, own.quantity) for (_, contract), own in self.settled.positions.items())
            self.settled.problems.extend(imbalance(entries, held, options.currency, coin))
        return self.settled

    def _settle(self, since: date, selection: Selection) -> None:
        store, schedule = self.store, self.schedule
        decisions = {
            name: BreakDecision(action, as_number(price), *lasted)
            for name, action, price, *lasted in store.tuples("ledger/decisions")
        }
        book = Book(self.board, self.names.resolve, decisions, self._positions_before(since, selection))
        for day in (day for day in schedule.days if day >= since):
            positions = rows_by_date(store, "positions", schedule.snapshots(day), selection)
            trades = rows_by_date(store, "trades", schedule.fills(day), selection).get(day, [])
            book.close_day(schedule.files(day, positions, trades), schedule.rules(day))
            published = self._published(day, selection) if day in schedule.settled else {}
            self.settled.entries.extend(day_entries(book, day, published, self._first_cause(day)))
        in_use = frozenset(
            source_of(batch.file) for batch in schedule.positions.latest(self.bounds.night, self.day)
        )
        self.settled.positions.update(book.positions)
        self.settled.problems.extend(book.problems(in_use))
        self.settled.provisional.extend((account, gain) for (account, _), gain in book.provisional.items())
        self.settled.provisional.extend(book.withheld.items())

    def missed_days(self) -> list[date]:
        return [day for day in self.schedule.days if self._missed(day)]

    def _missed(self, day: date) -> bool:
        return self.bounds.closed < day < self.day

    def _first_cause(self, day: date) -> str | None:
        if day in self.schedule.settled:
            return None
        return MISSED if self._missed(day) else MOVE if day > self.bounds.closed else "late price"

    def _positions_before(self, day: date, selection: Selection) -> dict[Holder, Position]:
        previous = max((own for own in self.schedule.days if own < day), default=None)
        if previous is None:
            chosen = self.inherited.items()
            return {
                holder: own for holder, own in chosen if (holder[0] in selection.accounts) == selection.only
            }
        published = self._published(previous, selection).items()
        return {
            holder: Position(own.quantity, own.file, own.line) for holder, own in published if own.quantity
        }

    def _published(self, day: date, selection: Selection) -> dict[Holder, Entry]:
        renamed = pd.DataFrame(list(self.names.renamed.items()), columns=["old", "new"], dtype="str")
        rows = self.store.tuples(
            "ledger/published", day=day, night=self.bounds.night, renamed=renamed, **selection.parameters
        )
        return {
            (account, contract): Entry(
                day,
                account,
                contract,
                "",
                amount,
                Decimal(quantity),
                Decimal(traded),
                Decimal(assumed),
                file,
                line,
            )
            for account, contract, amount, quantity, traded, assumed, file, line in rows
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        entries = pd.DataFrame(self.settled.entries, columns=Entry._fields)
        exact = {
            name: [f"{n:f}" for n in entries[name]] for name in ("amount", "quantity", "traded", "assumed")
        }
        frames = (pd.DataFrame(self._day_rows()), pd.DataFrame(self._price_rows()), entries.assign(**exact))
        return dict(zip(LEDGER_TABLES, frames, strict=True))

    def _day_rows(self) -> Iterator[dict[str, object]]:
        for day in self.schedule.days:
            if (now := self.schedule.as_settled(day)) != self.schedule.settled.get(day):
                rules, missed = json.dumps(now.rules._asdict()), self._missed(day)
                yield {
                    "day": day,
                    "currency": self.board.currency,
                    "rules": rules,
                    "inputs": now.inputs,
                    "missed": missed,
                }

    def _price_rows(self) -> Iterator[dict[str, object]]:
        for (day, contract), used in self.board.changes().items():
            listed = self.board.listed.get(contract) or self.names.former.get(contract)
            what = {"instrument": listed.instrument if listed else "", "maturity": listed and listed.maturity}
            figures = {name: as_text(value) for name, value in used._asdict().items()}
            yield {"day": day, "contract": contract} | what | figures
