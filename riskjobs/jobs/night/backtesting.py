"""How far a night's figures can be trusted: their intervals, the backtests, and a look at the latest fits."""

import logging
from collections.abc import Iterator

import numpy as np

from riskjobs.backtest.diagnostics.cross_check import DISAGREES
from riskjobs.backtest.diagnostics.inspection import Inspection
from riskjobs.backtest.scores.panel import positions
from riskjobs.backtest.scores.table import ranking_table
from riskjobs.jobs.night.context import ForecastContext
from riskjobs.jobs.night.stages import ColumnRows, Output
from riskjobs.models.forecasting.columns import stacked, taken
from riskjobs.selection import model_set
from riskjobs.selection.bootstrap import Bootstrap, without_repeats

log = logging.getLogger(__name__)


def lead_interval(context: ForecastContext) -> Iterator[Output]:
    """The bootstrap interval around the published figures, and around those of the models behind them.

    A policy that charges the upper end needs one on every published day that this run forecast, too.
    """
    subject, replicates, due = context.subject, context.settings.risk.replicates, context.due
    if not replicates:
        return
    series, request, tonight = subject.series, subject.request, np.array([due.origin])
    latest, made = context.rolled, np.unique(positions(series, context.rolled.fit_columns["as_of"]))
    if due.origin not in made:
        # An earlier run made the day's forecasts, and the weights and the choice are in their fits.
        known = latest.forecast_columns
        latest = model_set.forecast(
            subject.models, series, tonight, request, known, subject.pins, context.kept
        )
    bootstrap = Bootstrap(series, request, replicates, latest, brief=True, kept=context.kept)
    found = bootstrap.with_members(subject.lead, tonight)
    policies = context.settings.policies_ever_on(subject.name) if subject.kind == "instrument" else []
    charged = sorted({policy.model_among(subject.models) for policy in policies if policy.needs_interval})
    if not charged:
        yield context.rows("intervals", found, run_kind="night")
        return
    others = made[(made >= due.first) & (made != due.origin)]
    earlier = Bootstrap(series, request, replicates, context.rolled, brief=True)
    tables = [found, *(bootstrap.columns(model, tonight) for model in charged)]
    found = without_repeats(stacked([*tables, *(earlier.columns(model, others) for model in charged)]))
    for day in np.unique(found["as_of"]):
        of_the_day = taken(found, found["as_of"] == day)
        yield ColumnRows.at(
            "intervals", of_the_day, instrument=subject.name, as_of=day.item(), run_kind="night"
        )


def backtests(context: ForecastContext) -> Iterator[Output]:
    subject, days, origin = context.subject, context.settings.risk.backtest_days, context.due.origin
    first = max(context.due.first, origin + 1 - days - max(subject.request.horizons))
    table = ranking_table(
        context.rolled.forecast_columns,
        model_set.everyone(subject.models, subject.request),
        subject.series,
        subject.request,
        np.arange(first, origin + 1),
        days=days,
    )
    yield context.rows("backtests", table, run_kind="night")


def latest_fits(context: ForecastContext) -> Iterator[Output]:
    """The parameters, and in their turn the checks. A portfolio that is part of another is spared both."""
    subject = context.subject
    if subject.book and subject.book.group.parent:
        return
    pinned = [pin.model for pin in subject.pins if pin.model not in model_set.DERIVED]
    models = sorted({*model_set.members(subject.models, subject.request), *pinned})
    found = Inspection.at(context.due.origin, models, subject.series, subject.request, context.kept)
    yield context.rows("parameters", found.parameters())
    if not context.due.needs_inspection:
        return
    checks = found.cross_checks()
    for model, verdict, reason in zip(checks["model"], checks["verdict"], checks["reason"], strict=True):
        if verdict == DISAGREES:
            log.warning("%s, %s: %s", subject.name, model, reason)
    yield context.rows("cross_checks", checks)
    yield context.rows("diagnostics", found.diagnostics())
