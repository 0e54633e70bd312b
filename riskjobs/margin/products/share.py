"""A share, a fund, or anything else that is paid for and owned outright."""

from dataclasses import dataclass
from decimal import Decimal
from typing import ClassVar

from riskjobs.margin.valuation.market import Figure, Market, PriceSource, times


@dataclass(frozen=True)
class Share:
    """A share, one unit of which is worth `size` times the price."""

    source: PriceSource
    size: Decimal
    currency: str

    settled_daily: ClassVar[bool] = False

    def value(self, market: Market) -> Figure:
        return times(self.size, market.prices[self.source])
