"""One Newton step that respects linear constraints.

Maximise g'd - d'Bd/2 subject to A(theta + d) >= b, where B is minus the Hessian, made positive definite
if it is not. With B = LL' and y = L'd this is the point of a polytope nearest to L^-1 g, which a primal
active-set method finds exactly.
"""

import math

import numpy as np
from numba import types

from riskjobs.models.kernels.compiled import MATRIX, STACK, part
from riskjobs.models.kernels.parts.arithmetic import dot

ON_BOUND = 1e-10
STEP_SPACE = types.Tuple((STACK, MATRIX, MATRIX, MATRIX))


def step_space(size: int, constraints: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Scratch arrays for `newton_step`, which allocates nothing."""
    return (
        np.empty((3, size, size)),
        np.empty((constraints, size)),
        np.empty((5, max(size, constraints))),
        np.empty((1, size)),
    )


@part
def _cholesky(matrix: np.ndarray, size: int) -> bool:
    for j in range(size):
        pivot = matrix[j, j] - dot(matrix[j], matrix[j], j)
        if not pivot > 1e-12:
            return False
        matrix[j, j] = math.sqrt(pivot)
        for i in range(j + 1, size):
            matrix[i, j] = (matrix[i, j] - dot(matrix[i], matrix[j], j)) / matrix[j, j]
    return True


@part
def _factor(
    hessian: np.ndarray, normals: np.ndarray, slack: np.ndarray, unit: np.ndarray, lower: np.ndarray
) -> float:
    """Factor minus the Hessian in `unit`s, and return the ridge that made it positive definite.

    Curvature across a binding constraint is added first: it leaves the step along the bound unchanged,
    so a peak on a boundary is still approached quadratically.
    """
    size = len(hessian)
    ridge = 0.0
    for attempt in range(40):
        for i in range(size):
            for j in range(i + 1):
                lower[i, j] = -hessian[i, j] * unit[i] * unit[j]
            lower[i, i] += ridge
        if attempt > 0:
            for c in range(len(normals)):
                if slack[c] <= ON_BOUND:
                    stiffness = 1e3 / dot(normals[c], normals[c], size)
                    for i in range(size):
                        for j in range(i + 1):
                            lower[i, j] += stiffness * normals[c, i] * normals[c, j]
        if _cholesky(lower, size):
            return ridge
        if attempt > 0:
            ridge = max(4.0 * ridge, 1e-6)
    return math.inf


@part
def _solve_lower(lower: np.ndarray, vector: np.ndarray) -> None:
    for i in range(len(lower)):
        vector[i] = (vector[i] - dot(lower[i], vector, i)) / lower[i, i]


@part
def _project_out(basis: np.ndarray, count: int, vector: np.ndarray, weights: np.ndarray) -> None:
    size = len(basis)
    for i in range(count):
        weights[i] = dot(basis[i], vector, size)
        for j in range(size):
            vector[j] -= weights[i] * basis[i, j]


@part
def _nearest_point(
    target: np.ndarray, normals: np.ndarray, slack: np.ndarray, point: np.ndarray, space: tuple
) -> None:
    """Move `point` from the origin to the y nearest to `target` with normals @ y + slack >= 0."""
    size = len(point)
    basis, triangle, move, weights, held = space[0][1], space[0][2], space[2][3], space[2][4], space[3][0]
    count = 0
    for j in range(size):
        point[j] = 0.0
    for _ in range(4 * len(normals) + 4):
        for i in range(count):
            for j in range(size):
                basis[i, j] = normals[int(held[i]), j]
            _project_out(basis, i, basis[i], triangle[i])
            triangle[i, i] = math.sqrt(dot(basis[i], basis[i], size))
            for j in range(size):
                basis[i, j] /= triangle[i, i]
        for j in range(size):
            move[j] = target[j] - point[j]
        _project_out(basis, count, move, weights)

        reach, blocking = 1.0, -1
        length = math.sqrt(dot(move, move, size))
        if count < size and length > 1e-12:
            for c in range(len(normals)):
                approach = -dot(normals[c], move, size)
                if approach > 1e-9 * length * math.sqrt(dot(normals[c], normals[c], size)):
                    room = max(slack[c] + dot(normals[c], point, size), 0.0)
                    if room < reach * approach:
                        reach, blocking = room / approach, c
            for j in range(size):
                point[j] += reach * move[j]
        if blocking >= 0:
            held[count] = blocking
            count += 1
            continue

        # A positive multiplier means that the target lies on the free side of that constraint.
        released, pull = -1, 1e-12
        for i in range(count - 1, -1, -1):
            for j in range(i + 1, count):
                weights[i] -= triangle[j, i] * weights[j]
            weights[i] /= triangle[i, i]
            if weights[i] * triangle[i, i] > pull:
                released, pull = i, weights[i] * triangle[i, i]
        if released < 0:
            return
        count -= 1
        held[released] = held[count]


@part
def newton_step(
    theta: np.ndarray,
    gradient: np.ndarray,
    hessian: np.ndarray,
    rows: np.ndarray,
    limits: np.ndarray,
    step: np.ndarray,
    space: tuple,
) -> tuple[float, bool]:
    """Fill in `step`. Return the gain that it promises (NaN if none), and whether the surface is concave."""
    size = len(theta)
    lower, normals, unit, slack, target = space[0][0], space[1], space[2][0], space[2][1], space[2][2]
    for i in range(size):
        unit[i] = 1.0 / math.sqrt(max(abs(hessian[i, i]), 1e-6))
        target[i] = gradient[i] * unit[i]
    for c in range(len(rows)):
        slack[c] = dot(rows[c], theta, size) - limits[c]
        for i in range(size):
            normals[c, i] = rows[c, i] * unit[i]
    ridge = _factor(hessian, normals, slack, unit, lower)
    if ridge == math.inf:
        return math.nan, False

    _solve_lower(lower, target)
    for c in range(len(rows)):
        _solve_lower(lower, normals[c])
    _nearest_point(target, normals, slack, step, space)
    gain = dot(target, step, size) - 0.5 * dot(step, step, size)

    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            step[i] -= lower[j, i] * step[j]
        step[i] /= lower[i, i]
    for i in range(size):
        step[i] *= unit[i]
    return gain, ridge == 0.0
