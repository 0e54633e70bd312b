"""What prices and futures share: the dates, the prices and the bars of the rows that were chosen."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from riskjobs.errors import InputError
from riskjobs.market.readers.dated_rows import Layout, is_blank, second_table
from riskjobs.market.readers.prices.bars import BARS, bar_columns, read_bars
from riskjobs.market.readers.prices.columns import columns_named
from riskjobs.market.readers.prices.weeks import Sundays, sunday_stubs
from riskjobs.market.readers.rows import AbsentSeriesError
from riskjobs.market.readers.table import Table, cell
from riskjobs.market.tables.dates import ParsedDates
from riskjobs.market.tables.formats import idle_settings, idle_timezone
from riskjobs.market.tables.grid import quoted
from riskjobs.market.tables.numbers import is_number
from riskjobs.market.tables.options import NONE, ReadOptions, setting
from riskjobs.market.tables.stamps import split_date
from riskjobs.market.tables.words import is_total, key, names_a_date, names_a_summary, plain

Columns = dict[str, np.ndarray]
"""Rows as arrays of equal length, by the name of the column."""


@dataclass(frozen=True)
class Quotes:
    """Columns of equal length, and sentences on how the file was understood.

    `conflicts` has a sentence for each date that was given two prices, and `idle` one for each setting that
    the file had no use for. `contract` is the one futures contract that a plain series is the price of.
    """

    columns: Columns
    notes: tuple[str, ...]
    idle: Mapping[str, str]
    sundays: Sundays
    conflicts: dict[date, str] = field(default_factory=dict)
    contract: str | None = None
    expiries_known: bool = True


@dataclass(frozen=True)
class PricedRows:
    """The dates and prices of all the chosen rows. `kept` are the positions of those that count."""

    dates: ParsedDates
    values: np.ndarray
    kept: np.ndarray
    notes: list[str]
    idle: dict[str, str]
    sundays: Sundays


def priced_rows(
    layout: Layout, table: Table, column: int, options: ReadOptions, percent: bool = False
) -> PricedRows:
    grid = table.grid
    dated_once = layout.date_columns[0] in table.constants
    skipped = layout.table.kept(
        ("left out", column), lambda: list(layout.left_out) if dated_once else _check_left_out(layout, column)
    )
    date_column, dates = row_dates(layout, table, options)
    table.refuse(table.misshapen(column if dated_once else max(column, date_column)))
    table.refuse(dates.faults)
    values, described = row_values(table, column, options, percent)
    kept = np.flatnonzero(~np.isnan(values))
    if not len(kept):
        raise AbsentSeriesError(f"{grid.source}: column {layout.shown(column)} has no values")
    notes = [f"{grid.source} is {grid.described}.", *layout.notes]
    if not dated_once:
        notes.append(f"Dates are in column {layout.shown(date_column)}: {dates.described}.")
    notes.append(f"Prices are in column {layout.shown(column)}: {described}.")
    if skipped:
        notes.append(f"Left out as titles, remarks or footers: {grid.places(skipped)}.")
    if len(kept) < len(values):
        notes.append(f"Left out for having no price: {len(values) - len(kept):,} of {len(values):,} rows.")
    stubs, sundays = sunday_stubs(dates.days[kept], options)
    if stubs is not None and not len(kept := kept[~stubs]):
        raise AbsentSeriesError(f"{grid.source} has only Sunday's rows")
    idle = idle_settings(grid, options)
    if options.timezone and "moved to" not in dates.described:
        idle["timezone"] = idle_timezone(grid.source)
    if options.clock and not options.timezone:
        idle["clock"] = f"{grid.source}: clock has no effect on prices without a timezone to move them to"
    return PricedRows(dates, values, kept, [*notes, *sundays.notes()], idle, sundays)


def row_bars(
    layout: Layout, table: Table, price: int, options: ReadOptions, kept: np.ndarray
) -> tuple[dict[str, np.ndarray], tuple[str, ...]]:
    """The figures beside the price for the `kept` rows, and a sentence on where they are."""
    how = options.only("columns", "decimal", "missing", "notation")

    def whole() -> tuple[dict[str, np.ndarray], tuple[str, ...]]:
        block = layout.own_dates(price)
        ends = [c for c in layout.date_columns if c > price and layout.own_dates(c + 1) != block]
        span = range(block if block != layout.date_columns[0] else 0, min(ends, default=len(layout.labels)))
        places = bar_columns({c: layout.meanings[c] for c in {*span, price}}, price)
        for name in BARS:
            if (named := how.named(name)) == NONE:
                places.pop(name, None)
            elif named is not None:
                places[name] = columns_named(layout, named)[0]
        shown = [f"{name.replace('_', ' ')} {layout.shown(places[name])}" for name in BARS if name in places]
        return read_bars(layout.table, places, price, how), (f"Also read: {', '.join(shown)}.",) * bool(shown)

    bars, notes = layout.table.kept(("bars", price, how), whole)
    rows = kept if table.whole is None else np.asarray(table.positions)[kept]
    bars = {name: figures[rows] for name, figures in bars.items()}
    if table.grid.known.turnover_unit and "open_interest" in bars:
        bars["open_interest"] = np.round(bars["open_interest"] / _lot_sizes(layout, price, rows, bars, how))
        notes += ("Open interest is in shares, and is divided by the size of a lot.",)
    return bars, notes


def _lot_sizes(
    layout: Layout, price: int, rows: np.ndarray, bars: dict[str, np.ndarray], options: ReadOptions
) -> np.ndarray:
    """The shares in a lot: as the file gives them, or the turnover over the value of the lots traded."""
    places = {
        names[0]: at for at, names in layout.meanings.items() if names[:1] in (("lot_size",), ("turnover",))
    }
    given = {
        name: values[rows]
        for name, values in read_bars(layout.table, places | {"price": price}, price, options).items()
    }
    with np.errstate(all="ignore"):
        turnover = given.get("turnover", np.nan) * (layout.table.grid.known.turnover_unit or 1)
        sizes = given.get("lot_size", turnover / (bars.get("volume", np.nan) * given["price"]))
    known = np.isfinite(sizes) & (sizes > 0)
    return np.where(known, sizes, np.median(sizes[known]) if known.any() else np.nan)


def row_dates(layout: Layout, table: Table, options: ReadOptions) -> tuple[int, ParsedDates]:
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


def row_values(table: Table, column: int, options: ReadOptions, percent: bool) -> tuple[np.ndarray, str]:
    """A column as numbers, NaN where it has none, and how they are written."""
    if (values := table.plain_numbers(column, options)) is not None and not np.isinf(values).any():
        return values, "decimal point"
    numbers = table.numbers(column, options, percent=percent, fractions=not percent)
    if numbers.faults:
        text = table.cells(column)[min(numbers.faults)].strip()[:20]
        # To call a price missing because it is spelled strangely would lose it.
        unpriced = f", or if it stands for no value, say so: {setting('missing', text)}"
        table.refuse(numbers.faults, f". Fix it{'' if re.search('[1-8]', text) else unpriced}")
    values = np.array([float(text or "nan") for text in numbers.texts])
    table.refuse({int(at): "the number is too large" for at in np.flatnonzero(np.isinf(values))})
    return values, numbers.described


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
            if row == len(grid.rows) - 1 and not in_footer and len(cells) <= layout.date_columns[0]:
                raise InputError(f"{grid.place(row)}: the file ends within a row. Fetch or copy it again")
            if like_a_date or not (in_title or labelled or in_footer):
                problem = (
                    f"{quoted(when)} is not a date" if when else f"the price {quoted(price)} has no date"
                )
                ending = (
                    f", or end the table above it: {setting('last_row', str(grid.lines[row] - 1))}"
                    if below
                    else ""
                )
                raise InputError(f"{grid.place(row)}: {problem}. Fix the row{ending}")
        elif not above and not below and names_a_date(when) and price.strip() and header:
            if [key(text) for text in cells if text.strip()] != header:
                raise second_table(grid, row)
        elif like_a_date and not above and re.fullmatch(r"[\d/.-]{6,10}\W.*\d", when) and not price.strip():
            raise InputError(
                f"{grid.place(row)}: {quoted(when)} is not split like the other rows. Fix its separator"
            )
        if not (above and any(plain(price) in labels for labels in layout.labels[column : column + 1])):
            skipped.append(row)
    return skipped
