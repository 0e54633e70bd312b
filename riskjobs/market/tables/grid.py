"""What every file format is reduced to: rows of text that remember where they came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from riskjobs.errors import InputError
from riskjobs.market.tables.words import key

MAX_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 250_000_000
MAX_ROWS = 2_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 20_000_000


class Number(str):
    """A cell that its file stores as a number, so that its point can only be a decimal point."""

    __slots__ = ()


class PriceLayout(NamedTuple):
    """What a layout says of a table of prices: the `meanings` of its names, or those of `unnamed` columns.

    `turnover_unit` is given if open interest is counted in shares, and not in lots.
    """

    meanings: Mapping[str, str] = {}
    unnamed: tuple[str, ...] = ()
    date_order: str | None = None
    turnover_unit: float | None = None


@dataclass(frozen=True, eq=False)
class Grid:
    """One sheet, JSON array or text file. Rows may differ in length."""

    source: str
    rows: list[list[str]]
    lines: Sequence[int]
    described: str
    unit: str = "line"
    title: str = ""
    separator: str | None = None
    # True where "1.234" can hardly mean a thousand: JSON, Parquet, and unquoted between commas.
    point_is_decimal: bool = False
    # The code page of a text that is not Unicode, where no setting named it.
    guessed_encoding: str | None = None
    # The position of the header, where a layout has found it.
    header: int | None = None
    known: PriceLayout = field(default_factory=PriceLayout)

    def meanings(self, row: int) -> dict[int, str]:
        """What the cryptic names in a header mean, by position."""
        names = self.known.meanings
        return {
            at: names[key(name)] for at, name in enumerate(self.rows[row]) if names and key(name) in names
        }

    def places(self, rows: Sequence[int]) -> str:
        return f"{self.unit} {', '.join(str(self.lines[row]) for row in rows[:8])}{', ...' * (len(rows) > 8)}"

    def place(self, row: int) -> str:
        return f"{self.source} {self.unit} {self.lines[row]}"


def check_bytes(source: str, size: int, *, unpacked: bool = False) -> None:
    limit = MAX_UNPACKED_BYTES if unpacked else MAX_BYTES
    if size > limit:
        verb = "unpacks to" if unpacked else "is"
        raise InputError(
            f"{source} {verb} more than the limit of {limit // 10**6} MB; split it or export less"
        )


def check_shape(source: str, rows: int, columns: int) -> None:
    for count, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(
                f"{source} has {count:,} {what}, over the limit of {limit:,}; split it or export less"
            )


@lru_cache(maxsize=1024)
def quoted(cell: str) -> str:
    """A cell as a message shows it."""
    text = " ".join(cell.split())
    return f'"{text}"' if len(text) <= 60 else f'"{text[:57]}..."'


def position_of(name: str, names: Sequence[str]) -> int | None:
    """The column or sheet that a setting names: exactly, loosely, or by its position from 1."""
    for fold in () if name.isdecimal() else (str.strip, key):
        if fold(name) in (folded := list(map(fold, names))):
            return folded.index(fold(name))
    return int(name) - 1 if name.isdecimal() and 1 <= int(name) <= len(names) else None


def listed(names: Sequence[str], most: int = 12) -> str:
    shown = ", ".join(map(quoted, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


class CellError(Exception):
    """A cell of a column cannot be read. The caller knows which line that is."""

    def __init__(self, position: int, cause: str, other: int | None = None) -> None:
        super().__init__(cause)
        self.position, self.cause, self.other = position, cause, other

    def located(self, grid: Grid, rows: Sequence[int]) -> InputError:
        also = "" if self.other is None else f" and {grid.unit} {grid.lines[rows[self.other]]}"
        return InputError(f"{grid.place(rows[self.position])}{also}: {self.cause}")
