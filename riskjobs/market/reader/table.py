"""The data rows of a grid, and its columns read as dates or numbers."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from riskjobs.market.reader.dates import Dates, read_dates
from riskjobs.market.reader.grid import CellError, Grid
from riskjobs.market.reader.numbers import Numbers, decimal_mark, is_number, read_numbers
from riskjobs.market.reader.options import ReadOptions, setting
from riskjobs.market.reader.stamps import split_date

_PERSIAN = re.compile("[\u0600-\u06ff]")
_JALALI = re.compile(r"1[34]\d\d[-/]\d\d?[-/]\d\d?")
_YEAR_FIRST = re.compile(r"\d{4}-\d\d-\d\d")


def spread(items: Sequence[int], count: int) -> list[int]:
    """About `count` items, taken evenly from first to last."""
    return [*items[: -1 : max(1, len(items) // count)], *items[-1:]]


def cell(row: Sequence[str], column: int) -> str:
    return row[column] if column < len(row) else ""


@dataclass(frozen=True, eq=False)
class Table:
    """`body` holds the positions of the data rows in the grid, and `header` that of the row of names."""

    grid: Grid
    body: Sequence[int]
    header: int | None
    _columns: dict[int, list[str]] = field(default_factory=dict, repr=False)

    def cells(self, column: int) -> list[str]:
        if column not in self._columns:
            rows = self.grid.rows
            try:
                self._columns[column] = [rows[row][column] for row in self.body]
            except IndexError:
                self._columns[column] = [cell(rows[row], column) for row in self.body]
        return self._columns[column]

    def only(self, positions: Sequence[int]) -> "Table":
        return Table(self.grid, [self.body[position] for position in positions], self.header)

    def dates(self, column: int, options: ReadOptions) -> Dates:
        try:
            return read_dates(self.cells(column), options, persian=self._is_persian())
        except CellError as error:
            raise error.located(self.grid, self.body) from None

    def numbers(
        self, column: int, options: ReadOptions, *, percent: bool = False, cells: Sequence[str] = ()
    ) -> Numbers:
        """`cells` stand in for the column's own, once a caller has taken units off them."""
        try:
            return read_numbers(cells or self.cells(column), options, self._decimal_mark, percent=percent)
        except CellError as error:
            raise error.located(self.grid, self.body) from None

    def _opening_cells(self) -> list[str]:
        rows = [*([] if self.header is None else [self.header]), *self.body[:1]]
        return [text for row in rows for text in self.grid.rows[row]]

    def _is_persian(self) -> bool:
        return any(_PERSIAN.search(text) or _JALALI.match(text) for text in self._opening_cells())

    def _decimal_mark(self, doubtful: str) -> str | None:
        """What the rest of the file says about a number such as 1.234."""
        separator, opening = self.grid.separator, self._opening_cells()
        by_machine = self.grid.point_is_decimal or (separator == "," and any(map(_YEAR_FIRST.match, opening)))
        if "." in doubtful and by_machine:
            return "."
        nearby = range(self.body[0], self.body[-1] + 1)
        others = (text for row in spread(nearby, 200) for text in self.grid.rows[row][:50])
        # Persian has no decimal comma.
        return decimal_mark(others) or ("." if "," in doubtful and self._is_persian() else None)

    def misshapen(self, last_used: int) -> dict[int, str]:
        """The rows whose cells may have slipped into the wrong column, with the cause."""
        rows, separator = self.grid.rows, self.grid.separator
        if separator is None and self.grid.unit == "row":
            return {}
        lengths = Counter([len(rows[row]) for row in self.body])
        usual = lengths.most_common(1)[0][0]
        width = usual if self.header is None else len(rows[self.header])
        if set(lengths) == {width}:
            return {}
        full = max(lengths) >= width and 2 * sum(
            bool(cell(rows[row], width - 1)) for row in self.body
        ) >= len(self.body)
        causes, others = {}, "others have" if self.header is None else "the header has"
        for position, row in enumerate(rows[row] for row in self.body):
            count = f"the row has {len(row)} cells where {others} {width}"
            if len(row) > width and _overflows(row, width, min(lengths), separator):
                causes[position] = (
                    f"{count}. If a number holds the separator, put it in quotes; if the separator is wrong, "
                    f"name it: {setting('separator', 'semicolon')}"
                )
            elif last_used < len(row) < width and (full or separator == " "):
                causes[position] = f"{count}, so it may be cut short or shifted. Complete it or remove it"
        return causes


def _overflows(row: list[str], width: int, shortest: int, separator: str | None) -> bool:
    """Whether a long row is more than a trailing separator or a remark in the margin."""
    extra = row[width].strip()
    if is_number(extra) and separator in (",", " ", None):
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
