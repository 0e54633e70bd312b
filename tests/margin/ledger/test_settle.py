"""A night that settles some accounts again from an earlier day. Every amount is worked by hand."""

from dataclasses import replace
from decimal import Decimal as D

import pytest

from riskjobs.margin.ledger.cash import StatedBalance
from riskjobs.margin.ledger.day import Day, DayRules, ResettlementDays, Snapshot
from riskjobs.margin.ledger.entries import MOVE, CashEntry, Entry, Variation
from riskjobs.margin.ledger.reconciliation import Position
from riskjobs.margin.ledger.rows import FileRow
from riskjobs.margin.ledger.settle import Night, PostedBalances, settle
from riskjobs.margin.ledger.settlement import Settlement
from riskjobs.margin.products.names import Names
from tests.margin.ledger.by_hand import FILE, MON, THU, TUE, WED, X, future, priced, rows, series

PRICES = series(100, 103, 101, 106)
USED = [Settlement(X, TUE, future(), D(103), D(100)), Settlement(X, WED, future(), D(101), D(103))]


def day(on, held, events=(), posted=(), strict=True, balances=None, only=False):
    """`posted` has each account's quantity and gain."""
    entries = {(name, X): Entry(on, name, X, "", D(gain), D(lots), file=FILE) for name, lots, gain in posted}
    stated = Snapshot(balances, frozenset(["c.csv"])) if balances is not None else Snapshot()
    snapshot = Snapshot(rows(FILE, held), frozenset([FILE]))
    rules = DayRules(strict, False, {}, only)
    return Day(
        on, rules, snapshot, rows("t.csv", events), stated, cause=None if posted else MOVE, posted=entries
    )


def thursday(days, starts=ResettlementDays(THU), posted=PostedBalances(), prices=PRICES, used=USED):  # noqa: B008
    known = priced(prices, used=used, days=[TUE, WED, THU])
    return settle(
        Night(THU, WED, TUE, starts, frozenset([FILE])), days, known, Names(known.listed(THU)), posted
    )


def amounts(found):
    return [(entry.day, entry.account, entry.amount) for entry in found.entries]


def test_only_an_account_that_starts_earlier_has_its_earlier_days_settled_again():
    late = [("a", 1, 100), ("b", 1, 100)]
    days = [
        day(TUE, [("a", 5), ("b", 2)], posted=[("a", 5, 150), ("b", 2, 60), ("gone", 0, 9)]),
        day(WED, [("a", 6), ("b", 3)], late, posted=[("a", 5, -100), ("b", 2, -40)]),
        day(THU, [("a", 6), ("b", 2)]),
    ]
    found = thursday(days, ResettlementDays(THU, {"a": WED}))
    assert (amounts(found), found.problems) == ([(WED, "a", 10), (THU, "a", 300), (THU, "b", 100)], [])
    assert [(each.day, each.price) for each in found.settlements] == [(THU, 106)]
    assert sorted(found.positions) == [("a", X), ("b", X)]


def test_positions_that_were_taken_over_are_settled_from_the_first_day():
    posted = PostedBalances(positions={("a", X): Position(D(5), FILE, 2)})
    assert amounts(thursday([day(TUE, [("a", 5)])], ResettlementDays(TUE), posted)) == [(TUE, "a", 150)]


@pytest.mark.parametrize(("price_then", "kept_back"), [(D(101), 50), (None, 50 + 2 * 20)])
def test_what_a_change_could_have_lost_is_kept_back_on_the_night_that_first_has_its_price(
    price_then, kept_back
):
    days = [
        day(TUE, [], posted=[("a", 5, 150)]),
        day(WED, [("a", 7)], posted=[("a", 7, -100)], strict=False),
        day(THU, [("a", 6)], strict=False),
    ]
    found = thursday(days, ResettlementDays(WED), used=[USED[0], replace(USED[1], price=price_then)])
    assert found.kept_back == {"a": kept_back}


def test_a_held_price_and_a_suspect_trade_are_provisional_for_their_account():
    days = [day(TUE, [], posted=[("a", 5, 150)]), day(WED, [("a", 6)], [("a", 1, 1)]), day(THU, [("a", 6)])]
    found = thursday(days, ResettlementDays(WED), prices=series(100, 103, 101, held={THU: 51}))
    assert found.provisional == {"a": 1000 - 6 * 500}


def balance(amount, account="a", asset="USD", **more):
    return FileRow(account, asset, D(amount), None, "c.csv", 2, **more)


FUNDED = PostedBalances(
    cash=[CashEntry(TUE, "a", "USD", "opening", "", D(1000))],
    variation=[Variation("a", "USD", TUE, TUE, True, D(150))],
    stated=[StatedBalance(TUE, balance(1000))],
)


def after_a_late_price(balances, only=False, posted=FUNDED, held=(("a", 5),)):
    """Wednesday's loss of 100 is booked on Thursday, as a correction."""
    days = [
        day(TUE, [], posted=[("a", 5, 150)]),
        day(WED, [("a", 5)], posted=[("a", 5, 0)]),
        day(THU, held, balances=balances, only=only),
    ]
    return thursday(days, ResettlementDays(WED), posted, used=[USED[0], replace(USED[1], price=None)])


@pytest.mark.parametrize(
    ("stated", "closing", "agrees"),
    [
        *((stated, False, True) for stated in (1150, 1050, "1150.009")),
        *((stated, False, False) for stated in ("1150.01", 1300)),
        (1300, True, True),
        (1150, True, False),
    ],
)
def test_a_balance_agrees_whether_or_not_its_sender_had_the_late_price(stated, closing, agrees):
    found = after_a_late_price([balance(stated, closing=closing)])
    assert (found.balances, found.cash, not found.problems) == ({"a": {"USD": 1150}}, [], agrees)


def test_a_break_says_what_the_ledger_makes():
    (problem,) = after_a_late_price([balance(1200)]).problems
    assert "has 1,200 USD" in problem.message and "make 1,150;" in problem.message


def test_where_balances_are_the_only_record_a_late_gain_that_they_may_have_is_kept_back():
    days = [
        day(TUE, [], posted=[("a", -5, -150)]),
        day(WED, [("a", -5)], posted=[("a", -5, 0)]),
        day(THU, [("a", -5)], balances=[balance(2000), balance(1, asset="EUR")], only=True),
    ]
    found = thursday(days, ResettlementDays(WED), FUNDED, used=[USED[0], replace(USED[1], price=None)])
    assert (found.balances["a"]["USD"], found.kept_back) == (2000, {"a": 100})
    assert after_a_late_price([balance(2000)], only=True).kept_back == {"a": 0}


@pytest.mark.parametrize(
    ("balances", "held", "kept"),
    [
        ([balance(5, "b")], [("a", 5)], True),
        ([balance(5, "b")], [("a", 5), ("a", -5, 101)], False),
        ([balance(0, fault="torn"), balance(5, asset="EUR")], [("a", 5)], True),
        ([balance(0, None, fault="torn"), balance(5, asset="EUR")], [("a", 5)], True),
        ([balance(0, "b", fault="torn"), balance(5, asset="EUR")], [("a", 5)], False),
    ],
)
def test_a_balance_that_is_left_out_is_kept_while_the_account_has_positions_or_a_bad_row(
    balances, held, kept
):
    assert ("USD" in after_a_late_price(balances, only=True, held=held).balances["a"]) == kept


def test_an_account_that_has_only_paid_commissions_is_still_opened_by_its_first_balance():
    posted = PostedBalances(cash=[CashEntry(TUE, "a", "USD", "commission", "", D(-4))])
    found = after_a_late_price([balance(700)], posted=posted)
    assert (found.balances["a"], found.problems) == ({"USD": 700}, [])
    zero = PostedBalances(stated=[StatedBalance(TUE, balance(0))])
    assert [each.kind for each in after_a_late_price([balance(700)], posted=zero).problems] == ["cash"]


def test_movements_from_before_the_ledger_count_and_commissions_from_before_its_cash_do_not():
    deposit = FileRow("a", "USD", D(70), None, "cash.csv", 2, event="deposit")
    (fill,) = rows("t.csv", [("a", 1, 103)])
    charged = fill._replace(commission=D(4), commission_currency="USD")
    days = [Day(MON, DayRules(True, False, {}), events=[deposit])]
    days += [day(on, [("a", lots)], [charged]) for on, lots in ((TUE, 1), (WED, 2))]
    known = priced(PRICES, days=[TUE, WED])
    found = settle(Night(WED, TUE, WED), days, known, Names(known.listed(WED)), PostedBalances())
    assert [(entry.day, entry.amount) for entry in found.cash] == [(MON, 70), (WED, -4)]
