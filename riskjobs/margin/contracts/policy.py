"""A margin policy: which figure of which model is charged, and what is done to it before it is published."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from riskjobs.margin.measures import RiskMeasure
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
    "stepped": {
        "long_run_weight": "0.3",
        "max_rise": "0.29",  # so that the maintenance margin, once rounded, rises by under 30% too
        "headroom": "0.3",
        "fall_gap": "0.2",
        "fall_after_days": 10,
        "max_fall": "0.3",
    },
}


def _share(value: Decimal) -> Decimal:
    if not 0 <= value <= 1:
        meant = f"{value / 100:f} for {value:f}%" if 1 < value <= 100 else "0.25"
        raise ValueError(f"give a share from 0 to 1, such as {meant}")
    return value


Share = Annotated[Decimal, AfterValidator(_share)]


class Policy(Section):
    """A preset fills in the keys that are not given."""

    preset: Literal["papers", "emir", "stepped"] | None = None
    """A ready-made set of the keys below; those that are given replace its own."""
    model: Annotated[str, AfterValidator(check_model)] | None = None
    """The model whose forecast is charged. Unset, it is `auto`, or else the last of the instrument's
    models."""
    measure: Measure = "var"
    """Value at risk, expected shortfall, the spectral measure, or the upper end of the 90% interval of the
    first or second. An upper end costs a bootstrap for every backfilled day; a model with no interval is
    charged its own figure, and the row says so."""
    level: Annotated[float, AfterValidator(check_level)] = 0.99
    """The confidence level."""
    horizon: int = Field(default=1, ge=1, le=LONGEST_HORIZON, strict=True)
    """The liquidation period in trading days, up to 10."""
    sides: Literal["each", "both"] = "each"
    """"both" charges longs and shorts one figure, from the absolute move."""
    stressed_weight: Share = Decimal(0)
    """The weight on the most volatile year so far. EMIR names 0.25."""
    volatility_floor_years: int = Field(default=0, ge=0, le=100, strict=True)
    """The margin is at least what the volatility of so many years gives. EMIR names 10."""
    long_run_weight: Share = Decimal(0)
    """The weight of the ten-year level in a blend with the model's figure, which it may raise or lower."""
    buffer: Share = Decimal(0)
    """A share that is added in calm times, and used up as the margin rises. EMIR names 0.25."""
    floor_rate: Decimal = Field(default=Decimal(0), ge=0, le=1000)
    """The least margin, in percent of the price."""
    floor_limits: Decimal = Field(default=Decimal(0), ge=0, le=100)
    """The least margin, in daily price limits."""
    round_to: Decimal | None = Field(default=None, gt=0, le=10**18, decimal_places=4)
    """The margin is rounded up to a multiple of this amount. Unset, it is the currency's smallest coin."""
    band: Share = Field(default=Decimal(0), lt=1)
    """The margin is left unchanged while the newly computed one is within this share of it."""
    max_rise: Share | None = Field(default=None, gt=0)
    """The most that the margin may rise in a day, as a share of it."""
    headroom: Share = Decimal(0)
    """When the margin moves, it is set this share above its target, and rises again once that is used up."""
    fall_gap: Share = Field(default=Decimal(0), lt=1)
    """A fall is due only while the target, with its headroom, is more than this share below the margin."""
    fall_after_days: int = Field(default=1, ge=1, le=250, strict=True)
    """The margin falls once a fall has been due on this many trading days running."""
    max_fall: Share | None = Field(default=None, gt=0)
    """The most that the margin may fall at once, as a share of it."""
    notice_days: int = Field(default=0, ge=0, le=20, strict=True)
    """The trading days that a change waits after it is announced; with 0 it is in force on the next."""
    maintenance: Share = Field(default=Decimal("0.75"), gt=0)
    """The maintenance margin's share of the initial margin."""

    @model_validator(mode="before")
    @classmethod
    def _from_preset(cls, given: Any) -> Any:
        if isinstance(given, dict) and isinstance(given.get("preset"), str):
            return PRESETS.get(given["preset"], {}) | given
        return given

    @property
    def needs_interval(self) -> bool:
        return self.measure.endswith("_high")

    @property
    def moves_in_steps(self) -> bool:
        limits = self.max_rise or self.max_fall or self.notice_days
        return bool(limits or self.headroom or self.fall_gap or self.fall_after_days > 1)

    def basis(self, position: PositionSide) -> Side:
        """The side of the forecast from which a position is margined."""
        return "both" if self.sides == "both" else position

    def model_among(self, models: Sequence[str]) -> str:
        return self.model or (AUTO if AUTO in models else models[-1])

    def measured(self, loss: Distribution, risk_aversion: float) -> np.ndarray:
        return RiskMeasure(self.measure, self.level, risk_aversion).of(loss)


def widened(request: Request, policies: Sequence[Policy]) -> Request:
    """Return the request with any side, level and horizon that the policies need and it lacks."""
    sides = (policy.basis(position) for policy in policies for position in POSITION_SIDES)
    return replace(
        request,
        sides=tuple(dict.fromkeys((*request.sides, *sides))),
        levels=tuple(dict.fromkeys((*request.levels, *(policy.level for policy in policies)))),
        horizons=tuple(dict.fromkeys((*request.horizons, *(policy.horizon for policy in policies)))),
    )
