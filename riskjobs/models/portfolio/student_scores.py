"""Student's t to normal scores of the same probability, and back, by table.

Both directions go through the root w = sign(t) sqrt(nu ln(1 + t^2 / nu)), which is so nearly the normal
score that a small table is right to 1e-5. It costs a twentieth of the special functions.
"""

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

LARGEST_SCORE = 6.5
_GRID = np.linspace(-LARGEST_SCORE, LARGEST_SCORE, 1025)
_DEGREE = 19


def read_off(table: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Interpolate in a table whose entries are evenly spaced from -LARGEST_SCORE to LARGEST_SCORE."""
    last = len(table) - 1
    place = np.clip(scores * (last / (2 * LARGEST_SCORE)) + last / 2, 0, last - 1e-9)
    cell = place.astype(np.intp)
    place -= cell
    return table.take(cell) + place * (table[1:] - table[:-1]).take(cell)


def roots_of_scores(scores: np.ndarray, nu: float) -> np.ndarray:
    return read_off(_table(0, nu), scores)


def student_of_roots(roots: np.ndarray, nu: float) -> np.ndarray:
    return np.copysign(np.sqrt(nu * np.expm1(roots * roots / nu)), roots)


def to_student(scores: np.ndarray, nu: float) -> np.ndarray:
    """The t, with `nu` >= 2 degrees of freedom, that has each normal score's probability."""
    return student_of_roots(roots_of_scores(scores, nu), nu)


def to_scores(student: np.ndarray, nu: float) -> np.ndarray:
    return read_off(_table(1, nu), _roots(student, nu))


def _roots(student: np.ndarray, nu: float | np.ndarray) -> np.ndarray:
    return np.copysign(np.sqrt(nu * np.log1p(student * student / nu)), student)


def _table(direction: int, nu: float) -> np.ndarray:
    return np.cos(np.arange(_DEGREE + 1) * np.arccos(4 / nu - 1)) @ _coefficients()[direction]


@cache
def _coefficients() -> tuple[np.ndarray, np.ndarray]:
    """Chebyshev series in 4 / nu - 1, at each point of the grid: of the root, and of the score."""
    nodes = chebyshev.chebpts1(_DEGREE + 1)
    nu, lower = 4 / (nodes[:, None] + 1), _GRID[: len(_GRID) // 2]
    roots = _roots(special.stdtrit(nu, special.ndtr(lower)), nu)
    scores = special.ndtri(special.stdtr(nu, -np.sqrt(nu * np.expm1(lower**2 / nu))))
    forward, back = (np.hstack([half, 0 * nu, -half[:, ::-1]]) for half in (roots, scores))
    return chebyshev.chebfit(nodes, forward, _DEGREE), chebyshev.chebfit(nodes, back, _DEGREE)
