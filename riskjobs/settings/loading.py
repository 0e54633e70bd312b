"""Read `riskjobs.toml`, and turn whatever is wrong with it into sentences."""

import json
import re
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from riskjobs.errors import InputError, suggestion
from riskjobs.toml import read_toml

_SHOWN_ERRORS = 10

Tables = TypeVar("Tables", bound=BaseModel)


def validated(path: Path, tables: type[Tables]) -> Tables:
    try:
        return tables.model_validate(_with_layouts(read_toml(path), path.parent))
    except ValidationError as error:
        sentences = dict.fromkeys(explained(details) for details in error.errors()[:_SHOWN_ERRORS])
        raise InputError("\n".join(f"{path}: {sentence}" for sentence in sentences)) from None


def _with_layouts(given: Any, root: Path) -> Any:
    """Return the tables with the path of each layout's file resolved against the workspace."""
    if not isinstance(given, dict):
        return [_with_layouts(each, root) for each in given] if isinstance(given, list) else given
    tables = {key: _with_layouts(value, root) for key, value in given.items()}
    layout = tables.get("layout")
    return (
        tables | {"layout": str(root / layout)}
        if isinstance(layout, str) and layout.endswith(".toml")
        else tables
    )


def toml_string(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def toml_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml_string(name)


def explained(details: ErrorDetails) -> str:
    # Pydantic names the branch of a union that it tried, which means nothing to the reader.
    keys = [key for key in details["loc"] if isinstance(key, str) and not re.search(r"\[.*\]$", key)]
    given, cause = details["input"], details["msg"].removeprefix("Value error, ")
    if details["type"] == "literal_error" and isinstance(given, str):
        choices = re.findall(r"'([^']*)'", details["ctx"]["expected"])
        cause = f'"{given}" is not allowed; {suggestion(given, choices)}'
    elif details["type"] in ("model_type", "dict_type"):
        cause = f"this must be a table, not {given!r}"
    elif details["type"] == "missing":
        cause = "this key is required"
    elif details["type"] != "value_error":
        cause = f"{cause.replace('Input should', 'this should')}, not {given!r}"
    return f"{'.'.join(map(toml_key, keys))}: {cause}" if keys else cause
