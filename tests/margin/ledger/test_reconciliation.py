"""Positions against trades, a day at a time. Every amount is worked by hand."""

from decimal import Decimal as D

import pytest

from riskjobs.margin.ledger.events.adjustments import Dividend, Splice, Split
from riskjobs.margin.ledger.rows import FileRow
from riskjobs.margin.problems import BreakDecision
from tests.margin.ledger.by_hand import FILE, MON, THU, TUE, WED, Desk, X, priced, series

PRICES = series(100, 103, 101, 106)


def desk(prices=PRICES, held=(("a", 5),), decisions=None, **options):
    return Desk(priced(prices, decisions=decisions), held, **options)


def test_a_day_settles_the_carried_position_from_the_last_price_and_each_fill_from_its_own():
    found = desk().day(TUE, [("a", 1), ("b", 4)], [("a", -4, 102), ("b", 2, 102), ("b", 2, 102)])
    assert found.gains == {"a": 5 * 30 - 4 * 10, "b": 4 * 10} and not found.problems
    assert (found["a"].quantity, found["a"].traded, found["a"].assumed, found["b"].line) == (1, -4, 0, 3)


def test_trades_among_the_positions_settle_the_same():
    found = desk().day(TUE, [("a", 5), ("a", -4, 102), ("b", 2, 102), ("b", 2, 102)])
    assert found.gains == {"a": 110, "b": 40} and not found.problems


def test_the_first_snapshot_opens_the_book_with_what_its_trades_do_not_explain():
    found = desk(held=()).day(TUE, [("a", 7)], [("a", 2, 104), ("gone", -1, 102)], opening=True)
    assert found.gains == {"a": 5 * 30 - 2 * 10, "gone": 30 - 10} and not found.problems


def test_a_position_that_is_closed_leaves_the_book_on_the_next_day():
    found = desk().day(TUE, [], [("a", -5, 101)])
    assert found.gains == {"a": 50} and not found.problems
    assert found.day(WED, []).gains == {}


def test_a_break_settles_the_ledgers_position_and_lasts_until_the_file_agrees():
    found = desk().day(TUE, [("b", 0), ("a", 50)])
    assert (found["a"].gain, found["a"].quantity, found["a"].claimed) == (150, 5, 50)
    (problem,) = found.problems
    assert (
        problem[:4] == ("a", FILE, 3, "break")
        and "has 50 X" in problem.message
        and "make 5;" in problem.message
    )
    assert found.day(WED).kinds == [("a", "break", TUE)] and found["a"].claimed == 50
    assert not found.day(THU, [("a", 5)]).problems and found["a"].claimed is None


def test_a_break_keeps_its_day_and_name_only_while_its_size_stays():
    found = desk().day(TUE, [("a", 8)])
    (first,) = found.problems
    assert found.day(WED, [("a", 9)], [("a", 1, 101)]).problems[0][-2:] == first[-2:]
    (changed,) = found.day(THU, [("a", 7)]).problems
    assert changed.day == THU and changed.break_id != first.break_id


def test_a_new_position_with_no_trade_is_a_break_that_gains_nothing():
    found = desk(held=()).day(TUE, [("a", 10)])
    assert (found.gains, found.kinds) == ({"a": 0}, [("a", "break", TUE)])
    assert found.day(WED).kinds == [("a", "break", TUE)]


@pytest.mark.parametrize("strict", [True, False])
def test_a_position_that_vanishes_is_still_settled(strict):
    found = desk(strict=strict).day(TUE, [])
    assert (found.gains, found.kinds, found["a"].claimed) == ({"a": 150}, [("a", "vanished", TUE)], 0)


@pytest.mark.parametrize(("stated", "kept_back"), [(8, 0), (1, 4 * 30), (-5, 10 * 30)])
def test_with_only_snapshots_a_change_gains_nothing_and_what_it_could_have_lost_is_kept_back(
    stated, kept_back
):
    found = desk(strict=False).day(TUE, [("a", stated)])
    assert (found["a"].gain, found["a"].kept_back, found.problems) == (150, kept_back, [])
    assert found["a"].assumed == found["a"].traded == stated - 5


def test_the_days_high_and_low_widen_what_a_change_could_have_lost():
    wide = series(100, 103, ranges={TUE: (D(98), D(105))})
    assert [desk(wide, strict=False).day(TUE, [("a", lots)])["a"].kept_back for lots in (8, 4)] == [60, 50]


@pytest.mark.parametrize(
    ("event", "quantity", "gain"),
    [(Splice(D("1.28")), 10, 0), (Split(D("1.25")), 8, 8 * 30), (Dividend(D(1), D(2)), 10, 10 * 300)],
)
def test_only_a_split_converts_positions_and_nothing_is_gained_across_a_roll(event, quantity, gain):
    found = desk(series(100, 128, 127, events={TUE: event}), {"a": 10}).day(TUE)
    assert (found["a"].quantity, found["a"].gain) == (quantity, gain)
    assert found.day(WED).gains == {"a": -10 * quantity}


def test_absence_closes_a_position_only_if_declared_and_only_in_a_sound_file_of_its_own_source():
    found = desk(closed=True).day(TUE, [])
    assert (found["a"].gain, found["a"].quantity, found.problems) == (150, 0, [])
    assert found["a"].kept_back == 150
    assert desk(closed=True).day(TUE, [], sources=["other.csv"]).kinds == [("a", "vanished", TUE)]
    awaited = desk(closed=True).day(TUE, [], sources=["other.csv"], awaited=[FILE])
    assert (awaited["a"].quantity, awaited.problems) == (5, [])
    for whose, kinds in (("a", ["unreadable"]), (None, ["unreadable", "vanished"])):
        found = desk(closed=True).day(TUE, [FileRow(whose, "", D(0), None, FILE, 2, "cut short")])
        assert (found["a"].quantity, [problem.kind for problem in found.problems]) == (5, kinds)


@pytest.mark.parametrize(
    ("decision", "gain", "quantity"),
    [
        (BreakDecision("accept"), 150, 8),
        (BreakDecision("accept", D(101)), 150 + 60, 8),
        (BreakDecision("reject"), 150, 5),
    ],
)
def test_a_decision_ends_a_break(decision, gain, quantity):
    (problem,) = desk().day(TUE, [("a", 8)]).problems
    found = desk(decisions={problem.break_id: decision}).day(TUE, [("a", 8)])
    assert (found["a"].gain, found["a"].quantity, found["a"].claimed, found.problems) == (
        gain,
        quantity,
        None,
        [],
    )
    assert desk(decisions={problem.break_id: decision}).day(TUE, [("a", 9)]).problems


def test_a_rejection_covers_the_snapshots_that_had_repeated_the_mistake_and_no_later_one():
    (problem,) = desk().day(TUE, [("a", 8)]).day(WED, [("a", 8)]).problems
    found = desk(decisions={problem.break_id: BreakDecision("reject", None, TUE, WED)})
    assert not found.day(TUE, [("a", 8)]).day(WED, [("a", 8)]).problems
    assert found.day(THU, [("a", 8)]).kinds == [("a", "break", THU)]


def test_a_far_trade_gains_nothing_and_stays_a_problem_until_it_is_decided():
    def traded(**options):
        return desk(**options).day(TUE, [("a", 7)], [("a", 2, 10.2)])

    found = traded()
    assert (found["a"].gain, found["a"].quantity, found.ledger.withheld) == (150, 7, {"a": D("1856")})
    (problem,) = found.day(WED, [("a", 7)]).problems
    assert (*problem[:4], problem.day) == ("a", "trades.csv", 2, "trade_price", TUE)
    for decision, gain in ((BreakDecision("accept"), 150 + 1856), (BreakDecision("accept", D(102)), 170)):
        decided = traded(decisions={problem.break_id: decision})
        assert (decided["a"].gain, decided.problems) == (gain, [])
    assert traded(decisions={problem.break_id: BreakDecision("reject")}).kinds == [("a", "break", TUE)]


@pytest.mark.parametrize(
    ("prices", "low", "high"),
    [
        ((100, 103, 101, 106), 101 - 15, 106 + 15),  # six deviations of the moves +3 and -2
        ((100, 100.1, 100, 100), 98, 102),  # 2% of the price
        ((100, 101, 100, 60), 20, 140),  # the day's own move
        ((100, 100, 100, 100), 50, 150),  # no history to go by
    ],
)
def test_a_trade_is_believed_within_a_band_around_the_two_settlements(prices, low, high):
    assert priced(series(*prices)).on(THU, X).band == (low, high)
    for price, suspect in ((low, False), (high, False), (low - 0.01, True), (high + 0.01, True)):
        assert bool(desk(series(*prices)).day(THU, None, [("a", 1, price)]).problems) == suspect


def test_a_repeated_row_is_not_settled_but_is_charged():
    found = desk().day(TUE, [("a", 5), ("a", 5), ("a", -7), ("a", 1, 103)])
    assert (found["a"].gain, found["a"].quantity, found["a"].claimed) == (150, 6, 11)
    assert [(problem.kind, problem.line) for problem in found.problems] == [
        ("duplicate", 3),
        ("duplicate", 4),
    ]
    assert desk(held=()).day(TUE, [("a", 2), ("a", -3)], opening=True)["a"][:1] == (2,)


def test_an_unknown_contract_dates_from_its_first_snapshot_and_a_bad_trade_lasts_until_rejected():
    stray = FileRow("a", "Y", D(1), None, FILE, 9)
    found = desk().day(TUE, [("a", 5), stray]).day(WED, [("a", 5), stray])
    assert found.kinds == [("a", "unknown", TUE)]
    assert not found.day(THU, [("a", 5), stray._replace(amount=D(0))]).problems
    fill = stray._replace(price=D(3), event="trade", file="trades.csv")
    (problem,) = desk().day(TUE, [("a", 5)], [fill]).day(WED, [("a", 5)]).problems
    assert (problem.kind, problem.day) == ("unknown", TUE)
    assert (
        not desk(decisions={problem.break_id: BreakDecision("reject")}).day(TUE, [("a", 5)], [fill]).problems
    )


def test_a_quantity_too_large_to_be_real_is_left_out():
    found = desk(series(1e6, 1e6)).day(TUE, [("a", 10**15)])
    assert (found.kinds, found["a"].quantity) == ([("a", "unreadable", TUE)], 5)


def test_a_position_ends_with_its_final_settlement():
    found = Desk(priced(PRICES, expiry=TUE), {"a": 5, "b": -5, "c": 2}).day(TUE, [("a", 5), ("c", 1)])
    assert (found.gains, found.kinds) == ({"a": 150, "b": -150, "c": 60}, [("c", "break", TUE)])
    found.day(WED, [("a", 5)], [("b", 1, 101)])
    assert (found.gains, found["a"].quantity, found["a"].claimed) == ({"a": 0}, 0, 5)
    assert sorted(found.kinds) == [("a", "expired", WED), ("b", "expired", WED), ("c", "break", TUE)]


def test_a_break_outlasts_a_last_day_that_leaves_the_position_out_and_can_still_be_decided():
    def expired(**options):
        return Desk(priced(PRICES, expiry=WED, **options), {"a": 5}).day(TUE, [("a", 8)]).day(WED, [])

    (problem,) = expired().day(THU, []).problems
    assert (problem.kind, problem.day) == ("break", TUE)
    accepted = expired(decisions={problem.break_id: BreakDecision("accept")})
    assert accepted.gains == {"a": 8 * -20} and not accepted.day(THU, []).problems


def test_nothing_is_settled_on_a_held_price_but_its_result_is_shown_even_after_expiry():
    held = series(100, held={TUE: 70, WED: 60})
    found = Desk(priced(held, expiry=WED), {"a": 5}).day(TUE, [("a", 3)], [("a", -2, 80)])
    assert (found.gains, found.ledger.provisional) == ({"a": 0}, {("a", "X"): 3 * -300 + 2 * -200})
    found.day(WED, [("a", 3)]).day(THU, [])
    assert (found.ledger.provisional, found.kinds) == (
        {("a", "X"): 3 * -400 + 2 * -200},
        [("a", "price", TUE)],
    )


def test_a_round_trip_and_an_assumed_close_wait_for_the_price():
    found = desk(series(100), closed=True).day(TUE, [], [("b", 1, 90), ("b", -1, 95)])
    assert (found.gains, found.kinds) == ({"a": 0, "b": 0}, [("b", "price", TUE), ("a", "price", TUE)])
    assumed = desk(series(100, held={TUE: 90}), strict=False).day(TUE, [("a", 6)])
    assert assumed.ledger.provisional == {("a", "X"): -600}


@pytest.mark.parametrize("strict", [True, False])
def test_a_split_that_is_not_yet_recorded_keeps_the_old_position_and_is_no_loss(strict):
    found = desk(series(500, held={TUE: 126}), strict=strict).day(TUE, [("a", 20)])
    assert (found["a"].quantity, found["a"].claimed, found.ledger.provisional) == (5, None, {})
    assert found.kinds == [("a", "price", TUE)]
    assert desk(series(500, held={TUE: 126})).day(TUE, [("a", 10)])["a"].claimed == 10
    assert desk(series(500, held={TUE: 455}), held={"a": 10}).day(TUE, [("a", 11)])["a"].claimed == 11


@pytest.mark.parametrize(
    ("factor", "stated", "quantity", "kinds"),
    [
        ("0.25", 20, 20, []),
        ("0.25", None, 20, []),
        ("0.25", 5, 20, ["break"]),
        ("0.6666666667", 7, 7, []),  # three for two, and half a share paid in cash
        ("0.6666666667", None, D("7.5"), []),
        ("0.6666666667", 9, D("7.5"), ["break"]),
        ("0.98", 5, 5, []),  # a dividend
        ("0.98", None, 5, []),
        ("5", None, 1, []),
    ],
)
def test_an_adjustment_converts_the_position_and_settles_from_the_adjusted_price(
    factor, stated, quantity, kinds
):
    found = desk(series(500, 126, factors={TUE: D(factor)})).day(TUE, stated and [("a", stated)])
    assert (found["a"].quantity, [problem.kind for problem in found.problems]) == (quantity, kinds)
    assert found["a"].gain == quantity * 10 * (126 - 500 * D(factor))


def test_a_contracts_first_day_needs_a_trade_price():
    assert desk(held=()).day(MON, [("a", 2)], opening=True).kinds == [("a", "price", None)]
    assert desk(held=()).day(MON, [("a", 2, 99)], opening=True).gains == {"a": 20}


def test_each_day_is_converted_at_its_own_rate_and_a_late_rate_is_a_fault():
    found = Desk(priced(PRICES, currency="EUR", euro=series(1.1, 1.2)), {"a": 5}).day(TUE, [("a", 5)])
    assert (found.gains, found.problems) == ({"a": 180}, [])
    assert (found.day(WED, [("a", 5)]).gains, found.kinds) == ({"a": -120}, [("a", "rate", WED)])
    without = Desk(priced(PRICES, currency="EUR"), {"a": 5}).day(TUE, [("a", 5)])
    assert (without.gains, without.kinds) == ({"a": 0}, [("a", "rate", TUE)])


def test_a_final_settlement_is_awaited_even_if_no_night_or_file_had_its_day():
    found = Desk(priced(series(100), expiry=TUE), {"a": 5}).day(WED, []).day(THU, [])
    assert (found.gains, found.kinds) == ({}, [("a", "price", WED)])
    assert not Desk(priced(series(100), expiry=MON), {"a": 5}).day(WED, []).problems


def test_a_trade_on_the_last_day_counts():
    found = Desk(priced(PRICES, expiry=TUE), {"a": 5}).day(TUE, [("a", 6)], [("a", 1, 101)])
    assert (found.gains, found.problems) == ({"a": 170}, [])


def test_of_rows_given_twice_the_first_is_settled_and_the_larger_side_is_charged():
    found = desk(held=()).day(TUE, [("a", -0.75), ("a", 0.5), ("a", 0.5), ("a", 4, 102)], opening=True)
    assert (found["a"].quantity, found["a"].claimed) == (D("3.25"), 5)
    assert "also on line 2" in found.problems[0].message
    assert desk(held=()).day(TUE, [("a", 1), ("a", 2)], opening=True)["a"].claimed == 3


def test_a_split_is_rounded_as_the_file_has_it_after_the_days_trades():
    thirds = series(300, 200, factors={TUE: D("0.6666666667")})
    assert not desk(thirds).day(TUE, [("a", 9)], [("a", 2, 200)]).problems
    assert not desk(thirds, {"a": 2000}).day(TUE, [("a", 3003)]).problems
    assert desk(thirds, {"a": 2000}).day(TUE, [("a", 3005)]).problems
    # A factor that is given to seven digits still makes whole lots.
    assert desk(series(300, 100, factors={TUE: D("0.3333333")})).day(TUE)["a"].quantity == 15


def test_a_reverse_split_that_is_not_yet_recorded_is_no_gain():
    found = desk(series(100, held={TUE: 505})).day(TUE, [("a", 1)])
    assert (found["a"].quantity, found.ledger.provisional) == (5, {})
    assert desk(series(100, held={TUE: 505}), closed=True).day(TUE, [])["a"].quantity == 0
    assert desk(series(100, held={TUE: -30})).day(TUE, [("a", 20)])["a"].claimed == 20


def test_the_prices_at_which_a_trade_is_believed_shrink_with_a_split():
    found = priced(series(100, 102, 100, 25, factors={THU: D("0.25")})).on(THU, X)
    assert found.band == (25 - 6 * D("0.5"), 25 + 6 * D("0.5"))
    assert priced(series(1, 1)).on(TUE, X).band == (D("0.5"), D("1.5"))


def test_a_rate_below_one_converts_and_one_of_zero_does_not():
    found = Desk(priced(PRICES, currency="EUR", euro=series(0.5, 0.5, 0)), {"a": 5})
    assert (found.day(TUE).gains, found.problems) == ({"a": 75}, [])
    assert (found.day(WED).gains, found.kinds) == ({"a": 0}, [("a", "rate", WED)])
