import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import stats

from riskjobs.errors import InputError
from riskjobs.market.readers.prices.prices import read_prices
from riskjobs.models.forecasting.rolling import roll
from riskjobs.models.forecasting.single_fit import fit_last
from riskjobs.models.jumps.arji import JumpProcess
from riskjobs.models.jumps.driver import DrivenSeries
from riskjobs.models.options import ModelOptions
from riskjobs.models.registry import DRIVEN_MODELS, build
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries, Windows

both = pytest.mark.parametrize("name", DRIVEN_MODELS)
ROW = np.array([0])
TRUTH = {"phi0": 0.05, "phi1": 0.2, "exposure": 0.8, "psi_mean": -0.3, "omega": 0.05, "alpha": 0.1}
TRUTH |= {"beta": 0.7, "psi_smooth": 0.2, "psi_jump": 0.4}


@pytest.fixture(scope="module")
def pair():
    """Returns of an instrument that follows `TRUTH`, and of its driver."""
    rng, days, p = np.random.default_rng(3), 6000, TRUTH
    process = JumpProcess(np.array([0.03, 0.02, 0.1, 0.8, 0.5, 2.0, 0.01, 0.95, 0.3]), 0.5, 0.2)
    x, smooth, rate = process.paths(rng.random((days, 1)), rng.normal(size=(days, 1)))[..., 0]
    r, h, e = [0.0], 1.0, 0.0
    for t in range(days):
        h = p["omega"] + p["alpha"] * e**2 + p["beta"] * h
        h += p["psi_smooth"] * smooth[t] + p["psi_jump"] * 2.25 * rate[t]
        e = np.sqrt(h) * rng.normal()
        r.append(p["phi0"] + p["phi1"] * r[-1] + p["exposure"] * x[t] + p["psi_mean"] * smooth[t] + e)
    dates = pd.bdate_range("2000-01-03", periods=days)
    return pd.Series(r[1:], dates), pd.Series(x, dates)


def beside(own, driver):
    return DrivenSeries.beside(ReturnSeries.of(own), driver)


def dated(**by_day):
    return pd.Series({pd.Timestamp(f"2024-01-{day[1:]}"): value for day, value in by_day.items()})


def last_forecast(name, own, driver):
    return roll(name, beside(own, driver), np.array([len(own) - 1]), Request()).forecasts.iloc[0]


def test_the_driver_s_moves_count_on_the_instrument_s_next_trading_day():
    own = dated(d03=1.0, d04=1.0, d08=1.0, d09=1.0, d10=1.0)
    series = beside(own, dated(d01=100.0, d03=1.0, d05=2.0, d06=4.0, d08=8.0, d10=16.0, d11=100.0))
    assert series.driver.tolist() == [1, 0, 14, 0, 16]
    assert series.driver_age.tolist() == [0, 1, 0, 1, 0]


def test_inputs_change_from_the_day_of_a_driver_s_revision_only(pair):
    own, driver = pair
    revised = driver.mask(driver.index == driver.index[700], 9.0)
    changed = (beside(own, driver).inputs() != beside(own, revised).inputs()).any(axis=1)
    assert np.flatnonzero(changed).tolist() == [700]


@both
def test_the_driver_s_price_on_a_day_leaves_that_day_s_forecast_unchanged(name, pair):
    own, driver = pair
    shocked = driver.mask(driver.index == driver.index[1210], 4.0)
    request, origins = Request(("long", "short"), horizons=(1, 2)), np.array([1209, 1210])
    before, after = (roll(name, beside(own, x), origins, request).forecasts for x in (driver, shocked))
    eve = before.as_of == own.index[1209]
    pd.testing.assert_frame_equal(before[eve], after[eve], rtol=1e-9)
    assert (np.abs(after["var"] / before["var"] - 1)[~eve] > 0.01).all()


def test_the_fit_matches_arch_s_regression_with_garch_errors(pair):
    own, driver = (returns[:2000] for returns in pair)
    theirs = arch_model(own, driver.to_frame(), mean="ARX", lags=1).fit(disp="off", cov_type="classic")
    ours = fit_last("garch-x", beside(own, driver), None, ModelOptions())
    # arch starts the variance from a backcast.
    assert list(ours.params.values()) == pytest.approx(theirs.params.tolist(), abs=3e-3)
    assert list(ours.std_errors.values()) == pytest.approx(theirs.std_err.tolist(), rel=0.05)
    assert ours.loglik == pytest.approx(theirs.loglikelihood, abs=1)


def test_simulated_parameters_are_recovered_in_the_driver_s_own_unit(pair):
    own, driver = pair
    found = fit_last("garch-x-jump", beside(own, 10 * driver), None, ModelOptions())
    for name, truth in TRUTH.items():
        unit = 10 if name == "exposure" else 100 if name.startswith("psi") else 1
        assert found.params[name] == pytest.approx(truth / unit, abs=3 * found.std_errors[name])
        assert found.std_errors[name] < abs(truth) / unit


@both
def test_the_forecast_integrates_over_the_driver_s_own_distribution(name, pair):
    own, driver = (returns[:1000] for returns in pair)
    fits = build(name, ModelOptions()).fit(Windows.last(beside(own, driver), 1000))
    alone = build("arji" if "jump" in name else "garch-n", ModelOptions())
    moves = alone.fit(Windows.last(ReturnSeries.of(driver), 1000)).distribution(1, ROW)
    moves = moves.quantile((np.arange(20_000)[None] + 0.5) / 20_000)[0]
    state, exposure = fits.estimates.state, fits.estimates.params["exposure"]
    means, spread = state["mean"] + exposure * (moves - moves.mean()), np.sqrt(state["own_variance"])
    var = fits.distribution(1, ROW).loss("long").quantile(np.array([[0.99]])).item()
    assert stats.norm.cdf(-var, means, spread).mean() == pytest.approx(0.01, rel=0.01)
    assert state["volatility"] ** 2 == pytest.approx(means.var() + spread**2, rel=0.01)


@both
def test_simulated_paths_begin_with_the_one_day_distribution(name, pair):
    fits = build(name, ModelOptions()).fit(Windows.last(beside(*pair), 1000))
    rng, shape = np.random.default_rng(0), (2, 40_000)
    first, second = fits.fits[0].paths(rng.normal(size=shape), rng.normal(size=shape), rng.random(shape))
    assert stats.kstest(fits.distribution(1, ROW).cdf(first[None])[0], "uniform").pvalue > 0.01
    assert np.polyfit(first, second, 1)[0] == pytest.approx(fits.estimates.params["phi1"][0], abs=0.04)


@both
def test_replicates_spread_as_the_standard_errors_say(name, pair):
    fits = build(name, ModelOptions()).fit(Windows.last(beside(*pair), 3000))
    refits, errors = fits.replicates(0, 150, np.random.default_rng(0)).estimates.params, fits.std_errors(0)
    for parameter in ("phi1", "exposure", "alpha"):
        assert refits[parameter].std() == pytest.approx(errors[parameter], rel=0.3)
        centre = fits.estimates.params[parameter][0]
        assert refits[parameter].mean() == pytest.approx(centre, abs=0.5 * errors[parameter])


@both
def test_a_driver_that_starts_late_shortens_the_window(name, pair):
    own, driver = pair[0][:1200], pair[1][800:1200]
    late = fit_last(name, beside(own, driver), None, ModelOptions())
    assert late.params == pytest.approx(
        fit_last(name, beside(own[800:], driver), None, ModelOptions()).params
    )
    assert late.status == "boundary"
    assert "cover only the last 400 days" in late.reason


@both
@pytest.mark.parametrize(
    ("change", "status", "reason"),
    [
        (lambda x: x[:1150], "boundary", "the driver's last price is 70 days old"),
        (lambda x: x[1150:], "fallback", "and needs 100"),
        (lambda x: x[:0], "fallback", "the driver had 0 returns"),
        (lambda x: 0 * x, "fallback", "the driver's price did not move"),
    ],
    ids=["stale", "short", "empty", "frozen"],
)
def test_a_poor_driver_is_named_and_never_costs_the_figure(name, pair, change, status, reason):
    found = last_forecast(name, pair[0][:1200], change(pair[1][:1200]))
    assert (found.status, reason in found.reason) == (status, True)
    assert 1 < found["var"] < 10


@both
def test_a_missing_driver_says_how_to_give_one(name, pair):
    with pytest.raises(InputError, match=f'{name} needs .* --driver FILE, or set driver = "NAME"'):
        roll(name, ReturnSeries.of(pair[0]), np.array([1200]), Request())


@both
def test_mobarakeh_steel_runs_with_the_rial(name, reference):
    files = ("tse_mobarakeh_steel_adjusted.csv", "usdirr_1360_1401.csv")
    prices = (read_prices(reference / "series" / file).prices[:"2013-12-30"] for file in files)
    series = beside(*(100 * np.log(p).diff().dropna() for p in prices))
    origins = np.arange(len(series) - 201, len(series) - 1)
    found = roll(name, series, origins, Request(levels=(0.95,))).forecasts
    assert set(found.status) <= {"ok", "boundary"}
    assert stats.binomtest(int((found.loss > found["var"]).sum()), 200, 0.05).pvalue > 0.01
