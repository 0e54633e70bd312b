"""Futures as exchanges publish them, and the files of many instruments."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from riskjobs.jobs.operations.scaffold import init_workspace
from riskjobs.jobs.prices.ingest import ingest
from riskjobs.market.readers.codes import contract_month
from riskjobs.market.readers.expiries import by_rule, check_rule
from riskjobs.market.readers.prices.settlements import parse_settlements, read_settlements
from riskjobs.market.sources.feed import Feed
from riskjobs.market.sources.inbox import Inbox
from riskjobs.market.sources.loading import collect_all
from riskjobs.market.tables import formats
from riskjobs.market.tables.options import ReadOptions
from riskjobs.store.analysts import run_query
from tests.market.tables.test_round_trip import seeded
from tests.support.advice import following_advice

DAYS = pd.bdate_range("2024-03-13", periods=3)
EXPIRIES = {"K": pd.Timestamp("2024-05-17"), "N": pd.Timestamp("2024-07-19")}
# A file's name, its header, and its rows for one settlement.
LAYOUTS = {
    "long": ("all.csv", "date,symbol,contract,expiry,settle", "{d:%F},{p},{p}{m}24,{e:%F},{s}"),
    "codes alone": ("all.csv", "date,ticker,close", "{d:%F},{p}{m}4,{s}"),
    "NSE": (
        "fo{d:%d%b%Y}bhav.csv",
        "INSTRUMENT,SYMBOL,EXPIRY_DT,STRIKE_PR,OPTION_TYP,CLOSE,SETTLE_PR,TIMESTAMP,",
        "FUTSTK,{p},{e:%d-%b-%Y},0,XX,1,{s},{d:%d-%b-%Y},\nOPTSTK,{p},{e:%d-%b-%Y},100,CE,1,3,{d:%d-%b-%Y},",
    ),
    "NSE since 2024": (
        "BhavCopy_NSE_FO_0_0_0_{d:%Y%m%d}_F_0000.csv",
        "TradDt,BizDt,FinInstrmTp,TckrSymb,SctySrs,XpryDt,FininstrmActlXpryDt,StrkPric,OptnTp,FinInstrmNm,ClsPric,LastPric,SttlmPric",
        "{d:%F},{d:%F},STF,{p},,{e:%F},{e:%F},,,{p}24{e:%^b}FUT,1,1,{s}\n{d:%F},{d:%F},STO,{p},,{e:%F},{e:%F},90,PE,{p}24{e:%^b}90PE,1,1,3",
    ),
    "CME": (
        "nymex_future_{d:%Y%m%d}.csv",
        "PRODUCT SYMBOL,CONTRACT MONTH,CONTRACT YEAR,CONTRACT,LAST,SETTLE,PRIOR SETTLE,TRADEDATE",
        "{p},{e:%m},2024,{p}{m}24,1,{s},1,{d:%m/%d/%Y}\n{p},12,2029,{p}Z29,,0,,{d:%m/%d/%Y}",
    ),
    "ICE": (
        "ice_{d:%Y_%m_%d}.csv",
        "TRADE DATE,STRIP,CONTRACT,STRIKE,SETTLEMENT PRICE,EXPIRATION DATE",
        "{d:%m/%d/%Y},{e:%m}/1/2024,{p},,{s},{e:%m/%d/%Y}",
    ),
    "CME's page": ("{p}_{d:%F}.csv", "Month,Open,Last,Change,Settle,Est. Volume", "{e:%^b %y},1,1,-.5,{s},0"),
    "Cboe": ("CFE_{m}24_{p}.csv", "Trade Date,Futures,Close,Settle", "{d:%m/%d/%Y},{m} ({e:%b %y}),1,{s}"),
    "Barchart": ("{p}{m}24_historical-data-03-20-2024.csv", "Time,Open,Last,Change", "{d:%m/%d/%Y},1,{s},0"),
}  # fmt: skip
CENTS = st.lists(st.integers(1, 10**6), min_size=12, max_size=12)


def collect(feed, root, loaded):
    return collect_all({"": feed}, Inbox(root), {"": loaded})[""]


def write(folder, layout, cents=range(101, 113)):
    """Two products of two contracts over three days. Give the settlements of the product AA."""
    name, header, row = LAYOUTS[layout]
    folder.mkdir(exist_ok=True)
    book = [(p, m, d) for p in ("AA", "BB") for m in EXPIRIES for d in DAYS]
    for (p, m, d), price in zip(book, cents, strict=True):
        fields = {"p": p, "m": m, "d": d, "e": EXPIRIES[m], "s": price / 100}
        path = folder / name.format(**fields)
        path.write_text(f"{path.read_text() if path.exists() else header}\n{row.format(**fields)}")
    return {(d, EXPIRIES[m]): price / 100 for (p, m, d), price in zip(book, cents, strict=True) if p == "AA"}


@pytest.mark.parametrize("layout", LAYOUTS)
@settings(seeded, max_examples=4)
@given(CENTS)
def test_a_product_reads_back_equal(tmp_path_factory, layout, cents):
    expected = write(root := tmp_path_factory.mktemp("files"), layout, cents)
    rule = None if "pir" in LAYOUTS[layout][1].lower() or "Xpry" in LAYOUTS[layout][1] else "third friday"
    delivery = collect(Feed(files="*", futures=True, symbol="AA", expiry=rule), root, {})
    assert not delivery.faults
    [batch] = delivery.batches
    assert batch.rows.set_index(["date", "expiry"])["settle"].to_dict() == expected


@pytest.mark.parametrize("layout", LAYOUTS)
def test_init_makes_an_instrument_of_each_product(tmp_path, layout):
    expected = write(tmp_path / "files", layout)
    workspace, _, problems = init_workspace(tmp_path / "w", [tmp_path / "files"])
    feeds = workspace.settings.instruments
    assert (len(feeds), problems) == (2, [])
    [name] = [name for name in feeds if "AA" in name]
    rows = pd.concat(batch.rows for batch in collect(feeds[name], workspace.root, {}).batches)
    assert sorted(rows["settle"]) == sorted(expected.values())


def test_init_on_day_files_of_shares_takes_the_files_to_come(tmp_path):
    for day, symbols in (("11MAR2024", "AB"), ("12MAR2024", "BC")):
        text = "".join(f"{symbol},EQ,5.5,{day}\n" for symbol in symbols)
        (tmp_path / f"cm{day}bhav.csv").write_text(f"SYMBOL,SERIES,CLOSE,TIMESTAMP\n{text}")
    init_workspace(tmp_path / "w", sorted(tmp_path.glob("*.csv")))
    made = tomllib.loads((tmp_path / "w" / "riskjobs.toml").read_text())["instruments"]
    assert made == {symbol: {"files": "inbox/cm*bhav.csv", "symbol": symbol} for symbol in "BC"}


def test_several_products_are_refused_and_the_suggestion_picks_one(tmp_path):
    expected = write(tmp_path, "long")
    found, overrides = following_advice(lambda options: read_settlements(tmp_path / "all.csv", options))
    assert (overrides, sorted(found.frame["settle"])) == (["symbol=AA"], sorted(expected.values()))


@pytest.mark.parametrize("layout", ["Cboe", "Barchart"])
def test_one_contract_does_not_overwrite_another_even_on_a_later_night(tmp_path, layout):
    write(tmp_path, layout)
    first = collect(Feed(files=["*K24*AA*", "AAK*"]), tmp_path, {})
    loaded = {load.source: load for batch in first.batches for load in batch.loads}
    for known in ({}, loaded):
        delivery = collect(Feed(files="*AA*"), tmp_path, known)
        assert "futures = true" in str(delivery.faults[0])
        assert not any("N24" in load.source for batch in delivery.batches for load in batch.loads)


@pytest.mark.parametrize(
    ("rule", "code", "published"),
    [
        ("3 business days before day 25 of the month before", "CLK20", "2020-04-21"),
        ("third-friday", "ESM0", "2020-06-19"),
        ("30 days before third friday of the month after", "J (Apr 20)", "2020-04-15"),
        ("last business day of 2 months before", "JUN 20", "2020-04-30"),
        ("last thursday", "NIFTY20APRFUT", "2020-04-30"),
    ],
)
def test_rules_give_the_exchanges_expiries(rule, code, published):
    assert str(by_rule(check_rule(rule), contract_month(code, np.datetime64("2020-03-02")))) == published


def test_last_rows_give_the_expiries_that_the_file_omits(reference):
    known = read_settlements(path := reference / "futures" / "wti_contracts.csv").frame
    found = read_settlements(path, ReadOptions(columns={"expiry": "none"})).frame
    ended = known["expiry"] < known["date"].max() - pd.Timedelta(days=7)
    assert found["expiry"][ended].equals(known["expiry"][ended])
    assert found["expiry"].dt.to_period("M").equals(known["expiry"].dt.to_period("M"))


def test_symbol_column_alone_names_the_contracts():
    text = b"date,contract,code,expiry,settle\n"
    text += b"2024-03-11,AAK24,near,2024-05-17,1\n2024-03-11,AAN24,far,2024-07-19,2\n"
    assert parse_settlements(text, "f", ReadOptions(symbol_column="code")).frame["contract"].tolist() == [
        "near",
        "far",
    ]


def test_expiries_may_be_serial_numbers():
    rows = parse_settlements(b"date,contract,expiry,settle\n2024-03-11,AAK24,45429,1\n", "f").frame
    assert rows["expiry"].tolist() == [EXPIRIES["K"]]


def test_a_code_that_comes_round_again_is_another_contract():
    text = b"date,contract,settle\n2014-03-11,AAK4,1\n2024-03-11,AAK4,2\n"
    rows = parse_settlements(text, "f", ReadOptions(expiry="third friday")).frame
    assert rows["contract"].tolist() == ["AAK4 (2014)", "AAK4"]
    assert rows["expiry"].astype(str).tolist() == ["2014-05-16", "2024-05-17"]


def test_a_file_is_parsed_once_and_not_again(tmp_path, monkeypatch):
    write(tmp_path / "files", "CME")
    (tmp_path / "files" / "nymex_future_20240312.csv").write_text(
        LAYOUTS["CME"][1] + "\nBB,05,2024,BBK24,1,1.07,1,03/12/2024"
    )
    workspace, *_ = init_workspace(tmp_path / "w", [tmp_path / "files"])
    parsed, parse = [], formats.delimited_grid
    monkeypatch.setattr(formats, "delimited_grid", lambda *given: parsed.append(given[1]) or parse(*given))
    for _ in range(2):
        ingest(workspace)
        formats._grids.cache_clear()
    assert len(parsed) == len(set(parsed)) == 4
    prices = run_query(
        workspace.store.published, "SELECT price FROM prices WHERE instrument = 'AA' ORDER BY date"
    )
    assert prices["price"].tolist() == [1.01, 1.02, 1.03]


@pytest.mark.parametrize(
    ("feed", "fault"),
    [
        ({"files": "weekly.csv"}, "one row a week"),
        ({"files": "daily.csv", "timeout": 5}, "timeout has no effect"),
        ({"files": "daily.csv", "sheet": "Prices"}, "sheet has no effect"),
        ({"scale": 10, "sources": [{"files": "daily.csv"}]}, "scale has no effect"),
        ({"files": "daily.csv", "futures": True, "symbol": "AA"}, 'no product "AA"'),
    ],
)
def test_what_would_mislead_is_a_fault(tmp_path, feed, fault):
    for name, step in (("weekly", "W-FRI"), ("daily", "B")):
        pd.Series(5.5, pd.date_range("2024-01-05", periods=9, freq=step), name="close").to_csv(
            tmp_path / f"{name}.csv"
        )
    [found] = collect_all({"x": Feed(**feed)}, Inbox(tmp_path), {})["x"].faults
    assert fault in str(found)


@pytest.mark.parametrize(
    ("file", "symbol", "wanted", "column"),
    [
        ("futures/mcx_gold_contracts.csv", None, "close > 0", "close"),
        (
            "futures/ten_commodities_1995_2010.csv.gz",
            "live.cattle",
            "commodity == 'live.cattle' and price > 0",
            "price",
        ),
        (
            "layouts/nse_fo04OCT2017bhav.csv.gz",
            "NIFTY",
            "SYMBOL == 'NIFTY' and INSTRUMENT == 'FUTIDX'",
            "SETTLE_PR",
        ),
        ("layouts/nymex_future_20141229.csv", "NG", "`PRODUCT SYMBOL` == 'NG'", "SETTLE"),
    ],
)
def test_real_files_equal_what_pandas_selects(reference, file, symbol, wanted, column):
    expected = pd.read_csv(reference / file).query(wanted)[column].astype(float)
    assert (
        read_settlements(reference / file, ReadOptions(symbol=symbol)).frame["settle"].tolist()
        == expected.tolist()
    )
