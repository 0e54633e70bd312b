"""Tables with named columns, such as positions and backtest files, through the same reader as prices."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from riskjobs.errors import InputError
from riskjobs.market.layouts.sections import grids_of
from riskjobs.market.readers.dated_rows import row_range, second_table
from riskjobs.market.readers.fields import Lacking, WantedColumn, find_header
from riskjobs.market.readers.rows import kept_rows
from riskjobs.market.readers.table import Table, cell
from riskjobs.market.readers.titles import evident_date, supplied_fields
from riskjobs.market.tables.formats import find_table, idle_settings, naming_encoding
from riskjobs.market.tables.fractions import marked_as_decimals
from riskjobs.market.tables.grid import CellError, Grid, listed, position_of, quoted
from riskjobs.market.tables.numbers import is_missing, is_number
from riskjobs.market.tables.options import GUESS, NONE, ReadOptions, setting
from riskjobs.market.tables.stamps import split_date
from riskjobs.market.tables.words import is_total, key, plain

Faults = dict[int, str]
"""The cause, by position, for each row that cannot be read."""

_INFINITIES = {"inf": "inf", "+inf": "inf", "infinity": "inf", "-inf": "-inf", "-infinity": "-inf"}


@dataclass(frozen=True)
class BadRow:
    """A row that could not be read: where, why, and the text of its cells by column name."""

    line: int
    message: str
    cells: dict[str, str]


@dataclass(frozen=True)
class Records:
    """The rows in file order, indexed by line number, and a sentence for each setting that was `idle`.

    `guessed_encoding` is the code page of a text that is not Unicode, where no setting named it.
    """

    frame: pd.DataFrame
    notes: tuple[str, ...]
    bad_rows: tuple[BadRow, ...] = ()
    idle: Mapping[str, str] = field(default_factory=dict)
    guessed_encoding: str | None = None


@dataclass(frozen=True)
class LocatedTable:
    """A table's wanted rows, the `names` in its header, and the column of each field that it has."""

    table: Table
    names: Sequence[str]
    places: dict[WantedColumn, int]
    notes: tuple[str, ...]
    idle: dict[str, str]

    def place(self, name: str) -> int | None:
        return next((place for column, place in self.places.items() if column.name == name), None)

    @property
    def spare(self) -> list[int]:
        return [at for at in range(len(self.names)) if at not in self.places.values()]

    def heading(self, name: str) -> str:
        """The name of a field's column, or nothing if it has none."""
        return "" if (place := self.place(name)) is None else cell(self.names, place)

    def without(self, *names: str) -> "LocatedTable":
        return replace(self, places={c: at for c, at in self.places.items() if c.name not in names})

    def refusal(self, at: int, cause: str, field: str = "", name: str = "") -> InputError:
        """What is wrong with a column. If it may be a `field`, the settings that say whether it is."""
        heading = cell(self.names, at) or str(at + 1)
        fix = f'. If so: {setting(f"columns.{field}", name or heading)} (or "{NONE}" if not)' if field else ""
        return InputError(f"{self.table.grid.source}: column {quoted(heading)} {cause}{fix}")

    def dated(self, column: WantedColumn) -> "LocatedTable":
        """Return the table with the date in the file's title or name, if it has no column of dates."""
        evident = self.place("date") is None and evident_date(self.table.grid, self.table.header or 0)
        return self.with_constant(column, evident[0], f"file's {evident[1]}") if evident else self

    def with_constant(self, column: WantedColumn, text: str, origin: str) -> "LocatedTable":
        table, place = self.table, len(self.names) + len(self.table.constants)
        return replace(
            self,
            table=Table(table.grid, table.body, table.header, {**table.constants, place: text}),
            places=self.places | {column: place},
            notes=(*self.notes, f"The {column.name}, {quoted(text)}, is from the {origin}."),
        )

    def read(self, options: ReadOptions) -> tuple[pd.DataFrame, dict[int, str]]:
        """Every row, indexed by line, and the cause by position for each that could not be read."""
        table = self.table
        lines = pd.Index([table.grid.lines[row] for row in table.body], name="line")
        if not table.body:
            return pd.DataFrame(columns=[column.name for column in self.places], index=lines), {}
        faults, values = table.misshapen(min(self.places.values())), dict[str, Any]()
        for column, place in self.places.items():
            column_values, found = _read_column(table, column, place, options)
            if column.name in values:  # one of several columns that are added up
                column_values = [
                    a if b is None else (a or 0) + b
                    for a, b in zip(values[column.name], column_values, strict=True)
                ]
            values[column.name] = column_values
            faults = {position: f"{column.name} {cause}" for position, cause in found.items()} | faults
        return pd.DataFrame(values).set_axis(lines), faults

    def records(self, frame: pd.DataFrame, faults: dict[int, str], collect: bool, *notes: str) -> Records:
        """The rows without those at fault, which are refused, or with `collect` set aside."""
        table, grid = self.table, self.table.grid
        bad_rows = tuple(
            BadRow(
                grid.lines[table.body[position]],
                f"{grid.place(table.body[position])}: {faults[position]}",
                {column.name: plain(table.cells(place)[position]) for column, place in self.places.items()},
            )
            for position in sorted(faults)
        )
        if bad_rows and not collect:
            raise InputError(bad_rows[0].message)
        return Records(
            frame[~np.isin(np.arange(len(frame)), list(faults))],
            (*self.notes, *notes),
            bad_rows,
            self.idle,
            grid.guessed_encoding,
        )


@naming_encoding
def parse_records(
    content: bytes,
    source: str,
    columns: Sequence[WantedColumn],
    options: ReadOptions = GUESS,
    *,
    collect: bool = False,
    empty: bool = False,
) -> Records:
    """Read the named columns from the content of a file or a reply. With `empty`, a header alone will do."""
    found = locate(content, source, columns, options, empty=empty)
    return found.records(*found.read(options), collect)


def locate(
    content: bytes | Grid,
    source: str,
    columns: Sequence[WantedColumn],
    options: ReadOptions,
    lacking: Lacking | None = None,
    *,
    empty: bool = False,
) -> LocatedTable:
    """Find the header and the rows. Unless `lacking` decides, each column that is not optional is needed."""

    def required(present: Collection[str]) -> list[str]:
        return [column.name for column in columns if not column.optional and column.name not in present]

    grids = (content,) if isinstance(content, Grid) else grids_of(content, source, options)
    grid, header, places = find_table(
        grids, source, options, lambda grid: find_header(grid, columns, options, lacking or required)
    )
    body, remarks = _body(grid, header, places, row_range(grid, options)[1])
    if not body and not empty:
        raise InputError(f"{grid.source} has a header but no rows; the export may have failed")
    names = [""] * max(map(len, grid.rows)) if header is None else grid.rows[header]
    table, notes = Table(grid, body, header), [f"{grid.source} is {grid.described}."]
    if remarks:
        notes.append(f"Left out as remarks or footers: {grid.places(remarks)}.")
    for name, values in options.where:
        if (place := position_of(name, names)) is None:
            raise InputError(
                f"{grid.source}: `where` names {quoted(name)}, which is not among {listed(names, 45)}"
            )
        if table.body:
            table, said = kept_rows(table, [(place, name, values)])
            notes += said
    found = LocatedTable(table, names, places, tuple(notes), idle_settings(grid, options))
    supplied = supplied_fields(grid, header or 0, options)
    for column in columns:
        if column.name in supplied:
            found = found.with_constant(column, supplied[column.name], "settings")
    return found


def _body(
    grid: Grid, header: int | None, places: dict[WantedColumn, int], end: int
) -> tuple[list[int], list[int]]:
    """The data rows, and the rows that are plainly something else."""
    figures = [place for column, place in places.items() if column.kind != "text"]
    dates = [place for column, place in places.items() if column.kind == "date"]
    texts = set(places.values()) - set(figures)
    body: list[int] = []
    remarks: list[int] = []
    names = [] if header is None else grid.rows[header]
    headings = {key(cell(names, place)) for place in places.values()} - {""}
    for position in range(0 if header is None else header + 1, end):
        row = grid.rows[position]
        if len(row) > 1 and row[0][:1].isdigit() and row[1].strip():
            body.append(position)
            continue
        filled = [text for text in row if plain(text)]
        if not filled:
            continue
        if len(headings.intersection(map(key, row))) > 1 and not any(map(is_number, row)):
            if [key(text) for text in filled] == [key(text) for text in names if plain(text)]:
                remarks.append(position)
                continue
            raise second_table(grid, position)
        # A lone word could be an account whose row was cut short, so only a sentence is a remark.
        # So could a long name, if the row has every cell and its contract too.
        named = len(row) >= len(names) and sum(bool(plain(cell(row, at))) for at in texts) > 1
        worded = re.search(r"\w \w+ \w", filled[0]) and not named
        sentence = len(filled) <= 2 and (worded or re.search(r"^#|^\W+$|: |:$", filled[0]))
        remark = sentence and not any(is_number(cell(row, place)) for place in figures)
        total = is_total(filled[0]) and not any(split_date(cell(row, at)) for at in dates)
        total = total and any(key(cell(row, at)) == "" or at in dates for at in places.values())
        (remarks if remark or total or row == names else body).append(position)
    return body, remarks


def _read_column(
    table: Table, column: WantedColumn, place: int, options: ReadOptions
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
        try:
            decimals = marked_as_decimals(cells, options) if column.kind == "price" else ()
        except CellError as error:
            raise error.located(table.grid, table.body) from None
        fractions = column.kind == "price" and not decimals
        numbers = table.numbers(
            place, options, percent=column.kind == "float", fractions=fractions, cells=decimals
        )
        texts, faults = list(numbers.texts), dict(numbers.faults)
        empty = [at for at, text in enumerate(texts) if not text and at not in faults]
        if column.kind != "float":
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
