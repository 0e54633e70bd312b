import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import riskjobs

HEADER = "date,model,side,level,horizon,var,es,var_low,var_high,es_low,es_high,loss,pit,status"


@pytest.fixture(scope="module")
def file(tmp_path_factory, sp500):
    path = tmp_path_factory.mktemp("prices") / "sp500.csv"
    sp500.loc["2012":"2018-12-28"].to_csv(path)
    return path


def test_with_no_dates_the_forecast_is_for_the_next_trading_day(command, file, sp500_returns):
    outcome = command("forecast", file, "--model", "hs", "--window", 500)
    assert (outcome.status, outcome.out.splitlines()[0]) == (0, HEADER)
    (row,) = outcome.table.itertuples()
    assert (row.date, row.status) == ("2018-12-31", "ok") and np.isnan(row.loss)
    assert row.var == pytest.approx(-sp500_returns.loc[:"2018-12-28"][-500:].nsmallest(5).iloc[-1], rel=1e-9)


def test_each_row_holds_its_own_day_s_loss_over_the_horizon(command, file, sp500_returns):
    span = ("--start", "2018-12-20", "--end", "2018-12-27")
    rows = command("forecast", file, "--model", "ewma", "--side", "short", "--horizon", 2, *span).table
    assert rows["date"].tolist() == ["2018-12-20", "2018-12-21", "2018-12-24", "2018-12-26", "2018-12-27"]
    expected = (sp500_returns + sp500_returns.shift(-1)).loc["2018-12-20":"2018-12-27"]
    np.testing.assert_allclose(rows["loss"], expected, rtol=1e-8)


def test_a_price_after_the_last_outcome_cannot_get_in_the_way(sp500):
    broken = sp500.mask(sp500.index == "2018-06-06", -37.0)
    span = {"start": "2018-05-29", "end": "2018-06-01", "horizon": 3}
    rows = riskjobs.forecast(broken, "ewma", **span)
    assert rows["loss"].iloc[-1] == pytest.approx(100 * np.log(sp500["2018-05-31"] / sp500["2018-06-05"]))
    pd.testing.assert_frame_equal(rows, riskjobs.forecast(sp500, "ewma", **span | {"end": None}).head(4))
    with pytest.raises(riskjobs.InputError, match="2018-06-06 is -37"):
        riskjobs.forecast(broken, "ewma", **span | {"horizon": 4})


def test_the_normal_margin_for_both_sides_is_the_papers_2_576_sigma(command, file, sp500_returns):
    rows = command("forecast", file, "--model", "normal", "--mean", "zero", "--side", "both").table
    sigma = np.sqrt(np.mean(sp500_returns.loc[:"2018-12-28"][-1000:] ** 2))
    assert rows["var"].item() == pytest.approx(stats.norm.ppf(0.995) * sigma, rel=1e-6)


def test_a_forecast_can_be_piped_into_a_backtest(command, file, tmp_path):
    outcome = command("forecast", file, "--model", "hs", "--start", "2018-01-01")
    (tmp_path / "var.csv").write_text(outcome.out)
    found = json.loads(command("backtest", tmp_path / "var.csv", "--level", 0.99).out)
    rows = outcome.table
    assert (found["n"], found["breaches"]) == (250, (rows["loss"] > rows["var"]).sum())
    assert riskjobs.backtest_forecasts(rows)["tests"]["kupiec"] == found["tests"]["kupiec"]


def test_fit_uses_the_window_that_ends_on_the_given_day(command, file, sp500_returns):
    found = json.loads(command("fit", file, "--model", "normal", "--end", "2016-06-26", "--window", 300).out)
    sample = sp500_returns.loc[:"2016-06-24"][-300:]
    mu, sigma = stats.norm.fit(sample)
    assert found["n"] == 300
    assert found["params"] == pytest.approx({"mu": mu, "sigma": sigma}, rel=1e-6)
    assert found["std_errors"]["mu"] == pytest.approx(sigma / np.sqrt(300), rel=1e-4)
    assert found["loglik"] == pytest.approx(stats.norm.logpdf(sample, mu, sigma).sum(), abs=1e-6)


def test_a_file_of_returns_gives_the_fit_of_its_prices(command, file, sp500_returns, tmp_path):
    sp500_returns.loc["2012-01-04":"2018-12-28"].to_csv(tmp_path / "returns.csv", index=False)
    from_returns = json.loads(command("fit", tmp_path / "returns.csv", "--model", "gjr-t", "--returns").out)
    from_prices = json.loads(command("fit", file, "--model", "gjr-t").out)
    assert from_returns["loglik"] == pytest.approx(from_prices["loglik"], abs=1e-6)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (("--model", "garch"), 'did you mean "garch-'),
        (("--model", "hs", "--level", 99), "such as 0.99"),
        (("--model", "hs", "--window", 5000), "needs 5000 returns (5001 prices), and there are 1758"),
        (("--model", "garch-n", "--window", 30), "needs a window of at least"),
        (("--model", "hs", "--window", "wide"), "give a number of days"),
        (("--model", "hs", "--start", "2013-01-01"), "Start on 2015-12-24 or later"),
        (("--model", "hs", "--start", "2020-01-01"), "the choice is from 2015-12-24 to 2018-12-31"),
        (("--model", "hs", "--start", "2018-12-05", "--end", "2018-12-05"), "with a price is 2018-12-06"),
        (("--model", "hs", "--start", "2018-02-30"), "is not a date"),
        (("--model", "hs", "--start", "2018-02-01", "--end", "2018-01-01"), "is after the end"),
        (("--model", "hs", "--horizon", 11), "from 1 to 10 days"),
        (("--model", "hs", "--weights", "1,1"), "weights need a portfolio"),
        (("--model", "hs", "--bootstrap", 5), "from 19 to"),
    ],
)
def test_a_bad_call_exits_with_2_and_says_what_to_do(command, file, arguments, expected):
    outcome = command("forecast", file, *arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert expected in outcome.err


def test_prices_that_never_move_give_a_named_status_and_no_figure(command, tmp_path):
    pd.Series(100.0, pd.bdate_range("2020-01-01", periods=500, name="date"), name="price").to_csv(
        tmp_path / "a.csv"
    )
    outcome = command("forecast", tmp_path / "a.csv", "--model", "garch-t", "--window", 250)
    assert (outcome.status, outcome.table["status"].item()) == (3, "failed")
    assert outcome.out.splitlines()[1].split(",")[5:7] == ["", ""]
    assert "the price did not move" in outcome.err


def test_the_python_functions_take_prices_in_any_order_and_time_zone(sp500):
    plain = riskjobs.forecast(sp500, "ewma")
    shuffled = sp500.sample(frac=1, random_state=0).tz_localize("America/New_York")
    pd.testing.assert_frame_equal(riskjobs.forecast(shuffled, "ewma"), plain)
    with pytest.raises(riskjobs.InputError, match="more than one value on 2018-12-31"):
        riskjobs.forecast(pd.concat([sp500, sp500[-1:]]), "ewma")
    with pytest.raises(riskjobs.InputError, match='did you mean "ewma_decay"'):
        riskjobs.forecast(sp500, "ewma", ewma_decy=0.9)
