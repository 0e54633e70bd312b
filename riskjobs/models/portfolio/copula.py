"""What a fitted copula offers. Uniforms travel as normal scores, which keep their digits in the tails."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from riskjobs.models.portfolio.draws import Draws

# Far below the standard error of tau or of 1 / nu.
_PRECISION = 1e-4


@dataclass(frozen=True)
class Dependence:
    """Each pair's Kendall's tau, and its limiting chance of sharing an extreme day.

    Both fall in the `lower_tail`, both rise in the `upper_tail`, and they part in the `opposite_tail`.
    """

    tau: np.ndarray
    lower_tail: np.ndarray
    upper_tail: np.ndarray
    opposite_tail: np.ndarray


@dataclass(frozen=True)
class Copula(ABC):
    """A fitted copula.

    `bound` says which limit the fit sits on, if any. `loglik` is NaN if there is no maximum.
    """

    assets: int
    loglik: float
    bound: str

    @property
    @abstractmethod
    def params(self) -> dict[str, float]:
        """The parameters by name, or a summary of them."""

    @property
    @abstractmethod
    def free_params(self) -> int:
        """How many parameters were estimated."""

    @abstractmethod
    def dependence(self, first: np.ndarray, second: np.ndarray) -> Dependence:
        """Return the dependence of the pairs of assets at these positions."""

    @abstractmethod
    def draw(self, draws: Draws, direction: np.ndarray) -> np.ndarray:
        """Normal scores (asset, draw). `direction` weighs them in the sum that is wanted most precisely."""

    @property
    def summary(self) -> dict[str, float]:
        """The dependence averaged over all pairs, and Akaike's criterion."""
        pairs = vars(self.dependence(*np.triu_indices(self.assets, 1)))
        aic = 2 * self.free_params - 2 * self.loglik
        return {name: float(values.mean()) for name, values in pairs.items()} | {"aic": aic}


def argmax(loglik: Callable[[float], float], low: float, high: float) -> float:
    """Where a likelihood of one parameter is highest: exactly `low` or `high` if it rises towards either."""
    # Many fits end at `low`, which the search would take 25 steps to creep up to.
    if loglik(low) > loglik(low + 2 * _PRECISION):
        return low
    options = {"xatol": _PRECISION}
    found = scipy.optimize.minimize_scalar(
        lambda x: -loglik(x), bounds=(low, high), method="bounded", options=options
    ).x
    return next((end for end in (low, high) if abs(found - end) < 2 * _PRECISION), float(found))


def correlation_of(values: np.ndarray) -> np.ndarray:
    """The correlations about zero of (asset, day). An asset that is always zero is independent."""
    moments = values @ values.T
    size = np.sqrt(np.maximum(moments.diagonal(), 1e-300))
    correlation = moments / size / size[:, None]
    np.fill_diagonal(correlation, 1.0)
    return correlation
