"""A margin by position, and its change by cause."""

from dataclasses import replace
from decimal import Decimal as D

import pytest

from riskjobs.margin.accounts.account import Account, Floor
from riskjobs.margin.accounts.explanation import Drift, Former, FormerMark, changes, drifts_of, shares
from riskjobs.margin.accounts.requirement import MarginCase, requirements
from tests.margin.accounts.by_hand import SPREAD, mark, rates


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


def test_a_change_is_split_into_its_causes():
    # The margin was 80 a lot and the spread saved half. Prices rose 10%, and the model's figure to 96.
    drift = Drift.of(D(80), D(100), (D(80), D(96)), 1.1)
    drifts = {("CL May", True): drift, ("CL June", False): drift}
    case = MarginCase({name: 3 * quantity for name, quantity in SPREAD.items()})
    margins = {"a": requirements([case], rates())[0]}
    former = Former(SPREAD, True, D(160), D(96), 0.5)
    (found,) = changes({"a": Account()}, margins, {"a": former}, drifts, rates()).values()
    assert found == (240 - 96, 160, D("9.6"), D("9.6"), -D("0.8") * 50, D("0.6") * 8)


def changed(case, former, floor=0, terms=None):
    """Each lot's margin was 80. Its price has added 8 to that, and its volatility 12."""
    terms, drift = terms or rates(), Drift.of(D(80), D(100), (None, D(100)), 1.1)
    drifts = {("GC", True): drift, ("CL May", True): drift, ("CL June", False): drift}
    margins = {"a": requirements([case], terms)[0].at_least(Floor(D(floor)))}
    return changes(
        {"a": Account(sound=case.sound, multiplier=case.multiplier)},
        margins,
        {"a": former} if former else {},
        drifts,
        terms,
    )["a"]


GOLD = {"GC": D(2)}


@pytest.mark.parametrize(
    ("case", "former", "floor", "parts"),
    [
        (MarginCase(GOLD), None, 0, (200, 0, 0, 0, 0)),
        (MarginCase(GOLD), Former(GOLD, True, D(160), D(160)), 0, (0, 16, 24, 0, 0)),
        (MarginCase({}), Former(GOLD, True, D(160), D(160)), 0, (-200, 16, 24, 0, 0)),
        (MarginCase(GOLD, multiplier=D(2)), Former(GOLD, True, D(160), D(160)), 0, (0, 16, 24, 0, 200)),
        (MarginCase(GOLD, multiplier=D(2)), Former(GOLD, True, D(160), D(320)), 0, (0, 32, 48, 0, 0)),
        # A floor is policy, when it is set and when it is lifted. No price moves it.
        (MarginCase({"GC": D(1)}), Former(GOLD, True, D(160), D(160)), 160, (-100, 16, 24, 0, 60)),
        (MarginCase(GOLD), Former(GOLD, False, D(160), D(1000), 0, D(840)), 0, (0, 16, 24, 0, -840)),
        (MarginCase(GOLD), Former(GOLD, True, D(160), D(160)), 260, (0, 16, 24, 0, 60)),
        # April has expired.
        (MarginCase(GOLD), Former(GOLD | {"CL April": D(1)}, True, D(240), D(240)), 0, (-80, 16, 24, 0, 0)),
        (
            MarginCase(GOLD),
            Former(GOLD | {"CL April": D(1)}, False, D(240), D(300), 0, D(60)),
            300,
            (-80, 16, 24, 0, 40),
        ),
        # Offsets that a doubt took away, or that its end gives back, are no change of correlation.
        (
            MarginCase(SPREAD, sound=False),
            Former(SPREAD, True, D(160), D(64), 0.75),
            0,
            (0, "6.4", "9.6", 0, 120),
        ),
        (MarginCase(SPREAD), Former(SPREAD, False, D(160), D(160)), 0, (0, 16, 24, 0, -120)),
        (MarginCase(SPREAD), Former(SPREAD, True, D(160), D(160)), 0, (0, 16, 24, -120, 0)),
        (
            MarginCase(SPREAD, multiplier=D(2)),
            Former(SPREAD, False, D(160), D(192), 0.5),
            0,
            (0, "19.2", "28.8", -80, 0),
        ),
    ],
)
def test_each_cause_takes_its_own_part(case, former, floor, parts):
    assert changed(case, former, floor) == (sum(map(D, parts)), *map(D, parts))


def test_correlation_counts_the_lots_and_the_cap_that_was_credited():
    book = {name: 2 * lots for name, lots in SPREAD.items()}
    found = changed(MarginCase(book), Former(book, True, D(320), D(160), 0.5), terms=rates(spread_cap="1"))
    assert found == (100 - 160, 0, 16, 24, -100, 0)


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


def test_a_margin_drifts_with_its_price_and_its_exchange_rate():
    marks, terms = {"GC": mark("GC", 30, "EUR", 2)}, rates()
    formers = [FormerMark(name, False, 20.0, 1.6, D(40), None) for name in ("GC", "gone")]
    # The contract is worth 30 / 20 x 2 / 1.6 times as much, and the rest of its rise to 100 is volatility.
    assert drifts_of(formers, marks, terms) == {("GC", False): (40, 35, 25)}
    marks["GC"] = replace(marks["GC"], terms=replace(marks["GC"].terms, differences=True))
    assert drifts_of(formers, marks, terms) == {("GC", False): (40, 10, 50)}
