"""A series of returns, and the windows cut from it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

# Small enough that a batch of simulated paths stays within tens of megabytes.
_BATCH_DAYS = 128


@dataclass(frozen=True)
class ReturnSeries:
    """Returns, oldest first, each dated on the day that it ends.

    `spans` and `implied` are each day's trading range and implied volatility, NaN on a day without one.
    `holidays` counts, as (day, step), those known on each night to come before each following trading day.
    A subclass may carry more for the models that need it, such as a driver or a portfolio's positions.
    """

    dates: np.ndarray
    returns: np.ndarray
    spans: np.ndarray | None = field(default=None, kw_only=True)
    implied: np.ndarray | None = field(default=None, kw_only=True)
    holidays: np.ndarray | None = field(default=None, kw_only=True)

    @classmethod
    def of(cls, returns: pd.Series) -> Self:
        return cls(returns.index.to_numpy().astype("datetime64[D]"), returns.to_numpy(float))

    def __len__(self) -> int:
        return len(self.returns)

    def inputs(self) -> np.ndarray:
        """What any model's forecast can depend on, as (day, column). A change in it means a refit."""
        return self.returns[:, None]

    def range_inputs(self) -> np.ndarray:
        """What only `range` reads, as (day, column); 0 where it is unknown."""
        spans = np.zeros(len(self)) if self.spans is None else self.spans
        return np.nan_to_num(np.column_stack([spans] if self.implied is None else [spans, self.implied]))

    def windowed(self, windows: "Windows") -> np.ndarray:
        """The returns (window, day) that a model is fitted to."""
        return windows.cut(self.returns)

    def windowed_spans(self, windows: "Windows") -> np.ndarray | None:
        """The spans of the same days, if there are any."""
        return None if self.spans is None else windows.cut(self.spans)

    def outcomes(self, origins: np.ndarray, horizon: int) -> np.ndarray:
        """The return over the `horizon` days after each origin; NaN where they have not all passed."""
        padded = np.concatenate([self.returns, np.full(horizon, np.nan)])
        return sliding_window_view(padded, horizon)[origins + 1].sum(axis=1)


@dataclass(frozen=True)
class Windows:
    """Windows of one length, each ending on an origin: the position of the last return that it may use.

    A model that warm-starts searches afresh on the `anchors`, and goes from row to row in between.
    `exact` asks for every digit of the parameters, where a forecast needs five or six.
    """

    series: ReturnSeries
    origins: np.ndarray
    length: int
    anchors: np.ndarray
    exact: bool = False

    @classmethod
    def last(cls, series: ReturnSeries, length: int) -> Self:
        """The one window that ends the series."""
        return cls(series, np.array([len(series) - 1]), length, np.array([True]), exact=True)

    def __len__(self) -> int:
        return len(self.origins)

    def cut(self, values: np.ndarray) -> np.ndarray:
        """The same windows of anything aligned with the series, time becoming the last axis."""
        return sliding_window_view(values, self.length, axis=0)[self.origins - self.length + 1]

    @cached_property
    def returns(self) -> np.ndarray:
        return self.series.windowed(self)

    @cached_property
    def size(self) -> np.ndarray:
        """Each window's root mean square: the unit in which it is fitted, so that scale cannot matter."""
        return np.sqrt(np.einsum("ij,ij->i", self.returns, self.returns) / self.length)


def batches(
    series: ReturnSeries, origins: np.ndarray, window: int | None, shortest: int, warm_started: bool
) -> Iterator[tuple[Windows, np.ndarray]]:
    """Group ascending `origins` into windows to fit together, each with the rows that were asked for.

    A warm-started model replays each month from its first day with `shortest` returns behind it, so a day's
    fit does not depend on where a run began. While history is shorter than `window`, the length is what
    there was on that first day. `window` None means all history, and every day is then its own anchor.
    """
    if window is None:
        for origin in origins:
            yield Windows(series, np.array([origin]), origin + 1, np.array([True])), np.array([0])
        return

    months = series.dates[origins].astype("datetime64[M]").astype(series.dates.dtype)
    first = np.maximum(np.searchsorted(series.dates, months), shortest - 1)
    first = np.where(origins >= window - 1, np.maximum(first, window - 1), first)
    lengths = np.minimum(window, first + 1)
    begin = 0
    while begin < len(origins):
        end = np.searchsorted(first, first[min(begin + _BATCH_DAYS, len(origins)) - 1], "right")
        end = min(end, np.searchsorted(lengths, lengths[begin], "right"))
        asked, days = origins[begin:end], origins[begin:end]
        if warm_started:
            ends = np.flatnonzero(np.diff(first[begin:end], append=-1))
            days = np.concatenate([np.arange(first[begin + i], asked[i] + 1) for i in ends])
        anchors = days == first[np.searchsorted(origins, days)] if warm_started else np.ones(len(days), bool)
        yield Windows(series, days, int(lengths[begin]), anchors), np.searchsorted(days, asked)
        begin = int(end)


def overlapping(returns: np.ndarray, horizon: int) -> np.ndarray:
    """The overlapping `horizon`-day returns within each row."""
    return returns if horizon == 1 else sliding_window_view(returns, horizon, axis=1).sum(axis=2)


def moving_mean(values: np.ndarray, half_life: int, start: float | np.ndarray) -> np.ndarray:
    """Return each row's exponentially weighted mean, from `start`. Column j is known on the eve of day j."""
    from riskjobs.models.kernels.range_scales import moving_means  # compiles on import

    means = np.empty((len(values), values.shape[1] + 1))
    means[:, :1] = start
    moving_means(values, 0.5 ** (1 / half_life), means)
    return means
