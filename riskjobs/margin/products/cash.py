"""Money in one currency."""

from dataclasses import dataclass
from typing import ClassVar

from riskjobs.margin.valuation.market import Figure, Market


@dataclass(frozen=True)
class Cash:
    """One unit of a currency."""

    currency: str

    settled_daily: ClassVar[bool] = False

    def value(self, market: Market) -> Figure:
        return 1
