"""Accounts through the store, against closed forms and the rules that must never break."""

import shutil
from decimal import Decimal as D
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import stats

SETTINGS = """
[risk]
models = ["ewma"]
backfill_days = 2
replicates = 0

[contracts]
A = { instrument = "a", size = 100, currency = "USD" }
MINI = { instrument = "a", size = 10, currency = "USD" }
B = { instrument = "b", size = 100, currency = "USD" }
YEN = { instrument = "b", size = 1000, currency = "JPY" }
COIN = { instrument = "coin", size = 10, currency = "IRR" }
OLD = { instrument = "b", size = 100, currency = "USD", expiry = 2021-06-01 }
LATE = { instrument = "late", size = 100, currency = "USD" }

[accounts]
currency = "USD"
rates = { "USD/JPY" = "usdjpy" }
trades = []
cash = []
absent = "closed"
"""
THURSDAY, FRIDAY = "2021-06-24", "2021-06-25"
SOUND = ["hedger,A,10", "hedger,B,-10", "plain,A,-3"]


def rows(header, lines, day):
    return "\n".join([f"date,account,{header}", *(f"{day},{line}" for line in lines)]) + "\n"


def deliver(desk, positions, collateral=("plain,USD,100000",), day=FRIDAY, columns="contract,quantity"):
    desk.put("positions.csv", rows(columns, positions, day))
    desk.put("collateral.csv", rows("currency,amount", collateral, day))
    return desk


def stated(desk, night=FRIDAY):
    return desk.query(f"SELECT * FROM accounts WHERE night = '{night}'").set_index("account")


def problems(desk, night=FRIDAY):
    return desk.query(f"SELECT * FROM account_problems WHERE night = '{night}' ORDER BY account, line")


@pytest.fixture(scope="module")
def prices(walk):
    a, noise = np.random.default_rng(3).normal(size=(2, 900))
    series = {
        "a": walk(a),
        "b": walk(0.8 * a + 0.6 * noise),
        "usdjpy": walk(4, 110),
        "late": walk(5)[:THURSDAY],
    }
    return series | {"coin": walk(6, 123_456_789, 0)}


@pytest.fixture(scope="module")
def friday(tmp_path_factory, write_workspace, house, prices):
    """Thursday's and Friday's nights, on sound files. The price of `late` for Friday has not come."""
    desk = house(write_workspace(tmp_path_factory.mktemp("friday"), SETTINGS, **prices))
    deliver(desk, [*SOUND, "shrinker,A,50", "slow,LATE,7"], day=THURSDAY).night(THURSDAY)
    return deliver(desk, [*SOUND, "slow,LATE,7"]).night(FRIDAY)


@pytest.fixture
def desk(friday, house, tmp_path):
    return house(shutil.copytree(friday.root, tmp_path / "desk"))


def published(desk, contract, side):
    where = f"contract = '{contract}' AND side = '{side}' AND as_of = '{FRIDAY}'"
    return desk.query(f"SELECT * FROM contract_margins WHERE {where}").iloc[0]


def override(desk, contract, figure):
    monday = 'start = 2021-06-28\nend = 2021-06-28\nreason = "Test"'
    desk.edit("[risk]", f'[[overrides]]\ncontract = "{contract}"\n{figure}\n{monday}\n[risk]')


def move(series):
    return D(str(series[FRIDAY])) - D(str(series[THURSDAY]))


def test_one_position_pays_the_published_margin_and_settles_its_move(friday, prices):
    plain = stated(friday).loc["plain"]
    assert plain["initial"] == 3 * published(friday, "A", "short")["initial"]
    assert plain["variation"] == (-300 * move(prices["a"])).quantize(D("0.01"))
    assert plain["excess"] == 100000 + plain["variation"] - plain["initial"]
    assert (plain["status"], plain["call"]) == ("ok", 0)


def test_a_hedge_earns_the_offset_that_its_correlation_implies(friday, prices):
    hedger = stated(friday).loc["hedger"]
    a, b = prices["a"][FRIDAY], prices["b"][FRIDAY]
    normal = np.sqrt(a * a + b * b - 2 * 0.8 * a * b) / (a + b)
    assert float(hedger["portfolio"] / hedger["standalone"]) == pytest.approx(normal, rel=0.15)
    assert abs(hedger["initial"] - D("0.2") * hedger["standalone"] - D("0.8") * hedger["portfolio"]) < D(
        "0.01"
    )


def test_a_perfect_hedge_still_pays_a_fifth_and_an_override_earns_no_offset(desk):
    flat = stated(deliver(desk, ["flat,A,1", "flat,MINI,-10"]).accounts_only(FRIDAY)).loc["flat"]
    assert flat["portfolio"] == 0 and abs(flat["initial"] - flat["standalone"] / 5) < D("0.01")
    added = 5000 - published(desk, "A", "long")["initial"]
    override(desk, "A", "amount = 5000")
    assert stated(desk.night(FRIDAY)).loc["flat", "initial"] == flat["initial"] + added


def test_a_call_is_made_below_maintenance_and_restores_the_initial_margin(desk, friday):
    plain = stated(friday).loc["plain"]
    edge = plain["maintenance"]
    collateral = [f"at,USD,{edge}", f"under,USD,{edge - D('0.01')}"]
    found = stated(deliver(desk, ["at,A,-3", "under,A,-3", "x,A,6"], collateral).accounts_only(FRIDAY))
    assert tuple(found.loc["at", ["status", "call", "excess"]]) == ("ok", 0, 0)
    assert tuple(found.loc["under", ["status", "call"]]) == (
        "call",
        plain["initial"] - plain["maintenance"] + D("0.01"),
    )


def test_the_expected_loss_beyond_collateral_is_near_the_normals(desk, prices):
    sigma = 100 * 1000 * prices["a"][FRIDAY] / 100
    cover = ["bare,USD,0", f"some,USD,{round(sigma)}", "rich,USD,1e9"]
    found = stated(
        deliver(desk, [f"{name},A,1000" for name in ("bare", "some", "rich")], cover).accounts_only(FRIDAY)
    )
    expected = [sigma * stats.norm.pdf(0), 0, sigma * (stats.norm.pdf(1) - stats.norm.sf(1))]
    assert list(found.loc[["bare", "rich", "some"], "expected_uncovered"].astype(float)) == pytest.approx(
        expected, rel=0.25
    )


def test_variation_over_a_closed_market_sums_to_zero_across_currencies_and_trades(desk, prices):
    rng = np.random.default_rng(7)
    lines = []
    for contract in ("A", "B", "YEN"):
        held = rng.integers(-99, 99, 200)
        price = prices["a" if contract == "A" else "b"][THURSDAY]
        lines += [f"n{n},{contract},{quantity},{price}" for n, quantity in enumerate([*held, -held.sum()])]
    # The other side of the positions that Thursday had.
    lines += [f"other,A,-57,{prices['a'][THURSDAY]}", f"other,B,10,{prices['b'][THURSDAY]}"]
    paid = round(prices["b"][FRIDAY] - 0.37, 2)
    lines += [f"buyer,YEN,3,{paid}", f"n0,YEN,-3,{paid}"]
    found = stated(deliver(desk, lines, columns="contract,quantity,trade_price").accounts_only(FRIDAY))
    assert found["complete"].drop("slow").all() and found["variation"].sum() == 0
    yen = 3000 * (prices["b"][FRIDAY] - paid)
    assert float(found.loc["buyer", "variation"]) == pytest.approx(yen / prices["usdjpy"][FRIDAY], abs=0.01)


def test_money_is_right_to_the_rial_beyond_ten_to_the_fifteenth(desk, prices, command):
    desk.edit(
        '[accounts]\ncurrency = "USD"', '[stress.fall]\nshocks = { coin = -10 }\n[accounts]\ncurrency = "IRR"'
    )
    count, cash = 987_654_321, 9_007_199_254_740_993
    bought = [f"whale,COIN,{count},{prices['coin'][THURSDAY]}"]
    deliver(desk, bought, [f"whale,IRR,{cash}"], columns="contract,quantity,trade_price").accounts_only(
        FRIDAY
    )
    whale, price = stated(desk).loc["whale"], int(prices["coin"][FRIDAY])
    gained = count * 10 * (price - int(prices["coin"][THURSDAY]))
    initial = count * int(published(desk, "COIN", "long")["initial"])
    assert tuple(whale[["variation", "equity", "initial"]]) == (gained, cash + gained, initial)
    assert f",{cash},{gained},{cash + gained}," in command("accounts", "-w", desk.root).out
    fall = desk.query("SELECT * FROM house_stress WHERE scenario = 'fall'").iloc[0]
    assert fall["first_uncovered"] == Fraction(count * 10 * price, 10) - cash - gained


def test_the_house_counts_only_losers_and_names_the_two_costliest(desk, prices):
    desk.edit("[accounts]", "[stress.fall]\nshocks = { a = -20 }\n[accounts]")
    held = {"big": 100, "mid": 60, "small": 10, "covered": 30, "short": -200}
    cash = {"big": 1000, "mid": 0, "small": 0} | dict.fromkeys(
        ("covered", "short", "hedger", "plain", "shrinker"), 10**6
    )
    deliver(desk, [f"{n},A,{q}" for n, q in held.items()], [f"{n},USD,{c}" for n, c in cash.items()])
    found = (
        desk.accounts_only(FRIDAY)
        .query(f"SELECT * FROM house_stress WHERE night = '{FRIDAY}'")
        .set_index("scenario")
    )
    # An excess can be withdrawn before the default, so only the margin that is required and held counts.
    cover, value = stated(desk)[["equity", "initial"]].astype(float).min(axis=1), 100 * prices["a"][FRIDAY]

    def unpaid(change):
        return (-pd.Series(held) * value * change - cover).clip(lower=0)

    fall = found.loc["fall"]
    assert (fall["accounts"], fall["first_account"], fall["second_account"]) == (4, "big", "mid")
    assert float(fall["uncovered"]) == pytest.approx(unpaid(-0.2).sum(), abs=0.03)
    assert float(fall["cover_two"]) == pytest.approx(unpaid(-0.2).nlargest(2).sum(), abs=0.03)
    worst = prices["a"].pct_change(5).dropna()
    assert found.loc["Worst 5-day move", "end_date"] == worst.idxmin().date()
    assert float(found.loc["Worst 5-day move", "uncovered"]) == pytest.approx(
        unpaid(worst.min()).sum(), abs=0.03
    )


def test_each_fault_is_named_with_its_account_and_line_and_the_rest_finish(desk, friday, command):
    faulty = {
        "unknown": ["AA,1"],
        "expired": ["OLD,1"],
        "duplicate": ["A,10"],
        "price": ["LATE,1"],
        "rate": ["COIN,1"],
        "unreadable": ["MINI,ten"],
    }
    lines = [f"{kind},{line}" for kind, own in faulty.items() for line in ("A,10", "B,-10", *own)]
    found = stated(deliver(desk, [*SOUND, *lines, "shrinker,AA,50"]).accounts_only(FRIDAY))
    named = problems(desk).set_index("account")
    for number, kind in enumerate(faulty):
        assert tuple(named.loc[kind, ["kind", "file", "line"]]) == (
            kind,
            "inbox/positions.csv",
            7 + 3 * number,
        )
        assert tuple(found.loc[kind, ["status", "excess"]]) == ("incomplete", 0)
        # A doubt about a price or a rate leaves the hedge whole, and so leaves it its offsets.
        hedged = found.loc[kind, "initial"] < found.loc["hedger", "standalone"]
        assert hedged == (kind in ("price", "rate"))
    assert found.loc["shrinker", "initial"] >= stated(desk, THURSDAY).loc["shrinker", "initial"]
    same = ["status", "initial", "maintenance", "expected_uncovered"]
    pd.testing.assert_frame_equal(
        found.loc[["hedger", "plain"], same], stated(friday).loc[["hedger", "plain"], same]
    )

    outcome = command("accounts", "--workspace", desk.root)
    assert outcome.status == 3
    assert (
        'account "unknown" is incomplete: inbox/positions.csv line 7: no contract is named "AA"'
        in outcome.err
    )
    runs = len(desk.query("FROM runs"))
    assert len(desk.accounts_only(FRIDAY).query("FROM runs")) == runs


@pytest.mark.parametrize(
    "content", ["", "date,account\n", rows("contract,quantity", ["hedger,A,1"], THURSDAY)]
)
def test_a_broken_or_old_file_lowers_no_margin(desk, content):
    last = stated(desk).loc["hedger", "initial"]
    desk.put("positions.csv", content)
    hedger = stated(desk.accounts_only(FRIDAY)).loc["hedger"]
    assert hedger["status"] == "incomplete" and hedger["initial"] >= last
    assert "hedger" in set(problems(desk)["account"])


def test_a_weekend_settles_nothing_and_keeps_fridays_calls(desk, friday):
    saturday = stated(desk.night("2021-06-26"), "2021-06-26").drop("slow")
    assert (saturday["variation"] == 0).all() and saturday["complete"].all()
    assert (saturday["call"] - stated(friday)["call"].drop("slow")).abs().max() <= D("0.01")


def test_a_price_that_comes_late_is_settled_on_the_next_night(desk, prices):
    assert tuple(stated(desk).loc["slow", ["status", "variation"]]) == ("incomplete", 0)
    last = prices["late"][THURSDAY]
    later = pd.Series([last + 1, last + 1.5], pd.to_datetime([FRIDAY, "2021-06-28"])).round(4)
    desk.put("late.csv", pd.concat([prices["late"], later]))
    slow = stated(deliver(desk, ["slow,LATE,7"], day="2021-06-28").night(), "2021-06-28").loc["slow"]
    assert (slow["complete"], slow["variation"]) == (True, 1050)


def test_a_past_night_keeps_its_accounts_once_its_files_are_overwritten(desk):
    before = stated(desk, THURSDAY)
    pd.testing.assert_frame_equal(stated(desk.accounts_only(THURSDAY), THURSDAY), before)


def test_without_scenarios_every_account_pays_its_standalone_margin(desk, monkeypatch):
    def broken(*_):
        raise np.linalg.LinAlgError("singular")

    monkeypatch.setattr("riskjobs.margin.accounts.rates.scenarios.joint_scenarios", broken)
    found = stated(desk.accounts_only(FRIDAY))
    assert (found["initial"] == found["standalone"]).all() and found.loc["hedger", "initial"] > 0


def test_offsets_never_take_a_margin_below_the_joint_scenarios(desk, friday):
    for contract in "AB":
        override(desk, contract, "rate = 0.1")
    hedger = stated(desk.night(FRIDAY)).loc["hedger"]
    assert hedger["initial"] == hedger["standalone"] < stated(friday).loc["hedger", "portfolio"]


def test_contracts_with_no_usable_history_leave_accounts_incomplete_or_on_an_override(
    write_workspace, house, tmp_path, walk
):
    names = ("frozen", "single", "absent")
    contracts = "".join(f'[contracts.{name}]\nsize = 1\ncurrency = "USD"\n' for name in (*names, "listed"))
    settings = SETTINGS.split("[contracts]")[0] + contracts + '[accounts]\ncurrency = "USD"\n'
    series = {
        "frozen": walk(np.zeros(300)),
        "single": walk(1)[-1:],
        "absent": walk(1),
        "listed": walk(1)[-2:],
    }
    desk = house(write_workspace(tmp_path, settings, **series))
    (tmp_path / "inbox" / "absent.csv").unlink()
    override(desk, "listed", "amount = 7")
    found = stated(deliver(desk, [f"{name},{name},2" for name in series]).night(FRIDAY))
    assert set(found.index[~found["complete"]]) == set(names)
    assert found.loc["listed", "initial"] == 14
