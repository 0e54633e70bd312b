"""`auto`: which model sets the figure, for one side, from past days only.

It follows `range`, or the ensemble where `range` is no member. A year of 99% VaRs says too little to tell
good models apart, so it never moves to one that merely scored better. It only turns cautious while the
model that it follows is breached too often.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
from pydantic import model_validator
from scipy.special import bdtrc

from riskjobs.backtest.scores.panel import LEVELS, YEAR, Panel, before
from riskjobs.models.distributions.base import Side
from riskjobs.models.registry import RANGE, WITHOUT_INTERVAL
from riskjobs.section import Section

AUTO = "auto"
HIGHEST = "highest"
# One-sided and binomial: 8 breaches of a 99% VaR in 250 days. Tested every night at 5%, a true model
# would be rejected in many a year.
CAUTIOUS_P_VALUE = 0.01


class Pin(Section):
    """Hold `auto` to one model. Dates are those of the last price used; without them, for all history."""

    model: str
    """The model that `auto` follows."""
    side: Side | None = None
    """The side that is pinned; unset, all are."""
    start: date | None = None
    """The first day, as the date of the last price used. Unset, the whole record is restated."""
    end: date | None = None
    """The last day."""
    reason: str = ""
    """Why; it is shown in the report."""

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.model == AUTO:
            raise ValueError('"auto" cannot be pinned to itself; name another model, or remove the pin')
        if self.start and self.end and self.end < self.start:
            raise ValueError(f"the pin ends on {self.end}, before it starts on {self.start}")
        return self

    def holds(self, side: Side, day: date) -> bool:
        return self.side in (None, side) and (self.start or day) <= day <= (self.end or day)


@dataclass(frozen=True)
class Choice:
    """The choice of `auto` on one day.

    `model` supplies the day's figures. `rule` is that model, or `HIGHEST` under the cautious rule.
    """

    model: str
    rule: str
    reason: str


def choose(
    panel: Panel, dates: np.ndarray, origins: np.ndarray, side: Side, pins: Sequence[Pin] = ()
) -> Iterator[Choice]:
    """The choice at each of the `origins`. The panel's first column is the ensemble."""
    leader = panel.models.index(RANGE) if RANGE in panel.models else 0
    for origin in origins.tolist():
        yield _pinned(pins, side, dates[origin].item()) or _choice(panel, leader, origin)


def _pinned(pins: Sequence[Pin], side: Side, day: date) -> Choice | None:
    for pin in reversed(pins):
        if pin.holds(side, day):
            return Choice(
                pin.model, pin.model, f"pinned in the settings{': ' if pin.reason else ''}{pin.reason}"
            )
    return None


def _choice(panel: Panel, leader: int, origin: int) -> Choice:
    name, var = panel.models[leader], panel.top_var[origin]
    if leader and not np.isfinite(var[leader]):
        return Choice(panel.models[0], panel.models[0], f"{name} has no forecast")
    year = before(origin, YEAR)
    excess = panel.loss[year] - panel.top_var[year, leader]
    days, breaches = int(np.isfinite(excess).sum()), int((excess > 0).sum())
    if not breaches or bdtrc(breaches - 1, days, 1 - LEVELS[-1]) >= CAUTIOUS_P_VALUE:
        return Choice(name, name, f"{name} leads, and has not been breached too often")
    why = f"{name} had {breaches} breaches of its {LEVELS[-1]:.0%} VaR in {days} days"
    rivals = [
        column
        for column, model in enumerate(panel.models)
        if column not in (0, leader) and model not in WITHOUT_INTERVAL and np.isfinite(var[column])
    ]
    if not rivals:
        return Choice(name, name, f"{why}, but no other member has a forecast and an interval")
    best = min(rivals, key=lambda column: np.nansum(panel.scores[year, column]))
    rival = panel.models[best]
    why += f", so the higher of its VaR and that of {rival} is taken"
    return Choice(rival if var[best] > var[leader] else name, HIGHEST, why)
