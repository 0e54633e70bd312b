"""EGARCH's |z| puts a kink in the likelihood wherever the mean makes a residual zero.

Half of the kinks are notches, and a search stops on the near side of one though the far side may be higher.
The gain is some 1e-3 in log-likelihood at most, unless many returns are equal.
"""

import numpy as np

from riskjobs.models.kernels.optimiser import Objective, Peaks, maximise
from riskjobs.models.kernels.parts.garch_filter import ROOT

# In units of the window's root mean square: a notch further from the maximum than this seldom hides more.
_REACH = 0.001
_JUST_ACROSS = 1e-5
_MOST_NOTCHES = 4


def cross_notches(problem: Objective, samples: np.ndarray, maxima: Peaks, tolerance: float) -> None:
    """Search again from across each near notch that could hide a higher maximum, and keep the highest."""
    from riskjobs.models.kernels.egarch import WEIGHT  # compiles on import

    theta, anchor, means = maxima.theta, np.array([True]), samples.shape[1]
    residuals = samples[:, 0] - theta[:, :1]
    if means > 1:
        residuals -= theta[:, 1:2] * samples[:, 1]
    near = (np.abs(residuals) < _REACH) & (np.abs(residuals) > _JUST_ACROSS)
    gradient, hessian = np.zeros(theta.shape[1]), np.zeros((theta.shape[1],) * 2)
    work = np.zeros((problem.work_rows, samples.shape[2] + 1))
    for row in np.flatnonzero(near.any(axis=1) & maxima.converged):
        problem.likelihood(theta[row], samples[row], problem.switches, gradient, hessian, work)
        days = np.flatnonzero(near[row])
        lifts = 2 * theta[row, means + 1] * work[WEIGHT, days] * work[ROOT, days]
        if moves := _promising(residuals[row, days].tolist(), lifts.tolist(), -hessian[0, 0]):
            starts = np.tile(theta[row], (1 + len(moves), 1))
            starts[1:, 0] += moves
            theta[row] = maximise(problem, samples[row : row + 1], starts, anchor, tolerance).theta[0]


def _promising(kinks: list[float], lifts: list[float], curvature: float) -> list[float]:
    """Moves of mu across the notches that lift the slope by about as much as it has fallen on the way there.

    The other parameters follow mu and flatten the fall, so a third of it is enough.
    """
    notches = [(kink, lift) for kink, lift in zip(kinks, lifts, strict=True) if lift > 0]
    found = {
        kink
        for kink, _ in notches
        if sum(lift for other, lift in notches if 0 < other / kink <= 1) > curvature * abs(kink) / 3
    }
    return [kink + np.copysign(_JUST_ACROSS, kink) for kink in sorted(found, key=abs)[:_MOST_NOTCHES]]
