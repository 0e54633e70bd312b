"""EGARCH's |z| puts a kink in the likelihood wherever the mean makes a residual zero.

Half of the kinks are notches, and a climb stops on the near side of one though the far side may be higher.
The gain is some 1e-3 in log-likelihood at most, unless many returns are equal.
"""

import numpy as np

from riskjobs.models.kernels.optimiser import Peaks, Problem, maximise

# In units of the window's root mean square: a notch further from the peak than this seldom hides more.
_REACH = 0.001
_JUST_ACROSS = 1e-5
_MOST_KINKS = 4


def cross_notches(problem: Problem, samples: np.ndarray, peaks: Peaks, tolerance: float) -> None:
    """Climb again from just across each of the kinks nearest to mu, and keep the highest peak."""
    theta, anchor = peaks.theta, np.array([True])
    residuals = samples[:, 0] - theta[:, :1]
    if samples.shape[1] > 1:
        residuals -= theta[:, 1:2] * samples[:, 1]
    near = (np.abs(residuals) < _REACH) & (np.abs(residuals) > _JUST_ACROSS)
    for row in np.flatnonzero(near.any(axis=1) & peaks.converged):
        kinks = np.array(sorted(set(residuals[row, near[row]].tolist()), key=abs)[:_MOST_KINKS])
        moves = kinks + np.copysign(_JUST_ACROSS, kinks)
        starts = np.tile(theta[row], (1 + len(moves), 1))
        starts[1:, 0] += moves
        theta[row] = maximise(problem, samples[row : row + 1], starts, anchor, tolerance).theta[0]
