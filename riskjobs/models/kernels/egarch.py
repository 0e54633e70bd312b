"""The likelihood of EGARCH, with its exact first and second derivatives.

    e[t]   = y[t] - mu - phi y[t-1]
    s[t+1] = F(s[t], e[t]) = omega + alpha (|z| - sqrt(2/pi)) + gamma z + beta s,    z = e exp(-s / 2)

s is ln h, and its presample value is the logarithm of the mean squared residual. `data` holds y, and for
AR(1) its lag; theta is (mu, phi, omega, alpha, beta, gamma, 1/nu), less what the model lacks. `switches`
holds the number of the mean's coefficients.

The slopes ds/dtheta run forwards. Second derivatives of s are never formed: the weight that the likelihood
puts on each s[t+1] runs backwards, and multiplies F's own second derivatives. What is left are dot products.
"""

import math

import numpy as np

from riskjobs.models.kernels.compiled import LIKELIHOOD, compiled, part
from riskjobs.models.kernels.parts.arithmetic import dot, weighted_dot
from riskjobs.models.kernels.parts.garch_filter import (
    FILTER_ROWS,
    MEAN_ABS_NORMAL,
    PRECISION,
    ROOT,
    SPARE,
    E,
    S,
    fill_residuals,
    filter_egarch,
    log_likelihood,
)
from riskjobs.models.kernels.parts.student import finish_shape

# Further rows of `work`. L_x is the derivative of a day's log-density by x, and F_x that of the recursion.
Z, L_S, L_SS, L_SNU, F_S, WEIGHT, PULL, KEPT, X = range(FILTER_ROWS, FILTER_ROWS + 9)
SLOPES = X + 2
WORK_ROWS = SLOPES + 6


@part
def _scores(nu: float, work: np.ndarray, n: int) -> tuple[float, float]:
    """The log-density's derivatives by s, and the two sums from which those by nu follow.

    PULL is the weight of a day's z^2 in the score, and KEPT the share of it that stays in the curvature.
    """
    z, l_s, l_ss, l_snu, pull, kept = work[Z], work[L_S], work[L_SS], work[L_SNU], work[PULL], work[KEPT]
    e, root = work[E], work[ROOT]
    share = bend = 0.0
    for t in range(n):
        z[t] = e[t] * root[t]
    if nu:
        for t in range(n):
            q = z[t] * z[t]
            u = 1.0 / (nu - 2.0 + q)
            pull[t], kept[t], l_snu[t] = (nu + 1.0) * u, (nu - 2.0) * u, 0.5 * q * (q - 3.0) * u * u
            share += q * u
            bend += 2.0 * l_snu[t]
    else:
        for t in range(n):
            pull[t] = kept[t] = 1.0
    for t in range(n):
        half = 0.5 * pull[t] * z[t] * z[t]
        l_s[t], l_ss[t] = half - 0.5, -half * kept[t]
    return share, bend


@part
def _run_slopes(coefficients: tuple, level: float, means: int, work: np.ndarray, n: int) -> float:
    """Run the variance's four slopes forwards and the weights backwards. Return the weight of s[0].

    They share a loop, where each hides the others' latency.
    """
    _, alpha, beta, gamma = coefficients
    s, z, f_s, l_s, weight = work[S], work[Z], work[F_S], work[L_S], work[WEIGHT]
    for t in range(n):
        f_s[t] = beta - 0.5 * (alpha * abs(z[t]) + gamma * z[t])
    first = SLOPES + means
    a, b, c, d = work[first], work[first + 1], work[first + 2], work[first + 3]
    by_omega, by_alpha, by_beta, by_gamma, later = 1.0, 0.0, level, 0.0, 0.0
    for t in range(n):
        a[t], b[t], c[t], d[t] = by_omega, by_alpha, by_beta, by_gamma
        by_omega, by_alpha = 1.0 + f_s[t] * by_omega, abs(z[t]) - MEAN_ABS_NORMAL + f_s[t] * by_alpha
        by_beta, by_gamma = s[t] + f_s[t] * by_beta, z[t] + f_s[t] * by_gamma
        back = np.uint64(n - 1 - t)
        weight[back] = later
        later = l_s[back] + f_s[back] * later
    return later


@part
def _run_mean_slope(coefficients: tuple, i: int, start: float, work: np.ndarray, n: int) -> None:
    _, alpha, _, gamma = coefficients
    z, root, x, f_s, direct, slope = (
        work[Z],
        work[ROOT],
        work[X + i],
        work[F_S],
        work[SPARE],
        work[SLOPES + i],
    )
    for t in range(n):
        direct[t] = -x[t] * root[t] * (gamma + (alpha if z[t] > 0.0 else -alpha))
    for t in range(n):
        slope[t] = start
        start = direct[t] + f_s[t] * start


@part
def _add_mixed(i: int, row: np.ndarray, size: int, work: np.ndarray, n: int, hessian: np.ndarray) -> None:
    """Add the terms in which `row` is the second derivative by parameter i and by s."""
    for j in range(size):
        term = dot(row, work[SLOPES + j], n)
        hessian[i, j] += term
        hessian[j, i] += term


@part
def _add_mean_terms(coefficients: tuple, nu: float, means: int, work: np.ndarray, n: int, out: tuple) -> None:
    """Add what the mean's parameters contribute through e, rather than through s."""
    gradient, hessian = out
    _, alpha, _, gamma = coefficients
    z, root, weight, pull, kept, spare = (
        work[Z],
        work[ROOT],
        work[WEIGHT],
        work[PULL],
        work[KEPT],
        work[SPARE],
    )
    precision = work[PRECISION]
    for i in range(means):
        x = work[X + i]
        score = by_alpha = by_gamma = by_nu = 0.0
        for t in range(n):
            unit, sign = x[t] * root[t], 1.0 if z[t] > 0.0 else -1.0
            spare[t] = unit * (0.5 * weight[t] * (gamma + alpha * sign) - pull[t] * kept[t] * z[t])
            score += unit * pull[t] * z[t]
            by_alpha -= unit * weight[t] * sign
            by_gamma -= unit * weight[t]
            by_nu += unit * z[t] * (z[t] * z[t] - 3.0) * kept[t] * kept[t]
        gradient[i] += score
        _add_mixed(i, spare, means + 4, work, n, hessian)
        for t in range(n):
            spare[t] = precision[t] * pull[t] * (1.0 - 2.0 * kept[t])
        for j in range(means):
            hessian[i, j] += weighted_dot(spare, x, work[X + j], n)
        for j, term in ((means + 1, by_alpha), (means + 3, by_gamma)):
            hessian[i, j] += term
            hessian[j, i] += term
        if nu:
            hessian[means + 4, i] += by_nu / ((nu - 2.0) * (nu - 2.0))


@compiled(LIKELIHOOD)
def likelihood(
    theta: np.ndarray,
    data: np.ndarray,
    switches: np.ndarray,
    gradient: np.ndarray,
    hessian: np.ndarray,
    work: np.ndarray,
) -> float:
    means, n = switches[0], data.shape[1]
    size = means + 4
    coefficients = (theta[means], theta[means + 1], theta[means + 2], theta[means + 3])
    _, alpha, beta, gamma = coefficients
    nu = 1.0 / theta[size] if len(theta) > size else 0.0
    presample = fill_residuals(theta[0] if means else 0.0, theta[1] if means == 2 else 0.0, data, work)
    value, tails = log_likelihood(filter_egarch(coefficients, presample, work, n), nu, work, n)
    if not math.isfinite(value):
        return value

    share, bend = _scores(nu, work, n)
    first_weight = _run_slopes(coefficients, math.log(presample), means, work, n)
    for i in range(len(theta)):
        for j in range(len(theta)):
            hessian[i, j] = 0.0

    # The mean acts on s[0] = omega + beta ln(presample). For now `gradient` holds that logarithm's slopes.
    for i in range(means):
        x, lag = work[X + i], data[-1]
        for t in range(n):
            x[t] = lag[t] if i else 1.0
        gradient[i] = -2.0 * dot(work[E], x, n) / (n * presample)
        _run_mean_slope(coefficients, i, beta * gradient[i], work, n)
        hessian[i, means + 2] = hessian[means + 2, i] = first_weight * gradient[i]
        for j in range(i + 1):
            curve = 2.0 * dot(x, work[X + j], n) / (n * presample) - gradient[i] * gradient[j]
            hessian[i, j] = hessian[j, i] = first_weight * beta * curve

    weight, l_ss, z, spare = work[WEIGHT], work[L_SS], work[Z], work[SPARE]
    for t in range(n):
        l_ss[t] += 0.25 * weight[t] * (alpha * abs(z[t]) + gamma * z[t])
        spare[t] = -0.5 * weight[t] * abs(z[t])
    _add_mixed(means + 1, spare, size, work, n, hessian)
    _add_mixed(means + 2, weight, size, work, n, hessian)
    for t in range(n):
        spare[t] = -0.5 * weight[t] * z[t]
    _add_mixed(means + 3, spare, size, work, n, hessian)
    for i in range(size):
        gradient[i] = dot(work[L_S], work[SLOPES + i], n)
        for j in range(i + 1):
            hessian[i, j] += weighted_dot(l_ss, work[SLOPES + i], work[SLOPES + j], n)
            hessian[j, i] = hessian[i, j]
    _add_mean_terms(coefficients, nu, means, work, n, (gradient, hessian))
    if nu:
        _add_mixed(size, work[L_SNU], size, work, n, hessian)
        finish_shape(nu, n, (tails, share, bend), gradient, hessian)
    return value
