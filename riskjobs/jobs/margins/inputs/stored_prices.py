"""The accepted prices of the contracts and exchange rates, read for the ledger and the scenarios."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from functools import cache, cached_property
from typing import NamedTuple

from riskjobs.jobs.margins.inputs.exact import with_decimals
from riskjobs.jobs.margins.inputs.fills import Fills
from riskjobs.jobs.margins.inputs.market_state import MarketState
from riskjobs.jobs.stored_options import option_prices
from riskjobs.margin.accounts.rates.curves import Curve, RankHistory, futures_curve, plain_curve
from riskjobs.margin.accounts.rates.marks import contract_id, future
from riskjobs.margin.accounts.rates.option_scenarios import OptionNight
from riskjobs.margin.ledger.series import PriceSeries, TradedPrice
from riskjobs.margin.money import ONE, written
from riskjobs.margin.products.listings import ListedContracts
from riskjobs.margin.products.option import OptionSeries
from riskjobs.margin.products.spellings import Spellings
from riskjobs.margin.valuation.market import PriceSource
from riskjobs.margin.volatility.chains import Chain, Chains
from riskjobs.store.access import Reader

# The usual size of a day's move, against which a trade's price is judged, needs some months.
_LOOK_BACK = timedelta(120)


class _Held(NamedTuple):
    instrument: str
    maturity: str | None
    date: date
    price: Decimal
    reason: str


class StoredPrices:
    """The `curves` of the instruments that have contracts, and the exact series that settlement uses."""

    def __init__(self, store: Reader, state: MarketState) -> None:
        self._store, self._state = store, state
        self.contracts = [terms for terms in state.settings.catalogue.terms if terms.contract]
        names = sorted({terms.instrument for terms in self.contracts})
        found = store.read("accounts/settlements", instruments=names, night=state.night)
        self._maturities = {
            str(name): rows
            for name, rows in found.groupby("instrument")
            if state.settings.instruments[str(name)].futures
        }
        self._options = option_prices(store, state.settings, self._maturities, state.night)
        self._held: dict[PriceSource, list[_Held]] = defaultdict(list)
        for held in store.rows(with_decimals(_Held, "price"), "ledger/held", night=state.night):
            self._held[PriceSource(held.instrument, held.maturity)].append(held)
        self._read: dict[str, dict[str | None, list[TradedPrice]]] = {}
        self._followed = store.mapping("accounts/followed", night=state.night)
        self._days, self.series = cache(self._days_of), cache(self._series)
        self._listed_from = cache(self._listed_on)
        self.curves = {name: self._curve(name) for name in names}

    @cached_property
    def listed(self) -> ListedContracts:
        """Every contract and maturity on the night's terms."""
        return self.listed_on(self._state.night)

    @property
    def fills(self) -> Fills:
        return Fills.of(self._state, Spellings(self.listed))

    def listed_on(self, day: date) -> ListedContracts:
        """The same on the terms that are in force on any day."""
        return self._listed_from(self._state.settings.periods.start_before(day))

    def option_night(self, accepted: Collection[str]) -> OptionNight:
        """The night's smiles and option prices. A suspect price counts if its break has been `accepted`."""
        horizon, chains = self._state.settings.margin.horizon, list[Chain]()
        for name, prices in self._options.items():
            chains += prices.chains(self._trading_day(name), self.coming_days(name, horizon)[-1], accepted)
        histories = {name: prices.history for name, prices in self._options.items()}
        return OptionNight(self.listed, Chains(chains), histories)

    def priced_days(self) -> set[date]:
        return {day for name in self.curves for day in self._days(name)}

    def trading_day(self) -> date:
        """The last day on which any contract settled, or should have."""
        return max(map(self._trading_day, filter(self._days, self.curves)), default=self._state.night)

    def _trading_day(self, name: str) -> date:
        last = self._days(name)[-1]
        if not self._state.price_fault(name):
            return last
        return max(last, self._state.calendar(name).previous_day(self._state.night + timedelta(1)))

    def coming_days(self, name: str, count: int) -> list[date]:
        days, calendar = [self._state.night], self._state.calendar(name)
        while len(days) <= count:
            days.append(calendar.next_day(days[-1]))
        return days[1:]

    def business_days(self, ahead: int) -> list[date]:
        """The days on which any contract trades, to at least so many days `ahead` of the night."""
        coming = {day for name in self.curves for day in self.coming_days(name, ahead)}
        return sorted({*self.priced_days(), self.trading_day(), *coming})

    @cached_property
    def _since(self) -> date:
        night = self._state.night
        return min(self._store.value("ledger/first_night") or night, night) - _LOOK_BACK

    def _traded(self, name: str) -> dict[str | None, list[TradedPrice]]:
        """An instrument's prices by maturity. Those of all the contracts are read at once."""
        if name not in self._read:
            store, night, names = self._store, self._state.night, {name, *self.curves} - self._read.keys()
            self._read |= {each: defaultdict(list) for each in names}
            make = with_decimals(TradedPrice, "price", "low", "high")
            for price in store.rows(
                make, "ledger/traded", instruments=sorted(names), since=self._since, night=night
            ):
                self._read[price.instrument][price.maturity].append(price)
        return self._read[name]

    def _listed_on(self, day: date) -> ListedContracts:
        futures = {
            contract_id(terms, listing): replace(
                future(terms, listing),
                expiry=listing.expiry or terms.expiry,
                scale=self._scale(terms.instrument),
            )
            for terms in self._state.settings.on(day).catalogue.terms
            if terms.contract
            for listing in self.curves[terms.instrument].listings
        }
        return ListedContracts(futures, {name: prices.listed for name, prices in self._options.items()})

    def _days_of(self, name: str) -> list[date]:
        """Those on which the instrument, or any maturity of it, has a price."""
        return sorted({price.date for prices in self._traded(name).values() for price in prices})

    def _scale(self, name: str) -> Decimal:
        instrument = self._state.settings.instruments.get(name)
        return written(instrument.scale) if instrument else ONE

    def _curve(self, name: str) -> Curve:
        instrument = self._state.settings.instruments[name]
        if name not in self._maturities:
            return plain_curve(name, self._state.known(name), instrument.returns)
        followed, at_risk = self._followed.get(name), self.coming_days(name, 1)[0]
        history = RankHistory.of(name, self._maturities[name], instrument.returns)
        return futures_curve(name, self._maturities[name], followed, history, at_risk)

    def _series(self, source: PriceSource) -> PriceSeries:
        name, held = source.instrument, self._held[source]
        if (prices := self._options.get(name)) and (option := OptionSeries.parse(source.maturity)):
            expiry = prices.listed.expiries.get(option.expiry)
            underlying = self.series(PriceSource(name, expiry.maturity if expiry else None))
            return prices.series(option, underlying, self._state.night, self._since)
        series = PriceSeries.of(self._traded(name).get(source.maturity, ()))
        if name not in self._state.settings.instruments:  # only past days use it
            return series
        fault = held[0].reason if held else self._state.price_fault(name)
        if not series.days:
            return replace(series, fault=fault, scale=self._scale(name))
        return replace(
            series,
            next_day=self._state.calendar(name).next_day,
            held={each.date: each.price for each in held},
            fault=fault or f"its last is of {series.days[-1]}; add the row to a file of prices",
            curve_days=self._days(name) if source.maturity else (),
            scale=self._scale(name),
        )
