"""A market, and the one valuation that settlement, margins, stresses, what-ifs and backtests all use."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any, NamedTuple, Protocol

Figure = Any
"""A `Decimal` where money is settled, or a float or an array with one for each scenario where it is not."""


class PriceSource(NamedTuple):
    """An instrument, or one maturity of it. Several contracts may settle at its prices."""

    instrument: str
    maturity: str | None = None


class Market(NamedTuple):
    """Prices, and what one unit of each currency is worth in the house's. A scenario is a market too.

    A scenario's `volatilities` are the changes in the logarithm of each instrument's implied volatility: by
    node and scenario, or by scenario alone if all strikes and tenors move alike.
    """

    prices: Mapping[PriceSource, Figure]
    rates: Mapping[str, Figure]
    volatilities: Mapping[str, Figure] = {}

    def but(self, other: "Market") -> "Market":
        """Return this market with the prices and rates of the `other` in place of its own."""
        return Market({**self.prices, **other.prices}, {**self.rates, **other.rates}, other.volatilities)

    def inexact(self) -> "Market":
        """Return the market in floats, to be set against scenarios."""
        prices = {source: float(price) for source, price in self.prices.items()}
        return Market(prices, {code: float(rate) for code, rate in self.rates.items()})

    def rates_after(self, shares: Mapping[str, Figure]) -> dict[str, Figure]:
        """The rates of the currencies that gain these `shares`."""
        return {
            code: times(self.rates[code], 1 + share) for code, share in shares.items() if code in self.rates
        }


class Product(Protocol):
    """Something that can be held. If it is `settled_daily`, only the changes in its value are money."""

    @property
    def settled_daily(self) -> bool: ...

    @property
    def currency(self) -> str: ...

    def value(self, market: Market) -> Figure:
        """The value of one unit, in its own currency."""


def profit(product: Product, base: Market, shocked: Market) -> Figure:
    """What one unit gains, in the house's currency, when the market goes from `base` to `shocked`.

    A product that is settled daily pays its change in value at the new exchange rate. Any other is owned
    outright, so all of its value moves with that rate.
    """
    before, after = product.value(base), product.value(shocked)
    if product.settled_daily:
        return (after - before) * shocked.rates[product.currency]
    return after * shocked.rates[product.currency] - before * base.rates[product.currency]


def times(amount: Decimal, figure: Figure) -> Figure:
    """Multiply, exactly if the figure is exact."""
    return amount * figure if isinstance(figure, Decimal) else float(amount) * figure
