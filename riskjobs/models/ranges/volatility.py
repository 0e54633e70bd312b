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

from riskjobs.models.ranges.constants import ADDED

Averages = dict[tuple[str, int], np.ndarray]
"""Exponentially weighted means, by what is averaged and the half-life."""

_HALF_LIVES = {"absolute": (16,), "size": (1, 4, 16, 64), "square": (4, 16), "move": (4, 64), "shock": (64,)}
# Days of spans, or of an implied volatility, that are needed to learn its level.
FEWEST_DAYS = 60
# A span counts for at most the day's move and this many rough volatilities, in case the bar is a misprint.
_WIDEST_SPAN = 4.0
_WILDEST_SHOCK = 5.0
# What an implied volatility last said fades by this factor for each day without a new one.
IMPLIED_DECAY = 0.9
_WIDEST_IMPLIED_GAP = np.log(2)
# The variance that builds up over a holiday, as a share of a trading day's.
# `benchmarks.accuracy.holidays` fits it.
HOLIDAY_VARIANCE = 0.21


@dataclass(frozen=True)
class Levels:
    """What each window says of the series itself, as columns: the means of r^2 and z^2, and the slope."""

    square: np.ndarray
    shock: np.ndarray
    slope: np.ndarray

    def of_row(self, row: int) -> "Levels":
        return Levels(self.square[row], self.shock[row], self.slope[row])


@dataclass(frozen=True)
class AveragedWindows:
    """Windows (window, day) and their `averages`, of which column j is known on the eve of day j."""

    unit: np.ndarray
    moves: np.ndarray
    sizes: np.ndarray
    averages: Averages
    levels: Levels

    @classmethod
    def of(cls, returns: np.ndarray, spans: np.ndarray | None) -> Self:
        unit = _mean(np.abs(returns))
        moves = returns / unit
        absolute = np.abs(moves)
        rough = _rough({("absolute", 16): moving_mean(absolute, 16, 1.0)})[:, :-1]
        shocks = _shocks(moves, rough)
        sizes = absolute if spans is None else _sizes(absolute, spans, rough)
        square, shock = _mean(moves**2), _mean(shocks**2)
        daily = _daily(moves, sizes, shocks, square, shock)
        averages = {
            (name, days): moving_mean(daily[name], days, 0.0 if name == "move" else 1.0)
            for name, half_lives in _HALF_LIVES.items()
            for days in half_lives
        }
        tilt, excess = _tilt(averages)[:, :-1], np.abs(shocks) - _mean(np.abs(shocks))
        slope = (tilt * excess).mean(axis=1, keepdims=True) / _mean(tilt**2)
        return cls(unit, moves, sizes, averages, Levels(square, shock, np.clip(slope, -2 / 3, 2 / 3)))


def terms(averages: Averages, levels: Levels) -> np.ndarray:
    """The terms of the scale along a new second-to-last axis, in the order of `TERMS`."""
    trend, tilt = 16 * averages["move", 64], _tilt(averages)
    columns = [
        np.ones_like(tilt),
        *(averages["size", days] for days in _HALF_LIVES["size"]),
        *(np.sqrt(averages["square", days]) for days in _HALF_LIVES["square"]),
        4 * np.abs(averages["move", 4]),
        np.maximum(trend, 0),
        np.maximum(-trend, 0),
        tilt,
        tilt * levels.slope,
        np.log(np.clip(averages["shock", 64], 1 / np.e, np.e)),
    ]
    return np.stack(columns, axis=-2)


def scales(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the scales (..., direction, day).

    `weights` are (..., direction, term), and `values` are (..., term, day).
    """
    split = len(ADDED)
    return (
        weights[..., :split] @ values[..., :split, :] * np.exp(weights[..., split:] @ values[..., split:, :])
    )


def advanced(averages: Averages, levels: Levels, moves: np.ndarray, sizes: np.ndarray) -> Averages:
    """The averages after one more day."""
    daily = _daily(moves, sizes, _shocks(moves, _rough(averages)), levels.square, levels.shock)
    return {
        (name, days): mean + (1 - 0.5 ** (1 / days)) * (daily[name] - mean)
        for (name, days), mean in averages.items()
    }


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


def _daily(
    moves: np.ndarray, sizes: np.ndarray, shocks: np.ndarray, square: np.ndarray, shock: np.ndarray
) -> dict[str, np.ndarray]:
    relative = {"square": moves**2 / square, "shock": shocks**2 / shock}
    return {"absolute": np.abs(moves), "size": sizes, "move": moves} | relative


def _sizes(absolute: np.ndarray, spans: np.ndarray, rough: np.ndarray) -> np.ndarray:
    known = np.isfinite(spans)
    known &= known.sum(axis=1, keepdims=True) >= FEWEST_DAYS
    spans, moved = np.where(known, spans, 0), _mean(absolute * known)
    ceiling = absolute + _WIDEST_SPAN * rough
    # Rescaled twice, so that a span which is capped does not depress all the others.
    for _ in range(2):
        spans = np.minimum(spans * moved / _mean(spans), ceiling)
    return np.where(known, spans, absolute)


def _rough(averages: Averages) -> np.ndarray:
    return 0.15 + 0.85 * averages["absolute", 16]


def _shocks(moves: np.ndarray, rough: np.ndarray) -> np.ndarray:
    return np.clip(moves / rough, -_WILDEST_SHOCK, _WILDEST_SHOCK)


def _tilt(averages: Averages) -> np.ndarray:
    return np.tanh(4 / 3 * averages["move", 4] / _rough(averages))


def _mean(values: np.ndarray) -> np.ndarray:
    """Return the mean of each row, as a column that is safe to divide by."""
    mean = values.mean(axis=1, keepdims=True)
    return np.where(mean > 0, mean, 1.0)


def moving_mean(values: np.ndarray, half_life: int, start: float | np.ndarray) -> np.ndarray:
    """The exponentially weighted mean of each row, from `start`. Column j is known on the eve of day j."""
    from scipy.signal import lfilter  # slow to import

    decay = 0.5 ** (1 / half_life)
    led = np.concatenate([np.full((len(values), 1), start / (1 - decay)), values], axis=1)
    return lfilter([1 - decay], [1, -decay], led)
