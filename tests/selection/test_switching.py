import numpy as np
import pandas as pd
import pytest

from riskjobs.backtest.scores.panel import Panel
from riskjobs.selection.choice import Pin
from riskjobs.selection.switching import choose

DATES = pd.bdate_range("2020-01-01", periods=900).to_numpy().astype("datetime64[D]")


def choices(losses, origins=range(500, 900), **var):
    """Models with a constant VaR, on losses of 0 but for every 100th day's 4.5 and the given ones."""
    loss = np.where(np.arange(900) % 100 == 50, 4.5, 0.0)
    loss[list(losses)] = list(losses.values())
    figures = np.stack([np.broadcast_to(figure, 900) for figure in var.values()], axis=1).astype(float)
    panel = Panel(tuple(var), loss, np.stack([figures, figures], axis=2))
    return dict(zip(origins, choose(panel, DATES, np.array(origins), "long"), strict=True))


def spells(found):
    return [
        (day, c.rule) for day, c in found.items() if day - 1 not in found or found[day - 1].rule != c.rule
    ]


def first_of_next_month(day):
    return int(np.searchsorted(DATES, DATES[day].astype("datetime64[M]") + 1))


def test_a_slightly_better_model_does_not_displace_the_ensemble():
    found = choices({}, ensemble=4, rival=4 + 0.1 * np.sin(np.arange(900)) - 0.001, poor=9)
    assert spells(found) == [(500, "ensemble")]


def test_a_clearly_better_model_displaces_it_but_only_at_the_start_of_a_month():
    found = choices({}, ensemble=np.where(np.arange(900) < 600, 4, 40), rival=4, poor=9)
    (_, (day, rule)) = spells(found)
    assert (rule, day) == ("rival", first_of_next_month(day - 1))
    assert "better than the ensemble" in found[day].reason


def test_a_rejected_model_goes_the_next_day_and_returns_only_at_a_review():
    found = choices({570: 3.0, 571: 3.0, 572: 3.0}, ensemble=2.9, second=4, third=4.2, poor=20, worst=30)
    (_, left, back) = spells(found)
    assert left == (573, "second")
    assert "ensemble is rejected by conditional coverage (6 breaches" in found[573].reason
    assert back == (first_of_next_month(821), "ensemble")


def test_when_every_model_is_rejected_the_highest_var_of_the_better_half_is_taken():
    crash = dict.fromkeys(range(570, 580), 50.0)
    found = choices(crash, range(600, 620), ensemble=4, low=3, good=4.4, better=4.6, lowest=2)
    assert {(choice.model, choice.rule) for choice in found.values()} == {("better", "highest")}


def test_a_model_without_a_forecast_is_replaced_that_day():
    gap = np.where(np.arange(900) == 610, np.nan, 4)
    found = choices({}, range(609, 611), ensemble=20, best=gap, second=4.1, poor=30, worst=40)
    assert [choice.model for choice in found.values()] == ["best", "second"]
    assert "best has no forecast" in found[610].reason


def test_a_days_own_loss_has_no_part_in_its_choice():
    models = {"ensemble": 2.9, "second": 4, "poor": 20}
    assert choices({570: 3.0, 571: 3.0}, [571], **models) == choices({570: 3.0}, [571], **models)


@pytest.mark.parametrize(
    "given", [{"model": "auto"}, {"model": "hs", "start": "2024-02-01", "end": "2024-01-01"}]
)
def test_an_impossible_pin_is_refused(given):
    with pytest.raises(ValueError, match="pin"):
        Pin(**given)
