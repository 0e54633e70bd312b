"""Maturities judged against their neighbours, and rolls by activity."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from riskjobs.market.calendars.trading_days import calendar_for
from riskjobs.market.futures.series import Futures, continuous, followed
from riskjobs.market.quality.curve import screen_curve
from riskjobs.market.quality.decisions import Decision
from riskjobs.market.quality.screening import Screening
from riskjobs.market.sources.feed import Feed

DAYS = pd.bdate_range("2024-01-02", "2024-03-25")
LEVEL = 50 * np.exp(np.random.default_rng(2).normal(0, 0.01, len(DAYS)).cumsum())
EXPIRIES = {"H": "2024-03-20", "J": "2024-04-22", "K": "2024-05-21", "M": "2024-06-20"}
# In March the series follows J, and H is the expiring month.
DAY = pd.Timestamp("2024-03-12")
CALENDAR = calendar_for(None, DAYS)
CURVE = pd.DataFrame(
    [
        (day, code, pd.Timestamp(expiry), round(level + rank, 2))
        for day, level in zip(DAYS, LEVEL, strict=True)
        for rank, (code, expiry) in enumerate(EXPIRIES.items())
        if day <= pd.Timestamp(expiry)
    ],
    columns=["date", "contract", "expiry", "settle"],
)


def times(factors, day=DAY, lasting=False, rows=CURVE):
    hit = rows["date"] >= day if lasting else rows["date"] == day
    return rows.assign(settle=rows["settle"] * rows["contract"].map(factors).where(hit).fillna(1))


def screened(rows, decisions=(), known_until="2024-02-15", returns="log"):
    known = CURVE[CURVE["date"] <= known_until]
    series = continuous(known, Futures(), returns, "oil") if len(known) else None
    walk = Screening(
        followed(rows, Futures()), Feed(futures=True, returns=returns), CALENDAR, decisions, series
    )
    return screen_curve(rows, known, walk, decisions)


def asked(result):
    return [(price.contract, pd.Timestamp(price.date)) for price in result.held if price.asks]


def decision(rows, code, action, day=DAY, **more):
    price = rows.set_index(["date", "contract"])["settle"][day, code]
    return Decision(day.date(), action, price, None, "checked", "Ann", contract=code, **more)


@pytest.mark.parametrize("returns", ["log", "difference"])
@pytest.mark.parametrize("factor", [0.88, 1.12, 10])
@pytest.mark.parametrize("code", EXPIRIES)
def test_a_typo_holds_its_maturity_alone(code, factor, returns):
    result = screened(times({code: factor}), returns=returns)
    assert asked(result) == [(code, DAY)]
    waiting = (CURVE["contract"] == code) & (CURVE["date"] >= DAY)
    assert result.settlements["price"].tolist() == CURVE["settle"][~waiting].tolist()
    assert len(result.held) == waiting.sum()
    assert result.series.index[-1] == (DAY - pd.Timedelta(days=1) if code == "J" else DAYS[-1])


def test_a_crash_of_every_maturity_is_accepted_and_flagged():
    result = screened(times({"H": 0.754, "J": 0.758, "K": 0.763, "M": 0.77}, lasting=True))
    assert not result.held
    assert [(found.kind, found.date) for found in result.findings] == [("confirmed", DAY.date())]


def test_a_typo_is_seen_on_the_day_of_a_crash():
    crash = times(dict.fromkeys(EXPIRIES, 0.75), lasting=True)
    assert asked(screened(times({"M": 1.12}, rows=crash))) == [("M", DAY)]


@pytest.mark.parametrize("factor", [0.5, 0.2, 10, 100])
def test_maturities_do_not_confirm_a_change_of_units(factor):
    result = screened(times(dict.fromkeys(EXPIRIES, factor), lasting=True))
    assert asked(result) == [(code, DAY) for code in EXPIRIES]


def test_of_two_maturities_the_one_that_moved_is_held():
    rows = times({"K": 1.12})
    assert asked(screened(rows[rows["contract"].isin(["J", "K"]) | (rows["date"] < "2024-03-01")])) == [
        ("K", DAY)
    ]


def test_a_correction_frees_the_days_behind_it_and_is_checked_too():
    rows, right = times({"M": 1.2}), decision(CURVE, "M", "accept").price
    fixed = decision(rows, "M", "correct", corrected=right)
    assert screened(rows, [fixed]).settlements["price"].tolist() == CURVE["settle"].tolist()
    assert asked(screened(rows, [replace(fixed, corrected=right * 10)])) == [("M", DAY)]
    rejected = screened(rows, [decision(rows, "M", "reject")])
    assert (rejected.held, len(rejected.settlements)) == ((), len(CURVE) - 1)


def test_a_final_settlement_below_zero_can_be_accepted_after_expiry():
    expiry = pd.Timestamp(EXPIRIES["H"])
    rows = times({"H": -1}, expiry)
    assert asked(screened(rows)) == [("H", expiry)]
    accepted = screened(rows, [decision(rows, "H", "accept", expiry)])
    assert accepted.settlements["price"].tolist() == rows["settle"].tolist()


def test_the_series_waits_when_it_rolls_into_a_held_maturity_and_takes_its_correction():
    eve = pd.Timestamp("2024-02-29")
    rows = times({"J": 1.2}, eve)
    held = screened(rows)
    assert (asked(held), str(held.held_on)) == ([("J", eve)], "2024-03-01")
    fixed = decision(rows, "J", "correct", eve, corrected=decision(CURVE, "J", "accept", eve).price)
    np.testing.assert_allclose(
        screened(rows, [fixed]).series["change"], continuous(CURVE, Futures(), "log", "oil")["change"]
    )


def test_a_held_revision_of_a_maturity_leaves_the_earlier_price():
    result = screened(times({"M": 1.2}), known_until=DAYS[-1])
    assert [(price.contract, price.asks) for price in result.held] == [("M", True)]
    assert result.settlements["price"].tolist() == CURVE["settle"].tolist()


def test_a_first_load_leaves_out_a_back_month_typo_and_keeps_a_squeeze():
    rows = times({"M": 1.2}, rows=times({"H": 1.2}, DAY + pd.Timedelta(days=2)))
    result = screened(rows, known_until="2000-01-01")
    assert {(one.contract, one.action) for one in result.ruled} == {("M", "reject"), ("H", "accept")}
    assert (result.held, len(result.settlements)) == ((), len(CURVE) - 1)


@pytest.mark.parametrize("roll", ["volume", "open-interest"])
def test_the_roll_comes_the_day_after_a_later_contract_is_more_active_and_is_not_undone(roll):
    activity = CURVE["contract"].map({"H": 100, "J": 50, "K": 10, "M": 5})
    busy = (CURVE["contract"] == "K") & (CURVE["date"] == "2024-02-07")
    rows = CURVE.assign(**{roll.replace("-", "_"): activity.mask(busy, 200)})
    series = continuous(rows, Futures(roll=roll), "difference", "oil")
    assert series["contract"].tolist() == ["K" if day > pd.Timestamp("2024-02-07") else "H" for day in DAYS]
    np.testing.assert_allclose(series["change"][1:], np.diff(LEVEL), atol=0.011)


def test_a_contract_that_stays_the_most_active_is_left_at_expiry():
    rows = CURVE.assign(volume=CURVE["contract"].map({"H": 100, "J": 10, "K": 50, "M": 5}))
    contracts = followed(rows, Futures(roll="volume"))["contract"]
    assert (contracts["2024-03-20"], contracts["2024-03-21"]) == ("H", "K")


def test_a_contract_loaded_after_its_expiry_is_ruled_on_and_holds_nothing():
    rows, known = times({"H": 1.3}), CURVE[CURVE["contract"] != "H"]
    series = continuous(CURVE, Futures(), "log", "oil")
    walk = Screening(followed(rows, Futures()), Feed(futures=True), CALENDAR, (), series)
    result = screen_curve(rows, known, walk, ())
    assert (result.held, result.ruled[0].contract) == ((), "H")
