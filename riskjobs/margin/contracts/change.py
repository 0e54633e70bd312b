"""Why a margin changed overnight."""

import math
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from riskjobs.margin.contracts.margin_steps import Margin, amount_of
from riskjobs.margin.contracts.terms import Terms
from riskjobs.margin.money import FINEST, rounded, rounded_up


class ContractMarginChange(NamedTuple):
    """The change in a contract's margin, and its four parts by cause, which add up to `total` exactly."""

    total: Decimal
    price: Decimal
    volatility: Decimal
    model: Decimal
    policy: Decimal


def split_change(
    terms: Terms, before: Margin, today: Margin, unswitched: float = math.nan
) -> ContractMarginChange:
    """Attribute the change in a margin to its causes.

    One thing is changed at a time: the price, then the forecast by yesterday's model, then the model. What is
    left is the policy's: its steps, and any new measure, level, horizon or sides. `unswitched` is today's
    figure by yesterday's `ForecastSpec`, where that has changed and the figure was still made.
    """
    old, new = before.day.spec, today.day.spec
    start, end = before.after("model"), today.after("model")
    repriced = start
    if before.exposure and not terms.differences:
        repriced = rounded(start * today.exposure / before.exposure, FINEST)
    refitted = end if old == new else amount_of(unswitched, terms, today.day.price, old.basis) or repriced
    switched = (old.source, old.model) != (new.source, new.model)
    stages = (start, repriced, refitted, end if switched else refitted)
    price, volatility, model = (b - a for a, b in pairwise(rounded_up(at, terms.coin) for at in stages))
    total = today.initial - before.initial
    return ContractMarginChange(total, price, volatility, model, total - price - volatility - model)
