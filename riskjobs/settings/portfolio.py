"""The `[holdings]` and `[portfolios.NAME]` tables: what is held, and where it departs from `[risk]`."""

from collections.abc import Collection, Mapping
from typing import Annotated, Self

from pydantic import Field, model_validator

from riskjobs.errors import suggestion
from riskjobs.margin.money import Currency
from riskjobs.margin.portfolios.positions import TOTAL
from riskjobs.margin.valuation.currencies import Pairs, fixed_parts
from riskjobs.market.tables.options import ReadOptions, Texts
from riskjobs.models.options import MarginalName
from riskjobs.models.portfolio.stress import Stress
from riskjobs.section import Section
from riskjobs.selection.choice import Pin
from riskjobs.settings.risk import Models, Window

Sizes = dict[str, Annotated[float, Field(strict=True)]]
Money = Annotated[float, Field(gt=0, strict=True)]


class PortfolioSettings(Section):
    """What a `[portfolios.NAME]` table and the `[holdings]` table have in common."""

    currency: Currency | None = None
    """The currency of the figures. It is needed if some instruments are quoted in others."""
    currencies: dict[str, Currency] = Field(default_factory=dict)
    """The currency of each instrument that is quoted in another."""
    rates: Pairs = Field(default_factory=dict)
    """The pairs that convert them, as in `[accounts]`."""
    gross: Money | None = None
    """For weights: the gross exposure in money. Without it, figures are in percent of the gross exposure."""
    models: Models | None = None
    """The models, of which the last is published. Unset, they are `fhs` and `range`, unless `[risk]`
    lists other models."""
    marginal: MarginalName | None = None
    """Each asset's model under a copula, in place of the `marginal` of `[models]`."""
    window: Window | None = None
    """Its own window, in place of that of `[risk]`."""
    pins: tuple[Pin, ...] = ()
    """Periods in which `auto` must follow one model, as for an instrument."""

    @property
    def rate_instruments(self) -> list[str]:
        return [source for source in self.rates.values() if isinstance(source, str)]

    @model_validator(mode="after")
    def _converts(self) -> Self:
        if (self.currencies or self.rates) and not self.currency:
            raise ValueError(
                'give currency, currencies and rates together, such as currency = "USD", '
                'currencies = { dax = "EUR" } and rates = { "EUR/USD" = "eurusd" }'
            )
        for code in self.currencies.values():
            if code not in fixed_parts(self.currency or "", self.rates):
                raise ValueError(f'rates: nothing converts {code}; add "{code}/{self.currency}"')
        return self


class HoldingsFiles(PortfolioSettings):
    """The `[holdings]` table. Each group in the files is a portfolio, and `total` is the whole."""

    files: Texts = ("inbox/holdings*",)
    """One pattern, or a list. Of dated files that are otherwise named alike, a night takes the latest."""
    levels: Texts | None = None
    """The columns that group the holdings, outermost first. Unset, they are any of firm, division, fund,
    desk, portfolio, book and strategy, or else the account."""
    names: dict[str, str] = Field(default_factory=dict)
    """The instrument or contract of each ticker that is not its name, as in `{ "BRK.B" = "berkshire" }`."""
    multipliers: dict[str, Money] = Field(default_factory=dict)
    """What one unit is worth as a multiple of its price, by ticker, where the files do not say."""
    limits: dict[str, Money] = Field(default_factory=dict)
    """The limit on each portfolio's VaR, in money, as in `{ total = 500_000, Equities = 300_000 }`."""
    read: ReadOptions = Field(default_factory=ReadOptions)
    """How to read the files, with the [settings for reading](#settings-for-reading)."""


class Holdings(PortfolioSettings):
    """`weights` are shares of value, and `positions` quantities. A short is negative."""

    weights: Sizes | None = None
    """Shares of value by instrument, restored each day. A short is negative. Only the proportions matter."""
    positions: Sizes | None = None
    """In place of weights: fixed quantities, that is contracts times their size."""
    var_limit: float | None = Field(default=None, gt=0)
    """The limit on the VaR, in percent of the gross exposure."""
    limit: Money | None = None
    """The limit on the VaR in money."""

    @property
    def sizes(self) -> dict[str, float]:
        return self.weights or self.positions or {}

    @model_validator(mode="after")
    def _holds_something(self) -> Self:
        if (self.weights is None) == (self.positions is None):
            raise ValueError("give either weights or positions, such as weights = { gold = 0.6, oil = -0.4 }")
        for name in self.currencies.keys() - self.sizes.keys():
            raise ValueError(f'currencies: "{name}" is not held; {suggestion(name, self.sizes)}')
        if self.positions and self.gross:
            raise ValueError("gross has no effect on positions; remove it, or give weights")
        if self.weights and self.limit and not self.gross:
            raise ValueError("a limit in money needs gross; give that, or var_limit in percent")
        if len(self.sizes) < 2:
            raise ValueError("a portfolio needs at least 2 instruments")
        if not any(self.sizes.values()):
            raise ValueError("every holding is 0; give at least one that is not")
        return self


def check_references(
    portfolios: Mapping[str, Holdings],
    files: HoldingsFiles | None,
    stress: Mapping[str, Stress],
    instruments: Collection[str],
    maturities: Collection[str],
) -> None:
    """Raise ValueError where a portfolio or a shock names no instrument, or a name is taken twice."""
    places: dict[str, Collection[str]] = {
        f"stress.{name}.shocks": [key for key in scenario.shocks if key not in maturities]
        for name, scenario in stress.items()
    }
    if files:
        if TOTAL in instruments or TOTAL in portfolios:
            raise ValueError(f'"{TOTAL}" is the name of all the holdings; give the other table another')
        places["holdings.rates"] = files.rate_instruments
    for name, holdings in portfolios.items():
        if name in instruments:
            raise ValueError(f"portfolios.{name}: an instrument has this name; choose another")
        places[f"portfolios.{name}.{'weights' if holdings.weights else 'positions'}"] = holdings.sizes
        places[f"portfolios.{name}.rates"] = holdings.rate_instruments
    for place, names in places.items():
        for name in names:
            if name not in instruments:
                raise ValueError(f'{place}: no instrument is named "{name}"; {suggestion(name, instruments)}')
