"""The random numbers behind forecasts of more than one day."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.stats import qmc

from riskjobs.models.distributions.base import Distribution
from riskjobs.models.distributions.empirical import Empirical

PATHS = 2**14


@cache
def common_uniforms(dimensions: int, paths: int = PATHS) -> np.ndarray:
    """Scrambled Sobol points (dimension, path). Every day uses the same, so noise cannot move a margin."""
    points = qmc.Sobol(dimensions, rng=np.random.default_rng(dimensions)).random(paths)
    uniforms = np.ascontiguousarray(points.T) + 2.0**-31  # the middle of Sobol's cell: never exactly 0
    uniforms.flags.writeable = False
    return uniforms


def common_shocks(errors: Distribution, horizon: int) -> np.ndarray:
    """Draws (day, path) from a single row of errors."""
    return errors.sample(common_uniforms(horizon).reshape(1, -1)).reshape(horizon, -1)


def summed_paths(paths: Callable[[int], np.ndarray], rows: np.ndarray) -> Distribution:
    """The distribution of the total return, given each row's simulated returns (day, path)."""
    return Empirical.of(np.stack([paths(row).sum(axis=0) for row in rows]))
