import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import stats

from riskjobs.models.forecasting.columns import as_frame
from riskjobs.models.forecasting.intervals import Replicates, interval_table, intervals, replicate
from riskjobs.models.forecasting.rolling import roll
from riskjobs.models.historical import simulation as historical
from riskjobs.models.options import ModelOptions
from riskjobs.models.registry import build
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries, Windows

PAPER = Request(levels=(0.95,), options=ModelOptions(mean="zero"))


@pytest.fixture
def series(sp500_returns):
    return ReturnSeries.of(sp500_returns)


def table_of(figures, series):
    figures = np.reshape(figures, (-1, 1, 1, 1))
    return as_frame(interval_table("hs", series, [Replicates(1500, figures, 2 * figures)], Request())).iloc[0]


def test_the_interval_is_the_50th_and_950th_of_999(series):
    found = table_of(np.random.default_rng(0).permutation(np.arange(1.0, 1000)), series)
    assert found[["var_low", "var_high", "es_low", "es_high"]].tolist() == [50, 950, 100, 1900]


def test_failed_replicates_are_counted_and_too_many_leave_no_interval(series):
    some = table_of(np.append(np.arange(1.0, 100), [np.nan] * 20), series)
    assert (some.replicates, some.failed, some.var_low, some.var_high) == (119, 20, 5, 95)
    most = table_of([1.0, np.nan, np.nan], series)
    assert np.isnan(most.var_low) and "failed" in most.reason


def test_a_replicate_is_arch_s_refit_run_over_the_original_returns(series):
    fits = build("garch-n", PAPER.options).fit(Windows.last(series, 1000))
    original = series.returns[-1000:]
    rebuilt = fits.rebuilt(0, 3, np.random.default_rng(1))
    ours = fits.replicates(0, 3, np.random.default_rng(1)).estimates.state["volatility"]
    for returns, volatility in zip(rebuilt, ours, strict=True):
        params = arch_model(returns, mean="Zero").fit(disp="off", backcast=np.mean(returns**2)).params
        variance = arch_model(original, mean="Zero").fix(params).forecast().variance.iloc[-1, 0]
        assert volatility == pytest.approx(np.sqrt(variance), rel=1e-3)


def test_the_regimes_paper_s_interval_is_reproduced_on_the_sp500(series):
    """Every fifth of its 60 days, as margins around the forecast: 1.18 (1.11, 1.26)."""
    at_risk = np.flatnonzero(
        (series.dates >= np.datetime64("2015-03-25")) & (series.dates <= np.datetime64("2015-06-17"))
    )
    var = roll("garch-n", series, at_risk - 1, PAPER).forecasts["var"].to_numpy()
    found = intervals("garch-n", series, at_risk[::5] - 1, PAPER)
    ends = var.mean() + (found[["var_low", "var_high"]].to_numpy() - var[::5, None]).mean(axis=0)
    np.testing.assert_allclose([var.mean(), *ends], [1.18, 1.11, 1.26], atol=0.03)


def test_the_normal_s_replicates_spread_as_theory_says():
    returns = pd.Series(np.random.default_rng(2).normal(size=4000), pd.bdate_range("2000", periods=4000))
    (day,) = replicate("normal", ReturnSeries.of(returns), np.array([3999]), Request(window=4000), 999)
    assert day.var.std() == pytest.approx(np.sqrt((1 + 2.326**2 / 2) / 4000), rel=0.15)


def test_blocks_keep_storms_together_and_so_widen_the_interval(series):
    shuffled = series.returns.copy()
    np.random.default_rng(3).shuffle(shuffled[2001:3001])
    stormy, even = (
        intervals("normal", ReturnSeries(series.dates, returns), np.array([3000]), Request(), 299).iloc[0]
        for returns in (series.returns, shuffled)
    )
    assert stormy.var_high - stormy.var_low > 1.5 * (even.var_high - even.var_low)


def test_a_crash_in_a_model_is_a_reason_and_not_an_error(series, monkeypatch):
    monkeypatch.setattr(historical.Historical, "fit", lambda *_: 1 / 0)
    days = np.array([10, 2000])
    for found in (intervals("hs", series, days, Request()), roll("hs", series, days, Request()).forecasts):
        assert "needs at least 250" in found.reason[0] and "broke down" in found.reason[1]


@pytest.mark.parametrize("name", ["hs", "gpd"])
def test_the_interval_of_a_sample_s_es_holds_the_truth_about_as_often_as_it_says(name):
    nu, count = 5, 150
    truth = stats.t.expect(args=(nu,), lb=stats.t.ppf(0.99, nu), conditional=True)
    returns = np.random.default_rng(0).standard_t(nu, 1000 * count)
    series = ReturnSeries(np.arange(len(returns)).astype("datetime64[D]"), returns)
    found = intervals(name, series, np.arange(999, len(returns), 1000), Request(), 99)
    assert 0.84 <= ((found.es_low <= truth) & (truth <= found.es_high)).mean() <= 0.96
