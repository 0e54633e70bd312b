"""The accepted prices of the contracts and exchange rates, read for the ledger and the scenarios."""

from collections import defaultdict
from datetime import date, timedelta
from decimal import Decimal
from functools import cache

import numpy as np
import pandas as pd

from riskjobs.jobs.margins.market_state import MarketState
from riskjobs.margin.accounts.listings import Board, futures_board, plain_board
from riskjobs.margin.accounts.marks import name_of
from riskjobs.margin.ledger.prices import Listed, Settlements
from riskjobs.margin.ledger.series import maturity_settlements, plain_settlements
from riskjobs.margin.money import written
from riskjobs.market.calendars.dates import as_dates
from riskjobs.store.access import Reader


class SettlementPrices:
    def __init__(self, store: Reader, state: MarketState) -> None:
        self._state = state
        self.contracts = [terms for terms in state.settings.catalogue.terms if terms.contract]
        names = sorted({terms.instrument for terms in self.contracts})
        found = store.read("accounts/settlements", instruments=names, night=state.night)
        self._maturities = {
            str(name): rows
            for name, rows in found.groupby("instrument")
            if state.settings.instruments[str(name)].futures
        }
        self._held: dict[tuple[str, str | None], dict[date, float]] = defaultdict(dict)
        self._why_held: dict[tuple[str, str | None], str] = {}
        for name, maturity, day, price, reason in store.tuples("ledger/held", night=state.night):
            self._held[name, maturity][day] = price
            self._why_held.setdefault((name, maturity), reason)
        self._rebasings = defaultdict(list)
        for name, until, factor in store.tuples("ledger/rebasings"):
            self._rebasings[name].append((until, factor))
        self._adjusted: dict[str, dict[date, Decimal]] = defaultdict(dict)
        for name, day, factor in store.tuples("ledger/adjustments", night=state.night):
            self._adjusted[name][day] = written(factor)
        self._followed = dict(store.tuples("accounts/followed", night=state.night))
        self._calendar, self._days, self.series = state.calendar, cache(self._days_of), cache(self._series)
        self.boards = {name: self._board(name) for name in names}
        self.listed = {
            name_of(terms, listing): Listed(
                terms.instrument,
                listing.maturity,
                terms.size,
                terms.unit,
                listing.expiry or state.settings.contracts[terms.name].expiry,
            )
            for terms in self.contracts
            for listing in self.boards[terms.instrument].listings
        }

    def priced_days(self) -> set[date]:
        return {day for name in self.boards for day in self._days(name)}

    def trading_day(self) -> date:
        """The last day on which any contract settled, or should have."""
        night, days = self._state.night, []
        for name in self.boards:
            if own := self._days(name):
                days.append(own[-1])
                if self._state.price_fault(name):
                    days.append(self._calendar(name).previous_day(night + timedelta(1)))
        return max(days, default=night)

    def next_day(self, name: str) -> date:
        return self._calendar(name).next_day(self._state.night)

    def coming_days(self, name: str, count: int) -> list[date]:
        days = [self.next_day(name)]
        while len(days) < count:
            days.append(self._calendar(name).next_day(days[-1]))
        return days

    def _days_of(self, name: str) -> list[date]:
        days = self._maturities[name]["date"] if name in self._maturities else self._state.known(name).index
        return as_dates(pd.unique(np.sort(days.to_numpy())))

    def _board(self, name: str) -> Board:
        instrument = self._state.settings.instruments[name]
        if not instrument.futures or name not in self._maturities:
            return plain_board(name, self._state.known(name), instrument.returns)
        followed, at_risk = self._followed.get(name), self.next_day(name)
        return futures_board(name, self._maturities[name], followed, instrument.returns, at_risk)

    def _series(self, name: str, maturity: str | None) -> Settlements:
        instrument = self._state.settings.instruments.get(name)
        known, held = self._state.known(name), self._held[name, maturity]
        if instrument is None:  # an exchange rate that only past days use
            return plain_settlements(known, "log", (), {}, lambda _: date.max, "")
        fault = self._why_held.get((name, maturity)) or self._state.price_fault(name)
        if known.empty:
            return Settlements(fault=fault)
        next_day = self._calendar(name).next_day
        if maturity is None:
            return plain_settlements(known, instrument.returns, self._rebasings[name], held, next_day, fault)
        rows = self._maturities[name]
        return maturity_settlements(
            rows[rows["contract"] == maturity], self._days(name), self._adjusted[name], held, next_day, fault
        )
