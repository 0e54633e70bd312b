"""The `[risk]` table: which figures a night makes."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from riskjobs.models.distributions.base import Side
from riskjobs.models.request import LONGEST_HORIZON, check_level
from riskjobs.section import Section
from riskjobs.selection.model_set import DEFAULT_MODELS, check_model

_CUSTOMARY_LEVEL = 0.99


def _listed(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else (given,)


def _distinct(values: tuple[Any, ...]) -> tuple[Any, ...]:
    if not values:
        raise ValueError("give at least one")
    return tuple(dict.fromkeys(values))


def _window(given: Any) -> Any:
    if given != "expanding" and (type(given) is not int or given < 20):
        raise ValueError('give a number of days, at least 20, or "expanding"')
    return given


ModelName = Annotated[str, AfterValidator(check_model)]
Level = Annotated[float, AfterValidator(check_level)]
Horizon = Annotated[int, Field(ge=1, le=LONGEST_HORIZON, strict=True)]
Window = Annotated[int | Literal["expanding"], BeforeValidator(_window)]
Models = Annotated[tuple[ModelName, ...], BeforeValidator(_listed), AfterValidator(_distinct)]


class Risk(Section):
    models: Models = DEFAULT_MODELS
    """The models of every instrument; `ensemble` and `auto` are made from the others."""
    sides: Annotated[tuple[Side, ...], BeforeValidator(_listed), AfterValidator(_distinct)] = (
        "long",
        "short",
    )
    """The sides to forecast: "long", "short", or "both" for the absolute move."""
    levels: Annotated[tuple[Level, ...], BeforeValidator(_listed), AfterValidator(_distinct)] = (0.975, 0.99)
    """The confidence levels, between 0.5 and 1."""
    horizons: Annotated[tuple[Horizon, ...], BeforeValidator(_listed), AfterValidator(_distinct)] = (1,)
    """The horizons in trading days, up to 10. Those over 1 are simulated, and cost several times as much."""
    window: Window = 1000
    """The returns in each fit, or "expanding" for all history."""
    min_history: int = Field(default=250, ge=20, strict=True)
    """With fewer returns an instrument fails. Until it has a full `window`, each fit uses as many returns as
    there were when the month began."""
    backfill_days: int = Field(default=500, ge=0, strict=True)
    """How many days back the first run forecasts. `riskjobs run --from DATE` goes further."""
    backtest_days: int = Field(default=250, ge=1, strict=True)
    """How many days each night's backtests cover."""
    replicates: int = Field(default=999, ge=0, le=99_999, strict=True)
    """The bootstrap replicates for the published model's confidence interval; 0 turns it off. Switching and
    jump models, and an ensemble that has one, take at most 99 until the weekly validation."""

    @property
    def headline(self) -> tuple[float, int]:
        """The level and horizon of the first screen, and of limits."""
        return _CUSTOMARY_LEVEL if _CUSTOMARY_LEVEL in self.levels else max(self.levels), min(self.horizons)

    @model_validator(mode="before")
    @classmethod
    def _removed_keys_are_named(cls, given: Any) -> Any:
        if isinstance(given, dict) and "auto_version" in given:
            raise ValueError("`auto` now has one rule; delete the line that sets auto_version")
        return given

    @model_validator(mode="after")
    def _enough_replicates(self) -> "Risk":
        if 0 < self.replicates < 19:
            raise ValueError(
                "a 90% interval needs at least 19 replicates; replicates = 0 turns intervals off"
            )
        return self
