"""The steps from a model's figure to the published margin of one contract, side and day."""

import math
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from riskjobs.margin.contracts.policy import PositionSide
from riskjobs.margin.contracts.terms import FINEST, Terms
from riskjobs.margin.money import LARGEST, ZERO, rounded_up

STEPS = {
    "model": "The model's figure",
    "stressed": "With the weight on stressed days",
    "long_run": "At least the long-run volatility",
    "buffer": "With the buffer",
    "floor": "At least the floor",
    "rounding": "Rounded up",
    "band": "Unchanged within the band",
    "carry": "Not lowered while prices or the model are in doubt",
    "override": "After any override",
}
# A log return beyond this is a numerical accident, not a forecast.
_ABSURD = 1000.0


class Recipe(NamedTuple):
    """Which forecast a margin came from. `model` is the one that `auto` chose, if it did."""

    source: str
    model: str
    measure: str
    level: float
    horizon: int
    basis: str


@dataclass(frozen=True, slots=True)
class Day:
    """What is known on the night of `as_of`. Figures are in the source's units, and NaN where there is none.

    While there is a `doubt` about the prices or the model, the margin is not lowered. A `remark` informs.
    """

    as_of: date
    date: date
    price: Decimal
    recipe: Recipe
    figure: float
    stressed: float = math.nan
    long_run: float = math.nan
    doubt: str = ""
    remark: str = ""
    priced: bool = True


@dataclass(frozen=True, slots=True)
class Margin:
    """Amounts are in `unit`. `steps` follows `STEPS`, and so ends with the initial margin."""

    day: Day
    side: PositionSide
    unit: str
    size: Decimal
    exposure: Decimal
    steps: tuple[Decimal, ...]
    maintenance: Decimal
    status: str
    reason: str

    def after(self, step: str) -> Decimal:
        return self.steps[_PLACES[step]]

    @property
    def initial(self) -> Decimal:
        return self.steps[-1]

    def rate(self, amount: Decimal) -> float:
        """In percent of the price. A price of zero has none."""
        return float(100 * amount / self.exposure) if self.exposure else math.nan

    def on(self, terms: Terms) -> "Margin | None":
        """The same rates in the unit and size of `terms`, if the contract has changed since."""
        if (self.unit, self.size) == (terms.unit, terms.size):
            return self
        exposure = terms.exposure(self.day.price)
        if not exposure or not self.exposure:
            return None
        scaled = [(step * exposure / self.exposure).quantize(FINEST) for step in self.steps]
        place = _PLACES["rounding"]
        steps = (*scaled[:place], *(rounded_up(step, terms.coin) for step in scaled[place:]))
        return replace(self, unit=terms.unit, size=terms.size, exposure=exposure, steps=steps)


_PLACES = {step: place for place, step in enumerate(STEPS)}


def amount_of(figure: float, terms: Terms, price: Decimal, basis: str) -> Decimal:
    """A figure x in money: 1 - e^(-x/100) of the value for a long, else e^(x/100) - 1. Zero if unusable."""
    if not 0 < figure < (math.inf if terms.differences else _ABSURD):
        return ZERO
    if terms.differences:
        amount = terms.size * Decimal(f"{figure:.10g}")
    else:
        share = -math.expm1(-figure / 100) if basis == "long" else math.expm1(figure / 100)
        amount = terms.exposure(price) * Decimal(f"{share:.10g}")
    return amount.quantize(FINEST) if amount < LARGEST else ZERO


def set_margin(terms: Terms, side: PositionSide, day: Day, before: Margin | None) -> Margin | None:
    """The margin that follows `before`, which is on the same terms. None if nothing supports one."""
    policy, exposure = terms.policy, terms.exposure(day.price)
    if exposure >= LARGEST:
        return None
    model, stress, calm = (
        amount_of(figure, terms, day.price, day.recipe.basis)
        for figure in (day.figure, day.stressed, day.long_run)
    )
    doubt = day.doubt or ("" if model else "the model gave no usable figure")
    if not model and before:
        model = before.after("model")

    stressed = model + policy.stressed_weight * max(stress - model, ZERO)
    long_run = max(stressed, calm)
    buffered = long_run * (1 + policy.buffer)
    if before:
        buffered = max(long_run, min(before.after("buffer"), buffered))
    least = exposure * max(policy.floor_rate, policy.floor_limits * (terms.price_limit or ZERO)) / 100
    floored = max(buffered, least).quantize(FINEST)
    banded = rounded = rounded_up(floored, terms.step)
    if before and policy.band:
        standing = before.after("carry")
        if standing >= least and abs(rounded - standing) <= policy.band * standing:
            banded = standing

    override = next((given for given in terms.overrides if given.covers(day.date, side)), None)
    carried = banded
    if doubt and before:
        # While an override runs, the policy's own figure is carried beneath it.
        last = before.after("carry") if override else before.initial
        same_rate = last * exposure / before.exposure if before.exposure else ZERO
        carried = max(banded, last, rounded_up(same_rate, terms.step) if same_rate > last else ZERO)

    initial, status, reason = carried, "carried" if doubt else "ok", doubt or day.remark
    if override:
        initial = override.amount or rounded_up(exposure * (override.rate or ZERO) / 100, terms.step)
        initial, status, reason = initial or carried, "override", override.sentence
    if not 0 < initial < LARGEST:
        return None
    early = (step.quantize(FINEST) for step in (model, stressed, long_run, buffered))
    steps = (*early, floored, rounded, banded, carried, initial)
    maintenance = rounded_up(initial * policy.maintenance, terms.coin)
    return Margin(day, side, terms.unit, terms.size, exposure, steps, maintenance, status, reason)
