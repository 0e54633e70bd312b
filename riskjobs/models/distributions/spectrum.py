"""The weights of the exponential spectral risk measure (Acerbi, 2002; Cotter and Dowd, 2006).

It weighs the quantile with p beyond it by phi(p) = k e^(-kp) / (1 - e^(-k)), k being risk aversion.
Integrating by parts makes it an average of ES(p), of density k p phi(p) and with an atom phi(1) on the mean.
"""

from functools import cache

import numpy as np
import scipy

_NODES = 8


def weight_beyond(p: np.ndarray, aversion: float) -> np.ndarray:
    """The weight on the worst p of a distribution."""
    return np.expm1(-aversion * p) / np.expm1(-aversion)


@cache
def shortfall_rule(aversion: float) -> tuple[np.ndarray, np.ndarray]:
    """Levels (1, node), and the weights that turn ES at those levels into the spectral measure.

    This is the Gauss rule in x = sqrt(-ln p), in which ES is smooth for thin tails and heavy ones alike.
    """
    grid, widths = np.polynomial.legendre.leggauss(200)
    reach = np.sqrt(np.log1p(aversion) + 13)
    x = np.append(reach * (grid + 1) / 2, 0.0)
    p = np.exp(-x * x)
    mass = np.exp(-aversion * p) * np.append(aversion * p[:-1] ** 2 * x[:-1] * reach * widths, 1.0)

    # Stieltjes' recurrence for the polynomials orthonormal under that mass, then Golub and Welsch.
    before, current = np.zeros_like(x), np.sqrt(mass / mass.sum())
    diagonal, beside = [], [0.0]
    for _ in range(_NODES):
        diagonal.append(current @ (x * current))
        following = (x - diagonal[-1]) * current - beside[-1] * before
        beside.append(float(np.linalg.norm(following)))
        before, current = current, following / beside[-1]
    nodes, vectors = scipy.linalg.eigh_tridiagonal(diagonal, beside[1:-1])
    return -np.expm1(-nodes * nodes)[None], vectors[0] ** 2
