from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from arch.data import sp500 as index
from arch.data import vix
from scipy import stats

import riskjobs
from riskjobs.errors import InputError
from riskjobs.models.kernels.range_scales import HALF_LIVES
from riskjobs.models.options import ModelOptions
from riskjobs.models.ranges import constants, tails
from riskjobs.models.ranges.evidence import with_bars
from riskjobs.models.ranges.model import Range
from riskjobs.models.ranges.volatility import AveragedWindows
from riskjobs.models.series import ReturnSeries, Windows

BARS = index.load()[["Close", "High", "Low"]].rename(columns=str.lower)
VIX = vix.load()["vix"].dropna()


def tomorrow(prices, **more):
    return riskjobs.forecast(prices, "range", **more).iloc[0]


def with_last(**cells):
    bars = BARS.copy()
    bars.loc[bars.index[-1], list(cells)] = list(cells.values())
    return bars


def spans(change, price, high, low):
    day = pd.DatetimeIndex(["2024-03-04"])
    bars = pd.DataFrame({"price": price, "high": high, "low": low}, day)
    return with_bars(ReturnSeries.of(pd.Series(change, day)), bars, "difference").spans[0]


@pytest.mark.parametrize(
    ("bar", "span"),
    [
        ((1, 101, 103, 99), 4),  # the previous close lies within the bar
        ((6, 106, 107, 104), (3 + 7) / 2),  # a gap up from 100
        ((1, 51, 53, 49), 4),  # after a roll or a split, whatever yesterday's price was
        ((0, 104, 103, 99), 5),  # a settlement just above the last trade
        ((5, 105, 105, 105), np.nan),  # locked at the limit
        ((1, 101, 99, 103), np.nan),  # swapped
        ((1, 101, 1030, 990), np.nan),  # in other units
    ],
)
def test_a_span_is_the_mean_of_the_range_and_the_true_range(bar, span):
    assert spans(*bar) == pytest.approx(span, nan_ok=True)


def test_the_scales_are_those_of_the_formula():
    prices = BARS.iloc[-301:]
    r = 100 * np.log(prices["close"]).diff().dropna()
    series = with_bars(ReturnSeries.of(r), prices.rename(columns={"close": "price"}), "log")
    found = Range(ModelOptions()).fit(Windows.last(series, 300)).scale[0, :, -1]

    def mean(values, half_life, start=1.0):
        return pd.Series([start, *values]).ewm(halflife=half_life, adjust=False).mean().to_numpy()

    r, size = r.to_numpy() / r.abs().mean(), series.spans / series.spans.mean()
    v = 0.15 + 0.85 * mean(abs(r), 16)
    z, tilt = np.clip(r / v[:-1], -5, 5), np.tanh(4 * mean(r, 4, 0) / (3 * v))
    slope = tilt[:-1] @ (abs(z) - abs(z).mean()) / (tilt[:-1] @ tilt[:-1])
    trend = 16 * mean(r, 64, 0)[-1]
    added = [1, *(mean(size, days)[-1] for days in (1, 4, 16, 64))]
    added += [mean(r**2 / np.mean(r**2), days)[-1] ** 0.5 for days in (4, 16)]
    added += [4 * abs(mean(r, 4, 0)[-1]), max(trend, 0), max(-trend, 0)]
    multiplied = [tilt[-1], tilt[-1] * max(slope, -2 / 3), np.log(mean(z**2 / np.mean(z**2), 64)[-1])]
    weights = constants.shipped().weights[1]
    np.testing.assert_allclose(
        found, weights[:, :10] @ added * np.exp(weights[:, 10:] @ multiplied), rtol=1e-9
    )


def test_simulated_days_follow_the_formula(sp500_returns):
    weights = constants.shipped().weights[1]
    history = AveragedWindows.of(sp500_returns.to_numpy()[None, -500:], None, weights[None])
    rng, (square, shock, slope) = np.random.default_rng(0), history.levels[0]
    days = np.column_stack([rng.standard_t(3, 50), rng.exponential(size=50)])
    ranks, factors = rng.integers(50, size=(6, 16)), rng.uniform(1, 2, 6)
    found = history.path_scales(0, factors, days, ranks)
    means = history.means[0][:, None].repeat(16, axis=1)
    for day, (z, size) in enumerate(days[ranks].transpose(0, 2, 1)):
        v, trend = 0.15 + 0.85 * means[0], 16 * means[8]
        tilt = np.tanh(4 * means[7] / (3 * v))
        added = [v**0, *means[1:5], *means[5:7] ** 0.5, 4 * abs(means[7]), trend.clip(0), (-trend).clip(0)]
        multiplied = [tilt, tilt * slope, np.log(means[9]).clip(-1, 1)]
        down, up = factors[day] * weights[:, :10] @ added * np.exp(weights[:, 10:] @ multiplied)
        np.testing.assert_allclose(found[day], np.where(z < 0, down, up), rtol=1e-11)
        r = found[day] * z
        daily = [
            abs(r),
            *[(down + up) / 2 * size] * 4,
            *[r**2 / square] * 2,
            r,
            r,
            (r / v).clip(-5, 5) ** 2 / shock,
        ]
        means += (1 - 0.5 ** (1 / np.array(HALF_LIVES)))[:, None] * (daily - means)


def test_residuals_move_halfway_to_the_pooled_tail_but_never_far():
    levels = (np.arange(1000)[None] + 0.5) / 1000
    pooled_already, bounded = stats.t.ppf(levels, 6), 2 * levels - 1
    np.testing.assert_allclose(tails.pooled(pooled_already, (6, 6)), pooled_already, rtol=2e-3)
    moved = tails.pooled(bounded, (6, 6))
    assert moved[0, -10] == pytest.approx(1.06 * bounded[0, -10]) and (np.diff(moved) > 0).all()


def test_highs_and_lows_beat_fhs_on_the_sp500():
    def score(prices, model):
        days = riskjobs.forecast(prices, model, start="2003-01-01", level=0.975).dropna(subset="loss")
        miss = days["loss"] - days["var"]
        assert 0.018 < (miss > 0).mean() < 0.032
        return np.maximum(0.975 * miss, -0.025 * miss).mean()

    assert score(BARS, "range") < score(BARS["close"], "range") < score(BARS, "fhs")


def test_a_wide_day_with_an_unchanged_close_raises_the_figure_and_a_misprint_only_so_far():
    close = BARS["close"].iloc[-1]
    usual, wide, misprint, worse = (
        tomorrow(bars)["var"] for bars in (BARS, *(with_last(low=close * x) for x in (0.95, 0.1, 0.001)))
    )
    assert 1.1 * usual < wide < misprint < 2 * usual and worse == pytest.approx(misprint, rel=0.03)


def test_without_highs_and_lows_it_uses_closes_and_says_so():
    flat = BARS.assign(high=BARS["close"], low=BARS["close"])
    plain, filled = tomorrow(BARS["close"]), tomorrow(flat)
    assert plain["var"] == filled["var"] != tomorrow(BARS)["var"]
    assert plain["status"] == "ok" and "uses closes alone" in plain["reason"]
    assert tomorrow(BARS[:"2018-12-27"])["reason"] == ""
    ended = BARS.assign(high=BARS["high"].iloc[:-30])
    assert "leans on closes" in tomorrow(ended)["reason"]


def test_a_day_locked_at_its_limit_counts_as_a_large_move():
    limit = 0.93 * BARS["close"].iloc[-2]
    locked = tomorrow(with_last(close=limit, high=limit, low=limit))
    assert locked["var"] > 1.4 * tomorrow(BARS)["var"] and "last day has no usable" in locked["reason"]


def test_later_bars_and_quotes_do_not_move_a_day_s_forecast():
    span = {"start": "2018-02-06", "end": "2018-02-06", "horizon": 2}
    whole = tomorrow(BARS, implied_volatility=VIX, **span)
    so_far = tomorrow(BARS[:"2018-02-05"], implied_volatility=VIX[:"2018-02-05"], horizon=2)
    assert whole[["var", "es"]].tolist() == so_far[["var", "es"]].tolist()


def test_an_implied_volatility_counts_by_its_weight_in_any_unit_and_fades_when_late():
    quotes = VIX[: BARS.index[-1]]
    usual = tomorrow(BARS, implied_volatility=quotes)
    assert tomorrow(BARS, implied_volatility=quotes / 100)["var"] == pytest.approx(usual["var"])
    higher = pd.concat([quotes[:-1], 1.2 * quotes[-1:]])
    ratio = tomorrow(BARS, implied_volatility=higher)["var"] / usual["var"]
    assert ratio == pytest.approx(1.2 ** constants.shipped().implied, rel=1e-3)
    late = tomorrow(BARS, implied_volatility=quotes[:-1])
    assert late["status"] == "ok" and "no implied volatility" in late["reason"]
    assert riskjobs.fit(BARS, "range", implied_volatility=quotes[:-200])["state"][
        "implied_factor"
    ] == pytest.approx(1)
    assert tomorrow(BARS, implied_volatility=quotes[-30:])["var"] == tomorrow(BARS)["var"]
    with pytest.raises(InputError, match="no use for an implied"):
        riskjobs.forecast(BARS, "fhs", implied_volatility=quotes)


def test_several_days_of_independent_returns_follow_the_root_of_time():
    days = pd.bdate_range("2000", periods=3000)
    prices = pd.Series(np.exp(np.random.default_rng(0).normal(0, 0.01, 3000).cumsum()), days)
    one, four = (tomorrow(prices, horizon=h, level=0.95, window=2500)["var"] for h in (1, 4))
    assert four / one == pytest.approx(2, rel=0.1)


def test_the_command_reads_a_file_s_highs_and_lows_and_an_implied_volatility(tmp_path, command):
    index.load().to_csv(tmp_path / "index.csv")
    VIX.to_csv(tmp_path / "vix.csv")
    done = command(
        "forecast", tmp_path / "index.csv", "--model", "auto", "--implied-volatility", tmp_path / "vix.csv"
    )
    expected = tomorrow(riskjobs.read(tmp_path / "index.csv", bars=True), implied_volatility=VIX)["var"]
    assert done.table["var"].item() == pytest.approx(expected, rel=1e-5)
    assert expected == pytest.approx(tomorrow(BARS, implied_volatility=VIX)["var"])
    assert "uses closes alone" in command("forecast", tmp_path / "vix.csv", "--model", "range").err


def test_the_constants_survive_their_file():
    pooled = replace(constants.shipped(), implied=0.25)
    again = constants.Constants.from_json(pooled.as_json())
    assert (again.weights == pooled.weights).all() and (again.degrees, again.implied) == (
        pooled.degrees,
        0.25,
    )


@pytest.mark.parametrize("side", ["long", "short", "both"])
@pytest.mark.parametrize("window", [1000, 333])
def test_the_ends_of_the_replicates_give_the_figures_of_their_whole_samples(sp500_returns, side, window):
    fits = Range(ModelOptions()).fit(Windows.last(ReturnSeries.of(sp500_returns), window))
    replicates, rows = fits.replicates(0, 50, np.random.default_rng(0)), np.arange(50)
    ends, whole = replicates.tails(1, rows, 0.025).loss(side), replicates.distribution(1, rows).loss(side)
    levels = np.array([[0.975, 0.99, 0.9999]])
    assert ends.kept.values.shape[1] < window / 10
    assert np.array_equal(ends.quantile(levels), whole.quantile(levels))
    assert ends.tail_mean(levels) == pytest.approx(whole.tail_mean(levels), rel=1e-10)
