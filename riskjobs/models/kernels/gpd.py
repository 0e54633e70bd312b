"""The likelihood of the generalised Pareto distribution, with its first and second derivatives.

    ln L = -k ln sigma - L - A,    L = sum ln(1 + xi w),    A = L / xi,    w = y / sigma

`data` has one row: the k excesses y, then zeros up to the length of the longest sample in the batch.
theta is (xi, sigma).
"""

import math

import numpy as np

from riskjobs.models.kernels.compiled import LIKELIHOOD, compiled
from riskjobs.models.kernels.parts.arithmetic import sum_of_logs

WORK_ROWS = 1
# Nearer to 0 than this, dividing by xi loses more digits than A's power series does.
_NEAR_EXPONENTIAL = 1e-4


@compiled(LIKELIHOOD)
def likelihood(
    theta: np.ndarray,
    data: np.ndarray,
    switches: np.ndarray,
    gradient: np.ndarray,
    hessian: np.ndarray,
    work: np.ndarray,
) -> float:
    xi, sigma = theta[0], theta[1]
    n = data.shape[1]
    k = outside = first = second = 0.0
    for t in range(n):
        w = data[0, t] / sigma
        factor = work[0, t] = 1.0 + xi * w
        k += 1.0 if w > 0.0 else 0.0
        outside += 0.0 if factor > 0.0 else 1.0
        first += w / factor
        second += (w / factor) * (w / factor)
    if outside:
        return -math.inf
    logs = sum_of_logs(work[0], n)

    if abs(xi) < _NEAR_EXPONENTIAL:
        area = slope = bend = 0.0
        for t in range(n):
            w = data[0, t] / sigma
            x = xi * w
            area += w * (1.0 - x * (1 / 2 - x * (1 / 3 - x / 4)))
            slope -= w * w * (1 / 2 - x * (2 / 3 - x * 3 / 4))
            bend += w * w * w * (2 / 3 - x * 3 / 2)
    else:
        area = logs / xi
        slope = (first - area) / xi
        bend = -(second + 2.0 * slope) / xi

    gradient[0], gradient[1] = -first - slope, ((1.0 + xi) * first - k) / sigma
    hessian[0, 0] = second - bend
    hessian[0, 1] = hessian[1, 0] = (first - (1.0 + xi) * second) / sigma
    hessian[1, 1] = -(gradient[1] + (1.0 + xi) * (first - xi * second) / sigma) / sigma
    return -k * math.log(sigma) - logs - area
