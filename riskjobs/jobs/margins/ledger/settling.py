"""Bring the ledger up to the night: read what earlier nights booked, settle, and give the differences."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Self

import pandas as pd

from riskjobs.jobs.margins.inputs.exact import exact_table, with_decimals
from riskjobs.jobs.margins.inputs.stored_prices import StoredPrices
from riskjobs.jobs.margins.ledger.account_files import AccountFiles, file_row
from riskjobs.margin.ledger.batches import Period
from riskjobs.margin.ledger.cash import RECENT, StatedBalance
from riskjobs.margin.ledger.day import Day, DayRules, ResettlementDays
from riskjobs.margin.ledger.entries import CashEntry, Entry, Variation
from riskjobs.margin.ledger.prices import LastMark, SettlementPrices, in_present_scale
from riskjobs.margin.ledger.reconciliation import Position
from riskjobs.margin.ledger.schedule import LedgerHistory, Schedule
from riskjobs.margin.ledger.settle import PostedBalances, Settled, settle
from riskjobs.margin.ledger.settlement import Settlement
from riskjobs.margin.ledger.variation import imbalance
from riskjobs.margin.options import Accounts
from riskjobs.margin.problems import BreakDecision, Decisions
from riskjobs.margin.products.future import Future
from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.products.names import Names
from riskjobs.margin.products.option import FutureOption
from riskjobs.margin.valuation.market import PriceSource
from riskjobs.store.access import Reader

stored_entry = with_decimals(Entry, "quantity", "traded", "assumed")


class _StoredPrice(NamedTuple):
    """A row of `ledger_prices`."""

    day: date
    contract: str
    product: str
    instrument: str
    maturity: str | None
    size: Decimal
    currency: str
    scale: Decimal
    price: Decimal | None
    base: Decimal | None
    factor: Decimal
    rate: Decimal | None
    settled_daily: bool | None

    @classmethod
    def of(cls, used: Settlement) -> Self:
        held = used.product
        terms = (*held.source, held.size, held.currency, held.scale)
        return cls(
            used.day,
            str(used.contract),
            used.contract.product,
            *terms,
            used.price,
            used.base,
            used.factor,
            used.rate,
            held.settled_daily if isinstance(held, FutureOption) else None,
        )

    def settlement(self) -> Settlement:
        terms = (PriceSource(self.instrument, self.maturity), self.size, self.currency, None, self.scale)
        held = (
            Future(*terms)
            if self.settled_daily is None
            else FutureOption(*terms, settled_daily=self.settled_daily)
        )
        contract = ContractId(self.product, self.maturity)
        return Settlement(contract, self.day, held, self.price, self.base, self.factor, self.rate)


def read_past(store: Reader, night: date, currency: str) -> LedgerHistory:
    """The ledger opens after the last night that was settled in another currency."""
    currencies = store.mapping("ledger/nights", night=night)
    inherited = max((day for day, was in currencies.items() if was != currency), default=None)
    rules = store.mapping("ledger/days", night=night, inherited=inherited or date.min)
    return LedgerHistory(
        sorted(currencies),
        {day: DayRules(**json.loads(text)) for day, text in rules.items()},
        inherited,
        bool(inherited and store.arrow("ledger/inherited_positions", inherited=inherited)),
        store.value("ledger/cash/first_day", night=night),
    )


@dataclass(frozen=True)
class Ledger:
    """All that a night is settled from. It only reads the store."""

    store: Reader
    files: AccountFiles
    schedule: Schedule
    prices: SettlementPrices
    names: Names

    @classmethod
    def open(cls, store: Reader, root: Path, options: Accounts, stored: StoredPrices, night: date) -> Self:
        past, today = read_past(store, night, options.currency), stored.trading_day()
        period = Period(past.inherited or past.first_day(today), past.closed, night)
        files = AccountFiles.read(store, root, options, period, stored.fills)
        schedule = Schedule(options, night, today, files.batches, stored.priced_days(), past)
        span = {"night": night, "inherited": past.inherited or date.min}
        make = with_decimals(_StoredPrice, "size", "scale", "price", "base", "factor", "rate")
        used = [row.settlement() for row in store.rows(make, "ledger/prices", **span)]
        used = [in_present_scale(each, stored.series(each.product.source)) for each in used]
        names = Names(
            stored.listed,
            {each.contract: each.product for each in used if each.contract not in stored.listed},
        )
        used = [replace(each, contract=names.stored(each.contract)) for each in used]
        marks = store.rows(partial(_last_mark, names), "ledger/inherited_marks", inherited=span["inherited"])
        prices = SettlementPrices(
            options.currency,
            schedule.days,
            stored.listed_on,
            stored.series,
            schedule.rate_sources,
            {(each.day, each.contract): each for each in used},
            dict(store.rows(_decision, "ledger/breaks/decisions")),
            dict(marks),
        )
        return cls(store, files, schedule, prices, names)

    def deciding(self, decisions: Decisions) -> Self:
        """The same ledger if these were all the decisions."""
        return replace(self, prices=replace(self.prices, decisions=decisions))

    def settle(self, since: date = date.max) -> Settled:
        """Settle from the first day that has news, or from `since` if that is earlier."""
        store, schedule, closed = self.store, self.schedule, self.schedule.past.closed
        changed = min(
            since, self.prices.first_change(), store.value("ledger/changed", closed=closed) or since
        )
        night = schedule.to_settle(changed, store.mapping("ledger/unsettled", closed=closed))
        days = (self._day(day, night.starts) for day in schedule.days_from(night.starts.first))
        settled = settle(night, days, self.prices, self.names, self._posted(night.starts))
        settled.problems += schedule.missing_trades(self.prices.decisions)
        if schedule.options.balanced:
            settled.problems += imbalance(settled.entries, settled.positions, self.prices.currency)
        return settled

    def tables(self, settled: Settled) -> dict[str, pd.DataFrame]:
        """What the night adds to the ledger of positions."""
        uncounted = [(day, row.file, row.line) for day, row in settled.uncounted]
        return {
            "ledger_days": pd.DataFrame(self._new_days()),
            "ledger_prices": exact_table(map(_StoredPrice.of, settled.settlements), _StoredPrice._fields),
            "ledger_entries": exact_table(settled.entries, Entry._fields),
            "uncounted_rows": pd.DataFrame(sorted(set(uncounted)), columns=["day", "file", "line"]),
        }

    def _new_days(self) -> Iterator[dict[str, object]]:
        schedule = self.schedule
        for day in (day for day in schedule.days if day not in schedule.past.days):
            yield {
                "day": day,
                "currency": self.prices.currency,
                "rules": json.dumps(schedule.rules(day)._asdict()),
                "missed": day in schedule.missed,
                "cash": day >= schedule.cash_from,
            }

    def _day(self, day: date, starts: ResettlementDays) -> Day:
        """Before the usual start, only the rows of the accounts that start earlier are read."""
        store, schedule = self.store, self.schedule
        only = list(starts.earlier) if day < starts.usual else None
        told = schedule.day(day, partial(self.files.rows_of, only=only))
        posted = {}
        if day in schedule.past.days:
            is_eve = not any(day < other < starts.usual for other in schedule.days)
            renamed = pd.DataFrame(
                [tuple(map(str, pair)) for pair in self.names.renamed.items()],
                columns=["old", "new"],
                dtype="str",
            )
            asked = {
                "day": day,
                "night": schedule.night,
                "renamed": renamed,
                "only": None if is_eve else only,
            }
            for entry in store.rows(stored_entry, "ledger/posted", **asked):
                posted[entry.account, self.names.stored(entry.contract or "")] = entry
        called = store.mapping("ledger/cash/called", night=told.last_night) if told.balances.sources else {}
        return told._replace(posted=posted, called=called)

    def _posted(self, starts: ResettlementDays) -> PostedBalances:
        store, schedule = self.store, self.schedule
        night, inherited = schedule.night, schedule.past.inherited or date.min
        opened = min([schedule.cash_from, *(batch.date for batch in schedule.opening_balances)])
        earlier = pd.DataFrame(
            {
                "account": pd.Series(starts.earlier.keys(), dtype="str"),
                "start": pd.to_datetime(list(starts.earlier.values())),
            }
        )
        return PostedBalances(
            dict(
                store.rows(partial(_position, self.names), "ledger/inherited_positions", inherited=inherited)
            ),
            store.rows(
                CashEntry,
                "ledger/cash/posted",
                night=night,
                since=max(starts.first, date.min + RECENT) - RECENT,
            ),
            store.rows(Variation, "ledger/cash/variation", night=night, since=starts.first, opened=opened),
            store.rows(_stated, "ledger/cash/stated", opened=opened, usual=starts.usual, earlier=earlier),
            store.mapping("ledger/rounded", night=night, inherited=inherited),
        )


def _decision(break_id: str, **decided: Any) -> tuple[str, BreakDecision]:
    return break_id, with_decimals(BreakDecision, "price")(**decided)


def _last_mark(names: Names, contract: str, day: date, price: str) -> tuple[ContractId, LastMark]:
    return names.stored(contract), LastMark(day, Decimal(price))


def _position(
    names: Names, account: str, contract: str, quantity: str, file: str, line: int
) -> tuple[tuple[str, ContractId], Position]:
    return (account, names.stored(contract)), Position(Decimal(quantity), file, line)


def _stated(day: date, **row: Any) -> StatedBalance:
    return StatedBalance(day, file_row(**row))
