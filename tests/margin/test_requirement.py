"""An account's margin and its steps, on scenarios so few that each amount can be worked by hand."""

from datetime import date
from decimal import Decimal as D

import numpy as np
import pytest

from riskjobs.errors import InputError
from riskjobs.margin.accounts.add_ons import AddOns
from riskjobs.margin.accounts.currencies import Currencies, conversions
from riskjobs.margin.accounts.explanation import Drift, Former, changes, shares
from riskjobs.margin.accounts.limits import PositionLimits
from riskjobs.margin.accounts.requirement import Case, requirements
from riskjobs.margin.accounts.tariff import Charge, Line, Rules, Tariff
from riskjobs.margin.accounts.what_if import AccountState, Calculator, CurrentPrice, HouseState, Trade
from riskjobs.margin.ledger.prices import Listed
from riskjobs.margin.measures import RiskMeasure
from riskjobs.market.reader.options import GUESS
from riskjobs.models.portfolio.valuation import Linear, Move, profit

# The worst of four scenarios is the measure. Each line alone loses 100 on either side.
PROFITS = {"CL May": [-100, 100, 50, 0], "CL June": [-100, 90, 100, 0], "GC": [0, -100, 100, 0]}
HISTORY = np.tile([-500.0, -400, -300, -200, -100, 50], (3, 1))


def tariff(spread_cap="0.8", weight="0", near="0", capacity=None):
    def line(name, faded):
        charge = Charge(D(100), 75 * (1 + faded), D(100), 100.0, 100 * faded, D(100))
        return Line(name.split()[0], D(20), D(10), charge, charge, faded, capacity)

    rules = Rules("USD", RiskMeasure("var", 0.99, 25), D("0.8"), D(spread_cap), D(weight))
    lines = {name: line(name, D(near if name == "CL May" else 0)) for name in PROFITS}
    return Tariff(rules, lines, np.array(list(PROFITS.values()), float), HISTORY)


SPREAD = {"CL May": D(1), "CL June": D(-1)}


@pytest.mark.parametrize(
    ("case", "terms", "steps"),
    [
        (Case(SPREAD), {}, (200, -120, 0, 0, 0, 0)),
        (Case(SPREAD, sound=False), {}, (200, 0, 0, 0, 0, 0)),
        (Case(SPREAD), {"spread_cap": "1"}, (200, -150, 0, 0, 0, 0)),
        # The spread saves 150 in full, and gold 300 - 90 - 150 more at 80%.
        (Case(SPREAD | {"GC": D(1)}), {"spread_cap": "1"}, (300, -198, 0, 0, 0, 0)),
        # May pays 150. Half of it hedges June, and the two lose 75 of 150 at worst.
        (Case(SPREAD), {"near": "0.5"}, (200, -120, 250 - 60 - 80, 0, 0, 0)),
        (Case(SPREAD), {"near": "1"}, (200, -120, 300 - 80, 0, 0, 0)),
        (Case({"GC": D(1)}), {"weight": "0.25"}, (100, 0, 0, 50, 0, 0)),
        (Case({"GC": D(-1)}), {"weight": "0.25"}, (100, 0, 0, 0, 0, 0)),
        (Case({"GC": D(-9)}), {"capacity": 4.0}, (900, 0, 0, 0, 450, 0)),
        (Case({"GC": D(4)}), {"capacity": 4.0}, (400, 0, 0, 0, 0, 0)),
        (Case({"GC": D(-9)}, multiplier=D("1.2")), {"capacity": 4.0}, (900, 0, 0, 0, 450, 270)),
    ],
)
def test_each_step_is_as_worked_by_hand_and_the_positions_share_the_total(case, terms, steps):
    (found,) = requirements([case], tariff(**terms))
    assert found.steps == (*steps, 0)
    assert (found.initial, found.maintenance) == (sum(steps), D("0.75") * sum(steps))
    assert sum(shares(found, tariff(**terms)).values()) == found.initial


def test_a_hedge_has_a_negative_share():
    (found,) = requirements([Case({"CL May": D(9), "CL June": D(-1)})], tariff())
    assert shares(found, tariff()) == {"CL May": 900, "CL June": 100 - D("0.8") * 200}


def test_a_change_is_split_into_its_causes():
    # The margin was 80 a lot and the spread saved half. Prices rose 10%, and the model's figure to 96.
    drift = Drift.of(D(80), D(100), (D(80), D(96)), 1.1)
    drifts = {("CL May", True): drift, ("CL June", False): drift}
    case = Case({name: 3 * quantity for name, quantity in SPREAD.items()})
    margins = {"a": requirements([case], tariff())[0]}
    former = Former(SPREAD, True, D(160), D(96), 0.5)
    (found,) = changes({"a": case}, margins, {"a": former}, drifts, tariff()).values()
    assert found == (240 - 96, 160, D("9.6"), D("9.6"), -D("0.8") * 50, D("0.6") * 8)


def test_nearness_and_capacity():
    add_ons = AddOns(expiry_days=4, volume_share=D("0.1"), open_interest_share=D("0.05"))
    assert [add_ons.nearness(left) for left in (5, 4, 2, 1)] == [0, 0.25, 0.75, 1]
    found = [add_ons.capacity(*given, 2) for given in ((100, 9000), (100, 60), (0, None), (None, None))]
    assert found == [20, 3, 1, None]


def test_a_currency_moves_along_its_chain_of_pairs():
    legs = conversions("USD", {"EUR/USD": "eur", "EUR/JPY": "jpy", "USD/AED": 3.67})
    assert legs == {"EUR": {"eur": 1}, "JPY": {"eur": 1, "jpy": -1}}
    moves = Currencies((), legs).compounded({"eur": np.array(0.2), "jpy": np.array(0.5)})
    assert moves == pytest.approx({"EUR": 0.2, "JPY": -0.2})
    assert profit(Linear(D(1000)), Move(D("-0.1"), D("0.2"))) == -120
    assert profit(Linear(D(1000), D(1000)), Move(D("-0.1"), D("0.2"))) == 80


@pytest.fixture
def calculator():
    listed = {name: Listed(name[:2].lower(), name[3:] or None, D(10), "USD", None) for name in PROFITS}
    listed["CL April"] = Listed("cl", "April", D(10), "USD", date(2020, 3, 20))
    accounts = {
        "long": AccountState([{"CL May": D(2), "GC": D(1)}], D(400), D(220)),
        "unsure": AccountState([{"GC": D(3)}], D(900), D(300), (D(300), D(225)), complete=False),
    }
    limits = PositionLimits({"CL": D(2), "CL May": D(1)}, {"long": {"CL May": D(5)}})
    return Calculator(HouseState(date(2020, 4, 17), accounts, listed, {}, limits, GUESS), tariff())


def trades(*rows):
    return [Trade(account, contract, D(quantity), None, "line 2") for account, contract, quantity in rows]


def test_limits_net_a_contracts_maturities_and_an_account_may_have_its_own(calculator):
    own, new = calculator.answers(trades(("long", "June", 1), ("new", "May", -2), ("new", "June", 2)))
    assert own.limits_broken == "CL: 3 against a limit of 2"
    assert (new.limits_broken, new.initial_before, new.call) == ("CL May: -2 against a limit of 1", 0, 96)


def test_closing_out_an_incomplete_account_frees_no_money(calculator):
    (found,) = calculator.answers(trades(("unsure", "GC", -3)))
    assert (found.initial_after, found.excess) == (300, 0)


def test_current_prices_give_every_call_and_name_what_has_none(calculator):
    bought = Trade("long", "May", D(1), D(1), "line 2")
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
