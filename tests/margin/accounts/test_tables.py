"""Positions, marks, margins and problems as they are stored and shown."""

from decimal import Decimal as D
from types import SimpleNamespace

import pandas as pd

from riskjobs.margin.accounts import tables
from riskjobs.margin.accounts.limits import PositionLimits
from riskjobs.margin.accounts.requirement import MarginCase, requirements
from riskjobs.margin.accounts.wording import in_currency, problem_lines
from riskjobs.margin.ledger.entries import Entry
from riskjobs.margin.ledger.reconciliation import Position
from riskjobs.margin.problems import Problem
from tests.margin.accounts.by_hand import FRIDAY, MONDAY, SPREAD, THURSDAY, account, mark, rates


def test_the_positions_table_has_what_is_open_disputed_or_booked():
    held = {"a": ("-0.5", None), "b": (0, 4), "c": (0, None)}
    positions = {
        (name, "GC"): Position(D(lots), "p.csv", 2, claimed=claim) for name, (lots, claim) in held.items()
    }
    posted = [("a", "GC", 5), ("a", "GC", 2), ("a", None, 1), ("b", "OLD", 0), ("d", "NEW", -3)]
    entries = [Entry(FRIDAY, name, contract, "", D(amount)) for name, contract, amount in posted]
    accounts = {name: account() for name in "bcd"} | {"a": account([("GC", "-0.5")])}
    table = tables.position_table(
        positions, entries, accounts, {"GC": mark("GC")}, rates(initial=D(110)), {"a": {"GC": D(230)}}
    )
    assert table.drop(columns=["file", "line", "matched"]).fillna(-1).to_numpy().tolist() == [
        ["a", "GC", -0.5, 20, 7, 55, -1, 230],
        ["d", "NEW", 0, -1, -3, 0, -1, -1],
        ["b", "GC", 0, 20, 0, 0, 4, -1],
    ]


def test_marks_are_in_the_houses_currency_and_maturities_in_their_own():
    expiries = {"CL April": THURSDAY, "CL May": FRIDAY, "CL June": MONDAY, "GC": None}
    marks = {name: mark(name, 20, "EUR", 2, expiry) for name, expiry in expiries.items()}
    prices = SimpleNamespace(on=lambda *_: SimpleNamespace(base=D(19)))
    table = tables.mark_table(marks, rates(), prices, FRIDAY)[["contract", "initial_long", "initial_short"]]
    assert table.to_numpy().tolist() == [[name, 200, 240] for name in ("CL May", "CL June", "GC")]
    marks |= {name: mark(name, finished=True) for name in ("CL April", "CL May")}
    table = tables.maturity_table(marks)[["maturity", "side", "expiry_rise", "initial", "maintenance"]]
    assert table.to_numpy().tolist() == [["June", "long", 0, 100, 75], ["June", "short", 10, 120, 90]]


def test_margins_and_broken_limits_become_rows():
    margins = {"a": requirements([MarginCase(SPREAD)], rates())[0]}
    (row,) = tables.margin_table(margins, {}).itertuples()
    assert (row.offsets, row.initial, row.diversification, row.change) == (-120, 80, 0.75, None)
    limits = PositionLimits({"CL": D(0), "CL June": D(0)}, {})
    assert tables.breach_table(margins, limits, rates()).to_numpy().tolist() == [["a", "CL June", -1, 0]]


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
