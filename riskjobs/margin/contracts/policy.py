"""A margin policy: which figure of which model is charged, and what is done to it before it is published."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from riskjobs.models.distributions.base import Distribution, Side
from riskjobs.models.request import LONGEST_HORIZON, Request, check_level
from riskjobs.section import Section
from riskjobs.selection.choice import AUTO
from riskjobs.selection.model_set import check_model

PositionSide = Literal["long", "short"]
POSITION_SIDES: tuple[PositionSide, ...] = ("long", "short")

Measure = Literal["var", "es", "spectral", "var_high", "es_high"]

PRESETS: dict[str, dict[str, Any]] = {
    "papers": {"level": 0.99, "horizon": 1, "sides": "both", "maintenance": "0.7"},
    "emir": {"level": 0.99, "horizon": 2, "buffer": "0.25", "maintenance": "1"},
}


def _share(value: Decimal) -> Decimal:
    if not 0 <= value <= 1:
        meant = f"{value / 100:f} for {value:f}%" if 1 < value <= 100 else "0.25"
        raise ValueError(f"give a share from 0 to 1, such as {meant}")
    return value


Share = Annotated[Decimal, AfterValidator(_share)]


class Policy(Section):
    """A preset fills in the keys that are not given. docs/margin.md explains each."""

    preset: Literal["papers", "emir"] | None = None
    model: Annotated[str, AfterValidator(check_model)] | None = None
    measure: Measure = "var"
    level: Annotated[float, AfterValidator(check_level)] = 0.99
    horizon: int = Field(default=1, ge=1, le=LONGEST_HORIZON, strict=True)
    sides: Literal["each", "both"] = "each"
    stressed_weight: Share = Decimal(0)
    volatility_floor_years: int = Field(default=0, ge=0, le=100, strict=True)
    buffer: Share = Decimal(0)
    floor_rate: Decimal = Field(default=Decimal(0), ge=0, le=1000)
    floor_limits: Decimal = Field(default=Decimal(0), ge=0, le=100)
    round_to: Decimal | None = Field(default=None, gt=0, le=10**18, decimal_places=4)
    band: Share = Field(default=Decimal(0), lt=1)
    maintenance: Share = Field(default=Decimal("0.75"), gt=0)

    @model_validator(mode="before")
    @classmethod
    def _from_preset(cls, given: Any) -> Any:
        if isinstance(given, dict) and isinstance(given.get("preset"), str):
            return PRESETS.get(given["preset"], {}) | given
        return given

    @property
    def needs_interval(self) -> bool:
        return self.measure.endswith("_high")

    def basis(self, position: PositionSide) -> Side:
        """The side of the forecast from which a position is margined."""
        return "both" if self.sides == "both" else position

    def model_among(self, models: Sequence[str]) -> str:
        return self.model or (AUTO if AUTO in models else models[-1])

    def measured(self, loss: Distribution, risk_aversion: float) -> np.ndarray:
        """The measure of each row of `loss`. These have no interval, so its upper end is the figure."""
        if self.measure == "spectral":
            return loss.spectral(risk_aversion)[:, 0]
        level = np.array([[self.level]])
        return (loss.quantile(level) if self.measure.startswith("var") else loss.tail_mean(level))[:, 0]


def widened(request: Request, policies: Sequence[Policy]) -> Request:
    """`request`, with any side, level and horizon that the policies need and it lacks."""
    sides = (policy.basis(position) for policy in policies for position in POSITION_SIDES)
    return replace(
        request,
        sides=tuple(dict.fromkeys((*request.sides, *sides))),
        levels=tuple(dict.fromkeys((*request.levels, *(policy.level for policy in policies)))),
        horizons=tuple(dict.fromkeys((*request.horizons, *(policy.horizon for policy in policies)))),
    )
