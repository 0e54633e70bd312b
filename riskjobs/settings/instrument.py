"""An `[instruments.NAME]` table: where its prices come from, and where it departs from `[risk]`."""

from typing import Self

from pydantic import Field, model_validator

from riskjobs.margin.products.option import OptionTerms
from riskjobs.market.sources.feed import Feed
from riskjobs.selection.choice import Pin
from riskjobs.settings.risk import Models, Window


class Instrument(Feed):
    models: Models | None = None
    """Its own models, in place of those of `[risk]`."""
    window: Window | None = None
    """Its own window, in place of that of `[risk]`."""
    pins: tuple[Pin, ...] = ()
    """Periods in which `auto` must follow one model. If several apply to a day, the last one counts."""
    driver: str | None = None
    """Another instrument, for `garch-x` and `garch-x-jump`. Both join the models, unless the instrument lists
    its own."""
    implied_volatility: str | None = None
    """The instrument that holds this one's implied volatility, which `range` then reads."""
    option_terms: OptionTerms = Field(default=OptionTerms(), exclude_if=lambda terms: terms == OptionTerms())
    """How the options of `options` are settled, exercised and margined."""
    var_limit: float | None = Field(default=None, gt=0)
    """The report calls for action when the published VaR is above this."""

    @model_validator(mode="after")
    def _terms_have_options(self) -> Self:
        if self.option_terms != OptionTerms() and not self.options:
            raise ValueError('option_terms has no effect without options, such as "inbox/options*.csv"')
        return self
