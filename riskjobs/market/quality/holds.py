"""Why a price of a series or of a maturity is held, and which decisions could end the hold."""

import math
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from riskjobs.market.quality.decisions import Action, Decision, figure
from riskjobs.market.quality.moves import split_factor
from riskjobs.market.quality.results import Choices
from riskjobs.market.sources.rebasing import Rebasing

_FOR_A_BAD_PRICE: tuple[Action, ...] = ("reject", "accept", "correct", "adjust", "splice")
_FOR_A_LARGE_MOVE: tuple[Action, ...] = ("accept", "reject", "correct", "adjust", "splice")
_ACTIONS: dict[str, tuple[Action, ...]] = {
    "future": _FOR_A_BAD_PRICE,
    "break": _FOR_A_BAD_PRICE,
    "non-positive": ("reject", "correct"),
}


class Suspicion(NamedTuple):
    """Why a price is suspect. `ruling` is what the rule for a first load decides on it."""

    kind: str
    cause: str
    ruling: Action


class Hold(NamedTuple):
    """The reason for holding a price, and what a person may decide."""

    message: str
    choices: Choices | None = None


def price_hold(day: date, previous: float, price: float, suspicion: Suspicion) -> Hold:
    split = split_factor(previous, price) if suspicion.kind in ("jump", "break") else None
    choices = Choices(day, _ACTIONS.get(suspicion.kind, _FOR_A_LARGE_MOVE), split=split)
    return Hold(f"The price of {day}, {figure(price)}, is held: {suspicion.cause}.", choices)


def maturity_hold(day: date, code: str, price: float, cause: str) -> Hold:
    choices = Choices(day, ("accept", "reject", "correct"), contract=code)
    return Hold(f"The price of {code} on {day}, {figure(price)}, is held: {cause}.", choices)


def rebasing_hold(price: float, proposal: Sequence[Rebasing]) -> Hold:
    day, factor = proposal[0].since, math.prod(rebasing.factor for rebasing in proposal)
    return Hold(
        f"The price of {day}, {figure(price)}, is held: the prices from that day to {proposal[0].until} were "
        f"revised by one factor, {factor:.6g}. The provider has either rebased its history, for a split or a "
        "dividend, or corrected them.",
        Choices(day, ("rebase", "accept", "reject")),
    )


def overruling(ruling: Decision, previous: float, price: float) -> Choices:
    """Return the choices of a person who disagrees with the rule for a first load."""
    split = None if ruling.action == "reject" else split_factor(previous, price)
    return Choices(ruling.date, (), split=split, ruled=ruling.action)
