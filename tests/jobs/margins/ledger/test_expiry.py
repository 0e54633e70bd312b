"""A book of futures through the nearest maturity's last day."""

import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest

from riskjobs.jobs.prices.decide import decide
from riskjobs.jobs.workspace import Workspace

SETTINGS = """
[risk]
models = ["ewma"]
window = 250
min_history = 100
backfill_days = 1
replicates = 0

[models]
draws = 1024

[instruments.oil]
files = "inbox/oil.csv"
futures = true

[contracts.OIL]
instrument = "oil"
size = 1000
currency = "USD"

[accounts]
currency = "USD"
"""
WED, THU, FRI = "2021-06-23", "2021-06-24", "2021-06-25"
EXPIRY = {"M": THU, "N": "2021-08-20", "Q": "2021-10-20", "U": "2021-12-20"}
BOOK = ("Rolled,M,5", "Rolled,N,-5", "Naked,N,-5", "Spread,N,3", "Spread,Q,-3")


@pytest.fixture(scope="module")
def curve(walk):
    """Every maturity closes at 50 on Wednesday, 49 on Thursday and 49.5 on Friday."""
    common, *own = np.random.default_rng(5).normal(size=(5, 300))
    found = pd.DataFrame({code: walk(common + 0.2 * noise) for code, noise in zip(EXPIRY, own, strict=True)})
    found = (50 * found / found.iloc[-3]).round(2)
    found.loc[THU], found.loc[FRI] = 49, 49.5
    return found


def deliver(desk, curve, day, book=BOOK):
    rows = curve[:day].rename_axis("date").reset_index().melt("date", None, "contract", "settle")
    rows["expiry"] = pd.to_datetime(rows["contract"].map(EXPIRY))
    desk.put("oil.csv", rows[rows["date"] <= rows["expiry"]].to_csv(index=False))
    desk.put("positions.csv", "\n".join(["date,account,contract,quantity", *(f"{day},{r}" for r in book)]))
    desk.put("collateral.csv", f"date,account,amount\n{WED},Rolled,20000\n")
    return desk


def stated(desk, night):
    return desk.query(f"FROM accounts WHERE night = '{night}'").set_index("account").sort_index()


@pytest.fixture(scope="module")
def wednesday(tmp_path_factory, write_workspace, house, curve):
    return deliver(house(write_workspace(tmp_path_factory.mktemp("oil"), SETTINGS)), curve, WED).night(WED)


@pytest.fixture
def desk(wednesday, house, tmp_path):
    return house(shutil.copytree(wednesday.root, tmp_path / "desk"))


def test_a_maturity_hedges_nothing_once_it_has_its_final_settlement(desk, curve):
    assert stated(desk, WED).loc["Rolled", "initial"] < stated(desk, WED).loc["Naked", "initial"]
    found = stated(deliver(desk, curve, THU).night(THU), THU)
    assert found["variation"].to_dict() == {"Naked": 5000, "Rolled": 0, "Spread": 0}
    assert found.loc["Rolled", "initial"] == found.loc["Naked", "initial"]


def test_a_final_settlement_that_is_held_is_booked_after_the_position_has_gone(desk, curve):
    squeezed = curve.copy()
    squeezed.loc[THU, "M"] = 20
    found = stated(deliver(desk, squeezed, THU).night(THU), THU)
    assert list(found["complete"]) == [True, False, True], "only the holder of that maturity is suspect"
    rolled = found.loc["Rolled"]
    assert (rolled["variation"], rolled["provisional_variation"]) == (5000, 5000 - 5000 * 30)
    assert rolled["initial"] == found.loc["Naked", "initial"], "whatever its price, it cannot move again"

    decide(Workspace.open(desk.root), "oil", date.fromisoformat(THU), "accept", "A squeeze", "Ada")
    rolled = stated(deliver(desk, squeezed, FRI, BOOK[1:]).night(FRI), FRI).loc["Rolled"]
    assert (rolled["complete"], rolled["variation"]) == (True, -5000 * 30 - 2500)


@pytest.mark.parametrize("run_that_night", [True, False])
def test_later_prices_do_not_stand_in_for_a_final_settlement_that_never_came(desk, curve, run_that_night):
    without = curve.drop(pd.Timestamp(THU))
    if run_that_night:
        deliver(desk, without, THU).night(THU)
    found = stated(deliver(desk, without, FRI, BOOK[1:]).night(FRI), FRI)
    assert list(found["complete"]) == [True, False, True]
    assert found.loc["Rolled", ["variation", "excess"]].tolist() == [2500, 0]
    rolled = stated(deliver(desk, curve, FRI, BOOK[1:]).night(FRI), FRI).loc["Rolled"]
    assert (rolled["complete"], rolled["variation"]) == (True, 2500 - 5000)


def test_a_held_maturity_alone_is_carried_in_the_clearing_file(desk, curve, command):
    before = command("margins", "-w", desk.root).table.set_index(["contract", "side"])
    mistyped = curve.copy()
    mistyped.loc[THU, "Q"] = 59
    desk.edit("[accounts]", "[margin]\nlevel = 0.95\n[accounts]")
    deliver(desk, mistyped, THU).night(THU)
    after = command("margins", "-w", desk.root).table.set_index(["contract", "side"])
    assert set(after[after["status"] == "carried"].index) == {("OIL Q", "long"), ("OIL Q", "short")}
    change = (after["initial"] - before["initial"]).xs("short", level="side")
    assert change["OIL Q"] == 0 > change["OIL N"]


def test_listing_a_young_contract_moves_nobodys_margin(wednesday, desk, walk):
    desk.put("young.csv", walk(7)[-130:])
    young = '[instruments.young]\nfiles = "inbox/young.csv"\n[contracts.young]\nsize = 1\ncurrency = "USD"\n'
    desk.edit("[accounts]", young + "[accounts]")
    assert len(desk.night(WED).query("FROM marks WHERE contract = 'young' AND initial_long > 0")) == 1
    figures = ["portfolio", "initial", "maintenance"]
    pd.testing.assert_frame_equal(stated(desk, WED)[figures], stated(wednesday, WED)[figures])
