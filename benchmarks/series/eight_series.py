"""The eight real series on which models are compared, from the folder in RISKJOBS_REFERENCE_DATA."""

import os
from pathlib import Path

import pandas as pd

from riskjobs.market.readers.prices.prices import read_prices
from riskjobs.market.returns import price_changes
from riskjobs.market.tables.options import ReadOptions
from riskjobs.models.jumps.driver import DrivenSeries
from riskjobs.models.series import ReturnSeries

# name: (file, column, first day, last day)
EIGHT = {
    "sp500": ("sp500_arch.csv", None, None, None),
    "brent": ("brent_eia.csv", None, None, None),
    "wti": ("wti_eia.csv", None, None, "2019-12-31"),
    "gold": ("gold_lbma_quandl.csv", "USD (PM)", "1985-01-01", None),
    "usdjpy": ("usdjpy_fred.csv", None, "1985-01-01", None),
    "tedpix": ("tedpix_tsetmc_api.json", None, None, None),
    "coin": ("coin_emami_tgju.json", None, None, None),
    "usdirr": ("usdirr_1360_1401.csv", None, "2009-03-21", None),
}
DRIVERS = {
    "sp500": "usdjpy",
    "brent": "usdjpy",
    "wti": "brent",
    "gold": "usdjpy",
    "usdjpy": "brent",
    "tedpix": "usdirr",
    "coin": "usdirr",
    "usdirr": "brent",
}


def reference_returns(name: str) -> pd.Series:
    """Percent log returns of one of the `EIGHT`."""
    folder = os.environ.get("RISKJOBS_REFERENCE_DATA")
    if not folder:
        raise SystemExit("Set RISKJOBS_REFERENCE_DATA to the folder of reference data.")
    file, column, first, last = EIGHT[name]
    prices = read_prices(Path(folder) / "series" / file, ReadOptions(column=column)).prices
    return price_changes(prices.loc[first:last], "log", name)


def driven(name: str) -> DrivenSeries:
    return DrivenSeries.beside(ReturnSeries.of(reference_returns(name)), reference_returns(DRIVERS[name]))
