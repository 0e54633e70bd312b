"""Which days a night settles, and by which rules."""

from datetime import date
from decimal import Decimal as D

from riskjobs.margin.accounts.options import Accounts
from riskjobs.margin.ledger.book import DayRules
from riskjobs.margin.ledger.files import FileRow
from riskjobs.margin.ledger.intake import AccountBatch, AccountIntake, Period
from riskjobs.margin.ledger.schedule import LedgerDays
from tests.margin.ledger.by_hand import FRI, MON, THU, TUE, WED

OPTIONS = Accounts(currency="USD", rates={"EUR/USD": 1.2})


def intake(kind, batches, present=()):
    """Each batch is a day, a file and a digest."""
    made = {(day, file): AccountBatch(day, file, digest, kind == "trades") for day, file, digest in batches}
    return AccountIntake(kind, Period(TUE, WED, FRI), made, sources={name: [name] for name in present})


def schedule(
    positions=((TUE, "p", "a"),), trades=(), settled=(), options=OPTIONS, inherited=False, present=()
):
    given = intake("positions", positions, present), intake("trades", trades)
    return LedgerDays(options, *given, dict(settled), {MON, TUE, WED}, TUE, inherited)


def up_to(last, earlier):
    return {day: earlier.as_settled(day) for day in earlier.days if day <= last}


def test_the_days_are_those_with_a_price_or_a_file_and_the_night_itself():
    assert schedule().days == [TUE, WED, FRI]
    assert schedule(trades=[(THU, "t", "a"), (date(2021, 6, 28), "t", "b")]).days == [TUE, WED, THU, FRI]


def test_a_closed_day_is_settled_again_only_if_its_rows_have_changed():
    settled = up_to(WED, schedule())
    assert schedule([(TUE, "renamed", "a")], settled=settled).first_change() == FRI
    assert schedule([(TUE, "p", "b")], settled=settled).first_change() == TUE
    assert schedule(trades=[(WED, "t", "a")], settled=settled).first_change() == WED


def test_reconciliation_is_strict_from_the_first_trades_on_unless_there_are_said_to_be_none():
    found = schedule(trades=[(WED, "t", "a")])
    assert [found.rules(day).strict for day in found.days] == [False, True, True]
    declared = Accounts(currency="USD", trades=[], absent="closed")
    assert schedule(trades=[(WED, "t", "a")], options=declared).rules(FRI) == DayRules(False, True, {})


def test_a_closed_day_keeps_its_rules_and_gains_only_the_rates_that_it_lacked():
    changed = Accounts(currency="USD", absent="closed", rates={"USD/EUR": 0.5, "GBP/USD": 1.4})
    found = schedule(settled=up_to(WED, schedule()), options=changed)
    assert (found.first_change(), found.rules(WED).absent_is_closed) == (FRI, False)
    assert found.rate_sources(WED) == {"EUR/USD": 1.2, "GBP/USD": 1.4}
    assert found.rate_sources(FRI) == changed.rates


def test_the_ledger_opens_with_each_sources_latest_snapshot_as_net_positions():
    found = schedule([(MON, "old", "a"), (TUE, "new", "b")], present=["old", "new", "late"])
    assert [batch.file for batch in found.snapshots(TUE)] == ["old", "new"] and not found.snapshots(WED)
    old = [FileRow("a", "X", D(10), None, "old", 2), FileRow("a", "X", D(-4), D(9), "old", 3)]
    old += [FileRow("b", "X", D(1), None, "old", 4), FileRow("c", "X", D(2), D(9), "old", 5)]
    files = found.files(TUE, {MON: old, TUE: [FileRow("b", "X", D(5), None, "new", 2)]}, [])
    assert [(row.account, row.amount, row.price) for row in files.positions] == [
        ("b", 5, None),
        ("a", 6, None),
        ("c", 2, None),
    ]
    assert (files.opening, files.sources, files.awaited) == (True, {"old", "new"}, {"late"})


def test_an_inherited_ledger_has_no_opening_snapshot_and_a_new_one_waits_for_its_first():
    assert not schedule(inherited=True).files(TUE, {}, []).opening
    late = schedule([(WED, "p", "a")])
    assert [late.files(day, {}, []).opening for day in late.days] == [False, True, False]


def test_the_earliest_snapshot_opens_the_book_and_the_earliest_trade_makes_it_strict():
    found = schedule([(TUE, "p", "a"), (WED, "p", "b")], [(WED, "t", "a"), (THU, "t", "b")])
    assert [found.files(day, {}, []).opening for day in found.days] == [True, False, False, False]
    assert [found.rules(day).strict for day in found.days] == [False, True, True, True]
    empty = schedule(positions=())
    assert not any(empty.rules(day).strict or empty.files(day, {}, []).opening for day in empty.days)
