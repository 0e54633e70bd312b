"""What a margin hands on: through doubt, a new size and a change of units."""

import math
from datetime import date
from decimal import Decimal as D

import duckdb
import pandas as pd
import pytest

from riskjobs.margin.contracts.margin_steps import set_margin
from riskjobs.margin.contracts.policy import Policy
from riskjobs.margin.contracts.table import as_row, from_row
from riskjobs.margin.contracts.terms import Override, Terms
from riskjobs.margin.contracts.units import PriceUnits
from riskjobs.resources import resource
from tests.margin.contracts.by_hand import climb, contract, day, initials


def loses(percent):
    """The log figure at which a long loses that share of the value."""
    return -100 * math.log(1 - percent / 100)


def held(number, percent, price, **more):
    return day(number, loses(percent), str(price), suspicion="held", **more)


def test_a_suspect_margin_keeps_the_money_and_the_rate_of_the_last_sound_day():
    days = [day(0, loses(10)), held(1, 2, 90), held(2, 2, 99), held(3, 2, 120), held(4, 30, 100)]
    days += [held(5, 2, 105), day(6, loses(2)), held(7, 1, 100)]
    assert initials(contract(False), days) == [10, 10, 10, 12, 30, D("10.5"), 2, 2]


def test_a_year_of_ups_and_downs_on_suspect_prices_ends_where_it_began():
    days = [day(0, loses(10)), *(held(n, 5, 110 if n % 2 else 100) for n in range(1, 251))]
    assert set(initials(contract(False), days)) == {10, 11}


def test_a_carried_rate_is_rounded_up_and_a_worthless_anchor_has_none():
    assert initials(contract(False, round_to=1), [day(0, loses(10)), held(1, 2, 101)]) == [10, 11]
    assert initials(contract(False), [day(0, loses(10), "0.5"), held(1, 2, 1)]) == [D("0.05"), D("0.1")]
    override = Override(contract="X", start="2020-01-02", end="2020-01-02", amount=5, reason="Vote")
    assert initials(contract(False, overrides=(override,)), [day(0, 1, "0"), held(1, 2, 100)]) == [5, 5]


def test_a_first_margin_that_is_suspect_is_the_anchor():
    assert initials(contract(False), [held(0, 10, 100), held(1, 2, 200), held(2, 2, 50)]) == [10, 20, 10]


def test_a_price_that_can_pass_zero_carries_money_and_no_rate():
    assert initials(contract(), [day(0, 10, "0.5"), day(1, 2, "20", suspicion="held")]) == [10, 10]


@pytest.mark.parametrize(("amount", "expected"), [(25, [10, 25, 25, 50, 2]), (4, [10, 4, 10, 20, 2])])
def test_an_override_that_ends_on_a_suspect_price_frees_nothing(amount, expected):
    override = Override(contract="X", start="2020-01-03", end="2020-01-03", amount=amount, reason="Vote")
    days = [day(0, loses(10)), held(1, 2, 100), held(2, 2, 100), held(3, 2, 200), day(4, loses(2))]
    assert initials(contract(False, overrides=(override,)), days) == expected


def test_the_policys_own_figure_is_carried_beneath_an_override():
    override = Override(contract="X", start="2020-01-02", end="2020-01-09", amount=25, reason="Vote")
    margins = climb(contract(overrides=(override,)), [10, day(1, 2, suspicion="held")])
    assert (margins[1].after("carry"), margins[1].initial) == (10, 25)


def test_a_new_size_rescales_every_amount():
    keys = {"notice_days": 1, "max_rise": "0.5"}
    margin = climb(contract(size="10", **keys), [10, day(1, 30, suspicion="held")])[-1]
    larger = margin.on(contract(size="25", **keys))
    assert (margin.initial, margin.maintenance, margin.withheld) == (100, 75, 200)
    assert (larger.initial, larger.maintenance, larger.withheld) == (250, D("187.5"), 500)
    assert (larger.size, larger.exposure, larger.after("model")) == (25, 2500, 750)
    assert (larger.anchor, larger.announced) == ((250, 2500), (375,))


def test_a_rescaled_margin_is_rounded_up():
    (margin,) = climb(contract(size="3"), [day(0, 3.3333)])
    assert (margin.initial, margin.on(contract()).initial) == (10, D("3.34"))


def test_a_new_size_keeps_its_margin_at_a_price_of_zero_but_a_new_unit_cannot():
    (margin,) = climb(contract(), [day(0, 10, "0")])
    assert margin.on(contract(size="3")).initial == 30
    assert margin.on(contract(currency="EUR")) is None
    assert margin.on(Terms("x", "x", Policy())) is None
    assert math.isnan(margin.rate(margin.initial))


def test_a_rate_goes_on_into_the_contract_that_its_instrument_is_given():
    (rate,) = climb(Terms("x", "x", Policy()), [day(0, loses(8), "50")])
    money = rate.on(contract(False, "1000"))
    assert (rate.initial, rate.maintenance, rate.unit) == (8, 6, "%")
    assert (money.initial, money.maintenance, money.unit) == (4000, 3000, "USD")


def units(prices, factors=(), kind="log"):
    known = pd.DataFrame({"price": prices}, pd.date_range("2020-01-01", periods=len(prices)), dtype=float)
    return PriceUnits(
        known, kind, {date(2020, 1, number): D(factor) for number, factor in dict(factors).items()}
    )


def follow(terms, before, today, prices):
    return set_margin(terms, "long", today, prices.bring_forward(before, today, terms))


@pytest.mark.parametrize("keys", [{}, {"max_fall": "0.1", "max_rise": "0.1"}])
@pytest.mark.parametrize(("price", "expected"), [(25, D("2.5")), (400, 40)])
def test_a_split_or_splice_keeps_the_rate_while_suspect_and_under_limits(keys, price, expected):
    terms, prices = contract(False, **keys), units([100, price], {2: price / 100})
    (before,) = climb(terms, [day(0, loses(10))])
    assert follow(terms, before, held(1, 5, price), prices).initial == expected


@pytest.mark.parametrize("kind", ["log", "difference"])
def test_only_the_part_of_a_move_that_is_no_return_rescales(kind):
    terms, prices = contract(), units([100, 20], {1: "3", 2: "0.25"}, kind)
    (before,) = climb(terms, [10])
    brought = prices.bring_forward(before, day(1, 1, "20"), terms)
    assert (brought.initial, brought.exposure) == (D("2.5"), 25)


def test_a_split_decided_days_later_rescales_once():
    terms, prices = contract(False), units([100, 25, 25, 25, 25], {2: "0.25"})
    late = {"priced": False, "priced_on": date(2020, 1, 1)}
    (before,) = climb(terms, [day(0, loses(10))])
    found = []
    for today in (held(1, 5, 100, **late), held(2, 5, 100, **late), held(3, 5, 25), held(4, 5, 25)):
        before = from_row(as_row(terms, follow(terms, before, today, prices), None, None))
        found.append(before.initial)
    assert found == [10, 10, D("2.5"), D("2.5")]


@pytest.mark.parametrize(("prices", "factor"), [([5, 0], 0), ([-5, 5], -1)])
def test_a_splice_at_zero_or_across_it_has_no_factor(prices, factor):
    (before,) = climb(contract(), [10])
    spliced = units(prices, {2: factor}, "difference")
    assert spliced.bring_forward(before, day(1, 10), contract()) == before


def test_a_rate_is_the_same_after_a_split():
    terms = Terms("x", "x", Policy())
    (before,) = climb(terms, [day(0, loses(10))])
    assert follow(terms, before, held(1, 5, 25), units([100, 25], {2: "0.25"})).initial == 10


@pytest.mark.parametrize(("revised", "expected"), [(25, D("2.5")), (80, 10), (125, 10), (200, 20)])
def test_a_history_that_the_provider_rescales_rescales_the_margin_but_a_correction_does_not(
    revised, expected
):
    terms = contract(False)
    (before,) = climb(terms, [day(0, loses(10))])
    assert units([revised, 1]).bring_forward(before, day(1, 5), terms).initial == expected


def test_a_price_under_one_is_rescaled_like_any_other():
    (before,) = climb(contract(False, "1000"), [day(0, loses(10), "0.5")])
    assert units([0.25, 1]).bring_forward(before, day(1, 5), contract(False, "1000")).initial == 25


def test_a_price_since_withdrawn_rescales_nothing():
    terms, prices = contract(False), units([7, 7, 7])
    for number in (-1, 3):
        (before,) = climb(terms, [day(number, loses(10))])
        assert prices.bring_forward(before, day(4, 5), terms) == before


def test_a_limit_does_not_count_from_a_margin_that_a_wrong_price_set():
    terms, prices = contract(False, max_rise="0.3"), units([100, 100, 100])
    slipped = climb(terms, [day(0, loses(10)), day(1, loses(10), "1000")])[-1]
    assert slipped.initial == 13
    assert prices.bring_forward(slipped, day(2, 0.5), terms) is None
    assert follow(terms, slipped, day(2, loses(10)), prices).initial == 10
    assert follow(terms, slipped, day(2, 0), prices).status == "carried"


def test_an_upgrade_anchors_what_release_1_was_carrying_and_leaves_its_amounts():
    def migrate(version):
        store.execute((resource("sql") / f"migrations/{version}/60_margins.sql").read_text("utf-8"))

    days = [day(0, 7), day(1, 10), day(2, 11, "110", suspicion="held"), day(3, 12, suspicion="held")]
    rows = pd.DataFrame(as_row(contract(), margin, None, None) for margin in climb(contract(), days))
    with duckdb.connect() as store:
        store.execute("CREATE SCHEMA history")
        migrate("001")
        old = rows[rows.columns.intersection(store.table("history.margins").columns)].assign(version=1)
        store.register("old", old).execute("INSERT INTO history.margins BY NAME FROM old")
        migrate("002")
        found = store.sql(
            "SELECT after_override, anchor, anchor_exposure FROM history.margins ORDER BY as_of"
        )
        assert found.fetchall() == [(7, None, None), (10, None, None), (11, 10, 100), (12, 10, 100)]
