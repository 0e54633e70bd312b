"""Any book, in any broker's layout, reads back equal or is refused."""

from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from riskjobs.errors import InputError
from riskjobs.jobs.margins.ledger.file_rows import read_file
from riskjobs.margin.options import Accounts
from riskjobs.market.readers.accounts.account_files import parse_account_file
from riskjobs.market.tables.options import ReadOptions
from tests.market.tables.test_round_trip import seeded
from tests.support.advice import following_advice

BOOKS = st.dictionaries(
    st.tuples(st.sampled_from(["A1", "007", "Total"]), st.sampled_from(["CLK24", "GC", "S"])),
    st.integers(-999, 999).filter(bool),
    min_size=1,
)
KNOWN_SIDES = [
    ("B/S", "B", "S"),
    ("Type", "buy", "sell"),
    ("Sens", "Achat", "Vente"),
    ("K/V", "K", "V"),
    ("方向", "多", "空"),
    ("نوع", "خرید", "فروش"),
    ("x", "Buy to open", "SELL SHORT"),
    ("Sign", "1", "-1"),
]
UNKNOWN_SIDES = [
    ("Upande", "Nunua", "Uza"),
    ("Side", "1", "2"),
    ("Taraf", "U", "K"),
    ("IsShort", "0", "1"),
    ("Short", "N", "Y"),
    ("Order Type", "B", "S"),
]
FLEX = "ClientAccountID,CurrencyPrimary,Symbol,ReportDate,Quantity,OpenPrice,Side,LevelOfDetail,OpenDateTime"


def held(text, name="positions.csv", **options):
    frame = parse_account_file(text.encode(), name, "positions", ReadOptions(**options)).frame
    assert frame["trade_price"].isna().all()
    assert set(frame["date"].astype(str)) == {"2024-02-08"}
    assert not frame.duplicated(["account", "contract"]).any()
    return {(row.account, row.contract): row.quantity for row in frame.itertuples()}


def written(book, header, *templates, words=("Long", "Short")):
    lines = [
        template.format(
            a=a,
            c=c,
            q=q,
            n=abs(q),
            s=words[q < 0],
            long=max(q, 0) + 2,
            short=max(-q, 0) + 2,
            twice=2 * q,
            back=-q,
        )
        for (a, c), q in book.items()
        for template in templates
    ]
    return "\n".join([header, *lines])


@settings(seeded, max_examples=60)
@given(BOOKS, st.sampled_from(KNOWN_SIDES))
def test_a_known_side_is_understood(book, side):
    assert (
        held(
            written(
                book, f"Date,Account,Contract,{side[0]},Qty", "2024-02-08,{a},{c},{s},{n}", words=side[1:]
            )
        )
        == book
    )


@settings(seeded, max_examples=30)
@given(BOOKS, st.sampled_from(UNKNOWN_SIDES))
def test_an_unknown_side_is_refused_until_its_words_are_given(book, side):
    book = book | {("L", "GC"): 1, ("S", "GC"): -1}
    text = written(book, f"Date,Account,Contract,Qty,{side[0]}", "2024-02-08,{a},{c},{n},{s}", words=side[1:])
    with pytest.raises(InputError, match="--read long=WORD"):
        held(text)
    assert held(text, long=side[1], short=side[2]) == book


@settings(seeded, max_examples=60)
@given(
    BOOKS,
    st.sampled_from(
        [
            ("date,account,contract,long,short", "2024-02-08,{a},{c},{long},{short}"),
            ("date,account,contract,Buy Qty,Sell Qty,Net Qty", "2024-02-08,{a},{c},{long},{short},{q}"),
            (
                "date,account,contract,quantity,Trade Date,Trade Price",
                "2024-02-08,{a},{c},{twice},2024-01-03,90",
                "2024-02-08,{a},{c},{back},2024-01-09,91",
            ),
            (
                FLEX,
                "{a},USD,{c},20240208,{q},90,{s},SUMMARY,",
                "{a},USD,{c},20240208,{q},90,{s},LOT,20240103;093000",
            ),
            ("Positions as of 8 February 2024\n\nAcct;Exchange;Symbol;Position;Lots", "{a};CME;{c};{s};{n}"),
        ]
    ),
)
def test_other_layouts_read_back_equal(book, layout):
    assert held(written(book, *layout)) == book


def test_only_a_lot_of_the_day_keeps_its_trade_price():
    text = "Date,Account,Contract,Qty,Trade Date,Trade Price\n"
    text += "2024-02-08,A,ZN,5,2024-01-03,110-16\n2024-02-08,A,ZN,2,2024-02-08,110-24\n"
    assert parse_account_file(text.encode(), "f", "positions").frame["trade_price"].tolist() == [
        None,
        Decimal("110.75"),
    ]


def test_labels_are_not_taken_for_sides():
    text = "date,account,contract,quantity,Currency,Desk\n"
    text += "2024-02-08,A,X,1,USD,Metals\n2024-02-08,B,X,2,EUR,Oil\n"
    assert held(text) == {("A", "X"): 1, ("B", "X"): 2}


def test_the_settings_give_the_account_and_the_sign():
    options = {"from_name": "pos_{account}_{date}", "negate": "quantity", "where": {"Kind": "F"}}
    assert held("Symbol,Qty,Kind\nGC,2,F\nGC,9,X\n", "pos_A1_20240208.csv", **options) == {("A1", "GC"): -2}


@pytest.mark.parametrize(
    ("name", "text", "contracts"),
    [
        ("p.csv", "Date,Client Ref,Product Code,Open Lots,Mark\n2024-02-08,A,GC,2,5\n", ["GC"]),
        (
            "p.csv",
            "Date,Account,Contract,Qty,Month\n2024-02-08,A,GC,2,J4\n2024-02-08,A,GC,-2,M4\n",
            ["GC J4", "GC M4"],
        ),
        ("p.csv", "Date,Account,Contract,Qty,Since,Trade Price\n2024-02-08,A,GC,2,2024-01-03,90\n", ["GC"]),
        (
            "p_20240208.csv",
            "Trade Date,Account,Contract,Qty\n2024-01-03,A,GC,2\n2024-01-04,A,SI,2\n",
            ["GC", "SI"],
        ),
    ],
)
def test_the_suggested_setting_reads_the_book(name, text, contracts):
    found, overrides = following_advice(
        lambda options: parse_account_file(text.encode(), name, "positions", options)
    )
    assert overrides
    rows = [
        (str(r.date.date()), r.account, r.contract, abs(r.quantity), r.trade_price)
        for r in found.frame.itertuples()
    ]
    assert rows == [("2024-02-08", "A", contract, 2, None) for contract in contracts]


def test_a_sale_that_closes_a_long_is_a_sale_and_a_cancelled_order_is_no_trade():
    text = "TradeDate,Account,Symbol,Buy/Sell,Pos,Qty,TradePrice,Status\n"
    text += "20240208,A,GC,SELL,Long,2,5.5,Filled\n20240208,A,GC,BUY,Long,9,5.5,Cancelled\n"
    found, _ = following_advice(lambda options: parse_account_file(text.encode(), "t", "trades", options))
    assert found.frame[["quantity", "price"]].to_numpy().tolist() == [[-2, Decimal("5.5")]]


def test_debits_are_not_taken_for_collateral():
    text = b"date,account,amount,D/C\n2024-02-08,A,5,CR\n2024-02-08,B,7,DR\n"
    with pytest.raises(InputError, match="sign"):
        parse_account_file(text, "c", "collateral")
    assert parse_account_file(text, "c", "collateral", ReadOptions(long="CR", short="DR")).frame[
        "amount"
    ].tolist() == [5, -7]


def test_each_kind_of_file_has_its_own_columns():
    options = Accounts(
        currency="USD", read={"columns": {"account": "Who"}, "trades": {"columns": {"account": "For"}}}
    )
    for kind, text in {
        "positions": "date,Who,contract,quantity\n2024-02-08,A,GC,2",
        "trades": "date,For,contract,quantity,price\n2024-02-08,A,GC,2,5",
        "collateral": "date,account,amount\n2024-02-08,A,2",
    }.items():
        [[row]] = read_file(kind, "f.csv", text.encode(), options).values()
        assert (row.account, row.amount) == ("A", 2)


def test_the_command_shows_a_book(tmp_path, command):
    (tmp_path / "p.csv").write_text("Date,Account,Contract,B/S,Qty\n2024-02-08,A,GC,S,3\n")
    outcome = command("read", tmp_path / "p.csv", "--as", "positions")
    assert outcome.out == "date,account,contract,quantity,trade_price\n2024-02-08,A,GC,-3,\n"
    assert '"S" is short' in outcome.err
