"""A `[portfolios.NAME]` table: what it holds, and where it departs from `[risk]` and `[models]`."""

from collections.abc import Collection, Mapping
from typing import Annotated, Self

from pydantic import Field, model_validator

from riskjobs.errors import suggestion
from riskjobs.margin.money import Currency
from riskjobs.margin.valuation.currencies import Legs, Pairs, conversions, fixed_parts
from riskjobs.models.options import MarginalName
from riskjobs.models.portfolio.stress import Stress
from riskjobs.section import Section
from riskjobs.selection.choice import Pin
from riskjobs.settings.risk import Models, Window

Sizes = dict[str, Annotated[float, Field(strict=True)]]


class Holdings(Section):
    """`weights` are shares of value, and `positions` quantities. A short is negative."""

    weights: Sizes | None = None
    """Shares of value by instrument, restored each day. A short is negative. Only the proportions matter."""
    positions: Sizes | None = None
    """In place of weights: fixed quantities, that is contracts times their size. Stress is then also in
    money."""
    currency: Currency | None = None
    """The portfolio's own currency, if some instruments are quoted in others."""
    currencies: dict[str, Currency] = Field(default_factory=dict)
    """The currency of each instrument that is quoted in another."""
    rates: Pairs = Field(default_factory=dict)
    """The pairs that convert them, as in `[accounts]`."""
    models: Models | None = None
    """The last one is published. Unset, they are `copula-t` and then those of `[risk]`."""
    marginal: MarginalName | None = None
    """In place of that of `[models]`."""
    window: Window | None = None
    """In place of that of `[risk]`."""
    pins: tuple[Pin, ...] = ()
    """As for an instrument."""
    var_limit: float | None = Field(default=None, gt=0)
    """As for an instrument."""

    @property
    def sizes(self) -> dict[str, float]:
        return self.weights or self.positions or {}

    @property
    def legs(self) -> dict[str, Legs]:
        """The instruments of the exchange rate of each holding that is converted."""
        floating = conversions(self.currency or "", self.rates)
        return {name: floating.get(code, {}) for name, code in self.currencies.items()}

    @property
    def instruments(self) -> list[str]:
        """Those held, and those that convert them."""
        return list(dict.fromkeys([*self.sizes, *(rate for legs in self.legs.values() for rate in legs)]))

    @model_validator(mode="after")
    def _converts(self) -> Self:
        if len({bool(self.currency), bool(self.currencies), bool(self.rates)}) > 1:
            raise ValueError(
                'give currency, currencies and rates together, such as currency = "USD", '
                'currencies = { dax = "EUR" } and rates = { "EUR/USD" = "eurusd" }'
            )
        for name, code in self.currencies.items():
            if name not in self.sizes:
                raise ValueError(f'currencies: "{name}" is not held; {suggestion(name, self.sizes)}')
            if code not in fixed_parts(self.currency or "", self.rates):
                raise ValueError(f'rates: nothing converts {code}; add "{code}/{self.currency}"')
        return self

    @model_validator(mode="after")
    def _holds_something(self) -> Self:
        if (self.weights is None) == (self.positions is None):
            raise ValueError("give either weights or positions, such as weights = { gold = 0.6, oil = -0.4 }")
        if len(self.sizes) < 2:
            raise ValueError("a portfolio needs at least 2 instruments")
        if not any(self.sizes.values()):
            raise ValueError("every holding is 0; give at least one that is not")
        return self


def check_references(
    portfolios: Mapping[str, Holdings],
    stress: Mapping[str, Stress],
    instruments: Collection[str],
    maturities: Collection[str],
) -> None:
    """Raise ValueError where a portfolio or a shock names no instrument, or a name is taken twice."""
    places: dict[str, Collection[str]] = {
        f"stress.{name}.shocks": [key for key in scenario.shocks if key not in maturities]
        for name, scenario in stress.items()
    }
    for name, holdings in portfolios.items():
        if name in instruments:
            raise ValueError(f"portfolios.{name}: an instrument has this name; choose another")
        places[f"portfolios.{name}.{'weights' if holdings.weights else 'positions'}"] = holdings.sizes
        places[f"portfolios.{name}.rates"] = [own for own in holdings.rates.values() if isinstance(own, str)]
    for place, names in places.items():
        for name in names:
            if name not in instruments:
                raise ValueError(f'{place}: no instrument is named "{name}"; {suggestion(name, instruments)}')
