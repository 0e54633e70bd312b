import math
from datetime import date

import numpy as np
import pandas as pd
import pytest

from riskjobs.errors import InputError
from riskjobs.market.futures.series import (
    Futures,
    continuous,
    rank_changes,
    ranks_on,
)
from riskjobs.market.readers.prices.settlements import parse_settlements, read_settlements

DAYS = pd.bdate_range("2024-02-26", "2024-03-22")


def two_contracts(near=100.0, far=105.0):
    march = pd.DataFrame(
        {"date": DAYS, "contract": "H", "expiry": pd.Timestamp("2024-03-20"), "settle": near}
    )
    april = pd.DataFrame({"date": DAYS, "contract": "J", "expiry": pd.Timestamp("2024-04-22"), "settle": far})
    return pd.concat([april, march[march["date"] <= march["expiry"]]], ignore_index=True)


@pytest.mark.parametrize(
    ("roll", "day"), [("expiry-month", "2024-03-01"), (5, "2024-03-15"), ("expiry", "2024-03-21")]
)
def test_two_flat_contracts_give_no_return_at_the_roll(roll, day):
    series = continuous(two_contracts(), Futures(roll=roll), "log", "oil")
    assert series.index[series["contract"] == "J"][0] == pd.Timestamp(day)
    assert set(series["price"]) == {100, 105}
    assert (series["change"].iloc[1:] == 0).all()


def test_a_day_without_the_followed_contract_loses_no_return():
    rising = 100.0 + np.arange(len(DAYS))
    rows = two_contracts(rising, rising)
    rows = rows[(rows["date"] != "2024-02-29") | (rows["contract"] == "J")]
    assert continuous(rows, Futures(), "difference", "oil")["change"].sum() == len(DAYS) - 1


def test_limit_days_are_marked():
    far = np.where(DAYS >= "2024-03-05", 110.2, 105) * np.where(DAYS >= "2024-03-07", 0.96, 1)
    series = continuous(two_contracts(far=far), Futures(limit=5), "log", "oil")
    assert list(series.index[series["limit_day"]]) == [pd.Timestamp("2024-03-05")]


@pytest.mark.parametrize(
    ("row", "what"), [("2024-03-01,H,2024-03-20,101", "settle"), ("2024-03-04,H,2024-04-21,100", "expiry")]
)
def test_conflicting_rows_are_refused(row, what):
    with pytest.raises(InputError, match=f'lines 2 and 3 give H two values of "{what}"'):
        parse_settlements(
            f"Trade Date,Symbol,Expiration,Settlement\n2024-03-01,H,2024-03-20,100\n{row}\n".encode(), "f"
        )


@pytest.fixture(scope="module")
def wti(reference):
    return read_settlements(reference / "futures" / "wti_contracts.csv").frame


def test_wti_rolls_at_the_start_of_the_expiry_month(wti):
    series = continuous(wti, Futures(), "log", "wti")
    assert series.loc["2020-04-01", "change"] == pytest.approx(100 * math.log(23.74 / 24.51))
    assert series.loc["2020-04-20", "change"] == pytest.approx(100 * math.log(20.43 / 25.03))
    assert len(series) == wti["date"].nunique()


def test_rolling_at_expiry_goes_through_the_negative_settlement(wti):
    assert continuous(wti, Futures(roll="expiry"), "difference", "wti").loc[
        "2020-04-20", "change"
    ] == pytest.approx(-55.9)
    with pytest.raises(InputError, match=r"CLK2020 settled at -37\.63 on 2020-04-20"):
        continuous(wti, Futures(roll="expiry"), "log", "wti")


def test_each_rank_compares_a_contract_with_itself(wti):
    changes = rank_changes(wti, "difference", "wti")
    own = wti.assign(change=wti.groupby("contract")["settle"].diff()).set_index(["date", "contract"])[
        "change"
    ]
    for day in (date(2020, 4, 20), date(2020, 4, 21), date(2020, 4, 22)):
        ranks = ranks_on(wti, day)
        expected = [own[pd.Timestamp(day), contract] for contract in ranks]
        np.testing.assert_allclose(changes.loc[pd.Timestamp(day)], expected)
    assert ranks_on(wti, date(2020, 4, 22))["CLM2020"] == 1
