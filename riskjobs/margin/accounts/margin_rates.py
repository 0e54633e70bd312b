"""All that it takes to margin any book on one night. It is kept, so that a what-if needs no model."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from riskjobs.margin.accounts.account import Book, UnitGains
from riskjobs.margin.measures import RiskMeasure
from riskjobs.margin.money import ZERO, smallest_coin
from riskjobs.margin.products.registry import Deposited, Traded
from riskjobs.margin.valuation.market import Market, profit
from riskjobs.models.distributions.empirical import Empirical

# Accounts are revalued a block at a time, so that memory does not grow with their number.
_BLOCK_CELLS = 1_000_000


class Charge(NamedTuple):
    """One contract's margin on one side, in the house's currency. Only `offsettable` of it can be offset.

    `rise` is added before expiry, and `maintenance` includes it. `risk` is the scenarios' figure, and `model`
    the contract's own model's, before any policy.
    """

    initial: Decimal = ZERO
    maintenance: Decimal = ZERO
    offsettable: Decimal = ZERO
    risk: float = 0.0
    rise: Decimal = ZERO
    model: Decimal = ZERO


class MarginRate(NamedTuple):
    """What is charged for a `contract` of the settings, or for one of its maturities.

    `faded` is the share of it that no longer hedges, and `capacity` how many can be closed out in the
    liquidation period. A `doubt` leaves its holders incomplete.
    """

    contract: str
    product: Traded
    long: Charge
    short: Charge
    faded: Decimal = ZERO
    capacity: float | None = None
    doubt: str = ""

    def charge(self, quantity: Decimal) -> Charge:
        return self.long if quantity > 0 else self.short


class Rules(NamedTuple):
    currency: str
    measure: RiskMeasure
    offset_cap: Decimal
    spread_cap: Decimal
    stressed_weight: Decimal


@dataclass(frozen=True)
class MarginRates:
    """`profits` (line, scenario) is what one long contract gains, and `history` the same on past days.

    The `market` has the night's price of every line that has one, and of the `assets` that are collateral.
    """

    rules: Rules
    lines: Mapping[str, MarginRate]
    assets: Mapping[str, Deposited]
    market: Market
    profits: np.ndarray
    history: np.ndarray

    @cached_property
    def places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.lines)}

    @cached_property
    def coin(self) -> Decimal:
        return smallest_coin(self.rules.currency)

    def price(self, name: str) -> Decimal | None:
        return self.market.prices.get(self.lines[name].product.source)

    def gains(self, book: Book) -> np.ndarray:
        """What the book gains in each scenario."""
        return (quantities([book], self.places) @ self.profits)[0]

    def unit_gains(self, shocked: Market) -> UnitGains:
        """What one of everything gains if the prices and rates of `shocked` take the place of the night's."""
        moved = self.market.but(shocked)
        priced = {name: line.product for name, line in self.lines.items() if self.price(name) is not None}
        return UnitGains(
            {name: profit(product, self.market, moved) for name, product in priced.items()},
            {name: profit(product, self.market, moved) for name, product in self.assets.items()},
        )

    def measure(self, books: Sequence[Book]) -> np.ndarray:
        """The policy's measure of each book's loss."""
        found = np.zeros(len(books))
        for block, losses in account_losses(quantities(books, self.places), self.profits):
            found[block] = measured(losses, self.rules.measure)
        return found


def measured(losses: np.ndarray, measure: RiskMeasure) -> np.ndarray:
    return np.maximum(measure.of(Empirical.of(losses)), 0)


def quantities(books: Sequence[Book], places: Mapping[str, int]) -> csr_array:
    """(book, line), leaving out what has no place."""
    cells = [
        (float(quantity), row, places[name])
        for row, book in enumerate(books)
        for name, quantity in book.items()
        if name in places
    ]
    values, *where = np.array(cells).reshape(-1, 3).T
    return coo_array((values, np.array(where, int)), shape=(len(books), len(places))).tocsr()


def account_losses(held: csr_array, profits: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
    """Losses (account, scenario) from what is `held` (account, line) and `profits` (line, scenario)."""
    step = max(_BLOCK_CELLS // max(profits.shape[1], 1), 1)
    for first in range(0, held.shape[0], step):
        block = slice(first, first + step)
        yield block, (-held[block]) @ profits
