"""The residuals of `range`, drawn towards a tail that many series share.

The 10th worst of 1,000 residuals is a noisy estimate of their 99% quantile. Each ranked residual therefore
moves halfway to the same quantile of a Student distribution with the same mean |z|, but by at most 6%: a
limited translation (Efron and Morris, 1971), which leaves a series with unusual tails nearly its own.
"""

from functools import lru_cache

import numpy as np
from scipy import special

_PULL, _FURTHEST = 0.5, 0.06


def pooled(ranked: np.ndarray, degrees: tuple[float, float]) -> np.ndarray:
    """Draw the residuals towards the pooled tail.

    `ranked` are ascending residuals (window, rank), and `degrees` those of the lower and upper tail.
    """
    shared = np.abs(ranked).mean(axis=1, keepdims=True) * _student_ranks(ranked.shape[1], degrees)
    reach = _FURTHEST * np.abs(ranked)
    return ranked + np.clip(_PULL * (shared - ranked), -reach, reach)


@lru_cache(maxsize=16)
def _student_ranks(n: int, degrees: tuple[float, float]) -> np.ndarray:
    """Quantiles in the middle of `n` equal cells, in units of the mean absolute value."""
    levels = (np.arange(n) + 0.5) / n
    nu = np.where(levels < 0.5, *degrees)
    mean_absolute = 2 * np.sqrt(nu) / (nu - 1) / special.beta(nu / 2, 0.5)
    return special.stdtrit(nu, levels) / mean_absolute
