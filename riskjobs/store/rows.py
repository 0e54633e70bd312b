"""Rows on their way into the store: in memory, or spooled to Parquet by a worker."""

import shutil
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from tempfile import mkdtemp
from typing import Any, Self

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq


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
        """Rows that share the values in `place`, such as one instrument and day. Those are their scope."""
        return cls(table, frame.assign(**place), pd.DataFrame([place]))


@dataclass(frozen=True)
class SpooledRows:
    """The same in Parquet files, from many workers."""

    table: str
    frames: list[Path]
    scopes: list[Path]


def as_arrow(frame: pd.DataFrame) -> pa.Table:
    """Column by column, which spares the metadata that `from_pandas` spends most of its time on."""
    return pa.table({str(name): pa.array(column, from_pandas=True) for name, column in frame.items()})


def spool(results: Iterable[Rows], folder: Path) -> None:
    """Write one task's results, at most one for each table. The folder appears once all of them are in it."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    draft = Path(mkdtemp(prefix=".draft-", dir=folder.parent))
    try:
        draft.chmod(folder.parent.stat().st_mode)
        for rows in results:
            if len(rows.scope):
                with (draft / f"{rows.table}.scope").open("xb") as scope:
                    pq.write_table(as_arrow(rows.scope), scope)
            if len(rows.frame):
                pq.write_table(as_arrow(rows.frame), draft / f"{rows.table}.parquet")
        if not folder.exists():
            draft.rename(folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def spooled(folders: Iterable[Path]) -> list[SpooledRows]:
    """Gather what the tasks wrote, table by table."""
    scopes = defaultdict(list)
    for folder in folders:
        for scope in folder.glob("*.scope"):
            scopes[scope.stem].append(scope)
    return [
        SpooledRows(table, [f for path in paths if (f := path.with_suffix(".parquet")).exists()], paths)
        for table, paths in sorted(scopes.items())
    ]
