"""Look at the store without waiting for a run, and without changing anything."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb
from filelock import FileLock, Timeout

from riskjobs.errors import RiskjobsError
from riskjobs.store import schema
from riskjobs.store.access import Reader
from riskjobs.store.database import CONFIG, Store


@contextmanager
def viewing(path: Path) -> Iterator[Reader]:
    """Read a file that no run writes in place, such as the published copy."""
    try:
        with duckdb.connect(path, read_only=True, config=CONFIG) as connection:
            schema.is_current(connection, path)
            yield Reader(connection)
    except duckdb.Error as error:
        raise RiskjobsError(f"{path} cannot be read: {error}") from None


def check_private(store: Store) -> None:
    """Raise if the next run could not open the store. One that a run has open needs no check."""
    if store.private.exists():
        with suppress(Timeout), FileLock(store.lock_file, timeout=0), viewing(store.private) as reader:
            reader.value("last_night_run")
