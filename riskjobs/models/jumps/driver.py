"""An instrument's returns beside those of its driver, which may trade on another calendar."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from riskjobs.models.series import ReturnSeries


@dataclass(frozen=True)
class DrivenSeries(ReturnSeries):
    """An instrument's returns with its driver's.

    `driver` is the driver's return over the same span as each of the instrument's. `driver_age` is how many
    calendar days old the driver's last price is, or -1 before its first return.
    """

    driver: np.ndarray
    driver_age: np.ndarray

    @classmethod
    def beside(cls, series: ReturnSeries, driver: pd.Series) -> Self:
        """Line a series up with its driver.

        Each of the driver's dated returns counts on the instrument's first trading day on or after it.
        """
        known = ReturnSeries.of(driver.dropna().sort_index())
        day = np.searchsorted(series.dates, known.dates)
        # When the instrument's first return began is not known, so only that very day's move counts on it.
        inside = (day < len(series)) & ((day > 0) | np.isin(known.dates, series.dates[:1]))
        moves = np.bincount(day[inside], known.returns[inside], len(series)).astype(float)
        last = np.searchsorted(known.dates, series.dates, "right") - 1
        age = np.full(len(series), -1)
        age[last >= 0] = (series.dates[last >= 0] - known.dates[last[last >= 0]]).astype(int)
        # Moves that cancel leave the price unchanged, whatever rounding makes of their sum.
        gross = np.bincount(day[inside], np.abs(known.returns[inside]), len(series))
        return cls(series.dates, series.returns, np.where(np.abs(moves) > 1e-9 * gross, moves, 0.0), age)

    def inputs(self) -> np.ndarray:
        return np.column_stack([self.returns, self.driver, self.driver_age])

    def days_driven(self, origin: int) -> int:
        """How many of the returns up to `origin` fall after the driver began."""
        return int((self.driver_age[: origin + 1] >= 0).sum())
