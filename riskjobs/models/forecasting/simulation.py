"""The random numbers behind forecasts of more than one day."""

from collections.abc import Callable
from functools import cache

import numpy as np

from riskjobs.models.distributions.base import Distribution
from riskjobs.models.distributions.empirical import Empirical

PATHS = 2**14
_CELL_MIDDLES = (np.arange(PATHS)[None] + 0.5) / PATHS


@cache
def common_uniforms(dimensions: int, paths: int = PATHS) -> np.ndarray:
    """Scrambled Sobol points (dimension, path). Every day uses the same, so noise cannot move a margin."""
    from scipy.stats import qmc  # slow to import, and one-day forecasts do without

    points = qmc.Sobol(dimensions, rng=np.random.default_rng(dimensions)).random(paths)
    uniforms = np.ascontiguousarray(points.T) + 2.0**-31  # the middle of Sobol's cell: never exactly 0
    uniforms.flags.writeable = False
    return uniforms


def common_shocks(errors: Distribution, horizon: int) -> np.ndarray:
    """Draws (day, path) from a single row of errors.

    Each day's points fall one in each of `PATHS` equal cells, so one table of quantiles serves all days.
    """
    return errors.sample(_CELL_MIDDLES)[0].take(_cells(horizon))


@cache
def _cells(horizon: int) -> np.ndarray:
    return (common_uniforms(horizon) * PATHS).astype(np.intp)


def summed_paths(paths: Callable[[int], np.ndarray], rows: np.ndarray) -> Distribution:
    """The distribution of the total return, given each row's simulated returns (day, path)."""
    return Empirical.of(np.stack([paths(row).sum(axis=0) for row in rows]))


def variance_ceiling(returns: np.ndarray, variance: float) -> float:
    """Cap EGARCH's simulated volatility at the window's largest move, or at 4 times the first day's.

    With heavy-tailed errors the uncapped variance has no mean, and one wild path would decide ES.
    """
    return max(float(np.abs(returns).max()) ** 2, 16 * variance)
