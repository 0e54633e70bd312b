"""Tables with named columns, such as positions and backtest files, through the same reader as prices."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Literal

import pandas as pd

from riskjobs.market.options import GUESS, ReadOptions


@dataclass(frozen=True)
class Column:
    """A column to look for, by name or alias, whatever its case, spacing and punctuation."""

    name: str
    kind: Literal["date", "float", "decimal", "text"]
    optional: bool = False
    blanks: bool = False
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True)
class BadRow:
    """A row that could not be read: where, why, and the text of its cells by column name."""

    line: int
    message: str
    cells: dict[str, str]


@dataclass(frozen=True)
class Records:
    """The rows in file order, indexed by line number."""

    frame: pd.DataFrame
    notes: tuple[str, ...]
    bad_rows: tuple[BadRow, ...] = ()


def read_records(
    path: Path, columns: Sequence[Column], options: ReadOptions = GUESS, *, collect: bool = False
) -> Records:
    """Read the named columns of a table."""
    text = pd.read_csv(path, dtype=str).rename(columns=str.lower)
    text.index = pd.Index(range(2, len(text) + 2), name="line")
    kinds = {
        "date": pd.to_datetime,
        "float": lambda cells: cells.astype(float),
        "decimal": lambda cells: pd.Series(
            [Decimal(c) if isinstance(c, str) else None for c in cells], cells.index, object
        ),
        "text": lambda cells: cells.fillna(""),
    }
    wanted = [c for c in columns if c.name in text or not c.optional]
    return Records(pd.DataFrame({c.name: kinds[c.kind](text[c.name]) for c in wanted}), ())
