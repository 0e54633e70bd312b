"""Numbers that the store keeps as text, so that they are exact whatever their size and decimals."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any, TypeVar

import pandas as pd

Row = TypeVar("Row")


def with_decimals(kind: Callable[..., Row], *fields: str) -> Callable[..., Row]:
    """Make rows of a `kind` whose `fields` are read from text."""

    def make(**cells: Any) -> Row:
        for field in fields:
            cells[field] = None if cells[field] is None else Decimal(cells[field])
        return kind(**cells)

    return make


def exact_table(rows: Iterable[tuple[Any, ...]], columns: Iterable[str]) -> pd.DataFrame:
    """A table in which every `Decimal` is text."""
    cells = [[f"{cell:f}" if isinstance(cell, Decimal) else cell for cell in row] for row in rows]
    return pd.DataFrame(cells, columns=list(columns))
