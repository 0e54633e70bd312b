"""What may not rest on a price that is missing or was in other units. Every amount is worked by hand.

The account "a" is long 5 of X. Wednesday's price never comes.
"""

from decimal import Decimal as D

import pytest

from riskjobs.margin.ledger.day import Day, DayRules, Snapshot
from riskjobs.margin.ledger.entries import MOVE
from riskjobs.margin.ledger.rows import FileRow
from riskjobs.margin.ledger.settle import Night, PostedBalances, settle
from riskjobs.margin.ledger.settlement import Settlement
from riskjobs.margin.problems import BreakDecision
from riskjobs.margin.products.names import Names
from tests.margin.ledger.by_hand import FILE, FRI, THU, TUE, WED, Desk, X, future, priced, rows, series

GAP = series(100, 103, None, 106, 107)


def test_a_change_with_no_trade_is_not_taken_at_an_older_price_until_a_person_says():
    def wednesday(stated, decisions=None):
        return Desk(priced(GAP, decisions=decisions), {"a": 5}, strict=False).day(WED, [("a", stated)])

    assert (wednesday(5).kinds, wednesday(8).kinds) == ([], [("a", "price", WED)])
    assert wednesday(8, {wednesday(8).problems[0].break_id: BreakDecision("accept")}).kinds == []


@pytest.mark.parametrize(
    ("price", "kinds"), [(None, [("a", "price", THU), ("b", "price", THU)]), (D(104), [])]
)
def test_a_transfer_is_not_made_at_an_older_price_than_the_previous_days(price, kinds):
    transfer = FileRow("a", "X", D(2), price, "transfers.csv", 2, "", "position transfer", "", "b")
    assert Desk(priced(GAP), {"a": 5}).day(THU, [("a", 3), ("b", 2)], [transfer]).kinds == kinds


def settled(balances, only, closing):
    """A call of 500 is open. The days are those of the `balances`."""
    prices, source = priced(GAP, days=list(balances)), frozenset(["c.csv"])
    days = [
        Day(
            day,
            DayRules(True, False, {}, only),
            Snapshot(rows(FILE, [("a", 5)]), frozenset([FILE])),
            balances=Snapshot([FileRow("a", "USD", D(amount), None, "c.csv", 2, closing=closing)], source),
            opening=day == TUE,
            cause=MOVE,
            called={"a": D(500)},
        )
        for day, amount in balances.items()
    ]
    found = settle(
        Night(max(balances), cash_from=TUE), days, prices, Names(prices.listed(TUE)), PostedBalances()
    )
    return [entry.amount for entry in found.cash], [problem.kind for problem in found.problems]


@pytest.mark.parametrize("only", [False, True])
def test_a_gain_at_a_missing_price_is_not_taken_for_a_payment(only):
    """The sender of the balances has 105 for Wednesday, and so a gain of 100."""
    before = {TUE: 1000, WED: 1150, THU: 1250}
    assert settled(before, only, closing=False) == ([1000], ["cash"])
    assert settled(before | {FRI: 1300}, only, closing=False) == ([1000], [])
    assert settled({TUE: 1150, WED: 1250}, only, closing=True) == ([1000], ["cash"])
    assert settled({TUE: 1150, WED: 1250, THU: 1300}, only, closing=True) == ([1000], [])


def test_a_payment_that_came_while_a_price_was_missing_is_booked_from_the_next_balance():
    assert settled({TUE: 1000, WED: 1150, THU: 1550, FRI: 1700}, False, closing=False) == ([1000, 400], [])


@pytest.mark.parametrize(("now", "paid"), [("1.03", 103), ("1.04", 104), ("103", 103)])
def test_a_day_that_was_settled_on_another_scale_takes_a_correction_but_no_change_of_units(now, paid):
    used = Settlement(X, TUE, future(), D(103), D(100))
    prices = priced(series(1, now, 1.01, scale=D("0.01")), used=[used], size=1000, scale="0.01")
    assert (prices.on(TUE, X).price, prices.on(WED, X).base) == (paid, D(paid) / 100)


def test_a_late_gain_that_a_change_of_balance_may_hold_is_kept_back_after_a_further_day():
    """Tuesday's 150 is booked only tonight, and Wednesday's balance is 190 higher."""
    source, rules = frozenset(["c.csv"]), DayRules(True, False, {}, True)
    prices = priced(series(100, 103, 103, 103), days=[TUE, WED, THU])
    days = [
        Day(
            day,
            rules,
            Snapshot(rows(FILE, [("a", 5)]), frozenset([FILE])),
            balances=Snapshot([FileRow("a", "USD", D(amount), None, "c.csv", 2)], source),
            opening=day == TUE,
            cause="late price" if day == TUE else MOVE,
        )
        for day, amount in {TUE: 1000, WED: 1190, THU: 1190}.items()
    ]
    found = settle(Night(THU, cash_from=TUE), days, prices, Names(prices.listed(TUE)), PostedBalances())
    assert (found.balances, found.kept_back) == ({"a": {"USD": 1190}}, {"a": 150})
