"""Descriptive statistics and tests of a series of returns or of standardised residuals."""

import warnings

import numpy as np
from scipy.special import chdtrc

from riskjobs.backtest.record import Floats, TestResult

LAGS = 10
FEWEST_DAYS = 5 * LAGS
MOMENTS = ("n", "mean", "median", "maximum", "minimum", "std", "skewness", "kurtosis")
TESTS = ("jarque_bera", "adf", "ljung_box", "ljung_box_squares", "arch_lm")


def diagnose(series: Floats) -> dict[str, TestResult]:
    """Moments, which have no p-value, then tests. Kurtosis is 3 for a normal distribution.

    A small p-value means: not normal (Jarque-Bera); stationary (ADF); autocorrelated (Ljung-Box);
    volatility that clusters (Ljung-Box on squares, ARCH-LM).
    Jarque and Bera's (1987) statistic is n (skewness^2 + (kurtosis - 3)^2 / 4) / 6.
    """
    x = series[np.isfinite(series)]
    if len(x) < FEWEST_DAYS or not np.ptp(x):
        return dict.fromkeys(MOMENTS + TESTS, TestResult.undefined(f"needs {FEWEST_DAYS} values that vary"))
    z = (x - x.mean()) / x.std()
    skewness, kurtosis = np.mean(z**2 * z), np.mean((z**2) ** 2)
    moments = (len(x), x.mean(), np.median(x), x.max(), x.min(), x.std(ddof=1), skewness, kurtosis)
    normality = _chi_squared(len(x) / 6 * (skewness**2 + (kurtosis - 3) ** 2 / 4), 2, "")
    tests = (normality, _unit_root(z), _ljung_box(z), _ljung_box(z**2), _arch_lm(z))
    figures = [TestResult(float(moment), None) for moment in moments]
    return dict(zip(MOMENTS + TESTS, [*figures, *tests], strict=True))


def _chi_squared(statistic: float, degrees: int, note: str) -> TestResult:
    return TestResult(float(statistic), float(chdtrc(degrees, statistic)), note)


def _unit_root(z: Floats) -> TestResult:
    """Dickey and Fuller (1979), augmented: the t-ratio of z[t-1] in a regression of the change in z."""
    from arch.unitroot import ADF  # slow to import
    from arch.utility.exceptions import InfeasibleTestException

    try:
        test = ADF(z, trend="c", max_lags=LAGS, method="bic")
        return TestResult(float(test.stat), float(test.pvalue), f"with a constant; lags by BIC: {test.lags}")
    except (InfeasibleTestException, np.linalg.LinAlgError):
        return TestResult.undefined("too few of the values differ")


def _ljung_box(x: Floats) -> TestResult:
    """Ljung and Box (1978): Q = n (n + 2) sum(rho_k^2 / (n - k)), over the first `LAGS` autocorrelations."""
    from statsmodels.stats.diagnostic import acorr_ljungbox  # slow to import

    if x.std() < 1e-9:
        return TestResult.undefined("every value has the same size")
    return _chi_squared(acorr_ljungbox(x, [LAGS])["lb_stat"].iloc[0], LAGS, f"{LAGS} lags")


def _arch_lm(z: Floats) -> TestResult:
    """Engle (1982): n R^2 of the squares regressed on a constant and their own `LAGS` lags."""
    from statsmodels.stats.diagnostic import het_arch  # slow to import

    if np.std(z[LAGS:] ** 2) < 1e-9:
        return TestResult.undefined("every value has the same size")
    # It warns of lags that are alike, and that its result will become a named tuple. Neither matters here.
    with warnings.catch_warnings(action="ignore"):
        return _chi_squared(het_arch(z, LAGS)[0], LAGS, f"{LAGS} lags")
