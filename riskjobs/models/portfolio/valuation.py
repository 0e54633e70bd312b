"""What a product gains in a scenario. Margins, stresses, backtests and portfolios all ask here."""

from typing import Any, NamedTuple


class Linear(NamedTuple):
    """A future, an asset or cash, in the currency of the books.

    `exposure` is its gain for a move of 1. `principal` is what it is worth if sold, which is nothing for a
    future, since that is settled every day.
    """

    exposure: Any
    principal: Any = 0


class Move(NamedTuple):
    """A scenario as one product meets it.

    `price` is the share by which the price rises, or the difference for a price that can be negative.
    `currency` is the share by which the product's currency gains on that of the books.
    """

    price: Any
    currency: Any = 0


def profit(product: Linear, scenario: Move) -> Any:
    """exposure x price x (1 + currency) + principal x currency, of decimals or of arrays that broadcast."""
    local = product.exposure * scenario.price
    if isinstance(scenario.currency, int) and not scenario.currency:
        return local
    return local + (local + product.principal) * scenario.currency
