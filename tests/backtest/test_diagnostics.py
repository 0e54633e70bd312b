import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
from statsmodels.tsa.stattools import adfuller

from riskjobs.backtest.diagnostics.series import diagnose


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_diagnostics_agree_with_scipy_and_statsmodels(sp500_returns):
    x = sp500_returns.to_numpy()[-1000:]
    found = diagnose(x)
    expected = {
        "jarque_bera": stats.jarque_bera(x),
        "adf": adfuller(x, maxlag=10, autolag="BIC")[:2],
        "ljung_box": acorr_ljungbox(x, [10]).iloc[0],
        "ljung_box_squares": acorr_ljungbox((x - x.mean()) ** 2, [10]).iloc[0],
        "arch_lm": het_arch(x - x.mean(), nlags=10)[:2],
    }
    for name, (statistic, p_value) in expected.items():
        assert found[name].statistic == pytest.approx(statistic), name
        assert found[name].p_value == pytest.approx(p_value, abs=1e-6), name
    assert found["skewness"].statistic == pytest.approx(stats.skew(x))
    assert found["kurtosis"].statistic == pytest.approx(stats.kurtosis(x, fisher=False))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "series", [np.zeros(500), np.arange(5.0), np.tile([1.0, -1.0], 100), np.eye(200)[-1], np.eye(200)[0]]
)
def test_a_degenerate_series_gives_figures_or_reasons(series):
    for result in diagnose(series).values():
        assert result.note if result.statistic is None else np.isfinite(result.statistic)
