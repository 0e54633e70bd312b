"""Exchanges' and vendors' files with invented prices: `c` is the one wanted, and `o` stands beside it."""

import pandas as pd
import pytest

from riskjobs.errors import InputError
from riskjobs.market.readers.prices.prices import parse_prices, without_rolls
from riskjobs.market.readers.prices.settlements import parse_settlements
from riskjobs.market.tables.options import ReadOptions
from tests.market.readers.prices.test_meanings import CLOSES, DAYS, rows
from tests.support.advice import following_advice

# A file's text, and the settings that choose its series.
FUTURES = {
    "Eurex": ("Date;Expiry;Last price;Settlem. price\n" + rows("{d:%d.%m.%Y};May 24;{o};{c}"),),
    "Eurex in German": (
        "Datum;Verfall;Letzter Preis;Abrechnungspreis\n" + rows("{d:%F};17.05.2024;{o};{c}"),
    ),
    "Euronext": ("Date;Échéance;Dernier;Compensation\n" + rows("{d:%F};Mai 2024;{o};{c}"),),
    "a longer name": ("Date,Contract,Close,Official Settlement\n" + rows("{d:%F},CLK24,{o},{c}"),),
    "Barchart": ("Contract,Last,Time\n" + rows("CLY00 (Cash),{o}s,{d:%F}", "CLK24 (May '24),{c}s,{d:%F}"),),
    "B3": (
        "RptDt;TckrSymb;ISIN;MinPric;MaxPric;LastPric;AdjstdQt;FinInstrmQty\n"
        + rows("{d:%F};DOLK24;B1;{l};{h};{o};{c};9", "{d:%F};PETR4;B2;5;5;5;;9"),
        "symbol=DOL",
    ),
    "Shanghai, with merged cells": (
        "合约,日期,收盘价,结算价\ncu2405" + rows(",{d:%Y%m%d},{o},{c}") + "al2405" + rows(",{d:%Y%m%d},5,5"),
        "symbol=cu",
    ),
    "Shanghai's names": (
        "DATE,PRODUCTGROUPID,DELIVERYMONTH,CLOSEPRICE,SETTLEMENTPRICE\n" + rows("{d:%F},cu,2405,{o},{c}"),
    ),
    "Tushare": ("ts_code,trade_date,close,settle\n" + rows("CU2405.SHF,{d:%Y%m%d},{o},{c}"),),
    "year first": ("Date,Symbol,Close\n" + rows("{d:%F},CL24K,{c}"),),
    "month and year apart": ("Date,Year,Month,Close\n" + rows("{d:%F},2024,5,{c}"),),
    "calls by a letter": (
        "Date,Expiry,Type,Settle\n" + rows("{d:%F},2024-05-17,F,{c}", "{d:%F},2024-04-17,C,1.5"),
    ),
}
PRICES = {
    "numbered shares": ("Date,Code,Close\n" + rows("{d:%F},7203,{c}", "{d:%F},6758,5.5"),),
    "J-Quants": ("Date,Close,AdjustmentFactor,AdjustmentClose\n" + rows("{d:%F},{o},1.0,{c}"),),
    "Dhaka": ("DATE,LTP*,CLOSEP*\n" + rows("{d:%F},{o},{c}"),),
    "Taiwan": ("日期,開盤價,收盤價\n" + rows("113/{d:%m/%d},{o},{c}"),),
    "six digits": (rows("{d:%y%m%d},{o},{h},{l},{c},900,4000"),),
    "symbols and no header": (
        rows("AA,{d:%Y%m%d},{o},{h},{l},{c},900", "BB,{d:%Y%m%d},5,6,4,5,900"),
        "column=AA",
    ),
    "a number that names the fund": ("Fund,Date,Worth\n" + rows("1234,{d:%F},{c}"),),
}


@pytest.mark.parametrize("name", FUTURES)
def test_the_settlements_are_read_at_once_or_by_the_advice(name):
    text, *settings = FUTURES[name]
    found, _ = following_advice(lambda options: parse_settlements(text.encode(), "f.csv", options), *settings)
    assert list(zip(found.frame["date"], found.frame["settle"], strict=True)) == [
        *zip(DAYS, CLOSES, strict=True)
    ]
    assert set(found.frame["expiry"].dt.strftime("%Y-%m")) == {"2024-05"}


@pytest.mark.parametrize("name", PRICES)
def test_the_prices_are_read_at_once_or_by_the_advice(name):
    text, *settings = PRICES[name]
    content = text.encode()
    found, _ = following_advice(lambda options: parse_prices(content, "f.csv", options), *settings)
    assert found.prices.to_dict() == dict(zip(DAYS, CLOSES, strict=True))


def test_a_wrong_guess_at_the_encoding_is_refused_with_the_setting_that_fixes_it():
    content = PRICES["Taiwan"][0].encode("cp950")
    with pytest.raises(InputError, match=r"^f\.csv was read as \w+\. If that is wrong: --read encoding="):
        parse_prices(content, "f.csv")
    assert list(parse_prices(content, "f.csv", ReadOptions(encoding="cp950")).prices) == list(CLOSES)


def test_a_last_trade_is_not_taken_beside_a_like_price_of_unknown_name():
    text = "Date,Contract,Last,Elszámolóár\n" + rows("{d:%F},CLK24,{o},{c}")
    with pytest.raises(InputError, match=r"columns\.settle=NAME"):
        parse_settlements(text.encode(), "f.csv")
    named = ReadOptions(columns={"settle": "Elszámolóár"})
    assert list(parse_settlements(text.encode(), "f.csv", named).frame["settle"]) == CLOSES


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Symbol,Close,Date\nAA,5.5,2024-03-11\nAA,5.6,2024-03-12\nAA,5", "ends within a row"),
        ("Date,Close\n2024-03-11,5.5\n2024-03-12,5.6x\n", "Fix it$"),
        ("Date,Close\n200101,5.5\n200102,5.6\n200103,5.7\n", "is a month"),
    ],
)
def test_no_setting_is_suggested_that_would_lose_or_misdate_a_price(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_prices(text.encode(), "f.csv")


@pytest.mark.parametrize(
    ("name", "labels", "rolls"),
    [
        ("Kontrakt", ("CLJ24", "CLK24"), True),
        ("Expiry", ("2024-03-28", "2024-04-25"), True),
        ("Month", ("Apr 24", "May 24"), True),
        ("Month", ("2024-03", "2024-04"), False),
        ("Version", ("V10", "V11"), False),
        ("Quarter", ("Q1", "Q2"), False),
    ],
)
def test_a_change_of_contract_is_no_return_and_a_change_of_month_is_one(name, labels, rolls):
    days = pd.bdate_range("2024-03-27", periods=6)
    lines = [f"{day:%F},{labels[day.month - 3]},{100 if day.month == 3 else 110}.0" for day in days]
    found = parse_prices("\n".join([f"Date,{name},Close", *lines]).encode(), "f.csv")
    assert without_rolls(found).prices.iloc[0] == pytest.approx(110 if rolls else 100)
