"""From a settled ledger to accounts and their calls, with no store. A long lot pays 100, and keeps 75."""

from dataclasses import replace
from datetime import date, datetime, timedelta
from decimal import Decimal as D

import numpy as np
import pandas as pd
import pytest

from riskjobs.margin.accounts.rates.scenarios import Scenarios
from riskjobs.margin.ledger.batches import Batch, Batches, Period
from riskjobs.margin.ledger.cash import StatedBalance
from riskjobs.margin.ledger.entries import CashEntry, Entry, Variation
from riskjobs.margin.ledger.events.legs import Payment
from riskjobs.margin.ledger.prices import SettlementPrices
from riskjobs.margin.ledger.reconciliation import Position
from riskjobs.margin.ledger.rows import FileRow
from riskjobs.margin.ledger.schedule import LedgerHistory, Schedule
from riskjobs.margin.ledger.series import PriceSeries
from riskjobs.margin.ledger.settle import Settled
from riskjobs.margin.money import LARGEST
from riskjobs.margin.night import CallsAndCash, HandedOn, LastMargin, NightInputs, Published, margin_night
from riskjobs.margin.options import KINDS_OF_FILE, Accounts
from riskjobs.margin.problems import Problem
from riskjobs.margin.valuation.currencies import Currencies
from tests.margin.accounts.by_hand import FRIDAY, MONDAY, THURSDAY, WORST, asset, mark

WEDNESDAY = MONDAY + timedelta(2)
DAYS = pd.bdate_range("2021-06-21", "2021-07-09").date.tolist()
MARKS = {name: mark(name) for name in ("GC", "SI", "CL")}
MARKS |= {"OLD": mark("OLD", finished=True), "ODD": mark("ODD", fault="why")}
# Silver moves with gold, and oil by itself.
GAINS = np.array([[-0.5, 0.5, 0, 0], [-0.5, 0.5, 0, 0], [0, 0, -0.5, 0.5]])
SCENARIOS = Scenarios(
    [asset(name, [20]) for name in ("gc", "si", "cl")], GAINS, {}, WORST, 1, Currencies(), {}
)
OPTIONS = {
    "currency": "USD",
    "rates": {"EUR/USD": 1.25, "JPY/USD": "yen"},
    "haircuts": {"EUR": "0.1"},
    "securities": {
        "Bill": {"currency": "USD", "price": 98.0, "haircut": "0.02"},
        "Bund": {"currency": "EUR", "price": "bund", "haircut": "0.05"},
    },
}
SERIES = {
    "yen": PriceSeries([THURSDAY], [D("0.01")], lambda _: FRIDAY, fault="late"),
    "bund": PriceSeries([FRIDAY], [D(104)]),
}


def ledger(held=(("GC", 2),), cash=300, problems=(), gained=0, paid=(), **more):
    """That of the one account "a". `paid` are the kinds and amounts of the night's cash entries."""
    given = {
        "positions": {("a", name): Position(D(lots), "p.csv", 2) for name, lots in held},
        "entries": [Entry(FRIDAY, "a", "GC", "move", D(gained))],
        "cash": [CashEntry(FRIDAY, "a", "USD", kind, "", D(amount)) for kind, amount in paid],
        "balances": {
            "a": {name: D(x) for name, x in (cash if isinstance(cash, dict) else {"USD": cash}).items()}
        },
        "variation": {"a": [Variation("a", "USD", FRIDAY, FRIDAY, True, D(gained))]},
        "position_problems": list(problems),
        "problems": list(problems),
    }
    return Settled(**given | more)


def night(settled, day=FRIDAY, snapshots=None, faults=(), trade_sources=(), options=(), **published):
    """`snapshots` has each positions file's date, and `faults` are by kind of file."""
    accounts = Accounts(**OPTIONS | dict(options))
    files = {
        kind: Batches(kind, Period(day, date.min, day), faults=dict(faults).get(kind, []))
        for kind in KINDS_OF_FILE
    }
    dated = {
        "positions": snapshots or {"p.csv": day},
        "collateral": {"c.csv": THURSDAY},
        "trades": {"t.csv": day},
    }
    for kind, days in dated.items():
        files[kind].batches = {(on, file): Batch(kind, on, file, file) for file, on in days.items()}
        files[kind].expect(days)
    schedule = Schedule(accounts, day, day, files, DAYS, LedgerHistory(list(published.get("history", ()))))
    prices = SettlementPrices(
        "USD", [day], lambda _: {}, lambda s, _: SERIES[s.instrument], schedule.rate_sources
    )
    inputs = NightInputs(
        schedule, settled, prices, MARKS, SCENARIOS, DAYS, Published(**published), dict(trade_sources)
    )
    return margin_night(inputs)


def kinds(results):
    return [(problem.account, problem.kind) for problem in results.problems]


def calls(results):
    return [(call.issued, call.amount, call.outstanding, call.status, call.age) for call in results.calls]


def left_open(results):
    return [call for call in results.calls if call.outstanding]


@pytest.mark.parametrize(
    ("cash", "worth", "problems"),
    [
        ({"USD": 100, "EUR": 80}, 190, []),
        ({"USD": "0.019"}, "0.01", []),
        ({"EUR": -80}, -100, []),
        ({"BILL": 1000}, "960.4", []),
        ({"BUND": 1000}, 1235, []),
        ({"JPY": 900}, 9, ["rate"]),
        ({"GBP": 900}, 0, ["rate"]),
        ({"USD": -LARGEST}, 0, ["unreadable"]),
    ],
)
def test_collateral_is_priced_converted_and_cut_and_a_debt_is_owed_in_full(cash, worth, problems):
    found = night(ledger(cash=cash))
    assert found.statements[0].collateral == sum(each.collateral for each in found.balances) == D(worth)
    assert (kinds(found), found.statements[0].complete) == ([("a", kind) for kind in problems], not problems)


@pytest.mark.parametrize(
    ("contract", "lots", "claim", "problem", "books", "found", "sound"),
    [
        ("GC", 2, None, None, [{"GC": 2}], [], True),
        ("GC", 0, 3, "break", [{}, {"GC": 3}], ["break"], True),
        ("OLD", 2, 3, None, [{}], [], True),
        ("OLD", 0, 3, "expired", [{}, {"OLD": 3}], ["expired"], False),
        ("ODD", 2, None, None, [{"ODD": 2}], ["margin"], True),
        ("ODD", 2, None, "price", [{"ODD": 2}], ["price"], True),
        ("NEW", 2, None, "unknown", [{}], ["unknown"], False),
    ],
)
def test_an_account_holds_what_can_still_lose(contract, lots, claim, problem, books, found, sound):
    problems = [Problem("a", "p.csv", 2, problem, "why", contract)] if problem else []
    positions = {("a", contract): Position(D(lots), "p.csv", 2, claimed=claim)}
    results = night(ledger(problems=problems, positions=positions))
    held = results.accounts["a"]
    assert (held.books, held.open_positions, held.sound, held.complete) == (
        books,
        bool(lots),
        sound,
        not found,
    )
    assert kinds(results) == [("a", kind) for kind in found]


TORN = Problem(None, "q.csv", None, "unreadable", "torn")
MISSING = Problem(None, "t-*.csv", None, "missing_file", "none came", day=FRIDAY)
EVERYONE = {"a", "b", "cash", "flat"}


@pytest.mark.parametrize(
    ("second", "faults", "nameless", "incomplete"),
    [
        (FRIDAY, {}, [], set()),
        (THURSDAY, {}, [], {"b", "cash", "flat"}),
        (FRIDAY, {"positions": [TORN]}, [], {"b", "cash", "flat"}),
        (FRIDAY, {}, [TORN._replace(line=3)], {"cash"}),
        (FRIDAY, {}, [TORN._replace(file="t.csv", line=3)], EVERYONE),
        *((FRIDAY, {kind: [TORN]}, [], EVERYONE) for kind in ("trades", "cash", "transfers")),
        (FRIDAY, {"collateral": [TORN._replace(file="c.csv")]}, [], EVERYONE),
        (FRIDAY, {"collateral": [TORN._replace(file="gone*")]}, [], set()),
        (FRIDAY, {}, [MISSING], {"a", "cash", "flat"}),
    ],
)
def test_a_fault_in_a_file_reaches_those_who_may_be_in_it(second, faults, nameless, incomplete):
    held = {"a": (1, "p.csv"), "b": (1, "q.csv"), "flat": (0, "q.csv")}
    positions = {(name, "GC"): Position(D(lots), file, 2) for name, (lots, file) in held.items()}
    settled = ledger(problems=nameless, positions=positions, balances={"cash": {"USD": D(1)}})
    sources = {"a": ["t-*.csv"], "b": ["other-*.csv"]}
    found = night(settled, snapshots={"p.csv": FRIDAY, "q.csv": second}, faults=faults, trade_sources=sources)
    assert {name for name, account in found.accounts.items() if not account.complete} == incomplete


def test_an_old_balance_is_out_of_date_only_where_balances_are_the_only_record():
    settled = ledger(
        stated={"a": {"USD": StatedBalance(THURSDAY, FileRow("a", "USD", D(300), None, "c.csv", 2))}}
    )
    assert (kinds(night(settled)), kinds(night(settled, options={"cash": []}))) == (
        [],
        [("a", "out_of_date")],
    )


def test_an_incomplete_account_keeps_the_margin_that_was_published_in_any_currency():
    last = [LastMargin("a", "EUR", D(400), D(320)), LastMargin("a", "USD", D(450), D(300))]
    (found,) = night(ledger(problems=[Problem("a", None, None, "break", "why")]), margins=last).statements
    assert (found.initial, found.maintenance) == (500, 400)


def test_a_problem_with_money_alone_holds_no_margin_up():
    last = [LastMargin("a", "USD", D(900), D(800))]
    broken = night(ledger(problems=[Problem("a", None, None, "cash", "why")]), margins=last)
    corrected = night(ledger(gained=5), margins=last, handed_on=HandedOn([], []))
    for (stated,) in (broken.statements, corrected.statements):
        assert (stated.status, stated.initial, stated.call) == ("incomplete", 200, 0)


@pytest.fixture
def called():
    """Friday's call of 80, which is due on Monday."""
    return night(ledger(cash=120)).calls


def test_a_call_is_due_on_the_next_business_day_and_has_the_same_id_on_every_run(called):
    (call,) = called
    assert call[1:] == ("a", "USD", FRIDAY, datetime(2021, 6, 28, 12), 80, 80, "open", 0)
    (later,) = night(ledger(cash=100), options={"calls": {"due_days": 2, "due_time": "09:30"}}).calls
    assert (later.id, later.due) == (call.id, datetime(2021, 6, 29, 9, 30))


@pytest.mark.parametrize(
    ("cash", "paid", "outstanding", "status", "asked"),
    [
        (120, [], 80, "overdue", 80),
        (199, [], 80, "overdue", 1),
        (200, [], 0, "covered", 0),
        (160, [("deposit", 30)], 50, "overdue", 40),
        (160, [("deposit", 80)], 0, "paid", 0),
        (160, [("deposit", 80), ("withdrawal", -10)], 10, "overdue", 10),
        (160, [("transfer", 80), ("fee", -10)], 0, "paid", 0),
        (160, [("interest", 80)], 80, "overdue", 40),
    ],
)
def test_a_call_stays_until_it_is_paid_or_the_account_is_back_at_its_initial_margin(
    called, cash, paid, outstanding, status, asked
):
    found = night(ledger(cash=cash, paid=paid), MONDAY, calls=called)
    assert calls(found) == [(FRIDAY, 80, outstanding, status, 1)]
    assert (found.statements[0].call, found.statements[0].status) == (asked, "call" if asked else "ok")


def test_an_incomplete_account_is_not_taken_to_have_recovered(called):
    found = night(ledger(problems=[Problem("a", None, None, "break", "why")]), MONDAY, calls=called)
    assert calls(found) == [(FRIDAY, 80, 80, "overdue", 1)]


def test_a_further_loss_is_a_further_call_and_a_payment_meets_the_oldest_first(called):
    monday = night(ledger(cash=90), MONDAY, calls=called)
    assert calls(monday) == [(FRIDAY, 80, 80, "overdue", 1), (MONDAY, 30, 30, "open", 0)]
    found = night(ledger(cash=180, paid=[("deposit", 90)]), WEDNESDAY, calls=monday.calls[::-1])
    assert calls(found) == [(FRIDAY, 80, 0, "paid", 3), (MONDAY, 30, 20, "overdue", 2)]


@pytest.mark.parametrize(
    ("posted", "day", "taken", "again"),
    [(80, MONDAY, 80, 80), (100, MONDAY, 30, 10), (160, MONDAY, 80, 0), (80, WEDNESDAY, 80, 0)],
)
def test_a_call_is_owed_again_if_its_payment_is_taken_back(called, posted, day, taken, again):
    """A withdrawal on a later day takes no payment back. The account stays above its maintenance margin."""
    deposit = CashEntry(MONDAY, "a", "USD", "deposit", "", D(posted))
    monday = night(ledger(cash=160, paid=[("deposit", posted)]), MONDAY, calls=called)
    history = {FRIDAY: CallsAndCash(called, []), MONDAY: CallsAndCash(monday.calls, [deposit])}
    settled = ledger(cash=160)
    settled.cash = [deposit._replace(day=day, amount=D(-taken))]
    found = night(settled, WEDNESDAY, history=history)
    assert calls(found) == ([(FRIDAY, 80, again, "overdue", 3)] if again else [])


def test_so_it_is_if_the_payment_is_taken_back_after_its_night_was_handed_on(called):
    deposit = CashEntry(MONDAY, "a", "USD", "deposit", "", D(80))
    monday = night(ledger(cash=160, paid=[("deposit", 80)]), MONDAY, calls=called)
    published = {"history": {FRIDAY: CallsAndCash(called, [])}, "handed_on": HandedOn([], [deposit])}
    found = night(ledger(cash=160), MONDAY, calls=monday.calls, **published)
    assert calls(found) == [(FRIDAY, 80, 80, "overdue", 1)]


def test_a_withdrawal_that_is_taken_back_after_its_night_was_handed_on_is_no_payment(called):
    handed_on = HandedOn([], [CashEntry(MONDAY, "a", "USD", "withdrawal", "", D(-80))])
    found = night(ledger(cash=160), MONDAY, calls=called, handed_on=handed_on)
    assert calls(found) == [(FRIDAY, 80, 80, "overdue", 1)]


def test_an_account_that_has_had_no_balance_is_incomplete_while_the_only_record_is_late():
    assert kinds(night(ledger(), options={"cash": []})) == [("a", "out_of_date")]


def late(held, lost, **more):
    problem = Problem("a", "p.csv", 3, "price", "late", held[-1][0], FRIDAY)
    return night(ledger(held, 200, [problem], -lost), **more)


@pytest.mark.parametrize(
    ("held", "lost", "firm", "provisional"),
    [
        ([("GC", 1), ("CL", 1)], 90, 0, 90),
        ([("GC", 1), ("SI", -1)], 90, 0, 110),
        # Two longs that move together are no hedge.
        ([("GC", 1), ("SI", 1)], 90, 90, 0),
        # A leg cannot make good more than five times its margin.
        ([("GC", 1), ("CL", 1)], 700, 200, 500),
        # It was short of margin before the price was late.
        ([("GC", 3), ("CL", 1)], 90, 200, 90),
    ],
)
def test_the_part_of_a_call_that_rests_on_a_late_leg_is_provisional(held, lost, firm, provisional):
    found = late(held, lost)
    amounts = {call.status: call.amount for call in found.calls}
    assert (amounts.get("open", 0), amounts.get("provisional", 0)) == (firm, provisional)
    assert found.statements[0].call == firm
    assert found.statements[0].provisional_call == (firm + provisional if provisional else None)


def test_a_provisional_call_gives_way_on_the_next_night():
    found = night(ledger(cash=110), MONDAY, calls=left_open(late([("GC", 1), ("CL", 1)], 90)))
    assert calls(found) == [(FRIDAY, 90, 0, "cancelled", 1), (MONDAY, 90, 90, "open", 0)]


@pytest.mark.parametrize(
    ("paid", "told"),
    [
        ([("withdrawal", -50)], False),
        ([("withdrawal", "-50.01")], True),
        ([("fee", -90), ("opening", -90)], False),
    ],
)
def test_a_withdrawal_beyond_the_published_excess_is_told_and_the_figures_stand(paid, told):
    found = night(ledger(paid=paid), excess={"a": D(50)})
    assert (kinds(found), found.statements[0].status) == ([("a", "withdrawal")] * told, "ok")


@pytest.mark.parametrize(("gained", "problems"), [(-180, []), (-170, ["settled"]), (-250, ["settled"])])
def test_a_night_that_was_handed_on_keeps_its_variation_and_its_call(gained, problems):
    first = ledger(gained=-180, paid=[("deposit", 20)])
    issued = night(first).calls
    found = night(
        ledger(gained=gained, paid=[("deposit", 20)]),
        calls=issued,
        handed_on=HandedOn(first.entries, first.cash),
    )
    (stated,) = found.statements
    assert (stated.variation, stated.provisional_variation) == (-180, gained if problems else None)
    assert (found.calls, found.entries, kinds(found)) == (
        issued,
        first.entries,
        [("a", kind) for kind in problems],
    )


def test_a_higher_margin_on_a_night_that_was_handed_on_is_a_call_of_its_own(called):
    found = night(ledger([("GC", 3)], cash=120), calls=called, handed_on=HandedOn([], []))
    assert [call.amount for call in found.calls] == [80, 100] and len({call.id for call in found.calls}) == 2


def test_what_is_kept_back_or_disputed_is_rounded_against_the_account_and_a_payment_is_cut_as_collateral(
    called,
):
    disputed = [Payment("a", "EUR", D("-100.001"), "", "")]
    account = night(ledger(kept_back={"a": D("0.001")}, disputed=disputed)).accounts["a"]
    assert (account.kept_back, account.disputed) == (D("0.01"), D("112.51"))
    paid = replace(ledger(cash=160), cash=[CashEntry(MONDAY, "a", "EUR", "deposit", "", D("0.5"))])
    assert night(paid, MONDAY, calls=called).calls[0].outstanding == D("79.44")


def test_an_account_pays_its_multiplier_and_a_name_in_the_terms_makes_no_account():
    found = night(ledger(), options={"terms": {"a": {"multiplier": 2}, "b": {"multiplier": 3}}})
    assert [(stated.account, stated.initial) for stated in found.statements] == [("a", 400)]


def test_an_account_with_nothing_is_stated_only_while_tonights_collateral_file_has_it():
    def listed(**days):
        rows = {
            asset: StatedBalance(day, FileRow("b", asset, D(0), None, "c.csv", 2))
            for asset, day in days.items()
        }
        return "b" in night(ledger(stated={"b": rows})).accounts

    assert listed(USD=FRIDAY, EUR=THURSDAY) and not listed(USD=THURSDAY)


def test_a_broken_collateral_file_spares_an_account_that_has_tonights_balance_from_another():
    rows = {"USD": StatedBalance(FRIDAY, FileRow("a", "USD", D(300), None, "d.csv", 2))}
    rows["EUR"] = StatedBalance(THURSDAY, FileRow("a", "EUR", D(0), None, "d.csv", 3))
    found = night(
        ledger(stated={"a": rows}), faults={"collateral": [TORN._replace(file="c.csv")]}, options={"cash": []}
    )
    assert kinds(found) == [(None, "unreadable")]


def test_a_payment_meets_no_provisional_call_and_a_break_makes_no_call_provisional():
    provisional = left_open(late([("GC", 1), ("CL", 1)], 90))
    found = night(ledger(cash=300, paid=[("deposit", 90)]), MONDAY, calls=provisional)
    assert [call.status for call in found.calls] == ["cancelled"]
    broken = Problem("a", "p.csv", 3, "break", "why", "CL", FRIDAY, "1")
    assert night(ledger([("GC", 1), ("CL", 1)], 200, [broken], -90)).statements[0].call == 90


def test_a_deposit_to_a_name_that_differs_only_by_case_frees_no_money():
    found = night(ledger(balances={"a": {"USD": D(300)}, "A": {"USD": D(9)}, "b": {"USD": D(9)}}))
    assert kinds(found) == [("A", "unknown")]
