from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from riskjobs.market.calendars.trading_days import calendar_for
from riskjobs.market.quality.decisions import Decision
from riskjobs.market.quality.flags import series_flags
from riskjobs.market.quality.screening import FUTURE, screen
from riskjobs.market.readers.prices.prices import read_prices
from riskjobs.market.sources.feed import Checks, Feed

DAYS = pd.bdate_range("2021-01-04", periods=300, name="date")
CALM = pd.Series(100 * np.exp(np.random.default_rng(1).normal(0, 0.01, 300).cumsum()), DAYS, name="price")


def screened(prices, decisions=(), accepted=None, **feed):
    calendar = calendar_for(None, prices.index)
    return screen(prices.to_frame("price"), Feed(**feed), calendar, decisions, accepted)


def times(prices, where, factor):
    changed = prices.copy()
    changed.iloc[where] *= factor
    return changed


def log_returns(prices):
    return 100 * np.log(prices).diff()


def flags(prices, calendar=None):
    found = series_flags(
        prices.to_frame("price"), calendar_for(Feed(calendar=calendar).calendar, prices.index), Checks()
    )
    return {flag.kind: flag.message for flag in found}


def rulings(result):
    return [(str(decision.date), decision.action) for decision in result.ruled]


def test_clean_prices_pass_untouched():
    result = screened(CALM)
    assert not result.findings
    assert not flags(CALM)
    np.testing.assert_allclose(result.series["change"], log_returns(CALM), atol=1e-10)


@pytest.mark.parametrize(
    ("factor", "kind"),
    [(0.7, "jump"), (1.3, "jump"), (10, "break"), (0.01, "break"), (0, "non-positive"), (-1, "non-positive")],
)
def test_a_suspect_new_price_holds_itself_and_all_after_it(factor, kind):
    accepted = screened(CALM[:290]).series
    result = screened(times(CALM, 295, factor), accepted=accepted)
    assert result.held_on == DAYS[295].date()
    assert result.series.index[-1] == DAYS[294]
    assert [(found.kind, found.severity) for found in result.findings] == [(kind, "hold")]
    assert not result.ruled


@pytest.mark.parametrize(
    ("where", "factor", "action", "expected"),
    [
        (100, 0.7, "reject", log_returns(CALM.drop(DAYS[100]))),
        (100, 1000, "reject", log_returns(CALM.drop(DAYS[100]))),
        (100, 0, "reject", log_returns(CALM.drop(DAYS[100]))),
        (slice(100, None), 10, "splice", log_returns(CALM).mask(DAYS[100] == DAYS)),
        (slice(100, None), 0.6, "accept", log_returns(times(CALM, slice(100, None), 0.6))),
    ],
)
def test_the_rule_for_a_first_load(where, factor, action, expected):
    result = screened(times(CALM, where, factor))
    assert rulings(result) == [(str(DAYS[100].date()), action)]
    assert result.held_on is None
    np.testing.assert_allclose(result.series["change"], expected, atol=1e-10)
    again = screened(times(CALM, where, factor), result.ruled, result.series)
    assert (again.ruled, again.findings) == ((), result.findings)
    assert again.series.equals(result.series)


def test_the_latest_price_of_a_first_load_is_held_as_a_new_one_would_be():
    assert screened(times(CALM, -1, 10)).held_on == DAYS[-1].date()


@settings(derandomize=True, deadline=None, database=None, max_examples=60)
@given(
    st.integers(30, 290),
    st.lists(
        st.tuples(st.integers(0, 9), st.sampled_from([0, 0.1, 0.6, 1.5, 10]), st.booleans()), max_size=3
    ),
)
def test_later_prices_change_no_earlier_return(day, slips):
    history = times(times(CALM, 10, 0.5), slice(25, None), 0.6)
    changed = history
    for offset, factor, lasting in slips:
        changed = times(changed, slice(day + offset, None) if lasting else day + offset, factor)
    before = slice(None, DAYS[day - 1])
    assert screened(changed).series[before].equals(screened(history).series[before])


def test_a_price_published_ahead_counts_once_its_day_has_come():
    early = CALM.to_frame().assign(doubt=[""] * 299 + [FUTURE])
    first = screen(early, Feed(), calendar_for(None, DAYS))
    assert rulings(first) == [(str(DAYS[-1].date()), "reject")]
    assert screened(CALM, first.ruled, first.series).series["price"].equals(CALM)


def test_a_held_revision_leaves_the_accepted_prices_standing():
    accepted = screened(CALM[:290]).series
    result = screened(times(CALM, 100, 10), accepted=accepted)
    assert result.held_on == DAYS[100].date()
    assert result.series.equals(accepted)


def test_a_history_rescaled_as_a_whole_keeps_its_crash_and_its_rejected_tick():
    prices = times(times(CALM, slice(100, None), 0.6), 200, 2.5)
    first = screened(prices)
    again = screened(prices * 0.98, first.ruled, first.series)
    assert again.held_on is None
    np.testing.assert_allclose(again.series["change"], first.series["change"], atol=1e-9)


def test_an_adjustment_lapses_once_the_provider_adjusts_the_history():
    split = times(CALM, slice(100, None), 0.5)
    adjustment = Decision(
        DAYS[100].date(), "adjust", split.iloc[100], log_returns(split).iloc[100], "split", "Ann", factor=0.5
    )
    for prices in (split, CALM / 2):
        np.testing.assert_allclose(
            screened(prices, [adjustment]).series["change"], log_returns(CALM), atol=1e-10
        )


def test_a_price_that_stops_moving_is_held_once():
    frozen = CALM.copy()
    frozen.iloc[290:] = frozen.iloc[289]
    accepted = screened(frozen[:291]).series
    held = screened(frozen, accepted=accepted)
    assert (held.held_on, held.findings[0].kind) == (DAYS[294].date(), "stale")
    decision = Decision(held.held_on, "accept", frozen.iloc[294], 0, "halted", "Ann")
    assert screened(frozen, [decision], held.series).held_on is None
    assert "unchanged for 10 trading days" in flags(frozen)["stale"]


def test_a_closed_market_is_not_a_stale_one():
    closed = DAYS[100:110]
    carried, absent = CALM.mask(DAYS.isin(closed)).ffill(), CALM.drop(closed)
    assert (list(flags(carried)), list(flags(absent))) == (["stale"], ["gap"])
    holidays = {"holidays": list(closed.date)}
    assert not flags(carried, holidays)
    assert not flags(absent, holidays)


def test_one_missing_day_is_a_gap_only_against_a_calendar_that_is_set():
    assert not flags(CALM.drop(DAYS[100]))
    assert "1 trading day has no price" in flags(CALM.drop(DAYS[100]), {"weekdays": "Mon-Fri"})["gap"]


def test_dates_a_day_late_are_flagged_with_the_shift():
    late = CALM.shift(1, freq="D")
    assert "shift_days = -1" in flags(late)["weekdays"]
    assert "shift_days = -1" in flags(late, {"weekdays": "Mon-Fri"})["weekdays"]


def test_october_2008_arrives_as_new_prices_without_a_hold(sp500):
    result = screened(sp500, accepted=screened(sp500[:"2008-08-29"]).series)
    assert len(result.series) == len(sp500)


@pytest.fixture(scope="module")
def real(reference):
    return lambda name: read_prices(reference / "series" / name).prices


def test_brent_in_2020_arrives_as_new_prices_without_a_hold(real):
    brent = real("brent_eia.csv")
    result = screened(brent, accepted=screened(brent[:"2020-02-28"]).series)
    np.testing.assert_allclose(result.series["change"], log_returns(brent), atol=1e-10)


def test_the_official_rate_tick_is_left_out_of_history_and_held_when_new(real):
    dollar = real("usdirr_1360_1401.csv")
    assert [ruling for ruling in rulings(screened(dollar)) if ruling[1] != "accept"] == [
        ("2018-04-11", "reject")
    ]
    assert str(screened(dollar, accepted=screened(dollar[:"2018-04-10"]).series).held_on) == "2018-04-11"


def test_the_tedpix_splice_is_not_a_return(real):
    result = screened(real("tedpix_1998_2023.parquet"))
    assert rulings(result) == [("2008-12-04", "splice")]
    assert result.series["change"].min() > -10


def test_capital_increases_are_flagged_and_kept_until_adjusted(real):
    steel = real("tse_mobarakeh_steel_tsetmc.csv")
    result = screened(steel)
    falls = [decision for decision in result.ruled if decision.move < -30]
    assert len(falls) == (log_returns(steel) < -30).sum() == 7
    assert {decision.action for decision in result.ruled} == {"accept"}
    adjusted = [
        replace(fall, action="adjust", factor=np.exp(fall.move / 100), decided_by="Ann") for fall in falls
    ]
    assert screened(steel, adjusted, result.series).series["change"].min() > -30


def test_negative_oil_is_kept_by_differences(real):
    result = screened(real("wti_eia.csv"), returns="difference")
    assert result.series.loc["2020-04-20", "change"] == pytest.approx(-36.98 - 18.31)
    assert {decision.action for decision in result.ruled} == {"accept"}


@pytest.mark.parametrize("calendar", [None, "tehran", "tehran-thursday"])
def test_the_tgju_files_do_not_fit_their_calendar(real, calendar):
    for name in ("coin_emami_tgju.json", "usdirr_tgju_2011_2026.csv"):
        assert "weekdays" in flags(real(name), calendar)
    assert ("weekdays" in flags(real("tedpix_tsetmc_api.json"), calendar)) == (calendar == "tehran-thursday")
