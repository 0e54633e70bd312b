"""One series of accepted prices, exactly as they were traded."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from riskjobs.margin.ledger.events.adjustments import ContractEvent
from riskjobs.margin.money import ONE

RECENT_DAYS = 60
_LONGEST_CLOSURE = timedelta(31)
LOOK_BACK = timedelta(120)
"""How far before a day its prices must reach, since a trade's price is judged by the usual size of a move."""


@dataclass(frozen=True)
class PriceSeries:
    """The prices of an instrument or a maturity up to the night, in the instrument's present `scale`.

    `held` prices wait for a decision, and `fault` says why the next price is not there. `next_day` is by the
    instrument's calendar. For a maturity, `curve_days` are those on which any of the instrument's settled.
    `ranges` has the low and the high of the days for which a file gave them. A held price that has one of
    the `break_ids` is accepted as a break is. An option has a `modelled` price for a day that lacks one.
    """

    days: Sequence[date] = ()
    prices: Sequence[Decimal] = ()
    next_day: Callable[[date], date] = field(default=lambda _: date.max)
    events: Mapping[date, ContractEvent] = field(default_factory=dict)
    held: Mapping[date, Decimal] = field(default_factory=dict)
    fault: str = ""
    curve_days: Sequence[date] = ()
    ranges: Mapping[date, tuple[Decimal, Decimal]] = field(default_factory=dict)
    scale: Decimal = ONE
    break_ids: Mapping[date, str] = field(default_factory=dict)
    modelled: Callable[[date], Decimal | None] | None = None

    def accepting(self, decided: Collection[str]) -> Self:
        """The series with the held prices whose breaks have been `decided`."""
        accepted = {day: self.held[day] for day, name in self.break_ids.items() if name in decided}
        if not accepted:
            return self
        prices = sorted((dict(zip(self.days, self.prices, strict=True)) | accepted).items())
        return replace(
            self,
            days=[day for day, _ in prices],
            prices=[price for _, price in prices],
            held={day: price for day, price in self.held.items() if day not in accepted},
            break_ids={day: name for day, name in self.break_ids.items() if day not in accepted},
        )

    @property
    def market_days(self) -> Sequence[date]:
        return self.curve_days or self.days

    @cached_property
    def due(self) -> date:
        """The first day whose price is awaited."""
        if not self.days:
            return date.min
        last = self.days[-1]
        later = self.curve_days[bisect_right(self.curve_days, last) :]
        return min([later[0] if later else self.next_day(last), *(day for day in self.held if day > last)])

    def on(self, day: date) -> Decimal | None:
        """The last price on or before the day."""
        count = bisect_right(self.days, day)
        return self.prices[count - 1] if count else None

    def valued(self, day: date) -> Decimal | None:
        """The price by which a loss is measured. It is never one at which money is settled."""
        if self.modelled and self.before(day + timedelta(1)) < day:
            return self.modelled(day)
        return self.on(day)

    def before(self, day: date) -> date:
        """The last earlier day that has a price."""
        count = bisect_left(self.days, day)
        return self.days[count - 1] if count else date.min

    def gap(self, day: date) -> date | None:
        """Return the last trading day up to this one, if it has no price and no later day up to it has."""
        count = bisect_right(self.days, day)
        missing, following = None, self.next_day(self.days[count - 1]) if count else date.max
        if following <= day:
            following = max(following, self.next_day(day - _LONGEST_CLOSURE))
        while following <= day:
            missing, following = following, self.next_day(following)
        return missing

    def events_between(self, after: date, until: date) -> list[ContractEvent]:
        return [event for day, event in sorted(self.events.items()) if after < day <= until]

    def if_true(self, day: date) -> Decimal | None:
        """The day's price if those that are held are true."""
        last = max((held for held in self.held if self.due <= held <= day), default=None)
        return None if last is None else self.held[last]

    def deviation(self, day: date) -> float:
        """The standard deviation of the recent daily moves, in units of the price."""
        count = bisect_left(self.days, day)
        first = max(count - RECENT_DAYS, bisect_left(self.days, max(day, date.min + LOOK_BACK) - LOOK_BACK))
        moves = [
            float(self.prices[after]) - float(self.prices[before])
            for before, after in pairwise(range(first, count))
            if self.days[after] not in self.events
        ]
        return float(np.std(moves)) if moves else 0.0
