"""One unit of a holding: the product that it is, and what it would have gained on each day of history."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from riskjobs.errors import InputError
from riskjobs.margin.money import written
from riskjobs.margin.portfolios.held_option import HeldOption
from riskjobs.margin.portfolios.positions import Holding
from riskjobs.margin.products.cash import Cash
from riskjobs.margin.products.future import Future
from riskjobs.margin.products.option import FutureOption
from riskjobs.margin.products.share import Share
from riskjobs.margin.valuation.currencies import Currencies, Legs, conversions, fixed_parts
from riskjobs.margin.valuation.market import Market, PriceSource, Product, profit
from riskjobs.margin.volatility.prices import OptionPrices
from riskjobs.market.futures.series import at_rank, ranks_on
from riskjobs.market.returns import ReturnKind
from riskjobs.models.portfolio.stress import Stress
from riskjobs.models.ranges.evidence import day_spans

# A future can lose more than its value once the loss is converted, which has no logarithm.
_RUIN = -0.99


def product_of(holding: Holding) -> Product:
    """The product that a holding is. A new kind of holding begins here."""
    if not holding.source:
        return Cash(holding.currency)
    if holding.option:
        terms = (_source(holding), written(holding.multiplier), holding.currency)
        return FutureOption(*terms, settled_daily=holding.settled_daily)
    kind = Future if holding.settled_daily else Share
    return kind(_source(holding), written(holding.multiplier), holding.currency)


def _source(holding: Holding) -> PriceSource:
    return PriceSource(holding.source, holding.maturity or None)


class Quotes(NamedTuple):
    """One series on its own days. The `changes` carry any rolls and adjustments, and the prices do not."""

    days: np.ndarray
    prices: np.ndarray
    changes: np.ndarray
    spans: np.ndarray

    @classmethod
    def of(cls, rows: pd.DataFrame, kind: ReturnKind, until: date) -> "Quotes":
        """Build the quotes from the `price` and `change` by date, with any `high` and `low`."""
        days = rows.index.to_numpy().astype("datetime64[D]")
        known = slice(np.searchsorted(days, np.datetime64(until), "right"))
        prices, changes, high, low = (
            (rows[name].to_numpy(float) if name in rows else np.full(len(days), np.nan))[known]
            for name in ("price", "change", "high", "low")
        )
        spans = day_spans(prices, high, low, changes, kind)
        return cls(days[known], prices, np.nan_to_num(changes), spans)

    def latest(self, days: np.ndarray) -> np.ndarray:
        """The position of the last price on or before each day, or else of the first price."""
        return np.maximum(np.searchsorted(self.days, days, "right") - 1, 0)


class UnitHistory(NamedTuple):
    """One unit of a holding on each of a portfolio's days, in the portfolio's currency.

    `exposures` times the next day's gain is its profit. `changes` are those gains from the second day on, as
    percent log returns or as price differences, and are NaN before its prices begin. `spans` are the
    trading ranges of those days.
    """

    values: np.ndarray
    exposures: np.ndarray
    rates: np.ndarray
    changes: np.ndarray
    spans: np.ndarray


@dataclass(frozen=True)
class Prices:
    """The accepted prices up to `until`, by instrument, and the `rates` that convert them into `currency`.

    `splits` has the instruments whose split is still held, each with the factor that turns the portfolio's
    quantity into shares from before it.
    """

    series: Mapping[str, pd.DataFrame]
    until: date
    settlements: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    currency: str = ""
    rates: Mapping[str, str | float] = field(default_factory=dict)
    options: Mapping[str, OptionPrices] = field(default_factory=dict)
    splits: Mapping[str, float] = field(default_factory=dict)
    _ranks: dict[tuple[str, date], dict[str, int]] = field(default_factory=dict, init=False)
    _options: dict[Holding, HeldOption] = field(default_factory=dict, init=False)
    _quotes: dict[tuple[str, str, int], Quotes] = field(default_factory=dict, init=False)

    def needs(self, holding: Holding) -> dict[str, Quotes]:
        """The series that a holding's value depends on, by instrument: its own, and its exchange rate's."""
        legs = (Holding(name, name) for name in self._legs.get(holding.currency, ()))
        return {each.source: self.quotes(each) for each in (*legs, holding) if each.source}

    def converts(self, holding: Holding) -> bool:
        return holding.currency in self._fixed

    def is_below_zero(self, holding: Holding, day: date) -> bool:
        """Whether a maturity with log returns last settled at a price that they cannot follow."""
        if not holding.maturity or holding.returns != "log":
            return False
        rows = self.settlements[holding.source]
        settles = rows["settle"][(rows["contract"] == holding.maturity) & (rows["date"] <= pd.Timestamp(day))]
        return bool((settles.tail(1) <= 0).any())

    def option(self, holding: Holding) -> HeldOption | None:
        """The option that a holding is, if it is one and can be valued."""
        if not (series := holding.option) or holding.source not in self.options:
            return None
        if holding not in self._options:
            self._options[holding] = HeldOption(
                self.options[holding.source], series, date.fromordinal(holding.rank)
            )
        return self._options[holding] if self._options[holding].chain else None

    def underlying(self, holding: Holding) -> Holding:
        """The future that an option is on, at its rank on the option's night. Anything else is itself."""
        if not ((option := self.option(holding)) and option.chain):
            return holding._replace(maturity="", rank=0) if holding.option else holding
        code = option.chain.underlying.maturity or ""
        if (key := (holding.source, option.night)) not in self._ranks:
            self._ranks[key] = ranks_on(self.settlements[holding.source], option.night)
        rank = self._ranks[key].get(code, 1)
        return holding._replace(
            maturity=code, rank=rank, returns="difference" if option.prices.normal else "log"
        )

    def quotes(self, holding: Holding) -> Quotes:
        """Return a holding's quotes. An option has those of its future."""
        holding = self.underlying(holding)
        key = (holding.source, holding.maturity, holding.rank)
        if key not in self._quotes:
            rows = self.series.get(holding.source)
            if holding.maturity and rows is not None:
                settlements = self.settlements[holding.source]
                rows = at_rank(settlements, holding.maturity, holding.rank, holding.returns)
            if rows is None:
                rows = pd.DataFrame({"price": [], "change": []}, pd.DatetimeIndex([]))
            self._quotes[key] = Quotes.of(rows, holding.returns, self.until)
        return self._quotes[key]

    def history(self, holding: Holding, days: np.ndarray) -> UnitHistory:
        """Value the holding's product in the market of each day, and again after the next day's moves."""
        product, rates = product_of(holding), self._rates(holding.currency, days)
        prices, moves, spans = np.ones(len(days)), np.zeros(len(days) - 1), np.full(len(days) - 1, np.nan)
        if holding.source:
            holding_quotes = self.quotes(holding)
            at = holding_quotes.latest(days)
            prices, moves = holding_quotes.prices[at], np.diff(np.cumsum(holding_quotes.changes)[at])
            # One day's own change is exact, where a difference of running sums would vary in its last bits.
            single = np.diff(at) == 1
            moves, spans = (
                np.where(single, holding_quotes.changes[at[1:]], moves),
                np.where(single, holding_quotes.spans[at[1:]], spans),
            )
        logarithmic = holding.returns == "log"
        # An option counts towards the gross exposure as its future does, since it can lose more than its
        # value.
        values = np.abs(product.value(_market(holding, prices, rates))) * rates
        if option := self.option(holding):
            replayed = option.replayed(moves, not option.prices.normal, days[:-1], days[1:])
            prices, spans = option.followed(days), np.full(len(moves), np.nan)
            moved = np.where(days[1:] > np.datetime64(option.night), prices[1:], replayed)
        else:
            moved = prices[:-1] * np.exp(moves / 100) if logarithmic else prices[:-1] + moves
        gained = profit(
            product, _market(holding, prices[:-1], rates[:-1]), _market(holding, moved, rates[1:])
        )
        exposures = values if logarithmic else holding.multiplier * rates
        gains = gained / exposures[:-1]
        changes = 100 * np.log1p(np.maximum(gains, _RUIN)) if logarithmic else gains
        begins = max((quotes.days[0] for quotes in self.needs(holding).values()), default=days[0])
        return UnitHistory(values, exposures, rates, np.where(days[:-1] < begins, np.nan, changes), spans)

    def revalued(self, holding: Holding, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """What an option's price would gain over each of these periods, taken as one move."""
        option, quotes = self.option(holding), self.quotes(holding)
        assert option
        level = np.cumsum(quotes.changes)
        moves = level[quotes.latest(ends)] - level[quotes.latest(starts)]
        return option.replayed(moves, not option.prices.normal, starts, ends) - option.price

    def shocked(self, holding: Holding, day: np.datetime64, stress: Stress) -> float:
        """What one unit gains under the stress's shocks. A price that cannot be negative stops at zero."""
        days, shocks = np.array([day]), stress.shocks
        rate, price = self._rates(holding.currency, days)[0], 1.0
        if holding.source:
            price = self.quotes(holding).prices[self.quotes(holding).latest(days)[0]]
        names = (holding.asset, self.underlying(holding).maturity, holding.source)
        moved = (
            price
            + abs(price)
            * next((shocks[name] for name in names if name in shocks), stress.others or 0.0)
            / 100
        )
        if option := self.option(holding):
            growth = np.log1p([(stress.volatility or 0.0) / 100])
            price, moved = option.price, option.after(np.array([moved]), growth, later=False)[0]
        shares = Currencies(legs=self._legs).compounded({k: np.array(v / 100) for k, v in shocks.items()})
        after = _market(
            holding,
            max(moved, 0.0) if holding.returns == "log" else moved,
            rate * (1 + shares.get(holding.currency, 0.0)),
        )
        return float(profit(product_of(holding), _market(holding, price, rate), after))

    def _rates(self, currency: str, days: np.ndarray) -> np.ndarray:
        rates = np.full(len(days), self._fixed[currency])
        for name, power in self._legs.get(currency, {}).items():
            leg = self.quotes(Holding(name, name))
            if (leg.prices <= 0).any():
                day = leg.days[leg.prices.argmin()]
                raise InputError(f"{name} is no exchange rate: it is not positive on {day}")
            rates = rates * leg.prices[leg.latest(days)] ** power
        return rates

    @cached_property
    def _legs(self) -> dict[str, Legs]:
        return conversions(self.currency, self.rates)

    @cached_property
    def _fixed(self) -> dict[str, float]:
        return fixed_parts(self.currency, self.rates)


def _market(holding: Holding, price: np.ndarray | float, rate: np.ndarray | float) -> Market:
    return Market({_source(holding): price}, {holding.currency: rate})
