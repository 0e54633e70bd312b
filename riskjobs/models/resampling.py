"""The ways in which the bootstrap draws a window again."""

import numpy as np

_SHORTEST_BLOCK = 10


def in_blocks(returns: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Circular block bootstrap (replicate, day), in blocks of sqrt(n) days that keep storms together."""
    n = len(returns)
    block = max(round(n**0.5), _SHORTEST_BLOCK)
    starts = rng.integers(n, size=(count, -(-n // block), 1))
    wrapped = np.concatenate([returns, returns[:block]])
    return wrapped[(starts + np.arange(block)).reshape(count, -1)[:, :n]]
