"""Settings that override what the reader would otherwise work out from a file."""

import codecs
import re
import shlex
from collections.abc import Iterable, Sequence
from datetime import date
from functools import lru_cache
from operator import itemgetter
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    PositiveInt,
    ValidationError,
    field_validator,
    model_validator,
)

from riskjobs.errors import InputError, suggestion
from riskjobs.market.readers.expiries import check_rule
from riskjobs.market.tables.words import words
from riskjobs.section import Section

FIELD = re.compile(r"\{(\w+)\}")

Texts = Annotated[
    tuple[str, ...], BeforeValidator(lambda given: (given,) if isinstance(given, str) else given)
]
"""One string or a list of them."""

Name = Annotated[str, BeforeValidator(lambda given: str(given) if type(given) is int else given)]
"""A name, or a position counted from 1."""


def _known_timezone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f'"{name}" is not a time zone; write one like Asia/Tehran or UTC') from None
    return name


def _written_out(layout: str) -> str:
    from riskjobs.market.layouts.rules import written_out  # a layout is made of these same settings

    return written_out(layout)


TimeZone = Annotated[str, AfterValidator(_known_timezone)]

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "pipe": "|"}


def _as_pairs(given: object) -> object:
    return tuple(given.items()) if isinstance(given, dict) else given


def _as_list(given: object) -> object:
    return given if isinstance(given, list | tuple) else (given,)


def _as_widths(given: object) -> object:
    return given.split(",") if isinstance(given, str) else given


# Tables are held as pairs, so that options can key a cache.
_TABLE = BeforeValidator(_as_pairs), PlainSerializer(dict)
Names = Annotated[tuple[Name, ...], BeforeValidator(_as_list), Field(min_length=1)]
Day = Annotated[Name, BeforeValidator(lambda given: str(given) if isinstance(given, date) else given)]
Notation = Literal["decimal", "32nds", "64ths", "eighths"]
NONE = "none"
"""In `columns`, says that the file has no such column."""


class ReadOptions(Section):
    """How to read one file. Whatever is left unset is worked out from the file."""

    layout: Annotated[str, AfterValidator(_written_out)] | None = None
    """A known layout, the path of a layout's `.toml` file, or "none". Unset, known ones are recognised."""
    column: Name | None = None
    """The series to read: a column's name, its position from 1, or a symbol."""
    date_column: Name | None = None
    """The name or position of the column of dates."""
    symbol: Name | Names | None = None
    """The symbol or futures product whose rows are read, or a list of the tickers that it has had."""
    symbol_column: Name | None = None
    """The column that holds the symbols."""
    sheet: Name | None = None
    """A workbook's sheet, by name or position, or the path of an array in JSON."""
    header_row: int | None = Field(default=None, ge=0)
    """The line of the header, or 0 if there is none."""
    last_row: int | None = Field(default=None, ge=1)
    """The last line to read."""
    encoding: str | None = None
    """A text file's encoding, such as "cp1256"."""
    separator: str | None = None
    """One character, or "tab", "space", "comma", "semicolon" or "pipe"."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year, where no date in the file settles it."""
    date_system: Literal["gregorian", "jalali"] | None = None
    """The calendar of the dates, where their years have two digits."""
    timezone: TimeZone | None = None
    """The market's time zone, to which Unix times and timestamps with an offset are moved."""
    clock: TimeZone | None = None
    """The time zone in which the file writes times that have no offset. Unset, it is the market's own."""
    missing: Texts = ()
    """Further spellings of no value, such as "-999"."""
    columns: Annotated[tuple[tuple[str, Name], ...], *_TABLE] = ()
    """Which column holds which field, as in `{ account = "Client", expiry = 3 }`; "none" if none does."""
    where: Annotated[tuple[tuple[str, Names], ...], *_TABLE] = ()
    """The rows to keep, by the values of any columns, as in `{ SYMBOL = "ACME", SERIES = ["EQ", "BE"] }`."""
    fixed: Annotated[tuple[tuple[str, Day], ...], *_TABLE] = ()
    """Fields that are the same in every row and have no column, as in `{ account = "A1" }`."""
    from_name: str | None = None
    """A pattern that takes fields from the file's name, as in "{account}_{date}"; `*` matches anything."""
    from_title: str | None = None
    """The same for the lines above the header and the sheet's name, as in "Business date: {date}"."""
    long: Texts = ()
    """Further words for a long position or a purchase."""
    short: Texts = ()
    """Further words for a short position or a sale."""
    negate: Texts = ()
    """The fields whose sign is the reverse of ours, such as "quantity" or "var"."""
    add_rows: bool = False
    """Several rows for one position are parts of it, such as today's and earlier lots, and are added up."""
    price_sign: Literal["own", "cash"] | None = None
    """"cash" if a fill's price has the sign of its cash flow, or "own" if a negative price is real."""
    notation: Notation | None = None
    """How a price such as 110'165 is written: in "32nds", "64ths", "eighths", or as a "decimal"."""
    expiry: Annotated[str, AfterValidator(check_rule)] | None = None
    """When futures expire: at their "last row", or by a rule on the contract's month like "third friday"."""
    sundays: Literal["keep", "drop"] | None = None
    """Whether Sunday rows are trading days; by default they are dropped beside a Monday-to-Friday week."""
    widths: Annotated[tuple[PositiveInt, ...], BeforeValidator(_as_widths)] = ()
    """The number of characters in each column of a fixed-width file."""

    def only(self, *keys: str) -> "ReadOptions":
        """Return only these settings, as a cache key for whatever depends on no others."""
        return _reduced(keys, itemgetter(*keys)(self.__dict__))

    def named(self, field: str) -> str | None:
        """The column that the settings give for a field."""
        flagged = self.date_column if field == "date" else self.symbol_column if field == "symbol" else None
        return dict(self.columns).get(field, flagged)

    def naming(self, **columns: str) -> Self:
        """The same settings, with these columns for these fields."""
        return self.model_copy(update={"columns": tuple((dict(self.columns) | columns).items())})

    @property
    def symbols(self) -> tuple[str, ...]:
        return (self.symbol,) if isinstance(self.symbol, str) else self.symbol or ()

    @model_validator(mode="after")
    def _said_once(self) -> Self:
        fields = [field for field, _ in (*self.columns, *self.fixed)]
        fields += [field for field in ("date", "symbol") if getattr(self, f"{field}_column")]
        for pattern in (self.from_name, self.from_title):
            if pattern is not None and not FIELD.search(pattern):
                raise ValueError(f'"{pattern}" names no field; write one in braces, as in "{{date}}"')
            fields += FIELD.findall(pattern or "")
        for field in fields:
            if fields.count(field) > 1:
                raise ValueError(f'two settings say where "{field}" is; remove one')
        if both := {word.casefold() for word in self.long} & {word.casefold() for word in self.short}:
            raise ValueError(f'"{min(both)}" cannot be both long and short')
        if self.widths and self.separator:
            raise ValueError("a file has widths or a separator, not both")
        return self

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            b"0000".decode(codecs.lookup(name or "utf-8").name, errors="ignore")
        except (LookupError, ValueError):
            raise ValueError(f'"{name}" is not an encoding; try utf-8, utf-16, cp1252 or cp1256') from None
        return name

    @field_validator("separator")
    @classmethod
    def _one_character(cls, given: str | None) -> str | None:
        if given is None:
            return None
        separator = _SEPARATOR_NAMES.get(given, given)
        if len(separator) != 1 or separator in '"\r\n':
            raise ValueError("give one character, or tab, space, comma, semicolon or pipe")
        return separator


class _Reduced(ReadOptions):
    """Made once for each set of values and looked up very often, so hashed by identity."""

    def __hash__(self) -> int:
        return id(self)


@lru_cache(maxsize=256)
def _reduced(keys: tuple[str, ...], values: tuple[Any, ...]) -> ReadOptions:
    return _Reduced().model_copy(update=dict(zip(keys, values, strict=True)))


def read_options(column: str | None = None, overrides: Iterable[str] | None = None) -> ReadOptions:
    """Build the options from the command line's `--column NAME` and `--read KEY=VALUE`."""
    given: dict[str, Any] = {} if column is None else {"column": column}
    for override in overrides or ():
        path, equals, value = override.partition("=")
        key, dot, inner = path.strip().partition(".")
        key = key.replace("-", "_")
        if not equals:
            raise InputError(f'--read "{override}": write KEY=VALUE, such as --read date_order=dmy')
        if bool(dot) != (key in ("columns", "where", "fixed")):
            raise InputError(
                f'--read "{override}": only columns, where and fixed take a name, and they need one, as in '
                "--read where.SERIES=EQ"
            )
        if key == "where":
            given.setdefault(key, {}).setdefault(inner, []).append(value)
        elif dot:
            given.setdefault(key, {})[inner] = value
        elif key in ("missing", "long", "short", "negate", "symbol"):
            given.setdefault(key, []).append(value)
        else:
            given[key] = value
    if len(given.get("symbol", ())) == 1:
        given["symbol"] = given["symbol"][0]
    try:
        return ReadOptions.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        flag = " ".join(["--read", *map(str, first["loc"])])
        raise InputError(f"{flag}: {first['msg'].removeprefix('Value error, ')}") from None


def setting(key: str, example: str) -> str:
    """Name a reading option in both of its spellings, for the end of a refusal."""
    escaped = example.replace("\\", "\\\\").replace('"', '\\"')
    bare = example.replace("_", "").replace("-", "").isalnum()
    word = example if bare else shlex.quote(example) if re.search(r"[$`!]", example) else f'"{escaped}"'
    table, _, name = key.partition(".")
    if not re.fullmatch(r"[\w-]*", name):
        name = "_".join(words(name))
        key = f"{table}.{name}"
    flag = f"--column {word}" if key == "column" else f"--read {key}={word}"
    value = example if key.endswith("_row") else f'"{escaped}"'
    written = key if name.isascii() else f'{table}."{name}"'
    return f"{flag}, or {written} = {value} in riskjobs.toml"


def check_fields(options: ReadOptions, source: str, kind: str, fields: Sequence[str], *unused: str) -> None:
    """Refuse settings that can have no effect on this kind of file: other fields, and the keys `unused`."""
    only_for = {"add_rows": ("positions",), "price_sign": ("trades",)}
    for key in (*unused, *(key for key, kinds in only_for.items() if kind not in kinds)):
        if getattr(options, key):
            hint = ", or set futures = true" if (key, kind) == ("expiry", "prices") else ""
            raise InputError(f"{source}: {key} has no effect on a file of {kind}. Remove it{hint}")
    given = [field for field, _ in (*options.columns, *options.fixed)]
    for field in (*given, *FIELD.findall(f"{options.from_name} {options.from_title}")):
        if field not in fields:
            raise InputError(
                f'{source}: a file of {kind} has no field "{field}"; {suggestion(field, fields)}'
            )


GUESS = ReadOptions()
"""No overrides: work everything out from the file."""
