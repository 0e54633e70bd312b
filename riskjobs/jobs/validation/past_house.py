"""The margin rates of any past night, from the same functions as a night's and on the prices known then."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, partial
from typing import Self

import pandas as pd

from riskjobs.errors import InputError
from riskjobs.jobs.margins.inputs.market_state import MarketState, factors_of
from riskjobs.jobs.margins.inputs.traded import traded_series
from riskjobs.jobs.margins.marks import draw_scenarios
from riskjobs.jobs.night.snapshot import Snapshot
from riskjobs.jobs.subjects import ingredients
from riskjobs.jobs.validation.past_contract import PastContract
from riskjobs.jobs.validation.past_options import PastOptions, option_night
from riskjobs.margin.accounts.rates.margin_rates import MarginRates
from riskjobs.margin.accounts.rates.marking import Marking, liquidity_of
from riskjobs.margin.accounts.rates.night_rates import margin_rates
from riskjobs.margin.ledger.prices import SettlementPrices
from riskjobs.margin.ledger.series import PriceSeries
from riskjobs.margin.options import Accounts
from riskjobs.margin.products.listings import option_id
from riskjobs.margin.valuation.rates import Rate, rate_of


def past_contracts(
    snapshot: Snapshot, names: Sequence[str], options: Accounts, since: date = date.min
) -> list[PastContract]:
    """The contracts of these `names`, whose margins are replayed from the day at risk `since`."""
    settings = snapshot.settings
    chosen = [settings.catalogue.by_name[name] for name in names]
    needed = [name for terms in chosen for name in (terms.instrument, *ingredients(terms.source, settings))]
    needed += [source for source in options.rates.values() if isinstance(source, str)]
    traded = defaultdict(PriceSeries, traded_series(snapshot.table("traded", needed)))
    rates = SettlementPrices(
        options.currency, (), lambda _: {}, lambda source, _: traded[source], lambda _: options.rates
    ).rates

    def rate(currency: str, day: date) -> Rate:
        return rate_of(currency, rates(day))

    factors = factors_of(snapshot.frame("rescalings", needed))
    state = MarketState(snapshot.plan.as_of, settings, snapshot.market(needed), {}, {}, factors)
    found = []
    for terms in chosen:
        rows = snapshot.frame("settlements", [terms.instrument])
        rows = rows if settings.instruments[terms.instrument].futures else rows.iloc[:0]
        found.append(PastContract(terms, state, rows, traded, partial(rate, terms.unit), since))
    return found


@dataclass(frozen=True)
class PastHouse:
    """A house with these `contracts` and their `options`, which are by contract, under the accounts'
    `settings`."""

    contracts: Sequence[PastContract]
    options: dict[str, PastOptions]
    settings: Accounts
    volumes: pd.DataFrame

    @classmethod
    def of(cls, snapshot: Snapshot, contracts: Sequence[PastContract], settings: Accounts) -> Self:
        options = {
            contract.terms.name: PastOptions(contract, snapshot.frame("options", [contract.terms.instrument]))
            for contract in contracts
            if snapshot.settings.instruments[contract.terms.instrument].options
        }
        volumes = snapshot.frame("volumes", [contract.terms.instrument for contract in contracts])
        return cls(contracts, options, settings, volumes)

    def rates(self, night: date, held: Collection[str]) -> MarginRates:
        """Return a night's margin rates, with a line for each of the `held` that had a margin.

        A market that was shut has its last.
        """
        add_ons, state, nights, options = self.settings.add_ons, self.contracts[0].state, [], []
        for contract in self.contracts:
            name, days = contract.terms.name, self._margined_days[contract.terms.name]
            if (count := bisect_right(days, night)) and days[count - 1] in contract.holdable:
                maturities: list[str | None] = [held_name.removeprefix(f"{name} ") for held_name in held]
                if name in self.options and any(map(option_id, held)):
                    options.append((self.options[name], days[count - 1]))
                    maturities += [
                        chain.underlying.maturity for chain in self.options[name].chains(days[count - 1])
                    ]
                nights.append(contract.on(days[count - 1], add_ons.days_ahead, maturities))
        exchange_rates = {contract.terms.unit: contract.rate_on(night) for contract in self.contracts}
        curves = {each.curve.instrument: each.curve for each in nights}.values()
        only = next(iter(exchange_rates)) if len(exchange_rates) == 1 else None
        scenarios = draw_scenarios(replace(state, night=night), curves, only)
        known = self.volumes[self.volumes["date"] <= pd.Timestamp(night)] if add_ons.concentration else None
        liquidity = {} if known is None else liquidity_of(known)
        marks = Marking(scenarios, exchange_rates, add_ons, liquidity).marks(nights)
        rates = margin_rates(
            list(marks.values()), scenarios, self.settings, options=option_night(options, marks)
        )
        return rates.including(held)

    @cached_property
    def _margined_days(self) -> dict[str, list[date]]:
        found: dict[str, list[date]] = defaultdict(list)
        for contract in self.contracts:
            with suppress(InputError):
                found[contract.terms.name] = sorted(contract.margins)
        return found
