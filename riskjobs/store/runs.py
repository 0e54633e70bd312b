"""A run that writes in several transactions, and is still one version that is stored whole or not at all.

Its row in `history.runs` is what makes it count. Rows that it stages before then are seen only through its
own `reader`, since it holds the store's lock. If it is never recorded, whoever opens the store next takes
them back.
"""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime
from typing import Literal

from duckdb import DuckDBPyConnection

from riskjobs import __version__
from riskjobs.store.access import Reader, Writer
from riskjobs.store.rows import Rows, SpooledRows
from riskjobs.store.schema import versioned_tables
from riskjobs.store.statements import filled, statement

RunKind = Literal["ingest", "decision", "night", "validation", "release", "recovery", "cancellation"]


class Run:
    """One run's writes to the store. `settings` is JSON, and `inputs` a hash of what the run read."""

    def __init__(
        self,
        connection: DuckDBPyConnection,
        kind: RunKind,
        settings: str,
        as_of: date | None,
        inputs: str | None,
    ) -> None:
        self.reader = Reader(connection)
        self._connection, self._writer = connection, Writer(connection)
        self._row = {"run": self._writer.run, "kind": kind, "as_of": as_of, "settings": settings}
        self._row |= {"code": __version__, "inputs": inputs, "started": _now()}

    def stage(self, rows: Iterable[Rows | SpooledRows]) -> None:
        """Write rows that the rest of the run must read. They count once a `transaction` has followed."""
        with self._begun(unfinished=True) as writer:
            for part in rows:
                writer.merge(part)

    @contextmanager
    def transaction(self) -> Iterator[Writer]:
        """Open a transaction.

        The first records the run with all that was staged, and later ones add to its version.
        """
        with self._begun(unfinished=False) as writer:
            yield writer
            if writer.changed:
                times = {"finished": _now(), "timings": json.dumps(writer.timings)}
                self._connection.execute(statement("store/add_run"), self._row | times)

    @contextmanager
    def _begun(self, unfinished: bool) -> Iterator[Writer]:
        connection, writer, changed = self._connection, self._writer, self._writer.changed
        connection.begin()
        try:
            yield writer
            if writer.changed:
                connection.execute(statement("store/set_unfinished"), {"unfinished": unfinished})
        except BaseException:
            writer.changed = changed
            connection.rollback()
            raise
        if writer.changed:
            connection.commit()
        else:
            connection.rollback()


def is_unfinished(connection: DuckDBPyConnection) -> bool:
    """Whether a run staged rows and was never recorded."""
    return connection.execute(statement("store/unfinished")).fetchall()[0][0]


def take_back(connection: DuckDBPyConnection) -> None:
    connection.execute(filled("store/take_back", tables=versioned_tables(connection)))


def _now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)
