"""One contract's settlement on one day."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property

from riskjobs.margin.ledger.events.adjustments import ContractEvent
from riskjobs.margin.ledger.series import PriceSeries
from riskjobs.margin.money import FINEST, ONE, ZERO, written
from riskjobs.margin.problems import BreakDecision, Fault
from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.products.registry import Traded
from riskjobs.margin.valuation.market import profit

# A trade may lie beyond the two settlements by the day's move, this many recent deviations, or this share.
_DEVIATIONS, _SHARE = 6, 0.02
# An option may trade at this many times its settlements, give or take this share of its future's room.
_OPTION_RATIO, _OPTION_SHARE = 5, Decimal("0.04")
# However wild the future is, a premium this many times too small is taken for one in other units.
_OPTION_SLIP = 50


@dataclass(frozen=True)
class Settlement:
    """One contract's settlement on one day.

    The day's move runs from `base` to `price`, which is None while it is awaited.

    `base` is the previous price after the day's `events`, which multiplied it by `factor`. `doubts` say why
    the day's gain is not final. `no_price` and `no_base` say that the day's price, or the previous trading
    day's, has not come, so that an older one may stand in. An option has its future's settlement as its
    `underlying`. `coin` is the house's smallest. Two settlements are equal if they pay the same.
    """

    contract: ContractId
    day: date
    product: Traded
    price: Decimal | None
    base: Decimal | None
    factor: Decimal = ONE
    rate: Decimal | None = ONE
    events: Sequence[ContractEvent] = field(default=(), compare=False)
    doubts: Sequence[Fault] = field(default=(), compare=False)
    series: PriceSeries = field(default_factory=PriceSeries, compare=False)
    no_price: Fault | None = field(default=None, compare=False)
    no_base: Fault | None = field(default=None, compare=False)
    underlying: "Settlement | None" = field(default=None, compare=False)
    coin: Decimal = field(default=FINEST, compare=False)
    former_names: Sequence[str] = field(default=(), compare=False)

    def decision(self, under: Callable[[str], BreakDecision | None]) -> BreakDecision | None:
        """Find the decision on a break `under` the contract's name, or under one that it had when decided."""
        return next(filter(None, map(under, (self.contract, *self.former_names))), None)

    @property
    def expiry(self) -> date:
        return self.product.expiry or date.max

    def gain(self, paid: Decimal, price: Decimal) -> Decimal:
        """What one contract makes from `paid` to `price`, in the house's currency at the day's rate."""
        rate = self.rate or ZERO
        return profit(self.product, self.product.at(paid, rate), self.product.at(price, rate))

    @cached_property
    def move(self) -> Decimal:
        """What one contract that was carried into the day makes, or nothing while that is not known."""
        return ZERO if self.price is None or self.base is None else self.gain(self.base, self.price)

    @property
    def transfer_price(self) -> Decimal | None:
        """The price at which a position changes hands if none is given, so that no money moves for it."""
        return self.base if self.product.settled_daily else ZERO

    def converted(self, held: Decimal, stated: Decimal | None = None) -> Decimal:
        """What last night's position becomes through the day's events."""
        for event in self.events:
            held = event.converted(held, stated)
        return held

    @cached_property
    def if_true(self) -> Decimal | None:
        """The price that is held in place of the day's, if there is one."""
        return self.series.if_true(self.day) if self.price is None else None

    @cached_property
    def traded_range(self) -> list[Decimal]:
        """The prices between which the contract is known to have traded on the day."""
        known = (self.base, self.price, *self.series.ranges.get(self.day, ()))
        return [price for price in known if price is not None]

    @cached_property
    def band(self) -> tuple[Decimal, Decimal] | None:
        """Return the range of prices within which a trade's price is accepted."""
        if not (known := [price for price in (self.base, self.price) if price is not None]):
            return None
        low, high = min(known), max(known)
        if self.underlying and (futures := self.underlying.band):
            room = (futures[1] - futures[0]) / 2
            slack = _OPTION_SHARE * room
            lowest = max(low - room, low / _OPTION_RATIO - slack, low / _OPTION_SLIP)
            return lowest, min(high + room, high * _OPTION_RATIO + slack)
        usual = _DEVIATIONS * self.series.deviation(self.day) * float(self.factor)
        # With no history to go by, only a mistake of a whole digit is caught.
        least = float(abs(known[-1])) * (_SHARE if usual else 0.5)
        room = max(high - low, written(max(usual * float(self.product.scale / self.series.scale), least)))
        return low - room, high + room

    def believes(self, price: Decimal) -> bool:
        return self.band is None or self.band[0] <= price <= self.band[1]
