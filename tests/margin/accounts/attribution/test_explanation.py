"""A margin by position."""

from dataclasses import replace
from decimal import Decimal as D

import pytest

from riskjobs.margin.accounts.account import Floor
from riskjobs.margin.accounts.attribution.explanation import shares
from riskjobs.margin.accounts.requirement import MarginCase, requirements
from tests.margin.accounts.by_hand import SPREAD, rates


def test_a_hedge_has_a_negative_share():
    (found,) = requirements([MarginCase({"CL May": D(9), "CL June": D(-1)})], rates())
    assert shares(found, rates()) == {"CL May": 900, "CL June": 100 - D("0.8") * 200}


@pytest.mark.parametrize(
    ("case", "terms", "parts"),
    [
        # At the spread's worst, May gains 50 and June loses 100. So May saves 150, and June nothing.
        (MarginCase(SPREAD), {}, [-20, 100]),
        (MarginCase({"CL May": D(-2), "CL June": D(2)}, sound=False), {}, [200, 200]),
        (MarginCase(SPREAD), {"near": "0.5"}, [150 - 60, 100]),
        # It loses 200 where gold falls: May gains 100 and gold loses 300.
        (MarginCase({"CL May": D(1), "GC": D(3)}), {}, [100 - 160, 300]),
        # The worst loses 1,300: 200 of 400 on May, 200 of 200 on June and 900 of 900 on gold.
        (MarginCase({"CL May": D(-4), "CL June": D(-2), "GC": D(-9)}), {}, [400 - 160, 200, 900]),
        # It loses 50 in May and 100 in gold at worst. The multiplier's 80 is shared by margin.
        (MarginCase({"CL May": D(-1), "GC": D(-1)}, multiplier=D("1.5")), {}, [60 + 40, 100 + 40]),
        (MarginCase({"CL May": D(1), "GC": D(-9)}, sound=False), {"capacity": 4.0}, [100, 1350]),
        # Where May rises, it loses 200, June gains 270 and gold 100. Where both fall, June loses 300.
        (MarginCase({"CL May": D(-2), "CL June": D(3), "GC": D(-1)}), {}, [200 - 320, 300, 100 - 80]),
    ],
)
def test_a_position_saves_what_it_does_not_lose_in_the_accounts_tail(case, terms, parts):
    (found,) = requirements([case], rates(**terms))
    assert list(map(float, shares(found, rates(**terms)).values())) == pytest.approx(parts, abs=0.011)


def test_a_floor_is_shared_equally_by_positions_that_have_no_margin():
    free = rates(initial=D(0), offsettable=D(0))
    (found,) = requirements([MarginCase(SPREAD)], free)
    assert list(shares(found.at_least(Floor(D(90), D(60))), free).values()) == [45, 45]


def test_what_a_leg_saves_is_weighed_by_the_part_of_its_margin_that_can_be_offset():
    terms = rates(near="0.5")
    gold = terms.lines["GC"].short._replace(offsettable=D(80), risk=200.0)
    terms = replace(terms, lines=terms.lines | {"GC": terms.lines["GC"]._replace(short=gold)})
    (found,) = requirements([MarginCase({"CL May": D(-1), "GC": D(-1)})], terms)
    # At worst May loses 50 of its own 100, and gold 100 of 200. So each saves half: of the 50 of May that
    # has not faded, and of gold's 80. Only 4 of that is credited, as the faded book still loses 125.
    assert found.initial == 250 - 4
    parts = list(map(float, shares(found, terms).values()))
    assert parts == pytest.approx([150 - 4 * 25 / 65, 100 - 4 * 40 / 65], abs=0.011)
