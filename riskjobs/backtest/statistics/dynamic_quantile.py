"""Engle and Manganelli's (2004) dynamic quantile test: can anything known the night before predict a breach?

y = hit - p is regressed on X: a constant, the last four hits known when the forecast was made, and the VaR.
DQ = y'X (X'X)^+ X'y / (p (1 - p)). The null holds the VaR series fixed and redraws the hits.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array
from scipy.special import chdtrc

from riskjobs.backtest.record import Floats, TestResult
from riskjobs.backtest.statistics.null import Breaches, simulated, simulated_result, upper_tail

LAGS = 4
FEWEST_DAYS = 10


def _shifts(horizon: int) -> list[int]:
    """The hit itself, then its lags."""
    return [0, *range(horizon, horizon + LAGS)]


@dataclass(frozen=True, eq=False)
class _Regression:
    """For each record of a batch, the regression of y on Z: the constant and the lagged hits.

    The VaR is added afterwards by the Frisch-Waugh theorem, so that one simulated batch serves every model.
    """

    hits: csr_array
    inverse: Floats  # (Z'Z)^+ without the constant, as (lag, lag, record)
    coefficients: Floats  # (lag, record)
    explained: Floats

    @classmethod
    def of(cls, batch: Breaches) -> "_Regression":
        shifts = _shifts(batch.horizon)
        start, days = shifts[-1], batch.n - shifts[-1]
        gaps = {later - shift for shift in shifts for later in shifts if later >= shift}
        paired = {gap: batch.earlier(gap) >= 0 for gap in gaps}
        # Cross-products of the constant (row 0), the hit (row 1) and its lags.
        products = np.full((batch.records, LAGS + 2, LAGS + 2), float(days))
        for i, shift in enumerate(shifts, 1):
            inside = (batch.day >= start - shift) & (batch.day < batch.n - shift)
            products[:, 0, i] = products[:, i, 0] = batch.total(inside)
            for j, later in enumerate(shifts[i - 1 :], i):
                products[:, i, j] = products[:, j, i] = batch.total(inside & paired[later - shift])
        z = [0, *range(2, LAGS + 2)]
        zy = products[:, z, 1] - batch.p * products[:, z, 0]
        inverse = np.linalg.pinv(products[:, z][:, :, z], rcond=1e-11, hermitian=True)
        coefficients = np.einsum("rij,rj->ri", inverse, zy)
        row_starts = np.append(0, batch.count.cumsum()).astype(int)
        hits = csr_array((np.ones(len(batch.day)), batch.day, row_starts), (batch.records, batch.n))
        explained = np.einsum("ri,ri->r", coefficients, zy)
        return cls(hits, inverse[:, 1:, 1:].T.copy(), coefficients[:, 1:].T.copy(), explained)

    def with_var(self, shifted_var: Floats) -> Floats:
        """The explained sum of squares once the VaR, centred and of unit length, is a regressor too."""
        products = (self.hits @ shifted_var).T.copy()
        vy, zv = products[0], products[1:]
        unexplained = vy - np.einsum("ir,ir->r", zv, self.coefficients)
        novelty = 1 - np.einsum("ir,ir->r", np.einsum("ijr,jr->ir", self.inverse, zv), zv)
        return self.explained + unexplained**2 / np.where(novelty > 1e-9, novelty, np.inf)


@lru_cache(maxsize=16)
def _simulated_regression(n: int, p: float, horizon: int) -> _Regression:
    return _Regression.of(simulated(n, p, horizon))


def _explained(seen: Breaches, var: Floats) -> float:
    """The explained sum of squares of a single record, for which least squares is quicker."""
    hits = np.bincount(seen.day, minlength=seen.n)
    hit, *lags = (hits[seen.n - len(var) - shift : seen.n - shift] for shift in _shifts(seen.horizon))
    regressors = np.array([np.ones(len(var)), *lags, var]).T
    fitted = regressors @ np.linalg.lstsq(regressors, hit - seen.p, rcond=1e-6)[0]
    return float(fitted @ fitted)


def dynamic_quantile(seen: Breaches, var: Floats) -> TestResult:
    shifts = _shifts(seen.horizon)
    start = shifts[-1]
    if seen.n < start + FEWEST_DAYS:
        return TestResult.undefined(f"needs {start + FEWEST_DAYS} days")
    centred = var[start:] - var[start:].mean()
    length = np.linalg.norm(centred)
    varies = bool(length > 1e-9 * np.linalg.norm(var))
    shifted_var = np.zeros((seen.n, len(shifts)))
    for column, shift in enumerate(shifts if varies else []):
        shifted_var[start - shift : seen.n - shift, column] = centred / length
    variance = seen.p * (1 - seen.p)
    value = _explained(seen, shifted_var[start:, 0]) / variance
    null = _simulated_regression(seen.n, seen.p, seen.horizon).with_var(shifted_var) / variance
    return simulated_result(seen, value, upper_tail(value, null), chdtrc(1 + LAGS + varies, value))
