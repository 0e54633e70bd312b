import numpy as np
import pandas as pd
import pytest
from arch.data import nasdaq, wti

from riskjobs.models.portfolio.assets import Asset


@pytest.fixture(scope="session")
def markets(sp500):
    """Three real assets from 2010 on. Oil keeps other holidays than the two indices."""
    prices = {"sp500": sp500, "nasdaq": nasdaq.load()["Adj Close"], "wti": wti.load().iloc[:, 0].dropna()}
    return {name: Asset.of(name, series["2010":"2018"]) for name, series in prices.items()}


@pytest.fixture(scope="session")
def invented():
    """Assets on business days from the columns of percent log returns (day, asset)."""

    def build(returns):
        days = pd.bdate_range("2012-01-02", periods=len(returns) + 1)
        prices = 100 * np.exp(np.vstack([0 * returns[:1], returns]).cumsum(axis=0) / 100)
        return [Asset.of(f"asset{i}", pd.Series(column, days)) for i, column in enumerate(prices.T)]

    return build
