"""Forecasts for a list of models. The command line and the night both get theirs here.

`ensemble` and `auto` are made from the other models of the list, or from `MEMBERS` if it has no others.
"""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from riskjobs.backtest.scores.panel import LEVELS, YEAR, Panel
from riskjobs.models import registry
from riskjobs.models.forecasting.columns import Table, stacked
from riskjobs.models.forecasting.grid import ForecastGrid
from riskjobs.models.forecasting.prediction import KeptFits
from riskjobs.models.forecasting.rolling import Rolled, roll
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries
from riskjobs.selection import derived, ensemble
from riskjobs.selection.bootstrap import Bootstrap
from riskjobs.selection.choice import AUTO, Pin, choose
from riskjobs.selection.ensemble import ENSEMBLE

log = logging.getLogger(__name__)

DERIVED = (ENSEMBLE, AUTO)
MEMBERS: tuple[str, ...] = ("fhs", registry.RANGE)
DEFAULT_MODELS = (*MEMBERS, *DERIVED)
# The members where the window is too short for all of `MEMBERS`.
_SHORT_WINDOW_MEMBERS = ("hs", "hs-age", "student", "ewma")


def check_model(name: str) -> str:
    """Return `name` if a model set may hold it."""
    return registry.check_name(name, DERIVED)


def lookback(models: Sequence[str], request: Request) -> int:
    """How many days of earlier forecasts a day's forecasts can depend on."""
    if AUTO not in models:
        return ensemble.MEMORY if ENSEMBLE in models else 0
    fitted = members(models, request)
    return max(YEAR, ensemble.MEMORY) if registry.RANGE in fitted else YEAR + ensemble.MEMORY


def members(models: Sequence[str], request: Request) -> tuple[str, ...]:
    """The models that are fitted, in an order that does not depend on how they were listed."""
    listed = {name for name in models if name not in DERIVED}
    if not listed:
        listed = _fitting(MEMBERS, request) or _fitting(_SHORT_WINDOW_MEMBERS, request) or set(MEMBERS)
    return tuple(sorted(listed))


def everyone(models: Sequence[str], request: Request) -> tuple[str, ...]:
    """The models that a model set backtests: those that are fitted, then those that are made from them."""
    made = DERIVED if AUTO in models else (ENSEMBLE,) if ENSEMBLE in models else ()
    return (*members(models, request), *made)


def forecast(
    models: Sequence[str],
    series: ReturnSeries,
    origins: np.ndarray,
    request: Request,
    known: Table | None = None,
    pins: Sequence[Pin] = (),
    kept: KeptFits | None = None,
) -> Rolled:
    """Forecast with every model from each of the ascending `origins`.

    `known` holds forecasts of other days that are still valid, so that they need not be made again.
    The result also has the rows that had to be made on the way, for other days, levels and models.
    """
    fitted = members(models, request)
    if pins and (AUTO not in models or any(pin.side not in (None, *request.sides) for pin in pins)):
        log.warning('a pin has no effect unless "auto" is among the models and its side among the sides')
    if not set(models) & set(DERIVED) or not len(origins):
        return Rolled.joined(roll(name, series, origins, request, kept) for name in fitted)

    scoring = replace(request, levels=LEVELS, horizons=(1,))
    wider = replace(
        request,
        levels=tuple(dict.fromkeys(request.levels + LEVELS)),
        horizons=tuple(dict.fromkeys((*request.horizons, 1))),
    )
    # The days on which the ensemble's own record is needed.
    tested = origins
    if AUTO in models and registry.RANGE not in fitted:
        tested = spanned(origins - YEAR, origins)
    earlier = np.setdiff1d(spanned(tested - ensemble.MEMORY, tested), origins)
    parts = [roll(name, series, origins, wider, kept) for name in fitted]
    for name, days in _lacking(known, fitted, series, earlier, scoring).items():
        parts.append(roll(name, series, days, scoring))
    made = Rolled.joined(parts)

    evidence = made.forecast_columns if known is None else stacked([known, made.forecast_columns])
    panels = Panel.by_side(evidence, fitted, series, request.sides)
    grid = ForecastGrid.of(series.dates[origins], request)
    parts = [made, derived.ensemble_rows(made, panels, origins, grid)]
    if AUTO in models:
        outsiders = sorted({pin.model for pin in pins} - {*fitted, ENSEMBLE})
        parts += [roll(name, series, origins, request, kept) for name in outsiders]
        choices = {
            side: list(choose(ensemble.with_ensemble(panel, tested), series.dates, origins, side, pins))
            for side, panel in panels.items()
        }
        made = Rolled.joined(parts)
        parts = [made, derived.auto_rows(made, choices, grid)]
    return Rolled.joined(parts)


def intervals(
    name: str,
    series: ReturnSeries,
    origins: np.ndarray,
    request: Request,
    replicates: int,
    rolled: Rolled,
) -> pd.DataFrame:
    """Bootstrap intervals around the forecasts of `name` in `rolled`; see `Bootstrap`."""
    return Bootstrap(series, request, replicates, rolled).table(name, origins)


def _fitting(models: Sequence[str], request: Request) -> set[str]:
    window = request.window or np.inf
    return {name for name in models if registry.build(name, request.options).min_returns <= window}


def spanned(firsts: np.ndarray, lasts: np.ndarray) -> np.ndarray:
    """Every position from one of `firsts` to the matching one of the ascending `lasts`."""
    size = lasts[-1] + 2
    depth = np.bincount(np.maximum(firsts, 0), minlength=size) - np.bincount(lasts + 1, minlength=size)
    return np.flatnonzero(depth.cumsum())


def _lacking(
    known: Table | None,
    fitted: tuple[str, ...],
    series: ReturnSeries,
    days: np.ndarray,
    wanted: Request,
) -> dict[str, np.ndarray]:
    """For each model, those of `days` on which `known` does not have every row that is `wanted`."""
    if known is None or not len(days):
        return dict.fromkeys(fitted, days) if len(days) else {}
    rows = ForecastGrid.of(series.dates[days], wanted).locate(known, fitted)
    short = rows.reshape(len(days), -1, len(fitted)).min(axis=1) < 0
    return {name: days[short[:, i]] for i, name in enumerate(fitted) if short[:, i].any()}
