"""Find forecasts in a table by their place on a grid. A join of DataFrames takes longer than a day's fits."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from riskjobs.models.distributions.base import Side
from riskjobs.models.forecasting.columns import Columns, Table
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

    def keys(self) -> Columns:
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

    def locate(self, table: Table, models: Sequence[str]) -> np.ndarray:
        """The number of the row of `table` that holds each (cell, model), or -1."""
        axes: dict[str, Sequence[Any]] = {"horizon": self.horizons, "side": self.sides, "level": self.levels}
        cells = day_numbers(self.days, table["as_of"])
        inside = np.flatnonzero(cells >= 0)
        cells = cells[inside]
        for name, axis in (axes | {"model": models}).items():
            numbers = _numbers(axis, np.asarray(table[name])[inside])
            found = numbers >= 0
            inside, cells = inside[found], (len(axis) * cells + numbers)[found]
        rows = np.full(math.prod(self.shape) * len(models), -1)
        rows[cells] = inside
        return rows.reshape(math.prod(self.shape), len(models))

    def lay_out(self, table: Table, models: Sequence[str], columns: Sequence[str]) -> Columns:
        """Return each of the `columns` as an array (cell, model)."""
        return picked(table, self.locate(table, models), columns)


def picked(table: Table, rows: np.ndarray, columns: Sequence[str]) -> Columns:
    """Each of `columns` in the shape of the row numbers `rows`; NaN for row -1."""
    return {name: np.append(table[name], np.nan)[rows] for name in columns}


def day_numbers(days: np.ndarray, as_of: ArrayLike) -> np.ndarray:
    """Where each date is among the ascending `days`, or -1."""
    dates = np.asarray(as_of).astype(days.dtype)
    found = np.searchsorted(days, dates)
    return np.where(np.append(days, np.datetime64("NaT", "D"))[found] == dates, found, -1)


def _numbers(axis: Sequence[Any], column: np.ndarray) -> np.ndarray:
    numbers = np.full(len(column), -1)
    for number, value in enumerate(axis):
        numbers[column == value] = number
    return numbers
