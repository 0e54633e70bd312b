"""The random numbers of a portfolio: scrambled Sobol points, the same on every day and for every copula."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import scipy
from scipy import special

_POINTS_AT_ONCE = 512


@dataclass(frozen=True)
class Draws:
    """`count` draws for some `assets`. Another `scramble` is an independent set, to measure the error by."""

    assets: int
    count: int
    scramble: int

    @cached_property
    def uniforms(self) -> np.ndarray:
        """Return the uniforms (2 + asset, draw), sorted by the first row, which a copula gives to what
        matters most.
        """
        points = _sobol(self.assets + 2, self.count, (0, self.scramble))
        order = np.argsort(points[0])
        for row in points:
            row[:] = row[order]
        return points

    @cached_property
    def normals(self) -> np.ndarray:
        return special.ndtri(self.uniforms)

    def independent_normals(self) -> np.ndarray:
        """A row of normals for each asset, leaving out the row that a t copula gives to its chi-squared."""
        rows = np.delete(self.uniforms[:-1], 1, axis=0)
        return special.ndtri(rows, out=rows)

    @cached_property
    def log_exponentials(self) -> np.ndarray:
        return np.log(-np.log(self.uniforms))

    def path(self, horizon: int) -> np.ndarray:
        """Which draw each path takes on each day, as (day, path).

        Every day uses each draw once, in the order of a Sobol sequence of its own. The days are then
        independent and evenly mixed, and ten of them need no more copula draws than one.
        """
        return np.arange(self.count)[None] if horizon == 1 else _orders(horizon, self.count, self.scramble)


@lru_cache(maxsize=2)
def common_draws(assets: int, count: int) -> Draws:
    return Draws(assets, count, 0)


@lru_cache(maxsize=4)
def _orders(horizon: int, count: int, scramble: int) -> np.ndarray:
    return _sobol(horizon, count, (1, scramble)).argsort(axis=1).argsort(axis=1)


def _sobol(dimensions: int, count: int, seed: tuple[int, int]) -> np.ndarray:
    engine = scipy.stats.qmc.Sobol(dimensions, rng=np.random.default_rng(seed))
    points = np.empty((dimensions, count))
    for first in range(0, count, _POINTS_AT_ONCE):
        points[:, first : first + _POINTS_AT_ONCE] = engine.random(_POINTS_AT_ONCE)[: count - first].T
    points += 2.0**-31  # half a cell, so that no point is exactly 0
    return points
