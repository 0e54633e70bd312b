"""The panel of 84 real series, and others, from the folder in RISKJOBS_REFERENCE_DATA."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from riskjobs.market.returns import price_changes
from riskjobs.models.ranges.evidence import with_bars, with_implied
from riskjobs.models.series import ReturnSeries

WINDOW = 1000

# Series that move together are held out together, so that no constant is judged on a twin of its own data.
_MARKETS = {
    "shares": ("stock", "tehran"),
    "indices": ("index", "futeq", "etf_SPY", "etf_XL", "etf_EWY"),
    "bonds": ("futbond", "etf_LQD", "etf_HYG", "etf_EMLC"),
    "currencies": ("fx", "futfx", "crypto"),
    "commodities": ("futcom", "metal", "etf_GLD", "etf_GDX"),
}
# name: (market, prices, last day, implied volatility)
_IMPLIED = {
    "SPY with VIX": ("indices", "panel/etf_SPY.csv", None, "VIX_daily.csv"),
    "GLD with GVZ": ("commodities", "panel/etf_GLD.csv", None, "GVZ_History.csv"),
    "WTI with OVX": ("commodities", "series/wti_eia.csv", "2019", "OVX_History.csv"),
}


@dataclass(frozen=True)
class Case:
    name: str
    market: str
    series: ReturnSeries

    @property
    def origins(self) -> np.ndarray:
        """Every day with a full window behind it and an outcome ahead."""
        return np.arange(WINDOW - 1, len(self.series) - 1)


def reference_folder() -> Path:
    if folder := os.environ.get("RISKJOBS_REFERENCE_DATA"):
        return Path(folder)
    raise SystemExit("Set RISKJOBS_REFERENCE_DATA to the folder of reference data.")


def panel() -> list[Case]:
    return [
        Case(file.stem, market, series_of(price_table(file)))
        for file in sorted((reference_folder() / "panel").glob("*.csv"))
        for market, prefixes in _MARKETS.items()
        if file.stem.startswith(prefixes)
    ]


def with_implied_volatility() -> list[Case]:
    cases = []
    for name, (market, prices, last, quotes) in _IMPLIED.items():
        implied = price_table(reference_folder() / "implied_volatility" / quotes).iloc[:, -1]
        table = price_table(reference_folder() / prices).loc[implied.index[0] : implied.index[-1]].loc[:last]
        cases.append(Case(name, market, with_implied(series_of(table), implied)))
    return cases


def series_of(table: pd.DataFrame) -> ReturnSeries:
    series = ReturnSeries.of(price_changes(table["price"].dropna(), "log", "prices"))
    return with_bars(series, table, "log") if "high" in table else series


def price_table(file: Path) -> pd.DataFrame:
    table = pd.read_csv(file, index_col=0, parse_dates=True).rename(columns=str.lower)
    return table.rename(columns={"close": "price"}).sort_index()
