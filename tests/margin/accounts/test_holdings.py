"""From the ledger and the collateral's rows to accounts, and to their tables."""

from decimal import Decimal as D
from types import SimpleNamespace

import pandas as pd
import pytest

from riskjobs.margin.accounts import tables
from riskjobs.margin.accounts.collateral import add_unbooked, check_collateral, enter_collateral
from riskjobs.margin.accounts.holdings import Holding, House, Settled
from riskjobs.margin.accounts.limits import PositionLimits
from riskjobs.margin.accounts.requirement import MarginCase, requirements
from riskjobs.margin.accounts.wording import in_currency, problem_lines
from riskjobs.margin.ledger.files import FileRow
from riskjobs.margin.ledger.intake import AccountBatch
from riskjobs.margin.ledger.problems import Fault, Problem
from riskjobs.margin.ledger.rates import Rate
from riskjobs.margin.ledger.reconciliation import Position
from riskjobs.margin.ledger.settlement import Entry
from riskjobs.margin.money import LARGEST
from tests.margin.accounts.by_hand import FRIDAY, MONDAY, SPREAD, THURSDAY, mark, tariff

RATES = {"USD": Rate(D(1)), "EUR": Rate(D("1.25")), "JPY": Rate(D("0.01"), "late")}
MARKS = {
    "GC": mark("GC"),
    "OLD": mark("OLD", finished=True),
    "ODD": mark("ODD", fault=Fault("margin", "why")),
}


def kinds(house):
    return [(own.account, own.kind) for own in house.problems]


def deposit(currency, amount, day=FRIDAY, line=2, account="a", file="c.csv", fault=""):
    return day, FileRow(account, currency, D(amount), None, file, line, fault)


@pytest.mark.parametrize(
    ("deposits", "worth", "problems"),
    [
        ([deposit("USD", 100), deposit("EUR", 80)], 190, []),
        ([deposit("EUR", "0.8")], "0.9", []),
        ([deposit("EUR", -80)], -100, []),
        ([deposit("USD", 50, THURSDAY), deposit("USD", 100)], 100, []),
        ([deposit("USD", 500, THURSDAY, 3), deposit("USD", 100)], 100, []),
        ([deposit("USD", 50, THURSDAY)], 50, ["out_of_date"]),
        ([deposit("USD", 100), deposit("USD", 70, line=3)], 70, ["duplicate"]),
        ([deposit("JPY", 900)], 9, ["rate"]),
        ([deposit("GBP", 900)], 0, ["rate"]),
        ([deposit("GBP", 0)], 0, []),
        ([deposit("USD", -LARGEST)], 0, ["unreadable"]),
        ([deposit("USD", 5, fault="torn")], 0, ["unreadable"]),
    ],
)
def test_collateral_is_converted_and_cut_and_a_debt_is_owed_in_full(deposits, worth, problems):
    house = House(FRIDAY)
    enter_collateral(house, deposits, RATES, {"EUR": D("0.1")})
    own = house.accounts["a"]
    assert own.collateral == sum(own.deposits.values()) == D(worth)
    assert kinds(house) == [("a", kind) for kind in problems] and own.complete == (not problems)


def test_older_collateral_gains_the_variation_that_was_published_since():
    house = House(FRIDAY)
    rows = [
        deposit("USD", 100, THURSDAY),
        deposit("USD", 7, account="b"),
        deposit("EUR", 0, THURSDAY, 3, "b"),
    ]
    dates = enter_collateral(house, rows, RATES, {})
    add_unbooked(house, dates, [(THURSDAY, name, D(5)) for name in ("a", "b", "gone")])
    assert {name: own.collateral for name, own in house.accounts.items()} == {"a": 105, "b": 7}
    house.problems.clear()
    check_collateral(house, {"a": FRIDAY}, [Problem(None, "d.csv", None, "unreadable", "torn")])
    assert kinds(house) == [(None, "unreadable"), ("b", "unreadable")]


def settled(held, problems=(), entries=(), provisional=()):
    positions = {key: Position(D(lots), file, 2, claimed=claim) for key, (lots, claim, file) in held.items()}
    return Settled(positions, list(entries), list(provisional), list(problems))


def entered(night):
    house = House(FRIDAY)
    house.enter(night, MARKS)
    return house


@pytest.mark.parametrize(
    ("contract", "lots", "claim", "problem", "books", "found", "sound"),
    [
        ("GC", 2, None, None, [{"GC": 2}], [], True),
        ("GC", 0, 3, "position", [{}, {"GC": 3}], ["position"], True),
        ("OLD", 2, 3, None, [{}], [], True),
        ("OLD", 0, 3, "expired", [{}, {"OLD": 3}], ["expired"], False),
        ("ODD", 2, None, None, [{"ODD": 2}], ["margin"], True),
        ("ODD", 2, None, "price", [{"ODD": 2}], ["price"], True),
        ("NEW", 2, None, "unknown", [{}], ["unknown"], False),
    ],
)
def test_an_account_holds_what_can_still_lose(contract, lots, claim, problem, books, found, sound):
    problems = [Problem("a", "p.csv", 2, problem, "why", contract)] if problem else []
    house = entered(settled({("a", contract): (lots, claim, "p.csv")}, problems))
    own = house.accounts["a"]
    assert (own.books, own.positions, own.sound, own.complete) == (books, bool(lots), sound, not found)
    assert kinds(house) == [("a", kind) for kind in found]


def intake(days=(), faults=()):
    batches = [AccountBatch(day, file, "", False) for file, day in dict(days).items()]
    period = SimpleNamespace(night=FRIDAY)
    return SimpleNamespace(period=period, latest=lambda *_: batches, open_faults=lambda _: list(faults))


TORN = Problem(None, "q.csv", None, "unreadable", "torn")


@pytest.mark.parametrize(
    ("second", "faults", "of_trades", "unknown", "incomplete"),
    [
        (FRIDAY, [], [], [], set()),
        (THURSDAY, [], [], [], {"b", "cash", "flat"}),
        (FRIDAY, [TORN], [], [], {"b", "cash", "flat"}),
        (FRIDAY, [], [], [TORN], {"cash"}),
        (FRIDAY, [], [TORN], [], {"a", "b", "cash", "flat"}),
        (FRIDAY, [], [], [TORN._replace(break_id="1")], {"a", "b", "cash", "flat"}),
    ],
)
def test_a_doubt_about_a_file_reaches_those_who_may_be_in_it(second, faults, of_trades, unknown, incomplete):
    held = {
        ("a", "GC"): (1, None, "p.csv"),
        ("b", "GC"): (1, None, "q.csv"),
        ("flat", "GC"): (0, None, "q.csv"),
    }
    night = settled(held, unknown, provisional=[("cash", D(1))])
    house = entered(night)
    house.check_files(night, intake({"p.csv": FRIDAY, "q.csv": second}, faults), intake(faults=of_trades))
    assert {name for name, own in house.accounts.items() if not own.complete} == incomplete
    if second == THURSDAY or faults:
        (told,) = (own.message for own in house.problems if own.account == "b")
        assert told.startswith(
            "no positions of" if faults else f"the latest positions in this file: {THURSDAY}"
        )


def test_the_positions_table_has_what_is_open_disputed_or_booked():
    held = {("a", "GC"): (-2, None, "p.csv"), ("b", "GC"): (0, 4, "p.csv"), ("c", "GC"): (0, None, "p.csv")}
    booked = [("a", "GC", 5), ("a", "GC", 2), ("a", "", 1), ("b", "OLD", 0), ("d", "NEW", -3)]
    entries = [Entry(FRIDAY, name, contract, "", D(amount)) for name, contract, amount in booked]
    night = settled(held, entries=entries, provisional=[("a", D(-4)), ("a", D(-1))])
    accounts = entered(night).accounts
    assert (accounts["a"].variation, accounts["a"].provisional) == (8, -5)
    table = tables.position_table(night, accounts, MARKS, {"a": {"GC": D(230)}}).drop(
        columns=["file", "line"]
    )
    assert table.fillna(-1).to_numpy().tolist() == [
        ["a", "GC", -2, 20, 7, 220, -1, 230],
        ["d", "NEW", 0, -1, -3, 0, -1, -1],
        ["b", "GC", 0, 20, 0, 0, 4, -1],
    ]


def test_marks_are_in_the_houses_currency_and_maturities_in_their_own():
    expiries = {"CL April": THURSDAY, "CL May": FRIDAY, "CL June": MONDAY, "GC": None}
    marks = {name: mark(name, 20, "EUR", 2, expiry) for name, expiry in expiries.items()}
    board = SimpleNamespace(preview=lambda *_: SimpleNamespace(settled=SimpleNamespace(base=D(19))))
    table = tables.mark_table(marks, board, FRIDAY)[["contract", "initial_long", "initial_short"]]
    assert table.to_numpy().tolist() == [[name, 200, 240] for name in ("CL May", "CL June", "GC")]
    marks |= {name: mark(name, finished=True) for name in ("CL April", "CL May")}
    table = tables.maturity_table(marks)[["maturity", "side", "expiry_rise", "initial", "maintenance"]]
    assert table.to_numpy().tolist() == [["June", "long", 0, 100, 75], ["June", "short", 10, 120, 90]]


def test_margins_and_broken_limits_become_rows():
    margins = {"a": requirements([MarginCase(SPREAD)], tariff())[0]}
    (row,) = tables.margin_table(margins, {}).itertuples()
    assert (row.offsets, row.initial, row.diversification, row.change) == (-120, 80, 0.75, None)
    limits = PositionLimits({"CL": D(0), "CL June": D(0)}, {})
    assert tables.breach_table(margins, limits, tariff()).to_numpy().tolist() == [["a", "CL June", -1, 0]]


def test_amounts_and_problems_are_put_for_a_person():
    table = pd.DataFrame({"currency": "JPY", "call": [D("5.0000"), None]})
    assert list(map(str, in_currency(table)["call"])) == ["5", "None"]
    problems = pd.DataFrame(
        [
            Problem("a", "inbox/p.csv", 2, "position", "p.csv differs", break_id="7"),
            Problem(None, "inbox/p.csv", None, "unreadable", "p.csv is torn"),
            Problem(None, "inbox/p.csv", None, "out_of_date", "old"),
            Problem(None, None, None, "setting", "idle"),
        ]
    )
    lines = ['account "a" is incomplete: inbox/p.csv line 2: p.csv differs (break 7)']
    lines += ["accounts: p.csv is torn", "accounts: inbox/p.csv: old", "accounts: idle"]
    assert list(problem_lines(problems)) == list(problem_lines(problems, 4)) == lines
    assert list(problem_lines(problems, 1))[1].startswith("and 3 more")


def test_a_fraction_of_a_lot_is_charged_for_its_own_side():
    own = mark("GC")
    line = tariff().lines["GC"]._replace(**own.charges)
    for lots, amount in ((D("0.5"), 100), (D("-0.5"), 110)):
        assert Holding(own, lots).charge.initial == line.charge(lots).initial == amount


def test_a_position_that_was_closed_needs_no_snapshot():
    night = settled({("a", "GC"): (1, None, "p.csv"), ("a", "OLD"): (0, None, "gone.csv")}, [])
    house = entered(night)
    house.check_files(night, intake({"p.csv": FRIDAY}), intake())
    assert house.accounts["a"].complete
