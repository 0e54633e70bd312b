"""Tonight's entries: what is true, less what was published."""

from dataclasses import replace
from datetime import date
from decimal import Decimal as D

import pyarrow as pa
import pytest

from riskjobs.jobs.margins.inputs.traded import traded_series
from riskjobs.margin.ledger.entries import Entry
from riskjobs.margin.ledger.prices import LastMark, in_present_scale
from riskjobs.margin.ledger.reconciliation import Position
from riskjobs.margin.ledger.settlement import Settlement
from riskjobs.margin.ledger.variation import day_entries, imbalance, rounding_entries
from riskjobs.margin.problems import BreakDecision
from riskjobs.margin.products.future import Future
from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.products.names import Names
from riskjobs.margin.valuation.market import PriceSource
from riskjobs.margin.valuation.rates import Rate, house_rates
from tests.margin.ledger.by_hand import FRI, MON, THU, TUE, WED, Desk, X, future, priced, series

CENT = D("0.01")
AS_USED = Settlement(X, TUE, future(), D(103), D(100))


def posted(desk, published):
    day = desk.last._replace(posted={(entry.account, X): entry for entry in published})
    return list(day_entries(day, desk.ledger.positions, desk.ledger.prices))


def entries(prices, used, paid, stated=5, trades=(), **options):
    prices = priced(prices, used=[used], **options)
    found = posted(
        Desk(prices, {"a": 5}).day(TUE, [("a", stated)], trades), [Entry(TUE, "a", X, "", D(paid), D(5))]
    )
    return prices.first_change(), [(entry.cause, entry.amount, entry.quantity) for entry in found]


def test_a_day_that_has_not_changed_books_nothing():
    assert entries(series(100, 103), AS_USED, 150) == (date.max, [])


def test_a_difference_is_booked_with_its_cause():
    assert entries(series(100, 104), AS_USED, 150) == (TUE, [("corrected price", 50, 5)])
    assert entries(series(99, 103), AS_USED, 150) == (TUE, [("corrected price", 50, 5)])
    assert entries(series(100, 103), replace(AS_USED, price=None), 0) == (TUE, [("late price", 150, 5)])
    assert entries(series(100, 103), AS_USED, 150, 6, [("a", 1, 100)]) == (
        date.max,
        [("positions or trades", 30, 6)],
    )
    split = series(100, 26, factors={TUE: D("0.25")})
    assert entries(split, replace(AS_USED, price=None), 0, 20) == (TUE, [("adjustment", 200, 20)])
    euro = {"euro": series(1.1, 1.2), "currency": "EUR"}
    was = replace(AS_USED, product=future("EUR"), rate=D("1.1"))
    assert entries(series(100, 103), was, 165, **euro) == (TUE, [("exchange rate", 15, 5)])


def test_a_changed_size_or_currency_restates_no_day():
    assert entries(series(100, 103), replace(AS_USED, product=future(size=1)), 15) == (date.max, [])
    assert entries(series(100, 103), AS_USED, 150, currency="EUR", euro=series(2, 2)) == (date.max, [])


def test_what_was_published_for_a_position_that_never_was_is_taken_back():
    desk = Desk(priced(series(100, 103))).day(TUE, [])
    (entry,) = posted(desk, [Entry(TUE, "a", X, "", D(150), D(5), file="old.csv", line=7)])
    assert entry == (TUE, "a", "X", "positions or trades", -150, 0, 0, 0, "old.csv", 7)


def test_an_inherited_ledger_runs_from_the_price_that_was_last_marked():
    opening = {"days": [THU, FRI], "last_marks": {X: LastMark(MON, D(99))}}
    split = series(100, 103, 26, 27, 28, factors={WED: D("0.25")})
    desk = Desk(priced(split, **opening), {"a": 5})
    assert desk.day(THU).gains == {"a": 20 * 10 * (27 - D("24.75"))}
    assert desk.day(FRI).gains == {"a": 200}
    # The final settlement of Tuesday had not come when Wednesday's accounts were published.
    assert Desk(priced(series(100, 103), expiry=TUE, **opening), {"a": 5}).day(THU, []).gains == {"a": 200}
    paid = opening | {"last_marks": {X: LastMark(TUE, D(103))}}
    assert Desk(priced(series(100, 103), expiry=TUE, **paid), {"a": 5}).day(THU, []).gains == {}


def test_roundings_never_build_up():
    rounded, paid = {}, D(0)
    for night in range(1, 101):
        third = Entry(MON, "a", "X", "move", D("0.3333"))
        extra = sum(entry.amount for entry in rounding_entries([third], rounded, MON, "USD"))
        rounded["a"] = rounded.get("a", 0) + extra
        paid += third.amount + extra
        assert paid == paid.quantize(CENT) and abs(paid - night * third.amount) <= CENT / 2


def test_amounts_that_cancel_are_rounded_so_that_they_still_do():
    exact = [
        Entry(MON, name, "X", "move", D(x))
        for name, x in zip("abcd", ("0.004", "0.003", "-0.007", "0"), strict=True)
    ]
    found = rounding_entries(exact, {"a": D("-0.004"), "b": D("-0.004"), "d": D("0.009")}, MON, "USD")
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
    held = {("a", "X"): -10, ("a", "Y"): 2, ("b", "Y"): -2}
    (problem,) = imbalance(gains, {key: Position(D(lots), "", 0) for key, lots in held.items()}, "USD")
    assert "sum to +45,500.00 USD, and do not cancel in X +45,500.00;" in problem.message
    assert problem.message.endswith("differ in X by -10")
    assert not list(imbalance([*gains[1:], Entry(MON, "a", None, "rounding", CENT)], {}, "USD"))


def test_a_series_has_the_events_and_ranges_that_were_stored_with_its_prices():
    stored = {"instrument": ["x", "x"], "maturity": [None, None], "date": [MON, TUE], "price": ["100", "26"]}
    split = {"low": "25", "high": "27", "event": "split", "factor": D("0.25"), "dividend": D(0)}
    (found,) = traded_series(pa.table(stored | {name: [None, cell] for name, cell in split.items()})).values()
    assert (found.on(FRI), found.on(date.min), found.ranges) == (26, None, {TUE: (25, 27)})
    assert Desk(priced(found), {"a": 5}).day(TUE).gains == {"a": 20 * 10}


@pytest.mark.parametrize(
    ("curve", "held", "due"), [([MON], {}, TUE), ([MON, THU], {}, THU), ([MON, THU], {MON: 1, WED: 5}, WED)]
)
def test_a_maturitys_price_is_due_on_the_next_day_that_any_settles(curve, held, due):
    assert series(50, curve_days=curve, held=held).due == due


def test_a_renamed_contract_carries_on_and_a_removed_one_keeps_what_it_published():
    may, gas = Future(PriceSource("wti", "K20"), D(1000), "USD"), ContractId("NG", "M20")
    names = Names(
        {ContractId("WTI", "K20"): may, ContractId("MINI", "K20"): replace(may, size=D(500))},
        {ContractId("CL", "K20"): may, gas: replace(may, source=PriceSource("gas", "M20"))},
    )
    assert [names.resolve(name) for name in ("CL K20", "MINI K20", "M20")] == [
        "WTI K20",
        "MINI K20",
        "NG M20",
    ]
    assert "give both the contract and its maturity" in names.resolve("K20").message
    prices = priced(series(100), used=[replace(AS_USED, contract=gas)])
    assert (prices.first_change(), prices.on(TUE, gas).doubts) == (date.max, ())
    assert prices.on(WED, gas).doubts[0].kind == "unknown"


def test_the_smallest_correction_is_booked():
    assert entries(series(100, 103.01), AS_USED, 150) == (TUE, [("corrected price", D("0.5"), 5)])


def wednesday(prices, stated, **changed):
    found = priced(prices, used=[AS_USED], **changed)
    assert found.first_change() == date.max
    return Desk(found, {"a": 5}).day(WED, [("a", stated)])


def test_a_change_of_size_converts_the_positions():
    found = wednesday(series(100, 103, 101), 25, size=2)
    assert (found.gains, found["a"].quantity, found.problems) == ({"a": -100}, 25, [])


def test_one_contract_more_than_a_whole_conversion_gives_is_a_break_and_no_rounding():
    found = wednesday(series(100, 103, 101), 26, size=2)
    assert (found.gains, found["a"].quantity, found.kinds) == ({"a": -100}, 25, [("a", "break", WED)])


def test_a_file_that_ignores_a_change_of_size_is_a_break_and_to_accept_it_converts_nothing():
    (problem,) = wednesday(series(100, 103, 101), 5, size=20).problems
    assert "converted to the contract's new size, and the trades make 2.5" in problem.message
    accepted = wednesday(
        series(100, 103, 101), 5, size=20, decisions={problem.break_id: BreakDecision("accept")}
    )
    assert (accepted.gains, accepted["a"].quantity) == ({"a": -200}, 5)


def test_a_new_scale_with_the_size_to_match_moves_no_money():
    found = wednesday(series(1, 1.03, 1.01, scale=D("0.01")), 5, size=1000, scale="0.01")
    assert (found.gains, found["a"].quantity, found.problems) == ({"a": -100}, 5, [])


def test_a_new_scale_that_leaves_the_prices_as_they_were_changes_no_terms():
    assert in_present_scale(AS_USED, series(100, 103, scale=D("0.01"))).product == future(scale="0.01")
    assert in_present_scale(AS_USED, series(1, 1.03, scale=D("0.01"))) == AS_USED


@pytest.mark.parametrize(("action", "gain"), [(None, 50), ("accept", 50), ("reject", 50 * (111 - 103))])
def test_a_contract_that_moves_to_other_prices_pays_the_difference_only_if_a_person_says(action, gain):
    moved = {"instrument": "y", "other": series(108, 110, 111)}
    (problem,) = wednesday(series(100, 103), 5, **moved).problems
    decisions = {problem.break_id: BreakDecision(action)} if action else {}
    found = wednesday(series(100, 103), 5, **moved, decisions=decisions)
    assert (problem.kind, found.gains, bool(found.problems)) == ("terms", {"a": gain}, not action)


def test_a_rate_that_never_came_is_a_break_until_a_person_lets_it_go():
    def settled(**more):
        prices = priced(series(100, 103, 101), series(1.1, None, 1.3), currency="EUR", **more)
        return Desk(prices, {"a": 5}).day(TUE).day(WED)

    (problem,) = settled().problems
    assert (problem.kind, problem.day) == (
        "rate",
        TUE,
    ) and "euro has no price for 2021-06-22" in problem.message
    assert not settled(decisions={problem.break_id: BreakDecision("accept")}).problems


@pytest.mark.parametrize(
    ("rates", "kinds"), [((1.1, 1.2, 1.3), [("a", "price", WED)]), ((1.1, 1.3, 1.3), [])]
)
def test_a_price_that_never_came_matters_only_if_the_two_days_have_different_rates(rates, kinds):
    found = Desk(priced(series(100, None, 101), series(*rates), currency="EUR"), {"a": 5}).day(TUE).day(WED)
    assert (found.gains, found.kinds) == ({"a": 65}, kinds)


def test_a_chain_of_rates_with_a_link_missing_gives_no_rate():
    pairs = {"EUR/USD": Rate(None, "it is late"), "EUR/JPY": Rate(D(120))}
    assert house_rates("USD", pairs)["JPY"] == Rate(None, "EUR/USD: it is late")


def test_a_scale_that_changes_twice_is_told_by_the_prices():
    used = replace(AS_USED, product=future(scale="0.1"))
    assert in_present_scale(used, series(10, 10.3, scale=D("0.01"))) == used
    assert in_present_scale(used, series(100, 103, scale=D("0.01"))).product.scale == D("0.01")


def test_the_last_digits_of_a_factor_restate_no_day():
    used = replace(AS_USED, price=D(34), base=D("33.33333333"), factor=D("0.3333333333"))
    for factor, changed in (("0.33333333333333", date.max), ("0.333334", TUE)):
        assert priced(series(100, 34, factors={TUE: D(factor)}), used=[used]).first_change() == changed


def test_a_contract_that_moves_to_the_same_prices_in_other_units_is_no_break():
    moved = {
        "instrument": "y",
        "other": series(1, 1.03, 1.01, scale=D("0.01")),
        "size": 1000,
        "scale": "0.01",
    }
    found = wednesday(series(100, 103), 5, **moved)
    assert (found.gains, found.problems) == ({"a": -100}, [])
