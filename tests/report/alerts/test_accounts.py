"""What is said, and advised, about each state that an account can be in."""

from datetime import date, datetime
from decimal import Decimal as D

import pandas as pd
import pyarrow as pa
import pytest

from riskjobs.report.alerts import accounts, calls, overdue
from riskjobs.report.alerts.kinds import AlertInputs, Rule
from riskjobs.report.alerts.verdict import Verdict
from riskjobs.report.data.results import Results, Row
from riskjobs.report.formats import Dates
from riskjobs.report.html.environment import Templates
from riskjobs.report.statements.figures import AccountStatement
from riskjobs.report.statements.notice import StatementNotice
from riskjobs.settings.report import Report

DAY = date(2008, 10, 2)
ACCOUNT = {"account": "A", "currency": "USD", "call": D(0), "equity": D(28_000), "maintenance": D(30_000)}
ACCOUNT |= {"provisional_call": None, "provisional_variation": None, "kept_back": D(0)}
CALL = {"id": "c1", "account": "A", "currency": "USD", "issued": DAY, "due": datetime(2008, 10, 3, 12)}
CALL |= {"outstanding": D(12_000), "status": "open", "age": 0}
PROVISIONAL = [CALL | {"status": "provisional"}]
UNUSED = (
    "limit_breaches",
    "missed_nights",
    "account_corrections",
    "assumed_trades",
    "cash_days",
    "calls",
    "subjects",
)


def verdict(figures=(), problems=(), **tables):
    faults = [
        {
            "account": "A",
            "kind": kind,
            "message": "it is so",
            "file": None,
            "line": None,
            "break_id": name,
            "contract": None,
            "cause": None,
        }
        for kind, name in problems
    ]
    tables = dict.fromkeys(UNUSED, ()) | tables
    tables |= {"accounts": [ACCOUNT | dict(figures)], "account_problems": faults}
    results = Results(
        DAY, None, {name: pa.table(pd.DataFrame(list(rows))) for name, rows in tables.items()}, {}
    )
    rules = [
        rule for part in (overdue, calls, accounts) for rule in vars(part).values() if isinstance(rule, Rule)
    ]
    evidence = AlertInputs(results, {}, Dates(jalali=False))
    return Verdict([alert for rule in rules for alert in rule.find(evidence)], (), Report())


@pytest.mark.parametrize("status", ["open", "overdue"])
def test_an_unmet_call_needs_action_although_the_night_asks_for_nothing(status):
    (alert,) = verdict({"equity": D(50_000)}, calls=[CALL | {"status": status}]).pressing
    assert "12,000.00" in alert.text and "c1" in alert.text and "while it is incomplete" in alert.text


def test_a_call_says_what_smaller_payment_would_end_it():
    (alert,) = verdict({"equity": D(33_000), "call": D(7000)}, calls=[CALL]).alerts
    assert "A payment of 7,000.00" in alert.text and "under maintenance" not in alert.text


def test_a_night_that_kept_no_calls_is_told_as_it_was():
    (alert,) = verdict({"call": D(12_000)}).alerts
    told = "Must pay 12,000.00 USD: equity of 28,000.00 USD is under maintenance of 30,000.00 USD."
    assert alert.text.replace("\u00a0", " ") == told


@pytest.mark.parametrize(
    ("figures", "problem", "issued", "advice"),
    [
        ({"provisional_call": D(12_000)}, ("price", None), PROVISIONAL, "get the price"),
        (
            {"provisional_call": D(0), "provisional_variation": D(1)},
            ("price", None),
            PROVISIONAL,
            "Decide on",
        ),
        ({"provisional_call": D(90), "provisional_variation": D(-9)}, ("price", None), [], "Decide on"),
        ({"provisional_call": D(90)}, ("cash", "b1"), [], "where the money went"),
        ({"provisional_call": D(90), "provisional_variation": D(-9)}, ("settled", None), [], "next night"),
    ],
)
def test_a_provisional_call_is_not_collected_and_its_advice_fits_its_cause(figures, problem, issued, advice):
    topics = verdict(figures, [problem], calls=issued).topics
    (topic,) = (topic for topic in topics if topic.kind.name == "provisional-call")
    assert advice in topic.kind.todo and len(topic.alerts) == 1
    assert not any("Collect" in topic.kind.todo for topic in topics)


@pytest.mark.parametrize(
    ("problem", "title"),
    [
        (("withdrawal", None), "1 withdrawal beyond the excess"),
        (("settled", None), "1 correction to a settled night"),
        (("cash", "b1"), "1 balance that differs from the ledger"),
        (("repeated", "b1"), "1 possible repeat of rows"),
        (("missing_file", "b1"), "1 missing file of trades"),
        (("terms", "b1"), "1 change of a contract’s instrument"),
        (("rate", "b1"), "1 missing price or rate"),
        (("vanished", "b1"), "1 reconciliation break"),
    ],
)
def test_each_problem_needs_action_under_a_name_of_its_own(problem, title):
    assert verdict(problems=[problem]).headline == f"Action needed: {title}"


def test_an_assumed_trade_is_told_at_the_price_that_its_night_used():
    (now,) = verdict({"kept_back": D(540)}, assumed_trades=[{"day": DAY}], cash_days=[{"day": DAY}]).alerts
    (then,) = verdict(assumed_trades=[{"day": DAY}]).alerts
    assert "the day’s settlement. 540.00" in now.text and then.text.endswith("the previous settlement.")


def statement(variation=D(0), complete=True, **rows):
    figures = dict.fromkeys(
        ("offsets", "expiry", "stressed", "concentration", "multiplier", "exchange", "doubt"), D(0)
    )
    figures |= ACCOUNT | {"standalone": D(40_000), "initial": D(40_000), "excess": D(0), "member": None}
    figures |= {"variation": variation, "collateral": ACCOUNT["equity"] - variation, "complete": complete}
    figures |= {
        "opening": None,
        "previous_night": None,
        "cash_since": None,
        "opening_options": None,
        "option_value": D(0),
        "change": None,
    }
    parts = {name: [Row(**row) for row in given] for name, given in rows.items()}
    return AccountStatement(DAY, "A", Row(**figures), **parts)


def test_a_missed_night_is_the_same_rounded_correction_in_the_report_and_on_the_statement():
    amount = D("-42857.1428571429")
    summed = {"account": "A", "amount": amount, "first_day": DAY, "last_day": DAY, "causes": "missed night"}
    (alert,) = verdict(account_corrections=[summed]).alerts
    entry = dict.fromkeys(("quantity", "price", "base", "exchange_rate", "assumed", "contract", "day"))
    entries = [entry | {"cause": "missed night", "amount": amount}]
    entries.append(entry | {"cause": "move", "amount": D("-0.0027")})
    lines = {line.item: line.amount for line in statement(D("-42857.15"), entries=entries).section("equity")}
    assert "−42,857.14\u00a0USD" in alert.text
    assert (lines["Corrections for earlier days"], lines["Variation margin"]) == (D("-42857.14"), D("-0.01"))


def test_a_statement_asks_for_no_provisional_call_and_a_withdrawal_leaves_it_complete(tmp_path):
    def shown(own):
        return StatementNotice(own, 1, "House", Templates(tmp_path, Dates(jalali=False))).page()

    late = shown(statement(complete=False, calls=PROVISIONAL))
    assert "Do not pay it yet" in late and "Margin call:" not in late and "12:00" not in late
    withdrawn = shown(statement(breaks=[{"kind": "withdrawal", "contract": None}]))
    assert "More has been withdrawn" in withdrawn and "incomplete" not in withdrawn
