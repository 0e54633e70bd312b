"""Where one day's ES comes from, what diversification saves, and how much of a figure is simulation noise."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd

from riskjobs.errors import RiskjobsError
from riskjobs.models.base import BOUNDARY, OK
from riskjobs.models.distributions.base import Side, realised_loss
from riskjobs.models.distributions.empirical import Empirical
from riskjobs.models.forecasting.prediction import Prediction, predictions, returns_needed
from riskjobs.models.portfolio.assets import gains
from riskjobs.models.portfolio.copula import Copula
from riskjobs.models.portfolio.series import Portfolio, book_return
from riskjobs.models.registry import build
from riskjobs.models.request import Request

if TYPE_CHECKING:  # importing the model compiles its kernels
    from riskjobs.models.portfolio.model import CopulaFits

SCRAMBLES = 16
KEY = ["side", "level", "horizon"]


@dataclass(frozen=True)
class Breakdown:
    """The breakdown of a portfolio's risk on one day.

    `totals` has a row for each side, level and horizon, and `positions` one for each asset of those. totals:
    var, es, standalone_es, gain, and the Monte Carlo standard errors var_error and es_error. positions:
    asset, contribution, share, standalone_es.
    """

    copula: Copula
    remarks: str
    totals: pd.DataFrame
    positions: pd.DataFrame


@np.errstate(all="ignore")
def break_down(name: str, portfolio: Portfolio, origin: int, request: Request) -> Breakdown | None:
    """Break down the risk under the copula model `name` at one origin.

    It is None if the model has no forecast there.
    """
    model = build(name, request.options)
    if min(origin + 1, request.window or origin + 1) < returns_needed(model, request):
        return None
    try:
        day = next(predictions(name, model, portfolio, np.array([origin]), request))
    except (RiskjobsError, MemoryError):
        raise
    except Exception:
        # The same fault has already made the forecast `failed`, and must not take the other models with it.
        return None
    status, remarks = (words[0] for words in day.verdict)
    if status not in (OK, BOUNDARY):
        return None
    fits = cast("CopulaFits", day.fits)
    cases = list(_cases(day, fits, request))
    if not cases:
        return None
    totals, positions = (pd.concat(frames, ignore_index=True) for frames in zip(*cases, strict=True))
    return Breakdown(fits.joint(0).copula, remarks, totals.merge(_noise(fits, request)), positions)


def _cases(
    day: Prediction, fits: "CopulaFits", request: Request
) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    book, origin, levels = fits.portfolio, fits.origins[0], np.array([request.levels])
    for horizon in request.horizons:
        profits = book.exposures[origin] * gains(fits.changes(horizon, 0), book.logarithmic)
        returns = book_return(profits.sum(axis=1))
        for side in request.sides:
            loss = day.guard(Empirical.of(returns[None]).loss(side), side, horizon)
            if loss.replaced[0]:
                continue
            var, es = loss.quantile(levels)[0], loss.tail_mean(levels)[0]
            alone = _standalone(profits, np.abs(book.weights(origin)), side, levels)
            for k, level in enumerate(request.levels):
                key = {"side": side, "level": level, "horizon": horizon}
                parts = _parts(profits, returns, side, level)
                # Under the floor, the simulated ES may be nothing at all, and then has no shares.
                share = parts / parts.sum() if parts.sum() > 0 else np.full(len(parts), np.nan)
                total = {"var": var[k], "es": es[k], "standalone_es": alone[:, k].sum()}
                each = {"contribution": share * es[k], "share": share, "standalone_es": alone[:, k]}
                yield (
                    pd.DataFrame([key | total | {"gain": alone[:, k].sum() - es[k]}]),
                    pd.DataFrame(key | {"asset": book.names} | each),
                )


def _parts(profits: np.ndarray, returns: np.ndarray, side: Side, level: float) -> np.ndarray:
    """Euler's allocation: the mean over the tail's draws of each loss, split as its P&L is."""
    losses, total = realised_loss(returns, side), profits.sum(axis=1)
    tail = len(losses) * (1 - level)
    worst = np.argsort(-losses)[: int(np.ceil(tail))]
    weights = np.minimum(tail - np.arange(len(worst)), 1) / tail
    return (weights * np.where(losses[worst] != 0, losses[worst] / total[worst], 0.0)) @ profits[worst]


def _standalone(profits: np.ndarray, shares: np.ndarray, side: Side, levels: np.ndarray) -> np.ndarray:
    """(asset, level): each position's ES as a book of its own, times its share of the gross exposure."""
    shares = np.where(shares > 0, shares, 1.0)
    return shares[:, None] * Empirical.of(book_return(profits / shares).T).loss(side).tail_mean(levels)


def _noise(fits: "CopulaFits", request: Request) -> pd.DataFrame:
    """The standard deviation of each figure over independent scrambles of the same number of draws."""
    rows, levels = [], np.array([request.levels])
    for scramble in range(1, SCRAMBLES + 1):
        again = replace(fits, draws=replace(fits.draws, scramble=scramble))
        for horizon in request.horizons:
            returns = again.distribution(horizon, np.array([0]))
            for side, k in product(request.sides, range(levels.size)):
                loss, level = returns.loss(side), levels[:, k : k + 1]
                rows.append(
                    (side, level.item(), horizon, loss.quantile(level).item(), loss.tail_mean(level).item())
                )
    return pd.DataFrame(rows, columns=[*KEY, "var_error", "es_error"]).groupby(KEY, as_index=False).std()
