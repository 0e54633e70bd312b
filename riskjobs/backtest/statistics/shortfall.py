"""Are the losses beyond the VaR as large as the ES said? One-sided: only understated risk rejects.

A track record does not hold the forecast's whole tail, so the null draws each excess over the VaR from a
generalised Pareto distribution with the mean that the ES implies, and with the shape that is least
favourable to the test among those that market returns show.
"""

from functools import lru_cache

import numpy as np
from scipy.special import stdtr

from riskjobs.backtest.record import Floats, Record, TestResult
from riskjobs.backtest.statistics.null import (
    Breaches,
    simulated,
    simulated_p_value,
    simulated_result,
    upper_tail,
)

HEAVY_SHAPE, LIGHT_SHAPE = 0.25, -0.2


def _es(record: Record) -> Floats:
    assert record.es is not None
    return record.es


def _unit_excess(depth: Floats, shape: float) -> Floats:
    return (1 - shape) / shape * ((1 - depth) ** -shape - 1)


@lru_cache(maxsize=128)
def _simulated_excesses(n: int, p: float, horizon: int) -> tuple[Floats, Floats]:
    batch = simulated(n, p, horizon)
    return batch.count, batch.total(_unit_excess(batch.depth, HEAVY_SHAPE))


def _ratios(record: Record) -> tuple[Floats, Floats, Floats]:
    """Loss / ES on each breach; then, for each simulated record, its breaches and the sum of that ratio."""
    es = _es(record)
    count, excess = _simulated_excesses(len(es), record.p, record.horizon)
    share = min(1.0, float((record.var / es).sum()) / len(es))
    return (record.loss / es)[record.hits], count, share * count + (1 - share) * excess


def acerbi_szekely_z1(record: Record, seen: Breaches) -> TestResult:
    """Acerbi and Szekely (2014): Z1 = 1 - the mean of loss / ES over the breaches. Null: its mean is 0."""
    if not len(seen.day):
        return TestResult.undefined("needs a breach")
    ratios, count, total = _ratios(record)
    z1 = float(1 - ratios.mean())
    # Scaled by the root of the count, so that records with many and few breaches compare.
    null = (total - count)[count > 0] / np.sqrt(count[count > 0])
    return simulated_result(seen, z1, upper_tail(-z1 * np.sqrt(len(ratios)), null), one_sided=True)


def acerbi_szekely_z2(record: Record, seen: Breaches) -> TestResult:
    """Acerbi and Szekely's Z2 = 1 - sum(loss / ES over the breaches) / (n p). It tests size and number."""
    ratios, _, total = _ratios(record)
    z2 = float(1 - ratios.sum() / (seen.n * seen.p))
    return simulated_result(seen, z2, upper_tail(ratios.sum(), total), one_sided=True)


def _t_ratio(batch: Breaches, residuals: Floats) -> Floats:
    count = np.where(batch.count > 1, batch.count, np.nan)
    mean = batch.total(residuals) / count
    variance = batch.total((residuals - mean[batch.record]) ** 2) / (count - 1)
    return mean / np.sqrt(np.where(variance > 1e-24, variance, np.nan) / count)


def _student_probability(batch: Breaches) -> Floats:
    return stdtr(batch.count - 1, _t_ratio(batch, _unit_excess(batch.depth, LIGHT_SHAPE) - 1))


def mcneil_frey(record: Record, seen: Breaches) -> TestResult:
    """McNeil and Frey (2000): t = mean(e) / (sd(e) / sqrt(x)), over the x breaches. Null: e has mean 0.

    e = (loss - ES) / ES. They divide by the volatility, which a track record lacks.
    """
    value = float(_t_ratio(seen, (record.loss / _es(record) - 1)[record.hits])[0])
    if np.isnan(value):
        return TestResult.undefined("needs 2 breaches of different sizes")
    below = float(stdtr(len(seen.day) - 1, value))
    p_value = simulated_p_value(_student_probability, below, seen)
    return simulated_result(seen, value, p_value, 1 - below, one_sided=True)
