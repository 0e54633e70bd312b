"""The accepted prices of the contracts and exchange rates, read for the ledger and the scenarios."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from functools import cache, cached_property
from typing import NamedTuple

from riskjobs.jobs.margins.inputs.exact import with_decimals
from riskjobs.jobs.margins.inputs.fills import Fills
from riskjobs.jobs.margins.inputs.market_state import MarketState
from riskjobs.jobs.margins.inputs.news import days_table
from riskjobs.jobs.margins.inputs.reading_back import ReadBack
from riskjobs.jobs.margins.inputs.traded import traded_series
from riskjobs.jobs.pool import in_chunks
from riskjobs.jobs.stored_options import option_prices
from riskjobs.margin.accounts.rates.curves import Curve, RankHistory, futures_curve, plain_curve
from riskjobs.margin.accounts.rates.marks import contract_id, future
from riskjobs.margin.accounts.rates.option_scenarios import OptionNight
from riskjobs.margin.ledger.series import LOOK_BACK, PriceSeries
from riskjobs.margin.money import ONE, written
from riskjobs.margin.products.listings import ListedContracts
from riskjobs.margin.products.option import OptionSeries
from riskjobs.margin.products.spellings import Spellings
from riskjobs.margin.valuation.market import PriceSource
from riskjobs.margin.volatility.chains import Chain, Chains
from riskjobs.store.access import Reader

_READ_TOGETHER = 2000


class _Held(NamedTuple):
    instrument: str
    maturity: str | None
    date: date
    price: Decimal
    reason: str


class _Traded(NamedTuple):
    """An instrument's `series` by maturity, for the days from `since` on, and all their `days`."""

    since: date
    series: dict[str | None, PriceSeries]
    days: list[date]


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
        self._traded = ReadBack(self._read)
        self._made: dict[PriceSource, tuple[_Traded, PriceSeries]] = {}
        self._followed = store.mapping("accounts/followed", night=state.night)
        self._listed_from = cache(self._listed_on)
        self.curves = {name: self._curve(name) for name in names}
        self.need(dict.fromkeys(names, state.night))

    @cached_property
    def listed(self) -> ListedContracts:
        """Every contract and maturity on the night's terms."""
        return self.listed_on(self._state.night)

    @property
    def fills(self) -> Fills:
        return Fills.of(self._state, Spellings(self.listed))

    def listed_on(self, day: date) -> ListedContracts:
        """Return every contract and maturity on the terms that are in force on a day."""
        return self._listed_from(self._state.settings.periods.start_before(day))

    def option_night(self, accepted: Collection[str]) -> OptionNight:
        """The night's smiles and option prices. A suspect price counts if its break has been `accepted`."""
        horizon, chains = self._state.settings.margin.horizon, list[Chain]()
        for name, prices in self._options.items():
            chains += prices.chains(self._trading_day(name), self.coming_days(name, horizon)[-1], accepted)
        histories = {name: prices.history for name, prices in self._options.items()}
        return OptionNight(self.listed, Chains(chains), histories)

    def series(self, source: PriceSource, day: date) -> PriceSeries:
        """The exact prices that this day and the later ones are settled from."""
        traded = self._traded.of(source.instrument, min(day, self._state.night))
        if source not in self._made or self._made[source][0] is not traded:
            self._made[source] = traded, self._series(source, traded)
        return self._made[source][1]

    def need(self, days: Mapping[str, date]) -> None:
        """Read in one go the prices that these instruments need from these days on."""
        self._traded.need({name: min(day, self._state.night) for name, day in days.items()})

    @cached_property
    def priced_days(self) -> set[date]:
        """The days on which any contract has a price."""
        wanted = days_table("instrument", dict.fromkeys(self.curves, date.min))
        days = self._store.column("ledger/priced_days", wanted=wanted, night=self._state.night)
        return {*days, *(day for name in self.curves for day in self._days(name)[-2:])}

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
        return sorted({*self.priced_days, self.trading_day(), *coming})

    def _read(self, days: Mapping[str, date]) -> dict[str, _Traded]:
        since = {name: max(day, date.min + LOOK_BACK) - LOOK_BACK for name, day in days.items()}
        found = {}
        for names in in_chunks(sorted(since), _READ_TOGETHER):
            wanted = days_table("instrument", {name: since[name] for name in names})
            series = traded_series(self._store.arrow("ledger/traded", wanted=wanted, night=self._state.night))
            by_maturity: dict[str, dict[str | None, PriceSeries]] = {name: {} for name in names}
            for source, prices in series.items():
                by_maturity[source.instrument][source.maturity] = prices
            for name, curve in by_maturity.items():
                found[name] = _Traded(
                    days[name], curve, sorted({day for each in curve.values() for day in each.days})
                )
        return found

    def _listed_on(self, day: date) -> ListedContracts:
        futures = {
            contract_id(terms, listing): replace(
                future(terms, listing),
                expiry=listing.expiry or terms.expiry,
                scale=self.scale(terms.instrument),
            )
            for terms in self._state.settings.on(day).catalogue.terms
            if terms.contract
            for listing in self.curves[terms.instrument].listings
        }
        return ListedContracts(futures, {name: prices.listed for name, prices in self._options.items()})

    def _days(self, name: str) -> list[date]:
        """The recent days on which the instrument, or any maturity of it, has a price."""
        return self._traded.of(name, self._state.night).days

    def scale(self, name: str) -> Decimal:
        instrument = self._state.settings.instruments.get(name)
        return written(instrument.scale) if instrument else ONE

    def _curve(self, name: str) -> Curve:
        instrument = self._state.settings.instruments[name]
        if name not in self._maturities:
            return plain_curve(name, self._state.known(name), instrument.returns)
        followed, at_risk = self._followed.get(name), self.coming_days(name, 1)[0]
        history = RankHistory.of(name, self._maturities[name], instrument.returns)
        return futures_curve(name, self._maturities[name], followed, history, at_risk)

    def _series(self, source: PriceSource, traded: _Traded) -> PriceSeries:
        name, held = source.instrument, self._held[source]
        if (prices := self._options.get(name)) and (option := OptionSeries.parse(source.maturity)):
            expiry = prices.listed.expiries.get(option.expiry)
            underlying = self.series(PriceSource(name, expiry.maturity if expiry else None), traded.since)
            return prices.series(option, underlying, self._state.night, traded.since)
        series = traded.series.get(source.maturity) or PriceSeries()
        if name not in self._state.settings.instruments:  # only past days use it
            return series
        fault = held[0].reason if held else self._state.price_fault(name)
        if not series.days:
            return replace(series, fault=fault, scale=self.scale(name))
        return replace(
            series,
            next_day=self._state.calendar(name).next_day,
            held={each.date: each.price for each in held},
            fault=fault or f"its last is of {series.days[-1]}; add the row to a file of prices",
            curve_days=traded.days if source.maturity else (),
            scale=self.scale(name),
        )
