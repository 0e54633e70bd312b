"""Roll one model through a series, and lay its figures out as tables."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Self

import numpy as np
import pandas as pd

from riskjobs.errors import RiskjobsError
from riskjobs.models.base import FAILED
from riskjobs.models.distributions.base import realised_loss
from riskjobs.models.forecasting.columns import Columns, as_frame, filled, length, stacked
from riskjobs.models.forecasting.prediction import KeptFits, Prediction, predictions, returns_needed
from riskjobs.models.registry import build
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries

log = logging.getLogger(__name__)

FORECAST_KEY = ["as_of", "model", "side", "level", "horizon"]
FIGURES = ["var", "es", "spectral", "loss", "pit"]
FORECAST_COLUMNS = [*FORECAST_KEY, *FIGURES, "status", "reason"]
FIT_COLUMNS = ["as_of", "model", "n", "status", "reason", "loglik", "params", "state"]
_TEXT = {"model", "side", "status", "reason", "params", "state"}


@dataclass(frozen=True)
class Rolled:
    """Forecasts and fits, by `as_of`: the last day whose price they used. `params` and `state` are JSON."""

    forecast_columns: Columns
    fit_columns: Columns

    @classmethod
    def joined(cls, parts: Iterable["Rolled"]) -> Self:
        forecasts, fits = zip(*((part.forecast_columns, part.fit_columns) for part in parts), strict=True)
        return cls(stacked(forecasts), stacked(fits))

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        return as_frame(self.forecast_columns)

    @cached_property
    def fits(self) -> pd.DataFrame:
        return as_frame(self.fit_columns)

    def labelled(self, model: str) -> "Rolled":
        """The same rows under another model's name."""
        tables = (self.forecast_columns, self.fit_columns)
        return Rolled(*(table | {"model": filled(length(table), model)} for table in tables))


def roll(
    name: str,
    series: ReturnSeries,
    origins: np.ndarray,
    request: Request,
    kept: KeptFits | None = None,
    with_fits: bool = True,
) -> Rolled:
    """Forecast from each of the ascending `origins`. A day with no forecast is `failed`, and says why.

    Writing a day's parameters as text takes a tenth as long as fitting them, so a caller may do without.
    """
    model = build(name, request.options)
    needed = returns_needed(model, request)
    early, ready = origins[origins + 1 < needed], origins[origins + 1 >= needed]
    forecasts: list[Columns] = []
    fits: list[Columns] = []
    try:
        with np.errstate(all="ignore"):
            for prediction in predictions(name, model, series, ready, request, kept):
                forecasts += _forecasts(prediction, request)
                fits += [_fits(prediction)] if with_fits else []
    except (RiskjobsError, MemoryError):
        raise
    except Exception as error:
        log.exception("%s broke down", name)
        forecasts, fits = list(_failures(series, ready, request, f"the model broke down: {error!r}")), []
    if len(early) or not forecasts:
        forecasts += _failures(series, early, request, f"{name} needs at least {needed} returns")
    return Rolled(_table(name, series, forecasts, FORECAST_COLUMNS), _table(name, series, fits, FIT_COLUMNS))


def rounded(values: np.ndarray) -> np.ndarray:
    """Round to ten significant digits, so that the last bits of a sum do not make a figure look revised."""
    with np.errstate(all="ignore"):
        scale = 10.0 ** np.minimum(np.maximum(9 - np.floor(np.log10(np.abs(values))), 0), 22)
        return np.where(np.isfinite(values), np.rint(values * scale) / scale, np.nan)


def with_rounded(table: Columns, figures: Sequence[str]) -> Columns:
    """The table with the columns named in `figures` `rounded`."""
    return table | dict(
        zip(figures, rounded(np.array([table[name] for name in figures], float)), strict=True)
    )


def steady(frame: pd.DataFrame) -> pd.DataFrame:
    """The table with its figures `rounded`."""
    figures = frame.select_dtypes(float).columns.drop("level", errors="ignore")
    return frame.assign(**{name: rounded(frame[name].to_numpy()) for name in figures})


def _forecasts(prediction: Prediction, request: Request) -> Iterator[Columns]:
    levels = np.array([request.levels])
    for horizon in request.horizons:
        returns = prediction.fits.distribution(horizon, prediction.rows)
        outcomes = prediction.windows.series.outcomes(prediction.origins, horizon)[:, None]
        for side in request.sides:
            loss = prediction.guard(returns.loss(side), side, horizon)
            realised = realised_loss(outcomes, side)
            var = loss.quantile(levels)
            status, reason = prediction.judge(loss, levels, horizon, var)
            figures = {"var": var, "es": loss.tail_mean(levels), "loss": realised, "pit": loss.cdf(realised)}
            figures["spectral"] = loss.spectral(request.options.risk_aversion)
            keys = {"origin": prediction.origins[:, None], "side": side, "level": levels, "horizon": horizon}
            yield _flat(keys | figures | {"status": status, "reason": reason})


def _failures(series: ReturnSeries, origins: np.ndarray, request: Request, why: str) -> Iterator[Columns]:
    for horizon, side in product(request.horizons, request.sides):
        keys = {"origin": origins[:, None], "side": side, "level": [request.levels], "horizon": horizon}
        loss = realised_loss(series.outcomes(origins, horizon), side)[:, None]
        yield _flat(keys | {"loss": loss, "status": FAILED, "reason": why})


def _fits(prediction: Prediction) -> Columns:
    estimates, rows = prediction.fits.estimates, prediction.rows
    status, reason = prediction.verdict
    return _flat(
        {
            "origin": prediction.origins,
            "n": prediction.windows.length,
            "status": status,
            "reason": reason,
            "loglik": np.nan if estimates.loglik is None else estimates.loglik[rows],
            "params": _as_json(estimates.params, rows),
            "state": _as_json(estimates.state, rows),
        }
    )


def _as_json(named: Columns, rows: np.ndarray) -> np.ndarray:
    if not named:
        return filled(len(rows), "{}")
    table = np.column_stack([values[rows] for values in named.values()]).astype(float)
    # `json.dumps` would take as long as the fit. The keys are plain words, and the values numbers.
    pattern = "{" + ", ".join(f'"{name}": %.10g' for name in named) + "}"
    cells = np.where(np.isfinite(table), table, np.nan).tolist()
    return np.array([(pattern % tuple(row)).replace(": nan", ": null") for row in cells], object)


def _flat(columns: dict) -> Columns:
    """The values, broadcast to one shape and laid end to end."""
    arrays = [np.asarray(value, object if isinstance(value, str) else None) for value in columns.values()]
    shape, flat = np.broadcast(*arrays).shape, {}
    for name, array in zip(columns, arrays, strict=True):
        whole = np.empty(shape, array.dtype)
        whole[...] = array
        flat[name] = whole.ravel()
    return flat


def _table(name: str, series: ReturnSeries, parts: list[Columns], columns: list[str]) -> Columns:
    def column(key: str) -> np.ndarray:
        pieces = [part[key] if key in part else np.full(len(part["origin"]), np.nan) for part in parts]
        return np.concatenate(pieces) if pieces else np.empty(0, object if key in _TEXT else int)

    origins = column("origin")
    order = np.argsort(origins, kind="stable")
    table = {"as_of": series.dates[origins[order]], "model": filled(len(order), name)}
    table |= {key: column(key)[order] for key in columns[2:]}
    return with_rounded(table, [key for key in columns if key in (*FIGURES, "loglik")])
