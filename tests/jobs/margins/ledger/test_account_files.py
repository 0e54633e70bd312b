"""Which rows the ledger goes by, as files come, are overwritten and go."""

from datetime import date

import pandas as pd
import pytest

from riskjobs.jobs.margins.inputs.fills import AS_WRITTEN, Fills, FillTerms
from riskjobs.jobs.margins.ledger.account_files import AccountFiles
from riskjobs.margin.ledger.batches import Period
from riskjobs.margin.options import Accounts
from riskjobs.market.calendars.trading_days import Week, calendar_for

HEADER = "date,account,contract,quantity\n"
TRADES = "date,account,contract,quantity,price\n"
WEDNESDAY, THURSDAY, FRIDAY, MONDAY = (date(2021, 6, day) for day in (23, 24, 25, 28))


class Inbox:
    """A folder, and in place of the store what earlier scans took from it."""

    def __init__(self, root):
        self.root, self.batches, self.files, self.stored = root, {}, {}, {}
        self.fills = AS_WRITTEN
        (root / "inbox").mkdir()

    def scan(self, kind="positions", night=FRIDAY, closed=THURSDAY, opening=THURSDAY, **files):
        for name, text in files.items():
            path = self.root / "inbox" / f"{name}.csv"
            path.unlink() if text is None else path.write_text(text, encoding="utf-8")
        period = Period(opening, closed, night)
        self.intake = AccountFiles.read(
            self, self.root, Accounts(currency="IRR"), period, self.fills
        ).batches[kind]
        self.files, self.batches = self.intake.files, self.intake.batches
        self.stored |= self.intake.changed
        return self

    def rows(self, _, query, kind=None, day=None, file=None):
        if query == "ledger/files/rows":
            return self.stored[day, file]
        if query == "ledger/files/batches":
            return list(self.batches.values())
        return [(self.intake.kind, known) for known in self.files.values()]

    def on(self, day):
        batches = self.intake.by_day().get(day)
        return batches and [row for batch in batches for row in self.stored[day, batch.file]]

    def held(self, day=FRIDAY):
        return [(row.account, row.item, row.amount) for row in self.on(day) if not row.fault]

    @property
    def faults(self):
        return [fault.file for fault in self.intake.open_faults(self.intake.period.night)]


@pytest.fixture
def inbox(tmp_path):
    return Inbox(tmp_path)


def test_a_file_of_many_dates_gives_each_its_own_rows_and_bad_rows(inbox):
    inbox.scan(
        positions=HEADER + "2021-06-24,gone,A,1\n2021-06-24,bad,A,x\n2021-06-25,007,A,2\n2021-06-28,007,A,3\n"
    )
    assert (inbox.held(), inbox.on(MONDAY), inbox.faults) == ([("007", "A", 2)], None, [])
    assert [(row.account, row.line) for row in inbox.on(THURSDAY) if row.fault] == [("bad", 3)]


def test_daily_files_from_before_the_ledger_or_after_the_night_do_not_count(inbox):
    inbox.scan(
        positions_20210623="not a table",
        positions_20210624=HEADER + "2021-06-24,gone,A,1\n",
        positions_20210625=HEADER + "2021-06-25,here,A,2\n",
        positions_20210628="",
    )
    assert (inbox.held(), inbox.faults) == ([("here", "A", 2)], [])


def test_a_broken_daily_file_is_named_and_the_day_before_stands_in(inbox):
    inbox.scan(positions_20210624=HEADER + "2021-06-24,x,A,1\n", positions_20210625="date,acc")
    assert [batch.date for batch in inbox.intake.latest(FRIDAY, FRIDAY)] == [THURSDAY]
    assert inbox.faults == ["inbox/positions_20210625.csv"]


@pytest.mark.parametrize("name", ["positions", "positions_2021-06-25", "positions_14000404"])
def test_a_header_alone_is_an_empty_book(inbox, name):
    assert (inbox.scan(**{name: HEADER}).on(FRIDAY), inbox.faults) == ([], [])


def test_a_snapshot_that_was_downloaded_twice_counts_once_and_is_no_fault(inbox):
    text = HEADER + "2021-06-25,x,A,1\n"
    inbox.scan(**{"positions_20210625": text, "positions_20210625 (1)": text})
    assert (inbox.held(), inbox.faults) == ([("x", "A", 1)], [])


def test_a_day_outlives_its_file_being_overwritten_by_the_next(inbox):
    inbox.scan(positions=HEADER + "2021-06-25,x,A,1\n").scan(positions=HEADER + "2021-06-28,x,A,5\n")
    assert (inbox.held(), inbox.faults) == ([("x", "A", 1)], [])


def test_an_archived_file_of_trades_still_counts(inbox):
    inbox.scan("trades", trades_1=TRADES + "2021-06-24,x,A,1,9\n", trades_2=TRADES + "2021-06-25,x,A,2,9\n")
    inbox.scan("trades", trades_1=None, trades_2=None)
    assert (inbox.held(THURSDAY), inbox.held(FRIDAY)) == ([("x", "A", 1)], [("x", "A", 2)])


def test_a_renamed_file_of_trades_counts_once_and_two_equal_fills_twice(inbox):
    fills = TRADES + "2021-06-24,x,A,1,9\n" * 2
    assert (
        len(inbox.scan("trades", trades=fills).scan("trades", trades=None, trades_b=fills).held(THURSDAY))
        == 2
    )
    assert inbox.scan("trades", trades_b=fills.replace("A,1", "A,3")).held(THURSDAY) == [("x", "A", 3)] * 2


CASH = "date,account,amount,kind\n"


def movements(inbox, day):
    return [(row.file.removeprefix("inbox/"), row.amount) for row in inbox.on(day) or ()]


def test_the_next_days_file_of_the_same_name_takes_back_nothing_by_having_a_late_row(inbox):
    inbox.scan("cash", cash=CASH + "2021-06-24,x,500,deposit\n")
    inbox.scan("cash", cash=CASH + "2021-06-24,x,10,fee\n2021-06-25,x,7,deposit\n")
    assert movements(inbox, THURSDAY) == [("cash.csv", 10), ("cash.csv (overwritten)", 500)]
    inbox.scan("cash", cash=CASH + "2021-06-23,x,3,fee\n")
    assert movements(inbox, FRIDAY) == [("cash.csv (overwritten)", 7)]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (["24,x,500"], ["24,x,550"]),
        (["24,x,500", "24,y,1"], ["24,x,550", "24,y,1", "25,x,7"]),
        (["23,y,1", "24,x,500"], ["23,y,1", "24,x,550", "25,x,7"]),
    ],
)
def test_a_file_that_is_plainly_the_same_corrects_its_day(inbox, first, second):
    for lines in (first, second):
        inbox.scan("cash", cash=CASH + "".join(f"2021-06-{line},\n" for line in lines))
    assert [row.amount for row in inbox.on(THURSDAY) if row.account == "x"] == [550]


def test_files_stay_in_the_order_that_they_came_even_if_one_is_changed_or_renamed(inbox):
    first, late = (CASH + f"2021-06-24,x,{amount},deposit\n" for amount in (500, 7))
    inbox.scan("cash", cash_of_thursday=first).scan("cash", cash_b=late)
    inbox.scan("cash", cash_of_thursday=first + "2021-06-24,y,1,fee\n")
    assert [amount for _, amount in movements(inbox, THURSDAY)] == [500, 1, 7]
    inbox.scan("cash", cash_of_thursday=None, cash_renamed=first + "2021-06-24,y,1,fee\n")
    assert [amount for _, amount in movements(inbox, THURSDAY)] == [500, 1, 7]


def test_a_copy_of_a_file_that_was_archived_earlier_is_no_renaming(inbox):
    paid = CASH + "2021-06-24,x,500,deposit\n"
    inbox.scan("cash", cash_a=paid).scan("cash", cash_a=None).scan("cash", cash_b=paid)
    assert movements(inbox, THURSDAY) == [("cash_a.csv", 500), ("cash_b.csv", 500)]


def test_an_open_days_snapshot_gives_way_to_a_file_that_has_taken_its_place(inbox):
    inbox.scan(positions_a=HEADER + "2021-06-25,x,A,1\n", positions_b=HEADER + "2021-06-25,y,A,1\n")
    inbox.scan(positions_a=None, positions_b=None, positions_c=HEADER + "2021-06-25,x,A,2\n")
    assert inbox.held() == [("y", "A", 1), ("x", "A", 2)]


@pytest.mark.parametrize(
    ("columns", "cells", "charged"),
    [
        ("commission", ["2.5", "1", "-0.5", ""], ["2.5", "1", "-0.5", "0"]),
        ("IBCommission", ["-2.5", "-1", "0.5", "0"], ["2.5", "1", "-0.5", "0"]),
        ("commission,fees", ["2,-1", "1,", ",-3", "0,0"], ["3", "1", "3", "0"]),
    ],
)
def test_commissions_are_costs_with_whichever_sign_most_are_written(inbox, columns, cells, charged):
    lines = [f"2021-06-25,x,A,1,9,f{at},{cell}" for at, cell in enumerate(cells)]
    found = inbox.scan("trades", trades="\n".join([f"{TRADES.strip()},Trade ID,{columns}", *lines])).on(
        FRIDAY
    )
    assert [(str(row.commission + 0), row.reference) for row in found] == [
        (amount, f"f{at}") for at, amount in enumerate(charged)
    ]


def test_an_id_is_the_same_after_a_spreadsheet_has_taken_it_for_a_number(inbox):
    lines = [f"2021-06-25,x,A,1,9,{name}" for name in ("0010", "10.0", "10", "0A.0")]
    found = inbox.scan("trades", trades="\n".join([f"{TRADES.strip()},id", *lines])).on(FRIDAY)
    assert [row.reference for row in found] == ["10", "10", "10", "0A.0"]


def test_a_cash_movement_has_its_kind_and_one_that_the_ledger_books_itself_is_refused(inbox):
    cells = ("5,,", "-5,eur,", "5,,Fees", "5,,variation margin", "5,,gift")
    inbox.scan(
        "cash", cash="date,account,amount,currency,kind\n" + "".join(f"2021-06-25,x,{c}\n" for c in cells)
    )
    rows = inbox.on(FRIDAY)
    assert [(row.event, row.item) for row in rows[:3]] == [
        ("deposit", "IRR"),
        ("withdrawal", "EUR"),
        ("fee", "IRR"),
    ]
    assert "would count twice" in rows[3].fault and "no kind of cash movement" in rows[4].fault


def test_a_transfer_is_of_a_position_or_of_cash(inbox):
    lines = ("x,y,A,2,", "x,y,,,70", "x,y,A,2,70", "x,x,,,70")
    inbox.scan(
        "transfers",
        transfers="date,from,to,contract,quantity,amount\n" + "".join(f"2021-06-25,{c}\n" for c in lines),
    )
    assert [
        (row.event, row.item, row.amount, row.counterparty) for row in inbox.on(FRIDAY) if not row.fault
    ] == [
        ("position transfer", "A", 2, "y"),
        ("cash transfer", "IRR", 70, "y"),
    ]


@pytest.mark.parametrize(("heading", "closing"), [("amount", False), ("EndingCash", True)])
def test_a_balance_that_is_headed_ending_cash_includes_its_days_variation(inbox, heading, closing):
    (row,) = inbox.scan("collateral", collateral=f"date,account,{heading}\n2021-06-25,x,5\n").on(FRIDAY)
    assert row.closing is closing


def test_a_trade_struck_out_of_a_running_file_is_withdrawn(inbox):
    days = {"opening": WEDNESDAY, "closed": FRIDAY, "night": MONDAY}
    rows = [f"2021-06-{day},x,A,1,9\n" for day in (23, 24, 25)]
    inbox.scan("trades", **days, trades=TRADES + "".join(rows))
    assert inbox.scan("trades", **days, trades=TRADES + rows[0] + rows[2]).on(THURSDAY) is None
    assert inbox.scan("trades", **days, trades=TRADES + rows[2]).held(WEDNESDAY) == [("x", "A", 1)]


def test_a_running_file_of_snapshots_that_is_cut_short_leaves_the_closed_days_standing(inbox):
    days = {"opening": WEDNESDAY, "closed": FRIDAY, "night": MONDAY}
    rows = [f"2021-06-{day},x,A,{day}\n" for day in (23, 24, 25)]
    inbox.scan(**days, positions=HEADER + "".join(rows))
    assert inbox.scan(**days, positions=HEADER + rows[0]).held(FRIDAY) == [("x", "A", 25)]
    assert inbox.scan(**days, positions=HEADER + rows[0] + rows[2]).on(THURSDAY) is None


def test_an_empty_book_outlives_its_file_beside_another_sources_empty_book(inbox):
    inbox.scan(positions_a_20210624=HEADER, positions_b_20210624=HEADER).scan(positions_a_20210624=None)
    assert len(inbox.intake.by_day()[THURSDAY]) == 2


def test_a_side_column_gives_the_sign_and_a_contradiction_is_a_problem(inbox):
    lines = ["a,CL,CLK2020,Short,2", "b,CL,,sell,-2", "c,CL,,long,2", "d,CL,,long,-2", "e,CL,,flat,2"]
    inbox.scan(
        positions="date,account,contract,maturity,side,quantity\n"
        + "".join(f"2021-06-25,{x}\n" for x in lines)
    )
    assert inbox.held() == [("a", "CL CLK2020", -2), ("b", "CL", -2), ("c", "CL", 2)]
    assert [(row.account, row.line) for row in inbox.on(FRIDAY) if row.fault] == [("d", 5), ("e", 6)]


def test_persian_collateral_is_read_exactly_in_the_houses_currency(inbox):
    inbox.scan("collateral", collateral='تاریخ,حساب,مبلغ\n1400/04/04,علی,"۹,۰۰۷,۱۹۹,۲۵۴,۷۴۰,۹۹۳"\n')
    assert inbox.held() == [("علی", "IRR", 9_007_199_254_740_993)]


def test_a_name_is_one_account_however_its_accent_is_stored_and_a_guessed_code_page_is_told(inbox, caplog):
    assert inbox.scan(positions=HEADER + "2021-06-25,Rene\u0301,A,1\n").held() == [("Ren\u00e9", "A", 1)]
    assert not caplog.text
    (inbox.root / "inbox" / "positions.csv").write_text(HEADER + "2021-06-25,Ren\u00e9,A,1\n", "cp1252")
    assert inbox.scan().held() == [("Ren\u00e9", "A", 1)]
    assert "read as cp1252" in caplog.text


def test_an_emptied_file_closes_the_book_but_may_be_tomorrows_trades(inbox):
    inbox.scan(positions=HEADER + "2021-06-25,x,A,1\n")
    assert inbox.scan(positions=HEADER).on(FRIDAY) == []
    inbox.batches.clear()
    inbox.scan("trades", trades=TRADES + "2021-06-25,x,A,1,9\n")
    assert inbox.scan("trades", trades=TRADES).held() == [("x", "A", 1)]


def test_an_undated_header_among_dated_files_speaks_for_no_night(inbox):
    assert (
        inbox.scan(positions_24062021=HEADER + "2021-06-24,x,A,1\n", positions_23062021=HEADER).on(FRIDAY)
        is None
    )


def test_a_running_file_is_taken_from_its_last_day_up_to_the_opening_and_known_by_its_span(inbox):
    inbox.scan(positions=HEADER + "".join(f"2021-06-{day},x,A,1\n" for day in (22, 23, 24, 25)))
    assert list(inbox.intake.by_day()) == [THURSDAY, FRIDAY]
    assert inbox.files["inbox/positions.csv"][2:4] == (date(2021, 6, 22), FRIDAY)


def test_any_broken_trades_file_up_to_the_night_is_a_fault_and_having_none_is_not(inbox):
    assert inbox.scan("trades").faults == []
    broken = dict.fromkeys(("trades", "trades_20210625", "trades_20210628"), "date,acc")
    inbox.scan("trades", **broken, trades_20210624=TRADES + "2021-06-24,x,A,1,9\n")
    assert inbox.faults == ["inbox/trades_20210625.csv", "inbox/trades.csv"]


def test_a_source_that_has_only_later_rows_is_late_unless_its_name_says_so(inbox):
    assert inbox.scan().faults == ["inbox/positions*"]
    later = HEADER + "2021-06-28,x,A,1\n"
    inbox.scan(positions_a=later, positions_b_20210628=later, positions_c_20210625=later)
    assert sorted(inbox.scan(positions_c_20210628=later).faults) == [
        "inbox/positions_a.csv",
        "inbox/positions_c_20210625.csv",
    ]


def test_an_archived_snapshot_of_the_day_still_counts_and_is_no_fault(inbox):
    inbox.scan(positions=HEADER + "2021-06-25,x,A,1\n").scan(closed=FRIDAY, positions=None)
    assert ([own.date for own in inbox.intake.latest(FRIDAY, FRIDAY)], inbox.faults) == ([FRIDAY], [])


def test_a_row_whose_date_is_bad_takes_that_of_the_row_above(inbox):
    lines = ("soon,z,A,1", "2021-06-24,a,A,1", "2021-06-25,b,A,1", "soon,d,A,1", "2021-06-28,e,A,1")
    inbox.scan(positions=HEADER + "\n".join(lines))
    assert [[row.account for row in inbox.on(day) if row.fault] for day in (THURSDAY, FRIDAY)] == [
        ["z"],
        ["d"],
    ]


@pytest.mark.parametrize("by_day", ["", "2021-06-24 10:00,a,A,7,5\n"])
def test_a_fill_counts_once_when_a_new_calendar_moves_it_to_the_next_day_and_back(inbox, by_day):
    def amounts():
        inbox.scan("trades", MONDAY, FRIDAY, WEDNESDAY, trades=TRADES + by_day + "2021-06-24 21:30,a,A,2,5\n")
        return [[row.amount for row in inbox.on(day) or [] if row.amount != 7] for day in (THURSDAY, FRIDAY)]

    assert amounts() == [[2], []]
    inbox.fills = Fills(lambda _: FillTerms(calendar_for(Week(close="17:00"), pd.DatetimeIndex([]))), "17:00")
    assert amounts() == [[], [2]]
    inbox.fills = AS_WRITTEN
    assert amounts() == [[2], []]
