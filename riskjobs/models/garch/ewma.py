"""`ewma`: h' = decay h + (1 - decay) r^2, with normal errors and zero mean. Nothing is estimated.

This is the model of J.P. Morgan's RiskMetrics (1996).
"""

from dataclasses import dataclass

import numpy as np

from riskjobs.models.base import Estimates, Fits, Model
from riskjobs.models.distributions.base import Distribution
from riskjobs.models.distributions.parametric import Normal, Scaled
from riskjobs.models.forecasting.simulation import common_shocks, summed_paths
from riskjobs.models.options import ModelOptions
from riskjobs.models.series import Windows


def ewma_volatility(windows: Windows, decay: float) -> np.ndarray:
    """The volatility after each window, the recursion starting at the window's mean square."""
    weights = (1 - decay) * decay ** np.arange(windows.length)[::-1]
    recent = np.einsum("ij,ij,j->i", windows.returns, windows.returns, weights)
    return np.sqrt(recent + decay**windows.length * windows.size**2)


@dataclass(frozen=True)
class EwmaFits(Fits):
    """The EWMA volatilities of a batch of windows."""

    decay: float
    estimates: Estimates

    def distribution(self, horizon: int, rows: np.ndarray) -> Distribution:
        volatility = self.estimates.state["volatility"]
        if horizon == 1:
            return Scaled(Normal(), np.zeros((len(rows), 1)), volatility[rows, None])
        shocks = common_shocks(Normal(), horizon)
        growth = np.cumprod(self.decay + (1 - self.decay) * shocks[:-1] ** 2, axis=0)
        unit_paths = np.vstack([shocks[:1], shocks[1:] * np.sqrt(growth)])
        return summed_paths(lambda row: volatility[row] * unit_paths, rows)


class Ewma(Model):
    """The EWMA model of RiskMetrics."""

    min_returns = 20

    def __init__(self, options: ModelOptions) -> None:
        self.decay = options.ewma_decay

    def fit(self, windows: Windows) -> Fits:
        params = {"decay": np.full(len(windows), self.decay)}
        return EwmaFits(self.decay, Estimates(params, {"volatility": ewma_volatility(windows, self.decay)}))
