"""The distribution of a sample: past returns, or simulated ones."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from riskjobs.models.distributions.base import Distribution
from riskjobs.models.distributions.spectrum import weight_beyond

# 1 - 0.99 is a little over 0.01 in binary, which must not turn the 5th worst of 500 into the 6th.
ROUNDING = 1e-12


@dataclass(frozen=True)
class Empirical(Distribution):
    """A batch of empirical distributions.

    Each row's values from the highest down, with weights that sum to 1, or None for equal ones. The quantile
    at u is the value at which the weight summed from the top reaches p = 1 - u: with equal weights, the
    ceil(n p)-th highest. The tail mean takes just enough of that value to make up p.
    """

    values: np.ndarray
    weights: np.ndarray | None = None

    @classmethod
    def of(cls, sample: np.ndarray, weights: np.ndarray | None = None) -> Self:
        if weights is None:
            return cls(np.sort(sample, axis=1)[:, ::-1])
        order = np.argsort(-sample, axis=1)
        weights = np.broadcast_to(weights, sample.shape)
        return cls(np.take_along_axis(sample, order, 1), np.take_along_axis(weights, order, 1))

    @cached_property
    def _weight_above(self) -> np.ndarray:
        """Column i is the weight of the i highest values."""
        rows, n = self.values.shape
        if self.weights is None:
            return np.broadcast_to(np.arange(n + 1) / n, (rows, n + 1))
        return np.pad(np.cumsum(self.weights, axis=1), ((0, 0), (1, 0)))

    def _rank(self, u: np.ndarray) -> np.ndarray:
        """With equal weights, it has one row if `u` has."""
        (rows, n), p = self.values.shape, 1 - u - ROUNDING
        if self.weights is None:
            count = np.ceil(n * p).astype(int)
        else:
            count = _search(self._weight_above, np.broadcast_to(p, (rows, u.shape[1])), "left")
        return np.minimum(np.maximum(count - 1, 0), n - 1)

    def quantile(self, u: np.ndarray) -> np.ndarray:
        return _at(self.values, self._rank(u))

    def tail_mean(self, u: np.ndarray) -> np.ndarray:
        rank = self._rank(u)
        top = self.values[:, : rank.max() + 1]
        weights = 1 / self.values.shape[1] if self.weights is None else self.weights[:, : top.shape[1]]
        total, last = _at(np.cumsum(top * weights, axis=1), rank), _at(top, rank)
        excess = total - last * _at(self._weight_above, rank + 1)
        return last + np.maximum(excess, 0) / (1 - u)

    def spectral(self, aversion: float) -> np.ndarray:
        above = self._weight_above[:1] if self.weights is None else self._weight_above
        return np.vecdot(self.values, np.diff(weight_beyond(above, aversion)))[:, None]

    def cdf(self, x: np.ndarray) -> np.ndarray:
        """Return the CDF halfway up each step, so that even a record loss has a finite normal score."""
        rows, n = self.values.shape
        x = np.broadcast_to(x, (rows, x.shape[1]))
        ascending = self.values[:, ::-1]
        above = sum(_at(self._weight_above, n - _search(ascending, x, side)) for side in ("left", "right"))
        return np.where(np.isnan(x), np.nan, (n * (1 - above / 2) + 0.5) / (n + 1))

    def negated(self) -> "Empirical":
        return Empirical(-self.values[:, ::-1], None if self.weights is None else self.weights[:, ::-1])

    def folded(self) -> "Empirical":
        return Empirical.of(np.abs(self.values), self.weights)


@dataclass(frozen=True)
class SampleTails(Distribution):
    """The tails of a sample, of which `kept` is the `share` that lies at its two ends."""

    kept: Empirical
    share: float

    def quantile(self, u: np.ndarray) -> np.ndarray:
        return self.kept.quantile(1 - (1 - u) / self.share)

    def tail_mean(self, u: np.ndarray) -> np.ndarray:
        return self.kept.tail_mean(1 - (1 - u) / self.share)

    def cdf(self, x: np.ndarray) -> np.ndarray:
        raise NotImplementedError("the middle of the sample was left out")

    def negated(self) -> "SampleTails":
        return SampleTails(self.kept.negated(), self.share)

    def folded(self) -> "SampleTails":
        return SampleTails(self.kept.folded(), self.share)


def _at(table: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The cells of each row at its own `places`, or at those of the only row that there is of them."""
    return table[:, places[0]] if len(places) == 1 else np.take_along_axis(table, places, 1)


def _search(ascending: np.ndarray, points: np.ndarray, side: str) -> np.ndarray:
    """`searchsorted` for each row."""
    return np.array([row.searchsorted(at, side) for row, at in zip(ascending, points, strict=True)])
