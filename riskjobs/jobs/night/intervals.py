"""The intervals that a policy needs if it charges their upper end: one on every day, not only tonight."""

import numpy as np
import pandas as pd

from riskjobs.backtest.scores.panel import positions
from riskjobs.jobs.night.context import ForecastContext
from riskjobs.models.forecasting.rolling import FORECAST_KEY, Rolled
from riskjobs.selection.bootstrap import Bootstrap
from riskjobs.store.rows import Rows


def with_charged_intervals(context: ForecastContext, latest: Rolled, intervals: Rows) -> Rows:
    """Add them to tonight's `intervals`, for every published day that this run forecast.

    `latest` holds tonight's forecasts with their fits.
    """
    subject = context.subject
    policies = context.settings.policies_ever_on(subject.name) if subject.kind == "instrument" else []
    models = sorted({policy.model_among(subject.models) for policy in policies if policy.needs_interval})
    if not models:
        return intervals
    made = context.rolled.fits["as_of"]
    others = np.unique(positions(subject.series, made[(made >= context.first) & (made != context.as_of)]))
    tables = [intervals.frame]
    for rolled, origins in ((latest, np.array([context.origin])), (context.rolled, others)):
        replicates = context.settings.risk.replicates
        bootstrap = Bootstrap(subject.series, subject.request, replicates, rolled, brief=True)
        tables += [bootstrap.table(model, origins) for model in models if len(origins)]
    place = {"instrument": subject.name, "run_kind": "night"}
    frame = pd.concat(tables).drop_duplicates(FORECAST_KEY).assign(**place)
    return Rows(intervals.table, frame, frame[["as_of", *place]].drop_duplicates())
