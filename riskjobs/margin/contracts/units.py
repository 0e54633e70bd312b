"""Changes in a price that are no gain or loss, such as a split, which yesterday's margin must follow."""

import math
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property

import numpy as np
import pandas as pd

from riskjobs.margin.contracts.margin_steps import Day, Margin
from riskjobs.margin.contracts.terms import Terms
from riskjobs.margin.money import ONE, RATIO_DIGITS, significant
from riskjobs.market.calendars.dates import as_dates
from riskjobs.market.returns import ReturnKind

# A provider that revises a price by more than this ratio has changed its units, or had them wrong.
_NEW_UNITS = 1.25


@dataclass(frozen=True)
class PriceUnits:
    """The changes in the units of one instrument's price.

    `known` has an instrument's `price` and `change`. `factors` are of its splits and splices, by day.
    """

    known: pd.DataFrame
    kind: ReturnKind
    factors: Mapping[date, Decimal] = field(default_factory=dict)

    def bring_forward(self, before: Margin, day: Day, terms: Terms) -> Margin | None:
        """Return the margin `before` in the units of the price of `day`.

        None if the margin is to start afresh. Steps start afresh after a revision, since a limit must not
        count from what a wrong price set.
        """
        revision = self._revision(before.day)
        if revision != 1 and terms.policy.moves_in_steps and day.figure > 0:
            return None
        return before.rebased(revision * self.adjustment(before.day, day), terms)

    def adjustment(self, earlier: Day, later: Day) -> Decimal:
        """What splits and splices multiplied the price by between two nights."""
        between = (factor for on, factor in self.factors.items() if earlier.price_day < on <= later.price_day)
        return math.prod((factor for factor in between if factor > 0), start=ONE)

    def _revision(self, day: Day) -> Decimal:
        """The factor by which the provider has since rescaled the price that a margin was set on."""
        place = bisect_left(self._days, on := day.price_day)
        if self.kind != "log" or day.price <= 0 or place == len(self._days) or self._days[place] != on:
            return ONE
        ratio = self._prices[place] / float(day.price)
        is_new = 0 < ratio < 1 / _NEW_UNITS or _NEW_UNITS < ratio < math.inf
        return significant(ratio, RATIO_DIGITS) if is_new else ONE

    @cached_property
    def _days(self) -> list[date]:
        return as_dates(self.known.index.to_numpy())

    @cached_property
    def _prices(self) -> np.ndarray:
        return self.known["price"].to_numpy()
