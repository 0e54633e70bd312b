from datetime import date
from decimal import Decimal as D

import numpy as np
import pandas as pd
import pytest

from riskjobs.margin.contracts.policy import Policy
from riskjobs.margin.contracts.terms import Incumbent, Terms
from riskjobs.margin.evaluation.adequacy import Charged, adequacy, largest_rise
from riskjobs.margin.evaluation.incumbent import incumbent_margin
from riskjobs.market.returns import price_changes

TERMS = Terms("x", "x", Policy(), "p", "X", D(10), "USD")


def charged(prices, margins, side, horizon, kind):
    prices = pd.Series(prices, pd.bdate_range("2020-01-01", periods=len(prices)), float)
    known = pd.DataFrame({"price": prices, "change": price_changes(prices, kind, "x")})
    rows = pd.DataFrame({"as_of": prices.index, "initial": margins, "modelled": 40.0, "buffered": 50.0})
    return Charged.of(rows, known, kind, TERMS, side, horizon)


@pytest.mark.parametrize("kind", ["log", "difference"])
def test_a_loss_that_is_gone_by_the_end_of_the_period_is_still_a_breach(kind):
    prices = [100, 92, 100, 95, 88, 100]
    long, short = (charged(prices, 50.0, side, 2, kind) for side in ("long", "short"))
    found = adequacy([long])
    assert found[:5] == pytest.approx((4, 3, 0.25, 70, (30 + 70 + 20) / 3))
    assert (found.peak_uncovered_rate, found.tool_cost) == pytest.approx((7, 0.25))
    assert adequacy([short]).breaches == 1
    assert adequacy([long, short]).breaches == 4


def test_a_loss_equal_to_the_margin_is_covered_and_an_open_period_is_not_judged():
    assert adequacy([charged([100, 95, 90], 50.0, "long", 1, "log")]).breaches == 0
    assert adequacy([charged([100, 50], 50.0, "long", 2, "log")]) is None


@pytest.mark.parametrize("within", [1, 5, 30])
def test_the_largest_rise_is_the_largest_over_every_pair_of_days(within):
    margins = np.exp(np.random.default_rng(1).normal(size=120).cumsum() / 10)
    pairs = [margins[j] / margins[i] - 1 for j in range(120) for i in range(max(j - within, 0), j)]
    assert largest_rise(margins, within) == pytest.approx(max(pairs))


def test_the_incumbent_formula_steps_with_the_price_and_follows_its_dated_constants():
    constants = [Incumbent(start="2018-01-01", k=3, c=500_000), Incumbent(start="2013-01-01", k=2, c=500_000)]
    assert incumbent_margin(constants, date(2015, 1, 1), D(9_499_999)) == 19_000_000
    assert incumbent_margin(constants, date(2015, 1, 1), D(9_500_000)) == 20_000_000
    assert incumbent_margin(constants, date(2018, 1, 1), D(9_500_000)) == 30_000_000
    assert incumbent_margin(constants, date(2012, 1, 1), D(9_500_000)) is None
