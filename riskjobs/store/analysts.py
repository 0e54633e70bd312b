"""An analyst's own SQL, on the published copy."""

from pathlib import Path

import duckdb
import pandas as pd

from riskjobs.errors import InputError, RiskjobsError
from riskjobs.store import schema
from riskjobs.store.database import CONFIG
from riskjobs.store.statements import statement

_SEALED = dict(CONFIG, enable_external_access=False, temp_directory="")


def run_query(published: Path, sql: str) -> pd.DataFrame:
    """The result of the last statement. Nothing can be written, and no other file can be read."""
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
            result = relation.to_arrow_table()
        except duckdb.Error as error:
            raise InputError(str(error)) from None
    return result.to_pandas(date_as_object=False, integer_object_nulls=True)
