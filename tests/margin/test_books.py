from datetime import date

import pytest

from riskjobs.margin.accounts.books import read_collateral, read_positions
from riskjobs.margin.accounts.options import Accounts

HEADER = "date,account,contract,quantity\n"
NIGHT = date(2021, 6, 25)


@pytest.fixture
def read(tmp_path):
    def book(reader=read_positions, **files):
        (tmp_path / "inbox").mkdir(exist_ok=True)
        for name, text in files.items():
            (tmp_path / "inbox" / f"{name}.csv").write_text(text, encoding="utf-8")
        return reader(tmp_path, Accounts(currency="IRR"), NIGHT)

    return book


def held(book):
    return {(entry.account, entry.item): entry.amount for entry in book.entries}


def test_only_the_latest_snapshot_up_to_the_night_counts(read):
    book = read(
        positions=HEADER + "2021-06-24,gone,A,1\n2021-06-24,bad,A,x\n2021-06-25,007,A,2\n2021-06-28,007,A,3\n"
    )
    assert (held(book), book.problems) == ({("007", "A"): 2}, [])


def test_daily_files_are_one_source_and_the_older_ones_are_not_opened(read):
    book = read(
        positions_20210623="not a table",
        positions_20210624=HEADER + "2021-06-24,gone,A,1\n",
        positions_20210625=HEADER + "2021-06-25,here,A,2\n",
        positions_20210628="",
    )
    assert (held(book), book.problems) == ({("here", "A"): 2}, [])


def test_a_broken_daily_file_is_named_and_the_day_before_stands_in(read):
    book = read(positions_20210624=HEADER + "2021-06-24,x,A,1\n", positions_20210625=HEADER)
    assert [entry.date for entry in book.entries] == [date(2021, 6, 24)]
    assert [problem.file for problem in book.problems] == ["inbox/positions_20210625.csv"]


def test_a_members_old_file_is_not_hidden_by_anothers_new_one(read):
    old, new = "2021-06-24,x,A,1\n2021-06-24,x,B,1\n", "2021-06-25,x,A,5\n"
    assert held(read(positions_1=HEADER + old, positions_2=HEADER + new)) == {("x", "A"): 5, ("x", "B"): 1}


def test_a_side_column_gives_the_sign_and_a_contradiction_is_a_problem(read):
    lines = ["a,CL,CLK2020,Short,2", "b,CL,,sell,-2", "c,CL,,long,2", "d,CL,,long,-2", "e,CL,,flat,2"]
    book = read(
        positions="date,account,contract,maturity,side,quantity\n"
        + "".join(f"2021-06-25,{x}\n" for x in lines)
    )
    assert held(book) == {("a", "CL CLK2020"): -2, ("b", "CL"): -2, ("c", "CL"): 2}
    assert [(problem.account, problem.line) for problem in book.problems] == [("d", 5), ("e", 6)]


def test_persian_collateral_is_read_exactly_in_the_houses_currency(read):
    book = read(read_collateral, collateral='تاریخ,حساب,مبلغ\n1400/04/04,علی,"۹,۰۰۷,۱۹۹,۲۵۴,۷۴۰,۹۹۳"\n')
    assert held(book) == {("علی", "IRR"): 9_007_199_254_740_993}


def test_a_name_is_one_account_however_its_accent_is_stored_and_a_guessed_code_page_is_told(
    read, tmp_path, caplog
):
    assert list(held(read(positions=HEADER + "2021-06-25,Rene\u0301,A,1\n"))) == [("Ren\u00e9", "A")]
    assert not caplog.text
    (tmp_path / "inbox" / "positions.csv").write_text(HEADER + "2021-06-25,Ren\u00e9,A,1\n", "cp1252")
    assert list(held(read())) == [("Ren\u00e9", "A")]
    assert "read as cp1252" in caplog.text
