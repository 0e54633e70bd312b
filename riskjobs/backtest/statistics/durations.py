"""Tests on the waits between breaches, which under a true model are geometric and have no memory."""

import numpy as np
from scipy.special import chdtrc

from riskjobs.backtest.record import Floats, TestResult
from riskjobs.backtest.statistics.coverage import kupiec_statistic
from riskjobs.backtest.statistics.null import Breaches, Statistic, simulated_p_value, simulated_result

# Equal waits send the Weibull shape to infinity.
LARGEST_SHAPE = 10.0


def _first_failure(batch: Breaches) -> Floats:
    statistic = batch.total(kupiec_statistic(1, batch.wait, batch.p) * batch.is_first)
    return np.where(batch.count > 0, statistic, np.nan)


def _time_between_failures(batch: Breaches) -> Floats:
    waits = batch.total(kupiec_statistic(1, batch.wait, batch.p))
    return np.where(batch.count > 0, waits + kupiec_statistic(batch.count, batch.n, batch.p), np.nan)


def _weibull_against_exponential(batch: Breaches) -> Floats:
    """Twice the gain of the profile log-likelihood over shape b = 1.

    With k whole waits among the waits d, it is k ln b - k ln(sum of d^b) + (b - 1) (sum of ln d over the k),
    which is concave in b. The spells before the first breach and after the last are censored.
    """
    opening = batch.is_first & (batch.day > 0)
    closing = batch.is_last & (batch.day < batch.n - 1)
    spells = opening | ~batch.is_first
    record = np.concatenate([batch.record[spells], batch.record[closing]])
    log_wait = np.log(np.concatenate([batch.wait[spells], batch.n - 1 - batch.day[closing]]))
    whole_logs = batch.total(np.log(batch.wait) * ~batch.is_first)
    whole = np.where(batch.count > 1, batch.count - 1, np.nan)

    def moments(shape: Floats) -> list[Floats]:
        weight = np.exp(shape[record] * log_wait)
        weighted = weight * log_wait
        sums = [np.bincount(record, w, batch.records) for w in (weight, weighted, weighted * log_wait)]
        return [np.where(batch.count > 1, total, np.nan) for total in sums]

    shape = np.ones(batch.records)
    mass, first, second = moments(shape)
    exponential_mass = mass
    for _ in range(50):
        slope = 1 / shape - first / mass + whole_logs / whole
        curvature = 1 / shape**2 + second / mass - (first / mass) ** 2
        stepped = np.minimum(np.maximum(shape + slope / curvature, shape / 2), LARGEST_SHAPE)
        # A record that has converged stays put, so that its statistic does not depend on the batch.
        moving = np.abs(stepped - shape) > 1e-6
        if not moving.any():
            break
        shape = np.where(moving, stepped, shape)
        mass, first, second = moments(shape)
    gain = whole * np.log(shape * exponential_mass / mass) + (shape - 1) * whole_logs
    return np.maximum(2 * gain, 0)


def _test(statistic: Statistic, seen: Breaches, degrees: int) -> TestResult:
    value = seen.value(statistic)
    return simulated_result(seen, value, simulated_p_value(statistic, value, seen), chdtrc(degrees, value))


def first_failure(seen: Breaches) -> TestResult:
    """Kupiec's (1995) time until first failure. Null: the day v of the first breach is geometric.

    LR = -2 ln(p (1 - p)^(v - 1) / ((1 / v) (1 - 1 / v)^(v - 1))), with 1 degree of freedom.
    """
    if not len(seen.day):
        return TestResult.undefined("needs a breach")
    return _test(_first_failure, seen, 1)


def time_between_failures(seen: Breaches) -> TestResult:
    """Haas (2001): the first-failure statistic of every wait, summed, plus Kupiec's statistic."""
    if not len(seen.day):
        return TestResult.undefined("needs a breach")
    return _test(_time_between_failures, seen, len(seen.day) + 1)


def duration(seen: Breaches) -> TestResult:
    """Christoffersen and Pelletier (2004): Weibull waits against exponential ones. Null: the shape b is 1.

    LR = 2 (max L(b) - L(1)), for the density a^b b d^(b - 1) exp(-(a d)^b) of a wait of d days.
    """
    if len(seen.day) < 2:
        return TestResult.undefined("needs 2 breaches")
    return _test(_weibull_against_exponential, seen, 1)
