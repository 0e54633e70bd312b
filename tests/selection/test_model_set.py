import json
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from riskjobs.models.forecasting.rolling import FORECAST_KEY
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries
from riskjobs.selection import derived, model_set
from riskjobs.selection.choice import Pin

MODELS = ("hs", "normal", "ewma", "garch-n", "ensemble", "auto")
REQUEST = Request(("long", "short"), (0.975, 0.99), window=500)
# The crisis of 2008, in which models are rejected and `auto` has to switch.
CRISIS = np.arange(2000, 2600)


@pytest.fixture(scope="module")
def series(sp500_returns):
    return ReturnSeries.of(sp500_returns)


@pytest.fixture(scope="module")
def backfill(series):
    return model_set.forecast(MODELS, series, CRISIS, REQUEST)


def rows(rolled, model, **where):
    table = rolled.forecasts[rolled.forecasts["model"] == model]
    for column, value in where.items():
        table = table[table[column] == value]
    return table.sort_values(FORECAST_KEY).reset_index(drop=True)


def weights_in(fits):
    found = [
        (fit.as_of, *name.split(".", 1), weight)
        for fit in fits.query("model == 'ensemble'").itertuples()
        for name, weight in json.loads(fit.params).items()
    ]
    return pd.DataFrame(found, columns=["as_of", "side", "member", "weight"])


def day(series, origin):
    return pd.Timestamp(series.dates[origin])


def switch_days(series, rolled):
    choices = derived.choices_in(rolled.fits)
    return np.searchsorted(series.dates, choices["as_of"][choices["switched"]].to_numpy()).tolist()


def test_a_night_on_prices_up_to_that_day_equals_the_backfill(series, backfill):
    switches = switch_days(series, backfill)
    assert len(switches) >= 3
    for origin in [*switches[:3], switches[0] + 9, 2599]:
        so_far = ReturnSeries(series.dates[: origin + 1], series.returns[: origin + 1])
        night = model_set.forecast(MODELS, so_far, np.array([origin]), REQUEST)
        for model in ("ensemble", "auto"):
            ours, theirs = (rows(r, model, as_of=day(series, origin)) for r in (night, backfill))
            assert ours[["var", "es"]].to_numpy() == pytest.approx(theirs[["var", "es"]].to_numpy(), rel=1e-8)
        both = derived.choices_in(night.fits).merge(derived.choices_in(backfill.fits), on=["as_of", "side"])
        assert list(both["reason_x"]) == list(both["reason_y"])


def test_a_night_with_stored_forecasts_refits_that_day_alone(series, backfill):
    stored = backfill.forecasts
    since, today = day(series, 2599 - model_set.lookback(MODELS, REQUEST)), day(series, 2599)
    known = stored[(stored["as_of"] >= since) & (stored["as_of"] < today)]
    night = model_set.forecast(MODELS, series, np.array([2599]), REQUEST, known)
    assert set(night.fits["as_of"]) == {today}
    pd.testing.assert_frame_equal(rows(night, "auto"), rows(backfill, "auto", as_of=today))


def test_the_weights_and_the_choice_do_not_depend_on_the_figures_asked_for(series, backfill):
    other = replace(REQUEST, sides=("short",), levels=(0.95,), horizons=(2,))
    found = model_set.forecast(MODELS[::-1], series, CRISIS[400:403], other, backfill.forecasts)
    for table in (weights_in, derived.choices_in):
        ours = table(found.fits).drop(columns="switched", errors="ignore")
        assert len(ours.merge(table(backfill.fits))) == len(ours) > 0
    assert rows(found, "auto")["var"].gt(0).all()


def test_the_ensemble_weights_members_by_their_faded_pinball_scores(series, backfill):
    scores = {}
    for member in MODELS[:4]:
        past = rows(backfill, member, side="long").query(f"as_of < '{day(series, 2500)}'").tail(500)
        miss = past["loss"] - past["var"]
        daily = np.maximum(past["level"] * miss, (past["level"] - 1) * miss).groupby(past["as_of"]).sum()
        scores[member] = np.average(daily, weights=range(1, 251))
    weights = pd.Series(scores) ** -8
    where = {"side": "long", "level": 0.99, "as_of": day(series, 2500)}
    for figure in ("var", "es", "spectral"):
        theirs = [rows(backfill, member, **where)[figure].item() for member in weights.index]
        expected = np.average(theirs, weights=weights)
        assert rows(backfill, "ensemble", **where)[figure].item() == pytest.approx(expected, rel=1e-7)


def test_the_ensembles_pit_passes_the_level_exactly_on_its_breaches(backfill):
    found = rows(backfill, "ensemble")
    breached = found["loss"] > found["var"]
    assert breached.sum() > 30
    assert ((found["pit"] > found["level"]) == breached).all()


def test_the_ensembles_pit_is_close_to_the_inverse_of_its_quantile_function(series):
    rolled = model_set.forecast(("ewma", "garch-t", "ensemble"), series, CRISIS[440:480], Request(window=500))
    weights = weights_in(rolled.fits).pivot(index="as_of", columns="member", values="weight")
    fits = rolled.fits.set_index(["model", "as_of"]).sort_index()
    for row in rows(rolled, "ensemble").itertuples():
        normal, student = (json.loads(fits.loc[m, "state"][row.as_of]) for m in weights)
        nu = json.loads(fits.loc["garch-t", "params"][row.as_of])["nu"]
        members = [
            stats.norm(0, normal["volatility"]),
            stats.t(nu, -student["mean"], student["volatility"] * np.sqrt(1 - 2 / nu)),
        ]

        def miss(u, members=members, row=row):
            return weights.loc[row.as_of] @ np.array([member.ppf(u) for member in members]) - row.loss

        assert row.pit == pytest.approx(optimize.brentq(miss, 1e-9, 1 - 1e-9), abs=0.005)


def test_auto_gives_the_figures_of_the_model_that_it_chose(backfill):
    chosen = derived.choices_in(backfill.fits)[["as_of", "side", "model"]].merge(backfill.forecasts)
    assert chosen["model"].nunique() > 1
    figures = ["var", "es", "pit", "status"]
    expected = chosen.sort_values(["as_of", "side", "level"])[figures].reset_index(drop=True)
    pd.testing.assert_frame_equal(rows(backfill, "auto")[figures], expected)


def test_a_pin_holds_for_its_side_and_days_and_leaves_the_rest_alone(series, backfill):
    pin = Pin(model="student", side="short", start=date(2009, 3, 2), end=date(2009, 3, 6), reason="committee")
    pinned = model_set.forecast(MODELS, series, CRISIS[-60:], REQUEST, backfill.forecasts, [pin])
    choices = derived.choices_in(pinned.fits).merge(
        derived.choices_in(backfill.fits), on=["as_of", "side"], suffixes=("", "_free")
    )
    held = choices[choices["model"] != choices["model_free"]]
    assert list(held["as_of"]) == list(pd.bdate_range("2009-03-02", "2009-03-06"))
    assert set(held["side"] + " " + held["reason"]) == {"short pinned in the settings: committee"}
    where = {"side": "short", "as_of": pd.Timestamp("2009-03-04")}
    assert list(rows(pinned, "auto", **where)["var"]) == list(rows(pinned, "student", **where)["var"])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("returns", [np.zeros(600), np.ones(30)])
def test_a_series_that_no_member_can_forecast_fails_by_name(series, returns):
    barren = ReturnSeries(series.dates[: len(returns)], returns)
    origins = np.array([len(returns) - 1])
    rolled = model_set.forecast(MODELS, barren, origins, REQUEST)
    for model in ("ensemble", "auto"):
        found = rows(rolled, model)
        assert set(found["status"]) == {"failed"}
        assert found["var"].isna().all() and found["reason"].ne("").all()
        assert model_set.intervals(model, barren, origins, REQUEST, 19, rolled)["var_low"].isna().all()


def test_each_end_of_the_ensembles_interval_is_the_weighted_mean_of_its_members(series):
    origins = np.array([3000, 3001])
    rolled = model_set.forecast(("ewma", "garch-n", "ensemble"), series, origins, REQUEST)
    ours, garch = (
        model_set.intervals(m, series, origins, REQUEST, 99, rolled) for m in ("ensemble", "garch-n")
    )
    found = ours.merge(garch, on=["as_of", "side", "level"], suffixes=("", "_garch"))
    found = found.merge(rows(rolled, "ewma")[["as_of", "side", "level", "var"]])
    found = found.merge(weights_in(rolled.fits).query("member == 'ewma'"))
    assert len(found) == 8
    for end in ("var_low", "var_high"):
        expected = found["weight"] * found["var"] + (1 - found["weight"]) * found[f"{end}_garch"]
        assert list(found[end]) == pytest.approx(list(expected))


def test_auto_has_the_interval_of_the_model_chosen_for_each_side(series, backfill):
    pins = [Pin(model="hs", side="long"), Pin(model="ensemble", side="short")]
    origins = np.array([2599])
    rolled = model_set.forecast(MODELS, series, origins, REQUEST, backfill.forecasts, pins)
    found = {
        m: model_set.intervals(m, series, origins, REQUEST, 39, rolled) for m in ("auto", "hs", "ensemble")
    }
    for pin in pins:
        ours, theirs = (found[m].query(f"side == '{pin.side}'")["es_high"] for m in ("auto", pin.model))
        assert ours.notna().all() and list(ours) == list(theirs)
