"""Normal and Student errors of unit variance, and any errors shifted and scaled."""

from dataclasses import dataclass, field

import numpy as np
import scipy
from scipy import special

from riskjobs.models.distributions.base import Distribution, FoldedSymmetric


@dataclass(frozen=True)
class Normal(Distribution):
    """The standard normal, the same for every row."""

    def quantile(self, u: np.ndarray) -> np.ndarray:
        return special.ndtri(u)

    def tail_mean(self, u: np.ndarray) -> np.ndarray:
        return np.exp(-0.5 * special.ndtri(u) ** 2) / (np.sqrt(2 * np.pi) * (1 - u))

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return special.ndtr(x)

    def negated(self) -> Distribution:
        return self

    def folded(self) -> Distribution:
        return FoldedSymmetric(self)


@dataclass(frozen=True)
class Student(Distribution):
    """Student's t scaled to unit variance; `nu` has the shape (rows, 1)."""

    nu: np.ndarray
    _known: dict[tuple, np.ndarray] = field(default_factory=dict, init=False, repr=False, compare=False)

    @property
    def _scale(self) -> np.ndarray:
        return np.sqrt((self.nu - 2) / self.nu)

    def _t(self, u: np.ndarray) -> np.ndarray:
        """The unscaled quantile. It is slow, and VaR and ES of both sides ask for the same ones."""
        key = (u.shape, u.tobytes())
        if key not in self._known:
            self._known[key] = special.stdtrit(self.nu, u)
        return self._known[key]

    def quantile(self, u: np.ndarray) -> np.ndarray:
        return self._scale * self._t(u)

    def tail_mean(self, u: np.ndarray) -> np.ndarray:
        nu, t = self.nu, self._t(u)
        density = (1 + t * t / nu) ** (-(nu + 1) / 2) / (np.sqrt(nu) * special.beta(nu / 2, 0.5))
        return self._scale * density * (nu + t * t) / ((nu - 1) * (1 - u))

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return special.stdtr(self.nu, x / self._scale)

    def negated(self) -> Distribution:
        return self

    def sample(self, uniforms: np.ndarray) -> np.ndarray:
        """Interpolate the quantile in normal scores: inverting every draw would cost 30 times as much."""
        nodes = np.linspace(-6.5, 6.5, 131)
        curves = self.quantile(special.ndtr(nodes)[None])
        scores = np.clip(special.ndtri(uniforms), nodes[0], nodes[-1])
        scores = np.broadcast_to(scores, (len(curves), scores.shape[1]))
        splines = (scipy.interpolate.CubicSpline(nodes, curve) for curve in curves)
        return np.stack([spline(row) for spline, row in zip(splines, scores, strict=True)])


@dataclass(frozen=True)
class Scaled(Distribution):
    """Continuous errors that are shifted and scaled. `location` and `scale` have the shape (rows, 1)."""

    errors: Distribution
    location: np.ndarray
    scale: np.ndarray

    def quantile(self, u: np.ndarray) -> np.ndarray:
        return self.location + self.scale * self.errors.quantile(u)

    def tail_mean(self, u: np.ndarray) -> np.ndarray:
        return self.location + self.scale * self.errors.tail_mean(u)

    def spectral(self, aversion: float) -> np.ndarray:
        return self.location + self.scale * self.errors.spectral(aversion)

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return self.errors.cdf((x - self.location) / self.scale)

    def negated(self) -> Distribution:
        return Scaled(self.errors.negated(), -self.location, self.scale)

    def sample(self, uniforms: np.ndarray) -> np.ndarray:
        return self.location + self.scale * self.errors.sample(uniforms)
