"""Which margins a night sets and which stand, in the week from Monday 7 June 2021."""

from dataclasses import replace
from datetime import date
from decimal import Decimal as D

import pandas as pd
import pytest

from riskjobs.margin.contracts.days import Close
from riskjobs.margin.contracts.restating import MarginExtent, MarginNight, PublishedDay, Span
from riskjobs.margin.contracts.succession import inherited, with_suspicion
from riskjobs.margin.contracts.table import as_row
from riskjobs.market.calendars.trading_days import calendar_for
from tests.margin.contracts.by_hand import climb, contract, day

WEEKDAYS = calendar_for(None, pd.bdate_range("2020-01-01", "2021-06-04"))


def june(number):
    return number and date(2021, 6, number)


def span(night, priced, restate_from=None, first=7, lacking=None):
    prices = pd.DataFrame({"price": priced}, pd.to_datetime([june(number) for number in priced]))
    asked = MarginNight(june(night), june(restate_from), "late")
    return Span.of(asked, prices, WEEKDAYS, MarginExtent(june(first), june(lacking)))


def rows(*nights):
    """Each is (as_of, day at risk), with a third item if it was carried over a night with no price."""
    return {june(as_of): PublishedDay(june(at_risk), not carried) for as_of, at_risk, *carried in nights}


WEEK = [(7, 8), (8, 9), (9, 10)]


@pytest.mark.parametrize(
    ("night", "stored", "to_set", "standing"),
    [
        pytest.param((10, [7, 8, 9, 10]), WEEK[2:], [(10, 11)], [(9, 10)], id="an ordinary night"),
        pytest.param((9, [7, 8, 9]), WEEK[1:], [(9, 10)], [(8, 9)], id="a rerun"),
        pytest.param((7, [7]), [], [(7, 8)], [], id="the first price"),
        pytest.param((12, [10, 11]), [(10, 11), (11, 14)], [(11, 14)], [(10, 11)], id="a Saturday"),
        pytest.param((8, [7, 8, 10]), [(7, 8), (8, 10), (10, 11)], [(8, 10)], [(7, 8)], id="the past"),
        pytest.param(
            (11, [7, 8, 9, 10, 11], None, 7, 9),
            [(8, 9), (10, 11)],
            [(9, 10), (11, 14)],
            [(8, 9), (10, 11)],
            id="a missed night",
        ),
        pytest.param((10, [7, 8, 9, 10], 9), WEEK, [*WEEK[1:], (10, 11)], [(7, 8)], id="--from"),
        pytest.param((9, [4, 7, 8, 9], 1, 8), WEEK, WEEK[1:], [(7, 8)], id="--from too early"),
        pytest.param((9, [7, 8, 9], 1, None), WEEK[1:], [(9, 10)], [(8, 9)], id="no forecast"),
        pytest.param((9, [7, 8]), WEEK[:2], [(9, 10)], WEEK[:2], id="a late price"),
        pytest.param((9, [7, 8]), [*WEEK[:2], (9, 10, 0)], [(9, 10)], WEEK[:2], id="still late"),
        pytest.param((10, [7, 8]), [*WEEK[:2], (9, 10, 0)], [(10, 11)], WEEK, id="late again"),
        pytest.param((12, [10]), [(10, 11), (11, 14, 0)], [(11, 14)], [(10, 11)], id="late on Friday"),
        pytest.param((10, [8, 10]), [(8, 9), (9, 10, 0)], [(10, 11)], [(8, 10)], id="never priced"),
        pytest.param((10, [8, 10]), WEEK[1:], [(10, 11)], [(8, 10), (9, 10)], id="a price withdrawn"),
        pytest.param((10, [8, 10], 10), WEEK[1:], [(8, 10), (10, 11)], [], id="withdrawn and restated"),
    ],
)
def test_a_night_sets_what_is_coming_missing_or_asked_for(night, stored, to_set, standing):
    given = span(*night)
    assert [(close.as_of.day, close.date.day) for close in given.to_set(rows(*stored))] == to_set
    assert [(as_of.day, at_risk.day) for as_of, at_risk in given.standing(rows(*stored)).items()] == standing


def test_a_late_night_repeats_the_latest_price_and_says_why():
    late = span(9, [4, 7, 8])
    assert late.since == june(7)
    assert late.to_set(rows(*WEEK[:2])) == [Close(june(9), june(10), D(8), False, "late", june(8))]


def test_the_last_day_at_risk_follows_the_last_price():
    assert span(10, [7, 8, 9, 10], 8).closes[-1] == Close(june(10), june(11), D(10))


def test_tonights_fault_bears_only_on_the_margin_to_come():
    closes = [Close(june(7), june(8), D(1)), Close(june(8), june(9), D(1))]
    closes.append(closes[1]._replace(suspicion="its own"))
    assert [close.suspicion for close in with_suspicion(closes, june(8), "held")] == ["", "held", "its own"]


def test_only_a_main_contract_inherits_from_another():
    def row(number, figure, side="long", **names):
        (margin,) = climb(contract(), [day(number, figure)], side)
        return as_row(contract(), margin, None, None) | names

    stored = [row(0, 1, contract="OLD"), row(1, 2, contract="OLD"), row(1, 3, main=False), row(2, 4, "short")]
    stored.append(row(2, 5, contract="MINI", main=False))
    second = replace(contract(), main=False)
    assert [margin.initial for margin in inherited(stored, contract(), "long").values()] == [1, 3]
    assert [margin.initial for margin in inherited(stored, second, "long").values()] == [3]
