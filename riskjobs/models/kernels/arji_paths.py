"""Run ARJI forwards from given random numbers, which are all (day, path)."""

import math

import numpy as np

from riskjobs.models.kernels.arji import COUNTS, MOST_TERMS, jump_term, lengthened, terms_needed
from riskjobs.models.kernels.compiled import compiled, part


@part
def _excess_jumps(
    e: float, h: float, intensity: float, size: float, spread: float, terms: np.ndarray
) -> float:
    """E[j | e] - lambda."""
    log_intensity, count = math.log(intensity), terms_needed(intensity)
    while True:
        total = excess = 0.0
        for j in range(count):
            i, precision = COUNTS[j] - intensity, 1.0 / (h + COUNTS[j] * spread)
            term = terms[j] = jump_term(j, log_intensity, e - size * i, precision)
            total, excess = total + term, excess + term * i
        longer = lengthened(count, terms[count - 1], total)
        if longer == count:
            return excess / total
        count = longer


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
    out, terms = np.empty((3, days, paths)), np.empty(MOST_TERMS)
    for t in range(days):
        for path in range(paths):
            h, rate = smooth, intensity
            if t:
                e, h, rate = out[0, t - 1, path] - mu, out[1, t - 1, path], out[2, t - 1, path]
                excess = _excess_jumps(e, h, rate, size, spread, terms) if coefficients[8] else 0.0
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
