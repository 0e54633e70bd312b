"""Run ARJI forwards from given random numbers, which are all (day, path)."""

import math

import numpy as np

from riskjobs.models.kernels.arji import MOST_JUMPS, is_last, jump_term
from riskjobs.models.kernels.compiled import compiled, part


@part
def _excess_jumps(e: float, h: float, intensity: float, size: float, spread: float) -> float:
    """E[j | e] - lambda."""
    odds, term, total, excess = 1.0, 0.0, 1e-300, 0.0
    for j in range(MOST_JUMPS + 1):
        before = term
        term = jump_term(e - size * (j - intensity), h + j * spread, odds)[0]
        total, excess = total + term, excess + term * (j - intensity)
        if is_last(j, intensity, term, before, total):
            break
        odds *= intensity / (j + 1)
    return excess / total


@compiled()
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
            while left > 0.0 and jumps < MOST_JUMPS:
                jumps += 1
                chance *= rate / jumps
                left -= chance
            out[0, t, path] = mu + size * (jumps - rate) + math.sqrt(h + jumps * spread) * shocks[t, path]
            out[1, t, path], out[2, t, path] = h, rate
    return out
