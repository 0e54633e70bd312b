"""The size of the default fund, each member's contribution, and the stresses that would exhaust it."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from riskjobs.margin.house.defaults import Defaults
from riskjobs.margin.house.stress import Stressed
from riskjobs.margin.money import ZERO, apportioned, rounded, rounded_up
from riskjobs.margin.options import DefaultFund
from riskjobs.margin.valuation.market import Market

LARGEST_MULTIPLE = 100
_MULTIPLES = np.append(0, np.geomspace(0.1, LARGEST_MULTIPLE, 31))
_REFINED, _REFINEMENTS = 11, 3


class Peak(NamedTuple):
    """A night's largest cover-two loss, and the scenario that had it."""

    cover_two: Decimal
    night: date
    scenario: str | None


class FundSize(NamedTuple):
    """The fund that is `required`, from the `peak` of the look-back period, against the `actual` one.

    `cover_two` is the night's own largest. `shortfall` is what the actual fund lacks, if it is known.
    """

    cover_two: Decimal
    scenario: str | None
    peak: Decimal
    peak_night: date
    peak_scenario: str | None
    required: Decimal
    actual: Decimal | None
    shortfall: Decimal | None


class Contribution(NamedTuple):
    """A member's worst `stress_loss` on the night, the mean of those over the look-back, and what it owes."""

    member: str
    stress_loss: Decimal
    mean_stress_loss: Decimal
    contribution: Decimal


def fund_size(
    stresses: Sequence[Stressed],
    night: date,
    earlier: Sequence[Peak],
    members: int,
    terms: DefaultFund,
    coin: Decimal,
) -> FundSize:
    """Size the default fund. `earlier` are the peaks of the nights before, within the look-back period."""
    worst = max((each.totals for each in stresses), key=lambda totals: totals.cover_two, default=None)
    tonight = (
        Peak(worst.cover_two, night, worst.scenario) if worst and worst.cover_two else Peak(ZERO, night, None)
    )
    peak = max([tonight, *earlier], key=lambda each: each[:2])
    required = rounded_up(max(peak.cover_two * (1 + terms.buffer), members * terms.minimum), coin)
    shortfall = None if terms.amount is None else max(required - terms.amount, ZERO)
    return FundSize(tonight.cover_two, tonight.scenario, *peak, required, terms.amount, shortfall)


def contributions(
    stresses: Sequence[Stressed],
    members: Collection[str],
    earlier: Mapping[str, tuple[Decimal, int]],
    required: Decimal,
    terms: DefaultFund,
    coin: Decimal,
) -> list[Contribution]:
    """Share the fund by mean stress loss. `earlier` has each member's sum of those, and over how many nights.

    Whoever would pay less than the minimum pays that, and the others share the rest.
    """
    worst = {name: max((each.unpaid.get(name, ZERO) for each in stresses), default=ZERO) for name in members}
    means = {}
    for name in members:
        total, nights = earlier.get(name, (ZERO, 0))
        means[name] = (total + worst[name]) / (nights + 1)
    names, left, weight, owed = (
        sorted(members, key=lambda name: (means[name], name)),
        required,
        sum(means.values()),
        [],
    )
    for at, name in enumerate(names):
        share = left * means[name] / weight if weight > coin / 1000 else left / (len(names) - at)
        owed.append(max(share, terms.minimum))
        left, weight = left - owed[-1], weight - means[name]
    return [
        Contribution(name, worst[name], rounded(means[name], coin), amount)
        for name, amount in zip(names, apportioned(owed, coin, required), strict=True)
    ]


def reverse_stress(defaults: Defaults, shocked: Market, fund: Decimal) -> float | None:
    """The smallest multiple of a stress at which two members' losses exceed the `fund`, up to a hundred."""
    multiples = _MULTIPLES
    for _ in range(_REFINEMENTS + 1):
        losses = defaults.losses(_multiplied(defaults.rates.market, shocked, multiples), len(multiples))
        if not len(beyond := np.flatnonzero(losses.cover_two > float(fund))):
            return None
        found = multiples[beyond[0]]
        multiples = np.linspace(multiples[max(beyond[0] - 1, 0)], found, _REFINED)
    return float(f"{found:.3g}")


def _multiplied(base: Market, shocked: Market, multiples: np.ndarray) -> Market:
    """Return the market with every move of the stress scaled by each multiple.

    A price stays above zero, unless the stress itself takes it below.
    """

    def scaled(was: Decimal, now: Decimal) -> np.ndarray:
        moved = float(was) + float(now - was) * multiples
        return np.maximum(moved, 0) if min(was, now) > 0 else moved

    return Market(
        {source: scaled(base.prices.get(source, price), price) for source, price in shocked.prices.items()},
        {code: scaled(base.rates[code], rate) for code, rate in shocked.rates.items()},
        {
            name: np.log(np.maximum(1 + np.expm1(moves) * multiples, 1e-3))
            for name, moves in shocked.volatilities.items()
        },
    )
