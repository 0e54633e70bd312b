"""The likelihood of GARCH with autoregressive jump intensity, and its exact first and second derivatives.

    f[t]        = sum_j Poisson(j; lambda[t]) N(y[t]; mu + theta (j - lambda[t]), h[t] + j delta^2)
    h[t+1]      = omega + alpha (y[t] - mu)^2 + beta h[t]           from the sample variance
    lambda[t+1] = lambda0 + rho lambda[t] + gamma (E[j | y[t]] - lambda[t])     from lambda0 / (1 - rho)

`data` holds y, and then the floor under h. The parameters are (mu, w, alpha, beta, theta, delta^2, lambda0,
rho, gamma), with omega = w + (1 - beta) floor, so that w >= 0 keeps h above the floor.

With i = j - lambda and D the derivative by a term's mean, a term's derivative is D by mu, D^2 / 2 by h,
i D by theta, j D^2 / 2 by delta^2 and i / lambda - theta D by lambda. So all that is needed of the sum over
j are the posterior means of i^p D^k, and D^k of a normal density is a Hermite polynomial times it.
"""

import math

import numpy as np

from riskjobs.models.kernels.arithmetic import dot
from riskjobs.models.kernels.chain_rule import (
    add_mixed,
    assemble,
    fill,
    multiply,
    run_backwards,
    run_forwards,
)
from riskjobs.models.kernels.compiled import LIKELIHOOD, compiled, part
from riskjobs.models.kernels.exponential import exponential

MU, OMEGA, ALPHA, BETA, THETA, DELTA2, LAMBDA0, RHO, GAMMA = range(9)

# The sum over j is lengthened until its last term is below this share of it, or it has MOST_TERMS.
_NEGLIGIBLE = 1e-8
MOST_TERMS = 64
COUNTS = np.arange(float(MOST_TERMS))
_LOG_FACTORIALS = np.array([math.lgamma(j + 1) for j in range(MOST_TERMS)])

# A day's inputs, and their slopes: h's, then lambda's, then three that are constant.
_MU, _H, _THETA, _DELTA2, _LAMBDA = range(5)
_TABLE = np.array(
    [(_H, i) for i in range(4)]
    + [(_LAMBDA, i) for i in range(9)]
    + [(_MU, MU), (_THETA, THETA), (_DELTA2, DELTA2)]
)
_LAMBDA_SLOPES, _CONSTANT_SLOPES = 4, 13

# Rows of `work`. _COUNT holds the derivatives of E[j | y], and _MOMENTS + 4 k + p the mean of i^p D^k.
SMOOTH, INTENSITY, JUMPED, _FACTOR, _WEIGHT, _H_WEIGHT, _SPARE = range(7)
_COUNT, _FIRST, _SECOND, _MOMENTS, _SLOPES = 7, 12, 17, 32, 52
EXCESS = _MOMENTS + 1
WORK_ROWS = _SLOPES + len(_TABLE)

Powers = tuple[float, float, float, float]


@part
def terms_needed(intensity: float) -> int:
    """How many terms of the sum an ordinary day takes, in whole SIMD vectors."""
    return min(4 * int(1.6 + 0.25 * intensity + 1.7 * math.sqrt(intensity)), MOST_TERMS)


@part
def lengthened(count: int, last: float, total: float) -> int:
    """More terms if the `last` of them still matters, as it does on a day with a large move."""
    return min(count + 4 + 4 * (count // 12), MOST_TERMS) if last > _NEGLIGIBLE * total else count


@part
def jump_term(j: int, log_intensity: float, gap: float, precision: float) -> float:
    """Term j of the density, without the factor exp(-lambda) / sqrt(2 pi)."""
    exponent = COUNTS[j] * log_intensity - _LOG_FACTORIALS[j] - 0.5 * gap * gap * precision
    return math.sqrt(precision) * exponential(exponent)


@part
def _plus(sums: Powers, x: float, i: float) -> Powers:
    return sums[0] + x, sums[1] + x * i, sums[2] + x * (i * i), sums[3] + x * (i * i * i)


@part
def _filter(theta: np.ndarray, y: np.ndarray, floor: float, work: np.ndarray) -> float:
    """Fill in SMOOTH, INTENSITY, JUMPED and the moments, and return the log-likelihood."""
    n, mu, size, spread = len(y), theta[MU], theta[THETA], theta[DELTA2]
    omega = theta[OMEGA] + (1.0 - theta[BETA]) * floor
    fill(work[_SPARE], 1.0 / n)
    h = max(dot(y, y, n) / n - dot(y, work[_SPARE], n) ** 2, floor)
    intensity = theta[LAMBDA0] / (1.0 - theta[RHO])
    value, terms, m = -0.5 * n * math.log(2 * math.pi), work[_SPARE], work[_MOMENTS:]
    for day in range(n):
        t = np.uint64(day)
        work[SMOOTH, t], work[INTENSITY, t] = h, intensity
        e, log_intensity, count = y[t] - mu, math.log(intensity), terms_needed(intensity)
        while True:
            d0 = d1 = d2 = d3 = d4 = (0.0, 0.0, 0.0, 0.0)
            for j in range(count):
                i, precision = COUNTS[j] - intensity, 1.0 / (h + COUNTS[j] * spread)
                gap = e - size * i
                z = gap * precision
                term = terms[j] = jump_term(j, log_intensity, gap, precision)
                first = term * z
                second = first * z - precision * term
                third = second * z - 2.0 * precision * first
                d0, d1, d2 = _plus(d0, term, i), _plus(d1, first, i), _plus(d2, second, i)
                d3, d4 = _plus(d3, third, i), _plus(d4, third * z - 3.0 * precision * second, i)
            longer = lengthened(count, terms[count - 1], d0[0])
            if longer == count:
                break
            count = longer
        if not d0[0] > 1e-200:
            work[SMOOTH, n] = work[INTENSITY, n] = math.nan
            return -math.inf
        scale = 1.0 / d0[0]
        for p in range(4):
            m[p, t], m[4 + p, t], m[8 + p, t] = d0[p] * scale, d1[p] * scale, d2[p] * scale
            m[12 + p, t], m[16 + p, t] = d3[p] * scale, d4[p] * scale
        work[JUMPED, t] = 1.0 - terms[0] * scale
        value += math.log(d0[0]) - intensity
        h = omega + theta[ALPHA] * e * e + theta[BETA] * h
        intensity = theta[LAMBDA0] + theta[RHO] * intensity + theta[GAMMA] * d0[1] * scale
    work[SMOOTH, n], work[INTENSITY, n] = h, intensity
    return value


@part
def _first_derivatives(theta: np.ndarray, work: np.ndarray, n: int) -> None:
    """Those of ln f and of E[j | y], by each input."""
    m, first, count = work[_MOMENTS:], work[_FIRST:], work[_COUNT:]
    for t in range(n):
        intensity, excess = work[INTENSITY, t], m[1, t]
        plain = (m[4, t], 0.5 * m[8, t], m[5, t], 0.5 * (m[9, t] + intensity * m[8, t]))
        times_i = (m[5, t], 0.5 * m[9, t], m[6, t], 0.5 * (m[10, t] + intensity * m[9, t]))
        for x in range(4):
            first[x, t], count[x, t] = plain[x], times_i[x] - excess * plain[x]
        first[_LAMBDA, t] = excess / intensity - theta[THETA] * plain[_MU]
        count[_LAMBDA, t] = (m[2, t] - excess * excess) / intensity - theta[THETA] * count[_MU, t]
        work[_FACTOR, t] = theta[RHO] + theta[GAMMA] * (count[_LAMBDA, t] - 1.0)


@part
def _tilt(gamma: float, work: np.ndarray, n: int) -> None:
    """Reweigh the moments up to i^2 by 1 + c (j - E[j | y]), c being the weight of E[j | y] in later days."""
    weight, excess, own = work[_WEIGHT], work[EXCESS], work[_SPARE]
    for t in range(n):
        own[t] = 1.0 - gamma * weight[t] * excess[t]
    for row in range(_MOMENTS, _SLOPES):
        moment, higher = work[row], work[row + 1]
        for t in range(n if (row - _MOMENTS) % 4 < 3 else 0):
            moment[t] = own[t] * moment[t] + gamma * weight[t] * higher[t]


@part
def _second_derivatives(theta: np.ndarray, work: np.ndarray, n: int) -> None:
    """Those of ln f plus the effect of E[j | y] on later days, by each pair of inputs."""
    m, first, count, second = work[_MOMENTS:], work[_FIRST:], work[_COUNT:], work[_SECOND:]
    size = theta[THETA]
    for t in range(n):
        lam = work[INTENSITY, t]
        d0, d1 = (m[0, t], m[1, t], m[2, t]), (m[4, t], m[5, t], m[6, t])
        d2, d3 = (m[8, t], m[9, t], m[10, t]), (m[12, t], m[13, t], m[14, t])
        d4 = (m[16, t], m[17, t], m[18, t])
        second[0, t], second[1, t], second[2, t] = d2[0], 0.5 * d3[0], 0.25 * d4[0]
        second[3, t], second[4, t], second[5, t] = d2[1], 0.5 * d3[1], d2[2]
        second[6, t], second[7, t] = 0.5 * (d3[1] + lam * d3[0]), 0.25 * (d4[1] + lam * d4[0])
        second[8, t], second[9, t] = (
            0.5 * (d3[2] + lam * d3[1]),
            0.25 * (d4[2] + lam * (2 * d4[1] + lam * d4[0])),
        )
        rate = 1.0 / lam
        second[10, t] = d1[1] * rate - size * second[0, t]
        second[11, t] = 0.5 * d2[1] * rate - size * second[1, t]
        second[12, t] = d1[2] * rate - size * second[3, t] - d1[0]
        second[13, t] = 0.5 * (d2[2] * rate + d2[1]) - size * second[6, t]
        second[14, t] = (d0[2] - d0[1] - lam * d0[0]) * rate * rate - size * (d1[1] * rate + second[10, t])
    weight, row = work[_WEIGHT], 0
    for a in range(5):
        for b in range(a + 1):
            both, l_a, l_b, n_a, n_b = second[row], first[a], first[b], count[a], count[b]
            for t in range(n):
                both[t] -= l_a[t] * l_b[t] + theta[GAMMA] * weight[t] * (n_a[t] * l_b[t] + n_b[t] * l_a[t])
            row += 1


@part
def _slopes(theta: np.ndarray, y: np.ndarray, floor: float, work: np.ndarray) -> None:
    n, slopes, count, beta, gamma = len(y), work[_SLOPES:], work[_COUNT:], theta[BETA], theta[GAMMA]
    of_lambda = slopes[_LAMBDA_SLOPES:]
    for i in range(9):
        of_lambda[i, 0] = 0.0
    of_lambda[LAMBDA0, 0] = 1.0 / (1.0 - theta[RHO])
    of_lambda[RHO, 0] = work[INTENSITY, 0] / (1.0 - theta[RHO])
    m = w = a = b = 0.0
    for t in range(n):
        slopes[MU, t], slopes[OMEGA, t], slopes[ALPHA, t], slopes[BETA, t] = m, w, a, b
        by_h, e, after = gamma * count[_H, t], y[t] - theta[MU], t + 1
        of_lambda[MU, after], of_lambda[OMEGA, after] = by_h * m + gamma * count[_MU, t], by_h * w
        of_lambda[ALPHA, after], of_lambda[BETA, after] = by_h * a, by_h * b
        of_lambda[THETA, after], of_lambda[DELTA2, after] = (
            gamma * count[_THETA, t],
            gamma * count[_DELTA2, t],
        )
        of_lambda[LAMBDA0, after], of_lambda[RHO, after] = 1.0, work[INTENSITY, t]
        of_lambda[GAMMA, after] = work[EXCESS, t]
        m, w = beta * m - 2.0 * theta[ALPHA] * e, beta * w + 1.0
        a, b = beta * a + e * e, beta * b + work[SMOOTH, t] - floor
    run_forwards(work[_FACTOR], of_lambda, len(theta), n)
    for p in range(_CONSTANT_SLOPES, len(_TABLE)):
        fill(slopes[p], 1.0)


@compiled(LIKELIHOOD)
def likelihood(
    theta: np.ndarray,
    data: np.ndarray,
    switches: np.ndarray,
    gradient: np.ndarray,
    hessian: np.ndarray,
    work: np.ndarray,
) -> float:
    """Given an empty `gradient`, only filter: SMOOTH, INTENSITY, JUMPED and EXCESS then hold the path."""
    y, floor, n = data[0], data[1, 0], data.shape[1]
    value = _filter(theta, y, floor, work)
    if len(gradient) == 0 or not math.isfinite(value):
        return value

    slopes, weight, h_weight, spare = work[_SLOPES:], work[_WEIGHT], work[_H_WEIGHT], work[_SPARE]
    _first_derivatives(theta, work, n)
    first_weight = run_backwards(work[_FIRST + _LAMBDA], work[_FACTOR], weight, n)
    _slopes(theta, y, floor, work)
    _tilt(theta[GAMMA], work, n)
    _second_derivatives(theta, work, n)
    assemble(_TABLE, slopes, work[_FIRST:], work[_SECOND:], n, gradient, hessian)

    # gamma multiplies E[j | y] - lambda; rho multiplies lambda, and with lambda0 sets the first day's.
    for x in range(5):
        multiply(weight, work[_COUNT + x], spare, n)
        for t in range(n if x == _LAMBDA else 0):
            spare[t] -= weight[t]
        add_mixed(_TABLE, slopes, GAMMA, x, spare, n, hessian)
    later = total = by_alpha = 0.0
    for t in range(n - 1, -1, -1):
        h_weight[t] = later
        total, by_alpha = total + later, by_alpha - 2.0 * later * (y[t] - theta[MU])
        later = work[_FIRST + _H, t] + theta[GAMMA] * weight[t] * work[_COUNT + _H, t] + theta[BETA] * later
    weight[0] += first_weight / (1.0 - theta[RHO])
    add_mixed(_TABLE, slopes, RHO, _LAMBDA, weight, n, hessian)

    # beta multiplies h, and alpha (y - mu)^2.
    add_mixed(_TABLE, slopes, BETA, _H, h_weight, n, hessian)
    hessian[MU, MU] += 2.0 * theta[ALPHA] * total
    hessian[MU, ALPHA] += by_alpha
    hessian[ALPHA, MU] += by_alpha
    return value
