"""From a book of positions to its initial margin, step by step. docs/account-risk.md has the formulas."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from riskjobs.margin.accounts.account import Account, Book, Floor
from riskjobs.margin.accounts.margin_rates import MarginRate, MarginRates, account_losses, quantities
from riskjobs.margin.money import MILLIONTH, ONE, ZERO, rounded, rounded_down, rounded_up

_STRESSED_DAYS = 5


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
        initial, maintenance = max(self.initial, floor.initial), max(self.maintenance, floor.maintenance)
        steps = self.steps._replace(doubt=self.steps.doubt + initial - self.initial)
        return self._replace(initial=initial, maintenance=maintenance, steps=steps)

    def shortfall(self, equity: Decimal, owed: Decimal) -> Decimal:
        """What restores the initial margin. Above the maintenance margin, no more than is `owed` already."""
        short = max(self.initial - equity, ZERO)
        return short if equity < self.maintenance else min(short, owed)

    def call(self, account: Account) -> Decimal:
        """What the account must pay, even if the gain that it awaits comes."""
        firm = self.shortfall(account.equity + account.awaited, account.owed)
        return max(firm, min(self.shortfall(account.equity, account.owed), account.owed))

    def excess(self, account: Account) -> Decimal:
        """What the account may withdraw."""
        return max(account.equity - self.initial - account.kept_back, ZERO) if account.complete else ZERO


class _Offset(NamedTuple):
    """The gain from diversification, and how much of it is `credited`."""

    gain: Decimal = ZERO
    credited: Decimal = ZERO
    joint: float = 0.0
    diversification: float = 0.0


def requirements(cases: Sequence[MarginCase], rates: MarginRates) -> list[Requirement]:
    hedged = [case.book if case.sound else {} for case in cases]
    offsets = _offsets(hedged, rates)
    fading = [at for at, book in enumerate(hedged) if any(rates.lines[name].faded for name in book)]
    left = [{name: q * (ONE - rates.lines[name].faded) for name, q in hedged[at].items()} for at in fading]
    faded = dict(zip(fading, _offsets(left, rates), strict=True))
    stressed = _stressed_losses([case.book for case in cases], rates)
    return [
        _requirement(case, offsets[at], faded.get(at, offsets[at]), stressed[at], rates)
        for at, case in enumerate(cases)
    ]


def required(accounts: Mapping[str, Account], rates: MarginRates) -> dict[str, Requirement]:
    """Each account pays for the costliest version of its positions, and at least its floor if incomplete."""
    versions = [
        [MarginCase(book, account.sound, account.multiplier) for book in account.books]
        for account in accounts.values()
    ]
    found, margins = iter(requirements([case for cases in versions for case in cases], rates)), {}
    for (name, account), cases in zip(accounts.items(), versions, strict=True):
        costliest = max((next(found) for _ in cases), key=lambda margin: (margin.initial, margin.maintenance))
        margins[name] = costliest if account.complete else costliest.at_least(account.floor)
    return margins


def concentration(line: MarginRate, quantity: Decimal) -> Decimal:
    """A position n times the line's capacity takes n times as long to close, and pays sqrt(n) times."""
    if line.capacity is None or abs(quantity) <= line.capacity:
        return ZERO
    charge, longer = line.charge(quantity), math.sqrt(float(abs(quantity)) / line.capacity)
    return abs(quantity) * (charge.initial + charge.rise) * rounded(longer - 1, MILLIONTH)


def _requirement(
    case: MarginCase, offset: _Offset, faded: _Offset, stress: float, rates: MarginRates
) -> Requirement:
    coin = rates.coin
    published = risen = kept = concentrated = ZERO
    for name, quantity in case.book.items():
        line = rates.lines[name]
        count, charge = abs(quantity), line.charge(quantity)
        published += count * charge.initial
        risen += count * (charge.initial + charge.rise)
        kept += count * charge.maintenance
        concentrated += concentration(line, quantity)
    standalone = rounded_up(published, coin)
    blended = rounded_up(standalone - offset.credited, coin)
    expiring = rounded_up(rounded_up(risen, coin) - min(faded.credited, offset.credited), coin)
    beyond = max(rounded(stress, coin) - expiring, ZERO)
    added = rounded_up(rates.rules.stressed_weight * beyond, coin), rounded_up(concentrated, coin)
    subtotal = expiring + sum(added)
    initial = rounded_up(subtotal * case.multiplier, coin)
    maintenance = rounded_up(initial * kept / risen, coin) if risen else ZERO
    steps = Steps(standalone, blended - standalone, expiring - blended, *added, initial - subtotal)
    return Requirement(
        case.book, initial, maintenance, standalone - offset.gain, steps, offset.joint, offset.diversification
    )


def _offsets(books: Sequence[Book], rates: MarginRates) -> list[_Offset]:
    """What the maturities of one contract save among themselves is credited at the cap for spreads."""
    rules, gains = rates.rules, _diversification(books, rates)
    within = [ZERO] * len(books)
    if rules.spread_cap != rules.offset_cap:
        spreads: dict[tuple[int, str], dict[str, Decimal]] = defaultdict(dict)
        for at, book in enumerate(books):
            for name, quantity in book.items():
                spreads[at, rates.lines[name].contract][name] = quantity
        for (at, _), spread in zip(spreads, _diversification(list(spreads.values()), rates), strict=True):
            within[at] += spread.gain
    extra = rules.spread_cap - rules.offset_cap
    return [
        whole._replace(credited=rules.offset_cap * whole.gain + extra * min(own, whole.gain))
        for whole, own in zip(gains, within, strict=True)
    ]


def _diversification(books: Sequence[Book], rates: MarginRates) -> list[_Offset]:
    """The share of their risk that the positions cancel, taken off their margins.

    Where the margins are lower than the scenarios would have them, what is left is still the joint measure.
    """
    found, coin = [_Offset()] * len(books), rates.coin
    several = [at for at, book in enumerate(books) if len(book) > 1]
    for at, joint in zip(several, rates.measure([books[at] for at in several]), strict=True):
        charges = [(abs(q), rates.lines[name].charge(q)) for name, q in books[at].items()]
        risk = math.fsum(float(count) * charge.risk for count, charge in charges)
        offsettable = sum((count * charge.offsettable for count, charge in charges), ZERO)
        share = rounded(1 - joint / risk, MILLIONTH) if risk > joint else ZERO
        gain = max(min(share * offsettable, offsettable - rounded(joint, coin)), ZERO)
        found[at] = _Offset(rounded_down(gain, coin), ZERO, float(joint), float(share))
    return found


def _stressed_losses(books: Sequence[Book], rates: MarginRates) -> np.ndarray:
    """The mean of each book's five worst losses in history, if that has any weight."""
    found = np.zeros(len(books))
    if rates.rules.stressed_weight and rates.history.shape[1] >= _STRESSED_DAYS:
        for block, losses in account_losses(quantities(books, rates.places), rates.history):
            found[block] = np.sort(losses, axis=1)[:, -_STRESSED_DAYS:].mean(axis=1)
    return found
