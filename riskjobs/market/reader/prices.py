"""One series of prices or returns from a file, however its provider laid it out."""

import re
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from riskjobs.errors import InputError
from riskjobs.market.reader.bars import bar_columns, read_bars
from riskjobs.market.reader.dates import Dates
from riskjobs.market.reader.formats import NoTableError, file_bytes, find_table
from riskjobs.market.reader.grid import Grid, quoted
from riskjobs.market.reader.layout import Layout, dated_layout, is_blank, row_range
from riskjobs.market.reader.numbers import is_missing, is_number
from riskjobs.market.reader.options import GUESS, ReadOptions, setting
from riskjobs.market.reader.series import AbsentSeriesError, choose_series
from riskjobs.market.reader.stamps import split_date, time_of_day
from riskjobs.market.reader.table import Table, cell
from riskjobs.market.reader.words import is_total, key, names_a_date, names_a_summary, plain


@dataclass(frozen=True)
class PriceFile:
    """Prices by date, oldest first, and sentences on how the file was understood.

    A date given two prices has the later row's, and a sentence in `conflicts`.
    """

    prices: pd.Series
    notes: tuple[str, ...]
    conflicts: dict[date, str] = field(default_factory=dict)
    bars: dict[str, np.ndarray] = field(default_factory=dict)


def read_prices(path: Path, options: ReadOptions = GUESS) -> PriceFile:
    """Read one price for each date."""
    return _without_conflicts(parse_prices(file_bytes(path), path.name, options))


def parse_prices(content: bytes, source: str, options: ReadOptions = GUESS) -> PriceFile:
    """Read the content of a file or a reply, leaving it to the caller to act on conflicts."""
    layout = _find_layout(content, source, options)
    table, column, chosen = choose_series(layout, options)
    if options.date_column is None and (own := layout.own_dates(column)) != layout.date_columns[0]:
        return parse_prices(content, source, options.model_copy(update={"date_column": str(own + 1)}))
    return _series(layout, table, column, chosen, options)


def _find_layout(content: bytes, source: str, options: ReadOptions) -> Layout:
    return find_table(
        content,
        source,
        options,
        lambda grid: dated_layout(grid, options),
        lambda found: found.is_mostly_dated,
    )


def read_returns(path: Path, options: ReadOptions = GUESS) -> pd.Series:
    """Read the last column as numbers, indexed by date if the file has dates.

    Where many dates repeat, as in a list of claims, each row is an observation and the dates only order them.
    """
    content = file_bytes(path)
    try:
        layout = _find_layout(content, path.name, options)
    except NoTableError:
        if options.date_column is not None:
            raise
        return find_table(content, path.name, options, lambda grid: _undated_returns(grid, options))
    if options.column is None:
        others = [c for c in range(len(layout.labels)) if c not in layout.date_columns]
        filled = [c for c in others if any(map(is_number, layout.table.cells(c)))]
        options = options.model_copy(update={"column": str(filled[-1] + 1) if filled else None})
    table, column, _ = choose_series(layout, options)
    found = _series(layout, table, column, [], options, percent=True)
    if 10 * len(found.conflicts) <= len(found.prices) or len(found.conflicts) < 10:
        return _without_conflicts(found).prices.rename("return")
    oldest_first = np.argsort(_dates(layout, table, options)[1].days, kind="stable")
    values = _values(table, column, options, percent=True)[0][oldest_first]
    return pd.Series(values[~np.isnan(values)], name="return")


def _without_conflicts(found: PriceFile) -> PriceFile:
    if found.conflicts:
        more = f" ({len(found.conflicts)} dates conflict in all)" if len(found.conflicts) > 1 else ""
        raise InputError(
            f"{next(iter(found.conflicts.values()))}{more}. Remove the wrong row, or if the file holds "
            f"several series, name the column that tells them apart: {setting('symbol_column', 'NAME')}"
        )
    return found


def _series(
    layout: Layout,
    table: Table,
    column: int,
    chosen: list[str],
    options: ReadOptions,
    *,
    percent: bool = False,
) -> PriceFile:
    grid = table.grid
    skipped = _check_left_out(layout, column)
    date_column, dates = _dates(layout, table, options)
    _refuse(table, table.misshapen(max(column, date_column)))
    _refuse(table, dates.faults)
    values, described = _values(table, column, options, percent)
    kept = np.flatnonzero(~np.isnan(values))
    if not len(kept):
        raise AbsentSeriesError(f"{grid.source}: column {layout.shown(column)} has no values")
    notes = [
        f"{grid.source} is {grid.described}.",
        *layout.notes,
        f"Dates are in column {layout.shown(date_column)}: {dates.described}.",
        f"Prices are in column {layout.shown(column)}: {described}.",
        *chosen,
    ]
    if skipped:
        lines = ", ".join(str(grid.lines[row]) for row in skipped[:8]) + (", ..." if len(skipped) > 8 else "")
        notes.append(f"Left out as titles, remarks or footers: {grid.unit} {lines}.")
    if len(kept) < len(values):
        notes.append(f"Left out for having no price: {len(values) - len(kept):,} of {len(values):,} rows.")
    clock = dates.clock if dates.clock.any() else _clock_column(table, dates.clock)
    kept = kept[np.lexsort((clock[kept], dates.days[kept]))]
    bars = read_bars(table, bar_columns(layout.meanings, column), options, values)
    days, clock, values = dates.days[kept], clock[kept], values[kept]
    same_day = days[1:] == days[:-1]
    rivals = same_day & (clock[1:] == clock[:-1])
    conflicts = {}
    for at in np.flatnonzero(rivals & (values[1:] != values[:-1])):
        one, two = (table.body[position] for position in kept[at : at + 2])
        conflicts[days[at].item()] = (
            f"{grid.place(one)} and {grid.unit} {grid.lines[two]} give {days[at]} two different prices, "
            f"{values[at]:.10g} and {values[at + 1]:.10g}"
        )
    if rivals.any():
        notes.append(f"Rows that repeat a date are read once: {rivals.sum():,}.")
    if (same_day & ~rivals).any():
        notes.append("Some days have prices at several times; the latest of each day is taken.")
    last = np.append(~same_day, True)
    index = pd.DatetimeIndex(days[last].astype("datetime64[us]"), name="date")
    notes.append(f"Prices read: {len(index):,}, from {days[0]} to {days[-1]}.")
    bars = {name: figures[kept[last]] for name, figures in bars.items()}
    return PriceFile(pd.Series(values[last], index, name="price"), tuple(notes), conflicts, bars)


def _refuse(table: Table, faults: dict[int, str], advice: str = "") -> None:
    if faults:
        first = min(faults)
        more = f" (and {len(faults) - 1:,} more rows)" if len(faults) > 1 else ""
        raise InputError(f"{table.grid.place(table.body[first])}: {faults[first]}{more}{advice}")


def _dates(layout: Layout, table: Table, options: ReadOptions) -> tuple[int, Dates]:
    """The dates of the rows. Other series' rows, or a second column of dates, may settle their order."""
    first, *others = layout.date_columns
    try:
        return first, table.dates(first, options)
    except InputError:
        for order in ("dmy", "mdy"):
            ordered = options.model_copy(update={"date_order": order})
            dates = table.dates(first, ordered)
            for witness, column in [(layout.table, first), *((table, other) for other in others)]:
                try:
                    known = witness.dates(column, options).days
                except InputError:
                    continue
                if np.array_equal(known, witness.dates(first, ordered).days):
                    return first, dates
        raise


def _values(table: Table, column: int, options: ReadOptions, percent: bool) -> tuple[np.ndarray, str]:
    numbers = table.numbers(column, options, percent=percent)
    if numbers.faults:
        text = table.cells(column)[min(numbers.faults)].strip()[:20]
        _refuse(
            table,
            numbers.faults,
            f". Mend it, or if it stands for no value, say so: {setting('missing', text)}",
        )
    values = np.array([float(text or "nan") for text in numbers.texts])
    _refuse(table, {int(at): "the number is too large" for at in np.flatnonzero(np.isinf(values))})
    return values, numbers.described


def _clock_column(table: Table, midnight: np.ndarray) -> np.ndarray:
    for column, text in enumerate(table.grid.rows[table.body[0]]):
        if ":" in text and time_of_day(text) is not None:
            return np.array([time_of_day(text) or 0 for text in table.cells(column)])
    return midnight


def _check_left_out(layout: Layout, column: int) -> list[int]:
    """Refuse an undated row that may be a price, or the head of another table. Give the rest."""
    table, grid = layout.table, layout.table.grid
    header = [] if table.header is None else [key(text) for text in grid.rows[table.header] if text.strip()]
    skipped = []
    for row in layout.left_out:
        cells = grid.rows[row]
        when, price = plain(cell(cells, layout.date_columns[0])), cell(cells, column)
        above, below = row < table.body[0], row > table.body[-1]
        like_a_date = len(re.findall(r"\d+", when)) > 1 and len(re.findall(r"[^\W\d]+", when)) < 2
        if (
            is_number(price)
            and not (is_total(cells[0]) or names_a_summary(when or " ".join(cells)))
            and not re.match(r"#(?!N/A|#|[A-Z]+!)|//", cells[0])
        ):
            in_title = above and (row < (table.header or 0) or (when and table.header is None))
            labelled = when.endswith(":") or (above and re.search("(?i)unit|multiplier|decimals", when))
            in_footer = below and when and (row - 1 in skipped or is_blank(grid.rows[row - 1]))
            if above and split_date(when):
                raise InputError(
                    f"{grid.place(row)}: a date and a number stand above the header. Move the row, or if it "
                    f"is a title, name the header's row: {setting('header_row', str(grid.lines[row] + 1))}"
                )
            if like_a_date or not (in_title or labelled or in_footer):
                problem = (
                    f"{quoted(when)} is not a date" if when else f"the price {quoted(price)} has no date"
                )
                ending = (
                    f", or end the table above it: {setting('last_row', str(grid.lines[row] - 1))}"
                    if below
                    else ""
                )
                raise InputError(f"{grid.place(row)}: {problem}. Mend the row{ending}")
        elif not above and not below and names_a_date(when) and price.strip() and header:
            if [key(text) for text in cells if text.strip()] != header:
                raise InputError(
                    f"{grid.place(row)}: a second table with other columns begins here. Read one at a time: "
                    f"{setting('last_row', str(grid.lines[row] - 1))}"
                )
        elif like_a_date and not above and re.fullmatch(r"[\d/.-]{6,10}\W.*\d", when) and not price.strip():
            raise InputError(
                f"{grid.place(row)}: {quoted(when)} is not split like the other rows. Mend its separator"
            )
        if not (above and any(plain(price) in labels for labels in layout.labels[column : column + 1])):
            skipped.append(row)
    return skipped


def _undated_returns(grid: Grid, options: ReadOptions) -> pd.Series:
    header, end = row_range(grid, options)
    span = range(0 if header is None else header + 1, end)
    numeric = [row for row in span if any(map(is_number, grid.rows[row]))]
    if not numeric:
        raise NoTableError(f"{grid.source} has no column of numbers")
    if header is None:
        header = next((row for row in range(numeric[0] - 1, -1, -1) if not is_blank(grid.rows[row])), None)
    column = max(at for row in numeric[:50] for at, text in enumerate(grid.rows[row]) if is_number(text))
    if options.column is not None:
        names = [] if header is None else [key(text) for text in grid.rows[header]]
        if key(options.column) not in names and not options.column.isdecimal():
            raise NoTableError(f"{grid.source} has no column {quoted(options.column)}")
        column = names.index(key(options.column)) if key(options.column) in names else int(options.column) - 1
    body = [
        row for row in range(numeric[0], numeric[-1] + 1) if not is_missing("".join(grid.rows[row]), options)
    ]
    table = Table(grid, body, header)
    _refuse(table, table.misshapen(0))
    values, _ = _values(table, column, options, percent=True)
    return pd.Series(values[~np.isnan(values)], name="return")
