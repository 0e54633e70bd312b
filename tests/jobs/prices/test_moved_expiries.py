"""A contract whose expiry the exchange moved is the same contract."""

import pandas as pd
import pytest

from riskjobs.market.futures.expiry_rules import with_moved_expiries
from riskjobs.market.readers.prices.settlements import parse_settlements

BEFORE, AFTER = ["2023-06-26", "2023-06-27"], ["2023-06-28"]


def read(names, *rows):
    return parse_settlements("\n".join([f"date,{names},settle", *rows]).encode(), "f.csv").frame


def contracts(rows):
    return {(name, f"{expiry:%F}"): len(own) for (name, expiry), own in rows.groupby(["contract", "expiry"])}


def moved():
    rows = [f"{day},2023-06-29,100" for day in BEFORE] + [f"{day},2023-06-28,101" for day in AFTER]
    return read("expiry", *rows, *(f"{day},2023-07-27,102" for day in BEFORE + AFTER))


def test_a_contract_that_is_named_by_its_expiry_keeps_its_name():
    assert contracts(moved()) == {("2023-06-29", "2023-06-28"): 3, ("2023-07-27", "2023-07-27"): 3}


def test_a_row_that_is_read_again_replaces_the_one_that_was_renamed():
    again = pd.concat([moved(), read("expiry", "2023-06-28,2023-06-28,99")], ignore_index=True)
    rows = with_moved_expiries(again)
    assert list(rows[rows["contract"] == "2023-06-29"]["settle"]) == [100, 100, 99]
    assert len(rows) == 6


def test_a_code_takes_its_latest_expiry():
    rows = read("contract,expiry", "2023-06-26,NFM23,2023-06-29,100", "2023-06-27,NFM23,2023-06-28,101")
    assert contracts(rows) == {("NFM23", "2023-06-28"): 2}


@pytest.mark.parametrize(
    "rows",
    [
        ("2023-06-21,2023-06-22,100", "2023-06-22,2023-06-29,101"),
        ("2023-06-26,2023-06-26,100", "2023-06-27,2023-06-27,101"),
        ("2023-06-21,2023-06-27,100", "2023-06-22,2023-06-27,100", "2023-06-22,2023-06-29,101"),
    ],
)
def test_weekly_and_daily_contracts_stay_apart(rows):
    assert len(contracts(read("expiry", *rows))) == 2
