"""The Gaussian and Student copulas, for any number of assets.

With x the t scores of a day, q = x' R^-1 x, and d assets, the Student copula's log-density is

    ln G((nu + d)/2) + (d - 1) ln G(nu/2) - d ln G((nu + 1)/2) - ln|R| / 2
        - (nu + d)/2 ln(1 + q/nu) + (nu + 1)/2 sum ln(1 + x^2/nu)

and the Gaussian's, its limit, is (x'x - q - ln|R|) / 2. The likelihood is maximised in full while there are
25 days for each asset. With fewer, or with identical assets, it has a poor maximum or none: nu then maximises
the likelihood of neighbouring pairs, and R is the scores' correlation, with the likelihood's weights.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from riskjobs.models.portfolio.copula import Copula, Dependence, argmax, correlation_of
from riskjobs.models.portfolio.draws import Draws
from riskjobs.models.portfolio.student_scores import (
    LARGEST_SCORE,
    read_off,
    roots_of_scores,
    student_of_roots,
    to_scores,
)

NU_RANGE = (2.0, 500.0)
_DAYS_FOR_EACH_ASSET = 25
_MOST_PAIRS = 40
# The smallest eigenvalue allowed. More shrinkage would understate a long book and overstate a hedge.
_SINGULAR = 1e-6
# A step that promises less log-likelihood than this is taken on trust, and ends the search.
_LAST_STEP = 1e-4
_CHI_SCORES = np.linspace(-LARGEST_SCORE, LARGEST_SCORE, 129)


@dataclass(frozen=True)
class Elliptical(Copula):
    """A fitted Gaussian or Student copula. `nu` is infinite for the Gaussian."""

    correlation: np.ndarray
    nu: float

    @property
    def params(self) -> dict[str, float]:
        mean = float(self.correlation[np.triu_indices(self.assets, 1)].mean())
        rho = {"rho" if self.assets == 2 else "mean_rho": mean}
        return rho if math.isinf(self.nu) else rho | {"nu": self.nu}

    @property
    def free_params(self) -> int:
        return math.comb(self.assets, 2) + math.isfinite(self.nu)

    def dependence(self, first: np.ndarray, second: np.ndarray) -> Dependence:
        rho = self.correlation[first, second]
        together, apart = self._tail(rho), self._tail(-rho)
        return Dependence(2 / np.pi * np.arcsin(rho), together, together, apart)

    def _tail(self, rho: np.ndarray) -> np.ndarray:
        if math.isinf(self.nu):
            return np.zeros_like(rho)
        return 2 * special.stdtr(self.nu + 1, -np.sqrt((self.nu + 1) * (1 - rho) / (1 + rho)))

    def draw(self, draws: Draws, direction: np.ndarray) -> np.ndarray:
        factor = turned(np.linalg.cholesky(self.correlation), direction)
        # The second row of the draws is kept for the chi-squared.
        normals = np.insert(factor, 1, 0.0, axis=1) @ draws.normals[:-1]
        if math.isinf(self.nu):
            return normals
        normals *= mixing(self.nu, draws)
        return np.array([to_scores(row, self.nu) for row in normals])


def mixing(nu: float, draws: Draws) -> np.ndarray:
    """Each draw's sqrt(nu / chi-squared)."""
    log_chi = np.log(special.gammaincinv(nu / 2, special.ndtr(_CHI_SCORES)) / (nu / 2))
    return np.exp(read_off(-log_chi / 2, special.ndtri(draws.uniforms[1])))


def fit_elliptical(scores: np.ndarray, student: bool) -> Elliptical:
    """Fit normal scores (asset, day)."""
    assets, days = scores.shape
    correlation = correlation_of(scores)
    singular = np.linalg.eigvalsh(correlation)[0] < _SINGULAR
    in_full = not singular and scores.any(axis=1).all() and days >= _DAYS_FOR_EACH_ASSET * assets
    nu = math.inf

    def profile(inverse_nu: float) -> float:
        nonlocal correlation
        if not in_full:
            return pairwise_loglik(scores, correlation.diagonal(1), 1 / inverse_nu)
        correlation, loglik = _maximise(_Sample.of(scores, 1 / inverse_nu), correlation)
        return loglik

    if student:
        nu = 1 / argmax(profile, 1 / NU_RANGE[1], 1 / NU_RANGE[0])
    bounds = [f"the copula's nu is {nu:g}"] if nu in NU_RANGE else []
    sample = _Sample.of(scores, nu)
    if in_full:
        correlation, loglik = _maximise(sample, correlation)
    else:
        correlation = _definite(_reweighted(sample, correlation) if student else correlation)
        loglik = math.nan if singular else sample.evaluate(correlation)[0]
    if singular:
        bounds.append(
            "the correlation matrix is nearly singular: identical assets, or fewer days than assets"
        )
    return Elliptical(assets, loglik, "; ".join(bounds), correlation, nu)


@dataclass(frozen=True)
class _Sample:
    """The t scores (asset, day) for one `nu`, and the part of the log-likelihood that R cannot change."""

    values: np.ndarray
    nu: float
    constant: float

    @classmethod
    def of(cls, scores: np.ndarray, nu: float) -> "_Sample":
        if math.isinf(nu):
            return cls(scores, nu, float(np.vdot(scores, scores)) / 2)
        roots = roots_of_scores(scores, nu)
        constant = scores.shape[1] * _log_scale(nu, len(scores)) + (nu + 1) / (2 * nu) * np.vdot(roots, roots)
        return cls(student_of_roots(roots, nu), nu, float(constant))

    def evaluate(self, correlation: np.ndarray) -> tuple[float, np.ndarray]:
        """The log-likelihood, and each day's weight in the scatter that its gradient asks for."""
        (assets, days), nu = self.values.shape, self.nu
        factor = np.linalg.cholesky(correlation)
        white = np.linalg.inv(factor) @ self.values
        q = np.einsum("ij,ij->j", white, white)
        loglik = self.constant - days * np.log(factor.diagonal()).sum()
        if math.isinf(nu):
            return loglik - q.sum() / 2, np.ones(days)
        return loglik - (nu + assets) / 2 * np.log1p(q / nu).sum(), (nu + assets) / (nu + q)


def _log_scale(nu: float, assets: int) -> float:
    return (
        math.lgamma((nu + assets) / 2)
        + (assets - 1) * math.lgamma(nu / 2)
        - assets * math.lgamma((nu + 1) / 2)
    )


def _maximise(sample: _Sample, correlation: np.ndarray) -> tuple[np.ndarray, float]:
    """The most likely correlations and their log-likelihood, by Fisher scoring."""
    loglik, weights = sample.evaluate(correlation)
    for _ in range(100):
        step, promise = _scoring_step(sample, correlation, weights)
        if promise < _LAST_STEP:
            return correlation + step, float(loglik + promise)
        while promise > 1e-8:
            try:
                reached, weights = sample.evaluate(correlation + step)
                if reached > loglik + promise / 4:
                    break
            except np.linalg.LinAlgError:
                pass
            step, promise = step / 2, promise / 2
        else:
            break
        correlation, loglik = correlation + step, reached
    return correlation, float(loglik)


def _scoring_step(sample: _Sample, correlation: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, float]:
    """The step that keeps a unit diagonal, and the rise in log-likelihood that it promises.

    The information in a step D is a tr(R^-1 D R^-1 D) / 2 - c tr(R^-1 D)^2 / 2, with c = 1 / (nu + d + 2)
    and a = 1 - 2c. Subtracting R L R, for a diagonal L, clears a step's diagonal at the least cost in it.
    """
    assets, days = sample.values.shape
    excess = (sample.values * weights) @ sample.values.T / days - correlation
    inverse, unsquared = np.linalg.inv(np.array([correlation, correlation * correlation]))
    towards, along = (
        matrix - (correlation * (unsquared @ matrix.diagonal())) @ correlation
        for matrix in (excess, correlation)
    )
    c = 1 / (sample.nu + assets + 2)
    a = 1 - 2 * c
    step = (towards + c * np.vdot(inverse, towards) / (a - c * np.vdot(inverse, along)) * along) / a
    step = (step + step.T) / 2
    np.fill_diagonal(step, 0.0)
    return step, days / 4 * float(np.vdot(inverse @ excess @ inverse, step))


def pairwise_loglik(scores: np.ndarray, neighbours: np.ndarray, nu: float) -> float:
    """The log-likelihood of neighbouring pairs, given the correlations of those `neighbours`.

    Pairs that are copies of each other are left out. If none is left, a larger nu is better.
    """
    moves = np.count_nonzero(scores, axis=1) > 0
    firsts = np.flatnonzero((np.abs(neighbours) < 1 - _SINGULAR) & moves[:-1] & moves[1:])
    if not len(firsts):
        return -1 / nu
    firsts = firsts[:: math.ceil(len(firsts) / _MOST_PAIRS)]
    roots = roots_of_scores(scores[[firsts, firsts + 1]], nu)
    x, y = student_of_roots(roots, nu)
    xx, yy, xy = x * x, y * y, x * y
    rho = neighbours[firsts]
    for step in range(3):
        q = (xx + yy - 2 * rho[:, None] * xy) / (1 - rho * rho)[:, None]
        if step < 2:
            weights = 1 / (nu + q)
            rho = np.vecdot(weights, xy) / np.sqrt(np.vecdot(weights, xx) * np.vecdot(weights, yy))
    constant = scores.shape[1] * (_log_scale(nu, 2) - np.log1p(-rho * rho) / 2).sum()
    return constant + (nu + 1) / (2 * nu) * np.vdot(roots, roots) - (nu + 2) / 2 * np.log1p(q / nu).sum()


def _reweighted(sample: _Sample, correlation: np.ndarray) -> np.ndarray:
    """Two rounds of weighting. The weights come from shrunken correlations, which cannot overfit the days."""
    assets, days = sample.values.shape
    for _ in range(2):
        weights = sample.evaluate(_definite(correlation, assets / (assets + days)))[1]
        correlation = correlation_of(sample.values * np.sqrt(weights))
    return correlation


def _definite(correlation: np.ndarray, share: float = _SINGULAR) -> np.ndarray:
    return (1 - share) * correlation + share * np.eye(len(correlation))


def turned(factor: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """Another square root of the same matrix, whose first column alone moves the sum along `direction`.

    Sobol points are at their most even in the first dimensions, which the portfolio then has to itself.
    """
    mirror = direction @ factor
    mirror[0] += np.linalg.norm(mirror)
    length = mirror @ mirror
    return factor - np.outer(factor @ mirror, mirror * (2 / length)) if length > 0 else factor
