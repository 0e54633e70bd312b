"""An `[instruments.NAME]` table: where its prices come from, and where it departs from `[risk]`."""

from pydantic import Field

from riskjobs.market.sources.feed import Feed
from riskjobs.selection.choice import Pin
from riskjobs.settings.risk import Models, Window


class Instrument(Feed):
    models: Models | None = None
    window: Window | None = None
    pins: tuple[Pin, ...] = ()
    driver: str | None = None
    implied_volatility: str | None = None
    """The instrument that holds this one's implied volatility, which `range` then reads."""
    var_limit: float | None = Field(default=None, gt=0)
