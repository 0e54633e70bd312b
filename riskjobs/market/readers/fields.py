"""Which column of a table holds which field, and what to suggest where one is not found."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from riskjobs.errors import InputError
from riskjobs.market.readers.dated_rows import is_blank, row_range
from riskjobs.market.readers.table import cell
from riskjobs.market.readers.titles import states
from riskjobs.market.tables.formats import NoTableError
from riskjobs.market.tables.grid import Grid, listed, position_of, quoted
from riskjobs.market.tables.numbers import is_number
from riskjobs.market.tables.options import NONE, ReadOptions, setting
from riskjobs.market.tables.stamps import split_date
from riskjobs.market.tables.words import WORDS, key, keys, names_a_date, names_an_expiry, words

_MOST_TITLE_ROWS = 200
_QUALIFIERS = keys(WORDS["headings"]["qualifiers"])
Lacking = Callable[[Collection[str]], Sequence[str]]
"""Given the fields that a header has, those that it still needs."""


@dataclass(frozen=True)
class WantedColumn:
    """A column to look for, by name or alias, whatever its case, spacing and punctuation.

    `hints` are words that make a column of another name worth suggesting. A `price` may be in 32nds.
    """

    name: str
    kind: Literal["date", "float", "decimal", "price", "text"]
    optional: bool = False
    blanks: bool = False
    aliases: tuple[str, ...] = ()
    hints: tuple[str, ...] = ()
    part: int = 0


def find_header(
    grid: Grid, columns: Sequence[WantedColumn], options: ReadOptions, lacking: Lacking
) -> tuple[Grid, int | None, dict[WantedColumn, int]]:
    """The first row that names every column that is needed, and where each column is."""
    header, end = row_range(grid, options)
    supplied = {column.name for column in columns if states(options, column.name)}
    sought = [c for c in columns if c.name not in supplied and options.named(c.name) != NONE]
    header = grid.header if header is None else header
    rows = [header] if header is not None else range(min(end, _MOST_TITLE_ROWS))
    best: tuple[tuple[int, int], int, dict[WantedColumn, int], list[str]] | None = None
    for row in (row for row in rows if not is_blank(grid.rows[row])):
        places = _places(grid, row, sought, options)
        absent = [c.name for c in sought if options.named(c.name) and c not in places]
        absent += [name for name in lacking({*supplied, *(c.name for c in places)}) if name not in absent]
        texts = sum(bool(text.strip()) and not is_number(text) for text in grid.rows[row])
        by_position = all((options.named(c.name) or "").isdecimal() for c in places)
        if options.header_row == 0 and not absent:
            return grid, None, places
        if places and not absent and (not by_position or header is not None or texts >= len(places)):
            return grid, row, places
        if best is None or (len(places), texts) > best[0]:
            best = (len(places), texts), row, places, absent
    if best is None:
        raise NoTableError(f"{grid.source} is empty")
    raise NoTableError(_refusal(grid, *best[1:], sought, options))


def _places(
    grid: Grid, row: int, columns: Sequence[WantedColumn], options: ReadOptions
) -> dict[WantedColumn, int]:
    names, below = grid.rows[row], _first_below(grid, row)
    given = {c: position_of(name, names) for c in columns if (name := options.named(c.name))}
    places = {column: place for column, place in given.items() if place is not None}
    for column in (c for c in given if c not in places and c.kind == "decimal"):
        # "Carried,Today" names columns that are added up.
        parts = [position_of(part.strip(), names) for part in (options.named(column.name) or "").split(",")]
        if None not in parts:
            places |= {replace(column, part=n): at or 0 for n, at in enumerate(parts)}
    exact = [key(name) for name in names]
    without_units = [key(re.sub(r"\(.*\)|\[.*\]|%", "", name)) for name in names]
    for folded in (exact, without_units):
        for column in (c for c in columns if c not in places and c not in given):
            spellings = (key(wanted) for wanted in (column.name, *column.aliases))
            hits = (
                [at for at, name in enumerate(folded) if name == s and at not in places.values()]
                for s in spellings
            )
            # "Position" is a quantity in one file and a side in the next.
            found = min(filter(None, hits), key=lambda at: not _fits(column, cell(below, at[0])), default=[])
            if len(found) > 1:
                raise InputError(
                    f"{grid.place(row)}: {listed([names[at] for at in found])} could each be the column "
                    f'"{column.name}". Name one by its position: '
                    f"{setting(f'columns.{column.name}', 'NUMBER')}"
                )
            if found:
                places[column] = found[0]
    for column in columns:
        if column.name == "date" and column not in places and column not in given and places:
            found = [
                at
                for at, name in enumerate(names)
                if at not in places.values()
                and not names_an_expiry(name)
                and not cell(below, at).isalpha()
                and (names_a_date(name) or (not name.strip() and split_date(cell(below, at))))
            ]
            if len(found) == 1:
                places[column] = found[0]
    return {c: at for column in columns for c, at in places.items() if c.name == column.name}


def _first_below(grid: Grid, row: int) -> list[str]:
    return next((cells for cells in grid.rows[row + 1 : row + 5] if not is_blank(cells)), [])


def _fits(column: WantedColumn, text: str) -> bool:
    if column.kind == "text" or not text.strip():
        return True
    return bool(split_date(text, True)) if column.kind == "date" else is_number(text)


def _refusal(
    grid: Grid,
    row: int,
    places: dict[WantedColumn, int],
    absent: list[str],
    columns: Sequence[WantedColumn],
    options: ReadOptions,
) -> str:
    names = grid.rows[row]
    for field in absent:
        if name := options.named(field):
            return f"{grid.place(row)}: columns.{field} is {quoted(name)}, not one of {listed(names, 45)}"
    lost = [column for column in columns if column.name in absent]
    fixes = [setting(f"columns.{c.name}", _likely(grid, row, places, c, lost) or "NAME") for c in lost]
    pair = ". Longs and shorts in two columns are named by columns.long and columns.short"
    once = [c.name for c in lost if c.name in ("account", "date")][:1]
    return (
        f"{grid.place(row)}: there is no column {listed(absent)} among {listed(names, 45)}. "
        f"Say which column it is: {'; and '.join(fixes)}"
        + "".join(
            f". If the file has one {name} and no column for it, `fixed` or `from_name` gives it"
            for name in once
        )
        + pair * ("quantity" in absent)
    )


def _likely(
    grid: Grid, row: int, places: dict[WantedColumn, int], column: WantedColumn, lost: Sequence[WantedColumn]
) -> str | None:
    """The one spare column of the right kind whose name hints at the field."""
    names, below = grid.rows[row], _first_below(grid, row)
    hints = {key(hint) for hint in (column.name, *column.hints)}
    spare = [at for at in range(len(names)) if at not in places.values() and cell(below, at).strip()]
    fitting = [at for at in spare if _fits(column, cell(below, at))]
    hinted = [at for at in fitting if _hints_at(names[at], hints)]
    # A code such as A1, with nothing else lacking and nothing else spare, leaves no other choice.
    coded = [at for at in fitting if re.fullmatch(r"[\w-]*\d[\w-]*", cell(below, at).strip())]
    found = hinted or (coded if len(lost) == len(spare) == 1 and column.kind == "text" else [])
    return names[found[0]].strip() or str(found[0] + 1) if len(found) == 1 else None


def _hints_at(name: str, hints: Collection[str]) -> bool:
    """Whether a name says the field and nothing else: "Net lots" is a quantity, and "Lot value" is not."""
    spellings = ({w for w in words(text) if not re.fullmatch(r"\d+|%", w)} for text in (name, name.lower()))
    return any(not parts.isdisjoint(hints) and parts <= {*hints, *_QUALIFIERS} for parts in spellings)
