"""Risk factors, exchange rates, and their moves."""

from datetime import date
from decimal import Decimal as D

import numpy as np
import pandas as pd
import pytest

from riskjobs.margin.accounts.rates import scenarios as drawing
from riskjobs.margin.accounts.rates.curves import Curve, plain_curve
from riskjobs.margin.accounts.rates.scenarios import Scenarios
from riskjobs.margin.contracts.policy import Policy
from riskjobs.margin.valuation.currencies import Currencies, conversions, fixed_parts
from riskjobs.models.portfolio.factors import JointScenarios
from riskjobs.models.request import Request
from tests.margin.accounts.by_hand import FRIDAY, MONDAY, THURSDAY, WORST, asset, curve_of


def test_a_currency_moves_along_its_chain_of_pairs():
    legs = conversions("USD", {"EUR/USD": "eur", "EUR/JPY": "jpy", "USD/AED": 3.67})
    assert legs == {"EUR": {"eur": 1}, "JPY": {"eur": 1, "jpy": -1}}
    moves = Currencies((), legs).compounded({"eur": np.array(0.2), "jpy": np.array(0.5)})
    assert moves == pytest.approx({"EUR": 0.2, "JPY": -0.2})


def test_a_rate_by_differences_moves_by_its_share_and_fixed_pairs_multiply():
    rates = [
        asset("eur", [1, 4, 2], "difference"),
        asset("gbp", [1, 0.5]),
        asset("nil", [1, 0], "difference"),
    ]
    legs = {code: {code.lower(): 1} for code in ("EUR", "GBP", "NIL", "CHF")}
    moves = Currencies(rates, legs).moves(dict.fromkeys(("eur", "gbp", "nil"), np.array(0.5)))
    assert moves == {"EUR": 0.25, "GBP": 0.5}
    assert fixed_parts("USD", {"EUR/USD": "eur", "EUR/XOF": 4.0}) == {"USD": 1, "EUR": 1, "XOF": 0.25}
    assert Currencies([asset("eur", [1, 0, 2], "difference")], legs).moves({"eur": np.array(1)}) == {
        "EUR": 0.5
    }


@pytest.fixture
def drawn(monkeypatch):
    """Each day, in two draws, `a` halves or gains 10%, and `b` loses 3 or gains 1."""

    def joint(drivers, horizon, request, rates):
        assert [own.name for own in rates] == ["eur"]
        logs = 100 * np.log([[0.5, 1.1], [1, 2], [0.8, 1]])
        changes = horizon * np.vstack([logs, [-3, 1]]).T
        return JointScenarios(("a", "far", "eur", "b"), changes, {"young": "too young"})

    monkeypatch.setattr(drawing, "joint_scenarios", joint)
    factors = [asset("a", [80, 100, 50, 40]), asset("far", [9, 10], end=THURSDAY)]
    factors += [asset("b", [5, 7], "difference"), asset("young", [1, 1])]
    chains = {own.name: (own.name,) for own in factors} | {"far": ("a", "far")}
    euro = Currencies([asset("eur", [1, 2]), factors[0]], {"EUR": {"eur": 1}})
    board = Curve("x", [], factors, factors, chains)
    return lambda days: Scenarios.draw([board], Request(), Policy(horizon=days), euro)


def test_draws_become_gains_over_the_liquidation_period(drawn):
    one, two = drawn(1), drawn(2)
    assert one.gains == pytest.approx(np.array([[-0.5, 0.1], [-0.5, 1.2], [-3, 1], [0, 0]]))
    assert two.gains[[0, 2]] == pytest.approx(np.array([[-0.75, 0.21], [-6, 2]]))
    assert two.moves.currencies["EUR"] == pytest.approx([-0.36, 0])
    assert (one.moves.count, one.moves.currencies.get("USD")) == (2, None)
    alone = [one.per_contract(name, side) for name in ("a", "b", "young", "no") for side in ("long", "short")]
    assert alone == pytest.approx([20, 4, 3, 1, 0, 0, 0, 0]) and one.left_out == {"young": "too young"}


def test_history_has_every_liquidation_period_that_overlaps_it(drawn):
    moves = drawn(2).history()
    gains = moves.factors["a"]
    assert gains[gains != 0] == pytest.approx([0.25, -0.375, -0.6, -0.2])
    assert moves.currencies["EUR"][gains != 0] == pytest.approx([0, 0, 1, 1])


def settlements(**maturities):
    """Each has its expiry, and prices that end on Friday."""
    return pd.concat(
        pd.DataFrame({"date": pd.bdate_range(end=FRIDAY, periods=len(prices)), "settle": prices}).assign(
            contract=code, expiry=pd.Timestamp(expiry)
        )
        for code, (expiry, prices) in maturities.items()
    )


def test_each_maturity_takes_tomorrows_rank_and_its_spread_drives_it():
    rows = settlements(
        old=(FRIDAY, [5, 6, 8]),
        near=("2021-07-20", [10, 12, 11]),
        mid=("2021-08-20", [20, 21, 24]),
        far=("2021-09-20", [30, 30, 0]),
    )
    board = curve_of(rows, "mid", "log", MONDAY)
    assert [(own.maturity, own.rank, own.factor, own.price) for own in board.listings] == [
        ("far", 3, "x (rank 3)", 0),
        ("mid", 2, "x (rank 2)", 24),
        ("near", 1, "x (rank 1)", 11),
        ("old", 1, "x (rank 1)", 8),
    ]
    assert {own.followed for own in board.listings} == {"x (rank 2)"}
    # A price of zero puts all on differences. Until Friday, the ranks were old, near and mid.
    assert {own.name[-2]: list(own.changes) for own in board.drivers} == {
        "2": [2, -1],
        "1": [-1, 3],
        "3": [-1, 4],
    }
    assert [board.chains[f"x (rank {n})"] for n in (2, 3)] == [("x (rank 2)",), ("x (rank 2)", "x (rank 3)")]
    assert list(board.factors[0].days) == [date(2021, 6, 23), THURSDAY, FRIDAY]
    unfollowed = curve_of(rows[rows["contract"] != "far"].assign(settle=0.5), None, "log", MONDAY)
    assert (unfollowed.listings[0].followed, unfollowed.factors[0].kind) == ("x (rank 1)", "log")


@pytest.mark.parametrize(("days", "step", "drivers"), [(251, 0, 1), (250, 0, 2), (251, 0.5, 2)])
def test_ranks_that_have_long_moved_alike_have_no_spread_to_model(days, step, drivers):
    near = 10.0 + np.arange(days) % 2
    rows = settlements(near=("2021-07-20", near), far=("2021-08-20", near + step * (np.arange(days) > 9)))
    assert len(curve_of(rows, "near", "difference", MONDAY).drivers) == drivers


@pytest.mark.parametrize("kind", ["log", "difference"])
@pytest.mark.parametrize(
    ("lacking", "days"), [("old", [2, 3]), ("near", [2]), ("near", [3]), ("far", [1, 2])]
)
def test_a_crash_is_no_move_of_the_spread_because_one_maturity_lacks_its_prices(kind, lacking, days):
    crash = [40.0, 41, 30, 15, 18]
    rows = settlements(
        old=(THURSDAY, crash),
        near=("2021-07-20", crash),
        far=("2021-08-20", crash),
        last=("2021-09-20", crash),
    )
    rows = rows[~((rows["contract"] == lacking) & rows.index.isin(days)) & (rows["date"] <= rows["expiry"])]
    outright, *spreads = curve_of(rows, "near", kind, MONDAY).drivers
    assert list(outright.changes) == pytest.approx(list(asset("x", crash, kind).changes))
    assert [own.changes.abs().max() for own in spreads] == pytest.approx([0, 0], abs=1e-9)


def test_a_plain_instrument_is_listed_at_its_last_price():
    known = pd.DataFrame({"price": [1.0, 2.0, 3.5], "change": 1.0}, pd.bdate_range(end=FRIDAY, periods=3))
    assert plain_curve("x", known, "log").listings[0].price == D("3.5")
    assert plain_curve("x", known, "log").listings[0].day == FRIDAY
    assert plain_curve("x", known[:0], "log").listings[0].price is None


def test_history_spans_the_oldest_and_the_newest_prices_of_any_factor():
    old, new = asset("old", [4, 2, 2], end=date(2021, 5, 3)), asset("new", [2, 2, 3])
    moves = Scenarios([old, new], np.zeros((2, 1)), {}, WORST, 1, Currencies(), {}).history()
    assert (moves.factors["old"].sum(), moves.factors["new"].sum()) == pytest.approx((-0.5, 0.5))


def test_a_new_maturity_takes_its_neighbours_move_on_its_first_day():
    rows = settlements(
        old=("2021-06-22", [9, 10, 0, 0, 0]),
        near=("2021-07-20", [10, 12, 17, 18, 20]),
        far=("2021-08-20", [30, 33, 34]),
    )
    board = curve_of(rows[rows["date"] <= rows["expiry"]], "near", "difference", MONDAY)
    assert list(board.factors[1].changes) == [2, 5, 3, 1]
