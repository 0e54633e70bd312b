"""The risk measure that a margin is set by."""

from typing import NamedTuple

import numpy as np

from riskjobs.models.distributions.base import Distribution


class RiskMeasure(NamedTuple):
    """A policy's `measure` and `level`, and the risk aversion of a spectral one."""

    name: str
    level: float
    risk_aversion: float

    def of(self, loss: Distribution) -> np.ndarray:
        """The measure of each row of `loss`. These have no interval, so its upper end is the figure."""
        if self.name == "spectral":
            return loss.spectral(self.risk_aversion)[:, 0]
        level = np.array([[self.level]])
        return (loss.quantile(level) if self.name.startswith("var") else loss.tail_mean(level))[:, 0]
