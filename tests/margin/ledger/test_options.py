"""Premiums, exercises and expiries, on a call at 100 that expires on Wednesday. Its future has a size of
10."""

from decimal import Decimal as D

import pytest

from riskjobs.margin.ledger.day import Day, DayRules, Snapshot
from riskjobs.margin.ledger.positions import PositionLedger
from riskjobs.margin.ledger.prices import SettlementPrices
from riskjobs.margin.ledger.reconciliation import Position
from riskjobs.margin.ledger.rows import FileRow
from riskjobs.margin.ledger.used_prices import UsedPrices
from riskjobs.margin.problems import BreakDecision
from riskjobs.margin.products.future import Future
from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.products.listings import ListedContracts, ListedOptions, OptionExpiry
from riskjobs.margin.products.names import Names
from riskjobs.margin.products.option import OptionTerms
from riskjobs.margin.valuation.market import PriceSource
from tests.margin.ledger.by_hand import FRI, THU, TUE, WED, WEEK, series

FUTURE, CALL = ContractId("X", "XN21"), ContractId("X", f"{WED} C 100")


def listings(last_day=FRI, **terms):
    future = Future(PriceSource("x", "XN21"), D(10), "USD", last_day)
    expiries = {WED: OptionExpiry("XN21", D(90), D(110))}
    return ListedContracts(
        {FUTURE: future}, {"x": ListedOptions(OptionTerms(**terms), expiries, {"XC100": CALL.maturity})}
    )


class Holder:
    """One account. `money` is all that it has been paid, as premium or as variation margin."""

    def __init__(self, calls=0, final=104, decisions=None, **terms):
        listed, call = listings(**terms), series(3, 2.5, max(final - 100, 0))
        prices = {"XN21": series(101, 102, final, 106, 107), CALL.maturity: call}
        settlements = SettlementPrices(
            "USD",
            WEEK,
            lambda _: listed,
            lambda source, _: prices[source.maturity],
            lambda _: {},
            UsedPrices(),
            decisions or {},
        )
        held = {("A", CALL): Position(D(calls), "positions.csv", 2)} if calls else {}
        self.ledger, self.money = PositionLedger(settlements, Names(listed), held), 0

    def day(self, day, positions=None, events=(), opening=False):
        rows = [
            FileRow("A", item, D(lots), None, "positions.csv", 2) for item, lots in (positions or {}).items()
        ]
        snapshot = Snapshot(rows, frozenset(() if positions is None else ["positions.csv"]))
        told = [
            FileRow("A", item, D(lots), None if price is None else D(price), "events.csv", line, event=kind)
            for line, (kind, item, lots, price) in enumerate(events, 2)
        ]
        payments = self.ledger.close_day(Day(day, DayRules(True, False, {}), snapshot, told, opening=opening))
        self.money += sum(each.amount for each in payments) + sum(
            own.gain for own in self.ledger.positions.values()
        )
        return self

    @property
    def held(self):
        return {
            contract: own.quantity for (_, contract), own in self.ledger.positions.items() if own.quantity
        }

    @property
    def problems(self):
        return list(self.ledger.problems(frozenset(["positions.csv"])))

    @property
    def state(self):
        return self.held, self.money, [problem.kind for problem in self.problems]


@pytest.mark.parametrize(("style", "on_tuesday"), [("premium", -40), ("futures", 10)])
@pytest.mark.parametrize(("final", "held", "in_all"), [(104, {FUTURE: 2}, 40), (99, {}, -40)])
def test_both_styles_have_paid_the_same_once_the_option_has_ended(style, on_tuesday, final, held, in_all):
    holder = Holder(final=final, settlement=style).day(TUE, {CALL: 2}, [("trade", "XC100", 2, 2)])
    assert holder.state == ({CALL: 2}, on_tuesday, [])
    assert holder.day(WED, held).state == (held, in_all, [])


@pytest.mark.parametrize("snapshot", [None, {CALL: -5}, {CALL: -3, FUTURE: -2}])
def test_an_early_assignment_fills_the_future_at_the_strike_whenever_the_snapshot_was_taken(snapshot):
    holder = Holder(-5).day(TUE, snapshot, [("assignment", CALL, 2, None)])
    assert holder.state == ({CALL: -3, FUTURE: -2}, -40, [])


def test_an_exercise_that_the_next_snapshot_still_lacks_is_a_break():
    holder = Holder(2).day(WED, {CALL: 2}, [("exercise", CALL, 2, None)]).day(THU, {})
    assert holder.state == ({FUTURE: 2}, 120, ["vanished"])


def test_an_exercise_may_be_written_as_two_trades():
    holder = Holder(2, final=150).day(WED, {FUTURE: 2}, [("trade", CALL, -2, 0), ("trade", FUTURE, 2, 100)])
    assert holder.state == ({FUTURE: 2}, 1000, [])


@pytest.mark.parametrize(
    ("kind", "lots", "terms", "cause"),
    [
        ("exercise", 3, {}, "does not fit the account's position, which is 2"),
        ("assignment", 1, {}, "does not fit"),
        ("expiry", 2, {}, "comes before the option expires"),
        ("exercise", 2, {"exercise": "european"}, "it is European"),
    ],
)
def test_a_row_that_cannot_be_true_is_not_booked(kind, lots, terms, cause):
    holder = Holder(2, **terms).day(TUE, {CALL: 2}, [(kind, CALL, lots, None)])
    assert (holder.held, holder.money) == ({CALL: 2}, 0)
    assert [cause in problem.message and bool(problem.break_id) for problem in holder.problems] == [True]


def test_no_money_moves_on_an_exercise_that_is_only_proposed():
    holder = Holder(2).day(WED, {CALL: 2})
    assert holder.state == ({CALL: 2}, 0, ["exercise"])
    assert holder.day(THU, {}).state == ({CALL: 2}, 0, ["exercise"])
    assert holder.day(FRI, {FUTURE: 2}).state == ({FUTURE: 2}, 140, [])


@pytest.mark.parametrize(("action", "state"), [("accept", ({FUTURE: 2}, 80, [])), ("reject", ({}, 0, []))])
@pytest.mark.parametrize("snapshot", [{CALL: 2}, {}])
def test_a_person_decides_a_proposed_exercise(action, state, snapshot):
    (problem,) = Holder(2).day(WED, snapshot).problems
    assert Holder(2, decisions={problem.break_id: BreakDecision(action)}).day(WED, snapshot).state == state


def test_a_holder_may_decline_some_of_its_options():
    holder = Holder(5).day(WED, {FUTURE: 3}, [("expiry", CALL, 2, None)])
    assert holder.state == ({FUTURE: 3}, 120, [])


@pytest.mark.parametrize(("snapshot", "opening"), [({CALL: -2}, False), ({}, False), ({CALL: -2}, True)])
def test_an_option_that_expires_with_its_future_is_paid_out(snapshot, opening):
    holder = Holder(0 if opening else -2, last_day=WED).day(WED, snapshot, opening=opening)
    assert (holder.money, holder.problems) == (-80, [])
    assert holder.day(THU, {}).state == ({}, -80, [])


@pytest.mark.parametrize(("final", "kind"), [(104, "exercise"), (99, "expiry")])
def test_a_late_notice_of_what_is_booked_already_changes_nothing(final, kind):
    held = {FUTURE: 2} if final > 100 else {}
    holder = Holder(2, final).day(WED, held).day(THU, held, [(kind, CALL, 2, None)])
    assert holder.state == (held, 120 if held else 0, [])


def test_a_premium_in_other_units_is_withheld():
    holder = Holder().day(TUE, {CALL: -2}, [("trade", CALL, -2, 250)])
    assert holder.state == ({CALL: -2}, 50, ["trade_price"])


@pytest.mark.parametrize(
    "name", ["XC100", "X XC100", f"X {WED} C 100.00", f"XN21 {WED} C 100", "X 2021-06 C 100"]
)
def test_an_option_has_one_identity(name):
    assert Names(listings()).resolve(name) == CALL


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        (f"X {THU} C 100", "the nearest expiries are 2021-06-23"),
        (f"X {WED} C 10000", "far from those that are listed, 90 to 110"),
        ("X 2021-09 C 100", "gives only a month"),
        (f"Y {WED} C 100", 'no contract is named "Y"'),
    ],
)
def test_a_name_that_is_no_options_says_why(name, cause):
    assert cause in Names(listings()).resolve(name).message
