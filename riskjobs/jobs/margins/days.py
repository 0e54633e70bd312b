"""Which of an instrument's margins a night sets, and which stand as they were published.

A night sets the margin that is yet to come into force, any that are missing, and those that it is asked to
restate. On a night with no price it carries the last. If that day never gets a price, the carried row
gives way to the one before it, so that the record is the same as a backfill's.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, Self

import numpy as np
import pandas as pd

from riskjobs.jobs.margins.market_state import MarketState
from riskjobs.margin.contracts.days import Close
from riskjobs.margin.money import written


@dataclass(frozen=True)
class Span:
    """`closes` are the priced days from `since` on; the first is only built on if it is before `start`.

    Days at risk from `restate_from` on are set afresh. `next_date` is the first open day after the night.
    """

    closes: list[Close]
    start: date
    restate_from: date
    night: date
    next_date: date
    price_fault: str

    @classmethod
    def of(cls, name: str, extent: Any, state: MarketState, restate_from: date | None) -> Self | None:
        """`extent` is the instrument's row of the query margin/spans. None if it has no prices."""
        until, count = extent.until.date(), len(state.known(name))
        if not count:
            return None
        known, calendar = state.known(name, until), state.calendar(name, until)
        days = known.index.to_numpy().astype("datetime64[D]")
        start = count - 1
        if pd.notna(extent.lacking):
            start = min(start, int(np.searchsorted(days, np.datetime64(extent.lacking.date()))))
        if restate_from and pd.notna(extent.first):
            asked = np.searchsorted(days, [np.datetime64(restate_from), np.datetime64(extent.first.date())])
            start = min(start, int(max(asked[0] - 1, asked[1])))
        since = max(start - 1, 0)
        dates = [*days[since : count + 1].tolist(), calendar.next_day(days[-1].item())]
        prices = known["price"].to_numpy()[since:count]
        closes = [Close(dates[at], dates[at + 1], written(price)) for at, price in enumerate(prices)]
        next_date = calendar.next_day(state.night)
        restated = min(restate_from or date.max, state.night + timedelta(1))
        return cls(closes, days[start].item(), restated, state.night, next_date, state.price_fault(name))

    @property
    def since(self) -> date:
        return self.closes[0].as_of

    def work(self, stored: Mapping[date, tuple[date, bool]]) -> tuple[list[Close], dict[date, date]]:
        """The closes to set margins on, and the day at risk of each stored night that stands.

        `stored` has each night from `since` on, later ones included: its day at risk, and if it was priced.
        """
        last = self.closes[-1]
        overdue = last.date <= self.night
        at_risk = {close.as_of: close.date for close in self.closes}
        kept = {}
        for as_of, (day, priced) in stored.items():
            if as_of in at_risk:
                if as_of < self.start or at_risk[as_of] < self.restate_from:
                    kept[as_of] = at_risk[as_of]
            elif day <= self.night and (
                overdue if as_of > last.as_of else priced and day < self.restate_from
            ):
                kept[as_of] = day
        wanted = [close for close in self.closes if close.as_of >= self.start and close.as_of not in kept]
        if overdue:
            # Over a weekend, the row that was carried on Friday is still the one that is yet to come.
            coming = [as_of for as_of, (day, _) in stored.items() if last.as_of < as_of <= self.night < day]
            as_of = min(coming, default=self.night)
            wanted.append(Close(as_of, self.next_date, last.price, False, self.price_fault))
        return wanted, kept
