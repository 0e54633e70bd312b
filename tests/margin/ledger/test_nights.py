"""The ledger through the store, from one night to the next. Every amount is worked by hand."""

import shutil
from datetime import date
from decimal import Decimal as D

import pandas as pd
import pytest

from riskjobs.jobs.margins.breaks import decide_breaks, latest_breaks
from riskjobs.jobs.night.commit import commit_night
from riskjobs.jobs.night.compute import compute_shard
from riskjobs.jobs.night.plan import plan_night
from riskjobs.jobs.prices.ingest import ingest
from riskjobs.jobs.publishing.reporting import publish_night
from riskjobs.jobs.workspace import Workspace

SETTINGS = """
[risk]
models = ["ewma"]
window = 250
backfill_days = 1
replicates = 0

[contracts]
E = { instrument = "e", size = 100, currency = "EUR" }

[[overrides]]
contract = "E"
start = 2021-06-01
end = 2021-07-01
amount = 800
reason = "A round figure"

[accounts]
currency = "USD"
balanced = true
rates = { "EUR/USD" = 1.25 }
"""
TUE, WED, THU, FRI = (f"2021-06-{day}" for day in (22, 23, 24, 25))
CLOSES = {TUE: 100, WED: 101, THU: 99.5, FRI: 99}


def deliver(desk, day, positions=("Long,E,10", "Short,E,-10")):
    """Each day's files overwrite the last."""
    for name, header, rows in (
        ("positions", "contract,quantity", positions),
        ("collateral", "currency,amount", ("Long,EUR,4000", "Long,USD,3000", "Short,USD,50000")),
    ):
        desk.put(f"{name}.csv", "\n".join([f"date,account,{header}", *(f"{day},{row}" for row in rows), ""]))
    return desk


def stated(desk, night, account="Long"):
    return desk.query(f"FROM accounts WHERE night = '{night}' AND account = '{account}'").iloc[0]


def parts(desk, night):
    rows = desk.query(
        f"FROM ledger WHERE night = '{night}' AND account = 'Long' AND amount <> 0 ORDER BY day"
    )
    return [(str(row.day), row.cause, row.amount) for row in rows.itertuples()]


@pytest.fixture(scope="module")
def prices(walk):
    found = walk(2)
    found = (found * 100 / found["2021-06-21"]).round(2)
    found[pd.to_datetime(list(CLOSES))] = list(CLOSES.values())
    return found


@pytest.fixture(scope="module")
def wednesday(tmp_path_factory, write_workspace, house, prices):
    return deliver(
        house(write_workspace(tmp_path_factory.mktemp("wednesday"), SETTINGS, e=prices)), WED
    ).night(WED)


@pytest.fixture
def desk(wednesday, house, tmp_path):
    return house(shutil.copytree(wednesday.root, tmp_path / "desk"))


def test_gains_margins_and_collateral_are_all_stated_in_the_houses_currency(wednesday):
    long = stated(wednesday, WED)
    # 10 contracts of 100 gain 1 euro each, carry 800 euros each, and have 4,000 euros and 3,000 dollars.
    assert tuple(long[["variation", "collateral", "initial", "maintenance"]]) == (1250, 8000, 10000, 7500)
    assert tuple(long[["status", "equity", "excess", "call"]]) == ("ok", 9250, 0, 0)


def test_a_missed_night_and_a_corrected_price_are_booked_on_the_open_night(desk, prices, caplog):
    desk.put("e.csv", prices.mask(prices.index == WED, 100.8))
    deliver(desk, FRI).night(FRI)
    assert f"no night was run for {THU}" in caplog.text
    assert parts(desk, FRI) == [
        (WED, "corrected price", -250),
        (THU, "missed night", -1625),
        (FRI, "move", -625),
    ]
    assert tuple(stated(desk, FRI)[["variation", "status", "call"]]) == (-2500, "call", 10000 - 5500)

    before = desk.query("FROM accounts ORDER BY ALL")
    desk.accounts_only(WED).accounts_only(THU)
    assert f"the accounts of {WED} were not recomputed" in caplog.text
    pd.testing.assert_frame_equal(desk.query("FROM accounts ORDER BY ALL"), before)

    page = publish_night(Workspace.open(desk.root), date.fromisoformat(FRI)).report.with_name("accounts.html")
    assert all(words in page.read_text() for words in ("Corrected price", "Missed night", "1,625.00"))


def test_the_latest_night_is_recomputed_from_its_stored_files_once_they_are_overwritten(desk, prices):
    desk.put("e.csv", prices.mask(prices.index == WED, 100.8))
    long = stated(deliver(desk, THU, ["Long,E,1", "Short,E,-1"]).night(WED), WED)
    assert tuple(long[["variation", "status", "initial"]]) == (1000, "ok", 10000)


def test_the_latest_night_is_the_same_once_its_files_are_archived(desk):
    before = desk.query("FROM accounts ORDER BY ALL")
    for name in ("positions.csv", "collateral.csv"):
        (desk.root / "inbox" / name).unlink()
    for _ in range(2):
        pd.testing.assert_frame_equal(desk.accounts_only(WED).query("FROM accounts ORDER BY ALL"), before)
    assert desk.query("FROM account_problems").empty


def test_one_rejection_ends_a_break_that_has_lasted_two_nights(desk):
    desk.put("trades.csv", f"date,account,contract,quantity,price\n{THU},Long,E,1,99\n{THU},Short,E,-1,99\n")
    for day in (THU, FRI):
        deliver(desk, day, ["Long,E,110", "Short,E,-11"]).night(day)
    workspace = Workspace.open(desk.root)
    decide_breaks(workspace, list(latest_breaks(workspace)["break_id"]), "reject", "A typo", "Ada")
    long = stated(desk.accounts_only(FRI), FRI)
    assert tuple(long[["complete", "variation", "initial"]]) == (True, D("-687.5"), 11000)


def test_a_changed_rate_or_size_applies_from_the_open_night_on(desk):
    desk.edit("1.25", "2")
    desk.edit("size = 100", "size = 200")
    assert parts(deliver(desk, THU).accounts_only(THU), THU) == [(THU, "move", -6000)]


def test_a_break_keeps_the_higher_margin_until_a_person_decides(desk, command):
    desk.put("trades.csv", f"date,account,contract,quantity,price\n{THU},Short,E,-4,100\n")
    deliver(desk, THU, ["Long,E,14", "Short,E,-14"]).night(THU)
    assert tuple(stated(desk, THU)[["status", "variation", "initial"]]) == ("incomplete", -1875, 14000)
    summary = publish_night(Workspace.open(desk.root), date.fromisoformat(THU)).messages[0].read_text()
    assert "Subject: Action needed: 1 unbalanced book" in summary

    (name,) = command("break", "list", "-w", desk.root).table["break_id"].astype(str)
    assert command("break", "accept", "nothing", "--reason", "x", "-w", desk.root).status == 2
    decided = command(
        "break", "accept", name, "--price", 100, "--reason", "Confirmed", "--by", "Ada", "-w", desk.root
    )
    assert decided.status == 0
    deliver(desk, FRI, ["Long,E,14", "Short,E,-14"]).night(FRI)
    assert parts(desk, FRI) == [(THU, "positions or trades", -250), (FRI, "move", -875)]
    assert (
        stated(desk, FRI)["complete"] and desk.query("SELECT sum(variation) AS s FROM accounts")["s"][0] == 0
    )
    assert list(desk.query("FROM break_decisions")["decided_by"]) == ["Ada"]


def test_a_held_price_shows_the_call_that_it_would_bring(desk, prices):
    monday = "2021-06-28"
    desk.put("e.csv", pd.concat([prices, pd.Series(51, pd.to_datetime([monday]))]))
    long = stated(deliver(desk, monday).night(monday), monday)
    assert tuple(long[["status", "variation", "call"]]) == ("incomplete", -2500, 4500)
    assert tuple(long[["provisional_variation", "provisional_call"]]) == (-62500, 10000 - 8000 + 62500)
    message = publish_night(Workspace.open(desk.root), date.fromisoformat(monday)).messages[0].read_text()
    assert "1 provisional call" in " ".join(message.split())


def test_unreadable_trades_or_missing_collateral_free_no_money(desk):
    deliver(desk, THU).put("trades.csv", "date,acc")
    assert tuple(stated(desk.accounts_only(THU), THU, "Short")[["status", "excess"]]) == ("incomplete", 0)
    (desk.root / "inbox" / "trades.csv").unlink()
    desk.put("collateral.csv", f"date,account,amount\n{THU},Long,9250\n")
    short = stated(desk.accounts_only(THU), THU, "Short")
    assert tuple(short[["status", "collateral", "excess"]]) == ("incomplete", 50000 - 1250, 0)
    assert stated(desk, THU)["complete"]


def test_a_price_loaded_between_plan_and_commit_gives_the_figures_of_a_fresh_night(
    desk, prices, house, tmp_path
):
    workspace = Workspace.open(deliver(desk, THU).root)
    snapshot = plan_night(workspace, date.fromisoformat(THU))
    compute_shard(snapshot, 0, 1)
    desk.put("e.csv", prices.mask(prices.index == THU, 98))
    ingest(workspace)
    fresh = house(shutil.copytree(desk.root, tmp_path / "fresh")).night(THU)
    commit_night(workspace, snapshot)
    for view in ("forecasts", "margins", "accounts"):
        sql = f"SELECT * EXCLUDE (version) FROM {view} ORDER BY ALL"
        pd.testing.assert_frame_equal(desk.query(sql), fresh.query(sql))
    assert stated(desk, THU)["variation"] == -3750


def test_faults_in_diagnostics_backtests_and_stresses_cost_no_margin(desk, monkeypatch):
    def broken(*_, **__):
        raise RuntimeError

    monkeypatch.setattr("riskjobs.jobs.night.backtesting.Inspection.at", broken)
    monkeypatch.setattr("riskjobs.jobs.margins.backtests.backtest", broken)
    monkeypatch.setattr("riskjobs.jobs.margins.account_risk.Margined.stresses", broken)
    deliver(desk, THU).night(THU)
    state = desk.query(f"FROM states WHERE night = '{THU}'").iloc[0]
    assert state["state"] == "ok" and "the diagnostics broke down" in state["reason"]
    assert len(desk.query(f"FROM forecasts WHERE as_of = '{THU}'")) and stated(desk, THU)["variation"] == D(
        -1875
    )
    assert list(desk.query("FROM account_problems")["kind"]) == ["stress"]
    monkeypatch.undo()
    assert len(desk.night(THU).query(f"FROM diagnostics WHERE as_of = '{THU}'"))
