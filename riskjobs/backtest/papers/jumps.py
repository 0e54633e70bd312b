"""Zamani and Alifar: the VaR of a metals index, with the jumps of the exchange rate as its driver."""

from dataclasses import replace

import pandas as pd

from riskjobs.backtest.papers import study
from riskjobs.backtest.papers.study import Study
from riskjobs.errors import InputError
from riskjobs.models.jumps.driver import DrivenSeries
from riskjobs.models.options import ModelOptions
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries

LEVELS = (0.95, 0.99)
FITTED = ("garch-x-jump", "garch-x", "garch-n", "garch-t")
SHORTEST_WINDOW = 250


def jumps(returns: pd.Series, driver: pd.Series, window: int | None, days: int) -> Study:
    """Reproduce the paper's tables. With no `window`, it is every return before the first test day."""
    window = window or max(len(returns) - days, SHORTEST_WINDOW)
    series = DrivenSeries.beside(ReturnSeries.of(study.sample(returns, window, days)), driver)
    driver_series = ReturnSeries.of(
        driver.loc[pd.Timestamp(series.dates[0]) : pd.Timestamp(series.dates[-1])]
    )
    if len(driver_series) < SHORTEST_WINDOW:
        raise InputError(
            f"{driver.name} has {len(driver_series)} returns from {series.dates[0]} to {series.dates[-1]}; "
            f"give a driver with at least {SHORTEST_WINDOW} in that span"
        )
    request = Request(("long",), LEVELS, window=window, options=ModelOptions(mean="ar1"))
    tables = study.described({"returns": series.returns, "driver": driver_series.returns})
    for title, table in study.fitted_tables(
        ["arji"], driver_series, replace(request, options=ModelOptions())
    ).items():
        tables[f"driver's {title}"] = table
    tables |= study.fitted_tables(FITTED, series, request)

    models = dict.fromkeys((*FITTED, "hs-age"), series)
    rolled = study.rolled_through(models, days, request)
    records = [study.records_at(rolled, models, days, request, level) for level in LEVELS]
    notes = (
        study.span(series, days),
        "The paper forecasts with the same day's driver. Here it is integrated out, as it is not yet known.",
        *study.troubles(rolled),
    )
    return Study(str(returns.name), notes, tables | study.backtest_tables(records, ["qlf"]))
