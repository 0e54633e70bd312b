"""Run a GARCH-family recursion at given parameters: over observed returns, or forwards from shocks."""

import math

import numpy as np

from riskjobs.models.kernels.compiled import compiled
from riskjobs.models.kernels.garch import EGARCH, LOG_VARIANCE_LIMIT, PRECISION, WORK_ROWS, E, S, likelihood


@compiled()
def filter_samples(
    theta: np.ndarray, samples: np.ndarray, switches: np.ndarray, residuals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The log-likelihood and next variance for each row of `theta`, on its own sample or on a single one.

    Standardised residuals are written to `residuals`, unless it has no rows.
    """
    n = samples.shape[2]
    work, no_gradient, no_hessian = np.empty((WORK_ROWS, n + 1)), np.empty(0), np.empty((0, 0))
    loglik, variance = np.empty(len(theta)), np.empty(len(theta))
    for i in range(len(theta)):
        loglik[i] = likelihood(theta[i], samples[i % len(samples)], switches, no_gradient, no_hessian, work)
        variance[i] = math.exp(work[S, n]) if switches[0] == EGARCH else work[S, n]
        for t in range(n if len(residuals) else 0):
            residuals[i, t] = work[E, t] * math.sqrt(work[PRECISION, t])
    return loglik, variance


@compiled()
def simulate(
    coefficients: np.ndarray, recursion: int, variance: float, last: float, shocks: np.ndarray
) -> np.ndarray:
    """Returns (day, path) from standardised `shocks`, given the first day's variance and the return before.

    `coefficients` are (mu, phi, omega, alpha, beta, gamma), zero where the model has none.
    """
    mu, phi, omega, alpha, beta, gamma = coefficients
    days, paths = shocks.shape
    returns, variances = np.empty((days, paths)), np.empty(paths)
    for path in range(paths):
        variances[path] = variance
    for t in range(days):
        for path in range(paths):
            z, h = shocks[t, path], variances[path]
            returns[t, path] = mu + phi * (returns[t - 1, path] if t else last) + math.sqrt(h) * z
            if recursion == EGARCH:
                state = omega + alpha * (abs(z) - math.sqrt(2 / math.pi)) + gamma * z + beta * math.log(h)
                variances[path] = math.exp(min(max(state, -LOG_VARIANCE_LIMIT), LOG_VARIANCE_LIMIT))
            else:
                variances[path] = omega + ((alpha + (gamma if z < 0.0 else 0.0)) * z * z + beta) * h
    return returns
