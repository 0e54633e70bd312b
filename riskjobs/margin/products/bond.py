"""A bill or a bond that is held as collateral."""

from dataclasses import dataclass
from decimal import Decimal
from typing import ClassVar

from riskjobs.margin.valuation.market import Figure, Market, PriceSource, times

_PERCENT = Decimal("0.01")


@dataclass(frozen=True)
class Bond:
    """A bill or a bond. One unit is one of face value, and the price is in percent of that."""

    source: PriceSource
    currency: str

    settled_daily: ClassVar[bool] = False

    def value(self, market: Market) -> Figure:
        return times(_PERCENT, market.prices[self.source])
