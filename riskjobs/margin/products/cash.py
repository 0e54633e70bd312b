"""Money in one currency."""

from dataclasses import dataclass
from typing import ClassVar

from riskjobs.margin.valuation.market import Figure, Market


@dataclass(frozen=True)
class Cash:
    currency: str

    settled_daily: ClassVar[bool] = False

    def value(self, market: Market) -> Figure:
        return 1
