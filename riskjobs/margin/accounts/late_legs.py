"""What positions whose price is late may have gained, which keeps a call that rests on them provisional."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal

import numpy as np

from riskjobs.margin.accounts.account import Book
from riskjobs.margin.accounts.rates.margin_rates import MarginRates
from riskjobs.margin.ledger.entries import Variation
from riskjobs.margin.money import ZERO, rounded_up

_MOST_MARGINS = 5
_MOVES_ALONG = 0.25


def awaited_gain(
    book: Book, late: Mapping[str, date], posted: Iterable[Variation], rates: MarginRates
) -> Decimal:
    """Return the gain that the book may yet get from contracts whose prices are late.

    `late` has the first day of each contract's missing prices. The late legs may have made good what the
    others have lost since, up to five times their own margin. They are no hedge, and nothing is awaited, if
    their scenarios move along with the others'.
    """
    legs = {name: quantity for name, quantity in book.items() if name in late}
    others = {name: quantity for name, quantity in book.items() if name not in late}
    if not legs:
        return ZERO
    gains = [rates.gains(part) - rates.gains(part).mean() for part in (legs, others)]
    if gains[0] @ gains[1] > _MOVES_ALONG * np.linalg.norm(gains[0]) * np.linalg.norm(gains[1]):
        return ZERO
    since = min(late[name] for name in legs)
    lost = -sum((part.amount for part in posted if part.day >= since), ZERO)
    margin = sum((abs(q) * rates.lines[name].charge(q).initial for name, q in legs.items()), ZERO)
    return rounded_up(max(min(lost, _MOST_MARGINS * margin), ZERO), rates.coin)
