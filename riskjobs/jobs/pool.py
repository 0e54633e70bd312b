"""Spread work over this machine's cores."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

from threadpoolctl import threadpool_limits

from riskjobs.errors import TransientError

Item = TypeVar("Item")


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def spread(work: Callable[[Item], object], items: Sequence[Item], workers: int | None) -> Iterator[Item]:
    """Call `work` on every item, and yield each item when it is done."""
    workers = min(workers or available_cores(), len(items))
    if workers <= 1:
        with threadpool_limits(1):
            for item in items:
                work(item)
                yield item
        return
    # Forked workers inherit the loaded kernels, and need no guard in the caller's script.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    pool = ProcessPoolExecutor(workers, context, _start_worker)
    try:
        futures = {pool.submit(work, item): item for item in items}
        for future in as_completed(futures):
            future.result()
            yield futures[future]
    except BrokenProcessPool:
        raise TransientError("a worker was killed, perhaps for want of memory; nothing was stored") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    threadpool_limits(1)
    threading.Thread(target=_die_with_parent, daemon=True).start()


def _die_with_parent() -> None:
    """An orphan would wait for work for ever, and keep the locks that it inherited."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
