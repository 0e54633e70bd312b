"""An account's margin, its steps, and its excess or call."""

from dataclasses import replace
from decimal import Decimal as D

import numpy as np
import pytest

from riskjobs.margin.accounts.account import Floor
from riskjobs.margin.accounts.attribution.explanation import shares
from riskjobs.margin.accounts.rates import profits
from riskjobs.margin.accounts.rates.scenarios import Moves
from riskjobs.margin.accounts.requirement import MarginCase, required, requirements
from riskjobs.margin.accounts.statements import statements
from riskjobs.margin.add_ons import AddOns
from tests.margin.accounts.by_hand import HISTORY, SPREAD, account, rates


@pytest.mark.parametrize(
    ("case", "terms", "steps"),
    [
        (MarginCase(SPREAD), {}, (200, -120, 0, 0, 0, 0)),
        (MarginCase(SPREAD, sound=False), {}, (200, 0, 0, 0, 0, 0)),
        (MarginCase(SPREAD), {"spread_cap": "1"}, (200, -150, 0, 0, 0, 0)),
        # The spread saves 150 in full, and gold 300 - 90 - 150 more at 80%.
        (MarginCase(SPREAD | {"GC": D(1)}), {"spread_cap": "1"}, (300, -198, 0, 0, 0, 0)),
        # May pays 150. Half of it hedges June, and the two lose 75 of 150 at worst.
        (MarginCase(SPREAD), {"near": "0.5"}, (200, -120, 250 - 60 - 80, 0, 0, 0)),
        (MarginCase(SPREAD), {"near": "1"}, (200, -120, 300 - 80, 0, 0, 0)),
        (MarginCase({"GC": D(1)}), {"weight": "0.25"}, (100, 0, 0, 50, 0, 0)),
        (MarginCase({"GC": D(-1)}), {"weight": "0.25"}, (100, 0, 0, 0, 0, 0)),
        (MarginCase({"GC": D(1)}), {"weight": "1", "history": HISTORY[:, :5]}, (100, 0, 0, 200, 0, 0)),
        (MarginCase({"GC": D(1)}), {"weight": "1", "history": HISTORY[:, :4]}, (100, 0, 0, 0, 0, 0)),
        (MarginCase({"GC": D(-9)}), {"capacity": 4.0}, (900, 0, 0, 0, 450, 0)),
        (MarginCase({"CL May": D(4)}), {"capacity": 1.0, "near": "0.5"}, (400, 0, 200, 0, 600, 0)),
        # Only 60 of each margin is the model's, and the 50 that the spread can lose is left of the 120.
        (MarginCase(SPREAD), {"offsettable": D(60)}, (200, -56, 0, 0, 0, 0)),
        (MarginCase(SPREAD), {"offsettable": D(20)}, (200, 0, 0, 0, 0, 0)),
        # Margins of twice the scenarios' risk keep the same share of themselves.
        (MarginCase(SPREAD), {"risk": 50.0}, (200, -80, 0, 0, 0, 0)),
        (MarginCase(SPREAD), {"risk": 0.0}, (200, 0, 0, 0, 0, 0)),
        (MarginCase({}), {}, (0, 0, 0, 0, 0, 0)),
        (MarginCase({"GC": D(4)}), {"capacity": 4.0}, (400, 0, 0, 0, 0, 0)),
        (MarginCase({"GC": D(-9)}, multiplier=D("1.2")), {"capacity": 4.0}, (900, 0, 0, 0, 450, 270)),
    ],
)
def test_each_step_is_as_worked_by_hand_and_the_positions_share_the_total(case, terms, steps):
    (found,) = requirements([case], rates(**terms))
    assert found.steps == (*steps, 0, 0)
    assert (found.initial, found.maintenance) == (sum(steps), D("0.75") * sum(steps))
    assert sum(shares(found, rates(**terms)).values()) == found.initial


def test_nearness_and_capacity():
    add_ons = AddOns(expiry_days=4, volume_share=D("0.1"), open_interest_share=D("0.05"))
    assert [add_ons.nearness(left) for left in (5, 4, 2, 1)] == [0, 0.25, 0.75, 1]
    found = [add_ons.capacity(*given, 2) for given in ((100, 9000), (100, 60), (0, None), (None, None))]
    assert found == [20, 3, 1, None]


@pytest.mark.parametrize(
    "given", [{"expiry_rise": 2}, {"expiry_days": -1}, {"expiry_days": "5"}, {"volume_share": 0}]
)
def test_an_add_on_that_makes_no_sense_is_refused(given):
    with pytest.raises(ValueError, match=next(iter(given))):
        AddOns(**given)


def test_add_ons_are_off_unless_given():
    assert (AddOns().nearness(0), AddOns().concentration, AddOns().stressed_weight) == (0, False, 0)
    assert AddOns(volume_share=1).concentration and AddOns(open_interest_share=1).concentration


def test_accounts_are_measured_alike_in_blocks_of_any_size(monkeypatch):
    monkeypatch.setattr(profits, "_CELLS_AT_ONCE", 8)
    books = [{"GC": D(1)}, SPREAD, {"CL May": D(-3)}, {}, {"GC": D(2), "gone": D(1)}]
    assert list(rates().measure(books)) == [100, 50, 300, 0, 200]


def stated(own, floor=None, multiplier=1, terms=None, currencies=None):
    accounts, terms = {"a": own}, terms or rates()
    own.floor, own.multiplier = Floor(*floor or ()), D(multiplier)
    margins = required(accounts, terms)
    return next(statements(accounts, margins, terms, Moves(4, {}, currencies or {})))


@pytest.mark.parametrize(
    ("collateral", "status", "excess", "call"),
    [("240.01", "ok", "10.01", 0), ("180", "ok", 0, 0), ("179.99", "call", 0, "50.01")],
)
def test_a_call_below_maintenance_restores_the_initial_margin(collateral, status, excess, call):
    found = stated(account([("GC", 2)], collateral=D(collateral), variation=D(-30)), (D(900), D(800)))
    assert (found.initial, found.maintenance) == (200, 150)
    assert (found.status, found.excess, found.call) == (status, D(excess), D(call))
    assert found.provisional_call is found.provisional_variation is None


@pytest.mark.parametrize(("floor", "charged"), [((300, 140), (300, 150)), ((190, 170), (200, 170))])
def test_an_incomplete_account_keeps_its_last_margin_and_frees_nothing(floor, charged):
    found = stated(account([("GC", 2)], collateral=D(1000), complete=False), tuple(map(D, floor)))
    assert (found.initial, found.maintenance, found.excess, found.status) == (*charged, 0, "incomplete")


@pytest.mark.parametrize(("claimed", "initial"), [(-1, 300), (0, 300), (5, 750)])
def test_the_costlier_of_the_ledgers_and_the_files_positions_is_charged(claimed, initial):
    own = account([("GC", 2)], claimed={"GC": D(claimed)})
    assert stated(own, multiplier="1.5").initial == initial


def test_the_provisional_call_is_what_a_held_price_would_cost():
    found = stated(account([("GC", 2)], collateral=D(300), variation=D(-30), provisional=D(-170)))
    assert (found.call, found.provisional_variation, found.provisional_call) == (0, -200, 100)


def test_what_may_have_been_lost_is_kept_back_from_the_excess_and_is_not_called():
    for kept_back, excess in ((30, 70), (500, 0)):
        found = stated(account([("GC", 2)], collateral=D(300), kept_back=D(kept_back)))
        assert (found.excess, found.call, found.kept_back) == (excess, 0, kept_back)


def test_a_lower_balance_in_the_collateral_file_gives_only_a_provisional_call():
    found = stated(account([("GC", 2)], collateral=D(300), disputed=D(270), complete=False))
    assert (found.call, found.provisional_call, found.provisional_variation) == (0, 170, None)


def test_the_expected_loss_counts_the_collaterals_currency_and_a_margin_with_no_scenarios():
    own = account([("GC", 2)], collateral=D(100), variation=D(20), deposits={"EUR": D(100)})
    assert stated(own).expected_uncovered == (200 - 120) / 4
    assert stated(own, currencies={"EUR": np.array([0, -0.4, 0, 0])}).expected_uncovered == (240 - 120) / 4
    # The cover is 120 - 200, against losses of 0, 200, -200 and 0.
    assert stated(own, terms=rates(risk=0.0)).expected_uncovered == (80 + 280 + 80) / 4


def test_collateral_in_another_currency_moves_with_its_rate_alone():
    own = account([("GC", 1)], collateral=D(120), deposits={"EUR": D(120)})
    # In the second of four scenarios gold loses 100 and the euro half its worth.
    assert stated(own, currencies={"EUR": np.array([0, -0.5, 0, 0])}).expected_uncovered == (160 - 120) / 4


def test_every_step_is_rounded_up():
    terms = rates(
        weight="0.3333", capacity=0.9, initial=D("100.001"), rise=D("0.011"), maintenance=D("75.001")
    )
    (found,) = requirements([MarginCase({"GC": D(1)}, multiplier=D("1.0001"))], terms)
    # 100.012 before expiry; a third of the 199.98 beyond it; 5.4093% for concentration; then 0.01% more.
    assert found.steps[:6] == tuple(map(D, ("100.01", "0", "0.01", "66.66", "5.41", "0.02")))
    assert (found.initial, found.maintenance) == (D("172.11"), D("129.07"))


def test_a_spread_pays_its_own_risk_down_to_a_floor():
    """May against June loses 50 at worst, and the two pay 200 apart."""
    whole = rates(spread_cap="1")
    floors = [replace(whole, rules=whole.rules._replace(spread_floor=D(share))) for share in ("0.05", "0.4")]
    assert [requirements([MarginCase(SPREAD)], each)[0].initial for each in floors] == [50, 80]


def test_a_gross_account_pays_for_every_long_and_every_short():
    held = account(SPREAD.items(), gross=True, matched={"CL May": D(2), "GC": D(5)})
    (found,) = required({"a": held}, rates()).values()
    assert (found.initial, found.steps.offsets) == (100 * (3 + 2 + 1 + 10), 0)
    assert shares(found, rates()) == {"CL June": 100, "CL May": 500, "GC": 1000}
