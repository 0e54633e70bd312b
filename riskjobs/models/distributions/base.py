"""What every predictive distribution offers, and the losses that follow from it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

import numpy as np

from riskjobs.models.distributions.spectrum import shortfall_rule

Side = Literal["long", "short", "both"]


class Distribution(ABC):
    """A batch of distributions, one a row.

    Arguments have the shape (rows, k), or (1, k) when all rows share them; results have (rows, k).
    """

    @abstractmethod
    def quantile(self, u: np.ndarray) -> np.ndarray:
        """The value with probability 1 - u beyond it."""

    @abstractmethod
    def tail_mean(self, u: np.ndarray) -> np.ndarray:
        """The mean of the highest 1 - u of the distribution."""

    @abstractmethod
    def cdf(self, x: np.ndarray) -> np.ndarray:
        """The probability of x or less."""

    @abstractmethod
    def negated(self) -> "Distribution":
        """The distribution of -X."""

    def spectral(self, aversion: float) -> np.ndarray:
        """The exponential spectral risk measure, of shape (rows, 1)."""
        levels, weights = shortfall_rule(aversion)
        return self.tail_mean(levels) @ weights[:, None]

    def remarks(self) -> np.ndarray | None:
        """For each row, the limits that this distribution ran into; empty on a good day."""
        return None

    def folded(self) -> "Distribution":
        """The distribution of |X|."""
        return Folded(self, self.negated())

    def sample(self, uniforms: np.ndarray) -> np.ndarray:
        """Draws by inversion, so that the caller decides on the random numbers."""
        return self.quantile(uniforms)

    def loss(self, side: Side) -> "Distribution":
        """The distribution of a side's loss, this being that of the return."""
        if side == "long":
            return self.negated()
        return self if side == "short" else self.folded()


def realised_loss(returns: np.ndarray, side: Side) -> np.ndarray:
    """What a side lost on `returns`."""
    if side == "long":
        return 0.0 - returns
    return returns if side == "short" else np.abs(returns)


@dataclass(frozen=True)
class Folded(Distribution):
    """|X| for a continuous X, from the two tails of X."""

    upper: Distribution
    lower: Distribution

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return np.maximum(self.upper.cdf(x) + self.lower.cdf(x) - 1, 0)

    def quantile(self, u: np.ndarray) -> np.ndarray:
        # The root lies between the points at which each tail holds half. Illinois false position finds it.
        up, down = self.upper.quantile((1 + u) / 2), self.lower.quantile((1 + u) / 2)
        other, root = np.maximum(np.minimum(up, down), 0), np.maximum(up, down)
        other_miss, miss = self.cdf(other) - u, self.cdf(root) - u
        for _ in range(100):
            searching = (np.abs(miss) > 1e-11 * (1 - u) + 1e-15) & (miss * other_miss < 0)
            if not searching.any():
                break
            guess = root - miss * (root - other) / np.where(searching, miss - other_miss, np.inf)
            guess_miss = self.cdf(guess) - u
            crossed = guess_miss * miss < 0
            other, other_miss = np.where(crossed, root, other), np.where(crossed, miss, other_miss / 2)
            root, miss = guess, guess_miss
        return root

    def tail_mean(self, u: np.ndarray) -> np.ndarray:
        threshold = self.quantile(u)
        excess = np.zeros_like(threshold)
        for tail in (self.upper, self.lower):
            below = np.clip(tail.cdf(threshold), 1e-15, 1 - 1e-15)
            excess += (1 - below) * (tail.tail_mean(below) - threshold)
        return threshold + excess / (1 - u)

    def negated(self) -> Distribution:
        raise NotImplementedError("an absolute move is already a loss, and has no other side")


@dataclass(frozen=True)
class FoldedSymmetric(Distribution):
    """|X| for an X that is symmetric about zero, so that each tail holds half."""

    whole: Distribution

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return np.maximum(2 * self.whole.cdf(x) - 1, 0)

    def quantile(self, u: np.ndarray) -> np.ndarray:
        return self.whole.quantile((1 + u) / 2)

    def tail_mean(self, u: np.ndarray) -> np.ndarray:
        return self.whole.tail_mean((1 + u) / 2)

    def negated(self) -> Distribution:
        raise NotImplementedError("an absolute move is already a loss, and has no other side")
