"""Which column of a table holds the price."""

from collections.abc import Collection, Sequence

import numpy as np

from riskjobs.errors import InputError, suggestion
from riskjobs.market.readers.dated_rows import Layout
from riskjobs.market.readers.labels import bar_shape
from riskjobs.market.readers.rows import UnknownColumn
from riskjobs.market.readers.table import Table, cell, spread
from riskjobs.market.tables.grid import listed, quoted
from riskjobs.market.tables.numbers import is_missing, is_number
from riskjobs.market.tables.options import GUESS, ReadOptions, setting
from riskjobs.market.tables.words import Role, key, plain, role, words


class SeveralSeries(InputError):
    """A file holds several series and none is named. `key` is the setting that picks one of `names`."""

    def __init__(self, message: str, key: str = "", names: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.key, self.names = key, names


def labelled(layout: Layout, name: str) -> list[int]:
    """The columns that a name fits: exactly, then loosely, then as some of the words of their labels."""
    return layout.table.kept(("labelled", name), lambda: _labelled(layout, name))


def _labelled(layout: Layout, name: str) -> list[int]:
    wanted = set(words(name))
    for fits in (
        lambda labels: name in labels,
        lambda labels: key(name) in map(key, labels),
        lambda labels: wanted == {word for label in labels[:2] for word in words(label)},
        lambda labels: any(
            role(label)[0] is not Role.UNKNOWN and words(name) == role(label)[1] for label in labels
        ),
    ):
        if wanted and (found := [column for column, labels in enumerate(layout.labels) if fits(labels)]):
            return found
    return []


def columns_named(layout: Layout, name: str) -> list[int]:
    if found := labelled(layout, name):
        return found
    if name.isdecimal() and 1 <= int(name) <= len(layout.labels):
        return [int(name) - 1]
    choices = {
        layout.name(c).lower(): layout.name(c)
        for c in range(len(layout.labels))
        if c not in layout.date_columns
    }
    hint = suggestion(name, list(choices)[:200])
    nearest = [shown for lowered, shown in choices.items() if hint == f'did you mean "{lowered}"?']
    advice = f"did you mean {quoted(nearest[0])}?" if nearest else f"it has {listed(list(choices.values()))}"
    raise UnknownColumn(f"{layout.table.grid.source} has no column {quoted(name)}; {advice}")


def _meaning(layout: Layout, column: int) -> tuple[Role, tuple[str, ...]]:
    """A column's role, by the nearest label that has one, and the words that name its series."""
    labels = layout.meanings[column]
    known = [role(label) for label in labels if role(label)[0] is not Role.UNKNOWN]
    if not known or (role(labels[0])[0] is Role.UNKNOWN and known[0][1]):
        return Role.UNKNOWN, words(layout.name(column))
    return known[0]


def _holds_numbers(table: Table, column: int, options: ReadOptions) -> bool:
    rows = table.grid.rows
    texts = [cell(rows[row], column) for row in spread(table.body, 20)]
    texts = [text for text in texts if not is_missing(text, options)]
    if not texts:
        texts = [text for text in set(table.cells(column)) if not is_missing(text, options)]
    return bool(texts) and 2 * sum(map(is_number, texts)) >= len(texts)


def _counts_rows(table: Table, column: int) -> bool:
    texts = [plain(text) for text in table.cells(column)[:50]]
    return any(texts == [str(start + at) for at in range(len(texts))] for start in (0, 1))


def price_column(
    layout: Layout, table: Table, names: Sequence[str], taken: Collection[int], options: ReadOptions
) -> int:
    """The column that `names` pick, or else the best price. `taken` are known to hold something else."""
    grid = table.grid
    columns, meanings, priced = layout.table.kept(
        ("candidates", tuple(names), tuple(taken)), lambda: _candidates(layout, names, taken)
    )
    if names and len(columns) == 1 and columns[0] != layout.date_columns[0]:
        return columns[0]
    # A name that comes twice, such as Close under two tickers, means two series.
    one_series = len({meanings[column][0] for column in priced}) == len(priced)
    for column in sorted(priced, key=lambda column: meanings[column][0]) if one_series else ():
        if not all(is_missing(text, options) for text in table.cells(column)):
            return column
    numeric = [column for column in columns if _holds_numbers(table, column, options)]
    series = [c for c in numeric if meanings[c][0] <= Role.UNKNOWN]
    if len(series) > 1:
        series = [c for c in series if not _counts_rows(table, c)] or series
        series = [c for c in series if layout.labels[c]] or series
    series = [c for c in series if c in priced] or series
    if series and (not priced or series[0] in priced):
        best = min(series, key=lambda column: meanings[column][0])
        same_series = all(meanings[c][1] == meanings[best][1] for c in series)
        alone = len({meanings[c][0] for c in series}) == len(series)
        # Beside Open and High, a column of unknown name need not be the close.
        ambiguous = meanings[best][0] >= Role.VALUE and any(meanings[c][0] is Role.INTRADAY for c in numeric)
        # Nor need the only column of numbers, if its name may be in another encoding than was guessed.
        garbled = (
            grid.guessed_encoding and meanings[best][0] is Role.UNKNOWN and not layout.name(best).isascii()
        )
        if same_series and alone and not ambiguous and not (garbled and len(columns) > 1):
            return best
    if len(columns) == 1 and meanings[columns[0]][0] <= Role.INTRADAY:
        return columns[0]
    place = (
        grid.place(table.body[0] if table.header is None else table.header) if grid.lines[0] else grid.source
    )
    if not numeric:
        raise InputError(f"{place}: no column holds prices beside the dates")
    close = _likely_close(layout, table, numeric, series)
    # `column` may be in use for the symbol.
    fix = "columns.price" if options.column and options.column not in names else "column"
    if close is None and len(series) > 1:
        shown = [distinct_name(layout, column) for column in series]
        ranged = any(meanings[c][0] is Role.INTRADAY for c in numeric) and not priced
        ranged = ranged or (len(series) > 3 and (not layout.labels[series[0]] or _alike(table, series)))
        moving = [name for name, c in zip(shown, series, strict=True) if len(table.groups(c)) > 1]
        raise SeveralSeries(
            f"{place}: there are several series, and none is named. Choose from {listed(shown, 45)}: "
            f"{setting(fix, 'NAME' if ranged else next(iter(moving), shown[0]))}",
            "column",
            shown if layout.labels[series[0]] and not ranged else (),
        )
    shown = [distinct_name(layout, column) for column in numeric]
    raise InputError(
        f"{place}: no column with values is named as the closing price. Choose from {listed(shown, 45)}: "
        f"{setting(fix, 'NAME' if close is None else distinct_name(layout, close))}"
    )


def _candidates(
    layout: Layout, names: Sequence[str], taken: Collection[int]
) -> tuple[list[int], dict[int, tuple[Role, tuple[str, ...]]], list[int]]:
    """The columns that the names leave, what each means, and those that are plainly a price."""
    columns = [c for c in range(len(layout.labels)) if c not in layout.date_columns and c not in taken]
    for name in names:
        fitting = columns_named(layout, name)
        columns = [column for column in fitting if column in columns] or (fitting if len(names) == 1 else [])
    meanings = {column: _meaning(layout, column) for column in columns}
    return columns, meanings, [c for c in columns if meanings[c][0] < Role.VALUE and not meanings[c][1]]


def _alike(table: Table, columns: Sequence[int]) -> bool:
    """Whether four neighbouring columns are as near to each other as one day's open, high, low and close."""
    first = [values[0] if (values := table.plain_numbers(c, GUESS)) is not None else np.nan for c in columns]
    return any(np.ptp(first[at : at + 4]) < 0.05 * first[at] for at in range(len(first) - 3))


def _likely_close(layout: Layout, table: Table, numeric: list[int], series: list[int]) -> int | None:
    """The column to suggest: one that keeps within the day's range, and is not the open."""
    if (shape := bar_shape(table, numeric)) and shape[3] in series:
        return shape[3]
    ranged = [table.plain_numbers(c, GUESS) for c in numeric if _meaning(layout, c)[0] is Role.INTRADAY]
    if len(bounds := [values for values in ranged if values is not None]) < 2:
        return series[0] if len(series) == 1 else None
    low, high = np.fmin.reduce(bounds), np.fmax.reduce(bounds)
    inside = [
        column
        for column in series
        if (values := table.plain_numbers(column, GUESS)) is not None
        and np.mean((low <= values) & (values <= high)) > 0.8
    ]
    return inside[0] if len(inside) == 1 else None


def distinct_name(layout: Layout, column: int) -> str:
    """A name that `column` accepts for this column and no other."""
    labels = layout.labels[column]
    for name in (*labels[:2], " ".join(labels[:2])):
        if labelled(layout, name) == [column]:
            return name
    return str(column + 1)
