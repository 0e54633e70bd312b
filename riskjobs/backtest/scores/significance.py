"""Is one model's lower score more than luck? The Diebold-Mariano test and the model confidence set."""

import numpy as np
from scipy.special import stdtr

from riskjobs.backtest.record import Floats, TestResult

FEWEST_DAYS = 20
CONFIDENCE_SET_SIZE = 0.10
REPLICATES = 1000


def _memory(days: int, horizon: int) -> int:
    """Days over which score differences are taken to be correlated, by overlap and by volatility."""
    return min(horizon + int(days ** (1 / 3)), days // 2)


def diebold_mariano(scores: Floats, rival: Floats, horizon: int = 1) -> TestResult:
    """Two-sided test of equal mean scores; the statistic is positive when `rival` has the lower.

    Diebold and Mariano (1995): DM = mean(d) / se(mean(d)), d being the daily difference.
    The variance is Newey and West's, with the small-sample factor of Harvey, Leybourne and Newbold (1997).
    """
    difference = scores - rival
    days = len(difference)
    if days < FEWEST_DAYS:
        return TestResult.undefined(f"needs {FEWEST_DAYS} days")
    memory = _memory(days, horizon)
    # Bartlett's weights are what squaring the moving sums gives.
    mean = difference.sum() / days
    sums = np.convolve(difference - mean, np.ones(memory))
    variance = sums @ sums / (memory * days**2)
    if not difference.any():
        return TestResult(0.0, 1.0, "the scores are the same")
    if variance <= 0:
        return TestResult.undefined("the scores differ by the same amount every day")
    correction = (days + 1 - 2 * memory + memory * (memory - 1) / days) / days
    statistic = float(mean * np.sqrt(correction / variance))
    return TestResult(statistic, float(2 * stdtr(days - 1, -abs(statistic))), "Student")


def confidence_set(scores: Floats, horizon: int = 1) -> Floats:
    """The MCS p-value of each column of daily scores (Hansen, Lunde and Nason, 2011)."""
    from arch.bootstrap import MCS  # slow to import, and only the weekly validation needs it

    days, models = scores.shape
    if days < FEWEST_DAYS:
        return np.full(models, np.nan)
    # Equal columns, such as `auto` and the one model that it has followed, have no variance to test with.
    distinct, position = np.unique(scores, axis=1, return_inverse=True)
    if distinct.shape[1] == 1:
        return np.ones(models)
    procedure = MCS(distinct, CONFIDENCE_SET_SIZE, REPLICATES, _memory(days, horizon), seed=0)
    with np.errstate(all="ignore"):  # a model that is worse by the same amount every day goes at p = 0
        procedure.compute()
    return procedure.pvalues["Pvalue"].sort_index().to_numpy()[position]
