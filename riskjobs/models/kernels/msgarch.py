"""The likelihood of two-regime Markov-switching GARCH, and its exact first and second derivatives.

    h_k[t+1] = omega_k + alpha_k y[t]^2 + beta_k h_k[t]      from omega_k / (1 - alpha_k - beta_k)
    f[t]     = a[t] f_1[t] + (1 - a[t]) f_2[t]               f_k is y's density at the variance h_k
    a[t+1]   = P21 + (P11 - P21) a[t] f_1[t] / f[t]          from the chain's stationary probability

The first day is left out of the likelihood. `data` holds y, and then the floor under both variances.
theta is (w, alpha, beta) for each regime, P21, P11 - P21, and for Student errors each regime's 1/nu.
omega = w + (1 - beta) floor, so that w >= 0 keeps h above the floor.

`slopes.py` says how the derivatives are summed.
"""

import math

import numpy as np

from riskjobs.models.kernels.compiled import LIKELIHOOD, compiled, inlined, part
from riskjobs.models.kernels.parts.arithmetic import digamma_trigamma
from riskjobs.models.kernels.parts.exponential import exponential
from riskjobs.models.kernels.parts.lanes import Lanes, lane, unit, zero_lanes
from riskjobs.models.kernels.parts.slopes import add_mixed, add_outer, put_derivatives

ENTRY, MEMORY, TAILS = 6, 7, 8
_MOST_PARAMETERS = 10
ON_FLOOR = 1e-10
# The filter rescales its probabilities, and takes one logarithm, after this many days.
_BLOCK = 16

# Rows of `work`: of a, then in pairs, one for each regime. _BY_X holds the derivative of ln f_k by x.
PREDICTED, FILTERED, _BY_A, _BY_BOTH, _WEIGHT = range(5)
VARIANCE, _DENSITY, _LOG_TAIL, _H_WEIGHT, _BY_H, _BY_H_H, _BY_NU, _BY_NU_NU, _BY_H_NU, WORK_ROWS = range(
    5, 25, 2
)


@part
def _variances(theta: np.ndarray, y: np.ndarray, floor: float, work: np.ndarray) -> None:
    alpha_1, beta_1, alpha_2, beta_2 = theta[1], theta[2], theta[4], theta[5]
    omega_1, omega_2 = theta[0] + (1.0 - beta_1) * floor, theta[3] + (1.0 - beta_2) * floor
    h_1, h_2 = work[VARIANCE], work[VARIANCE + 1]
    last_1 = h_1[0] = omega_1 / (1.0 - alpha_1 - beta_1)
    last_2 = h_2[0] = omega_2 / (1.0 - alpha_2 - beta_2)
    for t in range(len(y)):
        h_1[t + 1], h_2[t + 1] = omega_1 + alpha_1 * y[t] * y[t], omega_2 + alpha_2 * y[t] * y[t]
    for t in range(len(y)):
        last_1 = h_1[t + 1] = h_1[t + 1] + beta_1 * last_1
        last_2 = h_2[t + 1] = h_2[t + 1] + beta_2 * last_2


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
def _densities(work: np.ndarray, n: int) -> float:
    """Turn the exponents into densities. Each day's larger exponent is kept out, and their sum returned."""
    f_1, f_2, h_1, h_2 = work[_DENSITY], work[_DENSITY + 1], work[VARIANCE], work[VARIANCE + 1]
    kept_out = f_1[0] = f_2[0] = 0.0
    for t in range(n):
        gap = f_1[t] - f_2[t]
        kept_out += f_1[t] if gap > 0.0 else f_2[t]
        ratio = exponential(-200.0 if abs(gap) > 200.0 else -abs(gap))
        f_1[t] = (1.0 if gap > 0.0 else ratio) / math.sqrt(h_1[t])
        f_2[t] = (ratio if gap > 0.0 else 1.0) / math.sqrt(h_2[t])
    f_1[0] = f_2[0] = 1.0
    return kept_out


@part
def _hamilton(entry: float, memory: float, work: np.ndarray, n: int) -> float:
    """Filter the regimes, and return the sum of ln f. Unscaled, no day waits for a division."""
    f_1, f_2, predicted, filtered = work[_DENSITY], work[_DENSITY + 1], work[PREDICTED], work[FILTERED]
    stay, value = entry + memory, 0.0
    a = predicted[0] = entry / (1.0 - memory)
    for block in range(0, n, _BLOCK):
        first, second = a, 1.0 - a
        for day in range(block, min(block + _BLOCK, n)):
            t = np.uint64(day)
            first, second = first * f_1[t], second * f_2[t]
            b = filtered[t] = first / (first + second)
            a = predicted[t + np.uint64(1)] = entry + memory * b
            first, second = stay * first + entry * second, (1.0 - stay) * first + (1.0 - entry) * second
        value += math.log(first + second)
    return value


@part
def _regime_scores(y: np.ndarray, nu: float, k: int, work: np.ndarray) -> None:
    """The first and second derivatives of ln f_k by regime k's inputs."""
    h, log_tail, by_h, by_h_twice = (
        work[VARIANCE + k],
        work[_LOG_TAIL + k],
        work[_BY_H + k],
        work[_BY_H_H + k],
    )
    by_nu, by_nu_twice, by_both = work[_BY_NU + k], work[_BY_NU_NU + k], work[_BY_H_NU + k]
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
def _weights(theta: np.ndarray, work: np.ndarray, n: int) -> tuple[float, float, float]:
    """The likelihood's derivatives by the next day's a, h_1 and h_2. Return those by the first day's."""
    f_1, f_2, predicted, filtered = work[_DENSITY], work[_DENSITY + 1], work[PREDICTED], work[FILTERED]
    by_a, by_both = work[_BY_A], work[_BY_BOTH]
    for day in range(n):
        inverse = 1.0 / (f_2[day] + predicted[day] * (f_1[day] - f_2[day]))
        by_a[day], by_both[day] = (f_1[day] - f_2[day]) * inverse, f_1[day] * f_2[day] * inverse * inverse
    memory, beta_1, beta_2 = theta[MEMORY], theta[2], theta[5]
    later = later_1 = later_2 = 0.0
    for day in range(n):
        t = np.uint64(n - 1 - day)
        work[_WEIGHT, t], work[_H_WEIGHT, t], work[_H_WEIGHT + 1, t] = later, later_1, later_2
        smoothed = filtered[t] + memory * later * filtered[t] * (1.0 - filtered[t])
        later_1 = smoothed * work[_BY_H, t] + beta_1 * later_1
        later_2 = (1.0 - smoothed) * work[_BY_H + 1, t] + beta_2 * later_2
        later = by_a[t] + memory * by_both[t] * later
    return later, later_1, later_2


@inlined
def _first_slope(theta: np.ndarray, k: int, h: float, floor: float) -> Lanes:
    """That of regime k's long-run variance `h`."""
    rest = 1.0 - theta[3 * k + 1] - theta[3 * k + 2]
    return (unit(3 * k) + h * unit(3 * k + 1) + (h - floor) * unit(3 * k + 2)) / rest


@part
def _derivatives(
    theta: np.ndarray, data: np.ndarray, gradient: np.ndarray, hessian: np.ndarray, work: np.ndarray
) -> None:
    """A day depends on the parameters through a and d = ln(f_1 / f_2), and through each f_k apart."""
    y, floor, n, student, memory = data[0], data[1, 0], data.shape[1], len(theta) > TAILS, theta[MEMORY]
    first_weights = _weights(theta, work, n)
    of_a = (unit(ENTRY) + work[PREDICTED, 0] * unit(MEMORY)) / (1.0 - memory)
    by_memory = first_weights[0] / (1.0 - memory) * of_a
    of_h, by_beta, rows, score = zero_lanes(2), zero_lanes(2), zero_lanes(_MOST_PARAMETERS), 0.0 * of_a
    # What lies beyond the lanes is in the first two of these: a's slope by each 1/nu, and so on.
    tail_of_a = tail_score = tail_by_memory = tail_1 = tail_2 = score
    for k in range(2):
        of_h[k] = _first_slope(theta, k, work[VARIANCE + k, 0], floor)
    starts = (of_h[0], of_h[1])

    for t in range(n):
        b, by_a, by_both, weight = work[FILTERED, t], work[_BY_A, t], work[_BY_BOTH, t], work[_WEIGHT, t]
        spread, later = b * (1.0 - b), memory * weight
        tilt, smoothed = 1.0 + later * (1.0 - 2.0 * b), b + later * spread
        # Second derivatives by a and d, of ln f plus the day's effect on later days.
        a_a, a_d, d_d = -by_a * (by_a + 2.0 * later * by_both), by_both * tilt, spread * tilt
        of_1, of_2 = work[_BY_H, t] * of_h[0], work[_BY_H + 1, t] * of_h[1]
        of_d = of_1 - of_2
        of_b = by_both * of_a + spread * of_d
        pull_a, pull_d = a_a * of_a + a_d * of_d, a_d * of_a + d_d * of_d
        score += by_a * of_a + b * of_d + of_2
        by_memory += weight * of_b
        add_outer(rows, of_a, pull_a, 0, TAILS)
        if student:
            tail_of_d = work[_BY_NU, t] * unit(0) - work[_BY_NU + 1, t] * unit(1)
            tail_of_b = by_both * tail_of_a + spread * tail_of_d
            tail_a, tail_d = a_a * tail_of_a + a_d * tail_of_d, a_d * tail_of_a + d_d * tail_of_d
            tail_score += by_a * tail_of_a + (b - unit(1)) * tail_of_d
            tail_by_memory += weight * tail_of_b
            a_1, a_2, d_1, d_2 = (
                lane(tail_of_a, 0),
                lane(tail_of_a, 1),
                lane(tail_of_d, 0),
                lane(tail_of_d, 1),
            )
            rows[TAILS] += a_1 * pull_a + d_1 * pull_d + smoothed * work[_BY_H_NU, t] * of_h[0]
            rows[TAILS + 1] += (
                a_2 * pull_a + d_2 * pull_d + (1.0 - smoothed) * work[_BY_H_NU + 1, t] * of_h[1]
            )
            tail_1 += a_1 * tail_a + d_1 * tail_d + smoothed * work[_BY_NU_NU, t] * unit(0)
            tail_2 += a_2 * tail_a + d_2 * tail_d + (1.0 - smoothed) * work[_BY_NU_NU + 1, t] * unit(1)
            tail_of_a = memory * tail_of_b
        for k in range(2):
            by_h, chance = (-work[_BY_H + 1, t], 1.0 - smoothed) if k else (work[_BY_H, t], smoothed)
            add_outer(rows, of_h[k], by_h * pull_d + chance * work[_BY_H_H + k, t] * of_h[k], 3 * k, 3)
            by_beta[k] += work[_H_WEIGHT + k, t] * of_h[k]
            news = (
                unit(3 * k)
                + y[t] * y[t] * unit(3 * k + 1)
                + (work[VARIANCE + k, t] - floor) * unit(3 * k + 2)
            )
            of_h[k] = news + theta[3 * k + 2] * of_h[k]
        of_a = unit(ENTRY) + b * unit(MEMORY) + memory * of_b

    put_derivatives(score, rows, gradient, hessian)
    # P11 - P21 multiplies the filtered probability, and with P21 sets the first day's.
    add_mixed(by_memory, MEMORY, hessian)
    for k in range(2):
        # Each beta multiplies its variance, and with alpha sets the first day's.
        start = first_weights[1 + k] / (1.0 - theta[3 * k + 1] - theta[3 * k + 2]) * starts[k]
        add_mixed(start, 3 * k + 1, hessian)
        add_mixed(start + by_beta[k], 3 * k + 2, hessian)
        if student:
            nu = TAILS + k
            gradient[nu], hessian[TAILS, nu], hessian[TAILS + 1, nu] = (
                lane(tail_score, k),
                lane(tail_1, k),
                lane(tail_2, k),
            )
            hessian[nu, MEMORY] = hessian[MEMORY, nu] = hessian[nu, MEMORY] + lane(tail_by_memory, k)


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
    value = _densities(work, n) + _hamilton(theta[ENTRY], theta[MEMORY], work, n)
    if len(gradient) == 0 or not math.isfinite(value):
        return value

    for k in range(2):
        _regime_scores(y, 1.0 / theta[TAILS + k] if student else 0.0, k, work)
    _derivatives(theta, data, gradient, hessian, work)
    for k in range(2):
        if theta[3 * k] + theta[3 * k + 1] < ON_FLOOR:
            # The variance is then the floor whatever beta is, and the climb must not chase it.
            beta = 3 * k + 2
            for i in range(len(theta)):
                hessian[i, beta] = hessian[beta, i] = -1.0 if i == beta else 0.0
    return value
