import numpy as np
import pandas as pd
import pytest

from riskjobs.backtest.scores.panel import Panel
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries
from riskjobs.selection import derived, model_set
from riskjobs.selection.choice import choose

DATES = pd.bdate_range("2020-01-01", periods=900).to_numpy().astype("datetime64[D]")


def choices(breached, origins, **var):
    """Models with the given VaRs, on losses of 0 but for 5 on the `breached` days."""
    figures = np.stack([np.broadcast_to(figure, 900) for figure in var.values()], axis=1).astype(float)
    panel = Panel(tuple(var), 5.0 * np.isin(np.arange(900), breached), np.stack([figures, figures], axis=2))
    return [(c.model, c.rule) for c in choose(panel, DATES, np.array(origins), "long")]


def test_range_leads_even_where_another_has_scored_better_or_it_is_never_breached():
    assert set(choices([], range(900), ensemble=3, fhs=1, range=9)) == {("range", "range")}
    assert set(choices([], range(900), ensemble=3, fhs=1, hs=9)) == {("ensemble", "ensemble")}


def test_it_is_cautious_from_the_day_after_the_eighth_breach_until_the_first_is_a_year_old():
    found = choices(range(300, 380, 10), [370, 371, 550, 551], ensemble=4, fhs=6, hs=30, range=4)
    assert found == [("range", "range"), ("fhs", "highest"), ("fhs", "highest"), ("range", "range")]


def test_caution_never_lowers_the_figure_or_follows_a_model_without_an_interval():
    assert choices(range(300, 310), [400], ensemble=4, ewma=6, fhs=3, range=4) == [("range", "highest")]
    assert choices(range(300, 310), [400], ensemble=4, ewma=6, range=4) == [("range", "range")]


def test_the_ensemble_takes_over_on_a_day_when_range_has_no_forecast():
    gap = np.where(np.arange(900) == 610, np.nan, 4)
    assert [model for model, _ in choices([], [610, 611], ensemble=4, fhs=4, range=gap)] == [
        "ensemble",
        "range",
    ]


@pytest.mark.parametrize("models", [("auto",), ("hs", "ewma", "auto")])
def test_a_night_on_the_days_within_its_lookback_equals_the_backfill(sp500_returns, models):
    series, request, last = ReturnSeries.of(sp500_returns), Request(window=250), 2470
    backfill = model_set.forecast(models, series, np.arange(2400, last + 1), request)
    reach = slice(last + 1 - 250 - 31 - model_set.lookback(models, request), last + 1)
    recent = ReturnSeries(series.dates[reach], series.returns[reach])
    night = model_set.forecast(models, recent, np.array([len(recent) - 1]), request)
    ours, theirs = (r.forecasts.query("model == 'auto'")["var"].iloc[-1] for r in (night, backfill))
    assert ours == pytest.approx(theirs, rel=1e-6)
    assert (
        derived.choices_in(night.fits)["reason"].item()
        == derived.choices_in(backfill.fits)["reason"].iloc[-1]
    )


def test_a_window_too_short_for_the_usual_members_still_has_some():
    assert model_set.members(["auto"], Request(window=50)) == ("ewma", "hs", "hs-age", "student")
