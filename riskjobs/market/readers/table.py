"""The data rows of a grid, and its columns read as dates or numbers."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from riskjobs.errors import InputError
from riskjobs.market.readers.titles import dates_in, file_name
from riskjobs.market.tables.dates import ParsedDates, read_dates
from riskjobs.market.tables.grid import CellError, Grid
from riskjobs.market.tables.numbers import Numbers, decimal_mark, is_number, read_numbers
from riskjobs.market.tables.options import ReadOptions
from riskjobs.market.tables.stamps import Form, split_date
from riskjobs.market.tables.words import plain

_PERSIAN = re.compile("[\u0600-\u06ff]")
_JALALI = re.compile(r"1[34]\d\d[-/]\d\d?[-/]\d\d?")
_YEAR_FIRST = re.compile(r"\d{4}-\d\d-\d\d")
_PLAIN_COLUMN = re.compile(r"[-\d.\n]*", re.ASCII)
_SURE_POINT = re.compile(r"\.(?!\d{3}\n)|\d{4}\.")
Kept = TypeVar("Kept")


def spread(items: Sequence[int], count: int) -> list[int]:
    """About `count` items, taken evenly from first to last."""
    return [*items[: -1 : max(1, len(items) // count)], *items[-1:]]


def cell(row: Sequence[str], column: int) -> str:
    return row[column] if column < len(row) else ""


@dataclass(frozen=True, eq=False)
class Table:
    """The data rows of a grid.

    `body` holds the positions of the data rows in the grid, and `header` that of the row of names.
    `constants` are columns that the file lacks, such as the date in its title.
    """

    grid: Grid
    body: Sequence[int]
    header: int | None
    constants: Mapping[int, str] = field(default_factory=dict)
    whole: "Table | None" = None
    positions: Sequence[int] = ()
    _kept: dict[Hashable, Any] = field(default_factory=dict, repr=False)

    def kept(self, name: Hashable, work: Callable[[], Kept]) -> Kept:
        """Do a piece of work on the table once, however many instruments ask for it."""
        if name not in self._kept:
            self._kept[name] = work()
        return self._kept[name]

    def cells(self, column: int) -> list[str]:
        if column not in self._kept:
            rows = self.grid.rows
            if column in self.constants:
                self._kept[column] = [self.constants[column]] * len(self.body)
            else:
                try:
                    self._kept[column] = [rows[row][column] for row in self.body]
                except IndexError:
                    self._kept[column] = [cell(rows[row], column) for row in self.body]
        return self._kept[column]

    def groups(self, column: int) -> dict[str, list[int]]:
        """The positions of the rows that hold each value of a column, in order of first appearance."""

        def grouped() -> dict[str, list[int]]:
            found: dict[str, list[int]] = defaultdict(list)
            for position, text in enumerate(self.cells(column)):
                found[text.strip() if text.isascii() else plain(text)].append(position)
            return dict(found)

        return self.kept(("groups", column), grouped)

    def only(self, positions: Sequence[int]) -> "Table":
        """Return a table of only some of the rows. They remember their `positions` in the `whole` table."""
        body = [self.body[position] for position in positions]
        among = positions if self.whole is None else [self.positions[position] for position in positions]
        return Table(self.grid, body, self.header, self.constants, self.whole or self, among)

    def refuse(self, faults: Mapping[int, str], advice: str = "") -> None:
        if faults:
            first = min(faults)
            more = f" (and {len(faults) - 1:,} more rows)" if len(faults) > 1 else ""
            raise InputError(f"{self.grid.place(self.body[first])}: {faults[first]}{more}{advice}")

    def dates(self, column: int, options: ReadOptions) -> ParsedDates:
        cells, how = self.cells(column), options.only("date_order", "date_system", "timezone", "clock")
        try:
            return (self.whole or self).kept((tuple(cells), how), lambda: self._read_dates(cells, how))
        except CellError as error:
            raise error.located(self.grid, self.body) from None

    def _read_dates(self, cells: Sequence[str], options: ReadOptions) -> ParsedDates:
        try:
            return read_dates(cells, options, persian=self._is_persian())
        except CellError as error:
            if options.date_order or error.other is not None or not (order := self._date_order(cells)):
                raise
        return read_dates(cells, options.model_copy(update={"date_order": order}), persian=self._is_persian())

    def _date_order(self, cells: Sequence[str]) -> str | None:
        """What the file's other dates, its name or its provider say about a date such as 03/11/2024."""
        rows, whole = self.grid.rows, self.whole or self
        stamps = filter(
            None, (split_date(text) for row in spread(whole.body, 200) for text in rows[row][:50])
        )
        others = [stamp for stamp in stamps if stamp.form is Form.YEAR_LAST]
        orders = {"dmy" if stamp.first > 12 else "mdy" for stamp in others if max(stamp[1:3]) > 12}
        named = {stamp[1:4] for text in dates_in(file_name(self.grid.source)) if (stamp := split_date(text))}
        header_dates = {
            stamp[1:4] for text in set(cells) if (stamp := split_date(text)) and stamp.form is Form.YEAR_LAST
        }
        if 0 < len(header_dates) <= 2:  # a day's fills may begin on the evening before
            readings = {
                "dmy": max((y, m, d) for d, m, y in header_dates),
                "mdy": max((y, m, d) for m, d, y in header_dates),
            }
            orders |= {order for order, day in readings.items() if day in named}
        return orders.pop() if len(orders) == 1 else None if orders else self.grid.known.date_order

    def numbers(
        self,
        column: int,
        options: ReadOptions,
        *,
        percent: bool = False,
        fractions: bool = False,
        cells: Sequence[str] = (),
    ) -> Numbers:
        """Read a column as numbers.

        `cells` stand in for the column's own, once a caller has taken units off them.
        """
        try:
            return read_numbers(
                cells or self.cells(column), options, self._decimal_mark, percent=percent, fractions=fractions
            )
        except CellError as error:
            raise error.located(self.grid, self.body) from None

    def plain_numbers(self, column: int, options: ReadOptions) -> np.ndarray | None:
        """The column, if in the whole table it holds only blanks and numbers with a sure decimal point."""
        if options.missing or options.decimal == "," or options.notation not in (None, "decimal"):
            return None
        if self.whole is not None:
            values = self.whole.plain_numbers(column, options)
            return None if values is None else values[self.positions]

        def converted() -> np.ndarray | None:
            cells = self.cells(column)
            joined = "\n".join(cells) + "\n"
            if not _PLAIN_COLUMN.fullmatch(joined) or ("." in joined and not _SURE_POINT.search(joined)):
                return None
            try:
                return np.array([float(text) if text not in ("", "-") else np.nan for text in cells])
            except ValueError:
                return None

        return self.kept(("plain", column), converted)

    def _opening_cells(self) -> list[str]:
        rows = [*([] if self.header is None else [self.header]), *self.body[:1]]
        return [text for row in rows for text in self.grid.rows[row]]

    def _is_persian(self) -> bool:
        return any(_PERSIAN.search(text) or _JALALI.match(text) for text in self._opening_cells())

    def _decimal_mark(self, ambiguous: str) -> str | None:
        """What the rest of the file says about a number such as 1.234."""
        separator, opening = self.grid.separator, self._opening_cells()
        by_machine = self.grid.point_is_decimal or (separator == "," and any(map(_YEAR_FIRST.match, opening)))
        if "." in ambiguous and by_machine:
            return "."
        nearby = range(self.body[0], self.body[-1] + 1)
        others = (text for row in spread(nearby, 200) for text in self.grid.rows[row][:50])
        # Persian has no decimal comma.
        return decimal_mark(others) or ("." if "," in ambiguous and self._is_persian() else None)

    def _is_even(self) -> bool:
        rows = self.grid.rows
        return {len(rows[row]) for row in self.body} == {len(rows[self.header or 0])}

    def misshapen(self, last_used: int) -> dict[int, str]:
        """The rows whose cells may have slipped into the wrong column, with the cause."""
        rows, separator = self.grid.rows, self.grid.separator
        if separator is None and self.grid.unit == "row":
            return {}
        if (
            self.whole is not None
            and self.header is not None
            and self.whole.kept("even", self.whole._is_even)
        ):
            return {}
        lengths = Counter([len(rows[row]) for row in self.body])
        usual = lengths.most_common(1)[0][0]
        width = usual if self.header is None else len(rows[self.header])
        if set(lengths) == {width}:
            return {}
        full = max(lengths) >= width and 2 * sum(
            bool(cell(rows[row], width - 1)) for row in self.body
        ) >= len(self.body)
        # Where every row fills its last column, an empty cell beyond it cannot have been pushed there.
        filled = all(cell(rows[row], width - 1).strip() for row in self.body)
        causes, others = {}, "others have" if self.header is None else "the header has"
        for position, row in enumerate(rows[row] for row in self.body):
            count = f"the row has {len(row)} cells where {others} {width}"
            if filled and not "".join(row[width:]).strip():
                continue
            if len(row) > width and _overflows(row, width, min(lengths), separator):
                causes[position] = f"{count}. If a cell holds the separator, put it in quotes"
            elif last_used < len(row) < width and (full or separator == " "):
                causes[position] = f"{count}, so it may be cut short or shifted. Complete it or remove it"
        return causes


def _overflows(row: list[str], width: int, shortest: int, separator: str | None) -> bool:
    """Whether a long row is more than a trailing separator or a remark in the margin."""
    extra = row[width].strip()
    if (is_number(extra) and separator in (",", " ", None)) or (separator == " " and len(row) == shortest):
        return True
    return (
        separator == ","
        and (len(row) > shortest or bool(extra))
        and any(
            re.fullmatch(r"\D{0,4}\d{1,3}", left)
            and re.fullmatch(r"\d+(\.\d+)?", right)
            and not split_date(left)
            for left, right in pairwise(row)
        )
    ) or (separator == "," and len(row) > shortest and is_number(row[-1]) and bool(extra))
