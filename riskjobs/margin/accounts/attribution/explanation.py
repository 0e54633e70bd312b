"""Each position's part of an account's margin."""

from collections.abc import Iterator, Mapping
from decimal import Decimal

import numpy as np

from riskjobs.margin.accounts.account import Book, legs
from riskjobs.margin.accounts.rates.margin_rates import MarginRates
from riskjobs.margin.accounts.requirement import Requirement, concentration
from riskjobs.margin.money import MILLIONTH, ONE, ZERO, apportioned, rounded
from riskjobs.parallel import in_pieces

_AT_ONCE = 500


def all_shares(margins: Mapping[str, Requirement], rates: MarginRates) -> dict[str, dict[str, Decimal]]:
    """The `shares` of each account."""
    found = in_pieces(lambda some: (shares(each, rates) for each in some), list(margins.values()), _AT_ONCE)
    return dict(zip(margins, found, strict=True))


def shares(margin: Requirement, rates: MarginRates) -> dict[str, Decimal]:
    """Each position's part of the initial margin. A hedge's can be negative.

    A position has its own margin and add-ons, less a part of the offsets that follows how much less it
    loses in the account's tail than in its own (Euler's allocation). The rest is shared by margin.
    """
    book, steps = margin.book, margin.steps
    names = list({**book, **margin.matched})
    if not names:
        return {}
    alone, added = dict.fromkeys(names, ZERO), dict.fromkeys(names, ZERO)
    for name, quantity in legs(book, margin.matched):
        charge = rates.lines[name].charge(quantity)
        alone[name] += abs(quantity) * (charge.initial + charge.rise)
        added[name] += concentration(rates.lines[name], quantity)
    standalone, parts = list(alone.values()), [alone[name] + added[name] for name in names]
    if steps.offsets:
        credit = sum(standalone, ZERO) - steps.standalone - steps.offsets - steps.expiry
        saved = _spread(credit, list(_savings(book, margin.joint, rates)))
        parts = [part - saving for part, saving in zip(parts, saved, strict=True)]
    rest = _spread(margin.initial - sum(parts, ZERO), standalone)
    exact = [part + more for part, more in zip(parts, rest, strict=True)]
    return dict(zip(names, apportioned(exact, rates.coin, margin.initial), strict=True))


def _savings(book: Book, joint: float, rates: MarginRates) -> Iterator[Decimal]:
    held = np.array([float(quantity) for quantity in book.values()])
    profits = rates.profits.rows([rates.places[name] for name in book])
    in_tail = -held * profits[:, -held @ profits >= joint * (1 - 1e-9)].sum(axis=1)
    parts = in_tail * joint / in_tail.sum() if in_tail.sum() > 0 else 0 * held
    for (name, quantity), part in zip(book.items(), parts, strict=True):
        line = rates.lines[name]
        charge = line.charge(quantity)
        alone = float(abs(quantity)) * charge.risk
        share = rounded(max(1 - part / alone, 0), MILLIONTH) if alone else ZERO
        yield abs(quantity) * (ONE - line.faded) * charge.offsettable * share


def _spread(amount: Decimal, weights: list[Decimal]) -> list[Decimal]:
    total = sum(weights, ZERO)
    return [amount * weight / total if total else amount / len(weights) for weight in weights]
