"""Which rows of holdings count on a night, when files are late, copied or cut."""

from datetime import date

import pytest

from riskjobs.errors import InputError
from riskjobs.margin.portfolios.current import current_rows, refuse_copies, suspicions
from riskjobs.margin.portfolios.positions import HoldingResolver, InstrumentSpec, grouped
from riskjobs.market.readers.accounts.holdings import parse_holdings

FRIDAY = date(2024, 2, 9)
HEADER = "Desk,Ticker,Shares\n"
RATES = {"GBP/USD": "cable", "GBP/GBX": 100.0}


def rows_of(files):
    return [row for name, text in files.items() for row in parse_holdings(text.encode(), name).rows]


def counted(files):
    rows = current_rows(rows_of(files), FRIDAY)
    refuse_copies(rows)
    return sorted((row.name, row.size) for row in rows)


def groups_of(text):
    resolver = HoldingResolver(
        FRIDAY, dict.fromkeys(("AAPL", "GLD", "SPY", "VOD"), InstrumentSpec("log")), "USD", RATES
    )
    return grouped(rows_of({"h.csv": text}), resolver, ())


def test_a_desk_whose_file_is_late_still_counts():
    files = {
        "eq_2024-02-08.csv": HEADER + "Equities,AAPL,1\n",
        "eq_2024-02-09.csv": HEADER + "Equities,AAPL,2\n",
        "macro_2024-02-08.csv": HEADER + "Macro,GLD,3\n",
        "macro_2024-02-12.csv": HEADER + "Macro,GLD,4\n",
    }
    assert counted(files) == [("AAPL", 2), ("GLD", 3)]


@pytest.mark.parametrize(
    "names",
    [("h_20240207_1801.csv", "h_20240208_1802.csv", "h_20240209_1759.csv"),
     ("first_2024-02-07.csv", "all_2024-02-08.csv", "final_2024-02-09.csv")],
)  # fmt: skip
def test_a_closed_desk_does_not_come_back_from_an_older_file(names):
    texts = ("Macro,GLD,1\n", "Macro,GLD,2\nEquities,AAPL,2\n", "Equities,AAPL,3\n")
    assert counted({name: HEADER + text for name, text in zip(names, texts, strict=True)}) == [("AAPL", 3)]


def test_dates_of_purchase_are_not_taken_for_a_history():
    history = "Date,Ticker,Shares\n2024-02-08,AAPL,1\n2024-02-09,AAPL,2\n2024-02-09,GLD,3\n"
    assert counted({"h.csv": history}) == [("AAPL", 2), ("GLD", 3)]
    with pytest.raises(InputError, match="dates of purchase"):
        counted({"h.csv": "Date,Ticker,Shares\n2023-05-02,AAPL,1\n2024-02-08,AAPL,2\n2024-02-09,GLD,3\n"})


@pytest.mark.parametrize(
    "files",
    [
        {"a.csv": HEADER + "Equities,AAPL,1\n", "b.csv": HEADER + "EQUITIES,AAPL,1\n"},
        {"a.csv": HEADER + "Equities,AAPL,1\n", "b.csv": "Desk,Book,Ticker,Shares\nEquities,Tech,AAPL,1\n"},
        {"a.csv": 2 * (HEADER + "Equities,AAPL,1\nMacro,GLD,2\n")},
    ],
)
def test_a_copy_does_not_double_the_risk(files):
    with pytest.raises(InputError, match=r"both have holdings of|all its rows twice"):
        counted(files)


def test_equal_lots_and_a_file_of_cash_are_no_copies():
    files = {"a.csv": HEADER + 2 * "Equities,AAPL,1\n", "b.csv": "Ticker,Shares\nUSD,5\n"}
    assert counted(files) == [("AAPL", 1), ("AAPL", 1), ("USD", 5)]


@pytest.mark.parametrize(("day", "suspect"), [("08", True), ("09", False), ("12", False), ("13", True)])
def test_holdings_of_the_close_or_of_the_next_morning_are_current(day, suspect):
    text = HEADER + "A,AAPL,1\n"
    assert any(suspicions(rows_of({f"h_2024-02-{day}.csv": text}), FRIDAY, groups_of(text), {})) == suspect


@pytest.mark.parametrize(
    ("kept", "pence", "expected"),
    [
        (4, "GBp", []),
        (3, "GBp", ["the holdings no longer have B"]),
        (4, "GBP", ["the currency changed for VOD (from GBX to GBP)"]),
    ],
)
def test_what_has_gone_or_changed_since_the_last_night_is_named(kept, pence, expected):
    lines = ["Desk,Ticker,Shares,Ccy", "A,VOD,1,GBp", "A,AAPL,1,USD", "A,SPY,1,USD", "B,GLD,1,USD"]
    tonight = groups_of("\n".join(lines[: kept + 1]).replace("GBp", pence))
    assert list(suspicions([], FRIDAY, tonight, groups_of("\n".join(lines)))) == expected


def test_a_file_cut_within_its_only_desk_is_suspect():
    whole, cut = (groups_of(HEADER + text) for text in ("A,AAPL,1\nA,GLD,1\nA,SPY,1\n", "A,AAPL,1\n"))
    assert list(suspicions([], FRIDAY, cut, whole)) == ["the number of holdings fell from 3 to 1"]


def test_the_value_of_a_share_quoted_in_pence_needs_its_unit():
    bare, pounds = (
        groups_of(f"Ticker,{heading},Currency\nVOD,700,GBp\n")["total"].positions[0]
        for heading in ("Market Value", "Market Value (GBP)")
    )
    assert "may be in GBX or in GBP" in bare.problem
    assert (pounds.holding.currency, pounds.amount) == ("GBX", 70_000)
