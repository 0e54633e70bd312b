"""The ledger through the store, from one night to the next. Every amount is worked by hand."""

import shutil
from datetime import date
from decimal import Decimal as D

import pandas as pd
import pytest

from riskjobs.jobs.margins.ledger.breaks import decide_breaks, latest_breaks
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
    """Each day's positions overwrite the last. The balances come once, on Wednesday."""
    desk.put(
        "positions.csv",
        "\n".join(["date,account,contract,quantity", *(f"{day},{row}" for row in positions), ""]),
    )
    if day == WED:
        rows = ("Long,EUR,4000", "Long,USD,3000", "Short,USD,50000")
        desk.put(
            "collateral.csv",
            "\n".join(["date,account,currency,amount", *(f"{day},{row}" for row in rows), ""]),
        )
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
    assert tuple(stated(desk, FRI)[["variation", "status", "call"]]) == (-2500, "call", 10000 - 6750)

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
    deliver(desk, THU, ["Long,E,5", "Short,E,-5"]).accounts_only(THU)
    assert (parts(desk, THU), stated(desk, THU, "Short")["status"]) == ([(THU, "move", -3000)], "ok")


def test_a_break_keeps_the_higher_margin_until_a_person_decides(desk, command):
    desk.put("trades.csv", f"date,account,contract,quantity,price\n{THU},Short,E,-4,100\n")
    deliver(desk, THU, ["Long,E,14", "Short,E,-14"]).night(THU)
    assert tuple(stated(desk, THU)[["status", "variation", "initial"]]) == ("incomplete", -1875, 14000)
    summary = publish_night(Workspace.open(desk.root), date.fromisoformat(THU)).messages[0].read_text()
    assert "Subject: Action needed: 1 margin call, 1 unbalanced book" in summary

    (name,) = command("break", "list", "-w", desk.root).table["break_id"].astype(str)
    assert command("break", "accept", "nothing", "--reason", "x", "-w", desk.root).status == 2
    accept = ("break", "accept", name, "--reason", "Confirmed", "--by", "Ada", "-w", desk.root)
    assert "10 is far from the prices of E" in command(*accept, "--price", 10).err
    tried = command(*accept, "--price", 10, "--force", "--dry-run")
    assert "Long gains 44,750.00 USD" in tried.err and desk.query("FROM break_decisions").empty
    assert "Long loses 250.00 USD" in command(*accept, "--price", 100).err
    deliver(desk, FRI, ["Long,E,14", "Short,E,-14"]).night(FRI)
    assert parts(desk, FRI) == [(THU, "positions or trades", -250), (FRI, "move", -875)]
    assert (
        stated(desk, FRI)["complete"] and desk.query("SELECT sum(variation) AS s FROM accounts")["s"][0] == 0
    )
    assert list(desk.query("FROM break_decisions")["decided_by"]) == ["Ada"]


def test_a_decision_that_was_booked_is_taken_back_when_it_is_undone(desk):
    workspace = Workspace.open(desk.root)
    deliver(desk, THU, ["Long,E,14", "Short,E,-10"]).accounts_only(THU)
    names = list(latest_breaks(workspace)["break_id"])
    decide_breaks(workspace, names, "accept", "Confirmed", "Ada", D(100))
    desk.accounts_only(THU)
    decide_breaks(workspace, names, "undo", "The wrong account", "Ada")
    deliver(desk, FRI).accounts_only(FRI)
    assert parts(desk, FRI) == [(THU, "positions or trades", 250), (FRI, "move", -625)]


def test_cash_and_calls_are_carried_from_night_to_night(desk):
    def calls():
        rows = desk.query("SELECT issued, amount, outstanding, status FROM calls WHERE account = 'Long'")
        return [(str(issued), *rest) for issued, *rest in rows.itertuples(index=False)]

    # Thursday's equity is 9,250 less the loss of 1,875 and a fee of 25.
    desk.put("cash.csv", f"date,account,amount,kind\n{THU},Long,25,fee\n")
    deliver(desk, THU).accounts_only(THU)
    assert calls() == [(THU, 2650, 2650, "open")]
    desk.put("cash.csv", f"date,account,amount\n{FRI},Long,1000\n{FRI},Short,-45000\n")
    for _ in range(2):
        deliver(desk, FRI).accounts_only(FRI)
        assert calls() == [(THU, 2650, 1650, "overdue")]
    assert tuple(stated(desk, FRI)[["collateral", "equity", "call"]]) == (8350, 7725, 1650)
    assert desk.query("SELECT account, kind FROM account_problems").to_numpy().tolist() == [
        ["Short", "withdrawal"]
    ]
    posted = desk.query("SELECT sum(amount) AS total FROM postings WHERE account = 'Long' AND asset = 'USD'")
    assert posted["total"][0] == 7725 - 5000


def test_a_night_that_was_handed_on_keeps_its_variation_and_the_next_books_the_difference(
    desk, prices, command
):
    assert command("settle", "--by", "Ada", "-w", desk.root).status == 0
    before = desk.query("FROM ledger ORDER BY ALL")
    desk.put("e.csv", prices.mask(prices.index == WED, 100.8))
    desk.put("trades.csv", f"date,account,contract,quantity,price\n{WED},Long,E,1,100\n{WED},Long,E,-1,101\n")
    long = stated(desk.night(WED), WED)
    assert tuple(long[["status", "variation", "provisional_variation"]]) == ("incomplete", 1250, 1125)
    pd.testing.assert_frame_equal(desk.query("FROM ledger ORDER BY ALL"), before)
    deliver(desk, THU).night(THU)
    assert parts(desk, THU) == [(WED, "corrected price", -125), (THU, "move", -1625)]


def test_a_held_price_shows_the_call_that_it_would_bring(desk, prices):
    monday = "2021-06-28"
    desk.put("e.csv", pd.concat([prices, pd.Series(51, pd.to_datetime([monday]))]))
    long = stated(deliver(desk, monday).night(monday), monday)
    assert tuple(long[["status", "variation", "call"]]) == ("incomplete", -2500, 3250)
    assert tuple(long[["provisional_variation", "provisional_call"]]) == (-62500, 10000 - 9250 + 62500)
    message = publish_night(Workspace.open(desk.root), date.fromisoformat(monday)).messages[0].read_text()
    assert "1 provisional call" in " ".join(message.split())


def test_unreadable_trades_or_a_balance_that_does_not_follow_free_no_money(desk):
    deliver(desk, THU).put("trades.csv", "date,acc")
    assert tuple(stated(desk.accounts_only(THU), THU, "Short")[["status", "excess"]]) == ("incomplete", 0)
    (desk.root / "inbox" / "trades.csv").unlink()
    desk.put("collateral.csv", f"date,account,amount\n{THU},Long,4250\n{THU},Short,50000\n")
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
    monkeypatch.setattr("riskjobs.jobs.margins.account_risk.AccountRisk.stresses", broken)
    deliver(desk, THU).night(THU)
    state = desk.query(f"FROM states WHERE night = '{THU}'").iloc[0]
    assert state["state"] == "ok" and "the diagnostics broke down" in state["reason"]
    assert len(desk.query(f"FROM forecasts WHERE as_of = '{THU}'")) and stated(desk, THU)["variation"] == D(
        -1875
    )
    assert list(desk.query("FROM account_problems")["kind"]) == ["stress"]
    monkeypatch.undo()
    assert len(desk.night(THU).query(f"FROM diagnostics WHERE as_of = '{THU}'"))
