"""The likelihood of two-regime Markov-switching GARCH, and its exact first and second derivatives.

    h_k[t+1] = omega_k + alpha_k y[t]^2 + beta_k h_k[t]      from omega_k / (1 - alpha_k - beta_k)
    f[t]     = a[t] f_1[t] + (1 - a[t]) f_2[t]               f_k is y's density at the variance h_k
    a[t+1]   = P21 + (P11 - P21) a[t] f_1[t] / f[t]          from the chain's stationary probability

The first day is left out of the likelihood. `data` holds y, and then the floor under both variances.
theta is (w, alpha, beta) for each regime, P21, P11 - P21, and for Student errors each regime's 1/nu.
omega = w + (1 - beta) floor, so that w >= 0 keeps h above the floor.
"""

import math

import numpy as np

from riskjobs.models.kernels.arithmetic import digamma_trigamma, sum_of_logs
from riskjobs.models.kernels.chain_rule import (
    add_mixed,
    assemble,
    fill,
    multiply,
    pair,
    run_backwards,
    run_forwards,
)
from riskjobs.models.kernels.compiled import LIKELIHOOD, compiled, part

ENTRY, MEMORY, TAILS = 6, 7, 8
ON_FLOOR = 1e-10

# A day's inputs are the probability a, each regime's h, and each regime's 1/nu.
_A, _H, _NU = 0, 1, 3
_NORMAL_SLOPES = np.array([(_H + i // 3, i) for i in range(6)] + [(_A, i) for i in range(8)])
_STUDENT_SLOPES = np.array([*_NORMAL_SLOPES, (_A, 8), (_A, 9), (_NU, 8), (_NU + 1, 9)])
_A_SLOPES = 6

# Rows of `work`. _SCORE holds the derivative of ln f_k by each input of regime k.
PREDICTED, FILTERED, _TOTAL, _BY_BOTH, _FACTOR, _WEIGHT, _CROSS, _SQUARE, _SPARE = range(9)
VARIANCE, _DENSITY, _LOG_TAIL, _SMOOTHED, _SCORE, _FIRST, _SECOND, _SLOPES = 9, 11, 13, 15, 17, 22, 27, 42
WORK_ROWS = _SLOPES + len(_STUDENT_SLOPES)


@part
def _variances(theta: np.ndarray, y: np.ndarray, floor: float, work: np.ndarray) -> None:
    alpha_1, beta_1, alpha_2, beta_2 = theta[1], theta[2], theta[4], theta[5]
    omega_1, omega_2 = theta[0] + (1.0 - beta_1) * floor, theta[3] + (1.0 - beta_2) * floor
    h_1, h_2 = work[VARIANCE], work[VARIANCE + 1]
    last_1 = h_1[0] = omega_1 / (1.0 - alpha_1 - beta_1)
    last_2 = h_2[0] = omega_2 / (1.0 - alpha_2 - beta_2)
    for t in range(len(y)):
        last_1 = h_1[t + 1] = omega_1 + alpha_1 * y[t] * y[t] + beta_1 * last_1
        last_2 = h_2[t + 1] = omega_2 + alpha_2 * y[t] * y[t] + beta_2 * last_2


@part
def _exponents(y: np.ndarray, nu: float, k: int, work: np.ndarray) -> None:
    """ln(f_k sqrt(h_k)) for regime k; nu is 0 for normal errors."""
    h, exponent, log_tail = work[VARIANCE + k], work[_DENSITY + k], work[_LOG_TAIL + k]
    if nu == 0.0:
        for t in range(len(y)):
            exponent[t] = -0.5 * (math.log(2 * math.pi) + y[t] * y[t] / h[t])
        return
    constant = math.lgamma(0.5 * (nu + 1.0)) - math.lgamma(0.5 * nu) - 0.5 * math.log(math.pi * (nu - 2.0))
    for t in range(len(y)):
        log_tail[t] = math.log(1.0 + y[t] * y[t] / (h[t] * (nu - 2.0)))
        exponent[t] = constant - 0.5 * (nu + 1.0) * log_tail[t]


@part
def _hamilton(entry: float, memory: float, work: np.ndarray, n: int) -> float:
    """Filter the regimes and return the log-likelihood. The larger exponent is kept out of the densities."""
    f_1, f_2, h_1, h_2 = work[_DENSITY], work[_DENSITY + 1], work[VARIANCE], work[VARIANCE + 1]
    predicted, filtered, total = work[PREDICTED], work[FILTERED], work[_TOTAL]
    kept_out = 0.0
    f_1[0] = f_2[0] = total[0] = 1.0
    a = predicted[0] = filtered[0] = predicted[1] = entry / (1.0 - memory)
    for day in range(1, n):
        t = np.uint64(day)
        gap = f_1[t] - f_2[t]
        kept_out += max(f_1[t], f_2[t])
        ratio = math.exp(-min(abs(gap), 200.0))
        first = f_1[t] = (1.0 if gap > 0.0 else ratio) / math.sqrt(h_1[t])
        second = f_2[t] = (ratio if gap > 0.0 else 1.0) / math.sqrt(h_2[t])
        both = total[t] = second + a * (first - second)
        b = filtered[t] = a * first / both
        a = predicted[t + np.uint64(1)] = entry + memory * b
    return kept_out + sum_of_logs(total, n)


@part
def _regime_scores(y: np.ndarray, nu: float, k: int, work: np.ndarray) -> None:
    """The first and second derivatives of ln f_k by regime k's inputs."""
    h, by_h, by_h_twice = work[VARIANCE + k], work[_SCORE + _H + k], work[_SECOND + pair(_H + k, _H + k)]
    by_nu, by_nu_twice = work[_SCORE + _NU + k], work[_SECOND + pair(_NU + k, _NU + k)]
    by_both, log_tail = work[_SECOND + pair(_H + k, _NU + k)], work[_LOG_TAIL + k]
    if nu == 0.0:
        for t in range(len(y)):
            precision = 1.0 / h[t]
            q = y[t] * y[t] * precision
            by_h[t], by_h_twice[t] = 0.5 * (q - 1.0) * precision, (0.5 - q) * precision * precision
    else:
        c = nu - 2.0
        upper, upper_slope = digamma_trigamma(0.5 * (nu + 1.0))
        lower, lower_slope = digamma_trigamma(0.5 * nu)
        for t in range(len(y)):
            precision = 1.0 / h[t]
            q = y[t] * y[t] * precision
            u = 1.0 / (c + q)
            pull, bend = (nu + 1.0) * q * u, q * (q - 3.0) * u * u
            by_h[t] = 0.5 * (pull - 1.0) * precision
            by_h_twice[t] = 0.5 * (1.0 - pull - pull * u * c) * precision * precision
            first = 0.5 * (upper - lower - log_tail[t] + (pull - 1.0) / c)
            second = 0.25 * (upper_slope - lower_slope) + 0.5 * (q * u + bend + (1.0 - pull) / c) / c
            # The climb is in 1/nu, in which the likelihood is nearer to a parabola.
            by_nu[t], by_nu_twice[t] = -nu * nu * first, nu * nu * nu * (nu * second + 2.0 * first)
            by_both[t] = -0.5 * nu * nu * bend * precision
    by_h[0] = by_h_twice[0] = by_nu[0] = by_nu_twice[0] = by_both[0] = 0.0


@part
def _filter_weights(memory: float, work: np.ndarray, n: int) -> float:
    """Derivatives by a and by d = ln(f_1 / f_2) of a day's log-density plus its effect on later days.

    That by d is the smoothed probability of regime 1. Return the weight of the first day's a.
    """
    f_1, f_2, total, filtered = work[_DENSITY], work[_DENSITY + 1], work[_TOTAL], work[FILTERED]
    by_a, by_both, factor, weight = work[_FIRST + _A], work[_BY_BOTH], work[_FACTOR], work[_WEIGHT]
    for t in range(n):
        inverse = 1.0 / total[t]
        by_a[t], by_both[t] = (f_1[t] - f_2[t]) * inverse, f_1[t] * f_2[t] * inverse * inverse
        factor[t] = memory * by_both[t]
    first_weight = run_backwards(by_a, factor, weight, n)
    by_a_twice, cross, square = work[_SECOND], work[_CROSS], work[_SQUARE]
    smoothed_1, smoothed_2 = work[_SMOOTHED], work[_SMOOTHED + 1]
    for t in range(n):
        b, later, u, m = filtered[t], memory * weight[t], by_a[t], by_both[t]
        tilt = 1.0 + later * (1.0 - 2.0 * b)
        by_a_twice[t], cross[t], square[t] = -u * (u + 2.0 * later * m), m * tilt, b * (1.0 - b) * tilt
        smoothed_1[t], smoothed_2[t] = b + later * b * (1.0 - b), (1.0 - b) * (1.0 - later * b)
    return first_weight


@part
def _daily_derivatives(inputs: int, work: np.ndarray, n: int) -> None:
    """Fill in _FIRST and _SECOND for the regimes' inputs; _SCORE becomes the derivative of d."""
    filtered, square = work[FILTERED], work[_SQUARE]
    for x in range(_H, inputs):
        k = (x - _H) % 2
        score, first, smoothed = work[_SCORE + x], work[_FIRST + x], work[_SMOOTHED + k]
        for t in range(n):
            score[t] *= 1.0 - 2.0 * k
            first[t] = (filtered[t] - k) * score[t]
        multiply(work[_CROSS], score, work[_SECOND + pair(x, _A)], n)
        for z in range(_H, x + 1):
            second, other, same = work[_SECOND + pair(x, z)], work[_SCORE + z], (x - z) % 2 == 0
            for t in range(n):
                second[t] = square[t] * score[t] * other[t] + (smoothed[t] * second[t] if same else 0.0)


@part
def _slopes(theta: np.ndarray, data: np.ndarray, table: np.ndarray, work: np.ndarray) -> None:
    y, floor, n = data[0], data[1, 0], data.shape[1]
    slopes, filtered, spare = work[_SLOPES:], work[FILTERED], work[_SPARE]
    for k in range(2):
        h, beta, rest = work[VARIANCE + k], theta[3 * k + 2], 1.0 - theta[3 * k + 1] - theta[3 * k + 2]
        by_omega, by_alpha, by_beta = slopes[3 * k], slopes[3 * k + 1], slopes[3 * k + 2]
        w, a, b = 1.0 / rest, h[0] / rest, (h[0] - floor) / rest
        for t in range(n):
            by_omega[t], by_alpha[t], by_beta[t] = w, a, b
            w, a, b = 1.0 + beta * w, y[t] * y[t] + beta * a, h[t] - floor + beta * b
    for p in range(_A_SLOPES + len(theta), len(table)):
        fill(slopes[p], 1.0)

    for t in range(n):
        spare[t] = theta[MEMORY] * filtered[t] * (1.0 - filtered[t])
    for p in range(len(table)):
        if table[p, 0] != _A:
            score, slope, of_a = work[_SCORE + table[p, 0]], slopes[p], slopes[_A_SLOPES + table[p, 1]]
            of_a[0] = 0.0
            for t in range(n):
                of_a[t + 1] = spare[t] * score[t] * slope[t]
    by_entry, by_memory = slopes[_A_SLOPES + ENTRY], slopes[_A_SLOPES + MEMORY]
    by_entry[0], by_memory[0] = 1.0 / (1.0 - theta[MEMORY]), filtered[0] / (1.0 - theta[MEMORY])
    for t in range(n):
        by_entry[t + 1], by_memory[t + 1] = 1.0, filtered[t]
    run_forwards(work[_FACTOR], slopes[_A_SLOPES:], len(theta), n)


@compiled(LIKELIHOOD)
def likelihood(
    theta: np.ndarray,
    data: np.ndarray,
    switches: np.ndarray,
    gradient: np.ndarray,
    hessian: np.ndarray,
    work: np.ndarray,
) -> float:
    """Given an empty `gradient`, only filter: rows VARIANCE, PREDICTED and FILTERED then hold the path."""
    y, n, student = data[0], data.shape[1], len(theta) > TAILS
    _variances(theta, y, data[1, 0], work)
    for k in range(2):
        _exponents(y, 1.0 / theta[TAILS + k] if student else 0.0, k, work)
    value = _hamilton(theta[ENTRY], theta[MEMORY], work, n)
    if len(gradient) == 0 or not math.isfinite(value):
        return value

    table, inputs = (_STUDENT_SLOPES, 5) if student else (_NORMAL_SLOPES, 3)
    for k in range(2):
        _regime_scores(y, 1.0 / theta[TAILS + k] if student else 0.0, k, work)
    first_weight = _filter_weights(theta[MEMORY], work, n)
    _daily_derivatives(inputs, work, n)
    _slopes(theta, data, table, work)
    slopes, weight, spare, filtered = work[_SLOPES:], work[_WEIGHT], work[_SPARE], work[FILTERED]
    assemble(table, slopes, work[_FIRST:], work[_SECOND:], n, gradient, hessian)

    # P11 - P21 multiplies the filtered probability, and with P21 sets the first day's.
    multiply(weight, work[_BY_BOTH], spare, n)
    spare[0] += first_weight / (1.0 - theta[MEMORY])
    add_mixed(table, slopes, MEMORY, _A, spare, n, hessian)
    for t in range(n):
        weight[t] *= filtered[t] * (1.0 - filtered[t])
    for x in range(_H, inputs):
        multiply(weight, work[_SCORE + x], spare, n)
        add_mixed(table, slopes, MEMORY, x, spare, n, hessian)

    # Each beta multiplies its variance, and with alpha sets the first day's.
    for k in range(2):
        alpha, beta = 3 * k + 1, 3 * k + 2
        multiply(work[_SMOOTHED + k], work[_SCORE + _H + k], spare, n)
        fill(work[_FACTOR], theta[beta])
        start = run_backwards(spare, work[_FACTOR], weight, n) / (1.0 - theta[alpha] - theta[beta])
        for t in range(n):
            weight[t] *= 1.0 - 2.0 * k
        spare[0] = (1.0 - 2.0 * k) * start
        weight[0] += spare[0]
        add_mixed(table, slopes, beta, _H + k, weight, n, hessian)
        add_mixed(table, slopes, alpha, _H + k, spare, 1, hessian)
        if theta[3 * k] + theta[alpha] < ON_FLOOR:
            # The variance is then the floor whatever beta is, and the climb must not chase it.
            for i in range(len(theta)):
                hessian[i, beta] = hessian[beta, i] = -1.0 if i == beta else 0.0
    return value
