"""An exchange's own formula, to compare the models' margins with."""

from collections.abc import Sequence
from datetime import date
from decimal import ROUND_FLOOR, Decimal

from riskjobs.margin.contracts.terms import Incumbent
from riskjobs.margin.money import ZERO


def incumbent_margin(constants: Sequence[Incumbent], day: date, average: Decimal) -> Decimal | None:
    """k (floor(B / c) + 1) c for one contract, B being the `average` settlement of the day before `day`.

    None before the first constants. A price below zero is charged as one of zero.
    """
    dated = max((given for given in constants if given.start <= day), key=lambda g: g.start, default=None)
    if dated is None:
        return None
    return dated.k * (max((average / dated.c).to_integral_value(ROUND_FLOOR), ZERO) + 1) * dated.c
