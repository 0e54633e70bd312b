"""A stepped margin through the store, over a week in which prices turn wild."""

import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest

SETTINGS = """
[risk]
models = ["ewma"]
window = 250
backfill_days = 30
replicates = 0

[margin]
preset = "stepped"
round_to = 10

[policies.patient]
preset = "stepped"
notice_days = 2

[contracts]
NOW = { instrument = "future", size = 100, currency = "USD" }
LATER = { instrument = "future", size = 100, currency = "USD", policy = "patient" }
"""
EVERYTHING = "SELECT * EXCLUDE (version) FROM live.margins ORDER BY ALL"


@pytest.fixture(scope="module")
def prices(walk):
    returns = np.random.default_rng(1).normal(size=400)
    returns[-5:] = [0.1, 8, -0.1, 0.2, 0.1]
    return walk(returns).drop(pd.Timestamp("2021-06-23"))


@pytest.fixture(scope="module")
def tuesday(tmp_path_factory, write_workspace, house, prices):
    """The night of the jump."""
    root = write_workspace(tmp_path_factory.mktemp("stepped"), SETTINGS, future=prices[:"2021-06-22"])
    return house(root).night()


@pytest.fixture
def desk(tuesday, house, tmp_path):
    return house(shutil.copytree(tuesday.root, tmp_path / "desk"))


def charged(desk, contract):
    rows = desk.query(f"FROM contract_margins WHERE contract = '{contract}' AND side = 'long' ORDER BY date")
    return rows.set_index("date").astype({"initial": float})


def test_night_by_night_equals_a_backfill(desk, prices, write_workspace, house, tmp_path):
    for night in ("2021-06-23", "2021-06-24", "2021-06-25"):
        desk.put("future.csv", prices[:night])
        desk.night(night)
    whole = house(
        write_workspace(tmp_path / "whole", SETTINGS.replace("= 30", "= 32"), future=prices)
    ).night()
    pd.testing.assert_frame_equal(desk.query(EVERYTHING), whole.query(EVERYTHING))
    assert charged(whole, "LATER")["initial"].iloc[-4:].pct_change().round(2).tolist()[1:] == [0, 0, 0.29]


def test_the_notice_lists_tomorrows_changes_and_those_announced_for_later(tuesday, command):
    notice = command("margins", "--notice", "-w", tuesday.root).table
    longs = notice[notice["side"] == "long"].set_index("contract")
    assert longs["date"].to_dict() == {"NOW": "2021-06-23", "LATER": "2021-06-25"}
    now, later = (charged(tuesday, name)["initial"] for name in ("NOW", "LATER"))
    assert list(longs.loc["NOW", ["previous_initial", "initial"]]) == list(now.iloc[-2:])
    assert now.iloc[-1] == now.iloc[-2] * 1.29 // 10 * 10
    assert list(longs.loc["LATER", ["previous_initial", "change_percent"]]) == [later.iloc[-1], 29]
    assert list(longs["maintenance"]) == pytest.approx(list(0.75 * longs["initial"]), abs=0.01)


def test_the_report_tells_of_the_limit_until_a_person_lifts_it(desk, command):
    def report():
        assert command("report", "-w", desk.root).status == 0
        return (desk.root / "reports/2021-06-22/index.html").read_text().replace("\u00a0", " ")

    held = charged(desk, "NOW").iloc[-1]
    steps = desk.query("FROM margin_steps WHERE contract = 'NOW' AND side = 'long' AND date = '2021-06-23'")
    model = steps.set_index("step")["amount"]["model"]
    gap = np.ceil(1000 * (1 - held["initial"] / model)) / 10
    shortfall = f"{np.ceil(100 * model) / 100 - held['initial']:,.2f} USD ({gap}%) under the model"
    assert shortfall in held["reason"] and shortfall in report()

    lift = 'contract = "NOW"\nstart = 2021-06-23\nend = 2021-06-23\nlift_limit = true\nreason = "Vote"'
    desk.edit("[risk]", f"[[overrides]]\n{lift}\n[risk]")
    freed = charged(desk.night(), "NOW").loc[date(2021, 6, 23)]
    assert held["reason"].endswith(f"it would be {freed['initial']:,.2f} USD")
    assert freed["status"] == "override" and shortfall not in report()


def test_a_split_decided_the_next_day_keeps_the_rate(desk, prices, command):
    split = prices[:"2021-06-24"].copy()
    split["2021-06-24"] /= 10
    desk.put("future.csv", split)
    before = charged(desk.night("2021-06-24"), "LATER").iloc[-1]
    adjust = ("price", "adjust", "future", "2021-06-24", "0.1", "--reason", "Split", "-w", desk.root)
    assert command(*adjust).status == 0
    split[pd.Timestamp("2021-06-25")] = split.iloc[-1]
    desk.put("future.csv", split)
    after = charged(desk.night(), "LATER").iloc[-1]
    assert (before["status"], after["status"]) == ("carried", "ok")
    assert after["initial"] == pytest.approx(before["initial"] / 10, abs=0.01)


def test_compare_takes_an_exchanges_record_and_refuses_a_goal_without_a_search(desk, command, tmp_path):
    (tmp_path / "cme.csv").write_text("date,maintenance\n2021-06-01,100\n2021-06-15,5000\n")
    compare = ("compare", "NOW", "-w", desk.root, "--incumbent", tmp_path / "cme.csv")
    table = command(*compare, "--policy", "stepped").table.set_index("policy")
    assert (list(table.index), list(table["days"])) == (["stepped", "incumbent"], [16, 16])
    assert table.loc["incumbent", "rise_1"] == 49
    assert "add --search" in command(*compare, "--coverage", "0.99").err
