"""Which days a night settles, and by which rules."""

from datetime import date, timedelta
from decimal import Decimal as D

import pytest

from riskjobs.margin.ledger.batches import Batch, Batches, Period
from riskjobs.margin.ledger.day import DayRules
from riskjobs.margin.ledger.rows import FileRow
from riskjobs.margin.ledger.schedule import LedgerHistory, Schedule
from riskjobs.margin.options import KINDS_OF_FILE, Accounts
from riskjobs.margin.problems import BreakDecision
from tests.margin.ledger.by_hand import FRI, MON, THU, TUE, WED, WEEK

OPTIONS = Accounts(currency="USD", rates={"EUR/USD": 1.2})
RULES = DayRules(True, False, OPTIONS.rates)
PAST = LedgerHistory([TUE, WED], {TUE: RULES, WED: RULES}, cash_from=TUE)


def schedule(past=PAST, options=OPTIONS, present=(), priced=(MON, TUE, WED), **given):
    """The batches of each kind are pairs of a day and a file."""
    files = {kind: Batches(kind, Period(TUE, past.closed, FRI)) for kind in KINDS_OF_FILE}
    for kind, batches in ({"positions": [(TUE, "p")]} | given).items():
        files[kind].batches = {(day, file): Batch(kind, day, file, f"{day}{file}") for day, file in batches}
    files["positions"].expect(present)
    return Schedule(options, FRI, FRI, files, set(priced), past)


def test_the_days_are_those_with_a_price_or_a_file_and_the_night_itself():
    assert (schedule().days, schedule().missed) == ([TUE, WED, FRI], [])
    assert (schedule(cash=[(THU, "c")]).days, schedule(cash=[(THU, "c")]).missed) == (
        [TUE, WED, THU, FRI],
        [],
    )
    found = schedule(positions=[(THU, "p"), (date(2021, 6, 28), "p")])
    assert (found.days, found.missed) == ([TUE, WED, THU, FRI], [THU])
    assert [found.day(day, lambda _: []).cause for day in found.days] == [None, None, "missed night", "move"]


def test_all_start_after_the_closed_night_unless_a_day_has_changed_or_an_account_has_a_problem():
    assert schedule().to_settle(date.max, {}).starts == (THU, {})
    assert (
        schedule().to_settle(WED, {}).starts
        == schedule().to_settle(date.max, {None: WED}).starts
        == (WED, {})
    )
    assert schedule().to_settle(date.max, {"a": WED, "b": FRI}).starts == (THU, {"a": WED})
    assert schedule().days_from(THU) == [WED, FRI]


def test_both_sides_of_a_transfer_start_on_one_day():
    assert schedule(transfers=[(WED, "t")]).to_settle(date.max, {"a": WED}).starts == (WED, {})
    assert schedule(transfers=[(TUE, "t")]).to_settle(date.max, {"a": WED}).starts == (THU, {"a": WED})


def test_a_change_needs_a_trade_and_cash_a_movement_unless_there_are_said_to_be_none():
    assert schedule().rules(FRI) == RULES
    declared = Accounts(currency="USD", trades=[], cash=[], absent="closed")
    assert schedule(options=declared).rules(FRI) == DayRules(False, True, {}, True)


def test_a_closed_day_keeps_its_rules_and_gains_only_the_rates_that_it_lacked():
    changed = Accounts(currency="USD", absent="closed", rates={"USD/EUR": 0.5, "GBP/USD": 1.4})
    found = schedule(options=changed)
    assert found.rules(WED) == RULES
    assert found.rate_sources(WED) == {"EUR/USD": 1.2, "GBP/USD": 1.4}
    assert found.rate_sources(FRI) == changed.rates


def test_the_ledger_opens_with_each_sources_latest_snapshot_as_net_positions():
    found = schedule(positions=[(MON, "old"), (TUE, "new")], present=["old", "new", "late"])
    old = [FileRow("a", "X", D(10), None, "old", 2), FileRow("a", "X", D(-4), D(9), "old", 3)]
    old += [FileRow("b", "X", D(1), None, "old", 4), FileRow("c", "X", D(2), D(9), "old", 5)]
    rows = {"old": old, "new": [FileRow("b", "X", D(5), None, "new", 2)]}
    day = found.day(TUE, lambda batch: rows[batch.file])
    held = [(row.account, row.amount, row.price) for row in day.positions.rows]
    assert held == [("b", 5, None), ("a", 6, None), ("c", 2, None)]
    assert (day.opening, *day.positions[1:]) == (True, {"old", "new"}, {"late"})


@pytest.mark.parametrize(
    ("given", "opening"),
    [
        ({"positions": [(TUE, "p"), (WED, "p")]}, [TUE]),
        ({"positions": [(WED, "p")]}, [WED]),
        ({"positions": []}, []),
        ({"past": PAST._replace(inherited=MON, had_positions=True)}, []),
    ],
)
def test_the_first_snapshot_opens_a_ledger_that_has_inherited_no_positions(given, opening):
    found = schedule(**given)
    assert [day for day in found.days if found.day(day, lambda _: []).opening] == opening


def test_the_cash_opens_with_the_last_balances_and_takes_every_earlier_movement():
    before = MON - timedelta(7)
    found = schedule(LedgerHistory(), collateral=[(before, "c"), (MON, "c")], cash=[(before, "m")])
    assert (found.cash_from, [batch.date for batch in found.opening_balances]) == (FRI, [MON])
    assert found.days_from(found.to_settle(date.max, {}).starts.first) == [before, MON, FRI]


def test_a_source_of_dated_trades_owes_a_file_on_each_trading_day_until_a_person_says_no():
    def missing(decisions, **given):
        return list(schedule(priced=WEEK, **given).missing_trades(decisions))

    dated = [(day, f"trades-{day}.csv") for day in (TUE, FRI)]
    found = missing({}, trades=dated)
    assert [(problem.file, problem.day) for problem in found] == [
        ("trades-*.csv", WED),
        ("trades-*.csv", THU),
    ]
    assert missing({found[0].break_id: BreakDecision("accept")}, trades=dated) == []
    assert missing({}, trades=[(TUE, "trades.csv")]) == []
    assert missing({}, trades=[*dated, (TUE, f"trades-late-{TUE}.csv")]) == found


def test_a_ledger_that_is_inherited_or_has_no_cash_yet_starts_where_it_must():
    assert schedule(LedgerHistory([MON], inherited=MON)).days == [TUE, WED, FRI]
    upgraded = schedule(PAST._replace(cash_from=None), collateral=[(TUE, "old"), (WED, "c"), (FRI, "d")])
    assert (upgraded.cash_from, [batch.file for batch in upgraded.opening_balances]) == (FRI, ["c", "d"])
    assert upgraded.to_settle(date.max, {}).starts == (WED, {})


def test_only_the_opening_balances_and_later_ones_are_told():
    found = schedule(PAST._replace(cash_from=WED), collateral=[(day, "c") for day in (TUE, WED, FRI)])
    assert [bool(found.day(day, lambda _: []).balances.sources) for day in found.days] == [False, True, True]


def test_a_source_of_dated_trades_owes_nothing_before_its_first_file_and_a_single_file_is_a_series():
    found = schedule(priced=WEEK, trades=[(THU, f"trades-{THU}.csv")]).missing_trades({})
    assert [problem.day for problem in found] == [FRI]
