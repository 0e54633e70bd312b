"""What the house is left to pay under stresses that can be worked by hand."""

from datetime import date
from decimal import Decimal as D

import numpy as np
import pytest

from riskjobs.margin.accounts.collateral import Collateral
from riskjobs.margin.accounts.rates.night_rates import margin_rates
from riskjobs.margin.accounts.rates.scenarios import Scenarios
from riskjobs.margin.house.default_fund import Peak, contributions, fund_size, reverse_stress
from riskjobs.margin.house.stress import Exposure, Shock
from riskjobs.margin.options import Accounts, DefaultFund
from riskjobs.margin.valuation.currencies import Currencies
from riskjobs.margin.valuation.market import Market
from riskjobs.models.portfolio.stress import Stress
from tests.margin.accounts.by_hand import CASH, CENT, FRIDAY, THURSDAY, WORST, account, asset, mark

EURO = Currencies([asset("eur", [1, 1, 1, 1, 0.5])], {"EUR": {"eur": 1}})
GOLD_IN_EUROS = mark("GC", 10, "EUR", 2)


def house(members=(), marks=(), initial=10**6, **accounts):
    held = {name: mark(name) for each in accounts.values() for name in each.positions}
    held |= {each.name: each for each in marks}
    collateral = Collateral(CASH, Market({}, {"USD": D(1), "EUR": D(2)}), {}, {})
    still = Scenarios([], np.zeros((0, 1)), {}, WORST, 1, Currencies(), {})
    rates = margin_rates(list(held.values()), still, Accounts(currency="USD"), collateral)
    return Exposure(accounts, dict.fromkeys(accounts, D(initial)), held, rates, dict(members))


def shocked(exposure, percents, others=None):
    return [own.totals for own in exposure.under_shocks({"s": Shock(percents, others)}, EURO)]


def test_no_gain_pays_for_anothers_loss_and_cover_two_counts_members():
    # A fall of half costs a lot 100.
    lots = {"a": 3, "b": 3, "c": 5, "d": 2, "flat": 1, "winner": -9}
    accounts = {name: account([("GC", held)], collateral=D(100)) for name, held in lots.items()}
    (alone,) = shocked(house(**accounts), {("gc", None): -50})
    assert alone == ("s", "shock", None, None, 900, 4, "c", 400, "a", 200, 600, "")
    (found,) = shocked(house(dict.fromkeys(("a", "b", "d", "winner"), "Bank"), **accounts), {}, -50)
    assert found[4:11] == (900, 4, "Bank", 500, "c", 400, 900)


@pytest.mark.parametrize(
    ("percents", "others", "lost"),
    [
        ({("cl", "May"): -300}, None, 600),
        ({("cl", "May"): -300, ("cl", None): -10}, -99, 600 + 20 + 198),
        # June's price is below zero already, and a fall takes it further.
        ({("cl", "June"): -50}, None, 100),
        # Gold's loss is in euros, and so is the collateral.
        ({("gc", None): -50, ("eur", None): -20}, None, 80 + 10),
        ({("eur", None): -20}, None, 10),
    ],
)
def test_a_shock_names_a_maturity_an_instrument_or_a_rate(percents, others, lost):
    held = account([("CL May", 1), ("CL June", 1), ("GC", 1)], deposits={"EUR": D(25)}, complete=False)
    (found,) = shocked(house(marks=[mark("CL June", price=-20), GOLD_IN_EUROS], a=held), percents, others)
    assert (found.uncovered, found.second_account, found.cover_two) == (lost, None, lost)
    assert found.note == "incomplete accounts, counted only as far as they are known: 1"


def test_a_shock_to_nothing_that_is_held_gives_no_row():
    assert shocked(house(a=account([("GC", 1)])), {("cl", None): -50}) == []


def in_history(exposure, factors, currencies=Currencies(), **stresses):  # noqa: B008
    scenarios = Scenarios(factors, np.zeros((len(factors), 1)), {}, WORST, 1, currencies, {})
    return {own.totals.scenario: own.totals for own in exposure.in_history(scenarios, stresses)}


@pytest.mark.parametrize(("cash", "day", "unpaid"), [(100, 22, 20), (900, 24, 0)])
def test_the_worst_days_leave_most_unpaid_or_else_cost_the_losers_most(cash, day, unpaid):
    # Gold falls 60% on the 22nd, costing the long 120, and rises 50% on the 24th, costing the short 300.
    exposure = house(
        long=account([("GC", 1)], collateral=D(cash)), short=account([("GC", -3)], collateral=D(900))
    )
    found = in_history(exposure, [asset("gc", [100, 40, 40, 60, 60])])
    assert list(found) == ["Worst 1-day move", "Worst 2-day move"]
    assert found["Worst 1-day move"][2:5] == (date(2021, 6, day - 1), date(2021, 6, day), unpaid)


def test_history_moves_the_rates_and_names_what_has_none():
    held = [(name, 1) for name in ("GC", *"ABCD")]
    exposure = house(marks=[GOLD_IN_EUROS], a=account(held, collateral=D(100), deposits={"EUR": D(90)}))
    ended = [asset(name, [1, 1], end=THURSDAY) for name in "abcd"]
    friday = Stress(start=THURSDAY, end=FRIDAY)
    found = in_history(exposure, [asset("gc", [9, 4, 4, 4, 3]), *ended], EURO, Friday=friday)
    # On the 22nd it loses 111. On Friday it loses 50 at half the rate, and half of 180.
    for own in (found["Friday"], found["Worst 1-day move"]):
        assert (own.end_date, own.uncovered) == (FRIDAY, 25 + 90 - 100)
        assert own.note == "no history for these dates, so left unmoved: a, b, c and 1 more"
    assert in_history(house(a=account()), ended) == {}


def test_less_than_a_dollar_is_still_unpaid_and_decides_the_worst_day():
    exposure = house(
        long=account([("GC", 1)], collateral=D("119.5")), short=account([("GC", -3)], collateral=D(900))
    )
    found = in_history(exposure, [asset("gc", [100, 40, 40, 60, 60])])["Worst 1-day move"]
    assert (found.end_date, found.uncovered, found.accounts) == (date(2021, 6, 22), D("0.5"), 1)


def test_an_excess_that_can_be_withdrawn_covers_nothing():
    accounts = {
        name: account([("GC", 5)], collateral=D(cash)) for name, cash in (("rich", 9000), ("short", 120))
    }
    (found,) = shocked(house(initial=200, **accounts), {("gc", None): -50})
    assert found[6:11] == ("short", 380, "rich", 300, 680)


def test_the_worst_day_for_two_members_is_tried_where_it_is_another():
    # A fall of 50% costs three longs 100 each, and a rise of 60% costs the one short 240.
    accounts = {name: account([("GC", lots)]) for name, lots in zip("abcd", (1, 1, 1, -2), strict=True)}
    found = in_history(house(**accounts), [asset("gc", [100, 50, 80])])
    assert (found["Worst 1-day move"].uncovered, found["Worst 1-day move for two members"].cover_two) == (
        300,
        240,
    )


def fund_house():
    """A fall of a tenth costs a lot 20. Each account has 50 of margin."""
    lots = {"a": 10, "b": 5, "c": 4, "d": -1}
    exposure = house(
        initial=50, **{name: account([("GC", held)], collateral=D(999)) for name, held in lots.items()}
    )
    return exposure, list(exposure.under_shocks({"s": Shock({("gc", None): -10}, None)}, EURO))


@pytest.mark.parametrize(
    ("earlier", "terms", "required", "shortfall"),
    [
        ([], {}, 220, None),
        ([Peak(D(300), THURSDAY, "old")], {"amount": 310}, 330, 20),
        ([Peak(D(100), THURSDAY, "old")], {"amount": 310, "buffer": "0.5"}, 300, 0),
        ([], {"minimum": 100}, 400, None),
    ],
)
def test_the_fund_covers_the_peak_of_two_members_with_a_buffer(earlier, terms, required, shortfall):
    size = fund_size(fund_house()[1], FRIDAY, earlier, 4, DefaultFund(**terms), CENT)
    assert (size.cover_two, size.required, size.shortfall) == (150 + 50, required, shortfall)


@pytest.mark.parametrize(
    ("minimum", "earlier", "owed"),
    [(0, {}, [300, 100, 60, 0]), (70, {}, [240, 80, 70, 70]), (0, {"d": (D(920), 3)}, [150, 50, 30, 230])],
)
def test_members_share_the_fund_by_their_stress_losses_above_a_minimum(minimum, earlier, owed):
    found = contributions(fund_house()[1], "abcd", earlier, D(460), DefaultFund(minimum=minimum), CENT)
    assert [own.contribution for own in sorted(found)] == owed


@pytest.mark.parametrize(("fund", "multiple"), [(500, 2), (50, 0.5), (2899, 10), (2901, None)])
def test_a_reverse_stress_is_the_multiple_at_which_two_members_lose_the_fund(fund, multiple):
    # They lose 300 times the multiple, less 100 of margin, until the price reaches zero.
    exposure, (stress,) = fund_house()
    assert reverse_stress(exposure.defaults, stress.shocked, D(fund)) == (
        multiple and pytest.approx(multiple, rel=0.003)
    )
