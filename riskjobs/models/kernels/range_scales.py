"""The scales of `range`, along windows of real days or along simulated paths, eight at a time.

`ranges/volatility.py` has the formula. Each average x_h moves as x_h' = x_h + (1 - 2^(-1/h)) (x - x_h).
Weights are those of a fall and then those of a rise, each in the order of `TERMS`.
"""

from typing import Any

import numpy as np
from numba import types

from riskjobs.models.kernels.compiled import ANY_MATRIX, ANY_VECTOR, MATRIX, STACK, compiled, inlined
from riskjobs.models.kernels.parts.exponential import exponential
from riskjobs.models.kernels.parts.lanes import (
    WIDTH,
    Lanes,
    at_least,
    lane,
    lanes,
    root,
    store,
    where_negative,
    with_lane,
    zero_lanes,
)

# The averages: of |r|, of the size (four), of r^2 (two), of r (two) and of z^2.
HALF_LIVES = (16, 1, 4, 16, 64, 4, 16, 4, 64, 64)
ABSOLUTE, SIZE, SQUARE, MOVE, SHOCK, AVERAGES = 0, 1, 5, 7, 9, 10
# What a window says of its series: the means of r^2 and of z^2, and the slope of |z| on the tilt.
MEAN_SQUARE, MEAN_SHOCK, SLOPE, LEVELS = range(4)
# The rough volatility is this much of the window's mean |r|, and for the rest |r|_16.
STEADY_SHARE = 0.15

_GAINS = tuple(1 - 0.5 ** (1 / days) for days in HALF_LIVES)
_TERMS, _WEIGHTS = 13, 26
_WILDEST_SHOCK, _STEEPEST = 5.0, 2 / 3


@inlined
def _absolute(x: Lanes) -> Lanes:
    return x - 2.0 * where_negative(x, x)


@inlined
def _clipped(x: Lanes, lowest: float, highest: float) -> Lanes:
    return 0.0 - at_least(0.0 - at_least(x, lowest), -highest)


@inlined
def _divisor(mean: Lanes) -> Lanes:
    """Return the mean, or 1 where it is 0."""
    return mean + where_negative(mean - 1e-300, 1.0)


@inlined
def _log_near_one(x: Lanes) -> Lanes:
    """ln x = 4 artanh((sqrt x - 1) / (sqrt x + 1)) by its series, good to 1e-14 from 1/e to e."""
    half = root(x)
    u = (half - 1.0) / (half + 1.0)
    square, series = u * u, lanes(0.0)
    for power in range(21, 0, -2):
        series = series * square + 4.0 / power
    return u * series


@inlined
def _rough(means: Any) -> Lanes:
    return STEADY_SHARE + (1 - STEADY_SHARE) * means[ABSOLUTE]


@inlined
def _tilt(means: Any) -> Lanes:
    return 1.0 - 2.0 / (exponential(8 / 3 * means[MOVE] / _rough(means)) + 1.0)


@inlined
def _begin(means: Any) -> None:
    for k in range(AVERAGES):
        means[k] = lanes(0.0 if MOVE <= k < SHOCK else 1.0)


@inlined
def _advance(means: Any, levels: Any, move: Lanes, size: Lanes) -> Lanes:
    """Move the averages on by one day, and return its z."""
    shock = _clipped(move / _rough(means), -_WILDEST_SHOCK, _WILDEST_SHOCK)
    square, surprise = move * move / levels[MEAN_SQUARE], shock * shock / levels[MEAN_SHOCK]
    daily = (_absolute(move), size, size, size, size, square, square, move, move, surprise)
    for k in range(AVERAGES):
        means[k] += _GAINS[k] * (daily[k] - means[k])
    return shock


@inlined
def _scales(means: Any, levels: Any, weights: Any, found: Any) -> None:
    """Fill in the scale of a fall and that of a rise."""
    trend, tilt = 16.0 * means[MOVE + 1], _tilt(means)
    sizes = (lanes(1.0), means[SIZE], means[SIZE + 1], means[SIZE + 2], means[SIZE + 3])
    rms = (root(means[SQUARE]), root(means[SQUARE + 1]))
    added = sizes + rms + (4.0 * _absolute(means[MOVE]), at_least(trend, 0.0), at_least(0.0 - trend, 0.0))
    multiplied = (tilt, tilt * levels[SLOPE], _log_near_one(_clipped(means[SHOCK], 1 / np.e, np.e)))
    for way in range(2):
        level = power = lanes(0.0)
        for k in range(len(added)):
            level += weights[_TERMS * way + k] * added[k]
        for k in range(len(multiplied)):
            power += weights[_TERMS * way + len(added) + k] * multiplied[k]
        found[way] = level * exponential(power)


@inlined
def _column(table: np.ndarray, first: int, column: int) -> Lanes:
    """Return a cell of each of eight rows. The last row stands in for those beyond it."""
    values = lanes(0.0)
    for index in range(WIDTH):
        values = with_lane(
            values, table[np.uint64(min(first + index, len(table) - 1)), np.uint64(column)], index
        )
    return values


@inlined
def _put(values: Lanes, table: np.ndarray, first: int, column: int) -> None:
    for index in range(WIDTH):
        table[np.uint64(min(first + index, len(table) - 1)), np.uint64(column)] = lane(values, index)


@inlined
def _find_levels(moves: np.ndarray, first: int, means: Any, levels: Any) -> None:
    n, sums = moves.shape[1], zero_lanes(6)
    levels[MEAN_SQUARE] = levels[MEAN_SHOCK] = lanes(1.0)
    _begin(means)
    for t in range(n):
        move, tilt = _column(moves, first, t), _tilt(means)
        shock = _absolute(_advance(means, levels, move, move))
        daily = (move * move, shock * shock, shock, tilt, tilt * shock, tilt * tilt)
        for k in range(6):
            sums[k] += daily[k] / float(n)
    levels[MEAN_SQUARE], levels[MEAN_SHOCK] = _divisor(sums[0]), _divisor(sums[1])
    levels[SLOPE] = _clipped(
        (sums[4] - sums[3] * _divisor(sums[2])) / _divisor(sums[5]), -_STEEPEST, _STEEPEST
    )


@compiled((MATRIX, MATRIX, MATRIX, STACK, MATRIX, MATRIX))
def window_scales(
    moves: np.ndarray,
    sizes: np.ndarray,
    weights: np.ndarray,
    scales: np.ndarray,
    last_means: np.ndarray,
    window_levels: np.ndarray,
) -> None:
    """Fill in the last three. `scales` (window, direction, day) ends with the day after the window."""
    means, levels, weighting, found = (
        zero_lanes(AVERAGES),
        zero_lanes(LEVELS),
        zero_lanes(_WEIGHTS),
        zero_lanes(2),
    )
    for first in range(0, len(moves), WIDTH):
        _find_levels(moves, first, means, levels)
        for k in range(_WEIGHTS):
            weighting[k] = _column(weights, first, k)
        _begin(means)
        for t in range(moves.shape[1] + 1):
            _scales(means, levels, weighting, found)
            for way in range(2):
                _put(found[way], scales[:, way], first, t)
            if t < moves.shape[1]:
                _advance(means, levels, _column(moves, first, t), _column(sizes, first, t))
        for k in range(AVERAGES):
            _put(means[k], last_means, first, k)
        for k in range(LEVELS):
            _put(levels[k], window_levels, first, k)


@compiled((*(ANY_VECTOR,) * 4, MATRIX, types.Array(types.intp, 2, "C", readonly=True), MATRIX))
def path_scales(
    last_means: np.ndarray,
    window_levels: np.ndarray,
    weights: np.ndarray,
    factors: np.ndarray,
    days: np.ndarray,
    ranks: np.ndarray,
    scales: np.ndarray,
) -> None:
    """Fill in the `scales` (day, path) of a multiple of eight paths, each day's times its own of `factors`.

    The paths draw by `ranks` from `days`, whose rows hold a residual and a size relative to its scale.
    """
    means, levels, weighting, found = (
        zero_lanes(AVERAGES),
        zero_lanes(LEVELS),
        zero_lanes(_WEIGHTS),
        zero_lanes(2),
    )
    for k in range(LEVELS):
        levels[k] = lanes(window_levels[k])
    for k in range(_WEIGHTS):
        weighting[k] = lanes(weights[k])
    for first in range(0, ranks.shape[1], WIDTH):
        for k in range(AVERAGES):
            means[k] = lanes(last_means[k])
        for t in range(len(ranks)):
            shock = size = lanes(0.0)
            for index in range(WIDTH):
                rank = np.uint64(ranks[t, np.uint64(first + index)])
                shock, size = with_lane(shock, days[rank, 0], index), with_lane(size, days[rank, 1], index)
            _scales(means, levels, weighting, found)
            down, up = factors[t] * found[0], factors[t] * found[1]
            scale = up + where_negative(shock, down - up)
            store(scale, scales[t], first)
            _advance(means, levels, scale * shock, 0.5 * (down + up) * size)


@compiled((ANY_MATRIX, types.float64, MATRIX))
def moving_means(values: np.ndarray, decay: float, means: np.ndarray) -> None:
    """Fill in each row of `means` from its first cell on: m' = decay m + (1 - decay) x."""
    for row in range(len(values)):
        mean = means[row, 0]
        for t in range(values.shape[1]):
            mean = means[row, t + 1] = decay * mean + (1.0 - decay) * values[row, t]
