"""The ways in which the bootstrap draws a window again."""

import json
from collections.abc import Callable, Hashable
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast

import numpy as np

_SHORTEST_BLOCK = 10

Draw = TypeVar("Draw", bound=Callable[..., Any])


def once_per_seed(draw: Draw) -> Draw:
    """Remember what `draw(rng, ...)` gave, and where it left `rng`. Callers must not change the result.

    A bootstrap is seeded by the model and the date, so all of a night's instruments draw the same numbers.
    """

    @lru_cache(maxsize=4)
    def remembered(state: str, *arguments: Hashable) -> tuple[Any, Any]:
        rng = np.random.default_rng(0)
        rng.bit_generator.state = json.loads(state)
        return draw(rng, *arguments), rng.bit_generator.state

    @wraps(draw)
    def drawn(rng: np.random.Generator, *arguments: Hashable) -> Any:
        result, rng.bit_generator.state = remembered(json.dumps(rng.bit_generator.state), *arguments)
        return result

    return cast(Draw, drawn)


def in_blocks(returns: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Circular block bootstrap (replicate, day), in blocks of sqrt(n) days that keep storms together."""
    n = len(returns)
    block = max(round(n**0.5), _SHORTEST_BLOCK)
    starts = rng.integers(n, size=(count, -(-n // block), 1))
    wrapped = np.concatenate([returns, returns[:block]])
    return wrapped[(starts + np.arange(block)).reshape(count, -1)[:, :n]]


def by_age(returns: np.ndarray, decay: float, count: int, rng: np.random.Generator) -> np.ndarray:
    """Resample as `in_blocks` does, but draw each block by the weight of its age, so recent days count
    more.
    """
    blocks = len(returns) // _SHORTEST_BLOCK
    chances = decay ** (_SHORTEST_BLOCK * np.arange(blocks)[::-1])
    drawn = rng.choice(blocks, size=(count, blocks), p=chances / chances.sum())
    return returns[-blocks * _SHORTEST_BLOCK :].reshape(blocks, -1)[drawn].reshape(count, -1)


def centred_draws(residuals: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Independent draws (day, replicate) from the centred `residuals`."""
    return (residuals - residuals.mean()).take(rng.integers(len(residuals), size=(len(residuals), count)))
