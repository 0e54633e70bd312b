"""Where the dated rows of a grid are, and what its columns are called."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import zip_longest

import numpy as np

from riskjobs.errors import InputError
from riskjobs.market.readers.labels import column_labels
from riskjobs.market.readers.table import Table, cell, spread
from riskjobs.market.tables.formats import NoTableError
from riskjobs.market.tables.grid import Grid, listed, position_of, quoted
from riskjobs.market.tables.numbers import is_number
from riskjobs.market.tables.options import ReadOptions, setting
from riskjobs.market.tables.stamps import Form, split_date
from riskjobs.market.tables.words import (
    Role,
    is_total,
    key,
    names_a_date,
    names_an_expiry,
    plain,
    role,
    words,
)

_MOST_HEADER_ROWS = 12
_MOST_TITLE_ROWS = 200
_OTHER_DATES = {"delivery", "realtime", "updated", "created", "release"}
_PLAIN_DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}")


@dataclass(frozen=True, eq=False)
class Layout:
    """Where a table's dates, names and data are.

    `labels` has each column's names, the nearest to the data first. `left_out` has the undated rows.
    `supplied` has the fields that come from the file's name, its title or the settings.
    """

    table: Table
    date_columns: tuple[int, ...]
    labels: tuple[tuple[str, ...], ...]
    left_out: tuple[int, ...]
    notes: tuple[str, ...]
    supplied: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def meanings(self) -> dict[int, tuple[str, ...]]:
        """The labels that say what each column holds. A known provider's own sense of a name comes first."""
        header = self.table.header
        known = {} if header is None else self.table.grid.meanings(header)
        return {at: (known[at],) if at in known else names[:2] for at, names in enumerate(self.labels)}

    @property
    def is_mostly_dated(self) -> bool:
        """Whether most rows are dated.

        It is False for a cover sheet that happens to hold a date and a number.
        """
        return len(self.table.body) > len(self.left_out)

    def own_dates(self, column: int) -> int:
        """The column that dates a series. Tables set side by side each have their own."""
        main = self.date_columns[0]
        # pandas and spreadsheets number a repeated name, as in Date.1.
        stems = [key(labels[0]).rstrip("0123456789") if labels else "" for labels in self.labels]
        twins = [
            at
            for at, labels in enumerate(self.labels)
            if (at in self.date_columns or (labels and names_a_date(labels[0])))
            and stems[at] == stems[main]
            and abs(at - main) > 1
        ]
        if not twins:
            return main
        left = [at for at in (main, *twins) if at < column]
        if not left or max(twins) == len(self.labels) - 1:
            raise InputError(
                f"{self.table.grid.source} has several columns of dates. Name the one for "
                f"{self.shown(column)}: {setting('date_column', str(main + 1))}"
            )
        return max(left)

    def name(self, column: int) -> str:
        return self.labels[column][0] if self.labels[column] else str(column + 1)

    def shown(self, column: int) -> str:
        return quoted(" / ".join(self.labels[column][:2])) if self.labels[column] else str(column + 1)


def is_blank(row: list[str]) -> bool:
    return not plain("".join(row))


def row_range(grid: Grid, options: ReadOptions) -> tuple[int | None, int]:
    """The positions of the header row and of the end of the data, where the settings give them."""
    end = (
        len(grid.rows)
        if options.last_row is None
        else int(np.searchsorted(grid.lines, options.last_row, "right"))
    )
    if not options.header_row:
        return None, end
    header = int(np.searchsorted(grid.lines, options.header_row))
    if header >= end:
        raise InputError(f"{grid.source}: header_row is {options.header_row}, which is past the last row")
    return header, end


def second_table(grid: Grid, row: int) -> InputError:
    fix = f"Read one at a time: {setting('last_row', str(grid.lines[row] - 1))}"
    return InputError(f"{grid.place(row)}: a second table with other columns begins here. {fix}")


def dated_layout(grid: Grid, options: ReadOptions) -> Layout:
    """The layout of a table that has a column of dates."""
    header, end = row_range(grid, options)
    start = 0 if header is None else header + 1
    columns = _date_columns(grid, range(start, end), options)
    if not columns:
        if reshaped := _joined_date_parts(grid) or _transposed(grid):
            return dated_layout(reshaped, options)
        filled = [row for row in range(end) if not is_blank(grid.rows[row])]
        if len(filled) == 1 and not any(map(is_number, grid.rows[filled[0]])):
            raise NoTableError(
                f"{grid.source} has no rows of data, only {quoted(', '.join(grid.rows[filled[0]]))}"
            )
        example = (
            f" ({grid.unit} {grid.lines[filled[-1]]} is {listed(grid.rows[filled[-1]], 6)})" if filled else ""
        )
        raise NoTableError(
            f"{grid.source} has no column of daily dates{example}. If it has one, name it: "
            f"{setting('date_column', 'NAME')}. If it is one day's file, put the date in its name"
        )
    dates = [cell(row, columns[0]) for row in grid.rows[:end]]
    numeric = not any(split_date(dates[row]) for row in spread(range(start, end), 40))
    known = {text for text in set(dates) if _PLAIN_DATE.fullmatch(text) or split_date(text, True)}
    dated = [row for row in range(start, end) if dates[row] in known]
    if len(dated) > 1 and is_total(grid.rows[dated[-1]][0]) and not split_date(dates[dated[-1]]):
        dated.pop()  # a sum of dates written as numbers
    if options.header_row is None:
        dated = _below_titles(grid, dated, columns[0], numeric)
    if not dated:
        if reshaped := _transposed(grid):
            return dated_layout(reshaped, options)
        raise NoTableError(f"{grid.source} has no rows with a date and a number")
    above = (
        []
        if options.header_row == 0
        else [header]
        if header is not None
        else _header_rows(grid, dated[0], columns[0])
    )
    if above and _lacks_first_name(grid, above[0], dated, columns[0]):
        rows = [["", *row] if position == above[0] else row for position, row in enumerate(grid.rows)]
        grid = replace(grid, rows=rows)
    labels, notes = column_labels(grid, above, dated)
    taken = {*dated, *above[:1]}
    left_out = tuple(row for row in range(start, end) if row not in taken and not is_blank(grid.rows[row]))
    return Layout(Table(grid, dated, above[0] if above else None), columns, labels, left_out, notes)


def _date_columns(grid: Grid, span: range, options: ReadOptions) -> tuple[int, ...]:
    """The columns that could date the rows, the likeliest first."""
    sample = [grid.rows[row] for row in sorted({*spread(span, 16), *span[:6]})]
    top = grid.rows[:_MOST_TITLE_ROWS]
    width = max(map(len, sample), default=0)
    if (named := options.named("date")) is not None:
        return (_named_column(grid, named, width),)
    found = {}
    for column in range(width):
        texts = [text for row in sample if (text := cell(row, column).strip())]
        stamps = [stamp for text in texts if (stamp := split_date(text, True))]
        if not stamps:
            continue
        heads = [text for row in top if (text := cell(row, column)) and not text[-1].isdigit()][:40]
        heads += [name for name in [grid.meanings(0).get(column)] if name]
        names = [name for name in heads if names_a_date(name)]
        written = sum(not is_number(text) and split_date(text) is not None for text in texts)
        if not written and not names:
            # A volume or a price in rials can look like a serial number or like 20240105.
            if any(role(name)[0] not in (Role.UNKNOWN, Role.VALUE) for name in heads[-1:]):
                continue
            if not _steps_like_days(grid, span, column):
                continue
        other = any(_OTHER_DATES.intersection(words(name)) or names_an_expiry(name) for name in heads)
        jalali = stamps[0].form is Form.YEAR_FIRST and stamps[0].first < 1500
        constant = len(set(stamps)) == 1
        found[column] = (written or len(stamps), (other, not names, not written, constant, jalali, column))
    most = max((count for count, _ in found.values()), default=0)
    return tuple(sorted((c for c in found if 2 * found[c][0] > most), key=lambda column: found[column][1]))


def _named_column(grid: Grid, name: str, width: int) -> int:
    for row in ([""] * width, *grid.rows[:_MOST_TITLE_ROWS]):
        if (len(row) > 1 or name.isdecimal()) and (place := position_of(name, row)) is not None:
            return place
    raise NoTableError(f"{grid.source} has no column {quoted(name)}, which date_column names")


def _steps_like_days(grid: Grid, span: range, column: int) -> bool:
    """Whether bare numbers run one way, mostly a few days at a time."""
    texts = [text for row in span[:_MOST_TITLE_ROWS] if is_number(text := cell(grid.rows[row], column))]
    stamps = [stamp for text in texts if (stamp := split_date(text, True))]
    if len(stamps) < max(len(texts) - 1, 1) or (len(stamps) == 1 and stamps[0].form is not Form.YEAR_FIRST):
        return False
    if any(stamp.form is Form.SERIAL and stamp.first < 1950 for stamp in stamps):
        return False
    steps = np.diff([372 * stamp.first + 31 * stamp.second + stamp.third for stamp in stamps])
    moves = steps[steps != 0]
    if not len(moves):
        return stamps[0].form not in (Form.SERIAL, Form.SHORT_YEAR)
    return bool(max((moves > 0).mean(), (moves < 0).mean()) > 0.9 and np.median(np.abs(moves)) <= 7)


def _below_titles(grid: Grid, dated: list[int], column: int, numeric: bool) -> list[int]:
    """Leave out the dates that are part of a title, such as the day of the download."""
    rows = grid.rows

    def has_number(row: int) -> bool:
        return any(is_number(text) for at, text in enumerate(rows[row]) if at != column)

    first = next(
        (
            at
            for at, row in enumerate(dated)
            if has_number(row) and (numeric or split_date(rows[row][column]))
        ),
        None,
    )
    if first is None:
        return (
            dated
            if len(dated) > 1 or (dated and dated[0] > 0 and names_a_date(cell(rows[dated[0] - 1], column)))
            else []
        )
    # Above the first number, a dated row is data only if no header comes between.
    while first and (
        dated[first - 1] == dated[first] - 1 or all(map(is_blank, rows[dated[first - 1] + 1 : dated[first]]))
    ):
        first -= 1
    for row in range(dated[first] + 1, min(dated[first] + 4, len(rows))):
        headed = any(names_a_date(cell(above, column)) for above in rows[: dated[first]])
        if not headed and names_a_date(cell(rows[row], column)) and not has_number(row) and row < dated[-1]:
            return [later for later in dated if later > row]
    return dated[first:]


def _header_rows(grid: Grid, first: int, date_column: int) -> list[int]:
    """The rows of names above the data, the main one first."""
    block: list[int] = []
    for row in range(first - 1, -1, -1):
        cells = grid.rows[row]
        if is_blank(cells) and any(_is_whole_header(grid.rows[at], date_column) for at in block):
            break
        named = [at for at, text in enumerate(cells) if at != date_column and re.search(r"\w", text)]
        figures = all(is_number(cells[at]) for at in named) and not names_a_date(cell(cells, date_column))
        if (named and not figures and (len(cells) > 1 or block)) or names_a_date(cell(cells, date_column)):
            block.append(row)
        if len(block) == _MOST_HEADER_ROWS:
            break
    filled = {row: sum(bool(text.strip()) for text in grid.rows[row]) for row in block}
    most = max(filled.values(), default=0)
    block = [
        row for row in block if filled[row] > 1 or not cell(grid.rows[row], 0).strip() or filled[row] == most
    ]
    # A row such as "Symbol,GOLD" above a wider table is a title.
    block = [
        row
        for row in block
        if 2 * len(grid.rows[row]) > len(grid.rows[first]) or names_a_date(cell(grid.rows[row], date_column))
    ]

    def remoteness(row: int) -> tuple[bool, bool]:
        cells = grid.rows[row]
        roles = {meaning for meaning, rest in map(role, cells[:50]) if not rest} - {Role.UNKNOWN}
        return not (names_a_date(cell(cells, date_column)) and 2 * filled[row] > most), not roles

    return sorted(block, key=remoteness)


def _is_whole_header(row: list[str], date_column: int) -> bool:
    return names_a_date(cell(row, date_column)) and sum(bool(text.strip()) for text in row) > 1


def _lacks_first_name(grid: Grid, header: int, dated: list[int], date_column: int) -> bool:
    """Return whether the header is one cell short, as when R writes row names under no heading."""
    names = grid.rows[header]
    if grid.separator is None or any(
        len(grid.rows[row]) != len(names) + 1 or not grid.rows[row][-1] for row in dated[:50]
    ):
        return False
    if date_column:
        return names_a_date(names[date_column - 1])
    return not names_a_date(names[0]) and role(names[0])[0] is not Role.UNKNOWN


def _joined_date_parts(grid: Grid) -> Grid | None:
    for position, row in enumerate(grid.rows[:_MOST_TITLE_ROWS]):
        keys = [key(text) for text in row]
        for names in (("year", "month", "day"), ("سال", "ماه", "روز")):
            if set(names) <= set(keys):
                parts = [keys.index(name) for name in names]
                rows = [
                    [
                        "-".join(filter(None, (cell(cells, at).strip() for at in parts))),
                        *(text for at, text in enumerate(cells) if at not in parts),
                    ]
                    for cells in grid.rows
                ]
                rows[position][0] = "date"
                return replace(grid, rows=rows, described=f"{grid.described}, with year, month and day apart")
    return None


def _transposed(grid: Grid) -> Grid | None:
    if grid.unit == "column" or not any(
        sum(bool(split_date(text)) for text in row[:9]) > 2 for row in grid.rows[:20]
    ):
        return None
    rows = [list(column) for column in zip_longest(*grid.rows, fillvalue="")]
    return replace(
        grid,
        rows=rows,
        lines=range(1, len(rows) + 1),
        unit="column",
        described=f"{grid.described}, with dates across",
    )
