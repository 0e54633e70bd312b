"""Exact amounts of money, and the currencies they are in."""

import re
from collections.abc import Sequence
from contextlib import AbstractContextManager
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal, localcontext
from typing import Annotated

from pydantic import AfterValidator

ZERO = Decimal(0)
ONE = Decimal(1)
# The store keeps 28 digits before the point. This leaves room to add up a whole house.
LARGEST = Decimal("1e22")
_SHORTER = Context(prec=60)

# ISO 4217, except that the rial and the toman have no coins in use. Any other code has two decimals.
_DECIMALS = {
    **dict.fromkeys(("CLP", "IRR", "IRT", "ISK", "JPY", "KRW", "PYG", "UGX", "VND", "XAF", "XOF"), 0),
    **dict.fromkeys(("BHD", "IQD", "JOD", "KWD", "LYD", "OMR", "TND"), 3),
    **dict.fromkeys(("BTC", "ETH", "XAU"), 4),
}


def _code(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z]{3,5}", text):
        raise ValueError(f'"{text}" is not a currency code such as "USD" or "IRR"')
    return text.upper()


Currency = Annotated[str, AfterValidator(_code)]


def exactly() -> AbstractContextManager[Context]:
    """Enough digits that no product of a quantity, a size, a price and an exchange rate is cut short."""
    return localcontext(Context(prec=80))


def written(number: float) -> Decimal:
    """The decimal that a price was written as, which its float holds to 15 digits."""
    return Decimal(repr(float(number)))


def smallest_coin(currency: str) -> Decimal:
    return ONE.scaleb(-_DECIMALS.get(currency, 2))


def rounded_up(amount: Decimal, step: Decimal) -> Decimal:
    return _steps(amount, step).to_integral_value(ROUND_CEILING) * step


def rounded_down(amount: Decimal, step: Decimal) -> Decimal:
    return _steps(amount, step).to_integral_value(ROUND_FLOOR) * step


def _steps(amount: Decimal, step: Decimal) -> Decimal:
    """An inverted exchange rate never ends, and its last digit must not tip a whole amount over."""
    return _SHORTER.divide(amount, step)


def apportioned(amounts: Sequence[Decimal], coin: Decimal, total: Decimal | None = None) -> list[Decimal]:
    """Round to whole coins that add up to `total`, which is by default the rounded sum.

    Each goes to its nearest coin. If those do not add up, the amounts nearest to halfway go the other way.
    """
    rounded = [amount.quantize(coin) + ZERO for amount in amounts]
    total = sum(amounts, ZERO).quantize(coin) if total is None else total
    short = int((total - sum(rounded, ZERO)) / coin)
    order = sorted(range(len(amounts)), key=lambda at: amounts[at] - rounded[at], reverse=short > 0)
    for at in order[: abs(short)]:
        rounded[at] += coin if short > 0 else -coin
    return rounded


class Digits(Decimal):
    """A number that is written out in full, never in exponent form."""

    def __str__(self) -> str:
        return f"{self:f}"


def plain(amount: Decimal, currency: str) -> Digits:
    """With the currency's decimals, or more if the amount has them."""
    with exactly():
        coins = amount.quantize(smallest_coin(currency))
        return Digits(coins if coins == amount else amount.normalize())
