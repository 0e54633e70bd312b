"""Run a GARCH-family recursion at given parameters: over observed returns, or forwards from shocks.

`coefficients` are (mu, phi, omega, alpha, beta, gamma, 1/nu), zero where the model has none.
"""

import math

import numpy as np
from numba import types

from riskjobs.models.kernels.compiled import ANY_MATRIX, ANY_VECTOR, MATRIX, STACK, VECTOR, compiled
from riskjobs.models.kernels.parts.garch_filter import (
    FILTER_ROWS,
    MEAN_ABS_NORMAL,
    PRECISION,
    E,
    S,
    fill_residuals,
    filter_egarch,
    filter_gjr,
    log_likelihood,
)


def filter_samples(
    coefficients: np.ndarray, samples: np.ndarray, in_logs: bool, residuals: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The log-likelihood and next variance for each row of coefficients, on its own sample or a single one.

    Standardised residuals are written to `residuals`, if given.
    """
    found, work = np.empty((2, len(coefficients))), np.empty((FILTER_ROWS, samples.shape[2] + 1))
    _filter_samples(
        coefficients, samples, in_logs, np.empty((0, 0)) if residuals is None else residuals, work, found
    )
    return found[0], found[1]


@compiled((ANY_MATRIX, STACK, types.boolean, MATRIX, MATRIX, MATRIX))
def _filter_samples(
    coefficients: np.ndarray,
    samples: np.ndarray,
    in_logs: bool,
    residuals: np.ndarray,
    work: np.ndarray,
    found: np.ndarray,
) -> None:
    n = samples.shape[2]
    for i in range(len(coefficients)):
        row = coefficients[i]
        presample = fill_residuals(row[0], row[1], samples[i % len(samples)], work)
        if in_logs:
            log_variances = filter_egarch((row[2], row[3], row[4], row[5]), presample, work, n)
        else:
            log_variances = filter_gjr((row[2], row[3], row[4], row[5]), presample, work, n)
        found[0, i] = log_likelihood(log_variances, 1.0 / row[6] if row[6] else 0.0, work, n)[0]
        found[1, i] = math.exp(work[S, n]) if in_logs else work[S, n]
        if len(residuals):
            z, e, precision = residuals[i], work[E], work[PRECISION]
            for t in range(n):
                z[t] = e[t] * math.sqrt(precision[t])


def simulate(
    coefficients: np.ndarray, in_logs: bool, variance: float, ceiling: float, last: float, shocks: np.ndarray
) -> np.ndarray:
    """Returns (day, path) from standardised `shocks`, given the first variance and the return before it.

    Only a variance `in_logs` is held below the `ceiling`.
    """
    returns = np.empty((len(shocks) + 1, shocks.shape[1]))
    returns[0] = last
    states = np.full(shocks.shape[1], np.log(variance) if in_logs else variance)
    _simulate(
        coefficients, in_logs, float(np.log(ceiling)), np.require(shocks, float, ["C", "W"]), states, returns
    )
    return returns[1:]


@compiled((ANY_VECTOR, types.boolean, types.float64, MATRIX, VECTOR, MATRIX))
def _simulate(
    coefficients: np.ndarray,
    in_logs: bool,
    ceiling: float,
    shocks: np.ndarray,
    states: np.ndarray,
    returns: np.ndarray,
) -> None:
    mu, phi, omega = coefficients[0], coefficients[1], coefficients[2]
    alpha, beta, gamma = coefficients[3], coefficients[4], coefficients[5]
    for t in range(len(shocks)):
        before, today, z = returns[t], returns[t + 1], shocks[t]
        if in_logs:
            for i in range(len(states)):
                today[i] = mu + phi * before[i] + math.exp(0.5 * states[i]) * z[i]
                state = omega + alpha * (abs(z[i]) - MEAN_ABS_NORMAL) + gamma * z[i] + beta * states[i]
                states[i] = min(state, ceiling)
        else:
            for i in range(len(states)):
                today[i] = mu + phi * before[i] + math.sqrt(states[i]) * z[i]
                states[i] = (
                    omega + ((alpha + (gamma if z[i] < 0.0 else 0.0)) * z[i] * z[i] + beta) * states[i]
                )
