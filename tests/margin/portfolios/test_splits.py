import pytest

from riskjobs.margin.portfolios.positions import Group, Holding, Position
from riskjobs.margin.portfolios.splits import PossibleSplit, split_factors

FOUR_FOR_ONE = PossibleSplit("acme", 0.25, ["total", "A", "B"], [700, 600, 100])


def old_shares(**desks):
    counts = {"total": sum(desks.values()), **desks}
    groups = {
        name: Group("" if name == "total" else "total", "USD", [Position(Holding("ACME", "acme"), count)])
        for name, count in counts.items()
    }
    factors = split_factors(groups, FOUR_FOR_ONE)
    return {name: count * factors.get(name, 1) for name, count in counts.items()}


def test_a_first_purchase_is_in_the_new_shares_that_another_desk_shows():
    assert old_shares(A=2400, B=400, C=4000) == pytest.approx({"total": 1700, "A": 600, "B": 100, "C": 1000})


def test_a_late_desk_stays_in_the_old_shares_within_the_total_too():
    assert old_shares(A=600, B=400) == pytest.approx({"total": 700, "A": 600, "B": 100})


def test_a_held_price_that_no_quantity_follows_is_no_split():
    assert old_shares(A=650, B=100, C=50) == {"total": 800, "A": 650, "B": 100, "C": 50}
