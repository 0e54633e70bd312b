"""What-ifs at margin rates that can be worked by hand."""

from dataclasses import replace
from datetime import date
from decimal import Decimal as D

import pytest

from riskjobs.errors import InputError
from riskjobs.margin.accounts.account import Floor
from riskjobs.margin.accounts.limits import PositionLimits
from riskjobs.margin.house.what_if import Calculator, CurrentPrice, Fixings, HouseState, Order
from riskjobs.margin.products.cash import Cash
from riskjobs.margin.valuation.market import Market
from riskjobs.market.tables.options import GUESS
from tests.margin.accounts.by_hand import CASH, PROFITS, account, product, rates


@pytest.fixture
def calculator():
    listed = [(name[:2], product(name)) for name in PROFITS] + [
        ("CL", product("CL April", expiry=date(2020, 3, 20)))
    ]
    accounts = {
        "long": account([("CL May", 2), ("GC", 1)], collateral=D(400)),
        "unsure": account([("GC", 3)], collateral=D(900), floor=Floor(D(300), D(225)), complete=False),
    }
    limits = PositionLimits({"CL": D(2), "CL May": D(1)}, {"long": {"CL May": D(5)}})
    initial = {"long": D(220), "unsure": D(300)}
    return Calculator(HouseState(date(2020, 4, 17), accounts, initial, listed, {}, limits, GUESS), rates())


def trades(*rows):
    return [Order(account, contract, D(quantity), None, "line 2") for account, contract, quantity in rows]


def test_limits_net_a_contracts_maturities_and_an_account_may_have_its_own(calculator):
    own, new = calculator.answers(trades(("long", "June", 1), ("new", "May", -2), ("new", "June", 2)))
    assert own.limits_broken == "CL: 3 against a limit of 2"
    assert (new.limits_broken, new.initial_before, new.call) == ("CL May: -2 against a limit of 1", 0, 96)


def test_closing_out_an_incomplete_account_frees_no_money(calculator):
    (found,) = calculator.answers(trades(("unsure", "GC", -3)))
    assert (found.initial_after, found.excess) == (300, 0)


def test_current_prices_give_every_call_and_name_what_has_none(calculator):
    bought = Order("long", "May", D(1), D(1), "line 2")
    first, second = calculator.answers([bought], [CurrentPrice("May", D(-5), "line 2")])
    assert (first.equity, first.call) == (400 - 500 - 60, first.initial_after + 160)
    assert first.note == "no current price, so left unmoved: GC"
    assert (second.account, second.change) == ("unsure", 0)


@pytest.mark.parametrize(
    ("contract", "cause"), [("April", "last day was 2020-03-20"), ("CL", "its maturity")]
)
def test_what_cannot_be_traded_is_refused_with_its_line(calculator, contract, cause):
    with pytest.raises(InputError, match=f"line 2: .*{cause}"):
        calculator.answers(trades(("long", contract, 1)))


def prices(**given):
    return [CurrentPrice(name, D(price), f"line {at}") for at, (name, price) in enumerate(given.items(), 2)]


def altered(calculator, name, **fields):
    lines = calculator.rates.lines
    changed = replace(calculator.rates, lines=lines | {name: lines[name]._replace(**fields)})
    return replace(calculator, rates=changed)


def test_trades_add_up_and_give_the_change_and_the_excess(calculator):
    found, new = calculator.answers(trades(("long", "May", -3), ("new", "GC", 1), ("long", "CL May", 1)))
    assert found == ("long", 220, 100, -120, 300, 0, "", 400, "USD", date(2020, 4, 17), "")
    assert (new.call, new.limits_broken, new.note) == (100, "", "a new account, with no collateral")
    assert calculator.answers(trades(("new", "May", 1), ("new", "June", 1)))[0].limits_broken == ""


def test_a_trade_in_a_contract_that_is_suspect_frees_no_money(calculator):
    calculator.house.accounts["long"].floor = Floor(D(220), D(165))
    (found,) = altered(calculator, "CL June", doubt="no price").answers(trades(("long", "June", -2)))
    assert (found.initial_after, found.excess) == (220, 0)
    assert found.note == "incomplete, so no money is freed: no price"


def test_a_contract_that_lacks_a_price_or_either_margin_is_refused(calculator):
    free = calculator.rates.lines["GC"].short._replace(initial=D(0))
    for lacking in ({"product": product("XX")}, {"short": free}):
        with pytest.raises(InputError, match="line 2: GC cannot be margined"):
            altered(calculator, "GC", **lacking).answers(trades(("long", "GC", 1)))


def test_calls_come_largest_first_and_a_price_may_name_the_instrument(calculator):
    found = calculator.answers([], prices(gc=-10, May=20))
    assert [(own.account, own.equity, own.call) for own in found] == [
        ("unsure", 0, 300),
        ("long", 100, D("120.01")),
    ]
    assert len(calculator.answers([], prices(gc=5, GC=5))) == 2
    with pytest.raises(InputError, match="line 3: GC has another price at line 2"):
        calculator.answers([], prices(gc=5, GC=6))


@pytest.fixture
def in_yen(calculator):
    """Gold is in yen, and so is 400 of the account's 900. A euro is 1.25 dollars and 100 yen."""
    fixings = Fixings({"EUR": {"eur": 1}, "JPY": {"eur": 1, "jpy": -1}}, {"eur": D("1.25"), "jpy": D(100)})
    accounts = {"a": account([("GC", 3)], collateral=D(900), deposits={"JPY": D(400), "USD": D(500)})}
    rates = altered(calculator, "GC", product=product("GC", "JPY")).rates
    rates = replace(
        rates, assets=CASH | {"JPY": Cash("JPY")}, market=rates.market.but(Market({}, {"JPY": D(1)}))
    )
    return replace(
        calculator, house=calculator.house._replace(accounts=accounts, fixings=fixings), rates=rates
    )


@pytest.mark.parametrize(
    ("given", "equity", "unmoved"),
    [
        ({"GC": 10}, 900 - 300, "eur, jpy"),
        ({"jpy": 125}, 900 - 80, "GC, eur"),
        ({"May": 1}, 900, "GC, eur, jpy"),
        # The yen keeps 0.8 x 0.5 of its worth, and so does a loss in yen.
        ({"GC": 10, "eur": 1, "jpy": 200}, 900 - 120 - 240, ""),
    ],
)
def test_current_exchange_rates_revalue_collateral_and_losses(in_yen, given, equity, unmoved):
    (found,) = in_yen.answers([], prices(**given))
    assert (found.equity, found.initial_after, found.note.partition(": ")[2]) == (equity, 300, unmoved)


def test_a_long_list_of_missing_prices_is_cut_short_and_a_rate_must_be_positive(in_yen):
    in_yen.house.accounts["a"].positions["CL May"] = D(1)
    assert in_yen.answers([], [])[0].note.endswith("CL May, GC, eur and 1 more")
    with pytest.raises(InputError, match="line 2: jpy is an exchange rate"):
        in_yen.answers([], prices(jpy=0))


@pytest.mark.parametrize("price", [2000, 100, -11])
def test_a_price_that_looks_like_a_slip_is_refused_unless_it_is_said_to_be_true(calculator, price):
    for asked in (([], prices(GC=price)), ([Order("long", "GC", D(1), D(price), "line 2")], None)):
        with pytest.raises(InputError, match=r"line 2: .* is far from the last price of GC, 20\."):
            calculator.answers(*asked)
    found = replace(calculator, trusting=True).answers([], prices(GC=price))
    assert {answer.account: answer.equity for answer in found}["long"] == 400 + 10 * (price - 20)


def test_a_rate_in_other_units_is_refused(in_yen):
    with pytest.raises(InputError, match="far from the last price of eur"):
        in_yen.answers([], prices(eur=125))


def test_an_open_call_stays_until_the_account_is_back_at_its_initial_margin(calculator):
    calculator.house.accounts["long"].owed = D(90)
    found = [calculator.answers([], prices(GC=price)) for price in (0, 20)]
    assert [answer.call for answers in found for answer in answers if answer.account == "long"] == [
        D("20.01"),
        0,
    ]


def test_a_new_account_that_differs_from_one_only_by_case_is_pointed_out(calculator):
    assert calculator.answers(trades(("LONG", "GC", 1)))[0].note.endswith('did you mean "long"?')
