"""The keys of a margin that moves in steps, each on its own and then together."""

import math
from datetime import date
from decimal import Decimal as D
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from riskjobs.margin.contracts.margin_steps import set_margin
from riskjobs.margin.contracts.policy import Policy
from riskjobs.margin.contracts.table import as_row, from_row
from riskjobs.margin.contracts.terms import Override, Terms
from riskjobs.margin.money import exactly
from tests.margin.contracts.by_hand import climb, contract, day, initials


def lift(start, end):
    return (Override(contract="X", start=start, end=end, lift_limit=True, by="Sara", reason="Crash"),)


@pytest.mark.parametrize(
    ("keys", "figures", "expected"),
    [
        ({"max_rise": "0.3"}, [100, 200, 200, 200, 50], [100, 130, 169, 200, 50]),
        ({"max_rise": "0.3", "round_to": 20}, [100, 200, 200], [100, 120, 140]),
        ({"max_rise": "0.1", "round_to": 50}, [100, 300], [100, 150]),
        ({"headroom": "0.2"}, [100, 110, 120, 125, 100], [120, 120, 120, 150, 120]),
        ({"headroom": "0.2", "round_to": 50}, [100], [150]),
        ({"max_fall": "0.2"}, [100, 50, 50, 60, 200], [100, 80, 64, 60, 200]),
        ({"max_fall": "0.25", "round_to": 20}, [100, 20], [100, 80]),
        ({"max_fall": "0.1", "round_to": 50}, [200, 50], [200, 150]),
        ({"fall_gap": "0.2"}, [100, 85, 80, 79], [100, 100, 100, 79]),
        ({"fall_after_days": 2}, [100, 90, 80, 70, 60], [100, 100, 80, 80, 60]),
        ({"fall_after_days": 3}, [100, 90, 90, 100, 90, 90, 80], [*[100] * 6, 80]),
        ({"fall_after_days": 2}, [100, 90, 110, 90, 90], [100, 100, 110, 110, 90]),
        ({"notice_days": 1}, [100, 120, 90, 90], [100, 100, 120, 90]),
        ({"notice_days": 2}, [100, 120, 90, 95, 95, 95], [100, 100, 100, 120, 90, 95]),
        ({"notice_days": 3}, [100, 120, 90, 95, 95], [100, 100, 100, 100, 120]),
        ({"notice_days": 1, "max_rise": "0.3"}, [100, 200, 200, 200], [100, 100, 130, 169]),
        ({"band": "0.1", "max_rise": "0.3"}, [100, 109, 200], [100, 100, 130]),
    ],
)
def test_each_key_stands_on_its_own(keys, figures, expected):
    assert initials(contract(**keys), figures) == expected


def test_the_blend_pulls_both_ways_and_stays_above_the_long_run_floor():
    days = [day(0, 4, decade=8), day(1, 20, decade=8), day(2, 4, decade=8, long_run=7), day(3, 4)]
    assert initials(contract(long_run_weight="0.25"), days) == [5, 17, 7, 4]
    assert climb(contract(long_run_weight="0.25"), [day(0, math.nan, decade=8)]) == [None]


def test_the_floor_waits_for_no_limit_and_no_notice():
    days = [day(0, 1, "100"), day(1, 1, "200"), day(2, 1, "200")]
    assert initials(contract(floor_rate=10, max_rise="0.3", notice_days=1), days) == [10, 20, 20]
    assert initials(contract(floor_rate=10, max_rise="0.3", round_to=3), days) == [12, 21, 21]


def test_the_limit_says_how_far_it_holds_the_margin_under_the_models_figure():
    margins = climb(contract(size="10", max_rise="0.3", headroom="0.25"), [80, 200, 160, 160])
    assert [(m.initial, m.withheld) for m in margins] == [(1000, 0), (1300, 1200), (1690, 0), (1690, 0)]
    assert (margins[1].status, margins[2].reason) == ("ok", "")
    assert margins[1].reason == (
        "held 700.00 USD (35.0%) under the model's figure of 2,000.00 USD by the limit on a day's rise; "
        "lifted, it would be 2,500.00 USD"
    )


def test_the_limit_is_blamed_only_for_what_it_withholds():
    terms = contract(max_rise="0.3", long_run_weight="0.5")
    blended, short, above = (
        climb(terms, [100, day(1, figure, decade=decade)])[1]
        for figure, decade in ((200, 40), (130, 170), (140, 60))
    )
    assert (blended.initial, blended.withheld, blended.reason) == (
        120,
        80,
        "held 80.00 USD (40.0%) under the model's figure of 200.00 USD by the blend with the ten-year level; "
        "lifted, it would be 200.00 USD",
    )
    assert (above.initial, above.withheld) == (100, 40)
    assert short.reason.startswith("held 20.00 USD (13.4%) under the policy's target of 150.00 USD")
    unlimited = climb(contract(headroom="0.1"), [100, day(1, 200, suspicion="late", priced=False)])[1]
    assert (unlimited.withheld, unlimited.reason) == (
        110,
        "late; held 90.00 USD (45.0%) under the model's figure of 200.00 USD by the wait for a price; "
        "lifted, it would be 220.00 USD",
    )


@pytest.mark.parametrize(
    ("keys", "figure", "held", "causes"),
    [
        ({"band": "0.1"}, 108, 100, "the band;"),
        ({"long_run_weight": "0.5"}, 140, 120, "the blend with the ten-year level;"),
        (
            {"long_run_weight": "0.5", "band": "0.1"},
            110,
            100,
            "the blend with the ten-year level and the band;",
        ),
        ({"long_run_weight": "0.5", "max_rise": "0.1"}, 140, 110, "level and the limit on a day's rise;"),
        ({"notice_days": 2}, 140, 100, "by the notice period;"),
    ],
)
def test_every_cause_of_a_margin_under_the_model_is_named_and_can_be_lifted(keys, figure, held, causes):
    days = [day(0, 100, decade=100), day(1, figure, decade=100)]
    margin = climb(contract(**keys), days)[1]
    assert (margin.initial, margin.withheld) == (held, figure - held)
    assert margin.reason.startswith(f"held {figure - held}.00 USD") and causes in margin.reason
    freed = climb(contract(overrides=lift("2020-01-03", "2020-01-03"), **keys), days)[1]
    assert (freed.initial, freed.withheld, freed.status) == (figure, 0, "override")


def test_an_override_under_the_model_says_by_how_much():
    low = Override(contract="X", start="2020-01-01", end="2020-01-09", amount=90, reason="Bad tick")
    under, above = climb(contract(overrides=(low,)), [120, 80])
    assert under.reason.endswith("Bad tick; that is 30.00 USD (25.0%) under the model's figure of 120.00 USD")
    assert above.reason.endswith("Bad tick")


def test_a_margin_that_reaches_its_target_is_not_held_back():
    assert climb(contract(max_rise="0.3", headroom="0.25"), [80, 130])[1].withheld == 0
    terms = contract(max_rise="0.3", headroom="0.25", long_run_weight="0.5")
    assert climb(terms, [80, day(1, 110, decade=130)])[1].withheld == 0


def test_a_shortfall_is_told_in_the_margins_unit_and_never_understated():
    points = Terms("x", "x", Policy(max_rise="0.3"), differences=True)
    assert climb(points, [1, 2])[1].reason.startswith("held 0.7000 points (35.0%) under")
    assert climb(contract(max_rise="0.3"), [1, 2.001])[1].reason.startswith("held 0.71 USD (35.1%) under")


def test_a_person_lifts_the_limit_and_the_margin_goes_on_from_there():
    terms = contract(overrides=lift("2020-01-03", "2020-01-04"), max_rise="0.3", notice_days=1)
    margins = climb(terms, [100, 200, 200, 400, 400])
    assert [margin.initial for margin in margins] == [100, 200, 200, 200, 260]
    assert [margin.status for margin in margins] == ["ok", "override", "ok", "ok", "ok"]
    assert margins[1].reason == "lifted by Sara until 2020-01-04: Crash"
    assert (margins[1].withheld, margins[3].withheld) == (0, 200)
    assert "by the limit on a day's rise and the notice period" in margins[3].reason


def test_a_suspect_price_allows_a_rise_but_no_fall_not_even_an_announced_one():
    days = [100, 80, day(2, 80, suspicion="x"), day(3, 120, suspicion="x"), day(4, 60, suspicion="x"), 60, 60]
    assert initials(contract(notice_days=1), days) == [100, 100, 100, 100, 120, 120, 60]
    waiting = [100, 90, day(2, 90, "200", suspicion="x"), 90]
    assert initials(contract(fall_after_days=2), waiting) == [100, 100, 100, 90]


def test_a_night_with_no_price_moves_nothing_unless_a_person_lifts_the_limit():
    days = [100, 200, day(2, 200, suspicion="late", priced=False, priced_on=date(2020, 1, 2))]
    late = climb(contract(max_rise="0.3"), days)[-1]
    assert (late.initial, late.withheld, late.status) == (130, 70, "carried")
    assert late.reason.startswith("late; held 70.00 USD")
    assert initials(contract(max_rise="0.3", overrides=lift("2020-01-04", "2020-01-04")), days)[-1] == 200


def test_a_shorter_notice_period_drops_what_was_announced_beyond_it():
    before = climb(contract(notice_days=2), [100, 120, 150])[-1]
    margin = set_margin(contract(notice_days=1), "long", day(3, 130), before)
    assert (before.announced, margin.initial, margin.announced) == ((120, 150), 120, (130,))


def test_a_longer_notice_period_keeps_the_dates_that_were_announced():
    before = climb(contract(notice_days=1), [100, 120])[-1]
    margin = set_margin(contract(notice_days=3), "long", day(2, 130), before)
    assert (margin.initial, margin.announced) == (120, (120, 120, 130))


@settings(max_examples=40, deadline=None)
@given(st.lists(st.tuples(st.floats(20, 600), st.booleans()), min_size=2, max_size=25), st.integers(0, 2))
def test_the_preset_keeps_its_promises_and_needs_only_the_stored_row(path, notice):
    terms = contract(preset="stepped", notice_days=notice)
    days = [day(n, figure, suspicion="held" * held) for n, (figure, held) in enumerate(path)]
    margins = climb(terms, days)
    for before, margin in pairwise(margins):
        assert D("0.7") <= margin.initial / before.initial <= D("1.29")
        assert margin.maintenance / before.maintenance < D("1.3")
        assert margin.initial >= before.initial or not margin.day.suspicion
        assert margin.initial >= margin.after("rounding") or margin.withheld
        assert margin.initial >= margin.after("model") or "under the model's figure" in margin.reason
        with exactly():
            assert (
                set_margin(terms, "long", margin.day, from_row(as_row(terms, before, None, None))) == margin
            )
