"""Standard errors from the curvature of a likelihood at its maximum."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import null_space

from riskjobs.models.kernels.optimiser import Constraints


def standard_errors(
    theta: np.ndarray,
    hessian: np.ndarray,
    constraints: Constraints,
    natural: Callable[[np.ndarray], dict[str, np.ndarray]],
) -> dict[str, float]:
    """The inverse Hessian, carried by the delta method to the parameters that `natural` makes of theta.

    A bound that binds is taken as known: a parameter that it fixes has no standard error (NaN).
    """
    binding = constraints.rows[constraints.rows @ theta - constraints.limits < 1e-9]
    free = null_space(binding) if len(binding) else np.eye(len(theta))
    nudge = 1e-7 * np.eye(len(theta))
    above, below = natural(theta + nudge), natural(theta - nudge)
    information = -free.T @ hessian @ free
    if not np.isfinite(information).all() or (np.linalg.eigvalsh(information) <= 0).any():
        return dict.fromkeys(above, np.nan)
    errors = {}
    for name in above:
        slope = (above[name] - below[name]) / 2e-7
        along = slope @ free
        fixed = np.linalg.norm(along) <= 1e-9 * np.linalg.norm(slope)
        errors[name] = np.nan if fixed else float(np.sqrt(along @ np.linalg.solve(information, along)))
    return errors
