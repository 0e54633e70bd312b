"""Tests of the probability integral transform, which under a true model is uniform and independent."""

from functools import lru_cache

import numpy as np
from scipy.special import chdtrc, ndtr, ndtri

from riskjobs.backtest.record import Floats, Record, TestResult
from riskjobs.backtest.statistics.null import (
    SIMULATIONS,
    Breaches,
    simulated_p_value,
    simulated_result,
    upper_tail,
)

LAGS = 5
FEWEST_DAYS = 10
MOST_SIMULATED_DAYS = 500
# An empirical distribution gives a PIT of exactly 0 or 1 to a new extreme. It is read as this far inside.
EDGE = 1e-4


def _mean_violation(batch: Breaches) -> Floats:
    mean = batch.total(batch.depth) / batch.n
    return np.sqrt(batch.n) * (mean - batch.p / 2) / np.sqrt(batch.p * (1 / 3 - batch.p / 4))


def _box_pierce(batch: Breaches) -> Floats:
    n, depth, centre = batch.n, batch.depth, batch.p / 2
    variance = batch.total(depth * (depth - 2 * centre)) / n + centre**2
    squares = np.zeros(batch.records)
    for lag in range(batch.horizon, batch.horizon + LAGS):
        earlier = batch.earlier(lag)
        partner = np.where(earlier >= 0, depth[earlier], 0)
        pairs = (batch.day >= lag).astype(float) + (batch.day < n - lag)
        squares += (batch.total(depth * (partner - centre * pairs)) / (n - lag) + centre**2) ** 2
    return np.where(batch.count > 0, n * squares / variance**2, np.nan)


def du_escanciano(tail: Breaches) -> TestResult:
    """Du and Escanciano (2017): the cumulative violation H = max(pit - level, 0) / p should average p / 2.

    U = sqrt(n) (mean(H) - p / 2) / sqrt(p (1/3 - p/4)), which tends to the standard normal.
    """
    value = tail.value(_mean_violation)
    p_value = simulated_p_value(_mean_violation, value, tail)
    return simulated_result(tail, value, p_value, ndtr(-value), one_sided=True)


def du_escanciano_conditional(tail: Breaches) -> TestResult:
    """Du and Escanciano's conditional test: C = n sum(rho_j^2), over the first five autocorrelations of H.

    The autocorrelations that overlapping losses explain are left out.
    """
    if tail.n < tail.horizon + LAGS + FEWEST_DAYS:
        return TestResult.undefined(f"needs {tail.horizon + LAGS + FEWEST_DAYS} days")
    if not len(tail.day):
        return TestResult.undefined("needs a breach")
    value = tail.value(_box_pierce)
    return simulated_result(tail, value, simulated_p_value(_box_pierce, value, tail), chdtrc(LAGS, value))


def _autoregression_gain(z: Floats) -> Floats:
    """For each row, twice the log-likelihood of a normal AR(1) over that of independent standard normals."""
    days = z.shape[1] - 1
    today, before = (part - part.sum(axis=1, keepdims=True) / days for part in (z[:, 1:], z[:, :-1]))
    explained = (today * before).sum(axis=1) ** 2 / np.maximum((before**2).sum(axis=1), 1e-300)
    variance = np.maximum(((today**2).sum(axis=1) - explained) / days, 1e-300)
    return (z[:, 1:] ** 2).sum(axis=1) - days * (1 + np.log(variance))


@lru_cache(maxsize=256)
def _simulated_gains(days: int) -> Floats:
    return _autoregression_gain(np.random.default_rng(days).standard_normal((4 * SIMULATIONS, days)))


def berkowitz(record: Record, tail: Breaches) -> TestResult:
    """Berkowitz (2001): the normal quantiles of the PIT should have mean 0, variance 1 and no memory.

    LR = 2 (L(mu, sigma, rho) - L(0, 1, 0)) for a normal AR(1) of them, with 3 degrees of freedom.
    Overlapping losses are split into `horizon` series that do not overlap; the statistic is the largest of
    theirs and the p-value is Bonferroni's.
    """
    assert record.pit is not None
    pit, horizon = record.pit, tail.horizon
    days = len(pit) // horizon
    if days < FEWEST_DAYS:
        return TestResult.undefined(f"needs {FEWEST_DAYS * horizon} days")
    inside = np.where(pit <= 0, EDGE, np.where(pit >= 1, 1 - EDGE, pit))
    value = float(_autoregression_gain(ndtri(inside[-days * horizon :]).reshape(days, horizon).T).max())
    asymptotic = float(chdtrc(3, value))
    short = days <= MOST_SIMULATED_DAYS
    p_value = upper_tail(value, _simulated_gains(days)) if short else asymptotic
    if horizon > 1:
        return TestResult(
            value, min(1.0, horizon * p_value), f"Bonferroni over {horizon} series without overlap"
        )
    return TestResult(value, p_value, "simulated" if short else "chi-squared", asymptotic)
