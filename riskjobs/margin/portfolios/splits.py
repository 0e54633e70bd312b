"""Shares that are already counted in the units of a split whose price is still held.

The new number of shares at the old price would be several times the true exposure, or a fraction of it.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from riskjobs.margin.portfolios.positions import Group

# The day's own move and trades may leave this share of a split's log ratio unexplained.
_TRADED_SHARE = 0.25


class PossibleSplit(NamedTuple):
    """An instrument whose held price is `ratio` times its last accepted one.

    The `portfolios` held these `quantities` of it when that price was accepted.
    """

    instrument: str
    ratio: float
    portfolios: Sequence[str]
    quantities: Sequence[float]


def split_factors(groups: Mapping[str, Group], split: PossibleSplit) -> dict[str, float]:
    """Return what turns each portfolio's quantity into shares from before the split, if there was one.

    There was one if any portfolio's quantity has moved against the price. Every quantity that has changed is
    then in the new shares. One that has not, as in a late file, is still in the old.
    """
    before = defaultdict(float, zip(split.portfolios, split.quantities, strict=True))
    now = {
        name: sum(each.quantity for each in group.positions if each.holding.source == split.instrument)
        for name, group in groups.items()
    }
    if not any(_has_split(before[name], now[name], split.ratio) for name in groups):
        return {}
    parts = defaultdict(list)
    for name, group in groups.items():
        parts[group.parent].append(name)

    def in_old_shares(name: str) -> float:
        """Each part of the portfolio is converted by itself, and so are the rows that are in no part."""
        was, rest = (counts[name] - sum(counts[part] for part in parts[name]) for counts in (before, now))
        converted = rest if math.isclose(was, rest) else rest * split.ratio
        return converted + sum(map(in_old_shares, parts[name]))

    return {name: in_old_shares(name) / now[name] if now[name] else split.ratio for name in groups}


def _has_split(before: float, now: float, ratio: float) -> bool:
    return before * now > 0 and abs(math.log(ratio * now / before)) < _TRADED_SHARE * abs(math.log(ratio))
