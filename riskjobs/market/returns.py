"""Turn prices into the daily changes that the models see."""

from typing import Literal

import numpy as np
import pandas as pd

from riskjobs.errors import InputError

ReturnKind = Literal["log", "difference"]


def price_changes(prices: pd.Series, kind: ReturnKind, name: str) -> pd.Series:
    """100 x the log return, or the price difference, on every date but the first."""
    values = prices.to_numpy(dtype=float)
    if kind == "log" and (values <= 0).any():
        first = int(np.argmax(values <= 0))
        raise InputError(
            f"{name}: the price of {prices.index[first]:%Y-%m-%d} is {values[first]:g}, and log returns need "
            'positive prices. If it is real, set returns = "difference" for this instrument, or with a plain '
            "file give --differences."
        )
    return pd.Series(change(values[:-1], values[1:], kind), prices.index[1:], name="change")


def change(before: np.ndarray, after: np.ndarray, kind: ReturnKind) -> np.ndarray:
    """The change between each pair of prices."""
    return 100 * np.log(after / before) if kind == "log" else after - before


def returns_in(prices: pd.DataFrame) -> pd.Series:
    """The column `change` without the days that have none. If that is the first, nothing is copied."""
    changes = prices["change"]
    missing = np.isnan(changes.to_numpy())
    return changes.dropna() if missing[1:].any() else changes.iloc[int(missing[:1].sum()) :]
