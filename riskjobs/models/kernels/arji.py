"""The likelihood of GARCH with autoregressive jump intensity, and its exact first and second derivatives.

    f[t]        = sum_j Poisson(j; lambda[t]) N(y[t]; mu + theta (j - lambda[t]), h[t] + j delta^2)
    h[t+1]      = omega + alpha (y[t] - mu)^2 + beta h[t]           from the sample variance
    lambda[t+1] = lambda0 + rho lambda[t] + gamma (E[j | y[t]] - lambda[t])     from lambda0 / (1 - rho)

`data` holds y, and then the floor under h. The parameters are (mu, w, alpha, beta, theta, delta^2, lambda0,
rho, gamma), with omega = w + (1 - beta) floor, so that w >= 0 keeps h above the floor.

With i = j - lambda and D the derivative by a term's mean, a term's derivative is D by mu, D^2 / 2 by h,
i D by theta, j D^2 / 2 by delta^2 and i / lambda - theta D by lambda. So all that is needed of the sum over
j are the posterior means of i^p D^k, and D^k of a normal density is a Hermite polynomial times it.
`slopes.py` says how the days' derivatives are summed.
"""

import math
from typing import Any

import numpy as np

from riskjobs.models.kernels.compiled import LIKELIHOOD, compiled, inlined, part
from riskjobs.models.kernels.parts.arithmetic import dot, pair
from riskjobs.models.kernels.parts.exponential import exponential
from riskjobs.models.kernels.parts.lanes import (
    WIDTH,
    Lanes,
    lane,
    lanes,
    loaded,
    root,
    store,
    total,
    unit,
    with_lane,
    zero_lanes,
)
from riskjobs.models.kernels.parts.slopes import add_mixed, add_outer, put_derivatives

MU, OMEGA, ALPHA, BETA, THETA, DELTA2, LAMBDA0, RHO, GAMMA, _PARAMETERS = range(10)

# The sum over j is lengthened until its last term is below this share of it, or it has MOST_TERMS.
_NEGLIGIBLE = 1e-8
MOST_TERMS = 64
_COUNTS = np.arange(float(MOST_TERMS))
_INVERSE_FACTORIALS = np.array([1 / math.factorial(j) for j in range(MOST_TERMS)])

# A day's inputs.
_MU, _H, _THETA, _DELTA2, _LAMBDA, _INPUTS = range(6)

# Rows of `work`. _FIRST holds the derivatives of ln f by each input, and _COUNT those of E[j | y].
# _MOMENTS + 4 k + p holds the posterior mean of i^p D^k.
SMOOTH, INTENSITY, JUMPED, _WEIGHT, _H_WEIGHT = range(5)
_FIRST, _COUNT, _SECOND, _MOMENTS, WORK_ROWS = 5, 10, 15, 30, 50
EXCESS = _MOMENTS + 1


@inlined
def first_powers(intensity: float) -> tuple[Lanes, float]:
    """lambda^j for the first terms of the sum, and the factor that leads from those to the next."""
    powers, power = lanes(1.0), intensity
    for j in range(1, WIDTH):
        powers, power = with_lane(powers, power, j), power * intensity
    return powers, power


@inlined
def jump_terms(
    start: int, powers: Lanes, e: float, h: float, intensity: float, size: float, spread: float
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Terms from j = `start` on, without exp(-lambda) / sqrt(2 pi); their i, D ln(term), and precision."""
    j = loaded(_COUNTS, start)
    i, precision = j - intensity, 1.0 / (h + j * spread)
    gap = e - size * i
    height = loaded(_INVERSE_FACTORIALS, start) * root(precision) * powers
    return height * exponential((-0.5 * precision) * (gap * gap)), i, gap * precision, precision


@inlined
def is_complete(count: int, terms: Lanes, density: float, intensity: float) -> bool:
    """Whether `count` terms, which end with `terms`, hold what an ordinary day needs and this one too."""
    ordinary = count + 4.0 > 6.4 + intensity + 6.8 * math.sqrt(intensity)
    return ordinary and not lane(terms, WIDTH - 1) > _NEGLIGIBLE * density


@part
def _filter(theta: np.ndarray, y: np.ndarray, floor: float, work: np.ndarray, moments: bool) -> float:
    """Fill in SMOOTH, INTENSITY, JUMPED, EXCESS and any other `moments`, and return the log-likelihood."""
    n, mu, size, spread = len(y), theta[MU], theta[THETA], theta[DELTA2]
    omega, mean = theta[OMEGA] + (1.0 - theta[BETA]) * floor, 0.0
    for t in range(n):
        mean += y[t] / n
    h, intensity = max(dot(y, y, n) / n - mean * mean, floor), theta[LAMBDA0] / (1.0 - theta[RHO])
    value, product = -0.5 * n * math.log(2 * math.pi), 1.0
    for t in range(n):
        work[SMOOTH, t], work[INTENSITY, t] = h, intensity
        e, sums, (powers, step) = y[t] - mu, zero_lanes(20), first_powers(intensity)
        density = calm = 0.0
        for start in range(0, MOST_TERMS, WIDTH):
            terms, i, z, precision = jump_terms(start, powers, e, h, intensity, size, spread)
            calm = calm if start else lane(terms, 0)
            density += total(terms)
            sums[1] += terms * i
            if moments:
                _add_moments(sums, terms, i, z, precision)
            if is_complete(start + WIDTH, terms, density, intensity):
                break
            powers *= step
        if not 1e-200 < density < 1e200:
            work[SMOOTH, n] = work[INTENSITY, n] = math.nan
            return -math.inf
        scale = 1.0 / density
        excess = work[EXCESS, t] = total(sums[1]) * scale
        work[JUMPED, t] = 1.0 - calm * scale
        value, product = value - intensity, product * density
        if not 1e-100 < product < 1e100:
            value, product = value + math.log(product), 1.0
        h = omega + theta[ALPHA] * e * e + theta[BETA] * h
        intensity = theta[LAMBDA0] + theta[RHO] * intensity + theta[GAMMA] * excess
        if moments:
            for row in range(2, 20):
                work[_MOMENTS + row, t] = total(sums[row]) * scale
    work[SMOOTH, n], work[INTENSITY, n] = h, intensity
    return value + math.log(product)


@inlined
def _add_moments(sums: Any, terms: Lanes, i: Lanes, z: Lanes, precision: Lanes) -> None:
    square, lower, derivative = i * i, terms, terms * z
    cube = square * i
    sums[2] += terms * square
    sums[3] += terms * cube
    for k in range(1, 5):
        sums[4 * k] += derivative
        sums[4 * k + 1] += derivative * i
        sums[4 * k + 2] += derivative * square
        sums[4 * k + 3] += derivative * cube
        lower, derivative = derivative, derivative * z - float(k) * precision * lower


@inlined
def _moments(work: np.ndarray, k: int, t: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The means of D^k times 1, i, i^2 and i^3, on the days from t on."""
    m = work[_MOMENTS + 4 * k :]
    return loaded(m[0], t) if k else lanes(1.0), loaded(m[1], t), loaded(m[2], t), loaded(m[3], t)


@part
def _first_derivatives(size: float, work: np.ndarray, n: int) -> None:
    """Fill in _FIRST and _COUNT."""
    for block in range(0, n, WIDTH):
        t = min(block, n - WIDTH)
        lam, d0 = loaded(work[INTENSITY], t), _moments(work, 0, t)
        d1, d2, rate = _moments(work, 1, t), _moments(work, 2, t), 1.0 / lam
        for p in range(2):  # the means of a term's derivatives over the term, and then of i times them
            by_lambda = d0[p + 1] * rate - size * d1[p]
            means = (d1[p], 0.5 * d2[p], d1[p + 1], 0.5 * (d2[p + 1] + lam * d2[p]), by_lambda)
            for x in range(_INPUTS):
                mean = means[x] - d0[1] * loaded(work[_FIRST + x], t) if p else means[x]
                store(mean, work[(_COUNT if p else _FIRST) + x], t)


@part
def _weights(theta: np.ndarray, work: np.ndarray, n: int) -> float:
    """The likelihood's derivatives by the next day's lambda and h. Return that by the first day's lambda."""
    beta, rho, gamma = theta[BETA], theta[RHO], theta[GAMMA]
    later = h_later = 0.0
    for day in range(n):
        t = np.uint64(n - 1 - day)
        work[_WEIGHT, t], work[_H_WEIGHT, t] = later, h_later
        h_later = work[_FIRST + _H, t] + gamma * later * work[_COUNT + _H, t] + beta * h_later
        later = work[_FIRST + _LAMBDA, t] + (rho + gamma * (work[_COUNT + _LAMBDA, t] - 1.0)) * later
    return later


@inlined
def _tilted(work: np.ndarray, k: int, t: int, c: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The first three `_moments`, reweighed by 1 + c (j - E[j | y])."""
    m, kept = _moments(work, k, t), 1.0 - c * loaded(work[EXCESS], t)
    return kept * m[0] + c * m[1], kept * m[1] + c * m[2], kept * m[2] + c * m[3]


@part
def _second_derivatives(size: float, gamma: float, work: np.ndarray, n: int) -> None:
    """Fill in _SECOND, for ln f + c E[j | y] by each `pair` of inputs; c is the weight in later days."""
    for block in range(0, n, WIDTH):
        t = min(block, n - WIDTH)
        lam, c = loaded(work[INTENSITY], t), gamma * loaded(work[_WEIGHT], t)
        d0, d1, d2 = _tilted(work, 0, t, c), _tilted(work, 1, t, c), _tilted(work, 2, t, c)
        d3, d4, rate = _tilted(work, 3, t, c), _tilted(work, 4, t, c), 1.0 / lam
        delta_mu, lambda_mu = 0.5 * (d3[1] + lam * d3[0]), d1[1] * rate - size * d2[0]
        means = (
            d2[0],
            0.5 * d3[0],
            0.25 * d4[0],
            d2[1],
            0.5 * d3[1],
            d2[2],
            delta_mu,
            0.25 * (d4[1] + lam * d4[0]),
            0.5 * (d3[2] + lam * d3[1]),
            0.25 * (d4[2] + lam * (2.0 * d4[1] + lam * d4[0])),
            lambda_mu,
            0.5 * (d2[1] * rate - size * d3[0]),
            d1[2] * rate - size * d2[1] - d1[0],
            0.5 * (d2[2] * rate + d2[1]) - size * delta_mu,
            (d0[2] - d0[1] - lam * d0[0]) * rate * rate - size * (d1[1] * rate + lambda_mu),
        )
        for a in range(_INPUTS):
            direct = loaded(work[_FIRST + a], t)
            both = direct + c * loaded(work[_COUNT + a], t)
            for b in range(a + 1):
                product = both * loaded(work[_FIRST + b], t) + c * direct * loaded(work[_COUNT + b], t)
                store(means[pair(a, b)] - product, work[_SECOND + pair(a, b)], t)


@inlined
def _slope(by_input: np.ndarray, t: int, inputs: tuple) -> Lanes:
    """That of a quantity, from its derivatives and the slopes of the `inputs`."""
    slope = lanes(0.0)
    for x in range(_INPUTS):
        slope += by_input[x, t] * inputs[x]
    return slope


@inlined
def _pull(work: np.ndarray, x: int, t: int, inputs: tuple) -> Lanes:
    """The slope of the derivative by input x."""
    slope = lanes(0.0)
    for z in range(_INPUTS):
        slope += work[_SECOND + pair(x, z), t] * inputs[z]
    return slope


@part
def _derivatives(
    theta: np.ndarray, data: np.ndarray, gradient: np.ndarray, hessian: np.ndarray, work: np.ndarray
) -> None:
    """Gamma lies beyond the lanes, and acts only through lambda, whose derivative by it is `reach`."""
    y, floor, n = data[0], data[1, 0], data.shape[1]
    mu, alpha, beta, rho, gamma = theta[MU], theta[ALPHA], theta[BETA], theta[RHO], theta[GAMMA]
    _first_derivatives(theta[THETA], work, n)
    first_weight = _weights(theta, work, n)
    _second_derivatives(theta[THETA], gamma, work, n)

    first, count, rows = work[_FIRST:], work[_COUNT:], zero_lanes(_PARAMETERS)
    of_lambda = (unit(LAMBDA0) + work[INTENSITY, 0] * unit(RHO)) / (1.0 - rho)
    by_rho = first_weight / (1.0 - rho) * of_lambda
    of_h = score = by_beta = lanes(0.0)
    reach = gamma_score = gamma_twice = gamma_rho = h_weights = by_alpha = 0.0
    for day in range(n):
        t = np.uint64(day)
        e, weight, h_weight = y[t] - mu, work[_WEIGHT, t], work[_H_WEIGHT, t]
        inputs = (unit(MU), of_h, unit(THETA), unit(DELTA2), of_lambda)
        score += _slope(first, t, inputs)
        gamma_score += first[_LAMBDA, t] * reach
        rows[MU] += _pull(work, _MU, t, inputs)
        rows[THETA] += _pull(work, _THETA, t, inputs)
        rows[DELTA2] += _pull(work, _DELTA2, t, inputs)
        add_outer(rows, of_h, _pull(work, _H, t, inputs), 0, 4)
        pull = _pull(work, _LAMBDA, t, inputs)
        add_outer(rows, of_lambda, pull, 0, GAMMA)

        # gamma multiplies E[j | y] - lambda, rho multiplies lambda, beta h, and alpha (y - mu)^2.
        of_excess, by_lambda = _slope(count, t, inputs) - of_lambda, count[_LAMBDA, t] - 1.0
        rows[GAMMA] += reach * pull + weight * of_excess
        gamma_twice += reach * (reach * work[_SECOND + pair(_LAMBDA, _LAMBDA), t] + 2.0 * weight * by_lambda)
        by_rho, gamma_rho = by_rho + weight * of_lambda, gamma_rho + weight * reach
        by_beta += h_weight * of_h
        h_weights, by_alpha = h_weights + h_weight, by_alpha - 2.0 * h_weight * e

        news = unit(OMEGA) - 2.0 * alpha * e * unit(MU) + e * e * unit(ALPHA)
        of_h = news + (work[SMOOTH, t] - floor) * unit(BETA) + beta * of_h
        of_lambda = unit(LAMBDA0) + work[INTENSITY, t] * unit(RHO) + rho * of_lambda + gamma * of_excess
        reach = work[EXCESS, t] + (rho + gamma * by_lambda) * reach

    rows[GAMMA] += gamma_rho * unit(RHO)
    put_derivatives(score, rows, gradient, hessian)
    gradient[GAMMA], hessian[GAMMA, GAMMA] = gamma_score, gamma_twice
    add_mixed(by_rho, RHO, hessian)
    add_mixed(by_beta, BETA, hessian)
    add_mixed(alpha * h_weights * unit(MU) + by_alpha * unit(ALPHA), MU, hessian)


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
    value = _filter(theta, data[0], data[1, 0], work, len(gradient) > 0)
    if len(gradient) and math.isfinite(value):
        _derivatives(theta, data, gradient, hessian, work)
    return value
