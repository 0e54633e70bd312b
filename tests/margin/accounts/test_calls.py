"""Calls that are owed again, and the gain that a late leg may bring. Every amount is worked by hand."""

from dataclasses import replace
from datetime import datetime
from decimal import Decimal as D

import numpy as np
import pytest

from riskjobs.margin.accounts.calls import Call, reopened
from riskjobs.margin.accounts.late_legs import awaited_gain
from riskjobs.margin.accounts.rates.profits import Profits
from riskjobs.margin.ledger.entries import Variation
from tests.margin.accounts.by_hand import FRIDAY, THURSDAY, rates


@pytest.mark.parametrize(("taken_back", "owed"), [("0.5", {"new": "10.5"}), (50, {"new": 30, "old": 30})])
def test_a_payment_that_is_taken_back_opens_the_newest_call_first(taken_back, owed):
    old = Call("old", "a", "USD", THURSDAY, datetime(2021, 6, 25, 12), D(80), D(80), "open")
    new = old._replace(id="new", issued=FRIDAY, amount=D(30), outstanding=D(30))
    history = [old, new, old._replace(outstanding=D(0), status="paid"), new._replace(outstanding=D(10))]
    found = reopened(history, 100 - D(taken_back), D(taken_back))
    assert {call.id: call.outstanding for call in found} == {name: D(amount) for name, amount in owed.items()}


def lost(**days):
    when = {"thursday": THURSDAY, "friday": FRIDAY}
    return [Variation("a", "USD", FRIDAY, when[day], True, -D(amount)) for day, amount in days.items()]


BOOK = {"CL May": D(1), "CL June": D(-1), "GC": D(1)}


def test_late_legs_may_make_good_what_was_lost_since_the_first_of_them_was_late():
    posted = lost(thursday="7.001", friday=20)
    assert awaited_gain(BOOK, {"CL June": FRIDAY}, posted, rates()) == 20
    assert awaited_gain(BOOK, {"CL June": FRIDAY, "GC": THURSDAY}, posted, rates()) == D("27.01")
    assert awaited_gain(BOOK, {"CL June": FRIDAY}, lost(friday=-20), rates()) == 0
    assert awaited_gain(BOOK, {"expired": FRIDAY}, posted, rates()) == 0


@pytest.mark.parametrize(("correlation", "awaited"), [(0.24, 20), (0.26, 0)])
def test_a_leg_is_a_hedge_up_to_a_correlation_of_a_quarter_whatever_its_drift(correlation, awaited):
    one, other = np.array([[1.0, -1, 1, -1], [1, 1, -1, -1]])
    leg = 50 * (correlation * one + np.sqrt(1 - correlation**2) * other)
    terms = replace(rates(), profits=Profits.of(np.array([9 * one + 500, 0 * one, leg + 500])))
    assert awaited_gain({"CL May": D(1), "GC": D(1)}, {"GC": FRIDAY}, lost(friday=20), terms) == awaited
