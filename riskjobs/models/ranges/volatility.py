"""The volatility of `range`: one scale for a fall and one for a rise, from moving averages of the window.

Returns r are in units of the window's mean |r|, and x_h is the exponentially weighted mean of x with a
half-life of h days. A day's `size` is its span, rescaled to the level of |r|, or |r| if it has none.

    scale = (a0 + a . (size_1, size_4, size_16, size_64, rms_4, rms_16, swing, rally, decline))
            x exp(b . (tilt, leverage, surprise))

- rms_h is the root of (r^2)_h over the window's mean r^2.
- swing = 4 |r_4|, rally = 16 max(r_64, 0) and decline = 16 max(-r_64, 0): a trend foretells larger moves.
- tilt = tanh(4 r_4 / 3 v) is the recent direction, v = 0.15 + 0.85 |r|_16 being a rough volatility.
  leverage is the tilt times the window's own slope of |z| on it, with z = r / v held within 5.
- surprise is the log of (z^2)_64 over the window's mean z^2: whether moves have been outrunning v.

The sum over time scales follows Corsi's HAR model (2009), the use of the range Parkinson (1980), and the
trend terms Zumbach (2010).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from riskjobs.models.kernels import range_scales
from riskjobs.models.series import moving_mean

# Days of spans, or of an implied volatility, that are needed to learn its level.
FEWEST_DAYS = 60
# A span counts for at most the day's move and this many rough volatilities, in case the bar is a misprint.
_WIDEST_SPAN = 4.0
# What an implied volatility last said fades by this factor for each day without a new one.
IMPLIED_DECAY = 0.9
_WIDEST_IMPLIED_GAP = np.log(2)
# The variance that builds up over a holiday, as a share of a trading day's.
# `benchmarks.accuracy.holidays` fits it.
HOLIDAY_VARIANCE = 0.21


@dataclass(frozen=True)
class AveragedWindows:
    """Windows (window, day), and their `scale` (window, direction, day) up to the day after each.

    `weights` are (window, direction, term). `means` and `levels` are where `range_scales` left each window.
    """

    unit: np.ndarray
    moves: np.ndarray
    sizes: np.ndarray
    weights: np.ndarray
    scale: np.ndarray
    means: np.ndarray
    levels: np.ndarray

    @classmethod
    def of(cls, returns: np.ndarray, spans: np.ndarray | None, weights: np.ndarray) -> Self:
        (count, days), unit = returns.shape, _mean(np.abs(returns))
        moves = np.ascontiguousarray(returns / unit)
        sizes = np.abs(moves) if spans is None else _sizes(np.abs(moves), spans)
        scale = np.empty((count, 2, days + 1))
        means, levels = np.empty((count, range_scales.AVERAGES)), np.empty((count, range_scales.LEVELS))
        range_scales.window_scales(moves, sizes, weights.reshape(count, -1), scale, means, levels)
        return cls(unit, moves, sizes, weights, scale, means, levels)

    @property
    def slope(self) -> np.ndarray:
        return self.levels[:, range_scales.SLOPE]

    def path_scales(self, row: int, factors: np.ndarray, days: np.ndarray, ranks: np.ndarray) -> np.ndarray:
        """Return the scales (day, path) after one window, as `range_scales.path_scales` describes."""
        scales, weights = np.empty(ranks.shape), self.weights[row].ravel()
        range_scales.path_scales(self.means[row], self.levels[row], weights, factors, days, ranks, scales)
        return scales


def implied_gaps(implied: np.ndarray, realised: np.ndarray) -> np.ndarray:
    """ln(implied / `realised` volatility), less its mean over the window, on the eve of each day.

    Taking out the mean removes the unit and the risk premium. A day without one keeps the last gap, faded.
    """
    gaps = np.log(np.pad(implied, ((0, 0), (1, 0)), constant_values=np.nan) / realised)
    known = np.isfinite(gaps)
    count = known.sum(axis=1, keepdims=True)
    gaps = gaps - np.nansum(gaps, axis=1, keepdims=True) / np.maximum(count, 1)
    gaps = np.where(known & (count >= FEWEST_DAYS), gaps, 0).clip(-_WIDEST_IMPLIED_GAP, _WIDEST_IMPLIED_GAP)
    days = np.arange(gaps.shape[1])
    last = np.maximum.accumulate(np.where(known, days, 0), axis=1)
    return np.take_along_axis(gaps, last, axis=1) * IMPLIED_DECAY ** (days - last)


def holiday_factor(holidays: np.ndarray, variance: float = HOLIDAY_VARIANCE) -> np.ndarray:
    """What multiplies the scale of a day that follows so many `holidays`."""
    return np.sqrt(1 + variance * holidays)


def _sizes(absolute: np.ndarray, spans: np.ndarray) -> np.ndarray:
    steady = range_scales.STEADY_SHARE
    rough = steady + (1 - steady) * moving_mean(absolute, 16, 1.0)[:, :-1]
    known = np.isfinite(spans)
    known &= known.sum(axis=1, keepdims=True) >= FEWEST_DAYS
    spans, moved = np.where(known, spans, 0), _mean(absolute * known)
    ceiling = absolute + _WIDEST_SPAN * rough
    # Rescaled twice, so that a span which is capped does not depress all the others.
    for _ in range(2):
        spans = np.minimum(spans * moved / _mean(spans), ceiling)
    return np.ascontiguousarray(np.where(known, spans, absolute))


def _mean(values: np.ndarray) -> np.ndarray:
    """Return the mean of each row, as a column that is safe to divide by."""
    mean = values.mean(axis=1, keepdims=True)
    return np.where(mean > 0, mean, 1.0)
