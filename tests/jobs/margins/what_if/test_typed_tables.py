import pytest

from riskjobs.errors import InputError
from riskjobs.jobs.margins.what_if.answers import _prices, _trades
from riskjobs.jobs.margins.what_if.typed_tables import typed_table, with_header, without_grouping
from riskjobs.market.tables.options import ReadOptions

TRADES, PRICES = "account,contract,quantity\r\n", "contract,price\r\n"


@pytest.mark.parametrize(
    "text",
    [
        f"{PRICES}GC,2,350.50",
        f'{PRICES}GC, "2,350.50"',
        f"{PRICES}GC\t2,350.50\r\n",
        f"{PRICES}Symbol\tLast\r\nGC\t2350.5",
        "GC;2350.50",
        "\n\nGC,2350.5\n\n",
    ],
)
def test_a_price_is_read_however_it_is_typed_or_pasted(text):
    (found,) = _prices(typed_table("prices", text), ReadOptions())
    assert (found.contract, found.price) == ("GC", 2350.5)


def test_pasted_trades_may_have_a_price_that_the_box_s_header_lacks():
    found = _trades(typed_table("trades", f"{TRADES}Desk 1\tGC\t-1,200\t2,350.50"), ReadOptions())
    assert [order[:4] for order in found] == [("Desk 1", "GC", -1200, 2350.5)]
    assert found[0].place == "trades line 2"


@pytest.mark.parametrize("text", [f"{TRADES}A,GC,2,350", "account,contract,quantity,price\nA,GC,2,350,100.5"])
def test_commas_that_could_be_read_in_two_ways_are_refused(text):
    with pytest.raises(InputError, match=r"trades line 2 has . values.*without commas"):
        typed_table("trades", text)


@pytest.mark.parametrize("above", ["", "\n", TRADES])
def test_a_message_names_the_line_of_the_text_that_the_page_shows_again(above):
    text = f"{above}A,GC,1\nB,GC,2"
    shown = with_header("trades", text).splitlines()
    last = _trades(typed_table("trades", text), ReadOptions())[-1]
    assert last.place == f"trades line {shown.index('B,GC,2') + 1}"
    with pytest.raises(InputError, match=f"{last.place} has 4 values"):
        typed_table("trades", f"{text},350")


def test_only_commas_that_mark_thousands_are_taken_out_of_a_number():
    typed = ["1,810.50", "-1,234,567", "1810,50", "0,625", "1.810,50"]
    assert list(map(without_grouping, typed)) == ["1810.50", "-1234567", *typed[2:]]


def test_a_box_with_only_its_header_is_empty():
    assert typed_table("trades", TRADES) is typed_table("prices", " ") is None
