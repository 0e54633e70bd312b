"""One series of prices or returns from a file, however its provider laid it out."""

from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from riskjobs.errors import InputError
from riskjobs.market.readers.codes import code_in_name
from riskjobs.market.readers.dated_rows import Layout, is_blank, row_range
from riskjobs.market.readers.prices.bars import BARS, RANGE
from riskjobs.market.readers.prices.columns import labelled, price_column
from riskjobs.market.readers.prices.finding import find_layout
from riskjobs.market.readers.prices.quotes import (
    PricedRows,
    Quotes,
    priced_rows,
    row_bars,
    row_dates,
    row_values,
)
from riskjobs.market.readers.prices.series import (
    ChosenRows,
    choose_rows,
    named_column,
    one_series,
    refuse_absent,
    symbol_columns,
)
from riskjobs.market.readers.prices.weeks import period_of
from riskjobs.market.readers.table import Table, cell
from riskjobs.market.tables.formats import NoTableError, file_bytes, file_grids, find_table, naming_encoding
from riskjobs.market.tables.grid import Grid, position_of, quoted
from riskjobs.market.tables.numbers import is_missing, is_number
from riskjobs.market.tables.options import GUESS, ReadOptions, check_fields, setting
from riskjobs.market.tables.stamps import time_of_day
from riskjobs.market.tables.words import key, plain

_FIELDS = ("date", "price", "symbol", "contract", *BARS)


@dataclass(frozen=True)
class PriceFile:
    """Prices by date, oldest first, and sentences on how the file was understood.

    A date given two prices has the later row's, and a sentence in `conflicts`. `bars` has the day's other
    figures and its contract, where the file gives them. `idle` is as in `Quotes`.
    """

    prices: pd.Series
    notes: tuple[str, ...]
    conflicts: dict[date, str] = field(default_factory=dict)
    bars: dict[str, np.ndarray] = field(default_factory=dict)
    idle: dict[str, str] = field(default_factory=dict)


def read_prices(path: Path, options: ReadOptions = GUESS, *, shared: bool = False) -> PriceFile:
    """Read one price for each date. Options that are `shared` with other files need not all bear on it."""
    found = parse_prices(file_bytes(path), path.name, options)
    refuse_conflicts(found.conflicts)
    if found.idle and not shared:
        raise InputError(next(iter(found.idle.values())))
    return found


def parse_prices(content: bytes, source: str, options: ReadOptions = GUESS) -> PriceFile:
    """Read the content of a file or a reply, leaving it to the caller to act on conflicts."""
    return _as_file(price_quotes(content, source, options))


def without_rolls(found: PriceFile) -> PriceFile:
    """Scale each earlier contract's prices to the next one's, so that no return spans two contracts."""
    codes, prices = found.bars.get("contract", np.empty(0)), found.prices.to_numpy()
    rolls = np.flatnonzero(codes[1:] != codes[:-1]) + 1
    if not len(rolls):
        return found
    known = found.bars["reference"][rolls]
    steps = np.ones(len(prices))
    with np.errstate(all="ignore"):
        steps[rolls - 1] = np.where(np.isnan(known), prices[rolls], known) / prices[rolls - 1]
    if not (np.isfinite(steps) & (steps > 0)).all():
        raise InputError(
            "the contracts roll at a price of zero or less, so they cannot be joined here. Load the file in "
            "a workspace"
        )
    factors = np.cumprod(steps[::-1])[::-1]
    note = "Earlier contracts' prices are scaled to the last one's"
    if unknown := np.isnan(known).sum():
        note += f"; the move of a roll day is taken as zero where the file lacks it ({unknown:,} days)"
    bars = {name: values * factors if name in RANGE else values for name, values in found.bars.items()}
    return replace(found, prices=found.prices * factors, notes=(*found.notes, f"{note}."), bars=bars)


def _as_file(quotes: Quotes) -> PriceFile:
    columns, notes = dict(quotes.columns), quotes.notes
    if period := period_of(columns["date"]):
        notes += (f"The rows are a {period} apart, so what is called a day in any result is a {period}.",)
    index = pd.DatetimeIndex(columns.pop("date").astype("datetime64[us]"), name="date")
    prices = pd.Series(columns.pop("price"), index, name="price")
    return PriceFile(prices, notes, quotes.conflicts, columns, dict(quotes.idle))


@naming_encoding
def price_quotes(content: bytes, source: str, options: ReadOptions) -> Quotes:
    """The columns date and price, oldest first, with any bars and the contract."""
    check_fields(options, source, "prices", _FIELDS, "long", "short", "negate", "expiry")
    layout = find_layout(content, source, options)
    choice, column, contract = _choose(layout, options)
    date_column = layout.table.kept(
        ("own dates", column), lambda: options.named("date") or layout.own_dates(column)
    )
    if options.named("date") is None and date_column != layout.date_columns[0]:
        return price_quotes(
            content, source, options.model_copy(update={"date_column": str(int(date_column) + 1)})
        )
    return _series(layout, choice, column, contract, options)


def _choose(layout: Layout, options: ReadOptions) -> tuple[ChosenRows, int, int | None]:
    """The rows of the series, the column of its prices, and that of its contracts if it has one."""
    choice = choose_rows(layout, options)
    refuse_absent(layout, choice, options)
    choice, contract = one_series(layout, choice, options)
    sheet = layout.table.grid.title
    titles = {key(sheet), *map(key, sheet.split(".")), key(layout.supplied.get("symbol", ""))}
    names = [name for name in choice.names if key(name) not in titles or labelled(layout, name)]
    names += filter(None, [options.named("price")])
    taken = [
        choice.symbol_column,
        contract,
        named_column(layout, options, "symbol"),
        *symbol_columns(layout)[:1],
    ]
    column = price_column(layout, choice.table, names, [c for c in taken if c is not None], options)
    return choice, column, contract


def read_returns(path: Path, options: ReadOptions = GUESS) -> pd.Series:
    """Read the last column as numbers, indexed by date if the file has dates.

    Where many dates repeat, as in a list of claims, each row is an observation and the dates only order them.
    """
    content = file_bytes(path)
    try:
        layout = find_layout(content, path.name, options)
    except NoTableError:
        if options.named("date") is not None:
            raise
        layout = None
    if layout is None or layout.table.constants:
        return find_table(
            file_grids(content, path.name, options),
            path.name,
            options,
            lambda grid: _undated_returns(grid, options),
        )
    check_fields(
        options, path.name, "returns", ("date", "symbol"), "long", "short", "negate", "expiry", "notation"
    )
    if options.column is None:
        others = [c for c in range(len(layout.labels)) if c not in layout.date_columns]
        filled = [c for c in others if any(map(is_number, layout.table.cells(c)))]
        options = options.model_copy(update={"column": str(filled[-1] + 1) if filled else None})
    # To leave a return out would lose its move.
    options = options.model_copy(update={"sundays": options.sundays or "keep"})
    choice, column, _ = _choose(layout, options)
    found = _as_file(_series(layout, choice, column, None, options, percent=True))
    if 10 * len(found.conflicts) <= len(found.prices) or len(found.conflicts) < 10:
        refuse_conflicts(found.conflicts)
        return found.prices.rename("return")
    oldest_first = np.argsort(row_dates(layout, choice.table, options)[1].days, kind="stable")
    values = row_values(choice.table, column, options, percent=True)[0][oldest_first]
    return pd.Series(values[~np.isnan(values)], name="return")


def refuse_conflicts(conflicts: dict[date, str]) -> None:
    if conflicts:
        more = f" ({len(conflicts)} dates conflict in all)" if len(conflicts) > 1 else ""
        raise InputError(
            f"{next(iter(conflicts.values()))}{more}. Remove the wrong row, or if the file holds "
            f"several series, keep the rows of one: {setting('where.COLUMN', 'VALUE')}"
        )


def _series(
    layout: Layout,
    choice: ChosenRows,
    column: int,
    contract: int | None,
    options: ReadOptions,
    *,
    percent: bool = False,
) -> Quotes:
    table = choice.table
    rows = priced_rows(layout, table, column, options, percent)
    notes, kept, conflicts = [*rows.notes, *choice.notes], rows.kept, dict[date, str]()
    intraday = False
    if len(kept) > 1:
        kept, conflicts, intraday = _one_a_day(table, rows, notes)
    days = rows.dates.days[kept]
    bars, said = row_bars(layout, table, column, options, kept)
    if intraday:
        bars, said = {}, ()  # the last hour's range is not the day's
    columns = {"date": days, "price": rows.values[kept], **bars}
    notes += said
    only = layout.supplied.get("contract") or (
        code_in_name(table.grid.source, days[-1]) if len(days) > 1 else None
    )
    if contract is not None:
        codes = columns["contract"] = np.array([plain(text) for text in table.cells(contract)], object)[kept]
        rolls = np.flatnonzero(codes[1:] != codes[:-1]) + 1
        only = None if len(rolls) else codes[0]
        if len(rolls):
            columns["reference"] = _own_previous(layout, table, kept, rolls, codes, bars, options)
            notes.append(
                f"Column {layout.shown(contract)} changes contract {len(rolls):,} times, first on "
                f"{days[rolls[0]]}. The gap between two contracts is not a return."
            )
    notes.append(prices_read(len(days), days[0], days[-1]))
    return Quotes(columns, tuple(notes), rows.idle, rows.sundays, conflicts, only)


def prices_read(count: int, first: np.datetime64, last: np.datetime64) -> str:
    """The last of a reading's notes."""
    return f"Prices read: {count:,}, from {first} to {last}."


def _one_a_day(table: Table, rows: PricedRows, notes: list[str]) -> tuple[np.ndarray, dict[date, str], bool]:
    """The position of each day's last row, oldest first, and the days that have two prices at one time."""
    grid, dates = table.grid, rows.dates
    clock = dates.clock if dates.clock.any() else _clock_column(table, dates.clock)
    # Ticks with the same stamp are in the order of the file, which may run backwards.
    stamps = dates.days[rows.kept] + clock[rows.kept].astype("timedelta64[us]")
    backwards = clock.any() and stamps[0] > stamps[-1]
    kept = rows.kept[np.lexsort((-rows.kept if backwards else rows.kept, stamps))]
    days, clock, values = dates.days[kept], clock[kept], rows.values[kept]
    same_day = days[1:] == days[:-1]
    rivals = same_day & (clock[1:] == clock[:-1])
    conflicts = {}
    ticks = np.isin(days[1:], days[1:][same_day & ~rivals])
    for at in np.flatnonzero(rivals & ~ticks & (values[1:] != values[:-1])):
        one, two = (table.body[position] for position in kept[at : at + 2])
        conflicts[days[at].item()] = (
            f"{grid.place(one)} and {grid.unit} {grid.lines[two]} give {days[at]} two different prices, "
            f"{values[at]:.10g} and {values[at + 1]:.10g}"
        )
    if rivals.any():
        notes.append(f"Rows that repeat a date are read once: {rivals.sum():,}.")
    if intraday := bool((same_day & ~rivals).any()):
        notes.append("Some days have prices at several times; the latest of each day is taken.")
    return kept[np.append(~same_day, True)], conflicts, intraday


def _own_previous(
    layout: Layout,
    table: Table,
    kept: np.ndarray,
    rolls: np.ndarray,
    codes: np.ndarray,
    bars: dict[str, np.ndarray],
    options: ReadOptions,
) -> np.ndarray:
    """The reference prices, with the new contract's price on the day before each roll if the file has it.

    It is in a pair of columns such as FORWARD and FORWARD_CONTRACT.
    """
    reference = bars.get("reference", np.full(len(kept), np.nan)).copy()
    for column in range(len(layout.labels)):
        for other in {*labelled(layout, f"{layout.name(column)} contract")} - {column}:
            prices, names = table.plain_numbers(column, options), table.cells(other)
            for roll in rolls:
                before = kept[roll - 1]
                if (
                    prices is not None
                    and plain(names[before]) == codes[roll]
                    and not np.isnan(prices[before])
                ):
                    reference[roll] = prices[before]
    return reference


def _clock_column(table: Table, midnight: np.ndarray) -> np.ndarray:
    for column, text in enumerate(table.grid.rows[table.body[0]]):
        # Finam writes a time as 183000.
        digits = table.header is not None and key(cell(table.grid.rows[table.header], column)) == "time"
        if (digits or ":" in text) and time_of_day(text, digits) is not None:
            return np.array([time_of_day(each, digits) or 0 for each in table.cells(column)])
    return midnight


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
        if (
            named := position_of(options.column, grid.rows[numeric[0] if header is None else header])
        ) is None:
            raise NoTableError(f"{grid.source} has no column {quoted(options.column)}")
        column = named
    body = [
        row for row in range(numeric[0], numeric[-1] + 1) if not is_missing("".join(grid.rows[row]), options)
    ]
    table = Table(grid, body, header)
    table.refuse(table.misshapen(0))
    values, _ = row_values(table, column, options, percent=True)
    return pd.Series(values[~np.isnan(values)], name="return")
