"""Settings that override what the reader would otherwise work out from a file."""

import codecs
from collections.abc import Iterable
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, ValidationError, field_validator

from riskjobs.errors import InputError
from riskjobs.section import Section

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


TimeZone = Annotated[str, AfterValidator(_known_timezone)]

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "pipe": "|"}


class ReadOptions(Section):
    """How to read one file. Whatever is left unset is worked out from the file."""

    column: Name | None = None
    date_column: Name | None = None
    symbol: Name | None = None
    symbol_column: Name | None = None
    sheet: Name | None = None
    header_row: int | None = Field(default=None, ge=0)
    last_row: int | None = Field(default=None, ge=1)
    encoding: str | None = None
    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    date_system: Literal["gregorian", "jalali"] | None = None
    timezone: TimeZone | None = None
    missing: Texts = ()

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


def read_options(column: str | None = None, overrides: Iterable[str] | None = None) -> ReadOptions:
    """Build the options from the command line's `--column NAME` and `--read KEY=VALUE`."""
    given: dict[str, object] = {} if column is None else {"column": column}
    missing = []
    for override in overrides or ():
        key, equals, value = override.partition("=")
        key = key.strip().replace("-", "_")
        if not equals:
            raise InputError(f'--read "{override}": write KEY=VALUE, such as --read date_order=dmy')
        if key == "missing":
            missing.append(value)
        else:
            given[key] = value
    try:
        return ReadOptions.model_validate(given | {"missing": missing})
    except ValidationError as error:
        first = error.errors()[0]
        flag = " ".join(["--read", *map(str, first["loc"])])
        raise InputError(f"{flag}: {first['msg'].removeprefix('Value error, ')}") from None


def setting(key: str, example: str) -> str:
    """Name a reading option in both of its spellings, for the end of a refusal."""
    quoted = example if example.replace("_", "").replace("-", "").isalnum() else f'"{example}"'
    flag = f"--column {quoted}" if key == "column" else f"--read {key}={quoted}"
    value = example if key.endswith("_row") else f'"{example}"'
    return f"{flag}, or {key} = {value} in riskjobs.toml"


GUESS = ReadOptions()
"""No overrides: work everything out from the file."""
