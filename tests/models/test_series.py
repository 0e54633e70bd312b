import numpy as np
import pandas as pd
import pytest

from riskjobs.models.series import ReturnSeries, batches

DATES = pd.bdate_range("2020-01-01", periods=700)
SERIES = ReturnSeries.of(pd.Series(np.arange(700.0), DATES))


def histories(origins, window, shortest, warm_started, series=SERIES):
    """For each origin, all that its fit can depend on: the windows from its anchor up to its own."""
    found = {}
    for windows, rows in batches(series, np.array(origins), window, shortest, warm_started):
        assert windows.anchors[0]
        for row in rows:
            anchor = np.flatnonzero(windows.anchors[: row + 1])[-1]
            found[int(windows.origins[row])] = windows.returns[anchor : row + 1, [0, -1]].tolist()
    assert list(found) == list(origins)
    return found


@pytest.mark.parametrize("warm_started", [False, True])
@pytest.mark.parametrize(("window", "shortest"), [(100, 100), (300, 250), (255, 250), (262, 40), (None, 250)])
def test_a_day_has_the_same_windows_however_it_is_reached(window, shortest, warm_started):
    days = list(range(shortest - 1, 700))
    backfill = histories(days, window, shortest, warm_started)
    for day in days:
        cut = ReturnSeries(SERIES.dates[: day + 1], SERIES.returns[: day + 1])
        assert histories([day], window, shortest, warm_started, cut) == {day: backfill[day]}
    assert histories(days[3::17], window, shortest, warm_started).items() <= backfill.items()


@pytest.mark.parametrize("warm_started", [False, True])
def test_a_window_ends_on_its_origin_and_is_full_as_soon_as_history_allows(warm_started):
    for day, chain in histories(list(range(249, 700)), 300, 250, warm_started).items():
        first, last = chain[-1]
        assert last == day
        assert last - first + 1 == 300 if day >= 299 else 250 <= last - first + 1 <= day + 1


def test_warm_starts_run_day_by_day_from_the_first_of_the_month():
    day = DATES.get_loc("2021-09-15")
    chain = histories([day], 100, 100, True)[day]
    assert DATES[[int(last) for _, last in chain]].equals(pd.bdate_range("2021-09-01", "2021-09-15"))


def test_all_history_is_used_when_no_window_is_set():
    assert histories([400], None, 250, True) == {400: [[0, 400]]}


def test_an_outcome_is_missing_until_all_its_days_have_passed():
    np.testing.assert_array_equal(SERIES.outcomes(np.array([0, 696, 697]), 3), [6, 697 + 698 + 699, np.nan])
