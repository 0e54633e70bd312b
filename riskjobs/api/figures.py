"""Fit and forecast, with no workspace."""

import logging
from collections.abc import Iterable
from dataclasses import asdict
from datetime import date
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from riskjobs.api.arguments import as_day, as_days, days_after, up_to, validated
from riskjobs.api.holdings import Holdings, from_holdings, with_money
from riskjobs.api.portfolio_notes import note_breakdown
from riskjobs.api.series import (
    Prices,
    Weights,
    from_prices,
    from_returns,
    split_bars,
    with_driver,
    with_range_evidence,
)
from riskjobs.errors import InputError, suggestion
from riskjobs.market.calendars.trading_days import calendar_for
from riskjobs.models.distributions.base import Side
from riskjobs.models.forecasting.columns import as_frame, taken
from riskjobs.models.forecasting.grid import ForecastGrid, picked
from riskjobs.models.forecasting.intervals import BOUNDS
from riskjobs.models.forecasting.rolling import roll
from riskjobs.models.forecasting.single_fit import fit_last
from riskjobs.models.options import ModelOptions
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries
from riskjobs.selection import model_set
from riskjobs.selection.derived import choices_in

log = logging.getLogger(__name__)

_COLUMNS = ["date", "model", "side", "level", "horizon", "var", "es", *BOUNDS, "loss", "pit", "status"]
_FEWEST_REPLICATES, _MOST_REPLICATES = 19, 99_999


def fit(
    prices: Prices,
    model: str,
    *,
    end: date | str | None = None,
    window: int | None = None,
    side: Side = "long",
    returns: bool = False,
    differences: bool = False,
    driver: pd.Series | None = None,
    weights: Weights | None = None,
    implied_volatility: pd.Series | None = None,
    accept: Iterable[date | str] = (),
    **options: Any,
) -> dict[str, Any]:
    """Fit `model` to the last `window` returns up to `end`, or to all of them.

    With `returns`, `prices` and `driver` already hold percent returns. `options` are the keys of `[models]`.
    The result has model, n, status, reason, loglik, params, std_errors, and the state of the day after.
    Suspect prices are treated as in `forecast`.

    >>> found = riskjobs.fit(riskjobs.read("sp500.csv"), "garch-n", window=1000)
    >>> found["status"], round(found["params"]["beta"], 2)
    ('ok', 0.75)
    """
    if model_set.check_model(model) in model_set.DERIVED:
        raise InputError(f"{model} combines other models' forecasts, and has no fit of its own; use forecast")
    last, kind = as_day(end, "end"), _kind(differences)
    prices, bars = split_bars(prices)
    accepted = as_days(accept, "accept")
    if returns:
        series = from_returns(up_to(prices, last), needs_dates=last is not None or driver is not None)
    else:
        series = from_prices(up_to(prices, last), kind, weights, accepted)
    series = with_driver(series, driver, model, returns, last, accepted)
    series = with_range_evidence(series, bars, implied_volatility, model, kind)
    return asdict(fit_last(model, series, window, validated(ModelOptions, options), _checked_side(side)))


def forecast(
    prices: Prices,
    model: str,
    *,
    level: float = 0.99,
    side: Side = "long",
    window: int | Literal["expanding"] = 1000,
    horizon: int = 1,
    start: date | str | None = None,
    end: date | str | None = None,
    bootstrap: int = 0,
    differences: bool = False,
    driver: pd.Series | None = None,
    weights: Weights | None = None,
    holdings: Holdings | None = None,
    implied_volatility: pd.Series | None = None,
    accept: Iterable[date | str] = (),
    **options: Any,
) -> pd.DataFrame:
    """VaR and ES for each day from `start` to `end`, refitted daily; with neither, for the next day.

    `prices` is a Series indexed by date, a DataFrame with a high, a low and a close, or one of a portfolio's
    assets. `range` reads the highs and lows, and any `implied_volatility`. `options` are the keys of
    `[models]`. The columns are those of `riskjobs forecast`, then `spectral` and `reason`.

    `holdings` are quantities by the name of a column, or a table or file of holdings. The result then also
    has `value`, `gross`, and each figure in money: `var_money`, `es_money`, `loss_money` and the bounds.

    A spike that the next price takes back is left out, and so is a move like a change of units, which on the
    last day is refused. `accept` has the days whose prices are true all the same.

    >>> rows = riskjobs.forecast(riskjobs.read("sp500.csv"), "hs", window=500, start="2018-12-28")
    >>> rows[["date", "var", "es", "loss"]].round({"var": 2, "es": 2, "loss": 2})
            date   var    es  loss
    0 2018-12-28  3.14  3.56  0.12
    1 2018-12-31  3.14  3.56 -0.85
    """
    model_set.check_model(model)
    if window != "expanding" and not (isinstance(window, int | np.integer) and window > 0):
        raise InputError(f'the window is {window!r}; give a number of days, or "expanding"')
    if bootstrap and not _FEWEST_REPLICATES <= bootstrap <= _MOST_REPLICATES:
        raise InputError(f"give from {_FEWEST_REPLICATES} to {_MOST_REPLICATES} replicates, not {bootstrap}")
    length = None if window == "expanding" else int(window)
    request = Request(
        (_checked_side(side),), (level,), (horizon,), length, options=validated(ModelOptions, options)
    )
    first, last = as_day(start, "start"), as_day(end, "end")
    if first and last and first > last:
        raise InputError(f"the start, {first}, is after the end, {last}")
    prices, bars = split_bars(prices)
    accepted = as_days(accept, "accept")
    later = days_after(prices, last)
    # Prices beyond the last day's outcome are left out, so that a bad one cannot get in the way.
    needed = max(later[: horizon - 1], default=last)
    if holdings is None:
        series = from_prices(up_to(prices, needed), _kind(differences), weights, accepted)
    elif weights is not None or side != "long" or bars is not None:
        raise InputError("holdings take no weights or side, and need a column of closes for each holding")
    else:
        series = book = from_holdings(up_to(prices, needed), holdings, _kind(differences), accepted)
    series = with_driver(series, driver, model, returns=False, last=needed, accepted=accepted)
    series = with_range_evidence(series, bars, implied_volatility, model, _kind(differences))
    origins, at_risk = _days(series, length or request.shortest, first, last)
    if later and origins[-1] == len(series) - 1:
        raise InputError(f"there is no day to forecast in that span; the next with a price is {later[0]}")

    if model in model_set.DERIVED:
        rolled = model_set.forecast([model], series, origins, request)
        _note_choices(rolled.fits)
    else:
        rolled = roll(model, series, origins, request, with_fits=False)
    note_breakdown(model, series, int(origins[-1]), request)
    grid = ForecastGrid.of(series.dates[origins], request)
    made = taken(rolled.forecast_columns, grid.locate(rolled.forecast_columns, [model])[:, 0])
    made |= {"date": at_risk} | {name: np.full(len(origins), np.nan) for name in BOUNDS}
    if bootstrap:
        found = model_set.intervals(model, series, origins, request, bootstrap, rolled)
        _warn_of_intervals(found)
        made |= picked(found, grid.locate(found, [model])[:, 0], BOUNDS)
    rows = as_frame({name: made[name] for name in (*_COLUMNS, "spectral", "reason")})
    return rows if holdings is None else with_money(rows, book, origins.tolist())


def _kind(differences: bool) -> Literal["log", "difference"]:
    return "difference" if differences else "log"


def _checked_side(side: Side) -> Side:
    if side not in get_args(Side):
        raise InputError(f'"{side}" is not a side; {suggestion(str(side), get_args(Side))}')
    return side


def _days(
    series: ReturnSeries, needed: int, start: date | None, end: date | None
) -> tuple[np.ndarray, np.ndarray]:
    """The origins to forecast from, and the first day at risk after each."""
    if len(series) < needed:
        raise InputError(
            f"too short a history: the window needs {needed} returns ({needed + 1} prices), and there are "
            f"{len(series)}{f' up to {end}' if end else ''}. Give more prices or a shorter window."
        )
    dates = series.dates
    after = calendar_for(None, pd.DatetimeIndex(dates)).next_day(dates[-1].item())
    at_risk = np.append(dates[1:], np.datetime64(after))
    if start is None and end is None:
        return np.array([len(series) - 1]), at_risk[-1:]

    inside = (at_risk >= np.datetime64(start or date.min)) & (at_risk <= np.datetime64(end or date.max))
    inside[-1] &= not inside[:-1].any()  # the day after the last price only when nothing else was asked for
    origins = np.flatnonzero(inside)[0 if start else -1 :]
    if not len(origins):
        raise InputError(
            f"there is no day to forecast in that span; the choice is from {at_risk[needed - 1]} to {after}"
        )
    if origins[0] + 1 < needed:
        raise InputError(
            f"too short a history: the window needs {needed} returns, and {at_risk[origins[0]]} has "
            f"{origins[0] + 1} behind it. Start on {at_risk[needed - 1]} or later, or give a shorter window."
        )
    return origins, at_risk[origins]


def _note_choices(fits: pd.DataFrame) -> None:
    """Say what `auto` began with, and each time that it switched."""
    choices = choices_in(fits)
    for choice in choices[choices["switched"] | (choices.index == 0)].itertuples():
        log.info("auto, as of %s: %s", f"{choice.as_of:%Y-%m-%d}", choice.reason)


def _warn_of_intervals(found: pd.DataFrame) -> None:
    for reason in found["reason"].unique():
        if reason:
            log.warning("interval: %s", reason)
    if failed := found["failed"].sum():
        log.warning("%d bootstrap replicates failed, and were left out", failed)
