"""Historical simulation: tomorrow is a draw from the window.

`hs` weighs the days equally, so VaR is the ceil(n p)-th largest loss. `hs-age` weighs a day by
decay^age (1 - decay) / (1 - decay^n), after Boudoukh, Richardson and Whitelaw (1998).
"""

from dataclasses import dataclass, field

import numpy as np

from riskjobs.models.base import Estimates, Fits, Model
from riskjobs.models.distributions.base import Distribution
from riskjobs.models.distributions.empirical import Empirical
from riskjobs.models.forecasting.resampling import by_age, in_blocks
from riskjobs.models.options import ModelOptions
from riskjobs.models.series import Windows, overlapping


def beyond_sample(count: int, level: float) -> str:
    """Words for a level so high that a sample of `count` is not expected to reach it."""
    if count * (1 - level) >= 1 - 1e-9:
        return ""
    needed = int(np.ceil(1 / (1 - level) - 1e-6))
    return f"this is the worst of {count} returns; the level needs at least {needed}"


@dataclass(frozen=True)
class HistoricalFits(Fits):
    """Historical simulation on a batch of windows."""

    returns: np.ndarray
    decay: float | None
    estimates: Estimates = field(default_factory=Estimates)

    def distribution(self, horizon: int, rows: np.ndarray) -> Distribution:
        sample = overlapping(self.returns[rows], horizon)
        if self.decay is None:
            return Empirical.of(sample)
        weights = self.decay ** np.arange(sample.shape[1])[::-1]
        return Empirical.of(sample, weights / weights.sum())

    def replicates(self, row: int, count: int, rng: np.random.Generator) -> Fits:
        if self.decay is None:
            return HistoricalFits(in_blocks(self.returns[row], count, rng), None)
        return HistoricalFits(by_age(self.returns[row], self.decay, count, rng), self.decay)

    def sample_size(self) -> int:
        """Return the size of the sample, which for `hs-age` is Kish's effective size."""
        n = self.returns.shape[1]
        return n if self.decay is None else min(n, round((1 + self.decay) / (1 - self.decay)))

    def caveat(self, level: float, horizon: int) -> str:
        return beyond_sample(self.returns.shape[1] - horizon + 1, level)


class Historical(Model):
    """Historical simulation, with equal weights or with weights by age."""

    min_returns = 20

    def __init__(self, options: ModelOptions, aged: bool = False) -> None:
        self.decay = options.age_decay if aged else None

    def fit(self, windows: Windows) -> Fits:
        return HistoricalFits(windows.returns, self.decay)
