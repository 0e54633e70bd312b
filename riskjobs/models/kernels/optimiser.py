"""The one optimiser: constrained Newton climbs over a batch of samples, each warm-started from the last.

A likelihood is passed as a function pointer, so this file is compiled and cached once for all of them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numba import types

from riskjobs.models.kernels.compiled import LIKELIHOOD, MATRIX, STACK, SWITCHES, VECTOR, compiled, part
from riskjobs.models.kernels.newton_step import newton_step, step_space

_MAX_STEPS = 200
# A new day that moves the peak this far, in log-likelihood, may have raised another peak above it.
_UPHEAVAL = 0.5


@dataclass(frozen=True)
class Constraints:
    """The feasible set `rows @ theta >= limits`, with words for each bound."""

    rows: np.ndarray
    limits: np.ndarray
    labels: tuple[str, ...]

    @classmethod
    def of(cls, names: tuple[str, ...], bounds: list[tuple[dict[str, float], float, str]]) -> Self:
        """Build from (coefficient of each parameter, lower limit of their sum, label)."""
        rows = np.array([[weights.get(name, 0.0) for name in names] for weights, _, _ in bounds])
        return cls(rows, np.array([float(bound[1]) for bound in bounds]), tuple(bound[2] for bound in bounds))

    def binding(self, theta: np.ndarray) -> np.ndarray:
        """For each row of parameters, the labels of the bounds that it sits on; empty inside."""
        on_bound = theta @ self.rows.T - self.limits < 1e-9
        words = np.full(len(theta), "", dtype=object)
        for row in np.flatnonzero(on_bound.any(axis=1)):
            words[row] = "; ".join(self.labels[c] for c in np.flatnonzero(on_bound[row]))
        return words


@dataclass(frozen=True)
class Problem:
    """A compiled likelihood, its switches, where it is defined, and the scratch rows that it needs."""

    likelihood: Any
    switches: np.ndarray
    constraints: Constraints
    work_rows: int

    def evaluate(self, theta: np.ndarray, data: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The log-likelihood of one sample, with its gradient and Hessian."""
        size = len(theta)
        gradient, hessian = np.zeros(size), np.zeros((size, size))
        work = np.zeros((self.work_rows, data.shape[1] + 1))
        return self.likelihood(theta, data, self.switches, gradient, hessian, work), gradient, hessian


@dataclass(frozen=True)
class Peaks:
    """Where each climb ended, and how many likelihood passes it took."""

    theta: np.ndarray
    converged: np.ndarray
    passes: np.ndarray


def maximise(
    problem: Problem, samples: np.ndarray, starts: np.ndarray, anchors: np.ndarray, tolerance: float
) -> Peaks:
    """Fit each of `samples` (sample, series, time).

    An anchor climbs from every one of the feasible `starts` and forgets what came before it. Any other
    sample climbs from the peak of the sample before. A climb ends with the first Newton step that promises
    less than `tolerance`, which leaves an error near the square of it.
    """
    count = len(samples)
    peaks = Peaks(np.empty((count, starts.shape[1])), np.zeros(count, bool), np.zeros(count, np.int64))
    _climb_all(
        problem.likelihood,
        np.require(samples, float, "CW"),
        problem.switches,
        problem.constraints.rows,
        problem.constraints.limits,
        np.require(starts, float, "CW"),
        np.require(anchors, bool, "CW"),
        tolerance,
        np.zeros((problem.work_rows, samples.shape[2] + 1)),
        peaks.theta,
        peaks.converged,
        peaks.passes,
    )
    return peaks


@part
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for j in range(len(source)):
        target[j] = source[j]


@part
def _climb(
    likelihood: Callable[..., float], theta: np.ndarray, data: np.ndarray, setting: tuple, space: tuple
) -> tuple[float, float, bool, int]:
    """Move `theta` to a peak. Return its height, the rise, whether it converged, and the passes used."""
    switches, rows, limits, tolerance, work, vectors, hessian = setting
    gradient, step, trial = vectors[0], vectors[1], vectors[2]
    value = first = likelihood(theta, data, switches, gradient, hessian, work)
    passes = 1
    if not math.isfinite(value):
        return -math.inf, 0.0, False, passes
    reach = 1.0
    for _ in range(_MAX_STEPS):
        gain, concave = newton_step(theta, gradient, hessian, rows, limits, step, space)
        if math.isnan(gain):
            break
        if gain < (tolerance if concave else 1e-9):
            if concave:
                for j in range(len(theta)):
                    theta[j] += step[j]
            return value + gain, value - first, True, passes
        while True:
            for j in range(len(theta)):
                trial[j] = theta[j] + reach * step[j]
            reached = likelihood(trial, data, switches, gradient, hessian, work)
            passes += 1
            if math.isfinite(reached) and reached > value + 1e-4 * reach * gain:
                break
            reach *= 0.3
            if reach * gain < 1e-9:
                # No step along an ascent direction helps: the peak is on a kink, as EGARCH's can be.
                return value, value - first, gain < 1.0, passes
        _copy(trial, theta)
        value = reached
        reach = min(1.0, 10.0 * reach)
    return value, value - first, False, passes


@compiled(
    types.void(
        *(types.FunctionType(LIKELIHOOD), STACK, SWITCHES, MATRIX, VECTOR, MATRIX, types.boolean[::1]),
        *(types.float64, MATRIX, MATRIX, types.boolean[::1], types.int64[::1]),
    )
)
def _climb_all(
    likelihood: Callable[..., float],
    samples: np.ndarray,
    switches: np.ndarray,
    rows: np.ndarray,
    limits: np.ndarray,
    starts: np.ndarray,
    anchors: np.ndarray,
    tolerance: float,
    work: np.ndarray,
    peaks: np.ndarray,
    converged: np.ndarray,
    passes: np.ndarray,
) -> None:
    size = starts.shape[1]
    vectors = np.empty((4, size))
    theta = vectors[3]
    setting = (switches, rows, limits, tolerance, work, vectors, np.empty((size, size)))
    space = step_space(size, len(rows))
    for i in range(len(samples)):
        best = -math.inf
        _copy(starts[0], peaks[i])
        for start in range(0 if anchors[i] or i == 0 else -1, len(starts)):
            _copy(peaks[i - 1] if start < 0 else starts[start], theta)
            height, rise, done, used = _climb(likelihood, theta, samples[i], setting, space)
            passes[i] += used
            if (done and not converged[i]) or (done == converged[i] and height > best + 1e-7):
                best, converged[i] = height, done
                _copy(theta, peaks[i])
            if start < 0 and done and rise < _UPHEAVAL:
                break
