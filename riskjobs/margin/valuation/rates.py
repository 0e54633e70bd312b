"""Convert any currency into the house's, through the pairs that are stored."""

from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

from riskjobs.margin.money import ONE


class Rate(NamedTuple):
    """The last known rate, if there is one. A `fault` says why it is not the day's.

    With a `break_id`, the day's rate never came, and a person may accept the last in its place.
    `cause` is the reason that the rate's instrument gives, if the fault lies in its prices.
    """

    value: Decimal | None
    fault: str = ""
    break_id: str | None = None
    cause: str | None = None


def house_rates(currency: str, pairs: Mapping[str, Rate]) -> dict[str, Rate]:
    """What one of each currency is worth in `currency`, by the shortest chain of pairs, sound ones first."""
    rates = {currency: Rate(ONE)}
    for faulty in (False, True):
        while True:
            reached: dict[str, Rate] = {}
            for pair, (value, fault, name, cause) in pairs.items():
                base, quote = pair.split("/")
                if (base in rates) == (quote in rates) or (fault and not faulty):
                    continue
                known, new = (rates[quote], base) if quote in rates else (rates[base], quote)
                worth = None
                if value and known.value:
                    worth = known.value * value if new == base else known.value / value
                why = known[1:] if known.fault else (fault and f"{pair}: {fault}", name, cause)
                reached.setdefault(new, Rate(worth, *why))
            if not reached:
                break
            rates |= reached
    return rates


def rate_of(currency: str, rates: Mapping[str, Rate]) -> Rate:
    house = next(iter(rates))
    lacking = f'no rate turns {currency} into {house}; add "{currency}/{house}" to [accounts.rates]'
    return rates.get(currency) or Rate(None, lacking)
