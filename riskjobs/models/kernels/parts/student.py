"""What the degrees of freedom nu contribute to a likelihood with Student errors of unit variance.

With q = z^2 and u = 1 / (nu - 2 + q), it all follows from three sums over the n days:

    tails = sum ln(1 + q / (nu - 2)),    share = sum q u,    bend = sum q (q - 3) u^2
"""

import math

import numpy as np

from riskjobs.models.kernels.compiled import part
from riskjobs.models.kernels.parts.arithmetic import digamma_trigamma


@part
def log_density(nu: float, n: int, log_variances: float, tails: float) -> float:
    constant = math.lgamma(0.5 * (nu + 1.0)) - math.lgamma(0.5 * nu) - 0.5 * math.log(math.pi * (nu - 2.0))
    return n * constant - 0.5 * (log_variances + (nu + 1.0) * tails)


@part
def finish_shape(
    nu: float, n: int, sums: tuple[float, float, float], gradient: np.ndarray, hessian: np.ndarray
) -> None:
    """Fill in the last parameter's derivatives, given the mixed ones by nu in the Hessian's last row.

    That parameter is 1/nu, in which the likelihood is nearer to a parabola.
    """
    tails, share, bend = sums
    c, last = nu - 2.0, len(gradient) - 1
    upper, upper_slope = digamma_trigamma(0.5 * (nu + 1.0))
    lower, lower_slope = digamma_trigamma(0.5 * nu)
    first = 0.5 * (n * (upper - lower - 1.0 / c) - tails + (nu + 1.0) * share / c)
    second = n * (0.25 * (upper_slope - lower_slope) + 0.5 / (c * c))
    second += 0.5 * (share + bend - (nu + 1.0) * share / c) / c
    for j in range(last):
        hessian[j, last] = hessian[last, j] = -nu * nu * hessian[last, j]
    gradient[last] = -nu * nu * first
    hessian[last, last] = nu * nu * nu * (nu * second + 2.0 * first)
