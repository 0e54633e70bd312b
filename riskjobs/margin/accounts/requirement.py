"""From a book of positions to its initial margin, step by step. docs/account-risk.md has the formulas."""

import math
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from riskjobs.margin.accounts.tariff import Book, Tariff, TariffLine, account_losses, quantities
from riskjobs.margin.money import ONE, ZERO, rounded_down, rounded_up, written

_STRESSED_DAYS = 5

Floor = tuple[Decimal, Decimal]
"""An initial and a maintenance margin."""


class MarginCase(NamedTuple):
    """A book to be margined. It earns no offsets unless it is `sound`."""

    book: Book
    sound: bool = True
    multiplier: Decimal = ONE


class Steps(NamedTuple):
    """They add up to the initial margin."""

    standalone: Decimal
    offsets: Decimal
    expiry: Decimal
    stressed: Decimal
    concentration: Decimal
    multiplier: Decimal
    doubt: Decimal = ZERO


class Requirement(NamedTuple):
    """`portfolio` is the margin of `book` with full offsets.

    `joint` is the measure of a hedge's loss, and `diversification` the share of its risk that cancels.
    """

    book: Book
    initial: Decimal
    maintenance: Decimal
    portfolio: Decimal
    steps: Steps
    joint: float
    diversification: float

    def at_least(self, floor: Floor) -> "Requirement":
        initial, maintenance = max(self.initial, floor[0]), max(self.maintenance, floor[1])
        steps = self.steps._replace(doubt=self.steps.doubt + initial - self.initial)
        return self._replace(initial=initial, maintenance=maintenance, steps=steps)

    def call(self, equity: Decimal) -> Decimal:
        """Below the maintenance margin, the call restores the initial margin."""
        return self.initial - equity if equity < self.maintenance else ZERO


class _Offset(NamedTuple):
    """The gain from diversification, and how much of it is `credited`."""

    gain: Decimal = ZERO
    credited: Decimal = ZERO
    joint: float = 0.0
    diversification: float = 0.0


def requirements(cases: Sequence[MarginCase], tariff: Tariff) -> list[Requirement]:
    hedged = [case.book if case.sound else {} for case in cases]
    offsets = _offsets(hedged, tariff)
    fading = [at for at, book in enumerate(hedged) if any(tariff.lines[name].faded for name in book)]
    left = [{name: q * (ONE - tariff.lines[name].faded) for name, q in hedged[at].items()} for at in fading]
    faded = dict(zip(fading, _offsets(left, tariff), strict=True))
    stressed = _stressed_losses([case.book for case in cases], tariff)
    return [
        _requirement(case, offsets[at], faded.get(at, offsets[at]), stressed[at], tariff)
        for at, case in enumerate(cases)
    ]


def highest(versions: Sequence[Sequence[MarginCase]], tariff: Tariff) -> list[Requirement]:
    """For each account, the requirement of the costliest version of its positions."""
    found = iter(requirements([case for cases in versions for case in cases], tariff))
    return [
        max((next(found) for _ in cases), key=lambda own: (own.initial, own.maintenance))
        for cases in versions
    ]


def concentration(line: TariffLine, quantity: Decimal) -> Decimal:
    """A position n times the line's capacity takes n times as long to close, and pays sqrt(n) times."""
    if line.capacity is None or abs(quantity) <= line.capacity:
        return ZERO
    charge, longer = line.charge(quantity), math.sqrt(float(abs(quantity)) / line.capacity)
    return abs(quantity) * (charge.initial + charge.rise) * Decimal(f"{longer - 1:.6f}")


def _requirement(
    case: MarginCase, offset: _Offset, faded: _Offset, stress: float, tariff: Tariff
) -> Requirement:
    coin = tariff.coin
    published = risen = kept = concentrated = ZERO
    for name, quantity in case.book.items():
        line = tariff.lines[name]
        count, charge = abs(quantity), line.charge(quantity)
        published += count * charge.initial
        risen += count * (charge.initial + charge.rise)
        kept += count * charge.maintenance
        concentrated += concentration(line, quantity)
    standalone = rounded_up(published, coin)
    blended = rounded_up(standalone - offset.credited, coin)
    expiring = rounded_up(rounded_up(risen, coin) - min(faded.credited, offset.credited), coin)
    beyond = max(written(stress).quantize(coin) - expiring, ZERO)
    added = rounded_up(tariff.rules.stressed_weight * beyond, coin), rounded_up(concentrated, coin)
    subtotal = expiring + sum(added)
    initial = rounded_up(subtotal * case.multiplier, coin)
    maintenance = rounded_up(initial * kept / risen, coin) if risen else ZERO
    steps = Steps(standalone, blended - standalone, expiring - blended, *added, initial - subtotal)
    return Requirement(
        case.book, initial, maintenance, standalone - offset.gain, steps, offset.joint, offset.diversification
    )


def _offsets(books: Sequence[Book], tariff: Tariff) -> list[_Offset]:
    """What the maturities of one contract save among themselves is credited at the cap for spreads."""
    rules, gains = tariff.rules, _diversification(books, tariff)
    within = [ZERO] * len(books)
    if rules.spread_cap != rules.offset_cap:
        spreads: dict[tuple[int, str], dict[str, Decimal]] = defaultdict(dict)
        for at, book in enumerate(books):
            for name, quantity in book.items():
                spreads[at, tariff.lines[name].contract][name] = quantity
        for (at, _), spread in zip(spreads, _diversification(list(spreads.values()), tariff), strict=True):
            within[at] += spread.gain
    extra = rules.spread_cap - rules.offset_cap
    return [
        whole._replace(credited=rules.offset_cap * whole.gain + extra * min(own, whole.gain))
        for whole, own in zip(gains, within, strict=True)
    ]


def _diversification(books: Sequence[Book], tariff: Tariff) -> list[_Offset]:
    """The share of their risk that the positions cancel, taken off their margins.

    Where the margins are lower than the scenarios would have them, what is left is still the joint measure.
    """
    found, coin = [_Offset()] * len(books), tariff.coin
    several = [at for at, book in enumerate(books) if len(book) > 1]
    for at, joint in zip(several, tariff.measure([books[at] for at in several]), strict=True):
        charges = [(abs(q), tariff.lines[name].charge(q)) for name, q in books[at].items()]
        risk = math.fsum(float(count) * charge.risk for count, charge in charges)
        offsettable = sum((count * charge.offsettable for count, charge in charges), ZERO)
        share = Decimal(f"{1 - joint / risk:.6f}") if risk > joint else ZERO
        gain = max(min(share * offsettable, offsettable - written(joint).quantize(coin)), ZERO)
        found[at] = _Offset(rounded_down(gain, coin), ZERO, float(joint), float(share))
    return found


def _stressed_losses(books: Sequence[Book], tariff: Tariff) -> np.ndarray:
    """The mean of each book's five worst losses in history, if that has any weight."""
    found = np.zeros(len(books))
    if tariff.rules.stressed_weight and tariff.history.shape[1] >= _STRESSED_DAYS:
        for block, losses in account_losses(quantities(books, tariff.places), tariff.history):
            found[block] = np.sort(losses, axis=1)[:, -_STRESSED_DAYS:].mean(axis=1)
    return found
