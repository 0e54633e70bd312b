"""A day's loss is set against the margin as the margins' own backtest does it."""

from datetime import date
from decimal import Decimal as D

import pytest

from riskjobs.report.alerts.kinds import AlertInputs
from riskjobs.report.alerts.margins import large_loss
from riskjobs.report.data.results import Row
from riskjobs.report.formats import Dates


@pytest.mark.parametrize(
    ("multiple", "change", "alerts"),
    [(1, 0.1 + 0.2, 0), (1, 0.31, 1), (2, 0.6 - 1e-13, 1), (2, 0.59, 0), (1, -0.6, 0)],
)
def test_the_last_bit_of_a_loss_decides_nothing(multiple, change, alerts):
    """A short of 1,000 barrels has a margin of 300, which a rise of 30 cents just uses up."""
    move = Row(contract="CL", side="short", date=date(2020, 4, 20), change=change, unit="USD")
    move.size, move.exposure, move.initial = D(1000), D(20_000), D(300)
    results = Row(settings=Row(report=Row(large_loss=multiple)), rows_of=lambda *_: [move])
    subject = Row(instrument="wti", kind="instrument", unit="price")
    lines = {"wti": [Row(subject=subject, contract="CL", name="CL", page="", margined=True)]}
    assert len(list(large_loss.find(AlertInputs(results, lines, Dates(jalali=False))))) == alerts
