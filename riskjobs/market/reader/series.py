"""Which column and which rows of a table are the series that is wanted."""

from collections import defaultdict
from functools import lru_cache

from riskjobs.errors import InputError, suggestion
from riskjobs.market.reader.grid import listed, quoted
from riskjobs.market.reader.layout import Layout
from riskjobs.market.reader.numbers import is_missing, is_number
from riskjobs.market.reader.options import GUESS, ReadOptions, setting
from riskjobs.market.reader.stamps import time_of_day
from riskjobs.market.reader.table import Table, cell, spread
from riskjobs.market.reader.words import Role, key, names_a_symbol, plain, role, words


class UnknownColumn(InputError):
    """The file has no column or symbol of the name that was given as `column`."""


class AbsentSeriesError(InputError):
    """The file is sound, but has no prices of the series that is wanted."""


def choose_series(layout: Layout, options: ReadOptions) -> tuple[Table, int, list[str]]:
    """The rows and the column of the series, and sentences on the choice."""
    names = [name for name in (options.symbol, options.column) if name is not None]
    table, notes = layout.table, []
    column = _symbol_column(layout, options.symbol_column)
    if column is not None:
        groups = _groups(layout, column)
        symbol = next((found for name in names if (found := _matching(list(groups), name))), None)
        if symbol is not None:
            names = [name for name in names if not _matching([symbol], name)]
            table = table.only(groups[symbol])
            notes.append(f"The rows are those where {layout.shown(column)} is {quoted(symbol)}.")
        elif options.symbol is not None or (
            names and not _labelled(layout, names[0]) and not names[0].isdecimal()
        ):
            raise (UnknownColumn if options.symbol is None else AbsentSeriesError)(
                f"{table.grid.source} has no series {quoted(names[0])}; column {layout.shown(column)} has "
                f"{listed(list(groups))}"
            )
        elif len(groups) > 1:
            first, second, *_ = groups
            expiring = any("expir" in layout.name(other).lower() for other in layout.date_columns)
            raise InputError(
                f"{table.grid.place(table.body[groups[second][0]])}: column {layout.shown(column)} "
                f"holds several series: {listed(list(groups))}. "
                f"Name one: {setting('symbol' if names else 'column', first)}"
                + (". To roll these contracts into one series, set futures = true" if expiring else "")
            )
    title = {key(table.grid.title), *map(key, table.grid.title.split("."))}
    names = [name for name in names if key(name) not in title or _labelled(layout, name)]
    return table, _price_column(layout, table, names, column, options), notes


def _matching(choices: list[str], name: str) -> str | None:
    """The choice spelled as `name` is, or failing that the only one that differs in case or punctuation."""
    near = [choice for choice in choices if key(choice) == key(name)]
    return name if name in choices else near[0] if len(near) == 1 else None


@lru_cache(maxsize=2)
def _groups(layout: Layout, column: int) -> dict[str, list[int]]:
    by_cell: dict[str, list[int]] = defaultdict(list)
    groups: dict[str, list[int]] = defaultdict(list)
    for position, text in enumerate(layout.table.cells(column)):
        by_cell[text].append(position)
    for text, positions in by_cell.items():
        groups[plain(text)] += positions
    if "" in groups and len(groups) > 2:
        table = layout.table
        raise InputError(
            f"{table.grid.place(table.body[groups[''][0]])}: column {layout.shown(column)} does not "
            "say which series the row belongs to. Fill it in"
        )
    if "" in groups and len(groups) == 2:
        return {max(groups): list(range(len(layout.table.body)))}
    return {symbol: sorted(positions) for symbol, positions in groups.items()}


@lru_cache(maxsize=2)
def _symbol_column(layout: Layout, named: str | None) -> int | None:
    table, columns = layout.table, [c for c in range(len(layout.labels)) if c not in layout.date_columns]
    if named is not None:
        return _columns_named(layout, named)[0]
    headed = [
        c for c in columns if layout.labels[c] and names_a_symbol(layout.name(c)) and any(table.cells(c))
    ]
    if varied := [column for column in headed if len(set(table.cells(column))) > 1]:
        return max(varied, key=lambda column: len(set(table.cells(column))))
    dates = table.cells(layout.date_columns[0])
    if 4 * len(set(dates)) <= 3 * len(dates):
        # Dates repeat throughout, so some column of text may tell the series apart.
        for column in columns:
            first = cell(table.grid.rows[table.body[0]], column)
            if is_number(first) or is_missing(first, GUESS) or time_of_day(first) is not None:
                continue
            cells = table.cells(column)
            if len(set(zip(dates, cells, strict=True))) > max(len(set(dates)), 0.9 * len(dates)):
                return column
    return headed[0] if headed else None


def _labelled(layout: Layout, name: str) -> list[int]:
    """The columns that a name fits: exactly, then loosely, then as some of the words of their labels."""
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


def _columns_named(layout: Layout, name: str) -> list[int]:
    if found := _labelled(layout, name):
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
    labels = layout.labels[column]
    known = [role(label) for label in labels[:2] if role(label)[0] is not Role.UNKNOWN]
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


def _price_column(
    layout: Layout, table: Table, names: list[str], symbols: int | None, options: ReadOptions
) -> int:
    grid = table.grid
    columns = [c for c in range(len(layout.labels)) if c not in layout.date_columns and c != symbols]
    for name in names:
        fitting = _columns_named(layout, name)
        columns = [column for column in fitting if column in columns] or (fitting if len(names) == 1 else [])
    if names and len(columns) == 1 and columns[0] != layout.date_columns[0]:
        return columns[0]
    meanings = {column: _meaning(layout, column) for column in columns}
    priced = [c for c in columns if meanings[c][0] < Role.VALUE and not meanings[c][1]]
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
        in_doubt = meanings[best][0] >= Role.VALUE and any(meanings[c][0] is Role.INTRADAY for c in numeric)
        if same_series and alone and not in_doubt:
            return best
    if len(columns) == 1 and meanings[columns[0]][0] <= Role.INTRADAY:
        return columns[0]
    place = (
        grid.place(table.body[0] if table.header is None else table.header) if grid.lines[0] else grid.source
    )
    if not numeric:
        raise InputError(f"{place}: no column holds prices beside the dates")
    shown = [_distinct_name(layout, column) for column in (series if len(series) > 1 else numeric)]
    problem = (
        "there are several series, and none is named"
        if len(series) > 1
        else "no column with values is named as the closing price"
    )
    raise InputError(f"{place}: {problem}. Choose from {listed(shown, 45)}: {setting('column', shown[0])}")


def _distinct_name(layout: Layout, column: int) -> str:
    """A name that `column` accepts for this column and no other."""
    labels = layout.labels[column]
    for name in (*labels[:2], " ".join(labels[:2])):
        if _labelled(layout, name) == [column]:
            return name
    return str(column + 1)
