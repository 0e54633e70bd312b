"""Alerts about forecasts: their limits, breaches, fits and backtests."""

from collections.abc import Iterator

import numpy as np

from riskjobs.backtest.diagnostics.cross_check import DISAGREES
from riskjobs.models.base import FAILED, FALLBACK
from riskjobs.report import formats
from riskjobs.report.alerts.kinds import AlertKind, Check, Review, of_each_subject
from riskjobs.report.data.desks import BASES
from riskjobs.report.data.results import Row
from riskjobs.report.formats import counted
from riskjobs.selection.choice import AUTO, HIGHEST
from riskjobs.selection.ensemble import ENSEMBLE


@of_each_subject(
    AlertKind(
        "limit",
        "limit exceeded",
        "limits exceeded",
        check=Check.LIMITS,
        todo="Reduce the position, or have its limit raised.",
    )
)
def limit(review: Review) -> Iterator[str]:
    line, excesses = review.lines[0], []
    for side in line.positions:
        if side.over_limit and side.forecast and line.var_limit:
            var, most = formats.told_apart(side.forecast.var, line.var_limit, review.subject.unit)
            excesses.append(f"{var} {side.side}")
    if excesses:
        yield f"VaR is {' and '.join(excesses)}, against a limit of {most}"
    if (desk := review.desk) and desk.risk and desk.over_limit:
        yield f"VaR is {desk.money(desk.risk.var)}, against a limit of {desk.money(desk.risk.var_limit)}"


@of_each_subject(
    AlertKind(
        "failed-fit",
        "failed fit",
        check=Check.FITS,
        todo="Look for a fault in the prices. If they are right, name or pin another model.",
    )
)
def failed_fit(review: Review) -> Iterator[str]:
    if (reasons := _failure_reasons(review)) and review.subject.state != "failed":
        yield f"The published figures are affected: {'; '.join(reasons)}"


@of_each_subject(
    AlertKind(
        "disputed-fit",
        "disputed fit",
        check=Check.FITS,
        todo="Compare the two fits in the view cross_checks, and pin another model if ours is the worse.",
    )
)
def disputed_fit(review: Review) -> Iterator[str]:
    for fit in review.rows("fits"):
        if fit.peer_verdict == DISAGREES:
            yield f"The independent check of {fit.model} fails: {fit.peer_reason}"


@of_each_subject(
    AlertKind(
        "red-light",
        "red traffic light",
        check=Check.MODELS,
        todo="The VaR is too low. Pin a model with a better record, or add a buffer.",
    )
)
def red_light(review: Review) -> Iterator[str]:
    yield from _red_lights(review, news=True)


@of_each_subject(
    AlertKind(
        "still-red",
        "traffic light still red",
        "traffic lights still red",
        Check.MODELS,
        todo="Pin a model with a better record, or add a buffer.",
        needs_action=False,
    )
)
def still_red(review: Review) -> Iterator[str]:
    yield from _red_lights(review, news=False)


@of_each_subject(
    AlertKind(
        "breach",
        "VaR breach",
        "VaR breaches",
        check=Check.BREACHES,
        todo="Check that the price is right, and that the loss was covered.",
        needs_action=False,
    )
)
def breach(review: Review) -> Iterator[str]:
    subject, desk = review.subject, review.desk
    tracks = review.results.tracks_of(subject.instrument)
    if desk:
        tracks = {"long": desk.track} if desk.track else {}
    for side, track in tracks.items():
        news = (track["known"] > np.datetime64(subject.seen)) & (track["loss"] > track["var"])
        for i in np.flatnonzero(news):
            loss, var = formats.told_apart(track["loss"][i], track["var"][i], subject.unit)
            day = review.dates.short(track["known"][i].astype("datetime64[D]").item())
            span = "on" if subject.horizon == 1 else f"in the {subject.horizon} days to"
            what = "The price moved" if side == "both" else f"A {side} position lost"
            if desk:
                loss, var = desk.money(track["loss"][i]), desk.money(track["var"][i])
                what = "It lost" if track["basis"][i] == "published" else "Replayed, it would have lost"
            yield f"{what} {loss} {span} {day}, against a VaR of {var}"


@of_each_subject(
    AlertKind(
        "rejected",
        "model rejected",
        "models rejected",
        check=Check.MODELS,
        todo="Compare the models’ backtests, and pin another if it does better.",
        needs_action=False,
    )
)
def rejected(review: Review) -> Iterator[str]:
    for row in _rejections(review):
        if row.model == review.subject.model:
            evidence = f"{_record(row)}, p-value {formats.p_value(row.conditional_coverage_p)}"
            whose = "Its model" if review.desk else f"The published {row.side} VaR"
            yield f"{whose} fails the coverage test: {evidence}"


@of_each_subject(
    AlertKind(
        "switch",
        "model switch",
        "model switches",
        check=Check.MODELS,
        todo="Read why the model changed, and pin the old one if you disagree.",
        needs_action=False,
    )
)
def switch(review: Review) -> Iterator[str]:
    subject, sides = review.subject, review.results.settings.risk.sides
    for row in review.rows("choices") if subject.model == AUTO else ():
        if row.side in sides and row.from_rule not in (None, row.rule) and row.as_of > subject.seen:
            rules = f"from {rule_name(row.from_rule)} to {rule_name(row.rule)}"
            yield f"{row.side.capitalize()}, {rules}: {row.reason}"


@of_each_subject(
    AlertKind(
        "other-fit",
        "other fit failed",
        "other fits failed",
        todo="Look for a fault in the prices, or take the model out of risk.models.",
        needs_action=False,
    )
)
def other_fit(review: Review) -> Iterator[str]:
    told = {AUTO, ENSEMBLE, *(side.model for side in review.lines[0].positions if _failure_reasons(review))}
    for fit in review.rows("fits"):
        if fit.status in (FAILED, FALLBACK) and fit.model not in told:
            outcome = "has no forecast" if fit.status == FAILED else "fell back"
            yield f"The model {fit.model} {outcome}: {fit.reason}"


@of_each_subject(
    AlertKind(
        "other-rejected",
        "other model rejected",
        "other models rejected",
        todo="Judge whether the model should stay in risk.models.",
        needs_action=False,
    )
)
def other_rejected(review: Review) -> Iterator[str]:
    failing: dict[str, list[str]] = {}
    in_use = {review.subject.model, *(side.model for line in review.lines for side in line.positions)}
    for row in _rejections(review):
        if row.model not in in_use and not row.first:
            failing.setdefault(row.model, []).append(row.side)
    for model, sides in failing.items():
        yield f"The model {model} now fails the coverage test, {' and '.join(sides)}"


def rule_name(rule: str) -> str:
    return "the highest VaR" if rule == HIGHEST else rule


def _failure_reasons(review: Review) -> list[str]:
    """Return the reasons why a published forecast failed or fell back."""
    forecasts = [side.forecast for side in review.lines[0].positions if side.forecast]
    return sorted({forecast.reason for forecast in forecasts if forecast.status in (FAILED, FALLBACK)})


def _red_lights(review: Review, news: bool) -> Iterator[str]:
    if (desk := review.desk) and desk.risk:
        # Only a breach of a figure that was published calls for action.
        breached = (
            desk.track is not None
            and -(desk.profit or 0) > desk.track["var"][-1 - review.subject.horizon :][0]
        )
        for basis in BASES:
            tested = getattr(desk.risk, basis)
            if tested and tested["zone"] == "red" and news == (basis == "published" and bool(breached)):
                yield f"The {basis} VaR has had {_record(Row(n=tested['days'], breaches=tested['breaches']))}"
        return
    for row in review.rows("red_lights"):
        if row.news == news and row.side in review.results.settings.risk.sides:
            yield f"The published {row.side} VaR has had {_record(row)}"


def _record(backtest: Row) -> str:
    return f"{counted(backtest.breaches, 'breach', 'breaches')} in {counted(backtest.n, 'day')}"


def _rejections(review: Review) -> list[Row]:
    return [row for row in review.rows("rejections") if row.side in review.results.settings.risk.sides]


@of_each_subject(
    AlertKind(
        "unfinished-check",
        "unfinished check",
        check=Check.FITS,
        todo="Fix the cause, and run the night again.",
        needs_action=False,
    )
)
def unfinished_check(review: Review) -> Iterator[str]:
    if review.subject.state in ("ok", "closed") and review.subject.reason:
        yield f"Its figures stand, but {review.subject.reason}"
