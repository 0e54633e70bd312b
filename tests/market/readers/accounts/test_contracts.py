"""An option's row names its option, and is never read as its future."""

import pytest

from riskjobs.market.readers.accounts.account_files import parse_account_file, parse_orders


def read(names, *rows):
    text = "\n".join([f"date,account,quantity,{names}", *(f"2020-03-02,A,1,{row}" for row in rows)])
    return parse_account_file(text.encode(), "p.csv", "positions", collect=True)


@pytest.mark.parametrize(
    ("names", "option", "future", "expected"),
    [
        ("contract,expiry,strike,right", "CL,2020-04-16,25.50,C", "CL,,,", "CL 2020-04-16 C 25.5"),
        (
            "Symbol,Expiry,Strike,Put/Call",
            "LOK0 P3000,20200416,30,P",
            "CL,20200421,0,",
            "LOK0 2020-04-16 P 30",
        ),
        ("Symbol,Exp,Strike,Type", "CL,MAY 20,100.0,PUT", "CL,MAY 20,,FUTURE", "CL 2020-05 P 100"),
        (
            "Symbol,Expiry Date,Strike Price,Option Type",
            "CL,16-Apr-2020,0,CE",
            "CL,,-1,XX",
            "CL 2020-04-16 C 0",
        ),
        ("contract,maturity,strike,right", "CL,202005,-5,Put", "CL,,,", "CL 2020-05 P -5"),
    ],
)
def test_options_and_futures_share_a_file(names, option, future, expected):
    named = {"CL,20200421,0,": "CL 2020-04-21", "CL,MAY 20,,FUTURE": "CL 2020-05"}.get(future, "CL")
    assert list(read(names, option, future).frame["contract"]) == [expected, named]


@pytest.mark.parametrize(
    ("row", "lacking"),
    [
        ("2020-04-16,25,,", "right"),
        ("2020-04-16,25,Q,", "right"),
        ("2020-04-16,,C,", "strike"),
        ("soon,25,C,", "expiry"),
        ("2020-04-16,,,FOP", "strike or right"),
    ],
)
def test_half_an_option_is_a_fault_of_its_row(row, lacking):
    found = read("contract,expiry,strike,right,AssetClass", f"CL,{row}", "GC,,,,FUT")
    assert list(found.frame["contract"]) == ["GC"]
    assert f"gives no {lacking}" in found.bad_rows[0].message


def test_an_order_may_be_for_an_option():
    text = b"account,contract,expiry,strike,right,quantity\nA,CL,2020-04,25,c,1\n"
    assert list(parse_orders(text, "o.csv")["contract"]) == ["CL 2020-04 C 25"]
