"""An analyst's own SQL, on the published copy."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import duckdb

from riskjobs.errors import InputError, RiskjobsError
from riskjobs.spreadsheet import PlainTable
from riskjobs.store import schema
from riskjobs.store.database import CONFIG
from riskjobs.store.statements import statement

if TYPE_CHECKING:
    import pandas as pd

_SEALED = dict(CONFIG, enable_external_access=False, temp_directory="")


def run_query(published: Path, sql: str) -> pd.DataFrame:
    """Return the result of the last statement. Nothing can be written, and no other file can be read."""
    with _result(published, sql) as relation:
        return relation.to_arrow_table().to_pandas(date_as_object=False, integer_object_nulls=True)


def run_plain_query(published: Path, sql: str) -> PlainTable:
    """Return the same without pandas."""
    with _result(published, sql) as relation:
        return PlainTable(relation.columns, relation.fetchall())


@contextmanager
def _result(published: Path, sql: str) -> Iterator[duckdb.DuckDBPyRelation]:
    if not published.exists():
        raise InputError(f"{published} does not exist yet; `riskjobs run` makes it")
    try:
        connection = duckdb.connect(published, read_only=True, config=_SEALED)
    except duckdb.Error as error:
        raise RiskjobsError(f"{published} could not be opened; open it only read-only. {error}") from None
    with connection:
        schema.is_current(connection, published)
        connection.execute(statement("store/seal"))
        try:
            if not connection.extract_statements(sql):
                raise InputError("the query is empty; try: SHOW TABLES")
            relation = connection.sql(sql)
            if relation is None:
                raise InputError("the statement gives no rows; end it with a SELECT")
            yield relation
        except duckdb.Error as error:
            raise InputError(str(error)) from None
