"""`range`: filtered historical simulation on a volatility that reads the day's high and low.

Tomorrow's return is a draw z from the window's residuals, times the scale for a fall if z < 0 and that for
a rise if not. `volatility.py` has the scales and `tails.py` the residuals. No likelihood is maximised: the
weights were fitted once, across many series.
"""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from riskjobs.models.base import Estimates, Fits, Model, joined
from riskjobs.models.distributions.base import Distribution
from riskjobs.models.distributions.empirical import Empirical, SampleTails
from riskjobs.models.forecasting.resampling import once_per_seed
from riskjobs.models.forecasting.simulation import common_uniforms, summed_paths
from riskjobs.models.historical.simulation import beyond_sample
from riskjobs.models.options import ModelOptions
from riskjobs.models.ranges import constants, tails
from riskjobs.models.ranges.volatility import (
    FEWEST_DAYS,
    IMPLIED_DECAY,
    AveragedWindows,
    holiday_factor,
    implied_gaps,
)
from riskjobs.models.request import LONGEST_HORIZON
from riskjobs.models.series import Windows

# The weights for bars apply while half of this many latest days have one.
_RECENT_DAYS = 20


@dataclass(frozen=True)
class RangeFits(Fits):
    """`range` on a batch of windows.

    `scale` is (window, direction, day) in the window's unit, and ends with the day after the window. It
    includes `implied`, the log of the factor by which an implied volatility moves that day's scale, and the
    first of `reopening`, the factors (window, step) by which holidays raise those of the coming days.
    """

    pooled: constants.Constants
    history: AveragedWindows
    scale: np.ndarray
    implied: np.ndarray
    reopening: np.ndarray
    notes: np.ndarray

    @cached_property
    def shocks(self) -> np.ndarray:
        moves = self.history.moves
        return moves / np.where(moves < 0, self.scale[:, 0, :-1], self.scale[:, 1, :-1])

    @cached_property
    def ranked(self) -> np.ndarray:
        return tails.pooled(np.sort(self.shocks, axis=1), self.pooled.degrees)

    @cached_property
    def _tomorrow(self) -> np.ndarray:
        return self.history.unit * _directed(self.scale[:, 0, -1:], self.scale[:, 1, -1:], self.ranked)

    @cached_property
    def estimates(self) -> Estimates:  # type: ignore[override]
        params = {"mean_move": self.history.unit[:, 0], "leverage": self.history.slope}
        state = {"volatility": self._tomorrow.std(axis=1), "implied_factor": np.exp(self.implied)}
        return Estimates(params, state, notes=self.notes)

    def distribution(self, horizon: int, rows: np.ndarray) -> Distribution:
        if horizon == 1:
            return Empirical.of(self._tomorrow[rows])
        ranks = _drawn_ranks(self.ranked.shape[1], horizon)
        return summed_paths(lambda row: self.path_scales(row, ranks) * self.ranked[row].take(ranks), rows)

    def path_scales(self, row: int, ranks: np.ndarray) -> np.ndarray:
        """The scale (day, path) of residuals drawn by rank. Each brings the span that its own day had."""
        history, horizon = self.history, len(ranks)
        sizes = (history.sizes[row] / self.scale[row, :, :-1].mean(axis=0))[np.argsort(self.shocks[row])]
        implied = np.exp(self.implied[row] * IMPLIED_DECAY ** np.arange(horizon))
        days = np.column_stack([self.ranked[row], sizes])
        return history.unit[row] * history.path_scales(
            row, implied * self.reopening[row, :horizon], days, ranks
        )

    def replicates(self, row: int, count: int, rng: np.random.Generator) -> Fits:
        drawn, pulls, errors = _redrawn(rng, self.shocks.shape[1], count, self.pooled.error)
        return _Replicates(self, row, drawn, pulls, errors)

    def residuals(self, rows: np.ndarray) -> np.ndarray:
        return self.shocks[rows] / np.sqrt(np.mean(self.shocks[rows] ** 2, axis=1, keepdims=True))

    def caveat(self, level: float, horizon: int) -> str:
        return beyond_sample(self.shocks.shape[1], level) if horizon == 1 else ""

    def sample_size(self) -> int:
        return self.shocks.shape[1]


@dataclass(frozen=True)
class _Replicates(Fits):
    """One window's residuals `drawn` again (replicate, rank), each row times an error of the pooled weights.

    Over several days they ride on the scales that the window's own residuals gave.
    """

    fits: RangeFits
    row: int
    drawn: np.ndarray
    pulls: np.ndarray
    errors: np.ndarray
    estimates: Estimates = field(default_factory=Estimates)

    def _ranked(self, rows: np.ndarray, drawn: np.ndarray) -> np.ndarray:
        ordered_shocks, drawn = np.sort(self.fits.shocks[self.row]), drawn.astype(np.intp)
        pulled = ordered_shocks.take(drawn) + self.pulls[rows] * (
            self.fits.ranked[self.row] - ordered_shocks
        ).take(drawn)
        return self.errors[rows] * pulled

    def _tomorrow(self, ranked: np.ndarray) -> Empirical:
        down, up = self.fits.history.unit[self.row] * self.fits.scale[self.row, :, -1]
        return Empirical(_directed(down, up, ranked)[:, ::-1])

    def tails(self, horizon: int, rows: np.ndarray, share: float) -> Distribution:
        n = self.drawn.shape[1]
        kept = int(share * n) + 1
        if horizon > 1 or 2 * kept >= n:
            return self.distribution(horizon, rows)
        drawn = np.hstack([self.drawn[rows, :kept], self.drawn[rows, -kept:]])
        return SampleTails(self._tomorrow(self._ranked(rows, drawn)), 2 * kept / n)

    def distribution(self, horizon: int, rows: np.ndarray) -> Distribution:
        ranked = self._ranked(rows, self.drawn[rows])
        if horizon == 1:
            return self._tomorrow(ranked)
        ranks = _drawn_ranks(ranked.shape[1], horizon)
        paths = self.fits.path_scales(self.row, ranks)
        return summed_paths(lambda row: paths * ranked[row].take(ranks), np.arange(len(rows)))


class Range(Model):
    """The `range` model."""

    def __init__(self, options: ModelOptions) -> None:
        self.pooled = constants.shipped()

    def fit(self, windows: Windows) -> RangeFits:
        series = windows.series
        spans = series.windowed_spans(windows)
        known = np.zeros(windows.returns.shape, bool) if spans is None else np.isfinite(spans)
        barred = (known.sum(axis=1) >= FEWEST_DAYS) & (known[:, -_RECENT_DAYS:].mean(axis=1) >= 0.5)
        history = AveragedWindows.of(windows.returns, spans, self.pooled.weights[barred.astype(int)])
        scale = history.scale
        notes, implied = _bar_notes(known, barred), np.zeros(len(windows))
        if series.implied is not None:
            quotes = windows.cut(series.implied)
            gaps = self.pooled.implied * implied_gaps(quotes, scale.mean(axis=1))
            scale, implied = scale * np.exp(gaps[:, None]), gaps[:, -1]
            notes = joined(notes, _implied_notes(np.isfinite(quotes)))
        reopening = np.ones((len(windows), LONGEST_HORIZON))
        if series.holidays is not None:
            holidays = series.holidays[windows.origins]
            reopening, notes = holiday_factor(holidays), joined(notes, _holiday_notes(holidays[:, 0]))
            scale[:, :, -1] *= reopening[:, :1]
        return RangeFits(self.pooled, history, scale, implied, reopening, notes)


@once_per_seed
def _redrawn(rng: np.random.Generator, n: int, count: int, error: float) -> tuple[np.ndarray, ...]:
    """The `drawn`, `pulls` and `errors` of `_Replicates`."""
    drawn = rng.integers(n, size=(count, n), dtype=np.int32)
    drawn.sort(axis=1)
    # How far this series shares the pooled tail is not known either: from not at all to twice as far.
    return drawn, rng.uniform(0, 2, (count, 1)), rng.lognormal(0, error, (count, 1))


def _directed(down: np.ndarray, up: np.ndarray, shocks: np.ndarray) -> np.ndarray:
    return shocks * np.where(shocks < 0, down, up)


@lru_cache(maxsize=4)
def _drawn_ranks(n: int, horizon: int) -> np.ndarray:
    return (common_uniforms(horizon) * n).astype(np.intp)


def _bar_notes(known: np.ndarray, barred: np.ndarray) -> np.ndarray:
    cases = {
        "no highs and lows, so it uses closes alone": ~known.any(axis=1),
        "too few highs and lows, so it leans on closes": ~barred,
        "the last day has no usable high and low, so its close is used": ~known[:, -1],
    }
    return np.select(list(cases.values()), list(cases), "").astype(object)


def _holiday_notes(holidays: np.ndarray) -> np.ndarray:
    notes = np.full(len(holidays), "", object)
    for row in np.flatnonzero(holidays):
        count, rise = holidays[row], holiday_factor(holidays[row]) - 1
        closure = "a holiday" if count == 1 else f"{count} days of holiday"
        notes[row] = f"the next day follows {closure}, so its volatility is {rise:.0%} higher"
    return notes


def _implied_notes(known: np.ndarray) -> np.ndarray:
    cases = {
        f"the implied volatility has under {FEWEST_DAYS} days, and is not used": known.sum(axis=1)
        < FEWEST_DAYS,
        "the last day has no implied volatility, so an earlier one counts for less": ~known[:, -1],
    }
    return np.select(list(cases.values()), list(cases), "").astype(object)
