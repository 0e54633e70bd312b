"""Tonight's variation margin: what each position has gained on each day, less what was published for it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from riskjobs.margin.ledger.book import Book, Holder
from riskjobs.margin.ledger.prices import DayPrice
from riskjobs.margin.ledger.problems import Problem, figure
from riskjobs.margin.money import ZERO, apportioned, plain

MOVE, MISSED, ROUNDING = "move", "missed night", "rounding"

_KEPT = Decimal("1e-10")
_NAMED = 3


class Entry(NamedTuple):
    """`amount` is added to what earlier nights booked for `day`. The quantities replace theirs."""

    day: date
    account: str
    contract: str
    cause: str
    amount: Decimal
    quantity: Decimal = ZERO
    traded: Decimal = ZERO
    assumed: Decimal = ZERO
    file: str = ""
    line: int = 0


def day_entries(
    book: Book, day: date, published: Mapping[Holder, Entry], first_cause: str | None
) -> Iterator[Entry]:
    """The book has just closed `day`. `first_cause` is given if no night has settled that day before."""
    for holder in dict.fromkeys([*book.positions, *published]):
        now, old = book.positions.get(holder), published.get(holder)
        last = now or published[holder]
        quantities = (now.quantity, now.traded, now.assumed) if now else (ZERO, ZERO, ZERO)
        amount = (now.gain.quantize(_KEPT) if now else ZERO) - (old.amount if old else ZERO)
        if amount or quantities != (old[5:8] if old else (ZERO, ZERO, ZERO)):
            used = book.board.used.get((day, holder[1]))
            cause = first_cause or _cause(used, book.board.quote(day, holder[1]).settled)
            yield Entry(day, *holder, cause, amount, *quantities, last.file, last.line)


def _cause(used: DayPrice | None, now: DayPrice) -> str:
    if used is None or used == now:
        return "positions or trades"
    if used.factor != now.factor:
        return "adjustment"
    if used.price is None:
        return "late price"
    return "exchange rate" if (used.price, used.base) == (now.price, now.base) else "corrected price"


def rounding_entries(
    entries: Iterable[Entry], rounded_before: Mapping[str, Decimal], night: date, coin: Decimal
) -> list[Entry]:
    """What makes each account's variation whole coins. Earlier roundings are made good, so none builds up.

    Where the exact amounts sum to zero, so do the rounded ones.
    """
    exact: dict[str, Decimal] = defaultdict(Decimal)
    for entry in entries:
        exact[entry.account] += entry.amount
    names = sorted(name for name, amount in exact.items() if amount)
    owed = [exact[name] - rounded_before.get(name, ZERO) for name in names]
    balanced = not sum(exact.values(), ZERO).quantize(coin)
    paid = apportioned(owed, coin, ZERO) if balanced else [amount.quantize(coin) for amount in owed]
    return [
        Entry(night, name, "", ROUNDING, amount - exact[name])
        for name, amount in zip(names, paid, strict=True)
        if amount != exact[name]
    ]


def imbalance(
    entries: Iterable[Entry], book: Iterable[tuple[str, Decimal]], currency: str, coin: Decimal
) -> Iterator[Problem]:
    """For a book that has every long's short. `book` is each position's contract and quantity."""
    gains: dict[str, Decimal] = defaultdict(Decimal)
    for entry in entries:
        gains[entry.contract] += entry.amount
    net: dict[str, Decimal] = defaultdict(Decimal)
    for contract, quantity in book:
        net[contract] += quantity
    said = []
    if uneven := {
        name: gain.quantize(coin) for name, gain in sorted(gains.items()) if name and gain.quantize(coin)
    }:
        total = plain(sum(gains.values(), ZERO).quantize(coin), currency)
        parts = _some(f"{name} {plain(gain, currency):+,f}" for name, gain in uneven.items())
        said.append(f"the variation margins sum to {total:+,f} {currency}, and do not cancel in {parts}")
    if unmatched := [f"{name} by {figure(quantity)}" for name, quantity in sorted(net.items()) if quantity]:
        said.append(f"the longs and shorts differ in {_some(unmatched)}")
    if said:
        yield Problem(None, None, None, "unbalanced", f"the book does not balance: {'; '.join(said)}")


def _some(parts: Iterable[str]) -> str:
    listed = list(parts)
    return ", ".join(listed[:_NAMED]) + (f" and {len(listed) - _NAMED} more" if len(listed) > _NAMED else "")
