"""The text of the statements in `sql/`."""

from functools import cache
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from riskjobs.resources import resource


@cache
def statement(name: str) -> str:
    return (resource("sql") / f"{name}.sql").read_text(encoding="utf-8")


def filled(name: str, **identifiers: Any) -> str:
    """A statement that applies to any table. Only names from our own schema go in; values are parameters."""
    return _environment().get_template(f"{name}.sql").render(identifiers)


@cache
def _environment() -> Environment:
    environment = Environment(loader=FileSystemLoader(resource("sql")), undefined=StrictUndefined)
    environment.filters["quoted"] = lambda name: '"' + name.replace('"', '""') + '"'
    return environment
