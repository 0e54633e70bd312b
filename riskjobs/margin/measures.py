"""The risk measure that a margin is set by."""

import math
from typing import NamedTuple

import numpy as np

from riskjobs.models.distributions.base import Distribution
from riskjobs.models.distributions.empirical import Empirical

_CELLS_AT_ONCE = 100_000


class RiskMeasure(NamedTuple):
    """A policy's `measure` and `level`, and the risk aversion of a spectral one."""

    name: str
    level: float
    risk_aversion: float

    def of(self, loss: Distribution) -> np.ndarray:
        """Return the measure of each row of `loss`.

        These have no confidence interval, so its upper end is the figure.
        """
        if self.name == "spectral":
            return loss.spectral(self.risk_aversion)[:, 0]
        level = np.array([[self.level]])
        return (loss.quantile(level) if self.name.startswith("var") else loss.tail_mean(level))[:, 0]

    def of_samples(self, losses: np.ndarray) -> np.ndarray:
        """The measure of each row of equally likely `losses`, and at least 0. The rows are reordered."""
        count = losses.shape[1]
        kept = math.ceil(count * (1 - self.level)) + 1
        if self.name == "spectral" or kept >= count:
            return np.maximum(self.of(Empirical.of(losses)), 0)
        # Finding the tail takes a fifth of the time of sorting everything.
        losses.partition(count - kept, axis=1)
        within_tail = self._replace(level=1 - (1 - self.level) * count / kept)
        return np.maximum(within_tail.of(Empirical.of(losses[:, -kept:])), 0)

    def of_both_sides(self, gains: np.ndarray) -> np.ndarray:
        """The measure of a long and of a short, as (side, line), from a long's `gains` (line, scenario)."""
        step = max(_CELLS_AT_ONCE // max(gains.shape[1], 1), 1)
        found = np.zeros((2, len(gains)))
        for first in range(0, len(gains), step):
            block = gains[first : first + step]
            found[:, first : first + step] = self.of_samples(np.vstack([-block, block])).reshape(2, -1)
        return found
