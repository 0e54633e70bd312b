import numpy as np
import pandas as pd
import pytest

from riskjobs.models.forecasting.rolling import roll
from riskjobs.models.portfolio.assets import Asset
from riskjobs.models.portfolio.factors import joint_scenarios
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries


@pytest.mark.parametrize("horizon", [1, 2])
def test_each_factor_keeps_its_own_latest_forecast_though_another_is_out_of_date(markets, horizon):
    assets = [markets["sp500"], markets["nasdaq"], Asset.of("wti", markets["wti"].prices[:"2018-09"])]
    found = joint_scenarios(assets, horizon, Request())
    for asset, changes in zip(assets, found.changes.T, strict=True):
        series = ReturnSeries.of(asset.changes)
        alone = roll("garch-t", series, np.array([len(series) - 1]), Request(horizons=(horizon,)))
        assert -np.quantile(changes, 0.01) == pytest.approx(alone.forecasts["var"][0], rel=0.05)
    assert np.corrcoef(found.changes.T)[0, 1] == pytest.approx(0.92, abs=0.04)


def test_factors_that_cannot_be_joined_are_left_out_with_the_reason(markets):
    prices = markets["wti"].prices
    odd = [
        Asset.of("young", prices["2018-10":]),
        Asset.of("peg", pd.Series(1.0, prices.index)),
        Asset.of("delisted", prices[:"2012"]),
    ]
    recent = [Asset.of(name, asset.prices["2014":]) for name, asset in markets.items()]
    found = joint_scenarios(odd + recent, 1, Request())
    assert found.names == ("sp500", "nasdaq", "wti")
    assert "250 are needed" in found.left_out["young"]
    assert "did not move" in found.left_out["peg"]
    assert "shares fewer than 250" in found.left_out["delisted"]
    assert joint_scenarios(odd[:2], 1, Request()).changes.shape == (10_000, 0)


def test_a_lone_factor_is_drawn_from_its_own_forecast(markets):
    series = ReturnSeries.of(markets["wti"].changes)
    alone = roll("garch-t", series, np.array([len(series) - 1]), Request()).forecasts["var"][0]
    changes = joint_scenarios([markets["wti"]], 1, Request()).changes
    assert -np.quantile(changes, 0.01) == pytest.approx(alone, rel=0.01)


def test_no_draw_moves_a_price_more_than_tenfold(invented):
    wild = invented(12 * np.random.default_rng(8).standard_t(2.2, size=(1000, 2)))
    assert np.abs(joint_scenarios(wild, 10, Request()).changes).max() == pytest.approx(100 * np.log(10))


def drawn(assets, horizon=1):
    found = joint_scenarios(assets, horizon, Request())
    return dict(zip(found.names, found.changes.T, strict=True))


def part(asset, days, name=None):
    return Asset.of(name or asset.name, asset.prices.iloc[days])


@pytest.mark.parametrize("established", [1, 3])
@pytest.mark.parametrize("days", [slice(-300, None), slice(None, -200)], ids=["young", "dormant"])
def test_listing_a_young_or_dormant_factor_changes_no_other_draw(invented, established, days):
    *old, middling, new = invented(np.random.default_rng(4).standard_t(5, (1100, established + 2)))
    listed = [*old, part(middling, slice(-900, None))]
    before, after = drawn(listed, 2), drawn([part(new, days), *listed], 2)
    assert new.name in after
    for name, changes in before.items():
        np.testing.assert_array_equal(after[name], changes)


def test_young_factors_keep_their_correlations_among_more_older_ones_than_they_have_days(invented):
    rng = np.random.default_rng(5)
    market, own = rng.normal(size=(420, 1)), rng.normal(size=(420, 304))
    returns = 0.6 * market + 0.8 * own
    returns[:, 301] = 0.98 * returns[:, 7] + 0.2 * own[:, 301]
    returns[:, 302] = -0.98 * returns[:, 300] + 0.2 * own[:, 302]
    returns[:, 303] = own[:, 303]
    assets = invented(returns)
    gappy = np.flatnonzero(np.arange(420) % 40)[-270:]
    young = [part(assets[300], slice(-280, None)), *(part(asset, gappy) for asset in assets[301:])]
    found = np.corrcoef(list(drawn([*assets[:300], *young]).values()))
    assert found[300, :300].mean() == pytest.approx(0.36, abs=0.06)
    assert (found[301, 7], found[302, 300]) == pytest.approx((0.98, -0.98), abs=0.015)
    assert np.abs(found[303, :300]).max() < 0.25


def test_a_young_factor_has_its_own_forecast_and_shares_a_lone_older_ones_bad_days(markets):
    young = part(markets["nasdaq"], slice(-400, None))
    found, series = drawn([markets["sp500"], young]), ReturnSeries.of(young.changes)
    alone = roll("garch-t", series, np.array([len(series) - 1]), Request()).forecasts["var"][0]
    assert -np.quantile(found["nasdaq"], 0.01) == pytest.approx(alone, rel=0.08)
    assert np.corrcoef(found["sp500"], found["nasdaq"])[0, 1] == pytest.approx(0.92, abs=0.04)
