import json

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import stats

from riskjobs.errors import InputError
from riskjobs.models.extreme.tail_plots import tail_plots
from riskjobs.models.extreme.thresholds import parse_threshold
from riskjobs.models.forecasting.rolling import roll
from riskjobs.models.forecasting.single_fit import fit_last
from riskjobs.models.options import ModelOptions
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries


def undated(returns):
    return ReturnSeries(np.arange(len(returns)).astype("datetime64[D]"), np.asarray(returns, float))


def forecast(name, returns, levels=(0.99,), side="long", **options):
    request = Request((side,), levels, window=1000, options=ModelOptions(**options))
    return roll(name, undated(returns), np.array([len(returns) - 1]), request).forecasts


def by_scipy(losses, count, level):
    ordered = np.sort(losses)[::-1]
    u = ordered[count]
    xi, _, sigma = stats.genpareto.fit(ordered[:count] - u, floc=0)
    var = u + sigma / xi * ((len(losses) * (1 - level) / count) ** -xi - 1)
    return [var, (var + sigma - xi * u) / (1 - xi)]


@pytest.fixture
def window(sp500_returns):
    return sp500_returns.to_numpy()[2000:3000]


def test_the_danish_fire_losses_give_evd_s_fit(reference, command):
    file = reference / "benchmarks" / "danish.csv"
    done = command("fit", file, "--model", "gpd", "--returns", "--threshold", "10", "--side", "short")
    found = pd.Series(json.loads(done.out))
    expected = {"xi": 0.49699, "sigma": 6.97545, "threshold": 10, "excesses": 109}
    assert found.params == pytest.approx(expected, rel=2e-5)
    assert found.std_errors == pytest.approx({"xi": 0.13628, "sigma": 1.11349}, rel=5e-5)
    assert found.loglik == pytest.approx(-374.89299, abs=1e-5)


@pytest.mark.parametrize(("side", "loss"), [("long", np.negative), ("short", np.positive), ("both", np.abs)])
@pytest.mark.parametrize(("rule", "count"), [("10%", 100), ("7%", 70), ("top-60", 60)])
def test_each_side_s_tail_gives_the_formula_at_scipy_s_fit(window, side, loss, rule, count):
    found = forecast("gpd", window, side=side, **parse_threshold(rule))
    np.testing.assert_allclose(
        found.loc[0, ["var", "es"]].tolist(), by_scipy(loss(window), count, 0.99), 2e-4
    )


def test_the_expanding_model_ignores_the_window(sp500_returns):
    found = forecast("gpd-expanding", sp500_returns)
    assert found["var"][0] == pytest.approx(by_scipy(-sp500_returns.to_numpy(), 503, 0.99)[0], rel=2e-4)


def test_below_the_threshold_the_sample_decides_unless_the_paper_is_followed(window):
    levels = (0.95, 0.97 - 1e-9, 0.97 + 1e-9)
    ours = forecast("gpd", window, levels, tail_count=30)
    assert ours["var"][0] == forecast("hs", window, levels)["var"][0]
    assert ours.es[1] == pytest.approx(ours.es[2], rel=1e-6)
    paper = forecast("gpd", window, levels, tail_count=30, tail_extrapolate=True)
    np.testing.assert_allclose(paper.loc[0, ["var", "es"]].tolist(), by_scipy(-window, 30, 0.95), rtol=1e-3)


def test_the_pit_inverts_var_and_is_uniform_on_independent_days(window):
    var = forecast("gpd", window, (0.995,))["var"][0]
    met = roll("gpd", undated(np.append(window, -var)), np.array([999]), Request()).forecasts
    assert met.pit[0] == pytest.approx(0.995)
    series = undated(np.random.default_rng(0).standard_t(4, 3000))
    found = roll("gpd", series, np.arange(999, 2999), Request()).forecasts
    assert stats.kstest(found.pit, "uniform").pvalue > 0.05


def test_the_hill_rule_stops_where_the_pareto_tail_does():
    share = (np.arange(2000) + 0.5) / 2000
    losses = np.where(share < 0.04, (share / 0.04) ** -0.3, 1.04 - share)
    found = fit_last("gpd", undated(-losses), None, ModelOptions(tail_threshold="hill"))
    assert 40 <= found.params["excesses"] <= 80


def test_a_tail_with_no_mean_is_flagged_on_its_own_side_only():
    rng = np.random.default_rng(3)
    returns = np.where(rng.random(1000) < 0.5, -rng.pareto(0.7, 1000) / 100, rng.exponential(30, 1000))
    long, short = (forecast("gpd", returns, side=side).iloc[0] for side in ("long", "short"))
    assert long.status == "boundary" and "ES does not exist" in long.reason and np.isfinite(long.es)
    assert short.status == "ok"


def test_a_threshold_that_few_losses_pass_leaves_the_tail_empirical(window):
    found = forecast("gpd", window, tail_threshold=9.0)
    assert found.status[0] == "boundary" and found.reason[0].startswith("3 losses exceed the threshold")
    assert found.es[0] == forecast("hs", window).es[0]


def test_losses_stopped_by_a_price_limit_give_a_figure_near_the_limit(window):
    found = forecast("gpd", np.clip(window, -3, 3))
    assert found.status[0] == "boundary" and 2.7 < found["var"][0] < 3.6


@pytest.mark.parametrize("rule", ["", "60%", "top-3", "top-x", "nan", "flat"])
def test_a_bad_threshold_lists_the_good_ones(rule):
    with pytest.raises(InputError, match="top-60"):
        parse_threshold(rule)


def test_a_count_that_the_window_cannot_hold_is_refused(window):
    with pytest.raises(InputError, match="half"):
        forecast("gpd", window, tail_count=600)


def test_the_filtered_models_scale_arch_s_residuals(window):
    fit = arch_model(window).fit(disp="off", backcast=window.var())
    losses = -fit.params["mu"] - np.sqrt(fit.forecast().variance.iloc[-1, 0]) * fit.std_resid
    worst = np.sort(losses)[-10:]
    for name, expected in {"fhs": [worst[0], worst.mean()], "garch-evt": by_scipy(losses, 100, 0.99)}.items():
        np.testing.assert_allclose(forecast(name, window).loc[0, ["var", "es"]].tolist(), expected, rtol=2e-3)


def test_the_plots_of_a_pareto_sample_show_its_index():
    losses = ((np.arange(4000) + 0.5) / 4000) ** -0.25
    plots = tail_plots(-losses, "long", ModelOptions())
    assert plots.count == 400 and plots.xi == pytest.approx(0.25, abs=0.01)
    np.testing.assert_allclose(plots.hill["xi"][50:], 0.25, rtol=0.01)
    above = pd.DataFrame(plots.mean_excess).dropna()[50:]
    np.testing.assert_allclose(above.mean_excess, above.threshold / 3, rtol=0.03)
    np.testing.assert_allclose(above.fitted, above.mean_excess, rtol=0.03)
    np.testing.assert_allclose(plots.qq["fitted"][10:-20], plots.qq["excess"][10:-20], rtol=0.05)
