"""The floor that keeps one component of a mixture from shrinking onto days when the price stood still.

If a share z of the returns are zero, moves within about z times a typical one may have been recorded as none.
No component may be narrower than that band, so the zeros can no longer raise the likelihood without limit.
"""

import numpy as np

# As a share of a typical move, for series in which no price repeats.
_NARROWEST = 0.01
# As a share of the mean square, so that the kernels' products stay within floating point.
_LOWEST = 1e-7


def floored_samples(returns: np.ndarray, size: np.ndarray) -> np.ndarray:
    """(window, 2, day): returns in units of `size`, then the floor under their variance in the same units."""
    samples = np.empty((len(returns), 2, returns.shape[1]))
    np.divide(returns, np.where(size > 0, size, 1.0)[:, None], out=samples[:, 0])
    moves, days = np.sort(np.abs(samples[:, 0]), axis=1), returns.shape[1]
    still = (moves == 0).sum(axis=1)
    typical = moves[np.arange(len(moves)), np.minimum((still + days) // 2, days - 1)]
    samples[:, 1] = np.maximum((np.maximum(still / days, _NARROWEST) * typical) ** 2, _LOWEST)[:, None]
    return samples
