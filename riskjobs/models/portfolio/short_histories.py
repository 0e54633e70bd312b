"""Draws of a factor with a short history, given those of the factors that have longer ones.

The new factor's normal is z = rho b'x / sd(b'x) + sqrt(1 - rho^2) e, where b regresses its scores on the
older factors' over the days that it has (Stambaugh, 1997), and e is its own noise. It shares their
chi-squared, so together they are still one t copula, and no older factor's draw depends on whether the new
one is there.

A short history cannot support hundreds of coefficients. The regression takes the market first, and then one
older factor at a time while the gain passes the risk inflation criterion (Foster and George, 1994). The
adjusted R^2 is rho^2.
"""

import hashlib
import math

import numpy as np
from scipy import special

_DAYS_FOR_EACH_TERM = 25
_POWER_STEPS = 30
_SPANNED = 1e-8


class ConditionalDraws:
    """The factors drawn so far, with `room` for so many more.

    The established ones have these `scores` (factor, day), and their draws are `loadings` times `normals`.
    """

    def __init__(self, scores: np.ndarray, loadings: np.ndarray, normals: np.ndarray, room: int) -> None:
        market = _first_component(scores)
        self._count = len(scores) + 1
        self._scores = np.vstack([market @ scores, scores, np.zeros((room, scores.shape[1]))])
        self._loadings, self._normals = np.vstack([market @ loadings, loadings]), normals
        self._joined: list[np.ndarray] = []

    def join(self, name: str, scores: np.ndarray, closes: np.ndarray) -> np.ndarray:
        """Add a factor whose `scores` run between these `closes` of the older ones, and return its
        normals.
        """
        spans, days = np.diff(closes), slice(closes[0], closes[-1])
        known = self._scores[: self._count, days]
        if spans.max() > 1:
            known = np.add.reduceat(known, closes[:-1] - closes[0], axis=1) / np.sqrt(spans)
        chosen = _chosen(known, scores)
        weights = np.linalg.lstsq(known[chosen].T, scores)[0]
        residual = scores - weights @ known[chosen]
        left = residual @ residual / (scores @ scores) if scores.any() else 1.0
        unexplained = min(left / (1 - len(chosen) / len(scores)), 1.0)
        fitted = self._combined(np.array(chosen), weights)
        normals = math.sqrt(1 - unexplained) * fitted / (fitted.std() or 1.0)
        normals += math.sqrt(unexplained) * _noise(name, len(normals))

        self._scores[self._count] = weights @ self._scores[chosen]
        self._scores[self._count, days] = np.repeat(scores / np.sqrt(spans), spans)
        self._joined.append(normals)
        self._count += 1
        return normals

    def _combined(self, chosen: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The weighted sum of the `chosen` factors' draws."""
        later = chosen - len(self._loadings)
        total = weights[later < 0] @ self._loadings[chosen[later < 0]] @ self._normals
        return sum(
            (weight * self._joined[at] for at, weight in zip(later, weights, strict=True) if at >= 0), total
        )


def _first_component(scores: np.ndarray) -> np.ndarray:
    weights = scores @ scores[0]
    for _ in range(_POWER_STEPS):
        weights = scores @ (weights @ scores)
        weights /= np.linalg.norm(weights) or 1.0
    return weights


def _chosen(known: np.ndarray, scores: np.ndarray) -> list[int]:
    """Forward selection among the rows of `known`, starting with the first."""
    days, hurdle = len(scores), 2 * max(math.log(len(known)), 1)
    sizes = np.vecdot(known, known)
    free, residual, basis, chosen = sizes.copy(), scores.copy(), np.empty((0, days)), [0]
    while True:
        step = known[chosen[-1]] - (basis @ known[chosen[-1]]) @ basis
        step /= np.linalg.norm(step) or 1.0
        basis = np.vstack([basis, step])
        residual -= (step @ residual) * step
        free -= (known @ step) ** 2
        explained = (known @ residual) ** 2 / np.where(free > _SPANNED * sizes, free, np.inf)
        best = int(explained.argmax())
        left = max(residual @ residual, _SPANNED * days)
        if len(chosen) >= days // _DAYS_FOR_EACH_TERM or days * explained[best] <= hurdle * left:
            return chosen
        chosen.append(best)


def _noise(name: str, count: int) -> np.ndarray:
    """Evenly spaced normals, in an order that only the name decides."""
    seed = int.from_bytes(hashlib.sha256(name.encode()).digest()[:8])
    return special.ndtri((np.random.default_rng(seed).permutation(count) + 0.5) / count)
