"""The normal likelihood of GARCH(1,1) with regressors in mean and variance, and its exact derivatives.

    e[t] = y[t] - sum_i m_i x_i[t]
    h[t] = omega + alpha e[t-1]^2 + beta h[t-1] + sum_i psi_i v_i[t]

The presample h and e^2 are the mean squared residual. `data` holds y, the x and then the v; theta is
(m..., omega, alpha, beta, psi...).
"""

import math

import numpy as np

from riskjobs.models.kernels.compiled import LIKELIHOOD, compiled
from riskjobs.models.kernels.parts.arithmetic import dot, sum_of_logs
from riskjobs.models.kernels.parts.chain_rule import add_mixed, assemble, fill, run_backwards, run_forwards

# A day's inputs, which are also the first rows of `work`.
RESIDUAL, VARIANCE = range(2)
_BETA, _WEIGHT, _SPARE, _FIRST, _SECOND, _SLOPES = 2, 3, 4, 5, 7, 10


def layout(means: int, parameters: int) -> tuple[np.ndarray, int]:
    """The switches, which are the table of slopes, and the rows of work."""
    table = [(VARIANCE, i) for i in range(parameters)] + [(RESIDUAL, i) for i in range(means)]
    return np.array(table, np.int64).ravel(), _SLOPES + len(table)


@compiled(LIKELIHOOD)
def likelihood(
    theta: np.ndarray,
    data: np.ndarray,
    switches: np.ndarray,
    gradient: np.ndarray,
    hessian: np.ndarray,
    work: np.ndarray,
) -> float:
    """Given an empty `gradient`, only filter: RESIDUAL and VARIANCE hold the path, but for the last psi v."""
    n, size = data.shape[1], len(theta)
    means = len(switches) // 2 - size
    omega, alpha, beta = theta[means], theta[means + 1], theta[means + 2]
    e, h, spare = work[RESIDUAL], work[VARIANCE], work[_SPARE]
    for t in range(n):
        e[t], h[t] = data[0, t], omega
        for i in range(means):
            e[t] -= theta[i] * data[1 + i, t]
        for i in range(means + 3, size):
            h[t] += theta[i] * data[i - 2, t]
    presample = dot(e, e, n) / n
    carried, squares = (alpha + beta) * presample, 0.0
    for t in range(n):
        h[t] += carried
        carried, squares = alpha * e[t] * e[t] + beta * h[t], squares + e[t] * e[t] / h[t]
    h[n] = omega + carried
    value = -0.5 * (n * math.log(2 * math.pi) + sum_of_logs(h, n) + squares)
    if len(gradient) == 0 or not math.isfinite(value):
        return value

    table, slopes, weight = switches.reshape(-1, 2), work[_SLOPES:], work[_WEIGHT]
    first, second = work[_FIRST:], work[_SECOND:]
    for t in range(n):
        pull = e[t] / h[t]
        first[RESIDUAL, t], first[VARIANCE, t] = -pull, 0.5 * (pull * pull - 1.0 / h[t])
        second[1, t], second[2, t] = pull / h[t], (0.5 / h[t] - pull * pull) / h[t]
        slopes[means, t], slopes[means + 1, t + 1], slopes[means + 2, t + 1] = 1.0, e[t] * e[t], h[t]
        for i in range(means):
            slopes[size + i, t], slopes[i, t + 1] = -data[1 + i, t], -2.0 * alpha * e[t] * data[1 + i, t]
        for i in range(means + 3, size):
            slopes[i, t] = data[i - 2, t]
    slopes[means + 1, 0] = slopes[means + 2, 0] = presample
    for i in range(means):
        slopes[i, 0] = 2.0 * (alpha + beta) * dot(e, slopes[size + i], n) / n
    fill(work[_BETA], beta)
    run_forwards(work[_BETA], slopes, size, n)

    # Each e^2 acts on the next day's variance, and through the presample on the first day's.
    start = run_backwards(first[VARIANCE], work[_BETA], weight, n) / n
    for t in range(n):
        second[0, t] = 2.0 * (alpha * weight[t] + (alpha + beta) * start) - 1.0 / h[t]
        spare[t], work[_BETA, t] = 2.0 * e[t] * (weight[t] + start), 2.0 * e[t] * start
    assemble(table, slopes, first, second, n, gradient, hessian)
    add_mixed(table, slopes, means + 1, RESIDUAL, spare, n, hessian)
    add_mixed(table, slopes, means + 2, RESIDUAL, work[_BETA], n, hessian)
    add_mixed(table, slopes, means + 2, VARIANCE, weight, n, hessian)
    return value
