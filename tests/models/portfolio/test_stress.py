from datetime import date

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from riskjobs.models.portfolio.assets import Asset
from riskjobs.models.portfolio.stress import Stress, scenarios, worst_moves


def named(assets, stresses):
    return {found.name: found for found in scenarios(assets, np.ones(len(assets)), stresses)}


def test_the_worst_moves_are_those_of_a_search_through_the_prices(markets):
    exposures = np.array([0.5, -0.3, 0.2])
    prices = pd.DataFrame({name: asset.prices for name, asset in markets.items()}).dropna()
    for days, found in zip((1, 2, 5), worst_moves(list(markets.values()), exposures), strict=True):
        profits = prices.pct_change(days).dropna() @ exposures
        assert found.end == profits.idxmin().date()
        assert len(prices[str(found.start) : str(found.end)]) == days + 1
        assert np.expm1(found.changes / 100) @ exposures == pytest.approx(profits.min())


def test_a_young_asset_need_not_cut_short_the_history_of_the_others(markets):
    assets = [markets["sp500"], markets["nasdaq"], Asset.of("young", markets["wti"].prices["2017":])]
    assert next(worst_moves(assets, np.ones(3))).end.year >= 2017
    whole = next(worst_moves(assets, np.ones(3), together=False))
    assert whole.end == date(2011, 8, 8)
    assert np.isnan(whole.changes).tolist() == [False, False, True]


def test_a_period_runs_from_close_to_close_and_is_unknown_outside_the_history(markets):
    stresses = {
        "weekends": Stress(start=date(2015, 8, 16), end=date(2015, 8, 23)),
        "early": Stress(start=date(2009, 12, 1), end=date(2010, 2, 1)),
        "unfinished": Stress(start=date(2018, 12, 3), end=date(2019, 2, 1)),
    }
    found, prices = named([markets["sp500"]], stresses), markets["sp500"].prices
    assert found["weekends"].changes == pytest.approx(
        [100 * np.log(prices["2015-08-21"] / prices["2015-08-14"])]
    )
    assert np.isnan([found["early"].changes, found["unfinished"].changes]).all()
    assert "Brexit vote 2016" in found
    assert "Lehman 2008" not in found


def test_shocks_are_percent_of_the_last_price(markets):
    oil = Asset.of("wti", markets["wti"].prices, "difference")
    stresses = {
        "crash": Stress(shocks={"sp500": -20, "wti": -150}, others=5),
        "oil": Stress(shocks={"wti": 10}),
        "elsewhere": Stress(shocks={"gold": 10}),
    }
    found, last = named([markets["sp500"], markets["nasdaq"], oil], stresses), oil.prices.iloc[-1]
    assert found["crash"].changes == pytest.approx([100 * np.log(0.8), 100 * np.log(1.05), -1.5 * last])
    assert found["oil"].changes == pytest.approx([0, 0, 0.1 * last])
    assert "elsewhere" not in found


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({}, "either start and end, or shocks"),
        ({"start": "2020-01-01", "end": "2020-02-01", "shocks": {"a": 1}}, "either start and end, or shocks"),
        ({"start": "2020-01-01"}, "both start and end"),
        ({"start": "2020-02-01", "end": "2020-01-01"}, "end must come after start"),
    ],
)
def test_a_stress_is_one_whole_period_or_shocks(given, words):
    with pytest.raises(ValidationError, match=words):
        Stress.model_validate(given)
