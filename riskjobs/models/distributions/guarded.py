"""A model's distribution with the two guards of a published figure: a floor and a fallback."""

from dataclasses import dataclass

import numpy as np

from riskjobs.models.distributions.base import Distribution

# The floor leaves the body of the distribution alone, so that it cannot bend the PIT of ordinary days.
FLOORED_FROM = 0.9


@dataclass(frozen=True)
class Guarded(Distribution):
    """A model's loss, whose tail is never below `floor`, and which is `fallback` on the rows `replaced`."""

    model: Distribution
    floor: Distribution
    fallback: Distribution
    replaced: np.ndarray

    def quantile(self, u: np.ndarray) -> np.ndarray:
        floor = np.where(u >= FLOORED_FROM, self.floor.quantile(u), -np.inf)
        return self._choose(np.maximum(self.model.quantile(u), floor), "quantile", u)

    def tail_mean(self, u: np.ndarray) -> np.ndarray:
        floor = np.where(u >= FLOORED_FROM, self.floor.tail_mean(u), -np.inf)
        return self._choose(np.maximum(self.model.tail_mean(u), floor), "tail_mean", u)

    def spectral(self, aversion: float) -> np.ndarray:
        figures = np.maximum(self.model.spectral(aversion), self.floor.spectral(aversion))
        return self._choose(figures, "spectral", aversion)

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return self._choose(
            np.minimum(self.model.cdf(x), np.maximum(self.floor.cdf(x), FLOORED_FROM)), "cdf", x
        )

    def negated(self) -> Distribution:
        raise NotImplementedError("a guarded loss belongs to one side")

    def _choose(self, figures: np.ndarray, method: str, argument: np.ndarray | float) -> np.ndarray:
        if not self.replaced.any():
            return figures
        return np.where(self.replaced[:, None], getattr(self.fallback, method)(argument), figures)
