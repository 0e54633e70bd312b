"""Look at the store without waiting for a run, and without changing anything."""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
from filelock import FileLock, Timeout

from riskjobs.errors import RiskjobsError
from riskjobs.store import schema
from riskjobs.store.access import Reader
from riskjobs.store.database import CONFIG, Store, lineage


@contextmanager
def viewing(path: Path) -> Iterator[Reader]:
    """Read a file that no run writes in place, such as the published copy."""
    try:
        with duckdb.connect(path, read_only=True, config=CONFIG) as connection:
            schema.is_current(connection, path)
            yield Reader(connection)
    except duckdb.Error as error:
        raise RiskjobsError(f"{path} cannot be read: {error}") from None


@contextmanager
def viewing_migrated(path: Path) -> Iterator[Reader]:
    """Read a file with today's tables and views.

    A file of an earlier release is migrated in a passing copy.
    """
    with viewing(path) as reader, duckdb.connect(path, read_only=True, config=CONFIG) as connection:
        if schema.is_current(connection, path):
            yield reader
            return
        with TemporaryDirectory() as folder:
            copy = shutil.copyfile(path, Path(folder, "store.db"))
            with duckdb.connect(copy, config=CONFIG) as migrated:
                schema.migrate(migrated)
                yield Reader(migrated)


def check_private(store: Store) -> None:
    """Raise if the file that runs write is damaged, or not in step with the published copy.

    One that a run has open needs no check.
    """
    if not store.private.exists():
        return
    with suppress(Timeout, BlockingIOError), _unless_in_use(store):
        private = _lineage_of(store.private)
        if store.published.exists() and store.is_older(private, _lineage_of(store.published)):
            raise RiskjobsError(
                f"{store.private} is older than {store.published}; keep that file, and `riskjobs run` "
                "goes on from it"
            )


def _lineage_of(path: Path) -> list[str]:
    with viewing(path), duckdb.connect(path, read_only=True, config=CONFIG) as connection:
        return lineage(connection)


@contextmanager
def _unless_in_use(store: Store) -> Iterator[None]:
    """Take the store's lock or raise at once, even as a user who may not write to the workspace."""
    path = store.lock_file
    if sys.platform == "win32" or os.access(
        path if path.exists() else path.parent, os.W_OK, effective_ids=True
    ):
        with FileLock(path, timeout=0):
            yield
    elif path.exists():
        import fcntl

        with path.open("rb") as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
            yield
    else:
        yield
