"""Accounts' margins against the losses that followed, each night and over history."""

import shutil
from datetime import date, timedelta
from decimal import Decimal as D

import numpy as np
import pandas as pd
import pytest

from riskjobs.jobs.margins import account_backtests
from riskjobs.margin.evaluation.accounts import Liquidation, outcomes, worst_loss
from riskjobs.margin.evaluation.standard_portfolios import along_the_curve, coverages, hedge_pairs, hedged
from riskjobs.margin.ledger.events.adjustments import Adjustment
from riskjobs.margin.ledger.series import PriceSeries
from riskjobs.margin.valuation.rates import Rate

MON, TUE, WED, THU, FRI = WEEK = [date(2021, 6, day) for day in range(21, 26)]


def followed(prices, horizon=2, night=MON, expiry=date.max, rates=None, next_night=TUE, **given):
    events = {day: Adjustment(factor) for day, factor in given.pop("factors", {}).items()}
    known = [D(str(price)) for price in prices.values()]
    series = PriceSeries(list(prices), known, lambda day: day + timedelta(1), events, **given)
    held = Liquidation(night, "X", "x", None, 10.0, "USD", horizon)
    return held.followed(series, expiry, lambda day: (rates or {}).get(day, Rate(D(1))), next_night)


@pytest.mark.parametrize(
    ("prices", "given", "gains"),
    [
        ({MON: 100, TUE: 97, WED: 101, THU: 50}, {}, [-30, 10]),
        ({MON: 100, TUE: 97}, {}, None),
        ({MON: 100, WED: 97, FRI: 96}, {}, [-30, -40]),
        ({MON: 18.27, TUE: -37.63}, {"expiry": TUE}, [-559]),
        ({MON: 100, TUE: 97, WED: 90}, {"expiry": MON}, []),
        ({MON: 100, TUE: 49, WED: 48}, {"factors": {TUE: D("0.5")}}, [-20, -40]),
        ({MON: 100, TUE: 98, WED: 97}, {"factors": {TUE: D("0.98")}}, [0, -10]),
        ({MON: 100, TUE: 97, WED: 96}, {"rates": {TUE: Rate(D(2)), WED: Rate(D(3))}}, [-60, -90]),
        ({MON: 100, TUE: 97, WED: 96}, {"rates": {WED: Rate(D(3), "late")}}, None),
        ({MON: 100, TUE: 97}, {"curve_days": WEEK}, None),
        ({MON: 100, WED: 97, THU: 96}, {"held": {TUE: 9}}, None),
    ],
    ids=[
        *("plain", "unfinished", "own days", "into expiry", "expired", "split", "dividend", "currency"),
        *("late rate", "late maturity", "held"),
    ],
)
def test_one_contract_gains_what_the_ledger_would_pay_it(prices, given, gains):
    assert followed(prices, **given).gains == (pytest.approx(gains) if gains else gains)


def test_a_margin_that_was_replaced_before_the_market_opened_was_never_at_risk():
    closed_on_tuesday = {MON: 100, WED: 97}
    assert not followed(closed_on_tuesday, 1, next_night=TUE).at_risk
    assert followed(closed_on_tuesday, 1, next_night=WED).at_risk


def test_an_account_loses_its_worst_close_and_waits_for_all_its_prices():
    gains = {"A": [-30.0, 10.0], "B": [-25.0], "late": None, "shut": [-99.0]}
    held = [Liquidation(MON, name, "", None, 1, "", 2, name != "shut", own) for name, own in gains.items()]
    books = {
        "long": {"A": 2},
        "hedge": {"A": -1, "B": 1},
        "waits": {"A": 1, "late": 1},
        "unknown": {"A": 1, "gone": 1},
        "on holiday": {"shut": 1},
    }
    rows = [(name, *leg) for name, book in books.items() for leg in book.items()]
    positions = pd.DataFrame(rows, columns=["account", "contract", "quantity"])
    found = outcomes(positions, held, dict.fromkeys(books, D(35)), D("0.01"))
    assert list(found) == [("long", 35, 60, 25), ("hedge", 35, 35, 0)]
    assert worst_loss(books["hedge"], gains) == 35
    assert np.isnan(worst_loss(books["waits"], gains))


def test_the_peak_is_of_the_nights_that_are_counted():
    nights = list(pd.bdate_range("2021-01-04", periods=10).date)
    held = ("outright 1", "long")
    losses = pd.DataFrame([{held: loss} for loss in (7, 0, 5, 90, 1, 6, 1, 1, 1, 1)], nights)
    ((_, found),) = coverages(losses, pd.DataFrame([{held: 5.0}] * 5, nights[::2]), 2, 0.99)
    assert found[3:9] == (5, 1, 0.8, 2, nights[0], 2)


def test_standard_portfolios_are_those_that_the_market_has():
    assert along_the_curve(["a", "b", "c"])["butterfly 1-2-3", "short"] == {"a": -1, "b": 2, "c": -1}
    assert {name for name, _ in along_the_curve(["a"])} == {"outright 1"}
    assert hedged(["a", "b"], [D(300), D(200)], -0.9)["hedge", "long"] == {"a": 1, "b": D("1.5")}
    common, *own = np.random.default_rng(1).normal(size=(4, 400))
    assert hedge_pairs(pd.DataFrame({"a": common + own[0], "b": own[1], "c": own[2] - common})) == [
        ("a", "c")
    ]


SETTINGS = """
[risk]
models = "ewma"
window = 250
backfill_days = 1
replicates = 0

[models]
draws = 1000

[instruments.oil]
files = "inbox/oil.csv"
futures = true

[contracts.OIL]
instrument = "oil"
size = 1000
currency = "USD"

[contracts.DAX]
instrument = "dax"
size = 25
currency = "EUR"

[accounts]
currency = "USD"
trades = []
rates = { "EUR/USD" = "euro" }
"""
BOOK = ("long,DAX,4", "short,DAX,-4", "spread,OIL Z21,1", "spread,OIL H22,-1")


@pytest.fixture(scope="module")
def prices(walk):
    common, own, dax = np.random.default_rng(3).normal(size=(3, 620))
    dax[-4] = -4.5  # on Tuesday
    legs = {"Z21": walk(common + own / 5, decimals=2), "H22": walk(common, decimals=2)}
    return legs | {"dax": walk(dax, decimals=2), "euro": walk(own / 3, 1.2)}


@pytest.fixture(scope="module")
def week(tmp_path_factory, write_workspace, house, prices):
    """Tuesday's night is missed, and the positions are closed on Wednesday."""
    plain = {name: prices[name] for name in ("dax", "euro")}
    desk = house(write_workspace(tmp_path_factory.mktemp("week"), SETTINGS, **plain))
    rows = [
        f"{day:%Y-%m-%d},{code},{expiry},{price}"
        for code, expiry in (("Z21", "2021-12-20"), ("H22", "2022-03-21"))
        for day, price in prices[code].items()
    ]
    desk.put("oil.csv", "\n".join(["date,contract,expiry,settle", *rows]))
    lines = [f"{MON},{line}" for line in BOOK] + [f"{WED},{line.rpartition(',')[0]},0" for line in BOOK]
    desk.put("positions.csv", "\n".join(["date,account,contract,quantity", *lines]))
    desk.put("collateral.csv", f"date,account,amount\n{MON},long,0\n{WED},long,0\n")
    return desk.night(str(MON)).night(str(WED))


@pytest.fixture
def desk(week, house, tmp_path):
    return house(shutil.copytree(week.root, tmp_path / "copy"))


def tuesdays_loss(prices):
    return 4 * 25 * (prices["dax"][str(MON)] - prices["dax"][str(TUE)]) * prices["euro"][str(TUE)]


def test_a_missed_night_does_not_lengthen_the_liquidation_period(week, prices):
    found = week.query("FROM account_outcomes").set_index("account")
    spread = (prices["Z21"] - prices["H22"]).diff()[str(TUE)]
    expected = {"long": tuesdays_loss(prices), "short": -tuesdays_loss(prices), "spread": -1000 * spread}
    assert found["loss"].astype(float).to_dict() == pytest.approx(expected, abs=0.005)
    charged = week.query(f"FROM accounts WHERE night = '{MON}'").set_index("account")["initial"]
    assert found["initial"].to_dict() == charged.to_dict()

    (whole,) = week.query("FROM account_backtests WHERE account IS NULL").itertuples()
    assert (whole.observations, whole.breaches, whole.coverage) == (3, 1, pytest.approx(2 / 3))
    assert whole.peak_uncovered == whole.mean_uncovered == found["loss"]["long"] - charged["long"]


def test_a_corrected_price_reaches_a_closed_position_and_a_new_size_does_not(desk, prices):
    corrected = prices | {"dax": prices["dax"].copy()}
    corrected["dax"][str(TUE)] += 0.5
    desk.put("dax.csv", corrected["dax"])
    desk.edit("size = 25", "size = 5")
    desk.night(str(WED))
    found = desk.query("FROM account_outcomes").set_index("account")
    assert float(found["loss"]["long"]) == pytest.approx(tuesdays_loss(corrected), abs=0.005)
    assert found["version"]["spread"] < found["version"]["long"]


def test_a_fault_even_of_the_store_costs_no_margin_and_is_told(desk, monkeypatch):
    def fault(store, state, board):
        store.read("account_backtests/held", night="no date")

    monkeypatch.setattr("riskjobs.jobs.night.commit.backtest_accounts", fault)
    desk.night(str(THU))
    assert len(desk.query(f"FROM contract_margins WHERE date = '{FRI}' AND contract = 'DAX'")) == 2
    assert "broke down" in desk.query("FROM account_problems WHERE kind = 'backtest'")["message"].item()


def test_a_rerun_revalues_no_earlier_night(desk, monkeypatch):
    revalued = []
    monkeypatch.setattr(
        account_backtests, "_revalue", lambda store, names, night, *_: revalued.append(night) or []
    )
    desk.night(str(WED))
    assert revalued == [WED]


def test_the_disclosure_names_no_account_and_says_that_the_quarter_is_open(week, command):
    done = command("accounts", "-w", week.root, "--quarter", "2021Q2")
    _, quarter, year = (line.split(",") for line in done.out.splitlines())
    assert quarter[:7] == ["2021Q2", "quarter", "USD", str(MON), str(MON), "3", "1"]
    assert year[1:13] == ["twelve months", *quarter[2:13]]
    closing, months = (row for _, row in done.table.iterrows())
    accounts, stresses = week.query("FROM accounts"), week.query("FROM house_stress")
    last = accounts[accounts["night"] == accounts["night"].max()]
    assert closing["6.1.1_house"] == pytest.approx(float(last["initial"].sum()))
    assert (closing["6.1.1_client_net"], year[-4:-2]) == (0, ["1", "3"])
    worst = stresses.groupby("night")["cover_two"].max().astype(float)
    assert months[["4.4.7_peak", "4.4.7_mean"]].tolist() == pytest.approx(
        [worst.max(), worst.mean()], abs=0.01
    )
    assert closing[["4.1_held", "4.4.7_peak", "6.5.2"]].isna().all()
    assert "Not final" in done.err
    assert "spread" in command("accounts", "-w", week.root, "--backtest").out
    for wrong in ("2021Q1", "spring"):
        assert command("accounts", "-w", week.root, "--quarter", wrong).status == 2


def test_the_validation_charges_what_the_night_did(desk, command):
    desk.edit('[contracts.DAX]\ninstrument = "dax"\nsize = 25\ncurrency = "EUR"', "")
    desk.edit('rates = { "EUR/USD" = "euro" }', "")
    desk.put("positions.csv", f"date,account,contract,quantity\n{THU},new,OIL Z21,1\n{THU},new,OIL H22,-1")
    desk.night(str(THU)).night(str(FRI))
    assert command("validate", "-w", desk.root, "--accounts", "--from", FRI, "--workers", 1).status == 0
    (found,) = desk.query(
        "FROM account_validations WHERE portfolio = 'spread 1-2' AND side = 'long'"
    ).itertuples()
    (night,) = desk.query("FROM account_outcomes WHERE account = 'new'").itertuples()
    assert (found.observations, found.mean_initial) == (1, float(night.initial))
    assert found.loss_quantile == pytest.approx(float(night.loss))


def test_the_validation_counts_currency_risk_and_concentration_as_the_night_does(desk, prices, command):
    desk.edit('[contracts.OIL]\ninstrument = "oil"\nsize = 1000\ncurrency = "USD"', "")
    desk.edit("trades = []", "trades = []\nadd_ons.volume_share = 0.1")
    desk.edit(
        "[contracts.DAX]",
        '[contracts.TWIN]\ninstrument = "twin"\nsize = 5\ncurrency = "EUR"\n[contracts.DAX]',
    )
    desk.edit("[instruments.oil]", '[instruments.twin]\nfiles = "inbox/twin.csv"\n[instruments.oil]')
    twin = pd.DataFrame({"price": (prices["dax"] * prices["euro"]).round(2), "volume": 20})
    desk.put("twin.csv", twin.rename_axis("date").to_csv())
    desk.night(str(THU))
    # The validation's hedge is one DAX against as much TWIN as has the same margin.
    paid = desk.query(f"FROM contract_margins WHERE date = '{FRI}' AND side = 'long'").set_index("contract")
    book = hedged(["DAX", "TWIN"], paid["initial"][["DAX", "TWIN"]].tolist(), 1)["hedge", "long"]
    lines = (f"{THU},new,{name},{lots}" for name, lots in book.items())
    desk.put("positions.csv", "\n".join(["date,account,contract,quantity", *lines]))
    desk.night(str(THU)).night(str(FRI))
    assert command("validate", "-w", desk.root, "--accounts", "--from", FRI, "--workers", 1).status == 0
    (found,) = desk.query("FROM account_validations WHERE portfolio = 'hedge' AND side = 'long'").itertuples()
    (night,) = desk.query("FROM account_outcomes WHERE account = 'new'").itertuples()
    assert (
        desk.query(f"FROM account_margins WHERE account = 'new' AND night = '{THU}'")["concentration"].item()
        > 0
    )
    assert (found.currency, found.mean_initial) == ("USD", float(night.initial))
    assert found.loss_quantile == pytest.approx(float(night.loss), abs=0.005)
