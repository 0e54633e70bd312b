"""What must hold for every registered model. A new line in the registry is tested here unasked."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from arch.data import nasdaq, sp500

from riskjobs.models.distributions.base import realised_loss
from riskjobs.models.forecasting.intervals import intervals
from riskjobs.models.forecasting.prediction import predictions
from riskjobs.models.forecasting.rolling import roll
from riskjobs.models.forecasting.single_fit import fit_last
from riskjobs.models.jumps.driver import DrivenSeries
from riskjobs.models.options import MEANS, ModelOptions
from riskjobs.models.portfolio.assets import Asset
from riskjobs.models.portfolio.series import Portfolio
from riskjobs.models.registry import MODEL_NAMES, build
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries

every_model = pytest.mark.parametrize("name", [*MODEL_NAMES, "gjr-skewt"])

PRICES = pd.DataFrame({"own": sp500.load()["Adj Close"], "other": nasdaq.load()["Adj Close"]})
PRICES = PRICES["2010-06-01":"2012-03-15"]
REQUEST = Request(("long", "short"), (0.975, 0.99), window=400)
# The last two days of February and the first two of March.
DAYS = np.flatnonzero((PRICES.index[1:] >= "2012-02-28") & (PRICES.index[1:] <= "2012-03-02"))
DAY = DAYS[-1:]
FIGURES = ["var", "es", "spectral"]


def needs(name, what):
    return getattr(build(name, ModelOptions()), f"needs_{what}", False)


def series_for(name, prices=PRICES):
    """The input that a model asks for, from two columns of prices."""
    if needs(name, "portfolio"):
        return Portfolio.weighted([Asset.of(key, prices[key]) for key in prices], [0.6, 0.4])
    returns = 100 * np.log(prices).diff().dropna()
    series = ReturnSeries.of(returns.own)
    return DrivenSeries.beside(series, returns.other) if needs(name, "driver") else series


def forecasts(name, prices=PRICES, days=DAY, request=REQUEST):
    found = roll(name, series_for(name, prices), days, request).forecasts
    # The engine reports a crash as a status, which must not pass for good behaviour here.
    assert not found.reason.str.contains("broke down").any(), found.reason.iloc[0]
    return found


def usable(found):
    assert found.status.isin(["ok", "boundary"]).all(), set(found.reason)
    assert (found[FIGURES] > 0).all(axis=None) and np.isfinite(found[FIGURES]).all(axis=None)
    return found[FIGURES].to_numpy()


def prices_of(own, other):
    dates = pd.bdate_range(end="2012-03-02", periods=len(own) + 1)
    moves = pd.DataFrame({"own": np.append(0, own), "other": np.append(0, other)}, dates)
    return 100 * np.exp(moves.cumsum() / 100)


@every_model
def test_prices_from_the_day_at_risk_on_do_not_move_its_forecast(name):
    changed = PRICES.copy()
    later = changed.index > changed.index[DAYS[2] + 1]
    changed[later] *= np.random.default_rng(0).uniform(0.5, 2, (later.sum(), 2))
    before, after = (forecasts(name, prices, DAYS[2:]) for prices in (PRICES, changed))
    first = (before.as_of == before.as_of[0]).to_numpy()
    np.testing.assert_allclose(after[first][FIGURES], usable(before[first]), rtol=1e-9)
    assert not np.allclose(after[~first][FIGURES], before[~first][FIGURES], rtol=1e-6)


@every_model
def test_night_by_night_equals_a_backfill(name):
    nights = pd.concat([forecasts(name, PRICES[: day + 2], np.array([day])) for day in DAYS[1:]])
    backfill = forecasts(name, days=DAYS)[4:]
    np.testing.assert_allclose(usable(nights), usable(backfill), rtol=1e-7)
    assert nights.reason.tolist() == backfill.reason.tolist()


def test_another_process_gives_the_same_figures_in_another_order():
    tasks = {name: (name, series_for(name), DAY, REQUEST) for name in MODEL_NAMES}
    here = {name: roll(*task) for name, task in tasks.items()}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as worker:
        there = {name: worker.submit(roll, *tasks[name]) for name in reversed(tasks)}
        for name, rolled in here.items():
            pd.testing.assert_frame_equal(there[name].result().forecasts, rolled.forecasts, rtol=1e-9)


@every_model
def test_the_unit_of_prices_does_not_matter(name):
    np.testing.assert_allclose(usable(forecasts(name, PRICES * 1000)), usable(forecasts(name)), rtol=1e-4)


@every_model
def test_figures_scale_with_the_returns(name):
    # A portfolio is revalued through e^r, which is linear only for small returns.
    large = 0.001 if needs(name, "portfolio") else 1.0
    figures = [usable(forecasts(name, PRICES**power)) / power for power in (large, large * 0.01)]
    np.testing.assert_allclose(*figures, rtol=1e-4)


@every_model
def test_es_is_at_least_var_and_both_rise_with_the_level(name):
    request = Request(("long", "short", "both"), (0.8, 0.9, 0.95, 0.99, 0.999), (1, 3), 400)
    figures = usable(forecasts(name, request=request)).reshape(2, 3, 5, 3)
    var, es = figures[..., 0], figures[..., 1]
    assert (es >= var).all()
    assert (np.diff(var) > 0).all() and (np.diff(es) > 0).all()
    # Tails that are fitted apart may cross beyond the sample, so the last level is left out.
    assert (var[:, 2] >= 0.95 * var[:, :2].max(axis=1))[:, :4].all(), (
        "an absolute move is at least either loss"
    )
    assert (var[1, 2, 1:4] > var[0, 2, 1:4]).all(), "three days risk more than one"


@every_model
@pytest.mark.parametrize("side", ["long", "short", "both"])
def test_a_model_s_own_draws_bear_out_its_figures(name, side):
    (day,) = predictions(name, build(name, REQUEST.options), series_for(name), DAY, REQUEST)
    returns = day.fits.distribution(1, day.rows)
    loss, count, levels = returns.loss(side), 8000, np.array([[0.95, 0.99]])
    # A GPD is fitted to absolute moves apart from the two tails, so there `both` draws for itself.
    drawn_from = loss if side == "both" and hasattr(loss, "tail") else returns
    draws = drawn_from.sample((np.arange(count)[None] + 0.5) / count)[0]
    losses = np.sort(draws if drawn_from is loss else realised_loss(draws, side))[::-1]
    for level, var, es in zip(levels[0], loss.quantile(levels)[0], loss.tail_mean(levels)[0], strict=True):
        assert np.mean(losses > var * 1.001) - 3e-4 <= 1 - level <= np.mean(losses >= var * 0.999) + 3e-4
        assert es == pytest.approx(losses[: round(count * (1 - level))].mean(), rel=0.03)
    weights = np.exp(-50 * (np.arange(count) + 0.5) / count)
    assert loss.spectral(50.0)[0, 0] == pytest.approx(np.average(losses, weights=weights), rel=0.02)


@every_model
@pytest.mark.parametrize("mean", [mean for mean in MEANS if mean != ModelOptions().mean])
def test_every_mean_gives_figures_near_the_default_s(name, mean):
    request = replace(REQUEST, options=ModelOptions(mean=mean))
    np.testing.assert_allclose(usable(forecasts(name, request=request)), usable(forecasts(name)), rtol=0.3)


@every_model
def test_prices_that_never_move_give_no_figure_and_say_why(name):
    found = forecasts(name, prices_of(np.zeros(499), np.zeros(499)), np.array([498]))
    assert (found.status == "failed").all() and found["var"].isna().all()
    assert found.reason.str.contains("did not move").all()


@every_model
def test_prices_that_stop_moving_keep_a_margin(name):
    moves = np.random.default_rng(1).normal(size=(2, 700))
    moves[:, 200:] = 0
    found = forecasts(name, prices_of(*moves), np.array([699]), replace(REQUEST, window=700))
    assert found.status.isin(["boundary", "fallback"]).all()
    assert found["var"].between(0.5, 5).all() and found.es.between(0.5, 15).all()


@every_model
def test_a_short_history_says_how_many_returns_are_needed(name):
    found = forecasts(name, PRICES[:16], np.array([14]))
    assert (found.status == "failed").all() and found["var"].isna().all()
    assert found.reason.str.contains(r"needs at least \d+ returns").all()


@every_model
def test_a_calm_window_that_ends_in_fifteen_sigmas_gives_a_sensible_figure(name):
    moves = np.random.default_rng(2).normal(size=(2, 400))
    moves[:, -1] = -15
    found = forecasts(name, prices_of(*moves), np.array([399]))
    assert (found.status != "failed").all()
    assert found["var"].between(1, 60).all() and found.es.between(1, 120).all()


@every_model
def test_an_interval_lies_around_the_forecast_and_can_be_repeated(name):
    count = 59 if name in MODEL_NAMES else 19
    found = intervals(name, series_for(name), DAY, REQUEST, count)
    if name == "ewma":
        assert found.var_low.isna().all() and found.reason.str.contains("estimates nothing").all()
        return
    point = forecasts(name)
    assert (found.replicates == count).all() and (found.failed <= 0.1 * count).all()
    for figure in ("var", "es"):
        low, high = found[f"{figure}_low"], found[f"{figure}_high"]
        assert ((0.3 * point[figure] < low) & (low < high) & (high < 3 * point[figure])).all()
        assert ((low < 1.1 * point[figure]) & (0.9 * point[figure] < high)).all()
    # The same day, reached with more history before it and less after.
    longer = pd.concat([PRICES[:1].shift(-1, freq="D"), PRICES[: DAY[0] + 2]])
    if not build(name, REQUEST.options).expanding:
        pd.testing.assert_frame_equal(
            intervals(name, series_for(name, longer), DAY + 1, REQUEST, count), found
        )


@every_model
def test_a_single_fit_has_finite_parameters_and_errors_only_for_them(name):
    found = fit_last(name, series_for(name), 400, ModelOptions())
    assert found.status in ("ok", "boundary") and found.n == 400
    assert np.isfinite(list(found.params.values())).all()
    assert set(found.std_errors) <= set(found.params)
    assert not any(error <= 0 for error in found.std_errors.values())
