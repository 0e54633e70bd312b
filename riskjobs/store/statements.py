"""The text of the statements in `sql/`."""

from collections.abc import Hashable
from functools import cache
from typing import TYPE_CHECKING

from riskjobs.resources import resource

if TYPE_CHECKING:
    from jinja2 import Environment


@cache
def statement(name: str) -> str:
    return (resource("sql") / f"{name}.sql").read_text(encoding="utf-8")


@cache
def filled(name: str, **identifiers: Hashable) -> str:
    """A statement that applies to any table. Only names from our own schema go in; values are parameters."""
    return _environment().get_template(f"{name}.sql").render(identifiers)


@cache
def _environment() -> "Environment":
    from jinja2 import Environment, FileSystemLoader, StrictUndefined  # only writing needs it

    environment = Environment(loader=FileSystemLoader(resource("sql")), undefined=StrictUndefined)
    environment.filters["quoted"] = lambda name: '"' + name.replace('"', '""') + '"'
    return environment
