"""The price and the exchange rate at which each contract is settled on each day.

Both are as accepted tonight, so a late or corrected one changes the day that it belongs to. A contract's
size and currency, and the choice of rates, stay as they were when the day was first settled.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from statistics import pstdev
from typing import NamedTuple

from riskjobs.margin.ledger.problems import Fault
from riskjobs.margin.ledger.rates import Rate, house_rates, rate_of
from riskjobs.margin.money import ONE, ZERO, written

RateSources = Mapping[str, str | float]

# A trade may lie beyond the two settlements by the day's move, this many recent deviations, or this share.
_DEVIATIONS, _RECENT, _SHARE = 6, 60, 0.02
# A rebased price is rounded anew, so dividing the factor out gives the traded price only this nearly.
_REBASING_NOISE = Decimal("0.005")


@dataclass(frozen=True)
class Settlements:
    """One series of accepted prices up to the night, as they were traded.

    `factors` multiply the previous price on the day of a split or a dividend. From `due` on, a price is
    awaited, for the reason `fault`. `held` are prices that wait for a decision. On `market_days`, the
    instrument settled in some maturity. `next_day` is by its calendar.
    """

    days: Sequence[date] = ()
    prices: Sequence[float] = ()
    factors: Mapping[date, Decimal] = field(default_factory=dict)
    due: date = date.min
    fault: str = ""
    held: Mapping[date, float] = field(default_factory=dict)
    rebased_until: date = date.min
    market_days: Sequence[date] = ()
    next_day: Callable[[date], date] = field(default=lambda _: date.max)

    def on(self, day: date) -> Decimal | None:
        count = bisect_right(self.days, day)
        return written(self.prices[count - 1]) if count else None

    def before(self, day: date) -> date:
        count = bisect_left(self.days, day)
        return self.days[count - 1] if count else date.min

    def lacks_final(self, expiry: date) -> bool:
        """A later price makes up for any other day that has none, but not for the last."""
        count = bisect_right(self.days, expiry)
        return count > 0 and self.next_day(self.days[count - 1]) <= expiry

    def factor(self, after: date, until: date) -> Decimal:
        return math.prod((f for day, f in self.factors.items() if after < day <= until), start=ONE)

    def if_true(self, day: date) -> Decimal | None:
        last = max((held for held in self.held if self.due <= held <= day), default=None)
        return None if last is None else written(self.held[last])

    def deviation(self, day: date) -> float:
        """Of the recent daily moves, in units of the price."""
        count = bisect_left(self.days, day)
        recent = range(max(count - _RECENT, 0), count)
        moves = [
            self.prices[b] - self.prices[a] for a, b in pairwise(recent) if self.days[b] not in self.factors
        ]
        return pstdev(moves) if moves else 0.0


class Listed(NamedTuple):
    """A contract, or one maturity of it, as the settings have it now."""

    instrument: str
    maturity: str | None
    size: Decimal
    currency: str
    expiry: date | None


class DayPrice(NamedTuple):
    """`base` is the previous price times `factor`. `price` is None while it is awaited."""

    price: Decimal | None
    base: Decimal | None
    factor: Decimal
    size: Decimal
    currency: str
    rate: Decimal | None


class Opening(NamedTuple):
    """The date and the price of each contract's mark on the night before the ledger's `first_day`."""

    first_day: date
    marks: Mapping[str, tuple[date, Decimal]]


@dataclass(frozen=True)
class Quote:
    """A contract on a day. `doubts` say why the day's gain is not final."""

    contract: str
    day: date
    settled: DayPrice
    expiry: date
    doubts: tuple[Fault, ...]
    series: Settlements

    @cached_property
    def point(self) -> Decimal:
        """What one contract gains, in the house's currency, when its price rises by 1."""
        return self.settled.size * (self.settled.rate or ZERO)

    @cached_property
    def if_true(self) -> Decimal | None:
        return self.series.if_true(self.day) if self.settled.price is None else None

    @cached_property
    def band(self) -> tuple[Decimal, Decimal] | None:
        """The prices at which a trade is believed."""
        price, base = self.settled.price, self.settled.base
        if price is None:
            return None
        low, high = sorted((price, price if base is None else base))
        usual = _DEVIATIONS * self.series.deviation(self.day) * float(self.settled.factor)
        # With no history to go by, only a slip of a whole digit is caught.
        least = float(abs(price)) * (_SHARE if usual else 0.5)
        room = max(high - low, written(max(usual, least)))
        return low - room, high + room


@dataclass(frozen=True)
class PriceBoard:
    """`series` gives the prices of an instrument or maturity. `used` is what earlier nights settled at."""

    currency: str
    listed: Mapping[str, Listed]
    series: Callable[[str, str | None], Settlements]
    rate_sources: Callable[[date], RateSources]
    used: Mapping[tuple[date, str], DayPrice]
    opening: Opening | None = None
    _quotes: dict[tuple[date, str], Quote] = field(default_factory=dict)
    _rates: dict[date, dict[str, Rate]] = field(default_factory=dict)

    def quote(self, day: date, contract: str) -> Quote:
        if (day, contract) not in self._quotes:
            self._quotes[day, contract] = self.preview(day, contract)
        return self._quotes[day, contract]

    def first_change(self) -> date:
        """The first day that would now be settled otherwise than it was."""
        changed = (key[0] for key, used in sorted(self.used.items()) if self.preview(*key).settled != used)
        return next(changed, date.max)

    def changes(self) -> dict[tuple[date, str], DayPrice]:
        return {
            key: quote.settled for key, quote in self._quotes.items() if quote.settled != self.used.get(key)
        }

    def rates(self, day: date) -> dict[str, Rate]:
        if day not in self._rates:
            pairs = {pair: self._rate(source, day) for pair, source in self.rate_sources(day).items()}
            self._rates[day] = house_rates(self.currency, pairs)
        return self._rates[day]

    def _rate(self, source: str | float, day: date) -> Rate:
        if not isinstance(source, str):
            return Rate(written(source))
        series = self.series(source, None)
        # A day from before the series began takes its first rate.
        rate = series.on(max(day, series.days[0])) if series.days else None
        if rate is not None and rate <= 0:
            return Rate(None, f"the price of {source} is not positive")
        return Rate(rate, series.fault if day >= series.due else "")

    def preview(self, day: date, contract: str) -> Quote:
        """The same as `quote`, but not counted among the prices that the ledger has used."""
        used, listed = self.used.get((day, contract)), self.listed.get(contract)
        if listed is None:
            gone = Fault("unknown", f"{contract} is no longer among the contracts; add it to [contracts]")
            settled = used or DayPrice(None, None, ONE, ZERO, self.currency, ONE)
            return Quote(contract, day, settled, date.max, () if settled.price else (gone,), Settlements())
        series, expiry = self.series(listed.instrument, listed.maturity), listed.expiry or date.max
        since = series.before(day)
        price, base = self._traded(series, day, contract), self._traded(series, since, contract)
        if self.opening and day == self.opening.first_day and contract in self.opening.marks:
            since, base = self.opening.marks[contract]
        if (
            self.opening
            and self.opening.marks.get(contract, (date.max,))[0] < expiry < self.opening.first_day
        ):
            expiry = self.opening.first_day  # its final settlement had not come when the ledger opened
        factor = series.factor(since, day)
        size, currency = (used.size, used.currency) if used and used.size else (listed.size, listed.currency)
        rate = rate_of(currency, self.rates(day))
        doubts = [Fault("rate", rate.fault)] if rate.fault else []
        name, last = listed.maturity or contract, min(day, listed.expiry or day)
        if price is None or series.due <= last:
            price = None
            doubts.insert(0, Fault("price", f"{name} has no settlement for {day}: {series.fault}"))
        elif last == listed.expiry and series.lacks_final(last):
            price, remedy = None, "add it to a file of prices, or the day to the calendar's holidays"
            doubts.insert(0, Fault("price", f"{name} has no final settlement, of {last}: {remedy}"))
        settled = DayPrice(price, None if base is None else base * factor, factor, size, currency, rate.value)
        return Quote(contract, day, settled, expiry, tuple(doubts), series)

    def _traded(self, series: Settlements, day: date, contract: str) -> Decimal | None:
        price = series.on(day)
        if price is None or day > series.rebased_until:
            return price
        used = self.used.get((day, contract))
        if used and used.price and abs(price - used.price) <= _REBASING_NOISE * abs(price):
            return used.price
        return price
