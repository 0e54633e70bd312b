"""The Clayton, Gumbel and Frank copulas: C(u) = psi(sum psi^-1(u_i)), with one parameter for all pairs.

    Clayton   psi(t) = (1 + t)^(-1/theta)                       theta > 0
    Gumbel    psi(t) = exp(-t^(1/theta))                        theta >= 1
    Frank     psi(t) = -ln(1 - (1 - e^-theta) e^-t) / theta     theta > 0

A pair that moves in opposite directions is fitted with one asset turned over, which rotates the copula; for
Frank that is a negative theta. Draws are psi(E / V), for exponential E and a frailty V whose Laplace
transform is psi (Marshall and Olkin).
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from riskjobs.models.portfolio.copula import Copula, Dependence, argmax, correlation_of
from riskjobs.models.portfolio.draws import Draws
from riskjobs.models.portfolio.student_scores import LARGEST_SCORE, read_off

# The search is over a strength that is Kendall's tau, or for Frank close to it.
_WEAKEST, _STRONGEST = 1e-5, 0.98
# Beyond this many standard errors, the sign of a correlation is certain.
_CLEAR = 4.0
_FRAILTY_UNIFORMS = special.ndtr(np.linspace(-LARGEST_SCORE, LARGEST_SCORE, 257))


class Family(ABC):
    """What an Archimedean family of copulas must provide."""

    @abstractmethod
    def theta(self, strength: float) -> float:
        """The parameter for a strength between 0, independence, and 1."""

    @abstractmethod
    def likelihood(self, scores: np.ndarray) -> Callable[[float], float]:
        """The log-likelihood of normal scores (asset, day), as a function of theta."""

    @abstractmethod
    def uniforms(self, theta: float, draws: Draws) -> np.ndarray:
        """Draws (asset, draw)."""

    @abstractmethod
    def measures(self, theta: float) -> tuple[float, float, float]:
        """Kendall's tau, and the dependence in the lower and upper tails."""


class Clayton(Family):
    """The Clayton copula.

    ln c = sum ln(1 + k theta) - (1 + theta) sum ln u - (d + 1/theta) ln(sum u^-theta - d + 1).
    """

    def theta(self, strength: float) -> float:
        return 2 * strength / (1 - strength)

    def likelihood(self, scores: np.ndarray) -> Callable[[float], float]:
        assets, days = scores.shape
        depth = -special.log_ndtr(scores)
        deepest, total = depth.max(axis=0), depth.sum()
        relative = depth - deepest

        def loglik(theta: float) -> float:
            rest = np.exp(theta * relative).sum(axis=0) - (assets - 1) * np.exp(-theta * deepest)
            logs = theta * deepest.sum() + np.log(rest).sum()
            constant = days * np.log1p(theta * np.arange(assets)).sum()
            return constant + (1 + theta) * total - (assets + 1 / theta) * logs

        return loglik

    def uniforms(self, theta: float, draws: Draws) -> np.ndarray:
        # The frailty is gamma. Where its quantile underflows, the first term of its series is exact.
        series = theta * (np.log(_FRAILTY_UNIFORMS) + math.lgamma(1 + 1 / theta))
        exact = np.log(np.maximum(special.gammaincinv(1 / theta, _FRAILTY_UNIFORMS), 1e-300))
        ratio = draws.log_exponentials[2:] - read_off(
            np.where(series < -600, series, exact), draws.normals[0]
        )
        return np.exp(-(np.maximum(ratio, 0) + np.log1p(np.exp(-np.abs(ratio)))) / theta)

    def measures(self, theta: float) -> tuple[float, float, float]:
        return theta / (theta + 2), 2 ** (-1 / theta), 0.0


class Gumbel(Family):
    """The Gumbel copula.

    With l = -ln u, t = sum l^theta and x = t^(1/theta): c = e^-x t^-d P(x) prod(theta l^(theta-1) / u).
    """

    def theta(self, strength: float) -> float:
        return 1 / (1 - strength)

    def likelihood(self, scores: np.ndarray) -> Callable[[float], float]:
        assets = len(scores)
        depth = -special.log_ndtr(scores)
        logs = np.log(depth)
        deepest, total, total_log = logs.max(axis=0), depth.sum(), logs.sum()
        relative = logs - deepest

        def loglik(theta: float) -> float:
            log_t = theta * deepest + np.log(np.exp(theta * relative).sum(axis=0))
            polynomial = _derive(assets, lambda order, k: (order - k / theta, np.full(order, 1 / theta)))
            polynomial -= math.log(theta)
            joint = _log_polynomial(polynomial, log_t / theta) - np.exp(log_t / theta) - assets * log_t
            return joint.sum() + scores.size * math.log(theta) + (theta - 1) * total_log + total

        return loglik

    def uniforms(self, theta: float, draws: Draws) -> np.ndarray:
        # The frailty is positive stable, by Kanter's formula; this is its logarithm over theta.
        alpha, angle = 1 / theta, np.pi * draws.uniforms[0]
        frailty = alpha * np.log(np.sin(alpha * angle)) - np.log(np.sin(angle))
        frailty += (1 - alpha) * (np.log(np.sin((1 - alpha) * angle)) - draws.log_exponentials[1])
        return np.exp(-np.exp(alpha * draws.log_exponentials[2:] - frailty))

    def measures(self, theta: float) -> tuple[float, float, float]:
        return 1 - 1 / theta, 0.0, 2 - 2 ** (1 / theta)


class Frank(Family):
    """The Frank copula. c = Li_(1-d)(h) prod(theta / (e^(theta u) - 1)) / theta.

    Here h = prod(1 - e^(-theta u)) / (1 - e^-theta)^(d-1), and Li is a polynomial in h / (1 - h).
    """

    def theta(self, strength: float) -> float:
        return 4 * strength / (1 - strength)

    def likelihood(self, scores: np.ndarray) -> Callable[[float], float]:
        assets, days = scores.shape
        uniforms = special.ndtr(scores)

        def loglik(theta: float) -> float:
            log_product = _log_complement(theta * uniforms).sum(axis=0)
            log_h = log_product - (assets - 1) * _log_complement(np.array(theta))
            joint = _log_polynomial(_polylogarithm(assets), log_h - np.log(-np.expm1(log_h))) - log_product
            return joint.sum() + days * (assets - 1) * math.log(theta) - theta * uniforms.sum()

        return loglik

    def uniforms(self, theta: float, draws: Draws) -> np.ndarray:
        # The frailty is logarithmic, by Kemp's mixture of geometric distributions.
        frailty = np.floor(1 + np.log(draws.uniforms[1]) / _log_complement(theta * draws.uniforms[0]))
        rest = -np.expm1(-np.exp(draws.log_exponentials[2:]) / frailty)
        return -np.log(rest + (1 - rest) * math.exp(-theta)) / theta

    def measures(self, theta: float) -> tuple[float, float, float]:
        if theta < 0.01:
            return theta / 9, 0.0, 0.0
        rest = -math.expm1(-theta)
        debye = (theta * math.log(rest) - special.spence(rest) + math.pi**2 / 6) / theta
        return 1 + 4 * (debye - 1) / theta, 0.0, 0.0


FAMILIES: dict[str, Family] = {"clayton": Clayton(), "gumbel": Gumbel(), "frank": Frank()}


@dataclass(frozen=True)
class Archimedean(Copula):
    """A fitted Archimedean copula.

    A `rotation` of 90 degrees turns over the first asset of a pair, and one of 270 the second.
    """

    family: Family
    theta: float
    rotation: int

    @property
    def params(self) -> dict[str, float]:
        if isinstance(self.family, Frank):
            return {"theta": -self.theta if self.rotation else self.theta}
        return {"theta": self.theta, "rotation": self.rotation}

    @property
    def free_params(self) -> int:
        return 1

    def dependence(self, first: np.ndarray, second: np.ndarray) -> Dependence:
        tau, lower, upper = self.family.measures(self.theta)
        measures = (-tau, 0.0, 0.0, lower + upper) if self.rotation else (tau, lower, upper, 0.0)
        return Dependence(*(np.full(len(first), measure) for measure in measures))

    def draw(self, draws: Draws, direction: np.ndarray) -> np.ndarray:
        uniforms = np.clip(self.family.uniforms(self.theta, draws), 1e-11, 1 - 1e-11)
        return _rotated(special.ndtri(uniforms), self.rotation)


def fit_archimedean(scores: np.ndarray, family: Family) -> Archimedean:
    """Fit normal scores (asset, day)."""
    assets, days = scores.shape
    lowest = correlation_of(scores).min() * math.sqrt(days)
    rotations = [0] if assets > 2 or lowest > -_CLEAR else []
    if assets == 2 and lowest < _CLEAR:
        rotations += [90] if isinstance(family, Frank) else [90, 270]
    loglik, strength, rotation = max(_best(_rotated(scores, angle), family, angle) for angle in rotations)
    bound = ""
    if strength == _STRONGEST:
        bound = "the copula is at its bound of strongest dependence"
    elif assets > 2 and strength == _WEAKEST:
        bound = "the copula is at its bound, independence: beyond a pair it has no negative dependence"
    elif assets > 2 and lowest < -_CLEAR:
        bound = "some assets move in opposite directions, which is beyond this copula's bound"
    return Archimedean(assets, loglik, bound, family, family.theta(strength), rotation)


def _best(scores: np.ndarray, family: Family, rotation: int) -> tuple[float, float, int]:
    loglik = family.likelihood(scores)
    strength = argmax(lambda strength: loglik(family.theta(strength)), _WEAKEST, _STRONGEST)
    return float(loglik(family.theta(strength))), strength, rotation


def _rotated(scores: np.ndarray, rotation: int) -> np.ndarray:
    return scores * np.array([[-1.0], [1.0]] if rotation == 90 else [[1.0], [-1.0]]) if rotation else scores


def _log_complement(x: np.ndarray) -> np.ndarray:
    """ln(1 - e^-x), accurate at both ends."""
    return np.where(x < 15, np.log(-np.expm1(-x)), -np.exp(-x))


def _derive(assets: int, factors: Callable[[int, np.ndarray], tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """The log coefficients of x^1 to x^assets in a generator's last derivative, the first being x.

    Each derivative keeps a multiple of x^k and raises another to x^(k+1); `factors` gives the two.
    """
    logs = np.zeros(1)
    for order in range(1, assets):
        kept, raised = logs + np.log(factors(order, np.arange(1, order + 1)))
        logs = np.concatenate([kept[:1], np.logaddexp(kept[1:], raised[:-1]), raised[-1:]])
    return logs


@cache
def _polylogarithm(assets: int) -> np.ndarray:
    return _derive(assets, lambda order, k: (k, k))


def _log_polynomial(log_coefficients: np.ndarray, log_x: np.ndarray) -> np.ndarray:
    terms = log_coefficients[:, None] + np.arange(1, len(log_coefficients) + 1)[:, None] * log_x
    largest = terms.max(axis=0)
    return largest + np.log(np.exp(terms - largest).sum(axis=0))
