from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import stats

from riskjobs.errors import InputError
from riskjobs.models.forecasting.rolling import roll
from riskjobs.models.forecasting.single_fit import fit_last
from riskjobs.models.garch.form import GarchForm
from riskjobs.models.garch.model import Garch, GarchFits, regression_samples
from riskjobs.models.options import ModelOptions
from riskjobs.models.registry import build
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries, batches

COMPILED = ["garch-n", "garch-t", "gjr-n", "gjr-t", "egarch-n", "egarch-t"]
ZERO = ModelOptions(mean="zero")


def undated(returns):
    return ReturnSeries(np.arange(len(returns)).astype("datetime64[D]"), np.asarray(returns, float))


def peer(name, returns, **settings):
    recursion, *orders, errors = name.split("-")
    p, q = map(int, orders or (1, 1))
    shape = {"vol": "EGARCH" if recursion == "egarch" else "GARCH", "o": 0 if recursion == "garch" else p}
    errors = {"n": "normal"}.get(errors, errors)
    return arch_model(returns, p=p, q=q, dist=errors, rescale=False, **shape, **({"mean": "Zero"} | settings))


def last_forecast(name, returns, **request):
    origin = np.array([len(returns) - 1])
    return roll(name, undated(returns), origin, Request(window=len(returns), **request)).forecasts


def test_the_dem_gbp_benchmark_is_met_to_five_digits(reference):
    returns = pd.read_csv(reference / "benchmarks" / "dem2gbp.csv").dem2gbp
    found = fit_last("garch-n", undated(returns), None, ModelOptions())
    params = {"mu": -0.00619041, "omega": 0.0107613, "alpha": 0.153134, "beta": 0.805974}
    errors = {"mu": 0.00846212, "omega": 0.00285271, "alpha": 0.0265228, "beta": 0.0335527}
    assert found.params == pytest.approx(params, rel=1e-5)
    assert found.std_errors == pytest.approx(errors, rel=1e-5)
    assert found.loglik == pytest.approx(-1106.60788, abs=1e-5)


@pytest.mark.parametrize("name", COMPILED)
def test_daily_refits_reach_arch_s_likelihood_and_forecast(name, sp500_returns):
    origins = np.array([1300, 2470, 3333, 4800])
    fits = roll(name, ReturnSeries.of(sp500_returns), origins, Request(options=ZERO))
    for row, origin in enumerate(origins):
        window = sp500_returns.to_numpy()[origin - 999 : origin + 1]
        theirs = peer(name, window).fit(disp="off", backcast=np.mean(window**2))
        assert theirs.loglikelihood - 1e-4 < fits.fits.loglik[row] < theirs.loglikelihood + 0.01
        shape = theirs.params.filter(like="nu").to_numpy()
        var = np.sqrt(theirs.forecast().variance.iloc[-1, 0]) * theirs.model.distribution.ppf(0.99, shape)
        assert fits.forecasts["var"][row] == pytest.approx(var, rel=5e-3)


@pytest.mark.parametrize("name", ["gjr-t", "egarch-t"])
def test_an_ar1_mean_and_its_standard_errors_agree_with_arch(name, sp500_returns):
    window = sp500_returns.to_numpy()[-1000:]
    ours = fit_last(name, undated(window), None, ModelOptions(mean="ar1"))
    theirs = peer(name, window, mean="AR", lags=1).fit(disp="off", backcast=window.var(), cov_type="classic")
    order = ["mu", "phi", "omega", "alpha", "gamma", "beta", "nu"]
    np.testing.assert_allclose([ours.params[key] for key in order], theirs.params, rtol=0.01, atol=1e-3)
    if ours.status == "ok":
        np.testing.assert_allclose([ours.std_errors[key] for key in order[3:]], theirs.std_err[3:], rtol=0.05)
    assert ours.state["mean"] == pytest.approx(ours.params["mu"] + ours.params["phi"] * window[-1])


@pytest.mark.parametrize("name", COMPILED)
def test_true_parameters_are_breached_at_the_promised_rate(name):
    recursion, _, errors = name.partition("-")
    truth = {
        "garch": {"omega": 0.03, "alpha": 0.1, "beta": 0.87},
        "gjr": {"omega": 0.03, "alpha": 0.03, "gamma": 0.14, "beta": 0.87},
        "egarch": {"omega": 0.0, "alpha": 0.15, "gamma": -0.1, "beta": 0.95},
    }[recursion] | ({"nu": 6.0} if errors == "t" else {})
    model = peer(name, None)
    model.distribution = type(model.distribution)(seed=np.random.default_rng(3))
    returns = model.simulate(list(truth.values()), 20_200).data.to_numpy()
    form = GarchForm(recursion, errors == "t", ())
    windows, days = np.lib.stride_tricks.sliding_window_view(returns[:-1], 200), 20_000
    theta = np.tile([1 / 6 if key == "nu" else truth[key] for key in form.names], (days, 1))
    size = np.ones(days)
    fits = GarchFits(form, regression_samples(windows, size, ()), size, theta, size > 0)
    loss = fits.distribution(1, np.arange(days)).loss("long")
    breaches = int((-returns[200:] > loss.quantile(np.array([[0.99]]))[:, 0]).sum())
    assert stats.binomtest(breaches, days, 0.01).pvalue > 0.01
    assert stats.kstest(loss.cdf(-returns[200:, None])[:, 0], "uniform").pvalue > 0.01


@pytest.mark.parametrize("name", ["gjr-t", "egarch-n"])
def test_ten_days_agree_with_arch_s_simulation(name, sp500_returns):
    window = sp500_returns.to_numpy()[-1000:]
    model = peer(name, window)
    model.distribution = type(model.distribution)(seed=np.random.default_rng(4))
    paths = model.fit(disp="off").forecast(horizon=10, method="simulation", simulations=100_000)
    losses = -paths.simulations.values[0].sum(axis=1)
    ours = last_forecast(name, window, horizons=(10,), options=ZERO)
    assert ours["var"][0] == pytest.approx(np.quantile(losses, 0.99), rel=0.04)
    assert ours.es[0] == pytest.approx(np.sort(losses)[-1000:].mean(), rel=0.06)


def test_a_maximum_on_a_bound_converges_and_names_the_bound(sp500_returns):
    no_news = fit_last("gjr-n", ReturnSeries.of(sp500_returns[:"2010-12-07"]), 1000, ModelOptions())
    assert (no_news.status, no_news.reason) == ("boundary", "alpha is 0")
    assert np.isnan(no_news.std_errors["alpha"]) and no_news.std_errors["gamma"] > 0
    growing = np.random.default_rng(5).normal(size=1000) * np.geomspace(1, 50, 1000)
    integrated = fit_last("garch-n", undated(growing), None, ZERO)
    assert (integrated.status, integrated.reason) == ("boundary", "persistence is 1")


def test_gamma_may_be_negative(sp500_returns):
    window = sp500_returns.to_numpy()[-1000:]
    straight, mirrored = (fit_last("gjr-t", undated(r), None, ZERO) for r in (window, -window))
    assert mirrored.params["gamma"] == pytest.approx(-straight.params["gamma"], rel=1e-6)
    assert mirrored.loglik == pytest.approx(straight.loglik, abs=1e-7)


def test_egarch_stays_where_its_filter_forgets_its_start(sp500_returns):
    """Left free, alpha turns negative on these windows and the forecast is chaotic."""
    series = ReturnSeries.of(sp500_returns[:"2006-03-31"])
    origins = np.arange(len(series) - 150, len(series))
    found = roll("egarch-t", series, origins, Request()).forecasts
    assert found.status.isin(["ok", "boundary"]).all() and found.reason.str.contains("barely stable").any()
    assert (found["var"] / roll("gjr-t", series, origins, Request()).forecasts["var"]).between(0.6, 1.5).all()


def test_egarch_does_not_stop_short_at_a_notch_in_the_mean(sp500_returns):
    series = ReturnSeries.of(sp500_returns)
    ((windows, _),) = batches(series, np.arange(4905, 5030), 1000, 250, warm_started=True)
    fits = Garch(ModelOptions(), "egarch", student=True).fit(windows)
    for shift in (-1e-3, -5e-4, 5e-4, 1e-3):
        moved = replace(fits, theta=fits.theta + shift * np.eye(6)[0])
        assert (moved.estimates.loglik < fits.estimates.loglik + 1e-4).all()


def test_a_rival_maximum_is_followed_between_anchors(reference):
    """In January 2014 a long-memory maximum overtakes the one that led on the first of the month."""
    prices = pd.read_csv(reference / "series" / "wti_eia.csv", index_col=0, parse_dates=True).Price
    series = ReturnSeries.of(100 * np.log(prices[:"2014-01-30"]).diff().dropna())
    ((windows, _),) = batches(series, np.array([len(series) - 1]), 1000, 250, warm_started=True)
    found = Garch(ModelOptions(), "garch", student=False).fit(windows).estimates
    assert found.params["beta"][0] < 0.7 < found.params["beta"][-1]
    assert found.loglik[-1] == pytest.approx(fit_last("garch-n", series, 1000, ModelOptions()).loglik)


@pytest.mark.parametrize("name", ["garch-2-1-t", "gjr-skewt", "egarch-ged", "garch-3-0-n"])
def test_other_orders_and_errors_forecast_as_arch_does(name, sp500_returns):
    window = sp500_returns.to_numpy()[2000:3000]
    theirs = peer(name, window).fit(disp="off", backcast=np.mean(window**2), cov_type="classic")
    ours = fit_last(name, undated(window), None, ZERO)
    assert ours.loglik == pytest.approx(theirs.loglikelihood, abs=1e-3)
    np.testing.assert_allclose(list(ours.params.values()), theirs.params, rtol=0.02, atol=2e-3)
    if ours.status == "ok":
        np.testing.assert_allclose(list(ours.std_errors.values()), theirs.std_err, rtol=0.1)
    errors, volatility = theirs.model.distribution, np.sqrt(theirs.forecast().variance.iloc[-1, 0])
    ends = errors.ppf(
        np.array([0.01, 0.99]), theirs.params.to_numpy()[len(theirs.params) - errors.num_params :]
    )
    found = last_forecast(name, window, sides=("long", "short"), options=ZERO)
    np.testing.assert_allclose(found["var"], volatility * np.abs(ends), rtol=2e-3)


def test_order_one_one_is_the_compiled_model_and_a_bad_order_shows_the_pattern():
    assert isinstance(build("garch-1-1-t", ZERO), Garch)
    with pytest.raises(InputError, match="garch-2-1-t"):
        build("garch-9-1-t", ZERO)
