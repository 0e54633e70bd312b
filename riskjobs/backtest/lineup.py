"""Forecasts for a list of models. The command line and the night both get theirs here."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from riskjobs.models import registry
from riskjobs.models.request import Request
from riskjobs.models.rolling import FORECAST_KEY, Rolled, roll
from riskjobs.models.series import ReturnSeries

INTERVAL_COLUMNS = [*FORECAST_KEY, "var_low", "var_high", "es_low", "es_high", "replicates", "failed"]


def check_model(name: str) -> str:
    """Return `name` if a lineup may hold it."""
    return registry.check_name(name)


def lookback(models: Sequence[str]) -> int:
    """How many days of earlier forecasts a day's forecasts can depend on."""
    return 0


def forecast(
    models: Sequence[str],
    series: ReturnSeries,
    origins: np.ndarray,
    request: Request,
    known: pd.DataFrame | None = None,
) -> Rolled:
    """Forecast with every model from each of the ascending `origins`.

    `known` holds forecasts of other days that are still valid, so that they need not be made again.
    The result also has the rows that had to be made on the way, for other days and other models.
    """
    return Rolled.joined(roll(name, series, origins, request) for name in models)


def intervals(
    name: str, series: ReturnSeries, origins: np.ndarray, request: Request, replicates: int, rolled: Rolled
) -> pd.DataFrame:
    """Bootstrap intervals around the forecasts of `name` in `rolled`."""
    return pd.DataFrame(columns=INTERVAL_COLUMNS)
