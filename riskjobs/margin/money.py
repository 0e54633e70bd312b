"""Exact amounts of money and their currencies. Every rounding of money is done here."""

import re
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal, localcontext
from typing import Annotated

from pydantic import AfterValidator

ZERO = Decimal(0)
ONE = Decimal(1)
# The store keeps 28 digits before the point. This leaves room to add up a whole house.
LARGEST = Decimal("1e22")
# A day's gain is posted to this precision, and only an account's total is rounded to whole coins.
FINEST = Decimal("1e-10")
# A share that comes from the scenarios is cut to this, so that its last bits cannot change an amount.
MILLIONTH = Decimal("1e-6")
# A model's figure, or a ratio of two prices, is cut to so many digits for the same reason.
RATIO_DIGITS = 10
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
    """Return a decimal context in which no product of quantity, size, price and rate is rounded."""
    return localcontext(Context(prec=80))


def written(number: float) -> Decimal:
    """The decimal that a price was written as, which its float holds to 15 digits."""
    return Decimal(repr(float(number)))


def significant(number: float | Decimal, digits: int) -> Decimal:
    """A computed ratio to so many digits, so that its last bits cannot change a published amount."""
    return Decimal(f"{float(number):.{digits}g}")


def smallest_coin(currency: str) -> Decimal:
    return ONE.scaleb(-_DECIMALS.get(currency, 2))


def rounded(amount: Decimal | float, unit: Decimal) -> Decimal:
    """Round to the nearest `unit`, which is a power of ten.

    A tie goes to the even one, and zero has no sign.
    """
    return (amount if isinstance(amount, Decimal) else written(amount)).quantize(unit) + ZERO


def rounded_up(amount: Decimal, step: Decimal) -> Decimal:
    return _steps(amount, step).to_integral_value(ROUND_CEILING) * step


def rounded_down(amount: Decimal, step: Decimal) -> Decimal:
    return _steps(amount, step).to_integral_value(ROUND_FLOOR) * step


def _steps(amount: Decimal, step: Decimal) -> Decimal:
    """Count the steps in an amount.

    The last digit of an inverted exchange rate must not tip a whole amount over.
    """
    return _SHORTER.divide(amount, step)


def apportioned(amounts: Sequence[Decimal], coin: Decimal, total: Decimal | None = None) -> list[Decimal]:
    """Round to whole coins that add up to `total`, which is by default the rounded sum.

    Each goes to its nearest coin. If those do not add up, the amounts nearest to halfway go the other way.
    """
    coins = [rounded(amount, coin) for amount in amounts]
    total = rounded(sum(amounts, ZERO), coin) if total is None else total
    short = int((total - sum(coins, ZERO)) / coin)
    order = sorted(range(len(amounts)), key=lambda at: amounts[at] - coins[at], reverse=short > 0)
    for at in order[: abs(short)]:
        coins[at] += coin if short > 0 else -coin
    return coins


class Digits(Decimal):
    """A number that is written out in full, never in exponent form."""

    def __str__(self) -> str:
        return f"{self:f}"


def plain(amount: Decimal, currency: str) -> Digits:
    """Return the amount with the currency's decimals, or with more if it has them."""
    with exactly():
        coins = amount.quantize(smallest_coin(currency))
        return Digits(coins if coins == amount else amount.normalize())


def gains_and_losses(gains: Mapping[str, Decimal], currency: str, most: int = 5) -> str:
    """The largest of the accounts' `gains` as part of a sentence, which is empty if none is a whole coin."""
    with exactly():
        coins = {name: rounded(gain, smallest_coin(currency)) for name, gain in gains.items()}
    names = sorted(filter(coins.get, coins), key=lambda name: -abs(coins[name]))
    parts = [
        f"{name} {'gains' if coins[name] > 0 else 'loses'} {abs(coins[name]):,f} {currency}"
        for name in names[:most]
    ]
    for verb, sign in (("gain", 1), ("lose", -1)):
        if others := [abs(coins[name]) for name in names[most:] if sign * coins[name] > 0]:
            ending = "" if others[1:] else "s"
            parts.append(f"{len(others):,} more {verb}{ending} {sum(others):,f} {currency} in all")
    return ", ".join(parts)


def figure(number: Decimal) -> str:
    """A quantity or a price for a sentence, with thousands separated and no trailing zeros."""
    return f"{number.normalize() + 0:,f}"
