"""File locks between processes. The system frees a lock when its holder dies."""

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from riskjobs.errors import TransientError

log = logging.getLogger(__name__)


@contextmanager
def exclusive(path: Path, patience: float, busy: str) -> Iterator[None]:
    """Wait up to `patience` seconds for the lock at `path`. `busy` says who might be holding it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(path)
    try:
        try:
            lock.acquire(timeout=min(patience, 2))
        except Timeout:
            log.warning("%s; waiting up to %d s", busy, patience)
            lock.acquire(timeout=patience)
    except Timeout:
        raise TransientError(f"{busy}; try again when it has finished") from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def shared(path: Path, patience: float, busy: str) -> Iterator[None]:
    """Hold the lock at `path` in shared mode, which keeps out only those who want it exclusively.

    On Windows they take turns.
    """
    if sys.platform == "win32":
        with exclusive(path, patience, busy):
            yield
        return
    import fcntl

    path.parent.mkdir(parents=True, exist_ok=True)
    deadline = time.monotonic() + patience
    with path.open("ab") as lock:
        while True:
            try:
                fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() > deadline:
                    raise TransientError(f"{busy}; try again when it has finished") from None
                time.sleep(0.05)
        yield
