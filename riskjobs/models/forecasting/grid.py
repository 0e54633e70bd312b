"""Find forecasts in a table by their place on a grid. A join of DataFrames takes longer than a day's fits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from riskjobs.models.distributions.base import Side
from riskjobs.models.request import Request


@dataclass(frozen=True, eq=False)
class ForecastGrid:
    """A cell for each forecast of one model from the ascending `days`: by day, horizon, side and level."""

    days: np.ndarray
    horizons: tuple[int, ...]
    sides: tuple[Side, ...]
    levels: tuple[float, ...]

    @classmethod
    def of(cls, days: np.ndarray, request: Request) -> Self:
        return cls(days, request.horizons, request.sides, request.levels)

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.days), len(self.horizons), len(self.sides), len(self.levels)

    def keys(self) -> dict[str, np.ndarray]:
        """The `as_of`, `horizon`, `side` and `level` of each cell."""
        day, horizon, side, level = np.indices(self.shape).reshape(4, -1)
        return {
            "as_of": self.days[day],
            "horizon": np.array(self.horizons)[horizon],
            "side": np.array(self.sides, object)[side],
            "level": np.array(self.levels)[level],
        }

    def spread(self, by_side: Mapping[Side, Any]) -> np.ndarray:
        """Repeat each side's values (day, ...) as (cell, ...)."""
        values = np.stack([np.asarray(by_side[side]) for side in self.sides], axis=1)[:, None, :, None]
        values = values.repeat(len(self.horizons), axis=1).repeat(len(self.levels), axis=3)
        return values.reshape(-1, *values.shape[4:])

    def locate(self, table: pd.DataFrame, models: Sequence[str]) -> np.ndarray:
        """The number of the row of `table` that holds each (cell, model), or -1."""
        axes: dict[str, Sequence[Any]] = {"horizon": self.horizons, "side": self.sides, "level": self.levels}
        places = np.array(
            [
                day_numbers(self.days, table["as_of"]),
                *(_numbers(axis, table[name]) for name, axis in (axes | {"model": models}).items()),
            ]
        )
        inside = np.flatnonzero((places >= 0).all(axis=0))
        rows = np.full((*self.shape, len(models)), -1)
        rows[tuple(places[:, inside])] = inside
        return rows.reshape(np.prod(self.shape), len(models))

    def lay_out(
        self, table: pd.DataFrame, models: Sequence[str], columns: Sequence[str]
    ) -> dict[str, np.ndarray]:
        """Each of `columns` as (cell, model)."""
        return picked(table, self.locate(table, models), columns)


def picked(table: pd.DataFrame, rows: np.ndarray, columns: Sequence[str]) -> dict[str, np.ndarray]:
    """Each of `columns` in the shape of the row numbers `rows`; NaN for row -1."""
    return {name: np.append(table[name].to_numpy(), np.nan)[rows] for name in columns}


def day_numbers(days: np.ndarray, as_of: pd.Series) -> np.ndarray:
    """Where each date is among the ascending `days`, or -1."""
    dates = as_of.to_numpy().astype(days.dtype)
    found = np.searchsorted(days, dates)
    return np.where(np.append(days, np.datetime64("NaT", "D"))[found] == dates, found, -1)


def _numbers(axis: Sequence[Any], column: pd.Series) -> np.ndarray:
    codes, values = column.array.factorize()
    numbers = {value: number for number, value in enumerate(axis)}
    return np.array([*(numbers.get(value, -1) for value in values.tolist()), -1])[codes]
