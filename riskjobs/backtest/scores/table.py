"""A model set's forecasts, backtested and ranked: one row for each model, side, level and horizon."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from riskjobs.backtest.record import Record
from riskjobs.backtest.scores.ranking import Ranking, rank_all
from riskjobs.models.distributions.base import Side, realised_loss
from riskjobs.models.forecasting.columns import Columns, Table, from_rows
from riskjobs.models.forecasting.grid import ForecastGrid
from riskjobs.models.forecasting.rolling import rounded, with_rounded
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries

# The tests that have columns in the store. Any other goes into `more_tests`, and so needs no migration.
_OWN_COLUMNS = (
    *("kupiec", "independence", "conditional_coverage", "binomial", "first_failure", "time_between_failures"),
    *("duration", "dynamic_quantile", "acerbi_szekely_z1", "acerbi_szekely_z2", "mcneil_frey"),
    *("du_escanciano", "du_escanciano_conditional", "berkowitz"),
)
# Every other column is a figure.
_KINDS: dict[str, Any] = {
    **dict.fromkeys(("side", "model", "zone", "undefined", "more_tests"), object),
    **dict.fromkeys(("horizon", "n", "missing", "breaches", "rank"), int),
    **{"first_day": "datetime64[D]", "rejected": bool},
}


def track_records(
    forecasts: Table,
    models: Sequence[str],
    series: ReturnSeries,
    origins: np.ndarray,
    case: tuple[Side, float, int],
) -> dict[str, Record]:
    """Each model's record at `origins` for one side, level and horizon. A day with no row has no forecast."""
    side, level, horizon = case
    grid = ForecastGrid(series.dates[origins], (horizon,), (side,), (level,))
    return _records(forecasts, models, series, origins, grid)[case]


def _records(
    forecasts: Table,
    models: Sequence[str],
    series: ReturnSeries,
    origins: np.ndarray,
    grid: ForecastGrid,
) -> dict[tuple[Side, float, int], dict[str, Record]]:
    """`track_records` for every case of the grid, whose days are those of the ascending `origins`."""
    found = grid.lay_out(forecasts, models, ("var", "es", "pit"))
    figures = np.array(list(found.values()), float).reshape(3, *grid.shape, len(models))
    records = {}
    for h, s, k in np.ndindex(grid.shape[1:]):
        side, level, horizon = grid.sides[s], grid.levels[k], grid.horizons[h]
        loss = realised_loss(series.outcomes(origins, horizon), side)
        columns = figures[:, :, h, s, k].transpose(2, 0, 1)
        records[side, level, horizon] = {
            model: Record(loss, var, level, horizon, es, pit)
            for model, (var, es, pit) in zip(models, columns, strict=True)
        }
    return records


def ranking_table(
    forecasts: Table,
    models: Sequence[str],
    series: ReturnSeries,
    request: Request,
    origins: np.ndarray,
    *,
    days: int | None = None,
    confidence_set: bool = False,
) -> Columns:
    """Backtest the consecutive `origins` whose outcome was known on the last of them, or `days` of those."""
    keys, contests = [], []
    cases = _records(forecasts, models, series, origins, ForecastGrid.of(series.dates[origins], request))
    for (side, level, horizon), records in cases.items():
        end = max(len(origins) - horizon, 0)
        tested = slice(max(end - (days or end), 0), end)
        first_day = series.dates[origins[tested.start] + 1] if end else np.datetime64("NaT", "D")
        keys.append({"side": side, "level": level, "horizon": horizon, "first_day": first_day})
        contests.append({model: record.select(tested) for model, record in records.items()})
    ranked = zip(keys, rank_all(contests, confidence_set=confidence_set), strict=True)
    rows = [key | _row(standing) for key, standings in ranked for standing in standings]
    kinds = {name: _KINDS.get(name, float) for name in rows[0]}
    table = from_rows([list(row.values()) for row in rows], kinds)
    return with_rounded(table, [name for name in kinds if name not in _KINDS])


def _row(standing: Ranking) -> dict[str, Any]:
    found = standing.evaluation
    figures, more = dict(found.scores), {}
    for name, test in found.tests.items():
        if name in _OWN_COLUMNS:
            figures |= {name: test.statistic, f"{name}_p": test.p_value}
        else:
            more[name] = rounded(np.array([test.statistic, test.p_value], float)).tolist()
    for score in ("pinball", "fz0"):
        for name, p_value in vars(getattr(standing, score)).items():
            figures[f"{score}_{name.removesuffix('_value')}"] = p_value
    return {
        "model": standing.model,
        "n": found.n,
        "missing": found.missing,
        "breaches": found.breaches,
        "zone": found.zone,
        "rejected": found.rejected,
        "rank": standing.rank,
        **figures,
        "undefined": json.dumps({name: t.note for name, t in found.tests.items() if t.p_value is None}),
        "more_tests": json.dumps(more).replace("NaN", "null") if more else None,
    }
