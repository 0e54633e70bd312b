"""One contract's options over all their history: the chains and the gains of each past night."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import pandas as pd

from riskjobs.jobs.stored_options import is_normal
from riskjobs.jobs.validation.past_contract import PastContract
from riskjobs.margin.accounts.rates.marks import Mark
from riskjobs.margin.accounts.rates.option_scenarios import OptionNight
from riskjobs.margin.products.future import Future
from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.products.listings import ListedContracts
from riskjobs.margin.products.option import OptionSeries
from riskjobs.margin.volatility.chains import Chain, Chains
from riskjobs.margin.volatility.prices import OptionPrices


@dataclass(frozen=True)
class PastOptions:
    """The history of the options on one `contract`, whose settlements are the `rows`."""

    contract: PastContract
    rows: pd.DataFrame
    _by_model: dict[bool, OptionPrices] = field(default_factory=dict, init=False)
    _chains: dict[date, list[Chain]] = field(default_factory=dict, init=False)

    def chains(self, night: date) -> list[Chain]:
        if night not in self._chains and night in self._days:
            later = self.contract.coming(night, self.contract.state.settings.margin.horizon)[-1]
            self._chains[night] = list(self.prices(night).chains(night, later))
        return self._chains.get(night, [])

    def gains(self, option: OptionSeries, night: date) -> list[float] | None:
        """Return an option's gains from real settlements alone, so that no model marks its own work."""
        prices, contract = self.prices(night), self.contract
        maturity = prices.listed.expiries[option.expiry].maturity
        future = contract.series[ContractId(contract.terms.name, maturity)][0]
        series = replace(prices.series(option, future, contract.days[-1], night), modelled=lambda _: None)
        return contract.liquidation(night).followed(series, option.expiry, contract.rate_on, date.max).gains

    @cached_property
    def _days(self) -> set[date]:
        return set(self.rows["date"].drop_duplicates().dt.date)

    def prices(self, night: date) -> OptionPrices:
        name, futures = self.contract.terms.instrument, self.contract.settlements
        instrument = self.contract.state.settings.instruments[name]
        normal = is_normal(instrument, self._lowest[night])
        if normal not in self._by_model:
            self._by_model[normal] = OptionPrices(name, instrument.option_terms, self.rows, futures, normal)
        return self._by_model[normal]

    @cached_property
    def _lowest(self) -> dict[date, float]:
        """The lowest price or strike up to each day."""
        parts = (self.contract.settlements.set_index("date")["settle"], self.rows.set_index("date")["strike"])
        return {day.date(): lowest for day, lowest in pd.concat(parts).groupby("date").min().cummin().items()}


def option_night(options: Sequence[tuple[PastOptions, date]], marks: Mapping[str, Mark]) -> OptionNight:
    """The options of these contracts, each on its own last day."""
    quoted = {past.contract.terms.instrument: (past, day) for past, day in options if past.chains(day)}
    futures: dict[ContractId, Future] = {mark.name: mark.product for mark in marks.values()}
    return OptionNight(
        ListedContracts(futures, {name: past.prices(day).listed for name, (past, day) in quoted.items()}),
        Chains([chain for past, day in quoted.values() for chain in past.chains(day)]),
        {name: past.prices(day).history.until(day) for name, (past, day) in quoted.items()},
    )
