"""From each day's derivatives to those of a whole likelihood, for models whose state is a recursion.

A day's log-density depends on a few inputs, such as a variance or a probability. A *slope* is a row of
`work` that holds one input's derivative by one parameter, day by day; a table lists (input, parameter) for
each. Slopes run forwards. Second derivatives of the state are never formed: the weight that later days put
on it runs backwards, and multiplies the recursion's own second derivatives. The rest is dot products.
"""

import numpy as np
from numba import types

from riskjobs.models.kernels.compiled import MATRIX, VECTOR, compiled, part
from riskjobs.models.kernels.parts.arithmetic import dot, pair, weighted_dot

_TABLE = types.Array(types.int64, 2, "C", readonly=True)


@part
def fill(row: np.ndarray, value: float) -> None:
    for t in range(len(row)):
        row[t] = value


@part
def run_forwards(factor: np.ndarray, slopes: np.ndarray, count: int, n: int) -> None:
    """slope[t+1] += factor[t] slope[t], for three rows at a time so that each hides the others' latency."""
    for first in range(0, count, 3):
        a, b, c = slopes[first], slopes[min(first + 1, count - 1)], slopes[min(first + 2, count - 1)]
        last_a, last_b, last_c = a[0], b[0], c[0]
        for t in range(n - 1):
            last_a = a[t + 1] + factor[t] * last_a
            last_b = b[t + 1] + factor[t] * last_b
            last_c = c[t + 1] + factor[t] * last_c
            a[t + 1], b[t + 1], c[t + 1] = last_a, last_b, last_c


@part
def run_backwards(score: np.ndarray, factor: np.ndarray, weight: np.ndarray, n: int) -> float:
    """weight[t] becomes the likelihood's derivative by the state of day t+1. Return that for day 0."""
    later = 0.0
    for t in range(n):
        back = np.uint64(n - 1 - t)
        weight[back] = later
        later = score[back] + factor[back] * later
    return later


@compiled(types.void(_TABLE, MATRIX, MATRIX, MATRIX, types.int64, VECTOR, MATRIX))
def assemble(
    table: np.ndarray,
    slopes: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    n: int,
    gradient: np.ndarray,
    hessian: np.ndarray,
) -> None:
    """Set the gradient and Hessian from each day's `first` and `second` derivatives by its inputs."""
    for i in range(len(gradient)):
        gradient[i] = 0.0
        fill(hessian[i], 0.0)
    for p in range(len(table)):
        a, i = table[p, 0], table[p, 1]
        gradient[i] += dot(first[a], slopes[p], n)
        for q in range(p + 1):
            b, j = table[q, 0], table[q, 1]
            term = weighted_dot(second[pair(a, b)], slopes[p], slopes[q], n)
            hessian[i, j] += term
            if q < p:
                hessian[j, i] += term


# The signature keeps the compiler from making a copy for each constant that it is called with.
@compiled(types.void(_TABLE, MATRIX, types.int64, types.int64, VECTOR, types.int64, MATRIX))
def add_mixed(
    table: np.ndarray, slopes: np.ndarray, i: int, by: int, row: np.ndarray, n: int, hessian: np.ndarray
) -> None:
    """Add the terms in which `row` is the second derivative by parameter i and by the input `by`."""
    for p in range(len(table)):
        if table[p, 0] == by:
            term = dot(row, slopes[p], n)
            hessian[i, table[p, 1]] += term
            hessian[table[p, 1], i] += term
