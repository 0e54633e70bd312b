"""Tables with named columns, such as positions and backtest files, through the same reader as prices."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from riskjobs.errors import InputError
from riskjobs.market.reader.formats import NoTableError, file_bytes, find_table
from riskjobs.market.reader.grid import Grid, listed
from riskjobs.market.reader.layout import is_blank, row_range
from riskjobs.market.reader.numbers import is_missing, is_number
from riskjobs.market.reader.options import GUESS, ReadOptions, setting
from riskjobs.market.reader.stamps import split_date
from riskjobs.market.reader.table import Table, cell
from riskjobs.market.reader.words import is_total, key, names_a_date, plain

_MOST_TITLE_ROWS = 200
_INFINITIES = {"inf": "inf", "+inf": "inf", "infinity": "inf", "-inf": "-inf", "-infinity": "-inf"}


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
    """Read the named columns of a table. A bad row is refused, or with `collect` set aside in `bad_rows`."""
    return parse_records(file_bytes(path), path.name, columns, options, collect=collect)


def parse_records(
    content: bytes,
    source: str,
    columns: Sequence[Column],
    options: ReadOptions = GUESS,
    *,
    collect: bool = False,
    empty: bool = False,
) -> Records:
    """Read the named columns from the content of a file or a reply. With `empty`, a header alone will do."""
    grid, header, places = find_table(content, source, options, lambda grid: _header(grid, columns, options))
    body, remarks = _body(grid, header, places, row_range(grid, options)[1])
    if not body and empty:
        nothing = pd.DataFrame(columns=[column.name for column in places], index=pd.Index([], name="line"))
        return Records(nothing, (f"{grid.source} is {grid.described}.",))
    if not body:
        raise InputError(f"{grid.source} has a header but no rows; the export may have failed")
    table = Table(grid, body, header)
    notes = [f"{grid.source} is {grid.described}."]
    if remarks:
        lines = ", ".join(str(grid.lines[row]) for row in remarks[:8]) + (", ..." if len(remarks) > 8 else "")
        notes.append(f"Left out as remarks or footers: {grid.unit} {lines}.")
    faults = table.misshapen(min(places.values()))
    values = {}
    for column, place in places.items():
        values[column.name], found = _read_column(table, column, place, options)
        faults = {position: f"{column.name} {cause}" for position, cause in found.items()} | faults
    bad_rows = tuple(
        BadRow(
            grid.lines[body[position]],
            f"{grid.place(body[position])}: {faults[position]}",
            {column.name: plain(table.cells(place)[position]) for column, place in places.items()},
        )
        for position in sorted(faults)
    )
    if bad_rows and not collect:
        raise InputError(bad_rows[0].message)
    frame = pd.DataFrame(values).set_axis(pd.Index([grid.lines[row] for row in body], name="line"))
    return Records(frame[~np.isin(np.arange(len(body)), list(faults))], tuple(notes), bad_rows)


def _header(
    grid: Grid, columns: Sequence[Column], options: ReadOptions
) -> tuple[Grid, int, dict[Column, int]]:
    """The first row that names every column that is needed, and where each column is."""
    header, end = row_range(grid, options)
    best: tuple[int, dict[Column, int]] | None = None
    for row in range(min(end, _MOST_TITLE_ROWS)) if header is None else [header]:
        if is_blank(grid.rows[row]):
            continue
        places = _places(grid, row, columns, options)
        if places and all(column in places or column.optional for column in columns):
            return grid, row, places
        if best is None or len(places) > len(best[1]):
            best = row, places
    if best is None:
        raise NoTableError(f"{grid.source} is empty")
    lacking = [column.name for column in columns if column not in best[1] and not column.optional]
    needed = ", ".join(column.name for column in columns if not column.optional)
    raise NoTableError(
        f"{grid.place(best[0])}: there is no column {listed(lacking)} among {listed(grid.rows[best[0]])}. "
        f"The header needs {needed}; if it is on another row, say so: {setting('header_row', '2')}"
    )


def _places(grid: Grid, row: int, columns: Sequence[Column], options: ReadOptions) -> dict[Column, int]:
    names = grid.rows[row]
    exact = [key(name) for name in names]
    without_units = [key(re.sub(r"\(.*\)|\[.*\]|%", "", name)) for name in names]
    places: dict[Column, int] = {}
    for keys in (exact, without_units):
        for column in columns:
            given = options.date_column if column.name == "date" else None
            for wanted in () if column in places else (given,) if given else (column.name, *column.aliases):
                found = [
                    at for at, name in enumerate(keys) if name == key(wanted) and at not in places.values()
                ]
                if len(found) > 1:
                    raise InputError(
                        f"{grid.place(row)}: {listed([names[at] for at in found])} could each be the column "
                        f'"{column.name}". Rename or remove all but one'
                    )
                if found:
                    places[column] = found[0]
                    break
    for column in columns:
        if column.name == "date" and column not in places and places:
            below = next((cells for cells in grid.rows[row + 1 : row + 5] if not is_blank(cells)), [])
            found = [
                at
                for at, name in enumerate(names)
                if at not in places.values()
                and (names_a_date(name) or (not name.strip() and split_date(cell(below, at))))
            ]
            if options.date_column is not None:
                found = [at for at in range(len(names)) if str(at + 1) == options.date_column]
            if len(found) == 1:
                places[column] = found[0]
    return {column: places[column] for column in columns if column in places}


def _body(grid: Grid, header: int, places: dict[Column, int], end: int) -> tuple[list[int], list[int]]:
    """The data rows, and the rows that are plainly something else."""
    figures = [place for column, place in places.items() if column.kind != "text"]
    dates = [place for column, place in places.items() if column.kind == "date"]
    body: list[int] = []
    remarks: list[int] = []
    for position in range(header + 1, end):
        row = grid.rows[position]
        if len(row) > 1 and row[0][:1].isdigit() and row[1].strip():
            body.append(position)
            continue
        filled = [text for text in row if plain(text)]
        if not filled:
            continue
        # A lone word could be an account whose row was cut short, so only a sentence is a remark.
        sentence = len(filled) <= 2 and re.search(r"^#|^\W+$|: |:$|\w \w+ \w", filled[0])
        remark = sentence and not any(is_number(cell(row, place)) for place in figures)
        total = is_total(filled[0]) and not any(split_date(cell(row, at)) for at in dates)
        total = total and any(key(cell(row, at)) == "" or at in dates for at in places.values())
        (remarks if remark or total or row == grid.rows[header] else body).append(position)
    return body, remarks


def _read_column(
    table: Table, column: Column, place: int, options: ReadOptions
) -> tuple[Any, dict[int, str]]:
    cells = table.cells(place)
    values: Any
    if column.kind == "text":
        values, faults = [plain(text) for text in cells], {}
        empty = [at for at, text in enumerate(values) if not text]
    elif column.kind == "date":
        dates = table.dates(place, options)
        empty = [at for at in dates.faults if is_missing(cells[at], options)]
        values, faults = dates.days.astype("datetime64[us]"), dict(dates.faults)
    else:
        numbers = table.numbers(place, options, percent=column.kind == "float")
        texts, faults = list(numbers.texts), dict(numbers.faults)
        empty = [at for at, text in enumerate(texts) if not text and at not in faults]
        if column.kind == "decimal":
            values = np.array([Decimal(text) if text else None for text in texts], object)
            # A sum of money that a spreadsheet failed to work out is not the same as none.
            errors = {at: plain(cells[at]) for at in empty if plain(cells[at]).startswith("#")}
            faults |= {at: f'"{text}" is a spreadsheet\'s error' for at, text in errors.items()}
            empty = [at for at in empty if at not in errors]
        else:
            for at in [at for at in faults if cells[at].strip().lower() in _INFINITIES]:
                texts[at] = _INFINITIES[cells[at].strip().lower()]
                del faults[at]
            values = np.array([float(text or "nan") for text in texts])
    for at in empty:
        faults.pop(at, None)
    return values, faults if column.blanks else faults | dict.fromkeys(empty, "is missing")
