"""The steps from a model's figure to the published margin of one contract, side and day."""

import datetime
import math
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from riskjobs.margin.contracts.policy import PositionSide
from riskjobs.margin.contracts.shortfall import MarginDemand
from riskjobs.margin.contracts.stepping import StepInputs, StepState, aim, lifted, stepped
from riskjobs.margin.contracts.terms import PERCENT, Override, Terms
from riskjobs.margin.money import FINEST, LARGEST, RATIO_DIGITS, ZERO, rounded, rounded_up, significant

STEPS = {
    "model": "The model's figure",
    "stressed": "With the weight on stressed days",
    "long_run": "With the long-run volatility",
    "buffer": "With the buffer",
    "floor": "At least the floor",
    "rounding": "Rounded up",
    "band": "Held steady, or moved by a step",
    "carry": "Not lowered while prices or the model are suspect",
    "override": "After any override",
}
# A log return beyond this is a numerical accident, not a forecast.
_ABSURD = 1000.0


class ForecastSpec(NamedTuple):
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

    `suspicion` says why the prices or the model are suspect, and while they are, the margin is not lowered. A
    `remark` is only for information. If the night is not `priced`, `price` is that of the day `priced_on`.
    """

    as_of: date
    date: date
    price: Decimal
    spec: ForecastSpec
    figure: float
    stressed: float = math.nan
    long_run: float = math.nan
    suspicion: str = ""
    remark: str = ""
    priced: bool = True
    priced_on: datetime.date | None = None
    decade: float = math.nan

    @property
    def price_day(self) -> datetime.date:
        return self.priced_on or self.as_of


class Anchor(NamedTuple):
    """The margin of the last day that was not suspect, and the contract's value on that day."""

    amount: Decimal
    exposure: Decimal


@dataclass(frozen=True, slots=True)
class Margin:
    """The margin of one contract, side and day, with every step that led to it.

    Amounts are in `unit`. `steps` follows `STEPS`, and so ends with the initial margin. A margin whose prices
    or model are suspect has an `anchor`. `announced` and `low_days` are those of its `StepState`. `withheld`
    is what a person would add by lifting it, while the policy holds it under the model's figure or its own
    target.
    """

    day: Day
    side: PositionSide
    unit: str
    size: Decimal
    exposure: Decimal
    steps: tuple[Decimal, ...]
    maintenance: Decimal
    status: str
    reason: str
    anchor: Anchor | None = None
    announced: tuple[Decimal, ...] = ()
    low_days: int = 0
    withheld: Decimal = ZERO

    def after(self, step: str) -> Decimal:
        return self.steps[_PLACES[step]]

    @property
    def initial(self) -> Decimal:
        return self.steps[-1]

    def rate(self, amount: Decimal) -> float:
        """Return an amount in percent of the price. A price of zero has none."""
        return float(100 * amount / self.exposure) if self.exposure else math.nan

    def on(self, terms: Terms) -> "Margin | None":
        """Return the margin at the same rates, in the unit and size of `terms`."""
        if (self.unit, self.size) == (terms.unit, terms.size):
            return self
        if self.unit == terms.unit:
            return self._scaled(terms.size / self.size, terms, self.day)
        exposure = terms.exposure(self.day.price)
        if not exposure or not self.exposure:
            return None
        return self._scaled(exposure / self.exposure, terms, self.day)

    def rebased(self, factor: Decimal, terms: Terms) -> "Margin":
        """Return the margin at the same rates after the price was multiplied by `factor`, as in a split."""
        if factor == 1 or self.unit == PERCENT:
            return self
        return self._scaled(factor, terms, replace(self.day, price=self.day.price * factor))

    def _scaled(self, ratio: Decimal, terms: Terms, day: Day) -> "Margin":
        def exact(amount: Decimal) -> Decimal:
            return rounded(amount * ratio, FINEST)

        def coins(amount: Decimal) -> Decimal:
            return rounded_up(exact(amount), terms.coin)

        place = _PLACES["rounding"]
        return replace(
            self,
            day=day,
            unit=terms.unit,
            size=terms.size,
            exposure=terms.exposure(day.price),
            steps=(*map(exact, self.steps[:place]), *map(coins, self.steps[place:])),
            maintenance=coins(self.maintenance),
            anchor=self.anchor and Anchor(coins(self.anchor.amount), exact(self.anchor.exposure)),
            announced=tuple(map(coins, self.announced)),
            withheld=coins(self.withheld),
        )


_PLACES = {step: place for place, step in enumerate(STEPS)}


def amount_of(figure: float, terms: Terms, price: Decimal, basis: str) -> Decimal:
    """Convert a figure x to money: 1 - e^(-x/100) of the value for a long, else e^(x/100) - 1.

    It is 0 if unusable.
    """
    if not 0 < figure < (math.inf if terms.differences else _ABSURD):
        return ZERO
    if terms.differences:
        amount = terms.size * significant(figure, RATIO_DIGITS)
    else:
        share = -math.expm1(-figure / 100) if basis == "long" else math.expm1(figure / 100)
        amount = terms.exposure(price) * significant(share, RATIO_DIGITS)
    return rounded(amount, FINEST) if amount < LARGEST else ZERO


def floor_of(terms: Terms, exposure: Decimal) -> Decimal:
    policy = terms.policy
    return exposure * max(policy.floor_rate, policy.floor_limits * (terms.price_limit or ZERO)) / 100


def set_margin(terms: Terms, side: PositionSide, day: Day, before: Margin | None) -> Margin | None:
    """Return the margin that follows `before` on the same terms, or None if nothing can set it."""
    exposure = terms.exposure(day.price)
    if exposure >= LARGEST:
        return None
    model = amount_of(day.figure, terms, day.price, day.spec.basis)
    suspicion = day.suspicion or ("" if model else "the model gave no usable figure")
    if not model and before:
        model = before.after("model")
    tools, floor = _against_procyclicality(terms, day, model, before), floor_of(terms, exposure)
    floored = rounded(max(tools[-1], floor), FINEST)
    whole = rounded_up(floored, terms.step)

    step_inputs = StepInputs(
        _banded(terms, whole, floor, before), rounded_up(floor, terms.step), bool(suspicion), day.priced
    )
    step_state, demand = _paced(terms, step_inputs, before), MarginDemand(terms, model, whole, step_inputs)
    override = terms.override(day.date, side)
    if override and override.lift_limit:
        step_state, override = (
            (lifted(step_state, demand.in_full), override)
            if demand.is_unmet(step_state.level)
            else (step_state, None)
        )

    anchor = _anchor(before, override) if suspicion and before else None
    carried = max(step_state.level, _carried(terms, anchor, exposure)) if anchor else step_state.level
    initial, status, reason, withheld = (
        carried,
        "carried" if suspicion else "ok",
        suspicion or day.remark,
        ZERO,
    )
    if override:
        initial = (
            override.amount or rounded_up(exposure * (override.rate or ZERO) / 100, terms.step) or carried
        )
        status, reason = "override", override.sentence
        if initial < model:
            reason += f"; that is {demand.gap(initial)}"
    elif demand.is_unmet(initial):
        withheld = demand.in_full - initial
        reason = "; ".join(filter(None, (reason, demand.explanation(initial))))
    if not 0 < initial < LARGEST:
        return None
    steps = (model, *tools, floored, whole, step_state.level, carried, initial)
    return Margin(
        *(day, side, terms.unit, terms.size, exposure, steps, terms.maintenance(initial), status, reason),
        *(anchor, step_state.announced, step_state.low_days, withheld),
    )


def _against_procyclicality(
    terms: Terms, day: Day, model: Decimal, before: Margin | None
) -> tuple[Decimal, ...]:
    """The results of the steps `stressed`, `long_run` and `buffer`."""
    policy = terms.policy
    stress, decade, calm = (
        amount_of(figure, terms, day.price, day.spec.basis)
        for figure in (day.stressed, day.decade, day.long_run)
    )
    stressed = model + policy.stressed_weight * max(stress - model, ZERO)
    blended = stressed + policy.long_run_weight * (decade - stressed) if decade and model else stressed
    long_run = max(blended, calm)
    buffered = long_run * (1 + policy.buffer)
    if before:
        buffered = max(long_run, min(before.after("buffer"), buffered))
    return tuple(rounded(step, FINEST) for step in (stressed, long_run, buffered))


def _banded(terms: Terms, target: Decimal, floor: Decimal, before: Margin | None) -> Decimal:
    standing = before.after("carry") if before else target
    return (
        standing if standing >= floor and abs(target - standing) <= terms.policy.band * standing else target
    )


def _paced(terms: Terms, step_inputs: StepInputs, before: Margin | None) -> StepState:
    if not (before and before.after("carry") and terms.policy.moves_in_steps):
        return StepState(aim(terms, step_inputs.target))
    return stepped(terms, StepState(before.after("carry"), before.announced, before.low_days), step_inputs)


def _anchor(before: Margin, override: Override | None) -> Anchor:
    """Return the anchor that a suspect margin is carried from.

    While an override runs, the policy's own figure is carried beneath it. One that ends is carried on.
    """
    if not override and before.initial > before.after("carry"):
        return Anchor(before.initial, before.exposure)
    return before.anchor or Anchor(before.after("carry"), before.exposure)


def _carried(terms: Terms, anchor: Anchor, exposure: Decimal) -> Decimal:
    """Return the anchor's amount, and at least its rate where the margin follows the price daily."""
    follows_price = not (terms.differences or terms.policy.moves_in_steps)
    if follows_price and 0 < anchor.exposure < exposure:
        return rounded_up(anchor.amount * exposure / anchor.exposure, terms.step)
    return anchor.amount
