"""The papers' commands: their protocols, and the published figures that the reference data can reach."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from riskjobs.backtest.papers.study import backtest_tables
from riskjobs.backtest.record import Record


@pytest.fixture(scope="module")
def files(tmp_path_factory, sp500):
    from arch.data import nasdaq

    folder = tmp_path_factory.mktemp("papers")
    for name, prices in {"spx": sp500, "ndx": nasdaq.load()["Adj Close"]}.items():
        prices.rename("price").to_csv(folder / f"{name}.csv")
    return folder


def tables(outcome):
    assert outcome.status == 0, outcome.err
    (study,) = json.loads(outcome.out)["studies"]
    return {title: pd.DataFrame(rows) for title, rows in study["tables"].items()}


def windows(returns, window, days):
    return np.lib.stride_tricks.sliding_window_view(returns[-(window + days) : -1], window)


def test_margin_garch_sets_one_figure_for_both_sides_from_simple_returns(command, files, sp500):
    found = tables(command("paper", "margin-garch", files / "spx.csv", "--days", 250))
    assert list(found)[:4] == ["descriptive statistics", "diagnostics", "parameters", "residual diagnostics"]
    moves = 100 * sp500.pct_change().abs().to_numpy()
    var = np.sort(windows(moves, 990, 250), axis=1)[:, -10]
    backtests = found["backtests"].set_index(["model", "level"])
    assert len(backtests) == 21
    assert backtests.loc[("hs", 0.99), "mean_var"] == pytest.approx(var.mean())
    assert backtests.loc[("hs", 0.99), "breaches"] == (moves[-250:] > var).sum()


def test_the_futures_half_makes_no_jump_at_a_roll(command, sp500, tmp_path):
    spot = sp500.loc["2018"]
    contracts = [
        pd.DataFrame({"contract": name, "expiry": expiry, "settle": premium * spot.loc[:expiry]})
        for name, expiry, premium in (("U18", "2018-09-21", 1.0), ("H19", "2019-03-15", 1.5))
    ]
    pd.concat(contracts).to_csv(tmp_path / "contracts.csv")
    spot.to_csv(tmp_path / "spot.csv")
    short = ("--window", 200, "--days", 40)
    rolled = tables(command("paper", "margin-garch", "--futures", tmp_path / "contracts.csv", *short))
    plain = tables(command("paper", "margin-garch", tmp_path / "spot.csv", *short))
    pd.testing.assert_frame_equal(rolled["descriptive statistics"], plain["descriptive statistics"])


def test_margin_evt_uses_the_gpd_formula_below_its_threshold_too(command, files, sp500_returns):
    found = tables(command("paper", "margin-evt", files / "spx.csv", "--days", 20, "--threshold", "top-30"))
    var = []
    for window in np.sort(windows(sp500_returns.abs().to_numpy(), 990, 20)):
        xi, _, sigma = stats.genpareto.fit(window[-30:] - window[-31], floc=0)
        var.append(window[-31] + sigma / xi * ((990 * 0.05 / 30) ** -xi - 1))
    backtests = found["backtests"].set_index(["model", "level"])
    assert backtests.loc[("gpd", 0.95), "mean_var"] == pytest.approx(np.mean(var), rel=1e-3)
    assert found["parameters"].set_index("parameter")["estimate"]["excesses_both"] == 30
    assert {"es_mae_rank", "es_rmse_rank"} < set(found["rankings"])


def test_jumps_fits_the_driver_and_ranks_by_qlf(command, files):
    short = ("--window", 250, "--days", 20, "--end", "2011-08-19")
    found = tables(command("paper", "jumps", files / "spx.csv", "--driver", files / "ndx.csv", *short))
    assert set(found["driver's parameters"]["model"]) == {"arji"}
    both = found["backtests"].merge(found["rankings"])
    assert len(both) == 10 and both["breaches"].min() > 0
    assert list(both["qlf"]) == pytest.approx(list(100 * both["breaches"] / 20), rel=0.01)


def test_regimes_gives_the_papers_var_for_the_sp500(command, files):
    found = tables(
        command("paper", "regimes", files / "spx.csv", "--end", "2015-06-17", "--days", 59, "--bootstrap", 19)
    )
    garch = found["rankings"].set_index("model").loc["garch-n"]
    assert list(garch[["var", "var_low", "var_high"]]) == pytest.approx([1.18, 1.11, 1.26], abs=0.03)
    assert list(found["backtests"]["breaches"]) == [4, 4]
    assert found["features"].set_index("feature")["mean"]["persistence"] == pytest.approx(0.95, abs=0.02)


def test_the_margin_papers_reject_at_one_minus_the_level():
    # 17 breaches in 1,000 days, one pair adjacent: rejected at 5%, and not at 1%.
    loss = np.where(np.isin(np.arange(1000), [*range(10, 810, 50), 11, 900]), 3.0, 0.0)
    records = [{"model": Record(loss, np.ones(1000), 0.99, es=np.full(1000, 2.0))}]
    strict, lenient = (backtest_tables(records, ["lopez"], at_level=flag) for flag in (False, True))
    assert 0.01 < strict["backtests"]["p_cc"].item() < 0.05
    assert (strict["rankings"]["lopez_rank"].isna().item(), lenient["rankings"]["lopez_rank"].item()) == (
        True,
        1,
    )


def test_too_short_a_file_says_how_many_returns_are_needed(command, files):
    done = command("paper", "margin-evt", files / "spx.csv", "--end", "2001-12-31")
    assert done.status == 2 and "spx.csv has 751 returns" in done.err and "needs 1990" in done.err
