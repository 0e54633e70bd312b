"""Run ARJI forwards from given random numbers, which are all (day, path)."""

import math

import numpy as np
from numba import types

from riskjobs.models.kernels.arji import MOST_TERMS, first_powers, is_complete, jump_terms
from riskjobs.models.kernels.compiled import ANY_MATRIX, ANY_VECTOR, compiled, inlined
from riskjobs.models.kernels.parts.lanes import WIDTH, total


@inlined
def _excess_jumps(e: float, h: float, intensity: float, size: float, spread: float) -> float:
    """E[j | e] - lambda."""
    powers, step = first_powers(intensity)
    density = excess = 0.0
    for start in range(0, MOST_TERMS, WIDTH):
        terms, i, _, _ = jump_terms(start, powers, e, h, intensity, size, spread)
        density, excess = density + total(terms), excess + total(terms * i)
        if is_complete(start + WIDTH, terms, density, intensity):
            break
        powers *= step
    return excess / density


@compiled((ANY_VECTOR, types.float64, types.float64, ANY_MATRIX, ANY_MATRIX), allocates=True)
def jump_paths(
    coefficients: np.ndarray, smooth: float, intensity: float, uniforms: np.ndarray, shocks: np.ndarray
) -> np.ndarray:
    """ARJI's returns, then its h and its lambda, as (3, day, path). `uniforms` draw the number of jumps.

    `coefficients` are (mu, omega, alpha, beta, theta, delta^2, lambda0, rho, gamma).
    """
    mu, omega, alpha, beta = coefficients[0], coefficients[1], coefficients[2], coefficients[3]
    size, spread = coefficients[4], coefficients[5]
    days, paths = uniforms.shape
    out = np.empty((3, days, paths))
    for t in range(days):
        for path in range(paths):
            h, rate = smooth, intensity
            if t:
                e, h, rate = out[0, t - 1, path] - mu, out[1, t - 1, path], out[2, t - 1, path]
                excess = _excess_jumps(e, h, rate, size, spread) if coefficients[8] else 0.0
                h = omega + alpha * e * e + beta * h
                rate = coefficients[6] + coefficients[7] * rate + coefficients[8] * excess
            jumps, chance = 0, math.exp(-rate)
            left = uniforms[t, path] - chance
            while left > 0.0 and jumps < MOST_TERMS:
                jumps += 1
                chance *= rate / jumps
                left -= chance
            out[0, t, path] = mu + size * (jumps - rate) + math.sqrt(h + jumps * spread) * shocks[t, path]
            out[1, t, path], out[2, t, path] = h, rate
    return out
