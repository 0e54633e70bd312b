"""Fills that come twice, commissions and transfers. Every amount is worked by hand."""

from dataclasses import replace
from decimal import Decimal as D

import pytest

from riskjobs.margin.ledger.rows import FileRow
from riskjobs.margin.problems import BreakDecision
from tests.margin.ledger.by_hand import TUE, WED, Desk, X, future, priced, rows, series

PRICES = series(100, 103, 101)
TRIP = [("a", 2, 101), ("a", -2, 104)]


def tuesday(stated, first, second=(), decisions=None):
    desk = Desk(priced(PRICES, decisions=decisions), {"a": 5})
    return desk.day(TUE, stated and [("a", stated)], [*first, *rows("trades-late.csv", second)])


def decided(action, *given):
    (problem,) = tuesday(*given).problems
    return tuesday(*given, decisions={problem.break_id: BreakDecision(action)})


def test_equal_fills_in_one_file_all_count():
    found = tuesday(5, TRIP * 2)
    assert (found.gains, found.problems) == ({"a": 150 + 2 * 60}, [])


def test_a_file_that_resembles_another_waits_for_a_decision():
    found = tuesday(5, TRIP, TRIP)
    assert (found.gains, found.day(WED, [("a", 5)]).kinds) == ({"a": 210}, [("a", "repeated", TUE)])
    assert {row[4:6] for _, row in found.ledger.uncounted} == {("trades-late.csv", 2), ("trades-late.csv", 3)}


@pytest.mark.parametrize(("action", "gain"), [("accept", 150 + 60 + 40), ("reject", 210), ("replace", 190)])
def test_it_is_further_news_a_copy_or_a_correction(action, gain):
    found = decided(action, 5, TRIP, [("a", 2, 101), ("a", -2, 103)])
    assert (found.gains, found.problems) == ({"a": gain}, [])


@pytest.mark.parametrize(("stated", "gain"), [(9, 150 + 2 * 40), (7, 150 + 40)])
def test_the_snapshot_tells_an_equal_second_fill_from_a_copy(stated, gain):
    found = tuesday(stated, TRIP[:1], TRIP[:1])
    assert (found.gains, found.problems) == ({"a": gain}, [])


def test_with_no_snapshot_an_equal_second_fill_is_a_break():
    assert tuesday(None, TRIP[:1], TRIP[:1]).kinds == [("a", "repeated", TUE)]


def test_a_file_of_other_fills_counts():
    found = tuesday(6, TRIP, [("a", 1, 102)])
    assert (found.gains, found.problems) == ({"a": 220}, [])


def test_a_fill_with_an_id_counts_once_and_one_with_another_id_again():
    first = [("a", 2, 101, "f1"), ("a", -2, 104, "f2")]
    for second, gain in ((first, 210), ([*first, ("a", 2, 101, "f3"), ("a", -2, 104, "f4")], 270)):
        found = tuesday(5, first, second)
        assert (found.gains, found.problems) == ({"a": gain}, [])


def test_an_id_that_comes_again_with_another_price_is_a_break_and_replaces_only_its_own_fill():
    given = (5, [("a", 2, 101, "f1"), ("a", -2, 104, "f2")], [("a", 2, 102, "f1")])
    assert (tuesday(*given).gains, decided("replace", *given).gains) == ({"a": 210}, {"a": 190})


def test_a_commission_is_paid_with_its_fill_and_only_once():
    (fill,) = rows("trades.csv", [("a", 2, 101, "f1")])
    fill = fill._replace(commission=D("4.5"), commission_currency="EUR")
    found = tuesday(7, [fill, fill._replace(file="trades (1).csv")])
    assert found.payments == [("a", "EUR", D("-4.5"), "commission", "")]


def transfer(event, item, amount, price=None):
    return FileRow("a", item, D(amount), price and D(price), "transfers.csv", 2, "", event, "t1", "b")


@pytest.mark.parametrize(("price", "gains"), [(None, {"a": 90, "b": 60}), (102, {"a": 130, "b": 20})])
def test_a_position_is_transferred_at_the_previous_settlement_or_at_its_own_price(price, gains):
    found = Desk(priced(PRICES), {"a": 5})
    found.day(TUE, [("a", 3), ("b", 2)], [transfer("position transfer", "X", 2, price)])
    assert (found.gains, found.problems) == (gains, [])


def test_a_transferred_position_does_not_make_a_copy_of_a_fill_look_like_a_second_one():
    fills = [*rows("trades.csv", [("b", 2, 101)]), *rows("trades-copy.csv", [("b", 2, 101)])]
    found = Desk(priced(PRICES), {"a": 5})
    found.day(TUE, [("a", 3), ("b", 4)], [*fills, transfer("position transfer", "X", 2)])
    assert (found.gains["b"], found.kinds) == (60 + 40, [("b", "repeated", TUE)])


def test_a_transfer_is_booked_for_both_accounts_or_is_a_problem_of_both():
    found = tuesday(5, [transfer("cash transfer", "USD", 70)])
    assert found.payments == [("a", "USD", -70, "transfer", "t1"), ("b", "USD", 70, "transfer", "t1")]
    unknown = tuesday(5, [transfer("position transfer", "Y", 2)])
    assert (unknown.kinds, unknown.gains) == ([("a", "unknown", TUE), ("b", "unknown", TUE)], {"a": 150})


def test_the_same_quantities_at_other_prices_resemble_the_first_file_and_so_does_one_fill_of_several():
    for second in ([("a", 2, 102), ("a", -2, 103)], [TRIP[0], ("a", -1, 103), ("a", -1, 103)]):
        assert tuesday(5, TRIP, second).kinds == [("a", "repeated", TUE)]


def test_a_third_file_counts_towards_what_the_snapshot_says_of_the_second():
    third = rows("trades-later-still.csv", [("a", 3, 102)])
    found = tuesday(12, [TRIP[0], *third], TRIP[:1])
    assert (found.gains, found.problems) == ({"a": 150 + 2 * 40 + 30}, [])


def test_a_position_that_is_closed_or_new_also_tells_a_second_fill_from_a_copy():
    for held, stated, fill in (({"a": 4}, [], ("a", -2, 101)), ({}, [("a", 4)], ("a", 2, 101))):
        found = Desk(priced(PRICES), held).day(TUE, stated, [fill, *rows("trades-late.csv", [fill])])
        assert (abs(found["a"].traded), found.problems) == (4, [])


@pytest.mark.parametrize("settled", [[], [WED]])
def test_a_dated_size_converts_a_position_whose_earlier_days_were_never_settled(settled):
    def dated(used):
        prices = priced(series(100, 101, 103), used=used)
        return replace(prices, listed=lambda day: {X: future(size=10 if day < WED else 5)})

    desk = Desk(dated([dated([]).on(day, X) for day in settled]), {"A": 3})
    assert desk.day(TUE, [("A", 3)]).gains == {"A": 30}
    assert desk.day(WED, [("A", 6)]).gains == {"A": 60} and not desk.problems
