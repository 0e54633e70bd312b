"""The t copula of any number of risk factors, as their loadings on independent normals.

With d factors and T days, the fitted correlation matrix is R = A A', where A (d x T) holds each factor's
weighted scores, scaled to length 1. While d <= T the loadings are a Cholesky factor of R. Beyond that they
are A itself, each day being one common factor. That is the same copula, at a cost that is linear in d, since
Woodbury's identity gives the days' weights from a T x T matrix.
"""

import math
from typing import NamedTuple

import numpy as np

from riskjobs.models.portfolio.copula import argmax
from riskjobs.models.portfolio.elliptical import NU_RANGE, fit_elliptical, pairwise_loglik, turned
from riskjobs.models.portfolio.student_scores import to_student

_WEIGHTING_ROUNDS = 2
_ROWS_AT_ONCE = 500


class Loadings(NamedTuple):
    """The `matrix` (factor, normal) times its transpose is the correlation. The first normal leads."""

    matrix: np.ndarray
    nu: float


def fit_loadings(scores: np.ndarray) -> Loadings:
    """Fit normal scores (factor, day). One factor alone has a Gaussian copula."""
    factors, days = scores.shape
    if factors <= days:
        copula = fit_elliptical(scores, student=factors > 1)
        matrix, nu = np.linalg.cholesky(copula.correlation), copula.nu
    else:
        matrix, nu = _on_days(scores)
    # Evenness goes to the market as a whole, so that no account's trades can move another's margin.
    return Loadings(turned(matrix, np.ones(factors)), nu)


def _on_days(scores: np.ndarray) -> tuple[np.ndarray, float]:
    factors, days = scores.shape
    matrix = _unit_rows(scores.copy())
    neighbours = np.vecdot(matrix[:-1], matrix[1:])
    nu = 1 / argmax(lambda x: pairwise_loglik(scores, neighbours, 1 / x), 1 / NU_RANGE[1], 1 / NU_RANGE[0])
    values = np.vstack(
        [to_student(rows, nu) for rows in np.array_split(scores, factors // _ROWS_AT_ONCE + 1)]
    )
    share = factors / (factors + days)
    for _ in range(_WEIGHTING_ROUNDS):
        # Each day's x' S^-1 x, where S = (1 - share) A A' + share I is R shrunk towards independence.
        projected = matrix.T @ values
        inner = matrix.T @ matrix + share / (1 - share) * np.eye(days)
        explained = np.einsum("ij,ij->j", projected, np.linalg.solve(inner, projected))
        distances = (np.einsum("ij,ij->j", values, values) - explained) / share
        matrix = _unit_rows(np.multiply(values, np.sqrt((nu + factors) / (nu + distances)), out=matrix))
    return matrix, nu


def _unit_rows(rows: np.ndarray) -> np.ndarray:
    """Scale each row to length 1, in place. A factor that never moved gets noise, and so is independent."""
    sizes = np.sqrt(np.vecdot(rows, rows))
    for still in np.flatnonzero(sizes == 0):
        rows[still] = np.random.default_rng(still).choice([-1.0, 1.0], rows.shape[1])
        sizes[still] = math.sqrt(rows.shape[1])
    rows /= sizes[:, None]
    return rows
