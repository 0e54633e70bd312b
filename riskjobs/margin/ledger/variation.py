"""Tonight's variation margin: what each position has gained on each day, less what was posted for it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal

from riskjobs.errors import some_of
from riskjobs.margin.ledger.day import Day
from riskjobs.margin.ledger.entries import ROUNDING, Entry, Holder
from riskjobs.margin.ledger.prices import SettlementPrices
from riskjobs.margin.ledger.reconciliation import Position
from riskjobs.margin.ledger.settlement import Settlement
from riskjobs.margin.money import FINEST, ZERO, apportioned, figure, plain, rounded, smallest_coin
from riskjobs.margin.problems import Problem

RETRADED = "positions or trades"
_NOTHING = Position(ZERO, "", 0)


def day_entries(day: Day, positions: Mapping[Holder, Position], prices: SettlementPrices) -> Iterator[Entry]:
    """The differences between the `positions` at the day's close and what is posted for the day."""
    for holder in dict.fromkeys([*positions, *day.posted]):
        now = positions.get(holder, _NOTHING)
        old = day.posted.get(holder) or Entry(day.day, *holder, "", ZERO)
        amount, quantities = rounded(now.gain, FINEST) - old.amount, (now.quantity, now.traded, now.assumed)
        if amount or quantities != (old.quantity, old.traded, old.assumed):
            cause = day.cause or _cause(prices.used.get(day.day, holder[1]), prices.on(day.day, holder[1]))
            yield Entry(
                day.day, *holder, cause, amount, *quantities, now.file or old.file, now.line or old.line
            )


def _cause(used: Settlement | None, now: Settlement) -> str:
    if used is None or used == now:
        return RETRADED
    if used.factor != now.factor:
        return "adjustment"
    if used.price is None:
        return "late price"
    return "exchange rate" if (used.price, used.base) == (now.price, now.base) else "corrected price"


def totals(entries: Iterable[Entry]) -> dict[str, Decimal]:
    """The sum of the entries for each account."""
    found: dict[str, Decimal] = defaultdict(Decimal)
    for entry in entries:
        found[entry.account] += entry.amount
    return dict(found)


def rounding_entries(
    entries: Iterable[Entry], rounded_before: Mapping[str, Decimal], night: date, currency: str
) -> list[Entry]:
    """Return the entries that round each account's variation margin to whole coins.

    Earlier roundings are made good, so none builds up. Where the exact amounts sum to zero, so do the rounded
    ones.
    """
    exact, coin = totals(entries), smallest_coin(currency)
    names = sorted(name for name, amount in exact.items() if amount)
    owed = [exact[name] - rounded_before.get(name, ZERO) for name in names]
    balanced = not rounded(sum(exact.values(), ZERO), coin)
    paid = apportioned(owed, coin, ZERO) if balanced else [rounded(amount, coin) for amount in owed]
    return [
        Entry(night, name, None, ROUNDING, amount - exact[name])
        for name, amount in zip(names, paid, strict=True)
        if amount != exact[name]
    ]


def imbalance(entries: Iterable[Entry], positions: Mapping[Holder, Position], currency: str) -> list[Problem]:
    """Return a problem for what does not cancel in a house that holds the short side of every long."""
    coin, said = smallest_coin(currency), []
    gains: dict[str | None, Decimal] = defaultdict(Decimal)
    for entry in entries:
        gains[entry.contract] += entry.amount
    net: dict[str, Decimal] = defaultdict(Decimal)
    for (_, contract), position in positions.items():
        net[contract] += position.quantity
    paid = sorted((name, rounded(gain, coin)) for name, gain in gains.items() if name)
    if uneven := [f"{name} {plain(gain, currency):+,f}" for name, gain in paid if gain]:
        total = plain(rounded(sum(gains.values(), ZERO), coin), currency)
        said.append(
            f"the variation margins sum to {total:+,f} {currency}, and do not cancel in {some_of(uneven)}"
        )
    if unmatched := [f"{name} by {figure(quantity)}" for name, quantity in sorted(net.items()) if quantity]:
        said.append(f"the longs and shorts differ in {some_of(unmatched)}")
    return (
        [Problem(None, None, None, "unbalanced", f"the book does not balance: {'; '.join(said)}")]
        if said
        else []
    )
