"""Rows on their way into the store: in memory, or spooled to an Arrow file by a worker."""

from __future__ import annotations

import uuid
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from riskjobs.lazy import LazyModule

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa
else:
    pd = LazyModule("pandas")
    pa = LazyModule("pyarrow")

# A merge costs about the same for one instrument as for all, so tasks are gathered, up to this much a table.
_GATHERED_BYTES = 32_000_000
_COMPRESSED_FROM = 100_000


@dataclass(frozen=True)
class Rows:
    """All that `table` should hold within `scope`, whose columns are some of the table's.

    Stored rows that match a row of `scope` and are not in `frame` are superseded. `frame` has every column
    of the table, unless it is empty. NaN is NULL.
    """

    table: str
    frame: pd.DataFrame
    scope: pd.DataFrame

    @classmethod
    def at(cls, table: str, frame: pd.DataFrame, **place: Any) -> Self:
        """Make rows that share the values in `place`, such as one instrument and day.

        Those are their scope.
        """
        return cls(table, frame.assign(**place) if len(frame) else frame, pd.DataFrame([place]))


@dataclass
class SpooledRows:
    """The rows of one table from many tasks, whose scopes do not overlap. `size` is in bytes."""

    table: str
    frames: list[pa.Table] = field(default_factory=list)
    scopes: list[pa.Table] = field(default_factory=list)
    size: int = 0


def as_arrow(frame: pd.DataFrame) -> pa.Table:
    """Convert a frame column by column, which skips the metadata that `from_pandas` spends most of its
    time on.
    """
    return pa.table({str(name): _array(column) for name, column in frame.items()})


def _array(column: pd.Series) -> pa.Array:
    return pa.array(column.values, from_pandas=True)


def as_stored(frame: pd.DataFrame) -> pa.Table:
    """The same for rows that the store casts to a table's types. Decimals go as text, which is quicker."""
    columns = {}
    for name, column in frame.items():
        cells = column.tolist() if column.dtype == object else []
        if isinstance(next((cell for cell in cells if cell is not None), None), Decimal):
            texts = [
                f"{cell:f}" if isinstance(cell, Decimal) else None if pd.isna(cell) else str(cell)
                for cell in cells
            ]
            columns[str(name)] = pa.array(texts, pa.string())
        else:
            columns[str(name)] = _array(column)
    return pa.table(columns)


def spool(results: Iterable[Rows], file: Path) -> None:
    """Write one task's results: a stream for each scope, and one for its rows. The file appears whole."""
    file.parent.mkdir(parents=True, exist_ok=True)
    draft = file.with_name(f".draft-{uuid.uuid4().hex}")
    try:
        with draft.open("xb") as sink:
            for rows in results:
                if len(rows.scope):
                    sink.write(_stream(as_arrow(rows.scope).replace_schema_metadata({"table": rows.table})))
                    sink.write(_stream(as_arrow(rows.frame) if len(rows.frame) else pa.table({})))
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)


def _stream(table: pa.Table) -> pa.Buffer:
    compression = "lz4" if table.get_total_buffer_size() > _COMPRESSED_FROM else None
    sink, options = (
        pa.BufferOutputStream(),
        pa.ipc.IpcWriteOptions(compression=compression, use_threads=False),
    )
    with pa.ipc.new_stream(sink, table.schema, options=options) as writer:
        writer.write_table(table)
    return sink.getvalue()


def spooled(files: Iterable[Path]) -> Iterator[SpooledRows]:
    """Yield what the tasks wrote, table by table, in chunks that bound the memory whatever their number."""
    gathered: dict[tuple[str, ...], SpooledRows] = {}
    for file in files:
        for scope, frame in _parts(file):
            table = scope.schema.metadata[b"table"].decode()
            key = (table, *scope.column_names)
            rows = gathered.setdefault(key, SpooledRows(table))
            rows.scopes.append(scope)
            rows.frames += [frame] if len(frame) else []
            rows.size += frame.get_total_buffer_size()
            if rows.size > _GATHERED_BYTES:
                yield gathered.pop(key)
    yield from gathered.values()


def _parts(file: Path) -> Iterator[tuple[pa.Table, pa.Table]]:
    options = pa.ipc.IpcReadOptions(use_threads=False)
    with pa.OSFile(str(file)) as source:
        while source.tell() < source.size():
            scope, frame = (pa.ipc.open_stream(source, options=options).read_all() for _ in range(2))
            yield scope, frame


def alike(tables: Iterable[pa.Table]) -> list[pa.Table]:
    """One table for each set of column types. A column that a task left empty has no type of its own."""
    groups = defaultdict(list)
    for table in tables:
        groups[*table.column_names, *table.schema.types].append(table)
    return [pa.concat_tables(group).combine_chunks() for group in groups.values()]
