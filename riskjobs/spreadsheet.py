"""CSV files and workbooks that a spreadsheet can open without running any of them."""

from __future__ import annotations

import csv
import io
from collections.abc import Mapping, Sequence
from datetime import date, datetime, time
from typing import TYPE_CHECKING, Any, NamedTuple

from riskjobs.lazy import LazyModule

if TYPE_CHECKING:
    import pandas as pd
else:
    pd = LazyModule("pandas")


_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_SHEET_ROWS = 1_000_000


class PlainTable(NamedTuple):
    """A table of Python's own values, for commands that have no time to import pandas. None is no value."""

    names: Sequence[str]
    rows: Sequence[Sequence[Any]]


def to_csv(frame: pd.DataFrame | PlainTable) -> str:
    """Write a table as CSV.

    Text that would be taken for a formula gets a leading apostrophe. Numbers are left as they are.
    """
    if isinstance(frame, PlainTable):
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(map(_as_text, frame.names))
        writer.writerows(zip(*map(_as_cells, zip(*frame.rows, strict=True)), strict=True))
        return text.getvalue()
    safe = frame.copy()
    for position, (_, column) in enumerate(frame.items()):
        if column.dtype == object or pd.api.types.is_string_dtype(column):
            safe.isetitem(position, column.map(_as_text))
    safe.columns = pd.Index([_as_text(name) for name in frame.columns])
    return safe.to_csv(index=False, lineterminator="\n")


def to_workbook(tables: Mapping[str, PlainTable], made: datetime) -> bytes:
    """Write a workbook with a sheet for each table, and a further one for each million rows.

    Text is never taken for a formula.
    """
    from xlsxwriter import Workbook

    # Rows go to a temporary file as they are written, so that memory does not grow with the accounts.
    content, options = io.BytesIO(), {"constant_memory": True, "nan_inf_to_errors": True}
    with Workbook(content, options) as workbook:
        workbook.set_properties({"created": made})
        bold = workbook.add_format({"bold": True})
        forms = {
            kind: workbook.add_format({"num_format": form})
            for kind, form in ((date, "yyyy-mm-dd"), (datetime, "yyyy-mm-dd hh:mm"))
        }
        for name, table in tables.items():
            for part, first in enumerate(range(0, len(table.rows), _SHEET_ROWS), 1):
                sheet = workbook.add_worksheet(f"{name} {part}" if first else name)
                sheet.write_row(0, 0, table.names, bold)
                sheet.freeze_panes(1, 0)
                sheet.set_column(0, len(table.names) - 1, 17)
                _fill(sheet, table.rows[first : first + _SHEET_ROWS], forms)
    return content.getvalue()


def _fill(sheet: Any, rows: Sequence[Sequence[Any]], forms: Mapping[type[date], Any]) -> None:
    """Write the rows below the names. A cell's type says how, so no text is taken for a formula or a link."""
    columns = [
        _as_cells(column) if any(isinstance(cell, datetime) for cell in column) else column
        for column in zip(*rows, strict=True)
    ]
    for line, row in enumerate(zip(*columns, strict=True), 1):
        for at, cell in enumerate(row):
            if isinstance(cell, str):
                if cell:
                    sheet.write_string(line, at, cell)
            elif isinstance(cell, bool):
                sheet.write_boolean(line, at, cell)
            elif isinstance(cell, date):
                sheet.write_datetime(line, at, cell, forms[type(cell)])
            elif cell is not None:
                sheet.write_number(line, at, cell)


def _as_cells(column: Sequence[Any]) -> Sequence[Any]:
    """Return the column as pandas writes it: NaN is empty, and moments that are all midnights are dates."""
    first = next((cell for cell in column if cell is not None), None)
    if isinstance(first, str):
        return list(map(_as_text, column))
    if isinstance(first, float):
        return [cell if cell == cell else None for cell in column]
    if isinstance(first, datetime) and all(cell.timetz() == time.min for cell in column if cell):
        return [cell and cell.date() for cell in column]
    return column


def _as_text(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    # A lone carriage return is not quoted by the CSV writer, and would start a row of its own.
    text = cell.replace("\r\n", "\n").replace("\r", "\n")
    return "'" + text if text.startswith(_FORMULA_STARTS) or text.lstrip().startswith("=") else text
