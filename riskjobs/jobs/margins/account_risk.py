"""What a night adds to the accounts' margins: the house's stresses, its default fund, and the what-if."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pandas as pd

from riskjobs.jobs.margins.inputs.market_state import MarketState
from riskjobs.jobs.margins.marks import currencies
from riskjobs.margin.accounts.account import Floor
from riskjobs.margin.accounts.limits import PositionLimits
from riskjobs.margin.accounts.rates.marks import Mark
from riskjobs.margin.accounts.rates.option_scenarios import OptionNight
from riskjobs.margin.accounts.rates.scenarios import Scenarios
from riskjobs.margin.house.default_fund import Peak, contributions, fund_size, reverse_stress
from riskjobs.margin.house.references import References
from riskjobs.margin.house.stress import Exposure
from riskjobs.margin.house.what_if import Calculator, Fixings, HouseState
from riskjobs.margin.ledger.prices import SettlementPrices
from riskjobs.margin.money import written
from riskjobs.margin.night import NightResults
from riskjobs.margin.options import Accounts
from riskjobs.market.tables.options import ReadOptions
from riskjobs.store.access import Reader


class _MemberStress(NamedTuple):
    member: str
    total: Decimal
    nights: int


@dataclass(frozen=True)
class AccountRisk:
    """Works out the house's stresses and the what-if calculator from a night's accounts."""

    state: MarketState
    options: Accounts
    results: NightResults
    marks: Mapping[str, Mark]

    def stresses(
        self, store: Reader, scenarios: Scenarios, references: References, options: OptionNight
    ) -> dict[str, pd.DataFrame]:
        """The tables of the stresses, and those of the default fund if the house has one."""
        settings, results, currency = self.state.settings, self.results, self.options.currency
        initial = {name: margin.initial for name, margin in results.margins.items()}
        house = Exposure(results.accounts, initial, self.marks, results.rates, self.options.members, options)
        shocks = references.shocks(settings.stress, settings.instruments)
        found = [
            *house.in_history(scenarios, settings.stress),
            *house.under_shocks(shocks, currencies(self.state)),
        ]
        tables = {"house_stress": pd.DataFrame([each.totals for each in found]).assign(exhausts_at=np.nan)}
        if (terms := self.options.default_fund) and results.accounts:
            night, coin = self.state.night, results.rates.coin
            period = {
                "night": night,
                "since": night - timedelta(terms.look_back_days - 1),
                "currency": currency,
            }
            members = {self.options.members.get(name, name) for name in results.accounts}
            size = fund_size(
                found,
                night,
                store.rows(Peak, "accounts/house/stress_peaks", **period),
                len(members),
                terms,
                coin,
            )
            earlier = {
                row[0]: row[1:]
                for row in store.rows(_MemberStress, "accounts/house/member_stresses", **period)
            }
            owed = contributions(found, members, earlier, size.required, terms, coin)
            fund = size.required if size.actual is None else size.actual
            multiples = [reverse_stress(house.defaults, each.shocked, fund) for each in found]
            tables["house_stress"]["exhausts_at"] = np.array(multiples, float)
            tables |= {"default_fund": pd.DataFrame([size]), "fund_contributions": pd.DataFrame(owed)}
        return {name: table.assign(currency=currency) for name, table in tables.items()}

    def calculator(self, limits: PositionLimits, prices: SettlementPrices, today: date) -> Calculator:
        """What a what-if needs. Its floors are those that the night would set if it were run again."""
        options, margins, rates = self.options, self.results.margins, self.results.rates.without_options()
        accounts = {
            name: replace(
                account,
                floor=Floor(*map(max, account.floor, (margins[name].initial, margins[name].maintenance))),
            )
            for name, account in self.results.accounts.items()
        }
        floating = currencies(self.state)
        last = {asset.name: written(asset.prices.iloc[-1]) for asset in floating.assets}
        house = HouseState(
            self.state.night,
            accounts,
            {name: margin.initial for name, margin in margins.items()},
            [(contract.product, product) for contract, product in rates.options.listed.futures.items()],
            options.multipliers,
            limits,
            ReadOptions(encoding=options.read.encoding, decimal=options.read.decimal),
            Fixings(floating.legs, {name: price for name, price in last.items() if price > 0}),
            rates.options.listed.options,
        )
        # A late price or rate would leave a new holder incomplete, as it has left tonight's.
        late = {name: prices.on(today, self.marks[name].name).doubts for name in rates.lines}
        lines = {
            name: line._replace(doubt=line.doubt or next((fault.message for fault in late[name]), ""))
            for name, line in rates.lines.items()
        }
        return Calculator(house, replace(rates, lines=lines))
