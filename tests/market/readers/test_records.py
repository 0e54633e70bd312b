from decimal import Decimal

import pandas as pd
import pytest

from riskjobs.errors import InputError
from riskjobs.market.readers.accounts.account_files import parse_orders
from riskjobs.market.readers.records import WantedColumn, parse_records

POSITION_SIDES = (
    WantedColumn("date", "date"),
    WantedColumn("account", "text"),
    WantedColumn("quantity", "decimal", aliases=("lots",)),
    WantedColumn("rate", "float", optional=True, blanks=True),
)


def read(text, **options):
    return parse_records(text.encode(), "book.csv", POSITION_SIDES, **options)


def test_columns_are_found_by_any_spelling_below_a_title():
    text = "Positions\n\nLOTS;Trade Date; Account ;Rate (%)\n"
    text += "1.000,5;13.03.2024;007;2,5%\n\n(2);14.03.2024;NA;n/a\nSource: back office\n"
    frame = read(text).frame
    assert frame.index.tolist() == [4, 6]
    assert frame["date"].tolist() == [pd.Timestamp("2024-03-13"), pd.Timestamp("2024-03-14")]
    assert frame["account"].tolist() == ["007", "NA"]
    assert frame["quantity"].tolist() == [Decimal("1000.5"), Decimal(-2)]
    assert frame["rate"].fillna(-1).tolist() == [2.5, -1]


def test_money_keeps_every_digit_in_text_and_in_json():
    exact = "1000000000000000.01"
    for text in (
        f"date,account,quantity\n2024-03-13,a,{exact}\n",
        f'[{{"date": "2024-03-13", "account": "a", "quantity": {exact}}}]',
    ):
        assert read(text).frame["quantity"].tolist() == [Decimal(exact)]


BAD = "account,date,quantity\na,2024-03-13,1\nb,2024-03-13,ten\nc,,1\n"
BAD += "d,2024-03-13,1,500\nTotal,2024-03-13,4\ne\n"


def test_bad_rows_are_set_aside_with_their_account_and_line():
    found = read(BAD, collect=True)
    assert found.frame["account"].tolist() == ["a", "Total"]
    assert [(row.line, row.cells["account"]) for row in found.bad_rows] == [
        (3, "b"),
        (4, "c"),
        (5, "d"),
        (7, "e"),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BAD, 'line 3: quantity "ten" is not a number'),
        ("date,account\n2024-03-13,a\n", 'line 1: there is no column "quantity"'),
        ("date,account,quantity,Quantity\n2024-03-13,a,1,2\n", "could each be"),
        ("date,account,quantity\n", "no rows"),
    ],
)
def test_refusal(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_spreadsheet_s_error_in_a_column_of_money_is_no_blank():
    columns = (WantedColumn("date", "date"), WantedColumn("trade_price", "decimal", blanks=True))
    content = b"date,trade_price\n2024-03-13,1.5\n2024-03-13,\n2024-03-13,#N/A\n"
    found = parse_records(content, "positions.csv", columns, collect=True)
    assert found.frame["trade_price"].tolist() == [Decimal("1.5"), None]
    assert [row.line for row in found.bad_rows] == [4]


def test_a_long_name_with_no_quantity_is_a_bad_row_and_a_sentence_is_a_remark():
    rows = b"account,contract,quantity\nA,SP,1\nB,NQ,2\n"
    assert len(parse_orders(rows + b"Figures are not final, see the terms\n", "t.csv")) == 2
    with pytest.raises(InputError, match="line 4: quantity is missing"):
        parse_orders(rows + b"North Sea Fund,SP,\n", "t.csv")
