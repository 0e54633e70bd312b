"""A `[portfolios.NAME]` table: what it holds, and where it departs from `[risk]` and `[models]`."""

from collections.abc import Collection, Mapping
from typing import Annotated, Self

from pydantic import Field, model_validator

from riskjobs.errors import suggestion
from riskjobs.models.options import MarginalName
from riskjobs.models.portfolio.stress import Stress
from riskjobs.section import Section
from riskjobs.selection.choice import Pin
from riskjobs.settings.risk import Models, Window

Sizes = dict[str, Annotated[float, Field(strict=True)]]


class Holdings(Section):
    """`weights` are shares of value, and `positions` quantities. A short is negative."""

    weights: Sizes | None = None
    positions: Sizes | None = None
    models: Models | None = None
    marginal: MarginalName | None = None
    window: Window | None = None
    pins: tuple[Pin, ...] = ()
    var_limit: float | None = Field(default=None, gt=0)

    @property
    def sizes(self) -> dict[str, float]:
        return self.weights or self.positions or {}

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
    for place, names in places.items():
        for name in names:
            if name not in instruments:
                raise ValueError(f'{place}: no instrument is named "{name}"; {suggestion(name, instruments)}')
