"""Open a database file without starting DuckDB each time, which would take most of a small night."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from riskjobs.store.statements import filled, statement

Config = dict[str, str | bool | int | float | list[str]]

# At most one engine waits for its next use, with no file open. Beside it are the settings that it has.
_idle: list[tuple[Config, duckdb.DuckDBPyConnection]] = []

if hasattr(os, "register_at_fork"):  # An engine's threads would not survive in the child.
    os.register_at_fork(before=_idle.clear)


@contextmanager
def connected(file: Path, read_only: bool, config: Config) -> Iterator[duckdb.DuckDBPyConnection]:
    """A connection of its own to the file, which is closed again at the end of the block."""
    config = config | {"temp_directory": f"{file.absolute()}.tmp"}
    try:
        made_with, engine = _idle.pop()
    except IndexError:
        made_with = {}
    if made_with != config:
        engine = duckdb.connect(config=config)
    try:
        with engine.cursor() as connection:
            connection.execute(filled("store/attach", file=str(file), read_only=read_only))
            yield connection
        engine.execute(statement("store/detach"))
    except BaseException:
        engine.close()
        raise
    _idle[:] = [(config, engine)]
