"""Changes in a price that are no gain or loss, such as a split, which yesterday's margin must follow."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property

import numpy as np
import pandas as pd

from riskjobs.margin.contracts.ladder import Day, Margin
from riskjobs.margin.contracts.terms import Terms
from riskjobs.margin.money import ONE
from riskjobs.market.calendars.dates import as_dates
from riskjobs.market.returns import ReturnKind

# A provider that revises a price by more than this ratio has changed its units, or had them wrong.
_NEW_UNITS = 1.25


@dataclass(frozen=True)
class PriceUnits:
    """`known` has an instrument's `price` and `change`. `adjusted_days` were adjusted or spliced."""

    known: pd.DataFrame
    kind: ReturnKind
    adjusted_days: Sequence[date] = ()

    def bring_forward(self, before: Margin, day: Day, terms: Terms) -> Margin | None:
        """`before`, in the units of the price of `day`. None if the margin is to start afresh.

        Steps start afresh after a revision, since a limit must not count from what a wrong price set.
        """
        revision = self._revision(before.day)
        if revision != 1 and terms.policy.moves_in_steps and day.figure > 0:
            return None
        return before.rebased(revision * self.adjustment(before.day, day), terms)

    def adjustment(self, earlier: Day, later: Day) -> Decimal:
        """What splits and splices multiplied the price by between two nights."""
        since, until = _price_date(earlier), _price_date(later)
        return math.prod((factor for on, factor in self._factors.items() if since < on <= until), start=ONE)

    def _revision(self, day: Day) -> Decimal:
        """The factor by which the provider has since rescaled the price that a margin was set on."""
        place = bisect_left(self._days, on := _price_date(day))
        if self.kind != "log" or day.price <= 0 or place == len(self._days) or self._days[place] != on:
            return ONE
        ratio = self._prices[place] / float(day.price)
        return ONE if 1 / _NEW_UNITS <= ratio <= _NEW_UNITS else _factor(ratio)

    @cached_property
    def _days(self) -> list[date]:
        return as_dates(self.known.index.to_numpy())

    @cached_property
    def _prices(self) -> np.ndarray:
        return self.known["price"].to_numpy()

    @cached_property
    def _factors(self) -> dict[date, Decimal]:
        """What the previous price was multiplied by: that part of the day's move which is not its return."""
        if not self.adjusted_days:
            return {}
        prices, changes = self.known["price"], self.known["change"].fillna(0)
        opened = prices / np.exp(changes / 100) if self.kind == "log" else prices - changes
        ratios = (opened / prices.shift()).reindex(pd.DatetimeIndex(self.adjusted_days))
        return {day: _factor(ratio) for day, ratio in zip(self.adjusted_days, ratios, strict=True)}


def _price_date(day: Day) -> date:
    """A night with no price from release 1 does not say how old its price is."""
    return day.as_of if day.priced else day.priced_on or day.as_of - timedelta(1)


def _factor(ratio: float) -> Decimal:
    return Decimal(f"{ratio:.10g}") if 0 < ratio < math.inf else ONE
