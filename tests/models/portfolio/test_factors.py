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
