"""A mixture of normal or Student components: the next day of a model with regimes or jumps."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from riskjobs.models.distributions.base import Distribution, FoldedSymmetric


@dataclass(frozen=True)
class Mixture(Distribution):
    """A batch of mixtures.

    Every array is (row, component). `scales` are standard deviations; `nu` is None for normal ones.
    """

    weights: np.ndarray
    means: np.ndarray
    scales: np.ndarray
    nu: np.ndarray | None = None

    def cdf(self, x: np.ndarray) -> np.ndarray:
        points, x = self._for_each(x)
        return points._below(x.ravel()).reshape(x.shape)

    def quantile(self, u: np.ndarray) -> np.ndarray:
        # Each root is sought in a lower tail, where small probabilities keep their precision.
        points, u = self._for_each(u)
        sign = np.where(u > 0.5, -1.0, 1.0)
        mirrored = replace(points, means=points.means * sign.reshape(-1, 1))
        return sign * mirrored._root(np.minimum(u, 1 - u).ravel()).reshape(u.shape)

    def tail_mean(self, u: np.ndarray) -> np.ndarray:
        points, x = self._for_each(self.quantile(u))
        z = (points.means - x.reshape(-1, 1)) / points.scales
        reach = 1.0 if points.nu is None else (points.nu - 2 + z * z) / (points.nu - 1)
        excess = points.scales * (z * points._standard_cdf(z) + reach * points._standard_density(z))
        return x + (points.weights * excess).sum(axis=1).reshape(x.shape) / (1 - u)

    def negated(self) -> Distribution:
        return replace(self, means=-self.means)

    def folded(self) -> Distribution:
        return super().folded() if self.means.any() else FoldedSymmetric(self)

    def normal_scores(self, x: np.ndarray) -> np.ndarray:
        """The standard normal quantile of the PIT of one value a row, precise in both tails."""
        below, above = self._below(x), replace(self, means=-self.means)._below(-x)
        return np.sign(above - below) * special.ndtri(np.maximum(np.minimum(below, above), 1e-300))

    def _for_each(self, argument: np.ndarray) -> tuple["Mixture", np.ndarray]:
        """A mixture with a row for each entry of the argument, and that argument as (rows, k)."""
        argument = np.broadcast_to(argument, (max(len(self.weights), len(argument)), argument.shape[1]))
        rows = np.repeat(np.arange(len(argument)) % len(self.weights), argument.shape[1])
        return self._take(rows), argument

    def _take(self, rows: np.ndarray) -> "Mixture":
        nu = None if self.nu is None else self.nu[rows]
        return Mixture(self.weights[rows], self.means[rows], self.scales[rows], nu)

    def _standard_cdf(self, z: np.ndarray) -> np.ndarray:
        if self.nu is None:
            return special.ndtr(z)
        return special.stdtr(self.nu, z * np.sqrt(self.nu / (self.nu - 2)))

    def _standard_density(self, z: np.ndarray) -> np.ndarray:
        if self.nu is None:
            return np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi)
        height = 1 / (np.sqrt(self.nu - 2) * special.beta(self.nu / 2, 0.5))
        return height * (1 + z * z / (self.nu - 2)) ** (-(self.nu + 1) / 2)

    def _below(self, x: np.ndarray) -> np.ndarray:
        return (self.weights * self._standard_cdf((x[:, None] - self.means) / self.scales)).sum(axis=1)

    def _root(self, p: np.ndarray) -> np.ndarray:
        """Newton's method on the CDF's normal score, which is nearly straight, kept inside a bracket."""
        mean = (self.weights * self.means).sum(axis=1)
        spread = np.sqrt((self.weights * (self.scales**2 + (self.means - mean[:, None]) ** 2)).sum(axis=1))
        # Cantelli's inequality brackets the quantile of any distribution with this mean and variance.
        low, high = mean - spread * np.sqrt((1 - p) / p), mean + spread * np.sqrt(p / (1 - p))
        target = special.ndtri(p)
        roots = mean + spread * target
        rows = np.flatnonzero(np.isfinite(roots))
        for attempt in range(100):
            if not len(rows):
                break
            open_, x = self._take(rows), roots[rows]
            z = (x[:, None] - open_.means) / open_.scales
            density = (open_.weights / open_.scales * open_._standard_density(z)).sum(axis=1)
            with np.errstate(all="ignore"):
                score = special.ndtri(np.minimum(open_._below(x), 1.0))
                step = (target[rows] - score) * np.exp(-0.5 * score**2) / (np.sqrt(2 * np.pi) * density)
            short = score < target[rows]
            low[rows], high[rows] = np.where(short, x, low[rows]), np.where(short, high[rows], x)
            # A narrow component can send Newton's method round in circles; halving always ends.
            trusted = (x + step >= low[rows]) & (x + step <= high[rows]) & (attempt < 10)
            roots[rows] = np.where(trusted, x + step, (low[rows] + high[rows]) / 2)
            rows = rows[np.abs(roots[rows] - x) > np.where(trusted, 1e-8, 1e-13) * spread[rows]]
        return roots
