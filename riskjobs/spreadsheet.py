"""CSV files and workbooks that a spreadsheet can open without running any of them."""

import io
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_SHEET_ROWS = 1_000_000


def to_csv(frame: pd.DataFrame) -> str:
    """Write a table as CSV.

    Text that would be taken for a formula gets a leading apostrophe. Numbers are left as they are.
    """
    safe = frame.copy()
    for position, (_, column) in enumerate(frame.items()):
        if column.dtype == object or pd.api.types.is_string_dtype(column):
            safe.isetitem(position, column.map(_as_text))
    safe.columns = pd.Index([_as_text(name) for name in frame.columns])
    return safe.to_csv(index=False, lineterminator="\n")


def to_workbook(tables: Mapping[str, pd.DataFrame], made: datetime) -> bytes:
    """Write a workbook with a sheet for each table, and a further one for each million rows.

    Text is never taken for a formula.
    """
    from xlsxwriter import Workbook

    options = {"strings_to_formulas": False, "strings_to_urls": False, "nan_inf_to_errors": True}
    content = io.BytesIO()
    with Workbook(content, options | {"in_memory": True, "default_date_format": "yyyy-mm-dd"}) as workbook:
        workbook.set_properties({"created": made})
        bold, moment = (
            workbook.add_format({"bold": True}),
            workbook.add_format({"num_format": "yyyy-mm-dd hh:mm"}),
        )
        for name, table in tables.items():
            for part, first in enumerate(range(0, len(table), _SHEET_ROWS), 1):
                sheet = workbook.add_worksheet(f"{name} {part}" if first else name)
                sheet.write_row(0, 0, table.columns, bold)
                sheet.freeze_panes(1, 0)
                sheet.set_column(0, len(table.columns) - 1, 17)
                for at, (_, column) in enumerate(table.iloc[first : first + _SHEET_ROWS].items()):
                    timed = (
                        column.dtype.kind == "M" and (column.dropna() != column.dropna().dt.normalize()).any()
                    )
                    cells = column.astype(object).where(column.notna(), None)
                    sheet.write_column(1, at, cells, moment if timed else None)
    return content.getvalue()


def _as_text(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    # A lone carriage return is not quoted by the CSV writer, and would start a row of its own.
    text = cell.replace("\r\n", "\n").replace("\r", "\n")
    return "'" + text if text.startswith(_FORMULA_STARTS) or text.lstrip().startswith("=") else text
