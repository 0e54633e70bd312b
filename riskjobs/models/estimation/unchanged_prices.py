"""The floor that keeps one component of a mixture from shrinking onto days when the price stood still.

If a share z of the returns are zero, moves within about z times a typical one may have been recorded as none.
No component may be narrower than that band, so the zeros can no longer raise the likelihood without limit.
"""

import numpy as np

# The band as a share of a typical move: it is never nothing, and never so wide that it hides the jumps.
_BAND = (0.01, 0.25)
# The floor as a share of the mean square. The lower end keeps the kernels' products within floating point.
_FLOOR = (1e-7, 0.1)


def floored_samples(returns: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Return (window, 2, day): the returns, and the floor under their variance, in units of `size`."""
    samples = np.empty((len(returns), 2, returns.shape[1]))
    np.divide(returns, np.where(size > 0, size, 1.0)[:, None], out=samples[:, 0])
    moves, days = np.sort(np.abs(samples[:, 0]), axis=1), returns.shape[1]
    still = (moves == 0).sum(axis=1)
    typical = moves[np.arange(len(moves)), np.minimum((still + days) // 2, days - 1)]
    samples[:, 1] = np.clip((np.clip(still / days, *_BAND) * typical) ** 2, *_FLOOR)[:, None]
    return samples
