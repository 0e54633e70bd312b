"""Which rows of a table are the series or the futures product that is wanted."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from riskjobs.errors import InputError
from riskjobs.market.readers.codes import contract_month, split_code
from riskjobs.market.readers.dated_rows import Layout
from riskjobs.market.readers.prices.columns import SeveralSeries, columns_named, distinct_name, labelled
from riskjobs.market.readers.rows import AbsentSeriesError, UnknownSeries, kept_rows, matching, rows_with
from riskjobs.market.readers.table import Table, cell, spread
from riskjobs.market.tables.grid import listed, quoted
from riskjobs.market.tables.numbers import is_missing, is_number
from riskjobs.market.tables.options import GUESS, NONE, ReadOptions, setting
from riskjobs.market.tables.stamps import split_date, time_of_day
from riskjobs.market.tables.words import WORDS, key, keys, names_a_symbol, names_an_expiry, words

_CONTRACTS = keys(WORDS["headings"]["contracts"])
# Tokyo, Shanghai and Bombay number their shares.
_CODES = keys("code permno gvkey コード 銘柄コード 代码 股票代码 证券代码 證券代號 종목코드")
_SAMPLE = 50
_MOST_MONTHS_AHEAD = 120
_TICKERS = keys("symbol ticker productsymbol product commodity root underlying نماد")
# The NSE lists a company's bonds, warrants and block deals under the symbol of its shares.
_SHARES = {"EQ", "BE", "BZ", "SM", "ST"}
_BESIDE_SHARES = re.compile(r"[NYZ][0-9A-Z]|[EPQWX]\d|BL|IL|T0")


@dataclass(frozen=True)
class ChosenRows:
    """The rows chosen so far, and the `names` that chose none, which may name a column instead."""

    table: Table
    names: tuple[str, ...]
    notes: tuple[str, ...]
    symbol_column: int | None = None


def named_column(layout: Layout, options: ReadOptions, field: str) -> int | None:
    name = options.named(field)
    return None if name in (None, NONE) else columns_named(layout, str(name))[0]


def choose_rows(layout: Layout, options: ReadOptions) -> ChosenRows:
    """The rows that `where` and `symbol` leave. `column` may be a symbol too."""
    conditions = tuple((columns_named(layout, name)[0], name, values) for name, values in options.where)
    table, notes = layout.table.kept(conditions, lambda: kept_rows(layout.table, conditions))
    names = [name for name in (",".join(options.symbols), options.column) if name]
    named = named_column(layout, options, "symbol")
    for name in names:
        is_column = name == options.column and _is_a_column(layout, name)
        others = () if is_column else text_columns(layout)
        for column in (*symbol_columns(layout), *others) if named is None else (named,):
            wanted = [name] if name == options.column else options.symbols
            if found := matching(table, column, wanted):
                _refuse_blanks(layout, table, column)
                lone = len(table.groups(column)) == 2 and "" in table.groups(column)
                note = (
                    f"The rows are those where {layout.shown(column)} is {' or '.join(map(quoted, found))}."
                )
                rest = tuple(other for other in names if key(other) != key(name))
                return ChosenRows(
                    table if lone else rows_with(table, column, found), rest, (*notes, note), column
                )
    return ChosenRows(table, tuple(names), tuple(notes))


def _is_a_column(layout: Layout, name: str) -> bool:
    return bool(labelled(layout, name)) or (name.isdecimal() and int(name) <= len(layout.labels))


def refuse_absent(layout: Layout, choice: ChosenRows, options: ReadOptions) -> None:
    """Refuse a series that the file lacks.

    In a file of symbols, a name that chose no rows and is no column's is a series that the file lacks.
    """
    named = named_column(layout, options, "symbol")
    columns = symbol_columns(layout) if named is None else (named,)
    if choice.symbol_column is None and choice.names and columns:
        name = choice.names[0]
        if options.symbols or not _is_a_column(layout, name):
            raise (AbsentSeriesError if options.symbols else UnknownSeries)(
                f"{layout.table.grid.source} has no series {quoted(name)}; column {layout.shown(columns[0])} "
                f"has {listed(list(choice.table.groups(columns[0])))}"
            )


def symbol_columns(layout: Layout) -> tuple[int, ...]:
    """The columns that may tell series apart: those that vary first, and tickers before other codes."""

    def found() -> tuple[int, ...]:
        table = layout.table
        names = {
            c: labels[0] for c, labels in layout.meanings.items() if labels and c not in layout.date_columns
        }
        headed = [c for c, name in names.items() if names_a_symbol(name) and any(table.cells(c))]
        counts = {column: len(set(table.cells(column))) for column in headed}
        headed.sort(key=lambda c: (counts[c] == 1, key(names[c]) not in _TICKERS, -counts[c]))
        if any(count > 1 for count in counts.values()):
            return tuple(headed)
        telling = telling_column(layout, table)
        return tuple(headed) if telling is None else (telling, *headed)

    return layout.table.kept("symbol columns", found)


def text_columns(layout: Layout) -> tuple[int, ...]:
    def found() -> tuple[int, ...]:
        first = layout.table.grid.rows[layout.table.body[0]]
        texts = {c: cell(first, c) for c in range(len(layout.labels)) if c not in layout.date_columns}
        return tuple(
            column
            for column, text in texts.items()
            if (text.isdigit() and _CODES.intersection(words(layout.name(column))))
            or not (is_number(text) or is_missing(text, GUESS) or time_of_day(text) is not None)
        )

    return layout.table.kept("text columns", found)


def telling_column(layout: Layout, table: Table, beside: Sequence[str] = ()) -> int | None:
    """Find a column of text that tells apart the rows of one date (and `beside`), where dates repeat."""
    days: Sequence[object] = table.cells(layout.date_columns[0])
    days = list(zip(days, beside, strict=True)) if beside else days
    if 4 * (distinct := len(set(days))) > 3 * len(days):
        return None
    expiries = [c for c in layout.date_columns[1:] if names_an_expiry(layout.name(c))]
    columns = [
        c for c in (*text_columns(layout), *expiries) if c in expiries or not split_date(table.cells(c)[0])
    ]
    counts = {column: len(set(zip(days, table.cells(column), strict=True))) for column in columns}
    best = max(counts, key=counts.__getitem__, default=None)
    return best if best is not None and 4 * counts[best] > 5 * distinct else None


def contract_column(layout: Layout, options: ReadOptions) -> int | None:
    """The column that is named as holding futures contracts, or whose symbols are their codes."""
    if options.named("contract") is not None:
        return named_column(layout, options, "contract")

    def found() -> int | None:
        table = layout.table
        names = {c: key(labels[0]) for c, labels in layout.meanings.items() if labels and any(table.cells(c))}
        headed = [c for c, name in names.items() if name in _CONTRACTS and c != layout.date_columns[0]]
        months = [c for c in names if names_an_expiry(layout.name(c)) and c not in layout.date_columns]
        for column in (
            *sorted(headed, key=lambda c: names[c] != "pricecontract"),
            *symbol_columns(layout),
            *months,
            *text_columns(layout),
        ):
            cells = table.cells(column)
            codes = [split_code(cells[at]) for at in spread(range(len(cells)), _SAMPLE)]
            if not (any(codes) if column in headed else 2 * sum(map(bool, codes)) > len(codes)):
                continue
            if column in headed and names[column] in ("month", "mth"):
                if _fits_the_dates(layout, column) is not False:
                    return column
            elif column in (*headed, *symbol_columns(layout), *months) or _fits_the_dates(layout, column):
                return column
        return next(
            (c for c in headed if names[c] in ("contract", "deliverymonth", "قرارداد", "交割月份")), None
        )

    return layout.table.kept("contract column", found)


def _fits_the_dates(layout: Layout, column: int) -> bool | None:
    """Whether codes under a vague heading are of months to come, or None if the dates are not plain yet.

    A spreadsheet often labels each row with the month of its own date, which is no contract.
    """
    table = layout.table
    try:
        days = table.dates(layout.date_columns[0], GUESS).days
    except InputError:
        return None
    cells = table.cells(column)
    sample = [
        at for at in spread(range(len(cells)), _SAMPLE) if len(cells[at]) > 2 and not np.isnat(days[at])
    ]
    months = {at: month for at in sample if (month := contract_month(cells[at], days[at])) is not None}
    leads = [int((month - days[at].astype("datetime64[M]")).astype(int)) for at, month in months.items()]
    if not leads or min(leads) < -1 or np.median(leads) > _MOST_MONTHS_AHEAD:
        return False
    return any(leads) or len(set(cells)) == 1 or all(_root(cells[at]) for at in months)


def _root(name: str) -> str:
    return code.root if (code := split_code(name)) else ""


def _rolling_expiries(layout: Layout, table: Table) -> int | None:
    """The column of expiries of a series that has one row a day and passes from contract to contract."""
    for column in layout.date_columns[1:]:
        expiries = table.groups(column) if names_an_expiry(layout.name(column)) else {}
        # A rate of constant maturity has a new one each day.
        if 1 < len(expiries) <= len(table.body) / 3 and "" not in expiries:
            return column if len(table.groups(layout.date_columns[0])) == len(table.body) else None
    return None


def holds_futures(layout: Layout, options: ReadOptions) -> bool:
    """Whether the rows name their contracts' months or expiries."""
    table, contract = layout.table, contract_column(layout, options)
    expiries = [c for c in layout.date_columns if names_an_expiry(layout.name(c)) and any(table.cells(c))]
    coded = contract is not None and any(map(split_code, table.groups(contract)))
    return bool(coded or expiries or options.expiry or options.named("expiry"))


def one_series(layout: Layout, choice: ChosenRows, options: ReadOptions) -> tuple[ChosenRows, int | None]:
    """Refuse rows of several series. Also give the column of contracts, if the series is of futures."""
    choice = _shares_only(layout, choice, options)
    table, contract = choice.table, contract_column(layout, options)
    if contract is None and choice.symbol_column is not None and labelled(layout, "instrument_id"):
        # Databento's continuous symbols, such as CL.n.0, change their instrument at a roll.
        if re.search(r"\.[cnv]\.\d+$", table.cells(choice.symbol_column)[0]):
            return choice, labelled(layout, "instrument_id")[0]
    elif contract is not None and options.named("contract") is None:
        codes = [split_code(value) for value in table.groups(contract)]
        if len({code and code.root for code in codes}) > 1 or not all(codes):
            contract = None
    if len(table.body) == 1:
        return choice, contract
    if contract is None and options.named("contract") is None:
        contract = _rolling_expiries(layout, table)
    days = table.cells(layout.date_columns[0])
    rolled = contract is not None and len(set(days)) == len(
        set(zip(days, table.cells(contract), strict=True))
    )
    said = {columns_named(layout, name)[0] for name, _ in options.where}
    named = named_column(layout, options, "symbol")
    if choice.symbol_column is None and not (rolled and contract in symbol_columns(layout)[:1]):
        for column in symbol_columns(layout)[:1] if named is None else (named,):
            if column not in said:
                _refuse_blanks(layout, table, column)
                _refuse_several(layout, choice, column, "symbol" if choice.names else "column")
    telling = contract if contract is not None and not rolled else telling_column(layout, table)
    if telling is not None:
        _refuse_several(layout, choice, telling, f"where.{distinct_name(layout, telling)}")
    return choice, contract


def _shares_only(layout: Layout, choice: ChosenRows, options: ReadOptions) -> ChosenRows:
    columns = labelled(layout, "series")
    if not columns or not symbol_columns(layout) or choice.symbol_column == columns[0]:
        return choice
    kinds = choice.table.groups(columns[0])
    if set(kinds) <= _SHARES or any(columns_named(layout, name) == columns for name, _ in options.where):
        return choice
    if shares := sorted(_SHARES.intersection(kinds)):
        if choice.symbol_column is None and len(choice.table.groups(symbol_columns(layout)[0])) > 1:
            return choice
        note = f"Only the shares are read: series {listed(shares)} of {listed(list(kinds))}."
        return replace(choice, table=rows_with(choice.table, columns[0], shares), notes=(*choice.notes, note))
    if all(map(_BESIDE_SHARES.fullmatch, kinds)) and _SHARES.intersection(layout.table.groups(columns[0])):
        raise AbsentSeriesError(
            f"{layout.table.grid.source} has no shares of that symbol, only series {listed(list(kinds))}, "
            f"which where.{layout.name(columns[0])} can name"
        )
    return choice


def _refuse_blanks(layout: Layout, table: Table, column: int) -> None:
    groups = table.groups(column)
    if "" in groups and len(groups) > 2 and column in symbol_columns(layout)[:1]:
        raise InputError(
            f"{table.grid.place(table.body[groups[''][0]])}: column {layout.shown(column)} does not "
            "say which series the row belongs to. Fill it in"
        )


def _refuse_several(layout: Layout, choice: ChosenRows, column: int, fix: str) -> None:
    table = choice.table
    groups = {value: positions for value, positions in table.groups(column).items() if value}
    if len(groups) < 2:
        return
    first, second, *_ = groups
    start = (
        f"{table.grid.place(table.body[groups[second][0]])}: column {layout.shown(column)} holds several "
        f"series: {listed(list(groups))}. "
    )
    if _in_turn(layout, table, column, groups):
        raise InputError(
            f"{start}Each begins where another ends. If they are one security that was renamed, name them "
            f"all: {setting('symbol', ','.join(groups))}. Otherwise name one in that way"
        )
    rolling = ". To roll these contracts into one series, set futures = true (with `read`, --as futures)"
    raise SeveralSeries(
        f"{start}Name one: {setting(fix, max(groups, key=lambda value: len(groups[value])) or first)}"
        + (rolling if holds_futures(layout, GUESS) else ""),
        "symbol",
        () if fix.startswith("where") else list(groups),
    )


def _in_turn(layout: Layout, table: Table, column: int, values: Collection[str]) -> bool:
    """Whether a few symbols follow one another, with no date in common, as a renamed ticker's do."""
    days = table.cells(layout.date_columns[0])
    runs = [len(list(run)) for _, run in groupby(table.cells(column))]
    return len(set(days)) == len(days) and len(runs) == len(values) <= 4 and min(runs) > 1
