"""Bring the ledger up to the night: read what earlier nights posted, settle, and give the differences."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, Self

import pandas as pd

from riskjobs.jobs.margins.inputs.exact import exact_table, with_decimals
from riskjobs.jobs.margins.inputs.news import news_since
from riskjobs.jobs.margins.inputs.stored_prices import StoredPrices
from riskjobs.jobs.margins.ledger.account_files import AccountFiles
from riskjobs.jobs.margins.ledger.past_days import PastDays
from riskjobs.jobs.margins.ledger.used_prices import StoredUsedPrices, price_table
from riskjobs.margin.ledger.batches import Period
from riskjobs.margin.ledger.day import DayRules
from riskjobs.margin.ledger.entries import Entry
from riskjobs.margin.ledger.prices import LastMark, SettlementPrices
from riskjobs.margin.ledger.schedule import LedgerHistory, Schedule
from riskjobs.margin.ledger.settle import Settled, settle
from riskjobs.margin.ledger.variation import imbalance
from riskjobs.margin.problems import BreakDecision, Decisions
from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.products.names import Names
from riskjobs.settings.root import Settings
from riskjobs.store.access import Reader


def read_past(store: Reader, night: date, currency: str) -> LedgerHistory:
    """Read what the ledger has settled so far.

    The ledger opens after the last night that was settled in another currency.
    """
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
    """All that a night is settled from. It only reads the store, whose `version` settled the night before."""

    store: Reader
    files: AccountFiles
    schedule: Schedule
    prices: SettlementPrices
    used: StoredUsedPrices
    version: int | None

    @classmethod
    def open(cls, store: Reader, root: Path, settings: Settings, stored: StoredPrices, night: date) -> Self:
        options = settings.accounts
        assert options
        past, today = read_past(store, night, options.currency), stored.trading_day()
        period = Period(past.inherited or past.first_day(today), past.closed, night)
        files = AccountFiles.read(store, root, options, period, stored.fills)
        schedule = Schedule(options, night, today, files.batches, stored.priced_days, past)
        version = store.value("ledger/news/version", night=past.closed)
        used = StoredUsedPrices(
            store, stored, past, night, options.currency, news_since(store, settings, version)
        )
        marks = []
        if past.inherited:
            marks = store.rows(
                partial(_last_mark, used.names), "ledger/inherited_marks", inherited=past.inherited
            )
        prices = SettlementPrices(
            options.currency,
            schedule.days,
            stored.listed_on,
            stored.series,
            schedule.rate_sources,
            used,
            dict(store.rows(_decision, "ledger/breaks/decisions")),
            dict(marks),
            used.names.former_names,
        )
        return cls(store, files, schedule, prices, used, version)

    @property
    def names(self) -> Names:
        return self.used.names

    def deciding(self, decisions: Decisions) -> Self:
        """Return the ledger as it would be if these were all the decisions."""
        return replace(self, prices=replace(self.prices, decisions=decisions))

    def settle(self, since: date = date.max) -> Settled:
        """Settle from the first day that has news, or from `since` if that is earlier."""
        store, schedule, closed = self.store, self.schedule, self.schedule.past.closed
        self.used.need_all(closed)
        told = store.value("ledger/news/files", version=self.version)
        changed = min(since, self.prices.first_change(), told or since)
        night = schedule.to_settle(changed, store.mapping("ledger/unsettled", closed=closed))
        past = PastDays(store, self.files, schedule, self.names, night.starts)
        self.used.need_all(night.starts.usual)
        self.used.need(past.early_contracts())
        settled = settle(night, past.days(), self.prices, self.names, past.balances())
        settled.problems += schedule.missing_trades(self.prices.decisions)
        if schedule.options.balanced:
            settled.problems += imbalance(settled.entries, settled.positions, self.prices.currency)
        return settled

    def tables(self, settled: Settled) -> dict[str, pd.DataFrame]:
        """What the night adds to the ledger of positions."""
        uncounted = [(day, row.file, row.line) for day, row in settled.uncounted]
        return {
            "ledger_days": pd.DataFrame(self._new_days()),
            "ledger_prices": price_table(settled.settlements),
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


def _decision(break_id: str, **decided: Any) -> tuple[str, BreakDecision]:
    return break_id, with_decimals(BreakDecision, "price")(**decided)


def _last_mark(names: Names, contract: str, day: date, price: str) -> tuple[ContractId, LastMark]:
    return names.stored(contract), LastMark(day, Decimal(price))
