"""Results go to stdout, as a table on a terminal and as CSV or JSON in a pipe. All else goes to stderr."""

import json
import math
import sys
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from riskjobs.spreadsheet import to_csv


def note(text: str) -> None:
    print(_printable(text, keep="\n"), file=sys.stderr)


def print_table(frame: pd.DataFrame) -> None:
    if not sys.stdout.isatty():
        sys.stdout.write(to_csv(frame))
        return
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for name, column in frame.items():
        numeric = pd.api.types.is_numeric_dtype(column) or pd.api.types.infer_dtype(column) == "decimal"
        table.add_column(Text(_printable(str(name))), justify="right" if numeric else "left")
    for row in frame.itertuples(index=False):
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
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _cell(value: Any) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, pd.Timestamp):
        return value.isoformat(sep=" ", timespec="seconds").removesuffix(" 00:00:00")
    if isinstance(value, Decimal):
        return f"{value:,f}"
    if isinstance(value, float):
        return f"{value:,.2f}" if abs(value) >= 1000 else f"{value:.6g}"
    return _printable(str(value))


def _printable(text: str, keep: str = "") -> str:
    """Remove control characters, so that a name cannot drive the terminal."""
    return "".join(repr(c)[1:-1] if (c < " " or "\x7f" <= c <= "\x9f") and c not in keep else c for c in text)
