"""The one optimiser: constrained Newton climbs over a batch of samples, each warm-started from the last.

A likelihood is passed as a function pointer, so this file is compiled and cached once for all of them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np
from numba import types

from riskjobs.models.kernels.compiled import LIKELIHOOD, MATRIX, STACK, SWITCHES, VECTOR, compiled, part
from riskjobs.models.kernels.parts.arithmetic import dot
from riskjobs.models.kernels.parts.newton_step import STEP_SPACE, newton_step, step_space

_MAX_STEPS = 200
# A new day that moves the peak this far, in log-likelihood, may have raised another peak above it.
_UPHEAVAL = 0.5
# A peak within this of the highest may overtake it before the next anchor, and is followed too.
_RIVAL = 3.0
_SAME_PEAK = 0.01
# A smooth likelihood is a parabola this near its top, so a step that fails here has crossed a kink.
_NEAR = 0.05


@dataclass(frozen=True)
class Constraints:
    """The feasible set `rows @ theta >= limits`, with words for each bound."""

    rows: np.ndarray
    limits: np.ndarray
    labels: tuple[str, ...]

    @classmethod
    def of(cls, names: tuple[str, ...], bounds: list[tuple[dict[str, float], float, str]]) -> Self:
        """Build from (coefficient of each parameter, lower limit of their sum, label)."""
        rows = np.array([[weights.get(name, 0.0) for name in names] for weights, _, _ in bounds], float)
        return cls(rows, np.array([float(bound[1]) for bound in bounds]), tuple(bound[2] for bound in bounds))

    def binding(self, theta: np.ndarray) -> np.ndarray:
        """For each row of parameters, the labels of the bounds that it sits on; empty inside."""
        on_bound = theta @ self.rows.T - self.limits < 1e-9
        words = np.full(len(theta), "", dtype=object)
        for label, rows in zip(self.labels, on_bound.T, strict=True):
            if rows.any():
                words[rows] = np.where(words[rows] == "", label, words[rows] + f"; {label}")
        return words


@dataclass(frozen=True)
class Objective:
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
    problem: Objective, samples: np.ndarray, starts: np.ndarray, anchors: np.ndarray, tolerance: float
) -> Peaks:
    """Fit each of `samples` (sample, series, time).

    An anchor climbs from every one of the feasible `starts` and forgets what came before it. Any other
    sample climbs from the highest peak of the sample before, and from its near rivals: at most as many peaks
    as there are starts. A climb ends with the first Newton step that promises less than `tolerance`, which
    leaves an error near the square of it.
    """
    count, (tries, size) = len(samples), starts.shape
    work = np.zeros((problem.work_rows, samples.shape[2] + 1))
    candidates = (np.empty((2 * tries, size)), np.empty(2 * tries), np.empty((tries, size)))
    peaks = Peaks(np.empty((count, size)), np.zeros(count, bool), np.zeros(count, np.int64))
    _climb_all(
        _pointer(problem.likelihood),
        np.require(samples, float, ["C", "W"]),
        problem.switches,
        problem.constraints.rows,
        problem.constraints.limits,
        np.require(starts, float, ["C", "W"]),
        np.require(anchors, bool, ["C", "W"]),
        tolerance,
        (*candidates, work, np.zeros((4, size)), np.zeros((2, size, size))),
        step_space(size, len(problem.constraints.rows)),
        peaks.theta,
        peaks.converged,
        peaks.passes,
    )
    return peaks


@cache
def _pointer(likelihood: Any) -> Any:
    """A kernel's address, which numba would otherwise look up on every call at the price of three fits."""
    try:
        (result,) = likelihood.overloads.values()
        return types.CompileResultWAP(result)
    except (AttributeError, TypeError):  # neither is part of numba's public interface
        return likelihood


@part
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for j in range(len(source)):
        target[j] = source[j]


@part
def _stiffen(
    step: np.ndarray, reach: float, beyond: np.ndarray, gradient: np.ndarray, hessian: np.ndarray
) -> bool:
    """Add the curvature that would explain the gradient found `beyond` a step that failed, if any does.

    Across a kink, such as EGARCH has wherever a residual is zero, the next step then runs along it.
    """
    size = len(step)
    for i in range(size):
        beyond[i] = gradient[i] + reach * dot(hessian[i], step, size) - beyond[i]
    along = reach * dot(beyond, step, size)
    if not along > 0.0:
        return False
    for i in range(size):
        for j in range(size):
            hessian[i, j] -= beyond[i] * beyond[j] / along
    return True


@part
def _climb(
    likelihood: Callable[..., float], theta: np.ndarray, data: np.ndarray, setting: tuple, space: tuple
) -> tuple[float, float, bool, int]:
    """Move `theta` to a peak. Return its height, the rise, whether it converged, and the passes used."""
    switches, rows, limits, tolerance, work, vectors, hessians = setting
    step, trial, gradient, next_gradient = vectors[0], vectors[1], vectors[2], vectors[3]
    hessian, next_hessian = hessians[0], hessians[1]
    value = first = likelihood(theta, data, switches, gradient, hessian, work)
    passes = 1
    if not math.isfinite(value):
        return -math.inf, 0.0, False, passes
    reach, kinked, near = 1.0, False, False
    for _ in range(_MAX_STEPS):
        gain, concave = newton_step(theta, gradient, hessian, rows, limits, step, space)
        near = concave and gain < _NEAR
        if math.isnan(gain):
            break
        if gain < (tolerance if concave else 1e-9):
            if concave and not kinked:
                for j in range(len(theta)):
                    theta[j] += step[j]
            return value + gain, value - first, True, passes
        while True:
            for j in range(len(theta)):
                trial[j] = theta[j] + reach * step[j]
            reached = likelihood(trial, data, switches, next_gradient, next_hessian, work)
            passes += 1
            if math.isfinite(reached) and reached > value + 1e-4 * reach * gain:
                _copy(trial, theta)
                value, reach, kinked = reached, min(1.0, 10.0 * reach), False
                gradient, hessian, next_gradient, next_hessian = (
                    next_gradient,
                    next_hessian,
                    gradient,
                    hessian,
                )
                break
            if near and math.isfinite(reached) and _stiffen(step, reach, next_gradient, gradient, hessian):
                kinked = True
                break
            reach *= 0.3
            if reach * gain < 1e-9:
                return value, value - first, gain < 1.0, passes
    return value, value - first, near, passes


@part
def _keep_rivals(found: np.ndarray, heights: np.ndarray, count: int, kept: np.ndarray) -> int:
    """Copy the highest of the distinct peaks `found` into `kept`, best first. Return how many."""
    lowest = -math.inf
    for taken in range(len(kept)):
        best, height = -1, lowest
        for k in range(count):
            if heights[k] > height + 1e-7:
                best, height = k, heights[k]
        if best < 0:
            return taken
        _copy(found[best], kept[taken])
        lowest = max(lowest, height - _RIVAL)
        for k in range(count):
            distance = 0.0
            for j in range(found.shape[1]):
                distance += abs(found[k, j] - found[best, j])
            if distance < _SAME_PEAK:
                heights[k] = -math.inf
    return len(kept)


_SCRATCH = types.Tuple((MATRIX, VECTOR, MATRIX, MATRIX, MATRIX, STACK))


@compiled(
    types.void(
        *(types.FunctionType(LIKELIHOOD), STACK, SWITCHES, MATRIX, VECTOR, MATRIX, types.boolean[::1]),
        *(types.float64, _SCRATCH, STEP_SPACE, MATRIX, types.boolean[::1], types.int64[::1]),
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
    scratch: tuple,
    space: tuple,
    peaks: np.ndarray,
    converged: np.ndarray,
    passes: np.ndarray,
) -> None:
    found, heights, kept, work, vectors, hessians = scratch
    setting = (switches, rows, limits, tolerance, work, vectors, hessians)
    followed = 0
    for i in range(len(samples)):
        if anchors[i]:
            followed = 0
        count, search, highest = 0, followed == 0, -math.inf
        _copy(starts[0], peaks[i])
        while count < followed + (len(starts) if search else 0):
            theta = found[count]
            _copy(kept[count] if count < followed else starts[count - followed], theta)
            height, rise, done, used = _climb(likelihood, theta, samples[i], setting, space)
            passes[i] += used
            heights[count] = height if done else -math.inf
            search |= count == 0 and not (done and rise < _UPHEAVAL)
            if height > highest:
                highest = height
                _copy(theta, peaks[i])
            count += 1
        followed = _keep_rivals(found, heights, count, kept)
        converged[i] = followed > 0
        if converged[i]:
            _copy(kept[0], peaks[i])
