"""An `[instruments.NAME]` table: where its prices come from, and where it departs from `[risk]`."""

from pydantic import Field

from riskjobs.market.sources.feed import Feed
from riskjobs.selection.choice import Pin
from riskjobs.settings.risk import Models, Window


class Instrument(Feed):
    models: Models | None = None
    """In place of those of `[risk]`."""
    window: Window | None = None
    """In place of that of `[risk]`."""
    pins: tuple[Pin, ...] = ()
    """Periods in which `auto` is held to one model. The last that holds wins."""
    driver: str | None = None
    """Another instrument, for `garch-x` and `garch-x-jump`. Both join the models, unless the instrument lists
    its own."""
    implied_volatility: str | None = None
    """The instrument that holds this one's implied volatility, which `range` then reads."""
    var_limit: float | None = Field(default=None, gt=0)
    """The report calls for action when the published VaR is above this."""
