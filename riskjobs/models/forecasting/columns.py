"""Small tables as plain arrays. Making one DataFrame takes longer than a day's fits."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

Columns: TypeAlias = dict[str, np.ndarray]
"""Arrays of one length, by name. Text is held as objects, and dates as days."""

Table: TypeAlias = Columns | pd.DataFrame

_STRINGS = pd.StringDtype(na_value=np.nan)


def length(table: Table) -> int:
    """The number of rows."""
    return next((len(table[name]) for name in table), 0)


def from_rows(rows: Sequence[Sequence[Any]], kinds: Mapping[str, Any]) -> Columns:
    """Columns with the names and NumPy types in `kinds`, from rows whose cells are in that order."""
    return {name: np.array([row[i] for row in rows], kind) for i, (name, kind) in enumerate(kinds.items())}


def stacked(tables: Iterable[Table]) -> Columns:
    """The rows of the tables one after another, with the columns of the first."""
    parts = list(tables)
    return {name: np.concatenate([np.asarray(part[name]) for part in parts]) for name in parts[0]}


def taken(columns: Columns, rows: np.ndarray | slice) -> Columns:
    """The rows with these numbers, or those where a mask is true."""
    return {name: values[rows] for name, values in columns.items()}


def filled(count: int, text: str) -> np.ndarray:
    """A column of one text, whose cells all share the same string."""
    column = np.empty(count, object)
    column.fill(text)
    return column


def as_frame(columns: Columns) -> pd.DataFrame:
    """A DataFrame with text as strings and dates in seconds."""
    return pd.DataFrame({name: _typed(values) for name, values in columns.items()}, copy=False)


def _typed(values: np.ndarray) -> Any:
    if values.dtype.kind == "M":
        return values.astype("datetime64[s]")
    return pd.array(values, _STRINGS) if values.dtype == object else values
