"""Sums and special functions that the likelihoods share."""

import math

import numpy as np

from riskjobs.models.kernels.compiled import inlined, part


@inlined
def pair(a: int, b: int) -> int:
    """Where the second derivative by inputs a and b lies among the rows of a triangle."""
    high = max(a, b)
    return high * (high + 1) // 2 + min(a, b)


@part
def dot(a: np.ndarray, b: np.ndarray, n: int) -> float:
    total = 0.0
    for t in range(n):
        total += a[t] * b[t]
    return total


@part
def weighted_dot(weight: np.ndarray, a: np.ndarray, b: np.ndarray, n: int) -> float:
    total = 0.0
    for t in range(n):
        total += weight[t] * a[t] * b[t]
    return total


@part
def sum_of_logs(values: np.ndarray, n: int) -> float:
    """Sum ln(values) with one logarithm for each 32 factors, which must lie within 1e-9 and 1e9."""
    total = 0.0
    whole = n // 32
    for block in range(whole):
        product = 1.0
        for t in range(32):
            product *= values[np.uint64(32 * block + t)]
        total += math.log(product)
    product = 1.0
    for t in range(32 * whole, n):
        product *= values[t]
    return total + math.log(product)


@part
def digamma_trigamma(x: float) -> tuple[float, float]:
    """The first two derivatives of ln Gamma, by recurrence up to 12 and then the asymptotic series."""
    first = second = 0.0
    while x < 12.0:
        first -= 1.0 / x
        second += 1.0 / (x * x)
        x += 1.0
    u = 1.0 / (x * x)
    first += math.log(x) - 0.5 / x - u * (1 / 12 - u * (1 / 120 - u * (1 / 252 - u * (1 / 240 - u / 132))))
    second += 0.5 * u + (1.0 + u * (1 / 6 - u * (1 / 30 - u * (1 / 42 - u * (1 / 30 - u * 5 / 66))))) / x
    return first, second
