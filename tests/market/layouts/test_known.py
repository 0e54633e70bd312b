"""Invented books in the layouts of brokers, and layouts that a user writes."""

from decimal import Decimal
from pathlib import Path

import pytest

from riskjobs.errors import InputError
from riskjobs.margin.options import Accounts
from riskjobs.market.layouts.rules import layouts
from riskjobs.market.readers.accounts.account_files import parse_account_file
from riskjobs.market.readers.prices.prices import parse_prices
from riskjobs.market.readers.prices.settlements import read_settlements
from riskjobs.market.tables.options import ReadOptions, read_options
from riskjobs.settings.loading import validated

SAMPLES = Path(__file__).with_name("samples")
FIGURES = {
    "positions": ("contract", "quantity"),
    "trades": ("contract", "quantity", "price"),
    "collateral": ("currency", "amount", "closing"),
    "cash": ("kind", "amount"),
}
FILLS = "ZQM4,2,1207.5; ZQM4,-1,1211.25"
PAYMENTS = ",5000; fee or refund,-10"
BOOKS = [
    ("ibkr/flex.csv", "positions", "ZQM4,5; ZQM4 2024-06-21 P 1200,-2"),
    ("ibkr/flex.csv", "trades", FILLS),
    ("ibkr/flex.csv", "collateral", "USD,50000,True"),
    ("ibkr/flex.csv", "cash", PAYMENTS),
    ("ibkr/flex-trades.xml", "trades", FILLS),
    ("ibkr/activity.csv", "positions", "ZQM4,5; ZQ 2024-06-21 P 1200,-2"),
    ("ibkr/activity.csv", "trades", FILLS),
    ("ibkr/activity.csv", "collateral", "EUR,50000,True"),
    ("ibkr/activity.csv", "cash", PAYMENTS),
    ("ibkr/statement-cash-report.csv", "collateral", "EUR,20000,True; USD,50000,True"),
    ("ibkr/tws.csv", "trades", FILLS.replace("ZQM4", "ZQ 20240621")),
    ("platforms/tradovate-fills.csv", "trades", FILLS),
    ("platforms/tradovate-performance.csv", "trades", "ZQM4,1,1207.5; ZQM4,-1,1211.25"),
    ("platforms/tradovate-cash.csv", "cash", PAYMENTS),
    ("other/orders-part-filled-then-cancelled.csv", "trades", FILLS),
    ("other/positions-net-zero-bought-sold.csv", "positions", "WKM4,0"),
    ("platforms/ninjatrader-executions.csv", "trades", FILLS.replace("ZQM4", "ZQ 06-24")),
    ("platforms/ninjatrader-trades.csv", "trades", "ZQ 06-24,-1,1211.25; ZQ 06-24,1,1207.5"),
    ("platforms/rithmic.csv", "trades", FILLS),
    ("platforms/thinkorswim.csv", "positions", "/ZQM24,5; ZQ 2024-06-21 P 1200,-2"),
    ("platforms/thinkorswim.csv", "trades", "ZQ 2024-06-21 C 1250,2,9.5; ZQ 2024-06-21 C 1275,-2,6.25"),
    ("platforms/thinkorswim.csv", "cash", ",5000"),
    ("ibkr/statement-sections-trades.csv", "trades", FILLS.replace("ZQM4", "/ZQM24")),
    ("platforms/metatrader.csv", "positions", "ZQM4,5"),
    ("platforms/metatrader.csv", "trades", FILLS),
    ("platforms/metatrader.csv", "cash", ",5000"),
    ("other/trades-xlsx-utf16-parts.xlsx", "trades", FILLS),
    ("ctp/statement-ctp-gbk.txt", "positions", "zq2406,-4; xr2409,7"),
    ("ctp/statement-ctp-gbk.txt", "trades", "zq2406,-4,3410; xr2409,2,5120"),
    ("ctp/ctp.txt", "collateral", "CNY,50000,True"),
    ("ctp/ctp.txt", "cash", ",5000; ,-700"),
    ("ctp/ctp.txt", "trades", ""),
]


def shown(frame, kind):
    def text(value):
        return f"{value.normalize():f}" if isinstance(value, Decimal) else str(value or "")

    return "; ".join(",".join(map(text, row)) for row in frame[list(FIGURES[kind])].to_numpy())


@pytest.mark.parametrize(("name", "kind", "expected"), BOOKS)
def test_a_known_layout_needs_no_settings(name, kind, expected):
    options = ReadOptions(fixed={"account": "U100"} if "performance" in name else {})
    frame = parse_account_file((SAMPLES / name).read_bytes(), "export", kind, options).frame
    assert shown(frame, kind) == expected
    assert set(frame["account"]) <= {"U100", "100200", "ACC1", "A1"}
    assert set(map(str, frame["date"])) <= {f"2024-03-{15 if 'gbk' in name else 14} 00:00:00"}


def test_every_known_layout_is_valid_and_has_a_table():
    assert all(any(kinds.values()) for kinds in layouts(None).values())


def test_rows_that_are_left_out_are_counted_by_kind():
    notes = " ".join(parse_account_file((SAMPLES / "ibkr/flex.csv").read_bytes(), "f", "trades").notes)
    assert '1 "ORDER"' in notes
    assert '1 "CASH"' in notes


@pytest.mark.parametrize("between", ["", "\n", "checked by Ann\n"])
def test_no_fill_is_lost_below_a_gap_in_its_section(between):
    text = (SAMPLES / "ibkr/statement-sections-trades.csv").read_text()
    text = text.replace(",3/14/24 11:40", f"{between},3/14/24 11:40")
    assert list(parse_account_file(text.encode(), "f", "trades", collect=True).frame["quantity"]) == [2, -1]


def test_a_row_of_units_does_not_end_a_section():
    text = (SAMPLES / "ibkr/statement-sections-trades.csv").read_text()
    text = text.replace("Order Type\n", "Order Type\n,,,,lots,,,,,,USD,USD,\n")
    assert list(parse_account_file(text.encode(), "f", "trades").frame["quantity"]) == [2, -1]


def test_a_statement_that_was_cut_short_is_refused():
    text = (SAMPLES / "ibkr/activity.csv").read_text().partition(",1211.25")[0] + ",12"
    with pytest.raises(InputError, match=r"line 15.*cut short"):
        parse_account_file(text.encode(), "f", "trades")


def test_another_section_is_not_taken_for_the_positions():
    with pytest.raises(InputError, match="no table of positions"):
        parse_account_file((SAMPLES / "ibkr/flex-trades.xml").read_bytes(), "f", "positions")


@pytest.mark.parametrize(("kind", "element"), [("trades", "Trades"), ("positions", "OpenPositions")])
def test_an_empty_list_in_xml_is_a_day_with_no_rows(kind, element):
    text = f'<Flex><FlexStatement accountId="U1" toDate="20240314"><{element} /></FlexStatement></Flex>'
    assert parse_account_file(text.encode(), "f", kind).frame.empty


def test_a_trade_that_is_listed_at_two_levels_never_counts_twice():
    content = (SAMPLES / "ibkr/flex.csv").read_bytes()
    assert (
        shown(
            parse_account_file(content, "f", "trades", ReadOptions(header_row=15, last_row=19)).frame,
            "trades",
        )
        == FILLS
    )
    with pytest.raises(InputError, match=r"where\.LevelOfDetail"):
        parse_account_file(content, "f", "trades", ReadOptions(header_row=15, last_row=19, layout="none"))


def test_the_settlements_of_jpx():
    rows = read_settlements(SAMPLES / "other/rb20240315.csv", ReadOptions(symbol="FUT_ZQ")).frame
    assert rows[["expiry", "settle"]].astype(str).to_numpy().tolist() == [
        ["2024-06-13", "28480.0"],
        ["2024-09-12", "28410.0"],
    ]


@pytest.mark.parametrize(
    "text",
    [
        "TradDt,TckrSymb,SctySrs,XpryDt,ClsPric,LastPric,SttlmPric,OpnIntrst,TtlTradgVol,NewBrdLotQty\n"
        "2024-08-01,ACME,,2024-08-29,200,201,200,60000,30,500\n2024-08-01,ACME,,2024-09-26,202,0,202,1500,0,500\n",
        "SYMBOL,EXPIRY_DT,CLOSE,SETTLE_PR,CONTRACTS,VAL_INLAKH,OPEN_INT,TIMESTAMP\n"
        "ACME,29-Aug-2024,200,200,30,30.02,60000,01-AUG-2024\nACME,26-Sep-2024,202,202,0,0,1500,01-AUG-2024\n",
    ],
)
def test_the_open_interest_of_the_nse_is_in_lots_as_its_volume_is(tmp_path, text):
    (tmp_path / "day.csv").write_text(text)
    assert list(read_settlements(tmp_path / "day.csv").frame["open_interest"]) == [120, 3]


OWN = """
source = "Our clearer"
sections = true
titles = "Client {account}"

[trades]
heading = "Executions"
header = ["Ticker", "Way", "Cents"]
long = "K"
short = "P"
units = { price = 0.01 }
leave_out = { Way = "X" }
columns = { date = "Day", side = "Way", quantity = "Done", price = "Cents" }

[prices]
columns = { date = "when", close = "fin" }
"""
HEADER = b"Day,Ticker,Way,Done,Cents\n"
REPORT = b"Client A7\nOrders\n" + HEADER + b"2024-03-14,CT,K,9,1\nExecutions\n" + HEADER


def test_a_user_writes_a_layout_and_names_it(tmp_path):
    (tmp_path / "clearer.toml").write_text(OWN)
    options = read_options(None, [f"layout={tmp_path / 'clearer.toml'}"])
    found = parse_account_file(
        REPORT + b"2024-03-14,CT,P,2,10010\n2024-03-14,CT,X,1,1\n", "f", "trades", options
    )
    assert (shown(found.frame, "trades"), list(found.frame["account"])) == ("CT,-2,100.1", ["A7"])
    assert list(parse_prices(b"when,ini,fin\n2024-03-14,4,5\n", "f", options).prices) == [5]
    with pytest.raises(InputError, match=r"not in the layout clearer\.toml"):
        parse_account_file(b"date,account,contract,quantity,price\n", "f", "trades", options)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[trades]\nheaders = 'a'", 'did you mean "header"'),
        ("[trade]\nheader = 'a'", 'unknown key "trade"'),
        ("[trades]\nheader = 'a'\nignore = '('", "regular expression"),
        ("[trades]\nlong = 'K'", "header"),
        ("like = 'tradovat'", 'did you mean "tradovate"'),
        ("trades = 5", "must be a table"),
        ("[trades", "not valid TOML"),
        (None, "cannot be read"),
    ],
)
def test_a_mistake_in_a_layout_is_named(tmp_path, text, cause):
    if text:
        (tmp_path / "own.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_options(None, [f"layout={tmp_path / 'own.toml'}"])


def test_a_workspace_names_a_layout_by_its_own_path_and_notices_an_edit(tmp_path):
    def read(text):
        (tmp_path / "clearer.toml").write_text(text)
        return validated(tmp_path / "accounts.toml", Accounts).read.of("trades")

    (tmp_path / "accounts.toml").write_text('currency = "USD"\nread.layout = "clearer.toml"\n')
    assert (
        shown(
            parse_account_file(REPORT + b"2024-03-14,CT,K,2,50\n", "f", "trades", read(OWN)).frame, "trades"
        )
        == "CT,2,0.5"
    )
    assert read(OWN) != read(OWN.replace("0.01", "0.1"))
