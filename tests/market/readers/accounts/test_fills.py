"""Which rows are fills, of which day, and at what price."""

from datetime import date, datetime
from decimal import Decimal

import pandas as pd
import pytest

from riskjobs.errors import InputError
from riskjobs.jobs.margins.inputs.fills import Fills, FillTerms
from riskjobs.jobs.margins.ledger.file_rows import read_file
from riskjobs.margin.options import Accounts
from riskjobs.market.calendars.trading_days import Week, calendar_for
from riskjobs.market.readers.accounts.account_files import parse_account_file
from riskjobs.market.tables.options import ReadOptions
from tests.support.advice import following_advice

NO_DATES = pd.DatetimeIndex([])
CHICAGO = calendar_for(Week(timezone="America/Chicago", close="16:00"), NO_DATES)


def read(names, *rows, kind="trades", **options):
    text = "\n".join([f"date,account,contract,{names}", *(f"2024-03-14,A,CL,{row}" for row in rows)])
    return parse_account_file(text.encode(), "f.csv", kind, ReadOptions(**options))


def fills(*given, **options):
    return read(*given, **options).frame[["quantity", "price"]].to_numpy().tolist()


@pytest.mark.parametrize(
    ("names", "cells", "settings", "day"),
    [
        ("time", "2024-03-14 15:59:59", {}, 14),
        ("time", "2024-03-14 21:30:00", {}, 15),
        ("time", "2024-03-15 17:30:00", {}, 18),
        ("time", "2024-03-14T20:30:00Z", {}, 14),
        ("time", "2024-03-14T21:30:00Z", {}, 15),
        ("time", "2024-03-15 01:33:16", {"clock": "Asia/Tokyo"}, 14),
        ("Fill Time (EDT)", "2024-03-14 16:30:00", {}, 14),
        ("date", "2024-03-14", {}, 14),
        ("date,time", "2024-03-14,21:30:00", {}, 15),
        ("date,time", "2024-03-15,05:30:00", {"clock": "Asia/Tokyo"}, 14),
        ("date,time", "2024-03-14,21:30:00", {"columns": {"time": "none"}}, 14),
        ("date,timestamp", "2024-03-14,2024-03-13 21:30:00", {}, 14),
        ("Trade Date,Trade Time", "2024-03-14,21:30:00", {}, 14),
        ("TradeDate,TradeTime,TradingDay", "20240313,21:30:00,20240314", {}, 14),
        ("stamp", "2024-03-14 21:30:00", {"columns": {"trading_day": "stamp"}}, 14),
    ],
)
def test_a_fill_belongs_to_its_trading_day(names, cells, settings, day):
    text = f"{names},account,contract,quantity,price\n{cells},A,CL,2,7000\n".encode()
    terms = Fills(lambda _: FillTerms(CHICAGO, Decimal("0.01")))
    found = read_file("trades", "f.csv", text, Accounts(currency="USD", read={"trades": settings}), terms)
    assert {when: [row.price for row in rows] for when, rows in found.items()} == {date(2024, 3, day): [70]}


@pytest.mark.parametrize(
    ("calendar", "moment", "day"),
    [
        ("CME", "2024-03-14 15:59", 14),
        ("CME", "2024-03-14 17:00", 15),
        ("XNYS", "2024-03-14 16:00:04", 14),
        ("XSHG", "2024-03-15 21:00", 18),
        ("XSHG", "2024-03-16 00:30", 18),
    ],
)
def test_the_sessions_of_exchanges(calendar, moment, day):
    assert calendar_for(calendar, NO_DATES).session_of(datetime.fromisoformat(moment)) == date(2024, 3, day)


def test_a_timezone_that_can_move_nothing_is_refused():
    with pytest.raises(InputError, match="clock="):
        read("time,quantity,price", "23:40:02,1,70", timezone="America/Chicago")
    assert "no effect" in read("quantity,price", "1,70", timezone="America/Chicago").idle["timezone"]
    moved = read("time,quantity,price", "01:33:16,1,70", timezone="America/Chicago", clock="Asia/Tokyo")
    assert (str(moved.frame["date"].iloc[0].date()), moved.idle) == ("2024-03-13", {})


@pytest.mark.parametrize("name", ["Net Pos", "Net", "Closing Qty"])
def test_a_flat_position_is_not_what_was_bought_less_what_was_sold(name):
    text = f"date,account,contract,{name},Bought,Sold\n2024-03-14,A,CL,0,0,2\n".encode()
    found, _ = following_advice(lambda options: parse_account_file(text, "f", "positions", options))
    assert list(found.frame["quantity"]) == [0]


@pytest.mark.parametrize("name", ["Direction", "Side", "B/S"])
def test_a_side_of_1_throughout_is_not_guessed(name):
    with pytest.raises(InputError, match="long=WORD"):
        read(f"{name},quantity,price", "1,2,70")
    assert fills(f"{name},quantity,price", "1,2,70", short="1") == [[-2, 70]]


@pytest.mark.parametrize("rows", [("Buy,2,-70,-140", "Sell,1,71,71"), ("Buy,2,-70,-140",)])
def test_a_price_signed_as_cash_is_not_taken_as_negative(rows):
    with pytest.raises(InputError, match="price_sign=cash"):
        read("side,quantity,price,value", *rows)
    assert fills("side,quantity,price,value", *rows, price_sign="cash")[0] == [2, 70]


def test_a_price_may_be_below_zero():
    assert fills("quantity,price", "2,-37", "-1,-36") == [[2, -37], [-1, -36]]


ORDERS = (
    "Side,Qty,Filled Qty,Price,Status",
    "Buy,2,2,70,Filled",
    "Sell,5,1,71,Canceled",
    "Sell,1,0,9,Canceled",
)


def test_a_cancelled_order_keeps_what_was_filled_of_it():
    assert fills(*ORDERS) == [[2, 70], [-1, 71]]
    with pytest.raises(InputError, match=r"line 3.*filled in part"):
        read(*ORDERS, where={"Status": "Filled"})


@pytest.mark.parametrize(("price", "status"), [("Fill Price", "Canceled"), ("Price", "Partially Filled")])
def test_no_suggested_fix_would_lose_a_part_fill(price, status):
    with pytest.raises(InputError, match=r"columns\.filled$"):
        read(f"Qty,{price},Status", "2,70,Filled", f"5,71,{status}")


def test_a_round_trip_is_two_fills_and_an_open_one_is_one():
    names = "Type,Size,Entry Price,Exit Time,Exit Price"
    assert fills(names, "Short,1,71,2024-03-15 10:00,70", "Long,2,69,,") == [[-1, 71], [1, 70], [2, 69]]
    with pytest.raises(InputError, match="round trips"):
        read("Size,Entry Price,Exit Price", "1,71,70")
    with pytest.raises(InputError, match="short's entry"):
        read("Side,Size,Price,Sell Date,Sell Price", "Short,1,70,2024-03-13,71")
    assert fills("Qty,Price,Close Price", "1,71,70") == [[1, 71]]


def test_rows_of_cash_among_trades_are_left_out_and_counted():
    rows = (
        "Buy,2,70,Cash",
        "Cash Dividend,9,0.5,Cash",
        "Wire Sent,,,Cash",
        "Mark to Market,0,,",
        "Sell,1,71,Cash",
    )
    assert fills("Action,Quantity,Price,Account Type", *rows) == [[2, 70], [-1, 71]]
    assert '1 "Cash Dividend"' in " ".join(read("Action,Quantity,Price,Account Type", *rows).notes)


def test_rows_and_columns_are_added_up_when_the_settings_say_so():
    assert list(read("quantity", "5", "10", kind="positions").frame["quantity"]) == [5, 10]
    assert list(read("quantity", "5", "10", kind="positions", add_rows=True).frame["quantity"]) == [15]
    columns = {"long": "cfBuy,flBuy", "short": "cfSell,flSell"}
    found = read("cfBuy,flBuy,cfSell,flSell", "50,3,,25", kind="positions", columns=columns)
    assert list(found.frame["quantity"]) == [28]


def test_no_hint_is_given_that_could_be_wrong():
    text = b"Date,Symbol,Qty,Accrued Interest,Conversion Rate,Limit Price\n2024-03-14,CL,2,0.5,1.1,70\n"
    with pytest.raises(InputError, match=r"columns\.account=NAME.*columns\.price=NAME"):
        parse_account_file(text, "f", "trades")
