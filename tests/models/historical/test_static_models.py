"""The models with nothing fitted by recursion: historical simulation, normal, Student and EWMA."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from riskjobs.models.forecasting.rolling import roll
from riskjobs.models.options import ModelOptions
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries


def rolled(name, returns, window=None, **request):
    series = ReturnSeries(np.arange(len(returns)).astype("datetime64[D]"), np.asarray(returns, float))
    window = window or len(returns)
    return roll(name, series, np.arange(window - 1, len(returns)), Request(window=window, **request))


@pytest.fixture
def window(sp500_returns):
    return sp500_returns.to_numpy()[-500:]


def test_hs_is_the_fifth_worst_of_500_at_99_percent(window):
    found = rolled("hs", window, sides=("long", "short", "both")).forecasts
    worst = np.sort([-window, window, np.abs(window)])[:, -5:]
    np.testing.assert_allclose(found["var"], worst[:, 0], rtol=1e-9)
    np.testing.assert_allclose(found.es, worst.mean(axis=1), rtol=1e-9)


def test_hs_over_several_days_uses_overlapping_returns(window):
    sums = pd.Series(window).rolling(10).sum().dropna()
    assert rolled("hs", window, horizons=(10,)).forecasts["var"][0] == pytest.approx(-sums.nsmallest(5).max())


def test_hs_flags_a_level_that_its_window_cannot_reach(window):
    found = rolled("hs", window, levels=(0.998, 0.999)).forecasts
    assert found.status.tolist() == ["ok", "boundary"] and "at least 1000" in found.reason[1]


@pytest.mark.parametrize(("window", "rank"), [(50, 3), (20, 1)])
def test_hs_is_breached_at_the_rate_that_its_rank_implies(window, rank):
    found = rolled("hs", np.random.default_rng(0).normal(size=30_000), window, levels=(0.95,)).forecasts
    assert (found.loss > found["var"]).mean() == pytest.approx(rank / (window + 1), abs=0.002)


def test_hs_age_sums_weights_from_the_worst_loss(window):
    weights = pd.Series(0.98 ** np.arange(500)[::-1] * 0.02 / (1 - 0.98**500), -window)
    summed = weights.sort_index(ascending=False).cumsum()
    found = rolled("hs-age", window, levels=(0.95,)).forecasts
    assert found["var"][0] == pytest.approx(summed.index[summed >= 0.05][0])


def test_normal_has_its_closed_forms(window):
    found = rolled("normal", window, sides=("long", "both")).forecasts
    mean, sigma = window.mean(), window.std()
    assert found["var"][0] == pytest.approx(2.326347874 * sigma - mean, rel=1e-7)
    assert found.es[0] == pytest.approx(2.665214220 * sigma - mean, rel=1e-7)
    assert found["var"][1] == pytest.approx(
        stats.foldnorm.ppf(0.99, abs(mean) / sigma, scale=sigma), rel=1e-7
    )


@pytest.mark.parametrize("aversion", [1.0, 20.0, 200.0])
def test_student_agrees_with_scipy_and_its_spectral_measure_with_the_integral(aversion):
    returns = 0.1 + np.random.default_rng(1).standard_t(4, 1000)
    found = rolled("student", returns, options=ModelOptions(risk_aversion=aversion))
    nu, location, scale = stats.t.fit(returns)
    assert json.loads(found.fits.params[0])["nu"] == pytest.approx(nu, rel=1e-3)
    loss = stats.t(nu, -location, scale)
    assert found.forecasts["var"][0] == pytest.approx(loss.ppf(0.99), rel=1e-3)
    assert found.forecasts.es[0] == pytest.approx(loss.expect(lb=loss.ppf(0.99)) / 0.01, rel=1e-3)
    weight = stats.truncexpon(aversion, scale=1 / aversion).pdf
    integral = integrate.quad(lambda p: weight(p) * loss.isf(p), 0, 1, points=[1e-4, 0.01], epsrel=1e-5)[0]
    assert found.forecasts.spectral[0] == pytest.approx(integral, rel=1e-3)


def test_ewma_is_riskmetrics(window):
    variance = pd.Series(window**2).ewm(alpha=0.06, adjust=False).mean().iloc[-1]
    assert rolled("ewma", window).forecasts["var"][0] == pytest.approx(2.326347874 * variance**0.5, rel=1e-7)
