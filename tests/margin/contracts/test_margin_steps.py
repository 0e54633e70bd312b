import math
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal as D

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from riskjobs.margin.contracts.change import split_change
from riskjobs.margin.contracts.days import Close, Forecast, SideEvidence
from riskjobs.margin.contracts.long_run import LongRunFigures
from riskjobs.margin.contracts.margin_steps import set_margin
from riskjobs.margin.contracts.policy import Policy
from riskjobs.margin.contracts.succession import succession
from riskjobs.margin.contracts.terms import Override
from riskjobs.margin.contracts.units import PriceUnits
from riskjobs.margin.money import exactly
from riskjobs.models.distributions.parametric import Normal
from riskjobs.models.series import ReturnSeries
from tests.margin.contracts.by_hand import FIRST, SPEC, climb, contract, day, initials


@pytest.mark.parametrize(
    ("basis", "expected"), [("long", "9516.26"), ("short", "10517.10"), ("both", "10517.10")]
)
def test_a_log_figure_becomes_the_loss_of_that_move(basis, expected):
    ten_percent = replace(day(0, 10.0), spec=SPEC._replace(basis=basis))
    (margin,) = climb(contract(False, "1000", maintenance="0.7"), [ten_percent])
    assert margin.initial == D(expected)
    assert 0 <= margin.maintenance - D(expected) * D("0.7") < D("0.01")


def test_the_buffer_is_used_up_as_the_model_rises_and_rebuilt_as_it_falls():
    assert initials(contract(buffer="0.25"), [8, 9, 10, 12, 11, 8, 4]) == [10, 10, 10, 12, 12, 10, 5]


def test_stress_and_the_long_run_only_ever_raise_a_margin():
    days = [day(0, 4, stressed=12), day(1, 20, stressed=12), day(2, 4, stressed=12, long_run=7)]
    assert initials(contract(stressed_weight="0.25"), days) == [6, 20, 7]


def test_the_band_holds_the_published_margin_until_it_is_left():
    assert initials(contract(band="0.1"), [10, 10.9, 9.1, 11, 11.5, 10.4, 10.3]) == [
        *(10, 10, 10, 10, D("11.5"), D("11.5"), D("10.3"))
    ]


def test_the_band_never_holds_a_margin_below_the_floor():
    days = [day(0, 1, "100"), day(1, 1, "104")]
    assert initials(contract(band="0.1", floor_rate=5), days) == [5, D("5.2")]


def test_the_floor_may_be_a_number_of_limit_moves_and_rounding_is_upwards():
    assert initials(contract(limit=D(5), floor_limits=2, round_to=4), [3, 12, 12.01]) == [12, 12, 16]


def test_a_margin_at_the_floor_may_stay_in_the_band_and_limits_need_a_limit():
    assert initials(contract(band="0.1", floor_rate=10), [1, 10.5]) == [10, 10]
    assert initials(contract(floor_limits=2), [1]) == [1]


def test_a_rate_is_of_the_price_without_its_sign_and_is_rounded_up():
    override = Override(contract="X", start="2020-01-03", end="2020-01-03", rate=11, reason="Vote")
    terms = contract(floor_rate=10, round_to=2, overrides=(override,))
    assert initials(terms, [day(0, 1, "-40"), day(1, 1, "-40")]) == [4, 6]


def test_a_floor_is_exact_beyond_the_digits_of_a_float():
    (margin,) = climb(contract(size="10000001", currency="IRR", floor_rate=10), [day(0, 1, "100000000030")])
    assert margin.initial == 100000010030000003


@pytest.mark.parametrize("figure", [math.nan, math.inf, 0.0, -1.0, 1e30])
def test_an_unusable_figure_carries_the_last_margin_and_never_starts_one(figure):
    carried = climb(contract(), [10, figure])[1]
    assert (carried.initial, carried.status) == (10, "carried")
    assert climb(contract(), [figure]) == [None]


def test_an_override_covers_its_days_and_side_and_leaves_no_trace_in_the_band():
    override = Override(
        contract="X", start="2020-01-03", end="2020-01-04", side="long", rate=11, reason="Vote"
    )
    terms = contract(overrides=(override,), band="0.2")
    margins = climb(terms, [10] * 4)
    assert [margin.initial for margin in margins] == [10, 11, 11, 10]
    assert (margins[1].status, margins[1].reason) == ("override", "set until 2020-01-04: Vote")
    assert initials(terms, [10] * 4, "short") == [10] * 4


@settings(max_examples=60, deadline=None)
@given(st.lists(st.tuples(st.floats(0.01, 60), st.integers(1, 10**9), st.booleans()), min_size=2, max_size=8))
def test_every_path_keeps_the_policys_promises(path):
    terms = contract(False, "10", buffer="0.25", band="0.1", floor_rate=1, round_to=5)
    days = [
        day(n, figure, str(price), suspicion="held" * held) for n, (figure, price, held) in enumerate(path)
    ]
    margins = climb(terms, days)
    anchor = margins[0]
    for margin in margins:
        assert margin.initial % 5 == 0
        assert margin.initial >= max(margin.exposure / 100, margin.after("model") / D("1.1"))
        anchor = anchor if margin.day.suspicion else margin
        assert margin.initial >= anchor.initial


def test_each_cause_of_a_change_lands_in_its_own_part():
    terms, loss = contract(False, "100"), lambda share: -100 * math.log(1 - share)
    before = day(0, loss(0.05))
    other = SPEC._replace(model="ewma")

    def parts(today, unswitched=math.nan, now=terms):
        with exactly():
            first = set_margin(terms, "long", before, None)
            return tuple(
                map(float, split_change(now, first, set_margin(now, "long", today, first), unswitched))
            )

    near = {"abs": 0.011}
    assert parts(day(1, loss(0.05), "110")) == pytest.approx((50, 50, 0, 0, 0), **near)
    assert parts(day(1, loss(0.06))) == pytest.approx((100, 0, 100, 0, 0), **near)
    switched = replace(day(1, loss(0.08), "110"), spec=other)
    assert parts(switched, loss(0.06)) == pytest.approx((380, 50, 110, 220, 0), **near)
    stricter = replace(day(1, loss(0.08)), spec=SPEC._replace(level=0.999))
    assert parts(stricter, loss(0.06)) == pytest.approx((300, 0, 100, 0, 200), **near)
    floored = contract(False, "100", floor_rate=7)
    assert parts(day(1, loss(0.05)), now=floored) == pytest.approx((200, 0, 0, 0, 200), **near)


def test_a_figure_in_price_differences_owes_nothing_to_the_price():
    before, today = climb(contract(), [day(0, 10), day(1, 12.001, "150")])
    assert split_change(contract(), before, today) == (D("2.01"), 0, D("2.01"), 0, 0)


def view_of(returns, **keys):
    series = ReturnSeries.of(pd.Series(returns, pd.date_range(FIRST, periods=len(returns)), dtype=float))
    return LongRunFigures(series, Policy(**keys), "long", 50)


def test_a_short_history_gives_what_it_has_and_nothing_of_later_days():
    view = view_of([-4, -1, -5, -9], stressed_weight="0.25", long_run_weight="0.3")
    z = stats.norm.ppf(0.99)
    assert [view.stressed(origin) for origin in (1, 2)] == [4, 5]
    assert [view.decade(origin) for origin in (0, 1)] == pytest.approx([4 * z, math.sqrt(8.5) * z])
    assert np.isnan([view.stressed(0), view.decade(-1), view.long_run(3)]).all()
    assert np.isnan([view_of([-4, -1]).stressed(1), view_of([-4, -1]).decade(1)]).all()


def test_a_year_leaves_out_what_came_before_it_unless_that_was_wilder():
    returns = [-9, -8, -7, *[-1] * 397]
    view = view_of(returns, stressed_weight="0.25", volatility_floor_years=1)
    assert [view.stressed(origin) for origin in (249, 250, 399)] == [7, 7, 7]
    assert view.long_run(366) > view.long_run(367) == pytest.approx(stats.norm.ppf(0.99))


def test_a_policy_names_its_model_side_and_measure():
    assert [Policy().model_among(models) for models in (["auto", "hs"], ["hs", "ewma", "fhs"])] == [
        "auto",
        "fhs",
    ]
    assert Policy(model="hs").model_among(["auto"]) == "hs"
    assert [Policy(sides=sides).basis("short") for sides in ("each", "both")] == ["short", "both"]
    loss = Normal().loss("long")
    assert 2 < Policy(measure="spectral").measured(loss, 50)[0] < Policy(measure="es").measured(loss, 50)[0]


def test_each_margin_builds_on_the_one_that_stands_and_on_that_days_long_view():
    terms = contract(max_rise="0.5", long_run_weight="0.5")
    view = view_of([-2, -2, -2, -90], long_run_weight="0.5")
    forecasts = [Forecast(FIRST + timedelta(n), "hs", *[20] * 5, "ok", "") for n in range(2)]
    forecasts.append(Forecast(FIRST + timedelta(2), "hs", *[math.nan] * 5, "failed", "no fit"))
    closes = [Close(FIRST + timedelta(n), FIRST + timedelta(n + 1), D(100)) for n in (1, 2)]
    standing = {FIRST: climb(terms, [4])[0]}
    split = PriceUnits(
        pd.DataFrame({"price": 100, "change": -100 * math.log(2)}, view.series.dates[:2]),
        "log",
        {closes[0].as_of: D(2)},
    )
    found = [
        step.margin
        for step in succession(SideEvidence(terms, "hs", forecasts, view), "long", closes, standing, split)
    ]
    assert [(margin.initial, margin.status) for margin in found] == [(12, "ok"), (D("12.33"), "carried")]
    assert found[1].reason.startswith("no fit; held 7.67 USD")
    assert (
        SideEvidence(terms, "hs", forecasts, view_of([-2, -4], long_run_weight=1)).day(closes[0]).decade > 7
    )


def test_the_stressed_figure_is_the_wildest_year_so_far(sp500_returns):
    view = LongRunFigures(ReturnSeries.of(sp500_returns), Policy(stressed_weight="0.25"), "long", 50)
    for day_asked in ("2000-06-30", "2007-06-29", "2008-10-15", "2018-12-31"):
        known = sp500_returns[:day_asked]
        year = known[: (known**2).rolling(250).sum().idxmax()].tail(250)
        assert view.stressed(len(known) - 1) == pytest.approx(-year.nsmallest(3).iloc[-1])


def test_the_long_run_floor_is_a_normal_quantile_of_ten_years(sp500_returns):
    policy = Policy(volatility_floor_years=10, horizon=2)
    view = LongRunFigures(ReturnSeries.of(sp500_returns), policy, "both", 50)
    decade = sp500_returns["2006-07-01":"2016-06-30"]
    expected = stats.norm.ppf(0.995) * np.sqrt(2 * (decade**2).mean())
    assert view.long_run(len(sp500_returns[:"2016-06-30"]) - 1) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("measure", "changes", "figure", "suspect"),
    [
        ("var", {}, 2, False),
        ("es", {}, 3, False),
        ("spectral", {}, 2.5, False),
        ("var_high", {}, 2.2, False),
        ("es_high", {}, 3.3, False),
        ("var_high", {"var_high": math.nan}, 2, False),
        ("es", {"es": math.nan}, 2, True),
        ("var", {"status": "fallback", "reason": "no fit"}, 2, True),
        ("var", {"as_of": date(2019, 12, 31)}, 2, True),
    ],
)
def test_the_measure_picks_its_figure_and_a_weak_forecast_is_suspect(measure, changes, figure, suspect):
    terms = contract(measure=measure)
    forecast = Forecast(FIRST, "hs", 2, 3, 2.5, 2.2, 3.3, "ok", "")._replace(**changes)
    later = Forecast(date(2020, 1, 2), "hs", *[99] * 5, "ok", "")
    view = LongRunFigures(
        ReturnSeries.of(pd.Series([1.0], pd.to_datetime([FIRST]))), terms.policy, "long", 50
    )
    found = SideEvidence(terms, "hs", [forecast, later], view).day(Close(FIRST, date(2020, 1, 2), D(100)))
    assert (found.figure, bool(found.suspicion)) == (figure, suspect)
