"""One series of prices or returns from a file, however its provider laid it out."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from riskjobs.market.options import GUESS, ReadOptions


@dataclass(frozen=True)
class PriceFile:
    """Prices by date, oldest first, and sentences on how the file was understood."""

    prices: pd.Series
    notes: tuple[str, ...]


def read_prices(path: Path, options: ReadOptions = GUESS) -> PriceFile:
    """Read one price for each date."""
    frame = pd.read_csv(path, index_col=0, parse_dates=True, na_values=["."])
    column = options.column or next((c for c in ("Adj Close", "Close") if c in frame), frame.columns[-1])
    prices = frame[column].astype(float).dropna().sort_index().rename("price").rename_axis("date")
    return PriceFile(prices, (f'Prices are in column "{column}".',))


def read_returns(path: Path, options: ReadOptions = GUESS) -> pd.Series:
    """Read the last column as numbers, indexed by date if the file has dates."""
    frame = pd.read_csv(path)
    returns = frame.iloc[:, -1].astype(float).rename("return")
    if frame.shape[1] > 1:
        returns.index = pd.DatetimeIndex(frame.iloc[:, 0], name="date")
    return returns
