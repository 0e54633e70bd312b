"""Sajjad and Taherifar: bootstrap intervals around the VaR of GARCH and of Markov-switching GARCH."""

import json

import pandas as pd

from riskjobs.backtest.papers import study
from riskjobs.backtest.papers.study import Study
from riskjobs.models.forecasting.intervals import intervals
from riskjobs.models.forecasting.rolling import Rolled
from riskjobs.models.options import ModelOptions
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries

LEVEL = 0.95
MODELS = ("garch-n", "msgarch-n")
_FEATURES = "persistence|p11|p22|stationary_|duration_|variance_"


def regimes(returns: pd.Series, window: int, days: int, replicates: int) -> Study:
    series = ReturnSeries.of(study.sample(returns, window, days))
    request = Request(("long",), (LEVEL,), window=window, options=ModelOptions(mean="zero"))
    models = dict.fromkeys(MODELS, series)
    rolled = study.rolled_through(models, days, request)
    tables = study.described({"returns": series.returns}) | study.fitted_tables(MODELS, series, request)
    tables["features"] = _features(rolled)
    tables["backtests"] = study.backtest_tables([study.records_at(rolled, models, days, request, LEVEL)], [])[
        "backtests"
    ]

    origins = study.tested_origins(series, days)
    bounds = pd.concat(intervals(name, series, origins, request, replicates) for name in MODELS)
    both = rolled.forecasts[["as_of", "model", "var"]].merge(bounds).groupby("model", sort=False)
    widths = both[["var", "var_low", "var_high"]].mean().assign(failed_replicates=both["failed"].sum())
    widths.insert(3, "width", widths["var_high"] - widths["var_low"])
    tables["rankings"] = widths.assign(
        width_rank=widths["width"].rank(method="min").astype("Int64")
    ).reset_index()
    notes = (
        study.span(series, days),
        f"Features and 90% intervals, of {replicates} replicates, are means over the test days.",
        *study.troubles(rolled),
    )
    return Study(str(returns.name), notes, tables)


def _features(rolled: Rolled) -> pd.DataFrame:
    """The paper's Table 2. Regime 1 is the calm one."""
    fits = rolled.fits
    daily = pd.DataFrame(
        [
            json.loads(params) | json.loads(state)
            for params, state in zip(fits["params"], fits["state"], strict=True)
        ],
        dtype=float,
    )
    means = daily.loc[:, daily.columns.str.match(_FEATURES)].groupby(fits["model"]).mean()
    return means.melt(var_name="feature", value_name="mean", ignore_index=False).dropna().reset_index()
