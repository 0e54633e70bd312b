"""Margins through the store: what a night sets, what it carries, and what it leaves alone."""

import shutil
from datetime import date
from decimal import Decimal as D

import numpy as np
import pandas as pd
import pytest

SETTINGS = """
[risk]
models = ["ewma"]
window = 250
backfill_days = 60
replicates = 0

[policies.steady]
buffer = 0.25
band = 0.03
round_to = 0.5
stressed_weight = 0.25
volatility_floor_years = 1

[contracts.BIG]
instrument = "future"
size = 100
currency = "USD"
policy = "steady"

[contracts.MINI]
instrument = "future"
size = 10
currency = "USD"
policy = "papers"
margin_from = "spot"
"""
EVERYTHING = "SELECT * EXCLUDE (version) FROM live.margins ORDER BY ALL"


@pytest.fixture(scope="module")
def prices(walk):
    return {"future": walk(1), "spot": walk(2)}


@pytest.fixture(scope="module")
def tuesday(tmp_path_factory, write_workspace, house, prices):
    """A house that has run the night of Tuesday 22 June, and has no later prices yet."""
    known = {name: series[:"2021-06-22"] for name, series in prices.items()}
    return house(write_workspace(tmp_path_factory.mktemp("tuesday"), SETTINGS, **known)).night()


@pytest.fixture
def desk(tuesday, house, tmp_path):
    return house(shutil.copytree(tuesday.root, tmp_path / "desk"))


def latest(desk, contract="BIG", side="long"):
    where = f"coalesce(contract, instrument) = '{contract}' AND side = '{side}'"
    return desk.query(f"SELECT * FROM contract_margins WHERE {where} ORDER BY date")


def test_every_forecast_day_has_one_rate_for_each_instrument_and_side(tuesday):
    rows = tuesday.query(
        "SELECT side, rate, var FROM margins JOIN forecasts USING (instrument, date, side, level, horizon) "
        "WHERE instrument = 'spot'"
    )
    sign = np.where(rows["side"] == "long", -1, 1)
    assert rows["rate"].to_numpy() == pytest.approx(100 * sign * np.expm1(sign * rows["var"] / 100), abs=1e-7)
    counts = tuesday.query("SELECT count(*) AS n, count(DISTINCT (instrument, date, side)) AS m FROM margins")
    assert (len(rows), *counts.iloc[0]) == (122, 244, 244)


def test_a_contract_takes_its_rate_from_the_spot_and_its_value_from_its_own_price(tuesday, prices):
    both = "instrument = 'spot' AND side = 'both' AND level = 0.99"
    var = tuesday.query(f"SELECT var FROM forecasts WHERE {both} ORDER BY date")["var"].iloc[-1]
    expected = 10 * prices["future"]["2021-06-22"] * np.expm1(var / 100)
    for side in ("long", "short"):
        assert float(latest(tuesday, "MINI", side)["initial"].iloc[-1]) == pytest.approx(expected, abs=0.01)


def test_the_parts_of_a_change_add_up_to_it(tuesday):
    rows = latest(tuesday)
    parts = rows.filter(like="change_").sum(axis=1)
    assert parts[1:].to_numpy() == pytest.approx(np.diff(rows["initial"].astype(float)))
    assert (rows["change"] == 0).sum() > 10 < (rows["change_volatility"] != 0).sum()


def test_the_backtest_counts_the_days_on_which_the_charge_was_passed(tuesday, prices):
    rows = latest(tuesday, "spot")[:-1]
    fell = -100 * prices["spot"].pct_change()[pd.to_datetime(rows["date"])].to_numpy()
    found = tuesday.query("SELECT * FROM margin_backtests WHERE instrument = 'spot' AND side = 'long'").iloc[
        0
    ]
    assert (found["days"], found["breaches"]) == (60, (fell > rows["rate"]).sum())
    assert found["peak_uncovered"] == pytest.approx(max((fell - rows["rate"]).max(), 0))


def test_night_by_night_equals_a_backfill_even_over_a_day_that_never_gets_a_price(
    desk, prices, write_workspace, house, tmp_path
):
    gapped = {name: series.drop(pd.Timestamp("2021-06-23")) for name, series in prices.items()}
    for night in ("2021-06-23", "2021-06-24", "2021-06-25"):
        for name, series in gapped.items():
            desk.put(f"{name}.csv", series[:night])
        desk.night(night)
    whole = house(write_workspace(tmp_path / "whole", SETTINGS.replace("= 60", "= 62"), **gapped)).night()
    pd.testing.assert_frame_equal(desk.query(EVERYTHING), whole.query(EVERYTHING))

    stored = desk.query("SELECT * FROM history.margins ORDER BY ALL")
    for night in ("2021-06-25", "2021-06-26", "2021-06-22"):
        pd.testing.assert_frame_equal(
            desk.night(night).query("SELECT * FROM history.margins ORDER BY ALL"), stored
        )


def test_a_late_price_carries_the_margin_and_what_was_carried_stands(desk, prices):
    last = latest(desk).iloc[-1]
    carried = latest(desk.night("2021-06-23")).iloc[-1]
    assert (carried["date"], carried["status"]) == (date(2021, 6, 24), "carried")
    assert carried["initial"] == last["initial"]
    assert "no price since 2021-06-22" in carried["reason"]
    desk.put("future.csv", prices["future"][:"2021-06-24"])
    rows = latest(desk.night())
    assert list(rows["status"][-3:]) == ["ok", "carried", "ok"]
    assert rows["date"].is_unique
    assert latest(desk, "MINI")["status"].iloc[-1] == "carried"


def test_a_held_price_does_not_lower_the_margin(desk, prices):
    last = latest(desk).iloc[-1]
    slipped = prices["future"][:"2021-06-23"].copy()
    slipped.iloc[-1] /= 10
    desk.put("future.csv", slipped)
    held = latest(desk.night()).iloc[-1]
    assert (held["status"], held["initial"], held["date"]) == ("carried", last["initial"], date(2021, 6, 24))


def test_a_new_policy_changes_only_the_coming_day_unless_the_past_is_asked_for(desk):
    before = latest(desk)
    desk.edit("band = 0.03", "band = 0.03\nfloor_rate = 20")
    after = latest(desk.night())
    pd.testing.assert_frame_equal(after[:-1], before[:-1])
    assert after["rate"].iloc[-1] >= 20
    assert after["change_policy"].iloc[-1] > 0.8 * after["change"].iloc[-1]
    restated = latest(desk.night(start="2021-06-15"))
    assert list(restated.loc[restated["rate"] >= 20, "date"]) == list(
        pd.bdate_range("2021-06-15", "2021-06-23").date
    )


def test_an_override_is_exported_with_its_reason_as_text(desk, command):
    override = 'contract = "BIG"\nstart = 2021-06-23\nend = 2021-06-30\namount = 999.5\nby = "Sara"'
    desk.edit("[risk]", f'[[overrides]]\n{override}\nreason = "Vote, \\"tight\\""\n[risk]')
    exported = command("margins", "--workspace", desk.night().root)
    assert exported.out.splitlines()[1].startswith("2021-06-23,BIG,long,USD,100,")
    row = exported.table.iloc[0]
    assert (row["initial"], row["maintenance"]) == (999.5, 749.63)
    assert row["reason"] == 'set by Sara until 2021-06-30: Vote, "tight"'
    steps = command("margins", "--workspace", desk.root, "--steps").table.iloc[0]
    assert steps["after_model"] <= steps["after_buffer"] < steps["after_override"] == 999.5
    assert command("margins", "--workspace", desk.root, "--as-of", "2021-01-05").status == 2


def test_a_replay_of_the_policy_in_force_gives_the_nights_own_backtest(desk, command):
    desk.edit('policy = "steady"', 'policy = "steady"\nincumbent = [{ k = 1000, c = 10 }]')
    first = str(latest(desk)["date"].iloc[0])
    outcome = command("compare", "BIG", "--workspace", desk.root, "--start", first)
    table = outcome.table.set_index("policy")
    stored = desk.query("SELECT * FROM margin_backtests WHERE contract = 'BIG'").set_index("side")
    assert list(table.index) == ["steady", "margin", "papers", "emir", "stepped", "incumbent"]
    assert list(table.loc["steady", ["long_breaches", "short_breaches"]]) == list(
        stored["breaches"][["long", "short"]]
    )
    rates = desk.query("SELECT rate FROM margins WHERE contract = 'BIG' AND date <= '2021-06-22'")["rate"]
    assert table.loc["steady", "mean_rate"] == pytest.approx(rates.mean())
    assert table.loc["emir", "mean_rate"] > 1.4 * table.loc["margin", "mean_rate"]
    assert table.loc["incumbent", "coverage"] == 1
    assert (desk.root / "comparisons" / "BIG.png").read_bytes().startswith(b"\x89PNG")
    assert 'did you mean "emir"' in command("compare", "BIG", "-w", desk.root, "--policy", "emr").err


def test_the_upper_end_is_charged_on_backfilled_days_too(write_workspace, house, tmp_path, prices, command):
    risk = '[risk]\nmodels = "hs"\nbackfill_days = 3\nreplicates = 39\n'
    settings = risk + '[margin]\nmeasure = "es_high"\nlevel = 0.95'
    desk = house(write_workspace(tmp_path, settings, spot=prices["spot"])).night()
    rows = desk.query("FROM margins JOIN forecasts USING (instrument, date, side, level, horizon)")
    assert len(rows) == 8
    assert (rows["figure"] == rows["es_high"]).all() and (rows["figure"] > rows["es"]).all()
    rates = desk.query("SELECT rate FROM margins WHERE date <= '2021-06-25'")["rate"]
    replayed = command("compare", "spot", "-w", tmp_path, "--policy", "margin", "--start", "2021-06-23").table
    assert replayed["mean_rate"].iloc[0] == pytest.approx(rates.mean())


def test_a_switch_of_model_is_told_apart_from_volatility(desk, prices):
    desk.edit("[risk]", '[margin]\nmodel = "hs"\n[risk]')
    row = latest(desk.night(), "spot").iloc[-1]
    at = "instrument = 'spot' AND side = 'long' AND level = 0.99 AND date = '2021-06-23'"
    var = desk.query(f"SELECT model, var FROM forecasts WHERE {at}").set_index("model")["var"]
    rates = -100 * np.expm1(-var / 100)
    assert row["change_model"] == pytest.approx(rates["hs"] - rates["ewma"], abs=1e-6)
    assert row["change_volatility"] == pytest.approx(rates["ewma"] - row["previous_rate"], abs=1e-6)


def test_awkward_instruments_get_a_positive_margin_or_none(write_workspace, house, tmp_path, prices):
    young = '[contracts.NEW]\ninstrument = "young"\nmargin_from = "spot"\nsize = 1\ncurrency = "USD"\n'
    series = {"frozen": prices["spot"] * 0 + 5, "young": prices["future"][-5:], "lone": prices["future"][-5:]}
    root = write_workspace(
        tmp_path,
        SETTINGS.split("[policies")[0] + young,
        **series,
        spot=prices["spot"],
        spread=prices["future"] - 95,
    )
    desk = house(root)
    desk.edit("[instruments.spread]", '[instruments.spread]\nreturns = "difference"')
    found = desk.night().query("SELECT instrument, count(*), min(rate), min(initial) FROM margins GROUP BY 1")
    found = found.set_axis(["instrument", "rows", "rate", "initial"], axis=1).set_index("instrument")
    assert found["rows"].to_dict() == {"spot": 122, "spread": 122, "young": 10}
    assert (found["rate"] > 0).all() and found.loc["young", "initial"] > D(1)
