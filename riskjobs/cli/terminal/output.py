"""Results go to stdout, as a table on a terminal and as CSV or JSON in a pipe. All else goes to stderr."""

from __future__ import annotations

import json
import math
import sys
from datetime import datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from riskjobs.spreadsheet import PlainTable, to_csv

if TYPE_CHECKING:
    import pandas as pd


def note(text: str) -> None:
    print(_printable(text, keep="\n"), file=sys.stderr)


def print_table(frame: pd.DataFrame | PlainTable) -> None:
    if not sys.stdout.isatty():
        sys.stdout.write(to_csv(frame))
        return
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    if not isinstance(frame, PlainTable):
        frame = PlainTable(list(frame), frame.astype(object).where(frame.notna(), None).to_numpy().tolist())
    for place, name in enumerate(frame.names):
        numeric = all(isinstance(row[place], int | float | Decimal | None) for row in frame.rows)
        table.add_column(Text(_printable(str(name))), justify="right" if numeric else "left")
    for row in frame.rows:
        table.add_row(*(Text(_cell(value)) for value in row))
    # A figure cut short by a narrow terminal would be a wrong figure, so wide tables wrap instead.
    console = Console()
    natural = console.measure(table, options=console.options.update_width(10_000)).maximum
    console.width = max(console.width, natural)
    console.print(table)


def print_json(result: Any) -> None:
    print(json.dumps(_plain(result), indent=2, ensure_ascii=False, allow_nan=False, default=str))


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "item"):
        value = value.item()  # one of NumPy's numbers
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _cell(value: Any) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, datetime):
        return value.isoformat(sep=" ", timespec="seconds").removesuffix(" 00:00:00")
    if isinstance(value, Decimal):
        return f"{value:,f}"
    if isinstance(value, float):
        return f"{value:,.2f}" if abs(value) >= 1000 else f"{value:.6g}"
    return _printable(str(value))


def _printable(text: str, keep: str = "") -> str:
    """Remove control characters, so that a name cannot drive the terminal."""
    return "".join(repr(c)[1:-1] if (c < " " or "\x7f" <= c <= "\x9f") and c not in keep else c for c in text)
