import shutil

import numpy as np
import pandas as pd
import pytest
from arch.data import wti
from pandas.testing import assert_frame_equal

import riskjobs
from riskjobs.errors import InputError
from riskjobs.settings.loading import validated
from riskjobs.settings.root import Settings

SETTINGS = """
[risk]
models = ["hs", "garch-t"]
window = 250
backfill_days = 5
replicates = 19

[portfolios.mix]
weights = { shares = 3, oil = 1 }
marginal = "gjr-n"
models = ["copula-clayton", "copula-gaussian"]

[portfolios.desk]
positions = { shares = 10, oil = -400 }

[stress.squeeze]
shocks = { oil = 30 }

[stress.december]
start = 2018-11-30
end = 2018-12-14
"""
NIGHT = "2018-12-07"
CASE = ["instrument", "model", "side", "level", "horizon"]


@pytest.fixture(scope="module")
def prices(sp500):
    return {"shares": sp500["2017":"2018-12-20"], "oil": wti.load().iloc[:, 0].dropna()["2017":"2018-12-20"]}


@pytest.fixture(scope="module")
def night(tmp_path_factory, write_workspace, prices):
    folder = write_workspace(tmp_path_factory.mktemp("night"), SETTINGS, **prices)
    riskjobs.run(folder, as_of=NIGHT, workers=1)
    return folder


def view(name, folder):
    return riskjobs.query(
        f"SELECT * EXCLUDE version FROM {name} WHERE as_of = '{NIGHT}' ORDER BY ALL", folder
    )


def test_the_night_and_the_forecast_function_agree(night, prices):
    stored = view("forecasts", night).set_index(CASE).loc["mix", "copula-gaussian", "long", 0.99, 1]
    table = pd.DataFrame(prices)[:NIGHT]
    alone = riskjobs.forecast(table, "copula-gaussian", weights=[3, 1], window=250, marginal="gjr-n").iloc[0]
    assert [stored["var"], stored["es"]] == pytest.approx([alone["var"], alone["es"]])
    assert stored["var_low"] < stored["var"] < stored["var_high"]


def test_contributions_sum_to_the_es_of_each_copula_and_of_the_published_model(night):
    parts = view("contributions", night)
    totals = parts.groupby(CASE)["contribution"].sum()
    np.testing.assert_allclose(
        totals, view("forecasts", night).set_index(CASE)["es"][totals.index], rtol=1e-8
    )
    assert set(parts.loc[parts["instrument"] == "desk", "model"]) == {"garch-t"}
    assert set(parts.loc[parts["model"] == "garch-t", "shares_from"]) == {"history"}


def test_the_published_copula_leads_and_the_days_lost_are_counted(night, prices):
    leaders = riskjobs.query("SELECT instrument, model FROM live.copulas WHERE leads", night)
    assert dict(leaders.to_numpy()) == {"mix": "copula-gaussian"}
    assert set(view("copulas", night)["days_lost"]) == {pd.DataFrame(prices)[:NIGHT].isna().any(axis=1).sum()}


def test_stress_is_in_money_on_the_nights_positions_and_sees_no_later_day(night, prices):
    found = view("stress", night).set_index(["instrument", "scenario"])
    table = pd.DataFrame(prices)[:NIGHT].dropna()
    values = table.iloc[-1] * [10, -400]
    assert found.loc["desk"].loc["squeeze", "amount"] == pytest.approx(-0.3 * values["oil"])
    assert found.loc["mix"].loc["squeeze", "loss"] == pytest.approx(-7.5)
    worst = -(table.pct_change(5) @ values).min()
    assert found.loc["desk"].loc["Worst 5-day move", "amount"] == pytest.approx(worst)
    assert np.isnan(found.loc["desk"].loc["december", "loss"])
    assert "shares, oil do not cover" in found.loc["desk"].loc["december", "reason"]


def test_a_past_night_run_again_after_a_later_one_is_unchanged(night, tmp_path):
    folder = shutil.copytree(night, tmp_path / "copy")
    riskjobs.run(folder, workers=1)
    riskjobs.run(folder, as_of=NIGHT, start=NIGHT, workers=1)
    for name in ("contributions", "copulas", "stress"):
        assert_frame_equal(view(name, folder), view(name, night))


def test_a_portfolio_fails_with_an_instrument_that_cannot_be_read(tmp_path, write_workspace, prices):
    folder = write_workspace(tmp_path, SETTINGS, **prices)
    (folder / "inbox" / "oil.csv").write_text("nothing\n")
    states = riskjobs.run(folder, workers=1).set_index("instrument")
    assert states["state"].to_dict() == {"shares": "ok", "oil": "failed", "mix": "failed", "desk": "failed"}
    assert states.loc["mix", "reason"].startswith("oil")


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("[portfolios.p]\nweights = { gold = 1, oill = 1 }", 'portfolios.p.weights: .* did you mean "oil"'),
        ("[portfolios.p]\nweights = { gold = 1 }", "at least 2 instruments"),
        ("[portfolios.p]\nweights = { gold = 0, oil = 0 }", "every holding is 0"),
        ("[portfolios.p]\nweights = { gold = true, oil = 1 }", "portfolios.p.weights.gold"),
        ("[portfolios.p]\nweights = { gold = nan, oil = 1 }", "portfolios.p.weights.gold"),
        ("[portfolios.p]\nweights = { gold = 1 }\npositions = { oil = 1 }", "either weights or positions"),
        ("[portfolios.oil]\nweights = { gold = 1, oil = 1 }", "an instrument has this name"),
        ('[portfolios.p]\nweights = { gold = 1, oil = 1 }\nmarginal = "garch"', 'did you mean "garch-'),
        ('[holdings]\nrates = { "EUR/USD" = 1.1 }', "together"),
        ('[holdings]\ncurrency = "USD"\ncurrencies = { oil = "JPY" }', 'add "JPY/USD"'),
        ('[holdings]\ncurrency = "USD"\nrates = { "USD/JPY" = "oill" }', 'holdings.rates: .* "oil"'),
        ("[portfolios.p]\nweights = { gold = 1, oil = 1 }\nlimit = 5", "needs gross"),
        ("[stress.s]\nshocks = { glod = -5 }", 'stress.s.shocks: .* did you mean "gold"'),
    ],
)
def test_a_wrong_table_is_refused_with_its_place(tmp_path, table, words):
    path = tmp_path / "riskjobs.toml"
    path.write_text(f'[instruments.gold]\nfiles = "g.csv"\n[instruments.oil]\nfiles = "o.csv"\n{table}')
    with pytest.raises(InputError, match=words):
        validated(path, Settings)


def test_forecast_on_files_reports_what_the_night_stores(night, prices, caplog):
    stored = view("copulas", night).set_index(CASE).loc["mix", "copula-gaussian", "long", 0.99, 1]
    with caplog.at_level("INFO", "riskjobs"):
        table = pd.DataFrame(prices)[:NIGHT]
        riskjobs.forecast(table, "copula-gaussian", weights=[3, 1], window=250, marginal="gjr-n")
    for words in (
        "tau {tau:.3f}",
        "AIC {aic:.1f}",
        "VaR {var_error:.2g}",
        "gains {gain:.3f}",
        "price: {days_lost}.",
    ):
        assert words.format_map(stored) in caplog.text


def test_a_portfolio_is_closed_when_one_of_its_markets_is(tmp_path, write_workspace, prices):
    settings = '[risk]\nmodels = "hs"\nbackfill_days = 0\nreplicates = 0\n'
    settings += "[portfolios.p]\nweights = { oil = 1, shares = 1 }"
    folder = write_workspace(
        tmp_path, settings, oil=prices["shares"].asfreq("B").ffill(), shares=prices["shares"]
    )
    with (folder / "riskjobs.toml").open("a") as file:
        file.write('calendar = "XNYS"\n')
    states = riskjobs.run(folder, as_of="2018-11-22", workers=1).set_index("instrument")["state"]
    assert states.to_dict() == {"oil": "ok", "shares": "closed", "p": "closed"}
    assert riskjobs.query("SELECT max(date) FROM stress", folder).iloc[0, 0] == pd.Timestamp("2018-11-23")


def test_a_series_that_comes_to_convert_only_loses_its_margin(tmp_path, write_workspace, prices):
    settings = '[risk]\nmodels = "hs"\nbackfill_days = 0\nreplicates = 0\n'
    folder = write_workspace(tmp_path, settings, **prices, euro=prices["oil"] / 50)
    riskjobs.run(folder, as_of="2018-12-06", workers=1)
    with (folder / "riskjobs.toml").open("a") as file:
        file.write('[portfolios.p]\npositions = { shares = 1, oil = 1 }\ncurrency = "USD"\n')
        file.write('currencies = { shares = "EUR" }\nrates = { "EUR/USD" = "euro" }\n')
    riskjobs.run(folder, as_of=NIGHT, workers=1)
    for day, names in (("2018-12-06", {"euro", "oil", "shares"}), (NIGHT, {"oil", "shares"})):
        assert set(pd.read_csv(folder / "reports" / day / "margins.csv")["contract"]) == names
