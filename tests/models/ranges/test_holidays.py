"""`range` before a closure of the market."""

import numpy as np
import pandas as pd
import pytest

import riskjobs
from riskjobs.jobs.night.fingerprints import day_table
from riskjobs.jobs.subjects import ForecastSubject
from riskjobs.market.calendars.closures import holidays_ahead
from riskjobs.market.calendars.trading_days import Week, calendar_for
from riskjobs.models.forecasting.rolling import roll
from riskjobs.models.ranges.evidence import with_holidays
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries

WEEKDAYS = pd.bdate_range("2015-01-01", "2021-03-31")
REQUEST = Request(("long", "short"), (0.99,), (1, 2), 500)


def ahead(days, on, calendar=None):
    return holidays_ahead(days.to_numpy(), 3, calendar)[days.get_loc(on)].tolist()


def series_to(last):
    days = WEEKDAYS[last >= WEEKDAYS].to_numpy().astype("datetime64[D]")
    return ReturnSeries(days, np.random.default_rng(1).standard_t(5, len(days)))


def shut(*days):
    return calendar_for(Week(holidays=days), WEEKDAYS)


def test_a_named_calendar_knows_the_lunar_new_year_and_a_weekend_is_no_holiday():
    shanghai = calendar_for("XSHG", WEEKDAYS)  # shut from 4 to 8 February 2019
    assert ahead(WEEKDAYS, "2019-02-01", shanghai) == [5, 0, 0]
    assert ahead(WEEKDAYS, "2019-01-30", shanghai) == [0, 0, 5]
    assert ahead(WEEKDAYS, "2019-01-25", shanghai) == [0, 0, 0]


def test_an_inferred_holiday_is_known_only_from_earlier_years():
    days = WEEKDAYS[~((WEEKDAYS.month == 7) & (WEEKDAYS.day == 14))]
    assert (ahead(days, "2016-07-13"), ahead(days, "2020-07-13")) == ([0, 0, 0], [1, 0, 0])
    whole = holidays_ahead(days.to_numpy(), 3, calendar_for(None, days))
    for count in range(1, len(days), 97):
        known = days[:count]
        assert (holidays_ahead(known.to_numpy(), 3, calendar_for(None, known)) == whole[:count]).all()


def test_a_closure_raises_the_days_that_follow_it_and_no_other():
    series, calendar = series_to("2021-03-19"), shut(*(f"2021-03-{day}" for day in range(22, 27)))
    origins = np.arange(len(series) - 3, len(series))
    plain, told = (
        roll("range", s, origins, REQUEST).forecasts for s in (series, with_holidays(series, calendar))
    )
    ratios = (told["var"] / plain["var"]).groupby([told["horizon"], told["as_of"]]).mean()
    assert ratios[1].tolist() == pytest.approx([1, 1, np.sqrt(1 + 5 * 0.21)])
    # Over two days, one of the two has 2.05 times the variance.
    assert ratios[2].tolist() == pytest.approx([1, np.sqrt(3.05 / 2), np.sqrt(3.05 / 2)], rel=0.08)
    assert "follows 5 days of holiday, so its volatility is 43% higher" in told["reason"].iloc[-1]


def test_a_new_holiday_within_the_horizon_changes_the_fingerprint():
    def last_hash(calendar):
        series = with_holidays(series_to("2021-03-18"), calendar)
        subject = ForecastSubject("x", "instrument", series, calendar, ("range",), "range", REQUEST)
        return day_table(subject)["input_hash"][-1]

    assert last_hash(shut()) == last_hash(shut("2021-03-24")) != last_hash(shut("2021-03-22"))


def test_nowruz_reaches_the_published_margin_of_the_last_night(tmp_path):
    days = pd.bdate_range(end="2023-03-19", periods=330, freq="C", weekmask="Sat Sun Mon Tue Wed")
    prices = pd.Series(100 * np.exp(np.random.default_rng(2).normal(0, 0.01, 330).cumsum()), days).round(2)
    settings = "[risk]\nbackfill_days = 0\nreplicates = 0\n[instruments.x]\nfiles = 'inbox/x.csv'\n"
    (tmp_path / "inbox").mkdir()
    prices.rename("close").to_csv(tmp_path / "inbox/x.csv", index_label="date")

    def figures(calendar):
        (tmp_path / "riskjobs.toml").write_text(f"{settings}calendar = {calendar}")
        riskjobs.run(tmp_path, as_of="2023-03-19", workers=1)
        return riskjobs.query("FROM margins WHERE as_of = '2023-03-19' ORDER BY side", tmp_path)

    plain, shut = figures("{ weekdays = 'Sat-Wed' }"), figures("'tehran'")
    # 29 Esfand and the first two days of Farvardin fall from Monday to Wednesday.
    assert shut["figure"].tolist() == pytest.approx(list(plain["figure"] * np.sqrt(1 + 3 * 0.21)))
    assert (shut["rate"] > 1.25 * plain["rate"]).all()
