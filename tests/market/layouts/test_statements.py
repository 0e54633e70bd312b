"""Statements as they come on real days: with every title, with remarks, flat, cut short or misplaced."""

from pathlib import Path

import pytest

from riskjobs.errors import InputError
from riskjobs.jobs.margins.ledger.file_rows import read_file
from riskjobs.margin.options import Accounts
from riskjobs.market.readers.accounts.account_files import parse_account_file
from riskjobs.market.readers.prices.settlements import read_settlements
from riskjobs.market.tables.options import GUESS, ReadOptions

CODES = "Codes,Header,Code,Meaning\nCodes,Data,A,Assignment\n"
SUMMARY = (
    "Mark-to-Market Performance Summary,Header,Asset Category,Symbol,Prior Quantity,Current Quantity\n"
    "Mark-to-Market Performance Summary,Data,Futures,ZQM4,5,{}\n"
    "Mark-to-Market Performance Summary,Data,Forex,USD,100,200\n"
)
CTP_MARGIN = "保证金占用 Margin Occupied：   {}\n应追加资金 Margin Call：  0.00\n"


def sample(name):
    return (Path(__file__).with_name("samples") / name).read_text("utf-8")


def without(name, start, end):
    text = sample(name)
    return text[: text.index(start)] + text[text.index(end) :]


def rows(text, kind, *fields, source="f", options=GUESS):
    frame = parse_account_file(
        text if isinstance(text, bytes) else text.encode(), source, kind, options
    ).frame
    return [" ".join(map(str, row)) for row in frame[list(fields)].to_numpy()]


ACTIVITY = without("ibkr/activity.csv", "Open Positions", "Trades,Header")
METATRADER = without("platforms/metatrader.csv", "Open Positions", "Balance:")
THINKORSWIM = without("platforms/thinkorswim.csv", "Futures\n", "Profits and")
CTP = sample("ctp/ctp.txt").partition("出入金明细")[0]


@pytest.mark.parametrize("kind", ["positions", "trades", "collateral", "cash"])
def test_the_capabilities_of_an_account_are_not_its_name(kind):
    lines = "Account Information,Data,Account Capabilities,Margin\nAccount Information,Data,Base"
    text = sample("ibkr/activity.csv").replace("Account Information,Data,Base", lines)
    assert set(rows(text, kind, "account")) == {"U100"}


def test_a_masked_account_keeps_its_digits():
    assert set(rows(sample("ibkr/activity.csv").replace("U100", "U***100"), "trades", "account")) == {
        "U***100"
    }


def test_a_comment_that_reads_as_a_title_loses_no_row_and_renames_no_account():
    text = sample("platforms/metatrader.csv").replace(",Deposit", ",Transfer from account: 555")
    assert rows(text, "cash", "account", "amount") == ["U100 5000.00"]
    assert rows(text, "trades", "account", "quantity") == ["U100 2", "U100 -1"]
    text = sample("ibkr/flex.csv").replace("CASH RECEIPTS", "WIRE FROM BOA 123")
    assert rows(text, "cash", "amount") == ["5000", "-10"]


@pytest.mark.parametrize(
    "text",
    [
        ACTIVITY + SUMMARY.format(0) + CODES,
        METATRADER,
        THINKORSWIM.replace("$87.50", "$0.00"),
        CTP + CTP_MARGIN.format("0.00"),
        (CTP + CTP_MARGIN.format("0.00")).encode("gbk"),
    ],
)
def test_a_whole_statement_with_no_positions_is_a_flat_book(text):
    assert rows(text, "positions", "quantity") == []


@pytest.mark.parametrize(
    "text",
    [
        ACTIVITY,
        ACTIVITY + SUMMARY.format(-3) + CODES,
        METATRADER.partition("Balance:")[0],
        METATRADER.replace("Free Margin:", "Margin:"),
        THINKORSWIM,
        CTP,
        CTP + CTP_MARGIN.format("18620.00"),
    ],
)
def test_a_statement_that_may_be_cut_or_shows_a_holding_is_not_flat(text):
    with pytest.raises(InputError, match="no table of positions"):
        rows(text, "positions", "quantity")


@pytest.mark.parametrize(
    ("name", "at"), [("ibkr/flex.csv", '"DATA","POST"'), ("ibkr/activity.csv", "Open Positions,Data")]
)
def test_a_statement_that_ends_at_the_header_of_its_positions_is_not_flat(name, at):
    with pytest.raises(InputError, match="cut short"):
        rows(sample(name).partition(at)[0], "positions", "quantity")


def test_a_quiet_day_is_read_although_it_has_little_but_headers():
    assert rows(CTP.encode("gbk"), "collateral", "account", "amount") == ["U100 50000.00"]
    headers = [line for line in sample("platforms/rithmic.csv").splitlines() if "U100" not in line]
    assert rows("\n".join(headers), "trades", "quantity") == []


@pytest.mark.parametrize("name", ["platforms/ninjatrader-executions.csv", "ibkr/tws.csv"])
def test_fills_are_not_taken_for_positions(name):
    with pytest.raises(InputError, match="an export of trades"):
        rows(sample(name), "positions", "quantity")


def test_the_charges_of_fills_are_fees_where_only_the_table_of_cash_has_them():
    section = (
        "Futures Statements\n"
        "Trade Date,Exec Date,Exec Time,Type,Ref #,Description,Misc Fees,Commissions & Fees,Amount,Balance\n"
        '3/14/24,3/13/24,19:00:00,TRD,="7",SOLD -1 /ZQM24:XCME @1211.25,-1.40,-2.25,187.50,"5,183.85"\n'
        '3/14/24,3/14/24,16:00:00,ADJ,--,/ZQM24:XCME mark to market,--,--,275.00,"5,458.85"\n\n'
    )
    text = sample("platforms/thinkorswim.csv").replace("Account Order", section + "Account Order")
    assert rows(text, "cash", "amount") == ["5000.00", "-1.40", "-2.25"]
    assert rows(text, "cash", "date", "kind")[1:] == ["2024-03-14 00:00:00 fee or refund"] * 2


def test_a_total_in_an_unnamed_base_currency_asks_for_it():
    text = without("ibkr/flex.csv", '"DATA","CRTT","U100","USD"', '"EOS","CRTT"')
    with pytest.raises(InputError, match=r"fixed\.base_currency"):
        rows(text, "collateral", "amount")
    named = ReadOptions(fixed={"base_currency": "EUR"})
    assert rows(text, "collateral", "currency", "amount", options=named) == ["EUR 71800"]


def test_the_date_in_a_name_says_whether_the_fills_of_that_day_are_month_first():
    text = sample("platforms/ninjatrader-executions.csv").replace(
        "3/14/2024 10:15:02 AM", "3/4/2024 7:15:02 PM"
    )
    found = rows(text.replace("3/14/", "3/5/"), "trades", "time", source="trades-2024-03-05.csv")
    assert found == ["2024-03-04 19:15:02", "2024-03-05 11:40:31"]


def test_a_column_of_remarks_beside_every_line_of_a_report():
    text = "".join(f"{line},checked\n" for line in sample("platforms/metatrader.csv").splitlines())
    assert rows(text, "positions", "quantity") == ["5"]
    assert rows(text, "trades", "quantity") == ["2", "-1"]


def test_a_cash_report_whose_first_columns_are_reversed():
    lines = sample("ibkr/statement-cash-report.csv").replace('"March 14, 2024"', "2024-03-14").splitlines()
    text = "\n".join(",".join(cells[3::-1] + cells[4:]) for cells in (line.split(",") for line in lines))
    assert rows(text, "collateral", "account", "currency", "amount") == ["U100 EUR 20000", "U100 USD 50000"]


def test_a_month_to_which_a_spreadsheet_added_a_decimal_is_the_same_contract(tmp_path):
    content = (Path(__file__).with_name("samples") / "other/rb20240315.csv").read_bytes()
    (path := tmp_path / "rb20240315.csv").write_bytes(content.replace(b",202406,", b",202406.0,"))
    found = read_settlements(path, ReadOptions(symbol="FUT_ZQ")).frame
    assert list(found["contract"]) == ["202406", "202409"]


@pytest.mark.parametrize(("given", "kept"), [('="021"', "21"), ("4.11399E+11", ""), ("1E5", "1E5")])
def test_an_id_that_a_spreadsheet_rounded_joins_no_two_payments(given, kept):
    content = f"date,account,amount,reference\n2024-03-14,A,5,{given}\n".encode()
    [[row]] = read_file("cash", "cash.csv", content, Accounts(currency="USD")).values()
    assert row.reference == kept
