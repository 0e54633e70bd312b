"""A sample whose tail is smoothed, and extended, by a generalised Pareto distribution.

With k of n losses above the threshold u, and p = 1 - level no more than k / n:

    VaR = u + (sigma / xi) ((n p / k)^-xi - 1)
    ES  = (VaR + sigma - xi u) / (1 - xi)

Below the threshold the distribution is the sample's.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from riskjobs.models.distributions.base import Distribution
from riskjobs.models.distributions.empirical import ROUNDING, Empirical
from riskjobs.models.extreme.pareto import ParetoTail
from riskjobs.models.extreme.thresholds import excesses, thresholds
from riskjobs.models.options import ModelOptions


@dataclass(frozen=True)
class Tailed(Distribution):
    """A sample with a GPD tail: `scale` times a draw from `body`.

    Its upper tail is fitted on first use, so each side gets its own.
    """

    body: Empirical
    options: ModelOptions
    scale: np.ndarray | float = 1.0

    @cached_property
    def threshold(self) -> np.ndarray:
        return thresholds(self.body.values, self.options)

    @cached_property
    def tail(self) -> ParetoTail:
        return ParetoTail.of(excesses(self.body.values, self.threshold))

    @cached_property
    def _share(self) -> np.ndarray:
        """The tail's share of the sample, k / n. It is NaN where no tail was fitted."""
        return np.where(self.tail.fitted, self.tail.count / self.body.values.shape[1], np.nan)

    def _by_formula(self, u: np.ndarray) -> np.ndarray:
        return self.tail.fitted if self.options.tail_extrapolate else 1 - u - ROUNDING <= self._share

    def quantile(self, u: np.ndarray) -> np.ndarray:
        formula = self.threshold + self.tail.exceeded_with((1 - u) / self._share)
        return self.scale * np.where(self._by_formula(u), formula, self.body.quantile(u))

    def tail_mean(self, u: np.ndarray) -> np.ndarray:
        tail, depth = self.tail, (1 - u) / self._share
        formula = self.threshold + (tail.exceeded_with(depth) + tail.sigma) / (1 - tail.xi)
        # Below the threshold, the GPD's mean excess takes the place of the sample's.
        exchanged = np.where(tail.fitted, (tail.sigma / (1 - tail.xi) - tail.mean) / depth, 0.0)
        return self.scale * np.where(self._by_formula(u), formula, self.body.tail_mean(u) + exchanged)

    def cdf(self, x: np.ndarray) -> np.ndarray:
        x = x / self.scale
        formula = 1 - self._share * self.tail.survival(x - self.threshold)
        beyond = self.tail.fitted & (x > self.threshold)
        return np.where(beyond, formula, np.fmin(self.body.cdf(x), formula))

    @cached_property
    def _mirrored(self) -> "Tailed":
        return replace(self, body=self.body.negated())

    def negated(self) -> "Tailed":
        return self._mirrored

    def folded(self) -> "Tailed":
        return replace(self, body=self.body.folded())

    def sample(self, uniforms: np.ndarray) -> np.ndarray:
        """Draws with a GPD on either end."""
        return np.where(uniforms >= 0.5, self.quantile(uniforms), -self._mirrored.quantile(1 - uniforms))

    def remarks(self) -> np.ndarray:
        return self.tail.remarks()
