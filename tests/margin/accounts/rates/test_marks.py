"""From prices and a contract's margin to what each maturity and hedge pays, with no store."""

from dataclasses import replace
from datetime import date
from decimal import Decimal as D

import numpy as np
import pandas as pd
import pytest

from riskjobs.margin.accounts.rates.curves import LastSettlement, plain_curve
from riskjobs.margin.accounts.rates.marks import ContractMargins, Liquidity
from riskjobs.margin.accounts.rates.night_rates import margin_rates
from riskjobs.margin.accounts.rates.scenarios import Scenarios
from riskjobs.margin.accounts.requirement import MarginCase, requirements
from riskjobs.margin.add_ons import AddOns
from riskjobs.margin.contracts.margin_steps import Day, ForecastSpec, set_margin
from riskjobs.margin.contracts.policy import POSITION_SIDES, Policy
from riskjobs.margin.contracts.terms import Override, Terms
from riskjobs.margin.measures import RiskMeasure
from riskjobs.margin.options import Accounts
from riskjobs.margin.valuation.currencies import Currencies
from riskjobs.margin.valuation.rates import Rate
from riskjobs.market.returns import price_changes
from riskjobs.models.portfolio.assets import Asset
from riskjobs.models.request import Request

FRIDAY, COMING = date(2021, 6, 25), [date(2021, 6, 28), date(2021, 6, 29), date(2021, 6, 30)]


def product(name, figure, rate=1, whole=(), **keys):
    """Ten units, whose margin is `figure` a unit."""
    terms = Terms(name, name, Policy(), "margin", name, D(10), "EUR", differences=True, overrides=whole)
    day = Day(FRIDAY, COMING[0], D(50), ForecastSpec(name, "ewma", "var", 0.99, 1, "long"), figure)
    margins = {side: set_margin(terms, side, day, None) for side in POSITION_SIDES}
    return ContractMargins(terms, "", Rate(D(rate)), margins, **keys)


def override(**keys):
    return (Override(contract="x", start=COMING[0], end=COMING[0], reason="Test", **keys),)


@pytest.fixture
def scenarios():
    """A maturity at 40 that moves by 10%, where the one followed is at 50 and moves by 4%."""
    prices = {"near": 40.0, "followed": 50.0}
    factors = [Asset(name, pd.Series([price]), pd.Series()) for name, price in prices.items()]
    gains, measure = np.array([[-0.1, 0.1], [-0.04, 0.04]]), RiskMeasure("var", 0.99, 25)
    return Scenarios(factors, gains, {}, measure, 1, Currencies(), {"EUR": np.array([0.5, 0.0])})


@pytest.fixture
def near(scenarios):
    listing = LastSettlement("near", "followed", D(40), FRIDAY, "N21", COMING[1], 1)
    return lambda **keys: product("x", 3.0, coming=COMING, **keys).mark(listing, scenarios, False)


@pytest.mark.parametrize(
    ("keys", "initial", "rise", "offsettable"),
    [
        ({}, 60, 0, 60),
        ({"add_ons": AddOns(expiry_days=2, expiry_rise=3)}, 150, 90, 60),
        ({"whole": override(amount=100)}, 100, 0, 60),
        ({"whole": override(amount=100), "add_ons": AddOns(expiry_days=2)}, 150, 50, 60),
        ({"overrides": {"N21": override(rate=10)}, "add_ons": AddOns(expiry_days=2)}, 40, 0, 40),
        ({"overrides": {"N21": override(amount=500, side="short")}}, 60, 0, 60),
        ({"overrides": {"N21": override(amount=70) + override(amount=90)}}, 90, 0, 60),
        ({"whole": override(lift_limit=True)}, 60, 0, 60),
        ({"awaited": {"N21": {"long": D(80)}}}, 80, 0, 60),
        ({"awaited": {"N21": {"long": D(100)}}, "add_ons": AddOns(expiry_days=2)}, 100, 30, 60),
        ({"awaited": {"N21": {"long": D(50), "short": D(80)}}}, 60, 0, 60),
        ({"awaited": {"N21": {"long": D(200)}}, "whole": override(amount=100)}, 100, 0, 60),
    ],
)
def test_a_maturity_pays_for_its_own_risk_and_expiry_unless_a_person_says(
    near, keys, initial, rise, offsettable
):
    mark = near(rate=2, **keys)
    assert mark.published["long"][1:4] == (rise, initial, D("0.75") * initial)
    # The euro gains half as the price falls by a tenth: 10 x 40 x 2 x 0.1 x 1.5.
    charge = (2 * (initial - rise), D("1.5") * initial, 2 * offsettable, pytest.approx(120), 2 * rise, 120)
    assert mark.charges["long"] == (*charge, 0)
    assert mark.charges["short"].risk == pytest.approx(80)


def test_the_margin_rates_have_each_marks_profits_in_the_houses_currency(near, scenarios):
    mark = near(rate=2, add_ons=AddOns(expiry_days=4, volume_share=0.5), liquidity={"N21": Liquidity(30)})
    found = margin_rates([mark], scenarios, Accounts(currency="USD", offset_cap=0.5))
    (line,) = found.lines.values()
    assert (found.price("x N21"), found.market.rates, line.faded, line.capacity, line.doubt) == (
        40,
        {"EUR": 2},
        0.75,
        15,
        "",
    )
    assert found.profits.blocks[0][0] == pytest.approx([-120, 80]) and found.rules[2:5] == (0.5, 0.5, 0)
    assert (mark.name, mark.note) == ("x N21", "")
    assert mark.published["long"].reason.split("; ")[-2:] == [
        "2.0000 times as risky as the maturity followed",
        "raised by 75% before its expiry on 2021-06-29",
    ]


def test_a_safer_maturity_pays_the_contracts_margin_and_one_with_no_draws_earns_no_offset(scenarios):
    own = product("x", 3.0, coming=COMING, add_ons=AddOns(expiry_days=2, volume_share=1))
    safer, young = (
        own.mark(LastSettlement(name, "near", D(50)), scenarios, False) for name in ("followed", "young")
    )
    for mark in (safer, young):
        assert mark.published["long"] == (1, 0, 30, D("22.5"), "ok", own.margins["long"].reason)
    assert (safer.charges["long"].offsettable, young.charges["long"].offsettable) == (30, 0)
    assert young.note == "no returns; no volume or open interest, so no charge for concentration"


def test_a_margin_that_is_missing_carried_or_held_is_suspect(scenarios):
    own, listing = product("x", 3.0), LastSettlement("near", "near", D(40))
    carried = {side: replace(margin, status="carried", reason="old") for side, margin in own.margins.items()}
    for keys, cause in (
        ({"obstacle": "held"}, "held"),
        ({"margins": carried}, "old"),
        ({"margins": {}}, "override"),
    ):
        assert replace(own, **keys).mark(listing, scenarios, False).fault.endswith(cause)


def test_scenarios_span_the_liquidation_period_and_a_hedge_pays_for_it(walk):
    common, own = np.random.default_rng(3).normal(size=(2, 900))
    series = {"a": walk(common), "b": walk(0.8 * common + 0.6 * own)}
    boards = [
        plain_curve(
            name, pd.DataFrame({"price": prices, "change": price_changes(prices, "log", name)}), "log"
        )
        for name, prices in series.items()
    ]
    value, found = {name: prices.iloc[-1] for name, prices in series.items()}, {}
    book = {"a": D(round(1e5 / value["a"])), "b": -D(round(1e5 / value["b"]))}
    options = Accounts(currency="EUR", offset_cap=1, add_ons=AddOns(stressed_weight=1))
    for days in (1, 4):
        scenarios = Scenarios.draw(boards, Request(), Policy(horizon=days))
        assert scenarios.gains[0].std() == pytest.approx(0.01 * days**0.5, rel=0.1)
        # The contracts' margins are a day's, so over four it is the joint loss that sets the hedge's.
        marks = [
            product(b.instrument, 0.0233 * value[b.instrument]).mark(*b.listings, scenarios, False)
            for b in boards
        ]
        found[days], lone = requirements(
            [MarginCase(book), MarginCase({"a": book["a"]})], margin_rates(marks, scenarios, options)
        )
        assert float(found[days].portfolio) == pytest.approx(2.33 * 1e4 * (0.4 * days) ** 0.5, rel=0.15)
        worst = -series["a"].pct_change(days).nsmallest(5).mean()
        assert float(lone.initial) == pytest.approx(10 * float(book["a"]) * value["a"] * worst, rel=1e-3)


def test_a_riskier_maturity_pays_more_however_small_the_price(scenarios):
    cheap = replace(scenarios, gains=scenarios.gains / 100)
    listing = LastSettlement("near", "followed", D(40), FRIDAY, "N21", COMING[1], 1)
    assert product("x", 3.0).mark(listing, cheap, False).published["long"].initial == 60


def test_a_maturitys_margin_is_rounded_up_at_every_step(scenarios):
    listing = LastSettlement("near", "followed", D(40), FRIDAY, "N21", COMING[1], 1)
    riskier = replace(scenarios, gains=scenarios.gains * np.array([[0.50005], [1]]))
    mark = product("x", 3.0, coming=COMING, add_ons=AddOns(expiry_days=2)).mark(listing, riskier)
    # 30 times 1.0001, and then half as much again.
    assert mark.published["long"][:4] == tuple(map(D, ("1.0001", "15.00", "45.01", "33.76")))
    assert mark.charges["long"].offsettable == D("30.01")
    by_rate = product("x", 3.0, coming=COMING, overrides={"N21": override(rate="10.0001")})
    assert by_rate.mark(listing, scenarios).published["long"].initial == D("40.01")


def test_a_price_moves_by_a_share_or_a_difference_and_not_at_all_without_a_rate(near):
    mark = near()
    by_difference = replace(mark, returns="difference", listing=replace(mark.listing, price=D(0)))
    assert (mark.price_after(D("-0.1")), by_difference.price_after(D(-3))) == (36, -3)
    assert by_difference.price_after(np.array([2.0])) == [2]
    assert (mark.moves, by_difference.moves) == (True, True)
    assert not replace(mark, rate=None).moves and not replace(by_difference, returns="log").moves
