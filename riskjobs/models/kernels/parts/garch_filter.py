"""Run a GARCH-family recursion over observed returns, leaving its path in rows of `work`."""

import math

import numpy as np

from riskjobs.models.kernels.compiled import part
from riskjobs.models.kernels.parts.arithmetic import dot, sum_of_logs, weighted_dot
from riskjobs.models.kernels.parts.exponential import NEAR_ZERO, near_zero
from riskjobs.models.kernels.parts.student import log_density

# The residual; the variance h, or ln h for EGARCH; 1/h; and for EGARCH 1/sqrt(h).
E, S, PRECISION, ROOT, SPARE, FILTER_ROWS = range(6)

MEAN_ABS_NORMAL = math.sqrt(2 / math.pi)
LOG_VARIANCE_LIMIT = 20.0


@part
def fill_residuals(mu: float, phi: float, data: np.ndarray, work: np.ndarray) -> float:
    """Fill in E, and return its mean square."""
    e, y, lag, n = work[E], data[0], data[-1], data.shape[1]
    for t in range(n):
        e[t] = y[t] - mu - phi * lag[t]
    return dot(e, e, n) / n


@part
def filter_gjr(coefficients: tuple, presample: float, work: np.ndarray, n: int) -> float:
    """Fill in S and PRECISION, and return the sum of ln h."""
    omega, alpha, beta, gamma = coefficients
    e, s, precision, news = work[E], work[S], work[PRECISION], work[SPARE]
    for t in range(n):
        news[t] = omega + (alpha + (gamma if e[t] < 0.0 else 0.0)) * e[t] * e[t]
    state = s[0] = omega + (alpha + 0.5 * gamma + beta) * presample
    for t in range(n):
        state = s[t + 1] = news[t] + beta * state
    for t in range(n):
        precision[t] = 1.0 / s[t]
    return sum_of_logs(s, n)


@part
def filter_egarch(coefficients: tuple, presample: float, work: np.ndarray, n: int) -> float:
    """Fill in S, ROOT and PRECISION, and return the sum of ln h; NaN if the variance runs away."""
    omega, alpha, beta, gamma = coefficients
    e, s, precision, roots, news = work[E], work[S], work[PRECISION], work[ROOT], work[SPARE]
    for t in range(n):
        news[t] = -0.5 * (alpha * abs(e[t]) + gamma * e[t])
    # The state is -ln(h) / 2. Its exponential is split, so that a day waits only for that of the small shock.
    state, drift = -0.5 * (omega + beta * math.log(presample)), -0.5 * (omega - alpha * MEAN_ABS_NORMAL)
    root = math.exp(state)
    for t in range(n):
        s[t], roots[t] = -2.0 * state, root
        known, shock = drift + beta * state, news[t] * root
        state = known + shock
        root = math.exp(known) * near_zero(shock) if abs(shock) < NEAR_ZERO else math.exp(state)
    s[n] = -2.0 * state
    total = 0.0
    for t in range(n):
        precision[t] = roots[t] * roots[t]
        total += s[t] if abs(s[t]) < LOG_VARIANCE_LIMIT else math.nan
    return total


@part
def log_likelihood(log_variances: float, nu: float, work: np.ndarray, n: int) -> tuple[float, float]:
    """The log-likelihood, and for Student errors (nu > 0) the sum of ln(1 + z^2 / (nu - 2)) within it."""
    e, precision, spare = work[E], work[PRECISION], work[SPARE]
    if nu == 0.0:
        return -0.5 * (n * math.log(2 * math.pi) + log_variances + weighted_dot(precision, e, e, n)), 0.0
    for t in range(n):
        spare[t] = 1.0 + e[t] * e[t] * precision[t] / (nu - 2.0)
    tails = sum_of_logs(spare, n)
    return log_density(nu, n, log_variances, tails), tails
