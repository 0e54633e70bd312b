"""A week of a house with options, from files to figures."""

import shutil
from datetime import date
from decimal import Decimal as D

import pandas as pd
import pytest

import riskjobs
from riskjobs.jobs.margins.ledger.breaks import decide_breaks
from riskjobs.jobs.publishing.reporting import render_again
from riskjobs.jobs.workspace import Workspace
from tests.report.reading import charts, parse
from tests.support.option_market import OptionMarket, black

MON, TUE, WED, THU = (f"2021-06-{day}" for day in range(21, 25))
JULY, SEPTEMBER = "2021-06-23", "2021-09-17"
MARKET = OptionMarket()
SETTINGS = """
[risk]
models = ["ewma"]
window = 250
backfill_days = 2
replicates = 0
levels = 0.99

[instruments.x]
files = "inbox/x.csv"
futures = true
options = "inbox/options*.csv"

[contracts.X]
instrument = "x"
size = 100
currency = "USD"

[accounts]
currency = "USD"

[stress.fear]
shocks = { x = -30 }
volatility = 100
"""
HEADER = "date,account,contract,expiry,strike,right,quantity"
HELD = {
    "straddle": [("X", SEPTEMBER, 105, "C", -10), ("X", SEPTEMBER, 105, "P", -10)],
    "far put": [("XU21P70", "", "", "", -10)],
    "conversion": [("X", SEPTEMBER, 100, "C", -1), ("X", SEPTEMBER, 100, "P", 1), ("XU21", "", "", "", 1)],
    "future": [("XU21", "", "", "", 1)],
}
EXPIRING = {"told": (90, 2), "shown": (90, -3), "silent": (90, 4), "lapsing": (125, -5)}


def positions(day):
    rows = [(name, *row) for name, own in HELD.items() for row in own]
    if day >= TUE:
        rows.append(("buyer", "X", SEPTEMBER, 110, "C", 5))
    if day <= WED:
        rows += [(name, "X", JULY, strike, "C", lots) for name, (strike, lots) in EXPIRING.items()]
    else:
        rows += [(name, "XN21", "", "", "", EXPIRING[name][1]) for name in ("told", "shown")]
    return "\n".join([HEADER, *(",".join(map(str, (day, *row))) for row in rows)])


def opened(house, root, settings=SETTINGS):
    (root / "inbox").mkdir()
    (root / "riskjobs.toml").write_text(settings)
    made = house(root)
    made.put("x.csv", MARKET.futures.to_csv(index=False))
    options = MARKET.options.set_index(["date", "code"])
    options.loc[(THU, "XU21P105"), "settlement"] *= 10
    made.put("options.csv", options.drop((THU, "XU21C110")).to_csv())
    balances = [f"{MON},{name},{0 if name == 'far put' else 50000}" for name in (*HELD, *EXPIRING, "buyer")]
    made.put("collateral.csv", "\n".join(["date,account,amount", *balances]))
    made.put("trades.csv", f"{HEADER},price\n{TUE},buyer,X,{SEPTEMBER},110,C,5,2.5")
    made.put("exercises.csv", f"{HEADER},kind\n{WED},told,X,{JULY},90,C,2,Exercised")
    return made


def run(made, *days):
    for day in days:
        made.put(f"positions-{day}.csv", positions(day))
        made.night(day)
    return made


@pytest.fixture(scope="module")
def week(house, tmp_path_factory):
    return run(opened(house, tmp_path_factory.mktemp("options")), MON, TUE, WED, THU)


def accounts(made, day):
    return made.query(f"FROM accounts WHERE night = '{day}'").set_index("account")


def money(amount):
    return round(D(str(amount)), 2)


def test_a_premium_is_paid_on_the_day_of_the_trade_and_no_variation_margin_follows(week):
    for day in (TUE, WED):
        buyer, worth = accounts(week, day).loc["buyer"], money(500 * MARKET.option(day, SEPTEMBER, "C", 110))
        assert (buyer.collateral, buyer.variation, buyer.option_value) == (48750, 0, worth)
        assert (buyer.equity, buyer.status) == (48750 + worth, "ok")
        assert 0 < buyer.initial < worth
        assert buyer.excess == 48750


def test_a_short_option_is_a_debt_that_is_called(week):
    short = accounts(week, MON).loc["far put"]
    assert short.equity == short.option_value == money(-1000 * MARKET.option(MON, SEPTEMBER, "P", 70))
    assert short.call == short.initial - short.equity


def test_options_offset_their_future_down_to_the_minimum_for_a_short_one(week):
    margins = week.query(f"FROM marks WHERE night = '{MON}' AND contract = 'X XU21'").iloc[0]
    least, found = max(margins.initial_long, margins.initial_short) / 10, accounts(week, MON).initial
    assert found["conversion"] == pytest.approx(least, abs=D("0.01"))
    assert found["far put"] == pytest.approx(10 * least, abs=D("0.1"))


@pytest.mark.parametrize("name", ["told", "shown", "silent"])
def test_equity_and_margin_are_those_of_the_futures_whether_or_not_an_exercise_is_confirmed(week, name):
    lots = EXPIRING[name][1]
    for day in (WED, THU):
        account = accounts(week, day).loc[name]
        assert account.equity == 50000 + money(100 * lots * (MARKET.future(day, "XN21") - 90))
        mark = week.query(f"FROM marks WHERE night = '{day}' AND contract = 'X XN21'").iloc[0]
        steps = week.query(f"FROM account_margins WHERE night = '{day}' AND account = '{name}'").iloc[0]
        assert steps.standalone + steps.expiry == abs(lots) * (
            mark.initial_long if lots > 0 else mark.initial_short
        )


def test_an_exercise_is_a_break_until_a_file_confirms_it(week):
    problems = week.query(
        "SELECT night::VARCHAR AS night, account FROM account_problems WHERE kind <> 'price'"
    )
    assert sorted(problems.itertuples(index=False)) == [(WED, "shown"), (WED, "silent"), (THU, "silent")]
    assert accounts(week, THU).loc["lapsing", ["equity", "initial", "positions"]].tolist() == [50000, 0, 0]


def test_a_bad_or_missing_strike_holds_only_itself_and_is_valued_from_the_smile(week):
    found = accounts(week, THU)
    assert set(found.index[~found.complete]) == {"straddle", "buyer", "silent"}
    worth = -1000 * sum(MARKET.option(THU, SEPTEMBER, right, 105) for right in "CP")
    assert float(found.option_value["straddle"]) == pytest.approx(worth, rel=0.005)
    assert float(found.option_value["buyer"]) == pytest.approx(
        500 * MARKET.option(THU, SEPTEMBER, "C", 110), rel=0.02
    )


def revalued(day, shift, growth):
    future, years = MARKET.future(day, "XU21"), (pd.Timestamp(SEPTEMBER) - pd.Timestamp(day)).days / 365
    volatility = MARKET.volatility(day, SEPTEMBER, 105)
    return -1000 * sum(
        black(right, future + shift, 105, volatility * growth, years)
        - black(right, future, 105, volatility, years)
        for right in "CP"
    )


def test_the_greeks_and_the_grid_are_blacks(week):
    greeks = week.query(f"FROM greeks WHERE night = '{TUE}'").set_index("account")
    up, down = revalued(TUE, 0.01, 1) / 100, revalued(TUE, -0.01, 1) / 100
    vega = revalued(TUE, 0, 1 + 0.01 / MARKET.volatility(TUE, SEPTEMBER, 105))
    expected = [(up - down) / 0.02, (up + down) / 0.01**2, vega]
    assert greeks.loc["straddle", ["delta", "gamma", "vega"]].astype(float).tolist() == pytest.approx(
        expected, rel=0.01
    )
    assert greeks.delta["conversion"] == pytest.approx(0, abs=1e-6)
    assert "future" not in greeks.index
    grid = week.query(f"FROM profit_grids WHERE night = '{TUE}' AND account = 'straddle'")
    expected = [revalued(TUE, row.price_move, 1 + row.volatility_move / 100) for row in grid.itertuples()]
    assert (len(grid), grid.profit.tolist()) == (28, pytest.approx(expected, rel=0.005, abs=5))


def test_a_stress_moves_the_price_and_the_volatility(week):
    future = MARKET.future(MON, "XU21")
    volatility, years = MARKET.volatility(MON, SEPTEMBER, 70), 88 / 365
    stress = week.query(f"FROM house_stress WHERE night = '{MON}' AND scenario = 'fear'").iloc[0]
    assert stress.second_account == "far put"
    # So cheap a put is not on the smile, and takes the volatility of the last strike that is.
    assert float(stress.second_uncovered) == pytest.approx(
        1000 * black("P", 0.7 * future, 70, 2 * volatility, years), rel=0.1
    )


def test_the_backtest_takes_the_options_own_settlements(week):
    loss = week.query(
        f"SELECT loss FROM account_outcomes WHERE night = '{MON}' AND account = 'straddle'"
    ).loss[0]
    change = sum(MARKET.option(TUE, SEPTEMBER, r, 105) - MARKET.option(MON, SEPTEMBER, r, 105) for r in "CP")
    assert loss == money(1000 * change)


def test_a_what_if_gives_the_nights_margin_also_for_a_series_that_nobody_holds(week):
    orders = [("new", f"X {SEPTEMBER} {right} 105", -10) for right in "CP"] + [("future", "XU21P95", 1)]
    trades = pd.DataFrame(orders, columns=["account", "contract", "quantity"])
    answers = riskjobs.what_if(trades, workspace=week.root).set_index("account")
    steps = week.query(f"FROM account_margins WHERE night = '{THU}' AND account = 'straddle'").iloc[0]
    assert answers.initial_after["new"] == steps.initial - steps.doubt
    future = accounts(week, THU).loc["future"]
    assert answers.initial_after["future"] < future.initial
    assert answers.equity["future"] == future.equity


def test_a_person_can_accept_a_price_and_reject_an_exercise(week, house, tmp_path):
    shutil.copytree(week.root, tmp_path / "copy")
    made = house(tmp_path / "copy")
    ids = made.query(f"FROM account_problems WHERE night = '{THU}'").set_index("account").break_id
    decide_breaks(Workspace.open(made.root), [ids["silent"]], "reject", "declined", "Sam")
    decide_breaks(Workspace.open(made.root), [ids["straddle"]], "accept", "confirmed", "Sam")
    found = accounts(made.night(THU), THU)
    assert found.loc["silent", ["status", "equity", "initial"]].tolist() == ["ok", 50000, 0]
    worth = MARKET.option(THU, SEPTEMBER, "C", 105) + 10 * MARKET.option(THU, SEPTEMBER, "P", 105)
    assert (found.complete["straddle"], found.option_value["straddle"]) == (True, money(-1000 * worth))


def test_a_wrong_style_is_corrected_on_the_open_night(house, tmp_path):
    made = run(opened(house, tmp_path), MON, TUE)
    made.edit("futures = true", 'futures = true\noption_terms = { settlement = "futures" }')
    buyer = accounts(run(made, WED), WED).loc["buyer"]
    gained = money(500 * (MARKET.option(WED, SEPTEMBER, "C", 110) - 2.5))
    assert (buyer.collateral, buyer.variation, buyer.option_value) == (50000, gained, 0)


def test_the_report_shows_the_greeks_the_grid_and_the_smile_in_percent(week):
    render_again(Workspace.open(week.root), date.fromisoformat(TUE), None, None)
    page = (week.root / "reports" / TUE / "accounts.html").read_text()
    section = page[page.index('id="options"') :]
    vega = week.query(f"SELECT vega FROM greeks WHERE night = '{TUE}' AND account = 'straddle'").iloc[0, 0]
    assert f"−{-vega:,.2f}" in section and "Profit of <bdi>straddle</bdi>" in section
    smile = next(iter(charts(parse(page)).values()))["lines"][-1]
    at_105 = smile["y"][smile["x"].index(105)]
    assert at_105 == pytest.approx(100 * MARKET.volatility(TUE, SEPTEMBER, 105), abs=0.05)
