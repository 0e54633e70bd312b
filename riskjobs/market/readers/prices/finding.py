"""The table of prices in a file, whether its rows are dated or the whole file is one day's."""

import re
from collections import Counter
from dataclasses import replace
from functools import lru_cache

from riskjobs.errors import InputError
from riskjobs.market.layouts.price_tables import with_layout
from riskjobs.market.layouts.sections import grids_of
from riskjobs.market.readers.dated_rows import Layout, dated_layout, is_blank, row_range
from riskjobs.market.readers.labels import column_labels
from riskjobs.market.readers.table import Table, cell
from riskjobs.market.readers.titles import evident_date, file_name, states, supplied_fields
from riskjobs.market.tables.formats import NoTableError, find_table
from riskjobs.market.tables.grid import Grid, quoted
from riskjobs.market.tables.numbers import is_number
from riskjobs.market.tables.options import NONE, ReadOptions, setting
from riskjobs.market.tables.stamps import split_date
from riskjobs.market.tables.words import is_total, names_a_symbol, names_an_expiry

_SHAPE = ("date_column", "columns", "header_row", "last_row", "fixed", "from_name", "from_title")
_MOST_TITLE_ROWS = 200


def find_layout(content: bytes, source: str, options: ReadOptions) -> Layout:
    shape = options.only(*_SHAPE)
    grids = [with_layout(grid, options.layout) for grid in grids_of(content, source, options)]
    if options.layout not in (None, NONE) and not (
        grids := [g for g in grids if ", in the layout " in g.described]
    ):
        raise InputError(f"{source} has no table of prices in the layout that the settings name")
    return find_table(
        grids, source, options, lambda grid: _layout(grid, shape), lambda found: found.is_mostly_dated
    )


# A file is read for all its instruments before the next is opened.
@lru_cache(maxsize=8)
def _layout(grid: Grid, options: ReadOptions) -> Layout:
    if states(options, "date"):
        if (day := _one_day(grid, options)) is None:
            raise NoTableError(f"{grid.source} has no rows of figures below a header")
        return day
    try:
        layout = dated_layout(grid, options)
    except NoTableError:
        if options.named("date") is None and (day := _one_day(grid, options)):
            return day
        if re.search(r"(?<!\d)[0-3]\d[01]\d\d\d(?!\d)", file_name(grid.source)) and not options.named("date"):
            raise NoTableError(
                f"{grid.source} has no column of daily dates. If its name has the date, say so: "
                f"{setting('from_name', '{date}')}"
            ) from None
        raise
    if options.named("date") is None:
        by_expiry = names_an_expiry(layout.name(layout.date_columns[0]))
        if (by_expiry or not layout.is_mostly_dated) and (day := _one_day(grid, options)):
            return day
        if by_expiry:
            raise NoTableError(
                f"{grid.source} has expiries but no column of trading dates. Put the date in its name, "
                f"or give it: {setting('fixed.date', 'YYYY-MM-DD')}"
            )
    top = layout.table.body[0] if layout.table.header is None else layout.table.header
    return _filled_down(replace(layout, supplied=supplied_fields(layout.table.grid, top, options)))


def _filled_down(layout: Layout) -> Layout:
    """Fill blank contracts from the row above.

    Shanghai's yearly files, like any sheet with merged cells, name each contract in its first row only.
    """
    table = layout.table
    for column in (at for at in range(len(layout.labels)) if names_a_symbol(layout.name(at))):
        cells = table.cells(column)
        names = list(filter(None, cells))
        if cells[0] and 1 < len(names) == len(set(names)) < len(cells) / 2:
            rows = list(table.grid.rows)
            name = ""
            for row, text in zip(table.body, cells, strict=True):
                name = text or name
                rows[row] = [*rows[row][:column], name, *rows[row][column + 1 :]]
            note = f"A blank in column {layout.shown(column)} is the name above it."
            filled = Table(replace(table.grid, rows=rows), table.body, table.header)
            return replace(layout, table=filled, notes=(*layout.notes, note))
    return layout


def _one_day(grid: Grid, options: ReadOptions) -> Layout | None:
    header, end = row_range(grid, options)
    rows = grid.rows
    if header is None:
        widths = Counter(len(row) for row in rows[:end] if any(map(is_number, row)))
        usual = max(widths, key=widths.__getitem__, default=0)
        names = (
            at
            for at, row in enumerate(rows[: min(end, _MOST_TITLE_ROWS)])
            if 2 * sum(bool(text.strip()) for text in row) > max(usual, 2)
            and not any(is_number(text) or split_date(text) for text in row)
        )
        if (header := next(names, None)) is None:
            return None
    below = [at for at in range(header + 1, end) if not is_blank(rows[at])]
    body = [
        at
        for at in below
        if len(rows[at]) > 1 and any(map(is_number, rows[at])) and not is_total(rows[at][0])
    ]
    if not body:
        return None
    supplied, origin = supplied_fields(grid, header, options), "settings"
    if "date" not in supplied:
        # Rows with nothing to tell them apart are more likely a history that has lost its dates.
        labelled = any(not is_number(cell(rows[body[0]], at) or "0") for at in range(len(rows[header])))
        if not (labelled or len(body) == 1) or not (evident := evident_date(grid, header)):
            return None
        supplied["date"], origin = evident[0], f"file's {evident[1]}"
    labels, notes = column_labels(grid, [header], body)
    return Layout(
        Table(grid, body, header, {len(labels): supplied["date"]}),
        (len(labels),),
        (*labels, ("date",)),
        tuple(sorted(set(below) - set(body))),
        (*notes, f"The date, {quoted(supplied['date'])}, is from the {origin}."),
        supplied,
    )
