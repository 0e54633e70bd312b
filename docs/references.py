"""Write the references of the settings and the views from the code: `python -m docs.references`.

A setting is described by the string under its field, and a view by the comment over its definition.
"""

import ast
import inspect
import json
import re
from collections.abc import Callable, Iterator
from datetime import date, time
from decimal import Decimal
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import duckdb
from pydantic.fields import FieldInfo

from riskjobs.market.sources.feed import Source
from riskjobs.market.tables.options import ReadOptions
from riskjobs.resources import resource
from riskjobs.section import Section
from riskjobs.settings.root import Settings
from riskjobs.store.schema import migrate

MARK = "<!-- The rest of this page is written from the code, by `make docs`. -->"

# Keys that several tables take are listed once.
_SHARED: dict[type[Section], str] = {Source: "Settings of a source", ReadOptions: "Settings for reading"}


def settings() -> Iterator[str]:
    listed = dict(_SHARED)
    yield from _tables_in(Settings, "", listed)
    for section, title in _SHARED.items():
        yield f"## {title}"
        yield from _keys(section)


def _tables_in(parent: type[Section], path: str, listed: dict[type[Section], str]) -> Iterator[str]:
    for key, field in parent.model_fields.items():
        section = next((part for part in _parts(field.annotation) if _is_section(part)), None)
        # An inner table whose keys are listed elsewhere needs only its row in the outer one.
        if section is None or (path and section in listed):
            continue
        holders = {get_origin(part) for part in _parts(field.annotation)}
        name = f"{path}{key}{'.NAME' if dict in holders else ''}"
        title = f"`[[{name}]]`" if tuple in holders else f"`[{name}]`"
        yield f"{'###' if path else '##'} {title}"
        if section in listed:
            yield f"{_meaning(parent, key)} The keys are those of {_link(listed[section])}."
            continue
        listed[section] = title
        yield _meaning(parent, key)
        yield from _keys(section)
        yield from _tables_in(section, f"{name}.", listed)


def _keys(section: type[Section]) -> Iterator[str]:
    base = next((base for base in section.__mro__[1:] if base in _SHARED), None)
    inherited = base.model_fields if base else {}
    rows = [
        f"| `{key}` | {_default(field)} | {_meaning(section, key)}{_choices(field)} |"
        for key, field in section.model_fields.items()
        if key not in inherited
    ]
    yield "\n".join(["| Key | Default | Meaning |", "| --- | --- | --- |", *rows])
    if base:
        yield f"It also takes the {_link(_SHARED[base])}."


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for inner in get_args(annotation):
        yield from _parts(inner)


def _is_section(part: Any) -> bool:
    return inspect.isclass(part) and get_origin(part) is None and issubclass(part, Section)


def _link(title: str) -> str:
    anchor = re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
    return f"[{title if '`' in title else title.lower()}](#{anchor})"


def _meaning(section: type[Section], key: str) -> str:
    for owner in section.__mro__:
        if _is_section(owner) and key in _described(owner):
            return _described(owner)[key]
    raise ValueError(f"{section.__name__}.{key} has no description; put one in a string under the field")


@cache
def _described(section: type[Section]) -> dict[str, str]:
    (definition,) = ast.parse(inspect.getsource(section)).body
    assert isinstance(definition, ast.ClassDef)
    return {
        ast.unparse(field.target): " ".join(ast.literal_eval(text.value).split())
        for field, text in pairwise(definition.body)
        if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr)
    }


def _choices(field: FieldInfo) -> str:
    literals = (part for part in _parts(field.annotation) if get_origin(part) is Literal)
    values = [f"`{_toml(value)}`" for part in literals for value in get_args(part)]
    return f" Choices: {', '.join(values)}." if len(values) > 1 else ""


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True, validated_data={})
    return "" if isinstance(value, Section) or value in (None, "", (), {}, date.min) else f"`{_toml(value)}`"


def _toml(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return str(value) if isinstance(value, Decimal | date | time) else json.dumps(value)


def views() -> Iterator[str]:
    with duckdb.connect() as store:
        migrate(store)
        for script in sorted((resource("sql") / "views").glob("*.sql")):
            defined = re.findall(r"((?:^-- .*\n)*)CREATE OR REPLACE VIEW (\w+) ", script.read_text(), re.M)
            for comment, name in defined:
                if not comment:
                    raise ValueError(f"{script.name}: the view {name} has no comment over it")
                view = store.view(name)
                columns = zip(view.columns, view.types, strict=True)
                yield f"### `{name}`"
                yield re.sub(r"^-- ", "", comment.strip(), flags=re.M)
                yield ", ".join(f"`{column}` {kind.id}" for column, kind in columns)


PAGES: dict[str, Callable[[], Iterator[str]]] = {"settings.md": settings, "queries.md": views}


def current(page: str) -> str:
    """The page as it should be: its own introduction, and then what the code says."""
    introduction, _ = (Path(__file__).parent / page).read_text("utf-8").split(MARK)
    return introduction + "\n\n".join([MARK, *PAGES[page]()]) + "\n"


if __name__ == "__main__":
    for name in PAGES:
        (Path(__file__).parent / name).write_text(current(name), "utf-8")
