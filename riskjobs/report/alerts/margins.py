"""Alerts about the contracts' margins."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import groupby

import numpy as np

from riskjobs.margin.evaluation.adequacy import contract_gains, loss_beyond
from riskjobs.market.returns import ReturnKind
from riskjobs.report import formats
from riskjobs.report.alerts.kinds import AlertKind, Check, Review, of_each_subject
from riskjobs.report.data.contracts import Line
from riskjobs.report.data.results import Row

_CAUSES = {
    "price": "the price",
    "volatility": "volatility",
    "model": "a change of model",
    "policy": "the policy",
    "size": "the contract’s size",
}
_LIFT = "To charge it in full, add lift_limit = true under [[overrides]] and run the night again."
# A band leaves a margin a little under the model's figure on many nights, and that calls for no action.
_NEARLY = Decimal("0.9")


@of_each_subject(
    AlertKind(
        "margin-in-doubt",
        "suspect margin",
        "suspect margins",
        check=Check.MARGINS,
        todo="Fix the cause and run the night again, or set the margin under [[overrides]].",
    )
)
def suspect_margin(review: Review) -> Iterator[tuple[Line, str]]:
    """Find the margins that are missing or carried over.

    Faults in an instrument's own prices have their own alert.
    """
    if review.subject.kind != "instrument" or review.subject.state in ("failed", "held", "stale"):
        return
    for line in review.lines:
        if not any(side.margin for side in line.positions):
            yield line, "No margin could be set"
        for reason in _reasons(line, "carried"):
            yield line, f"The margin is carried over: {reason}"


@of_each_subject(
    AlertKind(
        "large-loss",
        "loss far beyond the margin",
        "losses far beyond the margin",
        check=Check.BREACHES,
        todo="See that the losers have paid, and judge whether the new margin is enough.",
    )
)
def large_loss(review: Review) -> Iterator[tuple[Line, str]]:
    lines, multiple = (
        {line.contract: line for line in review.lines},
        review.results.settings.report.large_loss,
    )
    for row in review.rows("margin_moves"):
        kind: ReturnKind = "difference" if review.subject.unit == "price" else "log"
        gain = contract_gains(np.array(float(row.exposure)), row.size, np.array(row.change), kind)
        lost, initial = -gain if row.side == "long" else gain, np.array(float(row.initial))
        if row.contract in lines and loss_beyond(lost, initial) and not loss_beyond(multiple * initial, lost):
            loss, margin = formats.charge(float(lost), row.unit), formats.charge(row.initial, row.unit)
            day = review.dates.short(row.date)
            yield (
                lines[row.contract],
                f"A {row.side} position lost {loss} on {day}, against a margin of {margin}",
            )


@of_each_subject(
    AlertKind(
        "margin-held-back",
        "margin held back",
        "margins held back",
        check=Check.MARGINS,
        todo=_LIFT,
    )
)
def margin_held_back(review: Review) -> Iterator[tuple[Line, str]]:
    return _held_back(review, far=True)


@of_each_subject(
    AlertKind(
        "margin-just-under",
        "margin just under the model",
        "margins just under the model",
        todo=_LIFT,
        needs_action=False,
    )
)
def margin_just_under(review: Review) -> Iterator[tuple[Line, str]]:
    return _held_back(review, far=False)


@of_each_subject(
    AlertKind(
        "margin-change",
        "large margin change",
        check=Check.MARGINS,
        todo="Check its cause on the contract’s page, and give notice of the new margin.",
        needs_action=False,
    )
)
def margin_change(review: Review) -> Iterator[tuple[Line, str]]:
    for line in review.lines:
        moves: dict[str, list[str]] = {}
        for side in line.positions:
            if side.margin and side.large_change and side.margin_change:
                moves.setdefault(_move(side.margin, side.margin_change), []).append(side.side)
        if moves:
            yield line, ". ".join(f"{' and '.join(sides).capitalize()} {how}" for how, sides in moves.items())


@of_each_subject(
    AlertKind(
        "override",
        "override in force",
        "overrides in force",
        todo="Confirm that it is still wanted, or end it under [[overrides]].",
        needs_action=False,
    )
)
def override(review: Review) -> Iterator[tuple[Line, str]]:
    for line in review.lines:
        for reason in _reasons(line, "override"):
            yield line, f"The margin is {reason}"


def _held_back(review: Review, far: bool) -> Iterator[tuple[Line, str]]:
    """The margins that are under the model's figure or the policy's target, either by far or only just."""
    for line in review.lines:
        margins = (side.margin for side in line.positions if side.margin and side.margin.withheld)
        held = [m for m in margins if far == (m.initial < _NEARLY * max(m.after_model, m.after_rounding))]
        for reason, alike in groupby(held, key=lambda margin: margin.reason):
            sides = " and ".join(margin.side for margin in alike)
            yield line, f"{sides.capitalize()}: {reason}"


def _reasons(line: Line, status: str) -> list[str]:
    margins = [side.margin for side in line.positions if side.margin]
    return list(dict.fromkeys(margin.reason for margin in margins if margin.status == status))


def _move(margin: Row, change: float) -> str:
    cause = max(_CAUSES, key=lambda part: getattr(margin, f"change_{part}") * (1 if change > 0 else -1))
    how = f"{'up' if change > 0 else 'down'} {formats.percent(abs(change), places=1)}"
    return f"{how} to {formats.charge(margin.initial, margin.unit)}, mainly from {_CAUSES[cause]}"
