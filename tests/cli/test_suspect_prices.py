"""A plain file gives no figure from a price that is an error, and does give one from a crash."""

import numpy as np
import pandas as pd
import pytest

import riskjobs

DAY, LAST = "2018-11-29", "2018-12-31"


@pytest.fixture
def prices(sp500):
    return sp500["2014":].copy()


def var(prices, **options):
    return riskjobs.forecast(prices, "ewma", **options)["var"].item()


def scaled(prices, first, last, factor):
    return prices.mask((prices.index >= first) & (prices.index <= last), prices * factor)


@pytest.mark.parametrize("differences", [False, True])
@pytest.mark.parametrize("factor", [10, 0.1])
def test_a_misplaced_decimal_point_is_left_out(prices, caplog, factor, differences):
    found = var(scaled(prices, DAY, DAY, factor), differences=differences)
    assert found == var(prices.drop(DAY), differences=differences)
    assert DAY in caplog.text and "The day is left out" in caplog.text


def test_the_assets_of_a_portfolio_and_a_fit_are_checked_too(prices):
    wrong, other = scaled(prices, DAY, DAY, 10), prices.shift(1).dropna()
    books = [pd.DataFrame({"a": series, "b": other}) for series in (wrong, prices.drop(DAY))]
    assert var(books[0]) == var(books[1])
    assert riskjobs.fit(wrong, "garch-n")["params"] == riskjobs.fit(prices.drop(DAY), "garch-n")["params"]


def test_a_lasting_change_of_units_is_no_move(prices):
    cents = scaled(prices, DAY, LAST, 100)
    changes = 100 * np.log(prices).diff().dropna().drop(DAY)
    expected = riskjobs.fit(changes, "garch-n", returns=True)
    assert riskjobs.fit(cents, "garch-n")["params"] == pytest.approx(expected["params"], rel=1e-5)
    with pytest.raises(riskjobs.InputError, match="change of units"):
        var(cents, differences=True)


def test_a_last_price_in_other_units_gives_no_figure_unless_it_is_accepted(command, prices, tmp_path):
    scaled(prices, LAST, LAST, 0.1).to_csv(file := tmp_path / "index.csv")
    for verb in ("fit", "forecast"):
        refused = command(verb, file, "--model", "ewma")
        assert (refused.status, refused.out) == (2, "") and f"--accept {LAST}" in refused.err
        accepted = command(verb, file, "--model", "ewma", "--accept", LAST)
        assert accepted.status == 0
    assert accepted.table["var"].item() > 100


def test_an_accepted_spike_counts(prices):
    assert var(scaled(prices, DAY, DAY, 0.7), accept=[DAY]) > 3 * var(prices)


@pytest.mark.parametrize("since", [DAY, LAST])
def test_a_crash_goes_through(prices, since):
    crashed = scaled(prices, since, LAST, 0.6)
    rows = riskjobs.forecast(crashed, "ewma", start=since, end=since)
    assert rows["loss"].item() == pytest.approx(-100 * np.log(crashed).diff()[since])
    assert var(crashed) > 3 * var(prices)
