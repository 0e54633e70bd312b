"""Files of option settlements: how they are read, and what a workspace keeps of them."""

import gzip

import pandas as pd
import pytest

from riskjobs.errors import InputError
from riskjobs.market.readers.prices.option_settlements import parse_option_settlements
from riskjobs.market.tables.options import ReadOptions
from tests.support.one_instrument import CALM, LAST, Desk

HEADER = "date,expiry,strike,right,settlement\n"
WANTED = [("2024-03-13", "2024-04-19", 80.0, "C", 2.5), ("2024-03-13", "2024-04-19", 82.0, "P", 0.0)]
RULE = {"expiry": "third friday"}
LAYOUTS = {
    "plain": ("o.csv", {}, HEADER + "2024-03-13,2024-04-19,80,C,2.5\n2024-03-13,2024-04-19,82,P,0"),
    "European": (
        "o.csv",
        {},
        "Options\n\nDate;Maturity;Strike;Type;Settle\n13.03.2024;19.04.2024;80;Call;2,5\n"
        "13.03.2024;19.04.2024;82;put;-",
    ),
    "dated by name": (
        "o_20240313.csv",
        {},
        "Expiry,Strike,C/P,Settle\n2024-04-19,80,C,2.5\n2024-04-19,82,P,",
    ),
    "NSE": (
        "fo.csv",
        {"symbol": "AA"},
        "INSTRUMENT,SYMBOL,EXPIRY_DT,STRIKE_PR,OPTION_TYP,CLOSE,SETTLE_PR,TIMESTAMP,\n"
        "FUTSTK,AA,19-Apr-2024,0,XX,1,81,13-MAR-2024,\nOPTSTK,AA,19-Apr-2024,80,CE,1,2.5,13-MAR-2024,\n"
        "OPTSTK,BB,19-Apr-2024,80,CE,1,9,13-MAR-2024,\nOPTSTK,AA,19-Apr-2024,82,PE,1,0,13-MAR-2024,",
    ),
    "NSE since 2024": (
        "fo.csv",
        {"symbol": "AA"},
        "TradDt,BizDt,FinInstrmTp,TckrSymb,XpryDt,FininstrmActlXpryDt,StrkPric,OptnTp,FinInstrmNm,SttlmPric\n"
        "2024-03-13,2024-03-13,STF,AA,2024-04-19,2024-04-19,,,AA24APRFUT,81\n"
        "2024-03-13,2024-03-13,STO,AA,2024-04-19,2024-04-19,80,CE,AA24APR80CE,2.5\n"
        "2024-03-13,2024-03-13,STO,AA,2024-04-19,2024-04-19,82,PE,AA24APR82PE,0",
    ),
    "NSE by codes": (
        "op_20240313.csv",
        {"symbol": "AA"},
        "CONTRACT_D,SETTLEMENT\nOPTSTKAA19-APR-2024CE80,2.5\nOPTSTKAA19-APR-2024PE82,0\n"
        "OPTSTKBB19-APR-2024PE82,4",
    ),
    "CME": (
        "nymex_option.csv",
        {"symbol": "LO", **RULE},
        "PRODUCT SYMBOL,CONTRACT MONTH,CONTRACT YEAR,PUT/CALL,STRIKE,CONTRACT,SETTLE,PRIOR SETTLE,TRADEDATE\n"
        "LO,04,2024,C,80,LOJ24,2.5,1,03/13/2024\nLO,04,2024,P,82,LOJ24,0,1,03/13/2024\n"
        "ON,04,2024,P,82,ONJ24,7,1,03/13/2024",
    ),
    "ICE": (
        "ice.csv",
        {"symbol": "B"},
        "TRADE DATE,STRIP,CONTRACT,CONTRACT TYPE,STRIKE,SETTLEMENT PRICE,EXPIRATION DATE\n"
        "03/13/2024,6/1/2024,B,F,,81,04/30/2024\n03/13/2024,6/1/2024,B,C,80,2.5,04/19/2024\n"
        "03/13/2024,6/1/2024,B,P,82,0,04/19/2024\n03/13/2024,6/1/2024,G,P,82,3,04/19/2024",
    ),
    "Shanghai": (
        "20240313.csv",
        {"symbol": "cu", **RULE},
        "合约代码,结算价\ncu2404,81\ncu2404C80,2.5\ncu2404P82,0\nal2404P82,5",
    ),
    "months": ("o.csv", RULE, HEADER + "2024-03-13,202404,80,C,2.5\n2024-03-13,202404,82,P,0"),
}


def read(text, name="o.csv", **options):
    return parse_option_settlements(text.encode(), name, ReadOptions(**options))


def tuples(frame):
    rows = frame[HEADER.strip().split(",")].fillna(0).astype({"date": str, "expiry": str})
    return list(rows.itertuples(index=False, name=None))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_options(layout):
    name, options, text = LAYOUTS[layout]
    found = read(text, name, **options)
    assert (tuples(found.frame), found.bad_rows) == (WANTED, ())
    assert found.frame["settlement"].isna().tolist() == [False, True]
    assert found.frame["maturity"].isna().all()


@pytest.mark.parametrize("headings", ["code,maturity", "Symbol,Underlying", "Option,Contract"])
def test_an_options_code_and_its_future_are_kept(headings):
    found = read(f"{headings},{HEADER}LOK4 C8000,CLK4,2024-03-13,2024-04-19,80,C,2.5", symbol="CL")
    assert found.frame[["code", "maturity"]].to_numpy().tolist() == [["LOK4 C8000", "CLK4"]]


def test_a_bad_row_costs_only_itself():
    rows = ["80,C,2.5", "81,X,1", "8l,C,1", "83,C,one", "84,C,1", "84,C,2", "80,C,2.5", ",P,1", "82,P,0"]
    text = HEADER + "".join(f"2024-03-13,2024-04-19,{row}\n" for row in rows) + "2024-03-13,2024-01-19,9,C,1"
    found = read(text)
    assert tuples(found.frame) == WANTED
    assert [row.line for row in found.bad_rows] == [3, 4, 5, 6, 7, 9, 11]


@pytest.mark.parametrize(
    ("layout", "options", "cause"),
    [
        ("NSE", {}, "several products"),
        ("Shanghai", RULE, "several products"),
        ("CME", {"symbol": "CL"}, 'no options of "CL"'),
        ("months", {}, "gives months"),
    ],
)
def test_a_meaning_is_not_guessed(layout, options, cause):
    name, _, text = LAYOUTS[layout]
    with pytest.raises(InputError, match=cause):
        read(text, name, **options)


def test_a_real_day_file_has_the_rows_that_plain_splitting_finds(reference):
    content = (reference / "layouts/nse_fo04OCT2017bhav.csv.gz").read_bytes()
    found = parse_option_settlements(content, "fo.csv.gz", ReadOptions(symbol="NIFTY")).frame
    rows = [line.split(",") for line in gzip.decompress(content).decode().splitlines()]
    wanted = [(float(row[3]), row[4][0], float(row[9])) for row in rows if row[:2] == ["OPTIDX", "NIFTY"]]
    assert [row[2:] for row in tuples(found)] == wanted


FUTURES = 'files = "inbox/gold.csv"\nfutures = true\noptions = "inbox/options*.csv"\n'


@pytest.fixture
def desk(tmp_path, command):
    desk = Desk(tmp_path, command)
    desk.configure(FUTURES)
    desk.drop(CALM.rename("settle").reset_index().assign(contract="GCZ21", expiry="2021-12-20"))
    return desk


def send(desk, name, prices, day=LAST, more=""):
    rows = [(day, "2021-11-19", strike, "C", price) for strike, price in prices.items()]
    desk.load(pd.DataFrame(rows, columns=HEADER.strip().split(",")), name=name, more=more)


def stored(desk, name="gold"):
    rows = desk.query(f"FROM option_settlements WHERE instrument = '{name}' AND date = '{LAST}'")
    return dict(zip(rows["strike"], rows["settlement"].fillna(-1), strict=True))


def test_files_correct_withdraw_and_are_archived_as_those_of_futures_are(desk):
    send(desk, "options.csv", {90: 9, 100: 4, 110: 0, 1200: 1})
    send(desk, "options-fix.csv", {100: 5})
    send(desk, "options.csv", {90: 9, 100: 4, 110: 0, 120: 1})
    assert stored(desk) == {90: 9, 100: 5, 110: -1, 120: 1}
    assert len(desk.query("FROM history.option_settlements")) == 6

    runs = len(desk.query("FROM runs"))
    (desk.root / "inbox/options-fix.csv").unlink()
    desk.load()
    assert len(desk.query("FROM runs")) == runs
    send(desk, "options.csv", {90: 8}, day="2021-07-05")
    assert stored(desk) == {90: 9, 100: 5, 110: -1, 120: 1}

    settings = desk.root / "riskjobs.toml"
    settings.write_text(settings.read_text().replace(".gold]", '.xau]\nformerly = "gold"'))
    desk.load()
    assert stored(desk, "xau") == stored(desk)


def test_a_new_scale_replaces_what_was_misread(desk):
    send(desk, "options.csv", {9000: 910})
    desk.configure(FUTURES + "scale = 0.01")
    desk.load()
    assert stored(desk) == {90: 9.1}
    desk.configure(FUTURES.replace('"inbox/options*.csv"', '{ files = "inbox/o*", strike_scale = 0.01 }'))
    desk.load()
    assert stored(desk) == {90: 910}


def test_problems_are_reported_and_do_not_stop_the_futures(desk):
    desk.load()
    assert desk.findings("error") == ["There are no option settlements: no file matches inbox/options*.csv"]
    (desk.root / "inbox/options-2.csv").write_text("<html><title>Not found</title>")
    send(desk, "options.csv", {90: 9}, more=f"{LAST},2021-11-19,95,C,x1\n")
    desk.do("run")
    assert stored(desk) == {90: 9}
    assert desk.query("SELECT state FROM live.states")["state"].tolist() == ["ok"]
    page = (desk.root / "reports" / LAST / "index.html").read_text()
    assert "options-2.csv is an HTML" in page
    assert "options.csv line 3" in page
    (desk.root / "inbox/options-2.csv").unlink()
    desk.load()
    assert desk.findings("error") == []


def test_one_day_file_serves_futures_and_options(desk):
    desk.configure('files = "inbox/fo*"\noptions = "inbox/fo*"\nfutures = true\nsymbol = "AA"\nscale = 10')
    (desk.root / "inbox/fo.csv").write_text(LAYOUTS["NSE"][2])
    desk.load()
    assert desk.query("FROM settlements")["settle"].tolist() == [810]
    rows = tuples(desk.query("FROM option_settlements ORDER BY strike"))
    assert [row[2:] for row in rows] == [(800, "C", 25), (820, "P", 0)]


def test_options_need_futures(desk):
    desk.configure('files = "inbox/gold.csv"\noptions = "inbox/options.csv"')
    assert "set futures = true" in desk.do("run").err


def test_read_shows_a_file_of_options_and_its_bad_rows(tmp_path, command):
    (file := tmp_path / "o.csv").write_text(LAYOUTS["plain"][2] + "\n2024-03-13,2024-04-19,84,X,1")
    assert "--as options" in command("read", file).err
    shown = command("read", file, "--as", "options")
    assert shown.table["strike"].tolist() == [80, 82]
    assert 'line 4: right "X" is neither' in shown.err
