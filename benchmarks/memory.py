"""The memory that a night takes."""

from contextlib import suppress

import psutil


def memory_with_workers(process: psutil.Process) -> int:
    """The bytes of a process and its children. Shared pages count once, where the system can tell."""
    # A reading during which a worker began or ended would count its shared pages wrongly.
    for _ in range(3):
        with suppress(psutil.Error):
            children = process.children(recursive=True)
            sizes = [each.memory_full_info() for each in (*children, process)]
            if process.children(recursive=True) == children:
                return sum(getattr(size, "pss", size.rss) for size in sizes)
    return 0
