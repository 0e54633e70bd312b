from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from riskjobs.market.calendars.dates import as_dates
from riskjobs.market.calendars.trading_days import calendar_for
from riskjobs.market.sources.feed import Feed

NO_DATES = pd.DatetimeIndex([])
at = datetime.fromisoformat


def calendar(setting, dates=NO_DATES):
    stored = Feed(calendar=setting).model_dump_json()
    return calendar_for(Feed.model_validate_json(stored).calendar, dates)


def test_the_new_york_calendar_has_exactly_the_days_of_the_sp500(sp500):
    days = calendar("xnys", sp500.index).open_days(sp500.index[0], sp500.index[-1])
    assert list(days) == list(sp500.index)


def test_the_last_closed_day_is_by_the_markets_own_clock():
    new_york = calendar("XNYS")
    assert new_york.last_closed_day(at("2024-03-16T01:00Z")) == date(2024, 3, 15)
    assert new_york.last_closed_day(at("2024-03-15T19:59Z")) == date(2024, 3, 14)
    assert new_york.closes_at(date(2024, 3, 11)) == at("2024-03-11T20:00Z")  # the clocks change
    assert new_york.closes_at(date(2024, 11, 29)) == at("2024-11-29T18:00Z")  # a half day


def test_tehran_rests_on_thursday_and_friday_and_at_nowruz():
    tehran = calendar("tehran")
    assert tehran.next_day(date(2024, 1, 10)) == date(2024, 1, 13)
    assert calendar("tehran-thursday").next_day(date(2024, 1, 10)) == date(2024, 1, 11)
    assert tehran.next_day(date(2024, 3, 18)) == date(2024, 3, 24)
    assert tehran.closes_at(date(2024, 1, 10)) == at("2024-01-10T09:00Z")


def test_a_week_with_holidays_in_either_calendar():
    own = calendar({"weekdays": "Sat-Mon, Wednesday", "holidays": ["1402/10/23", date(2024, 1, 15)]})
    assert list(own.open_days(date(2024, 1, 13), date(2024, 1, 20)).day) == [14, 17, 20]
    assert own.previous_day(date(2024, 1, 17)) == date(2024, 1, 14)


def test_holidays_that_recur_are_inferred(sp500):
    inferred = calendar(None, sp500[:"2017"].index)
    expected = inferred.open_days(date(2018, 1, 1), date(2018, 12, 31))
    # The one that could not be foreseen was a day of national mourning.
    assert list(expected.symmetric_difference(sp500["2018":].index)) == [pd.Timestamp("2018-12-05")]


@pytest.mark.parametrize("since", ["2015-01-02", "2018-06-01"])
def test_a_short_history_does_not_make_new_year_a_trading_day(sp500, since):
    assert calendar(None, sp500[since:].index).next_day(date(2018, 12, 31)) == date(2019, 1, 2)


def test_widely_kept_holidays_need_little_evidence_but_prices_overrule_them(sp500):
    one_year = calendar(None, sp500["2017-01-03":"2017-12-29"].index)
    good_friday, easter_monday, christmas = date(2018, 3, 30), date(2018, 4, 2), date(2018, 12, 25)
    assert [one_year.is_open(day) for day in (good_friday, easter_monday, christmas)] == [False, True, False]
    assert calendar(None, pd.bdate_range("2018-01-01", "2018-12-31")).is_open(date(2019, 1, 1))
    in_tehran = pd.bdate_range("2018-06-02", "2018-12-31", freq="C", weekmask="Sat Sun Mon Tue Wed")
    assert calendar(None, in_tehran).is_open(date(2019, 1, 1))


@pytest.mark.parametrize("name", ["CME", "nymex", "COMEX", "CBOT", "ICE", "CMES", "us_futures"])
def test_us_futures_expect_no_settlement_in_a_holiday_session(name):
    open_days = calendar(name).open_days(date(2027, 1, 1), date(2027, 12, 31))
    shut = pd.bdate_range("2027-01-01", "2027-12-31").difference(open_days)
    assert " ".join(shut.strftime("%m-%d")) == "01-01 01-18 02-15 03-26 05-31 06-18 07-05 09-06 11-25 12-24"


def test_every_open_day_of_nymex_has_a_settlement_of_crude(reference):
    rows = pd.read_csv(reference / "futures" / "wti_contracts.csv", parse_dates=["date"])
    days = pd.DatetimeIndex(rows["date"].unique())
    assert calendar("NYMEX", days).open_days(days[0], days[-1]).difference(days).empty


def test_the_week_is_inferred():
    days = pd.bdate_range("2024-01-06", periods=40, freq="C", weekmask="Sat Sun Mon Tue Wed")
    assert calendar(None, days).next_day(date(2024, 3, 6)) == date(2024, 3, 9)
    assert calendar(None).next_day(date(2024, 3, 8)) == date(2024, 3, 11)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("teheran", 'did you mean "tehran"'),
        ({"weekdays": "Sat-Xyz"}, "not a weekday"),
        ({"weekdays": []}, "at least one"),
        ({"holidays": ["1404/12/30"]}, "not a leap year"),
        ({"country": "Persia"}, "ISO code"),
        ({"timezone": "Tehran"}, "not a time zone"),
    ],
)
def test_a_wrong_setting_gets_one_message(setting, message):
    with pytest.raises(ValidationError, match=message) as refusal:
        Feed(calendar=setting)
    assert refusal.value.error_count() == 1


@pytest.mark.parametrize(
    "days", [[], ["1969-12-31", "1970-01-01", "2018-12-06"], ["2262-01-01", "1700-03-01"]]
)
def test_shared_dates_are_the_days_that_were_given(days):
    assert as_dates(np.array(days, "datetime64[us]")) == [date.fromisoformat(day) for day in days]
