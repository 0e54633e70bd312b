"""Decide which of an instrument's margins a night sets, and which stay as they were published.

A night sets the margin that is yet to come into force, any that are missing, and those that it is asked to
restate. On a night with no price it carries the last margin forward. If that day never gets a price, the
carried row is dropped in favour of the one before it, so that the record is the same as a backfill's.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple, Self

import pandas as pd

from riskjobs.margin.contracts.days import Close
from riskjobs.margin.money import written
from riskjobs.market.calendars.dates import as_dates
from riskjobs.market.calendars.trading_days import Calendar


class MarginNight(NamedTuple):
    """The night being run, the first day at risk that it restates, and why its price is missing if it is."""

    as_of: date
    restate_from: date | None = None
    price_fault: str = ""

    def restates(self, at_risk: date) -> bool:
        """Return whether this night sets the margin of a day at risk.

        A margin that is not yet in force is always set afresh.
        """
        return at_risk > self.as_of or at_risk >= (self.restate_from or date.max)


class MarginExtent(NamedTuple):
    """The first close that can have a margin, and the first that should have one and has none."""

    first: date | None
    lacking: date | None


class PublishedDay(NamedTuple):
    """A stored night's day at risk, and whether that night had a price."""

    at_risk: date
    priced: bool


@dataclass(frozen=True)
class Span:
    """The closes that a night looks at. It may set those from `start` on; one before is only built on."""

    night: MarginNight
    closes: list[Close]
    start: date
    next_open_day: date

    @classmethod
    def of(cls, night: MarginNight, prices: pd.DataFrame, calendar: Calendar, extent: MarginExtent) -> Self:
        """Find the span of a night. `prices` reach the night, and go on to any later night that is stored."""
        days = as_dates(prices.index.to_numpy())
        latest = start = bisect_right(days, night.as_of) - 1
        if extent.lacking:
            start = min(start, bisect_left(days, extent.lacking))
        if night.restate_from and extent.first:
            eve = bisect_left(days, night.restate_from) - 1
            start = min(start, max(eve, bisect_left(days, extent.first)))
        at_risk, price = [*days[1:], calendar.next_day(days[-1])], prices["price"].to_numpy()
        closes = [Close(days[n], at_risk[n], written(price[n])) for n in range(max(start - 1, 0), latest + 1)]
        return cls(night, closes, days[start], calendar.next_day(night.as_of))

    @property
    def since(self) -> date:
        return self.closes[0].as_of

    @property
    def _price_is_late(self) -> bool:
        return self.closes[-1].date <= self.night.as_of

    def standing(self, stored: Mapping[date, PublishedDay]) -> dict[date, date]:
        """The stored nights whose margins are kept, each with its day at risk as the prices now have it."""
        at_risk = {close.as_of: close.date for close in self.closes}
        return {
            as_of: at_risk.get(as_of, published.at_risk)
            for as_of, published in stored.items()
            if self._stands(as_of, published, at_risk.get(as_of))
        }

    def _stands(self, as_of: date, published: PublishedDay, at_risk: date | None) -> bool:
        """Return whether a published margin is kept. `at_risk` is None if `as_of` has no accepted price."""
        if at_risk:
            return as_of < self.start or not self.night.restates(at_risk)
        if as_of > self.closes[-1].as_of:
            return self._price_is_late and published.at_risk <= self.night.as_of
        # Later prices have come. A margin set on a price that was since withdrawn is kept, and a carried one
        # is dropped.
        return published.priced and not self.night.restates(published.at_risk)

    def to_set(self, stored: Mapping[date, PublishedDay]) -> list[Close]:
        """The closes to set margins on. If tonight's price is late, the last of them repeats the latest."""
        standing, last, night = self.standing(stored), self.closes[-1], self.night
        closes = [close for close in self.closes if close.as_of >= self.start and close.as_of not in standing]
        if not self._price_is_late:
            return closes
        # Over a weekend, the row that was carried on Friday is still the one that is yet to come.
        coming = [as_of for as_of, row in stored.items() if last.as_of < as_of <= night.as_of < row.at_risk]
        as_of = min(coming, default=night.as_of)
        late = Close(as_of, self.next_open_day, last.price, priced=False, suspicion=night.price_fault)
        return [*closes, late._replace(priced_on=last.as_of)]
