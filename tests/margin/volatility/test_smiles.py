from datetime import date

import numpy as np
import pandas as pd
import pytest

from riskjobs.margin.products.option import OptionSeries, OptionTerms
from riskjobs.margin.volatility.moves import NODES, VolatilityHistory
from riskjobs.margin.volatility.prices import OptionPrices
from riskjobs.margin.volatility.smiles import Curves
from tests.support.option_market import OptionMarket

MARKET, THU, FRI, SEPTEMBER = (
    OptionMarket(quoted=300),
    date(2021, 6, 24),
    date(2021, 6, 25),
    date(2021, 9, 17),
)


def prices(change=lambda rows: rows, days=3, normal=False):
    rows = MARKET.options[MARKET.options.date >= MARKET.path.index[-days]].assign(maturity=None)
    dates = dict.fromkeys(("date", "expiry"), "datetime64[s]")
    return OptionPrices("x", OptionTerms(), change(rows).astype(dates), MARKET.futures.astype(dates), normal)


def times(factor, code):
    return lambda rows: rows.assign(
        settlement=rows.settlement.mask(
            (rows.code == code) & (rows.date == str(FRI)), factor * rows.settlement
        )
    )


def test_curves_are_numpys_interpolation_of_each():
    curves = Curves(np.array([0, 0, 0, 2]), np.array([1.0, 2, 4, 3]), np.array([10.0, 20, 0, 7]))
    x = np.array([0, 1, 1.5, 3, 4, 9])
    assert curves.at(np.zeros(6), x) == pytest.approx(np.interp(x, [1, 2, 4], [10, 20, 0]))
    assert curves.at(np.array([1, 2, 3]), np.full(3, 5.0)) == pytest.approx([np.nan, 7, np.nan], nan_ok=True)


def test_the_smile_is_the_one_that_made_the_prices_and_an_option_is_on_the_next_future_to_expire():
    (chain,) = prices().chains(FRI, FRI)
    expected = [MARKET.volatility(str(FRI), str(SEPTEMBER), strike) for strike in chain.strikes]
    assert (chain.underlying.maturity, chain.note, len(chain.settlements)) == ("XU21", "", 26)
    assert chain.volatilities == pytest.approx(expected, abs=0.003)


@pytest.mark.parametrize("normal", [False, True])
@pytest.mark.parametrize("factor", [0.1, 2, 10, 100])
@pytest.mark.parametrize("code", ["XU21P100", "XU21C105", "XU21C90"])
def test_a_bad_price_holds_only_itself(code, factor, normal):
    (good,), (bad,) = (
        prices(change, normal=normal).chains(FRI, FRI) for change in (times(1, code), times(factor, code))
    )
    label = f"{SEPTEMBER} {code[4]} {code[5:]}"
    assert good.settlements.keys() - bad.settlements.keys() == {label}
    assert float(bad.prices([OptionSeries.parse(label)])[0]) == pytest.approx(
        float(good.settlements[label]), rel=0.01
    )


def test_options_that_are_on_another_price_than_their_future_are_all_held():
    (chain,) = prices(lambda rows: rows.assign(strike=rows.strike + 5 * (rows.date == str(FRI)))).chains(
        FRI, FRI
    )
    assert (chain.settlements, chain.note) == ({}, f"the smile is carried from {THU}")


def test_a_missing_smile_is_carried_at_the_same_distance_from_the_future():
    late = prices(lambda rows: rows[rows.date < str(FRI)])
    (before,), (carried,) = (late.chains(day, day) for day in (THU, FRI))
    assert (carried.settlements, carried.note) == ({}, f"the smile is carried from {THU}")
    assert carried.volatility(carried.future) == pytest.approx(before.volatility(before.future), rel=1e-3)


def test_volatility_moves_beside_the_future_as_it_has_in_history():
    gains = np.random.default_rng(0).normal(size=5000)
    moves = prices(days=300).history.beside(gains, 1)
    assert np.corrcoef(gains, moves[NODES // 2])[0, 1] < -0.6


def test_with_no_history_volatility_is_taken_to_rise_with_a_large_move_either_way():
    gains = np.linspace(-1, 1, 5000)
    moves = VolatilityHistory(np.empty(0, "datetime64[D]"), np.empty(0), np.empty((0, NODES))).beside(
        gains, 1
    )
    assert min(moves[0, :50].mean(), moves[0, -50:].mean()) > 0.2
    assert moves[0, 1000:4000].std() > 0.04


def test_real_settlements_are_hardly_ever_held(reference):
    rows = pd.read_csv(reference / "options/txo_options.csv.gz", parse_dates=["date", "expiry"])
    futures = pd.read_csv(reference / "options/txo_forwards.csv", parse_dates=["date", "expiry"])
    futures = futures.assign(contract=futures.expiry.astype(str), settle=futures.settlement)
    rows = rows[rows.settlement > 0].assign(code=None, maturity=None)
    surface = OptionPrices("txo", OptionTerms(), rows, futures, False).surface
    assert surface.quotes.suspect.mean() < 0.001
    assert not surface.chains.apart.any()
