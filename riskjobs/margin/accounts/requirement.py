"""The steps from a book of positions to its initial margin. See docs/clearing/account-risk.md."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from riskjobs.margin.accounts.account import Account, Book, Floor, legs
from riskjobs.margin.accounts.offsets import Offset, offsets, on_one_future
from riskjobs.margin.accounts.rates.margin_rates import MarginRate, MarginRates
from riskjobs.margin.accounts.rates.profits import quantities
from riskjobs.margin.money import MILLIONTH, ONE, ZERO, rounded, rounded_down, rounded_up
from riskjobs.margin.problems import Problem
from riskjobs.margin.span.floor import ExchangeRisk

_STRESSED_DAYS = 5
_NONE: Book = {}


class MarginCase(NamedTuple):
    """A book to be margined. It earns offsets only if it is `sound`, and is not `gross`.

    A gross account also pays for the longs and shorts that are `matched`, and so are not in its net `book`.
    """

    book: Book
    sound: bool = True
    multiplier: Decimal = ONE
    gross: bool = False
    matched: Book = _NONE

    @classmethod
    def of(cls, account: Account, book: Book, matched: Book) -> "MarginCase":
        return cls(book, account.sound, account.multiplier, account.gross, matched if account.gross else {})

    @property
    def hedged(self) -> Book:
        """The positions that may offset each other."""
        return self.book if self.sound and not self.gross else {}


class Steps(NamedTuple):
    """The components of an account's initial margin, which add up to it."""

    standalone: Decimal
    offsets: Decimal
    expiry: Decimal
    stressed: Decimal
    concentration: Decimal
    multiplier: Decimal
    exchange: Decimal = ZERO
    doubt: Decimal = ZERO


class Requirement(NamedTuple):
    """The margin that a book requires, and how it is made up.

    `portfolio` is the margin of `book` with full offsets. `joint` is the measure of a hedge's loss, and
    `diversification` the share of its risk that cancels.
    """

    book: Book
    initial: Decimal
    maintenance: Decimal
    portfolio: Decimal
    steps: Steps
    joint: float
    diversification: float
    span_risk: Decimal | None = None
    matched: Book = _NONE

    def over(self, exchange: ExchangeRisk | None, rates: MarginRates) -> "Requirement":
        """Return the requirement raised to the exchange's risk, if that is higher.

        The maintenance margin rises in proportion. Options that were paid for are not lifted above tonight's
        value, which an earlier file does not know.
        """
        if exchange is None:
            return self
        coin, least = rates.coin, exchange.amount
        if not self.matched and rates.is_paid_up(self.book):
            least = min(least, rounded_down(rates.option_value(self.book), coin))
        initial = max(self.initial, least)
        return self._replace(
            initial=initial,
            maintenance=rounded_up(self.maintenance * initial / self.initial, coin)
            if self.initial
            else initial,
            steps=self.steps._replace(exchange=initial - self.initial),
            span_risk=None if exchange.fault else exchange.amount,
        )

    @property
    def held(self) -> tuple[Book, Book]:
        return self.book, self.matched

    def at_least(self, floor: Floor) -> "Requirement":
        initial, maintenance = max(self.initial, floor.initial), max(self.maintenance, floor.maintenance)
        steps = self.steps._replace(doubt=self.steps.doubt + initial - self.initial)
        return self._replace(initial=initial, maintenance=maintenance, steps=steps)

    def shortfall(self, equity: Decimal, owed: Decimal) -> Decimal:
        """Return the payment that restores the initial margin.

        Above the maintenance margin it is at most what is `owed`.
        """
        short = max(self.initial - equity, ZERO)
        return short if equity < self.maintenance else min(short, owed)

    def call(self, account: Account) -> Decimal:
        """What the account must pay, even if the gain that it awaits comes."""
        firm = self.shortfall(account.equity + account.awaited, account.owed)
        return max(firm, min(self.shortfall(account.equity, account.owed), account.owed))

    def excess(self, account: Account) -> Decimal:
        """What the account may withdraw. The value of its options can cover its margin, but is not cash."""
        tied = max(self.initial, account.option_value) + account.kept_back
        return max(account.equity - tied, ZERO) if account.complete else ZERO


def requirements(cases: Sequence[MarginCase], rates: MarginRates) -> list[Requirement]:
    hedged = [case.hedged for case in cases]
    whole = offsets(hedged, rates)
    faded = _faded_credits(hedged, rates)
    stressed = _stressed_losses([case.book for case in cases], rates)
    house_margins = (
        _requirement(case, whole[at], faded.get(at, whole[at].credited), stressed[at], rates)
        for at, case in enumerate(cases)
    )
    floors = _exchange_risks(cases, rates)
    return [margin.over(floor, rates) for margin, floor in zip(house_margins, floors, strict=True)]


def before_add_ons(cases: Sequence[MarginCase], rates: MarginRates) -> list[Decimal]:
    """What each case's positions pay alone, less their offsets."""
    found = []
    for case, offset in zip(cases, offsets([case.hedged for case in cases], rates), strict=True):
        alone = (abs(q) * rates.lines[name].charge(q).initial for name, q in legs(case.book, case.matched))
        found.append(rounded_up(rounded_up(sum(alone, ZERO), rates.coin) - offset.credited, rates.coin))
    return found


def required(accounts: Mapping[str, Account], rates: MarginRates) -> dict[str, Requirement]:
    """Return each account's requirement: that of the costliest version of its positions, and its floor if
    incomplete.
    """
    versions = [
        [MarginCase.of(account, book, account.matched) for book in account.books]
        for account in accounts.values()
    ]
    found, margins = iter(requirements([case for cases in versions for case in cases], rates)), {}
    for (name, account), cases in zip(accounts.items(), versions, strict=True):
        costliest = max((next(found) for _ in cases), key=lambda margin: (margin.initial, margin.maintenance))
        margins[name] = costliest if account.complete else costliest.at_least(account.floor)
    return margins


def concentration(line: MarginRate, quantity: Decimal) -> Decimal:
    """Return the concentration charge of a position.

    A position n times the line's capacity takes n times as long to close, and pays sqrt(n) times.
    """
    if line.capacity is None or abs(quantity) <= line.capacity:
        return ZERO
    charge, longer = line.charge(quantity), math.sqrt(float(abs(quantity)) / line.capacity)
    return abs(quantity) * (charge.initial + charge.rise) * rounded(longer - 1, MILLIONTH)


def _requirement(
    case: MarginCase, offset: Offset, faded: Decimal, stress: float, rates: MarginRates
) -> Requirement:
    coin = rates.coin
    published = risen = kept = concentrated = bought = worth = ZERO
    for name, quantity in legs(case.book, case.matched):
        line = rates.lines[name]
        count, charge = abs(quantity), line.charge(quantity)
        published += count * charge.initial
        risen += count * (charge.initial + charge.rise)
        kept += count * charge.maintenance
        concentrated += concentration(line, quantity)
        if line.is_option and quantity > 0:
            bought += count * charge.initial
            worth += count * line.product.value(rates.market) * rates.market.rates[line.product.currency]
    standalone = rounded_up(published, coin)
    blended = rounded_up(standalone - offset.credited, coin)
    expiring = rounded_up(rounded_up(risen, coin) - min(faded, offset.credited), coin)
    beyond = max(rounded(stress, coin) - expiring, ZERO)
    added = rounded_up(rates.rules.stressed_weight * beyond, coin), rounded_up(concentrated, coin)
    subtotal = expiring + sum(added)
    initial = rounded_up(subtotal * case.multiplier, coin)
    if bought:  # Whatever is added, options that were bought never pay more than they are worth.
        others = risen - bought + (sum(added) if risen > bought else ZERO)
        initial = min(initial, max(rounded_down(others * case.multiplier + worth, coin), expiring))
        added = added if initial >= subtotal else (max(initial - expiring - added[1], ZERO), added[1])
        subtotal = expiring + sum(added)
    maintenance = rounded_up(initial * kept / risen, coin) if risen else ZERO
    steps = Steps(standalone, blended - standalone, expiring - blended, *added, initial - subtotal)
    return Requirement(
        case.book,
        initial,
        maintenance,
        standalone - offset.gain,
        steps,
        offset.joint,
        offset.diversification,
        matched=case.matched,
    )


def _exchange_risks(cases: Sequence[MarginCase], rates: MarginRates) -> Iterator[ExchangeRisk | None]:
    """Yield each case's SPAN risk.

    The exchange too margins each long and short of a gross account by itself.
    """
    parts = [
        [dict([leg]) for leg in legs(case.book, case.matched)] if case.gross else [case.book]
        for case in cases
    ]
    risks = iter(rates.exchange_risks([book for books in parts for book in books]))
    for books in parts:
        known = list(filter(None, [next(risks) for _ in books]))
        fault = next((each.fault for each in known if each.fault), "")
        yield ExchangeRisk(sum((each.amount for each in known), ZERO), fault) if known else None


def _faded_credits(books: Sequence[Book], rates: MarginRates) -> dict[int, Decimal]:
    """The offsets that are left to the books with a maturity near its expiry.

    The part of it that has faded hedges nothing but the options on that maturity.
    """
    parts: list[tuple[int, Book]] = []
    for at, book in enumerate(books):
        if faded := {name: q * fade for name, q in book.items() if (fade := rates.lines[name].faded)}:
            left = {name: quantity - faded.get(name, ZERO) for name, quantity in book.items()}
            parts += [(at, part) for part in (left, *on_one_future(faded, rates))]
    found: dict[int, Decimal] = defaultdict(Decimal)
    for (at, _), offset in zip(parts, offsets([part for _, part in parts], rates), strict=True):
        found[at] += offset.credited
    return dict(found)


def _stressed_losses(books: Sequence[Book], rates: MarginRates) -> np.ndarray:
    """The mean of each book's five worst losses in history, if that has any weight."""
    found = np.zeros(len(books))
    if rates.rules.stressed_weight and rates.history.scenarios >= _STRESSED_DAYS:
        for block, losses in rates.history.losses(quantities(books, rates.places)):
            found[block] = np.sort(np.partition(losses, -_STRESSED_DAYS)[:, -_STRESSED_DAYS:]).mean(axis=1)
    return found


def span_problems(accounts: Mapping[str, Account], rates: MarginRates) -> list[Problem]:
    """Return a problem for each account whose SPAN floor is unknown, and whose margin therefore may not
    fall.
    """
    if rates.rules.span is None:
        return []
    held = [
        (name, {contract: quantity for contract, quantity in book.items() if contract in rates.lines})
        for name, account in accounts.items()
        for book in account.books
    ]
    risks = rates.exchange_risks([book for _, book in held])
    faults = {name: risk.fault for (name, _), risk in zip(held, risks, strict=True) if risk and risk.fault}
    return [Problem(name, None, None, "span", fault) for name, fault in faults.items()]
