"""Run Markov-switching GARCH forwards from given random numbers, which are all (day, path)."""

import math

import numpy as np

from riskjobs.models.kernels.compiled import ANY_MATRIX, ANY_VECTOR, compiled


@compiled((ANY_VECTOR, ANY_VECTOR, ANY_MATRIX, ANY_MATRIX, ANY_MATRIX), allocates=True)
def regime_paths(
    coefficients: np.ndarray, state: np.ndarray, uniforms: np.ndarray, calm: np.ndarray, wild: np.ndarray
) -> np.ndarray:
    """Returns (day, path). `uniforms` move the chain; `calm` and `wild` are each regime's errors.

    `coefficients` are (omega, alpha, beta) for each regime, then P11 and P21. `state` is the first day's two
    variances and its probability of regime 1.
    """
    days, paths = uniforms.shape
    returns, states = np.empty((days, paths)), np.empty((paths, 3))
    for path in range(paths):
        states[path, 0], states[path, 1], states[path, 2] = state[0], state[1], state[2]
    for t in range(days):
        for path in range(paths):
            k = int(uniforms[t, path] >= states[path, 2])
            r = returns[t, path] = math.sqrt(states[path, k]) * (wild[t, path] if k else calm[t, path])
            states[path, 0] = coefficients[0] + coefficients[1] * r * r + coefficients[2] * states[path, 0]
            states[path, 1] = coefficients[3] + coefficients[4] * r * r + coefficients[5] * states[path, 1]
            states[path, 2] = coefficients[6 + k]
    return returns
