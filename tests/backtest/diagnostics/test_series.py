import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa.stattools import adfuller

from riskjobs.backtest.diagnostics.series import diagnose


def ljung_box(x):
    n, x = len(x), x - x.mean()
    q = n * (n + 2) * sum((x[lag:] @ x[:-lag] / (x @ x)) ** 2 / (n - lag) for lag in range(1, 11))
    return q, stats.chi2.sf(q, 10)


def arch_lm(x):
    squares = np.lib.stride_tricks.sliding_window_view(x**2, 11)
    squares = squares - squares.mean(axis=0)
    today, unexplained = squares[:, -1], np.linalg.lstsq(squares[:, :-1], squares[:, -1])[1][0]
    statistic = len(today) * (1 - unexplained / (today @ today))
    return statistic, stats.chi2.sf(statistic, 10)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_diagnostics_agree_with_peers_and_their_formulas(sp500_returns):
    x = sp500_returns.to_numpy()[-1000:]
    found = diagnose(x)
    expected = {
        "jarque_bera": stats.jarque_bera(x),
        "adf": adfuller(x, maxlag=10, autolag="BIC")[:2],
        "ljung_box": ljung_box(x),
        "ljung_box_squares": ljung_box((x - x.mean()) ** 2),
        "arch_lm": arch_lm(x - x.mean()),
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
