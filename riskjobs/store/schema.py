"""The format version, and the migrations that lead up to it.

Each folder of `sql/migrations` is one format version, and is never edited once released. Views hold no
data, so they are simply made again whenever their text changes.
"""

import hashlib
from functools import cache
from pathlib import Path

from duckdb import CatalogException, DuckDBPyConnection

from riskjobs import __version__
from riskjobs.errors import RiskjobsError
from riskjobs.resources import resource
from riskjobs.store.statements import filled, statement


def _migrations() -> list[Path]:
    return sorted(folder for folder in (resource("sql") / "migrations").iterdir() if folder.name.isdigit())


def _views() -> list[Path]:
    return sorted((resource("sql") / "views").glob("*.sql"))


@cache
def _views_digest() -> str:
    return hashlib.sha256("".join(path.read_text("utf-8") for path in _views()).encode()).hexdigest()


def format_version() -> int:
    """The version that this code writes."""
    return int(_migrations()[-1].name)


def is_current(connection: DuckDBPyConnection, path: Path) -> bool:
    """Whether the store needs no migration. One written by a later release is refused."""
    version, views = _stored(connection)
    if version > format_version():
        raise RiskjobsError(
            f"{path} has format version {version}, and riskjobs {__version__} reads up to "
            f"{format_version()}. Upgrade riskjobs; the store was not touched."
        )
    return (version, views) == (format_version(), _views_digest())


def migrate(connection: DuckDBPyConnection) -> None:
    """Bring the store up to date, in one transaction."""
    version, _ = _stored(connection)
    connection.begin()
    for folder in _migrations():
        if int(folder.name) > version:
            for script in sorted(folder.glob("*.sql")):
                connection.execute(script.read_text("utf-8"))
    connection.execute(filled("store/live_views", tables=versioned_tables(connection)))
    for script in _views():
        connection.execute(script.read_text("utf-8"))
    connection.execute(statement("store/set_format"), {"version": format_version(), "views": _views_digest()})
    connection.commit()


def versioned_tables(connection: DuckDBPyConnection) -> tuple[str, ...]:
    return tuple(name for (name,) in connection.execute(statement("store/versioned_tables")).fetchall())


def _stored(connection: DuckDBPyConnection) -> tuple[int, str]:
    try:
        return connection.execute(statement("store/format")).fetchall()[0]
    except CatalogException:
        return 0, ""
