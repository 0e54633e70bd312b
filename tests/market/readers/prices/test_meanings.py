"""Providers' layouts give the right series, at once or by the setting that the refusal suggests."""

import numpy as np
import pandas as pd
import pytest

from riskjobs.backtest.submitted import read_forecasts
from riskjobs.errors import InputError
from riskjobs.market.readers.prices.prices import parse_prices, read_prices, without_rolls
from riskjobs.market.tables.options import ReadOptions, read_options
from tests.support.advice import following_advice

DAYS = pd.bdate_range("2024-03-11", periods=8)
CLOSES = [101.2, 102.4, 101.9, 103.1, 102.6, 104.0, 103.3, 104.8]
OPENS = [100.9, 101.3, 102.3, 102.0, 103.0, 102.7, 103.9, 103.4]
BARS = pd.DataFrame(
    {"open": OPENS, "high": np.add(CLOSES, 2), "low": np.add(CLOSES, -2), "close": CLOSES}, DAYS
).round(1)


def rows(*templates):
    bars = enumerate(BARS.itertuples())
    return "".join(
        f"{one}\n".format(d=d, o=o, h=h, l=low, c=c, i=i)
        for i, (d, o, h, low, c) in bars
        for one in templates
    )


def read(text, name="file.csv", **options):
    return parse_prices(text.encode(), name, ReadOptions(**options))


NSE = "SYMBOL,SERIES,OPEN,HIGH,LOW,CLOSE,LAST,PREVCLOSE,TIMESTAMP,ISIN,\n" + rows(
    "ACME,N5,1,1,1,11011,1,1,{d:%d-%b-%Y},X2,",
    "ACME,EQ,{o},{h},{l},{c},1,1,{d:%d-%b-%Y},X1,",
    "BOLT,EQ,1,1,1,5,1,1,{d:%d-%b-%Y},X3,",
)
UDIFF = (
    "TradDt,BizDt,Sgmt,FinInstrmTp,FinInstrmId,ISIN,TckrSymb,SctySrs,XpryDt,StrkPric,OptnTp,FinInstrmNm,OpnPric,"
    "HghPric,LwPric,ClsPric,LastPric,PrvsClsgPric,UndrlygPric,SttlmPric,TtlTradgVol\n"
) + rows(
    "{d:%F},{d:%F},CM,STK,1,X1,ACME,EQ,,,,ACME LTD,{o},{h},{l},{c},1,1,,2,9",
    "{d:%F},{d:%F},CM,STK,2,X2,ACME,N5,,,,ACME 8% BOND,1,1,1,990,1,1,,2,9",
    "{d:%F},{d:%F},CM,STK,3,X3,BOLT,EQ,,,,BOLT LTD,1,1,1,5,1,1,,2,9",
)
KNOWN = {
    "NSE": (NSE, {"column": "ACME"}),
    "NSE by ISIN": (NSE, {"symbol": "X1"}),
    "NSE by two columns": (NSE, {"where": {"SYMBOL": "ACME", "SERIES": ["EQ", "BE"]}}),
    "NSE since 2024": (UDIFF, {"symbol": "ACME"}),
    "Barchart": ("Time,Open,High,Low,Latest,Change\n" + rows("{d:%F},{o},{h},{l},{c},0.5"), {}),
    "Finam": (
        "<TICKER>;<PER>;<DATE>;<TIME>;<OPEN>;<HIGH>;<LOW>;<CLOSE>\n"
        + rows("GAZP;D;{d:%Y%m%d};000000;{o};{h};{l};{c}"),
        {},
    ),
    "no header": (rows("{d:%F} 00:00\t{o}\t{h}\t{l}\t{c}\t91{i}"), {}),
    "printed by pandas": (BARS.rename_axis("begin").assign(end=DAYS + pd.Timedelta("23h")).to_string(), {}),
    "printed with two-word names": (BARS.rename(columns={"close": "Close Price"}).to_string(), {}),
    "printed with row numbers": (BARS.rename_axis("Date").reset_index().to_string(), {}),
    "some trailing commas": (
        "Date,Open,High,Low,Close,Volume,OI\n"
        + rows("{d:%F},{o},{h},{l},{c},90,400").replace("400\n", "400,\n", 3),
        {},
    ),
    "named by the settings": (
        "When,A,B,C,D\n" + rows("{d:%F},{h},{c},{l},{o}"),
        {"columns": {"price": "B", "high": "A", "low": 4, "open": "D"}},
    ),
}


@pytest.mark.parametrize("name", KNOWN)
def test_known_layout_gives_the_close_and_its_range(name):
    text, options = KNOWN[name]
    found = read(text, **options)
    assert found.prices.to_dict() == BARS["close"].to_dict()
    for figure in ("open", "high", "low"):
        assert found.bars[figure].tolist() == BARS[figure].tolist()


ADVISED = {
    "an unknown name for the close": "Date,Open,High,Low,Final,Deals\n" + rows("{d:%F},{o},{h},{l},{c},9"),
    "the close first, with no header": rows("{d:%F},{c},{h},{l},{o}"),
    "two boards": "Date,Symbol,Curve,Close\n"
    + rows("{d:%F},A,Main,{c}", "{d:%F},A,Odd lot,5", "{d:%F},B,Main,7"),
    "a renamed ticker": "Date,Symbol,Close\n" + rows("{d:%F},OLD,{c}").replace("OLD", "WAS", 4),
    "Bloomberg's blocks": rows(",{d:%F},{c},,,{d:%F},2{i}")
    .replace(",", "A Comdty,", 1)
    .replace(",,,", ",,B Index,", 1),
}


@pytest.mark.parametrize("name", ADVISED)
def test_the_suggested_setting_gives_the_close(name):
    found, overrides = following_advice(lambda options: parse_prices(ADVISED[name].encode(), "f", options))
    assert overrides
    assert found.prices.tolist() == CLOSES


def test_the_open_is_never_suggested():
    with pytest.raises(InputError, match="--column NAME"):
        read("Date,Open,Volume\n" + rows("{d:%F},{o},9"))


@pytest.mark.parametrize(
    ("cells", "prices"),
    [
        (
            ["110'165", "110'272", "111'020", "110'317", "111'005"],
            [110 + 16.5 / 32, 110 + 27.25 / 32, 111 + 2 / 32, 110 + 31.75 / 32, 111 + 0.5 / 32],
        ),
        (["110-16+", "110-08"], [110 + 16.5 / 32, 110.25]),
        (["441'6", "439-0s"], [441.75, 439]),
        (["110'165", "110'950"], [110165, 110950]),
    ],
)
def test_fractions(cells, prices):
    assert (
        read(
            "Date,Settle\n" + "".join(f"{d:%F},{c}\n" for d, c in zip(DAYS, cells, strict=False))
        ).prices.tolist()
        == prices
    )


def test_one_price_cannot_show_32nds_from_thousands():
    found, overrides = following_advice(lambda o: parse_prices(b"Date,Settle\n2024-03-11,110'165\n", "f", o))
    assert (overrides, found.prices.tolist()) == (["notation=32nds"], [110.515625])


@pytest.mark.parametrize(
    ("name", "title", "options"),
    [
        ("day.txt", "某交易所期货每日行情表(2024-03-20)\n", {}),
        ("day.csv", "Business date,20 March 2024\n", {}),
        ("FOSett_prce_20032024.csv", "", {}),
        ("EQ200324.CSV", "", {"from_name": "EQ{date}", "date_order": "dmy"}),
        ("day.csv", "Printed 2024-03-21, for 2024-03-20\n", {"from_title": "for {date}"}),
        ("day.csv", "", {"fixed": {"date": "2024-03-20"}}),
    ],
)
def test_a_day_file_is_dated_by_its_title_or_name(name, title, options):
    text = title + "Code,Prev Close,Close,Volume\nA,50.5,51.5,45000\nB,7.5,8.5,45001\nTotal,,,90001\n"
    assert read(text, name, symbol="A", **options).prices.to_dict() == {pd.Timestamp("2024-03-20"): 51.5}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("day_20240311.csv", "Date,Close\n03/11/2024,5\n"),
        ("day_11MAR2024.csv", "Date,Close\n11/03/2024,5\n"),
        ("f.csv", "Date,Expiry,Close\n03/11/2024,05/17/2024,5\n"),
        ("f.csv", "PRODUCT SYMBOL,SETTLE,PRIOR SETTLE,TRADEDATE\nCL,5,4,03/11/2024\n"),
    ],
)
def test_a_single_day_s_order_is_settled_by_the_rest_of_its_file(name, text):
    assert read(text, name).prices.index.tolist() == [DAYS[0]]


def test_fixed_widths():
    text = rows("{d:%Y%m%d}ACME{c:07.1f}")
    with pytest.raises(InputError, match="fixed width"):
        read(text)
    assert read(text, widths=[8, 4, 7]).prices.tolist() == CLOSES


def test_highs_and_lows_take_the_scale_of_an_adjusted_close():
    found = read("Date,High,Low,Close,Adj Close,Volume\n2024-03-11,110,90,100,50,1.5K\n")
    assert {name: values[0] for name, values in found.bars.items()} == {"high": 55, "low": 45, "volume": 1500}


def test_a_roll_is_no_return():
    text = "DATE,PRICE,CARRY,CARRY_CONTRACT,PRICE_CONTRACT\n2024-03-13,100,104,20240600,20240400\n"
    text += "2024-03-14,102,106,20240600,20240400\n2024-03-15,105,109,20240800,20240600\n"
    assert without_rolls(read(text)).prices.pct_change().tolist()[1:] == pytest.approx([0.02, 105 / 106 - 1])


@pytest.mark.parametrize(
    ("week", "sundays"),
    [("Sun Mon Tue Wed Thu Fri", 0), ("Sun Mon Tue Wed Thu", 4), ("Sat Sun Mon Tue Wed Thu Fri", 4)],
)
def test_sundays_are_stubs_only_before_a_week_of_five_days(week, sundays):
    days = pd.bdate_range("2024-01-07", "2024-02-02", freq="C", weekmask=week)
    text = pd.Series(5.5, days, name="close").to_csv()
    assert (read(text).prices.index.day_of_week == 6).sum() == sundays
    assert len(read(text, sundays="keep").prices) == len(days)


@pytest.mark.parametrize(
    "override",
    [
        "sheet=2",
        "timezone=Asia/Tokyo",
        "expiry=last row",
        "long=K",
        "negate=price",
        "columns.acount=2",
        "where.Curve=A",
        "symbol=ACME",
    ],
)
def test_a_setting_with_no_effect_is_an_error(tmp_path, override):
    (tmp_path / "f.csv").write_text("Date,Close\n2024-03-11,5\n")
    with pytest.raises(InputError):
        read_prices(tmp_path / "f.csv", read_options(None, [override]))


@pytest.mark.parametrize(
    "text",
    [
        "Date,PnL,VaR\n2024-03-11,4,25\n2024-03-12,-31,25\n",
        "Date,P&L,VaR (99%)\n2024-03-11,4,-25\n2024-03-12,-31,-25\n",
        "COB Date,Clean PnL,VaR 99 1d\n2024-03-11,4,25\n2024-03-12,-31,25\n",
    ],
)
def test_a_backtest_of_profits(tmp_path, text):
    (tmp_path / "f.csv").write_text(text)
    found, _ = following_advice(lambda options: read_forecasts(tmp_path / "f.csv", options))
    assert found.frame[["loss", "var"]].to_numpy().tolist() == [[-4, 25], [31, 25]]


@pytest.mark.parametrize(
    ("heading", "level"), [("VaR (95%)", 0.95), ("VaR_97.5", 0.975), ("VaR (90d)", None)]
)
def test_a_level_in_the_heading_is_the_backtest_s(tmp_path, heading, level):
    (tmp_path / "f.csv").write_text(f"Date,PnL,{heading}\n2024-03-11,4,25\n")
    found, _ = following_advice(lambda options: read_forecasts(tmp_path / "f.csv", options))
    assert found.frame.iloc[0].get("level") == level
