"""What can be done with an open store: run the named queries, and add new versions of rows."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from duckdb import ColumnExpression, DuckDBPyConnection, DuckDBPyRelation, sqltype

from riskjobs.store.rows import Rows, SpooledRows, alike, as_arrow, as_stored
from riskjobs.store.statements import filled, statement

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

Row = TypeVar("Row")


class Reader:
    """Runs the files of `sql/queries`. A parameter that is a table is seen under that name."""

    def __init__(self, connection: DuckDBPyConnection) -> None:
        self._connection = connection

    def read(self, query: str, /, **parameters: Any) -> pd.DataFrame:
        """Dates come as timestamps, and decimals as `Decimal`."""
        return self.arrow(query, **parameters).to_pandas(date_as_object=False, use_threads=False)

    def arrow(self, query: str, /, **parameters: Any) -> pa.Table:
        """The result with the store's own column types."""
        with self._tables(parameters) as values:
            return self._connection.sql(statement(f"queries/{query}"), params=values).to_arrow_table()

    def rows(self, kind: Callable[..., Row], query: str, /, **parameters: Any) -> list[Row]:
        """Each row as a `kind`, such as a named tuple, whose fields are the query's columns by name."""
        with self._tables(parameters) as values:
            result = self._connection.execute(statement(f"queries/{query}"), values)
            names = [column[0] for column in result.description]
            return [kind(**dict(zip(names, row, strict=True))) for row in result.fetchall()]

    def column(self, query: str, /, **parameters: Any) -> list[Any]:
        """The values of a result that has one column."""
        return [value for (value,) in self._tuples(query, **parameters)]

    def mapping(self, query: str, /, **parameters: Any) -> dict[Any, Any]:
        """A result of two columns, as the second by the first."""
        return dict(self._tuples(query, **parameters))

    def value(self, query: str, /, **parameters: Any) -> Any:
        """The first cell of the result, or None if it has no rows."""
        rows = self._tuples(query, **parameters)
        return rows[0][0] if rows else None

    def last_run(self) -> int:
        return self._connection.execute(statement("store/last_run")).fetchall()[0][0]

    def rewind(self, run: int) -> None:
        """From here on, see the store as it stood after `run`."""
        self._connection.execute(statement("store/rewind"), {"run": run})

    def _tuples(self, query: str, /, **parameters: Any) -> list[tuple[Any, ...]]:
        with self._tables(parameters) as values:
            return self._connection.execute(statement(f"queries/{query}"), values).fetchall()

    @contextmanager
    def _tables(self, parameters: dict[str, Any]) -> Iterator[dict[str, Any]]:
        # Both pandas' and Arrow's tables have columns, and to name their types would import them.
        frames = {name: value for name, value in parameters.items() if hasattr(value, "columns")}
        for name, frame in frames.items():
            self._connection.register(name, as_arrow(frame) if hasattr(frame, "iloc") else frame)
        yield {name: value for name, value in parameters.items() if name not in frames}
        for name in frames:
            self._connection.unregister(name)


class StoredTable(NamedTuple):
    """A table of the schema `history`, as its migrations state it."""

    name: str
    columns: tuple[str, ...]
    types: tuple[str, ...]
    key: tuple[str, ...]

    def type_of(self, column: str) -> str:
        return self.types[self.columns.index(column)]


class Writer(Reader):
    """One run's writes. The run is recorded only if they changed something."""

    def __init__(self, connection: DuckDBPyConnection) -> None:
        super().__init__(connection)
        self.run = self.last_run() + 1
        self.changed = False
        self.timings: dict[str, float] = {}

    def merge(self, rows: Rows | SpooledRows) -> int:
        """Make the table hold `rows` within their scope, keeping what differs as an old version.

        Return how many rows were added or superseded: none when the store already agrees. Rows that lack
        a column, repeat a key or lie outside the scope are a fault of the caller, and are refused.
        """
        frames, scopes = _as_tables(rows)
        if not scopes:
            return 0
        table = self._definitions[rows.table]
        for part in (*frames, *scopes):
            if unknown := set(part.column_names) - set(table.columns):
                raise KeyError(f"history.{table.name} has no column {sorted(unknown)}")
        for frame in frames:
            if lacking := set(table.columns) - set(frame.column_names):
                raise KeyError(f"the rows for history.{table.name} lack the columns {sorted(lacking)}")
        given, scope = bool(frames), tuple(scopes[0].column_names)
        self._register("given_scope", scopes, table, scope)
        self._register("given_rows", frames, table, table.columns)
        names = {"table": table, "given": given, "scope": scope}
        ((occupied, repeated, stray),) = self._connection.execute(filled("store/survey", **names)).fetchall()
        if repeated or stray:
            fault = "is given twice" if repeated else "is outside the scope of the merge"
            raise ValueError(f"history.{table.name}: the row with {table.key} = {repeated or stray} {fault}")
        steps = [filled("store/supersede", **names)] if occupied else []
        steps += [filled("store/insert", **names, occupied=occupied)] if given else []
        count = sum(self._connection.execute(step, {"run": self.run}).fetchall()[0][0] for step in steps)
        self.changed |= count > 0
        return count

    @cached_property
    def _definitions(self) -> dict[str, StoredTable]:
        found = self._connection.execute(statement("store/columns")).fetchall()
        return {
            name: StoredTable(name, tuple(names), tuple(types), tuple(key or names))
            for name, names, types, key in found
        }

    def _register(
        self, name: str, parts: list[pa.Table], table: StoredTable, columns: tuple[str, ...]
    ) -> None:
        """Parts of unlike types are each cast to the table's own, so that none is bent to another's."""
        relations = [self._connection.from_arrow(part) for part in parts]
        if len(relations) > 1:
            typed = [ColumnExpression(c).cast(sqltype(table.type_of(c))).alias(c) for c in columns]
            relations = [relation.select(*typed) for relation in relations]
        if relations:
            self._connection.register(name, reduce(DuckDBPyRelation.union, relations))


def _as_tables(rows: Rows | SpooledRows) -> tuple[list[pa.Table], list[pa.Table]]:
    if isinstance(rows, SpooledRows):
        return alike(rows.frames), alike(rows.scopes)
    frames, scopes = ([as_stored(part)] if len(part) else [] for part in (rows.frame, rows.scope))
    return frames, scopes
