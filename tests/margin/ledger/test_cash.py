"""Balances from night to night, on the pure ledger. Every amount is worked by hand.

The account "a" is long 5 of X, and so makes 150 on Tuesday, -100 on Wednesday and 250 on Thursday.
"""

from datetime import date
from decimal import Decimal as D

import pytest

from riskjobs.margin.ledger.day import Day, DayRules, Snapshot
from riskjobs.margin.ledger.entries import MOVE, CashEntry, Variation
from riskjobs.margin.ledger.postings import brought_forward, postings
from riskjobs.margin.ledger.rows import FileRow
from riskjobs.margin.ledger.settle import Night, PostedBalances, settle
from riskjobs.margin.problems import BreakDecision
from riskjobs.margin.products.names import Names
from tests.margin.ledger.by_hand import FILE, MON, THU, TUE, WED, priced, rows, series

BALANCES = "collateral.csv"


def balance(amount, account="a", asset="USD", **more):
    return FileRow(account, asset, D(str(amount)), None, BALANCES, 2, **more)


def movement(amount, kind="deposit", account="a", **more):
    return FileRow(account, "USD", D(amount), None, "cash.csv", 2, event=kind, **more)


def settled(balances, events=(), only=False, called=0, decisions=None, stated=5):
    """Tuesday to Thursday in one night, from each day's `balances` and `events`."""
    prices = priced(series(100, 103, 101, 106), days=[TUE, WED, THU], decisions=decisions)
    days = [
        Day(
            day,
            DayRules(True, False, {}, only),
            Snapshot(rows(FILE, [("a", 5 if day == TUE else stated)]), frozenset([FILE])),
            dict(events).get(day, ()),
            Snapshot(balances.get(day, ()), frozenset([BALANCES] * (day in balances))),
            opening=day == TUE,
            cause=MOVE,
            called={"a": D(called)},
        )
        for day in (MON, TUE, WED, THU)
    ]
    night = Night(THU, cash_from=TUE, sources=frozenset([FILE, BALANCES]))
    return settle(night, days, prices, Names(prices.listed(THU)), PostedBalances())


def equity(found, account="a"):
    return found.balances[account].get("USD", 0) + sum(
        e.amount for e in found.entries if e.account == account
    )


def kinds(found):
    return [(problem.account, problem.kind, problem.day) for problem in found.problems]


OPENING = {TUE: [balance(1000)]}


def test_cash_rolls_forward_from_an_opening_balance_and_the_movements_alone():
    moved = {
        WED: [movement(500), movement(20, "fee"), movement(3, "interest"), movement(-1, "interest")],
        THU: [movement(-200, "withdrawal"), movement(100, "withdrawal"), movement(5, "refund")],
    }
    found = settled(OPENING, moved)
    assert (equity(found), found.problems) == (1000 + 500 - 20 + 2 - 300 + 5 + 300, [])
    assert found.cash[0] == CashEntry(TUE, "a", "USD", "opening", "", 1000)


def test_an_account_can_be_opened_by_a_deposit_which_an_opening_balance_of_its_day_includes():
    assert equity(settled({}, {TUE: [movement(1000)]})) == 1300
    assert equity(settled(OPENING, {TUE: [movement(1000)]})) == 1300


@pytest.mark.parametrize("only", [False, True])
@pytest.mark.parametrize(("closing", "amounts"), [(False, (1000, 1150, 1050)), (True, (1150, 1050, 1300))])
def test_variation_is_counted_once_whether_balances_are_before_it_or_after(only, closing, amounts):
    stated = {
        day: [balance(amount, closing=closing)] for day, amount in zip((TUE, WED, THU), amounts, strict=True)
    }
    found = settled(stated, only=only)
    assert (equity(found), found.problems, len(found.cash)) == (1300, [], 1)


@pytest.mark.parametrize(("stated", "disputed"), [(9000, []), (115, [-1035])])
def test_a_different_balance_is_a_break_that_moves_no_money(stated, disputed):
    found = settled(OPENING | {WED: [balance(stated)], THU: [balance(stated - 100)]})
    assert (equity(found), kinds(found)) == (1300, [("a", "cash", WED)])
    assert [payment.amount for payment in found.disputed] == disputed


@pytest.mark.parametrize(("action", "worth"), [("accept", 1700), ("reject", 1300)])
def test_a_decision_ends_a_cash_break(action, worth):
    stated = OPENING | {WED: [balance(1550)], THU: [balance(1450)]}
    (problem,) = settled(stated).problems
    found = settled(stated, decisions={problem.break_id: BreakDecision(action, None, WED, THU)})
    assert (equity(found), found.problems) == (worth, [])


def test_a_movement_that_comes_late_ends_the_break_and_counts_once():
    stated = OPENING | {WED: [balance(1550)], THU: [balance(1450)]}
    for day in (WED, THU):
        found = settled(stated, {day: [movement(400)]})
        assert (equity(found), found.problems) == (1700, [])


@pytest.mark.parametrize(("called", "worth", "problems"), [(400, 1700, 0), (900, 1700, 0), (399, 1300, 1)])
def test_a_higher_balance_is_the_payment_of_an_open_call_up_to_its_amount(called, worth, problems):
    found = settled(OPENING | {WED: [balance(1550)]}, called=called)
    assert (equity(found), len(found.problems)) == (worth, problems)


def test_a_call_that_the_cash_file_has_met_explains_no_further_difference():
    found = settled(OPENING | {WED: [balance(1950)]}, {WED: [movement(400)]}, called=400)
    assert (equity(found), kinds(found)) == (1700, [("a", "cash", WED)])


def test_where_balances_are_the_only_record_a_change_is_booked_and_what_is_left_out_is_gone():
    stated = {TUE: [balance(1000), balance(70, asset="EUR")], THU: [balance(900)]}
    found = settled(stated, only=True)
    assert (equity(found), list(found.balances["a"]), found.problems) == (900 + 250, ["USD"], [])
    assert settled(stated).balances["a"]["EUR"] == 70


@pytest.mark.parametrize("stated", [1150, 1146])
def test_a_balance_may_be_taken_before_its_days_commissions_or_after(stated):
    (fill,) = rows("trades.csv", [("a", 1, 101)])
    trades = {WED: [fill._replace(commission=D(4), commission_currency="USD")]}
    found = settled(OPENING | {WED: [balance(stated)]}, trades, stated=6)
    assert (equity(found), found.problems) == (1300 + 50 - 4, [])


def test_a_new_account_opens_with_its_first_balance_unless_that_is_anothers_which_has_left():
    new = settled(OPENING | {WED: [balance(1150), balance(1150, "b")]})
    assert (equity(new, "b"), new.problems) == (1150, [])
    renamed = settled(OPENING | {WED: [balance(1150, "b")]})
    assert (equity(renamed), renamed.balances["b"], kinds(renamed)) == (1300, {}, [("b", "cash", WED)])


def test_of_two_rows_for_one_currency_the_smaller_counts():
    found = settled({TUE: [balance(1000), balance(700)._replace(line=3)]})
    assert (equity(found), kinds(found)) == (1000, [("a", "duplicate", TUE)])


def test_a_payment_with_a_reference_counts_once_and_a_copy_without_one_is_a_break():
    for reference, problems in (("w1", []), ("", [("a", "repeated", WED)])):
        first = movement(500, reference=reference)
        found = settled(OPENING, {WED: [first, first._replace(file="cash (1).csv")]})
        assert (equity(found), kinds(found)) == (1800, problems)


@pytest.mark.parametrize(
    ("action", "worth"), [(None, 1800), ("accept", 1790), ("reject", 1800), ("replace", 1290)]
)
def test_rows_that_a_file_has_lost_stand_until_a_person_decides(action, worth):
    moved = {
        WED: [
            movement(500)._replace(file="cash.csv (overwritten)"),
            movement(10, "fee"),
            movement(1, account="b"),
        ]
    }
    (problem,) = settled(OPENING, moved).problems
    found = settled(OPENING, moved, decisions={problem.break_id: BreakDecision(action)} if action else {})
    assert (equity(found), equity(found, "b"), bool(found.problems)) == (worth, 1, not action)


@pytest.mark.parametrize(
    ("balances", "worth", "problems"),
    [
        ({MON: [balance(1000)]}, 1300, [("a", "out_of_date", MON)]),
        ({MON: [balance(1000, closing=True)]}, 1300, []),
        ({MON: [balance(1000)], WED: [balance(2150)]}, 2300, []),
    ],
)
def test_an_opening_balance_must_have_the_variation_of_the_days_before_the_ledger(balances, worth, problems):
    found = settled(balances)
    assert (equity(found), kinds(found)) == (worth, problems)


@pytest.mark.parametrize(("action", "worth"), [(None, 1700), ("accept", 2100), ("reject", 1700)])
@pytest.mark.parametrize("in_a_balance", [True, False])
def test_a_payment_that_comes_again_under_a_later_date_waits_for_a_decision(in_a_balance, action, worth):
    wire = [movement(400, reference="W-17")]
    given = (
        (OPENING | {WED: [balance(1550)]}, {THU: wire}) if in_a_balance else (OPENING, {WED: wire, THU: wire})
    )
    (problem,) = settled(*given, called=900).problems
    found = settled(*given, called=900, decisions={problem.break_id: BreakDecision(action)} if action else {})
    assert (equity(found), bool(found.problems)) == (worth, not action)


def test_a_reference_that_is_only_a_word_may_come_on_another_day_but_twice_in_a_file_is_a_break():
    wire = movement(400, reference="margin")
    assert equity(settled(OPENING, {WED: [wire], THU: [wire]})) == 2100
    twice = {WED: [wire, wire._replace(line=3)]}
    (problem,) = settled(OPENING, twice).problems
    assert equity(settled(OPENING, twice)) == 1700
    assert equity(settled(OPENING, twice, decisions={problem.break_id: BreakDecision("accept")})) == 2100


@pytest.mark.parametrize(
    ("action", "gets"),
    [(None, (400, 0)), ("accept", (400, 400)), ("reject", (400, 0)), ("replace", (0, 400))],
)
def test_a_payment_that_is_sent_again_for_another_account_is_a_break_of_both(action, gets):
    wire = movement(400, account="b", reference="W-17")
    moved = {WED: [wire, wire._replace(account="a", file="cash-late.csv")]}
    first, second = settled(OPENING, moved).problems
    found = settled(OPENING, moved, decisions={first.break_id: BreakDecision(action)} if action else {})
    assert (first.account, second.account, bool(found.problems)) == ("b", "a", not action)
    assert (found.balances.get("b", {}).get("USD", 0), equity(found) - 1300) == gets


@pytest.mark.parametrize(
    ("balances", "called", "worth"),
    [
        # Thursday's file repeats Wednesday's, and so lacks Wednesday's loss of 100.
        ({WED: [balance(1150)], THU: [balance(1150)]}, 900, 1300),
        ({WED: [balance(1150)], THU: [balance(1150)]}, 100, 1400),
        # It has Thursday's own gain of 250.
        ({THU: [balance(1300)]}, 900, 1300),
    ],
)
def test_a_difference_that_variation_explains_is_a_payment_only_if_it_is_the_whole_call(
    balances, called, worth
):
    found = settled(OPENING | balances, called=called)
    assert (equity(found), bool(found.problems)) == (worth, worth == 1300)


def test_variation_from_before_the_first_postings_is_brought_forward():
    paid = {"a": [Variation("a", "USD", night, night, True, D(5)) for night in (MON, TUE)]}
    assert brought_forward(paid, TUE) == [CashEntry(MON, "a", "USD", "opening", "variation margin", 5)]


def test_what_earlier_nights_booked_is_not_booked_again():
    prices = priced(series(100, 103), days=[TUE])
    day = Day(TUE, DayRules(True, False, {}), events=[movement(500), movement(7, "fee")])
    posted = PostedBalances(
        cash=[CashEntry(TUE, "a", "USD", "deposit", "", D(450))],
        variation=[Variation("a", "USD", TUE, TUE, True, D(150))],
    )
    found = settle(Night(WED, TUE, TUE), [day], prices, Names({}), posted)
    assert [(entry.kind, entry.amount) for entry in found.cash] == [("deposit", 50), ("fee", -7)]
    assert found.balances == {"a": {"USD": 500 - 7 + 150}}


def test_postings_keep_their_ids_and_a_rerun_only_adds_the_difference():
    cash = [CashEntry(MON, "a", "USD", "deposit", "w1", D(500))]
    first = postings(TUE, "USD", {"a": D(150), "b": D(0)}, cash, [])
    assert [(each.day, each.kind, each.amount) for each in first] == [
        (MON, "deposit", 500),
        (TUE, "variation margin", 150),
    ]
    assert postings(TUE, "USD", {"a": D(150)}, cash, first) == first
    second = postings(TUE, "USD", {"a": D(100)}, [], first)
    assert (second[:2], [each.amount for each in second[2:]]) == (first, [-500, -50])
    third = postings(TUE, "USD", {"a": D(150)}, cash, second)
    assert len({each.id for each in [*third, *postings(date.max, "USD", {}, cash, [])]}) == 7
