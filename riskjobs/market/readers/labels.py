"""What a table's columns are called, by its header or, where it has none, by what they hold."""

from collections.abc import Sequence
from itertools import pairwise, permutations

import numpy as np

from riskjobs.market.readers.table import Table, cell, spread
from riskjobs.market.tables.grid import Grid
from riskjobs.market.tables.numbers import is_number
from riskjobs.market.tables.options import GUESS
from riskjobs.market.tables.stamps import split_date
from riskjobs.market.tables.words import key, plain

_FEWEST_BARS = 5
_MOST_BARS = 200


def column_labels(
    grid: Grid, above: list[int], dated: list[int]
) -> tuple[tuple[tuple[str, ...], ...], tuple[str, ...]]:
    """Each column's names, the nearest to the data first, and a sentence on where they are."""
    width = max(len(grid.rows[row]) for row in (*above[:1], *spread(dated, 50)))
    if not above:
        return _without_header(grid, dated, width)
    labels: list[list[str]] = [[] for _ in range(width)]
    for row in above:
        group, filled = "", sum(bool(text.strip()) for text in grid.rows[row])
        for column in range(width):
            text = " ".join(plain(cell(grid.rows[row], column)).split())
            # A merged cell above the names spans the columns to its right.
            group = text or (
                group if row < above[0] and labels[column] and (column > 1 or filled > 1) else ""
            )
            if group and not group.startswith("Unnamed: "):
                labels[column].append(group)
    for column, meaning in grid.meanings(above[0]).items():
        if key(meaning) not in map(key, grid.rows[above[0]]):
            labels[column].insert(1, meaning)
    lines = sorted(grid.lines[row] for row in above)
    where = f"{grid.unit} {lines[0]}" if len(lines) == 1 else f"{grid.unit}s {lines[0]} to {lines[-1]}"
    return tuple(map(tuple, labels)), (f"The header is on {where}.",) if lines[0] else ()


def _without_header(
    grid: Grid, dated: list[int], width: int
) -> tuple[tuple[tuple[str, ...], ...], tuple[str, ...]]:
    first = grid.rows[dated[0]]
    if grid.known.unnamed:
        names, how = dict(enumerate(grid.known.unnamed)), "; the layout names the columns"
    elif names := _block_names(first, [grid.rows[row] for row in dated[1:20]]):
        how = "; each block of columns is named in the cell before it"
    else:
        numeric = [at for at, text in enumerate(first) if is_number(text) and not split_date(text, at == 0)]
        bar = bar_shape(Table(grid, dated, None), numeric)
        usual = (
            bar is not None and list(bar) == numeric[:4] and all(first[at].isdigit() for at in numeric[5:])
        )
        # A fifth price may be an adjusted close.
        usual = usual and (len(numeric) < 6 or first[numeric[4]].isdigit())
        names = dict(zip(numeric, ("open", "high", "low", "close"), strict=False)) if usual else {}
        how = "; the prices move as open, high, low and close do" if usual else ""
    return tuple((names[at],) if at in names else () for at in range(width)), (f"There is no header{how}.",)


def _block_names(first: list[str], below: list[list[str]]) -> dict[int, str]:
    """Find the tickers of blocks of columns.

    Bloomberg's add-in leaves a ticker in the first row, to the left of its dates and prices.
    """
    names, name = {}, ""
    for at, text in enumerate(first):
        if text.strip() and split_date(cell(first, at + 1)) and not any(cell(row, at) for row in below):
            name = plain(text) if below and not is_number(text) else ""
        elif name and is_number(text):
            names[at] = name
    return names


def bar_shape(table: Table, columns: Sequence[int]) -> tuple[int, int, int, int] | None:
    """Which four neighbours among `columns` behave as open, high, low and close, if the rows show it.

    The high and low bound the other two, and an open is near the close before it.
    """
    rows = table.only(range(min(len(table.body), _MOST_BARS)))
    if len(rows.body) < _FEWEST_BARS or not 4 <= len(columns) <= 12:
        return None
    try:
        values = {at: np.array([float(t or "nan") for t in rows.numbers(at, GUESS).texts]) for at in columns}
    except ValueError:
        return None
    ends = [next(filter(None, map(split_date, table.grid.rows[row])), None) for row in rows.body]
    newest_first = sum(a is not None and b is not None and a > b for a, b in pairwise(ends))
    step = -1 if 2 * newest_first > len(ends) else 1
    for start in range(len(columns) - 3):
        for shape in permutations(columns[start : start + 4]):
            opening, high, low, close = (values[at][::step] for at in shape)
            inside = (low <= np.minimum(opening, close)) & (np.maximum(opening, close) <= high)
            gap, reverse = np.abs(opening[1:] - close[:-1]), np.abs(close[1:] - opening[:-1])
            if inside.mean() > 0.95 and (high < 2 * low).mean() > 0.9 and np.nansum(gap) < np.nansum(reverse):
                return shape[0], shape[1], shape[2], shape[3]
    return None
