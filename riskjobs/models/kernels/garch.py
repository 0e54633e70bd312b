"""The likelihood of GARCH, GJR and EGARCH with a regression mean, and its exact first and second derivatives.

    e[t]   = y[t] - sum_i m_i x_i[t]
    s[t+1] = F(s[t], e[t])            the variance h, or ln h for EGARCH
    GJR:     F = omega + (alpha + gamma [e < 0]) e^2 + beta s
    EGARCH:  F = omega + alpha (|z| - sqrt(2/pi)) + gamma z + beta s,    z = e / sqrt(h)

The presample variance and e^2 are the mean squared residual. `data` holds y and then the regressors;
theta is (m..., omega, alpha, beta, gamma, 1/nu), less what the model lacks.

The slopes D = ds/dtheta run forwards. Second derivatives of s are never formed: the weight that the
likelihood puts on each s[t+1] runs backwards, and multiplies F's own second derivatives. What is left
are dot products, which vectorise.
"""

import math

import numpy as np

from riskjobs.models.kernels.arithmetic import digamma_trigamma, dot, sum_of_logs, weighted_dot
from riskjobs.models.kernels.compiled import LIKELIHOOD, compiled, part

# switches[0] is the volatility recursion; switches[1] is 1 for Student errors.
CONSTANT, GARCH, GJR, EGARCH = range(4)

# Rows of `work`. L_x is the derivative of a day's log-density by x, and F_x that of the recursion.
E, S, PRECISION, Z, L_S, L_SS, L_E, L_EE, L_SE, L_SNU, L_ENU, F_S, F_E, WEIGHT, SPARE, SLOPES = range(16)
WORK_ROWS = SLOPES + 8

_MEAN_ABS_NORMAL = math.sqrt(2 / math.pi)
LOG_VARIANCE_LIMIT = 20.0


@part
def _coefficients(theta: np.ndarray, means: int, recursion: int) -> tuple[float, float, float, float]:
    if recursion == CONSTANT:
        return theta[means], 0.0, 0.0, 0.0
    gamma = 0.0 if recursion == GARCH else theta[means + 3]
    return theta[means], theta[means + 1], theta[means + 2], gamma


@part
def _filter(theta: np.ndarray, data: np.ndarray, recursion: int, work: np.ndarray) -> tuple[float, float]:
    """Fill in E, S and PRECISION = 1/h. Return the sum of ln h and the mean squared residual."""
    means, n = data.shape[0] - 1, data.shape[1]
    omega, alpha, beta, gamma = _coefficients(theta, means, recursion)
    e, s, precision, z = work[E], work[S], work[PRECISION], work[Z]
    for t in range(n):
        e[t] = data[0, t]
    for i in range(means):
        slope, x = theta[i], data[i + 1]
        for t in range(n):
            e[t] -= slope * x[t]
    presample = dot(e, e, n) / n

    if recursion == EGARCH:
        state = s[0] = omega + beta * math.log(presample)
        total = 0.0
        for t in range(n):
            if not abs(state) < LOG_VARIANCE_LIMIT:
                s[n] = math.nan
                return math.nan, presample
            total += state
            root = math.exp(-0.5 * state)
            precision[t], z[t] = root * root, e[t] * root
            impact = alpha * abs(e[t]) + gamma * e[t]
            state = s[t + 1] = omega - alpha * _MEAN_ABS_NORMAL + beta * state + impact * root
        return total, presample

    for t in range(n):
        z[t] = omega + (alpha + (gamma if e[t] < 0.0 else 0.0)) * e[t] * e[t]
    state = s[0] = omega + (alpha + 0.5 * gamma + beta) * presample
    for t in range(n):
        state = s[t + 1] = z[t] + beta * state
    for t in range(n):
        precision[t] = 1.0 / s[t]
    return sum_of_logs(s, n), presample


@part
def _log_density(log_variances: float, nu: float, work: np.ndarray, n: int) -> tuple[float, float]:
    """The log-likelihood, and for Student errors (nu > 0) the sum of ln(1 + z^2 / (nu - 2)) within it."""
    e, precision, spare = work[E], work[PRECISION], work[SPARE]
    if nu == 0.0:
        return -0.5 * (n * math.log(2 * math.pi) + log_variances + weighted_dot(precision, e, e, n)), 0.0
    for t in range(n):
        spare[t] = 1.0 + e[t] * e[t] * precision[t] / (nu - 2.0)
    tails = sum_of_logs(spare, n)
    constant = math.lgamma(0.5 * (nu + 1.0)) - math.lgamma(0.5 * nu) - 0.5 * math.log(math.pi * (nu - 2.0))
    return n * constant - 0.5 * (log_variances + (nu + 1.0) * tails), tails


@part
def _normal_scores(in_logs: bool, means: int, work: np.ndarray, n: int) -> None:
    e, precision, l_s, l_ss = work[E], work[PRECISION], work[L_S], work[L_SS]
    for t in range(n):
        q = e[t] * e[t] * precision[t]
        unit = 1.0 if in_logs else precision[t]
        l_s[t] = 0.5 * (q - 1.0) * unit
        l_ss[t] = -0.5 * q if in_logs else (0.5 - q) * unit * unit
    if means:
        l_e, l_ee, l_se = work[L_E], work[L_EE], work[L_SE]
        for t in range(n):
            l_e[t], l_ee[t] = -e[t] * precision[t], -precision[t]
            l_se[t] = e[t] * precision[t] * (1.0 if in_logs else precision[t])


@part
def _student_scores(
    in_logs: bool, means: int, nu: float, tails: float, work: np.ndarray, n: int
) -> tuple[float, float]:
    """As `_normal_scores`; also return the first and second derivative of the likelihood by nu."""
    e, precision, inverse = work[E], work[PRECISION], work[SPARE]
    l_s, l_ss, l_snu = work[L_S], work[L_SS], work[L_SNU]
    c = nu - 2.0
    share = bend = 0.0
    for t in range(n):
        q = e[t] * e[t] * precision[t]
        u = inverse[t] = 1.0 / (c + q)
        share += q * u
        bend += q * (q - 3.0) * u * u
    for t in range(n):
        q, u = e[t] * e[t] * precision[t], inverse[t]
        unit = 1.0 if in_logs else precision[t]
        first = 0.5 * ((nu + 1.0) * u * q - 1.0)
        second = -0.5 * (nu + 1.0) * u * u * q * c
        l_s[t] = first * unit
        l_ss[t] = second if in_logs else (second - first) * unit * unit
        l_snu[t] = 0.5 * q * (q - 3.0) * u * u * unit
    if means:
        l_e, l_ee, l_se, l_enu = work[L_E], work[L_EE], work[L_SE], work[L_ENU]
        for t in range(n):
            pull, u = e[t] * precision[t], inverse[t]
            l_e[t] = -(nu + 1.0) * u * pull
            l_ee[t] = -(nu + 1.0) * u * precision[t] * (2.0 * c * u - 1.0)
        for t in range(n):
            pull, u = e[t] * precision[t], inverse[t]
            l_se[t] = (nu + 1.0) * u * u * c * pull * (1.0 if in_logs else precision[t])
            l_enu[t] = -(e[t] * pull - 3.0) * u * u * pull
    upper, upper_slope = digamma_trigamma(0.5 * (nu + 1.0))
    lower, lower_slope = digamma_trigamma(0.5 * nu)
    first = 0.5 * (n * (upper - lower - 1.0 / c) - tails + (nu + 1.0) * share / c)
    second = n * (0.25 * (upper_slope - lower_slope) + 0.5 / (c * c))
    return first, second + 0.5 * (share + bend - (nu + 1.0) * share / c) / c


@part
def _direct_slopes(theta: np.ndarray, data: np.ndarray, recursion: int, work: np.ndarray) -> None:
    """F's derivatives by s, by e and by each parameter, the last placed at the day that they act on."""
    means, n = data.shape[0] - 1, data.shape[1]
    _, alpha, beta, gamma = _coefficients(theta, means, recursion)
    e, s, z, f_s, f_e = work[E], work[S], work[Z], work[F_S], work[F_E]
    by_omega, by_alpha = work[SLOPES + means], work[SLOPES + means + 1]
    by_beta, by_gamma = work[SLOPES + means + 2], work[SLOPES + means + 3]
    for t in range(n):
        by_omega[t + 1], by_beta[t + 1] = 1.0, s[t]
    if recursion == EGARCH:
        for t in range(n):
            by_alpha[t + 1], by_gamma[t + 1] = abs(z[t]) - _MEAN_ABS_NORMAL, z[t]
            f_s[t] = beta - 0.5 * (alpha * abs(z[t]) + gamma * z[t])
        for t in range(n if means else 0):
            f_e[t] = (gamma + (alpha if e[t] > 0.0 else -alpha)) * math.sqrt(work[PRECISION, t])
    else:
        for t in range(n):
            by_alpha[t + 1], by_gamma[t + 1] = e[t] * e[t], e[t] * min(e[t], 0.0)
            f_s[t] = beta
        for t in range(n if means else 0):
            f_e[t] = 2.0 * (alpha * e[t] + gamma * min(e[t], 0.0))
    for i in range(means):
        by_mean, x = work[SLOPES + i], data[i + 1]
        for t in range(n):
            by_mean[t + 1] = -f_e[t] * x[t]


@part
def _propagate(first: int, work: np.ndarray, n: int) -> float:
    """Run four slopes forwards and the weights backwards in one loop, where each hides the others' latency.

    Return the weight of s[0].
    """
    f_s, l_s, weight = work[F_S], work[L_S], work[WEIGHT]
    a, b, c, d = work[first], work[first + 1], work[first + 2], work[first + 3]
    last_a, last_b, last_c, last_d, later = a[0], b[0], c[0], d[0], 0.0
    for t in range(n):
        last_a = a[t + 1] = a[t + 1] + f_s[t] * last_a
        last_b = b[t + 1] = b[t + 1] + f_s[t] * last_b
        last_c = c[t + 1] = c[t + 1] + f_s[t] * last_c
        last_d = d[t + 1] = d[t + 1] + f_s[t] * last_d
        back = np.uint64(n - 1 - t)
        weight[back] = later
        later = l_s[back] + f_s[back] * later
    return later


@part
def _add_mixed(i: int, row: np.ndarray, moving: int, work: np.ndarray, n: int, hessian: np.ndarray) -> None:
    """Add the terms in which `row` is the second derivative by parameter i and by s."""
    for j in range(moving):
        term = dot(row, work[SLOPES + j], n)
        hessian[i, j] += term
        hessian[j, i] += term


@part
def _add_mean_terms(
    theta: np.ndarray, data: np.ndarray, switches: np.ndarray, moving: int, work: np.ndarray, out: tuple
) -> None:
    """Add what the mean's parameters contribute through e, rather than through s."""
    gradient, hessian = out
    means, n, recursion = data.shape[0] - 1, data.shape[1], switches[0]
    _, alpha, _, gamma = _coefficients(theta, means, recursion)
    e, weight, l_se, l_ee, spare = work[E], work[WEIGHT], work[L_SE], work[L_EE], work[SPARE]
    f_e, precision = work[F_E], work[PRECISION]
    if recursion == EGARCH:
        for t in range(n):
            l_se[t] -= 0.5 * weight[t] * f_e[t]
    else:
        for t in range(n):
            l_ee[t] += 2.0 * weight[t] * (alpha + (gamma if e[t] < 0.0 else 0.0))
    for i in range(means):
        x = data[i + 1]
        gradient[i] -= dot(work[L_E], x, n)
        for t in range(n):
            spare[t] = -x[t] * l_se[t]
        _add_mixed(i, spare, moving, work, n, hessian)
        for j in range(means):
            hessian[i, j] += weighted_dot(l_ee, x, data[j + 1], n)
        by_alpha = by_gamma = 0.0
        if recursion == EGARCH:
            for t in range(n):
                term = weight[t] * x[t] * math.sqrt(precision[t])
                by_alpha -= term if e[t] > 0.0 else -term
                by_gamma -= term
        else:
            for t in range(n):
                by_alpha -= 2.0 * weight[t] * x[t] * e[t]
                by_gamma -= 2.0 * weight[t] * x[t] * min(e[t], 0.0)
        for j, term in ((means + 1, by_alpha), (means + 3, by_gamma)):
            if j < moving:
                hessian[i, j] += term
                hessian[j, i] += term
        if switches[1]:
            term = dot(work[L_ENU], x, n)
            hessian[i, moving] -= term
            hessian[moving, i] -= term


@compiled(LIKELIHOOD)
def likelihood(
    theta: np.ndarray,
    data: np.ndarray,
    switches: np.ndarray,
    gradient: np.ndarray,
    hessian: np.ndarray,
    work: np.ndarray,
) -> float:
    """Given an empty `gradient`, only filter: rows E, S and PRECISION of `work` then hold the path."""
    means, n, recursion = data.shape[0] - 1, data.shape[1], switches[0]
    in_logs, moving = recursion == EGARCH, len(theta) - switches[1]
    nu = 1.0 / theta[moving] if switches[1] else 0.0
    log_variances, presample = _filter(theta, data, recursion, work)
    value, tails = _log_density(log_variances, nu, work, n)
    if len(gradient) == 0 or not math.isfinite(value):
        return value

    by_nu = by_nu_twice = 0.0
    if nu:
        by_nu, by_nu_twice = _student_scores(in_logs, means, nu, tails, work, n)
    else:
        _normal_scores(in_logs, means, work, n)
    _direct_slopes(theta, data, recursion, work)

    # s[0] = omega + carry * level, where level is the presample variance or its logarithm.
    _, alpha, beta, gamma = _coefficients(theta, means, recursion)
    shares = (0.0, 0.0, 1.0, 0.0) if in_logs else (0.0, 1.0, 1.0, 0.5)
    carry = shares[1] * alpha + beta + shares[3] * gamma
    level, level_slope = (math.log(presample), 1.0 / presample) if in_logs else (presample, 1.0)
    for j in range(4):
        work[SLOPES + means + j, 0] = shares[j] * level if j else 1.0
    for i in range(means):
        gradient[i] = -2.0 * level_slope * dot(work[E], data[i + 1], n) / n  # d level / d m_i, for now
        work[SLOPES + i, 0] = carry * gradient[i]
    first_weight = 0.0
    for first in range(0, moving, 4):
        first_weight = _propagate(SLOPES + first, work, n)

    for i in range(len(theta)):
        for j in range(len(theta)):
            hessian[i, j] = 0.0
    for i in range(means):
        for j in range(means):
            bend = 2.0 * level_slope * dot(data[i + 1], data[j + 1], n) / n
            hessian[i, j] = first_weight * carry * (bend - (gradient[i] * gradient[j] if in_logs else 0.0))
        for j in range(means, moving):
            hessian[i, j] = hessian[j, i] = first_weight * shares[j - means] * gradient[i]

    weight, l_ss, z, spare = work[WEIGHT], work[L_SS], work[Z], work[SPARE]
    if in_logs:
        for t in range(n):
            l_ss[t] += 0.25 * weight[t] * (alpha * abs(z[t]) + gamma * z[t])
            spare[t] = -0.5 * weight[t] * abs(z[t])
        _add_mixed(means + 1, spare, moving, work, n, hessian)
        for t in range(n):
            spare[t] = -0.5 * weight[t] * z[t]
        _add_mixed(means + 3, spare, moving, work, n, hessian)
    if recursion != CONSTANT:
        _add_mixed(means + 2, weight, moving, work, n, hessian)
    for i in range(moving):
        gradient[i] = dot(work[L_S], work[SLOPES + i], n)
        for j in range(i + 1):
            hessian[i, j] += weighted_dot(l_ss, work[SLOPES + i], work[SLOPES + j], n)
            hessian[j, i] = hessian[i, j]
    if means:
        _add_mean_terms(theta, data, switches, moving, work, (gradient, hessian))

    if nu:
        # The climb is in 1/nu, in which the likelihood is nearer to a parabola.
        _add_mixed(moving, work[L_SNU], moving, work, n, hessian)
        for j in range(moving):
            hessian[j, moving] = hessian[moving, j] = -nu * nu * hessian[moving, j]
        gradient[moving] = -nu * nu * by_nu
        hessian[moving, moving] = nu**3 * (nu * by_nu_twice + 2.0 * by_nu)
    return value
