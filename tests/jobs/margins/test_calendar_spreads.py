"""Calendar spreads: each maturity rank has its own returns."""

from datetime import date
from decimal import Decimal as D

import numpy as np
import pandas as pd
import pytest

from riskjobs.margin.accounts.rates.scenarios import Scenarios
from riskjobs.margin.contracts.policy import Policy
from riskjobs.models.request import Request
from tests.margin.accounts.by_hand import curve_of

SETTINGS = """
[risk]
models = ["garch-t"]
backfill_days = 1
replicates = 0

[instruments.wti]
files = "inbox/wti.csv"
futures = true

[contracts.CL]
instrument = "wti"
size = 1000
currency = "USD"

[accounts]
currency = "USD"
"""
BOOK = ["near,CLK2020,1", "near,CLM2020,-1", "far,CLN2020,1", "far,CL CLQ2020,-1", "long,CLM2020,1"]
NIGHTS = ("2020-04-17", "2020-04-20", "2020-04-22")


@pytest.fixture(scope="module")
def april(tmp_path_factory, write_workspace, house, reference):
    desk = house(write_workspace(tmp_path_factory.mktemp("wti"), SETTINGS))
    settlements = pd.read_csv(reference / "futures" / "wti_contracts.csv")
    desk.put(
        "wti.csv", settlements[settlements["date"].between("2016-01-01", "2020-05-29")].to_csv(index=False)
    )
    lines = [f"{night},{line}" for night in NIGHTS for line in (*BOOK, "vague,CL,1")]
    desk.put("positions.csv", "\n".join(["date,account,contract,quantity", *lines]))
    desk.put("collateral.csv", f"date,account,amount\n{NIGHTS[0]},near,10000\n")
    for night in NIGHTS:
        desk.night(night)
    return desk


def stated(april, night):
    return april.query(f"SELECT * FROM accounts WHERE night = '{night}'").set_index("account")


def test_a_spread_into_expiry_costs_more_than_a_distant_one(april):
    found = stated(april, "2020-04-17")
    # The near spread had moved by up to $1.12 a barrel on the days of that week.
    assert found.loc["near", "portfolio"] > max(1120, 2 * found.loc["far", "portfolio"])
    assert found.loc["far", "initial"] < found.loc["long", "initial"]


def test_the_negative_settlement_is_paid_in_full_and_raises_the_margin(april):
    near = stated(april, "2020-04-20").loc["near"]
    assert near["variation"] == 1000 * ((D("-37.63") - D("18.27")) - (D("20.43") - D("25.03")))
    assert near["status"] == "call"
    assert near["initial"] > 5 * stated(april, "2020-04-17").loc["near", "initial"]


def test_an_expired_or_unnamed_maturity_leaves_its_account_incomplete(april):
    found = april.query("SELECT * FROM account_problems WHERE night = '2020-04-22'").set_index("account")
    assert found.loc["near", "message"] == "CLK2020 expired on 2020-04-21"
    assert "give both the contract and its maturity" in found.loc["vague", "message"]
    assert set(found.index) == {"near", "vague"}


@pytest.mark.parametrize(("calm", "lately"), [(0, 0), (0.05, 0.05), (0.05, 0.5)])
def test_a_spread_has_the_risk_of_its_own_recent_moves(walk, calm, lately):
    common, own = np.random.default_rng(2).normal(size=(2, 600))
    spread = own * np.where(np.arange(600) < 560, calm, lately)
    legs = {
        "near": (walk(common + spread, decimals=14), "2021-09-20"),
        "far": (walk(common, decimals=14), "2021-12-20"),
    }
    settlements = pd.concat(
        prices.rename("settle")
        .rename_axis("date")
        .reset_index()
        .assign(contract=code, expiry=pd.Timestamp(expiry))
        for code, (prices, expiry) in legs.items()
    )
    board = curve_of(settlements, "near", "log", date(2021, 6, 28))
    near, far = 100 * np.log1p(Scenarios.draw([board], Request(), Policy()).gains)
    assert np.std(near - far) == pytest.approx(lately, rel=0.35)
    assert np.std(near) == pytest.approx(np.hypot(1, lately), rel=0.2)
