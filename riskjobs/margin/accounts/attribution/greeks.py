"""How each account's options and futures respond to the price and to volatility, contract by contract."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from riskjobs.margin.accounts.account import Account
from riskjobs.margin.accounts.rates.margin_rates import MarginRates
from riskjobs.margin.accounts.rates.profits import quantities
from riskjobs.margin.money import rounded, significant
from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.products.option import FutureOption
from riskjobs.margin.valuation.market import Market, profit

PRICE_STEPS = (-2.0, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0)
"""The grid's moves of the future, in margins."""
VOLATILITY_STEPS = (-25.0, 0.0, 25.0, 50.0)
"""The grid's moves of implied volatility, in percent of itself."""


class Sensitivities(NamedTuple):
    """The Greeks of an account's positions in one `contract`, with every maturity moving by the same amount.

    `delta` is in futures, and `gamma` is its change for one unit of the price. `vega` is the money that one
    point of volatility makes. The `profits` are for each of the `volatility_moves` in turn, at each of the
    `price_moves`, which are in units of the price.
    """

    account: str
    contract: str
    delta: float
    gamma: float
    vega: Decimal
    price_moves: list[float]
    volatility_moves: list[float]
    profits: list[float]


def sensitivities(accounts: Mapping[str, Account], rates: MarginRates) -> Iterator[Sensitivities]:
    """Yield the Greeks of each account in each contract in which it holds options."""
    books: dict[str, dict[str, dict[str, Decimal]]] = defaultdict(lambda: defaultdict(dict))
    for name, account in accounts.items():
        for held, quantity in account.positions.items():
            books[rates.lines[held].contract][name][held] = quantity
    for contract, account_books in sorted(books.items()):
        account_books = {
            name: book
            for name, book in account_books.items()
            if any(rates.lines[each].is_option for each in book)
        }
        if account_books:
            lines = sorted({held for book in account_books.values() for held in book})
            moves, figures = _of_one(lines, rates)
            totals = (
                quantities(list(account_books.values()), {name: at for at, name in enumerate(lines)})
                @ figures
            )
            for name, (delta, gamma, vega, *profits) in zip(account_books, totals.tolist(), strict=True):
                greeks = (float(f"{delta:.6g}"), float(f"{gamma:.6g}"), rounded(vega, rates.coin))
                money = np.round(profits, -rates.coin.adjusted()).tolist()
                yield Sensitivities(name, contract, *greeks, moves, list(VOLATILITY_STEPS), money)


def _of_one(names: list[str], rates: MarginRates) -> tuple[list[float], np.ndarray]:
    """The grid's price moves, and each line's delta, gamma, vega and profits."""
    base, products = rates.market.inexact(), [rates.lines[name].product for name in names]
    options = {at: product for at, product in enumerate(products) if isinstance(product, FutureOption)}
    first = min(options, key=lambda at: options[at].series.expiry)
    future = rates.lines[ContractId(rates.lines[names[first]].contract, options[first].underlying)]
    worth = float(future.product.size) * base.rates[future.product.currency]
    margin = float(max(future.long.initial, future.short.initial)) / (worth or np.inf)
    moves = [float(significant(step * margin, 4)) + 0.0 for step in PRICE_STEPS]
    shifts = np.tile(moves, len(VOLATILITY_STEPS))
    growth = np.log1p(np.repeat(VOLATILITY_STEPS, len(moves)) / 100)
    sources = {rates.lines[name].underlying for name in names} & base.prices.keys()
    prices = {source: base.prices[source] + shifts for source in sources}
    shocked = Market(prices, base.rates, {future.product.source.instrument: growth})
    figures, repriced = np.zeros((len(names), 3 + len(shifts))), np.empty((len(options), len(shifts)))
    rates.options.fill(repriced, list(options.values()), base, shocked, later=False)
    figures[list(options), 3:] = repriced
    figures[list(options), :3] = rates.options.chains.greeks(list(options.values())) * (1, 1, worth)
    for at, product in enumerate(products):
        if at not in options and product.source in prices:
            figures[at, 0], figures[at, 3:] = 1, profit(product, base, shocked)
    return moves, figures
