"""Bootstrap intervals around VaR and ES, with a refit in each replicate.

The random numbers follow from the model's name and the date alone, so a day has one interval however it
is reached.
"""

import logging
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from riskjobs.errors import InputError, RiskjobsError
from riskjobs.models.base import FAILED, Fits
from riskjobs.models.forecasting.columns import Columns, as_frame, from_rows
from riskjobs.models.forecasting.prediction import (
    PROBED_LEVEL,
    KeptFits,
    Prediction,
    predictions,
    returns_needed,
)
from riskjobs.models.forecasting.resampling import once_per_seed
from riskjobs.models.forecasting.rolling import with_rounded
from riskjobs.models.registry import build
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries

log = logging.getLogger(__name__)

REPLICATES = 999
CONFIDENCE = 0.9
BOUNDS = ["var_low", "var_high", "es_low", "es_high"]
INTERVAL_COLUMNS: dict[str, Any] = {
    **{"as_of": "datetime64[D]", "model": object, "side": object, "level": float, "horizon": int},
    **dict.fromkeys(BOUNDS, float),
    **{"replicates": int, "failed": int, "reason": object},
}

# Replicates whose simulated paths are held in memory together. One day's take far less room.
_CHUNK = 128
# Where fewer days than this lie beyond the VaR, an ES rests on the days before it too.
_FEWEST_EXCESSES = 5


@dataclass(frozen=True)
class Replicates:
    """One origin's figures (replicate, horizon, side, level), in the request's order; NaN where one failed.

    A day that has no interval has no replicates, and a `reason`.
    """

    origin: int
    var: np.ndarray
    es: np.ndarray
    reason: str = ""


def intervals(
    name: str,
    series: ReturnSeries,
    origins: np.ndarray,
    request: Request,
    count: int = REPLICATES,
    confidence: float = CONFIDENCE,
) -> pd.DataFrame:
    """A row of `INTERVAL_COLUMNS` for each forecast from the ascending `origins`."""
    days = replicate(name, series, origins, request, count)
    return as_frame(interval_table(name, series, days, request, confidence))


def replicate(
    name: str,
    series: ReturnSeries,
    origins: np.ndarray,
    request: Request,
    count: int,
    kept: KeptFits | None = None,
) -> Iterator[Replicates]:
    """The bootstrap's figures for each of the ascending `origins`, in order."""
    if count < 1:
        raise InputError(f"an interval cannot be made of {count} replicates; {REPLICATES} is usual")
    model = build(name, request.options)
    needed = returns_needed(model, request)
    done = int(np.searchsorted(origins, needed - 1))
    for origin in origins[:done]:
        yield _none(origin, request, f"{name} needs at least {needed} returns")
    try:
        for prediction in predictions(name, model, series, origins[done:], request, kept):
            for row in prediction.rows:
                yield _replicate_day(name, replace(prediction, rows=np.array([row])), request, count)
                done += 1
    except (RiskjobsError, MemoryError):
        raise
    except Exception as error:
        log.exception("the bootstrap of %s broke down", name)
        for origin in origins[done:]:
            yield _none(origin, request, f"the bootstrap broke down: {error!r}")


def interval_table(
    name: str,
    series: ReturnSeries,
    days: Iterable[Replicates],
    request: Request,
    confidence: float = CONFIDENCE,
) -> Columns:
    """Percentile intervals: of 999 replicates at 90%, the 50th and the 950th."""
    if not 0 < confidence < 1:
        raise InputError(f"an interval's confidence is {confidence:g}; give a share such as {CONFIDENCE}")
    ends = [(1 - confidence) / 2, (1 + confidence) / 2]
    axes = (request.horizons, request.sides, request.levels)
    rows = []
    for day in days:
        for (h, horizon), (s, side), (k, level) in product(*map(enumerate, axes)):
            figures = np.stack([day.var[:, h, s, k], day.es[:, h, s, k]])
            count, good = figures.shape[1], np.isfinite(figures).all(axis=0)
            bounds, reason = np.full(4, np.nan), day.reason
            if 2 * good.sum() > count:
                bounds = np.quantile(figures[:, good], ends, axis=1, method="weibull").T.ravel()
            elif not reason:
                reason = "half of the replicates or more failed"
            key = (series.dates[day.origin], name, side, level, horizon)
            rows.append((*key, *bounds, count, count - int(good.sum()), reason))
    return with_rounded(from_rows(rows, INTERVAL_COLUMNS), BOUNDS)


def _shape(count: int, request: Request) -> tuple[int, ...]:
    return count, len(request.horizons), len(request.sides), len(request.levels)


def _none(origin: int, request: Request, reason: str) -> Replicates:
    return Replicates(int(origin), np.empty(_shape(0, request)), np.empty(_shape(0, request)), reason)


@np.errstate(all="ignore")
def _replicate_day(name: str, day: Prediction, request: Request, count: int) -> Replicates:
    origin = int(day.origins[0])
    if day.unusable[0] or day.verdict[0][0] == FAILED:
        return _none(origin, request, f"{name} has no fit to resample: {day.verdict[1][0]}")
    date = str(day.windows.series.dates[origin])
    rng = np.random.default_rng([zlib.crc32(name.encode()), zlib.crc32(date.encode())])
    refits = day.fits.replicates(int(day.rows[0]), count, rng)
    if refits is None:
        return _none(origin, request, f"{name} estimates nothing, so it has no interval")
    var, es = _figures(day, refits, request, count)
    if size := day.fits.sample_size():
        es = var + (es - var) * _unseen_tail(rng, size, request.levels, count)
    return Replicates(origin, var, es)


@once_per_seed
def _unseen_tail(rng: np.random.Generator, size: int, levels: tuple[float, ...], count: int) -> np.ndarray:
    """Factors (replicate, 1, 1, level) on ES - VaR, for the losses that the window happened not to hold.

    No resample is worse than the window's worst day, so a window with a mild tail gets an interval that is
    both low and narrow. Given k exponential excesses of mean m, their true mean is distributed as
    m k / Gamma(k). Here k is the number of days expected beyond the VaR.
    """
    k = np.maximum(size * (1 - np.array(levels)), _FEWEST_EXCESSES)
    return k / gammaincinv(k, rng.random((count, 1, 1, 1)))


def _figures(day: Prediction, refits: Fits, request: Request, count: int) -> np.ndarray:
    """VaR and ES of each refit, under the same floor as the day's own forecast."""
    levels = np.array([request.levels])
    figures = np.full((2, *_shape(count, request)), np.nan)
    faults = refits.estimates.faults
    usable = np.arange(count) if faults is None else np.flatnonzero(faults == "")
    for h, horizon in enumerate(request.horizons):
        chunk = _CHUNK if horizon > 1 else 8 * _CHUNK
        for begin in range(0, len(usable), chunk):
            rows = usable[begin : begin + chunk]
            returns = refits.tails(horizon, rows, 1 - min(*request.levels, PROBED_LEVEL))
            for s, side in enumerate(request.sides):
                loss = day.guard(returns.loss(side), side, horizon)
                pair = np.stack([loss.quantile(levels), loss.tail_mean(levels)])
                figures[:, rows, h, s] = np.where(loss.replaced[:, None], np.nan, pair)
    return figures
