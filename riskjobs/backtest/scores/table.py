"""A model set's forecasts, backtested and ranked: one row for each model, side, level and horizon."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from riskjobs.backtest.record import Record
from riskjobs.backtest.scores.panel import laid_out
from riskjobs.backtest.scores.ranking import Ranking, rank
from riskjobs.models.distributions.base import Side, realised_loss
from riskjobs.models.forecasting.rolling import rounded
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries

# The tests that have columns in the store. Any other goes into `more_tests`, and so needs no migration.
_OWN_COLUMNS = (
    *("kupiec", "independence", "conditional_coverage", "binomial", "first_failure", "time_between_failures"),
    *("duration", "dynamic_quantile", "acerbi_szekely_z1", "acerbi_szekely_z2", "mcneil_frey"),
    *("du_escanciano", "du_escanciano_conditional", "berkowitz"),
)


def track_records(
    forecasts: pd.DataFrame,
    models: Sequence[str],
    series: ReturnSeries,
    origins: np.ndarray,
    case: tuple[Side, float, int],
) -> dict[str, Record]:
    """Each model's record at `origins` for one side, level and horizon. A day with no row has no forecast."""
    side, level, horizon = case
    var, es, pit = laid_out(forecasts, models, series, case, ("var", "es", "pit"))[:, origins]
    loss = realised_loss(series.outcomes(origins, horizon), side)
    return {m: Record(loss, var[:, i], level, horizon, es[:, i], pit[:, i]) for i, m in enumerate(models)}


def ranking_table(
    forecasts: pd.DataFrame,
    models: Sequence[str],
    series: ReturnSeries,
    request: Request,
    origins: np.ndarray,
    *,
    days: int | None = None,
    confidence_set: bool = False,
) -> pd.DataFrame:
    """Backtest the consecutive `origins` whose outcome was known on the last of them, or `days` of those."""
    rows = []
    for horizon, side, level in product(request.horizons, request.sides, request.levels):
        tested = origins[:-horizon][-(days or len(origins)) :]
        first_day = series.dates[tested[0] + 1] if len(tested) else np.datetime64("NaT", "D")
        records = track_records(forecasts, models, series, tested, (side, level, horizon))
        case = {"side": side, "level": level, "horizon": horizon, "first_day": first_day}
        rows += [case | _row(standing) for standing in rank(records, confidence_set=confidence_set)]
    table = pd.DataFrame(rows).astype({"zone": "str", "more_tests": "str", "first_day": "datetime64[s]"})
    figures = table.select_dtypes(float).columns
    table[figures] = rounded(table[figures].to_numpy())
    return table


def _row(standing: Ranking) -> dict[str, Any]:
    found = standing.evaluation
    figures, more = dict(found.scores), {}
    for name, test in found.tests.items():
        if name in _OWN_COLUMNS:
            figures |= {name: test.statistic, f"{name}_p": test.p_value}
        else:
            more[name] = rounded(np.array([test.statistic, test.p_value], float)).tolist()
    for score in ("pinball", "fz0"):
        for name, p_value in asdict(getattr(standing, score)).items():
            figures[f"{score}_{name.removesuffix('_value')}"] = p_value
    return {
        "model": standing.model,
        "n": found.n,
        "missing": found.missing,
        "breaches": found.breaches,
        "zone": found.zone,
        "rejected": found.rejected,
        "rank": standing.rank,
        **{name: np.nan if figure is None else figure for name, figure in figures.items()},
        "undefined": json.dumps({name: t.note for name, t in found.tests.items() if t.p_value is None}),
        "more_tests": json.dumps(more).replace("NaN", "null") if more else None,
    }
