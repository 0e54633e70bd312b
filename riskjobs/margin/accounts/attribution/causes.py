"""Why each account's margin has changed since the night before.

The former positions are margined again and again, with one more thing brought up to date each time: how the
contracts move together, then prices, volatility, the choice of model, and policy. Each cause is the
difference that its own step makes, so none is a remainder. Trades come last, at tonight's rates.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from riskjobs.margin.accounts.account import Account, Book
from riskjobs.margin.accounts.rates.former_rates import FormerRates
from riskjobs.margin.accounts.rates.margin_rates import MarginRates
from riskjobs.margin.accounts.requirement import MarginCase, Requirement, before_add_ons, requirements
from riskjobs.margin.money import ZERO, apportioned


class AccountMarginChange(NamedTuple):
    """The change in an account's margin, and its parts by cause, which add up to it."""

    change: Decimal
    change_trades: Decimal
    change_prices: Decimal
    change_volatility: Decimal
    change_correlation: Decimal
    change_model: Decimal
    change_policy: Decimal
    change_add_ons: Decimal
    change_doubt: Decimal


class FormerAccountMargin(NamedTuple):
    """An account's `case` on the night before, and its `initial` margin then.

    Of that margin, `net` was its positions' less their offsets, `add_ons` was added before the multiplier,
    and the `exchange`'s floor and `doubt` were added after it. If it was `disputed`, it may have paid for
    other quantities than the ledger's.
    """

    case: MarginCase
    initial: Decimal = ZERO
    net: Decimal = ZERO
    add_ons: Decimal = ZERO
    exchange: Decimal = ZERO
    doubt: Decimal = ZERO
    disputed: bool = False


def changes(
    accounts: Mapping[str, Account],
    margins: Mapping[str, Requirement],
    formers: Mapping[str, FormerAccountMargin],
    earlier: FormerRates,
) -> dict[str, AccountMarginChange]:
    rates, names = earlier.rates, list(accounts)
    was = [
        formers.get(name) or FormerAccountMargin(MarginCase({}, multiplier=accounts[name].multiplier))
        for name in names
    ]
    kept = [_still_listed(former.case, rates) for former in was]
    now = [
        MarginCase.of(accounts[name], kept_case.book, kept_case.matched)
        for name, kept_case in zip(names, kept, strict=True)
    ]
    traded = [at for at, name in enumerate(names) if (now[at].book, now[at].matched) != margins[name].held]
    untraded = [margins[name] for name in names]
    for at, margin in zip(traded, requirements([now[at] for at in traded], rates), strict=True):
        untraded[at] = margin

    def net(cases: Sequence[MarginCase], stage: MarginRates) -> list[Decimal]:
        levels = [requirement.steps.standalone + requirement.steps.offsets for requirement in untraded]
        other = [at for at, case in enumerate(cases) if stage is not rates or case != now[at]]
        for at, level in zip(other, before_add_ons([cases[at] for at in other], stage), strict=True):
            levels[at] = level
        return levels

    # Its terms are policy. Offsets that a fault in its files takes away, or gives back, are not.
    on_terms = [new._replace(sound=old.sound) for old, new in zip(kept, now, strict=True)]
    stages = [*map(partial(net, kept), earlier.stages()), net(on_terms, rates)]
    found = {}
    for at, name in enumerate(names):
        path = _Path(was[at], [stage[at] for stage in stages], untraded[at], margins[name])
        found[name] = path.change(kept[at], rates)
    return found


def _still_listed(case: MarginCase, rates: MarginRates) -> MarginCase:
    def listed(book: Book) -> Book:
        return {name: quantity for name, quantity in book.items() if name in rates.lines}

    return case._replace(book=listed(case.book), matched=listed(case.matched))


@dataclass(frozen=True)
class _Path:
    """The margins between two nights: the `former`, the `stages`, `untraded`, and `tonight`."""

    former: FormerAccountMargin
    stages: Sequence[Decimal]
    untraded: Requirement
    tonight: Requirement

    def change(self, kept: MarginCase, rates: MarginRates) -> AccountMarginChange:
        former, steps, multiplier = self.former, self.untraded.steps, self.former.case.multiplier
        levels = (former.net, *self.stages, steps.standalone + steps.offsets)
        correlation, prices, volatility, model, policy, doubt = (
            multiplier * (after - before) for before, after in pairwise(levels)
        )
        trades = self.tonight.initial - self.tonight.steps.doubt - self.untraded.initial + steps.doubt
        if former.disputed:
            doubt, correlation = doubt + correlation, ZERO
        elif kept != former.case:
            # An expiry closes a position as a trade does, and takes its offsets with it.
            trades, correlation = trades + correlation, ZERO
        elif len({rates.lines[name].underlying for name in kept.book}) < 2:
            # One future and its options have no correlation but that of price and volatility.
            volatility, correlation = volatility + correlation, ZERO
        added = steps.expiry + steps.stressed + steps.concentration
        add_ons = multiplier * (added - former.add_ons) + steps.exchange - former.exchange
        # What the multiplier adds tonight, less what the former one would have, rounding included.
        multiplied = steps.multiplier - (multiplier - 1) * (levels[-1] + added)
        rounding = (
            former.initial - former.doubt - former.exchange - multiplier * (former.net + former.add_ons)
        )
        policy += multiplied - rounding
        doubt += self.tonight.steps.doubt - former.doubt
        parts = (trades, prices, volatility, correlation, model, policy, add_ons, doubt)
        return AccountMarginChange(self.tonight.initial - former.initial, *apportioned(parts, rates.coin))
