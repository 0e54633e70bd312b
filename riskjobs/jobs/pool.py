"""Spread work over this machine's cores."""

import gc
import math
import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager
from contextvars import ContextVar
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from riskjobs.errors import TransientError
from riskjobs.parallel import spreading

Item = TypeVar("Item")
Result = TypeVar("Result")

_FORKS = sys.platform == "linux"
_WORK: ContextVar[Callable[[Any], Any]] = ContextVar("work")


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def spread(work: Callable[[Item], Result], items: Sequence[Item], workers: int | None) -> Iterator[Result]:
    """Call `work` on every item, and yield the results in order. Each worker is given `work` only once."""
    workers = min(workers or available_cores(), len(items))
    if workers <= 1:
        with threadpool_limits(1):
            yield from map(work, items)
        return
    # Forked workers inherit the loaded kernels, and need no guard in the caller's script.
    context = multiprocessing.get_context("fork" if _FORKS else "spawn")
    pool = ProcessPoolExecutor(workers, context, _start_worker, (work,))
    try:
        yield from pool.map(_do, items)
    except BrokenProcessPool:
        raise TransientError("a worker was killed, perhaps for want of memory; nothing was stored") from None
    finally:
        pool.shutdown(cancel_futures=True)


def spreading_pieces(workers: int | None) -> AbstractContextManager[None]:
    """Let `in_pieces` use so many workers. They share the caller's memory, so they have to be forked."""

    def forked(work: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        can_fork = _FORKS and not multiprocessing.current_process().daemon
        return spread(work, items, workers) if can_fork and len(items) > 1 else map(work, items)

    return spreading(forked)


def in_chunks(
    items: Sequence[Item], most: int, workers: int | None = 1, least: int = 1
) -> list[Sequence[Item]]:
    """Split items into chunks of at most `most`.

    Each worker gets as many chunks, if each then has `least` items.
    """
    workers = max(1, min(workers or available_cores(), len(items) // least))
    count = workers * math.ceil(len(items) / most / workers)
    return [items[len(items) * chunk // count : len(items) * (chunk + 1) // count] for chunk in range(count)]


def _do(item: Any) -> Any:
    return _WORK.get()(item)


def _start_worker(work: Callable[[Any], Any]) -> None:
    _WORK.set(work)
    # A full collection would walk, and so copy, every page that the worker shares with its parent.
    gc.freeze()
    threadpool_limits(1)
    threading.Thread(target=_die_with_parent, daemon=True).start()


def _die_with_parent() -> None:
    """End this worker when its parent dies.

    An orphan would wait for work for ever, and keep its inherited locks.
    """
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
