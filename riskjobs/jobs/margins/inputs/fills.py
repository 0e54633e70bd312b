"""What a contract's settings say of its fills: the trading day that each belongs to, and its price's unit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from typing import NamedTuple, Self

from riskjobs.jobs.margins.inputs.market_state import MarketState
from riskjobs.margin.money import ONE
from riskjobs.margin.products.spellings import Spellings
from riskjobs.market.calendars.trading_days import Calendar


class FillTerms(NamedTuple):
    """How one contract's fills are dated and scaled.

    `calendar` is None unless the settings name one. A file's prices are multiplied by `scale`.
    """

    calendar: Calendar | None = None
    scale: Decimal = ONE

    def day(self, written: date, moment: datetime | None) -> date:
        return (moment and self.calendar and self.calendar.session_of(moment)) or written


@dataclass(frozen=True)
class Fills:
    """The terms of every contract's fills.

    `terms` gives those of a contract by any of its names. `recipe` changes whenever they do.
    """

    terms: Callable[[str], FillTerms] = field(default=lambda _: FillTerms())
    recipe: str = ""

    @classmethod
    def of(cls, state: MarketState, spellings: Spellings) -> Self:
        settings = state.settings
        given: Mapping[str, tuple[str, object, Decimal]] = {
            name: (priced, settings.instruments[priced].calendar, contract.fill_scale)
            for name, contract in settings.contracts.items()
            for priced in [contract.instrument or name]
            if settings.instruments[priced].calendar or contract.fill_scale != ONE
        }

        @cache
        def terms(name: str) -> FillTerms:
            products = spellings.products(name) or [each.product for each in spellings.coded_as(name)]
            if len(products) != 1 or products[0] not in given:
                return FillTerms()
            instrument, calendar, scale = given[products[0]]
            return FillTerms(state.calendar(instrument) if calendar else None, scale)

        roots = sorted(pair for pair in spellings.roots.items() if given.keys() & pair[1])
        return cls(terms, repr((sorted(given.items()), roots)))


AS_WRITTEN = Fills()
"""Every fill keeps the date and the price that its file gives."""
