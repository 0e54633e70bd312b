"""Books in which a column, a heading or a second table changes what the quantities mean."""

from decimal import Decimal

import pytest

from riskjobs.errors import InputError
from riskjobs.market.readers.accounts.account_files import parse_account_file
from riskjobs.market.tables.options import GUESS, ReadOptions
from tests.support.advice import following_advice

HEADER = "date,account,contract,quantity"


def book(text, kind="positions", options=GUESS):
    return parse_account_file(text.replace("@", "2024-02-08").encode(), "book.csv", kind, options).frame


def quantities(*given):
    frame = book(*given)
    return dict(zip(frame["contract"], frame["quantity"], strict=True))


@pytest.mark.parametrize(
    ("name", "long", "short"),
    [
        ("Buy Sell Code", "1", "2"),
        ("PRBS", "1", "2"),
        ("PosiDirection", "2", "3"),
        ("Mult", "1.0", "-1.0"),
        ("Book", "Long Book", "Short Book"),
        ("Exposure", "Long position in futures contracts", "Short position in futures contracts"),
        ("Order Action", "BTO", "STO"),
    ],
)
def test_a_side_in_codes_or_phrases_is_refused_until_its_words_are_given(name, long, short):
    text = f"{HEADER},{name}\n@,A,CL,5,{long}\n@,A,GC,3,{short}\n"
    with pytest.raises(InputError, match="--read long=WORD"):
        book(text)
    assert quantities(text, "positions", ReadOptions(long=long, short=short)) == {"CL": 5, "GC": -3}


@pytest.mark.parametrize("sides", [("Net Long", "Net Short"), ("1-Buy", "2-Sell")])
def test_a_padded_side_is_understood(sides):
    assert quantities(f"{HEADER},x\n@,A,CL,5,{sides[0]}\n@,A,GC,3,{sides[1]}\n") == {"CL": 5, "GC": -3}


def test_names_of_products_and_small_figures_are_no_sides():
    text = f"{HEADER},Description,Fee,Row\n@,A,R,5,Long Gilt,0,1\n@,A,GC,3,Gold,2,2\n"
    assert quantities(text) == {"R": 5, "GC": 3}


def test_a_heading_may_be_all_that_says_short():
    with pytest.raises(InputError, match=r"line 4.*Short positions"):
        book(f"Long positions:\n{HEADER}\n@,A,CL,5\nShort positions:\n@,A,GC,3\n")
    text = f"Short positions held:\n{HEADER}\n@,A,GC,3\n"
    assert following_advice(lambda options: quantities(text, "positions", options))[0] == {"GC": -3}


@pytest.mark.parametrize(
    ("kind", "names", "first", "second"),
    [
        ("positions", "Quantity,Signed", "5,5", "3,-3"),
        ("positions", "Opening Qty,Buy Qty,Sell Qty,Closing Qty", "1,4,0,5", "-3,0,0,-3"),
        ("trades", "Side,Quantity,Filled Qty,Price", "Buy,9,5,70", "Sell,3,3,70"),
    ],
)
def test_a_likelier_quantity_is_suggested(kind, names, first, second):
    text = f"date,account,contract,{names}\n@,A,CL,{first}\n@,A,GC,{second}\n"
    assert following_advice(lambda options: quantities(text, kind, options))[0] == {"CL": 5, "GC": -3}


@pytest.mark.parametrize(("names", "cells"), [("Side,Open/Close", "Long,Close"), ("方向", "多平")])
def test_to_close_a_long_is_not_taken_for_a_purchase(names, cells):
    with pytest.raises(InputError, match="long="):
        book(f"{HEADER},price,{names}\n@,A,CL,3,70,{cells}\n", "trades")


def test_months_under_any_name_are_not_netted():
    text = f"{HEADER},MMY\n@,A,CL,5,202405\n@,A,CL,-5,202406\n"
    found, _ = following_advice(lambda options: quantities(text, "positions", options))
    assert found == {"CL 202405": 5, "CL 202406": -5}


def test_each_product_keeps_its_own_notation():
    text = f"{HEADER},price\n@,A,ZN,1,110'165\n@,A,CL,1,75.25\n@,A,ZC,1,441'6\n@,A,GC,1,2030.1\n"
    found, _ = following_advice(lambda options: book(text, "trades", options))
    assert list(found["price"]) == [*map(Decimal, ["110.515625", "75.25", "441.75", "2030.1"])]


POSITIONS = [
    "ClientAccountID,Symbol,ReportDate,Quantity,MarkPrice",
    "U1,CL,20240208,5,76",
    "U1,GC,20240208,-3,9",
]
TRADES = ["ClientAccountID,Symbol,TradeDate,Quantity,TradePrice", "U1,SI,20240208,4,22.5"]


def coded(code, lines):
    return [
        f"BOS,{code}",
        f"HEADER,{code},{lines[0]}",
        *(f"DATA,{code},{line}" for line in lines[1:]),
        "EOS,1",
    ]


STATEMENTS = {
    "Flex": [*TRADES, *POSITIONS],
    "Flex, positions first": [*POSITIONS, *TRADES],
    "Flex with codes": ["BOF,U1", *coded("TRNT", TRADES), *coded("POST", POSITIONS), "EOF,U1"],
    "activity": [
        "Statement,Header,Field Name,Field Value",
        'Statement,Data,Period,"February 1, 2024 - February 8, 2024"',
        'Statement,Data,WhenGenerated,"2024-02-09, 03:10:11 EST"',
        "Account Information,Header,Field Name,Field Value",
        "Account Information,Data,Account,U1",
        "Open Positions,Header,DataDiscriminator,Symbol,Quantity,Mult",
        "Open Positions,Data,Summary,CL,5,1000",
        "Open Positions,Total,,,5,",
        "Open Positions,Header,DataDiscriminator,Symbol,Mult,Quantity",
        "Open Positions,Data,Summary,GC,100,-3",
        "Trades,Header,DataDiscriminator,Symbol,Date/Time,Quantity,T. Price,Code",
        'Trades,Data,Order,SI,"@, 10:15:00",4,22.5,O',
    ],
}


@pytest.mark.parametrize("layout", STATEMENTS)
def test_a_statement_gives_each_kind_from_its_own_table(layout):
    for kind, wanted in (("positions", [("CL", 5), ("GC", -3)]), ("trades", [("SI", 4)])):
        rows = book("\n".join(STATEMENTS[layout]), kind).itertuples()
        found = [(str(row.date.date()), row.account, row.contract, row.quantity) for row in rows]
        assert found == [("2024-02-08", "U1", *held) for held in wanted]


def test_a_cancellation_takes_its_trade_back():
    text = f"{HEADER},price,Buy/Sell\n@,A,CL,5,70,BUY\n@,A,CL,-5,70,BUY (Ca.)\n"
    assert list(book(text, "trades")["quantity"]) == [5, -5]


def test_a_second_table_is_not_read_under_the_first_one_s_header():
    text = f"{HEADER}\n@,A,CL,5\ndate,account,contract,price\n@,A,GC,2030\n"
    assert following_advice(lambda options: quantities(text, "positions", options))[0] == {"CL": 5}


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("Amount (EUR)", "500"),
        ("Amount", "€500"),
        ("Amount,Currency Code", "500,EUR"),
        ("Amount,Denomination", "500,EUR"),
        ("Amount (EUR),Currency", "500,JPY"),
        ("Amount,Currency", "550,BASE_SUMMARY\n@,A,500,EUR"),
    ],
)
def test_collateral_keeps_its_currency_wherever_that_is_written(names, cells):
    text = f"date,account,{names}\n@,A,{cells}\n"
    found, _ = following_advice(lambda options: book(text, "collateral", options))
    assert found[["amount", "currency"]].to_numpy().tolist() == [[500, "EUR"]]


def test_collateral_in_thousands_is_refused():
    with pytest.raises(InputError, match="whole units"):
        book("date,account,Balance (USD 000s)\n@,A,500\n", "collateral")


@pytest.mark.parametrize("value", ["-30360", "(30360.00)", "30360-"])
def test_a_short_that_only_its_value_shows_is_not_booked_as_a_long(value):
    text = f"{HEADER},Market Value\n@,A,CL,5,50600\n@,A,GC,3,{value}\n"
    with pytest.raises(InputError, match="as a short would"):
        book(text)
    assert quantities(text, "positions", ReadOptions(columns={"side": "none"})) == {"CL": 5, "GC": 3}
    assert quantities(text.replace("GC,3", "GC,-3")) == {"CL": 5, "GC": -3}
