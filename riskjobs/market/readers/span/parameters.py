"""What a SPAN file says, as plain values.

A `refusal` names something that the file asks for and we do not compute. It matters only to a book that
needs it. Amounts are in the currency of their combined commodity.
"""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

SCENARIOS = 16
FUTURE = "F"


class SpanContract(NamedTuple):
    """A future, whose `right` is "F" and `strike` 0, or an option. Its figures are those of one long.

    `losses` is its risk array. Its composite `delta` counts in the period `month`, and is already multiplied
    by its `scale`. `worth` is its price times its size, and `value` is the same for a premium-style option
    alone. `underlying` is the product that an option is on.
    """

    product: str
    period: str
    right: str
    strike: float
    expiry: date | None
    underlying: str
    month: str
    losses: tuple[float, ...]
    delta: float
    value: float
    worth: float
    commodity: str = ""
    scale: float = 1.0
    refusal: str = ""

    def __str__(self) -> str:
        terms = "" if self.right == FUTURE else f" {self.right} {self.strike:.10g}"
        return f"{self.product} {self.period}{terms}"


class Tier(NamedTuple):
    """The periods from `first` to `last`. An empty bound is no bound, and a month includes its days."""

    first: str = ""
    last: str = ""

    def holds(self, period: str) -> bool:
        return self.first <= period and period[: len(self.last)] <= self.last


class Leg(NamedTuple):
    """One leg of a spread.

    `ratio` is the delta that one spread uses. Legs of opposite `side`, 1 or -1, have opposite deltas.
    """

    commodity: str
    tier: Tier
    side: int
    ratio: float


class Spread(NamedTuple):
    """A spread that SPAN recognises.

    `rate` is a charge for each spread within a commodity, and the share credited between commodities.
    """

    legs: tuple[Leg, ...]
    rate: float
    refusal: str = ""


class SpotCharge(NamedTuple):
    """The charges for each delta of a delivery month that is in a spread, and for each that is outright."""

    tier: Tier
    spread: float
    outright: float


class Commodity(NamedTuple):
    """A combined commodity: all the products on one underlying.

    `paired` has the scenario that goes with each, counted from 0. `minimums` are the charges for a short
    option, by tier. If `larger_side`, only the short calls or the short puts count, whichever are more.
    If `capped`, its options' value covers no other commodity's risk. `credit_refusal` matters only to a book
    that would earn it a credit.
    """

    currency: str
    paired: tuple[int, ...]
    scan_tiers: tuple[Tier, ...]
    spreads: tuple[Spread, ...]
    spot_charges: tuple[SpotCharge, ...]
    minimums: tuple[tuple[Tier, float], ...]
    larger_side: bool
    capped: bool
    credit_refusal: str


class OtherSpread(NamedTuple):
    """A kind of spread that we do not compute. It may form in a book with `least` of the `commodities`."""

    commodities: tuple[str, ...]
    least: int
    refusal: str


class SpanHeader(NamedTuple):
    """The heading of a SPAN file.

    `day` is the business date. A file that is not `settled` was made during that day.
    """

    clearing_house: str
    day: date
    settled: bool
    created: str


class SpanParameters(NamedTuple):
    """The risk parameters of one SPAN file.

    `spreads` are those between commodities, by priority. `conversions` are as (from, to, factor).
    """

    header: SpanHeader
    contracts: tuple[SpanContract, ...]
    commodities: Mapping[str, Commodity]
    spreads: tuple[Spread, ...]
    other_spreads: tuple[OtherSpread, ...]
    conversions: tuple[tuple[str, str, float], ...]

    def rates_into(self, currency: str) -> dict[str, float]:
        """What one unit of each currency is worth in this one, by the file's own rates."""
        inverse = {to: 1 / factor for start, to, factor in self.conversions if start == currency and factor}
        direct = {start: factor for start, to, factor in self.conversions if to == currency and factor}
        return inverse | direct | {currency: 1.0}
