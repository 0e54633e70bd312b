"""One model on one window, with its standard errors."""

from dataclasses import dataclass

import numpy as np

from riskjobs.errors import InputError
from riskjobs.models.base import FAILED
from riskjobs.models.distributions.base import Side
from riskjobs.models.forecasting.prediction import Prediction
from riskjobs.models.options import ModelOptions
from riskjobs.models.registry import build
from riskjobs.models.series import ReturnSeries, Windows


@dataclass(frozen=True)
class SingleFit:
    """One model's fit on one window.

    `state` describes the day after the window. A figure that does not exist is NaN.
    """

    model: str
    n: int
    status: str
    reason: str
    loglik: float
    params: dict[str, float]
    std_errors: dict[str, float]
    state: dict[str, float]


def fit_last(
    name: str, series: ReturnSeries, window: int | None, options: ModelOptions, side: Side = "long"
) -> SingleFit:
    """Fit the last `window` returns, or all of them. `side` says whose losses a GPD is fitted to."""
    model = build(name, options)
    n = len(series) if window is None else window
    if n > len(series):
        raise InputError(f"a window of {n} needs {n} returns, and there are {len(series)}")
    if n < model.min_returns:
        raise InputError(f"{name} needs at least {model.min_returns} returns, and there are {n}")
    windows = Windows.last(series, n)
    with np.errstate(all="ignore"):
        fits = model.fit(windows).facing(side)
        status, reason = (words[0] for words in Prediction(windows, fits, np.array([0])).verdict)
        if status == FAILED:
            return SingleFit(name, n, status, reason, np.nan, {}, {}, {})
        found, errors = fits.estimates, fits.std_errors(0)
    params, state = (
        {key: float(row[0]) for key, row in named.items()} for named in (found.params, found.state)
    )
    loglik = np.nan if found.loglik is None else float(found.loglik[0])
    return SingleFit(name, n, status, reason, loglik, params, errors, state)
