"""The likelihood of GARCH and GJR, with its exact first and second derivatives, in two sweeps.

    e[t]   = y[t] - mu - phi y[t-1]
    h[t+1] = omega + (alpha + gamma [e < 0]) e[t]^2 + beta h[t]

The presample h and e^2 are the mean squared residual. `data` holds y, and for AR(1) its lag; theta is
(mu, phi, omega, alpha, beta, gamma, 1/nu), less what the model lacks.

h and its derivatives are linear recursions, so the window is cut into eight stretches that run side by
side. The first sweep starts each from zero, which is enough to work out where each truly starts. The second
sums the likelihood and its derivatives. Neither stores a path.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from riskjobs.models.kernels.compiled import LIKELIHOOD, compiled, inlined
from riskjobs.models.kernels.parts.lanes import (
    WIDTH,
    Lanes,
    lane,
    lanes,
    shifted,
    total,
    where_negative,
    with_lane,
    zero_lanes,
)
from riskjobs.models.kernels.parts.student import finish_shape, log_density

# The state holds dh/dj at j, d2h/(dbeta dj) at _BY_BETA + j, d2h/(dm_i dj) at _BY_MEAN + _ROW i + j, and h.
_ROW = 7
_BY_BETA, _BY_MEAN, _H, _STATES, _PAIRS = _ROW, 2 * _ROW, 4 * _ROW, 4 * _ROW + 1, _ROW * _ROW
# This many variances are multiplied before one logarithm is taken.
_BLOCK = 32


@inlined
def _sum_of_logs(value: Lanes) -> float:
    logs = 0.0
    for index in range(WIDTH):
        logs += math.log(lane(value, index))
    return logs


@inlined
def _day(row: np.ndarray, t: int, stretch: int) -> tuple[Lanes, Lanes]:
    """Day t of each stretch, and 1 where there is such a day: the last stretches may be short."""
    values = beyond = lanes(0.0)
    for index in range(WIDTH):
        values = with_lane(values, row[np.uint64(min(index * stretch + t, len(row) - 1))], index)
        beyond = with_lane(beyond, float(index * stretch - len(row)), index)
    beyond += float(t)
    return where_negative(beyond, values), where_negative(beyond, 1.0)


@inlined
def _advance(state: Any, e: Lanes, x: Any, coefficients: tuple, means: int, gjr: bool) -> None:
    """One day of the recursion. What a model never reads, the compiler drops."""
    omega, alpha, beta, gamma = coefficients
    for j in range(means + 4):
        state[_BY_BETA + j] = beta * state[_BY_BETA + j] + (2.0 * state[j] if j == means + 2 else state[j])
    square, fall = e * e, where_negative(e, e)
    impact = alpha + where_negative(e, gamma) if gjr else lanes(alpha)
    for i in range(means):
        row = _BY_MEAN + _ROW * i
        for j in range(means):
            state[row + j] = beta * state[row + j] + 2.0 * impact * x[i] * x[j]
        state[row + means + 1] = beta * state[row + means + 1] - 2.0 * x[i] * e
        state[row + means + 3] = beta * state[row + means + 3] - 2.0 * x[i] * fall
        state[i] = beta * state[i] - 2.0 * impact * x[i] * e
    state[means] = beta * state[means] + 1.0
    state[means + 1] = beta * state[means + 1] + square
    state[means + 2] = beta * state[means + 2] + state[_H]
    state[means + 3] = beta * state[means + 3] + fall * fall
    state[_H] = beta * state[_H] + (omega + impact * square)


@inlined
def _presample(first: Any, moments: Any, n: int, coefficients: tuple, means: int) -> None:
    """The first day's state, from the sums of e x_i, of x_i x_j and of e^2."""
    omega, alpha, beta, gamma = coefficients
    carry, share = alpha + gamma / 2 + beta, lanes(1.0) / float(n)
    level = total(moments[_H]) * share
    for i in range(means):
        row, slope = _BY_MEAN + _ROW * i, -2.0 * total(moments[i]) * share
        for j in range(means):
            first[row + j] = 2.0 * carry * total(moments[row + j]) * share
        first[i], first[_BY_BETA + i] = carry * slope, slope
        first[row + means + 1], first[row + means + 3] = slope, 0.5 * slope
    first[means] += 1.0
    first[means + 1], first[means + 2], first[means + 3] = level, level, 0.5 * level
    first[_H] = omega + carry * level


@inlined
def _join(state: Any, first: Any, ends: Any, beta: float, stretch: int, means: int) -> None:
    """Give each stretch but the first the state at which the one before it ends.

    `ends` were reached from zero. A start adds beta^stretch of itself, or that power's derivatives by beta.
    """
    power = math.pow(beta, stretch - 2.0)
    decay, slope, bend = power * beta * beta, power * beta * stretch, power * stretch * (stretch - 1.0)
    end = zero_lanes(_STATES)
    for _ in range(WIDTH):
        for k in range(_STATES):
            end[k] = ends[k] + decay * state[k]
        for j in range(means + 4):
            end[_BY_BETA + j] += slope * state[j]
        end[_BY_BETA + means + 2] += slope * state[means + 2] + bend * state[_H]
        end[means + 2] += slope * state[_H]
        for k in range(_STATES):
            state[k] = shifted(first[k], end[k])


@cache
def likelihood(means: int, terms: int, student: bool) -> Any:
    """The kernel for a mean of 0 to 2 coefficients and a variance of 1 (constant), 3 (GARCH) or 4 (GJR).

    Each is compiled apart, so that its loops unroll and hold only what it needs.
    """
    size, gjr, by_beta = means + terms, terms == 4, means + 2

    def kernel(
        theta: np.ndarray,
        data: np.ndarray,
        switches: np.ndarray,
        gradient: np.ndarray,
        hessian: np.ndarray,
        work: np.ndarray,
    ) -> float:
        mu, phi = theta[0] if means else 0.0, theta[1] if means == 2 else 0.0
        alpha, beta = (theta[means + 1], theta[by_beta]) if terms > 1 else (0.0, 0.0)
        coefficients = (theta[means], alpha, beta, theta[means + 3] if gjr else 0.0)
        nu = 1.0 / theta[size] if student else math.inf
        n, one, x = data.shape[1], lanes(1.0), zero_lanes(2)
        stretch = (n + WIDTH - 1) // WIDTH

        ends, moments = zero_lanes(_STATES), zero_lanes(_STATES)
        for t in range(stretch):
            e, live = _day(data[0], t, stretch)
            x[0], x[1] = live, _day(data[-1], t, stretch)[0]
            for i in range(means):
                e -= (phi if i else mu) * x[i]
            moments[_H] += e * e
            for i in range(means):
                moments[i] += e * x[i]
                for j in range(means):
                    moments[_BY_MEAN + _ROW * i + j] += x[i] * x[j]
            x[0] = one
            _advance(ends, e, x, coefficients, means, gjr)
        first, state = zero_lanes(_STATES), zero_lanes(_STATES)
        _presample(first, moments, n, coefficients, means)
        _join(state, first, ends, beta, stretch, means)

        score, bend, sums = zero_lanes(_ROW), zero_lanes(_PAIRS), zero_lanes(2)
        log_variances = tails = 0.0
        for block in range(0, stretch, _BLOCK):
            precisions = factors = one
            for t in range(block, min(block + _BLOCK, stretch)):
                e, live = _day(data[0], t, stretch)
                x[1] = _day(data[-1], t, stretch)[0]
                for i in range(means):
                    e -= phi * x[1] if i else mu * live
                precision = live / state[_H]
                precisions *= precision + (1.0 - live)
                pull = e * precision
                q = e * pull

                # l_x is the derivative of the day's log-density by x.
                weight = kept = one
                if student:
                    u = 1.0 / (nu - 2.0 + q)
                    weight, kept, excess = (nu + 1.0) * u, (nu - 2.0) * u, (q - 3.0) * u * u
                    factors *= 1.0 + q * (1.0 / (nu - 2.0))
                    sums[0] += q * u
                    sums[1] += q * excess
                    l_hnu = 0.5 * q * excess * precision
                    for i in range(size):
                        bend[_ROW * i + size] += l_hnu * state[i]
                    for i in range(means):
                        bend[_ROW * i + size] += excess * pull * x[i]
                else:
                    sums[0] += q
                half = 0.5 * weight * q
                l_h, l_hh = (half - 0.5) * precision, (0.5 - half - half * kept) * precision * precision
                l_he, l_ee = weight * kept * pull * precision, weight * precision * (1.0 - 2.0 * kept)

                for i in range(size):
                    score[i] += l_h * state[i]
                    row = l_hh * state[i] - l_he * x[i] if i < means else l_hh * state[i]
                    for j in range(size):
                        if j >= i:
                            bend[_ROW * i + j] += row * state[j]
                    if terms > 1:
                        bend[_ROW * min(i, by_beta) + max(i, by_beta)] += l_h * state[_BY_BETA + i]
                for i in range(means):
                    score[i] += weight * pull * x[i]
                    for j in range(size):
                        if terms > 1 and j != means and j != by_beta:
                            bend[_ROW * i + j] += l_h * state[_BY_MEAN + _ROW * i + j]
                        if j < means:
                            bend[_ROW * i + j] += (l_ee * x[i] - l_he * state[i]) * x[j]
                _advance(state, e, x, coefficients, means, gjr)
            log_variances -= _sum_of_logs(precisions)
            if student:
                tails += _sum_of_logs(factors)

        for i in range(size):
            gradient[i] = total(score[i])
            for j in range(size):
                hessian[i, j] = total(bend[_ROW * min(i, j) + max(i, j)])
            if student:
                hessian[size, i] = total(bend[_ROW * i + size])
        if student:
            finish_shape(nu, n, (tails, total(sums[0]), total(sums[1])), gradient, hessian)
            return log_density(nu, n, log_variances, tails)
        return -0.5 * (n * math.log(2 * math.pi) + log_variances + total(sums[0]))

    # The cache knows a kernel by its name.
    kernel.__name__ = kernel.__qualname__ = f"likelihood_{means}_{terms}_{student:d}"
    return compiled(LIKELIHOOD)(kernel)
