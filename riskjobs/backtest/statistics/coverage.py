"""Are breaches as frequent as the level says, and does one make the next more likely?

Kupiec (1995), Christoffersen (1998), the binomial test and the Basel traffic light. One-day p-values are
exact: at 250 days and 99% the chi-squared p-value of Kupiec's test rejects a true model 9.5% of the time.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, gammaln, xlogy

from riskjobs.backtest.record import Floats, TestResult
from riskjobs.backtest.statistics.null import (
    SIMULATIONS,
    TIE,
    Breaches,
    Statistic,
    simulated,
    simulated_p_value,
    simulated_result,
)

GREEN_BELOW, YELLOW_BELOW = 0.95, 0.9999
# Beyond this many breaches the chi-squared limit is accurate, and listing every sequence is slow.
MOST_ENUMERATED = 400
NEGLIGIBLE = 1e-15

Transitions = tuple[Floats, Floats, Floats, Floats]


def _best_loglik(ones: Floats, zeros: Floats) -> Floats:
    days = np.maximum(ones + zeros, 1)
    return xlogy(ones, ones / days) + xlogy(zeros, zeros / days)


def kupiec_statistic(breaches: ArrayLike, n: ArrayLike, p: float) -> Floats:
    """2 ln of the binomial likelihood at the observed rate over that at p."""
    ones = np.asarray(breaches, dtype=float)
    zeros = np.asarray(n) - ones
    return np.maximum(2 * (_best_loglik(ones, zeros) - ones * np.log(p) - zeros * np.log1p(-p)), 0)


def _transitions(n: int, breaches: ArrayLike, runs: Floats, first: Floats, last: Floats) -> Transitions:
    """n00, n01, n10 and n11, from the runs of breaches and whether the first and last days are breaches."""
    n01, n10, n11 = runs - first, runs - last, np.asarray(breaches) - runs
    return n - 1 - n01 - n10 - n11, n01, n10, n11


def _markov_statistic(n00: Floats, n01: Floats, n10: Floats, n11: Floats) -> Floats:
    gain = _best_loglik(n01, n00) + _best_loglik(n11, n10) - _best_loglik(n01 + n11, n00 + n10)
    return np.maximum(2 * gain, 0)


def _kupiec(batch: Breaches) -> Floats:
    return kupiec_statistic(batch.count, batch.n, batch.p)


def _independence(batch: Breaches) -> Floats:
    runs = batch.total(batch.is_first | (batch.wait > 1))
    first, last = batch.total(batch.day == 0), batch.total(batch.day == batch.n - 1)
    return _markov_statistic(*_transitions(batch.n, batch.count, runs, first, last))


def _conditional_coverage(batch: Breaches) -> Floats:
    return _kupiec(batch) + _independence(batch)


def _log_choose(n: ArrayLike, k: ArrayLike) -> Floats:
    n, k = np.asarray(n), np.asarray(k)
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)


@lru_cache(maxsize=1024)
def _count_distribution(n: int, p: float, horizon: int) -> Floats:
    """The chance of 0, 1, ..., n breaches under a true model."""
    if horizon > 1:
        batch = simulated(n, p, horizon)
        return np.bincount(batch.count.astype(int), minlength=n + 1) / batch.records
    count = np.arange(n + 1)
    return np.exp(_log_choose(n, count) + count * np.log(p) + (n - count) * np.log1p(-p))


@lru_cache(maxsize=64)
def _kupiec_distribution(n: int, p: float) -> tuple[Floats, Floats]:
    """Each value that Kupiec's statistic can take, and its chance."""
    return kupiec_statistic(np.arange(n + 1), n, p), _count_distribution(n, p, 1)


@lru_cache(maxsize=2048)
def _arrangements(n: int, breaches: int) -> tuple[Floats, Floats]:
    """Each value that the independence statistic can take given the number of breaches, and its chance."""
    if breaches in (0, n):
        return np.zeros(1), np.ones(1)
    runs, first, last = np.mgrid[1 : breaches + 1, 0:2, 0:2].reshape(3, -1).astype(float)
    calm_runs = runs + 1 - first - last
    possible = (calm_runs >= 1) & (calm_runs <= n - breaches)
    runs, first, last, calm_runs = (column[possible] for column in (runs, first, last, calm_runs))
    ways = _log_choose(breaches - 1, runs - 1) + _log_choose(n - breaches - 1, calm_runs - 1)
    statistic = _markov_statistic(*_transitions(n, breaches, runs, first, last))
    return statistic, np.exp(ways - _log_choose(n, breaches))


@lru_cache(maxsize=64)
def _joint_distribution(n: int, p: float) -> tuple[Floats, Floats]:
    """Each value that the conditional coverage statistic can take, and its chance."""
    counts = _count_distribution(n, p, 1)
    values, chances = [], []
    for breaches in np.flatnonzero(counts > NEGLIGIBLE).tolist():
        statistic, chance = _arrangements(n, breaches)
        values.append(statistic + kupiec_statistic(breaches, n, p))
        chances.append(chance * counts[breaches])
    return np.concatenate(values), np.concatenate(chances)


def _likelihood_ratio(
    statistic: Statistic, seen: Breaches, degrees: int, exact: tuple[Floats, Floats] | None
) -> TestResult:
    value = seen.value(statistic)
    asymptotic = float(chdtrc(degrees, value))
    if seen.horizon > 1:
        return simulated_result(seen, value, simulated_p_value(statistic, value, seen))
    if exact is None:
        return TestResult(value, asymptotic, "chi-squared", asymptotic)
    values, chances = exact
    p_value = min(max(chances[values >= value - TIE].sum(), NEGLIGIBLE), 1)
    return TestResult(value, float(p_value), "exact", asymptotic)


def kupiec(seen: Breaches) -> TestResult:
    """Kupiec's (1995) proportion of failures. Null: each day is a breach with probability p.

    LR = 2 (x ln(x / n p) + (n - x) ln((n - x) / (n - n p))) for x breaches in n days, with 0 ln 0 = 0.
    It tends to chi-squared with 1 degree of freedom, and rejects too few breaches as well as too many.
    """
    return _likelihood_ratio(_kupiec, seen, 1, _kupiec_distribution(seen.n, seen.p))


def independence(seen: Breaches) -> TestResult:
    """Christoffersen (1998). Null: a breach is as likely after a breach as after any other day.

    LR = 2 sum n_ij ln(pi_ij / pi_j) over the n - 1 transitions from state i to j, where pi_ij is the share
    of those from i that go to j, and pi_j the share of all that do. It has 1 degree of freedom.
    The exact p-value is given the count, so a wrong rate does not reject.
    """
    breaches = len(seen.day)
    exact = _arrangements(seen.n, breaches) if breaches <= MOST_ENUMERATED else None
    return _likelihood_ratio(_independence, seen, 1, exact)


def conditional_coverage(seen: Breaches) -> TestResult:
    """Christoffersen (1998): LR = LR(Kupiec) + LR(independence), with 2 degrees of freedom."""
    enumerated = seen.horizon == 1 and seen.n * seen.p <= MOST_ENUMERATED
    exact = _joint_distribution(seen.n, seen.p) if enumerated else None
    return _likelihood_ratio(_conditional_coverage, seen, 2, exact)


def binomial(seen: Breaches) -> TestResult:
    """P(X >= x) for X ~ Binomial(n, p). The statistic is z = (x - n p) / sqrt(n p (1 - p))."""
    breaches, expected = len(seen.day), seen.n * seen.p
    z = float((breaches - expected) / np.sqrt(expected * (1 - seen.p)))
    at_least = float(_count_distribution(seen.n, seen.p, seen.horizon)[breaches:].sum())
    if seen.horizon > 1:
        p_value = min(1.0, (1 + at_least * SIMULATIONS) / (1 + SIMULATIONS))
        return simulated_result(seen, z, p_value, one_sided=True)
    return TestResult(z, min(1.0, at_least), "one-sided; exact")


def traffic_light(breaches: int, n: int, p: float, horizon: int = 1) -> str:
    """The Basel Committee's (1996) zone: green while P(X <= x) < 95%, yellow while under 99.99%, then red.

    At 250 days and 99% that is green up to 4 breaches, and yellow up to 9.
    """
    at_most = _count_distribution(n, p, horizon)[: breaches + 1].sum()
    if breaches == 0 or at_most < GREEN_BELOW:
        return "green"
    return "yellow" if at_most < YELLOW_BELOW else "red"
