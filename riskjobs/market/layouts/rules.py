"""What a layout's file may say. docs/files/layouts.md explains each key with an example."""

import json
import re
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from riskjobs.errors import suggestion
from riskjobs.market.tables.options import ReadOptions, Texts
from riskjobs.toml import read_toml

KINDS = ("positions", "trades", "collateral", "cash", "prices")
_OF_PRICES = {"header", "columns", "date_order", "encoding", "parts", "row", "units", "open_interest_in"}
_KNOWN = {path.stem: path for path in sorted(Path(__file__).with_name("known").glob("*.toml"))}


def _regular(pattern: str) -> str:
    try:
        return re.compile(pattern).pattern
    except re.error as error:
        raise ValueError(f"this is no regular expression: {error}") from None


Pattern = Annotated[str, AfterValidator(_regular)]


class Rules(ReadOptions):
    """One kind of table in a layout: how to recognise it, and the settings with which it is read."""

    header: Texts = ()
    lacks: Texts = ()
    heading: str | None = None
    row: Pattern | None = None
    sections: bool = False
    titles: Texts = ()
    ignore: Pattern | None = None
    cut: Pattern | None = None
    flat: Pattern | None = None
    not_flat: Pattern | None = None
    leave_out: dict[str, Texts] = Field(default_factory=dict)
    levels: dict[str, Texts] = Field(default_factory=dict)
    fill_down: Texts = ()
    charges: Texts = ()
    parts: dict[str, str] = Field(default_factory=dict)
    kinds: dict[str, str] = Field(default_factory=dict)
    units: dict[str, Annotated[float, Field(gt=0)]] = Field(default_factory=dict)
    closing: bool = False
    open_interest_in: Literal["lots", "shares"] = "lots"


def written_out(name: str) -> str:
    """A layout's name as it is, or for the path of a user's file, all that the file says as one text.

    The settings keep that text, so that an edit of the file is a change of the settings.
    """
    if name.endswith(".toml"):
        try:
            name = json.dumps(read_toml(Path(name)) | {"source": Path(name).name}, default=str)
        except OSError as error:
            raise ValueError(f"{name} cannot be read: {error.strerror}") from None
    layouts(name)
    return name


@cache
def layouts(name: str | None) -> dict[str, dict[str, tuple[Rules, ...]]]:
    """The tables by layout and kind: of the layout named or written out, or with no name of all known."""
    if name is None or name == "none":
        return {known: layouts(known)[known] for known in _KNOWN if name is None}
    said = json.loads(name) if name.startswith("{") else _known(name)
    base = _known(str(said.pop("like"))) if "like" in said else {}
    shared = {key: value for key, value in (base | said).items() if key not in (*KINDS, "source")}
    tables = {}
    for kind in KINDS:
        ours, theirs = _listed(said, kind), _listed(base, kind)
        given = [_merged(shared, *theirs[:1], our_rules) for our_rules in ours] or [
            _merged(shared, their_rules) for their_rules in theirs
        ]
        tables[kind] = tuple(map(Rules.model_validate, given))
        if not all(
            r.header or (r.columns if kind == "prices" else "{amount}" in str(r.titles)) for r in tables[kind]
        ):
            raise ValueError(f"[{kind}] needs a header, by which its table is recognised")
    Rules.model_validate(shared)
    if any(
        rules.charges and not {"amount", "kind"} <= dict(rules.columns).keys() for rules in tables["cash"]
    ):
        raise ValueError("charges needs the columns of amount and kind to be named under [cash]")
    for key in (key for price_rules in (_listed(said, "prices")) for key in price_rules.keys() - _OF_PRICES):
        raise ValueError(f"{key} has no effect under [prices]; give it in the instrument's table")
    return {name if name in _KNOWN else str(said["source"]): tables}


def _listed(layout: dict[str, Any], kind: str) -> list[dict[str, Any]]:
    tables = given if isinstance(given := layout.get(kind, []), list) else [given]
    if not all(isinstance(table, dict) for table in tables):
        raise ValueError(f"{kind} must be a table, such as [{kind}]")
    return tables


def _known(name: str) -> dict[str, Any]:
    if name not in _KNOWN:
        raise ValueError(
            f'no layout is named "{name}"; give the path of a .toml file, or {suggestion(name, _KNOWN)}'
        )
    return read_toml(_KNOWN[name])


def _merged(*tables: dict[str, Any]) -> dict[str, Any]:
    """Merge tables of rules. A later table's keys win, and its inner tables add to the earlier ones'."""
    merged: dict[str, Any] = {}
    for key, value in (pair for table in tables for pair in table.items()):
        inner = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = merged[key] | value if inner else value
    return merged
