"""`ensemble`: at every level, the weighted mean of its members' quantiles.

VaR, ES and the spectral measure are linear in the quantiles, so each is the same mean of the members' own.
A member's weight is in proportion to S^-8, S being its pinball score over the last 250 days, each day
counted in proportion to how recent it is. So a score 9% worse halves the weight.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtr, ndtri

from riskjobs.backtest.record import Floats
from riskjobs.backtest.scores.panel import YEAR, Panel
from riskjobs.models.base import BOUNDARY, FAILED, FALLBACK, OK
from riskjobs.models.forecasting.columns import Columns
from riskjobs.models.forecasting.grid import ForecastGrid
from riskjobs.models.forecasting.rolling import FIGURES, rounded, with_rounded

ENSEMBLE = "ensemble"
MEMORY = YEAR
SHARPNESS = 8


def weights(panel: Panel, origins: np.ndarray) -> Floats:
    """Shares (origin, member) that sum to 1, or are all 0 where no member has a forecast."""
    scores = np.where(np.isfinite(panel.scores), panel.scores, 0.0)
    padded = np.concatenate([np.zeros((MEMORY, len(panel.models))), scores])
    # Fading, so that the weights do not jump when a hard day drops out of memory.
    recency = np.arange(1.0, MEMORY + 1)
    past = sliding_window_view(padded, MEMORY, axis=0)
    score = np.array([past[origin] @ recency for origin in origins]).reshape(-1, len(panel.models))
    score = np.where(np.isfinite(panel.top_var[origins]), np.maximum(score, 1e-300), np.inf)
    with np.errstate(invalid="ignore"):
        return _shares(np.nan_to_num((score.min(axis=1, keepdims=True) / score) ** SHARPNESS))


def with_ensemble(panel: Panel, origins: np.ndarray) -> Panel:
    """The panel with the ensemble's own track record at `origins` as its first column."""
    var = np.full((len(panel.var), 1, panel.var.shape[2]), np.nan)
    shares = weights(panel, origins)
    for level in range(var.shape[2]):
        var[origins, 0, level] = rounded(weighted(panel.var[origins, :, level], shares))
    return Panel((ENSEMBLE, *panel.models), panel.loss, np.concatenate([var, panel.var], axis=1))


def weighted(figures: Floats, shares: Floats) -> Floats:
    """The mean of each row over the members that have a figure."""
    shares = _shares(shares * np.isfinite(figures))
    return np.where(shares.any(axis=1), (shares * np.where(shares > 0, figures, 0)).sum(axis=1), np.nan)


def combine(rows: Columns, members: tuple[str, ...], grid: ForecastGrid, shares: Floats) -> Columns:
    """The ensemble's figures in each cell of `grid`, from the members' `rows` and their `shares` of it."""
    found = grid.lay_out(rows, members, [*FIGURES, "status"])
    shares = _shares(shares * np.isfinite(found["var"]))
    figures = {name: weighted(found[name], shares) for name in ("var", "es", "spectral")}
    figures["pit"] = _pit(found, grid.keys()["level"], shares)
    status, reason = (np.array(words, object) for words in _verdict(found["status"], shares, members))
    return with_rounded(figures, list(figures)) | {
        "loss": found["loss"][:, 0],
        "status": status,
        "reason": reason,
    }


def _shares(mass: Floats) -> Floats:
    total = mass.sum(axis=1, keepdims=True)
    return mass / np.where(total > 0, total, 1)


def _pit(found: dict[str, np.ndarray], level: Floats, shares: Floats) -> Floats:
    """Take each member's quantile as linear in the normal score, between the day's loss and its VaR.

    That is exact for normal members, and always puts the PIT above the level just when the VaR is breached.
    """
    score, top = ndtri(np.clip(found["pit"], 1e-12, 1 - 1e-12)), ndtri(level)[:, None]
    with np.errstate(all="ignore"):
        slope = (found["var"] - found["loss"]) / (top - score)
    # A loss on the very step of an empirical distribution that holds the VaR gives no slope.
    slope = np.where(np.isfinite(slope) & (slope > 0), slope, np.abs(found["var"]) / top)
    return ndtr(top[:, 0] - weighted(found["var"] - found["loss"], shares) / weighted(slope, shares))


def _verdict(status: np.ndarray, shares: Floats, members: tuple[str, ...]) -> tuple[list[str], list[str]]:
    """The status of most of the weight. A member that is left out is named."""
    fallen = (shares * (status == FALLBACK)).sum(axis=1)
    doubtful = fallen + (shares * (status == BOUNDARY)).sum(axis=1)
    statuses, reasons = [], []
    for row, absent in enumerate(status == FAILED):
        if not shares[row].any():
            word, sentences = FAILED, ["no member has a forecast"]
        else:
            word, sentences = OK, []
            if fallen[row] > 0.5:
                word, sentences = FALLBACK, [f"{fallen[row]:.0%} of the weight is on members that fell back"]
            elif doubtful[row] > 0.5:
                word, sentences = BOUNDARY, [f"{doubtful[row]:.0%} of the weight is on members at a boundary"]
            if absent.any():
                sentences.append(f"without {', '.join(np.array(members)[absent])}")
        statuses.append(word)
        reasons.append("; ".join(sentences))
    return statuses, reasons
