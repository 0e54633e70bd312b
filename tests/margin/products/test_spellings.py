"""One contract, however a broker spells it."""

from datetime import date
from decimal import Decimal

import pytest

from riskjobs.margin.problems import Fault
from riskjobs.margin.products.future import Future
from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.products.names import Names
from riskjobs.margin.valuation.market import PriceSource

TODAY = date(2026, 6, 11)


def listing(product, *maturities, aliases=()):
    return {
        ContractId(product, code): Future(
            PriceSource(product, code),
            Decimal(50),
            "USD",
            expiry and date.fromisoformat(expiry),
            aliases=aliases,
        )
        for code, expiry in maturities
    }


NAMES = Names(
    listing("ZQ", ("ZQU16", "2016-09-16"), ("ZQU26", "2026-09-18"), ("ZQZ26", "2026-12-18"), aliases=("FF",))
    | listing("Crude", ("CLN2026", "2026-06-22"), ("CLQ2026", "2026-07-21"))
    | listing("HO", ("JUN 26", "2026-06-30"), ("JUL 26", "2026-07-31"))
    | listing("NIFTY", ("2026-06-25", "2026-06-25"), ("2026-07-30", "2026-07-30"))
    | listing("SP", (None, None), aliases=("US500.cash",))
)


@pytest.mark.parametrize(
    ("meant", "spellings"),
    [
        (
            "ZQ ZQU26",
            "ZQU6,/ZQU26,ZQ 09-26,ZQ SEP26,zq2609,ZQ   SEP 26,/ZQU26:XCBT,ZQ 202609,ZQ U6,ZQU2026,ZQ609",
        ),
        ("ZQ ZQU26", "ZQ 20260918,ZQ Sep18'26 @CBOT,ZQ 18SEP26,ZQU6 20260918,ZQU6 SEP 26,FFU6,F.US.FFU26"),
        ("Crude CLN2026", "CLN6,CL 07-26,crude JUL 26,Crude CLN6,CL 2026-06-22,CLN6 20260622"),
        ("HO JUL 26", "HON6,HO 07-26"),
        ("NIFTY 2026-06-25", "NIFTY26JUNFUT,NIFTY 25-Jun-2026"),
        ("SP", "sp,US500.cash"),
    ],
)
def test_every_spelling_is_the_one_contract(meant, spellings):
    assert {name: NAMES.resolve(name, TODAY) for name in spellings.split(",")} == dict.fromkeys(
        spellings.split(","), meant
    )


@pytest.mark.parametrize(
    "name",
    [
        "ZQH7", "ZQ", "MZQU6", "ZQMU6", "ZQ CLU6", "ZQU6 DEC 26", "ZQU6 20270319", "ZQU6-ZQZ6", "ZQU6 C9500",
        "ZQ 2026-09-18 C 95", "ZQU6 2026-09-18 C 95", "ZQ 18SEP26 95 C", "SPU6",
        "NIFTY JUN26",  # a month need not be that of the expiry
        "HO 20260630",  # July's last day, and the stand-in for June's
    ],
)  # fmt: skip
def test_another_contract_is_never_taken_or_suggested(name):
    fault = NAMES.resolve(name, TODAY)
    assert isinstance(fault, Fault)
    assert "did you mean" not in fault.message


def test_what_may_be_two_contracts_is_refused_with_both():
    assert "ZQ ZQU16" in NAMES.resolve("ZQU6").message
    shared = Names(listing("Big", ("GCZ26", "2026-12-28")) | listing("Mini", ("GCZ26", "2026-12-28")))
    assert "Mini GCZ26" in shared.resolve("GCZ6", TODAY).message
    assert shared.resolve("Mini DEC 26", TODAY) == "Mini GCZ26"


@pytest.mark.parametrize("name", ["FF", "ZQU6", "ZQH7", "ff 2026-09-18 C 95", "ZQU6 2026-09-18 C 95"])
def test_a_name_gives_its_product(name):
    assert NAMES.spellings.products(name) == ["ZQ"]
