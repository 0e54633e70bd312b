"""Maturities, add-ons, currencies and what-ifs through a workspace."""

import io
import shutil
import subprocess
import sys
from decimal import Decimal as D

import numpy as np
import pandas as pd
import pytest

import riskjobs
from riskjobs.jobs.workspace import Workspace

SETTINGS = """
overrides = [
    { contract = "XZ21", start = 2021-06-28, end = 2021-06-28, amount = 900, reason = "Thin" },
    { contract = "XZ12", start = 2021-06-28, end = 2021-06-28, amount = 900, reason = "Mistyped" },
]
risk = { models = ["ewma"], backfill_days = 2, replicates = 0 }
instruments.x = { files = "inbox/x.csv", futures = { roll = 30 } }
contracts.X = { instrument = "x", size = 100, currency = "USD" }
contracts.E = { instrument = "e", size = 100, currency = "EUR" }
stress.negative.shocks = { XN21 = -150 }
stress.euro.shocks = { e = -10, eurusd = -20 }

[accounts]
currency = "USD"
rates = { "EUR/USD" = "eurusd" }
haircuts = { EUR = 0.1 }
trades = []
cash = []
absent = "closed"
spread_cap = 0.95
limits = { XN21 = 5 }
add_ons = { expiry_days = 4, volume_share = 0.1 }
terms.mixed.multiplier = 1.5
terms.near.member = "Bank"
terms.big.member = "Bank"
"""
THURSDAY, FRIDAY, MONDAY = "2021-06-24", "2021-06-25", "2021-06-28"
BOOK = {
    **{("near", "XN21"): 1, ("mid", "XU21"): -1, ("far", "XZ21"): 1, ("big", "XN21"): 40},
    **{("mixed", "XU21"): 3, ("mixed", "XZ21"): -2, ("mixed", "E"): -4, ("euro", "E"): 10},
}


def deliver(desk, book, day):
    lines = [f"{day},{account},{contract},{quantity}" for (account, contract), quantity in book.items()]
    desk.put("positions.csv", "\n".join(["date,account,contract,quantity", *lines]))
    desk.put("collateral.csv", f"date,account,currency,amount\n{day},euro,EUR,1000\n{day},mixed,USD,90000\n")
    return desk


def view(desk, name, key="account"):
    return desk.query(f"FROM {name} WHERE night = '{FRIDAY}'").set_index(key)


@pytest.fixture(scope="module")
def friday(tmp_path_factory, write_workspace, house, walk):
    common, *own = np.random.default_rng(1).normal(size=(4, 400))
    series = {"e": walk(0.7 * common + 0.7 * own[0]), "eurusd": walk(2, 1.2)}
    desk = house(write_workspace(tmp_path_factory.mktemp("risk"), SETTINGS, **series))
    maturities = {
        ("XN21", "2021-06-29"): 1.2 * common + 0.2 * own[1],
        ("XU21", "2021-09-20"): common,
        ("XZ21", "2021-12-20"): 0.9 * common + 0.1 * own[2],
    }
    rows = (
        walk(returns).rename("settle").rename_axis("date").reset_index().assign(contract=code, expiry=expiry)
        for (code, expiry), returns in maturities.items()
    )
    desk.put("x.csv", pd.concat(rows).assign(volume=100).to_csv(index=False))
    deliver(desk, BOOK | {("euro", "E"): 5}, THURSDAY).night(THURSDAY)
    return deliver(desk, BOOK, FRIDAY).night(FRIDAY)


@pytest.fixture
def desk(friday, house, tmp_path):
    return house(shutil.copytree(friday.root, tmp_path / "desk"))


def clearing_file(desk, command):
    text = io.StringIO(command("margins", "-w", desk.root).out)
    return pd.read_csv(text, converters={"initial": lambda cell: D(cell or 0)}).set_index(
        ["contract", "side"]
    )


def test_the_clearing_file_says_what_a_lone_position_in_each_maturity_pays(friday, command):
    file, paid = clearing_file(friday, command)["initial"], view(friday, "accounts")["initial"]
    assert [name for name, side in file.index if side == "long"] == [
        "E",
        "X",
        "X XN21",
        "X XU21",
        "X XZ21",
    ]
    assert paid["near"] == file["X XN21", "long"]
    # Two days of four are left, and the maturity moves 1.2 times as much as the one followed.
    assert float(paid["near"] / file["X", "long"]) > 1.75
    # The maturity followed is next in line, and so pays a part of the charge for delivery.
    delivery = view(friday, "account_margins").loc["mid", "expiry"]
    assert paid["mid"] == file["X XU21", "short"] == file["X", "short"] + delivery > file["X", "short"]
    assert paid["far"] == file["X XZ21", "long"] == 900
    (problem,) = view(friday, "account_problems")["message"]
    assert problem.startswith('overrides.contract has no effect: no contract is named "XZ12"')


def test_an_override_of_the_contract_is_what_each_maturity_pays_even_with_no_accounts(desk, command):
    desk.edit('"XZ12"', '"X"')
    desk.edit("amount = 900", "rate = 50")
    desk.edit("stress.negative.shocks = { XN21 = -150 }", "")
    settings = desk.root / "riskjobs.toml"
    head, _, tail = settings.read_text().partition("[accounts]")
    settings.write_text(head + "".join(tail.partition("[instruments")[1:]))
    file = clearing_file(desk.night(FRIDAY), command)
    assert file.loc[("X XN21", "long"), "initial"] == file.loc[("X XU21", "short"), "initial"] == 900
    assert file.loc[("X XZ21", "long"), "rate"] == pytest.approx(50, abs=1e-3)


def test_steps_positions_and_causes_add_up(friday):
    steps, paid = view(friday, "account_margins"), view(friday, "accounts")["initial"]
    before = friday.query(f"FROM accounts WHERE night = '{THURSDAY}'").set_index("account")["initial"]
    assert dict(steps.loc[:, "standalone":"doubt"].sum(axis=1)) == dict(paid)
    assert dict(view(friday, "positions").groupby("account")["initial"].sum()) == dict(paid)
    assert dict(steps.filter(like="change_").sum(axis=1)) == dict(paid - before)
    assert float(steps.loc["euro", "change_trades"]) == pytest.approx(float(paid["euro"]) / 2, abs=0.02)
    assert abs(steps.loc["mid", "change_policy"]) <= D("0.02") and steps.loc["mid", "change_trades"] == 0
    # An override earns no offset, which is no change of correlation.
    assert steps.loc["mixed", "change_policy"] > 20 * abs(steps.loc["mixed", "change_correlation"]) > 0
    # 40 lots are four days of a tenth of the volume.
    assert steps.loc["big", "concentration"] == 40 * paid["near"]
    assert view(friday, "limit_breaches")[["contract", "quantity"]].T.to_dict("list") == {
        "big": ["X XN21", 40]
    }


def test_stresses_go_below_zero_move_rates_and_count_members(friday):
    found, marks = view(friday, "house_stress", "scenario"), view(friday, "marks", "contract")
    stated = view(friday, "accounts")
    equity, rate = stated["equity"].astype(float), marks.loc["E", "exchange_rate"]
    lost = 41 * 100 * 1.5 * marks.loc["X XN21", "price"] - equity["big"] - equity["near"]
    assert found.loc["negative", "first_account"] == "Bank"
    assert float(found.loc["negative", "first_uncovered"]) == pytest.approx(lost, abs=0.02)
    assert float(stated.loc["euro", "collateral"]) == pytest.approx(900 * rate, abs=0.01)
    lost = 1000 * marks.loc["E", "price"] * 0.1 * rate * 0.8 + 0.2 * 900 * rate - equity["euro"]
    assert float(found.loc["euro", "first_uncovered"]) == pytest.approx(lost, abs=0.02)


def test_a_what_if_is_what_the_night_gives_and_neither_writes_nor_waits(desk):
    trades = {
        ("mixed", "XN21"): -12,
        ("mixed", "E"): 4,
        ("far", "XU21"): -1,
        ("new", "E"): 2,
        ("new", "XN21"): -1,
    }
    asked = pd.DataFrame(
        [(*key, lots) for key, lots in trades.items()], columns=["account", "contract", "quantity"]
    )
    files = {path: path.stat().st_mtime_ns for path in desk.root.rglob("*.*") if path.suffix != ".lock"}
    with Workspace.open(desk.root).store.locked():
        found = riskjobs.what_if(asked, desk.root).set_index("account")
    assert files == {
        path: path.stat().st_mtime_ns for path in desk.root.rglob("*.*") if path.suffix != ".lock"
    }
    assert dict(found["initial_before"]) == dict(
        view(desk, "accounts")["initial"].reindex(found.index, fill_value=0)
    )
    after = {key: BOOK.get(key, 0) + trades.get(key, 0) for key in BOOK | trades}
    night = view(deliver(desk, after, FRIDAY).accounts_only(FRIDAY), "accounts")
    assert dict(found["initial_after"]) == dict(night["initial"][found.index])
    assert found.loc["mixed", "limits_broken"] == "X XN21: -12 against a limit of 5"
    assert len(list((desk.root / "store" / "scenarios").iterdir())) == 2


def test_a_late_rate_frees_no_money_in_a_what_if_and_a_current_one_revalues_collateral(desk, command):
    quotes = pd.DataFrame({"contract": ["eurusd", "E"], "price": [0.5, None]})
    now = riskjobs.what_if(None, desk.root, prices=quotes)
    euro = view(desk, "accounts").loc["euro"]
    assert float(now.set_index("account")["equity"]["euro"] - euro["variation"]) == pytest.approx(
        450, abs=0.02
    )

    for name in ("e.csv", "x.csv"):
        text = (desk.root / "inbox" / name).read_text()
        desk.put(
            name, text + "".join(f"{row.replace(FRIDAY, MONDAY)}\n" for row in text.split() if FRIDAY in row)
        )
    book = {("mixed", "XU21"): 3}
    deliver(desk, book, MONDAY).night(MONDAY)
    asked = pd.DataFrame({"account": "mixed", "contract": ["XU21", "E"], "quantity": [-3, 1]})
    (found,) = riskjobs.what_if(asked, desk.root).itertuples()
    deliver(desk, {("mixed", "E"): 1}, MONDAY).accounts_only(MONDAY)
    (night,) = desk.query(f"FROM accounts WHERE night = '{MONDAY}' AND account = 'mixed'").itertuples()
    assert (found.initial_after, found.excess, night.status) == (night.initial, 0, "incomplete")
    # The member's accounts have gone, which is no fault of their terms.
    assert desk.query("FROM account_problems WHERE message LIKE 'accounts.terms%'").empty
    assert (
        "the losses on E from the night of 2021-06-25"
        in command("accounts", "-w", desk.root, "--backtest").err
    )


def test_the_command_gives_calls_at_current_prices_without_loading_a_model(friday, tmp_path):
    (tmp_path / "now.csv").write_text("contract,price\nXN21,-10\n")
    script = "import sys, riskjobs.cli.main as m\ntry: m.main()\n"
    script += "finally: assert 'riskjobs.models.registry' not in sys.modules"
    call = [
        sys.executable,
        "-c",
        script,
        "what-if",
        "--force",
        "--prices",
        tmp_path / "now.csv",
        "-w",
        friday.root,
    ]
    found = pd.read_csv(io.StringIO(subprocess.run(call, capture_output=True, text=True, check=True).stdout))
    big, price = view(friday, "accounts").loc["big"], view(friday, "marks", "contract").loc["X XN21", "price"]
    assert list(found.columns[:3]) == ["account", "initial_before", "initial_after"] and len(found) == 6
    assert found["call"][0] == pytest.approx(
        float(big["initial"] - big["equity"]) + 4000 * (price + 10), abs=0.01
    )


def test_rates_stand_still_only_while_the_settings_say_so(desk):
    moving = view(desk, "accounts")["expected_uncovered"]
    desk.edit("[accounts]", "[accounts]\ncurrency_risk = false")
    still = view(desk.accounts_only(FRIDAY), "accounts")["expected_uncovered"]
    assert moving["euro"] != still["euro"] and moving["big"] == still["big"]
    desk.edit("currency_risk = false", "")
    assert Workspace.open(desk.root).settings.accounts.currency_risk


def test_the_report_shows_the_steps_in_use_the_maturities_and_a_broken_limit(desk, command):
    assert command("report", "-w", desk.root).status == 0
    page = (desk.root / "reports" / FRIDAY / "accounts.html").read_text()
    assert all(words in page for words in ("Near expiry", "Concentration", "Why each margin changed", "Thin"))
    assert "Stressed history" not in page
    assert "against a limit of 5" in (desk.root / "reports" / FRIDAY / "index.html").read_text()
