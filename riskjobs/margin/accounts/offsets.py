"""What a book's positions save by being held together, and how much of that is credited.

A future and the options on it offset each other in full. The maturities of one contract do so up to its cap
for spreads, and different contracts up to `offset_cap`. No contract's positions pay less than their floor.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from riskjobs.margin.accounts.account import Book
from riskjobs.margin.accounts.rates.margin_rates import MarginRate, MarginRates
from riskjobs.margin.money import MILLIONTH, ONE, ZERO, rounded, rounded_down
from riskjobs.parallel import in_pieces

_BOOKS_AT_ONCE = 500


class Offset(NamedTuple):
    """The `gain` from diversification, and how much of it is `credited`.

    `joint` is the measure of the book's loss, and `diversification` the share of its risk that cancels.
    """

    gain: Decimal = ZERO
    credited: Decimal = ZERO
    joint: float = 0.0
    diversification: float = 0.0


def offsets(books: Sequence[Book], rates: MarginRates) -> list[Offset]:
    """Work out the offsets of each book."""
    return list(in_pieces(partial(_offsets, rates), books, _BOOKS_AT_ONCE))


def _offsets(rates: MarginRates, books: Sequence[Book]) -> list[Offset]:
    contracts = [_grouped(book, rates, lambda line: line.contract) for book in books]
    futures = [[on_one_future(part, rates) for part in parts] for parts in contracts]
    parts = [part for contract_parts in contracts for part in contract_parts]
    parts += [part for book_futures in futures for of_contract in book_futures for part in of_contract]
    gain_of = _gains([*books, *parts], rates)
    return [
        gain_of(book)._replace(credited=_credited(book, contracts[at], futures[at], gain_of, rates))
        for at, book in enumerate(books)
    ]


def on_one_future(book: Book, rates: MarginRates) -> list[Book]:
    """The parts of a book that are one future and its options, where that is more than one position."""
    return [part for part in _grouped(book, rates, lambda line: line.underlying) if len(part) > 1]


def _floor(part: Book, joint: float, rates: MarginRates) -> Decimal:
    """The least that one contract's positions pay, given the `joint` measure of their loss."""
    options = futures = ZERO
    for name, quantity in part.items():
        line = rates.lines[name]
        options += abs(quantity) * line.charge(quantity).minimum
        futures += ZERO if line.is_option else abs(quantity) * line.charge(quantity).initial
    is_spread = not any(rates.lines[name].is_option for name in part)
    buffered = rounded(joint, rates.coin) * (1 + rates.rules.spread_buffer) if is_spread else ZERO
    return max(options, rates.rules.spread_floor * futures, buffered)


def _standalone(book: Book, rates: MarginRates) -> Decimal:
    return sum((abs(q) * rates.lines[name].charge(q).initial for name, q in book.items()), ZERO)


def _credited(
    book: Book,
    contracts: Sequence[Book],
    futures: Sequence[Sequence[Book]],
    gain_of: Callable[[Book], Offset],
    rates: MarginRates,
) -> Decimal:
    if not (whole := gain_of(book).gain):
        return ZERO
    within = credited = most = ZERO
    for part, on_futures in zip(contracts, futures, strict=True):
        room = max(_standalone(part, rates) - _floor(part, gain_of(part).joint, rates), ZERO)
        cap = rates.lines[next(iter(part))].spread_cap
        in_full = min(sum((gain_of(each).gain for each in on_futures), ZERO), gain := gain_of(part).gain)
        within, most = within + gain, most + room
        credited += min(in_full + (rates.rules.spread_cap if cap is None else cap) * (gain - in_full), room)
    if within > whole:  # value at risk need not be subadditive
        return credited * whole / within
    return min(credited + rates.rules.offset_cap * (whole - within), most)


def _grouped(book: Book, rates: MarginRates, key: Callable[[MarginRate], Hashable]) -> list[Book]:
    parts: dict[Hashable, dict[str, Decimal]] = defaultdict(dict)
    for name, quantity in book.items():
        parts[key(rates.lines[name])][name] = quantity
    return list(parts.values())


def _gains(books: Iterable[Book], rates: MarginRates) -> Callable[[Book], Offset]:
    """The share of their risk that each book's positions cancel, taken off their margins.

    Where the margins are lower than the scenarios would have them, what is left is still the joint measure.
    """
    distinct = {tuple(book.items()): book for book in books if len(book) > 1}
    found, coin = {}, rates.coin
    for (key, book), joint in zip(distinct.items(), rates.measure(list(distinct.values())), strict=True):
        charges = [(abs(q), rates.lines[name].charge(q)) for name, q in book.items()]
        risk = math.fsum(float(count) * charge.risk for count, charge in charges)
        offsettable = sum((count * charge.offsettable for count, charge in charges), ZERO)
        share = min(rounded(1 - joint / risk, MILLIONTH), ONE) if risk > joint else ZERO
        gain = max(min(share * offsettable, offsettable - rounded(joint, coin)), ZERO)
        found[key] = Offset(rounded_down(gain, coin), ZERO, float(joint), float(share))
    return lambda book: found.get(tuple(book.items()), Offset())
