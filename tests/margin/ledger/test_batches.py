"""Which of a file's days stand, as the file changes from night to night."""

from datetime import timedelta
from decimal import Decimal as D

import pytest

from riskjobs.margin.ledger.batches import Batches, Period
from riskjobs.margin.ledger.rows import FileRow
from tests.margin.ledger.by_hand import FRI, MON, THU, TUE, WED

NAME, DEPOSIT = "cash.csv", FileRow("a", "USD", D(5), None, "cash.csv", 2, event="deposit")


@pytest.mark.parametrize(
    ("versions", "standing"),
    [
        ([[TUE], [WED], [MON, THU], [MON, THU, FRI]], [MON, TUE, WED, THU, FRI]),
        ([[MON, TUE, WED], [MON, WED, THU]], [MON, WED, THU]),
    ],
)
def test_a_day_is_withdrawn_only_if_it_was_taken_out_and_not_if_it_had_left_before(versions, standing):
    batches = Batches("cash", Period(MON, MON, MON))
    for days in versions:
        known = batches.files.get(NAME)
        batches = Batches("cash", Period(MON, days[-1] - timedelta(1), days[-1]), batches.batches)
        batches.expect([NAME])
        batches.take(NAME, "", {day: [DEPOSIT] for day in days}, lambda _: [DEPOSIT], known)
    assert sorted(batches.by_day()) == standing
