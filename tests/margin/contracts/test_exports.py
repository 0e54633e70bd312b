"""Margins as stored rows, as the clearing file and as the members' notice."""

from datetime import date
from decimal import Decimal as D
from types import SimpleNamespace

import pandas as pd

from riskjobs.margin.contracts.clearing import clearing_rows, summary
from riskjobs.margin.contracts.notice import changes, notice_table
from riskjobs.margin.contracts.policy import Policy
from riskjobs.margin.contracts.table import as_row, from_row
from riskjobs.margin.contracts.terms import Override, Terms
from riskjobs.spreadsheet import to_csv
from tests.margin.contracts.by_hand import climb, contract, day

RATE = Terms("x", "x", Policy())
LATER = [date(2020, 1, 3), date(2020, 1, 6)]


def stored(terms, days):
    """The last margin, and its row."""
    *_, before, margin = climb(terms, days)
    return margin, as_row(terms, margin, before, None)


def test_a_stored_row_gives_back_all_that_the_next_night_needs():
    terms = contract(size="10", limit=D(5), notice_days=1, fall_after_days=9)
    late = day(2, 9, suspicion="late", priced=False, priced_on=date(2020, 1, 2))
    margin, row = stored(terms, [8, 7, late])
    calm = from_row(stored(contract(), [8, 7])[1])
    assert (calm.anchor, calm.announced, calm.low_days, calm.withheld) == (None, (), 0, 0)
    back = from_row(row)
    assert (back.anchor, back.announced, back.low_days, back.withheld) == ((80, 1000), (80,), 1, 10)
    assert (back.steps, back.day.priced, back.day.priced_on) == (margin.steps, False, date(2020, 1, 2))
    assert [row[name] for name in ("rate", "maintenance_rate", "previous_rate", "price_limit")] == [
        8,
        6,
        8,
        5,
    ]


def test_the_clearing_file_has_money_for_a_contract_and_rates_for_all():
    rows = [stored(contract(size="10", limit=D(5)), [1, 8])[1], stored(RATE, [1, 100.0])[1]]
    published = pd.DataFrame(rows).rename(columns={"after_override": "initial"})
    published = published.assign(**{name: pd.to_datetime(published[name]) for name in ("as_of", "date")})
    assert to_csv(clearing_rows(published.itertuples())).splitlines()[1:] == [
        "2020-01-03,X,long,USD,10,100,5,80.00,60.00,8.000000,6.000000,ok,,2020-01-02",
        "2020-01-03,x,long,,,100,,,,63.212056,47.409042,ok,,2020-01-02",
    ]
    assert summary(published[1:].itertuples()).names == [
        "date",
        "contract",
        "side",
        "rate",
        "status",
        "model",
    ]


def notice(terms, previous, initial, announced=()):
    margin = SimpleNamespace(
        date=pd.Timestamp("2020-01-02"),
        side="long",
        previous_initial=previous and D(previous),
        previous_maintenance=previous and D(previous) * D("0.75"),
        initial=D(initial),
        maintenance=D(initial) * D("0.75"),
        announced=[D(level) for level in announced] or None,
    )
    return to_csv(notice_table(changes(terms, margin, LATER[: len(announced)]))).splitlines()[1:]


def test_the_notice_has_a_line_for_each_change_and_none_for_a_margin_that_stays():
    assert notice(contract(), 100, 100) == []
    assert notice(contract(), None, 100) == ["2020-01-02,X,long,USD,,100.00,,75.00,"]
    assert notice(contract(), 100, 120, [120, 90]) == [
        "2020-01-02,X,long,USD,100.00,120.00,75.00,90.00,20.00",
        "2020-01-06,X,long,USD,120.00,90.00,90.00,67.50,-25.00",
    ]
    assert notice(RATE, 4, 5) == ["2020-01-02,x,long,%,4.000000,5.000000,3.000000,3.750000,25.00"]


def test_nothing_is_announced_for_days_that_a_person_sets():
    days = {"contract": "X", "start": "2020-01-03", "end": "2020-01-03", "reason": "Vote"}
    assert notice(contract(overrides=(Override(**days, amount=7),)), 100, 100, [120, 130]) == []
    assert len(notice(contract(overrides=(Override(**days, lift_limit=True),)), 100, 100, [120, 130])) == 2
