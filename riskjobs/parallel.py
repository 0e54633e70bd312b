"""Let pure code hand independent pieces of its work to other cores, without knowing how many there are.

The results never depend on it. Unless a job has called `spreading`, the pieces are done one after another.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from itertools import chain
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

Spread = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]

_SPREAD: ContextVar[Spread] = ContextVar("spread", default=map)


@contextmanager
def spreading(spread: Spread) -> Iterator[None]:
    """Within this block, `in_pieces` calls `spread`, which must give the results in order, as `map` does."""
    token = _SPREAD.set(spread)
    try:
        yield
    finally:
        _SPREAD.reset(token)


def in_pieces(
    work: Callable[[Sequence[Item]], Iterable[Result]], items: Sequence[Item], size: int
) -> Iterator[Result]:
    """Call `work` on each run of `size` items, and yield all that the calls give, in order.

    `work` may run in a copy of this process, so it must not read the store, and what it changes may be lost.
    """
    do = partial(_do, work, items, size)
    return chain.from_iterable(_SPREAD.get()(do, range(0, len(items), size)))


def _do(
    work: Callable[[Sequence[Item]], Iterable[Result]], items: Sequence[Item], size: int, first: int
) -> list[Result]:
    with spreading(map):
        return list(work(items[first : first + size]))
