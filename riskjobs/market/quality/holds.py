"""What is suspect about a price of a series or of a maturity, and what a person is told to do about it."""

import math
import shlex
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from riskjobs.market.quality.decisions import Action, Decision, figure
from riskjobs.market.quality.moves import split_factor
from riskjobs.market.sources.rebasing import Rebasing

_OVERRULING = {
    "accept": " If it is a split, a capital increase or an error, see `riskjobs price`.",
    "reject": " To overrule this, see `riskjobs price`.",
    "splice": " If the move was real, `riskjobs price accept` brings it back.",
}


class Suspicion(NamedTuple):
    """Why a price is suspect. `ruling` is what the rule for a first load decides on it."""

    kind: str
    cause: str
    ruling: Action


def held_message(name: str, day: date, previous: float, price: float, suspicion: Suspicion) -> str:
    action, others = "accept", "reject, correct, adjust or splice"
    if suspicion.kind in ("future", "non-positive", "break"):
        action = "reject"
        others = "correct" if suspicion.kind == "non-positive" else "accept, correct, adjust or splice"
    split = _if_split(name, day, previous, price) if suspicion.kind in ("jump", "break") else ""
    return (
        f"The price of {day}, {figure(price)}, is held: {suspicion.cause}.{split} "
        f"{'Otherwise decide' if split else 'Decide'} with {_command(action, name, day)} (or {others})."
    )


def maturity_hold(name: str, day: date, code: str, price: float, cause: str) -> str:
    command = _command("accept", name, day, "--contract", code)
    return (
        f"The price of {code} on {day}, {figure(price)}, is held: {cause}. "
        f"Decide with {command} (or reject or correct)."
    )


def rebasing_hold(name: str, price: float, proposal: Sequence[Rebasing]) -> str:
    day, factor = proposal[0].since, math.prod(rebasing.factor for rebasing in proposal)
    return (
        f"The price of {day}, {figure(price)}, is held: the prices from that day to {proposal[0].until} were "
        f"revised by one factor, {factor:.6g}. The provider has either rebased its history, for a split or a "
        f"dividend, or corrected them. Decide with {_command('rebase', name, day)} "
        "(or accept them as corrections, or reject them)."
    )


def overruling(name: str, ruling: Decision, previous: float, price: float) -> str:
    split = "" if ruling.action == "reject" else _if_split(name, ruling.date, previous, price)
    return split + ("" if split and ruling.action == "accept" else _OVERRULING[ruling.action])


def _if_split(name: str, day: date, previous: float, price: float) -> str:
    if (factor := split_factor(previous, price)) is None:
        return ""
    command = _command("adjust", name, day, f"{float(factor):.10g}")
    return (
        f" If it is a {factor.denominator}-for-{factor.numerator} split or a change of units, use {command}."
    )


def _command(action: str, name: str, day: date, *more: str) -> str:
    return f"`riskjobs price {action} {shlex.join([name, str(day), *more])} --reason ...`"
