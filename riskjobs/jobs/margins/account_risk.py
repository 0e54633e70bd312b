"""What a night adds to the accounts' margins: their explanation, the house's stresses, and the what-if."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

import pandas as pd

from riskjobs.jobs.margins.market_state import MarketState
from riskjobs.jobs.margins.marks import currencies
from riskjobs.margin.accounts.explanation import AccountMarginChange, Drift, Former, changes
from riskjobs.margin.accounts.holdings import Account
from riskjobs.margin.accounts.house import Exposure
from riskjobs.margin.accounts.limits import PositionLimits
from riskjobs.margin.accounts.marks import Mark
from riskjobs.margin.accounts.options import Accounts
from riskjobs.margin.accounts.references import References
from riskjobs.margin.accounts.requirement import Floor, MarginCase, Requirement
from riskjobs.margin.accounts.scenarios import Scenarios
from riskjobs.margin.accounts.statements import Statement
from riskjobs.margin.accounts.tariff import Tariff
from riskjobs.margin.accounts.what_if import AccountState, Calculator, Fixings, HouseState
from riskjobs.margin.ledger.prices import Quote
from riskjobs.margin.money import ONE, ZERO, written
from riskjobs.market.reader.options import ReadOptions
from riskjobs.store.access import Reader
from riskjobs.store.calculators import Calculators


@dataclass(frozen=True)
class Margined:
    """The night's accounts with their margins. `statements` are in the accounts' order."""

    state: MarketState
    options: Accounts
    accounts: Mapping[str, Account]
    margins: Mapping[str, Requirement]
    statements: Sequence[Statement]
    tariff: Tariff
    references: References

    def stresses(self, scenarios: Scenarios) -> pd.DataFrame:
        settings = self.state.settings
        house = Exposure(
            list(self.accounts.values()), self.statements, self.options.members, self.tariff.coin
        )
        shocks = self.references.shocks(settings.stress, settings.instruments)
        found = [
            *house.in_history(scenarios, settings.stress),
            *house.under_shocks(shocks, currencies(self.state)),
        ]
        return pd.DataFrame(found).assign(currency=self.options.currency)

    def changes(
        self, store: Reader, before: date, marks: Mapping[str, Mark]
    ) -> dict[str, AccountMarginChange]:
        """Since the night `before`. There are none if that had no accounts in this currency."""
        stated = store.tuples("accounts/former_margins", night=before, currency=self.options.currency)
        if not stated:
            return {}
        books: dict[str, dict[str, Decimal]] = defaultdict(dict)
        for account, contract, quantity in store.tuples("accounts/former_positions", night=before):
            books[account][contract] = written(quantity)
        formers = {name: Former(books[name], *figures) for name, *figures in stated}
        drifts = {}
        for name, long, price, rate, was, model in store.tuples("accounts/former_marks", night=before):
            if name in self.tariff.lines:
                mark, charge = marks[name], self.tariff.lines[name].charge(ONE if long else -ONE)
                growth = float(mark.rate or ZERO) / rate
                if not mark.terms.differences and price:
                    growth *= math.fabs(float(mark.listing.price or ZERO) / price)
                drifts[name, long] = Drift.of(was, charge.initial, (model, charge.model), growth)
        multipliers = self.options.multipliers
        cases = {
            name: MarginCase(self.margins[name].book, account.sound, multipliers.get(name, ONE))
            for name, account in self.accounts.items()
        }
        return changes(cases, self.margins, formers, drifts, self.tariff)

    def kept(
        self,
        store: Reader,
        files: Calculators,
        limits: PositionLimits,
        floors: Mapping[str, Floor],
        quote: Callable[[str], Quote],
    ) -> pd.DataFrame:
        """Keep what a what-if needs, and give the row that names it. `quote` is a contract's tonight."""
        accounts = {}
        for (name, account), stated in zip(self.accounts.items(), self.statements, strict=True):
            # This is the floor that the night would set if it were run again.
            initial, maintenance = floors.get(name, (ZERO, ZERO))
            floor = (max(stated.initial, initial), max(stated.maintenance, maintenance))
            figures = (stated.equity, stated.initial, floor, account.sound, account.complete)
            accounts[name] = AccountState(account.books, *figures, account.deposits)
        listed, options, rates = dict(self.references.names.listed), self.options, currencies(self.state)
        read = ReadOptions(encoding=options.read.encoding, decimal=options.read.decimal)
        last = {own.name: written(own.prices.iloc[-1]) for own in rates.assets}
        fixings = Fixings(rates.legs, {name: price for name, price in last.items() if price > 0})
        house = HouseState(self.state.night, accounts, listed, options.multipliers, limits, read, fixings)
        # A late price or rate would leave a new holder incomplete, as it has left tonight's.
        lines = {
            name: line._replace(doubt=line.doubt or next((own.message for own in quote(name).doubts), ""))
            for name, line in self.tariff.lines.items()
        }
        calculator = Calculator(house, replace(self.tariff, lines=lines))
        return pd.DataFrame({"digest": [files.keep(calculator, beside=store.value("accounts/calculator"))]})
