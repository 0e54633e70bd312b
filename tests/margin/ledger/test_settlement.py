"""Tonight's entries: what is true, less what was published."""

from datetime import date, timedelta
from decimal import Decimal as D

import numpy as np
import pandas as pd
import pytest

from riskjobs.margin.ledger.names import Names
from riskjobs.margin.ledger.prices import DayPrice, Listed, Opening
from riskjobs.margin.ledger.rates import Rate, house_rates
from riskjobs.margin.ledger.series import maturity_settlements, plain_settlements
from riskjobs.margin.ledger.settlement import Entry, day_entries, imbalance, rounding_entries
from tests.margin.ledger.by_hand import FRI, MON, THU, TUE, WED, WEEK, Desk, board, series

CENT = D("0.01")
AS_USED = DayPrice(D(103), D(100), D(1), D(10), "USD", D(1))


def tomorrow(day):
    return day + timedelta(1)


def entries(prices, used, paid, stated=5, **options):
    prices = board(prices, used={(TUE, "X"): used}, **options)
    desk = Desk(prices, {"a": 5}, strict=False).day(TUE, [("a", stated)])
    published = {("a", "X"): Entry(TUE, "a", "X", "", D(paid), D(5))}
    return prices.first_change(), [
        (e.cause, e.amount, e.quantity) for e in day_entries(desk.book, TUE, published, None)
    ]


def test_a_day_that_has_not_changed_books_nothing():
    assert entries(series(100, 103), AS_USED, 150) == (date.max, [])


def test_a_difference_is_booked_with_its_cause():
    assert entries(series(100, 104), AS_USED, 150) == (TUE, [("corrected price", 50, 5)])
    assert entries(series(99, 103), AS_USED, 150) == (TUE, [("corrected price", 50, 5)])
    assert entries(series(100, 103), AS_USED._replace(price=None), 0) == (TUE, [("late price", 150, 5)])
    assert entries(series(100, 103), AS_USED, 150, 6) == (date.max, [("positions or trades", 30, 6)])
    split = series(100, 26, factors={TUE: D("0.25")})
    assert entries(split, AS_USED._replace(price=None), 0, 20) == (TUE, [("adjustment", 200, 20)])
    euro = {"euro": series(1.1, 1.2), "currency": "EUR"}
    was = AS_USED._replace(currency="EUR", rate=D("1.1"))
    assert entries(series(100, 103), was, 165, **euro) == (TUE, [("exchange rate", 15, 5)])


def test_a_changed_size_or_currency_restates_no_day():
    assert entries(series(100, 103), AS_USED._replace(size=D(1)), 15) == (date.max, [])
    assert entries(series(100, 103), AS_USED, 150, currency="EUR", euro=series(2, 2)) == (date.max, [])


def test_what_was_published_for_a_position_that_never_was_is_taken_back():
    desk = Desk(board(series(100, 103))).day(TUE, [])
    published = {("a", "X"): Entry(TUE, "a", "X", "", D(150), D(5), file="old.csv", line=7)}
    (entry,) = day_entries(desk.book, TUE, published, None)
    assert entry == (TUE, "a", "X", "positions or trades", -150, 0, 0, 0, "old.csv", 7)


def test_an_inherited_ledger_runs_from_the_price_that_was_last_marked():
    opening = Opening(THU, {"X": (MON, D(99))})
    split = series(100, 103, 26, 27, 28, factors={WED: D("0.25")})
    desk = Desk(board(split, opening=opening), {"a": 5})
    assert desk.day(THU).gains == {"a": 20 * 10 * (27 - D("24.75"))}
    assert desk.day(FRI).gains == {"a": 200}
    # The final settlement of Tuesday had not come when Wednesday's accounts were published.
    assert Desk(board(series(100, 103), expiry=TUE, opening=opening), {"a": 5}).day(THU, []).gains == {
        "a": 200
    }
    paid = Opening(THU, {"X": (TUE, D(103))})
    assert Desk(board(series(100, 103), expiry=TUE, opening=paid), {"a": 5}).day(THU, []).gains == {}


def test_roundings_never_build_up():
    rounded, paid = {}, D(0)
    for night in range(1, 101):
        third = Entry(MON, "a", "X", "move", D("0.3333"))
        extra = sum(entry.amount for entry in rounding_entries([third], rounded, MON, CENT))
        rounded["a"] = rounded.get("a", 0) + extra
        paid += third.amount + extra
        assert paid == paid.quantize(CENT) and abs(paid - night * third.amount) <= CENT / 2


def test_amounts_that_cancel_are_rounded_so_that_they_still_do():
    exact = [
        Entry(MON, name, "X", "move", D(x))
        for name, x in zip("abcd", ("0.004", "0.003", "-0.007", "0"), strict=True)
    ]
    found = rounding_entries(exact, {"a": D("-0.004"), "b": D("-0.004"), "d": D("0.009")}, MON, CENT)
    assert {entry.account: entry.amount for entry in found} == {
        "a": D("0.006"),
        "b": D("-0.003"),
        "c": D("-0.003"),
    }


def test_a_book_that_does_not_balance_is_told_by_contract():
    gains = [
        Entry(MON, "a", "X", "move", D(45500)),
        Entry(MON, "a", "Y", "move", D(7)),
        Entry(MON, "b", "Y", "move", D(-7)),
    ]
    (problem,) = imbalance(gains, [("X", D(-10)), ("Y", D(2)), ("Y", D(-2))], "USD", CENT)
    assert "sum to +45,500.00 USD, and do not cancel in X +45,500.00;" in problem.message
    assert problem.message.endswith("differ in X by -10")
    assert not list(imbalance([*gains[1:], Entry(MON, "a", "", "rounding", CENT)], [], "USD", CENT))


def known(prices, changes):
    return pd.DataFrame({"price": prices, "change": changes}, pd.DatetimeIndex(WEEK[: len(prices)]))


def test_a_days_factor_is_what_its_change_implies():
    changes = [np.nan, 100 * np.log(504 / 500), 100 * np.log(127 / 126), np.nan]
    found = plain_settlements(known([500, 504, 127, 254], changes), "log", (), {}, tomorrow, "")
    assert (found.factors, found.due, found.on(WED), found.on(MON - timedelta(1))) == (
        {WED: D("0.25"), THU: 2},
        FRI,
        127,
        None,
    )
    dividend = plain_settlements(known([50, 48], [np.nan, -1]), "difference", (), {}, tomorrow, "")
    assert dividend.factors == {TUE: D("0.98")}


def test_a_rebased_history_is_settled_at_the_prices_that_were_traded():
    rebased = known([33.33, 34.33, 35], [np.nan, 100 * np.log(34.33 / 33.33), 100 * np.log(35 / 34.33)])
    found = plain_settlements(rebased, "log", [(TUE, 1 / 3)], {}, tomorrow, "")
    prices = board(found, used={(MON, "X"): AS_USED._replace(price=D(100), base=None), (TUE, "X"): AS_USED})
    assert prices.first_change() == date.max
    assert float(Desk(prices, {"a": 5}).day(WED, [("a", 15)]).gains["a"]) == pytest.approx(
        150 * (35 - 103 / 3)
    )
    assert board(found, used={(TUE, "X"): AS_USED._replace(price=D(104))}).quote(TUE, "X").settled.price == D(
        "102.99"
    )


def test_a_maturitys_price_is_due_on_the_next_day_that_any_settles():
    rows = pd.DataFrame({"date": pd.to_datetime([MON]), "settle": [50.0]})
    for market, held, due in (([MON], {}, TUE), ([MON, THU], {}, THU), ([MON, THU], {MON: 1, WED: 5}, WED)):
        assert maturity_settlements(rows, market, {}, held, tomorrow, "").due == due


def test_a_renamed_contract_carries_on_and_a_removed_one_keeps_what_it_published():
    may = Listed("wti", "K20", D(1000), "USD", None)
    names = Names(
        {"WTI K20": may, "MINI K20": may._replace(size=D(500))},
        {"CL K20": may, "NG M20": may._replace(instrument="gas", maturity="M20")},
    )
    assert [names.resolve(name) for name in ("CL K20", "MINI K20", "M20")] == [
        "WTI K20",
        "MINI K20",
        "NG M20",
    ]
    assert "give both the contract and its maturity" in names.resolve("K20").message
    prices = board(series(100), used={(TUE, "NG M20"): AS_USED})
    assert (prices.first_change(), prices.quote(TUE, "NG M20").doubts) == (date.max, ())
    assert prices.quote(WED, "NG M20").doubts[0].kind == "unknown"


def test_only_the_prices_that_differ_from_those_used_are_stored_again():
    prices = board(series(100, 103, 101), used={(TUE, "X"): AS_USED})
    Desk(prices, {"a": 5}).day(TUE).day(WED)
    assert prices.changes() == {(WED, "X"): AS_USED._replace(price=D(101), base=D(103))}


def test_a_small_correction_is_booked_unless_a_rebasing_has_rounded_that_day():
    assert entries(series(100, 103.01), AS_USED, 150) == (TUE, [("corrected price", D("0.5"), 5)])
    assert entries(series(100, 103.01, rebased_until=TUE), AS_USED, 150) == (date.max, [])
    known = pd.DataFrame({"price": [25.0, 26, 27], "change": np.nan}, pd.DatetimeIndex(WEEK[:3]))
    assert plain_settlements(known, "log", [], {}, tomorrow, "").rebased_until == date.min
    assert plain_settlements(known, "log", [(TUE, 0.5), (MON, 0.5)], {}, tomorrow, "").rebased_until == TUE


def test_a_split_counts_on_its_own_day_alone_and_in_each_maturity_that_settled_on_it():
    rows = pd.DataFrame({"date": pd.DatetimeIndex(WEEK[:3]), "settle": [100.0, 1.0, 1.5]})
    split = maturity_settlements(rows, WEEK, {TUE: D("0.01"), FRI: D(2)}, {}, tomorrow, "")
    found = Desk(board(split), {"a": 5})
    assert (found.day(TUE).gains, found.day(WED).gains) == ({"a": 0}, {"a": 500 * 10 * D("0.5")})
    assert "its last is of 2021-06-23" in found.day(THU).problems[0].message


def test_a_price_of_one_is_adjusted_like_any_other():
    known = pd.DataFrame({"price": [1.0, 4.0], "change": [np.nan, 0]}, pd.DatetimeIndex(WEEK[:2]))
    assert plain_settlements(known, "log", [], {}, tomorrow, "").factors == {TUE: 4}


def test_a_chain_of_rates_with_a_link_missing_gives_no_rate():
    pairs = {"EUR/USD": Rate(None, "it is late"), "EUR/JPY": Rate(D(120))}
    assert house_rates("USD", pairs)["JPY"] == (None, "EUR/USD: it is late")
